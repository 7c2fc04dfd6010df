"""The relationships that a pair's value hangs on."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from dataclasses import replace
from functools import cache
from math import inf
from typing import Any

import numpy as np

from semipath.analyses.paths import walks_behind
from semipath.analyses.per.answering import by_relationship
from semipath.analyses.per.measures import count_cut_off
from semipath.analyses.per.sums import ForwardBackward
from semipath.analyses.per.walks import NO_ROW, Passes, matching_walks, under_mode
from semipath.arrays import Array, Floats
from semipath.control import Control, paced
from semipath.errors import InvalidRequest, LimitExceeded
from semipath.index.guided import values_without
from semipath.output.entries import add_details, relationships_with_ends
from semipath.product.costs import check_work
from semipath.product.step_table import both_ways
from semipath.query.execute import Solution, Wanted, run
from semipath.query.plan import ALGORITHMS
from semipath.query.prepare import Question
from semipath.query.result import Result
from semipath.search.modes.listing import Usable
from semipath.search.modes.path_graph import PathGraph
from semipath.search.planner import plan
from semipath.search.problem import Endpoints, Problem, concatenate
from semipath.search.solver import CORES
from semipath.search.witnesses import Witness
from semipath.semirings.ties import same
from semipath.semirings.values import tidy

# A smaller remainder of a sum of floats would have lost too many of its digits.
_LEAST_REST = 1 / 16


def check_critical(question: Question) -> None:
    sources, targets, _ = question.endpoints
    has_no_end = any(nodes is not None and not len(nodes) for nodes in (sources, targets))
    if question.endpoints.pair_count != 1 and not (has_no_end and question.query.match is not None):
        raise InvalidRequest(
            "`critical` is for one pair: give a source and a target that match one node each."
        )


def add_critical(result: Result, control: Control) -> None:
    question, solution = result.question, result.solution
    if solution.truncated or question.query.per is not None:
        question = replace(question, query=replace(question.query, per=None))
        solution = run(question, question.problem(control), Wanted(bound=question.bound, with_total=True))
    result.critical = _critical_relationships(question, solution, control)
    add_details(result.critical, question.snapshot, question.query.properties)


def _critical_relationships(question: Question, solution: Solution, control: Control) -> list[dict[str, Any]]:
    """Those whose removal changes the pair's value, each with the value without it, in the order met."""
    semiring = question.semiring
    values = solution.coding.expand(solution.rows.values, control)
    if not values or values[0] == semiring.zero:
        return []
    problem, known, is_taken = question.problem(control), {}, _taking(question, control)
    edges, each_costs = _candidates(question, problem, solution, values)
    # A share too small to show in the digits of a sum is still a part of it.
    each_matters = semiring.every_walk_counts and values[0] != inf
    if each_matters:
        # Paths that are too many to write out may still be few enough to list for each relationship.
        with suppress(LimitExceeded):
            graph = under_mode(question, matching_walks(question, problem), control)
            known = _by_subtraction(question, problem, graph)
            is_taken = set((graph.walked >> 1).tolist()).__contains__
            edges = list(filter(is_taken, edges))
    unknown = [edge for edge in edges if edge not in known]
    check_work(question.weighted.coding.form, len(unknown) * each_costs, "`critical`", control.limits)
    known.update(zip(unknown, _by_searching(question, unknown, control), strict=True))
    edges = [edge for edge in edges if not same(known[edge], values[0]) or (each_matters and is_taken(edge))]
    entries = relationships_with_ends(question.snapshot, np.array(edges, np.int32))
    return [
        entry | {"value": semiring.export(known[edge])} for entry, edge in zip(entries, edges, strict=True)
    ]


