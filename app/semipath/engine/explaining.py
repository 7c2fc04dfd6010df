"""Why a value is what it is: its walks, the cycle that makes it infinite, the relationships that it hangs on."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor
from math import inf
from typing import Any

import numpy as np

from semipath.algorithms.problem import Endpoints, Problem
from semipath.algorithms.solver import CORES
from semipath.algorithms.walks.witnesses import Witnesses, has_witnesses
from semipath.algorithms.work import check_work
from semipath.arrays import Array
from semipath.control import Control
from semipath.engine.paths import (
    decoded_in_pieces,
    describe_cycle,
    node_entries,
    path_entries,
    relationship_entries,
)
from semipath.engine.question import Question
from semipath.engine.solving import Solution, Solving
from semipath.errors import InvalidRequest
from semipath.graph.weighted import Weighted
from semipath.semirings.base import Coding
from semipath.semirings.circuit import Circuit
from semipath.semirings.symbolic import Polynomial, endless_polynomial


def decoded(coding: Coding, values: Array, control: Control) -> list[Any]:
    if isinstance(coding, Circuit):
        return coding.expand(values, control)
    return list(decoded_in_pieces(coding, values))


def _as_solved(question: Question, solution: Solution) -> Weighted:
    """In the coding that was exact, unless the answer came from a memo."""
    return question.weighted if solution.solver is None else solution.solver.weighted


def paths_behind(
    question: Question, solution: Solution, control: Control, warnings: list[str]
) -> list[list[dict[str, Any]]]:
    semiring, rows = question.semiring, solution.rows
    if not has_witnesses(semiring):
        warnings.append(
            f"No single walk stands for a value of {semiring}, so there are no paths. Ask in top_k to see some."
        )
        return [[] for _ in rows.sources]
    values = decoded(solution.coding, rows.values, control)
    witnesses = Witnesses(_as_solved(question, solution), control, solution.solver)
    walks = witnesses.behind(rows, values)
    if any(not found and value != semiring.zero for found, value in zip(walks, values, strict=True)):
        warnings.append(
            "Some values have no path: they grow with each turn round a cycle, so no walk attains them."
        )
    return path_entries(
        question.snapshot, question.weighted.product, semiring, witnesses.coding, rows.sources, walks
    )


def _cycle(question: Question, endpoints: Endpoints, control: Control) -> str | None:
    problem = Problem(question.weighted, endpoints, control)
    if problem.is_acyclic:
        return None
    return describe_cycle(question.snapshot, question.weighted.product, problem.region.cycle())


def refuse_endless_polynomial(question: Question, control: Control) -> None:
    if not isinstance(question.semiring, Polynomial):
        return
    sources, targets, paired = question.endpoints
    parts = [question.endpoints]
    if paired and sources is not None and targets is not None:
        parts = [Endpoints(source[None], targets[sources == source]) for source in np.unique(sources)]
    for endpoints in parts:
        if cycle := _cycle(question, endpoints, control):
            raise endless_polynomial(f"the cycle {cycle} lies on a matching walk")


def infinity_warnings(question: Question, solution: Solution, control: Control) -> list[str]:
    """Names a cause of the first infinite count."""
    values = solution.rows.values
    if not question.semiring.laws.divergent or values.dtype == object:
        return []
    infinite = np.flatnonzero((values if values.ndim == 1 else values[:, 0]) == inf)[:1]
    if not len(infinite):
        return []
    row = solution.rows.take(infinite)
    cycle = _cycle(question, Endpoints(row.sources, row.targets), control)
    cause = f"the cycle {cycle} lies" if cycle else "a relationship of infinite value lies"
    source, target = (question.snapshot.node_name(nodes[0]) for nodes in (row.sources, row.targets))
    return [f"The count from {source} to {target} is infinite: {cause} on a matching walk."]


def check_critical(question: Question) -> None:
    if question.endpoints.pair_count != 1:
        raise InvalidRequest(
            "`critical` is for one pair: give a source and a target that match one node each."
        )


def critical_relationships(question: Question, solution: Solution, control: Control) -> list[dict[str, Any]]:
    """Those whose removal changes the pair's value, each with the value without it, in the order met."""
    semiring, weighted = question.semiring, question.weighted
    values = decoded(solution.coding, solution.rows.values, control)
    if not values or values[0] == semiring.zero:
        return []
    pair = Endpoints(solution.rows.sources, solution.rows.targets)
    places = _candidates(question, solution, pair, values, control)
    check_work(weighted.coding.form, len(places) * weighted.product.arc_count, "`critical`", control.limits)
    solving = Solving(within=question.request.within, with_total=True, may_index=False)

    def without(place: int) -> Any:
        with control.resumed():
            control.check()
            changed = solving.solve(weighted.without(place), pair, control)
            assert changed.total is not None
            return decoded(changed.coding, changed.total, control)[0]

    with ThreadPoolExecutor(CORES, "semipath-critical") as pool:
        others = list(pool.map(without, places))
    changed = [(place, value) for place, value in zip(places, others, strict=True) if value != values[0]]
    snapshot, edges = question.snapshot, weighted.product.edges[[place for place, _ in changed]]
    ends = (
        node_entries(snapshot, nodes[edges]) for nodes in (snapshot.topology.tail, snapshot.topology.head)
    )
    return [
        entry | {"source": source, "target": target, "value": semiring.export(value)}
        for entry, source, target, (_, value) in zip(
            relationship_entries(snapshot, edges), *ends, changed, strict=True
        )
    ]


def _candidates(
    question: Question, solution: Solution, pair: Endpoints, values: Sequence[Any], control: Control
) -> list[int]:
    """While the walks that stand for the value remain, so does the value."""
    steps: Array | None = None
    if has_witnesses(question.semiring):
        witnesses = Witnesses(_as_solved(question, solution), control, solution.solver)
        [walks] = witnesses.behind(solution.rows, values)
        steps = np.concatenate([walk.steps for walk in walks]) if walks else None
    if steps is None:
        steps = Problem(question.weighted, pair, control).region.steps
    return list(dict.fromkeys((steps >> 1).tolist()))
