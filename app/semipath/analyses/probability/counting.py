"""The kernels that count the sampled worlds in which a route is open, or on time, and the events that decide that.

Without times, two depth-first searches take turns, each trying first the arcs that lead towards the other's root.
Where a route is open they meet after about its length; where none is, the smaller side of the cut runs out.
"""

from collections import OrderedDict
from functools import cache, partial
from math import inf
from typing import Any, NamedTuple

import numpy as np

from semipath.analyses.probability.network import Network, Sides
from semipath.analyses.probability.quickest import (
    ANY,
    BEST,
    EVERYWHERE,
    TOUCHED,
    RouteSearch,
    SearchOptions,
    list_route,
    quickest,
)
from semipath.analyses.probability.worlds import NO_EVENT, Worlds, is_open, open_among, travel_time, world_key
from semipath.arrays import Array, Floats, Indices, Offsets, StopFlag
from semipath.compiling import kernel, routine, stopped, vectorised_as
from semipath.graph.digraph import SOURCE, TARGET

_ROOT = -1
_WORLDS_AT_ONCE = 1 << 13
# The places in `ReachScratch.notes`. The first two have the vertex at which each side stands.
_STAMP, _FOUND, _SIDE, _SLOT = range(2, 6)


class ReachScratch(NamedTuple):
    """Scratch space. A vertex belongs to a side of the current search if its `mark` is the stamp plus that side."""

    mark: Offsets
    cursor: Array
    parent: Indices
    via: Indices
    found: Indices
    route: Indices
    candidates: Indices
    listed: Offsets
    last_use: Indices
    notes: Offsets

    @staticmethod
    def over(network: Network) -> "ReachScratch":
        vertices, events = network.vertex_count, len(network.places)
        parent, via, found, route = np.zeros((4, vertices), np.int32)
        candidates, last_use = np.zeros((2, max(vertices, events)), np.int32)
        mark, listed, notes = (np.zeros(size, np.int64) for size in (vertices, events, 16))
        return ReachScratch(
            mark,
            np.zeros(vertices, np.uint32),
            parent,
            via,
            found,
            route,
            candidates,
            listed,
            last_use,
            notes,
        )


def _all_worlds_at_once(
    sides: Sides,
    worlds: Worlds,
    begin: int,
    end: int,
    scratch: ReachScratch,
    pivotal: Offsets,
    stop: StopFlag,
) -> int:
    """Each vertex has a bit for each world in which it is reached. The draws are those of the searches."""
    if pivotal.shape[1]:
        return int(count_open.__wrapped__(sides, worlds, begin, end, scratch, pivotal, stop))  # type: ignore[attr-defined]
    hits = 0
    for first in range(begin, end, _WORLDS_AT_ONCE):
        keys = world_key(np.arange(first, min(end, first + _WORLDS_AT_ONCE)))
        open_in = cache(partial(open_among, worlds, keys))
        reached, waiting = {SOURCE: (1 << len(keys)) - 1}, OrderedDict.fromkeys([SOURCE])
        while waiting and not stopped(stop):
            vertex, _ = waiting.popitem(last=False)
            for slot in range(sides.first[vertex], sides.first[vertex + 1]):
                head, known = sides.head[slot], reached.get(sides.head[slot], 0)
                if new := reached[vertex] & ~known & open_in(sides.event[slot]):
                    reached[head], waiting[head] = known | new, None
        hits += reached.get(TARGET, 0).bit_count()
    return hits


@vectorised_as(_all_worlds_at_once)
def count_open(
    sides: Sides,
    worlds: Worlds,
    begin: int,
    end: int,
    scratch: ReachScratch,
    pivotal: Offsets,
    stop: StopFlag,
) -> int:
    """In how many of these worlds a route is open.

    If `pivotal` has columns, it counts for each event the worlds whose verdict would change with it: in row 0 those
    with no route, in row 1 those with one.
    """
    hits = 0
    for world in range(begin, end):
        if stopped(stop):
            break
        key = world_key(world)
        _start_at_ends(sides, scratch)
        verdict = _meet(sides, worlds, key, NO_EVENT, scratch, 0, True)
        hits += verdict
        if pivotal.shape[1] == 0:
            continue
        count = _list_route(sides, scratch) if verdict else _list_cut(sides, worlds, key, scratch)
        for place in range(count):
            event = scratch.candidates[place]
            if stopped(stop) or scratch.last_use[event] < 0:
                continue
            if verdict:
                _start_at_gap(sides, scratch, place, scratch.last_use[event] + 1, count)
            else:
                _start_at_ends(sides, scratch)
            scratch.last_use[event] = -1
            pivotal[int(verdict), event] += _meet(sides, worlds, key, event, scratch, 0, True) != verdict
    return hits


