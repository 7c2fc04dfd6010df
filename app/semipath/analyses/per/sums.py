"""The value of the walks that pass each node or relationship, from one search forwards and one backwards.

With F the value of the walks from the sources to a vertex, and B that of the walks from it to the targets, the walks
that take an arc are worth F(tail) ⊗ weight ⊗ B(head). Any algorithm can find F and B, as each is the row of a single
vertex: one that leads to all entrances, or one that all exits lead to.
"""

from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cached_property

import numpy as np

from semipath.analyses.per.walks import NO_ROW, Passes
from semipath.arrays import Array, Indices, StopFlag
from semipath.compiling import kernel, stopped
from semipath.control import Control
from semipath.index.solver import TreeSolver
from semipath.product.base import SILENT
from semipath.product.costs import is_small
from semipath.product.listed import ListedProduct
from semipath.product.region import Region
from semipath.product.step_table import BY_EDGE, StepTable
from semipath.product.weighted import StepValues, Weighted
from semipath.search.modes.path_graph import VIRTUAL, PathGraph
from semipath.search.planner import Algorithm
from semipath.search.problem import Endpoints, Problem
from semipath.search.solver import Solver
from semipath.semirings.operations import Form, add, add_product, multiply


class ForwardBackward:
    """A path graph with a vertex `source` before all its entrances, and a vertex `target` behind all its exits.

    Its `arcs` begin with the path graph's own. `weighted` has the values of the steps that they stand for.
    """

    def __init__(self, graph: PathGraph, weighted: Weighted, control: Control) -> None:
        self.source, self.target, self._control = len(graph), len(graph) + 1, control
        entrances, exits = np.split(
            np.arange(graph.first_entrance, len(graph), dtype=np.int32), [len(graph.starts)]
        )
        added = (0, len(entrances) + len(exits))
        self.arcs = replace(
            graph,
            vertex_count=len(graph) + 2,
            tail=np.concatenate([graph.tail, exits, np.full_like(entrances, self.source)]),
            head=np.concatenate([graph.head, np.full_like(exits, self.target), entrances]),
            steps=np.pad(graph.steps, added, constant_values=VIRTUAL),
            walked=np.pad(graph.walked, added, constant_values=SILENT),
        )
        self.coding, self._table = weighted.coding, weighted.table

    @cached_property
    def values(self) -> Array:
        """A row for each arc."""
        return self.arcs.values(self.coding.form, self._table)

    @cached_property
    def weighted(self) -> Weighted:
        """As a product whose nodes are the vertices, and whose step 2 × i is the arc i."""
        product = ListedProduct(len(self.arcs), self.arcs.tail, self.arcs.head, self._control)
        return Weighted(product, StepValues.of(self.coding, StepTable.of(self.values, BY_EDGE)))

    @cached_property
    def _first_arc(self) -> Array:
        return np.append(0, np.cumsum(np.bincount(self.arcs.tail, minlength=len(self.arcs))))

    def problem(self, backward: bool) -> Problem:
        """From the `source` to every vertex, or from every vertex to the `target`."""
        arcs, vertices = self.arcs, np.arange(len(self.arcs), dtype=np.int32)
        start, everywhere = vertices[[self.target if backward else self.source]], np.ones(len(arcs), np.bool_)
        is_source, is_target = (
            (everywhere, vertices == start) if backward else (vertices == start, everywhere)
        )
        steps = np.arange(0, 2 * arcs.arc_count, 2, dtype=np.int32)
        region = Region(self.weighted.product, vertices, is_source, is_target, arcs.tail, arcs.head, steps)
        region.first_arc = self._first_arc
        ends = Endpoints(None, start) if backward else Endpoints(start, None)
        return Problem(self.weighted, ends, self._control, is_one_off=True, known_region=region)

    def search(self, algorithm: Algorithm, backward: bool, bound: float = np.inf) -> Array:
        """F for each vertex, or B."""
        return self._values(self._solver(algorithm, backward, bound), backward)

    def _solver(self, algorithm: Algorithm, backward: bool, bound: float) -> Solver:
        return algorithm.start(replace(self.problem(backward), bound=bound))

    def _values(self, solver: Solver, backward: bool) -> Array:
        values = self.coding.form.zeros(len(self.arcs))
        with self._control.resumed():
            for rows in solver.rows() if self.arcs.arc_count else ():
                values[rows.sources if backward else rows.targets] = rows.values
        return values

    def _both_searches(self, algorithm: Algorithm, bound: float) -> tuple[Array, Array]:
        forward = self._solver(algorithm, False, bound)
        # One elimination serves both directions.
        backward = (
            TreeSolver(self.problem(True), forward.eliminated)
            if isinstance(forward, TreeSolver)
            else self._solver(algorithm, True, bound)
        )
        if is_small(self.arcs.arc_count) or not self.coding.is_thread_safe:
            return self._values(forward, False), self._values(backward, True)
        with ThreadPoolExecutor(1, "semipath-search") as pool:
            after = pool.submit(self._values, backward, True)
            return self._values(forward, False), after.result()

    def sums(
        self, passes: Passes, kind: str, algorithm: Algorithm, bound: float = np.inf
    ) -> tuple[Array, Array]:
        """The value of each row, and as one more row that of all walks."""
        graph, form = passes.graph, self.coding.form
        if kind == "source":
            after = self.search(algorithm, True, bound)
            return after[graph.first_entrance : graph.first_exit], after[self.source : self.source + 1]
        if kind == "target":
            before = self.search(algorithm, False, bound)
            return before[graph.first_exit : len(graph)], before[self.target :]
        (before, after), sums = self._both_searches(algorithm, bound), form.zeros(len(passes.elements))
        if len(sums):
            arcs = graph.tail, graph.head, passes.rows
            _add_arcs(form, sums, arcs, before, self.values, after, form.zeros(1), self._control.stop)
            self._control.check()
        return sums, before[self.target :]


@kernel
def _add_arcs(
    form: Form, sums: Array, arcs: tuple[Indices, Indices, Indices], before: Array, values: Array, after: Array,
    spare: Array, stop: StopFlag,
) -> None:  # fmt: skip
    tail, head, rows = arcs
    for arc in range(len(rows)):
        if stopped(stop):
            return
        if rows[arc] != NO_ROW:
            multiply(form, spare, 0, before, tail[arc], values, arc)
            add_product(form, sums, rows[arc], spare, 0, after, head[arc])


@kernel
def add_at(form: Form, sums: Array, rows: Array, values: Array) -> None:
    """sums[rows[i]] ⊕= values[i]."""
    for place in range(len(rows)):
        add(form, sums, rows[place], values, place)
