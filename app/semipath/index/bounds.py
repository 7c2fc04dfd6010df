"""Lower bounds for A* from a stored index, for a question that may have another pattern, weights or commits.

An index gives valid bounds if no step is cheaper than its link. That is checked on the numbers themselves, so it
does not matter what the index was built from. A few cheaper steps are allowed: the bounds are corrected for them.
"""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from math import inf
from typing import NamedTuple
from weakref import ref

import numpy as np

from semipath.arrays import Array, Floats, Indices, Mask, Offsets
from semipath.compiling import kernel, natural, routine
from semipath.control import Control
from semipath.graph.derived import Kind
from semipath.graph.rows import NO_ROWS
from semipath.index.reuse import StoredIndex, stored_for
from semipath.index.shortcuts import NONE, EliminationTree, find_link
from semipath.product.lazy import PatternProduct
from semipath.product.scratch import borrowed, room_for
from semipath.product.step_classes import UNMATCHED
from semipath.product.step_table import CONSTANT, StepTable, both_ways
from semipath.product.weighted import StepValues, Weighted

UNKNOWN = -1.0
_MOST_CHEAPER = 128
_SAMPLE = 2048
# Bounds steer well enough where this share of the links costs at least half as much as their steps.
LEAST_CLOSE_SHARE = 0.25


class Links(NamedTuple):
    """An index's tree and factors, with the ancestor at the `head` of each link.

    `place_of` goes by node. A node that the index lacks has a place past the tree's, and no links.
    """

    parent: Indices
    first: Offsets
    head: Indices
    up: Floats
    down: Floats
    place_of: Indices


class Bounds(NamedTuple):
    """The bounds for one target. They go by place, and are worked out when asked for.

    `falling` is the cost straight down to the target. The first `filled[0]` of `listed` are `known`.
    """

    links: Links
    known: Floats
    falling: Floats
    listed: Indices
    filled: Offsets
    factor: float

    def cost_left(self, node: int, vertex: int) -> float:
        return _at(self, self.links.place_of[node]) * self.factor


@routine
def _above(links: Links, place: int) -> int:
    return links.parent[place] if place < len(links.parent) else NONE


@routine
def _at(bounds: Bounds, place: int) -> float:
    """A best walk goes up a link or straight down to the target, so ancestors are worked out first."""
    links, known, listed = bounds.links, bounds.known, bounds.listed
    if known[place] == UNKNOWN:
        begin = end = bounds.filled[0]
        waiting = place
        while waiting != NONE and known[waiting] == UNKNOWN:
            listed[end], waiting = waiting, _above(links, waiting)
            end += 1
        bounds.filled[0] = end
        for turn in range(end - 1, begin - 1, -1):
            own = listed[turn]
            least = bounds.falling[own]
            if own < len(links.parent):
                for link in range(np.uint64(links.first[own]), np.uint64(links.first[own + 1])):
                    least = min(least, links.up[link] + known[natural(links.head[link])])
            known[own] = least
    return known[place]  # type: ignore[no-any-return]


@routine
def _forget(bounds: Bounds) -> None:
    for place in bounds.listed[: bounds.filled[0]]:
        bounds.known[place] = UNKNOWN
    bounds.filled[0] = 0


@routine
def _offer(bounds: Bounds, place: int, cost: float) -> None:
    links, falling = bounds.links, bounds.falling
    falling[place] = min(falling[place], cost)
    while place != NONE and place < len(links.parent):
        own = falling[place]
        if own < inf:
            for link in range(np.uint64(links.first[place]), np.uint64(links.first[place + 1])):
                head = natural(links.head[link])
                falling[head] = min(falling[head], own + links.down[link])
        place = links.parent[place]


