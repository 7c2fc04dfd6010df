"""One pass in topological order: for any semiring where no cycle lies on a matching walk.

It also serves divergent semirings, such as `counting`, on any graph: what it cannot order lies behind a
cycle, and has the infinite value.
"""

from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Indices
from semipath.compiling import routine, stopped
from semipath.product.view import arcs_of, first_move, next_move, node_and_state
from semipath.search.planner import Algorithm, IsAcyclic, why_no_search
from semipath.search.problem import Problem, Rows
from semipath.search.solver import Solver
from semipath.search.tasks import Findings, Task, Tasks, record
from semipath.semirings.base import Semiring
from semipath.semirings.operations import Form, add_product, clear, close, is_zero, set_one

_BYTES_A_VERTEX = 12


class _TopologicalPass(NamedTuple):
    """`waiting_for` is 0 for a vertex not reached, else 1 more than the arcs into it that are yet to be passed."""

    total: Array
    one: Array
    waiting_for: Indices
    touched: Indices
    ready: Indices
    divergent: bool

    def run(self, form: Form, task: Task, findings: Findings) -> int:
        total, one, waiting_for, touched, ready, divergent = self
        view = task.arcs
        touched_count = _count_arcs_in(self, form, task)
        count = done = reached = 0
        for vertex in touched[: len(view.initial)]:
            set_one(form, total, vertex)
            ready[count] = vertex
            count += int(waiting_for[vertex] == 1)
        while done < count and not stopped(task.stop):
            vertex = ready[done]
            done += 1
            node, state = node_and_state(view, vertex)
            first, last = arcs_of(view, node, state, task.stop)
            for arc in range(first, last):
                following = -1 if is_zero(form, view.weights, arc) else first_move(view, state, arc)
                while following >= 0:
                    head = view.head[arc] * view.states + following
                    add_product(form, total, head, total, vertex, view.weights, arc)
                    waiting_for[head] -= 1
                    if waiting_for[head] == 1:
                        ready[count] = head
                        count += 1
                    following = next_move(view, following, arc)
        set_one(form, one, 0)
        for vertex in touched[:touched_count]:
            node, state = node_and_state(view, vertex)
            if view.final[state]:
                if divergent and waiting_for[vertex] > 1:
                    close(form, total, vertex, one, 0)
                reached = record(form, task, findings, reached, node, total, vertex)
            waiting_for[vertex] = 0
            clear(form, total, vertex)
        return reached


@routine
def _count_arcs_in(search: _TopologicalPass, form: Form, task: Task) -> int:
    view, waiting_for, touched = task.arcs, search.waiting_for, search.touched
    count = done = 0
    for state in view.initial:
        touched[count] = task.start * view.states + state
        waiting_for[touched[count]] = 1
        count += 1
    while done < count and not stopped(task.stop):
        node, state = node_and_state(view, touched[done])
        done += 1
        first, last = arcs_of(view, node, state, task.stop)
        for arc in range(first, last):
            following = -1 if is_zero(form, view.weights, arc) else first_move(view, state, arc)
            while following >= 0:
                head = view.head[arc] * view.states + following
                if waiting_for[head] == 0:
                    waiting_for[head], touched[count] = 1, head
                    count += 1
                waiting_for[head] += 1
                following = next_move(view, following, arc)
    return count


class Topological(Solver):
    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        form, divergent = self.form, self.weighted.semiring.laws.divergent

        def build(vertices: int) -> _TopologicalPass:
            self.check_memory(vertices, "the topological pass", vertices * _BYTES_A_VERTEX)
            waiting_for, touched, ready = np.zeros((3, vertices), np.int32)
            return _TopologicalPass(
                form.zeros(vertices), form.zeros(1), waiting_for, touched, ready, divergent
            )

        return self.search(build, tasks, backward, (_TopologicalPass, divergent))


def _lacks(semiring: Semiring, is_acyclic: IsAcyclic) -> str | None:
    if semiring.laws.divergent or is_acyclic():
        return None
    return "it needs paths with no cycle, and a matching path can go round one"


def _suits(semiring: Semiring, problem: Problem | None) -> str:
    if semiring.laws.divergent:
        return f"{semiring} adds up every path, and whatever a cycle leads to is infinite"
    return f"{why_no_search(semiring)}, and no matching path has a cycle"


TOPOLOGICAL = Algorithm("topological", _lacks, _suits, Topological)
