"""What a `match` asks of a walk's two ends together, and the small part of the graph in which each node's rings lie.

A ring of at most k steps stays within k / 2 steps of its node, counted forwards or backwards. So a search from both
sides finds all that it can pass, at a cost that does not depend on the size of the graph.
"""

from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Mask, StopFlag
from semipath.compiling import kernel, routine, stopped
from semipath.control import Control
from semipath.graph.derived import Kind
from semipath.graph.digraph import Digraph
from semipath.graph.evaluator.program import Program
from semipath.language.expressions.syntax import Expression
from semipath.product import costs
from semipath.product.base import DenseArcs
from semipath.product.lazy import PatternProduct
from semipath.product.opening import EVERY_STATE
from semipath.product.step_table import ALL_OPEN
from semipath.product.view import View, arcs_of

_NO_BOUND = 1 << 30
_FIRST_ROOM = 1 << 12
_BEHIND, _DISTANCE, _LAST_INWARD, _AHEAD, _PLACE, _QUEUE = range(6)
"""The columns of the scratch space, with a row for each node. `_BEHIND` and `_AHEAD` name the last search there."""
# Numba makes a float of a variable that is given both signed and unsigned numbers.
_signed: Any = np.int64
_COMPONENTS = Kind[Indices]("the strong components of a product's steps")


class EndRule(NamedTuple):
    """If it `is_ring`, a walk ends where it began. Its two ends must also pass `between`, which `program` runs."""

    is_ring: bool
    between: Expression | None
    program: Program | None

    def holds(self, sources: Indices, targets: Indices, control: Control) -> Mask:
        holds = np.asarray(sources == targets) if self.is_ring else np.ones(len(sources), np.bool_)
        if self.program is not None:
            holds[holds] = self.program.holds_at(targets[holds], control, sources[holds])
        return holds


class RingGraph(NamedTuple):
    """For each source, a copy of the nodes and steps that its rings may pass. A node's copy is a place.

    `nodes` has each place's node, and `entries` each source's own place.
    """

    nodes: Indices
    entries: Indices
    arcs: DenseArcs

    def arcs_at(self, places: Indices) -> DenseArcs:
        first_arc, head, no_classes, steps = self.arcs
        counts = first_arc[places + 1] - first_arc[places]
        bounds = np.append(np.int32(0), np.cumsum(counts, dtype=np.int32))
        rows = np.repeat(first_arc[places] - bounds[:-1], counts) + np.arange(bounds[-1], dtype=np.int32)
        return DenseArcs(bounds, head[rows], no_classes, steps[rows])


def components(product: PatternProduct, control: Control) -> Indices:
    """Each node's strong component, by the steps that the pattern can take in any state."""

    def build() -> Indices:
        arcs = product.dense(False, control)
        return Digraph(product.node_count, arcs.tails, arcs.head.view(np.int32)).strong_components()

    return product.derived.get(_COMPONENTS, None, (), build, control)


def on_cycles(product: PatternProduct, nodes: Indices, control: Control) -> Indices:
    """At least those of the nodes that a walk of one step or more can come back to."""
    if not costs.components_pay(len(nodes)):
        return nodes
    arcs, component = product.dense(False, control), components(product, control)
    is_on_cycle = np.zeros(product.node_count, np.bool_)
    is_on_cycle[arcs.head[component[arcs.tails] == component[arcs.head]]] = True
    return np.asarray(nodes[is_on_cycle[nodes]])


def ring_graph(
    product: PatternProduct, sources: Indices, most_steps: int | None, most_arcs: int, control: Control
) -> RingGraph:
    """It ignores the states of the pattern, so it may hold more than the rings need."""
    ahead, behind = (_view(product, backward, len(sources), control) for backward in (False, True))
    scratch, entries = np.zeros((product.node_count, 6), np.int32), np.empty(len(sources), np.int32)
    places, arcs, inward = (np.empty((_FIRST_ROOM, width), np.int32) for width in (3, 2, 3))
    counts = np.zeros(4, np.int64)
    bound = _NO_BOUND if most_steps is None else min(most_steps, _NO_BOUND)
    while counts[_DONE] < len(sources):
        full = _copy_rings(
            ahead, behind, sources, bound, scratch, inward, places, arcs, entries, counts, control.stop
        )
        control.check()
        if counts[_ARCS] > most_arcs or (full != _ALL_FIT and len((inward, places, arcs)[full]) > most_arcs):
            way_out = "Bound the steps, start from fewer nodes, or filter more"
            raise control.limits.refusal("unfolded_arcs", "The rings pass too many relationships", way_out)
        if full != _ALL_FIT:
            array = (inward, places, arcs)[full]
            array.resize((min(4 * len(array), most_arcs + 1), array.shape[1]), refcheck=False)
    places, arcs = places[: counts[_PLACES]], arcs[: counts[_ARCS]]
    first_arc = np.append(places[:, 2], np.int32(len(arcs)))
    return RingGraph(
        places[:, 0].copy(), entries, DenseArcs(first_arc, arcs[:, 0], first_arc[:0], arcs[:, 1])
    )


