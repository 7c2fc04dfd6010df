"""The compiled parts of unfolding. None depends on a semiring."""

import numpy as np

from semipath.arrays import Array, Indices, StopFlag
from semipath.compiling import Callee, kernel, stopped
from semipath.control import Control
from semipath.graph.evaluator.memory import field, row_at, set_row, set_word
from semipath.product.opening import EVERY_STATE, fetch_values, find_row
from semipath.product.view import OPENED, PRODUCT, TABLE, View, open_at

_NODES, _OUTER, _OUTER_COUNT, _FIRST, _HEAD, _CLASS, _STEPS = range(7)
"""The places in the descriptor of one direction of an unfolded product."""

ROOM = 1 << 16
_MIXER = np.int64(-0x61C8864680B583EB)


class Numbering:
    """Gives each pair of whole numbers the next number from 0, and the same one whenever it comes again."""

    def __init__(self) -> None:
        self.count = 0
        self._keys, self._slots = np.empty((0, 2), np.int64), np.zeros(0, np.int32)

    def of(self, first: Array, second: Array) -> Indices:
        numbers = np.empty(len(first), np.int32)
        if self.count + len(first) > len(self._keys):
            known, room = self._keys[: self.count].T.copy(), 1 << (self.count + len(first)).bit_length()
            self._keys, self._slots = np.empty((room, 2), np.int64), np.zeros(2 * room, np.int32)
            _number(known[0], known[1], self._keys, self._slots, 0, np.empty(self.count, np.int32))
        halves = (np.array(half, np.int64) for half in (first, second))
        self.count = _number(next(halves), next(halves), self._keys, self._slots, self.count, numbers)
        return numbers


@kernel
def _number(first: Array, second: Array, keys: Array, slots: Indices, count: int, numbers: Indices) -> int:
    last = len(slots) - 1
    for row in range(len(first)):
        mixed = (first[row] * _MIXER ^ second[row] ^ second[row] >> 32) * _MIXER
        slot = mixed >> 32 & last
        while slots[slot] and (
            keys[slots[slot] - 1, 0] != first[row] or keys[slots[slot] - 1, 1] != second[row]
        ):
            slot = slot + 1 & last
        if not slots[slot]:
            keys[count, 0], keys[count, 1] = first[row], second[row]
            count += 1
            slots[slot] = count
        numbers[row] = slots[slot] - 1
    return count


def steps_from(view: View, nodes: Indices, control: Control) -> tuple[Indices, Indices, Indices]:
    """How many steps leave each node, and those steps with the nodes that they reach. `view` has `ROOM`."""
    steps: list[Indices] = []
    counts, heads, done = np.empty(len(nodes), np.int32), [], 0
    while not steps or done < len(nodes):
        done, written = _open_many(view, nodes, done, counts, control.stop)
        control.check()
        steps.append(view.steps[:written].astype(np.int32))
        heads.append(view.head[:written].astype(np.int32))
    return counts, np.concatenate(steps), np.concatenate(heads)


@kernel
def _open_many(view: View, nodes: Indices, done: int, counts: Indices, stop: StopFlag) -> tuple[int, int]:
    written = 0
    while done < len(nodes) and written <= ROOM and not stopped(stop):
        counts[done] = open_at(view, nodes[done], EVERY_STATE, written, stop)
        written += counts[done]
        done += 1
    return done, written


def _open_unfolded(
    opening: int, node: int, state: int, heads: int, classes: int, steps: int, values: int, stop: int
) -> None:
    """Only the few of the graph's nodes that have arcs are listed, so that no array is as long as the graph."""
    side, count = field(opening, PRODUCT), 0
    outer = field(side, _OUTER_COUNT)
    slot = node - field(side, _NODES)
    slot = slot + outer if slot >= 0 else find_row(field(side, _OUTER), outer, node)
    if slot >= 0:
        first = row_at(field(side, _FIRST) + 4 * slot)
        count = row_at(field(side, _FIRST) + 4 * slot + 4) - first
        for arc in range(count):
            set_row(heads + 4 * arc, row_at(field(side, _HEAD) + 4 * (first + arc)))
            set_row(classes + 4 * arc, row_at(field(side, _CLASS) + 4 * (first + arc)))
            set_row(steps + 4 * arc, row_at(field(side, _STEPS) + 4 * (first + arc)))
    fetch_values(field(opening, TABLE), steps, count, values)
    set_word(opening + 8 * OPENED, count)


OPEN_UNFOLDED = Callee(_open_unfolded)
