"""From stop_times.txt to the median time between consecutive stops on each line."""

from dataclasses import dataclass

import numpy as np

from semipath.arrays import Floats, Mask, Offsets
from semipath.formats.geography import metres
from semipath.formats.gtfs.feed import Records
from semipath.formats.notices import notify

_DAY = 86_400


@dataclass(frozen=True)
class Calls:
    """The stop times of the trips that run, in order of trip and sequence. `row` is the row in the file."""

    row: Offsets
    trip: Offsets
    stop: Offsets
    arrival: Floats
    departure: Floats
    travelled: Floats


@dataclass(frozen=True)
class Rides:
    line: Offsets
    tail: Offsets
    head: Offsets
    time: Floats
    trips: Floats


def read_calls(times: Records, trips: Records, stops: Records, runs: Floats) -> Calls:
    on_demand = (times.has("location_id") | times.has("location_group_id")) & ~times.has("stop_id")
    if on_demand.any():
        notify(
            f"{times.table.name}: {on_demand.sum():,} rows name a zone served on demand, and were left out."
        )
    times.refuse(
        ~times.has("stop_id") & ~on_demand, "stop_id", "this field is required, and empty. Fill it in."
    )
    times.require("trip_id", "stop_sequence")
    trip, stop = times.rows_in("trip_id", trips, "trip_id"), times.rows_in("stop_id", stops, "stop_id")
    sequence = times.numbers("stop_sequence")
    rows = np.flatnonzero((runs[trip] > 0) & ~on_demand)
    rows = rows[np.lexsort((sequence[rows], trip[rows]))]
    clashing = np.zeros(len(times), np.bool_)
    clashing[rows[1:]] = (
        (np.diff(trip[rows]) == 0) & (np.diff(sequence[rows]) == 0) & (np.diff(stop[rows]) != 0)
    )
    times.refuse(
        clashing, "stop_sequence", "the trip has another stop at the sequence {}. Renumber its stops."
    )
    arrival, departure = times.seconds("arrival_time")[rows], times.seconds("departure_time")[rows]
    return Calls(
        rows,
        trip[rows],
        stop[rows],
        np.where(np.isnan(arrival), departure, arrival),
        np.where(np.isnan(departure), arrival, departure),
        times.numbers("shape_dist_traveled", least=-1e15)[rows],
    )


def median_rides(
    times: Records, calls: Calls, line: Offsets, runs: Floats, lat: Floats, lon: Floats
) -> Rides:
    """`line` and `runs` are by trip. A hop's time is from its departure to its arrival."""
    hops = np.flatnonzero((np.diff(calls.trip) == 0) & (np.diff(calls.stop) != 0))
    seconds = _hop_seconds(calls, lat, lon)[hops]
    if (unknown := ~(seconds >= 0)).any():
        place = f"{times.table.name}, {times.table.place(int(calls.row[hops[unknown.argmax()] + 1]))}"
        notify(
            f"{place}: the trip's times go backwards, or its first or last is blank ({unknown.sum():,} such "
            "hops). They count in no median; where no other trip has times, the line's pace gives `time`."
        )
        seconds[unknown] = np.nan
    trip = calls.trip[hops]
    keys = np.array([line[trip], calls.stop[hops], calls.stop[hops + 1]])
    order = np.lexsort((seconds, *keys[::-1]))
    keys, seconds, weights = keys[:, order], seconds[order], runs[trip][order]
    starts = np.flatnonzero(np.diff(keys, prepend=-1).any(axis=0))
    trips = np.diff(np.append(0, np.cumsum(weights))[np.append(starts, len(weights))])
    lines, tail, head = keys[:, starts]
    distance = metres(lat[tail], lon[tail], lat[head], lon[head])
    return Rides(lines, tail, head, _paced(_medians(seconds, weights, starts), distance, lines), trips)


def _paced(time: Floats, distance: Floats, line: Offsets) -> Floats:
    """With each unknown time estimated from its line's seconds a metre, or else the whole feed's."""
    known = ~np.isnan(time + distance)
    seconds, length = (np.bincount(line, np.where(known, values, 0)) for values in (time, distance))
    with np.errstate(invalid="ignore", divide="ignore"):
        pace = np.where(length > 0, seconds / length, seconds.sum() / (length.sum() or np.nan))
    return np.where(np.isnan(time), distance * pace[line], time)


def _hop_seconds(calls: Calls, lat: Floats, lon: Floats) -> Floats:
    """From each call to the next. The time between two timed calls is shared out by length."""
    count, timed = len(calls.stop), ~np.isnan(calls.arrival)
    if count < 2:
        return np.zeros(0)
    places = np.arange(count)
    before = np.maximum.accumulate(np.where(timed, places, 0))[:-1]
    after = np.minimum.accumulate(np.where(timed, places, count - 1)[::-1])[::-1][1:]
    span = calls.arrival[after] - calls.departure[before]
    span[calls.trip[before] != calls.trip[after]] = np.nan
    # Some feeds start again at 00:00:00 instead of going on past 24:00:00.
    span[span < -_DAY / 2] += _DAY
    a, b = calls.stop[:-1], calls.stop[1:]
    share = 1 / (after - before)
    for length in (metres(lat[a], lon[a], lat[b], lon[b]), np.diff(calls.travelled)):
        total = np.bincount(before, np.where(length >= 0, length, np.nan), count)[before]
        usable: Mask = total > 0
        share[usable] = length[usable] / total[usable]
    seconds: Floats = span * share
    return seconds


def _medians(values: Floats, weights: Floats, starts: Offsets) -> Floats:
    """Of each group, with every value repeated by its weight. A group ascends, with its NaNs last."""
    reached = np.cumsum(np.where(np.isnan(values), 0, weights))
    bounds = np.append(0, reached)[np.append(starts, len(values))]
    base, total = bounds[:-1], np.diff(bounds)
    lower, upper = (
        values[np.minimum(np.searchsorted(reached, base + rank, side="right"), len(values) - 1)]
        for rank in ((total - 1) // 2, total // 2)
    )
    return np.where(total > 0, (lower + upper) / 2, np.nan)
