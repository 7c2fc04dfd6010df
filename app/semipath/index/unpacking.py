"""Turns the index's best route back into arcs, for semirings that have one best walk."""

import numpy as np

from semipath.arrays import Array, Indices, StopFlag
from semipath.compiling import kernel, routine
from semipath.control import Control
from semipath.index.factors import Factors
from semipath.index.queries import Side, climb, common_depth, side_rows, sides
from semipath.index.skeleton import NONE, Skeleton, Tree, find_link
from semipath.product.view import View, arcs_of, first_move
from semipath.product.weighted import Weighted
from semipath.semirings.operations import Form, multiply, rank


def unpack(
    weighted: Weighted, skeleton: Skeleton, factors: Factors, start: int, ends: Indices, control: Control
) -> Indices | None:
    """The steps of a best walk between vertices of the tree. None if ties make it longer than the tree has vertices."""
    form = weighted.coding.form
    both = sides(factors, side_rows(form, skeleton.height))
    route = np.empty(4 * skeleton.height, np.int32)
    stops = _best_route(form, form.opposite(), skeleton.tree, *both, start, ends, route)
    steps = np.empty(len(skeleton.vertex_at), np.int32)
    graph = weighted.view(False, control), skeleton.vertex_at
    count = _expand(form, skeleton.tree, factors, *graph, route, stops, form.zeros(1), steps, control.stop)
    control.check()
    return steps[:count].copy() if count != NONE else None


@kernel
def _best_route(
    form: Form, opposite: Form, tree: Tree, source_side: Side, target_side: Side, start: int, ends: Indices,
    route: Indices,
) -> int:  # fmt: skip
    """Lists the route's vertices from the target to the source; consecutive ones share a link."""
    climb(form, tree, source_side, start)
    best_end, best_depth, best_rank = NONE, NONE, rank(form, source_side.spare, 0)
    for end in ends:
        if end != NONE:
            climb(opposite, tree, target_side, end)
            for depth in range(common_depth(tree, start, end) + 1):
                multiply(form, source_side.spare, 0, source_side.values, depth, target_side.values, depth)
                if rank(form, source_side.spare, 0) < best_rank:
                    best_end, best_depth, best_rank = end, depth, rank(form, source_side.spare, 0)
    if best_end == NONE:
        return 0
    climb(opposite, tree, target_side, best_end)
    falling = _retrace(opposite, tree, target_side, best_end, best_depth, route)
    for place in range(falling // 2):
        route[place], route[falling - 1 - place] = route[falling - 1 - place], route[place]
    return falling - 1 + _retrace(form, tree, source_side, start, best_depth, route[falling - 1 :])


@routine
def _retrace(form: Form, tree: Tree, side: Side, origin: int, depth: int, route: Indices) -> int:
    """Lists the vertices by which the climb from `origin` got its value at `depth`, from there down."""
    route[0] = origin
    while tree.depth[route[0]] > depth:
        route[0] = tree.parent[route[0]]
    count = 1
    while route[count - 1] != origin:
        depth, vertex = tree.depth[route[count - 1]], origin
        while tree.depth[vertex] > depth + 1:
            link = find_link(tree, vertex, depth)
            if link != NONE:
                multiply(form, side.spare, 0, side.values, tree.depth[vertex], side.links, link)
                if rank(form, side.spare, 0) == rank(form, side.values, depth):
                    break
            vertex = tree.parent[vertex]
        route[count] = vertex
        count += 1
    return count


@kernel
def _expand(
    form: Form, tree: Tree, factors: Factors, view: View, vertex_at: Indices, route: Indices,
    stops: int, spare: Array, steps: Indices, stop: StopFlag,
) -> int:  # fmt: skip
    """`route` is a stack with the next vertex on top. A link is an arc, or splits at an earlier vertex."""
    count = 0 if stops else NONE
    while stops > 1:
        tail, head = route[stops - 1], route[stops - 2]
        if tail < head:
            wanted = rank(form, factors.up, find_link(tree, tail, tree.depth[head]))
        else:
            wanted = rank(form, factors.down, find_link(tree, head, tree.depth[tail]))
        node, state = divmod(vertex_at[tail], view.states)
        found = NONE
        first, last = arcs_of(view, node, state, stop)
        for arc in range(first, last):
            following = first_move(view, state, arc)
            arrives = following >= 0 and view.head[arc] * view.states + following == vertex_at[head]
            if arrives and rank(form, view.weights, arc) == wanted:
                found = int(view.steps[arc])
        if count == len(steps) or stops == len(route):
            return NONE
        if found != NONE:
            steps[count] = found
            count, stops = count + 1, stops - 1
            continue
        earlier = min(tail, head)
        for place in range(tree.first_lower[earlier + 1] - 1, tree.first_lower[earlier] - 1, -1):
            middle = tree.lower[place]
            into, out_of = (
                find_link(tree, middle, tree.depth[tail]),
                find_link(tree, middle, tree.depth[head]),
            )
            if into != NONE and out_of != NONE:
                multiply(form, spare, 0, factors.down, into, factors.up, out_of)
                if rank(form, spare, 0) == wanted:
                    found = middle
                    break
        if found == NONE:
            return NONE
        route[stops - 1], route[stops] = found, tail
        stops += 1
    return count
