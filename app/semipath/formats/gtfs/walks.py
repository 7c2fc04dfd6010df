"""WALK: between stops near each other or in one station, as transfers.txt amends that."""

import itertools
import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from semipath.arrays import Floats, Mask, Offsets
from semipath.formats.geography import metres, pairs_within, walking_seconds
from semipath.formats.gtfs.feed import Records, Stops
from semipath.formats.notices import notify, quoted
from semipath.limits import Limits

_IMPOSSIBLE = 3
_QUALIFIERS = ("from_route_id", "to_route_id", "from_trip_id", "to_trip_id")


class Footpaths(NamedTuple):
    """Each ordered pair at most once. `unguarded` is the time before short cuts through stations were closed."""

    tail: Offsets
    head: Offsets
    seconds: Floats
    unguarded: Floats


def walks(stops: Stops, transfers: Records, radius: float, limits: Limits) -> Footpaths:
    count = len(stops.lat)
    platforms: dict[int, list[int]] = defaultdict(list)
    for stop in np.flatnonzero(stops.boardable & (stops.parent >= 0)).tolist():
        platforms[int(stops.parent[stop])].append(stop)
    size = 64 * sum(len(members) ** 2 for members in platforms.values())
    limits.check("work_bytes", size, "The memory in bytes for walks within stations", "Check parent_station")
    pairs = [
        tail * count + head
        for station, members in platforms.items()
        for tail, head in itertools.permutations({station, *members}, 2)
    ]
    rules = _rules(stops, transfers, platforms)
    ruled = np.array([tail * count + head for tail, head in rules], np.int64)
    found = [np.array(pairs, np.int64), ruled]
    if radius:
        tail, head = pairs_within(np.where(stops.boardable, stops.lat, np.nan), stops.lon, radius, limits)
        found.append(tail * count + head)
    codes = np.unique(np.concatenate(found))
    tail, head = np.divmod(codes, count)
    distance = metres(stops.lat[tail], stops.lon[tail], stops.lat[head], stops.lon[head])
    seconds = walking_seconds(np.nan_to_num(distance))
    stated, places = np.array(list(rules.values())), np.searchsorted(codes, ruled)
    seconds[places] = np.where(np.isnan(stated), seconds[places], stated)
    guarded = _without_short_cuts(stops, codes, seconds, places[~np.isnan(stated)])
    possible = np.isfinite(guarded)
    return Footpaths(tail[possible], head[possible], guarded[possible], seconds[possible])


def _without_short_cuts(stops: Stops, codes: Offsets, seconds: Floats, stated: Offsets) -> Floats:
    """From a stop to its station and on to another stop must take no less than the feed states for the two."""
    count, guarded = len(stops.lat), seconds.copy()
    tail, head = np.divmod(codes[stated], count)
    station = stops.parent[tail]
    within = (station >= 0) & (station == stops.parent[head]) & stops.station[station]
    tail, head, station, stated = tail[within], head[within], station[within], stated[within]
    leaving, entering = np.searchsorted(codes, [tail * count + station, station * count + head])
    np.maximum.at(guarded, leaving, seconds[stated] - seconds[entering])
    if len(closed := np.unique(tail[np.isinf(seconds[stated])])):
        ids = stops.records.texts("stop_id")
        notify(
            f"{stops.records.table.name}: transfers.txt forbids a change within the station of {len(closed):,} "
            f"stops, such as {quoted(ids[int(closed[0])])}, so no WALK leads from those to their station. "
            "To end a route there, select the stops by their property `station`."
        )
    return guarded


def _rules(stops: Stops, transfers: Records, platforms: dict[int, list[int]]) -> dict[tuple[int, int], float]:
    """For each pair that transfers.txt names: its time, NaN if it states none, infinity if it forbids it."""
    kind = np.nan_to_num(transfers.numbers("transfer_type", most=5))
    seconds = np.where(kind == _IMPOSSIBLE, np.inf, transfers.numbers("min_transfer_time"))
    tail, head = (
        transfers.rows_in(field, stops.records, "stop_id") for field in ("from_stop_id", "to_stop_id")
    )
    qualified: Mask = np.logical_or.reduce([transfers.has(field) for field in _QUALIFIERS])
    # Types 4 and 5 are about staying aboard, and a ban on some routes is none on the walk.
    about_walks = (kind < _IMPOSSIBLE) | ((kind == _IMPOSSIBLE) & ~qualified)
    rows = np.flatnonzero(about_walks & (tail >= 0) & (head >= 0))
    tail, head = stops.stands_for[tail], stops.stands_for[head]
    directness = stops.boardable[tail].astype(int) + stops.boardable[head]
    # The last rule for a pair wins: one for all routes, then one that names stops, then the longest.
    rows = rows[np.lexsort((np.nan_to_num(seconds[rows], nan=-1), directness[rows], ~qualified[rows]))]
    rules: dict[tuple[int, int], float] = {}
    for row in rows.tolist():
        sources, targets = (
            [int(end)] if stops.boardable[end] else platforms.get(end, []) for end in (tail[row], head[row])
        )
        for pair in itertools.product(sources, targets):
            # A rule that states no time leaves the one that a broader rule states.
            if pair[0] != pair[1] and not (
                math.isnan(seconds[row]) and math.isfinite(rules.get(pair, math.nan))
            ):
                rules[pair] = seconds[row]
    return rules
