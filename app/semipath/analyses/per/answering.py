"""A request's `per`: chooses how its rows are found, and then filters, orders and limits them."""

from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from semipath.analyses.per.measures import count_cut_off, count_ends
from semipath.analyses.per.sums import ForwardBackward, add_at
from semipath.analyses.per.walks import Passes, matching_walks, mode_changes_no_row, passes_of, under_mode
from semipath.arrays import Array, Indices
from semipath.control import Control
from semipath.errors import InvalidRequest, UnsoundAlgorithm
from semipath.graph.rows import NO_ROWS
from semipath.query.binding import solver_with_barred
from semipath.query.execute import Gather, Solution, Wanted, exactly, explained, first_infinite, run
from semipath.query.plan import ALGORITHMS
from semipath.query.prepare import Question
from semipath.query.query import Per
from semipath.query.rows import by_value
from semipath.search.dijkstra import DIJKSTRA
from semipath.search.modes.path_graph import PathGraph
from semipath.search.mohri import MOHRI
from semipath.search.multi_dijkstra import MULTI_DIJKSTRA
from semipath.search.planner import Plan, plan
from semipath.search.problem import Problem, Rows
from semipath.search.topological import TOPOLOGICAL
from semipath.semirings.base import Coding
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
    query, problem, per = question.query, question.problem(control), _per(question)
    wanted = Wanted(query.algorithm, question.bound)
    if per.measure != "value":
        return _counted(question, problem)
    by_end = per.kind in ("source", "target") and not question.endpoints.paired
    if by_end and (
        has_one_other_end(question) or (problem.mode and not problem.mode.changes_nothing(problem))
    ):
        return explained(question, control) if query.explain else run(question, problem, wanted, _sum_pairs)
    problem.mode = None
    method = _one_search(problem, query.algorithm) if by_end and question.binding.barred is None else None
    chosen, gather = method or _two_searches(question, problem)
    return (
        explained(question, control, chosen)
        if query.explain
        else exactly(question, problem, chosen, wanted, gather)
    )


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
    start, barred, form = chosen.algorithm.start, question.binding.barred, problem.weighted.coding.form
    solver = start(problem) if barred is None else solver_with_barred(start, problem, barred)
    nodes, sums = NO_ROWS, form.zeros(0)
    for rows in solver.rows():
        own = rows.sources if _per(question).kind == "source" else rows.targets
        nodes, places = np.unique(np.concatenate([nodes, own]), return_inverse=True)
        values, sums = np.concatenate([sums, rows.values]), form.zeros(len(nodes))
        add_at(form, sums, places, values)
    solution = _kept(
        question,
        problem,
        problem.weighted.coding,
        nodes,
        sums,
        total(form, sums),
        chosen.algorithm.name,
        chosen.reason,
    )
    return replace(solution, solver=solver)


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
    coding = problem.weighted.coding
    nodes, sums = chosen.algorithm.start(problem).from_all(backward=_per(question).kind == "source")
    return _kept(
        question, problem, coding, nodes, sums, total(coding.form, sums), chosen.algorithm.name, chosen.reason
    )


def _two_searches(question: Question, problem: Problem) -> tuple[Plan, Gather]:
    asked, graph = question.query.algorithm, under_mode(question, problem, matching_walks(question, problem))
    if any(asked == algorithm.name and "walk" not in algorithm.modes for algorithm in ALGORITHMS):
        raise InvalidRequest(
            f"{asked} answers for pairs, and cannot give these rows of `per`. Leave `algorithm` out."
        )
    passes = passes_of(question, problem, graph)
    searches = ForwardBackward(passes.graph, problem.weighted, problem.control)
    chosen = plan(asked, searches.problem(_per(question).kind == "source"), ALGORITHMS)
    reason = f"{chosen.reason}; each search starts at all sources, or at all targets, at once"
    return Plan(chosen.algorithm, reason), partial(_sum_passes, graph, passes, searches)


def _sum_passes(
    graph: PathGraph, passes: Passes, searches: ForwardBackward, question: Question, problem: Problem, chosen: Plan,
    wanted: Wanted,
) -> Solution:  # fmt: skip
    weighted, match = problem.weighted, question.query.match
    if searches.coding is not weighted.coding:
        searches = ForwardBackward(passes.graph, weighted, problem.control)
    sums, whole = searches.sums(passes, _per(question).kind, chosen.algorithm, problem.bound)
    if passes.graph is not graph and match is not None and match.may_fit_twice:
        # A walk that binds the variable at two places is still one walk.
        each_once = ForwardBackward(graph, weighted, problem.control)
        whole = each_once.search(chosen.algorithm, False, problem.bound)[each_once.target :]
    # The best walk through an arc is made of two best walks.
    coding = weighted.coding.on_walks_of(lambda: 2 * weighted.product.most_steps() + 1)
    return _kept(
        question, problem, coding, passes.elements, sums, whole, chosen.algorithm.name, chosen.reason
    )


def _counted(question: Question, problem: Problem) -> Solution:
    per, control, counting = _per(question), problem.control, resolve("counting", problem.control.limits)
    if question.query.explain:
        coding = counting.code([])
        return Solution(coding, Rows(NO_ROWS, NO_ROWS, coding.values), None, False, *_COUNTS[per.measure])
    graph = matching_walks(question, problem)
    graph = graph if mode_changes_no_row(question, control, graph) else under_mode(question, problem, graph)
    passes = passes_of(question, problem, graph)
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
    ends = graph.goals if per.measure == "targets" else graph.starts
    coding = counting.code_numbers(np.append(counts, len(ends)).astype(np.float64))
    return _kept(
        question,
        problem,
        coding,
        passes.elements,
        coding.values[:-1],
        coding.values[-1:],
        *_COUNTS[per.measure],
    )


def _kept(
    question: Question, problem: Problem, coding: Coding, elements: Indices, values: Array, whole: Array,
    algorithm: str, reason: str,
) -> Solution:  # fmt: skip
    """The rows that `within`, `having`, `order` and `limit` leave of those of the ascending `elements`."""
    query, topology, having = question.query, question.snapshot.topology, question.prepared.having
    rows, limits = Rows(elements, elements, values), problem.control.limits
    if not (coding.holds(values, limits) and coding.holds(whole, limits)):
        # No row may be dropped for a value that is not exact. These send the caller to a finer coding.
        return Solution(coding, rows, whole, False, algorithm, reason)
    if question.bound is not None:
        rows, whole = (
            rows._replace(values=coding.within(values, question.bound)),
            coding.within(whole, question.bound),
        )
    if not (is_found := nonzero(coding.form, rows.values)).all():
        rows = rows.take(is_found)
    ids = topology.edge_ids if _per(question).kind == "relationship" else topology.node_ids
    if not ids.in_order:
        rows = rows.take(np.argsort(ids.numbers[rows.sources], kind="stable"))
    if having is not None:
        rows = rows.take(having.holds(coding, rows.values))
    truncated = query.limit is not None and len(rows.sources) > query.limit
    rows = by_value(rows, coding, query.order, query.limit).take(slice(query.limit))
    endless = first_infinite(coding, Rows(elements[:1], elements[:1], whole))
    return Solution(coding, rows, whole, truncated, algorithm, reason, None, endless, problem.weighted)
