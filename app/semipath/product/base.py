"""The product of a graph and an automaton: what every kind of product offers a search."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple, TypeVar

import numpy as np

from semipath.arrays import Array, Indices, StopFlag
from semipath.compiling import kernel, stopped
from semipath.control import Control
from semipath.graph.derived import Derived, Kind
from semipath.graph.rows import NO_ROWS
from semipath.language.patterns.automaton import Automaton
from semipath.product.opening import EVERY_STATE
from semipath.product.step_table import ALL_OPEN, StepTable
from semipath.product.via import OPEN_VIA, VIA_AUTOMATON, ViaAutomaton
from semipath.product.view import View, open_at

_MOST_VERTICES = 2**31 - 1
SILENT = 2**31 - 2
"""The step of an arc that walks no relationship (an ε-transition). Its value is one."""
NO_STEP = -1
"""Stands for the step before a walk's first."""

_ARCS_AT_ONCE = 1 << 16

P = TypeVar("P", bound="Product")


class DenseArcs(NamedTuple):
    """All arcs of one direction: node u's are first_arc[u] to first_arc[u + 1]."""

    first_arc: Array
    head: Array
    arc_class: Array
    steps: Array

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)

    @property
    def tails(self) -> Indices:
        return np.repeat(np.arange(len(self.first_arc) - 1, dtype=np.int32), np.diff(self.first_arc))


_DENSE = Kind[DenseArcs]("dense arcs", is_lasting=True)


class Opener(NamedTuple):
    """How a search gets one node's arcs: the `slot` of a compiled function, and the address of what it reads.

    No node has more than `most_arcs`. `first_arc` serves only to judge degrees, and may be short.
    """

    slot: int
    descriptor: int
    first_arc: Array
    most_arcs: int