@routine
def _claim(sides: Sides, scratch: ReachScratch, side: int, vertex: int, parent: int) -> None:
    scratch.mark[vertex], scratch.parent[vertex] = scratch.notes[_STAMP] + side, parent
    scratch.cursor[vertex] = sides.first[side * sides.vertices + vertex]
    scratch.found[scratch.notes[_FOUND]] = scratch.notes[side] = vertex
    scratch.notes[_FOUND] += 1


@routine
def _start_at_ends(sides: Sides, scratch: ReachScratch) -> None:
    scratch.notes[_STAMP] += 2
    scratch.notes[_FOUND] = 0
    _claim(sides, scratch, 0, SOURCE, _ROOT)
    _claim(sides, scratch, 1, TARGET, _ROOT)


@routine
def _start_at_gap(sides: Sides, scratch: ReachScratch, before: int, after: int, length: int) -> None:
    """Each side starts with its intact part of the route, so a way round is usually found nearby."""
    _start_at_ends(sides, scratch)
    for place in range(1, before + 1):
        _claim(sides, scratch, 0, scratch.route[place], scratch.route[place - 1])
    for place in range(length - 1, after - 1, -1):
        _claim(sides, scratch, 1, scratch.route[place], scratch.route[place + 1])


@routine
def _meet(
    sides: Sides, worlds: Worlds, key: Any, flipped: int, scratch: ReachScratch, side: int, in_turns: bool
) -> bool:
    """Go on until the sides meet or one runs out. Notes which side moved last, and by which slot it met."""
    stamp = scratch.notes[_STAMP]
    while True:
        vertex = scratch.notes[side]
        scratch.notes[side] = scratch.parent[vertex]
        for slot in range(scratch.cursor[vertex], sides.first[side * sides.vertices + vertex + 1]):
            head, event = sides.head[slot], sides.event[slot]
            if scratch.mark[head] == stamp + side or is_open(worlds, key, event) == (event == flipped):
                continue
            if scratch.mark[head] >= stamp:
                scratch.notes[side], scratch.notes[1 - side] = vertex, head
                scratch.notes[_SLOT] = slot
                return True
            scratch.cursor[vertex], scratch.via[head] = slot + 1, event
            _claim(sides, scratch, side, head, vertex)
            break
        if scratch.notes[side] == _ROOT:
            scratch.notes[_SIDE] = side
            return False
        side ^= in_turns


@routine
def _list_route(sides: Sides, scratch: ReachScratch) -> int:
    """Write the open route's vertices and, as `candidates` for being pivotal, its events. Returns its length."""
    length, vertex = 0, scratch.notes[0]
    while vertex != SOURCE:
        length, vertex = length + 1, scratch.parent[vertex]
    vertex, scratch.route[0] = scratch.notes[0], SOURCE
    for place in range(length, 0, -1):
        scratch.route[place], scratch.candidates[place - 1] = vertex, scratch.via[vertex]
        vertex = scratch.parent[vertex]
    vertex, event = scratch.notes[1], np.int64(sides.event[scratch.notes[_SLOT]])
    while vertex != _ROOT:
        scratch.candidates[length], scratch.route[length + 1] = event, vertex
        length, event, vertex = length + 1, np.int64(scratch.via[vertex]), scratch.parent[vertex]
    for place in range(length):
        scratch.last_use[scratch.candidates[place]] = place
    return length


