"""A decision diagram over the links, built a layer at a time, in which worlds with the same future share a state.

A state is a matrix of bits. It has a row for each frontier vertex that a later arc enters, and a column for each
that a later arc leaves; a bit says that the one reaches the other by the open links so far. Row 0 is what SOURCE
reaches and column 0 is TARGET, throughout.
"""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from semipath.arrays import Floats, Indices, Offsets, StopFlag
from semipath.compiling import allocating_kernel, kernel, routine, stopped
from semipath.control import Control
from semipath.probability.exact.budget import Budget, OverBudget
from semipath.probability.exact.ordering import TOO_WIDE, WIDEST
from semipath.probability.exact.reduction import Link
from semipath.probability.network import SOURCE, TARGET

_FAILS, _ARRIVES, _EMPTY = -1, -2, -1
_TARGET_BIT = 1
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)
_ROWS_A_STATE = 16
_BYTES_A_STATE = 400
_NOISE = 1e-15


class _Plan(NamedTuple):
    """For each layer: the rows that it starts, the arcs that it may add, and what is left on the frontier after it.

    `starts` are (row, bits) and `arcs` are (the tail's bit, the head's row); `first` has where a layer's begin.
    `kept_rows` and `kept_columns` are sets of bits.
    """

    chance: Floats
    first: Offsets
    starts: Offsets
    arcs: Offsets
    kept_rows: Offsets
    kept_columns: Offsets
    rows: int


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
    total = _build(plan, diagram, _widest_layer(room, len(links), budget), with_slopes, control.stop)
    control.check()
    if total < 0:
        raise OverBudget("its decision diagram has too many states")
    slopes = np.zeros(len(links))
    if with_slopes:
        _differentiate(chance, diagram, np.empty(diagram.first[-1]), slopes)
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


def _plan(links: list[Link], chance: Floats) -> _Plan:
    rows = _Slots({head: layer for layer, link in enumerate(links) for _, head in link.arcs})
    columns = _Slots({tail: layer for layer, link in enumerate(links) for tail, _ in link.arcs})
    starts = [(0, 1 << columns.take(SOURCE)), (rows.take(TARGET), _TARGET_BIT)]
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
    return _Plan(chance, *tables, rows.highest + 1)  # type: ignore[call-arg,arg-type]


@allocating_kernel
def _build(plan: _Plan, diagram: _Diagram, widest_layer: int, every_branch: bool, stop: StopFlag) -> float:
    """Returns −1 if there is no room. Branches of chance 0 are left out, unless `every_branch`."""
    first, mass = diagram.first, diagram.mass
    states = np.zeros((1, plan.rows), np.int64)
    first[1], mass[0], total = 1, 1.0, 0.0
    for layer in range(len(plan.chance)):
        begin, end = first[layer], first[layer + 1]
        room = min(2 * (end - begin), len(mass) - end, widest_layer)
        following = np.empty((room + 1, plan.rows), np.int64)
        size = 4
        while size < 2 * room:
            size *= 2
        table = np.empty(size, np.int32)
        count, arrived = _next_layer(plan, layer, diagram, states, following, table, every_branch, stop)
        if count < 0:
            return -1.0
        states, first[layer + 2], total = following, end + count, total + arrived
    return total


@routine
def _next_layer(
    plan: _Plan, layer: int, diagram: _Diagram, states: Offsets, following: Offsets, table: Indices,
    every_branch: bool, stop: StopFlag,
) -> tuple[int, float]:  # fmt: skip
    """Returns how many states follow, or −1, and the chance of arriving in this layer."""
    begin, end = diagram.first[layer], diagram.first[layer + 1]
    count, arrived = 0, 0.0
    for cell in range(len(table)):
        table[cell] = _EMPTY
    for state in range(end - begin):
        for is_open in range(2):
            chance = plan.chance[layer] if is_open else 1 - plan.chance[layer]
            mass, successor = diagram.mass[begin + state] * chance, _FAILS
            if chance > 0 or every_branch:
                successor = _step(plan, layer, states[state], is_open, following[count])
            if successor == _ARRIVES:
                arrived += mass
            elif successor != _FAILS:
                successor = _find_or_add(table, following, count)
                if successor == count:
                    if count + 1 == len(following) or stopped(stop):
                        return -1, 0.0
                    diagram.mass[end + count] = 0.0
                    count += 1
                diagram.mass[end + successor] += mass
            diagram.child[begin + state, is_open] = successor
    return count, arrived


@routine
def _step(plan: _Plan, layer: int, before: Offsets, is_open: int, after: Offsets) -> int:
    """Write the next state, and return 0 unless it settles the matter."""
    for row in range(plan.rows):
        after[row] = before[row]
    for start in range(plan.first[layer, 0], plan.first[layer + 1, 0]):
        after[plan.starts[start, 0]] = plan.starts[start, 1]
    for arc in range(plan.first[layer, 1], plan.first[layer + is_open, 1]):
        tail_bit, beyond = plan.arcs[arc, 0], after[plan.arcs[arc, 1]]
        for row in range(plan.rows):
            after[row] |= beyond if after[row] & tail_bit else 0
    if after[0] & _TARGET_BIT:
        return _ARRIVES
    # Forget what cannot matter: other ways to what is reached already, and all else about a vertex that arrives.
    after[0] &= plan.kept_columns[layer]
    wanted, kept_rows, union = plan.kept_columns[layer] & ~after[0], plan.kept_rows[layer], 0
    for row in range(1, plan.rows):
        bits = after[row] & wanted & -(kept_rows >> row & 1)
        after[row] = _TARGET_BIT if bits & _TARGET_BIT else bits
        union |= bits
    return 0 if after[0] != 0 and union & _TARGET_BIT else _FAILS


@routine
def _find_or_add(table: Indices, states: Offsets, newest: int) -> int:
    """The place of the first state that equals the newest."""
    digest = np.uint64(0)
    for row in range(states.shape[1]):
        digest = (digest ^ (digest >> np.uint64(32)) ^ np.uint64(states[newest, row])) * _MULTIPLIER
    cell = np.int64(digest >> np.uint64(32)) & (len(table) - 1)
    while table[cell] != _EMPTY:
        difference = 0
        for row in range(states.shape[1]):
            difference |= states[table[cell], row] ^ states[newest, row]
        if difference == 0:
            return int(np.int64(table[cell]))
        cell = (cell + 1) & (len(table) - 1)
    table[cell] = newest
    return newest


@kernel
def _differentiate(chance: Floats, diagram: _Diagram, prospect: Floats, slopes: Floats) -> None:
    """From the last layer back. A state's `prospect` is the chance of arriving from it."""
    for layer in range(len(chance) - 1, -1, -1):
        end = diagram.first[layer + 1]
        for state in range(diagram.first[layer], end):
            closed, opened = diagram.child[state, 0], diagram.child[state, 1]
            without = prospect[end + closed] if closed >= 0 else 1.0 * (closed == _ARRIVES)
            with_it = prospect[end + opened] if opened >= 0 else 1.0 * (opened == _ARRIVES)
            prospect[state] = without + chance[layer] * (with_it - without)
            if with_it - without > _NOISE * with_it:
                slopes[layer] += diagram.mass[state] * (with_it - without)
