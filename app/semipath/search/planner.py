"""Picks an algorithm by what each declares, and refuses an unsound one. It builds and changes nothing."""

from collections.abc import Sequence
from dataclasses import dataclass

from semipath.errors import UnsoundAlgorithm
from semipath.search.declaration import Algorithm
from semipath.search.problem import Problem


@dataclass(slots=True)
class Plan:
    algorithm: Algorithm
    reason: str


def plan(asked: str, problem: Problem, algorithms: Sequence[Algorithm]) -> Plan:
    if asked == "auto":
        return _automatic(problem, algorithms)
    semiring, [chosen] = problem.weighted.semiring, [own for own in algorithms if own.name == asked]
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
    semiring, mode, remarks = problem.weighted.semiring, problem.mode, ""
    takes_all_walks = mode is None or mode.is_absorbed(problem)
    for algorithm in algorithms:
        if takes_all_walks and "walk" not in algorithm.modes:
            continue
        reason = algorithm.suits(semiring, problem)
        if (
            reason is not None
            and not algorithm.lacks(semiring, problem.is_acyclic)
            and (takes_all_walks or not _lacks_mode(algorithm, problem))
        ):
            if mode is not None and mode.name not in algorithm.modes:
                reason += f"; `mode` {mode.name} changes no value here"
            return Plan(algorithm, reason + remarks)
        if algorithm.remark is not None and (remark := algorithm.remark(problem)):
            remarks += f"; {remark}"
    raise UnsoundAlgorithm(
        f"No algorithm is sound for {semiring} here: a cycle lies on a matching walk, and the semiring is "
        "not k-closed and has no star. Bound the pattern's repetitions, or give the semiring a star."
    )
