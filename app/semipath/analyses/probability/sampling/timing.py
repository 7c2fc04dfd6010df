"""The best time in each of many worlds, and which events decide whether it meets the deadline."""

from math import inf
from typing import Any, NamedTuple

import numpy as np

from semipath.analyses.probability.network import Network, Sides
from semipath.analyses.probability.quickest import (
    ANY,
    BEST,
    EVERYWHERE,
    TOUCHED,
    Goal,
    Search,
    list_route,
    quickest,
)
from semipath.analyses.probability.worlds import NO_EVENT, Worlds, is_open, travel_time, world_key
from semipath.arrays import Floats, Indices, Offsets, StopFlag
from semipath.compiling import kernel, routine, stopped


class Watch(NamedTuple):
    """Scratch space. `survey` holds one world's times to all that is in reach, while `search` tries changes."""

    search: Search
    survey: Search
    suspects: Indices
    tried_in: Offsets
    earliest: Floats

    @staticmethod
    def over(network: Network) -> "Watch":
        events = len(network.places)
        suspects = np.zeros(max(events, 2 * network.vertex_count), np.int32)
        searches = Search.over(network), Search.over(network)
        return Watch(*searches, suspects, np.full(events, -1), np.full(events, inf))


class Schedule(NamedTuple):
    """`floor` holds in every world. `may_close` says that some event is not always open."""

    floor: Floats
    latest: float
    may_close: bool


@kernel
def count_on_time(
    sides: Sides, worlds: Worlds, begin: int, end: int, watch: Watch, pivotal: Offsets, schedule: Schedule,
    best_times: Floats, stop: StopFlag,
) -> int:  # fmt: skip
    """As `count_open`, for a route that is on time. Unless `best_times` is empty, it gets each world's."""
    hits, floor, latest = 0, schedule.floor, schedule.latest
    bound, wanted = (inf, BEST) if len(best_times) else (latest, ANY)
    for world in range(begin, end):
        if stopped(stop):
            break
        key = world_key(world)
        time = quickest(sides, worlds, Goal(key, NO_EVENT, floor, bound, wanted), watch.search, stop)
        if len(best_times):
            best_times[world - begin] = time
        verdict = time <= latest
        hits += verdict
        if pivotal.shape[1] == 0 or not (verdict or schedule.may_close):
            continue
        quickest(sides, worlds, Goal(key, NO_EVENT, floor, latest, EVERYWHERE), watch.survey, stop)
        if verdict:
            count = list_route(sides, watch.search, watch.suspects)
        else:
            count = _list_short_cuts(sides, worlds, key, latest, watch)
        # Closing an event makes nothing quicker, so this world's own times are then the best of bounds.
        known = watch.survey.time if verdict else floor
        for place in range(count):
            event = np.int64(watch.suspects[place])
            if watch.tried_in[event] != world:
                watch.tried_in[event] = world
                changed = quickest(sides, worlds, Goal(key, event, known, latest, ANY), watch.search, stop)
                pivotal[int(verdict), event] += (changed <= latest) != verdict
    return hits


@routine
def _list_short_cuts(sides: Sides, worlds: Worlds, key: Any, latest: float, watch: Watch) -> int:
    """The closed events whose earliest start, own time and quickest way on add up to no more than `latest`."""
    survey, earliest, count = watch.survey, watch.earliest, 0
    # The first pass notes the starts, the second looks from the other side, and the third clears up.
    for turn in range(3):
        for row in range(survey.notes[TOUCHED]):
            place = survey.touched[row]
            if (place >= sides.vertices) != (turn == 1):
                continue
            for slot in range(sides.first[place], sides.first[place + 1]):
                event = sides.event[slot]
                if turn == 0 and not is_open(worlds, key, event):
                    earliest[event] = min(earliest[event], survey.time[place])
                elif turn == 2:
                    earliest[event] = inf
                elif (
                    turn == 1
                    and earliest[event] + survey.time[place] <= latest
                    and earliest[event] + travel_time(worlds, key, event) + survey.time[place] <= latest
                ):
                    watch.suspects[count], earliest[event] = event, inf
                    count += 1
    return count
