"""An unfolded product: inner vertices that remember a part of the walk, between the graph's own nodes."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Mask
from semipath.compiling import Callee
from semipath.control import Control
from semipath.graph.derived import Kind
from semipath.graph.evaluator.memory import field, row_at, set_row, set_word
from semipath.graph.grouping import distinct, group_by
from semipath.graph.rows import among
from semipath.language.patterns.automaton import DEAD, Automaton
from semipath.product.base import SILENT, DenseArcs, Product
from semipath.product.lazy import FetchedObjects
from semipath.product.opening import fetch_values, find_row
from semipath.product.region import Region
from semipath.product.step_table import ALL_OPEN, BY_STEP, StepTable
from semipath.product.view import OPENED, PRODUCT, TABLE, View

NO_STEP = -1
"""Stands for the step before the first."""

_ONWARDS, _BEGIN, _END = range(3)
"""The classes of arcs. The automaton's states are before a walk, within it and after it."""
_ONE_WALK = Automaton(
    np.array([[DEAD, 1, DEAD], [1, DEAD, 2], [DEAD, DEAD, DEAD]], np.int32), np.array([False, False, True])
)


@dataclass(frozen=True, eq=False)
class Arcs:
    """Inner vertices, each at a node of the graph and reached by a step like `previous`, and the arcs among them.

    Walks begin at the `entries`, one for each source, and may end at the `exits`. A step may be SILENT. A filter
    raises an error on the arcs that are `failing`.
    """

    node_of: Indices
    previous: Indices
    entries: Indices
    exits: Indices
    tail: Indices
    head: Indices
    steps: Indices
    failing: Mask

    @classmethod
    def of(cls, region: Region, barred: Indices, failing: Indices) -> "Arcs":
        """A source is `barred` if its empty walk is no match. Both are ascending."""
        node_of = region.nodes
        entries = np.flatnonzero(region.is_source).astype(np.int32)
        tail, head, steps = region.tail, region.head, region.steps
        if len(twins := entries[among(node_of[entries], barred)]):
            # Those start from a copy of their vertex, at which no walk ends.
            copied, copies = among(tail, twins), np.arange(len(twins), dtype=np.int32) + len(node_of)
            tail = np.concatenate([tail, copies[twins.searchsorted(tail[copied])]])
            head, steps = np.concatenate([head, head[copied]]), np.concatenate([steps, steps[copied]])
            entries[entries.searchsorted(twins)], node_of = copies, np.concatenate([node_of, node_of[twins]])
        previous, exits = np.full(len(node_of), NO_STEP, np.int32), np.flatnonzero(region.is_target)
        return cls(
            node_of, previous, entries, exits.astype(np.int32), tail, head, steps, among(steps, failing)
        )

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in vars(self).values())


class _Side(NamedTuple):
    """The arcs of one direction: first those of the graph's nodes in `outer`, then those of the inner vertices."""

    outer: Indices
    arcs: DenseArcs
    most_arcs: int
    descriptor: Array

    @property
    def nbytes(self) -> int:
        return self.outer.nbytes + self.arcs.nbytes


_SIDE = Kind[_Side]("an unfolded product's arcs", is_lasting=True)