@kernel
def _aim(bounds: Bounds, target: int, tails: Indices, heads: Indices, costs: Floats, offers: Floats) -> None:
    """At the place `target`. Arcs that are cheaper than the index knows make their tails targets too, at a price."""
    _offer(bounds, target, 0.0)
    is_settled = False
    while not is_settled:
        is_settled = True
        for arc in range(len(tails)):
            offers[arc] = costs[arc] + _at(bounds, heads[arc])
        for arc in range(len(tails)):
            if offers[arc] < _at(bounds, tails[arc]):
                is_settled = False
            else:
                offers[arc] = inf
        if not is_settled:
            _forget(bounds)
            for arc in range(len(tails)):
                if offers[arc] < inf:
                    _offer(bounds, tails[arc], offers[arc])


@kernel
def _clean(bounds: Bounds, target: int, tails: Indices) -> None:
    _forget(bounds)
    for arc in range(len(tails) + 1):
        place = tails[arc] if arc < len(tails) else target
        while place != NONE:
            bounds.falling[place], place = inf, _above(bounds.links, place)


@kernel
def _find_heads(tree: EliminationTree, ancestor_at: Indices, heads: Indices) -> None:
    for place in range(len(tree.parent) - 1, -1, -1):
        ancestor_at[tree.depth[place]] = place
        for link in range(tree.first_link[place], tree.first_link[place + 1]):
            heads[link] = ancestor_at[tree.link_depth[link]]


@kernel
def _link_costs(tree: EliminationTree, links: Links, tails: Indices, heads: Indices, costs: Array) -> None:
    """What the index charges between these places; infinite where it has no link."""
    for arc in range(len(costs)):
        low, high = min(tails[arc], heads[arc]), max(tails[arc], heads[arc])
        costs[arc] = 0.0 if low == high else inf
        if low < high < len(tree.parent):
            link = find_link(tree, low, tree.depth[high])
            if link != NONE and links.head[link] == high:
                costs[arc] = links.up[link] if low == tails[arc] else links.down[link]


@dataclass(frozen=True)
class Guide:
    """An index that was checked against some weights, with the steps that are cheaper than it says.

    Those go from the places `tails` to `heads`, and their `costs` are in the index's units.
    """

    links: Links
    places: int
    factor: float
    query_work: float
    tails: Indices
    heads: Indices
    costs: Floats

    @contextmanager
    def bounds(self, target: int) -> Iterator[Bounds]:
        room, place = room_for(self.places), self.links.place_of.item(target)
        with borrowed((Bounds, room), lambda: _new_space(room)) as space:
            bounds = Bounds(self.links, *space, self.factor)
            _aim(bounds, place, self.tails, self.heads, self.costs, np.empty(len(self.costs)))
            yield bounds
            _clean(bounds, place, self.tails)


def _new_space(places: int) -> tuple[Floats, Floats, Indices, Offsets]:
    return np.full(places, UNKNOWN), np.full(places, inf), np.empty(places, np.int32), np.zeros(1, np.int64)


_HEADS = Kind[Indices]("the upper ends of an index's links", is_lasting=True)
_LINKS = Kind[tuple[Links, int]]("an index's links, with the number of places")
_CHOSEN = Kind[Guide | None]("the index that guides", is_lasting=True)
# An index outlives the weights that it is checked against, so it names them by weak references.
_CHECKED = Kind[Guide | None]("an index that was checked against some weights")
_CHEAPER = Kind[Indices | None]("the steps of a weight that undercut an index; None if too many")


def guide_for(weighted: Weighted, scale: int, control: Control) -> Guide | None:
    """The first stored index that gives valid and useful bounds. Each step has one cost, times `scale`."""
    product, indexes = weighted.product, stored_for(weighted.product)
    if not indexes or not isinstance(product, PatternProduct) or weighted.values.is_local:
        return None

    def build() -> Guide | None:
        checks = (_BoundsCheck(index, product, scale) for index in indexes if scale % index.scale == 0)
        return next(filter(None, (check.guide(weighted.values) for check in checks)), None)

    return weighted.derived.get(_CHOSEN, None, indexes, build, control)


