"""Hands out what is left to do, in ranges sized by what earlier parts turned out to cost."""

from bisect import insort
from collections.abc import Iterable

from semipath.engine.batch.parts import Part, Work

_PARTS_A_SLOT = 8
_PART_SECONDS = 2.0
_MOST_GROWTH = 4.0


class Ranges:
    """`finished` are ascending ranges that do not overlap."""

    def __init__(self, work: Work, finished: Iterable[tuple[int, int]]) -> None:
        self._work = work
        bounds = [0, *(bound for finished_range in finished for bound in finished_range), work.total]
        self._gaps = [gap for gap in zip(bounds[::2], bounds[1::2], strict=True) if gap[0] < gap[1]]
        # So many units cannot have too many rows, whatever the graph.
        self._safe_size = self._size = max(1, work.part_rows // work.most_rows_a_unit)
        self._may_split = not work.shares_searches

    def __bool__(self) -> bool:
        return bool(self._gaps)

    def take(self, slots: int) -> tuple[int, int]:
        """Small enough that each of `slots` gets several."""
        share = -(-self._work.total // (_PARTS_A_SLOT * slots))
        begin, gap_end = self._gaps.pop(0)
        end = min(gap_end, begin + (min(self._size, share) if self._may_split else self._size))
        self._reopen(end, gap_end)
        return begin, end

    def settle(self, part: Part, asked_end: int) -> None:
        self._reopen(part.end, asked_end)
        load = max(part.rows / self._work.part_rows, part.seconds / _PART_SECONDS, 1 / _MOST_GROWTH)
        self._size = max(self._safe_size, int((part.end - part.begin) / load))

    def _reopen(self, begin: int, end: int) -> None:
        if begin < end:
            insort(self._gaps, (begin, end))