def _by_subtraction(question: Question, problem: Problem, graph: PathGraph) -> dict[int, Any]:
    """For a finite count or sum: the whole, less the walks that take a relationship, wherever that is accurate.

    Those walks are its row of `per`, unless one can take it twice. If it is one arc, of share w, and the walks from its
    head back to its tail have the sum G, the row counts each 1 + wG times on average.
    """
    control, topology = problem.control, question.snapshot.topology
    solution, passes = by_relationship(question, problem, graph), Passes.of(graph, "relationship", topology)
    assert solution.total is not None and solution.weighted is not None
    [whole], through = (
        solution.coding.expand(own, control) for own in (solution.total, solution.rows.values)
    )
    is_step, times = passes.rows != NO_ROW, np.ones(len(passes.elements))
    if question.mode is None and is_step.any():
        may_return = is_step & ~graph.layers("trail", topology).leaves
        is_alone = np.bincount(passes.rows[is_step], minlength=len(times))[passes.rows] == 1
        times[passes.rows[may_return & ~is_alone]] = inf
        component = graph.strong_components()
        if len(arcs := np.flatnonzero(is_step & is_alone & (component[graph.tail] == component[graph.head]))):
            times[passes.rows[arcs]] += _rounds(
                ForwardBackward(graph, solution.weighted, control), arcs, control
            )
    known = {}
    own_times = times[passes.elements.searchsorted(solution.rows.sources)].tolist()
    for edge, value, each in paced(zip(solution.rows.sources.tolist(), through, own_times, strict=True)):
        rest = whole - (value if each == 1 else value / each)
        if each < inf and (not question.semiring.adds_shares or rest >= _LEAST_REST * whole):
            known[edge] = tidy(rest)
    return known | dict.fromkeys(passes.elements[count_cut_off(passes, control) > 0].tolist(), 0)


def _rounds(searches: ForwardBackward, arcs: Array, control: Control) -> Floats:
    """For each arc, the sum over the walks that take it and come back to its tail."""
    ends = Endpoints(searches.arcs.head[arcs], searches.arcs.tail[arcs], paired=True)
    problem = Problem(searches.weighted, ends, control, is_one_off=True)
    back = concatenate(list(plan("auto", problem, ALGORITHMS).algorithm.start(problem).rows())).values
    shares, sums = (
        np.array(searches.coding.decode(own), np.float64) for own in (searches.values[arcs], back)
    )
    return shares * sums


def _by_searching(question: Question, edges: list[int], control: Control) -> list[Any]:
    """The value without each, from a search of its own."""
    wanted, opened = Wanted(bound=question.bound, with_total=True), []

    def without(edge: int) -> Any:
        with control.resumed():
            control.check()
            fewer = question.weighted.without(both_ways(np.array([edge])))
            problem = replace(question.problem(control), weighted=fewer, is_one_off=True)
            changed = run(question, problem, wanted)
            opened.append(problem.weighted.visited)
            assert changed.total is not None
            return changed.coding.expand(changed.total, control)[0]

    # The first search shows what the others would cost.
    values = list(map(without, edges[:1])) if question.semiring.added_costs else []
    if values:
        values += _guided(question, edges[1:], opened[0] * len(edges), control)
    with ThreadPoolExecutor(CORES, "semipath-critical") as pool:
        values += pool.map(without, edges[len(values) :])
    return values


def _taking(question: Question, control: Control) -> Callable[[int], bool]:
    """Whether a walk that counts takes a relationship of the pair's region."""
    if (mode := question.mode) is None:
        return lambda edge: True
    usable = cache(lambda: Usable(question.problem(control).region, mode, control))
    return lambda edge: usable().takes_edge(edge)


def _guided(question: Question, edges: list[int], arcs_unguided: int, control: Control) -> list[Any]:
    """The value without each, or none where bounds would not help."""
    problem, coding, bound = question.problem(control), question.weighted.coding, question.bound
    if bound is not None:
        problem.bound = coding.bound_rank(bound)
    sources, targets, _ = question.endpoints
    lacks_empty_walk = question.binding.barred is not None and np.all(sources == targets)
    is_of_walks = question.mode is None and not lacks_empty_walk
    rows = values_without(problem, edges, arcs_unguided) if edges and is_of_walks else None
    return (
        [] if rows is None else coding.expand(rows if bound is None else coding.within(rows, bound), control)
    )


def _candidates(
    question: Question, problem: Problem, solution: Solution, values: list[Any]
) -> tuple[list[int], int]:
    """With about how many arcs a search without one of them opens. While a value's walks remain, so does it."""
    walks: list[Witness] = []
    if question.semiring.has_walks:
        [walks], _ = walks_behind(question, solution, values, problem.control)
    if walks:
        steps, arcs = np.concatenate([walk.steps for walk in walks]), question.weighted.product.arc_count
    else:
        steps = question.weighted.product.graph_steps(problem.region.steps)
        steps, arcs = steps[steps >= 0], len(steps)
    return list(dict.fromkeys((steps >> 1).tolist())), arcs
