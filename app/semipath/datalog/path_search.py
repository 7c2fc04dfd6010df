"""Runs recursion that is only a path on the path kernels, over a graph of its starts and steps."""

from collections.abc import Generator, Mapping
from contextlib import closing
from copy import copy

import numpy as np

from semipath.arrays import Array, Indices, Offsets
from semipath.datalog.joins.tables import TupleTable, narrowed
from semipath.datalog.joins.workspace import Budget
from semipath.datalog.path_rules import Paths
from semipath.index.solver import NODE_ELIMINATION
from semipath.product.listed import ListedProduct
from semipath.product.step_table import BY_EDGE, StepTable
from semipath.product.weighted import StepValues, Weighted
from semipath.search.dijkstra import DIJKSTRA
from semipath.search.mohri import MOHRI
from semipath.search.multi_dijkstra import MULTI_DIJKSTRA
from semipath.search.problem import Endpoints, Problem, Rows
from semipath.search.solver import Solver
from semipath.search.tasks import Tasks
from semipath.search.topological import TOPOLOGICAL
from semipath.semirings.base import Coding

_ALGORITHMS = {own.name: own for own in (DIJKSTRA, MULTI_DIJKSTRA, MOHRI, TOPOLOGICAL, NODE_ELIMINATION)}
_SAMPLED_ORIGINS = 32
_FEW_ROWS = 1 << 18
_FEW_PAIRS = 1 << 24


class PathSearch:
    """The graph has a node for each origin, then one for each end of each relation. A walk is a derivation."""

    def __init__(
        self, paths: Paths, tables: Mapping[str, TupleTable], coding: Coding, budget: Budget
    ) -> None:
        self._paths, self._budget, self._form = paths, budget, coding.form
        # Each list of edges: the relation that it leaves (None for origins) with its cells, then where it arrives.
        edges: list[tuple[tuple[str | None, Array], tuple[str | None, Array]]] = []
        for relation, start in paths.starts.items():
            cells = tables[start].cells
            origins = cells[:, 1 - paths.end] if paths.arity == 2 else np.zeros(len(cells), np.int32)
            edges.append(((None, origins), (relation, cells[:, paths.end])))
        for before, step, after in paths.moves:
            edges.append(((before, tables[step].cells[:, 0]), (after, tables[step].cells[:, 1])))
        ends = [edge[side] for side in (0, 1) for edge in edges]
        self._cells: dict[str | None, Array] = {}
        self._first: dict[str | None, int] = {}
        nodes: dict[int, Array] = {}
        for owner in (None, *paths.starts):
            own = {place: cells for place, (other, cells) in enumerate(ends) if other == owner}
            self._first[owner] = sum(map(len, self._cells.values()))
            self._cells[owner], numbers = _numbered(np.concatenate(list(own.values())))
            bounds = np.cumsum([len(cells) for cells in own.values()])[:-1]
            nodes |= zip(own, np.split(numbers + self._first[owner], bounds), strict=True)
        self._cell_of = narrowed(np.concatenate(list(self._cells.values())))
        tail, head = np.concatenate([nodes[place] for place in range(len(ends))]).reshape(2, -1)
        names = [*paths.starts.values(), *(move.step for move in paths.moves)]
        coding = copy(coding)
        coding.values = np.concatenate([tables[name].values for name in names])
        product = ListedProduct(len(self._cell_of), tail, head, budget.control)
        self._weighted = Weighted(product, StepValues.of(coding, StepTable.of(coding.values, BY_EDGE)))

    def _nodes(self, owner: str | None, wanted: Array | None = None) -> Indices:
        cells = self._cells[owner]
        places = np.arange(len(cells)) if wanted is None else np.flatnonzero(np.isin(cells, wanted))
        return (self._first[owner] + places).astype(np.int32)

    def _goals(self, wanted_ends: Mapping[str, Offsets]) -> Indices:
        return np.concatenate([self._nodes(name, wanted_ends.get(name)) for name in self._paths.starts])

    def is_acyclic(self, wanted_ends: Mapping[str, Offsets]) -> bool:
        ends = Endpoints(self._nodes(None), self._goals(wanted_ends))
        return not ends.pair_count or Problem(self._weighted, ends, self._budget.control).is_acyclic()

    def run(self, algorithm: str, wanted_ends: Mapping[str, Offsets]) -> dict[str, TupleTable]:
        """A relation in `wanted_ends` gets only its tuples that end there."""
        origins, goals = self._nodes(None), self._goals(wanted_ends)
        tables = {
            relation: TupleTable(
                np.empty((0, self._paths.arity), self._cell_of.dtype), self._form.zeros(0).copy()
            )
            for relation in self._paths.starts
        }
        count = 0
        if len(origins) and len(goals):
            problem = Problem(self._weighted, Endpoints(origins, goals), self._budget.control)
            solver = _ALGORITHMS[algorithm].start(problem)
            bytes_a_row = self._paths.arity * self._cell_of.itemsize + self._form.zeros(1).nbytes
            with closing(_chunks(solver, origins, goals)) as chunks:
                for rows in chunks:
                    count += len(rows.sources)
                    self._budget.check(count, count * bytes_a_row)
                    for relation, table in tables.items():
                        self._extend(table, rows if len(tables) == 1 else self._rows_of(relation, rows))
        return tables

    def _rows_of(self, relation: str, rows: Rows) -> Rows:
        first, last = self._first[relation], self._first[relation] + len(self._cells[relation])
        return rows.take((first <= rows.targets) & (rows.targets < last))

    def _extend(self, table: TupleTable, rows: Rows) -> None:
        """In place, so that a closure is never in memory twice."""
        assert table.values is not None
        end, known = self._paths.end, len(table)
        for array in (table.cells, table.values):
            array.resize((known + len(rows.sources), *array.shape[1:]), refcheck=False)
        table.values[known:] = rows.values
        table.cells[known:, end] = self._cell_of.take(rows.targets)
        if self._paths.arity == 2:
            table.cells[known:, 1 - end] = self._cell_of.take(rows.sources)


def _numbered(cells: Array) -> tuple[Array, Array]:
    """The distinct cells in order, and the place of each cell among them. Symbols and most keys need no sort."""
    if not len(cells) or cells.min() < 0 or cells.max() > 8 * len(cells):
        return np.unique(cells, return_inverse=True)
    is_present = np.bincount(cells) > 0
    return np.flatnonzero(is_present), (np.cumsum(is_present, dtype=np.int32) - np.int32(1)).take(cells)


def _chunks(solver: Solver, origins: Indices, goals: Indices) -> Generator[Rows, None, None]:
    """Where a sample shows that searches are brief, sharing them among threads would cost more than they do."""

    def search_from(starts: Indices) -> Rows:
        ends = np.full(len(starts), len(goals))
        return solver.spread(Tasks(starts, ends * 0, ends, goals, False), False)

    stride = len(origins) // _SAMPLED_ORIGINS
    is_small = stride > 1 and len(origins) < 2 * len(goals) and len(origins) * len(goals) < _FEW_PAIRS
    if is_small and stride * search_from(origins[::stride].copy()).values.size < _FEW_ROWS:
        yield search_from(origins)
    else:
        yield from solver.rows()
