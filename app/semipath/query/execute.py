"""Plans and runs the search, then filters, orders and limits its rows.

Where the first coding of the values could not be exact, it runs again in a finer one.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from semipath.arrays import Array
from semipath.control import Control
from semipath.graph.rows import NO_ROWS
from semipath.graph.snapshot import Topology
from semipath.product.weighted import Weighted
from semipath.query.binding import solver_for
from semipath.query.plan import ALGORITHMS
from semipath.query.prepare import Question
from semipath.query.rows import Having, by_value
from semipath.search.planner import Plan, plan
from semipath.search.problem import Problem, Rows, concatenate, pair_keys
from semipath.search.solver import Solver
from semipath.semirings.base import Bound, Coding
from semipath.semirings.rowwise import nonzero, total

SPARE_ROWS = 1 << 18
"""Rows that `limit` will cut are sorted out whenever this many have gathered."""


@dataclass(slots=True)
class Solution:
    """`rows.values` and the one row of `total` are in `coding`. `endless` is the first row that is infinite.

    With `per`, both ends of a row hold its node or relationship, and `weighted` has the steps' exact values.
    """

    coding: Coding
    rows: Rows
    total: Array | None
    truncated: bool
    algorithm: str
    reason: str
    solver: Solver | None = None
    endless: Rows | None = None
    weighted: Weighted | None = None


class Wanted(NamedTuple):
    """What to make of the rows. With `any_rows`, those that `limit` keeps need not be the first."""

    algorithm: str = "auto"
    bound: Bound | None = None
    limit: int | None = None
    with_total: bool = False
    any_rows: bool = False
    having: Having | None = None
    order: str | None = None


Gather = Callable[[Question, Problem, Plan, Wanted], Solution]
"""Finds the rows in the problem's coding, which may turn out to be too coarse."""


def solved(question: Question, control: Control, any_rows: bool = False) -> Solution:
    """The rows that the query asks for."""
    query, with_total = question.query, question.has_total and not any_rows
    wanted = Wanted(
        query.algorithm,
        question.bound,
        query.limit,
        with_total,
        any_rows,
        question.prepared.having,
        query.order,
    )
    return run(question, question.problem(control), wanted)


def explained(question: Question, control: Control, chosen: Plan | None = None) -> Solution:
    """The plan, and no rows."""
    chosen = chosen or plan(question.query.algorithm, question.problem(control), ALGORITHMS)
    coding = question.weighted.coding
    rows = Rows(NO_ROWS, NO_ROWS, coding.form.zeros(0))
    return Solution(coding, rows, None, False, chosen.algorithm.name, chosen.reason)


def run(question: Question, problem: Problem, wanted: Wanted, gather: Gather | None = None) -> Solution:
    chosen, is_free = plan(wanted.algorithm, problem, ALGORITHMS), wanted.algorithm == "auto"
    while is_free and chosen.algorithm.prepare is not None and not chosen.algorithm.prepare(problem):
        chosen = plan(wanted.algorithm, problem, ALGORITHMS)
    solution = exactly(question, problem, chosen, wanted, gather or _gathered)
    for other in ALGORITHMS if is_free else ():
        if other.passed_over is not None and other is not chosen.algorithm:
            other.passed_over(problem)
    return solution


def exactly(question: Question, problem: Problem, chosen: Plan, wanted: Wanted, gather: Gather) -> Solution:
    """A coding that is too coarse gives way first to one for just the steps that matter, then to finer ones."""
    weighted, limits, recode = problem.weighted, problem.control.limits, chosen.algorithm.recode
    if weighted.coding.is_last_resort and not weighted.values.is_local:
        weighted = question.localised(problem.region, problem.control)
    while True:
        weighted = weighted if recode is None else recode(weighted)
        if not weighted.coding.is_reusable:
            weighted = weighted.recoded(weighted.coding.fresh())
        coding, attempt = weighted.coding, problem
        if weighted is not problem.weighted:
            attempt = replace(problem, weighted=weighted)
        if wanted.bound is not None:
            attempt = replace(attempt, bound=coding.bound_rank(wanted.bound))
        solution = gather(question, attempt, chosen, wanted)
        coding = solution.coding
        results = solution.rows.values if solution.total is None else solution.total
        if results is not solution.rows.values and coding.holds(results, limits):
            results = solution.rows.values
        if coding.holds(results, limits):
            return solution
        if weighted.values.is_local:
            weighted = weighted.recoded(coding.refined(results, limits))
        else:
            weighted = question.localised(problem.region, problem.control)


