"""One layer of the decision diagram from the one before: each state, with one more link closed and open.

A state is a matrix of bits. It has a row for each frontier vertex that a later arc enters, and a column for each
that a later arc leaves; a bit says that the one reaches the other by the open links so far. Row 0 is what SOURCE
reaches and column 0 is TARGET, throughout.
"""

from typing import NamedTuple

import numpy as np

from semipath.arrays import Floats, Indices, Offsets, StopFlag
from semipath.compiling import routine, stopped, vectorised_as

_FAILS, ARRIVES, _EMPTY = -1, -2, -1
TARGET_BIT = 1
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)


class Plan(NamedTuple):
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
    plan: Plan, layer: int, before: Layer, after: Layer, table: Indices, every_branch: bool, stop: StopFlag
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
    plan: Plan, layer: int, before: Layer, after: Layer, table: Indices, every_branch: bool, stop: StopFlag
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
def _step(plan: Plan, layer: int, before: Offsets, is_open: int, after: Offsets) -> int:
    """Write the next state, and return 0 unless it settles the matter."""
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
