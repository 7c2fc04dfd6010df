"""A cache of the stored memos, which spares a repeated question its query."""

import threading
from collections import OrderedDict
from collections.abc import Sequence

from semipath.graph.source import Memo
from semipath.store.database import Reader
from semipath.store.memos import queries
from semipath.store.memos.format import from_properties, size_of

_MOST_BYTES = 32 << 20
FIRST_LISTING = 4
"""After so many look-ups, and each time that their number has doubled, we try to list all questions with memos."""
# How many memos Neo4j lists in the time that it takes to look one question up.
_LISTED_PER_LOOK_UP = 256


class Ledger:
    """Valid while the clock stays at `generation`, or while stamps show the same count of `foreign` memo commits.

    Call `note_write` after each of our own writes. After a deletion, make a new one.
    """

    def __init__(
        self, generation: int, foreign: tuple[str, int] | None = None, is_empty: bool = False
    ) -> None:
        self.generation, self.foreign = generation, foreign
        self._lock = threading.Lock()
        self._found: OrderedDict[str, tuple[list[Memo], int]] = OrderedDict()
        self._nbytes = 0
        self._questions: set[str] = set()
        self._has_every_question = is_empty
        self._look_ups = 0
        self._next_listing = FIRST_LISTING
        self._writes = 0

    def find(self, question: str, anchors: Sequence[str] | None, reader: Reader) -> list[Memo]:
        with self._lock:
            if question in self._found:
                self._found.move_to_end(question)
                return list(self._found[question][0])
            if self._has_every_question and question not in self._questions:
                return []
            self._look_ups += 1
            writes, look_ups = self._writes, self._look_ups
            should_list = look_ups == self._next_listing and not self._has_every_question
            if should_list:
                self._next_listing *= 2
        if should_list:
            self._list_questions(reader, look_ups * _LISTED_PER_LOOK_UP)
        rows = reader.rows(queries.find(anchors is not None), questions=[question], anchors=anchors)
        memos = []
        for row in rows:
            reader.control.check()
            if memo := from_properties(*row):
                memos.append(memo)
        self._keep(question, memos, writes)
        return list(memos)

    def note_write(self, questions: Sequence[str]) -> None:
        with self._lock:
            self._writes += 1
            self._questions.update(questions)
            for question in questions:
                self._nbytes -= self._found.pop(question, ([], 0))[1]

    def _list_questions(self, reader: Reader, most: int) -> None:
        """Once all questions with memos are known, others need no look-up. `most` keeps this as cheap as those were."""
        count, questions = reader.row(queries.LIST_QUESTIONS, most=most)
        if count < most:
            with self._lock:
                self._questions.update(question for question in questions if isinstance(question, str))
                self._has_every_question = True

    def _keep(self, question: str, memos: list[Memo], writes: int) -> None:
        nbytes = sum(map(size_of, memos))
        with self._lock:
            if memos and writes == self._writes and question not in self._found:
                self._found[question] = memos, nbytes
                self._nbytes += nbytes
            while self._nbytes > _MOST_BYTES:
                self._nbytes -= self._found.popitem(last=False)[1][1]
