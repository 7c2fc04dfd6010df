"""Finds the cycle behind an infinite value."""

import numpy as np

from semipath.arrays import Array, Floats, Indices, StopFlag
from semipath.compiling import kernel, stopped
from semipath.index.solver import node_elimination
from semipath.search.problem import Problem

_NONE = -1


def endless_cycle(problem: Problem, precedence: Array) -> Indices:
    """The region's arcs round a cycle that makes a sum infinite; none if no cycle does.

    Where several cycles diverge only together, it is the one that gains most of those through a node of theirs.
    """
    region, weighted = problem.region, problem.weighted
    gains = weighted.coding.gains(weighted.table.take(region.steps))
    if gains is None or region.is_acyclic:
        return region.cycle(precedence)
    eliminated = node_elimination(problem).eliminated
    shortcuts = eliminated.shortcuts
    endless = np.flatnonzero(weighted.coding.infinite(eliminated.factors.loops))
    if not len(endless):
        return np.zeros(0, np.int32)
    # The first such vertex in the order diverges by cycles among itself and earlier ones, and inherits nothing.
    start = int(np.searchsorted(region.vertices, shortcuts.vertex_at[endless[0]]))
    is_earlier = np.zeros(len(region), np.bool_)
    is_earlier[np.searchsorted(region.vertices, shortcuts.vertex_at[: endless[0] + 1])] = True
    arrival = np.full(len(region), _NONE, np.int32)
    arcs = np.flatnonzero(is_earlier[region.tail] & is_earlier[region.head])
    ends = region.tail, region.head
    best, seen = np.full(len(region), -np.inf), np.zeros(len(region), np.int64)
    vertex = _gain(arcs, *ends, np.minimum(gains, 1e290), start, best, arrival, seen, problem.control.stop)
    problem.control.check()
    cycle = region.cycle_behind(vertex, arrival)
    return np.roll(cycle, -int(np.argmin(precedence[cycle])))


@kernel
def _gain(
    arcs: Array, tail: Indices, head: Indices, gains: Floats, start: int, best: Floats, arrival: Indices,
    seen: Array, stop: StopFlag,
) -> int:  # fmt: skip
    """Bellman and Ford's passes. Returns a vertex behind a gaining cycle, else the start, reached by its best."""
    improved, walks = True, 0
    while improved and not stopped(stop):
        improved = False
        for arc in arcs:
            offered = (0.0 if tail[arc] == start else best[tail[arc]]) + gains[arc]
            if offered > best[head[arc]]:
                best[head[arc]], arrival[head[arc]], improved = offered, arc, True
        before = walks
        for vertex in range(len(best)):
            walks += 1
            while vertex != start and arrival[vertex] != _NONE and seen[vertex] <= before:
                seen[vertex], vertex = walks, tail[arrival[vertex]]
            if seen[vertex] == walks:
                return vertex
    return start
