"""Whether a path that a mode allows takes one of some steps."""

from bisect import bisect_left

import numpy as np

from semipath.arrays import Indices, Mask
from semipath.control import Control
from semipath.graph.rows import among
from semipath.product.base import SILENT
from semipath.product.region import Region
from semipath.search.modes.budget import Budget
from semipath.search.modes.listing import Ground, TooManyPaths, sum_from
from semipath.search.modes.maze import Maze
from semipath.search.modes.mode import Mode
from semipath.semirings.scalar_forms import MaxTimes

_STEPS_TO_CLEAR_A_FAULT = 5_000_000


class Usable:
    """For a region of each source with each target."""

    def __init__(self, region: Region, mode: Mode, control: Control) -> None:
        self._maze, self._mode, self._control = Maze.of(region, mode.topology, False), mode, control
        self._ground = Ground.of(self._maze, np.zeros(0), mode)

    def takes(self, is_marked: Mask, most_steps: int | None = None) -> bool:
        """`is_marked` goes by the maze's arcs. Raises `TooManyPaths` after `most_steps`."""
        form, budget = MaxTimes(), Budget(self._mode.name, self._control)
        ground = self._ground._replace(view=self._ground.view._replace(weights=1.0 + is_marked))
        rows = sum_from(
            ground, form, self._mode, False, self._maze.starts, budget, most_steps or budget.left(form)
        )
        return bool((rows.values > 1).any())

    def takes_edge(self, edge: int) -> bool:
        try:
            return self.takes(self._maze.walked >> 1 == edge)
        except TooManyPaths:
            raise Budget(self._mode.name, self._control).refusal() from None

    def first_taken(self, steps: Indices) -> int:
        """The place of the first of the product's `steps` that a path takes, or that cannot be ruled out soon."""
        maze, topology = self._maze, self._mode.topology
        is_open = maze.walked != SILENT
        if self._mode.name == "acyclic":
            edges = maze.walked[is_open] >> 1
            is_open[is_open.copy()] = topology.tail[edges] != topology.head[edges]

        def is_among_first(count: int) -> bool:
            is_marked = is_open & among(maze.steps, np.unique(steps[:count]))
            try:
                return bool(is_marked.any()) and self.takes(is_marked, _STEPS_TO_CLEAR_A_FAULT)
            except TooManyPaths:
                return True

        if not is_among_first(len(steps)):
            return len(steps)
        return (
            0
            if is_among_first(1)
            else bisect_left(range(len(steps)), True, key=lambda n: is_among_first(n + 1))
        )
