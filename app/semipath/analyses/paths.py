"""Why a value is what it is: its walks, or the cycle that makes it infinite."""

from collections import Counter
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from semipath.analyses.per.answering import has_one_other_end
from semipath.analyses.per.witnesses import walks_of_rows
from semipath.arrays import Array
from semipath.control import Control, paced
from semipath.graph.rows import among
from semipath.index.cycles import endless_cycle
from semipath.output.entries import describe_cycle, path_entries
from semipath.query.binding import without_the_empty_walk
from semipath.query.execute import Solution
from semipath.query.prepare import Question
from semipath.query.result import Result
from semipath.search.modes.mode import PathMode
from semipath.search.modes.witnesses import AllowedWalks
from semipath.search.problem import Endpoints, Problem, Rows
from semipath.search.witnesses import Witness, Witnesses
from semipath.semirings.base import Coding


def witnesses_for(
    question: Question, solution: Solution, control: Control, most: int | None = None, stepping: bool = False
) -> Witnesses | AllowedWalks:
    """In the coding that was exact, unless the answer came from a memo. With `most`, for that many of all ties.

    With `stepping`, for the sources at which the empty walk is barred.
    """
    solver, mode = solution.solver, question.mode
    weighted = question.weighted if solver is None else solver.weighted
    if solver is None and not weighted.coding.holds(weighted.coding.form.zeros(1), control.limits):
        weighted = weighted.as_objects()
    if stepping and question.binding.barred is not None:
        weighted, solver = without_the_empty_walk(weighted, question.binding.barred), None
    if mode is None and most is None:
        return Witnesses(weighted, control, solver)
    problem = replace(question.problem(control), weighted=weighted)
    return AllowedWalks(problem, mode or PathMode("walk", question.snapshot.topology), solver, most)


def walks_behind(
    question: Question, solution: Solution, values: list[Any], control: Control, most: int | None = None
) -> tuple[list[list[Witness]], Coding]:
    """For each row, with the coding of their values. With `most`, a row that has more gets one walk too many."""
    rows, barred, per = solution.rows, question.binding.barred, question.query.per
    if per is not None and not has_one_other_end(question):
        return walks_of_rows(question, solution, values, control, most)
    if per is not None:
        other = "targets" if per.kind == "source" else "sources"
        rows = rows._replace(**{other: getattr(question.endpoints, other).repeat(len(values))})
    witnesses = witnesses_for(question, solution, control, most)
    if barred is None:
        return witnesses.behind(rows, values), witnesses.coding
    walks: list[list[Witness]] = [[] for _ in values]
    is_barred = (rows.sources == rows.targets) & among(rows.sources, barred.sources)
    for own, finder in (
        (~is_barred, witnesses),
        (is_barred, witnesses_for(question, solution, control, most, True)),
    ):
        places = np.flatnonzero(own)
        for place, found in zip(
            places, finder.behind(rows.take(places), [values[at] for at in places]), strict=True
        ):
            walks[place] = found
    return walks, witnesses.coding


def add_paths(result: Result, control: Control) -> None:
    question, most = result.question, result.question.query.most_paths
    result.paths, result.truncated_paths = paths_behind(
        question, result.solution, most, control, result.warnings
    )


def paths_behind(
    question: Question, solution: Solution, most: int | None, control: Control, warnings: list[str]
) -> tuple[list[list[dict[str, Any]]], set[int]]:
    """The paths of each row, and the rows that have more. With `most`, up to that many of all that tie."""
    semiring, rows = question.semiring, solution.rows
    if not semiring.has_walks and not (most and semiring.every_walk_counts):
        way_out = 'Ask with `paths: "all"`, or in top_k,' if semiring.every_walk_counts else "Ask in top_k"
        warnings.append(
            f"A value of {semiring} comes from many paths together, so none is shown. {way_out} to see some."
        )
        return [[] for _ in rows.sources], set()
    values = solution.coding.expand(rows.values, control)
    walks, coding = walks_behind(question, solution, values, control, most)
    if not question.query.is_mode_given and question.mode is None:
        warnings += _loop_warnings(question, [walk for found in walks for walk in found[:most]])
    truncated = {row for row, found in enumerate(walks) if not found and values[row] != semiring.zero}
    if truncated:
        endless = "they grow with each turn round a cycle, so no path attains them"
        cause = (
            endless if semiring.laws.closed is None else "they do not split into the values of single paths"
        )
        warnings.append(f"Some values have no path: {cause}.")
    if most is not None:
        truncated.update(row for row, found in enumerate(walks) if len(found) > most)
        walks = [found[:most] for found in walks]
    return path_entries(question.snapshot, semiring, coding, rows.sources, walks), truncated