def _links_of(index: StoredIndex, node_count: int) -> tuple[Links, int]:
    tree, factors = index.shortcuts.tree, index.factors

    def heads_of_links() -> Indices:
        heads = np.empty(len(tree.link_depth), np.int32)
        _find_heads(tree, np.empty(index.shortcuts.height, np.int32), heads)
        return heads

    place_of = index.places(np.arange(node_count, dtype=np.int32))
    outside = np.flatnonzero(place_of == NONE)
    place_of[outside] = len(tree.parent) + np.arange(len(outside))
    heads = index.derived.get(_HEADS, None, (), heads_of_links)
    links = Links(tree.parent, tree.first_link, heads, factors.up, factors.down, place_of)
    return links, len(tree.parent) + len(outside)


class _BoundsCheck:
    """Checks whether a stored index gives valid lower bounds for the steps that a product can take."""

    def __init__(self, index: StoredIndex, product: PatternProduct, scale: int) -> None:
        self._index, self._topology, self._factor = index, product.topology, float(scale // index.scale)
        self._is_walked: Mask = product.classes.groups.of_way != UNMATCHED
        # With room to spare, so that creating a node seldom costs a pass over all nodes.
        nodes = room_for(product.node_count)
        self._links, self._places = index.derived.get(_LINKS, nodes, (), lambda: _links_of(index, nodes))

    def guide(self, values: StepValues) -> Guide | None:
        """Filters and closures only forbid steps, so questions that differ in nothing else share it."""
        key = (ref(values), self._is_walked.tobytes(), self._places, self._topology.edge_count)
        return self._index.derived.get(_CHECKED, key, (), lambda: self._checked(values))

    def _checked(self, values: StepValues) -> Guide | None:
        topology, table = self._topology, values.table
        count = (topology.base or topology).edge_count
        count = count if table.shift == CONSTANT else min(count, (len(table.base) << table.shift) // 2)
        cheaper = self._index.derived.get(
            _CHEAPER, (ref(values.statistics), self._is_walked.tobytes()), (),
            lambda: self._cheaper_in_column(StepTable.of(table.base, table.shift), count),
        )  # fmt: skip
        if cheaper is None:
            return None
        later = np.arange(2 * count, 2 * topology.edge_count, dtype=np.int32)
        steps = self._walked(np.unique(np.concatenate([cheaper, table.steps, later])))
        tails, heads, costs, charged = self._compared(table, steps)
        if len(arcs := np.flatnonzero(costs < charged)) > _MOST_CHEAPER:
            return None
        query_work = self._index.shortcuts.query_work
        return Guide(
            self._links, self._places, self._factor, query_work, tails[arcs], heads[arcs], costs[arcs]
        )

    def _cheaper_in_column(self, table: StepTable, count: int) -> Indices | None:
        """A sample goes first, so that an index of other weights costs no pass over the graph."""
        sample = self._walked(both_ways(np.arange(0, count, 1 + count // _SAMPLE)))
        *_, costs, charged = self._compared(table, sample)
        is_far = (2 * charged < costs) & (costs < np.inf)
        if (costs < charged).sum() > _MOST_CHEAPER or (~is_far).sum() < LEAST_CLOSE_SHARE * len(sample):
            return None
        is_walked = self._is_walked[self._topology.edge_type[:count]]
        steps = np.flatnonzero(is_walked).astype(np.int32) if count else NO_ROWS
        *_, costs, charged = self._compared(table, steps)
        cheaper: Indices = steps[costs < charged]
        return cheaper if len(cheaper) <= _MOST_CHEAPER else None

    def _walked(self, steps: Indices) -> Indices:
        return np.asarray(steps[self._is_walked[self._topology.edge_type[steps >> 1], steps & 1]])

    def _compared(self, table: StepTable, steps: Indices) -> tuple[Indices, Indices, Floats, Floats]:
        topology, place_of, edges = self._topology, self._links.place_of, steps >> 1
        ends, is_reversed = (place_of[topology.tail[edges]], place_of[topology.head[edges]]), steps & 1 == 1
        tails, heads = np.where(is_reversed, ends[1], ends[0]), np.where(is_reversed, *ends)
        charged = np.empty(len(steps))
        _link_costs(self._index.shortcuts.tree, self._links, tails, heads, charged)
        return tails, heads, table.take(steps).ravel() / self._factor, charged
