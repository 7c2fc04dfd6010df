"""Which trips run, how often and by what mode, and the median time of each line's rides between stops."""

import datetime
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Floats, Mask, Offsets
from semipath.errors import FileError
from semipath.formats.geography import metres
from semipath.formats.gtfs.feed import Feed, Records
from semipath.formats.notices import notify
from semipath.formats.options import option
from semipath.formats.table import mask

_WEEKDAYS = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_ADDED, _REMOVED = 1, 2
_MODES = {
    0: "TRAM", 1: "METRO", 2: "RAIL", 3: "BUS", 4: "FERRY", 5: "CABLE_TRAM", 6: "AERIAL_LIFT", 7: "FUNICULAR",
    11: "TROLLEYBUS", 12: "MONORAIL", 405: "MONORAIL", 1701: "CABLE_TRAM",
}  # fmt: skip
# The extended route types, by their hundreds.
_FAMILIES = {
    1: "RAIL", 2: "COACH", 3: "RAIL", 4: "METRO", 5: "METRO", 6: "METRO", 7: "BUS", 8: "TROLLEYBUS",
    9: "TRAM", 10: "FERRY", 11: "AIR", 12: "FERRY", 13: "AERIAL_LIFT", 14: "FUNICULAR",
    15: "TAXI", 16: "OTHER", 17: "OTHER",
}  # fmt: skip

_DAY = 86_400


def modes(routes: Records) -> list[str]:
    routes.require("route_type")
    codes = routes.numbers("route_type").astype(int).tolist()
    named = [_MODES.get(code) or _FAMILIES.get(code // 100) for code in codes]
    if None in named:
        code = codes[named.index(None)]
        notify(
            f"{routes.table.name} has the route_type {code}, which GTFS does not define. Its type is OTHER."
        )
    return [mode or "OTHER" for mode in named]


def runs(feed: Feed, trips: Records, date: datetime.date | None) -> Floats:
    """How many vehicles each trip stands for: 1, or its departures in frequencies.txt, or 0 off its days."""
    periods = feed.records("frequencies", "trip_id", "start_time", "end_time", "headway_secs")
    periods.require("trip_id", "start_time", "end_time", "headway_secs")
    span = periods.seconds("end_time") - periods.seconds("start_time")
    # A period that ends before it starts runs through midnight.
    span = np.where(span < 0, span % 86_400, span)
    departures = np.maximum(1, np.ceil(span / periods.numbers("headway_secs", least=1)))
    counts = np.bincount(periods.rows_in("trip_id", trips, "trip_id"), departures, len(trips))
    counts = np.maximum(counts, 1)
    return (counts if date is None else counts * _running(feed, trips, date)).astype(np.float64)


def _running(feed: Feed, trips: Records, date: datetime.date) -> Mask:
    day = date.toordinal()
    weeks = feed.records("calendar", "service_id", "start_date", "end_date", *_WEEKDAYS)
    weeks.require("service_id", "start_date", "end_date")
    first, last = weeks.days("start_date"), weeks.days("end_date")
    usual = (first <= day) & (day <= last) & (weeks.numbers(_WEEKDAYS[date.weekday()], most=1) == 1)
    changes = feed.records("calendar_dates", "service_id", "date", "exception_type")
    changes.require("service_id", "date", "exception_type")
    days, change = changes.days("date"), changes.numbers("exception_type", _ADDED, _REMOVED)

    def among(records: Records, rows: Mask) -> Mask:
        return mask(pc.is_in(trips.texts("service_id"), records.texts("service_id").filter(pa.array(rows))))

    trips.require("service_id")
    running = among(weeks, usual) & ~among(changes, (days == day) & (change == _REMOVED))
    running |= among(changes, (days == day) & (change == _ADDED))
    if not running.any():
        known = [datetime.date.fromordinal(int(each)) for each in (*first, *last, *days[change == _ADDED])]
        covered = f"its calendar goes from {min(known)} to {max(known)}" if known else "it has no calendar"
        raise FileError(
            f"No trip of {feed.name} runs on {date}; {covered}. Change or leave out {option('date')}."
        )
    return running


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
