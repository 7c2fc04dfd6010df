"""Fixed routes, for a traveller who must choose before knowing which relationships are open and how long they take.

The candidates are the cheapest few under each of several trade-offs of time, variance and risk of closure. Each is
then ranked by its own chance of being open and on time.
"""

from collections import Counter
from collections.abc import Sequence
from itertools import islice
from math import prod
from typing import NamedTuple

import numpy as np

from semipath.analyses.probability.network import Network
from semipath.analyses.probability.problem import Estimate, OverBudget, ReliabilityProblem, StateBudget
from semipath.analyses.probability.sampling import draw_until_narrow, share_estimate
from semipath.analyses.probability.worlds import draw_times
from semipath.arrays import Floats, Indices
from semipath.graph.digraph import SOURCE, TARGET
from semipath.graph.grouping import group_by
from semipath.search.modes.mode import new_visited
from semipath.search.modes.path_graph import PathGraph
from semipath.search.modes.ranking import Ranking, WeightedPathGraph
from semipath.search.work import StepBudget
from semipath.semirings.scalar_forms import MinPlus

_CHEAP_SUMS = 1_000_000
_SUMS_A_STEP = 200
_DRAWS_AT_ONCE = 1 << 18

_Uses = Counter[int]
"""How often a route takes each event. An event takes the same time each time."""


class FixedRoute(NamedTuple):
    steps: Indices
    chance: Estimate
    mean_time: float
    is_exact: bool


def best_routes(problem: ReliabilityProblem, wanted: int) -> list[FixedRoute]:
    """Likeliest first, and of equals the quickest on average."""
    network = problem.network
    mean, variance = problem.worlds.times.moments()
    routes = [list(route) for route in _candidates(problem, mean, variance, wanted)]
    uses = [Counter(network.event[route].tolist()) for route in routes]
    found = []
    for route, used, (in_time, is_exact) in zip(routes, uses, _in_time(problem, uses), strict=True):
        all_open = prod(sorted(problem.worlds.chance[list(used)].tolist()))
        chance = Estimate(*(all_open * figure for figure in in_time))
        found.append(
            FixedRoute(network.steps[route], chance, float(mean[network.event[route]].sum()), is_exact)
        )
    ranks = [(-float(f"{route.chance.value:.12g}"), route.mean_time, len(route.steps)) for route in found]
    order = sorted(range(len(found)), key=ranks.__getitem__)
    # A route that takes all of a better one's steps, and more, is only a detour.
    direct = (
        found[number]
        for place, number in enumerate(order)
        if not any(uses[better] <= uses[number] for better in order[:place])
    )
    return list(islice(direct, wanted))


def _in_time(problem: ReliabilityProblem, uses: Sequence[_Uses]) -> list[tuple[Estimate, bool]]:
    """For each route, the chance of being on time if it is open, and whether that is exact."""
    if problem.deadline is None:
        return [(Estimate.exactly(1.0), True)] * len(uses)
    budget = StateBudget(_CHEAP_SUMS, gives_up_early=True)
    exact = [_convolved(problem, used, budget) for used in uses]
    rest = [used for used, chance in zip(uses, exact, strict=True) if chance is None]
    sampled = iter(_sampled(problem, rest) if rest else ())
    return [
        (next(sampled), False) if chance is None else (Estimate.exactly(chance), True) for chance in exact
    ]


def _convolved(problem: ReliabilityProblem, used: _Uses, budget: StateBudget) -> float | None:
    times, events = problem.worlds.times, np.array(list(used))
    if times.scale[events].any():
        return None
    # Only delays are added up, so a sum is dropped as soon as it uses up the slack.
    slack = problem.latest - float(times.least[events] @ np.array(list(used.values())))
    delays, chances, may_be_late = np.zeros(1), np.ones(1), False
    for event in events[times.last[events] - times.first[events] > 1].tolist():
        atoms = slice(times.first[event], times.last[event])
        try:
            budget.spend(
                _SUMS_A_STEP + len(delays) * (atoms.stop - atoms.start), "a route has too many times"
            )
        except OverBudget:
            return None
        delays = np.add.outer(delays, used[event] * (times.values[atoms] - times.least[event])).ravel()
        chances = np.multiply.outer(chances, times.chances[atoms]).ravel()
        in_time = delays <= slack
        may_be_late |= not in_time.all()
        delays, kind = np.unique(delays[in_time], return_inverse=True)
        chances = np.bincount(kind, chances[in_time]).astype(np.float64)
    return min(1.0, float(chances.sum())) if may_be_late else float(slack >= 0)


