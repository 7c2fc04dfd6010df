"""A product whose arcs are given as a list: a Datalog relation, or the walks that obey `prev` and `via`."""

from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Mask
from semipath.compiling import Callee
from semipath.control import Control
from semipath.graph.derived import Kind
from semipath.graph.evaluator.memory import field, row_at, set_row, set_word
from semipath.graph.evaluator.program import Start
from semipath.graph.grouping import distinct, group_by
from semipath.language.patterns.automaton import DEAD, Automaton
from semipath.product.base import SILENT, DenseArcs, Opener, Product
from semipath.product.opening import fetch_values, find_row
from semipath.product.region import Region
from semipath.product.step_table import ALL_OPEN, BY_STEP, StepTable
from semipath.product.view import OPENED, PRODUCT, TABLE

_EVERY_WALK = Automaton(np.zeros((1, 1), np.int32), np.ones(1, np.bool_))
_ONWARDS, _BEGIN, _END = range(3)
"""The classes of an unfolding's arcs. The automaton's states are before a walk, within it and after it."""
_ONE_WALK = Automaton(
    np.array([[DEAD, 1, DEAD], [1, DEAD, 2], [DEAD, DEAD, DEAD]], np.int32), np.array([False, False, True])
)

_GRAPH_NODES, _ENDS, _END_COUNT, _FIRST_ARC, _HEAD, _CLASS, _STEPS = range(7)
"""The places in the descriptor of one direction."""


class Unfolding(NamedTuple):
    """A `region` in which a vertex also stands for a part of the walk so far, so several may have one node.

    Its arcs are in no order, and may be SILENT. Each vertex is reached by a step like its `previous` one. A filter
    raises an error on the arcs that are `failing`. Where filters read how a walk began, `start` has that for each.
    """

    region: Region
    previous: Indices
    failing: Mask
    start: Start | None = None


class _SortedArcs(NamedTuple):
    """The arcs of one direction: first those of the graph's nodes in `ends`, then those of the product's own."""

    ends: Indices
    arcs: DenseArcs
    descriptor: Array
    opener: Opener

    @property
    def nbytes(self) -> int:
        return self.ends.nbytes + self.arcs.nbytes


_SORTED = Kind[_SortedArcs]("a listed product's arcs", is_lasting=True)