def _loop_warnings(question: Question, walks: list[Witness]) -> list[str]:
    """For one who may have meant paths. A walk that was asked to end where it began may do so."""
    snapshot = question.snapshot
    for walk in paced([walk for walk in walks if len(walk.steps)]):
        source, *nodes = snapshot.topology.arrivals(np.append(walk.steps[0] ^ 1, walk.steps)).tolist()
        nodes = nodes if nodes[-1] == source else [source, *nodes]
        if len(set(nodes)) < len(nodes):
            [(node, _)] = Counter(nodes).most_common(1)
            return [
                f"A path from {snapshot.node_name(source)} visits {snapshot.node_name(node)} more than once. "
                "For routes with no loop, ask with `mode` acyclic; with `mode` walk, this warning goes."
            ]
    return []


def _precedence(question: Question, problem: Problem) -> Array:
    """By element id, so that which cycle is named does not depend on the rows of a snapshot."""
    steps = problem.weighted.product.graph_steps(problem.region.steps)
    ranks = np.unique(question.snapshot.topology.edge_ids.numbers[steps >> 1], return_inverse=True)[1]
    return np.asarray(2 * ranks + (steps & 1))


def _described(question: Question, cycle: Array) -> str:
    steps = question.weighted.product.graph_steps(cycle)
    return describe_cycle(question.snapshot, steps[steps >= 0])


def _any_cycle(question: Question, control: Control) -> str | None:
    for endpoints in question.endpoints.unpaired():
        problem = question.problem(control, endpoints)
        if not problem.is_acyclic():
            cycle = problem.region.cycle(_precedence(question, problem))
            return _described(question, problem.region.steps[cycle])
    return None


def refuse_endless(question: Question, control: Control) -> None:
    if question.mode is None:
        question.semiring.check_cycle(partial(_any_cycle, question, control))


def infinity_warnings(question: Question, row: Rows, control: Control) -> list[str]:
    """Names a cause of one row's infinite value, or with `per`, of that of all walks."""
    semiring, is_of_pair = question.semiring, question.query.per is None
    problem = question.problem(control, Endpoints(row.sources, row.targets) if is_of_pair else None)
    coding = problem.weighted.coding
    if coding.is_last_resort or not coding.holds(coding.form.zeros(1), control.limits):
        local = question.localised(problem.region, control)
        problem.weighted = local.recoded(
            local.coding.finer(local.coding.form.zeros(1), control.limits) or local.coding
        )
    steps, weighted = problem.region.steps, problem.weighted
    has_infinite_step = weighted.coding.infinite(weighted.table.take(steps)).any()
    can_tell_cycles = question.mode is None and (not has_infinite_step or semiring.laws.divergent)
    if can_tell_cycles and len(cycle := endless_cycle(problem, _precedence(question, problem))):
        cause = f"the cycle {_described(question, steps[cycle])} lies on a matching path"
        cause += "" if semiring.laws.divergent else f", and {semiring.divergence}"
        cause += ". To leave out paths that go round it, ask with `mode` trail or acyclic"
    elif has_infinite_step:
        cause = "a relationship of infinite value lies on a matching path"
    else:
        cause = "it is too large for a floating-point number. Use smaller weights"
    name = question.snapshot.node_name
    walks = (
        f"from {name(row.sources[0])} to {name(row.targets[0])}" if is_of_pair else "of all matching walks"
    )
    return [f"The {semiring.endless} {walks} is infinite: {cause}."]
