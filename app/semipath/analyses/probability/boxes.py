"""The exact distribution of the best time, by splitting the worlds into boxes in which it is constant.

In a box, each event is pinned to one outcome or may take any from some level up; being closed is the last outcome.
Find the quickest route with every event at its best. Where that route's events all keep their best, it is the
quickest, whatever the others do. The rest of the box splits by the first of them that does worse.
"""

from math import inf
from typing import NamedTuple

import numpy as np

from semipath.analyses.probability.network import Sides
from semipath.analyses.probability.problem import ReliabilityProblem, StateBudget
from semipath.analyses.probability.quickest import (
    BEST,
    SCANNED,
    RouteSearch,
    SearchOptions,
    explore,
    list_route,
    quickest,
)
from semipath.analyses.probability.worlds import NO_EVENT, Times, Worlds, spans, world_key
from semipath.arrays import Floats, Indices, Mask, Offsets, StopFlag
from semipath.compiling import kernel, stopped

_ARCS_A_STATE = 4
_FIRST_ROOM = 20_000


class Distribution(NamedTuple):
    """A time and a chance for each box. `used` marks the events on some box's route."""

    times: Floats
    chances: Floats
    used: Mask

    def chance_by(self, latest: float) -> float:
        on_time = self.times <= latest
        return 1.0 if on_time.all() else min(1.0, float(self.chances[on_time].sum()))


class _Outcomes(NamedTuple):
    """An event's are from level[event] to last[event], ascending. `onward` is the chance of one or any later."""

    level: Offsets
    last: Offsets
    times: Floats
    chances: Floats
    onward: Floats


class _Splits(NamedTuple):
    """A stack of the events that were pinned or raised, each with the box's chance before that."""

    event: Indices
    mass: Floats
    pinned: Mask
    route: Indices


class Boxes:
    def __init__(self, problem: ReliabilityProblem, times: Times, budget: StateBudget) -> None:
        self._problem, self._times, self._budget = problem, times, budget
        self._floor = explore(problem.network, times.least, problem.control).time
        self._search = RouteSearch.over(problem.network)

    def distribution(self, chance: Floats, bound: float) -> Distribution:
        """With these chances of being open. Times above `bound` count as infinite."""
        budget = self._budget
        most = min(budget.states, self._problem.control.limits.work_bytes // 16)
        # Little room keeps a small problem from the compiler.
        for room in sorted({min(most, _FIRST_ROOM), most}):
            found, count, spent = self._split_within(room, chance, bound)
            if count >= 0:
                break
        budget.spend(budget.states + 1 if count < 0 else spent, "its worlds fall into too many cases")
        return Distribution(found.times[:count], found.chances[:count], found.used)

    def _split_within(self, room: int, chance: Floats, bound: float) -> tuple[Distribution, int, int]:
        network, control, outcomes = (
            self._problem.network,
            self._problem.control,
            _outcomes(self._times, chance),
        )
        depth, route = len(outcomes.times), np.empty(2 * network.vertex_count, np.int32)
        splits = _Splits(np.empty(depth, np.int32), np.empty(depth), np.zeros(len(chance), np.bool_), route)
        found = Distribution(np.empty(room), np.empty(room), np.zeros(len(chance), np.bool_))
        best = Worlds.certain(outcomes.times[outcomes.level])
        count, spent = _split(
            network.sides, best, self._floor, bound, self._search, outcomes, splits, found, control.stop
        )
        control.check()
        return found, count, spent


def _outcomes(times: Times, chance: Floats) -> _Outcomes:
    events = np.arange(len(chance))
    owner, atoms = spans(times.first, times.last)
    fixed = events[times.first == times.last]
    values = np.concatenate([times.values[atoms], times.least[fixed], np.full(len(chance), inf)])
    chances = np.concatenate([times.chances[atoms] * chance[owner], chance[fixed], 1 - chance])
    owner = np.concatenate([owner, fixed, events])
    order = np.argsort(owner, kind="stable")
    order = order[chances[order] > 0]
    bounds = np.searchsorted(owner[order], np.arange(len(chance) + 1))
    return _Outcomes(bounds[:-1].copy(), bounds[1:] - 1, values[order], chances[order], chances[order])


@kernel
def _split(
    sides: Sides, best: Worlds, floor: Floats, bound: float, search: RouteSearch, outcomes: _Outcomes, splits: _Splits,
    found: Distribution, stop: StopFlag,
) -> tuple[int, int]:  # fmt: skip
    """Returns how many boxes it wrote, or −1 if the cost passed the room for them, and the cost."""
    level, onward, least = outcomes.level, outcomes.onward, best.times.least
    for event in range(len(level)):
        for outcome in range(outcomes.last[event] - 1, level[event] - 1, -1):
            onward[outcome] += onward[outcome + 1]
    count = spent = height = 0
    mass = 1.0
    while spent < len(found.times) and not stopped(stop):
        time = quickest(sides, best, SearchOptions(world_key(0), NO_EVENT, floor, bound, BEST), search, stop)
        for place in range(list_route(sides, search, splits.route) if time < inf else 0):
            event = splits.route[place]
            found.used[event] = True
            if not splits.pinned[event] and level[event] < outcomes.last[event]:
                splits.event[height], splits.mass[height], splits.pinned[event] = event, mass, True
                mass *= outcomes.chances[level[event]] / onward[level[event]]
                height += 1
        found.times[count], found.chances[count] = time, mass
        count, spent = count + 1, spent + 1 + search.notes[SCANNED] // _ARCS_A_STATE
        while height > 0 and not splits.pinned[splits.event[height - 1]]:
            height -= 1
            event = splits.event[height]
            level[event] -= 1
            least[event] = outcomes.times[level[event]]
        if height == 0:
            return count, spent
        event = splits.event[height - 1]
        mass = splits.mass[height - 1] * onward[level[event] + 1] / onward[level[event]]
        level[event] += 1
        splits.pinned[event], least[event] = False, outcomes.times[level[event]]
    return -1, spent