@routine
def _list_cut(sides: Sides, worlds: Worlds, key: Any, scratch: ReachScratch) -> int:
    """Only an event that leads out of a side that has run out can open a route. Returns how many it lists."""
    side = scratch.notes[_SIDE]
    count = _list_exits(sides, scratch, side, False)
    # Where trying each would cost more than a whole search, keep those that also lead into the other side.
    if count * scratch.notes[_FOUND] > sides.vertices:
        _meet(sides, worlds, key, NO_EVENT, scratch, 1 - side, False)
        count = _list_exits(sides, scratch, 1 - side, True)
    return count


@routine
def _list_exits(sides: Sides, scratch: ReachScratch, side: int, among_listed: bool) -> int:
    count, stamp = 0, scratch.notes[_STAMP]
    for row in range(scratch.notes[_FOUND]):
        place = side * sides.vertices + scratch.found[row]
        if scratch.mark[scratch.found[row]] != stamp + side:
            continue
        for slot in range(sides.first[place], sides.first[place + 1]):
            event = sides.event[slot]
            is_new = scratch.listed[event] == stamp if among_listed else scratch.listed[event] < stamp
            if is_new and scratch.mark[sides.head[slot]] != stamp + side:
                scratch.listed[event], scratch.last_use[event] = stamp + among_listed, 0
                scratch.candidates[count] = event
                count += 1
    return count


class TimingScratch(NamedTuple):
    """Scratch space. `survey` holds one world's times to all that is in reach, while `search` tries changes."""

    search: RouteSearch
    survey: RouteSearch
    candidates: Indices
    tried_in: Offsets
    earliest: Floats

    @staticmethod
    def over(network: Network) -> "TimingScratch":
        events = len(network.places)
        candidates = np.zeros(max(events, 2 * network.vertex_count), np.int32)
        searches = RouteSearch.over(network), RouteSearch.over(network)
        return TimingScratch(*searches, candidates, np.full(events, -1), np.full(events, inf))


class TimeBounds(NamedTuple):
    """`floor` holds in every world. `may_close` says that some event is not always open."""

    floor: Floats
    latest: float
    may_close: bool


@kernel
def count_on_time(
    sides: Sides, worlds: Worlds, begin: int, end: int, scratch: TimingScratch, pivotal: Offsets, bounds: TimeBounds,
    best_times: Floats, stop: StopFlag,
) -> int:  # fmt: skip
    """As `count_open`, for a route that is on time. Unless `best_times` is empty, it gets each world's."""
    hits, floor, latest = 0, bounds.floor, bounds.latest
    bound, wanted = (inf, BEST) if len(best_times) else (latest, ANY)
    for world in range(begin, end):
        if stopped(stop):
            break
        key = world_key(world)
        time = quickest(
            sides, worlds, SearchOptions(key, NO_EVENT, floor, bound, wanted), scratch.search, stop
        )
        if len(best_times):
            best_times[world - begin] = time
        verdict = time <= latest
        hits += verdict
        if pivotal.shape[1] == 0 or not (verdict or bounds.may_close):
            continue
        quickest(sides, worlds, SearchOptions(key, NO_EVENT, floor, latest, EVERYWHERE), scratch.survey, stop)
        if verdict:
            count = list_route(sides, scratch.search, scratch.candidates)
        else:
            count = _list_short_cuts(sides, worlds, key, latest, scratch)
        # Closing an event makes nothing quicker, so this world's own times are then the best of bounds.
        known = scratch.survey.time if verdict else floor
        for place in range(count):
            event = np.int64(scratch.candidates[place])
            if scratch.tried_in[event] != world:
                scratch.tried_in[event] = world
                changed = quickest(
                    sides, worlds, SearchOptions(key, event, known, latest, ANY), scratch.search, stop
                )
                pivotal[int(verdict), event] += (changed <= latest) != verdict
    return hits


@routine
def _list_short_cuts(sides: Sides, worlds: Worlds, key: Any, latest: float, scratch: TimingScratch) -> int:
    """The closed events whose earliest start, own time and quickest way on add up to no more than `latest`."""
    survey, earliest, count = scratch.survey, scratch.earliest, 0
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
                    scratch.candidates[count], earliest[event] = event, inf
                    count += 1
    return count
