"""An index's answers for many pairs at once, where ends share their climbs."""

import numpy as np

from semipath.arrays import Array, Indices, StopFlag
from semipath.compiling import kernel, natural, stopped
from semipath.index.queries import Side, climb, common_depth
from semipath.index.skeleton import NONE, Tree
from semipath.semirings.operations import Form, add_product, clear, copy
from semipath.semirings.rowwise import add_left_multiples


@kernel
def climb_all(
    form: Form, tree: Tree, side: Side, places: Indices, by_depth: Array, shared: Indices, stop: StopFlag
) -> None:
    """The places ascend. `by_depth` gets a run of values for each depth, and `shared` where each meets the last."""
    for end in range(len(places)):
        if stopped(stop):
            return
        climb(form, tree, side, places[end])
        for depth in range(tree.depth[places[end]] + 1):
            copy(form, by_depth, depth * len(places) + end, side.values, depth)
        shared[end] = common_depth(tree, places[end - 1], places[end]) if end else NONE


@kernel
def multiply_out(
    form: Form, tree: Tree, side: Side, starts: Indices, afters: Array, places: Indices, by_depth: Array,
    shared: Indices, table: Array, stop: StopFlag,
) -> None:  # fmt: skip
    """A row of `table` for each start, which would stand at its one of `afters` among the places.

    The places below one ancestor are a run, so each ancestor costs one pass over neighbouring values.
    """
    count = len(places)
    for row in range(len(starts)):
        if stopped(stop):
            return
        start, low, high = starts[row], afters[row], afters[row]
        climb(form, tree, side, start)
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
                side.values,
                depth,
                by_depth[others + low : others + high],
            )


@kernel
def sweep(
    form: Form, tree: Tree, rising: Side, falling: Side, start: int, node_at: Indices, ancestor_at: Indices,
    values: Array, stop: StopFlag,
) -> None:  # fmt: skip
    """From the place `start` to every node, where each has one place and loops add nothing."""
    climb(form, tree, rising, start)
    while start != NONE:
        ancestor_at[tree.depth[start]], start = start, tree.parent[start]
    above, links, depths = falling.values, falling.links, tree.link_depth
    for place in range(len(node_at) - 1, -1, -1):
        if stopped(stop):
            return
        depth = natural(tree.depth[place])
        if ancestor_at[depth] == place:
            copy(form, above, depth, rising.values, depth)
        else:
            clear(form, above, depth)
        for link in range(np.uint64(tree.first_link[place]), np.uint64(tree.first_link[place + 1])):
            add_product(form, above, depth, above, depths[link], links, link)
        copy(form, values, natural(node_at[place]), above, depth)
