"""MultiDijkstra, for distributive lattices: one Dijkstra on each chain of the join-irreducibles."""

from math import inf

import numpy as np

from semipath.arrays import Array, Indices
from semipath.search.dijkstra import Dijkstra
from semipath.search.planner import Algorithm, IsAcyclic, lacks_zero_closure, ordered
from semipath.search.problem import Problem, Rows, pair_keys
from semipath.search.tasks import Tasks
from semipath.semirings.base import Semiring
from semipath.semirings.scalar_forms import MinMax


class MultiDijkstra(Dijkstra):
    def few_pair_values(self, sources: Indices, targets: Indices) -> Array:
        chains = zip(self.weighted.chains, self.weighted.best.T, strict=True)
        values = [self.from_both_ends(sources, targets, MinMax(), table, best, inf) for table, best in chains]
        return np.column_stack(values)

    def finds_walks(self, goals: int) -> bool:
        return False

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        chains = [self.from_one_end(tasks, backward, MinMax(), table) for table in self.weighted.chains]
        keys = [pair_keys(rows.sources, rows.targets) for rows in chains]
        if all(np.array_equal(keys[0], other) for other in keys[1:]):
            return chains[0]._replace(values=np.column_stack([rows.values for rows in chains]))
        every = np.unique(np.concatenate(keys))
        values = self.form.zeros(len(every))
        for chain, rows in enumerate(chains):
            values[np.searchsorted(every, keys[chain]), chain] = rows.values
        return Rows((every >> 32).astype(np.int32), every.astype(np.int32), values)


def _lacks(semiring: Semiring, is_acyclic: IsAcyclic) -> str | None:
    if not semiring.laws.is_lattice:
        return (
            lacks_zero_closure(semiring)
            or "it needs values that a repeated step leaves as they are (an idempotent ⊗)"
        )
    if not (semiring.laws.selective or semiring.chains):
        return "it needs a finite lattice whose join-irreducibles are known, to split them into chains"
    return None


def _suits(semiring: Semiring, problem: Problem | None) -> str | None:
    return (
        f"a value of {semiring} has {semiring.chains} parts, each with a best path of its own"
        if semiring.chains
        else None
    )


def _start(problem: Problem) -> Dijkstra:
    return MultiDijkstra(problem) if problem.weighted.semiring.chains else Dijkstra(problem)


MULTI_DIJKSTRA = Algorithm("multi_dijkstra", _lacks, _suits, _start, recode=ordered)
