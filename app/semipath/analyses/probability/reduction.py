"""Prepares a network for the decision diagram: shrinks it without changing its chance, and orders what is left.

An event of two opposite arcs may be split into two independent ones of the same chance, or the reverse: whatever
the other events do, at most one of the two can matter. So directed rules serve undirected networks too.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from semipath.analyses.probability.network import Network
from semipath.analyses.probability.problem import OverBudget
from semipath.arrays import Floats
from semipath.control import Control
from semipath.graph.digraph import SOURCE, TARGET, Digraph

Arc = tuple[int, int]


class Link(NamedTuple):
    """Arcs that are open together, with the chance of this `term` of the formula."""

    term: int
    arcs: tuple[Arc, ...]


class SeriesParallel:
    """Chances of parts in series and in parallel. The first terms are the events; equal parts share a term."""

    def __init__(self, chance: Floats) -> None:
        self.values: list[float] = chance.tolist()
        self._terms: dict[tuple[bool, int, int], int] = {}

    def joined(self, in_series: bool, one: int, other: int) -> int:
        key = (in_series, min(one, other), max(one, other))
        if key not in self._terms:
            a, b = self.values[key[1]], self.values[key[2]]
            self._terms[key] = len(self.values)
            self.values.append(a * b if in_series else a + b * (1 - a))
        return self._terms[key]

    def slopes(self, links: list[Link], link_slopes: Floats) -> Floats:
        """The chain rule: from a function's derivatives by the links' chances to those by the events'."""
        slopes = [0.0] * len(self.values)
        for link, slope in zip(links, link_slopes.tolist(), strict=True):
            slopes[link.term] += slope
        for (in_series, one, other), term in reversed(self._terms.items()):
            for part, partner in ((one, self.values[other]), (other, self.values[one])):
                slopes[part] += slopes[term] * (partner if in_series else 1 - partner)
        return np.array(slopes[: len(self.values) - len(self._terms)])


def without_certainties(network: Network, chance: Floats) -> Network | None:
    """Merge the vertices that are sure to reach each other, or to be reached, or to arrive. None if a route is sure."""
    sure = chance[network.event] == 1
    if not sure.any():
        return network
    # With an arc from every vertex to SOURCE and from TARGET to every vertex, all three are strong components.
    every = np.arange(network.vertex_count, dtype=np.int32)
    tail = np.concatenate([network.tail[sure], every, np.full_like(every, TARGET)])
    head = np.concatenate([network.head[sure], np.full_like(every, SOURCE), every])
    component = Digraph(len(network), tail, head).strong_components()
    if component[SOURCE] == component[TARGET]:
        return None
    # A component's lowest vertex stands for it, so the two ends keep their numbers.
    return network.merged(np.unique(component, return_index=True)[1].astype(np.int32)[component])


def reduce(network: Network, formula: SeriesParallel, keep_apart: bool, control: Control) -> list[Link]:
    """The links left when none are in series or in parallel. `keep_apart` keeps each event's derivative right."""
    arcs_of: dict[int, set[Arc]] = defaultdict(set)
    for event, tail, head in zip(
        network.event.tolist(), network.tail.tolist(), network.head.tolist(), strict=True
    ):
        arcs_of[event].add((tail, head))
    free, links, pinned = _FreeArcs(network.vertex_count, formula), [], {SOURCE, TARGET}
    for event, arcs in arcs_of.items():
        tail, head = min(arcs)
        if arcs <= {(tail, head), (head, tail)}:
            for arc in arcs:
                free.add(*arc, event)
        else:
            links.append(Link(event, tuple(sorted(arcs))))
            pinned.update(*arcs)
    waiting, turns = list(range(network.vertex_count)), 0
    while waiting:
        if (turns := turns + 1) % _BETWEEN_CHECKS == 0:
            control.check()
        if (vertex := waiting.pop()) not in pinned:
            waiting += free.bypass(vertex)
    return links + free.links(keep_apart)


class _FreeArcs:
    """Arcs that are independent of all others, at most one from a vertex to another, each with its term."""

    def __init__(self, vertex_count: int, formula: SeriesParallel) -> None:
        self._formula = formula
        self._leaving: list[dict[int, int]] = [{} for _ in range(vertex_count)]
        self._entering: list[dict[int, int]] = [{} for _ in range(vertex_count)]

    def add(self, tail: int, head: int, term: int) -> None:
        if head in self._leaving[tail]:
            term = self._formula.joined(False, term, self._leaving[tail][head])
        self._leaving[tail][head] = self._entering[head][tail] = term

    def bypass(self, vertex: int) -> set[int]:
        """Remove a dead end, or a vertex with two neighbours. Returns the neighbours, if it did."""
        entering, leaving = self._entering[vertex], self._leaving[vertex]
        if entering and leaving and max(len(entering), len(leaving)) > 2:
            return set()
        neighbours = entering.keys() | leaving.keys()
        if entering and leaving and len(neighbours) > 2:
            return set()
        self._entering[vertex], self._leaving[vertex] = {}, {}
        for head in leaving:
            del self._entering[head][vertex]
        for tail, first in entering.items():
            del self._leaving[tail][vertex]
            for head, second in leaving.items():
                if tail != head:
                    self.add(tail, head, self._formula.joined(True, first, second))
        return neighbours

    def links(self, keep_apart: bool) -> list[Link]:
        """Opposite arcs of one chance become one link, which leaves far fewer states."""
        links, values = [], self._formula.values
        for tail, leaving in enumerate(self._leaving):
            for head, term in leaving.items():
                back = self._leaving[head].get(tail)
                if back is None or (back != term if keep_apart else values[back] != values[term]):
                    links.append(Link(term, ((tail, head),)))
                elif tail < head:
                    links.append(Link(term, ((tail, head), (head, tail))))
        return links


