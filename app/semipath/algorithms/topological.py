"""One pass in topological order: for any semiring where no cycle lies on a matching walk.

It also serves divergent semirings, such as `counting`, on any graph: what it cannot order lies behind a
cycle, and has the infinite value.
"""

from typing import NamedTuple

import numpy as np

from semipath.algorithms.problem import Rows
from semipath.algorithms.solver import Solver
from semipath.algorithms.tasks import Job, Ledger, Tasks, record
from semipath.arrays import Array, Indices
from semipath.compiling import routine, stopped
from semipath.graph.product import first_move, next_move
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

    def run(self, form: Form, job: Job, ledger: Ledger) -> int:
        total, one, waiting_for, touched, ready, divergent = self
        view = job.arcs
        touched_count = _count_arcs_in(self, form, job)
        count = done = reached = 0
        for vertex in touched[: len(view.initial)]:
            set_one(form, total, vertex)
            ready[count] = vertex
            count += int(waiting_for[vertex] == 1)
        while done < count and not stopped(job.stop):
            vertex = ready[done]
            done += 1
            node, state = divmod(vertex, view.states)
            for arc in range(view.first_arc[node], view.first_arc[node + 1]):
                following = -1 if is_zero(form, job.weights, arc) else first_move(view, state, arc)
                while following >= 0:
                    head = view.head[arc] * view.states + following
                    add_product(form, total, head, total, vertex, job.weights, arc)
                    waiting_for[head] -= 1
                    if waiting_for[head] == 1:
                        ready[count] = head
                        count += 1
                    following = next_move(view, following, arc)
        set_one(form, one, 0)
        for vertex in touched[:touched_count]:
            node, state = divmod(vertex, view.states)
            if view.final[state]:
                if divergent and waiting_for[vertex] > 1:
                    close(form, total, vertex, one, 0)
                reached = record(form, job, ledger, reached, node, total, vertex)
            waiting_for[vertex] = 0
            clear(form, total, vertex)
        return reached


@routine
def _count_arcs_in(search: _TopologicalPass, form: Form, job: Job) -> int:
    view, waiting_for, touched = job.arcs, search.waiting_for, search.touched
    count = done = 0
    for state in view.initial:
        touched[count] = job.start * view.states + state
        waiting_for[touched[count]] = 1
        count += 1
    while done < count and not stopped(job.stop):
        node, state = divmod(touched[done], view.states)
        done += 1
        for arc in range(view.first_arc[node], view.first_arc[node + 1]):
            following = -1 if is_zero(form, job.weights, arc) else first_move(view, state, arc)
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
        form, vertices = self.weighted.form(backward), self.weighted.product.vertex_count
        divergent = self.weighted.coding.semiring.laws.divergent

        def build() -> _TopologicalPass:
            self.check_memory(vertices, "the topological pass", vertices * _BYTES_A_VERTEX)
            waiting_for, touched, ready = np.zeros((3, vertices), np.int32)
            return _TopologicalPass(
                form.zeros(vertices), form.zeros(1), waiting_for, touched, ready, divergent
            )

        weights = self.weighted.arc_values(backward)
        return self.search(build, form, weights, tasks, backward, 0.0, kind=(_TopologicalPass, divergent))
