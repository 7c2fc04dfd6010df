"""What an algorithm declares of itself, and the choice among algorithms by that alone."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from semipath.errors import UnsoundAlgorithm
from semipath.product.weighted import Weighted
from semipath.search.problem import Problem
from semipath.search.solver import Solver
from semipath.semirings.base import Semiring

IsAcyclic = Callable[[], bool]
"""Whether no cycle lies on a matching walk. It may have to look at the graph, so ask it last."""


@dataclass(frozen=True)
class Algorithm:
    """`lacks` names the law for want of which it would give a wrong value, and `suits` why `auto` should take it.

    Both give None otherwise, and change nothing. `suits` gets no problem where only the laws are known.
    `recode` gives the values in a coding that it can work in. For one that builds something first, `prepare` is
    called once `auto` has chosen it, and may decline; `passed_over` once `auto` has solved a problem without it;
    and `remark` tells the plan of another algorithm how far it is. It answers for its `modes` alone, and one for
    walks also where the mode changes nothing.
    """

    name: str
    lacks: Callable[[Semiring, IsAcyclic], str | None]
    suits: Callable[[Semiring, Problem | None], str | None]
    start: Callable[[Problem], Solver]
    recode: Callable[[Weighted], Weighted] | None = None
    prepare: Callable[[Problem], bool] | None = None
    passed_over: Callable[[Problem], None] | None = None
    remark: Callable[[Problem], str | None] | None = None
    modes: frozenset[str] = frozenset({"walk"})


def lacks_zero_closure(semiring: Semiring) -> str | None:
    if semiring.laws.closed == 0:
        return None
    return "it needs a semiring in which a further step never makes a path better (0-closed)"


def lacks_star_for_cycles(semiring: Semiring, is_acyclic: IsAcyclic) -> str | None:
    if semiring.laws.star or is_acyclic():
        return None
    return "a matching path can go round a cycle, and the semiring has no `star` to sum its rounds"


def why_no_search(semiring: Semiring) -> str:
    if semiring.is_symbolic:
        return f"{semiring} describes every matching path"
    return f"a longer path can always change a value of {semiring}"


def written_out(weighted: Weighted) -> Weighted:
    """For an algorithm that must see when a value stops changing, which a circuit never does."""
    return weighted.recoded(weighted.coding.written_out())


def ordered(weighted: Weighted) -> Weighted:
    """For an algorithm that must compare any two values."""
    return weighted if weighted.semiring.ranked or weighted.semiring.chains else weighted.as_objects()


@dataclass(slots=True)
class Plan:
    algorithm: Algorithm
    reason: str


def plan(asked: str, problem: Problem, algorithms: Sequence[Algorithm]) -> Plan:
    if asked == "auto":
        return _automatic(problem, algorithms)
    semiring, [chosen] = problem.weighted.semiring, [own for own in algorithms if own.name == asked]
    if (missing := chosen.lacks(semiring, problem.is_acyclic) or _lacks_mode(chosen, problem)) is None:
        return Plan(chosen, "it was asked for")
    is_bounded = problem.weighted.product.is_bounded
    # Those that build something first are the last to suggest.
    others = sorted(algorithms, key=lambda other: other.prepare is not None)
    sound = [
        other.name
        for other in others
        if _mode(problem) in other.modes and other.lacks(semiring, lambda: is_bounded) is None
    ]
    way_out = f"Use {', '.join(sound)} or auto" if sound else "Bound the pattern's repetitions"
    raise UnsoundAlgorithm(f"{asked} could give wrong values in {semiring}: {missing}. {way_out}.")


def _mode(problem: Problem) -> str:
    return "walk" if problem.mode is None else problem.mode.name


def _lacks_mode(algorithm: Algorithm, problem: Problem) -> str | None:
    if _mode(problem) in algorithm.modes:
        return None
    if problem.mode is not None and "walk" in algorithm.modes:
        if problem.mode.changes_nothing(problem):
            return None
        return f"it counts every path, and `mode` {problem.mode.name} leaves some out"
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
        f"No algorithm can compute {semiring} here: a matching path can go round a cycle without end, and the "
        "semiring does not say what that adds up to. Bound the pattern's repetitions, or give the semiring a `star`."
    )
