"""Dijkstra's algorithm for a pair, from both ends at once."""

from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, StopFlag
from semipath.compiling import kernel, routine, stopped
from semipath.product.view import View, arcs_of, degree, first_move, next_move, node_and_state, prefetch_arcs
from semipath.search.heap import Heap, drop_stale, new_heap, pop, push
from semipath.semirings.operations import Form, add_product, clear, is_zero, multiply, rank, set_one

BYTES_A_VERTEX = 36
NONE = -1
_COUNT, _DONE, _SIZE, _ROUND_END = range(4)


class Frontier(NamedTuple):
    """`ready` lists vertices whose value is final, by rank. `trail` has the vertex and the step that led to each.

    `marks` says how many are ready, how many of those are done, the heap's size, and where the round ends.
    """

    best: Array
    ready: Indices
    heap: Heap
    trail: Indices
    marks: Array


def new_sides(form: Form, vertices: int) -> tuple[Frontier, Frontier, Array]:
    """The scratch space of both sides, and two spare rows."""

    def side() -> Frontier:
        lists = np.empty(vertices, np.int32), new_heap(form, 2 * vertices), np.empty((vertices, 2), np.int32)
        return Frontier(form.zeros(vertices), *lists, np.zeros(4, np.int64))

    return side(), side(), form.zeros(2)


@kernel
def meet(
    form: Form, opposite: Form, ahead: View, behind: View, source_side: Frontier, target_side: Frontier, spare: Array,
    best_step: Array, bound: Any, sources: Indices, targets: Indices, results: Array, stop: StopFlag,
) -> int:  # fmt: skip
    """Leaves a best walk of the last pair in the source side's heap items, and returns its length, or NONE.

    A walk that neither side has seen goes from one side's front to the other's by one step or more. So once
    those fronts, with the `best_step` between them, are no better than the best meeting, that is the answer.
    """
    meeting = NONE
    for pair in range(len(sources)):
        _begin(form, ahead, source_side, sources[pair])
        _begin(form, behind, target_side, targets[pair])
        meeting = NONE
        if sources[pair] == targets[pair] and ahead.final[0]:
            set_one(form, results, pair)
            meeting = sources[pair] * ahead.states
        forward = True
        while not stopped(stop):
            near, far = _front(form, source_side), _front(form, target_side)
            if near == NONE or far == NONE:
                break
            multiply(form, spare, 0, source_side.best, near, best_step, 0)
            multiply(form, spare, 1, spare, 0, target_side.best, far)
            floor = rank(form, spare, 1)
            if not floor < rank(form, results, pair) or floor > bound:
                break
            marks = source_side.marks if forward else target_side.marks
            if marks[_DONE] >= marks[_ROUND_END]:
                forward = _load(ahead, source_side, near) <= _load(behind, target_side, far)
                marks = source_side.marks if forward else target_side.marks
                marks[_ROUND_END] = marks[_COUNT]
            own, other = (source_side, target_side) if forward else (target_side, source_side)
            view, way = (ahead, form) if forward else (behind, opposite)
            met = _scan(way, view, own, other.best, floor, results, pair, stop)
            meeting = meeting if met == NONE else met
        _end(form, source_side)
        _end(form, target_side)
    return NONE if meeting == NONE else _trace(source_side, target_side, meeting)


@routine
def _begin(form: Form, view: View, side: Frontier, node: int) -> None:
    for place in range(len(view.initial)):
        vertex = side.ready[place] = node * view.states + view.initial[place]
        side.trail[vertex, 0] = NONE
        set_one(form, side.best, vertex)
    side.marks[_COUNT] = len(view.initial)
    side.marks[_DONE] = side.marks[_SIZE] = side.marks[_ROUND_END] = 0


@routine
def _front(form: Form, side: Frontier) -> int:
    """The side's next vertex. A round is the vertices that tie, so with equal costs a side goes level by level."""
    best, ready, heap, _, marks = side
    while marks[_DONE] == marks[_COUNT]:
        if not marks[_SIZE] or marks[_COUNT] == len(ready):
            return NONE
        key, vertex = heap.keys[0], heap.items[0]
        marks[_SIZE] = pop(heap, marks[_SIZE])
        if key == rank(form, best, vertex):
            if key == rank(form, best, ready[marks[_COUNT] - 1]):
                marks[_ROUND_END] = marks[_COUNT] + 1
            ready[marks[_COUNT]] = vertex
            marks[_COUNT] += 1
    return ready[marks[_DONE]]  # type: ignore[no-any-return]


@routine
def _load(view: View, side: Frontier, front: int) -> int:
    """The work that waits on this side. The front's arcs count too, so that a hub is opened last."""
    waiting: int = side.marks[_SIZE] + side.marks[_COUNT] - side.marks[_DONE]
    return waiting + degree(view, node_and_state(view, front)[0])


@routine
def _scan(
    form: Form,
    view: View,
    side: Frontier,
    others: Array,
    floor: Any,
    results: Array,
    pair: int,
    stop: StopFlag,
) -> int:
    """Passes the front's value on. Returns where that met the other side better than before, or NONE."""
    best, ready, heap, trail, marks = side
    vertex, count, size, met = ready[marks[_DONE]], marks[_COUNT], marks[_SIZE], NONE
    marks[_DONE] += 1
    node, state = node_and_state(view, vertex)
    current = rank(form, best, vertex)
    first, last = arcs_of(view, node, state, stop)
    for arc in range(first, last):
        following = first_move(view, state, arc)
        while following >= 0:
            head = view.head[arc] * view.states + following
            if add_product(form, best, head, best, vertex, view.weights, arc):
                prefetch_arcs(view, view.head[arc])
                trail[head, 0], trail[head, 1] = vertex, view.steps[arc]
                key = rank(form, best, head)
                if key == current and count < len(ready):
                    ready[count] = head
                    count += 1
                else:
                    size = size if size < len(heap.items) else drop_stale(form, best, heap, size)
                    size = push(heap, size, key, head)
                if not is_zero(form, others, head) and add_product(
                    form, results, pair, best, head, others, head
                ):
                    met = head
            following = next_move(view, following, arc)
        if met != NONE and not floor < rank(form, results, pair):
            break
    marks[_COUNT], marks[_SIZE] = count, size
    return met


@routine
def _end(form: Form, side: Frontier) -> None:
    for place in range(side.marks[_COUNT]):
        clear(form, side.best, side.ready[place])
    for place in range(side.marks[_SIZE]):
        clear(form, side.best, side.heap.items[place])


@routine
def _trace(source_side: Frontier, target_side: Frontier, meeting: int) -> int:
    walk, length, vertex = source_side.heap.items, 0, meeting
    while source_side.trail[vertex, 0] != NONE and length < len(walk):
        walk[length], vertex = source_side.trail[vertex, 1], source_side.trail[vertex, 0]
        length += 1
    for place in range(length // 2):
        walk[place], walk[length - 1 - place] = walk[length - 1 - place], walk[place]
    vertex = meeting
    while target_side.trail[vertex, 0] != NONE and length < len(walk):
        walk[length], vertex = target_side.trail[vertex, 1], target_side.trail[vertex, 0]
        length += 1
    return length if length < len(walk) else NONE
