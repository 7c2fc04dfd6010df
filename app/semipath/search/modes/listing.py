"""The algorithm for any semiring under a mode: it lists the paths, within a budget."""

import threading
from contextlib import suppress
from math import inf
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Mask
from semipath.compiling import Interpreted
from semipath.graph.rows import NO_ROWS, among
from semipath.product.lazy import PatternProduct
from semipath.product.scratch import borrowed, room_for
from semipath.product.view import View
from semipath.search.declaration import Algorithm
from semipath.search.heap import Heap
from semipath.search.modes import summing
from semipath.search.modes.budget import DONE, NO_ROOM, Budget
from semipath.search.modes.guard import new_guard
from semipath.search.modes.maze import Layers, Maze
from semipath.search.modes.mode import RESTRICTIVE, Mode, mode_of, needs_own_algorithm
from semipath.search.problem import Problem, Rows, concatenate, pair_keys
from semipath.search.solver import Solver, scratch_kind
from semipath.search.tasks import Tasks
from semipath.semirings.base import Semiring
from semipath.semirings.operations import Form

_FIRST_DEPTH = 256
_FREE_STEPS = 100_000
_MOST_STORED_BYTES = 1 << 29
_SPARE_ROWS = 1 << 16
_NO_LAYERS = Layers(np.zeros(0), np.zeros(0, np.bool_), True)


class TooManyPaths(Exception):
    """More steps were tried than the attempt was allowed."""


class _TooDeep(Exception):
    pass


class Ground(NamedTuple):
    """What a listing walks on: a maze as a view, or a lazy view with `room` for that many arcs."""

    view: View
    nodes: int
    maze: Maze | None = None
    layers: Layers = _NO_LAYERS
    room: int = 0

    @classmethod
    def of(cls, maze: Maze, weights: Array, mode: Mode) -> "Ground":
        arcs = maze.first_arc, maze.head, np.zeros(0), maze.walked
        first_arc, head, classes, steps = (own.astype(np.uint32) for own in arcs)
        moves = np.zeros((1, 1), np.int32), np.full((1, 1), -1, np.int32), np.zeros(1, np.int32)
        view = View(
            first_arc, head, classes, steps, weights, *moves, np.zeros(1, np.bool_), 1, np.zeros(6, np.int64)
        )
        return cls(view, len(maze), maze, maze.layers(mode.name))

    def modest_steps(self, starts: int) -> int:
        """About what laying out a maze costs. On a lazy view the allowance grows with what is opened."""
        arcs = 1 if self.maze is None else len(self.maze.head)
        return _FREE_STEPS + summing.STEPS_AN_ARC * arcs * starts


def sum_from(
    ground: Ground, form: Form, mode: Mode, backward: bool, starts: Indices, budget: Budget, allowed: int,
    bound: Any = inf,
) -> Rows:  # fmt: skip
    """The rows (start, goal, value), sorted. Raises `TooManyPaths` after `allowed` steps."""
    maze, depth = ground.maze, _FIRST_DEPTH
    origins = starts.astype(np.int32) if maze is None else starts[among(starts, maze.starts)]
    while True:
        budget.check_memory((depth + ground.nodes) * (form.zeros(1).nbytes + 8 * summing.FRAME))
        with suppress(_TooDeep):
            rows = _summed(ground, form, mode, backward, origins, budget, allowed, bound, depth)
            return rows if maze is None else rows._replace(targets=maze.goals[rows.targets - maze.first_exit])
        depth *= 16