class Unfolded(Product):
    """Its first nodes are the graph's, and serve only as sources and targets. Silent arcs join them to the rest.

    With `by_arc`, its steps are the places of its `arcs`, so that each can have a value of its own.
    """

    is_unfolded = True
    silent = np.array([SILENT], np.int32)

    def __init__(
        self,
        arcs: Arcs,
        graph: Product,
        by_arc: bool,
        control: Control,
        is_kept: bool = False,
        has_only_trails: bool = False,
    ) -> None:
        super().__init__(graph.node_count + len(arcs.node_of), _ONE_WALK, graph.is_bounded, control)
        self.arcs, self.by_arc, self.is_kept, self._graph = arcs, by_arc, is_kept, graph
        self._outer_count, self.has_only_trails = graph.node_count, has_only_trails
        self.is_lazy = self.step_count < graph.node_count

    def nodes(self) -> Indices:
        return self._graph.nodes()

    def most_steps(self) -> int:
        return self._graph.most_steps() if self.is_bounded else self.step_count

    @property
    def step_count(self) -> int:
        return len(self.arcs.steps) + len(self.arcs.entries) + len(self.arcs.exits)

    @property
    def arc_count(self) -> int:
        return self.step_count

    @property
    def nbytes(self) -> int:
        return self.arcs.nbytes + self.derived.nbytes

    def graph_steps(self, steps: Array) -> Indices:
        is_walked = steps != SILENT
        found = np.full(len(steps), -1, np.int32)
        found[is_walked] = self.arcs.steps[steps[is_walked]] if self.by_arc else steps[is_walked]
        return found

    def own_steps(self, steps: Indices) -> Indices:
        return np.flatnonzero(np.isin(self.arcs.steps, steps)).astype(np.int32) if self.by_arc else steps

    def steps_before(self, steps: Indices) -> Indices | None:
        return self.arcs.previous[self.arcs.tail[steps]] if self.by_arc else None

    def with_a_step_for_each_arc(self, is_open: StepTable, control: Control) -> tuple["Unfolded", StepTable]:
        if self.by_arc:
            return self, is_open
        by_arc = StepTable.of(is_open.take(self.arcs.steps), BY_STEP).patched(self.silent, ALL_OPEN.base)
        return Unfolded(self.arcs, self._graph, True, control), by_arc

    @cached_property
    def _own(self) -> Indices:
        steps = self.arcs.steps
        return (
            np.where(steps == SILENT, steps, np.arange(len(steps), dtype=np.int32)) if self.by_arc else steps
        )

    def _side(self, backward: bool, control: Control) -> _Side:
        return self.derived.get(_SIDE, backward, (), lambda: self._sorted(backward), control)

    def _sorted(self, backward: bool) -> _Side:
        arcs, outer_count = self.arcs, self._outer_count
        near, far = (arcs.exits, arcs.entries) if backward else (arcs.entries, arcs.exits)
        tail, head = (arcs.head, arcs.tail) if backward else (arcs.tail, arcs.head)
        outer = distinct(arcs.node_of[near], outer_count)
        slots = np.concatenate([outer.searchsorted(arcs.node_of[near]), tail + len(outer), far + len(outer)])
        first, order = group_by(slots, len(outer) + len(arcs.node_of))
        heads = np.concatenate([near + outer_count, head + outer_count, arcs.node_of[far]])
        steps, classes = np.full(len(slots), SILENT, np.int32), np.full(len(slots), _ONWARDS, np.uint32)
        steps[len(near) : len(near) + len(tail)] = self._own
        classes[: len(near)], classes[len(near) + len(tail) :] = (
            (_END, _BEGIN) if backward else (_BEGIN, _END)
        )
        dense = DenseArcs(
            first.astype(np.uint32),
            heads[order].view(np.uint32),
            classes[order],
            steps[order].view(np.uint32),
        )
        described = outer_count, outer.ctypes.data, len(outer), *(array.ctypes.data for array in dense)
        return _Side(outer, dense, int(np.diff(first).max(initial=0)), np.array(described))

    def _write_out(self, backward: bool, control: Control) -> DenseArcs:
        outer, arcs, *_ = self._side(backward, control)
        places = np.repeat(
            np.arange(len(outer) + 1), np.diff(outer, prepend=-1, append=self._outer_count - 1)
        )
        return arcs._replace(first_arc=np.concatenate([arcs.first_arc[places], arcs.first_arc[len(outer) :]]))

    def view(self, backward: bool, table: StepTable, control: Control, room: int = 0) -> View:
        """With `room` for that many arcs beside those of one node."""
        side, rows = self._side(backward, control), table.base
        room += side.most_arcs + 1
        head, classes, steps = np.empty((3, room), np.uint32)
        weights: Any = (
            FetchedObjects(table, steps)
            if rows.dtype == object
            else np.empty((room, *rows.shape[1:]), rows.dtype)
        )
        opening = np.array((OPEN_UNFOLDED.slot, side.descriptor.ctypes.data, table.address, backward, 0, 0))
        tables = self.automaton.tables(backward)
        return View(
            side.arcs.first_arc[:0], head, classes, steps, weights, *tables, self.automaton.states, opening
        )


def without_ends(region: Region) -> Region:
    """A region less the silent arcs with which its walks begin and end. Its `nodes` are the graph's, and repeat."""
    product = region.product
    if not isinstance(product, Unfolded):
        return region
    begins, ends = region.is_source[region.tail], region.is_target[region.head]
    is_source, is_target = np.zeros((2, len(region)), np.bool_)
    is_source[region.head[begins]] = is_target[region.tail[ends]] = True
    inner = region.nodes - (product.node_count - len(product.arcs.node_of))
    vertices = product.arcs.node_of.take(inner, mode="clip") * np.int32(product.automaton.states)
    bare = Region(product, vertices, is_source, is_target, region.tail, region.head, region.steps)
    return bare.only(~(begins | ends))


_NODES, _OUTER, _OUTER_COUNT, _FIRST, _HEAD, _CLASS, _STEPS = range(7)
"""The places in the descriptor of one direction of an unfolded product."""


def _open_unfolded(
    opening: int, node: int, state: int, heads: int, classes: int, steps: int, values: int, stop: int
) -> None:
    """Only the few of the graph's nodes that have arcs are listed, so that no array is as long as the graph."""
    side, count = field(opening, PRODUCT), 0
    outer = field(side, _OUTER_COUNT)
    slot = node - field(side, _NODES)
    slot = slot + outer if slot >= 0 else find_row(field(side, _OUTER), outer, node)
    if slot >= 0:
        first = row_at(field(side, _FIRST) + 4 * slot)
        count = row_at(field(side, _FIRST) + 4 * slot + 4) - first
        for arc in range(count):
            set_row(heads + 4 * arc, row_at(field(side, _HEAD) + 4 * (first + arc)))
            set_row(classes + 4 * arc, row_at(field(side, _CLASS) + 4 * (first + arc)))
            set_row(steps + 4 * arc, row_at(field(side, _STEPS) + 4 * (first + arc)))
    fetch_values(field(opening, TABLE), steps, count, values)
    set_word(opening + 8 * OPENED, count)


OPEN_UNFOLDED = Callee(_open_unfolded)
