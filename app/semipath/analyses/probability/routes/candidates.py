"""Routes worth trying: the cheapest few under each of several trade-offs of time, variance and risk of closure."""

import heapq
from collections.abc import Iterator
from itertools import count, islice

import numpy as np

from semipath.analyses.probability.network import SOURCE, TARGET
from semipath.analyses.probability.problem import Problem
from semipath.analyses.probability.quickest import explore
from semipath.analyses.probability.times import spans
from semipath.arrays import Floats

Route = tuple[int, ...]
"""A simple path's arcs, in order."""

_BY_MEAN = 32
_SPARE = 3
_TRIES_A_ROUTE = 8
_DEAREST = 1e150


def candidates(problem: Problem, mean: Floats, variance: Floats, wanted: int) -> list[Route]:
    chance, times = problem.worlds.chance, problem.worlds.times

    def cheapest(cost: Floats, number: int) -> list[Route]:
        cost = np.where(chance > 0, np.minimum(cost, _DEAREST), np.inf)
        return list(islice(_simple_paths(problem, cost, _TRIES_A_ROUTE * number), number))

    routes = cheapest(mean, _BY_MEAN + wanted)
    if not routes:
        return []
    events = problem.network.event[list(routes[0])]
    variance = np.minimum(variance, _DEAREST)
    length = float(np.minimum(mean[events], _DEAREST).sum()) or 1.0
    spread = float(np.sqrt(variance[events].sum())) or length / 10
    attitudes = [mean]
    if problem.deadline is not None and variance.any():
        # A tight deadline favours the route that may be quick, a loose one the route that cannot be slow.
        hopeful = np.maximum(times.least, mean - np.sqrt(variance))
        attitudes += [hopeful, mean + variance / spread, mean + 10 * variance / spread]
    risk = -np.log(np.where(chance > 0, chance, 1))
    prices = [0, spread, length, 1e6 * length] if risk.any() else [0]
    for cost in [attitude + price * risk for attitude in attitudes for price in prices][1:]:
        routes += cheapest(cost, wanted + _SPARE)
    return list(dict.fromkeys(routes))


def _simple_paths(problem: Problem, cost: Floats, tries: int) -> Iterator[Route]:
    """Cheapest first. Each leaves an earlier one by one arc, and goes on by the tree of cheapest ways to TARGET."""
    network = problem.network
    search, first = explore(network, cost, problem.control), network.sides.first
    to_go = search.time[network.vertex_count :]
    tree_arc = network.slot_arcs[search.slot[network.vertex_count :]]
    serial = count()
    waiting: list[tuple[float, int, Route, int, int]] = [(to_go[SOURCE], next(serial), (), 0, -1)]
    place = np.full(network.vertex_count, network.vertex_count)
    while waiting and tries and waiting[0][0] < np.inf:
        problem.control.check()
        tries -= 1
        total, _, earlier, shared, turn = heapq.heappop(waiting)
        arcs = [*earlier[:shared], turn] if turn >= 0 else []
        chosen, vertices = len(arcs), [SOURCE, *network.head[arcs].tolist()]
        visited = set(vertices)
        while vertices[-1] != TARGET:
            arc = tree_arc.item(vertices[-1])
            if (head := network.head.item(arc)) in visited:
                break
            arcs.append(arc)
            vertices.append(head)
            visited.add(head)
        route = tuple(arcs)
        if vertices[-1] == TARGET:
            yield route
        # One that runs into itself is no route, but what branches off before that may be.
        place[vertices] = np.arange(len(vertices))
        forks = np.array(vertices[chosen:])
        fork, slots = spans(first[forks], first[forks + 1])
        turns = network.slot_arcs[slots]
        heads = network.head[turns]
        totals = total + cost[network.event[turns]] + to_go[heads] - to_go[forks[fork]]
        totals[(turns == tree_arc[forks[fork]]) | (place[heads] <= chosen + fork)] = np.inf
        place[vertices] = network.vertex_count
        best = np.argsort(totals, kind="stable")[:tries]
        for dearer, step, turn in zip(
            totals[best].tolist(), fork[best].tolist(), turns[best].tolist(), strict=True
        ):
            heapq.heappush(waiting, (dearer, next(serial), route, chosen + step, turn))
