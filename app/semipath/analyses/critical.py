"""The relationships that a pair's value hangs on."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from functools import cache
from math import inf
from typing import Any

import numpy as np

from semipath.analyses.paths import walks_behind
from semipath.control import Control
from semipath.errors import InvalidRequest
from semipath.index.guided import values_without
from semipath.output.entries import add_details, node_entries, relationship_entries
from semipath.product.costs import check_work
from semipath.product.step_table import both_ways
from semipath.query.execute import Solution, Wanted, run
from semipath.query.prepare import Question
from semipath.query.result import Result
from semipath.search.modes.listing import Usable
from semipath.search.solver import CORES
from semipath.search.witnesses import Witness
from semipath.semirings.ties import same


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
    semiring, weighted = question.semiring, question.weighted
    wanted = Wanted(bound=question.bound, with_total=True)
    values = solution.coding.expand(solution.rows.values, control)
    if not values or values[0] == semiring.zero:
        return []
    edges, each_costs = _candidates(question, solution, values, control)
    check_work(weighted.coding.form, len(edges) * each_costs, "`critical`", control.limits)

    opened = []

    def without(edge: int) -> Any:
        with control.resumed():
            control.check()
            fewer = weighted.without(both_ways(np.array([edge])))
            problem = replace(question.problem(control), weighted=fewer, is_one_off=True)
            changed = run(question, problem, wanted)
            opened.append(problem.weighted.visited)
            assert changed.total is not None
            return changed.coding.expand(changed.total, control)[0]

    # The first search shows what the others would cost.
    others = list(map(without, edges[:1])) if semiring.added_costs else []
    if others:
        others += _guided(question, edges[1:], opened[0] * len(edges), control)
    with ThreadPoolExecutor(CORES, "semipath-critical") as pool:
        others += pool.map(without, edges[len(others) :])
    # A share too small to show in the digits of a sum is still a part of it.
    each_matters = semiring.every_walk_counts and values[0] != inf
    is_taken = _taking(question, control)
    changed = {
        edge: value
        for edge, value in zip(edges, others, strict=True)
        if not same(value, values[0]) or (each_matters and is_taken(edge))
    }
    snapshot, rows = question.snapshot, np.array(list(changed), np.int32)
    ends = (node_entries(snapshot, nodes[rows]) for nodes in (snapshot.topology.tail, snapshot.topology.head))
    return [
        entry | {"source": source, "target": target, "value": semiring.export(value)}
        for entry, source, target, value in zip(
            relationship_entries(snapshot, rows), *ends, changed.values(), strict=True
        )
    ]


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
    question: Question, solution: Solution, values: list[Any], control: Control
) -> tuple[list[int], int]:
    """With about how many arcs a search without one of them opens. While a value's walks remain, so does it."""
    walks: list[Witness] = []
    if question.semiring.has_walks:
        [walks], _ = walks_behind(question, solution, values, control)
    if walks:
        steps, arcs = np.concatenate([walk.steps for walk in walks]), question.weighted.product.arc_count
    else:
        steps = question.weighted.product.graph_steps(question.problem(control).region.steps)
        steps, arcs = steps[steps >= 0], len(steps)
    return list(dict.fromkeys((steps >> 1).tolist())), arcs
