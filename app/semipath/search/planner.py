"""Picks an algorithm by what each declares, and refuses an unsound one. It builds and changes nothing."""

from collections.abc import Sequence
from typing import NamedTuple

from semipath.errors import UnsoundAlgorithm
from semipath.search.declaration import Algorithm
from semipath.search.problem import Problem


class Plan(NamedTuple):
    algorithm: Algorithm
    reason: str


def plan(asked: str, problem: Problem, algorithms: Sequence[Algorithm]) -> Plan:
    semiring = problem.weighted.semiring
    if asked == "auto":
        return _automatic(problem, algorithms)
    chosen = next(algorithm for algorithm in algorithms if algorithm.name == asked)
    if (missing := chosen.lacks(semiring, problem.is_acyclic) or _lacks_mode(chosen, problem)) is None:
        return Plan(chosen, f"asked for, and sound for {semiring}")
    is_bounded = problem.weighted.product.is_bounded
    # Those that build something first are the last to suggest.
    others = sorted(algorithms, key=lambda other: other.prepare is not None)
    sound = [
        other.name
        for other in others
        if _mode(problem) in other.modes and other.lacks(semiring, lambda: is_bounded) is None
    ]
    way_out = f"Use {', '.join(sound)} or auto" if sound else "Bound the pattern's repetitions"
    raise UnsoundAlgorithm(f"{asked} is unsound for {semiring}: {missing}. {way_out}.")


def _mode(problem: Problem) -> str:
    return "walk" if problem.mode is None else problem.mode.name


def _lacks_mode(algorithm: Algorithm, problem: Problem) -> str | None:
    if _mode(problem) in algorithm.modes:
        return None
    if problem.mode is not None and "walk" in algorithm.modes:
        if problem.mode.changes_nothing(problem):
            return None
        return f"it counts every walk, and `mode` {problem.mode.name} leaves some out"
    return f"it needs the `mode` {' or '.join(sorted(algorithm.modes))}"


def _automatic(problem: Problem, algorithms: Sequence[Algorithm]) -> Plan:
    semiring, remarks = problem.weighted.semiring, ""
    for algorithm in algorithms:
        reason = algorithm.suits(semiring, problem)
        if reason is not None and not (
            algorithm.lacks(semiring, problem.is_acyclic) or _lacks_mode(algorithm, problem)
        ):
            idle = (
                ""
                if _mode(problem) in algorithm.modes
                else f"; `mode` {_mode(problem)} changes no value here"
            )
            return Plan(algorithm, reason + idle + remarks)
        if algorithm.remark is not None and (remark := algorithm.remark(problem)):
            remarks += f"; {remark}"
    raise UnsoundAlgorithm(
        f"No algorithm is sound for {semiring} here: a cycle lies on a matching walk, and the semiring is "
        "not k-closed and has no star. Bound the pattern's repetitions, or give the semiring a star."
    )
