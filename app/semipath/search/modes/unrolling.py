"""Writes out the paths that a mode allows as a graph with no cycle, on which any algorithm for walks is exact.

Inside a group of cycles, each path gets vertices of its own. Paths join again where they leave the group, so the
graph grows only with what happens inside one.
"""

from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Mask, StopFlag
from semipath.compiling import kernel, stopped
from semipath.control import Control
from semipath.search.modes.mode import PathMode, Visited, begin, may_take, toggle
from semipath.search.modes.path_graph import PathGraph
from semipath.search.work import DONE, NO_ROOM, OVER_BUDGET, StepBudget

_FIRST_ROOM = 1 << 12
_BYTES_AN_ARC = 200


class _LayeredArcs(NamedTuple):
    first: Array
    tail: Indices
    head: Indices
    walked: Indices
    leaves: Mask


def allowed_paths(graph: PathGraph, mode: PathMode, control: Control) -> PathGraph:
    layers, limits = graph.layers(mode.name, mode.topology), control.limits
    if not layers.can_repeat:
        return graph
    arcs = _LayeredArcs(graph.first_arc, graph.tail, graph.head, graph.walked, layers.leaves)
    # A path that has left its first layer cannot come back to its origin, so the later roots get one that is no node.
    origins = np.pad(graph.starts, (0, len(graph)), constant_values=mode.topology.node_count)
    roots = np.pad(graph.entrances(graph.starts), (0, len(graph)))
    budget, room = StepBudget(mode.name, control), _FIRST_ROOM + 4 * graph.arc_count
    while True:
        room = min(room, limits.unfolded_arcs)
        tail, copied = np.empty((2, room), np.int32)
        outcome, count = _unroll(
            arcs, mode.visited(False), roots, len(graph.starts), origins, np.zeros(len(graph), np.bool_), tail, copied,
            min(limits.path_steps, 2**62), control.stop,
        )  # fmt: skip
        control.check()
        budget.check_memory(_BYTES_AN_ARC * count)
        if outcome == DONE:
            break
        if outcome == OVER_BUDGET:
            raise budget.refusal()
        if room == limits.unfolded_arcs:
            raise budget.refusal("unfolded_arcs", "the arcs to write out go on")
        room *= 8
    copied = copied[:count]
    head = np.where(layers.leaves[copied], graph.head[copied], len(graph) + np.arange(count, dtype=np.int32))
    return graph.of_copies(tail[:count], head, copied)[0]


@kernel
def _unroll(
    arcs: _LayeredArcs, visited: Visited, roots: Indices, root_count: int, origins: Indices, is_root: Mask,
    tails: Indices, copied: Indices, most_steps: int, stop: StopFlag,
) -> tuple[int, int]:  # fmt: skip
    """Goes depth first from each root, and copies the arcs that it takes. Returns the outcome and their number.

    A copy that leaves its layer leads to the original's head, which becomes a root. Any other leads to a new vertex,
    whose number is the graph's size plus the copy's place.
    """
    size, done, count, steps = len(is_root), 0, 0, 0
    while done < root_count:
        begin(visited, origins[done], True)
        here = int(roots[done])
        arc, last = arcs.first[here], arcs.first[here + 1]
        done += 1
        while arc < last or here >= size:
            steps += 1
            if steps > most_steps or stopped(stop):
                return OVER_BUDGET, count
            if arc == last:
                place = here - size
                here, arc = tails[place], copied[place]
                toggle(visited, arcs.walked[arc])
                last = arcs.first[arcs.tail[arc] + 1]
                if count == place + 1:
                    # It was a dead end.
                    count = place
            elif may_take(visited, arcs.walked[arc]):
                if count == len(tails):
                    return NO_ROOM, count
                tails[count], copied[count], head = here, arc, arcs.head[arc]
                count += 1
                if not arcs.leaves[arc]:
                    toggle(visited, arcs.walked[arc])
                    here, arc, last = size + count - 1, arcs.first[head], arcs.first[head + 1]
                    continue
                if not is_root[head]:
                    is_root[head], roots[root_count] = True, head
                    root_count += 1
            arc += 1
    return DONE, count
