"""A request's `per`: chooses how its rows are found, and then filters, orders and limits them."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from semipath.analyses.per.measures import count_cut_off, count_ends
from semipath.analyses.per.sums import ForwardBackward, add_at
from semipath.analyses.per.walks import (
    Passes,
    matching_walks,
    mode_changes_no_row,
    passes_of,
    under_mode,
    with_fewer_states,
)
from semipath.arrays import Array, Indices
from semipath.control import Control
from semipath.errors import InvalidRequest, UnsoundAlgorithm
from semipath.graph.rows import NO_ROWS
from semipath.query.binding import solver_for
from semipath.query.execute import Gather, Solution, Wanted, exactly, explained, run
from semipath.query.plan import ALGORITHMS
from semipath.query.prepare import Question
from semipath.query.query import Per
from semipath.query.rows import by_value
from semipath.search.breadth_first import BreadthFirst
from semipath.search.dijkstra import DIJKSTRA
from semipath.search.modes.path_graph import PathGraph
from semipath.search.mohri import MOHRI
from semipath.search.multi_dijkstra import MULTI_DIJKSTRA
from semipath.search.planner import Plan, plan
from semipath.search.problem import Problem, Rows
from semipath.search.topological import TOPOLOGICAL
from semipath.semirings.registry import resolve
from semipath.semirings.rowwise import nonzero, total

_FROM_ALL_AT_ONCE = [DIJKSTRA, MULTI_DIJKSTRA, MOHRI, TOPOLOGICAL]
_COUNTS = {
    "sources": ("bit_sets", "sets of sources spread along the strong components of the matching walks"),
    "targets": ("bit_sets", "sets of targets spread along the strong components of the matching walks"),
    "cut_off": ("dominators", "one search back from the targets finds what each source cannot avoid"),
}


def solved_per(question: Question, control: Control) -> Solution:
    """Both ends of each row hold its node or relationship. With `explain`, there is the plan and no row."""
    # A row that is a pair can use the index of the pattern as it was asked.
    question = question if has_one_other_end(question) else with_fewer_states(question, control)
    query, problem, per = question.query, question.problem(control), _per(question)
    wanted = Wanted(
        query.algorithm, question.bound, query.limit, having=question.prepared.having, order=query.order
    )
    if per.measure != "value":
        return _counted(question, problem, wanted)
    by_end = per.kind in ("source", "target") and not question.endpoints.paired
    if by_end and (
        has_one_other_end(question) or (problem.mode and not problem.mode.changes_nothing(problem))
    ):
        return explained(question, control) if query.explain else run(question, problem, wanted, _sum_pairs)
    problem.mode = None
    method = _one_search(problem, query.algorithm) if by_end and question.binding.barred is None else None
    if method is None:
        graph = under_mode(question, matching_walks(question, problem), control)
        method = _two_searches(question, problem, graph, query.algorithm)
    chosen, gather = method
    if query.explain:
        return explained(question, control, chosen)
    return exactly(question, problem, chosen, wanted, gather)


def _per(question: Question) -> Per:
    assert question.query.per is not None
    return question.query.per


def has_one_other_end(question: Question) -> bool:
    """Whether each row is that of one pair."""
    per, (sources, targets, paired) = _per(question), question.endpoints
    others = {"source": targets, "target": sources}.get(per.kind)
    return others is not None and len(others) == 1 and not paired and per.measure == "value"


def _sum_pairs(question: Question, problem: Problem, chosen: Plan, wanted: Wanted) -> Solution:
    """Adds up the pairs as a solver finds them, and keeps none. So every algorithm for a mode can serve."""
    solver, form = solver_for(chosen.algorithm.start, problem, question.binding), problem.weighted.coding.form
    nodes, sums = NO_ROWS, form.zeros(0)
    for rows in solver.rows():
        own = rows.sources if _per(question).kind == "source" else rows.targets
        if not len(nodes) and (own[1:] > own[:-1]).all():
            nodes, sums = own, rows.values
            continue
        nodes, places = np.unique(np.concatenate([nodes, own]), return_inverse=True)
        values, sums = np.concatenate([sums, rows.values]), form.zeros(len(nodes))
        add_at(form, sums, places, values)
    solution = _solution(problem, chosen, nodes, sums, total(form, sums))
    return _kept(question, replace(solution, solver=solver), wanted, problem.control)


def _one_search(problem: Problem, asked: str) -> tuple[Plan, Gather] | None:
    """For rows by source or by target. It runs on the lazy product, and so costs only what it visits."""
    if asked == "auto" or any(asked == algorithm.name for algorithm in _FROM_ALL_AT_ONCE):
        with suppress(UnsoundAlgorithm):
            chosen = plan(asked, problem, _FROM_ALL_AT_ONCE)
            return Plan(
                chosen.algorithm, f"{chosen.reason}; one search starts at all ends at once"
            ), _from_all
    return None


def _from_all(question: Question, problem: Problem, chosen: Plan, wanted: Wanted) -> Solution:
    is_unweighted = chosen.algorithm is DIJKSTRA and BreadthFirst.suits(problem)
    solver = BreadthFirst(problem) if is_unweighted else chosen.algorithm.start(problem)
    nodes, sums = solver.from_all(backward=_per(question).kind == "source")
    return _kept(
        question, _solution(problem, chosen, nodes, sums, total(solver.form, sums)), wanted, problem.control
    )


def _two_searches(question: Question, problem: Problem, graph: PathGraph, asked: str) -> tuple[Plan, Gather]:
    if any(asked == algorithm.name and "walk" not in algorithm.modes for algorithm in ALGORITHMS):
        raise InvalidRequest(
            f"{asked} answers for pairs, and cannot give these rows of `per`. Leave `algorithm` out."
        )
    passes = passes_of(question, graph, problem.control)
    searches = ForwardBackward(passes.graph, problem.weighted, problem.control)
    chosen = plan(asked, searches.problem(_per(question).kind == "source"), ALGORITHMS)
    reason = f"{chosen.reason}; each search starts at all sources, or at all targets, at once"
    return Plan(chosen.algorithm, reason), partial(_sum_passes, graph, passes, searches)


def by_relationship(question: Question, problem: Problem, graph: PathGraph) -> Solution:
    """Every row of `per` relationship for the graph's walks, whatever rows the question itself asks for."""
    question = replace(question, query=replace(question.query, per=Per("relationship", "value")))
    chosen, gather = _two_searches(question, problem, graph, "auto")
    return exactly(question, problem, chosen, Wanted(), gather)


