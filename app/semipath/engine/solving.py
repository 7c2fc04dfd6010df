"""Runs the planned algorithm, and runs it again in a finer coding where the first could not be exact."""

from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass
from math import inf
from typing import Any

import numpy as np

from semipath.algorithms.planner import SOLVERS, Plan, plan
from semipath.algorithms.problem import Endpoints, Problem, Rows, concatenate, pair_keys
from semipath.algorithms.rowwise import total
from semipath.algorithms.solver import Solver
from semipath.algorithms.walks.witnesses import as_objects
from semipath.arrays import Array
from semipath.control import Control
from semipath.datalog.automata import DatalogSolver
from semipath.engine.within import Within
from semipath.graph.weighted import Weighted, nonzero
from semipath.semirings.base import Coding
from semipath.semirings.circuit import Circuit
from semipath.semirings.lattices import Lattice


@dataclass(frozen=True)
class Solution:
    """`rows.values` and the one row of `total` are in `coding`."""

    coding: Coding
    rows: Rows
    total: Array | None
    truncated: bool
    plan: Plan
    solver: Solver | None = None


@dataclass(frozen=True)
class Solving:
    """How to solve: the request's `algorithm`, `within` and `limit`, and whether the ⊕ of all rows is wanted."""

    algorithm: str = "auto"
    within: Any = None
    limit: int | None = None
    with_total: bool = False
    may_index: bool = True

    def solve(self, weighted: Weighted, endpoints: Endpoints, control: Control) -> Solution:
        problem = Problem(weighted, endpoints, control)
        chosen = plan(self.algorithm, problem, self.may_index)
        coding: Coding | None = _suited(weighted, chosen.algorithm).coding.fresh()
        while coding is not None:
            solution = self._attempt(problem, coding, chosen)
            results = solution.rows.values if solution.total is None else solution.total
            coding = coding.finer(results, control.limits)
            if coding is None and solution.total is not None and len(solution.rows.values) > 1:
                coding = solution.coding.finer(solution.rows.values, control.limits)
        return solution

    def _attempt(self, problem: Problem, coding: Coding, chosen: Plan) -> Solution:
        within = None if self.within is None else Within(coding, self.within)
        bound = inf if within is None else within.bound
        if coding is not problem.weighted.coding or within is not None:
            problem = Problem(problem.weighted.recoded(coding), problem.endpoints, problem.control, bound)
        solver = (DatalogSolver if chosen.algorithm == "datalog" else SOLVERS[chosen.algorithm])(problem)
        parts, sums, count = [], [], 0
        with closing(_qualifying(solver, within)) as chunks:  # type: ignore[type-var]
            for rows in chunks:
                if self.limit is None or count <= self.limit:
                    parts.append(rows)
                    _check_size(count + len(rows.sources), rows, problem.control)
                count += len(rows.sources)
                if self.with_total:
                    sums.append(total(coding.form, rows.values))
                elif self.limit is not None and count > self.limit:
                    break
        rows = _in_order(concatenate(parts), problem.endpoints)
        truncated = self.limit is not None and count > self.limit
        whole = total(coding.form, sums[0] if len(sums) == 1 else np.concatenate(sums)) if sums else None
        return Solution(
            coding, rows.take(slice(self.limit)) if truncated else rows, whole, truncated, chosen, solver
        )


def _suited(weighted: Weighted, algorithm: str) -> Weighted:
    coding = weighted.coding
    semiring = coding.semiring
    if isinstance(coding, Circuit) and algorithm in ("mohri", "datalog"):
        # Relaxation must see when a value stops changing, which a circuit never does.
        return weighted.recoded(coding.written_out())
    if algorithm in ("dijkstra", "multi_dijkstra") and not (semiring.ranked or isinstance(semiring, Lattice)):
        return as_objects(weighted)
    return weighted


def _qualifying(solver: Solver, within: Within | None) -> Iterator[Rows]:
    for rows in solver.rows():
        if within is not None:
            rows = rows._replace(values=within.apply(rows.values))
            if not solver.problem.endpoints.paired:
                rows = rows.take(nonzero(solver.form, rows.values))
        yield rows


def _check_size(count: int, rows: Rows, control: Control) -> None:
    if len(rows.values):
        memory = 2 * count * (8 + rows.values[:1].nbytes)
        control.limits.check(
            "work_bytes", memory, "The memory in bytes for the rows", "Lower `limit`, use a batch"
        )


def _in_order(rows: Rows, endpoints: Endpoints) -> Rows:
    """A search from several targets gives its rows by target."""
    if endpoints.paired or endpoints.targets is None or len(endpoints.targets) < 2:
        return rows
    return rows.take(np.argsort(pair_keys(rows.sources, rows.targets), kind="stable"))
