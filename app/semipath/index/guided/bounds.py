"""Lower bounds on what is left to pay from a vertex to the target."""

from math import inf
from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Floats, Indices, Offsets
from semipath.compiling import kernel, natural, routine
from semipath.index.shortcuts import NONE, EliminationTree, find_link

UNKNOWN = -1.0


class Links(NamedTuple):
    """An index's tree and factors, with the ancestor at the `head` of each link.

    `place_of` goes by node. A node that is newer than the index has a place past the tree's, and no links.
    """

    parent: Indices
    first: Offsets
    head: Indices
    up: Floats
    down: Floats
    place_of: Indices


class Bounds(NamedTuple):
    """They go by place, and are worked out when asked for. `falling` is the cost straight down to the target.

    The first `filled[0]` of `listed` are `known`.
    """

    links: Links
    known: Floats
    falling: Floats
    listed: Indices
    filled: Offsets
    factor: float

    def cost_left(self, node: int, vertex: int) -> float:
        return _at(self, self.links.place_of[node]) * self.factor


def new_space(places: int) -> tuple[Floats, Floats, Indices, Offsets]:
    return np.full(places, UNKNOWN), np.full(places, inf), np.empty(places, np.int32), np.zeros(1, np.int64)


@routine
def _above(links: Links, place: int) -> int:
    return links.parent[place] if place < len(links.parent) else NONE


@routine
def _at(bounds: Bounds, place: int) -> float:
    """A best walk climbs a link or falls to the target, so ancestors are worked out first."""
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
def aim(bounds: Bounds, target: int, tails: Indices, heads: Indices, costs: Floats, offers: Floats) -> None:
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
def clean(bounds: Bounds, target: int, tails: Indices) -> None:
    _forget(bounds)
    for arc in range(len(tails) + 1):
        place = tails[arc] if arc < len(tails) else target
        while place != NONE:
            bounds.falling[place], place = inf, _above(bounds.links, place)


@kernel
def find_heads(tree: EliminationTree, ancestor_at: Indices, heads: Indices) -> None:
    for place in range(len(tree.parent) - 1, -1, -1):
        ancestor_at[tree.depth[place]] = place
        for link in range(tree.first_link[place], tree.first_link[place + 1]):
            heads[link] = ancestor_at[tree.link_depth[link]]


@kernel
def link_costs(tree: EliminationTree, links: Links, tails: Indices, heads: Indices, costs: Array) -> None:
    """What the index charges between these places; infinite where it has no link."""
    for arc in range(len(costs)):
        low, high = min(tails[arc], heads[arc]), max(tails[arc], heads[arc])
        costs[arc] = 0.0 if low == high else inf
        if low < high < len(tree.parent):
            link = find_link(tree, low, tree.depth[high])
            if link != NONE and links.head[link] == high:
                costs[arc] = links.up[link] if low == tails[arc] else links.down[link]
