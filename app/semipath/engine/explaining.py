"""Why a value is what it is: its walks, or the cycle that makes it infinite."""

from functools import partial
from typing import Any

import numpy as np

from semipath.algorithms.cycles import endless_cycle
from semipath.algorithms.problem import Endpoints, Problem
from semipath.algorithms.walks.witnesses import Witnesses
from semipath.arrays import Array
from semipath.control import Control
from semipath.engine.barring import without_the_empty_walk
from semipath.engine.paths import describe_cycle, path_entries
from semipath.engine.question import Question
from semipath.engine.running import Solution
from semipath.graph.rows import among


def witnesses_for(question: Question, solution: Solution, control: Control) -> Witnesses:
    """In the coding that was exact, unless the answer came from a memo."""
    solver = solution.solver
    return Witnesses(question.weighted if solver is None else solver.weighted, control, solver)


def paths_behind(
    question: Question, solution: Solution, control: Control, warnings: list[str]
) -> list[list[dict[str, Any]]]:
    semiring, rows = question.semiring, solution.rows
    if not semiring.has_walks:
        warnings.append(
            f"No single walk stands for a value of {semiring}, so there are no paths. Ask in top_k to see some."
        )
        return [[] for _ in rows.sources]
    values, witnesses = (
        solution.coding.expand(rows.values, control),
        witnesses_for(question, solution, control),
    )
    walks = witnesses.behind(rows, values)
    if (barred := question.binding.barred) is not None:
        weighted = question.weighted if solution.solver is None else solution.solver.weighted
        places = np.flatnonzero((rows.sources == rows.targets) & among(rows.sources, barred.sources))
        stepping = Witnesses(without_the_empty_walk(weighted, barred), control)
        for place, found in zip(
            places, stepping.behind(rows.take(places), [values[at] for at in places]), strict=True
        ):
            walks[place] = found
    if any(not found and value != semiring.zero for found, value in zip(walks, values, strict=True)):
        endless = "they grow with each turn round a cycle, so no walk attains them"
        cause = (
            endless if semiring.laws.closed is None else "they do not split into the values of single walks"
        )
        warnings.append(f"Some values have no path: {cause}.")
    return path_entries(question.snapshot, semiring, witnesses.coding, rows.sources, walks)


def _precedence(question: Question, problem: Problem) -> Array:
    """By element id, so that which cycle is named does not depend on the rows of a snapshot."""
    steps = problem.region.steps
    return np.asarray(2 * question.snapshot.topology.edge_ids.numbers[steps >> 1] + (steps & 1))


def _any_cycle(question: Question, control: Control) -> str | None:
    for endpoints in question.endpoints.unpaired():
        problem = question.problem(control, endpoints)
        if not problem.is_acyclic():
            cycle = problem.region.cycle(_precedence(question, problem))
            return describe_cycle(question.snapshot, problem.region.steps[cycle])
    return None


def refuse_endless(question: Question, control: Control) -> None:
    question.semiring.check_cycle(partial(_any_cycle, question, control))


def infinity_warnings(question: Question, solution: Solution, control: Control) -> list[str]:
    """Names a cause of the first infinite value."""
    row, semiring = solution.endless, question.semiring
    if row is None:
        return []
    problem = question.problem(control, Endpoints(row.sources, row.targets))
    coding = problem.weighted.coding
    if coding.is_last_resort or not coding.holds(coding.form.zeros(1), control.limits):
        local = question.localised(problem.region, control)
        problem.weighted = local.recoded(
            local.coding.finer(local.coding.form.zeros(1), control.limits) or local.coding
        )
    steps, weighted = problem.region.steps, problem.weighted
    has_infinite_step = weighted.coding.infinite(weighted.table.take(steps)).any()
    can_tell_cycles = not has_infinite_step or semiring.laws.divergent
    if can_tell_cycles and len(cycle := endless_cycle(problem, _precedence(question, problem))):
        cause = f"the cycle {describe_cycle(question.snapshot, steps[cycle])} lies on a matching walk"
        cause += "" if semiring.laws.divergent else f", and {semiring.divergence}"
    elif has_infinite_step:
        cause = "a relationship of infinite value lies on a matching walk"
    else:
        cause = "it is too large for a floating-point number. Use smaller weights"
    source, target = (question.snapshot.node_name(nodes[0]) for nodes in (row.sources, row.targets))
    return [f"The {semiring.endless} from {source} to {target} is infinite: {cause}."]
