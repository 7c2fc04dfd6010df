"""An order of the links that keeps the frontier narrow: the vertices with links both before and after."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np

from semipath.analyses.probability.exact.budget import OverBudget
from semipath.analyses.probability.exact.reduction import Link
from semipath.analyses.probability.network import SOURCE, TARGET, Network
from semipath.control import Control

WIDEST = 62
TOO_WIDE = f"no order was found that keeps {WIDEST} vertices or fewer on the frontier"
_GROWTH_A_VERTEX = 3.0
_CHEAP_A_VERTEX = 100
_BETWEEN_CHECKS = 1024


class _Sweep(NamedTuple):
    """`cost` guesses the number of states."""

    cost: float
    vertices: list[int]


def narrow_order(links: list[Link], network: Network, control: Control) -> list[Link]:
    """The two halves of a node's vertex count as one, and the node is decided before any link at either half.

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
    sweeps: list[_Sweep] = []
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


def _sweep(neighbours: dict[int, set[int]], start: int, control: Control) -> _Sweep:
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
            return _Sweep(float("inf"), [vertex])
        cost += _GROWTH_A_VERTEX ** len(frontier)
    return _Sweep(cost, finished)
