"""The useful part of a product, written out: what lies on a matching walk from a source to a target.

A cycle elsewhere, or behind a step of value zero, changes no answer.
"""

from functools import cached_property
from math import inf

import numpy as np

from semipath.arrays import Array, Indices, Mask, StopFlag
from semipath.compiling import kernel, stopped
from semipath.control import Control
from semipath.graph.derived import Derived
from semipath.graph.digraph import Digraph
from semipath.graph.grouping import group_by
from semipath.graph.rows import among
from semipath.product.base import Product
from semipath.product.scratch import borrowed, room_for
from semipath.product.step_table import ALL_OPEN, StepTable
from semipath.product.view import VISITED, View, arcs_of, first_move, next_move, node_and_state

_BYTES_AN_ARC = 32
_BYTES_AN_ARC_REACHED = 12
_FIRST_ROOM = 1 << 12


class TooWide(Exception):
    """More arcs can be reached than `most_arcs` allows."""


class Region(Digraph):
    """Its vertices are numbered from 0; `vertices` has each one's number in the product, ascending.

    Walks begin where `is_source` and end where `is_target`. Its arcs are sorted by `tail`.
    """

    def __init__(
        self, product: Product, vertices: Indices, is_source: Mask, is_target: Mask, tail: Indices, head: Indices,
        steps: Indices,
    ) -> None:  # fmt: skip
        super().__init__(len(vertices), tail, head)
        self.product, self.vertices, self.steps = product, vertices, steps
        self.is_source, self.is_target = is_source, is_target

    @property
    def nodes(self) -> Indices:
        """Each vertex's node."""
        return self.vertices // np.int32(self.product.automaton.states)

    def only(self, arcs: Mask) -> "Region":
        """What is still useful with just these arcs."""
        left = self.with_arcs(arcs)
        useful = left.reached_from(self.is_source) & left.reversed().reached_from(self.is_target)
        vertices = self.vertices, self.is_source, self.is_target
        return _trimmed(Region(self.product, *vertices, left.tail, left.head, self.steps[arcs]), useful)

    @cached_property
    def derived(self) -> Derived:
        return Derived()

    @cached_property
    def topological_order(self) -> Indices:
        """The vertices that no cycle leads to, each after all its predecessors."""
        order = np.empty(len(self), np.int32)
        waiting_for = np.bincount(self.head, minlength=len(self))
        return order[: _peel(self.first_arc, self.head, waiting_for, order)]

    @property
    def is_acyclic(self) -> bool:
        return len(self.topological_order) == len(self)

    def cycle(self, precedence: Array) -> Indices:
        """The arcs of one cycle, in order; none if there is no cycle. Arcs of lower `precedence` are tried first."""
        behind_cycle = np.ones(len(self), np.bool_)
        behind_cycle[self.topological_order] = False
        # Each vertex behind a cycle has a predecessor that is too, so walking back must close one.
        arcs = np.flatnonzero(behind_cycle[self.tail])
        if not len(arcs):
            return np.zeros(0, np.int32)
        arcs = arcs[np.argsort(precedence[arcs], kind="stable")]
        arrival = np.zeros(len(self), np.int32)
        arrival[self.head[arcs[::-1]]] = arcs[::-1]
        return self.cycle_behind(int(self.tail[arcs[0]]), arrival)

    def cycle_behind(self, vertex: int, arrival: Indices) -> Indices:
        """The cycle that one meets by going back from `vertex`, along each vertex's arc of `arrival`."""
        walked: dict[int, int] = {}
        while vertex not in walked:
            walked[vertex] = int(arrival[vertex])
            vertex = int(self.tail[walked[vertex]])
        return np.array(list(walked.values())[list(walked).index(vertex) :][::-1], np.int32)


