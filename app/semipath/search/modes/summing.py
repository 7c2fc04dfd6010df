"""Sums the values of all allowed paths, in any form, by going through them depth first.

On a maze, paths are summed where they enter a layer, and go on from there as one. So only what happens inside
a group of cycles is listed. On a lazy view there are no layers, and each vertex is opened once.
"""

from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Mask, StopFlag
from semipath.compiling import kernel, routine, stopped
from semipath.product.view import OPENER, View, first_move, next_move, node_and_state, open_at
from semipath.search.heap import Heap, pop, push
from semipath.search.modes.budget import DONE, NO_ROOM, OVER_BUDGET
from semipath.search.modes.guard import Guard, begin, may_take, toggle
from semipath.search.problem import Rows
from semipath.semirings.operations import (
    Form,
    add,
    add_product,
    clear,
    copy,
    is_zero,
    multiply,
    rank,
    set_one,
)

OUTCOME, TRIED, ALLOWED, STORED, OPENINGS = range(5)
"""The places in `Walker.counts`. Each arc that a lazy view stores allows `STEPS_AN_ARC` more steps."""

STEPS_AN_ARC = 32
FRAME = 5
_SPARSE_SHARE = 16
# Numba makes a float of a variable that is given both signed and unsigned numbers.
_signed: Any = np.int64
_unsigned: Any = np.uint32


class Sums(NamedTuple):
    """Scratch space that is handed back clean. `span` has where an opened vertex's arcs are, counted from 1."""

    total: Array
    is_met: Mask
    met: Indices
    span: Indices
    opened: Indices


def new_sums(form: Form, nodes: int, vertices: int) -> Sums:
    met, opened = np.empty(nodes, np.int32), np.empty(vertices, np.int32)
    return Sums(form.zeros(nodes), np.zeros(nodes, np.bool_), met, np.zeros((vertices, 2), np.int32), opened)


class Walker(NamedTuple):
    """Nodes from `first_end` on are rows. `waiting` has the others that paths have left a layer for, by `level`."""

    level: Array
    leaves: Mask
    first_end: int
    waiting: Heap
    moves_on: Mask
    room: int
    is_bounded: bool
    frames: Array
    values: Array
    counts: Array


@kernel
def sum_paths(
    form: Form, view: View, walker: Walker, sums: Sums, guard: Guard, starts: Indices, origins: Indices,
    bound: Any, rows: Rows, stop: StopFlag,
) -> tuple[int, int, bool]:  # fmt: skip
    """Until `rows` might overflow. Returns the starts done, the rows written, and whether those are sorted."""
    done, written, in_order = 0, 0, True
    ends = len(sums.met) - walker.first_end
    while done < len(starts) and written + ends <= len(rows.sources):
        begin(guard, origins[done], True)
        met = size = seeded = 0
        while seeded < len(view.initial) or size:
            if seeded < len(view.initial):
                root = _signed(starts[done]) * view.states + view.initial[seeded]
                set_one(form, walker.values, 0)
                if view.final[view.initial[seeded]]:
                    add(form, sums.total, starts[done], walker.values, 0)
                    met, size = _meet(walker, sums, starts[done], met, size)
                seeded += 1
            else:
                root = _signed(walker.waiting.items[0])
                size = pop(walker.waiting, size)
                copy(form, walker.values, 0, sums.total, root)
                clear(form, sums.total, root)
                sums.is_met[root] = False
            met, size = _sum_from(form, view, walker, sums, guard, root, met, size, bound, stop)
            if walker.counts[OUTCOME] != DONE or stopped(stop):
                return done, written, in_order
        is_sparse = met * _SPARSE_SHARE < ends
        in_order &= met <= 1 or not is_sparse
        for place in range(met if is_sparse else ends):
            node = sums.met[place] if is_sparse else walker.first_end + place
            if sums.is_met[node]:
                rows.sources[written], rows.targets[written] = origins[done], node
                copy(form, rows.values, written, sums.total, node)
                written += not is_zero(form, sums.total, node)
                clear(form, sums.total, node)
                sums.is_met[node] = False
        done += 1
    return done, written, in_order


