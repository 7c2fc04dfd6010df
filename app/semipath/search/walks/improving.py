"""Best walks where a longer walk may be better, as in `longest`: passes over all arcs until nothing improves."""

import numpy as np

from semipath.arrays import Array, Indices, StopFlag
from semipath.compiling import kernel, stopped
from semipath.control import Control
from semipath.product.region import region_of
from semipath.product.weighted import Weighted
from semipath.semirings.operations import Form, add, add_product, set_one

_NONE = -1


def improved_walks(weighted: Weighted, source: int, targets: Indices, control: Control) -> dict[int, Indices]:
    """The steps of a best walk to each target. No cycle on the way to one may improve a walk."""
    product, form = weighted.product, weighted.coding.form
    region = region_of(product, control, np.array([source], np.int32), targets, weighted.is_open)
    # In topological order one pass is enough; what lies behind a cycle follows.
    ordered = region.topological_order
    order = np.concatenate([ordered, np.setdiff1d(np.arange(len(region), dtype=np.int32), ordered)])
    best, arrival = form.zeros(len(region) + 1), np.full(len(region), _NONE, np.int32)
    start = int(np.searchsorted(region.vertices, source * product.automaton.states))
    weights = weighted.table.take(region.steps)
    _improve(form, region.first_arc, region.head, weights, order, start, best, arrival, control.stop)
    control.check()
    ends = np.flatnonzero(region.is_target).astype(np.int32)
    reached, places = np.unique(region.vertices // product.automaton.states, return_inverse=True)
    winner = np.full(len(reached), _NONE, np.int32)
    _pick(form, best, ends, places, form.zeros(len(reached)), winner)
    steps, walks = region.steps, {}
    for target, vertex in zip(reached[winner != _NONE].tolist(), winner[winner != _NONE], strict=True):
        arcs: list[int] = []
        while vertex != start and len(arcs) < len(region):
            arcs.append(arrival[vertex])
            vertex = region.tail[arcs[-1]]
        if vertex == start:
            walks[target] = steps[arcs[::-1]]
    return walks


@kernel
def _improve(
    form: Form, first_arc: Array, head: Indices, weights: Array, order: Indices, start: int, best: Array,
    arrival: Indices, stop: StopFlag,
) -> None:  # fmt: skip
    set_one(form, best, start)
    for _ in range(len(order)):
        improved = False
        for vertex in order:
            for arc in range(first_arc[vertex], first_arc[vertex + 1]):
                if head[arc] != vertex and add_product(form, best, head[arc], best, vertex, weights, arc):
                    arrival[head[arc]], improved = arc, True
        if not improved or stopped(stop):
            return


@kernel
def _pick(form: Form, best: Array, ends: Indices, nodes: Array, found: Array, winner: Indices) -> None:
    for end in ends:
        if add(form, found, nodes[end], best, end):
            winner[nodes[end]] = end
