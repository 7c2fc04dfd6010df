"""The kernels that answer from the factors, for pairs, for tables and from one node to all.

Every walk has one vertex that is latest in the order. It goes up the tree to there, and then down.
"""

from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, StopFlag
from semipath.compiling import kernel, natural, routine, stopped
from semipath.index.factors import Factors
from semipath.index.shortcuts import LEAST_SUPERNODE, NONE, EliminationTree
from semipath.semirings.operations import Form, add, add_product, clear, copy, is_zero, multiply, set_one
from semipath.semirings.rowwise import add_left_multiples


class UpwardSearch(NamedTuple):
    """A search from one end to all its ancestors, whose `values` go by depth. One thread uses it at a time.

    `has_loops` says that it must multiply by each vertex's `loops`, because `links` do not include them.
    """

    links: Array
    loops: Array
    has_loops: bool
    values: Array
    dense: Array
    spare: Array


def upward_searches(form: Form, factors: Factors, height: int) -> tuple[UpwardSearch, UpwardSearch]:
    """From a source, and from a target. The second runs in the opposite form."""
    source, target = ([form.zeros(rows) for rows in (height, height, 1)] for _ in range(2))
    return (
        UpwardSearch(factors.up, factors.loops, False, *source),
        UpwardSearch(factors.down, factors.loops, factors.has_loops, *target),
    )


@routine
def search_up(form: Form, tree: EliminationTree, search: UpwardSearch, vertex: int) -> None:
    values = search.values
    for depth in range(tree.depth[vertex]):
        clear(form, values, depth)
    set_one(form, values, tree.depth[vertex])
    while vertex != NONE:
        depth = tree.depth[vertex]
        if tree.supernode_end[vertex] - vertex >= LEAST_SUPERNODE:
            _search_supernode(form, tree, search, vertex)
            vertex = tree.supernode_end[vertex] - 1
        elif not is_zero(form, values, depth):
            _add_loops(form, search, vertex, values, depth)
            for link in range(tree.first_link[vertex], tree.first_link[vertex + 1]):
                add_product(form, values, tree.link_depth[link], values, depth, search.links, link)
        vertex = tree.parent[vertex]


@routine
def _search_supernode(form: Form, tree: EliminationTree, search: UpwardSearch, lowest: int) -> None:
    """`dense` holds the values at the ends of the lowest vertex's links, then its own."""
    values, dense = search.values, search.dense
    depths = tree.link_depth[tree.first_link[lowest] : tree.first_link[lowest + 1]]
    for place in range(len(depths)):
        copy(form, dense, place, values, depths[place])
    copy(form, dense, len(depths), values, tree.depth[lowest])
    for vertex in range(lowest, tree.supernode_end[lowest]):
        links = search.links[tree.first_link[vertex] : tree.first_link[vertex + 1]]
        if not is_zero(form, dense, len(links)):
            _add_loops(form, search, vertex, dense, len(links))
            add_left_multiples(form, dense, dense, len(links), links)
    for place in range(len(depths)):
        copy(form, values, depths[place], dense, place)
    copy(form, values, tree.depth[lowest], dense, len(depths))


@routine
def _add_loops(form: Form, search: UpwardSearch, vertex: int, values: Array, row: int) -> None:
    if search.has_loops:
        copy(form, search.spare, 0, values, row)
        multiply(form, values, row, search.spare, 0, search.loops, vertex)


@routine
def common_depth(tree: EliminationTree, a: int, b: int) -> int:
    """The depth of the lowest common ancestor, or NONE."""
    while a != b and a != NONE and b != NONE:
        a, b = min(a, b), max(a, b)
        a = b if b < tree.supernode_end[a] else tree.parent[tree.supernode_end[a] - 1]
    return tree.depth[a] if a == b else NONE


