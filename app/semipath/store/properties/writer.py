"""Sets a property on many nodes or relationships, and keeps out of the way of the user's transactions.

While no one else commits, it writes in batches that give way: see `giving_way`. Beside other writers, each element gets
a transaction of its own. For a node that holds one lock, and none while it waits, so it can be no part of a deadlock.
To commit a relationship's property, Neo4j also locks its two ends. So the three locks are first awaited one by one, and
a transaction that must wait for one of them after all gives way.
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
from semipath.store.database import Database, Reader, tagged
from semipath.store.failures import DriverFailure, Refusal
from semipath.store.giving_way import QUIET_SECONDS, OthersWriting, terminate, unless_blocked

BATCH_ROWS = 10_000
"""The plugin's log takes no larger commit."""
_ROWS_ONE_BY_ONE = 250
# So few are written sooner one by one than with a second connection that looks out for locks.
_FEW = 8
_LOOKING_PAUSE = 0.002
_ENDING_SECONDS = 3.0

# The lists come in one map, since Neo4j would plan the statement again for each size of a list of its own.
_DIFFERING = """
UNWIND range(0, size($given.ids) - 1) AS i
WITH $given.ids[i] AS id, $given.values[i] AS value, $given.checks[i] AS check
MATCH {element} WHERE elementId(x) = id
WITH x, value, check WHERE {condition}
"""
# Neo4j reuses ids, so a node must still have its key, and a relationship its ends. A UUID comes as its text.
_SAME_NODE = "(check IS NULL OR x[$key] = check OR toStringOrNull(x[$key]) = check)"
_SAME_RELATIONSHIP = "[id(startNode(x)), id(endNode(x))] = check"

_NODES = "SET x.{name} = value"
_EACH_NODE = "CALL (x, value) {{ SET x.{name} = value }} IN TRANSACTIONS OF 1 ROW"
# Setting a property to itself changes nothing, but takes the lock, and a wait for it shows. One in a commit does not.
_RELATIONSHIPS = "SET x.{name} = value FOREACH (n IN [startNode(x), endNode(x)] | SET n.{name} = n.{name})"
_EACH_RELATIONSHIP = """
UNWIND [[x], [startNode(x)], [endNode(x)], [x, startNode(x), endNode(x)]] AS locked
CALL (x, value, locked) {{
  FOREACH (one IN locked | SET one.{name} = one.{name})
  WITH x, value WHERE size(locked) = 3 SET x.{name} = value
}} IN TRANSACTIONS OF 1 ROW
WITH locked WHERE size(locked) = 3
"""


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
        if ids and self._of_relationships:
            # Under a name that Neo4j does not know yet, nothing would be locked. Who may not create it cannot write it.
            with suppress(Refusal), self._database.explaining(), self._database.session() as session:
                session.run(
                    tagged("CALL db.createProperty($name)", self._control.remaining()), name=self._name
                ).consume()
        is_same = _SAME_RELATIONSHIP if self._of_relationships else _SAME_NODE
        return self._write(
            f"coalesce(x.{quoted(self._name)} <> value, true) AND {is_same}", ids, values, identities
        )

    def remove(self, ids: list[str], written: list[list[Any]]) -> int:
        """Only where the property has one of the values that were `written`: any other is someone else's."""
        return self._write(f"x.{quoted(self._name)} IN check", ids, [None] * len(ids), written)

    def _write(self, condition: str, ids: list[str], values: list[Any], checks: list[Any]) -> int:
        differing = _DIFFERING.format(
            element="()-[x]->()" if self._of_relationships else "(x)", condition=condition
        )
        done = changed = contested = 0
        while done < len(ids):
            self._control.progress("Writing", done, len(ids))
            is_quiet = done >= contested and time.monotonic() - self._others_wrote_at >= QUIET_SECONDS
            is_batch = is_quiet and len(ids) - done > _FEW
            part = slice(done, done + (BATCH_ROWS if is_batch else _ROWS_ONE_BY_ONE))
            given = {"ids": ids[part], "values": values[part], "checks": checks[part]}
            try:
                changed += (self._at_once if is_batch else self._one_by_one)(differing, given)
                done = part.stop
            except OthersWriting:
                contested = part.stop
        return changed

    def _at_once(self, differing: str, given: dict[str, Any]) -> int:
        return self._commit(differing, _RELATIONSHIPS if self._of_relationships else _NODES, given)

    def _one_by_one(self, differing: str, given: dict[str, Any]) -> int:
        if not self._of_relationships:
            return self._commit(differing, _EACH_NODE, given)
        # A statement that gives way cannot tell how many it had written.
        [count] = Reader(self._database, self._control, self._bookmark).row(
            f"{differing} RETURN count(*)", given=given
        )
        while count:
            with suppress(OthersWriting):
                self._commit(differing, _EACH_RELATIONSHIP, given)
                break
        return int(count)

    def _commit(self, differing: str, action: str, given: dict[str, Any]) -> int:
        statement = f"{differing} {action.format(name=quoted(self._name))} RETURN count(*)"
        run = partial(self._run, statement, given, action in (_NODES, _RELATIONSHIPS))
        if action is not _EACH_NODE:
            run = partial(unless_blocked, self._database, self._writer, run, _LOOKING_PAUSE, least_locks=1)

        def attempt() -> int:
            self._control.check()
            writing = waiting.start(run)
            try:
                with self._database.explaining():
                    return waiting.outcome(writing, self._control)
            except OutOfTime as error:
                # A write that went on by itself could land after a later one.
                with suppress(SemipathError):
                    ending = waiting.start(partial(terminate, self._database, self._writer))
                    waiting.outcome(ending, Control(_ENDING_SECONDS))
                wait([writing], _ENDING_SECONDS)
                raise OutOfTime(
                    f"{error} `write` had not finished. It waits for open transactions that have changed its elements, "
                    "and is slower beside other writers. What it has written stays, so ask again to go on."
                ) from None

        return self._database.retrying(attempt, self._control, should_retry=_may_pass)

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
    is_gone = failure.status.endswith("EntityNotFound")
    return not isinstance(failure, OthersWriting) and (failure.is_retryable or is_gone)
