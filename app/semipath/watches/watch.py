"""One standing question: its last answer, and the cheapest sure way from that to the present one.

There are three ways. A look-up shows that the commits touch nothing that the question has visited. Better values spread
from the relationships that were added. Or the question is asked again, which is right whatever it is.
"""

import time
from contextlib import suppress
from functools import partial
from typing import Any, Literal

import orjson

from semipath.control import Control
from semipath.engine import answer_request, ask
from semipath.errors import InvalidRequest, LimitExceeded
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import CommitPoint, Graph, source_of
from semipath.journal import Journal
from semipath.limits import Limits
from semipath.output.json import json_summary, row_texts
from semipath.query.prepare import needs_of
from semipath.query.request import ProvenanceRequest
from semipath.query.result import Result
from semipath.semirings.values import to_json
from semipath.watches.basis import Basis, may_hide_reuse
from semipath.watches.history import Change, History
from semipath.watches.writing import Writing

Way = Literal["lookups", "spreads", "questions"]

MENDING_SECONDS = 60.0
"""While commits arrive, a written property is compared with all rows this often, in case someone has changed it."""

_NOT_IN_A_WATCH = {
    "explain": "A watch follows rows, and `explain` computes none",
    "memoize": "A watch writes no memos",
    "max_staleness": "A watch follows every commit, and says when it is behind",
}
_OF_ONE_ASKING = ("plan", "memo", "timings_ms", "as_of", "read")