class ListedProduct(Product):
    """Arc i leads from tail[i] to head[i], and is the step 2 × i. Every walk counts.

    `unfolded` makes one whose steps are the graph's.
    """

    unfolding: Unfolding | None = None
    by_arc = False
    _graph_nodes = 0

    def __init__(self, node_count: int, tail: Array, head: Array, control: Control) -> None:
        super().__init__(node_count, _EVERY_WALK, False, control)
        self._tail, self._head = tail, head

    @classmethod
    def unfolded(cls, unfolding: Unfolding, by_arc: bool, control: Control) -> "ListedProduct":
        """Its nodes are the graph's, and then the region's vertices. Walks enter and leave those by silent arcs.

        With `by_arc`, step i is the region's arc i, so that each can have a value of its own.
        """
        region, product = unfolding.region, object.__new__(cls)
        graph = region.product
        Product.__init__(product, graph.node_count + len(region), _ONE_WALK, graph.is_bounded, control)
        product.unfolding, product.by_arc, product._graph_nodes = unfolding, by_arc, graph.node_count
        product._tail, product._head = region.tail, region.head
        product.silent, product.is_kept = np.array([SILENT], np.int32), False
        return product

    def nodes(self) -> Indices:
        return super().nodes() if self.unfolding is None else self.unfolding.region.product.nodes()

    def most_steps(self) -> int:
        if self.unfolding is None:
            return super().most_steps()
        return self.unfolding.region.product.most_steps() if self.is_bounded else self.step_count

    @property
    def step_count(self) -> int:
        # An unfolding's vertex may have a silent arc at which walks end.
        return len(self._tail) + (0 if self.unfolding is None else len(self.unfolding.region))

    @property
    def nbytes(self) -> int:
        listed = 0 if self.unfolding is None else 13 * len(self._tail) + 10 * len(self.unfolding.region)
        return listed + self.derived.nbytes

    def graph_nodes(self, nodes: Indices) -> Indices:
        if self.unfolding is None:
            return nodes
        own = nodes - self._graph_nodes
        return np.where(own < 0, nodes, self.unfolding.region.nodes.take(own, mode="clip"))

    def graph_steps(self, steps: Array) -> Indices:
        walked = super().graph_steps(steps)
        if self.unfolding is not None and self.by_arc:
            walked[walked >= 0] = self.unfolding.region.steps[walked[walked >= 0]]
        return walked

    def own_steps(self, steps: Indices) -> Indices:
        if self.unfolding is None or not self.by_arc:
            return steps
        return np.flatnonzero(np.isin(self.unfolding.region.steps, steps)).astype(np.int32)

    def steps_before(self, steps: Indices) -> Indices | None:
        if self.unfolding is None or not self.by_arc:
            return None
        return self.unfolding.previous[self._tail[steps]]

    def with_a_step_for_each_arc(
        self, is_open: StepTable, control: Control
    ) -> tuple["ListedProduct", StepTable]:
        if self.unfolding is None or self.by_arc:
            return self, is_open
        by_arc = StepTable.of(is_open.take(self.unfolding.region.steps), BY_STEP)
        return self.unfolded(self.unfolding, True, control), by_arc.patched(self.silent, ALL_OPEN.base)

    def opener(self, backward: bool, control: Control) -> Opener:
        return self.derived.get(_SORTED, backward, (), lambda: self._sorted(backward), control).opener

    def _sorted(self, backward: bool) -> _SortedArcs:
        """Only those of the graph's nodes that have arcs get a slot, so that no array is as long as the graph."""
        slots, head = (self._head, self._tail) if backward else (self._tail, self._head)
        steps, classes = np.arange(len(head), dtype=np.int32), np.full(len(head), _ONWARDS, np.uint32)
        ends, graph_nodes = steps[:0], self._graph_nodes
        if self.unfolding is None:
            steps *= 2
        else:
            region, order = self.unfolding.region, slice(None, None, -1 if backward else 1)
            first, last = map(np.flatnonzero, (region.is_source, region.is_target)[order])
            nodes = region.nodes
            ends, counts = distinct(nodes[first], graph_nodes), (len(first), len(last))
            slots = np.concatenate([slots + len(ends), ends.searchsorted(nodes[first]), last + len(ends)])
            head = np.concatenate([head + graph_nodes, first + graph_nodes, nodes[last]], dtype=np.int32)
            steps = np.where(region.steps == SILENT, region.steps, steps) if self.by_arc else region.steps
            steps = np.concatenate([steps, self.silent.repeat(sum(counts))])
            classes = np.concatenate([classes, np.array((_BEGIN, _END)[order], np.uint32).repeat(counts)])
        first_arc, rows = group_by(slots, len(ends) + self.node_count - graph_nodes)
        arcs = DenseArcs(first_arc.astype(np.uint32), head[rows].astype(np.int32), classes[rows], steps[rows])
        descriptor = np.array((graph_nodes, ends.ctypes.data, len(ends), *(own.ctypes.data for own in arcs)))
        by_node = arcs.first_arc[: 0 if graph_nodes else None]
        most_arcs = int(np.diff(first_arc).max(initial=0))
        return _SortedArcs(
            ends, arcs, descriptor, Opener(_OPEN_LISTED.slot, descriptor.ctypes.data, by_node, most_arcs)
        )


def _open_listed(
    opening: int, node: int, state: int, heads: int, classes: int, steps: int, values: int, stop: int
) -> None:
    listed, count = field(opening, PRODUCT), 0
    end_count = field(listed, _END_COUNT)
    slot = node - field(listed, _GRAPH_NODES)
    slot = slot + end_count if slot >= 0 else find_row(field(listed, _ENDS), end_count, node)
    if slot >= 0:
        first = row_at(field(listed, _FIRST_ARC) + 4 * slot)
        count = row_at(field(listed, _FIRST_ARC) + 4 * slot + 4) - first
        for arc in range(count):
            set_row(heads + 4 * arc, row_at(field(listed, _HEAD) + 4 * (first + arc)))
            set_row(classes + 4 * arc, row_at(field(listed, _CLASS) + 4 * (first + arc)))
            set_row(steps + 4 * arc, row_at(field(listed, _STEPS) + 4 * (first + arc)))
    fetch_values(field(opening, TABLE), steps, count, values)
    set_word(opening + 8 * OPENED, count)


_OPEN_LISTED = Callee(_open_listed)
