"""Who computes the parts: threads of this process, or a cluster."""

from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import contextmanager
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