class Watch:
    """For one thread at a time, though others may read its `history`.

    `moment` is that of its rows. `summary` has the answer's other fields, such as `value` and `warnings`.
    """

    def __init__(
        self, graph: Graph, request: ProvenanceRequest, limits: Limits, journal: Journal | None = None
    ) -> None:
        for name, reason in _NOT_IN_A_WATCH.items():
            if getattr(request, name):
                raise InvalidRequest(f"{reason}. Leave `{name}` out.")
        limits.check("watch_rows", request.limit or 0, "The `limit` of the watch", "Lower it")
        self.request, self.history = request, History(limits.watch_history, journal)
        self.moment: CommitPoint | None = None
        self.summary: dict[str, Any] = {}
        self._graph, self._source = graph, source_of(graph)
        limit = limits.watch_rows if request.limit is None else request.limit
        self._asked = request.model_copy(
            update={"memoize": False, "limit": limit, "max_staleness": 0, "write": None}
        )
        self._bind = partial(ask, graph, self._asked)
        self._writing: Writing | None = None
        self._mended: CommitPoint | None = None
        self._earliest: CommitPoint | None = None
        # The properties that the answer reads. None until an update has ended well.
        self._reads: frozenset[str] | None = None
        # There is none without the plugin's log, or while the source reads only the question's part of the graph.
        self._basis: Basis | None = None

    def passes(self, moment: CommitPoint, control: Control) -> bool:
        """Moves on to `moment` if a look-up shows that its commits change nothing here."""
        known, reads, basis = self.moment, self._reads, self._basis
        if known is None or reads is None or self._must_mend(moment):
            return False
        if moment.epoch is None or basis is None:
            is_untouched = self._has_only_own_commits(known, moment, reads)
        else:
            with self._source.at(moment):
                snapshot = self._successor(basis, control)
                is_untouched = snapshot is basis.snapshot or (
                    snapshot is not None
                    and not (self._writing and may_hide_reuse(basis.snapshot, snapshot, basis.needs))
                    and basis.passes(snapshot, self._bind, control)
                )
        self.moment = moment if is_untouched else known
        return is_untouched

    def update(self, moment: CommitPoint, control: Control) -> Way:
        """After an error, the rows are the last that were right, and the next update asks again."""
        has_news = self.history.read_journal()
        basis = None if has_news or moment.epoch is None else self._basis
        version, old = self.history.version, basis.snapshot if basis else None
        self.forget()
        # Stored rows may be a replica's, from after `moment`. An answer as of that would take them back in time.
        self._earliest = None if has_news else self._earliest
        self._earliest = self._earliest or (self._source.moment(control) if version else moment)
        moment = moment if moment.covers(self._earliest) else self._earliest
        if self.request.write is not None:
            self._writing = self._writing or Writing(self._graph, self.request)
        with self._source.at(moment):
            improved = basis and self._spread(basis, control)
            result = improved or self._ask(basis, control)
        self.moment, new, needs = (
            moment,
            result.question.binding.pulled,
            needs_of(result.question, control.limits),
        )
        if self._writing is not None:
            is_whole = old is None or may_hide_reuse(old, new, needs) or self._must_mend(moment)
            self._write(
                self._writing, result, self.history.since(0 if is_whole else version), is_whole, control
            )
        self._reads = needs.node_properties | needs.edge_properties
        if moment.epoch is not None and not new.is_part:
            self._basis = basis if improved else Basis(result, control)
        return "spreads" if improved else "questions"

    def survey(self, control: Control) -> None:
        """Gets ready for the next commit. The listeners need not wait for this."""
        if (basis := self._basis) is not None:
            basis.survey(control)

    def forget(self) -> None:
        """The next update asks again, and compares all of the written property."""
        self._reads = self._basis = None

    def remove_written(self, control: Control) -> None:
        """It leaves a property that the operator no longer lists."""
        self.forget()
        store, write = self._source.properties, self.request.write
        if self.history.version and store and write and write.property in store.writable:
            (self._writing or Writing(self._graph, self.request)).remove(control)

    def _has_only_own_commits(self, known: CommitPoint, moment: CommitPoint, reads: frozenset[str]) -> bool:
        if known.epoch is None and moment.epoch is None and known.covers(moment):
            return True
        store = self._source.properties
        names = None if store is None else store.only_written(known, moment)
        return names is not None and names.isdisjoint(reads)

    def _successor(self, basis: Basis, control: Control) -> Snapshot | None:
        """None if the graph has outgrown the limit. The question may still be answered from a part of it."""
        with suppress(LimitExceeded):
            return self._source.snapshot(basis.needs, control)
        self._basis = None
        return None

    def _spread(self, basis: Basis, control: Control) -> Result | None:
        """Takes the rows that have improved, and returns them."""
        snapshot = self._successor(basis, control) if self.request.limit is None else None
        room = control.limits.watch_rows - len(self.history.rows)
        result = basis.spread(snapshot, self._bind, room, control) if snapshot else None
        if result is None:
            return None
        self.history.take_some(row_texts(result, control))
        if result.solution.total is not None:
            self.summary = self.summary | {"value": to_json(result.value)}
        return result

    def _ask(self, basis: Basis | None, control: Control) -> Result:
        result = answer_request(self._graph, self._asked, control)
        if result.solution.truncated and self.request.limit is None:
            raise control.limits.refusal(
                "watch_rows", "The watch has too many rows", "Narrow it, set `limit`"
            )
        if self._writing is not None:
            self._writing.check(result)
        snapshot, has_one_path = result.question.binding.pulled, self.request.paths is True
        paths_hold = basis.paths_hold(snapshot, control) if basis and has_one_path else None
        summary = {name: part for name, part in json_summary(result).items() if name not in _OF_ONE_ASKING}
        self.history.take_all(row_texts(result, control), paths_hold)
        self.summary = summary
        return result

    def _must_mend(self, moment: CommitPoint) -> bool:
        mended = self._mended
        return (
            mended is not None
            and not mended.covers(moment)
            and time.monotonic() > mended.asked_at + MENDING_SECONDS
        )

    def _write(
        self, writing: Writing, result: Result, change: Change, is_whole: bool, control: Control
    ) -> None:
        values: dict[str, Any] = {
            orjson.loads(text)[result.subject]["element_id"]: None for text in change.removed
        }
        rows = map(orjson.loads, [*change.added, *(new for new, _ in change.changed)])
        values |= {row[result.subject]["element_id"]: row["value"] for row in rows}
        if values or is_whole:
            self.summary = self.summary | {"written": writing.write(result, values, is_whole, control)}
        self._mended = self.moment if is_whole else self._mended
