"""Mohri's relaxation with residuals, for k-closed semirings."""

from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Indices
from semipath.compiling import Interpreted, routine, stopped
from semipath.product.view import arcs_of, first_move, next_move, node_and_state, prefetch_arcs
from semipath.search.heap import Heap, key_type, new_heap, pop, push
from semipath.search.planner import Algorithm, IsAcyclic, written_out
from semipath.search.problem import Problem, Rows
from semipath.search.solver import Solver
from semipath.search.tasks import Findings, Task, Tasks, record
from semipath.semirings.base import Semiring
from semipath.semirings.operations import Form, add_product, clear, copy, is_zero, rank, set_one, settled_rank

_UNTOUCHED, _IDLE, _QUEUED = 0, 1, 2
_BYTES_A_VERTEX = 37


class _MohriSearch(NamedTuple):
    """`residual` is what a vertex has gained since it last passed its value on.

    If `ranked`, the best residual goes first. In `top_k` each turn then makes one more of a vertex's k costs
    final, so it has about k turns. Otherwise turns go first come, first served.
    """

    total: Array
    residual: Array
    passing: Array
    status: Array
    queued_key: Array
    touched: Indices
    heap: Heap
    ranked: bool

    def run(self, form: Form, task: Task, findings: Findings) -> int:
        total, residual, passing, status, queued_key, touched, heap, ranked = self
        view = task.arcs
        count = size = reached = goals_settled = turn = 0
        for state in view.initial:
            vertex = touched[count] = task.start * view.states + state
            count += 1
            set_one(form, total, vertex)
            set_one(form, residual, vertex)
            size = _enqueue(self, form, vertex, turn, size, count)
        while size > 0 and not stopped(task.stop):
            key, vertex = heap.keys[0], heap.items[0]
            size = pop(heap, size)
            if status[vertex] != _QUEUED or key != queued_key[vertex]:
                continue
            status[vertex] = _IDLE
            copy(form, passing, 0, residual, vertex)
            clear(form, residual, vertex)
            if ranked and key > settled_rank(form, total, vertex):
                continue
            if ranked and key > task.bound:
                break
            node, state = node_and_state(view, vertex)
            if view.final[state]:
                reached = record(form, task, findings, reached, node, passing, 0)
            if ranked and not task.everywhere and reached == len(task.goals):
                while (
                    goals_settled < reached
                    and settled_rank(form, findings.found, task.goals[goals_settled]) <= key
                ):
                    goals_settled += 1
                if goals_settled == reached:
                    break
            turn += 1
            first, last = arcs_of(view, node, state, task.stop)
            for arc in range(first, last):
                following = first_move(view, state, arc)
                while following >= 0:
                    head = view.head[arc] * view.states + following
                    if add_product(form, total, head, passing, 0, view.weights, arc):
                        add_product(form, residual, head, passing, 0, view.weights, arc)
                        if status[head] == _UNTOUCHED:
                            prefetch_arcs(view, view.head[arc])
                            touched[count] = head
                            count += 1
                        size = _enqueue(self, form, head, turn, size, count)
                    following = next_move(view, following, arc)
        for vertex in touched[:count]:
            status[vertex] = _UNTOUCHED
            clear(form, total, vertex)
            if not is_zero(form, residual, vertex):
                clear(form, residual, vertex)
        return reached


@routine
def _enqueue(search: _MohriSearch, form: Form, vertex: int, turn: int, size: int, touched_count: int) -> int:
    key = rank(form, search.residual, vertex) if search.ranked else float(turn)
    if search.status[vertex] == _QUEUED and not key < search.queued_key[vertex]:
        return size
    search.status[vertex], search.queued_key[vertex] = _QUEUED, key
    if size < len(search.heap.items):
        return push(search.heap, size, key, vertex)
    # The heap is full, so mostly stale.
    size = 0
    for other in search.touched[:touched_count]:
        if search.status[other] == _QUEUED:
            size = push(search.heap, size, search.queued_key[other], other)
    return size


class Mohri(Solver):
    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        form, semiring = self.form, self.weighted.semiring
        ranked = semiring.ranked or (semiring.laws.selective and isinstance(form, Interpreted))

        def build(vertices: int) -> _MohriSearch:
            self.check_memory(2 * vertices, "Mohri's search", vertices * _BYTES_A_VERTEX)
            values = (form.zeros(vertices), form.zeros(vertices), form.zeros(1))
            queue: tuple[Array, Array, Indices] = (
                np.zeros(vertices, np.uint8),
                np.empty(vertices, key_type(form)),
                np.empty(vertices, np.int32),
            )
            return _MohriSearch(*values, *queue, new_heap(form, 2 * vertices), ranked)

        return self.search(build, tasks, backward, (_MohriSearch, ranked))


def _lacks(semiring: Semiring, is_acyclic: IsAcyclic) -> str | None:
    if semiring.laws.closed is not None:
        return None
    return "it needs a semiring in which a cycle adds nothing after a few rounds (k-closed)"


def _suits(semiring: Semiring, problem: Problem | None) -> str | None:
    laws = semiring.laws
    if laws.closed is None or (semiring.is_symbolic and problem is not None):
        return None
    if laws.closed == 0:
        return f"a cycle adds nothing in {semiring}, but its values have no order to search in"
    return f"{semiring} keeps several paths to each node, and a cycle soon stops adding any"


MOHRI = Algorithm("mohri", _lacks, _suits, Mohri, recode=written_out)