def _sampled(problem: ReliabilityProblem, uses: Sequence[_Uses]) -> list[Estimate]:
    """All routes in the same worlds, so that they are compared fairly."""
    events = np.array(sorted(set().union(*uses)), np.int64)
    counts = np.zeros((len(events), len(uses)))
    for column, used in enumerate(uses):
        counts[np.searchsorted(events, list(used)), column] = list(used.values())
    hits = np.zeros(len(uses), np.int64)
    drawn = np.empty((1 + _DRAWS_AT_ONCE // len(events), len(events)))

    def draw(begin: int, end: int) -> Floats:
        for first in range(begin, end, len(drawn)):
            problem.control.check()
            draw_times(problem.worlds, events, first, drawn[: end - first])
            hits[:] += (drawn[: end - first] @ counts <= problem.latest).sum(axis=0)
        return hits / end

    samples = draw_until_narrow(draw, problem.epsilon, problem.control)
    return [share_estimate(count, samples) for count in hits.tolist()]


_BY_MEAN = 32
_SPARE = 3
_GREATEST_COST = 1e150


def _candidates(
    problem: ReliabilityProblem, mean: Floats, variance: Floats, wanted: int
) -> list[tuple[int, ...]]:
    """Each is a simple path's arcs, in order."""
    network, chance, times = problem.network, problem.worlds.chance, problem.worlds.times
    graph = _path_graph(network)
    # Loopless paths under plain costs take polynomial time, so the limit on steps is not for them.
    budget = StepBudget("acyclic", problem.control, is_limited=False)

    def cheapest(cost: Floats, number: int) -> list[tuple[int, ...]]:
        weights = np.where(chance > 0, np.minimum(cost, _GREATEST_COST), np.inf)[network.event[graph.steps]]
        visited = new_visited("acyclic", network, False)
        ranking = Ranking(WeightedPathGraph(graph, MinPlus(), weights, never_gains=True), visited, budget)
        return [tuple(graph.steps[path.arcs].tolist()) for path in ranking.best(SOURCE, TARGET, number)]

    routes = cheapest(mean, _BY_MEAN + wanted)
    if not routes:
        return []
    events = network.event[list(routes[0])]
    variance = np.minimum(variance, _GREATEST_COST)
    length = float(np.minimum(mean[events], _GREATEST_COST).sum()) or 1.0
    spread = float(np.sqrt(variance[events].sum())) or length / 10
    time_costs = [mean]
    if problem.deadline is not None and variance.any():
        # A tight deadline favours the route that may be quick, a loose one the route that cannot be slow.
        hopeful = np.maximum(times.least, mean - np.sqrt(variance))
        time_costs += [hopeful, mean + variance / spread, mean + 10 * variance / spread]
    risk = -np.log(np.where(chance > 0, chance, 1))
    prices = [0, spread, length, 1e6 * length] if risk.any() else [0]
    for cost in [time_cost + price * risk for time_cost in time_costs for price in prices][1:]:
        routes += cheapest(cost, wanted + _SPARE)
    return list(dict.fromkeys(routes))


def _path_graph(network: Network) -> PathGraph:
    """Its steps are the network's arcs. SOURCE and TARGET move to the end, where an entrance and an exit belong."""
    tail, head = ((ends - 2) % len(network) for ends in (network.tail, network.head))
    arcs, (source, target) = group_by(tail, len(network))[1], np.array([[SOURCE], [TARGET]], np.int32)
    return PathGraph(len(network), tail[arcs], head[arcs], False, source, target, arcs, 2 * arcs)
