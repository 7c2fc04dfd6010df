"""The Python interface to watches."""

import time
from collections.abc import Generator
from contextlib import suppress
from typing import Any

import orjson

from semipath.control import Control, default_limits
from semipath.errors import DatabaseUnavailable, InvalidRequest, SemipathError
from semipath.graph.handle import checked_graph
from semipath.graph.source import CommitPoint, Graph, MemoryGraph, source_of
from semipath.language.fields import parse_request
from semipath.limits import watch_interval
from semipath.query.request import ProvenanceRequest
from semipath.watches.watch import Watch

WAIT_SECONDS = 1.0
PATIENCE_SECONDS = 8.0
"""For how long Neo4j may take to say how far its commits have come."""
RECHECK_SECONDS = 30.0
"""So often a watch takes a turn with no commit, which notices a change to the account, and ends a passing fault."""
IDLE_SECONDS = 0.1
"""Commits that change no row are taken together for this long, so that a busy writer is not slowed."""


def changes_of(graph: Graph, fields: dict[str, Any]) -> Generator[dict[str, Any], None, None]:
    """What `semipath.watch` yields for a graph that this process reads."""
    changes = _changes(checked_graph(graph), parse_request(ProvenanceRequest, fields))
    # The first answer is of the time of this call, and a bad request fails here.
    next(changes)
    return changes


def _changes(graph: Graph, request: ProvenanceRequest) -> Generator[dict[str, Any], None, None]:
    follower = _Follower(graph, request)
    said: dict[str, Any] = {}
    version = 0
    try:
        yield said
        while True:
            if (follower.watch.history.version, follower.trouble) != (version, said):
                change, said = follower.watch.history.since(version), follower.trouble
                version = change.version
                yield orjson.loads(b"".join(change.pieces(said)))
            elif isinstance(graph, MemoryGraph):
                return
            else:
                follower.follow()
    finally:
        follower.end()


class _Follower:
    """Keeps one watch current, on the thread that iterates."""

    def __init__(self, graph: Graph, request: ProvenanceRequest) -> None:
        self.watch, self._source = Watch(graph, request, default_limits()), source_of(graph)
        self.trouble: dict[str, Any] = {}
        """The `warnings` of the last answer, or the `state` and the `error` of an asking that failed."""
        self._interval, self._due, self._turned_at = watch_interval(), 0.0, 0.0
        self._seen: CommitPoint | None = None
        try:
            self._advance()
        except BaseException:
            self.end()
            raise

    def end(self) -> None:
        # Nothing keeps the property true any longer. If Neo4j is away, the record stays for a later removal.
        with suppress(DatabaseUnavailable, InvalidRequest), Control(self.watch.request.timeout) as control:
            self.watch.remove_written(control)

    def follow(self) -> None:
        time.sleep(max(0.0, self._due - time.monotonic()))
        try:
            self.watch.survey(Control())
            self._advance()
        except SemipathError as error:
            is_outage = isinstance(error, DatabaseUnavailable) or self._seen is None
            if not (is_outage and self.trouble.get("state") == "behind"):
                problem = {"code": error.code, "detail": str(error)}
                self.trouble = {"state": "behind" if is_outage else "failed", "error": problem}
            if is_outage:
                self._seen, self._due = None, time.monotonic() + WAIT_SECONDS

    def _advance(self) -> None:
        seen, self._seen, version = self._seen, None, self.watch.history.version
        self._seen = moment = self._source.moment(
            Control(PATIENCE_SECONDS), seen, WAIT_SECONDS if seen else 0
        )
        if seen is not None and seen.covers(moment) and time.monotonic() < self._turned_at + RECHECK_SECONDS:
            return
        self._turned_at = time.monotonic()
        self._due = time.monotonic() + (IDLE_SECONDS if moment.epoch else self._interval)
        with Control(self.watch.request.timeout) as control:
            if "error" in self.trouble or not self.watch.passes(moment, control):
                self.watch.update(moment, control)
        warnings = self.watch.summary["warnings"]
        self.trouble = {"warnings": warnings} if warnings else {}
        if moment.epoch and self.watch.history.version > version:
            self._due = 0.0
