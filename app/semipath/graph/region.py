"""The useful part of a product, written out: what lies on a matching walk from a source to a target.

A cycle elsewhere, or behind an edge of value zero, changes no answer.
"""

from functools import cached_property

import numpy as np

from semipath.arrays import Array, Indices, Mask, StopFlag
from semipath.compiling import kernel, stopped
from semipath.control import Control
from semipath.graph.product import Direction, Product, first_move, group_by, next_move

_UNSEEN, _REACHED, _USEFUL = 0, 1, 2
_BYTES_AN_ARC = 32


class Region:
    """Its vertices are numbered from 0; `vertices` has each one's number in the product, ascending.

    Its arcs are sorted by `tail`, and `arc` has each one's number in the product's forward view.
    Building it costs what can be reached from the sources, not the graph's size.
    """

    def __init__(
        self,
        product: Product,
        control: Control,
        sources: Indices | None = None,
        targets: Indices | None = None,
        open_edges: Mask | None = None,
    ) -> None:
        self.product = product
        if open_edges is None:
            open_edges = np.ones(len(product.edges), np.bool_)
        marks = np.zeros(product.vertex_count, np.uint8)
        self.vertices = _useful_vertices(product, sources, targets, open_edges, marks, control)
        local = np.empty(product.vertex_count, np.int32)
        local[self.vertices] = np.arange(len(self.vertices), dtype=np.int32)
        walk = (product.forward, open_edges, self.vertices, marks, local)
        count = _list_arcs(*walk, np.empty((3, 0), np.int32))
        what = "The memory for the product's arcs"
        control.limits.check("work_bytes", count * _BYTES_AN_ARC, what, "Simplify the pattern")
        arcs = np.empty((3, count), np.int32)
        _list_arcs(*walk, arcs)
        self.tail, self.head, self.arc = arcs

    def __len__(self) -> int:
        return len(self.vertices)

    @property
    def steps(self) -> Indices:
        return self.product.forward.steps[self.arc]

    @cached_property
    def first_arc(self) -> Array:
        return np.searchsorted(self.tail, np.arange(len(self) + 1, dtype=np.int32))

    @cached_property
    def topological_order(self) -> Indices:
        """The vertices that no cycle leads to, each after all its predecessors."""
        order = np.empty(len(self), np.int32)
        waiting_for = np.bincount(self.head, minlength=len(self))
        return order[: _peel(self.first_arc, self.head, waiting_for, order)]

    @property
    def is_acyclic(self) -> bool:
        return len(self.topological_order) == len(self)

    def cycle(self) -> Indices:
        """The steps of one cycle, in order; none if there is no cycle."""
        behind_cycle = np.ones(len(self), np.bool_)
        behind_cycle[self.topological_order] = False
        if not behind_cycle.any():
            return np.zeros(0, np.int32)
        # Each vertex behind a cycle has a predecessor that is too, so walking back must close one.
        arcs = np.flatnonzero(behind_cycle[self.tail])
        first, order = group_by(self.head[arcs], len(self))
        vertex, walked = int(np.argmax(behind_cycle)), dict[int, int]()
        while vertex not in walked:
            walked[vertex] = int(arcs[order[first[vertex]]])
            vertex = int(self.tail[walked[vertex]])
        loop = list(walked.values())[list(walked).index(vertex) :]
        return self.product.forward.steps[self.arc[loop[::-1]]]


def _useful_vertices(
    product: Product,
    sources: Indices | None,
    targets: Indices | None,
    open_edges: Mask,
    marks: Array,
    control: Control,
) -> Indices:
    states = product.automaton.states
    found = np.empty(product.vertex_count, np.int32)
    starts = np.arange(product.node_count, dtype=np.int32) if sources is None else sources
    reached = found[
        : _spread(product.forward, open_edges, starts * states, marks, _REACHED, found, control.stop)
    ]
    ends = reached[product.automaton.accepting[reached % states]]
    if targets is not None:
        ends = ends[np.isin(ends // states, targets)]
    useful = found[: _spread(product.backward, open_edges, ends, marks, _USEFUL, found, control.stop)]
    control.check()
    return np.sort(useful)


@kernel
def _spread(
    direction: Direction,
    open_edges: Mask,
    seeds: Indices,
    marks: Array,
    mark: int,
    found: Indices,
    stop: StopFlag,
) -> int:
    """Raise to `mark` what the seeds reach through vertices one mark lower, and list it."""
    view, count, done = direction.arcs, 0, 0
    for seed in seeds:
        if marks[seed] == mark - 1:
            marks[seed], found[count] = mark, seed
            count += 1
    while done < count and not stopped(stop):
        node, state = divmod(found[done], view.states)
        done += 1
        for arc in range(view.first_arc[node], view.first_arc[node + 1]):
            following = first_move(view, state, arc) if open_edges[direction.steps[arc] >> 1] else -1
            while following >= 0:
                vertex = view.head[arc] * view.states + following
                if marks[vertex] == mark - 1:
                    marks[vertex], found[count] = mark, vertex
                    count += 1
                following = next_move(view, following, arc)
    return count


@kernel
def _list_arcs(
    forward: Direction, open_edges: Mask, vertices: Indices, marks: Array, local: Indices, arcs: Indices
) -> int:
    """Count the arcs between useful vertices, and write as many as there is room for."""
    view, count = forward.arcs, 0
    for tail in range(len(vertices)):
        node, state = divmod(vertices[tail], view.states)
        for arc in range(view.first_arc[node], view.first_arc[node + 1]):
            following = first_move(view, state, arc)
            head = view.head[arc] * view.states + following
            if following >= 0 and marks[head] == _USEFUL and open_edges[forward.steps[arc] >> 1]:
                if count < arcs.shape[1]:
                    arcs[0, count], arcs[1, count], arcs[2, count] = tail, local[head], arc
                count += 1
    return count


@kernel
def _peel(first_arc: Array, head: Indices, waiting_for: Array, order: Indices) -> int:
    count = done = 0
    for vertex in range(len(order)):
        if waiting_for[vertex] == 0:
            order[count] = vertex
            count += 1
    while done < count:
        for arc in range(first_arc[order[done]], first_arc[order[done] + 1]):
            waiting_for[head[arc]] -= 1
            if waiting_for[head[arc]] == 0:
                order[count] = head[arc]
                count += 1
        done += 1
    return count