def _sum_passes(
    graph: PathGraph, passes: Passes, searches: ForwardBackward, question: Question, problem: Problem, chosen: Plan,
    wanted: Wanted,
) -> Solution:  # fmt: skip
    weighted, control, match = problem.weighted, problem.control, question.query.match
    if searches.coding is not weighted.coding:
        searches = ForwardBackward(passes.graph, weighted, control)
    sums, whole = searches.sums(passes, _per(question).kind, chosen.algorithm, problem.bound)
    if passes.graph is not graph and match is not None and match.may_fit_twice:
        # A walk that binds the variable at two places is still one walk.
        each_once = ForwardBackward(graph, weighted, control)
        whole = each_once.search(chosen.algorithm, False, problem.bound)[each_once.target :]
    solution = _solution(problem, chosen, passes.elements, sums, whole)
    # The best walk through an arc is made of two best walks.
    solution.coding = weighted.coding.on_walks_of(lambda: 2 * weighted.product.most_steps() + 1)
    return _kept(question, solution, wanted, control)


def _counted(question: Question, problem: Problem, wanted: Wanted) -> Solution:
    per, control = _per(question), problem.control
    coding = resolve("counting", control.limits).code([])
    solution = Solution(coding, Rows(NO_ROWS, NO_ROWS, coding.values), None, False, *_COUNTS[per.measure])
    if question.query.explain:
        return solution
    graph = matching_walks(question, problem)
    graph = graph if mode_changes_no_row(question, graph, control) else under_mode(question, graph, control)
    passes = passes_of(question, graph, control)
    if per.measure != "cut_off":
        counts = count_ends(passes, per.measure == "targets", control)
    elif per.kind in ("node", "relationship") and per.variable is None:
        counts = count_cut_off(passes, control)
    else:
        # Without an element, no walk passes it, also where it would not be the row's end or variable.
        every = Passes.of(
            graph, "relationship" if per.kind == "relationship" else "node", question.snapshot.topology
        )
        counts = count_cut_off(every, control)[every.elements.searchsorted(passes.elements)]
    rows = Rows(passes.elements, passes.elements, counts.astype(np.float64))
    whole = coding.encode([len(graph.goals if per.measure == "targets" else graph.starts)])
    return _kept(
        question, replace(solution, rows=rows, total=whole, weighted=problem.weighted), wanted, control
    )


def _solution(problem: Problem, chosen: Plan, elements: Indices, values: Array, whole: Array) -> Solution:
    weighted, rows = problem.weighted, Rows(elements, elements, values)
    return Solution(
        weighted.coding, rows, whole, False, chosen.algorithm.name, chosen.reason, weighted=weighted
    )


def _kept(question: Question, solution: Solution, wanted: Wanted, control: Control) -> Solution:
    """With the rows that `within`, `having`, `order` and `limit` leave. They come as they stand in the snapshot."""
    coding, rows, whole, topology = solution.coding, solution.rows, solution.total, question.snapshot.topology
    assert whole is not None
    if not (coding.holds(rows.values, control.limits) and coding.holds(whole, control.limits)):
        # No row may be dropped for a value that is not exact. These send the caller to a finer coding.
        return solution
    if wanted.bound is not None:
        rows = rows._replace(values=coding.within(rows.values, wanted.bound))
        whole = coding.within(whole, wanted.bound)
    if not (is_found := nonzero(coding.form, rows.values)).all():
        rows = rows.take(is_found)
    ids = topology.edge_ids if _per(question).kind == "relationship" else topology.node_ids
    if not ids.in_order:
        rows = rows.take(np.argsort(ids.numbers[rows.sources], kind="stable"))
    if wanted.having is not None:
        rows = rows.take(wanted.having.holds(coding, rows.values))
    truncated = wanted.limit is not None and len(rows.sources) > wanted.limit
    rows = by_value(rows, coding, wanted.order, wanted.limit).take(slice(wanted.limit))
    is_endless = coding.semiring.endless is not None and coding.infinite(whole).item()
    endless = Rows(NO_ROWS, NO_ROWS, whole) if is_endless else None
    return replace(solution, rows=rows, total=whole, truncated=truncated, endless=endless)