@kernel
def pair_values(
    form: Form, opposite: Form, tree: EliminationTree, cycles: Array, place_of: Indices, states: int,
    accepting: Indices, has_empty_walk: bool, from_source: UpwardSearch, from_target: UpwardSearch,
    sources: Indices, targets: Indices, results: Array, stop: StopFlag,
) -> None:  # fmt: skip
    searched = NONE
    for pair in range(len(sources)):
        if stopped(stop):
            return
        start = place_of[sources[pair] * states]
        if start == NONE and has_empty_walk and sources[pair] == targets[pair]:
            set_one(form, results, pair)
        for state in accepting:
            end = place_of[targets[pair] * states + state]
            meeting = NONE if start == NONE or end == NONE else common_depth(tree, start, end)
            if meeting == NONE:
                continue
            if searched != start:
                searched = start
                search_up(form, tree, from_source, searched)
            search_up(opposite, tree, from_target, end)
            if start == end and not has_empty_walk:
                # Under `R+`, a walk that stays below its start must go round a cycle at least once.
                add_product(form, results, pair, cycles, start, from_target.values, meeting)
                meeting -= 1
            for depth in range(meeting + 1):
                add_product(form, results, pair, from_source.values, depth, from_target.values, depth)


@kernel
def sweep(
    form: Form, tree: EliminationTree, rising: UpwardSearch, falling: UpwardSearch, starts: Indices,
    ancestors: Indices, seeds: Array, column_of: Indices, table: Array, stop: StopFlag,
) -> None:  # fmt: skip
    """Searches up from a row of `starts`, then goes down through every vertex, and fills that row of `table`.

    A row has a place for each initial state. `ancestors` and `seeds` have a run for each of those, by depth.
    """
    height, width = len(rising.values), len(table) // len(starts)
    above, links, depths = falling.values, falling.links, tree.link_depth
    for row in range(len(starts)):
        for slot in range(len(ancestors)):
            ancestors[slot] = NONE
        for state in range(starts.shape[1]):
            vertex = starts[row, state]
            if vertex != NONE:
                search_up(form, tree, rising, vertex)
            while vertex != NONE:
                slot = state * height + tree.depth[vertex]
                copy(form, seeds, slot, rising.values, tree.depth[vertex])
                ancestors[slot], vertex = vertex, tree.parent[vertex]
        # From the last vertex to the first, `above` holds the values of the ancestors of the one in hand.
        for vertex in range(len(column_of) - 1, -1, -1):
            if stopped(stop):
                return
            slot = depth = natural(tree.depth[vertex])
            clear(form, above, depth)
            while slot < len(ancestors):
                if ancestors[slot] == vertex:
                    add(form, above, depth, seeds, slot)
                slot += height
            for link in range(np.uint64(tree.first_link[vertex]), np.uint64(tree.first_link[vertex + 1])):
                add_product(form, above, depth, above, depths[link], links, link)
            _add_loops(form, falling, vertex, above, depth)
            if column_of[vertex] != NONE:
                add(form, table, natural(row * width + column_of[vertex]), above, depth)


@kernel
def search_up_from_all(
    form: Form,
    tree: EliminationTree,
    search: UpwardSearch,
    places: Indices,
    by_depth: Array,
    shared: Indices,
    stop: StopFlag,
) -> None:
    """The first half of a table, for its targets' ascending `places`.

    `by_depth` gets a run of values for each depth, and `shared` the depth at which each place meets the one before.
    """
    for end in range(len(places)):
        if stopped(stop):
            return
        search_up(form, tree, search, places[end])
        for depth in range(tree.depth[places[end]] + 1):
            copy(form, by_depth, depth * len(places) + end, search.values, depth)
        shared[end] = common_depth(tree, places[end - 1], places[end]) if end else NONE


@kernel
def multiply_out(
    form: Form, tree: EliminationTree, search: UpwardSearch, starts: Indices, afters: Array, places: Indices,
    by_depth: Array, shared: Indices, table: Array, stop: StopFlag,
) -> None:  # fmt: skip
    """The second half: a row of `table` for each start. `afters` says where each would be sorted into `places`.

    The places below one ancestor are a run, so each ancestor costs one pass over neighbouring values.
    """
    count = len(places)
    for row in range(len(starts)):
        if stopped(stop):
            return
        start, low, high = starts[row], afters[row], afters[row]
        search_up(form, tree, search, start)
        before = common_depth(tree, start, places[low - 1]) if low else NONE
        after = common_depth(tree, start, places[high]) if high < count else NONE
        for depth in range(max(before, after), -1, -1):
            while before >= depth:
                low -= 1
                before = min(before, shared[low])
            while after >= depth:
                high += 1
                after = min(after, shared[high]) if high < count else NONE
            own, others = row * count, depth * count
            add_left_multiples(
                form,
                table[own + low : own + high],
                search.values,
                depth,
                by_depth[others + low : others + high],
            )
