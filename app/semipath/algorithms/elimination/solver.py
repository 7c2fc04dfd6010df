"""Node elimination as a solver: for one question, or from a kept index."""

import threading
from collections.abc import Iterator

import numpy as np

from semipath.algorithms.elimination import queries
from semipath.algorithms.elimination.factors import Factors, factorise
from semipath.algorithms.elimination.skeleton import Skeleton
from semipath.algorithms.problem import Problem, Rows, concatenate
from semipath.algorithms.solver import Solver
from semipath.algorithms.tasks import Tasks
from semipath.arrays import Array, Indices
from semipath.graph.weighted import nonzero

_PAIRS_A_CHUNK = 256
_MOST_LISTED_PAIRS = 1 << 20


class TreeSolver(Solver):
    def __init__(self, problem: Problem, skeleton: Skeleton, factors: Factors) -> None:
        super().__init__(problem)
        self.skeleton = skeleton
        self.factors = factors
        self._scratch = threading.local()

    def rows(self) -> Iterator[Rows]:
        sources, targets, paired = self.problem.endpoints
        if (
            paired
            or sources is None
            or targets is None
            or not self._prefers_pairs(len(sources), len(targets))
        ):
            return super().rows()
        if len(sources) * len(targets) != 1:
            sources, targets = np.repeat(sources, len(targets)), np.tile(targets, len(sources))
        rows = Rows(sources, targets, self.pair_values(sources, targets))
        return iter([rows.take(nonzero(self.form, rows.values))])

    def _prefers_pairs(self, sources: int, targets: int) -> bool:
        climbs = max(sources, targets) * self.skeleton.climb_work
        return climbs <= self.skeleton.factor_count and sources * targets <= _MOST_LISTED_PAIRS

    def tree_vertices(self, sources: Indices, targets: Indices) -> tuple[Indices, Indices]:
        """Each source in the start state, and each target in every accepting one."""
        product = self.weighted.product
        states, place_of = product.automaton.states, self.skeleton.place_of
        return place_of[sources * states], place_of[
            (targets * states)[:, None] + product.backward.arcs.initial
        ]

    def pair_values(self, sources: Indices, targets: Indices) -> Array:
        def some(begin: int, end: int) -> Rows:
            pairs = sources[begin:end], targets[begin:end]
            return Rows(*pairs, self.few_pair_values(*pairs))

        return concatenate(list(self.in_chunks(len(sources), some, _PAIRS_A_CHUNK))).values

    def few_pair_values(self, sources: Indices, targets: Indices) -> Array:
        """On the calling thread."""
        form, skeleton, scratch = self.form, self.skeleton, self._scratch
        if not hasattr(scratch, "sides"):
            scratch.sides = queries.sides(form, self.factors, skeleton.height)
        (starts, ends), (rising, falling) = self.tree_vertices(sources, targets), scratch.sides
        values: Array = form.zeros(len(sources))
        queries.pair_values(
            form, form.opposite(), skeleton.tree, rising, falling, starts, ends, values, self.control.stop
        )
        self.control.check()
        return values

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        form, skeleton = self.weighted.form(backward), self.skeleton
        rising, falling = queries.sides(form, self.factors, skeleton.height)[:: -1 if backward else 1]
        climbed = form.zeros(len(skeleton.vertex_at))
        sweep = queries.Sweep(skeleton.tree, rising, falling, skeleton.place_of, skeleton.vertex_at, climbed)
        return self.search(lambda: sweep, form, form.zeros(0), tasks, backward, 0.0)


def node_elimination(problem: Problem) -> TreeSolver:
    """Eliminates only what this question can use, and keeps nothing."""
    skeleton = Skeleton(problem.region, problem.control, "work_bytes")
    return TreeSolver(problem, skeleton, factorise(skeleton, problem.weighted, problem.control, "work_bytes"))
