"""Sets a property on many nodes or relationships, and makes no transaction of the user's fail.

While no one else commits, it writes in batches that give way: see `giving_way`. Beside other writers, each element gets
a transaction of its own. That holds one lock, and none while it waits, so it can be no part of a deadlock.
"""

import os
import time
from concurrent.futures import wait
from contextlib import suppress
from functools import partial
from typing import Any

from semipath.control import Control
from semipath.errors import OutOfTime, SemipathError
from semipath.store import waiting
from semipath.store.clock import Clock, bookmark_of, commits_between
from semipath.store.cypher import quoted
from semipath.store.database import Database, tagged
from semipath.store.failures import DriverFailure
from semipath.store.giving_way import QUIET_SECONDS, OthersWriting, terminate, unless_blocked

BATCH_ROWS = 10_000
"""The plugin's log takes no larger commit."""
_ROWS_ONE_BY_ONE = 250
# So few are written sooner one by one than with a second connection that looks out for locks.
_FEW = 8
_LOOKING_PAUSE = 0.002
_ENDING_SECONDS = 3.0

# The lists come in one map, since Neo4j would plan the statement again for each size of a list of its own.
_EACH = """
UNWIND range(0, size($given.ids) - 1) AS i
WITH $given.ids[i] AS id, $given.values[i] AS value, $given.checks[i] AS check
MATCH {element} WHERE elementId(x) = id
WITH x, value, check WHERE {condition}
{action}
RETURN count(*)
"""
# Neo4j reuses ids, so a node must still have its key, and a relationship its ends. A UUID comes as its text.
_SAME_NODE = "(check IS NULL OR x[$key] = check OR toStringOrNull(x[$key]) = check)"
_SAME_RELATIONSHIP = "[id(startNode(x)), id(endNode(x))] = check"


class PropertyWriter:
    """For one run of `write`, on one thread."""

    def __init__(
        self, database: Database, clock: Clock, name: str, of_relationships: bool, control: Control
    ) -> None:
        self._database, self._clock, self._control = database, clock, control
        self._name, self._of_relationships = name, of_relationships
        self._writer = os.urandom(8).hex()
        self._bookmark = clock.read(control).bookmark
        self._others_wrote_at = time.monotonic() - min(clock.quiet_seconds, clock.watched_seconds)

    def set(self, ids: list[str], values: list[Any], identities: list[Any]) -> int:
        """Returns how many it changed. An identity is a node's key or None, or the ids of a relationship's ends."""
        is_same = _SAME_RELATIONSHIP if self._of_relationships else _SAME_NODE
        return self._write(
            f"coalesce(x.{quoted(self._name)} <> value, true) AND {is_same}", ids, values, identities
        )

    def remove(self, ids: list[str], written: list[list[Any]]) -> int:
        """Only where the property has one of the values that were `written`: any other is someone else's."""
        return self._write(f"x.{quoted(self._name)} IN check", ids, [None] * len(ids), written)

    def _write(self, condition: str, ids: list[str], values: list[Any], checks: list[Any]) -> int:
        element, setting = (
            "()-[x]->()" if self._of_relationships else "(x)",
            f"SET x.{quoted(self._name)} = value",
        )
        in_one, one_by_one = (
            _EACH.format(element=element, condition=condition, action=action)
            for action in (setting, f"CALL (x, value) {{ {setting} }} IN TRANSACTIONS OF 1 ROW")
        )
        done = changed = contested = 0
        while done < len(ids):
            self._control.progress("Writing", done, len(ids))
            is_quiet = done >= contested and time.monotonic() - self._others_wrote_at >= QUIET_SECONDS
            is_batch = is_quiet and len(ids) - done > _FEW
            part = slice(done, done + (BATCH_ROWS if is_batch else _ROWS_ONE_BY_ONE))
            given = {"ids": ids[part], "values": values[part], "checks": checks[part]}
            try:
                once = partial(self._commit, in_one if is_batch else one_by_one, given, is_batch)
                changed += self._database.retrying(once, self._control, should_retry=_may_pass)
                done = part.stop
            except OthersWriting:
                contested = part.stop
        return changed

    def _commit(self, statement: str, given: dict[str, Any], is_batch: bool) -> int:
        self._control.check()
        run = partial(self._run, statement, given, is_batch)
        writing = waiting.start(
            partial(unless_blocked, self._database, self._writer, run, _LOOKING_PAUSE) if is_batch else run
        )
        try:
            with self._database.explaining():
                return waiting.outcome(writing, self._control)
        except OutOfTime as error:
            # A write that went on by itself could land after a later one.
            with suppress(SemipathError):
                waiting.outcome(
                    waiting.start(partial(terminate, self._database, self._writer)), Control(_ENDING_SECONDS)
                )
            wait([writing], _ENDING_SECONDS)
            raise OutOfTime(
                f"{error} `write` had not finished. It waits for open transactions that have changed its elements, and "
                "is slower beside other writers. What it has written stays, so ask again to go on."
            ) from None

    def _run(self, statement: str, given: dict[str, Any], is_batch: bool) -> int:
        before, query = self._clock.last, tagged(statement, self._control.remaining(), writer=self._writer)
        with self._database.session(self._bookmark) as session:
            [changed] = session.run(query, given=given, key=self._database.settings.key).value()
            bookmark, commits = bookmark_of(session), min(changed, 1) if is_batch else changed
        if commits_between(self._bookmark, bookmark) != commits:
            self._others_wrote_at = time.monotonic()
        self._bookmark = bookmark
        self._clock.note_written(self._name, before, bookmark, commits)
        return int(changed)


def _may_pass(failure: DriverFailure) -> bool:
    """An element may be deleted between being found and being written."""
    return not isinstance(failure, OthersWriting) and (
        failure.is_retryable or failure.status.endswith("EntityNotFound")
    )
