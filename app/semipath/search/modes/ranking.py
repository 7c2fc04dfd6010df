"""The allowed paths of one pair after another, best first."""

from collections.abc import Iterator
from math import inf
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices
from semipath.compiling import Interpreted
from semipath.graph.grouping import group_by
from semipath.graph.rows import has_row
from semipath.search.heap import new_heap
from semipath.search.modes import deviating
from semipath.search.modes.budget import DONE, OVER_BUDGET, Budget
from semipath.search.modes.deviating import ALLOWED, FOUND, NONE, TRIED
from semipath.search.modes.guard import Guard, begin, new_guard
from semipath.search.modes.maze import DOOR, Maze
from semipath.semirings.operations import Form
from semipath.semirings.rowwise import one_of

_FIRST_ROOM = 1 << 16
_BYTES_A_BEGINNING = 36


class Path(NamedTuple):
    """`arcs` are the maze's, and `value` is one row."""

    arcs: Indices
    value: Array


class Course(NamedTuple):
    """A maze with a value in `form` on each arc. In a lattice, that is one `chain`'s."""

    maze: Maze
    form: Form
    arcs: deviating.Arcs
    never_gains: bool
    chain: int | None

    @classmethod
    def of(
        cls, maze: Maze, form: Form, weights: Array, never_gains: bool, chain: int | None = None
    ) -> "Course":
        into = group_by(maze.head, len(maze))
        arcs = deviating.Arcs(maze.first_arc, maze.tail, maze.head, maze.walked, weights, *into)
        return cls(maze, form, arcs, never_gains, chain)


class _Grown(NamedTuple):
    """Unless it `is_whole`, it serves only paths that rank better than `radius`."""

    goal: int
    tree: deviating.Tree
    has_order: bool
    is_whole: bool
    radius: Any


class Ranking:
    """For one thread. It keeps the tree of the last goal, and the last paths."""

    def __init__(self, course: Course, mode: str, budget: Budget) -> None:
        self.maze, self.form, self._arcs, self._never_gains, self.chain = course
        self._mode, self._budget, self._control = mode, budget, budget.control
        self._form = form = self.form.opposite() if self.maze.backward else self.form
        size, arcs = len(self.maze), len(self.maze.head)
        budget.check_memory((2 * size + arcs) * (form.zeros(1).nbytes + 24))
        self._search = deviating.Search(
            self._values(size + 2),
            np.empty(size, np.int32),
            np.zeros(size, np.int64),
            new_heap(form, arcs + 1),
        )
        self._guard, self._counts, self._room = self._new_guard(), np.zeros(4, np.int64), _FIRST_ROOM
        self._grown: _Grown | None = None
        self._last: tuple[tuple[int, int, int], list[Path]] | None = None

    def steps_of(self, path: Path) -> tuple[Indices, Array]:
        """The product's steps from source to target, and their weights."""
        arcs = path.arcs[self.maze.steps[path.arcs] != DOOR][:: -1 if self.maze.backward else 1]
        return self.maze.steps[arcs], self._arcs.weights[arcs]

    def has_order(self, goal: int) -> bool:
        """False where a cycle on the way to this goal gains."""
        return self._never_gains or not has_row(self.maze.goals, goal) or self._tree(goal).has_order

    def in_order(self, start: int, goal: int, expected: int, worst: Any = inf) -> Iterator[Path]:
        """They are found `expected` at a time at first, and in ever larger lots."""
        given: set[bytes] = set()
        while True:
            paths = self.best(start, goal, expected, worst)
            # Ties may come in another order in each lot.
            for path in paths:
                if (key := path.arcs.tobytes()) not in given:
                    given.add(key)
                    yield path
            if len(paths) < expected:
                return
            expected *= 4

    def best(self, start: int, goal: int, wanted: int, worst: Any = inf) -> list[Path]:
        """The goal `has_order`. Paths that rank worse than `worst` need not be among them."""
        if not has_row(self.maze.starts, start) or not has_row(self.maze.goals, goal):
            return []
        if self._last is not None and self._last[0] == (start, goal, wanted):
            return self._last[1]
        grown = self._tree(goal, self._doors(start, goal)[0])
        paths = self._deviations(
            grown.tree, start, goal, wanted, worst if grown.is_whole else min(worst, grown.radius)
        )
        if len(paths) < wanted and not grown.is_whole and not grown.radius > worst:
            paths = self._deviations(self._tree(goal).tree, start, goal, wanted, worst)
        self._last = ((start, goal, wanted), paths) if len(paths) == wanted else None
        return paths

    def _deviations(self, tree: deviating.Tree, start: int, goal: int, wanted: int, worst: Any) -> list[Path]:
        entrance, way_out = self._doors(start, goal)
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
            self._room, self._guard = 8 * self._room, self._new_guard()
        self._budget.spend(form, counts[TRIED])
        bounds = found.ends[: counts[FOUND] + 1].tolist()
        arcs = found.arcs[: bounds[-1]].copy()
        return [Path(arcs[bounds[n] : bounds[n + 1]], found.value[n : n + 1]) for n in range(len(bounds) - 1)]

    def in_any_order(self, start: int, goal: int, worst: list[Any]) -> Iterator[Path]:
        """All that rank no worse than the one entry of `worst`, which the caller may lower as they come."""
        if not has_row(self.maze.starts, start) or not has_row(self.maze.goals, goal):
            return
        form, counts, (entrance, way_out) = self._form, self._counts, self._doors(start, goal)
        guard, depth = self._new_guard(), 0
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

    def _new_guard(self) -> Guard:
        return new_guard(self._mode, self.maze.topology, self.maze.backward)

    def _tree(self, goal: int, entrance: int = NONE) -> _Grown:
        """With an `entrance`, it need not be whole."""
        grown = self._grown
        if grown is None or grown.goal != goal or (entrance == NONE and not grown.is_whole):
            size = len(self.maze)
            tree = deviating.Tree(np.zeros(size, np.bool_), self._values(size + 1), np.empty(size, np.int32))
            facts = deviating.grow_tree(
                self._form, self._arcs, tree, self._doors(goal, goal)[1], self._never_gains,
                entrance if self._never_gains else NONE, self._search.heap, np.empty(size, np.int32),
                np.zeros((2, size), np.int32), self._control.stop,
            )  # fmt: skip
            self._control.check()
            grown = self._grown = _Grown(goal, tree, *facts)
        return grown
