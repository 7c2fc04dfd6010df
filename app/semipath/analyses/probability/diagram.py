"""A decision diagram over the links, in which worlds with the same future share a state.

It is built a layer at a time: each state of a layer is followed with one more link closed, and with it open.
A state is a matrix of bits. It has a row for each frontier vertex that a later arc enters, and a column for each
that a later arc leaves; a bit says that the one reaches the other by the open links so far. Row 0 is what SOURCE
reaches and column 0 is TARGET, throughout.
"""

from heapq import heappop, heappush
from typing import NamedTuple

import numpy as np

from semipath.analyses.probability.problem import OverBudget, StateBudget
from semipath.analyses.probability.reduction import TOO_WIDE, WIDEST, Link
from semipath.arrays import Floats, Indices, Offsets, StopFlag
from semipath.compiling import kernel, routine, stopped, vectorised_as
from semipath.control import Control
from semipath.graph.digraph import SOURCE, TARGET

_FAILS, ARRIVES, _EMPTY = -1, -2, -1
TARGET_BIT = 1
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class LayerPlan(NamedTuple):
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


class Layer(NamedTuple):
    """A row for each state: its bits, its chance, and its two successors by their places in the next layer."""

    states: Offsets
    mass: Floats
    child: Indices


def _all_states_at_once(
    plan: LayerPlan,
    layer: int,
    before: Layer,
    after: Layer,
    table: Indices,
    every_branch: bool,
    stop: StopFlag,
) -> tuple[int, float]:
    states = np.repeat(before.states, 2, axis=0)
    for row, bits in plan.starts[plan.first[layer, 0] : plan.first[layer + 1, 0]]:
        states[:, row] = bits
    opened = states[1::2]
    for tail_bit, head in plan.arcs[plan.first[layer, 1] : plan.first[layer + 1, 1]]:
        opened |= np.where(opened & tail_bit, opened[:, head, None], 0)
    chances = np.tile((1 - plan.chance[layer], plan.chance[layer]), len(opened))
    mass, is_tried = np.repeat(before.mass, 2) * chances, (chances > 0) | every_branch
    arrives = is_tried & (states[:, 0] & TARGET_BIT != 0)
    reached, others = states[:, :1], states[:, 1:]
    reached &= plan.kept_columns[layer]
    others &= plan.kept_columns[layer] & ~reached & -(plan.kept_rows[layer] >> np.arange(1, plan.rows) & 1)
    leads_there = others & TARGET_BIT != 0
    others[leads_there] = TARGET_BIT
    going_on = np.flatnonzero(is_tried & ~arrives & (states[:, 0] != 0) & leads_there.any(axis=1))
    places: dict[bytes, int] = {}
    as_bytes = states[going_on].view(f"V{8 * plan.rows}").ravel().tolist()
    successors = np.array([places.setdefault(state, len(places)) for state in as_bytes], np.int64)
    if len(places) >= len(after.states) or stopped(stop):
        return -1, 0.0
    after.states[successors] = states[going_on]
    after.mass[: len(places)] = np.bincount(successors, mass[going_on])
    children = np.where(arrives, ARRIVES, _FAILS)
    children[going_on] = successors
    before.child[:] = children.reshape(-1, 2)
    return len(places), float(np.cumsum(mass * arrives)[-1]) if len(mass) else 0.0


@vectorised_as(_all_states_at_once)
def next_layer(
    plan: LayerPlan,
    layer: int,
    before: Layer,
    after: Layer,
    table: Indices,
    every_branch: bool,
    stop: StopFlag,
) -> tuple[int, float]:
    """Returns how many states follow, or −1 if they fill `after`, and the chance of arriving in this layer.

    Branches of chance 0 are left out, unless `every_branch`.
    """
    count, arrived = 0, 0.0
    for cell in range(len(table)):
        table[cell] = _EMPTY
    for state in range(len(before.states)):
        for is_open in range(2):
            chance = plan.chance[layer] if is_open else 1 - plan.chance[layer]
            mass, successor = before.mass[state] * chance, _FAILS
            if chance > 0 or every_branch:
                successor = _step(plan, layer, before.states[state], is_open, after.states[count])
            if successor == ARRIVES:
                arrived += mass
            elif successor != _FAILS:
                successor = _find_or_add(table, after.states, count)
                if successor == count:
                    if count + 1 == len(after.states) or stopped(stop):
                        return -1, 0.0
                    after.mass[count] = 0.0
                    count += 1
                after.mass[successor] += mass
            before.child[state, is_open] = successor
    return count, arrived


