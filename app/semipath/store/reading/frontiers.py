"""Searches from both ends through what has been fetched, and says which nodes' relationships to fetch next.

A vertex is a node and a state of the pattern's automaton. It waits while relationships that it could take are
missing. A matching walk that lacks a relationship passes a vertex that waits on the way from the sources, and later one
that waits on the way from the targets. So no such walk is better than the best values on the two sides together.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, field
from heapq import heapify, heappop, heappush
from typing import Any, NamedTuple

import numpy as np

from semipath.control import Control, checkpoint
from semipath.graph.derived import Derived, Kind
from semipath.language.patterns.automaton import DEAD, Automaton, build_automaton
from semipath.language.patterns.syntax import Pattern
from semipath.semirings.base import Semiring

FORWARD, BACKWARD = 0, 1
# Where steps have values, the best vertices are fetched in bands that grow with the search, and not one by one.
_LEAST_BAND, _SHARE_IN_BAND = 32, 0.5
_VERTICES_A_CHECK = 1024

_AUTOMATON = Kind[Automaton]("an automaton over a pattern's steps")
_automata = Derived(is_root=True)

Vertex = tuple[int, int]
Arcs = dict[int, list[tuple[int, Any]]]
"""For each node that has been fetched for a step: where that step leads from there, and its value."""


@dataclass
class SearchSide:
    """`moves[state]` lists steps and the states that they lead to. `arcs` go by step.

    A side that `is_listed` knows all its starts. Its next band has more than `overflow` relationships.
    """

    moves: list[list[tuple[int, int]]]
    arcs: list[Arcs]
    is_listed: bool = False
    overflow: int = 0
    values: dict[Vertex, Any] = field(default_factory=dict)
    ranks: dict[Vertex, Any] = field(default_factory=dict)
    waiting: set[Vertex] = field(default_factory=set)
    added: set[int] = field(default_factory=set)
    """The nodes whose arcs have come since it last spread."""


class Band(NamedTuple):
    """Waiting vertices of one side, and about how many relationships they have."""

    side: int
    vertices: list[Vertex]
    size: float


class FrontierSearch:
    """No step's value is better than `least_step`. `best` is the value of the best walk that joins the two sides."""

    def __init__(self, pattern: Pattern, semiring: Semiring, least_step: Any, control: Control) -> None:
        each_alone = [[number] for number in range(len(pattern.steps))]
        self._automaton = automaton = _automata.get(
            _AUTOMATON, (pattern.shape, control.limits.key), (),
            lambda: build_automaton(pattern, each_alone, control), control,
        )  # fmt: skip
        self.sides = [
            SearchSide([[] for _ in range(automaton.states)], [{} for _ in pattern.steps]) for _ in range(2)
        ]
        for state, step in np.argwhere(automaton.next_state != DEAD).tolist():
            following = automaton.next_state.item(state, step)
            self.sides[FORWARD].moves[state].append((step, following))
            self.sides[BACKWARD].moves[following].append((step, state))
        self._semiring, self._least_step, self.best = semiring, least_step, semiring.zero
        self._fetched_nodes = self._fetched_arcs = 0

    def start(self, side: int, nodes: Iterable[int], joined: Iterable[int]) -> None:
        """A walk may also go on from a `joined` node in any state. Call it before anything is fetched."""
        own, automaton = self.sides[side], self._automaton
        first = np.flatnonzero(automaton.accepting).tolist() if side == BACKWARD else [0]
        vertices = [(node, state) for node in nodes for state in first]
        vertices += [(node, state) for node in joined for state in range(automaton.states)]
        own.is_listed, own.values = True, dict.fromkeys(vertices, self._semiring.one)
        own.ranks = dict.fromkeys(vertices, self._semiring.rank(self._semiring.one))
        own.waiting = {vertex for vertex in vertices if own.moves[vertex[1]]}
        if not self.sides[1 - side].values.keys().isdisjoint(vertices):
            self.best = self._semiring.one

    def bands(self, matters: Callable[[Any], bool]) -> tuple[list[Band], Any]:
        """What each side would fetch next, the smaller first, and a value that no walk still missing is better than.

        There are no bands if no walk that is missing `matters`.
        """
        semiring, waiting = self._semiring, list[list[Vertex]]()
        for own, other in (self.sides, self.sides[::-1]):
            useful = _states_after(other)
            waiting.append(
                sorted([one for one in own.waiting if one[1] in useful], key=own.ranks.__getitem__)
            )
        if any(own.is_listed and not vertices for own, vertices in zip(self.sides, waiting, strict=True)):
            return [], semiring.zero
        radii = [
            own.values[vertices[0]] if own.is_listed else semiring.one
            for own, vertices in zip(self.sides, waiting, strict=True)
        ]
        bands, degree = [], (self._fetched_arcs + 1) / (self._fetched_nodes + 1)
        for side, (own, vertices) in enumerate(zip(self.sides, waiting, strict=True)):
            rest, chosen = semiring.times(self._least_step, radii[1 - side]), list[Vertex]()
            count, last = max(_LEAST_BAND, _SHARE_IN_BAND * max(map(len, own.arcs), default=0)), None
            for vertex in vertices:
                place = own.ranks[vertex]
                if place != last and (
                    len(chosen) >= count or not matters(semiring.times(own.values[vertex], rest))
                ):
                    break
                last = place
                chosen.append(vertex)
            if chosen:
                bands.append(
                    Band(side, chosen, max(own.overflow, degree * len({node for node, _ in chosen})))
                )
        horizon = semiring.times(semiring.times(radii[FORWARD], self._least_step), radii[BACKWARD])
        return sorted(bands, key=lambda band: band.size), horizon

    def end_with(self, band: Band) -> bool:
        """Ends the search if this band, now fetched, leaves nothing missing wherever its arcs lead."""
        own = self.sides[band.side]
        states = {state for _, state in band.vertices}
        goes_on = any(own.moves[following] for state in states for _, following in own.moves[state])
        if is_last := len(band.vertices) == len(own.waiting) and not goes_on:
            own.waiting.clear()
        return is_last

    def missing(self, band: Band) -> dict[tuple[int, int], set[int]]:
        """The nodes to fetch, by side and step."""
        own, nodes = self.sides[band.side], dict[tuple[int, int], set[int]]()
        for node, state in band.vertices:
            for step, _ in own.moves[state]:
                if node not in own.arcs[step]:
                    nodes.setdefault((band.side, step), set()).add(node)
        return nodes

    def add(self, side: int, step: int, nodes: set[int], arcs: Iterable[tuple[int, int, Any]]) -> None:
        """All the arcs that a step has at these nodes: the node, where it leads, and its value."""
        new: Arcs = {node: [] for node in nodes}
        for near, far, value in arcs:
            new[near].append((far, value))
        self.sides[side].arcs[step].update(new)
        self.sides[side].added |= nodes
        self.sides[side].overflow = 0
        self._fetched_nodes += len(new)
        self._fetched_arcs += sum(map(len, new.values()))

    def spread(self, side: int) -> None:
        """Dijkstra's algorithm, from the vertices that waited for what has been added."""
        own, across, semiring = self.sides[side], self.sides[1 - side].values, self._semiring
        moves, arcs, values, ranks = own.moves, own.arcs, own.values, own.ranks
        queue = [(ranks[vertex], vertex) for vertex in own.waiting if vertex[0] in own.added]
        own.waiting.difference_update(vertex for _, vertex in queue)
        own.added.clear()
        heapify(queue)
        worst, turn = semiring.rank(semiring.zero), 0
        while queue:
            if (turn := turn + 1) % _VERTICES_A_CHECK == 0:
                checkpoint()
            place, vertex = heappop(queue)
            if place != ranks[vertex]:
                continue
            last = value = None
            for step, following in moves[vertex[1]]:
                if vertex[0] not in arcs[step]:
                    own.waiting.add(vertex)
                for far, weight in arcs[step].get(vertex[0], ()):
                    # Without weights, all arcs have the one value.
                    if weight is not last:
                        last, value = weight, semiring.times(values[vertex], weight)
                        place = semiring.rank(value)
                    if place < ranks.get(reached := (far, following), worst):
                        values[reached], ranks[reached] = value, place
                        if moves[following]:
                            heappush(queue, (place, reached))
                        if reached in across:
                            self.best = semiring.plus(self.best, semiring.times(value, across[reached]))


def _states_after(side: SearchSide) -> set[int]:
    """Those that its search can still come to, by one step or more."""
    states = list({state for _, state in side.waiting} if side.is_listed else range(len(side.moves)))
    found: set[int] = set()
    for state in states:
        new = {following for _, following in side.moves[state]} - found
        found |= new
        states += new
    return found
