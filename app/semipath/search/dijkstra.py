"""Dijkstra's algorithm, for 0-closed semirings with a total order."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices
from semipath.compiling import stopped
from semipath.product.scratch import borrowed, room_for
from semipath.product.step_table import StepTable
from semipath.product.view import arcs_of, first_move, next_move, node_and_state, prefetch_arcs
from semipath.search.both_ends import BYTES_A_VERTEX, NONE, Frontier, meet, new_sides
from semipath.search.heap import Heap, drop_stale, new_heap, pop, push
from semipath.search.planner import Algorithm, IsAcyclic, lacks_zero_closure, ordered
from semipath.search.problem import Problem, Rows
from semipath.search.solver import Solver, scratch_kind
from semipath.search.tasks import Findings, Task, Tasks, record
from semipath.semirings.base import Semiring
from semipath.semirings.operations import Form, add_product, clear, rank, set_one

_BYTES_A_VERTEX = 28
# On roads two ends save half of a search, and among hubs nearly all of it.
MOST_PAIRS_A_SEARCH = 3
# So a table of some size tries a few of its pairs, to see which way opens fewer arcs.
_PAIRS_TRIED, _LEAST_SEARCHES_TRIED, _MOST_PAIRS_TRIED, _LEAST_ARCS_TRIED = 4, 8, 64, 50_000
# An arc costs a pair more than it does a search that is set up once for all its targets.
_SHARE_OF_A_SEARCH = 0.5


class _DijkstraSearch(NamedTuple):
    """`settled` lists vertices whose value is final, by rank.

    A vertex that ties with the one in hand joins that list at once. So where ties are the rule, as in
    `boolean` and `security`, the search runs breadth first, with no heap.
    """

    best: Array
    settled: Indices
    heap: Heap

    def run(self, form: Form, task: Task, findings: Findings) -> int:
        best, settled, heap = self
        view, weights = task.arcs, task.arcs.weights
        # Where every vertex is a node and will be wanted, the findings itself can hold the values.
        in_place = view.states == 1 and view.final[0] and task.everywhere and task.bound == inf
        if in_place:
            best, settled = findings.found, findings.reached
        count = done = size = reached = 0
        for state in view.initial:
            settled[count] = task.start * view.states + state
            set_one(form, best, settled[count])
            count += 1
        current = rank(form, best, task.start * view.states + (view.initial[0] if count else 0))
        while (done < count or (size > 0 and count < len(settled))) and not stopped(task.stop):
            if done == count:
                current, vertex = heap.keys[0], heap.items[0]
                size = pop(heap, size)
                if current != rank(form, best, vertex):
                    continue
                settled[count] = vertex
                count += 1
            if current > task.bound:
                break
            vertex = settled[done]
            done += 1
            node, state = node_and_state(view, vertex)
            if view.final[state] and not in_place:
                reached = record(form, task, findings, reached, node, best, vertex)
                if reached == len(task.goals) and not task.everywhere:
                    break
            first, last = arcs_of(view, node, state, task.stop)
            for arc in range(first, last):
                following = first_move(view, state, arc)
                while following >= 0:
                    head = view.head[arc] * view.states + following
                    if add_product(form, best, head, best, vertex, weights, arc):
                        prefetch_arcs(view, view.head[arc])
                        key = rank(form, best, head)
                        if key == current and count < len(settled):
                            settled[count] = head
                            count += 1
                        else:
                            size = size if size < len(heap.items) else drop_stale(form, best, heap, size)
                            size = push(heap, size, key, head)
                    following = next_move(view, following, arc)
        if in_place:
            return count
        for place in range(count):
            clear(form, best, settled[place])
        for place in range(size):
            clear(form, best, heap.items[place])
        return reached


class Dijkstra(Solver):
    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        self._last_walk: tuple[int, int, Indices] | None = None

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        return self.from_one_end(tasks, backward)

    def prefers_pairs(self, searches: int, pairs: int) -> bool:
        if pairs <= MOST_PAIRS_A_SEARCH * searches:
            return True
        arcs = self.weighted.product.arc_count
        if searches < _LEAST_SEARCHES_TRIED or pairs > _MOST_PAIRS_TRIED * searches or self.problem.has_bound:
            return False
        return arcs >= _LEAST_ARCS_TRIED and self._opens_less_than(
            _SHARE_OF_A_SEARCH * arcs * searches / pairs
        )

    def _opens_less_than(self, arcs: float) -> bool:
        """Whether a few of the pairs do, on average. On roads, the first one tells that they do not."""
        (sources, targets, paired), weighted = self.problem.endpoints, self.weighted
        memory = 2 * room_for(weighted.product.vertex_count) * BYTES_A_VERTEX
        if sources is None or targets is None or memory > self.control.limits.work_bytes:
            return False
        before = weighted.visited
        for turn in range(1, _PAIRS_TRIED + 1):
            place = turn * len(sources) // (_PAIRS_TRIED + 1)
            other = place if paired else (_PAIRS_TRIED + 1 - turn) * len(targets) // (_PAIRS_TRIED + 1)
            self.few_pair_values(sources[place : place + 1], targets[other : other + 1])
            if weighted.visited - before > _PAIRS_TRIED * arcs:
                return False
        return True

    def few_pair_values(self, sources: Indices, targets: Indices) -> Array:
        weighted = self.weighted
        return self.from_both_ends(
            sources, targets, self.form, weighted.table, weighted.best, self.problem.bound
        )

    def finds_walks(self, goals: int) -> bool:
        return goals <= MOST_PAIRS_A_SEARCH

    def best_walk(self, source: int, target: int) -> Indices | None:
        if (self._last_walk or ())[:2] != (source, target):
            self.few_pair_values(np.array([source], np.int32), np.array([target], np.int32))
        # Another thread may have searched since.
        last = self._last_walk
        return last[2] if last is not None and last[:2] == (source, target) else None

    def from_one_end(
        self, tasks: Tasks, backward: bool, form: Form | None = None, table: StepTable | None = None
    ) -> Rows:
        def build(vertices: int) -> _DijkstraSearch:
            self.check_memory(vertices, "Dijkstra's search", vertices * _BYTES_A_VERTEX)
            own = form or self.form
            return _DijkstraSearch(
                own.zeros(vertices), np.empty(vertices, np.int32), new_heap(own, 2 * vertices)
            )

        return self.search(build, tasks, backward, _DijkstraSearch, form, table)

    def from_both_ends(
        self, sources: Indices, targets: Indices, form: Form, table: StepTable, best_step: Array, bound: Any
    ) -> Array:
        weighted, control = self.weighted, self.control
        vertices, values = room_for(weighted.product.vertex_count), form.zeros(len(sources))

        def build() -> tuple[Frontier, Frontier, Array]:
            self.check_memory(2 * vertices, "Dijkstra's search", 2 * vertices * BYTES_A_VERTEX)
            return new_sides(form, vertices)

        ahead, behind = weighted.view(False, control, table), weighted.view(True, control, table)
        with borrowed((Frontier, scratch_kind(form, values[:1]), vertices), build) as sides:
            length = meet(
                form, form.opposite(), ahead, behind, *sides, best_step, bound, sources, targets, values,
                control.stop,
            )  # fmt: skip
            control.check()
            pair = sources.item(-1), targets.item(-1)
            self._last_walk = None if length == NONE else (*pair, sides[0].heap.items[:length].copy())
        weighted.count_visits(ahead)
        weighted.count_visits(behind)
        return values


def _lacks(semiring: Semiring, is_acyclic: IsAcyclic) -> str | None:
    if semiring.laws.is_best_first:
        return None
    return lacks_zero_closure(semiring) or "it needs values of which one is always the better (selective)"


def _suits(semiring: Semiring, problem: Problem | None) -> str | None:
    if semiring.laws.is_best_first and semiring.ranked:
        return "no cost is negative" if semiring.added_costs else "a further step never makes a path better"
    return None


DIJKSTRA = Algorithm("dijkstra", _lacks, _suits, Dijkstra, recode=ordered)
