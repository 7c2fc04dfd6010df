"""Node elimination as a solver, for one question or from an index: it answers from shortcuts and their factors."""

from collections.abc import Iterator

import numpy as np

from semipath.arrays import Array, Indices
from semipath.graph.rows import among
from semipath.index import queries
from semipath.index.factors import Factors, factorise
from semipath.index.shortcuts import NONE, ShortcutGraph
from semipath.index.unpacking import unpack
from semipath.product.weighted import Weighted
from semipath.search.planner import Algorithm, lacks_star_for_cycles, why_no_search
from semipath.search.problem import Problem, Rows, concatenate, pair_keys
from semipath.search.solver import Solver
from semipath.search.tasks import Tasks
from semipath.semirings.base import Semiring
from semipath.semirings.rowwise import nonzero

_MOST_LISTED_PAIRS = 1 << 20
_LEAST_TABLE_PAIRS = 64
_MOST_TABLE_BYTES = 1 << 27
_CELLS_AT_ONCE = 1 << 16
# Beyond this many walks from one start, one search is quicker than unpacking each.
_MOST_UNPACKED = 64


class Eliminated:
    """A weighted product after elimination, with all that queries can share."""

    def __init__(self, weighted: Weighted, shortcuts: ShortcutGraph, factors: Factors) -> None:
        form, automaton = weighted.coding.form, shortcuts.automaton
        self.shortcuts, self.factors = shortcuts, factors
        self.has_empty_walk: bool = weighted.product.automaton.accepting.item(0)
        self.pair_arguments = (
            form, form.opposite(), shortcuts.tree, factors.cycles, shortcuts.place_of, automaton.states,
            automaton.tables(True).initial, self.has_empty_walk,
        )  # fmt: skip
        self.idle_searches: list[tuple[queries.UpwardSearch, queries.UpwardSearch]] = []
        self._every_column: dict[bool, tuple[Indices, Indices]] = {}

    @property
    def nbytes(self) -> int:
        return self.factors.nbytes + sum(2 * places.nbytes for _, places in list(self._every_column.values()))

    def columns(self, goals: Indices | None, backward: bool) -> tuple[Indices, Indices]:
        """The ascending nodes for which a sweep has a column, and each place's column. No `goals` means all."""
        if goals is None and backward in self._every_column:
            return self._every_column[backward]
        shortcuts, states = self.shortcuts, self.shortcuts.automaton.states
        nodes = np.unique(shortcuts.vertex_at // states if goals is None else goals)
        column_of = np.full(len(shortcuts.vertex_at), NONE, np.int32)
        for state in shortcuts.automaton.tables(not backward).initial:
            places = shortcuts.place_of[nodes * states + state]
            column_of[places[places != NONE]] = np.flatnonzero(places != NONE)
        if goals is None:
            self._every_column[backward] = nodes, column_of
        return nodes, column_of


class TreeSolver(Solver):
    pairs_at_first = 256

    def __init__(self, problem: Problem, eliminated: Eliminated) -> None:
        super().__init__(problem)
        self.eliminated, self._shortcuts = eliminated, eliminated.shortcuts

    def _new_searches(self) -> tuple[queries.UpwardSearch, queries.UpwardSearch]:
        return queries.upward_searches(self.form, self.eliminated.factors, self._shortcuts.height)

    def prefers_pairs(self, searches: int, pairs: int) -> bool:
        if pairs == 1 or self.problem.endpoints.paired:
            return True
        work = pairs / searches * self._shortcuts.query_work
        return work <= self._shortcuts.factor_count and pairs <= _MOST_LISTED_PAIRS

    def few_pair_values(self, sources: Indices, targets: Indices) -> Array:
        eliminated, values = self.eliminated, self.form.zeros(len(sources))
        try:
            searches = eliminated.idle_searches.pop()
        except IndexError:
            searches = self._new_searches()
        queries.pair_values(
            *eliminated.pair_arguments, *searches, sources, targets, values, self.control.stop
        )
        eliminated.idle_searches.append(searches)
        self.control.check()
        return values

    def finds_walks(self, goals: int) -> bool:
        # Where ties are the rule, the index's route can be a needlessly long one.
        return goals <= _MOST_UNPACKED and not self.weighted.semiring.laws.times_idempotent

    def best_walk(self, source: int, target: int) -> Indices | None:
        return unpack(self.weighted, self._shortcuts, self.eliminated.factors, source, target, self.control)

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        shortcuts, form, automaton = self._shortcuts, self.weighted.form(backward), self._shortcuts.automaton
        nodes, column_of = self.eliminated.columns(None if tasks.everywhere else tasks.goals, backward)
        places = shortcuts.place_of[
            tasks.starts[:, None] * automaton.states + automaton.tables(backward).initial
        ]
        has_arc = (places != NONE).any(axis=1)
        starts, places = tasks.starts[has_arc], places[has_arc]
        near, far = self._new_searches()[:: -1 if backward else 1]
        room = places.shape[1] * shortcuts.height
        scratch = np.empty(room, np.int32), form.zeros(room)
        parts, size = [], 1 + _CELLS_AT_ONCE // (1 + len(nodes))
        for begin in range(0, len(starts), size):
            own = places[begin : begin + size]
            table = form.zeros(len(own) * len(nodes))
            queries.sweep(form, shortcuts.tree, near, far, own, *scratch, column_of, table, self.control.stop)
            self.control.check()
            parts.append(self._rows_of(starts[begin : begin + size], nodes, table))
        rows = self._with_empty_walks(
            parts, tasks.starts if tasks.everywhere else np.intersect1d(tasks.starts, nodes)
        )
        counts = tasks.last_goal - tasks.first_goal
        if tasks.everywhere or (counts == len(tasks.goals)).all():
            return rows
        goals = [
            tasks.goals[first:last] for first, last in zip(tasks.first_goal, tasks.last_goal, strict=True)
        ]
        asked = pair_keys(tasks.starts.repeat(counts), np.concatenate(goals))
        return rows.take(np.isin(pair_keys(rows.sources, rows.targets), asked))

    def _rows_of(self, starts: Indices, ends: Indices, table: Array) -> Rows:
        """The cells that are not zero, in a table of the `starts` by the ascending `ends`."""
        if self._shortcuts.automaton.accepting[0] and not self.eliminated.has_empty_walk:
            # The table is that of `R*`, which differs from `R+` where a node meets itself.
            own = np.flatnonzero(among(starts, ends))
            nodes = starts[own]
            table[own * len(ends) + ends.searchsorted(nodes)] = self.few_pair_values(nodes, nodes)
        rows = Rows(starts.repeat(len(ends)), np.tile(ends, len(starts)), table)
        is_found = nonzero(self.form, table)
        return rows if is_found.all() else rows.take(is_found)

    def _with_empty_walks(self, parts: list[Rows], nodes: Indices) -> Rows:
        """Joins the parts. Of the `nodes`, those that are not in the tree still reach themselves by the empty walk."""
        is_outside = self._shortcuts.place_of[nodes * self._shortcuts.automaton.states] == NONE
        nodes = nodes[is_outside & self.eliminated.has_empty_walk]
        if parts and not len(nodes):
            return concatenate(parts)
        rows = concatenate([*parts, Rows(nodes, nodes, self.few_pair_values(nodes, nodes))])
        return rows.take(np.argsort(pair_keys(rows.sources, rows.targets), kind="stable"))

    def rows(self) -> Iterator[Rows]:
        sources, targets, paired = self.problem.endpoints
        if paired or sources is None or targets is None or len(sources) * len(targets) < _LEAST_TABLE_PAIRS:
            return super().rows()
        shortcuts = self._shortcuts
        memory = len(targets) * shortcuts.height * self.form.zeros(1).nbytes
        searches = (len(sources) + len(targets)) * shortcuts.query_work
        sweeps = min(len(sources), len(targets)) * shortcuts.factor_count
        fits = memory <= min(_MOST_TABLE_BYTES, self.control.limits.work_bytes)
        if fits and searches < sweeps and shortcuts.automaton.accepting.sum() == 1:
            return self._table(sources, targets)
        return super().rows()

    def _table(self, sources: Indices, every_target: Indices) -> Iterator[Rows]:
        """Searches up once from each end, and multiplies the results at their common ancestors."""
        form, shortcuts, stop = self.form, self._shortcuts, self.control.stop
        tree, automaton = shortcuts.tree, shortcuts.automaton
        ends = shortcuts.place_of[every_target * automaton.states + automaton.tables(True).initial[0]]
        targets, ends = every_target[ends != NONE], ends[ends != NONE]
        places, shared = np.sort(ends), np.empty(len(ends), np.int32)
        by_depth, columns = form.zeros(shortcuts.height * len(ends)), places.searchsorted(ends)
        queries.search_up_from_all(
            form.opposite(), tree, self._new_searches()[1], places, by_depth, shared, stop
        )
        self.control.check()

        def some(begin: int, end: int) -> Rows:
            own = sources[begin:end]
            starts = shortcuts.place_of[own * automaton.states]
            placed, starts = own[starts != NONE], starts[starts != NONE]
            table, afters = form.zeros(len(starts) * len(ends)), places.searchsorted(starts)
            rising = self._new_searches()[0]
            queries.multiply_out(form, tree, rising, starts, afters, places, by_depth, shared, table, stop)
            self.control.check()
            values = table.reshape(len(starts), len(ends), *table.shape[1:]).take(columns, axis=1)
            rows = self._rows_of(placed, targets, values.reshape(table.shape))
            return self._with_empty_walks([rows], own[among(own, every_target)])

        return self.in_chunks(len(sources), some, 1 + _CELLS_AT_ONCE // (1 + len(ends)))


def node_elimination(problem: Problem) -> TreeSolver:
    """Eliminates only what this question can use, and keeps nothing."""
    weighted, control = problem.weighted, problem.control
    shortcuts = ShortcutGraph(problem.region, weighted.product.automaton, control, "work_bytes")
    factors, _ = factorise(shortcuts, weighted, control, "work_bytes")
    return TreeSolver(problem, Eliminated(weighted, shortcuts, factors))


def _suits(semiring: Semiring, problem: Problem | None) -> str:
    return f"{why_no_search(semiring)}, and matching paths go round cycles"


NODE_ELIMINATION = Algorithm("node_elimination", lacks_star_for_cycles, _suits, node_elimination)
