"""A region laid out for listing its paths, with one entrance for each start node and one exit for each end node."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Mask
from semipath.graph.digraph import Digraph
from semipath.graph.grouping import group_by
from semipath.graph.snapshot import Topology
from semipath.product.base import SILENT
from semipath.product.region import Region
from semipath.product.step_table import StepTable
from semipath.semirings.operations import Form
from semipath.semirings.rowwise import one_of, zero_like

VIRTUAL = -1
"""The step of an arc from an entrance, or to an exit."""


class Layers(NamedTuple):
    """A vertex's `level` never falls along a path. After an arc that `leaves`, nothing used so far can come again."""

    level: Array
    leaves: Mask
    can_repeat: bool


@dataclass(eq=False)
class PathGraph(Digraph):
    """The region's vertices come first, then the entrances of `starts`, then the exits of `goals`.

    Arcs are sorted by `tail`, and turned round if it is `backward`. `steps` are the product's, `walked` the graph's.
    """

    backward: bool
    starts: Indices
    goals: Indices
    steps: Indices
    walked: Indices

    @classmethod
    def of(cls, region: Region, backward: bool) -> "PathGraph":
        nodes = region.vertices // region.product.automaton.states
        order = slice(None, None, -1 if backward else 1)
        first, last = map(np.flatnonzero, (region.is_source, region.is_target)[order])
        near, far = (region.tail, region.head)[order]
        (starts, entrances), (goals, exits) = (
            np.unique(nodes[own], return_inverse=True) for own in (first, last)
        )
        tail = np.concatenate([last, near, len(region) + entrances], dtype=np.int32)
        head = np.concatenate([len(region) + len(starts) + exits, far, first], dtype=np.int32)
        steps, walked = (
            np.concatenate([np.full(len(last), VIRTUAL), own, np.full(len(first), VIRTUAL)], dtype=np.int32)
            for own in (region.steps, region.product.graph_steps(region.steps))
        )
        walked[walked < 0] = SILENT
        arcs = group_by(tail, len(region) + len(starts))[1]
        size = len(region) + len(starts) + len(goals)
        return cls(size, tail[arcs], head[arcs], backward, starts, goals, steps[arcs], walked[arcs])

    @property
    def first_exit(self) -> int:
        return len(self) - len(self.goals)

    @property
    def first_entrance(self) -> int:
        return self.first_exit - len(self.starts)

    def entrances(self, nodes: Indices) -> Indices:
        """Each of the nodes is among `starts`."""
        return (self.first_entrance + self.starts.searchsorted(nodes)).astype(np.int32)

    def nodes_of(self, ends: Indices) -> Indices:
        """The node of each of these entrances and exits."""
        return np.concatenate([self.starts, self.goals])[ends - self.first_entrance]

    def ends(self, start: int, goal: int) -> tuple[int, int]:
        """The entrance of one node, and the exit of another."""
        entrance = self.first_entrance + int(self.starts.searchsorted(np.int32(start)))
        return entrance, self.first_exit + int(self.goals.searchsorted(np.int32(goal)))

    def of_copies(self, tail: Indices, head: Indices, arcs: Array) -> tuple["PathGraph", Array]:
        """A graph of copies of these `arcs`, with new ends, and which of the copies it has kept, in its order.

        Entrances and exits go by their numbers here. It keeps only what lies on a walk from one to the other.
        """
        copies = Digraph(
            max(len(self), int(tail.max(initial=0)) + 1, int(head.max(initial=0)) + 1), tail, head
        )
        is_entrance, is_exit = np.zeros((2, len(copies)), np.bool_)
        is_entrance[self.first_entrance : self.first_exit] = is_exit[self.first_exit : len(self)] = True
        useful, is_end = (
            copies.reached_from(is_entrance) & copies.reversed().reached_from(is_exit),
            is_entrance | is_exit,
        )
        vertices = np.concatenate([np.flatnonzero(useful & ~is_end), np.flatnonzero(useful & is_end)])
        number = np.empty(len(copies), np.int32)
        number[vertices] = np.arange(len(vertices), dtype=np.int32)
        kept = np.flatnonzero(useful[tail] & useful[head])
        kept = kept[group_by(number[tail[kept]], len(vertices))[1]]
        ends = self.starts[useful[is_entrance]], self.goals[useful[is_exit]]
        steps = self.steps[arcs[kept]], self.walked[arcs[kept]]
        return PathGraph(
            len(vertices), number[tail[kept]], number[head[kept]], self.backward, *ends, *steps
        ), kept

    def every_walk(self, most_arcs: int) -> Indices | None:
        """A row of arcs for each, whose last one repeats to fill the row. None if that takes more than `most_arcs`."""
        first, vertices = self.first_arc, np.arange(self.first_entrance, self.first_exit)
        walks = np.zeros((len(vertices), 0), np.int32)
        while (vertices < self.first_exit).any():
            degrees = first[vertices + 1] - first[vertices]
            counts = np.maximum(degrees, 1)
            if counts.sum() * (walks.shape[1] + 1) > most_arcs:
                return None
            rows = np.arange(len(walks)).repeat(counts)
            arcs = (first[vertices] - np.cumsum(counts) + counts)[rows] + np.arange(len(rows))
            if not degrees.all():
                arcs = np.where(degrees[rows] > 0, arcs, walks[rows, -1])
            walks, vertices = np.column_stack([walks[rows], arcs.astype(np.int32)]), self.head[arcs]
        return walks

    def widened(self, width: int) -> "PathGraph":
        """With each arc that many times, for steps with several values."""
        if width == 1:
            return self
        tail, head, steps, walked = (
            np.repeat(own, width) for own in (self.tail, self.head, self.steps, self.walked)
        )
        return replace(self, tail=tail, head=head, steps=steps, walked=walked)

    def values(self, form: Form, table: StepTable, width: int = 1) -> Array:
        """A row for each arc of `widened(width)`."""
        virtual = np.flatnonzero(self.steps == VIRTUAL)
        lanes = (table.base[:1].size // width,) if form.zeros(1).ndim > 1 else ()
        rows = table.take(np.maximum(self.steps, 0)).reshape(len(self.steps), width, *lanes)
        rows[virtual] = zero_like(form, rows[:, 0])
        rows[virtual, 0] = one_of(form)[:, : lanes[0]] if lanes else one_of(form)
        return rows.reshape(-1, *lanes)

    def layers(self, mode: str, topology: Topology) -> Layers:
        """Finds where a path could repeat something, by strong components.

        Each arc is led through an extra vertex for the relationship or node that it uses. A path that uses one twice
        then closes a cycle.
        """
        is_real, size = self.walked != SILENT, len(self)
        steps = self.walked[is_real]
        origins = self.starts[: 0 if mode == "trail" else None]
        used = steps >> 1 if mode == "trail" else topology.arrivals(steps ^ self.backward)
        things, places = np.unique(np.concatenate([used, origins]), return_inverse=True)
        through = self.tail.copy()
        through[is_real] = size + places[: len(steps)]
        tail = np.concatenate([self.tail[is_real], through, size + places[len(steps) :]])
        head = np.concatenate([through[is_real], self.head, self.entrances(origins)])
        component = Digraph(
            size + len(things), tail.astype(np.int32), head.astype(np.int32)
        ).strong_components()
        is_on_cycle = (np.bincount(component) > 1)[component]
        leaves, can_repeat = component[through] != component[self.head], bool(is_on_cycle[size:].any())
        if mode == "simple" and can_repeat:
            # A path that is back at its origin must go on remembering that.
            leaves &= (is_real & ~is_on_cycle[through]) | (self.head >= self.first_exit)
        return Layers(-component[:size].astype(np.float64), leaves, can_repeat)