@routine
def _step(plan: LayerPlan, layer: int, before: Offsets, is_open: int, after: Offsets) -> int:
    """Write the next state, and return 0 unless it is sure to arrive or to fail."""
    for row in range(plan.rows):
        after[row] = before[row]
    for start in range(plan.first[layer, 0], plan.first[layer + 1, 0]):
        after[plan.starts[start, 0]] = plan.starts[start, 1]
    for arc in range(plan.first[layer, 1], plan.first[layer + is_open, 1]):
        tail_bit, beyond = plan.arcs[arc, 0], after[plan.arcs[arc, 1]]
        for row in range(plan.rows):
            after[row] |= beyond if after[row] & tail_bit else 0
    if after[0] & TARGET_BIT:
        return ARRIVES
    # Forget what cannot matter: other ways to what is reached already, and all else about a vertex that arrives.
    after[0] &= plan.kept_columns[layer]
    wanted, kept_rows, union = plan.kept_columns[layer] & ~after[0], plan.kept_rows[layer], 0
    for row in range(1, plan.rows):
        bits = after[row] & wanted & -(kept_rows >> row & 1)
        after[row] = TARGET_BIT if bits & TARGET_BIT else bits
        union |= bits
    return 0 if after[0] != 0 and union & TARGET_BIT else _FAILS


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


_ROWS_A_STATE = 16
_BYTES_A_STATE = 400
_NOISE = 1e-15


class _Diagram(NamedTuple):
    """Each state's chance, and its two successors by their places in the next layer. Layer i starts at first[i]."""

    first: Offsets
    mass: Floats
    child: Indices


def sum_diagram(
    links: list[Link], chance: Floats, with_slopes: bool, budget: StateBudget, control: Control
) -> tuple[float, Floats]:
    """The chance of a route and, if wanted, its derivative by each link's chance."""
    plan = _plan(links, chance)
    cost_of_a_state = 1 + plan.rows // _ROWS_A_STATE
    room = min(budget.states, control.limits.work_bytes // _BYTES_A_STATE, 2**30) // cost_of_a_state + 1
    diagram = _Diagram(np.zeros(len(links) + 2, np.int64), np.empty(room), np.empty((room, 2), np.int32))
    total = _build(plan, diagram, _widest_layer(room, len(links), budget), with_slopes, control)
    slopes = np.zeros(len(links))
    if with_slopes:
        used = _Diagram(diagram.first, diagram.mass[: diagram.first[-1]], diagram.child[: diagram.first[-1]])
        _differentiate(chance, used, np.empty(len(used.mass)), slopes)
    return min(total, 1.0), slopes


def _widest_layer(room: int, layers: int, budget: StateBudget) -> int:
    """The most states of one layer. A large layer is followed by many more, so it is a sign to give up early."""
    return room // (min(max(32, layers // 4), 256) if budget.gives_up_early else 16)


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


def _plan(links: list[Link], chance: Floats) -> LayerPlan:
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
    return LayerPlan(chance, *tables, rows.highest + 1)  # type: ignore[call-arg,arg-type]


def _build(
    plan: LayerPlan, diagram: _Diagram, widest_layer: int, every_branch: bool, control: Control
) -> float:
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
def _differentiate(chance: Floats, diagram: _Diagram, to_arrive: Floats, slopes: Floats) -> None:
    """From the last layer back. `to_arrive` is the chance of reaching TARGET from a state."""
    for layer in range(len(chance) - 1, -1, -1):
        end = diagram.first[layer + 1]
        for state in range(diagram.first[layer], end):
            closed, opened = diagram.child[state, 0], diagram.child[state, 1]
            without = to_arrive[end + closed] if closed >= 0 else 1.0 * (closed == ARRIVES)
            with_it = to_arrive[end + opened] if opened >= 0 else 1.0 * (opened == ARRIVES)
            to_arrive[state] = without + chance[layer] * (with_it - without)
            if with_it - without > _NOISE * with_it:
                slopes[layer] += diagram.mass[state] * (with_it - without)
