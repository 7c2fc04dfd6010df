"""Answers from the factors. Every walk has one latest vertex: it climbs the tree to there, then descends."""

from typing import NamedTuple

from semipath.arrays import Array, Indices, StopFlag
from semipath.compiling import kernel, routine, stopped
from semipath.index.factors import Factors
from semipath.index.skeleton import LEAST_BAND, NONE, Tree
from semipath.search.tasks import Findings, Task, record
from semipath.semirings.operations import Form, add, add_product, clear, copy, is_zero, multiply, set_one
from semipath.semirings.rowwise import add_left_multiples


class Side(NamedTuple):
    """One end's climb. `values` is by depth; `has_loops` says whether `links` still lack the vertices' loops."""

    links: Array
    loops: Array
    has_loops: bool
    values: Array
    dense: Array
    spare: Array


def side_rows(form: Form, height: int) -> tuple[Array, ...]:
    return tuple(form.zeros(rows) for rows in (height, height, 1) * 2)


def sides(factors: Factors, rows: tuple[Array, ...]) -> tuple[Side, Side]:
    """From a source, and from a target. The second climbs in the opposite form."""
    return (
        Side(factors.up, factors.loops, False, *rows[:3]),
        Side(factors.down, factors.loops, factors.has_loops, *rows[3:]),
    )


@routine
def climb(form: Form, tree: Tree, side: Side, vertex: int) -> None:
    values = side.values
    for depth in range(tree.depth[vertex]):
        clear(form, values, depth)
    set_one(form, values, tree.depth[vertex])
    while vertex != NONE:
        depth = tree.depth[vertex]
        if tree.band_end[vertex] - vertex >= LEAST_BAND:
            _climb_band(form, tree, side, vertex)
            vertex = tree.band_end[vertex] - 1
        elif not is_zero(form, values, depth):
            _add_loops(form, side, vertex, values, depth)
            for link in range(tree.first_link[vertex], tree.first_link[vertex + 1]):
                add_product(form, values, tree.link_depth[link], values, depth, side.links, link)
        vertex = tree.parent[vertex]


@routine
def _climb_band(form: Form, tree: Tree, side: Side, lowest: int) -> None:
    """`dense` holds the values at the ends of the lowest vertex's links, then its own."""
    values, dense = side.values, side.dense
    depths = tree.link_depth[tree.first_link[lowest] : tree.first_link[lowest + 1]]
    for place in range(len(depths)):
        copy(form, dense, place, values, depths[place])
    copy(form, dense, len(depths), values, tree.depth[lowest])
    for vertex in range(lowest, tree.band_end[lowest]):
        links = side.links[tree.first_link[vertex] : tree.first_link[vertex + 1]]
        if not is_zero(form, dense, len(links)):
            _add_loops(form, side, vertex, dense, len(links))
            add_left_multiples(form, dense, dense, len(links), links)
    for place in range(len(depths)):
        copy(form, values, depths[place], dense, place)
    copy(form, values, tree.depth[lowest], dense, len(depths))


@routine
def _add_loops(form: Form, side: Side, vertex: int, values: Array, row: int) -> None:
    if side.has_loops:
        copy(form, side.spare, 0, values, row)
        multiply(form, values, row, side.spare, 0, side.loops, vertex)


@routine
def common_depth(tree: Tree, a: int, b: int) -> int:
    """The depth of the lowest common ancestor, or NONE."""
    while a != b and a != NONE and b != NONE:
        a, b = min(a, b), max(a, b)
        a = b if b < tree.band_end[a] else tree.parent[tree.band_end[a] - 1]
    return tree.depth[a] if a == b else NONE


@kernel
def pair_values(
    form: Form, opposite: Form, tree: Tree, source_side: Side, target_side: Side, place_of: Indices, states: int,
    accepting: Indices, sources: Indices, targets: Indices, results: Array, stop: StopFlag,
) -> None:  # fmt: skip
    climbed = NONE
    for pair in range(len(sources)):
        if stopped(stop):
            return
        start = place_of[sources[pair] * states]
        for state in accepting:
            end = place_of[targets[pair] * states + state]
            meeting = NONE if start == NONE or end == NONE else common_depth(tree, start, end)
            if meeting == NONE:
                continue
            if climbed != start:
                climbed = start
                climb(form, tree, source_side, climbed)
            climb(opposite, tree, target_side, end)
            for depth in range(meeting + 1):
                add_product(form, results, pair, source_side.values, depth, target_side.values, depth)


class Sweep(NamedTuple):
    """A search that climbs from one start, then descends to every vertex. `climbed` is by vertex, and zero."""

    tree: Tree
    rising: Side
    falling: Side
    place_of: Indices
    vertex_at: Indices
    climbed: Array

    def run(self, form: Form, task: Task, findings: Findings) -> int:
        tree, rising, falling, place_of, vertex_at, climbed = self
        reached = 0
        for state in task.arcs.initial:
            vertex = place_of[task.start * task.arcs.states + state]
            if vertex != NONE:
                climb(form, tree, rising, vertex)
            while vertex != NONE:
                add(form, climbed, vertex, rising.values, tree.depth[vertex])
                vertex = tree.parent[vertex]
        # From the last vertex to the first, `falling.values` holds the ancestors of the one in hand.
        for vertex in range(len(vertex_at) - 1, -1, -1):
            if stopped(task.stop):
                break
            depth = tree.depth[vertex]
            copy(form, falling.values, depth, climbed, vertex)
            clear(form, climbed, vertex)
            for link in range(tree.first_link[vertex], tree.first_link[vertex + 1]):
                add_product(
                    form, falling.values, depth, falling.values, tree.link_depth[link], falling.links, link
                )
            _add_loops(form, falling, vertex, falling.values, depth)
            node, state = divmod(vertex_at[vertex], task.arcs.states)
            if task.arcs.final[state]:
                reached = record(form, task, findings, reached, node, falling.values, depth)
        return reached
