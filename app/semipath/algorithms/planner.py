"""Picks an algorithm by the semiring's laws and the question's shape, and refuses an unsound one."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from semipath.algorithms.dijkstra import Dijkstra
from semipath.algorithms.elimination.index import Index
from semipath.algorithms.elimination.solver import node_elimination
from semipath.algorithms.floyd_warshall import FloydWarshall
from semipath.algorithms.mohri import Mohri
from semipath.algorithms.multi_dijkstra import MultiDijkstra
from semipath.algorithms.problem import Problem
from semipath.algorithms.solver import Solver
from semipath.algorithms.topological import Topological
from semipath.errors import UnsoundAlgorithm
from semipath.semirings.base import Semiring
from semipath.semirings.lattices import Lattice

_MOST_PAIRS_A_SEARCH = 64
_MOST_DENSE_VERTICES = 1000
_NO_CYCLE = "no cycle lies on a matching walk"


class Plan(NamedTuple):
    algorithm: str
    reason: str


SOLVERS: dict[str, Callable[[Problem], Solver]] = {
    "dijkstra": Dijkstra,
    "multi_dijkstra": lambda problem: (
        MultiDijkstra(problem) if isinstance(problem.weighted.coding.semiring, Lattice) else Dijkstra(problem)
    ),
    "mohri": Mohri,
    "topological": Topological,
    "node_elimination": node_elimination,
    "floyd_warshall": FloydWarshall,
    "index": lambda problem: Index.of(problem.weighted).solver(problem),
}


def plan(algorithm: str, problem: Problem, may_index: bool = True) -> Plan:
    """With `may_index` false, as for a passing `what_if`, `auto` neither uses nor builds an index."""
    semiring = problem.weighted.coding.semiring
    if algorithm == "auto":
        return _automatic(semiring, problem, may_index)
    if (missing := missing_law(algorithm, semiring, lambda: problem.is_acyclic)) is None:
        return Plan(algorithm, f"asked for, and sound for {semiring}")
    sound = [
        name
        for name in (*SOLVERS, "datalog")
        if missing_law(name, semiring, lambda: problem.weighted.product.is_bounded) is None
    ]
    way_out = f"Use {', '.join(sound)} or auto" if sound else "Bound the pattern's repetitions"
    raise UnsoundAlgorithm(f"{algorithm} is unsound for {semiring}: {missing}. {way_out}.")


def missing_law(algorithm: str, semiring: Semiring, is_acyclic: Callable[[], bool]) -> str | None:
    laws = semiring.laws
    if algorithm in ("dijkstra", "multi_dijkstra") and laws.closed != 0:
        return "it needs a 0-closed semiring (1 ⊕ a = 1), where a longer walk is never better"
    if algorithm == "dijkstra" and not laws.selective:
        return "it needs a total natural order (a ⊕ b is a or b)"
    if algorithm == "multi_dijkstra":
        if not laws.times_idempotent:
            return "it needs a distributive lattice, with an idempotent ⊗ (a ⊗ a = a)"
        if not (laws.selective or isinstance(semiring, Lattice)):
            return "it needs a finite lattice whose join-irreducibles are known, to split them into chains"
    if algorithm == "mohri" and laws.closed is None:
        return "it needs a k-closed semiring, where going round a cycle more than k times adds nothing"
    if algorithm == "datalog" and laws.closed is None and not is_acyclic():
        return "it needs a k-closed semiring, as a cycle lies on a matching walk"
    if algorithm == "topological" and not (laws.divergent or is_acyclic()):
        return "it needs an acyclic product, and a cycle lies on a matching walk"
    if algorithm == "index" and not laws.star:
        return "it needs a star that sums all powers"
    if algorithm in ("node_elimination", "floyd_warshall") and not (laws.star or is_acyclic()):
        return "it needs a star that sums all powers, as a cycle lies on a matching walk"
    return None


def _automatic(semiring: Semiring, problem: Problem, may_index: bool) -> Plan:
    searches = _index_searches(semiring, problem) if may_index else 0
    if not searches:
        return _by_laws(semiring, problem)
    index = Index.of(problem.weighted)
    if index.serves(problem, searches):
        return Plan("index", f"{semiring} has a star, and questions like this one repeat")
    algorithm, reason = _by_laws(semiring, problem)
    if index.declined is not None:
        reason += f"; no index: {index.declined}"
    return Plan(algorithm, reason + ("; an index is being built" if index.is_coming else ""))


def _index_searches(semiring: Semiring, problem: Problem) -> int:
    """How many searches an index would save."""
    sources, targets, paired = problem.endpoints
    laws, pairs = semiring.laws, problem.endpoints.pair_count
    if not laws.star or semiring.is_symbolic or problem.weighted.product.is_bounded:
        return 0
    if laws.closed is None and not laws.divergent:
        # The other way is to eliminate nodes anyway.
        return 1
    if sources is None or targets is None or not pairs:
        return 0
    if pairs == 1:
        return 1
    searches = (
        min(len(np.unique(sources)), len(np.unique(targets))) if paired else min(len(sources), len(targets))
    )
    return searches if pairs <= _MOST_PAIRS_A_SEARCH * searches else 0


def _by_laws(semiring: Semiring, problem: Problem) -> Plan:
    laws = semiring.laws
    if semiring.is_symbolic:
        return _by_shape(semiring, problem, f"{semiring} is held as a circuit of all matching walks")
    if laws.is_best_first and semiring.ranked:
        return Plan("dijkstra", f"{semiring} is 0-closed and totally ordered")
    if isinstance(semiring, Lattice):
        return Plan("multi_dijkstra", f"{semiring} is a distributive lattice of {semiring.width} chains")
    if laws.closed == 0:
        lack = "has no `rank`" if laws.selective else "not totally ordered"
        return Plan("mohri", f"{semiring} is 0-closed but {lack}")
    if laws.closed is not None:
        return Plan("mohri", f"{semiring} is {laws.closed}-closed but not 0-closed")
    if laws.divergent:
        return Plan(
            "topological", f"in {semiring} all that lies behind a cycle is infinite, and the rest is acyclic"
        )
    return _by_shape(semiring, problem, f"{semiring} is not k-closed")


def _by_shape(semiring: Semiring, problem: Problem, because: str) -> Plan:
    if problem.is_acyclic:
        return Plan("topological", f"{because}, and {_NO_CYCLE}")
    if not semiring.laws.star:
        raise UnsoundAlgorithm(
            f"No algorithm is sound for {semiring} here: a cycle lies on a matching walk, and the semiring is "
            "not k-closed and has no star. Bound the pattern's repetitions, or give the semiring a star."
        )
    region, every_pair = problem.region, problem.endpoints.sources is problem.endpoints.targets is None
    if every_pair and len(region) <= _MOST_DENSE_VERTICES and 4 * len(region.tail) >= len(region) ** 2:
        return Plan(
            "floyd_warshall", f"{because}, but has a star; all pairs of a small, dense graph are asked for"
        )
    return Plan("node_elimination", f"{because}, and its star sums the cycles")
