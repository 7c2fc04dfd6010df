"""Shrinks a network without changing the chance that its target is reached.

An event of two opposite arcs may be split into two independent ones of the same chance, or the reverse: whatever
the other events do, at most one of the two can matter. So directed rules serve undirected networks too.
"""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from semipath.analyses.probability.components import strong_components
from semipath.analyses.probability.network import SOURCE, TARGET, Network
from semipath.arrays import Floats
from semipath.control import Control

Arc = tuple[int, int]
_BETWEEN_CHECKS = 4096


class Link(NamedTuple):
    """Arcs that are open together, with the chance of this `term` of the formula."""

    term: int
    arcs: tuple[Arc, ...]


class Formula:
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
    leader = strong_components(network.vertex_count, tail, head)
    if leader[SOURCE] == leader[TARGET]:
        return None
    every[leader[:2]] = SOURCE, TARGET
    return network.merged(every[leader])


def reduce(network: Network, formula: Formula, keep_apart: bool, control: Control) -> list[Link]:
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

    def __init__(self, vertex_count: int, formula: Formula) -> None:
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