def _summed(
    ground: Ground, form: Form, mode: Mode, backward: bool, origins: Indices, budget: Budget, allowed: int,
    bound: Any, depth: int,
) -> Rows:  # fmt: skip
    view, nodes, maze, layers, room = ground
    first_end, zero, control = 0 if maze is None else maze.first_exit, form.zeros(1), budget.control
    waiting = Heap(np.empty(first_end), np.empty(first_end, np.int32))
    moves_on = np.asarray((view.next_state >= 0).any(axis=1))
    walker = summing.Walker(
        layers.level, layers.leaves, first_end, waiting, moves_on, room, bound != inf,
        np.empty((depth, summing.FRAME), np.int64), form.zeros(depth + 1), np.array((DONE, 0, allowed, 0, 0)),
    )  # fmt: skip
    starts, guard = (
        origins if maze is None else maze.entrances(origins),
        new_guard(mode.name, mode.topology, backward),
    )
    sizes = room_for(nodes), room_for(nodes * view.states) if maze is None else 0
    bound = bound if isinstance(form, Interpreted) else float(bound)
    parts = [Rows(NO_ROWS, NO_ROWS, form.zeros(0))] if not len(starts) else []
    kind = (summing.Sums, scratch_kind(form, zero), sizes)
    with borrowed(kind, lambda: summing.new_sums(form, *sizes)) as kept:
        sums = kept._replace(met=kept.met[:nodes])
        while len(starts):
            size = nodes - first_end + _SPARE_ROWS * (len(starts) > 1)
            near, far = np.empty((2, size), np.int32)
            rows = Rows(near, far, np.empty((size, *zero.shape[1:]), zero.dtype))
            done, written, in_order = summing.sum_paths(
                form, view, walker, sums, guard, starts, origins, bound, rows, control.stop
            )
            control.check()
            if walker.counts[summing.OUTCOME] != DONE:
                raise _TooDeep if walker.counts[summing.OUTCOME] == NO_ROOM else TooManyPaths
            rows = rows.take(slice(written))
            if not in_order or 8 * written < size:
                rows = rows.take(np.argsort(pair_keys(rows.sources, rows.targets)))
            parts.append(rows)
            starts, origins = starts[done:], origins[done:]
        sums.span[sums.opened[: walker.counts[summing.OPENINGS]]] = 0
    budget.spend(form, walker.counts[summing.TRIED])
    return concatenate(parts)


class Listed(Solver):
    """A bounded pattern is first listed straight off the graph, for as long as that costs less than a maze."""

    def __init__(self, problem: Problem, budget: Budget | None = None) -> None:
        super().__init__(problem)
        self._mode = mode_of(problem)
        self._budget = budget or Budget.of(problem)
        product = self.weighted.product
        is_plain = type(product) is PatternProduct and not isinstance(self.form, Interpreted)
        self._is_lazy = is_plain and product.is_bounded
        self._grounds: dict[bool, Ground] = {}
        self._laying_out = threading.Lock()

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        try:
            return self.attempt(tasks, backward, is_modest=False)
        except TooManyPaths:
            raise self._budget.refusal() from None

    def attempt(self, tasks: Tasks, backward: bool, is_modest: bool) -> Rows:
        """If it `is_modest`, it raises `TooManyPaths` once another algorithm would be quicker."""
        if self._is_lazy:
            with suppress(TooManyPaths):
                return self._on(self._lazy_ground(backward), tasks, backward, is_modest=True)
            self._is_lazy = False
        with self._laying_out:
            if backward not in self._grounds:
                maze = Maze.of(self.problem.region, self._mode.topology, backward)
                self._grounds[backward] = Ground.of(
                    maze, maze.values(self.form, self.weighted.table), self._mode
                )
        return self._on(self._grounds[backward], tasks, backward, is_modest)

    def _lazy_ground(self, backward: bool) -> Ground:
        product, table = self.weighted.product, self.weighted.table
        assert isinstance(product, PatternProduct)
        most_bytes = min(_MOST_STORED_BYTES, self.control.limits.work_bytes)
        room = min(product.arc_count, most_bytes // (12 + table.base[:1].nbytes))
        return Ground(product.view(backward, table, self.control, room), product.node_count, room=room)

    def _on(self, ground: Ground, tasks: Tasks, backward: bool, is_modest: bool) -> Rows:
        form, budget = self.weighted.form(backward), self._budget
        allowed = (
            min(budget.left(form), ground.modest_steps(len(tasks.starts))) if is_modest else budget.left(form)
        )
        rows = sum_from(ground, form, self._mode, backward, tasks.starts, budget, allowed, self.problem.bound)
        if budget.left(form) < 0:
            raise budget.refusal()
        return rows if tasks.everywhere else rows.take(_is_asked(rows, tasks))


def _is_asked(rows: Rows, tasks: Tasks) -> Mask:
    first, last = tasks.first_goal, tasks.last_goal
    if first[0] == first[-1]:
        return among(rows.targets, tasks.goals[first[0] : last[0]])
    asked = pair_keys(np.repeat(tasks.starts, last - first), tasks.goals[first[0] : last[-1]])
    return among(pair_keys(rows.sources, rows.targets), asked)


def _suits(semiring: Semiring, problem: Problem | None) -> str | None:
    if problem is None or not needs_own_algorithm(problem, is_quick_for_pairs=False):
        return None
    return f"a value of {semiring} can hang on any path that `mode` {mode_of(problem).name} allows"


LISTING = Algorithm("listing", lambda semiring, is_acyclic: None, _suits, Listed, modes=RESTRICTIVE)
