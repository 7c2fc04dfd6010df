"""The allowed paths of one pair after another, best first."""

from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np

from semipath.algorithms.heap import new_heap
from semipath.arrays import Array, Indices
from semipath.compiling import Interpreted
from semipath.graph.grouping import group_by
from semipath.graph.rows import has_row
from semipath.modes import deviating
from semipath.modes.budget import DONE, OVER_BUDGET, Budget
from semipath.modes.deviating import ALLOWED, FOUND, NONE, TRIED
from semipath.modes.guard import begin, new_guard
from semipath.modes.maze import DOOR, Maze
from semipath.semirings.operations import Form
from semipath.semirings.rowwise import one_of

_FIRST_ROOM = 1 << 16
_BYTES_A_BEGINNING = 36


class Path(NamedTuple):
    """`arcs` are the maze's, and `value` is one row."""

    arcs: Indices
    value: Array


class Ranking:
    """`weights` has a row for each of the maze's arcs. It keeps the tree of the last goal, for one thread."""

    def __init__(
        self, maze: Maze, form: Form, weights: Array, never_gains: bool, mode: str, budget: Budget
    ) -> None:
        self.maze, self._never_gains, self._mode, self._budget = maze, never_gains, mode, budget
        self._form = form = form.opposite() if maze.backward else form
        self._control, size = budget.control, len(maze)
        budget.check_memory((2 * size + len(weights)) * (weights[:1].nbytes + 24))
        into = group_by(maze.head, size)
        self._arcs = deviating.Arcs(maze.first_arc, maze.tail, maze.head, maze.walked, weights, *into)
        self._search = deviating.Search(
            form.zeros(size + 2),
            np.empty(size, np.int32),
            np.zeros(size, np.int64),
            new_heap(form, len(weights) + 1),
        )
        self._guard, self._counts = new_guard(mode, maze.topology, maze.backward), np.zeros(4, np.int64)
        self._room = _FIRST_ROOM
        self._rooted: tuple[int, deviating.Tree | None] | None = None

    def steps_of(self, path: Path) -> tuple[Indices, Array]:
        """The product's steps from source to target, and their weights."""
        arcs = path.arcs[self.maze.steps[path.arcs] != DOOR][:: -1 if self.maze.backward else 1]
        return self.maze.steps[arcs], self._arcs.weights[arcs]

    def has_order(self, goal: int) -> bool:
        """False where a cycle on the way to this goal gains."""
        return not has_row(self.maze.goals, goal) or self._tree(goal) is not None

    def in_order(self, start: int, goal: int, expected: int, worst: Any = inf) -> Iterator[Path]:
        """They are found `expected` at a time at first, and in ever larger lots."""
        given = 0
        while True:
            paths = self.best(start, goal, expected, worst)
            yield from paths[given:]
            if len(paths) < expected:
                return
            given, expected = expected, 4 * expected

    def best(self, start: int, goal: int, wanted: int, worst: Any = inf) -> list[Path]:
        """The goal `has_order`."""
        if not has_row(self.maze.starts, start) or not has_row(self.maze.goals, goal):
            return []
        tree, (entrance, way_out) = self._tree(goal), self._doors(start, goal)
        assert tree is not None
        if not tree.leads[entrance]:
            return []
        ends, form, counts = (entrance, way_out, start, start == goal), self._form, self._counts
        while True:
            self._budget.check_memory(self._room * (_BYTES_A_BEGINNING + 2 * form.zeros(1).nbytes))
            places, room = np.empty((6, self._room), np.int32), min(wanted, self._room)
            made = deviating.Beginnings(*places[:5], self._values(self._room), new_heap(form, self._room))  # type: ignore[call-arg]
            found = deviating.Found(places[5], np.zeros(room + 1, np.int64), self._values(room))
            counts[TRIED], counts[ALLOWED] = 0, self._budget.left(form)
            outcome = deviating.deviate(
                form, self._arcs, tree, self._search, made, found, self._guard, ends, self._as_rank(worst), counts,
                self._control.stop,
            )  # fmt: skip
            self._control.check()
            if outcome == OVER_BUDGET:
                raise self._budget.refusal()
            if outcome == DONE:
                break
            self._room, self._guard = (
                8 * self._room,
                new_guard(self._mode, self.maze.topology, self.maze.backward),
            )
        self._budget.spend(form, counts[TRIED])
        bounds = found.ends[: counts[FOUND] + 1].tolist()
        arcs = found.arcs[: bounds[-1]].copy()
        return [Path(arcs[bounds[n] : bounds[n + 1]], found.value[n : n + 1]) for n in range(len(bounds) - 1)]

    def in_any_order(self, start: int, goal: int, worst: list[Any]) -> Iterator[Path]:
        """All that rank no worse than the one entry of `worst`, which the caller may lower as they come."""
        if not has_row(self.maze.starts, start) or not has_row(self.maze.goals, goal):
            return
        form, counts, (entrance, way_out) = self._form, self._counts, self._doors(start, goal)
        guard, depth = new_guard(self._mode, self.maze.topology, self.maze.backward), 0
        begin(guard, start, start == goal)
        path, value = np.full(2, self._arcs.first[entrance], np.int32), np.concatenate([one_of(form)] * 3)
        while True:
            counts[TRIED], counts[ALLOWED] = 0, self._budget.left(form)
            reached = deviating.next_path(
                form, self._arcs, guard, path, value, depth, entrance, way_out, self._as_rank(worst[0]), counts,
                self._control.stop,
            )  # fmt: skip
            self._control.check()
            self._budget.spend(form, counts[TRIED])
            if counts[TRIED] > counts[ALLOWED]:
                raise self._budget.refusal()
            if reached == NONE:
                return
            if reached == len(path):
                depth, path, value = len(path) - 2, np.tile(path, 2), np.concatenate([value, value])
            else:
                yield Path(path[: reached + 1].copy(), value[reached + 1 : reached + 2].copy())
                depth = reached
                path[depth] += 1

    def _doors(self, start: int, goal: int) -> tuple[int, int]:
        maze = self.maze
        entrance = len(maze.region) + int(maze.starts.searchsorted(np.int32(start)))
        return entrance, maze.first_exit + int(maze.goals.searchsorted(np.int32(goal)))

    def _as_rank(self, rank: Any) -> Any:
        return rank if isinstance(self._form, Interpreted) else float(rank)

    def _values(self, rows: int) -> Array:
        zero = self._form.zeros(1)
        return np.empty((rows, *zero.shape[1:]), zero.dtype)

    def _tree(self, goal: int) -> deviating.Tree | None:
        if self._rooted is None or self._rooted[0] != goal:
            size, form = len(self.maze), self._form
            tree = deviating.Tree(np.zeros(size, np.bool_), form.zeros(size + 1), np.empty(size, np.int32))
            has_order = deviating.grow_tree(
                form, self._arcs, tree, self._doors(goal, goal)[1], self._never_gains, self._search.heap,
                np.empty(size, np.int32), np.zeros((2, size), np.int32), self._control.stop,
            )  # fmt: skip
            self._control.check()
            self._rooted = goal, tree if has_order else None
        return self._rooted[1]
