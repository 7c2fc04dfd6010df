"""Whether a route is open in each of many worlds, and which events decide that.

Two depth-first searches take turns, each trying first the arcs that lead towards the other's root. Where a route
is open they meet after about its length; where none is, the smaller side of the cut runs out.
"""

from collections import OrderedDict
from functools import cache, partial
from typing import Any, NamedTuple

import numpy as np

from semipath.analyses.probability.network import SOURCE, TARGET, Network, Sides
from semipath.analyses.probability.worlds import NO_EVENT, Worlds, is_open, open_among, world_key
from semipath.arrays import Array, Indices, Offsets, StopFlag
from semipath.compiling import routine, stopped, vectorised_as

_ROOT = -1
_WORLDS_AT_ONCE = 1 << 13
# The places in `Trail.notes`. The first two have the vertex at which each side stands.
_STAMP, _FOUND, _SIDE, _SLOT = range(2, 6)


class Trail(NamedTuple):
    """Scratch space. A vertex belongs to a side of the current search if its `mark` is the stamp plus that side."""

    mark: Offsets
    cursor: Array
    parent: Indices
    via: Indices
    found: Indices
    route: Indices
    suspects: Indices
    listed: Offsets
    last_use: Indices
    notes: Offsets

    @staticmethod
    def over(network: Network) -> "Trail":
        vertices, events = network.vertex_count, len(network.places)
        parent, via, found, route = np.zeros((4, vertices), np.int32)
        suspects, last_use = np.zeros((2, max(vertices, events)), np.int32)
        mark, listed, notes = (np.zeros(size, np.int64) for size in (vertices, events, 16))
        return Trail(
            mark, np.zeros(vertices, np.uint32), parent, via, found, route, suspects, listed, last_use, notes
        )


def _all_worlds_at_once(
    sides: Sides, worlds: Worlds, begin: int, end: int, trail: Trail, pivotal: Offsets, stop: StopFlag
) -> int:
    """Each vertex has a bit for each world in which it is reached. The draws are those of the searches."""
    if pivotal.shape[1]:
        return int(count_open.__wrapped__(sides, worlds, begin, end, trail, pivotal, stop))  # type: ignore[attr-defined]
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
    sides: Sides, worlds: Worlds, begin: int, end: int, trail: Trail, pivotal: Offsets, stop: StopFlag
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
        _start_at_ends(sides, trail)
        verdict = _meet(sides, worlds, key, NO_EVENT, trail, 0, True)
        hits += verdict
        if pivotal.shape[1] == 0:
            continue
        count = _list_route(sides, trail) if verdict else _list_cut(sides, worlds, key, trail)
        for place in range(count):
            event = trail.suspects[place]
            if stopped(stop) or trail.last_use[event] < 0:
                continue
            if verdict:
                _start_at_gap(sides, trail, place, trail.last_use[event] + 1, count)
            else:
                _start_at_ends(sides, trail)
            trail.last_use[event] = -1
            pivotal[int(verdict), event] += _meet(sides, worlds, key, event, trail, 0, True) != verdict
    return hits


@routine
def _claim(sides: Sides, trail: Trail, side: int, vertex: int, parent: int) -> None:
    trail.mark[vertex], trail.parent[vertex] = trail.notes[_STAMP] + side, parent
    trail.cursor[vertex] = sides.first[side * sides.vertices + vertex]
    trail.found[trail.notes[_FOUND]] = trail.notes[side] = vertex
    trail.notes[_FOUND] += 1


@routine
def _start_at_ends(sides: Sides, trail: Trail) -> None:
    trail.notes[_STAMP] += 2
    trail.notes[_FOUND] = 0
    _claim(sides, trail, 0, SOURCE, _ROOT)
    _claim(sides, trail, 1, TARGET, _ROOT)


@routine
def _start_at_gap(sides: Sides, trail: Trail, before: int, after: int, length: int) -> None:
    """Each side starts with its intact part of the route, so a way round is usually found nearby."""
    _start_at_ends(sides, trail)
    for place in range(1, before + 1):
        _claim(sides, trail, 0, trail.route[place], trail.route[place - 1])
    for place in range(length - 1, after - 1, -1):
        _claim(sides, trail, 1, trail.route[place], trail.route[place + 1])


@routine
def _meet(
    sides: Sides, worlds: Worlds, key: Any, flipped: int, trail: Trail, side: int, in_turns: bool
) -> bool:
    """Go on until the sides meet or one runs out. Notes which side moved last, and by which slot it met."""
    stamp = trail.notes[_STAMP]
    while True:
        vertex = trail.notes[side]
        trail.notes[side] = trail.parent[vertex]
        for slot in range(trail.cursor[vertex], sides.first[side * sides.vertices + vertex + 1]):
            head, event = sides.head[slot], sides.event[slot]
            if trail.mark[head] == stamp + side or is_open(worlds, key, event) == (event == flipped):
                continue
            if trail.mark[head] >= stamp:
                trail.notes[side], trail.notes[1 - side] = vertex, head
                trail.notes[_SLOT] = slot
                return True
            trail.cursor[vertex], trail.via[head] = slot + 1, event
            _claim(sides, trail, side, head, vertex)
            break
        if trail.notes[side] == _ROOT:
            trail.notes[_SIDE] = side
            return False
        side ^= in_turns


@routine
def _list_route(sides: Sides, trail: Trail) -> int:
    """Write the open route's vertices and, as suspects, its events. Returns its length."""
    length, vertex = 0, trail.notes[0]
    while vertex != SOURCE:
        length, vertex = length + 1, trail.parent[vertex]
    vertex, trail.route[0] = trail.notes[0], SOURCE
    for place in range(length, 0, -1):
        trail.route[place], trail.suspects[place - 1] = vertex, trail.via[vertex]
        vertex = trail.parent[vertex]
    vertex, event = trail.notes[1], np.int64(sides.event[trail.notes[_SLOT]])
    while vertex != _ROOT:
        trail.suspects[length], trail.route[length + 1] = event, vertex
        length, event, vertex = length + 1, np.int64(trail.via[vertex]), trail.parent[vertex]
    for place in range(length):
        trail.last_use[trail.suspects[place]] = place
    return length


@routine
def _list_cut(sides: Sides, worlds: Worlds, key: Any, trail: Trail) -> int:
    """Only an event that leads out of a side that has run out can open a route. Returns how many are suspects."""
    side = trail.notes[_SIDE]
    count = _list_exits(sides, trail, side, False)
    # Where trying each would cost more than a whole search, keep those that also lead into the other side.
    if count * trail.notes[_FOUND] > sides.vertices:
        _meet(sides, worlds, key, NO_EVENT, trail, 1 - side, False)
        count = _list_exits(sides, trail, 1 - side, True)
    return count


@routine
def _list_exits(sides: Sides, trail: Trail, side: int, among_listed: bool) -> int:
    count, stamp = 0, trail.notes[_STAMP]
    for row in range(trail.notes[_FOUND]):
        place = side * sides.vertices + trail.found[row]
        if trail.mark[trail.found[row]] != stamp + side:
            continue
        for slot in range(sides.first[place], sides.first[place + 1]):
            event = sides.event[slot]
            is_new = trail.listed[event] == stamp if among_listed else trail.listed[event] < stamp
            if is_new and trail.mark[sides.head[slot]] != stamp + side:
                trail.listed[event], trail.last_use[event] = stamp + among_listed, 0
                trail.suspects[count] = event
                count += 1
    return count
