"""A decision diagram over the links, built a layer at a time, in which worlds with the same future share a state."""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from semipath.analyses.probability.exact.budget import Budget, OverBudget
from semipath.analyses.probability.exact.layers import ARRIVES, TARGET_BIT, Layer, Plan, next_layer
from semipath.analyses.probability.exact.ordering import TOO_WIDE, WIDEST
from semipath.analyses.probability.exact.reduction import Link
from semipath.analyses.probability.network import SOURCE, TARGET
from semipath.arrays import Floats, Indices, Offsets
from semipath.compiling import kernel
from semipath.control import Control

_ROWS_A_STATE = 16
_BYTES_A_STATE = 400
_NOISE = 1e-15


class _Diagram(NamedTuple):
    """Each state's chance, and its two successors by their places in the next layer. Layer i starts at first[i]."""

    first: Offsets
    mass: Floats
    child: Indices


def solve(
    links: list[Link], chance: Floats, with_slopes: bool, budget: Budget, control: Control
) -> tuple[float, Floats]:
    """The chance of a route and, if wanted, its derivative by each link's chance."""
    plan = _plan(links, chance)
    dearness = 1 + plan.rows // _ROWS_A_STATE
    room = min(budget.states, control.limits.work_bytes // _BYTES_A_STATE, 2**30) // dearness + 1
    diagram = _Diagram(np.zeros(len(links) + 2, np.int64), np.empty(room), np.empty((room, 2), np.int32))
    total = _build(plan, diagram, _widest_layer(room, len(links), budget), with_slopes, control)
    slopes = np.zeros(len(links))
    if with_slopes:
        used = _Diagram(diagram.first, diagram.mass[: diagram.first[-1]], diagram.child[: diagram.first[-1]])
        _differentiate(chance, used, np.empty(len(used.mass)), slopes)
    return min(total, 1.0), slopes


def _widest_layer(room: int, layers: int, budget: Budget) -> int:
    """One large layer is followed by many more, so it tells early that the room will not do."""
    return room // (min(max(32, layers // 4), 256) if budget.thrifty else 16)


class _Slots:
    """Hands out rows or columns from 1 up, and takes each back after its vertex's last use."""

    def __init__(self, last_use: dict[int, int]) -> None:
        self.last_use = last_use
        self.of: dict[int, int] = {}
        self.taken, self.highest = 1, 0
        self._free = list(range(1, WIDEST + 1))

    def take(self, vertex: int) -> int:
        if not self._free:
            raise OverBudget(TOO_WIDE)
        slot = self.of[vertex] = heappop(self._free)
        self.taken, self.highest = self.taken | 1 << slot, max(self.highest, slot)
        return slot

    def release(self, vertex: int, layer: int) -> None:
        if self.last_use[vertex] == layer and vertex in self.of:
            self.taken ^= 1 << self.of[vertex]
            heappush(self._free, self.of.pop(vertex))


def _plan(links: list[Link], chance: Floats) -> Plan:
    rows = _Slots({head: layer for layer, link in enumerate(links) for _, head in link.arcs})
    columns = _Slots({tail: layer for layer, link in enumerate(links) for tail, _ in link.arcs})
    starts = [(0, 1 << columns.take(SOURCE)), (rows.take(TARGET), TARGET_BIT)]
    seen, first, kept = {SOURCE, TARGET}, [(0, 0)], []
    arcs: list[tuple[int, int]] = []
    for layer, link in enumerate(links):
        for arc in link.arcs:
            for vertex in arc:
                if vertex not in seen:
                    seen.add(vertex)
                    own_bit = 1 << columns.take(vertex) if vertex in columns.last_use else 0
                    starts += [(rows.take(vertex), own_bit)] if vertex in rows.last_use else []
            arcs.append((1 << columns.of[arc[0]], rows.of[arc[1]]))
        for tail, head in link.arcs:
            columns.release(tail, layer)
            rows.release(head, layer)
        first.append((len(starts), len(arcs)))
        kept.append((rows.taken, columns.taken))
    tables = (np.array(table, np.int64) for table in (first, starts, arcs, *zip(*kept, strict=True)))
    return Plan(chance, *tables, rows.highest + 1)  # type: ignore[call-arg,arg-type]


def _build(plan: Plan, diagram: _Diagram, widest_layer: int, every_branch: bool, control: Control) -> float:
    first, mass, child = diagram
    first[1], mass[0], total = 1, 1.0, 0.0
    before, end = Layer(np.zeros((1, plan.rows), np.int64), mass[:1], child[:1]), 1
    for layer in range(len(plan.chance)):
        room = min(2 * len(before.states), len(mass) - end, widest_layer)
        after = Layer(
            np.empty((room + 1, plan.rows), np.int64), mass[end : end + room], child[end : end + room]
        )
        table = np.empty(2 << max(1, room - 1).bit_length(), np.int32)
        count, arrived = next_layer(plan, layer, before, after, table, every_branch, control.stop)
        if count < 0:
            control.check()
            raise OverBudget("its decision diagram has too many states")
        before = Layer(after.states[:count], after.mass[:count], after.child[:count])
        first[layer + 2] = end = end + count
        total += arrived
    return total


@kernel
def _differentiate(chance: Floats, diagram: _Diagram, prospect: Floats, slopes: Floats) -> None:
    """From the last layer back. A state's `prospect` is the chance of arriving from it."""
    for layer in range(len(chance) - 1, -1, -1):
        end = diagram.first[layer + 1]
        for state in range(diagram.first[layer], end):
            closed, opened = diagram.child[state, 0], diagram.child[state, 1]
            without = prospect[end + closed] if closed >= 0 else 1.0 * (closed == ARRIVES)
            with_it = prospect[end + opened] if opened >= 0 else 1.0 * (opened == ARRIVES)
            prospect[state] = without + chance[layer] * (with_it - without)
            if with_it - without > _NOISE * with_it:
                slopes[layer] += diagram.mass[state] * (with_it - without)