WIDEST = 62
TOO_WIDE = f"no order was found that keeps {WIDEST} vertices or fewer on the frontier"
_GROWTH_A_VERTEX = 3.0
_CHEAP_A_VERTEX = 100
_BETWEEN_CHECKS = 1024


class _VertexOrder(NamedTuple):
    """`cost` guesses the number of states."""

    cost: float
    vertices: list[int]


def narrow_order(links: list[Link], network: Network, control: Control) -> list[Link]:
    """An order that keeps the frontier narrow: the vertices with links both before and after a place in the order.

    The two halves of a node's vertex count as one, and the node is decided before any link at either half.
    Each half then takes only a row or only a column of a state, so the pair is no wider than the vertex was.
    """
    is_inner = (
        (network.event >= network.first_node_event) & (network.tail != SOURCE) & (network.head != TARGET)
    )
    site = np.arange(network.vertex_count)
    site[network.head[is_inner]] = network.tail[is_inner]
    links = _swept(links, site.tolist(), control)
    nodes_at: dict[int, list[Link]] = defaultdict(list)
    for link in links:
        for vertex in (
            _inner_ends(link) if network.first_node_event <= link.term < len(network.places) else ()
        ):
            nodes_at[vertex].append(link)
    ordered: dict[int, Link] = {}
    for link in links:
        nodes = [node for vertex in _inner_ends(link) for node in nodes_at.pop(vertex, ())]
        for each in (*nodes, link):
            ordered.setdefault(id(each), each)
    return list(ordered.values())


def _inner_ends(link: Link) -> set[int]:
    return {end for arc in link.arcs for end in arc} - {SOURCE, TARGET}


def _swept(links: list[Link], site: list[int], control: Control) -> list[Link]:
    """The best of a few greedy sweeps. The two ends take no room on the frontier, so they are left out."""
    touched = [{site[end] for end in _inner_ends(link)} for link in links]
    if any(len(vertices) > 2 * WIDEST for vertices in touched):
        raise OverBudget(TOO_WIDE)
    neighbours: dict[int, set[int]] = defaultdict(set)
    for vertices in touched:
        for vertex in vertices:
            neighbours[vertex] |= vertices
    if not neighbours:
        return links
    arcs = [(site[tail], site[head]) for link in links for tail, head in link.arcs]
    starts = [
        next((head for tail, head in arcs if tail == SOURCE and head != TARGET), min(neighbours)),
        next((tail for tail, head in arcs if head == TARGET and tail != SOURCE), min(neighbours)),
    ]
    sweeps: list[_VertexOrder] = []
    for turn in range(4):
        # Where a sweep ends is on the rim, which is a better place to start than the middle.
        start = starts[turn // 2] if turn % 2 == 0 else sweeps[-1].vertices[-1]
        sweeps.append(_sweep(neighbours, start, control))
        if sweeps[-1].cost <= _CHEAP_A_VERTEX * len(neighbours):
            break
    best = min(sweeps)
    if len(best.vertices) < len(neighbours):
        raise OverBudget(TOO_WIDE)
    place = {vertex: number for number, vertex in enumerate(best.vertices)}
    turns = [sorted(place[vertex] for vertex in vertices) for vertices in touched]
    return [links[number] for number in sorted(range(len(links)), key=turns.__getitem__)]


def _sweep(neighbours: dict[int, set[int]], start: int, control: Control) -> _VertexOrder:
    """Always finish the vertex that brings the fewest new ones to the frontier; of those, the oldest."""
    unseen = {vertex: len(near) for vertex, near in neighbours.items()}
    frontier: list[int] = []
    seen: set[int] = set()
    finished: list[int] = []
    cost, others = 0.0, iter([start, *neighbours])
    while len(finished) < len(neighbours):
        if len(finished) % _BETWEEN_CHECKS == 0:
            control.check()
        if frontier:
            vertex = min(frontier, key=unseen.__getitem__)
        else:
            vertex = next(other for other in others if other not in seen)
        for new in sorted(neighbours[vertex] - seen):
            seen.add(new)
            frontier.append(new)
            for near in neighbours[new]:
                unseen[near] -= 1
        frontier.remove(vertex)
        finished.append(vertex)
        if len(frontier) > 2 * WIDEST:
            return _VertexOrder(float("inf"), [vertex])
        cost += _GROWTH_A_VERTEX ** len(frontier)
    return _VertexOrder(cost, finished)
