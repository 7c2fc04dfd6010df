"""Who computes a batch's parts, and which range each gets next, sized by what earlier parts cost."""

from bisect import insort
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
from math import inf
from typing import NamedTuple

from semipath.batch.parts import BatchPart, Work
from semipath.control import Control
from semipath.limits import Limits
from semipath.search.solver import CORES

# The searches of one part already use every core. A few parts at once keep them busy while others are encoded.
_PARTS_AT_ONCE = min(CORES, 4)


class PartRunner(NamedTuple):
    """`slots` says how many parts may be under way now."""

    slots: Callable[[], int]
    submit: Callable[[int, int], Future[BatchPart]]


@contextmanager
def threads(work: Work, limits: Limits) -> Iterator[PartRunner]:
    control = Control(limits=limits)
    with ThreadPoolExecutor(_PARTS_AT_ONCE, "semipath-batch") as pool:
        try:
            yield PartRunner(
                lambda: _PARTS_AT_ONCE + 1, lambda begin, end: pool.submit(work.compute, begin, end, control)
            )
        finally:
            control.cancel()


_PARTS_A_SLOT = 8
_PART_SECONDS = 2.0
_GROWTH = 4


class Ranges:
    """`finished` are ascending ranges that do not overlap."""

    def __init__(self, work: Work, finished: Iterable[tuple[int, int]]) -> None:
        self._work = work
        bounds = [0, *(bound for finished_range in finished for bound in finished_range), work.total]
        self._gaps = [gap for gap in zip(bounds[::2], bounds[1::2], strict=True) if gap[0] < gap[1]]
        self._size = 1
        self._least_seconds = inf
        self._fixed_size = work.part_rows if work.small_parts_repeat_searches else None

    def __bool__(self) -> bool:
        return bool(self._gaps)

    def take(self, slots: int) -> tuple[int, int]:
        """Small enough that each of `slots` gets several."""
        share = -(-self._work.total // (_PARTS_A_SLOT * slots))
        begin, gap_end = self._gaps.pop(0)
        end = min(gap_end, begin + (self._fixed_size or min(self._size, share)))
        self._reopen(end, gap_end)
        return begin, end

    def settle(self, part: BatchPart, asked_end: int) -> None:
        self._reopen(part.end, asked_end)
        # Some of a part's time does not depend on its size, as where nodes are eliminated. Keep that share small.
        self._least_seconds = min(self._least_seconds, part.seconds)
        seconds = max(_PART_SECONDS, _GROWTH * self._least_seconds)
        load = max(part.rows / self._work.part_rows, part.seconds / seconds, 1 / _GROWTH)
        self._size = max(1, int((part.end - part.begin) / load))

    def _reopen(self, begin: int, end: int) -> None:
        if begin < end:
            insort(self._gaps, (begin, end))