def _view(product: PatternProduct, backward: bool, sources: int, control: Control) -> View:
    """For many sources, it closes the steps that lead from one strong component to another."""
    if not costs.components_pay(sources):
        return product.view(backward, ALL_OPEN, control)
    arcs, component = product.dense(backward, control), components(product, control)
    return product.dense_view(backward, component[arcs.tails] == component[arcs.head], control)


_DONE, _PLACES, _ARCS, _SEARCHES = range(4)
"""The places in `counts`."""
_INWARD_FULL, _PLACES_FULL, _ARCS_FULL, _ALL_FIT = 0, 1, 2, -1


@kernel
def _copy_rings(
    ahead: View, behind: View, sources: Indices, most_steps: int, scratch: Indices, inward: Indices, places: Indices,
    arcs: Indices, entries: Indices, counts: Array, stop: StopFlag,
) -> int:  # fmt: skip
    """Goes on until an array is full, and says which. A place is (node, depth, first arc), an arc (place, step)."""
    radius = most_steps if most_steps == _NO_BOUND else (most_steps + 1) // 2
    while counts[_DONE] < len(sources) and not stopped(stop):
        counts[_SEARCHES] += 1
        source, search, place, written = (
            sources[counts[_DONE]],
            counts[_SEARCHES],
            counts[_PLACES],
            counts[_ARCS],
        )
        if not _search_back(behind, source, search, radius, scratch, inward, stop):
            return _INWARD_FULL
        if place == len(places):
            return _PLACES_FULL
        entries[counts[_DONE]], count = place, place + 1
        places[place, 0], places[place, 1] = source, 0
        scratch[source, _AHEAD], scratch[source, _PLACE] = search, place
        while place < count:
            node, depth = places[place, 0], places[place, 1] + 1
            places[place, 2], left = written, most_steps - depth
            # Past the middle, only the arcs that the search back has listed can lead home in time.
            is_listed = left < radius
            arc, last = _signed(-1), _signed(-1)
            if is_listed and scratch[node, _BEHIND] == search:
                arc = _signed(scratch[node, _LAST_INWARD])
            elif not is_listed:
                first, end = arcs_of(ahead, node, EVERY_STATE, stop)
                arc, last = _signed(first), _signed(end)
            while arc != last:
                if is_listed:
                    head, step, is_open = _signed(inward[arc, 0]), _signed(inward[arc, 1]), True
                    arc = _signed(inward[arc, 2])
                else:
                    head, step, is_open = (
                        _signed(ahead.head[arc]),
                        _signed(ahead.steps[arc]),
                        ahead.weights[arc],
                    )
                    arc += 1
                is_near = scratch[head, _BEHIND] == search and scratch[head, _DISTANCE] <= left
                if not is_open or not (is_near or left > radius):
                    continue
                if written == len(arcs) or count == len(places):
                    return _ARCS_FULL if written == len(arcs) else _PLACES_FULL
                if scratch[head, _AHEAD] != search:
                    scratch[head, _AHEAD], scratch[head, _PLACE] = search, count
                    places[count, 0], places[count, 1] = head, depth
                    count += 1
                arcs[written, 0], arcs[written, 1] = scratch[head, _PLACE], step
                written += 1
            place += 1
        counts[_PLACES], counts[_ARCS] = count, written
        counts[_DONE] += 1
    return _ALL_FIT


@routine
def _search_back(
    behind: View, source: int, search: int, radius: int, scratch: Indices, inward: Indices, stop: StopFlag
) -> bool:
    """Finds how far each node is from reaching the source, and chains each node's arcs in `inward`, if they fit."""
    scratch[source, _BEHIND], scratch[source, _DISTANCE], scratch[source, _LAST_INWARD] = search, 0, -1
    scratch[0, _QUEUE], done, count, listed = source, 0, 1, 0
    while done < count and scratch[scratch[done, _QUEUE], _DISTANCE] < radius:
        node = scratch[done, _QUEUE]
        first, last = arcs_of(behind, node, EVERY_STATE, stop)
        if listed + _signed(last - first) > len(inward):
            return False
        for arc in range(first, last):
            if not behind.weights[arc]:
                continue
            tail = behind.head[arc]
            if scratch[tail, _BEHIND] != search:
                scratch[tail, _BEHIND], scratch[tail, _LAST_INWARD] = search, -1
                scratch[tail, _DISTANCE], scratch[count, _QUEUE] = scratch[node, _DISTANCE] + 1, tail
                count += 1
            inward[listed, 0], inward[listed, 1], inward[listed, 2] = (
                node,
                behind.steps[arc],
                scratch[tail, _LAST_INWARD],
            )
            scratch[tail, _LAST_INWARD] = listed
            listed += 1
        done += 1
    return True