class Product(ABC):
    """`derived` holds what is computed from it, such as its weights and an index's order."""

    silent = NO_ROWS
    """Holds SILENT if it has such arcs. It then has nodes of its own, which follow the graph's."""
    via: tuple[Indices, ...] = ()
    """The sets of nodes that its state tracks: see `visiting`."""
    has_only_trails = False
    """Whether it is known that no walk takes a relationship twice."""
    is_kept = True
    """Whether it outlives one question."""

    def __init__(self, node_count: int, automaton: Automaton, is_bounded: bool, control: Control) -> None:
        self.node_count, self.automaton, self.is_bounded = node_count, automaton, is_bounded
        self.vertex_count = node_count * automaton.states
        self.derived = Derived()
        if self.vertex_count > min(control.limits.product_nodes, _MOST_VERTICES):
            what = f"The product of {node_count:,} nodes and {automaton.states:,} automaton states"
            control.limits.check("product_nodes", self.vertex_count, what, "Simplify the pattern")
            raise control.limits.refusal("product_nodes", f"{what} is above 2^31", "Simplify the pattern")

    @property
    @abstractmethod
    def step_count(self) -> int:
        """How many steps the pattern can take, at most."""

    @property
    def arc_count(self) -> int:
        """The same, counted once for each state in which it can."""
        return self.step_count << len(self.via)

    @abstractmethod
    def opener(self, backward: bool, control: Control) -> Opener: ...

    def visiting(self: P, via: Sequence[Indices], control: Control) -> P:
        """Its walks of one arc or more that visit a node of each of these ascending sets.

        It shares this product's arcs, so making it costs nothing that grows with the graph.
        """
        count = len(via)
        automaton, _ = self.derived.get(
            VIA_AUTOMATON, count, (), lambda: ViaAutomaton.of(self.automaton, count), control
        )
        product = object.__new__(type(self))
        vars(product).update(vars(self))
        Product.__init__(product, self.node_count, automaton, self.is_bounded, control)
        product.via, product.is_kept = tuple([np.ascontiguousarray(own, np.int32) for own in via]), False
        return product

    def nodes(self) -> Indices:
        """Those at which walks may begin and end."""
        return np.arange(self.node_count, dtype=np.int32)

    def most_steps(self) -> int:
        """In a walk that repeats no vertex, or no relationship."""
        return self.automaton.states if self.is_bounded else max(self.vertex_count, self.step_count)

    def graph_nodes(self, nodes: Indices) -> Indices:
        """The graph's node at which a walk is, for each of its own."""
        return nodes

    def graph_steps(self, steps: Array) -> Indices:
        """The graph's step for each of its own, and -1 for a silent arc."""
        return np.where(steps == SILENT, np.int32(-1), steps.astype(np.int32)) if len(self.silent) else steps

    def own_steps(self, steps: Indices) -> Indices:
        """All that stand for these steps of the graph."""
        return steps

    def steps_before(self, steps: Indices) -> Indices | None:
        """The graph's step before each of its own, where it has a step for each such turn."""
        return None

    def view(self, backward: bool, table: StepTable, control: Control, room: int = 0) -> View:
        """For one search at a time, while `table` lives. It has `room` for that many arcs beside one node's."""
        slot, descriptor, first_arc, most_arcs = self.opener(backward, control)
        room += most_arcs + 1
        arcs, rows = np.empty((3, room), np.uint32), table.base
        weights: Any = (
            _FetchedObjects(table, arcs[2])
            if rows.dtype == object
            else np.empty((room, *rows.shape[1:]), rows.dtype)
        )
        opening = [OPEN_VIA.slot if self.via else slot, descriptor, table.address, backward, 0, 0]
        if self.via:
            opening += slot, len(self.via)
            for nodes in self.via:
                opening += nodes.ctypes.data, len(nodes)
        return View(
            first_arc, arcs[0], arcs[1], arcs[2], weights, *self.automaton.tables(backward),
            self.automaton.states, np.array(opening),
        )  # fmt: skip

    def arcs_at(self, nodes: Indices, backward: bool, control: Control) -> DenseArcs:
        """The arcs of these nodes, in any state: those of nodes[i] begin at first_arc[i]."""
        view = self.view(backward, ALL_OPEN, control, _ARCS_AT_ONCE)
        first_arc, done = np.zeros(len(nodes) + 1, np.uint32), 0
        pieces: list[list[Array]] = []
        while not pieces or done < len(nodes):
            done, written = _open_many(view, nodes, done, first_arc, control.stop)
            control.check()
            pieces.append([array[:written].copy() for array in (view.head, view.arc_class, view.steps)])
        arrays = pieces[0] if len(pieces) == 1 else map(np.concatenate, zip(*pieces, strict=True))
        return DenseArcs(first_arc, *arrays)

    def dense(self, backward: bool, control: Control) -> DenseArcs:
        def build() -> DenseArcs:
            return self.arcs_at(np.arange(self.node_count, dtype=np.int32), backward, control)

        return self.derived.get(_DENSE, backward, (), build, control)

    def dense_view(self, backward: bool, weights: Array, control: Control) -> View:
        """`weights` has a row for each of the dense arcs."""
        arcs, tables = self.dense(backward, control), self.automaton.tables(backward)
        return View(*arcs, weights, *tables, self.automaton.states, np.zeros(6, np.int64))

    @property
    def nbytes(self) -> int:
        return self.derived.nbytes


class _FetchedObjects:
    """Stands in for a view's weights where they are Python's objects."""

    def __init__(self, table: StepTable, steps: Array) -> None:
        self._row, self._steps = table.row, steps
        self._width = table.base.shape[1] if table.base.ndim > 1 else 0

    def __getitem__(self, place: int) -> Any:
        """A table with several values for each step reads as if flattened."""
        if self._width:
            return self._row(int(self._steps[place // self._width]))[place % self._width]
        return self._row(int(self._steps[place]))

    def reshape(self, *shape: int) -> "_FetchedObjects":
        return self


@kernel
def _open_many(view: View, nodes: Indices, done: int, first_arc: Array, stop: StopFlag) -> tuple[int, int]:
    """Goes on until the view is full. Returns how many nodes are done, and how many arcs it has written."""
    written = 0
    while done < len(nodes) and written <= _ARCS_AT_ONCE and not stopped(stop):
        count = open_at(view, nodes[done], EVERY_STATE, written, stop)
        first_arc[done + 1] = first_arc[done] + count
        written += count
        done += 1
    return done, written
