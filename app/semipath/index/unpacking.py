"""Turns the index's best route back into arcs, for semirings that have one best walk."""

import numpy as np

from semipath.arrays import Array, Indices, StopFlag
from semipath.compiling import kernel, routine
from semipath.control import Control
from semipath.index.factors import Factors
from semipath.index.queries import UpwardSearch, common_depth, search_up, upward_searches
from semipath.index.shortcuts import NONE, EliminationTree, ShortcutGraph, find_link
from semipath.product.view import View, arcs_of, first_move
from semipath.product.weighted import Weighted
from semipath.semirings.operations import Form, copy, multiply, rank


def unpack(
    weighted: Weighted, shortcuts: ShortcutGraph, factors: Factors, source: int, target: int, control: Control
) -> Indices | None:
    """The steps of a best walk. None if the source has no arc, or ties make the walk longer than the tree is large."""
    form, tree, states = weighted.coding.form, shortcuts.tree, shortcuts.automaton.states
    start = shortcuts.place_of.item(source * states)
    if start == NONE:
        return None
    ends = shortcuts.place_of[target * states + shortcuts.automaton.tables(True).initial]
    has_empty_walk, route = (
        weighted.product.automaton.accepting.item(0),
        np.empty(4 * shortcuts.height, np.int32),
    )
    both = upward_searches(form, factors, shortcuts.height)
    stops = _best_route(
        form, form.opposite(), tree, factors.cycles, has_empty_walk, *both, start, ends, route
    )
    steps = np.empty(len(shortcuts.vertex_at), np.int32)
    graph = weighted.view(False, control), shortcuts.vertex_at, states
    count = _expand(form, tree, factors, *graph, route, stops, form.zeros(1), steps, control.stop)
    control.check()
    return steps[:count].copy() if count != NONE else None


@kernel
def _best_route(
    form: Form, opposite: Form, tree: EliminationTree, cycles: Array, has_empty_walk: bool,
    from_source: UpwardSearch, from_target: UpwardSearch, start: int, ends: Indices, route: Indices,
) -> int:  # fmt: skip
    """Lists the route's vertices from the target to the source. Consecutive ones share a link, or are a cycle."""
    search_up(form, tree, from_source, start)
    best_end, best_depth, best_rank = NONE, NONE, rank(form, from_source.spare, 0)
    for end in ends:
        if end != NONE:
            search_up(opposite, tree, from_target, end)
            for depth in range(common_depth(tree, start, end) + 1):
                multiply(form, from_source.spare, 0, from_source.values, depth, from_target.values, depth)
                if end == start and depth == tree.depth[start] and not has_empty_walk:
                    copy(form, from_source.spare, 0, cycles, start)
                if rank(form, from_source.spare, 0) < best_rank:
                    best_end, best_depth, best_rank = end, depth, rank(form, from_source.spare, 0)
    if best_end == NONE:
        return 0
    if best_end == start and best_depth == tree.depth[start] and not has_empty_walk:
        route[0] = route[1] = start
        return 2
    search_up(opposite, tree, from_target, best_end)
    falling = _retrace(opposite, tree, from_target, best_end, best_depth, route)
    for place in range(falling // 2):
        route[place], route[falling - 1 - place] = route[falling - 1 - place], route[place]
    return falling - 1 + _retrace(form, tree, from_source, start, best_depth, route[falling - 1 :])


@routine
def _retrace(
    form: Form, tree: EliminationTree, search: UpwardSearch, origin: int, depth: int, route: Indices
) -> int:
    """Lists the vertices by which the search from `origin` got its value at `depth`, from there down."""
    route[0] = origin
    while tree.depth[route[0]] > depth:
        route[0] = tree.parent[route[0]]
    count = 1
    while route[count - 1] != origin:
        depth, vertex = tree.depth[route[count - 1]], origin
        while tree.depth[vertex] > depth + 1:
            link = find_link(tree, vertex, depth)
            if link != NONE:
                multiply(form, search.spare, 0, search.values, tree.depth[vertex], search.links, link)
                if rank(form, search.spare, 0) == rank(form, search.values, depth):
                    break
            vertex = tree.parent[vertex]
        route[count] = vertex
        count += 1
    return count


@kernel
def _expand(
    form: Form, tree: EliminationTree, factors: Factors, view: View, vertex_at: Indices, states: int, route: Indices,
    stops: int, spare: Array, steps: Indices, stop: StopFlag,
) -> int:  # fmt: skip
    """`route` is a stack with the next vertex on top. A link is an arc, or splits at an earlier vertex."""
    count = 0 if stops else NONE
    while stops > 1:
        tail, head = route[stops - 1], route[stops - 2]
        if tail == head:
            wanted = rank(form, factors.cycles, tail)
        elif tail < head:
            wanted = rank(form, factors.up, find_link(tree, tail, tree.depth[head]))
        else:
            wanted = rank(form, factors.down, find_link(tree, head, tree.depth[tail]))
        node, state = divmod(vertex_at[tail], states)
        found = NONE
        first, last = arcs_of(view, node, state, stop)
        for arc in range(first, last):
            following = first_move(view, state, arc)
            arrives = following >= 0 and view.head[arc] * states + following % states == vertex_at[head]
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