@routine
def _meet(walker: Walker, sums: Sums, node: Any, met: int, size: int) -> tuple[int, int]:
    if sums.is_met[node]:
        return met, size
    sums.is_met[node] = True
    if node < walker.first_end:
        return met, push(walker.waiting, size, walker.level[node], node)
    sums.met[met] = node
    return met + 1, size


@routine
def _arcs(view: View, walker: Walker, sums: Sums, vertex: Any, stop: StopFlag) -> tuple[Any, Any]:
    """The first arc, and one past the last. It notes when the walker has to give up."""
    counts, first, last = walker.counts, _signed(0), _signed(0)
    if not view.opening[OPENER]:
        first, last = _signed(view.first_arc[vertex]), _signed(view.first_arc[vertex + 1])
    elif sums.span[vertex, 0]:
        first, last = _signed(sums.span[vertex, 0]) - 1, _signed(sums.span[vertex, 1]) - 1
    elif counts[STORED] > walker.room:
        counts[OUTCOME] = OVER_BUDGET
    else:
        node, state = node_and_state(view, vertex)
        first = counts[STORED]
        last = first + open_at(view, node, state, first, stop)
        sums.span[vertex, 0], sums.span[vertex, 1], sums.opened[counts[OPENINGS]] = (
            first + 1,
            last + 1,
            vertex,
        )
        counts[STORED], counts[OPENINGS] = last, counts[OPENINGS] + 1
    counts[TRIED] += last - first + 1
    if counts[TRIED] > counts[ALLOWED] + STEPS_AN_ARC * counts[STORED] or stopped(stop):
        counts[OUTCOME] = OVER_BUDGET
    return first, last


@routine
def _sum_from(
    form: Form, view: View, walker: Walker, sums: Sums, guard: Guard, root: Any, met: int, size: int, bound: Any,
    stop: StopFlag,
) -> tuple[int, int]:  # fmt: skip
    """Follows every path from `root`, whose value is the first of the walker's, until it ends or leaves."""
    frames, values, weights, has_layers = walker.frames, walker.values, view.weights, len(walker.leaves) > 0
    depth, state, sibling = 0, _signed(node_and_state(view, root)[1]), _signed(-1)
    arc, last = _arcs(view, walker, sums, root, stop)
    while arc < last or depth:
        if arc == last:
            depth -= 1
            arc, last, state, sibling = frames[depth, 0], frames[depth, 1], frames[depth, 2], frames[depth, 3]
            toggle(guard, frames[depth, 4])
            continue
        here = _unsigned(arc)
        following = _signed(first_move(view, state, here)) if sibling < 0 else sibling
        sibling = _signed(next_move(view, following, here)) if following >= 0 else following
        arc += sibling < 0
        step, node = _signed(view.steps[here]), view.head[here]
        if following < 0 or is_zero(form, weights, here) or not may_take(guard, step):
            continue
        leaves = has_layers and walker.leaves[here]
        if leaves or view.final[following]:
            add_product(form, sums.total, node, values, depth, weights, here)
            met, size = _meet(walker, sums, node, met, size)
        if leaves or not walker.moves_on[following]:
            continue
        multiply(form, values, depth + 1, values, depth, weights, here)
        if walker.is_bounded and rank(form, values, depth + 1) > bound:
            continue
        frames[depth, 0], frames[depth, 1], frames[depth, 2], frames[depth, 3] = arc, last, state, sibling
        frames[depth, 4] = step
        toggle(guard, step)
        depth, state, sibling = depth + 1, following, _signed(-1)
        arc, last = _arcs(view, walker, sums, _signed(node) * view.states + following, stop)
        if depth == len(frames):
            walker.counts[OUTCOME] = NO_ROOM
        if walker.counts[OUTCOME] != DONE:
            break
    return met, size
