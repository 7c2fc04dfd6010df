"""Picks an algorithm by what each declares, and refuses an unsound one. It builds and changes nothing."""

from collections.abc import Sequence
from typing import NamedTuple

from semipath.algorithms.declaration import Algorithm
from semipath.algorithms.dijkstra import DIJKSTRA
from semipath.algorithms.elimination.index import INDEX
from semipath.algorithms.elimination.solver import NODE_ELIMINATION
from semipath.algorithms.floyd_warshall import FLOYD_WARSHALL
from semipath.algorithms.mohri import MOHRI
from semipath.algorithms.multi_dijkstra import MULTI_DIJKSTRA
from semipath.algorithms.problem import Problem
from semipath.algorithms.topological import TOPOLOGICAL
from semipath.errors import UnsoundAlgorithm

ALGORITHMS = (INDEX, DIJKSTRA, MULTI_DIJKSTRA, MOHRI, TOPOLOGICAL, FLOYD_WARSHALL, NODE_ELIMINATION)
"""`auto` takes the first that suits and is sound."""


class Plan(NamedTuple):
    algorithm: Algorithm
    reason: str


def plan(asked: str, problem: Problem, algorithms: Sequence[Algorithm]) -> Plan:
    semiring = problem.weighted.semiring
    if asked == "auto":
        return _automatic(problem, algorithms)
    chosen = next(algorithm for algorithm in algorithms if algorithm.name == asked)
    if (missing := chosen.lacks(semiring, problem.is_acyclic)) is None:
        return Plan(chosen, f"asked for, and sound for {semiring}")
    is_bounded = problem.weighted.product.is_bounded
    sound = [other.name for other in algorithms if other.lacks(semiring, lambda: is_bounded) is None]
    way_out = f"Use {', '.join(sound)} or auto" if sound else "Bound the pattern's repetitions"
    raise UnsoundAlgorithm(f"{asked} is unsound for {semiring}: {missing}. {way_out}.")


def _automatic(problem: Problem, algorithms: Sequence[Algorithm]) -> Plan:
    semiring, remarks = problem.weighted.semiring, ""
    for algorithm in algorithms:
        reason = algorithm.suits(semiring, problem)
        if reason is not None and algorithm.lacks(semiring, problem.is_acyclic) is None:
            return Plan(algorithm, reason + remarks)
        if algorithm.remark is not None and (remark := algorithm.remark(problem)):
            remarks += f"; {remark}"
    raise UnsoundAlgorithm(
        f"No algorithm is sound for {semiring} here: a cycle lies on a matching walk, and the semiring is "
        "not k-closed and has no star. Bound the pattern's repetitions, or give the semiring a star."
    )
