"""Lists walks from one start in order of rank, keeping only those that can be among the best."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Floats, Indices, StopFlag
from semipath.compiling import kernel, routine, stopped
from semipath.control import Control
from semipath.product.view import View, arcs_of, first_move, next_move
from semipath.search.heap import Heap, new_heap, pop, push
from semipath.semirings.base import NEW_RANK, NEW_VALUE
from semipath.semirings.operations import Form, add, copy, is_zero, multiply, rank, set_one
from semipath.semirings.ties import tie

_NONE = -1
_FIRST_ROOM = 1 << 16
_BYTES_A_WALK = 36


class Listing(NamedTuple):
    """An arc has `choices` consecutive rows of `weights`. Each vertex keeps up to `keep` walks, by `rule`."""

    form: Form
    arcs: View
    weights: Array
    choices: int
    keep: int
    rule: int
    widest_tie: float
    nodes: int


class _Walks(NamedTuple):
    """Each walk is an earlier one and one more move: a step and its choice. `ready` lists those whose turn has come."""

    vertex: Indices
    earlier: Indices
    move: Indices
    value: Array
    ready: Indices
    heap: Heap


class _Kept(NamedTuple):
    """For each vertex, then for each node as an end. `value` is unset until `offered`."""

    walks: Indices
    offered: Array
    value: Array


class Found:
    """The walks to some goals, and the best rank at each vertex that the search met."""

    def __init__(self, walks: _Walks, kept: _Kept, ends: Indices, states: int) -> None:
        self._walks, self._kept = walks, kept
        self._by_goal: dict[int, list[int]] = {}
        for walk, goal in zip(ends.tolist(), (walks.vertex[ends] // states).tolist(), strict=True):
            self._by_goal.setdefault(goal, []).append(walk)

    def moves_to(self, goal: int) -> list[Indices]:
        """For each walk, best first, its moves from the goal back to the start."""
        return [self._trace(walk) for walk in self._by_goal.get(goal, [])]

    def _trace(self, walk: int) -> Indices:
        earlier, move = self._walks.earlier, self._walks.move
        moves = np.empty((_trace(earlier, move, walk, move[:0]), 2), np.int32)
        _trace(earlier, move, walk, moves)
        return moves

    def potential(self) -> tuple[Indices, Floats]:
        """Which vertices were settled, and at what cost."""
        return self._kept.walks, self._kept.value


_NO_POTENTIAL = (np.zeros(0, np.int32), np.zeros(0))


def list_walks(
    listing: Listing, start: int, goals: Indices, wanted: Indices, control: Control, bound: Any = inf,
    potential: tuple[Indices, Floats] = _NO_POTENTIAL,
) -> Found:  # fmt: skip
    """Stops once each goal has its `wanted` walks. A `potential`, the cost still to come, steers the search."""
    form, nodes = listing.form, listing.nodes
    zero = form.zeros(1)
    places, room = nodes * (listing.arcs.states + 1), _FIRST_ROOM + len(listing.arcs.initial)

    def values(rows: int) -> Array:
        return np.empty((rows, *zero.shape[1:]), zero.dtype)

    while True:
        memory = room * (_BYTES_A_WALK + zero.nbytes)
        control.limits.check("work_bytes", memory, "The memory in bytes for the walks", "Ask for fewer")
        vertex, earlier, ready = np.empty((3, room), np.int32)
        walks = _Walks(
            vertex, earlier, np.empty((room, 2), np.int32), values(room), ready, new_heap(form, room)
        )
        kept = _Kept(np.zeros(places, np.int32), np.zeros(places, np.bool_), values(places))
        missing = np.zeros(nodes, np.int32)
        missing[goals] = wanted
        ends = np.empty(max(1, int(wanted.sum())), np.int32)
        count = _list(form, listing, start, missing, bound, *potential, walks, kept, ends, control.stop)
        control.check()
        if count != _NONE:
            return Found(walks, kept, ends[:count], listing.arcs.states)
        room *= 8


@routine
def _admit(form: Form, listing: Listing, kept: _Kept, place: int, value: Array, walk: int) -> bool:
    earlier = kept.walks[place]
    if earlier >= listing.keep:
        return False
    if earlier and listing.rule == NEW_VALUE:
        if not add(form, kept.value, place, value, walk):
            return False
    elif (
        earlier
        and listing.rule == NEW_RANK
        and (tie(rank(form, kept.value, place), rank(form, value, walk), listing.widest_tie))
    ):
        return False
    else:
        copy(form, kept.value, place, value, walk)
    kept.walks[place] += 1
    return True


@routine
def _is_hopeless(form: Form, listing: Listing, kept: _Kept, vertex: int, value: Array, walk: int) -> bool:
    if kept.walks[vertex] >= listing.keep or is_zero(form, value, walk):
        return True
    if listing.keep == 1:
        if kept.offered[vertex] and not rank(form, value, walk) < rank(form, kept.value, vertex):
            return True
        kept.offered[vertex] = True
        copy(form, kept.value, vertex, value, walk)
    return False


@kernel
def _list(
    form: Form, listing: Listing, start: int, missing: Indices, bound: Any, leads_on: Indices, to_come: Floats,
    walks: _Walks, kept: _Kept, ends: Indices, stop: StopFlag,
) -> int:  # fmt: skip
    """Returns how many `ends` it wrote, or _NONE if it ran out of room. Ties go in order of arrival."""
    view, heap, value = listing.arcs, walks.heap, walks.value
    first_end = len(missing) * view.states
    made = size = count = done = ended = 0
    for state in view.initial:
        walks.vertex[made], walks.earlier[made] = start * view.states + state, _NONE
        set_one(form, value, made)
        size = push(heap, size, rank(form, value, made), made)
        made += 1
    current = heap.keys[0]
    while (done < count or size > 0) and ended < len(ends) and not stopped(stop):
        if done == count:
            current, walks.ready[count] = heap.keys[0], heap.items[0]
            size, count = pop(heap, size), count + 1
        if current > bound:
            break
        walk = walks.ready[done]
        done += 1
        if not _admit(form, listing, kept, walks.vertex[walk], value, walk):
            continue
        node, state = divmod(walks.vertex[walk], view.states)
        if view.final[state] and missing[node] and _admit(form, listing, kept, first_end + node, value, walk):
            missing[node] -= 1
            ends[ended] = walk
            ended += 1
        first, last = arcs_of(view, node, state, stop)
        for arc in range(first, last):
            following = first_move(view, state, arc)
            while following >= 0:
                head = view.head[arc] * view.states + following
                following = next_move(view, following, arc)
                if len(leads_on) and not leads_on[head]:
                    continue
                for choice in range(listing.choices):
                    if made == len(walks.vertex):
                        return _NONE
                    multiply(form, value, made, value, walk, listing.weights, arc * listing.choices + choice)
                    if _is_hopeless(form, listing, kept, head, value, made):
                        continue
                    walks.vertex[made], walks.earlier[made] = head, walk
                    walks.move[made, 0], walks.move[made, 1] = view.steps[arc], choice
                    key = (
                        rank(form, value, made) + to_come[head] if len(leads_on) else rank(form, value, made)
                    )
                    if key == current:
                        walks.ready[count] = made
                        count += 1
                    else:
                        size = push(heap, size, key, made)
                    made += 1
    return ended


@kernel
def _trace(earlier: Indices, move: Indices, walk: int, moves: Indices) -> int:
    length = 0
    while earlier[walk] != _NONE:
        if length < len(moves):
            moves[length, 0], moves[length, 1] = move[walk, 0], move[walk, 1]
        length, walk = length + 1, earlier[walk]
    return length
