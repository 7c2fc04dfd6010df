"""Floyd–Warshall on the useful part of the product, for any semiring with a star."""

from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Offsets, StopFlag
from semipath.compiling import kernel, stopped
from semipath.product.costs import check_work
from semipath.search.planner import Algorithm, lacks_star_for_cycles, why_no_search
from semipath.search.problem import Problem, Rows
from semipath.search.solver import Solver
from semipath.search.tasks import Findings, Task, Tasks, record
from semipath.semirings.base import Semiring
from semipath.semirings.operations import Form, add, add_product, close, copy, is_zero, multiply, set_one

_MOST_VERTICES_UNASKED = 1000


class _Lookup(NamedTuple):
    """`closure` is the matrix, row after row. `row_of` maps a node to its start vertex's row, or −1."""

    closure: Array
    vertices: Indices
    row_of: Offsets

    def run(self, form: Form, task: Task, findings: Findings) -> int:
        row, size, reached = self.row_of[task.start], len(self.vertices), 0
        for column in range(size if row >= 0 else 0):
            node, state = divmod(self.vertices[column], task.arcs.states)
            if task.arcs.final[state]:
                reached = record(form, task, findings, reached, node, self.closure, row * size + column)
        return reached


class FloydWarshall(Solver):
    searches_backwards = False

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        region, product = problem.region, self.weighted.product
        size = len(region)
        what = f"Floyd–Warshall on {size:,} product nodes"
        check_work(self.form, size**3, what, self.control.limits)
        self.check_memory(size**2, what)
        closure, cells = self.form.zeros(size**2), region.tail.astype(np.int64) * size + region.head
        weights = self.weighted.table.take(region.steps)
        _close_matrix(self.form, closure, size, cells, weights, self.form.zeros(size + 2), self.control.stop)
        self.control.check()
        nodes, states = np.divmod(region.vertices, product.automaton.states)
        row_of = np.full(product.node_count, -1)
        row_of[nodes[states == 0]] = np.flatnonzero(states == 0)
        self._lookup = _Lookup(closure, region.vertices, row_of)

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        return self.search(lambda _: self._lookup, tasks, False)


def _suits(semiring: Semiring, problem: Problem | None) -> str | None:
    if problem is None or problem.endpoints.sources is not None or problem.endpoints.targets is not None:
        return None
    size = len(problem.region)
    if size > _MOST_VERTICES_UNASKED or 4 * len(problem.region.tail) < size**2:
        return None
    return f"{why_no_search(semiring)}, and all pairs of a small, dense graph are asked for"


FLOYD_WARSHALL = Algorithm("floyd_warshall", lacks_star_for_cycles, _suits, FloydWarshall)


@kernel
def _close_matrix(
    form: Form,
    matrix: Array,
    size: int,
    cells: Offsets,
    weights: Array,
    spare: Array,
    stop: StopFlag,
) -> None:
    """Computes A⁺ and adds the identity last: adding it first is right only where ⊕ is idempotent."""
    for place in range(len(cells)):
        add(form, matrix, cells[place], weights, place)
    loop, into_middle = size, size + 1
    for middle in range(size):
        close(form, spare, loop, matrix, middle * size + middle)
        for column in range(size):
            multiply(form, spare, column, spare, loop, matrix, middle * size + column)
        for row in range(size):
            if stopped(stop):
                return
            if not is_zero(form, matrix, row * size + middle):
                copy(form, spare, into_middle, matrix, row * size + middle)
                for column in range(size):
                    add_product(form, matrix, row * size + column, spare, into_middle, spare, column)
    set_one(form, spare, loop)
    for vertex in range(size):
        add(form, matrix, vertex * size + vertex, spare, loop)
