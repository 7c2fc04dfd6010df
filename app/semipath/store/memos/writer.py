"""Writes and deletes memos, in commits that do not outdate any snapshot."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from math import inf
from typing import Any

import neo4j

from semipath.control import Control
from semipath.graph.snapshot import MEMO_TYPE, ElementIds
from semipath.graph.source import Memo
from semipath.store.clock import Clock
from semipath.store.cypher import versioned
from semipath.store.database import Database, tagged
from semipath.store.failures import Refusal, patiently
from semipath.store.memos import queries
from semipath.store.memos.format import PROPERTY_NAMES, to_properties
from semipath.store.probe import bookmark_of

BATCH_ROWS = 2000

# A transaction of ours holds locks on the user's nodes, so it never waits long for one.
_LOCK_SECONDS = 3.0
_SWEEP_SECONDS = 60.0
_TOKENS = "CALL db.stats.retrieve('TOKENS') YIELD data RETURN data[$kind]"
_CREATE_TOKEN = {
    "relationshipTypes": "CALL db.createRelationshipType($name)",
    "propertyKeys": "CALL db.createProperty($name)",
}

Statement = tuple[str, dict[str, Any]]


@dataclass
class Replacement:
    """The memos that take the place of a question's. `keys` has each end's key, or None.

    Where an end has none, `nodes` are those of the snapshot, and were the database's at `generation`.
    """

    question: str
    anchors: Sequence[str] | None
    memos: Sequence[Memo]
    keys: dict[str, str | float | None]
    nbytes: int
    nodes: ElementIds | None = None
    generation: int = -1
    failures: int = 0


class MemoWriter:
    """Not for two threads at once."""

    def __init__(self, database: Database, clock: Clock) -> None:
        self._database = database
        self._clock = clock
        self._has_tokens = False
        self._not_ours = 0

    def write(self, replacements: Sequence[Replacement]) -> int:
        """Returns how many memos were written: not those whose nodes are gone."""
        generation = self._clock.read(Control()).generation
        rows = [row for replacement in replacements for row in _rows(replacement, generation)]
        if rows and not self._has_tokens:
            self._create_tokens()
        statements = [_deletion(replacements)]
        written = 0
        for first in range(0, max(len(rows), 1), BATCH_ROWS):
            batch = rows[first : first + BATCH_ROWS]
            seconds = _LOCK_SECONDS + len(batch) / 200
            if batch:
                self._await_locks(batch, seconds)
                statements.append((queries.WRITE, {"rows": batch, "key": self._database.settings.key}))
            written += self._commit(statements, seconds)[0]
            statements = []
        return written

    def trim(self, most: int) -> int:
        """Past `most` memos, delete the oldest, and a tenth more so that this is seldom needed."""
        total = self._count(queries.COUNT_TYPE)
        self._not_ours = min(self._not_ours, total)
        if total - self._not_ours > most:
            ours = self._count(queries.COUNT_OURS)
            self._not_ours = total - ours
            if ours > most:
                return self._delete(queries.DELETE_OLDEST, ours - most + most // 10, Control())
        return 0

    def clear(self, control: Control) -> int:
        self._clock.read(control)
        return self._delete(queries.DELETE_SOME, inf, control)

    def _await_locks(self, rows: Sequence[dict[str, Any]], seconds: float) -> None:
        """Wait for each end while holding no other. Neo4j may end a deadlock by failing the user's side."""
        ends = sorted({row[end] for row in rows for end in ("source", "target")})
        with self._database.explaining(), self._database.session() as session:
            session.run(tagged(queries.AWAIT_LOCKS, seconds), ends=ends).consume()

    def _delete(self, query: str, amount: float, control: Control) -> int:
        total = 0
        while total < amount:
            control.check()
            statement = query, {"most": min(amount - total, BATCH_ROWS)}
            commit = partial(self._commit, [statement], min(_SWEEP_SECONDS, control.remaining() or inf))
            deleted = patiently(commit, lambda refusal: refusal.is_strain, control, _SWEEP_SECONDS)[1]
            if not deleted:
                break
            total += deleted
        return total

    def _count(self, query: str) -> int:
        with self._database.writing(_SWEEP_SECONDS) as (_, transaction):
            return int(transaction.run(versioned(query)).value()[0])

    def _commit(self, statements: Sequence[Statement], seconds: float) -> tuple[int, int]:
        """Returns how many memos it wrote, and how many it deleted."""
        written = deleted = 0
        with self._database.writing(seconds) as (session, transaction):
            for query, parameters in statements:
                result = transaction.run(versioned(query), parameters)
                written += sum(result.value())
                deleted += result.consume().counters.relationships_deleted
            if written or deleted:
                self._clock.commit_unnoticed(partial(self._finish, session, transaction))
        return written, deleted

    def _finish(self, session: neo4j.Session, transaction: neo4j.Transaction) -> str | None:
        transaction.commit()
        return bookmark_of(session)

    def _create_tokens(self) -> None:
        """Neo4j commits each new name apart. Made one by one, those commits can be told from a user's."""
        wanted = {"relationshipTypes": {MEMO_TYPE}, "propertyKeys": PROPERTY_NAMES}
        # Without the right to list names, the first memo makes them itself, at the price of one pull.
        with suppress(Refusal), self._database.explaining(), self._database.session() as session:
            for kind, names in wanted.items():
                for name in sorted(names - set(_tokens(session, kind))):
                    self._clock.commit_unnoticed(partial(_create_token, session, kind, name))
        self._has_tokens = True


def _tokens(session: neo4j.Session, kind: str) -> list[str]:
    return list(session.run(tagged(_TOKENS, _SWEEP_SECONDS), kind=kind).value()[0])


def _create_token(session: neo4j.Session, kind: str, name: str) -> str | None:
    if name in _tokens(session, kind):
        return None
    session.run(tagged(_CREATE_TOKEN[kind], _SWEEP_SECONDS), name=name).consume()
    return bookmark_of(session)


def _deletion(replacements: Sequence[Replacement]) -> Statement:
    is_anchored = all(one.anchors is not None for one in replacements)
    anchors = sorted({anchor for one in replacements for anchor in one.anchors or ()})
    questions = [one.question for one in replacements]
    return queries.delete(is_anchored), {"questions": questions, "anchors": anchors}


def _rows(replacement: Replacement, generation: int) -> list[dict[str, Any]]:
    """After someone else's commit, only its key shows that an id still names the same node."""
    rows = []
    for memo in replacement.memos:
        source_key, target_key = replacement.keys[memo.source], replacement.keys[memo.target]
        if generation == replacement.generation or None not in (source_key, target_key):
            ends = {"source": memo.source, "target": memo.target}
            rows.append(
                ends | {"source_key": source_key, "target_key": target_key, "properties": to_properties(memo)}
            )
    return rows
