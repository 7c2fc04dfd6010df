"""Dijkstra's algorithm, for 0-closed semirings with a total order."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from semipath.algorithms.heap import Heap, new_heap, pop, push
from semipath.algorithms.problem import Rows
from semipath.algorithms.solver import Solver
from semipath.algorithms.tasks import Job, Ledger, Tasks, record
from semipath.arrays import Array, Indices
from semipath.compiling import routine, stopped
from semipath.graph.product import first_move, next_move, node_and_state, prefetch_arcs
from semipath.semirings.operations import Form, add_product, clear, rank, set_one

_BYTES_A_VERTEX = 28


class _DijkstraSearch(NamedTuple):
    """`settled` lists vertices whose value is final, by rank.

    A vertex that ties with the one in hand joins that list at once. So where ties are the rule, as in
    `boolean` and `security`, the search runs breadth first, with no heap.
    """

    best: Array
    settled: Indices
    heap: Heap

    def run(self, form: Form, job: Job, ledger: Ledger) -> int:
        best, settled, heap = self
        view, weights = job.arcs, job.weights
        # Where every vertex is a node and will be wanted, the ledger itself can hold the values.
        in_place = view.states == 1 and view.final[0] and job.everywhere and job.bound == inf
        if in_place:
            best, settled = ledger.found, ledger.reached
        count = done = size = reached = 0
        for state in view.initial:
            settled[count] = job.start * view.states + state
            set_one(form, best, settled[count])
            count += 1
        current = rank(form, best, job.start * view.states + (view.initial[0] if count else 0))
        while (done < count or (size > 0 and count < len(settled))) and not stopped(job.stop):
            if done == count:
                current, vertex = heap.keys[0], heap.items[0]
                size = pop(heap, size)
                if current != rank(form, best, vertex):
                    continue
                settled[count] = vertex
                count += 1
            if current > job.bound:
                break
            vertex = settled[done]
            done += 1
            node, state = node_and_state(view, vertex)
            if view.final[state] and not in_place:
                reached = record(form, job, ledger, reached, node, best, vertex)
                if reached == len(job.goals) and not job.everywhere:
                    break
            for arc in range(view.first_arc[node], view.first_arc[node + 1]):
                following = first_move(view, state, arc)
                while following >= 0:
                    head = view.head[arc] * view.states + following
                    if add_product(form, best, head, best, vertex, weights, arc):
                        prefetch_arcs(view, weights, view.head[arc])
                        key = rank(form, best, head)
                        if key == current and count < len(settled):
                            settled[count] = head
                            count += 1
                        else:
                            size = size if size < len(heap.items) else _drop_stale(form, best, heap, size)
                            size = push(heap, size, key, head)
                    following = next_move(view, following, arc)
        if in_place:
            return count
        for place in range(count):
            clear(form, best, settled[place])
        for place in range(size):
            clear(form, best, heap.items[place])
        return reached


@routine
def _drop_stale(form: Form, best: Array, heap: Heap, size: int) -> int:
    """Leaves at most one entry a vertex; the cap only matters where a semiring's claims are false."""
    kept = 0
    for place in range(size):
        if heap.keys[place] == rank(form, best, heap.items[place]) and kept < len(best):
            kept = push(heap, kept, heap.keys[place], heap.items[place])
    return kept


class Dijkstra(Solver):
    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        form, weights = self.weighted.form(backward), self.weighted.arc_values(backward)
        return self.best_first(form, weights, tasks, backward, self.problem.bound)

    def best_first(self, form: Form, weights: Array, tasks: Tasks, backward: bool, bound: Any) -> Rows:
        vertices = self.weighted.product.vertex_count

        def build() -> _DijkstraSearch:
            self.check_memory(vertices, "Dijkstra's search", vertices * _BYTES_A_VERTEX)
            return _DijkstraSearch(
                form.zeros(vertices), np.empty(vertices, np.int32), new_heap(form, 2 * vertices)
            )

        return self.search(build, form, weights, tasks, backward, bound, kind=_DijkstraSearch)