def region_of(
    product: Product, control: Control, sources: Indices | None = None, targets: Indices | None = None,
    is_open: StepTable = ALL_OPEN, most_arcs: float = inf,
) -> Region:  # fmt: skip
    """It explores from the end with fewer nodes, and raises `TooWide` once it has met more than `most_arcs`."""
    backward = targets is not None and (sources is None or len(targets) < len(sources))
    starts, goals = (targets, sources) if backward else (sources, targets)
    view = product.view(backward, is_open, control)
    starts = product.nodes() if starts is None else np.unique(starts)
    seeds = (starts[:, None] * view.states + view.initial).ravel()
    vertices, arcs = explored(product, view, seeds, most_arcs, control)
    nodes, states = np.divmod(vertices, view.states)
    is_start, is_goal = np.arange(len(vertices)) < len(seeds), view.final[states]
    if goals is not None:
        is_goal &= among(nodes, np.unique(goals))
    near, far, steps = arcs.T
    is_source, is_target, tail, head = (
        (is_goal, is_start, far, near) if backward else (is_start, is_goal, near, far)
    )
    useful = Digraph(len(vertices), far, near).reached_from(is_goal)
    region = _trimmed(Region(product, vertices, is_source, is_target, tail, head, steps), useful)
    what = "The memory for the product's arcs"
    control.limits.check("work_bytes", len(region.steps) * _BYTES_AN_ARC, what, "Simplify the pattern")
    return region


def explored(
    product: Product, view: View, seeds: Indices, most_arcs: float, control: Control
) -> tuple[Indices, Indices]:
    """The vertices that the seeds reach, as they were met, and a row (from, to, step) for each arc among them."""
    room = room_for(product.vertex_count)
    arcs, done, count, written = np.empty((_FIRST_ROOM + 4 * len(seeds), 3), np.int32), 0, len(seeds), 0
    with borrowed(("region", room), lambda: np.zeros((2, room), np.int32)) as (number, found):
        found[:count], number[seeds] = seeds, np.arange(1, count + 1)
        while True:
            done, count, written = _explore(view, number, found, done, count, arcs, written, control.stop)
            control.check()
            if done == count or view.opening[VISITED] > most_arcs:
                break
            what, way_out = "The memory for the product's arcs", "Simplify the pattern"
            control.limits.check("work_bytes", 2 * len(arcs) * _BYTES_AN_ARC_REACHED, what, way_out)
            arcs.resize((2 * len(arcs), 3), refcheck=False)
        vertices = found[:count].copy()
        number[vertices] = 0
    if view.opening[VISITED] > most_arcs:
        raise TooWide
    return vertices, arcs[:written]


def _trimmed(region: Region, useful: Mask) -> Region:
    """With its useful vertices and their arcs alone, both sorted."""
    kept = np.flatnonzero(useful)
    kept = kept[np.argsort(region.vertices[kept])]
    number = np.empty(len(region), np.int32)
    number[kept] = np.arange(len(kept), dtype=np.int32)
    arcs = np.flatnonzero(useful[region.tail] & useful[region.head])
    arcs = arcs[group_by(number[region.tail[arcs]], len(kept))[1]]
    vertices = region.vertices[kept], region.is_source[kept], region.is_target[kept]
    ends = number[region.tail[arcs]], number[region.head[arcs]]
    return Region(region.product, *vertices, *ends, region.steps[arcs])


@kernel
def _explore(
    view: View, number: Indices, found: Indices, done: int, count: int, arcs: Indices, written: int, stop: StopFlag
) -> tuple[int, int, int]:  # fmt: skip
    """Goes on until all that is `found` is done, or `arcs` is full. `number` is 1 + a vertex's place in `found`."""
    while done < count and not stopped(stop):
        node, state = node_and_state(view, found[done])
        first, last = arcs_of(view, node, state, stop)
        before = written
        for arc in range(first, last):
            following = first_move(view, state, arc) if view.weights[arc] else -1
            while following >= 0:
                if written == len(arcs):
                    return done, count, before
                vertex = view.head[arc] * view.states + following
                if not number[vertex]:
                    found[count] = vertex
                    count += 1
                    number[vertex] = count
                arcs[written, 0], arcs[written, 1] = done, number[vertex] - 1
                arcs[written, 2] = view.steps[arc]
                written += 1
                following = next_move(view, following, arc)
        done += 1
    return done, count, written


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
