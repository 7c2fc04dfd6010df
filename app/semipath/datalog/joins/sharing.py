"""Shares a large join among the cores, where one rule finds each of its tuples once.

Each share is a range of the outermost scan. Its tuples are counted first, so that it can write them straight
to their places: the table is the one that a single core would make, and one too large is never begun.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from itertools import accumulate, pairwise

import numpy as np

from semipath.arrays import Array
from semipath.control import Control
from semipath.datalog.joins.machine import (
    AT,
    COUNTING,
    ENTERING,
    MOST_INSTANCES,
    ROWS,
    ROWS_WITH_VALUES,
    RUNNING,
    SCAN,
    Machine,
)
from semipath.datalog.joins.propagation import SPARE_VALUES, Layout, propagate
from semipath.datalog.joins.queue import new_queue
from semipath.datalog.joins.tables import NO_ROW
from semipath.search.solver import CORES
from semipath.semirings.operations import Form

# Several, since the rows of a scan yield unequal numbers of tuples.
_SHARES_A_CORE = 8
# Each share has spare values, which no limit counts.
_MOST_BYTES_A_ROW = 1024
_ANY_NUMBER = 2**62


def is_worth_sharing(machine: Machine, bytes_a_row: int) -> bool:
    """Counting is cheap only where the last loop emits all that it finds."""
    counts_quickly = machine.steps[0]["kind"] == SCAN and machine.steps["feeds_emit"][1:].any()
    return bool(CORES > 1 and counts_quickly and bytes_a_row <= _MOST_BYTES_A_ROW)


def cut_scan_short(machine: Machine) -> range:
    """The paused machine will end with the row in hand. Returns the rows after that one."""
    scan = machine.steps[0]
    first, scan["cursor"] = int(scan["cursor"]), NO_ROW
    return range(0) if first == NO_ROW else range(first, int(scan["rows"]))


class Shares:
    """The rows `scanned` of a machine's outermost scan. Its table's values start at `base`."""

    def __init__(self, form: Form, scanned: range, base: int, control: Control) -> None:
        self._form, self._base, self._control = form, base, control
        count = min(len(scanned), _SHARES_A_CORE * CORES)
        self._ranges = list(pairwise(scanned.start + len(scanned) * end // count for end in range(count + 1)))
        self._tuples = [0] * count
        self._idle_queue = new_queue(form, MOST_INSTANCES)

    def count(self, finished: Machine, values: Array, check: Callable[[int], None]) -> int:
        """How many more rows `fill` needs. `check` is told the tuples so far, and may raise."""
        first_row = int(finished.state[ROWS])

        def count_one(share: int) -> None:
            machine = self._machine_for(share, finished, first_row)
            machine.state[COUNTING] = 1
            for _ in self._run(machine, values, 0):
                self._tuples[share] = int(machine.state[ROWS]) - first_row
                check(sum(self._tuples))

        self._on_all_cores(count_one)
        return sum(self._tuples) + SPARE_VALUES * len(self._tuples)

    def fill(self, finished: Machine, values: Array) -> None:
        *first_rows, end = accumulate(self._tuples, initial=int(finished.state[ROWS]))

        def fill_one(share: int) -> None:
            machine = self._machine_for(share, finished, first_rows[share])
            for _ in self._run(machine, values, self._base + end + share * SPARE_VALUES):
                pass

        self._on_all_cores(fill_one)
        finished.state[[ROWS, ROWS_WITH_VALUES]] = end

    def _machine_for(self, share: int, finished: Machine, first_row: int) -> Machine:
        """A copy that runs the one plan again, on the share's part of the scan."""
        changing = ("state", "steps", "registers", "instances", "matches")
        machine = finished._replace(**{name: getattr(finished, name).copy() for name in changing})
        machine.steps[0]["start"], machine.steps[0]["rows"] = self._ranges[share]
        machine.state[[ROWS, ROWS_WITH_VALUES, AT, ENTERING, RUNNING]] = first_row, first_row, 0, 1, 1
        return machine

    def _run(self, machine: Machine, values: Array, partials: int) -> Iterator[None]:
        """Yields at each pause, and at the end."""
        layout = Layout(self._base, 1, False, False, _ANY_NUMBER, _ANY_NUMBER, partials)
        no_reasons, stop = np.empty((0, 0), np.int64), self._control.stop
        while machine.state[RUNNING]:
            propagate(self._form, machine, layout, values, self._idle_queue, no_reasons, stop)
            self._control.check()
            yield

    def _on_all_cores(self, work: Callable[[int], None]) -> None:
        with ThreadPoolExecutor(CORES, "semipath-join") as pool:
            list(pool.map(work, range(len(self._ranges))))
