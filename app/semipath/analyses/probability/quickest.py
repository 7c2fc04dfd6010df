"""The quickest route in one world: Dijkstra from both ends, steered by lower bounds, drawing times as it goes."""

from math import inf
from typing import Any, NamedTuple

import numpy as np
from numba.extending import register_jitable

from semipath.analyses.probability.network import Network, Sides
from semipath.analyses.probability.worlds import NO_EVENT, Worlds, is_open, travel_time, world_key
from semipath.arrays import Array, Floats, Indices, Mask, StopFlag
from semipath.compiling import CALLED, kernel, routine, stopped
from semipath.control import Control
from semipath.search.heap import Heap, pop, push

BEST, ANY, EVERYWHERE = range(3)
"""What a search is for: the least time, any within the bound, or the times to all vertices that are within it."""

TOUCHED, MEETING, SCANNED = range(3)


class RouteSearch(NamedTuple):
    """Scratch space, by place: side * vertices + vertex. It holds the last search's findings until the next.

    `notes` has how many places are listed in `touched`, where the best route's halves meet, and the arcs scanned.
    """

    time: Floats
    parent: Indices
    slot: Indices
    settled: Mask
    touched: Indices
    notes: Array
    keys: Floats
    items: Indices

    @staticmethod
    def over(network: Network) -> "RouteSearch":
        places, heaps = 2 * network.vertex_count, (2, network.arc_count + 1)
        parent, slot, touched = np.zeros((3, places), np.int32)
        settled, notes = np.zeros(places, np.bool_), np.zeros(3, np.int64)
        keys, items = np.empty(heaps), np.empty(heaps, np.int32)
        return RouteSearch(np.full(places, inf), parent, slot, settled, touched, notes, keys, items)


class SearchOptions(NamedTuple):
    """In the world `key`, with the event `flipped` the other way. `floor` bounds each place's time from below."""

    key: Any
    flipped: int | np.int64
    floor: Floats
    bound: float
    wanted: int


def explore(network: Network, times: Floats, control: Control) -> RouteSearch:
    """The least time from SOURCE to each vertex and from each to TARGET, with these times and all open."""
    search = RouteSearch.over(network)
    _explore(network.sides, Worlds.certain(times), np.zeros_like(search.time), search, control.stop)
    control.check()
    return search


@kernel
def _explore(sides: Sides, worlds: Worlds, floor: Floats, search: RouteSearch, stop: StopFlag) -> None:
    quickest(sides, worlds, SearchOptions(world_key(0), NO_EVENT, floor, inf, EVERYWHERE), search, stop)


# Not a routine: it is too long to be copied into each place that calls it.
@register_jitable(**CALLED)  # type: ignore[untyped-decorator]
def quickest(
    sides: Sides, worlds: Worlds, options: SearchOptions, search: RouteSearch, stop: StopFlag
) -> float:
    """The route's time, or infinity if none is within the bound.

    A key is a time plus half of what is still to go less half of the least that lies behind. The two sides'
    shifts cancel, so the search may end once their least keys add up to the best time found.
    """
    time, floor, count = search.time, options.floor, sides.vertices
    for row in range(search.notes[TOUCHED]):
        time[search.touched[row]], search.settled[search.touched[row]] = inf, False
    for side in range(2):
        root, mirror = side * count + side, (1 - side) * count + side
        time[root], search.parent[root], search.touched[side] = 0.0, -1, root
        search.keys[side, 0], search.items[side, 0] = (floor[mirror] - floor[root]) / 2, side
    best, bound, touched, scanned, ahead, behind = inf, options.bound, 2, 0, 1, 1
    while ahead + behind > 0 and not stopped(stop):
        if options.wanted != EVERYWHERE and (
            ahead == 0
            or behind == 0
            or search.keys[0, 0] + search.keys[1, 0] >= best
            or (options.wanted == ANY and best < inf)
        ):
            break
        side = int(ahead == 0 or 0 < behind < ahead)
        heap, own, other = Heap(search.keys[side], search.items[side]), side * count, (1 - side) * count
        place = own + heap.items[0]
        size = pop(heap, behind if side else ahead)
        if not search.settled[place]:
            search.settled[place] = True
            scanned += sides.first[place + 1] - sides.first[place]
            for slot in range(sides.first[place], sides.first[place + 1]):
                head, event = sides.head[slot], sides.event[slot]
                if search.settled[own + head] or is_open(worlds, options.key, event) == (
                    event == options.flipped
                ):
                    continue
                arrival = time[place] + travel_time(worlds, options.key, event)
                if not arrival < time[own + head] or arrival + floor[other + head] > bound:
                    continue
                if time[own + head] == inf:
                    search.touched[touched] = own + head
                    touched += 1
                time[own + head], search.parent[own + head], search.slot[own + head] = arrival, place, slot
                size = push(heap, size, arrival + (floor[other + head] - floor[own + head]) / 2, head)
                whole = arrival + time[other + head]
                if whole < best and whole <= bound:
                    best, search.notes[MEETING] = whole, head
                    bound = bound if options.wanted == EVERYWHERE else best
        ahead, behind = (ahead, size) if side else (size, behind)
    search.notes[TOUCHED], search.notes[SCANNED] = touched, scanned
    return best


@routine
def list_route(sides: Sides, search: RouteSearch, events: Indices) -> int:
    """Write the events of the route that was found, in no order, and return how many."""
    count = 0
    for side in range(2):
        place = side * sides.vertices + search.notes[MEETING]
        while search.parent[place] >= 0:
            events[count] = sides.event[search.slot[place]]
            count, place = count + 1, search.parent[place]
    return count
