"""Runs recursion that is only a path on the path kernels, over a graph of its starts and steps."""

from collections.abc import Mapping, Sequence
from contextlib import closing
from copy import copy

import numpy as np

from semipath.algorithms.planner import SOLVERS
from semipath.algorithms.problem import Endpoints, Problem, Rows
from semipath.arrays import Array, Indices, Offsets
from semipath.datalog.joins.tables import Table
from semipath.datalog.joins.workspace import Budget
from semipath.datalog.path_rules import Paths
from semipath.graph.column import Column
from semipath.graph.product import Product
from semipath.graph.snapshot import Snapshot
from semipath.graph.weighted import Weighted
from semipath.patterns.syntax import Repeat, Step, summarise
from semipath.semirings.base import Coding

_ANY_WALK = summarise(".*", Repeat(Step(frozenset(), negated=True), 0, None))


class PathSearch:
    """The graph has a node for each origin, then one for each end of each relation. A walk is a derivation."""

    def __init__(self, paths: Paths, tables: Mapping[str, Table], coding: Coding, budget: Budget) -> None:
        self._paths, self._budget, self._form = paths, budget, coding.form
        # Each list of edges: the relation that it leaves (None for origins) with its cells, then where it arrives.
        edges: list[tuple[tuple[str | None, Offsets], tuple[str | None, Offsets]]] = []
        for relation, start in paths.starts.items():
            cells = tables[start].cells
            origins = cells[:, 1 - paths.end] if paths.arity == 2 else np.zeros(len(cells), np.int64)
            edges.append(((None, origins), (relation, cells[:, paths.end])))
        for before, step, after in paths.moves:
            edges.append(((before, tables[step].cells[:, 0]), (after, tables[step].cells[:, 1])))
        ends: dict[str | None, list[Offsets]] = {relation: [] for relation in (None, *paths.starts)}
        for owner, cells in (end for edge in edges for end in edge):
            ends[owner].append(cells)
        self._cells = {owner: np.unique(np.concatenate(parts)) for owner, parts in ends.items()}
        firsts = np.cumsum([0, *map(len, self._cells.values())]).tolist()
        self._first = dict(zip(self._cells, firsts, strict=False))
        self._cell_of = np.concatenate(list(self._cells.values()))
        tail, head = (np.concatenate([self._nodes(*edge[side]) for edge in edges]) for side in (0, 1))
        snapshot = Snapshot.build(Column(len(self._cell_of)), tail, head, np.zeros(len(tail)), ["step"])
        names = [*paths.starts.values(), *(move.step for move in paths.moves)]
        coding = copy(coding)
        coding.values = np.concatenate([tables[name].values for name in names])  # type: ignore[arg-type]
        self._weighted = Weighted(Product(snapshot, _ANY_WALK, False, budget.control), coding)

    def _nodes(self, owner: str | None, cells: Offsets) -> Indices:
        return (self._first[owner] + np.searchsorted(self._cells[owner], cells)).astype(np.int32)

    def run(self, algorithm: str, wanted_ends: Mapping[str, Offsets]) -> dict[str, Table]:
        """A relation in `wanted_ends` gets only its tuples that end there."""
        goals = [
            self._nodes(relation, np.intersect1d(cells, wanted_ends.get(relation, cells)))
            for relation, cells in self._cells.items()
            if relation is not None
        ]
        endpoints = Endpoints(self._nodes(None, self._cells[None]), np.concatenate(goals))
        parts, count = [], 0
        if endpoints.pair_count:
            solver = SOLVERS[algorithm](Problem(self._weighted, endpoints, self._budget.control))
            bytes_a_row = 24 + 2 * self._form.zeros(1).nbytes
            with closing(solver.rows()) as chunks:  # type: ignore[type-var]
                for rows in chunks:
                    count += len(rows.sources)
                    self._budget.check(count, count * bytes_a_row)
                    parts.append(rows)
        return {relation: self._table(self._rows_of(relation, parts)) for relation in self._paths.starts}

    def _rows_of(self, relation: str, parts: Sequence[Rows]) -> Sequence[Rows]:
        if len(self._paths.starts) == 1:
            return parts
        first, last = self._first[relation], self._first[relation] + len(self._cells[relation])
        return [rows.take((first <= rows.targets) & (rows.targets < last)) for rows in parts]

    def _table(self, parts: Sequence[Rows]) -> Table:
        arity, end = self._paths.arity, self._paths.end
        cells, done = np.empty((sum(len(rows.sources) for rows in parts), arity), np.int64), 0
        for rows in parts:
            block = cells[done : (done := done + len(rows.sources))]
            block[:, end] = self._cell_of.take(rows.targets)
            if arity == 2:
                block[:, 1 - end] = self._cell_of.take(rows.sources)
        values: Array = np.concatenate([self._form.zeros(0), *(rows.values for rows in parts)])
        return Table(cells, values)
