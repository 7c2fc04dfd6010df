"""Node elimination as a solver: for one question, or from a kept index."""

from semipath.arrays import Array, Indices
from semipath.index import queries
from semipath.index.factors import Factors, factorise
from semipath.index.skeleton import Skeleton
from semipath.index.unpacking import unpack
from semipath.product.scratch import borrowed
from semipath.search.declaration import Algorithm, lacks_star_for_cycles, why_no_search
from semipath.search.problem import Problem, Rows
from semipath.search.solver import Solver, scratch_kind
from semipath.search.tasks import Tasks
from semipath.semirings.base import Semiring

_MOST_LISTED_PAIRS = 1 << 20


class TreeSolver(Solver):
    pairs_at_first = 256

    def __init__(self, problem: Problem, skeleton: Skeleton, factors: Factors) -> None:
        super().__init__(problem)
        self.skeleton = skeleton
        self.factors = factors

    def prefers_pairs(self, searches: int, pairs: int) -> bool:
        if self.problem.endpoints.paired:
            return True
        climbs = pairs / searches * self.skeleton.climb_work
        return climbs <= self.skeleton.factor_count and pairs <= _MOST_LISTED_PAIRS

    def few_pair_values(self, sources: Indices, targets: Indices) -> Array:
        form, skeleton, automaton = self.form, self.skeleton, self.weighted.product.automaton
        values, height = form.zeros(len(sources)), skeleton.height
        kind = (queries.Side, scratch_kind(form, values[:1]), height)
        with borrowed(kind, lambda: queries.side_rows(form, height)) as rows:
            queries.pair_values(
                form, form.opposite(), skeleton.tree, *queries.sides(self.factors, rows), skeleton.place_of,
                automaton.states, automaton.tables(True).initial, sources, targets, values, self.control.stop,
            )  # fmt: skip
            self.control.check()
        return values

    def finds_walks(self, goals: int) -> bool:
        # Where ties are the rule, the index's route can be a needlessly long one.
        return not self.weighted.semiring.laws.times_idempotent

    def best_walk(self, source: int, target: int) -> Indices | None:
        automaton, place_of = self.weighted.product.automaton, self.skeleton.place_of
        ends = place_of[target * automaton.states + automaton.tables(True).initial]
        start = place_of[source * automaton.states]
        return unpack(self.weighted, self.skeleton, self.factors, start, ends, self.control)

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        form, skeleton = self.form, self.skeleton
        both = queries.sides(self.factors, queries.side_rows(form, skeleton.height))
        rising, falling = both[:: -1 if backward else 1]
        climbed = form.zeros(len(skeleton.vertex_at))
        sweep = queries.Sweep(skeleton.tree, rising, falling, skeleton.place_of, skeleton.vertex_at, climbed)
        return self.search(lambda _: sweep, tasks, backward)


def node_elimination(problem: Problem) -> TreeSolver:
    """Eliminates only what this question can use, and keeps nothing."""
    skeleton = Skeleton(problem.region, problem.control, "work_bytes")
    return TreeSolver(problem, skeleton, factorise(skeleton, problem.weighted, problem.control, "work_bytes"))


def _suits(semiring: Semiring, problem: Problem | None) -> str:
    return f"{why_no_search(semiring)}, and its star sums the cycles"


NODE_ELIMINATION = Algorithm("node_elimination", lacks_star_for_cycles, _suits, node_elimination)