def _gathered(question: Question, problem: Problem, chosen: Plan, wanted: Wanted) -> Solution:
    """Takes the solver's rows chunk by chunk, and holds no more of them than `limit` can keep."""
    _, bound, limit, with_total, any_rows, having, order = wanted
    start, binding, topology = chosen.algorithm.start, question.binding, question.snapshot.topology
    solver = start(problem) if question.query.match is None else solver_for(start, problem, binding)
    coding, name = solver.weighted.coding, chosen.algorithm.name
    may_be_endless = coding.semiring.endless is not None
    sources, targets, paired = solver.problem.endpoints
    is_one_row = sources is not None and targets is not None and len(sources) == len(targets) == 1
    is_sorted = paired or is_one_row or (topology.nodes_in_order and not solver.goes_by_target)
    is_final = is_sorted and order is None
    parts: list[Rows] = []
    endless: list[Rows] = []
    sums, count, held = [], 0, 0

    def arranged() -> Rows:
        return by_value(in_order(concatenate(parts), topology, is_sorted), coding, order)

    for rows in solver.rows() if bound is None else _within(solver, bound):
        if (having or order) and not coding.holds(rows.values, solver.control.limits):
            # No row may be dropped for a value that is not exact. These send the caller to a finer coding.
            return Solution(coding, rows, None, False, name, chosen.reason)
        if having is not None:
            rows = rows.take(having.holds(coding, rows.values))
        if limit is None or count <= limit or not is_final:
            parts.append(rows)
            held += len(rows.sources)
            if limit is not None and held > 2 * limit + SPARE_ROWS:
                parts, held = [arranged().take(slice(limit))], limit
            if len(rows.values) > 1:
                _check_size(held, rows, solver.control)
        count += len(rows.sources)
        if with_total:
            sums.append(rows.values if len(rows.values) == 1 else total(coding.form, rows.values))
            endless += _first_infinite(coding, in_order(rows, topology, is_sorted)) if may_be_endless else ()
        elif limit is not None and count > limit and (is_final or any_rows):
            break
    rows = parts[0] if is_final and len(parts) == 1 else arranged()
    truncated = limit is not None and count > limit
    rows = rows.take(slice(limit)) if truncated else rows
    whole = None if not sums else sums[0] if len(sums) == 1 else total(coding.form, np.concatenate(sums))
    endless = endless if with_total else _first_infinite(coding, rows)
    first = in_order(concatenate(endless), topology, is_sorted).take(slice(1)) if endless else None
    return Solution(coding, rows, whole, truncated, name, chosen.reason, solver, first)


def _within(solver: Solver, bound: Bound) -> Iterator[Rows]:
    def kept(rows: Rows) -> Rows:
        rows = rows._replace(values=solver.weighted.coding.within(rows.values, bound))
        return rows if solver.problem.endpoints.paired else rows.take(nonzero(solver.form, rows.values))

    return map(kept, solver.rows())


def _first_infinite(coding: Coding, rows: Rows) -> list[Rows]:
    if coding.semiring.endless is None or not len(places := np.flatnonzero(coding.infinite(rows.values))):
        return []
    return [rows.take(places[:1])]


def first_infinite(coding: Coding, rows: Rows) -> Rows | None:
    return next(iter(_first_infinite(coding, rows)), None)


def _check_size(count: int, rows: Rows, control: Control) -> None:
    memory = 2 * count * (8 + rows.values[:1].nbytes)
    control.limits.check(
        "work_bytes", memory, "The memory in bytes for the rows", "Lower `limit`, use a batch"
    )


def in_order(rows: Rows, topology: Topology, is_sorted: bool = False) -> Rows:
    """By source and then by target, each in the order of the nodes' ids."""
    if is_sorted or len(rows.sources) < 2:
        return rows
    if topology.nodes_in_order:
        return rows.take(np.argsort(pair_keys(rows.sources, rows.targets), kind="stable"))
    ids = topology.node_ids.numbers
    return rows.take(np.lexsort((ids[rows.targets], ids[rows.sources])))
