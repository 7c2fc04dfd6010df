"""Writes and deletes memos, in commits that outdate no snapshot and keep out of the way of the user's transactions.

One memo takes more locks than a small update does, so it must give way: see `giving_way`. Hence each commit:

1. waits until no one else has committed for `QUIET_SECONDS`;
2. waits for each lock that it will need, while it holds none, which outlasts the transactions that were open;
3. in one statement, finds the locks free once more, takes them all in order of id, and writes. If that statement is
   seen waiting for a lock, it is terminated.
"""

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
from semipath.store.clock import Clock, bookmark_of
from semipath.store.database import Database, Reader, Rows, tagged
from semipath.store.failures import Refusal
from semipath.store.giving_way import QUIET_SECONDS, OthersWriting, unless_blocked
from semipath.store.memos import queries
from semipath.store.memos.format import PROPERTY_NAMES, to_properties

BATCH_ROWS = 500
LOCK_SECONDS = 3.0
"""For how long a memo waits for a lock, and for how long its commit is retried, before others get their turn."""

_SECONDS_AN_END = 0.02
_SWEEP_SECONDS = 60.0
_TOKENS = "CALL db.stats.retrieve('TOKENS') YIELD data RETURN data[$kind]"
_CREATE_TOKEN = {
    "relationshipTypes": "CALL db.createRelationshipType($name)",
    "propertyKeys": "CALL db.createProperty($name)",
}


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


Pending = Sequence[tuple[Replacement, Memo]]


class MemoWriter:
    """Not for two threads at once."""

    def __init__(self, database: Database, clock: Clock) -> None:
        self._database = database
        self._clock = clock
        self._has_tokens = False
        self._not_ours = 0

    def write(self, replacements: Sequence[Replacement]) -> int:
        """Returns how many memos were written: not those whose nodes are gone."""
        control = Control()
        memos = [(replacement, memo) for replacement in replacements for memo in replacement.memos]
        outdated = self._stored(replacements, control)
        if memos and not self._has_tokens:
            self._create_tokens()
        while len(outdated) > BATCH_ROWS:
            self._commit(outdated[-BATCH_ROWS:], [], control, LOCK_SECONDS)
            del outdated[-BATCH_ROWS:]
        written = 0
        for first in range(0, max(len(memos), 1), BATCH_ROWS):
            written += self._commit(outdated, memos[first : first + BATCH_ROWS], control, LOCK_SECONDS)[0]
            outdated = []
        return written

    def trim(self, most: int) -> int:
        """Past `most` memos, delete the oldest, and a tenth more so that this is seldom needed."""
        total = self._count(queries.COUNT_TYPE)
        self._not_ours = min(self._not_ours, total)
        if total - self._not_ours > most:
            ours = self._count(queries.COUNT_OURS)
            self._not_ours = total - ours
            if ours > most:
                return self._delete(queries.LIST_OLDEST, ours - most + most // 10, Control(), LOCK_SECONDS)
        return 0

    def clear(self, control: Control) -> int:
        return self._delete(queries.LIST_SOME, inf, control, min(_SWEEP_SECONDS, control.remaining() or inf))

    def _reader(self, control: Control) -> Reader:
        return Reader(self._database, control, self._clock.read(control).bookmark)

    def _count(self, query: str) -> int:
        return int(self._reader(Control(_SWEEP_SECONDS)).row(query)[0])

    def _stored(self, replacements: Sequence[Replacement], control: Control) -> Rows:
        is_anchored = all(one.anchors is not None for one in replacements)
        anchors = sorted({anchor for one in replacements for anchor in one.anchors or ()})
        questions = [one.question for one in replacements]
        query = queries.list_by_question(is_anchored)
        return self._reader(control).rows(query, questions=questions, anchors=anchors)

    def _delete(self, listing: str, amount: float, control: Control, seconds: float) -> int:
        total = 0
        while total < amount:
            doomed = self._reader(control).rows(listing, most=min(amount - total, BATCH_ROWS))
            if not (deleted := self._commit(doomed, [], control, seconds)[1]):
                break
            total += deleted
        return total

    def _commit(self, doomed: Rows, memos: Pending, control: Control, seconds: float) -> tuple[int, int]:
        """Delete the `doomed`, each an id and two ends, and write `memos`. Returns how many it wrote, and deleted."""
        if not (doomed or memos):
            return 0, 0
        once = partial(self._commit_once, doomed, memos, control, seconds)
        return self._database.retrying(once, control, seconds)

    def _commit_once(self, doomed: Rows, memos: Pending, control: Control, seconds: float) -> tuple[int, int]:
        pairs = [row[1:] for row in doomed] + [(memo.source, memo.target) for _, memo in memos]
        ends = list({end for pair in pairs for end in pair})
        seconds, key = seconds + len(ends) * _SECONDS_AN_END, self._database.settings.key
        self._require_quiet(control)
        with self._database.session() as session:
            # With nothing to do, it is only planned. That can take so long that the checks below would be outdated.
            idle: dict[str, list[Any]] = {"ends": [], "doomed": [], "rows": []}
            session.run(tagged(queries.REPLACE, _SWEEP_SECONDS), given=idle, key=key).consume()
            session.run(tagged(queries.AWAIT_LOCKS, seconds), given={"ends": ends}).consume()
        generation = self._require_quiet(control)
        given = {
            "ends": ends,
            "doomed": [row[0] for row in doomed],
            "rows": [row for pending in memos if (row := _row(*pending, generation))],
        }
        written = deleted = 0

        def replace() -> str | None:
            nonlocal written, deleted
            with self._database.session() as session:
                statement = tagged(queries.REPLACE, seconds, writer=self._database.writer)
                result = session.run(statement, given=given, key=key)
                [written] = result.value()
                deleted = result.consume().counters.relationships_deleted
                return bookmark_of(session) if written or deleted else None

        unless_blocked(self._database, self._database.writer, partial(self._clock.commit_unnoticed, replace))
        return written, deleted

    def _require_quiet(self, control: Control) -> int:
        """Returns the clock's generation."""
        generation = self._clock.read(control).generation
        if min(self._clock.quiet_seconds, self._clock.watched_seconds) < QUIET_SECONDS:
            raise OthersWriting
        return generation

    def _create_tokens(self) -> None:
        """Neo4j commits each new name apart. If we create them one by one, we can tell those commits from a user's."""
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


def _row(replacement: Replacement, memo: Memo, generation: int) -> dict[str, Any] | None:
    """None if an end's id may name another node by now: after someone else's commit, only its key can tell."""
    source_key, target_key = replacement.keys[memo.source], replacement.keys[memo.target]
    if generation != replacement.generation and None in (source_key, target_key):
        return None
    ends = {"source": memo.source, "target": memo.target, "source_key": source_key, "target_key": target_key}
    return ends | {"properties": to_properties(memo)}
