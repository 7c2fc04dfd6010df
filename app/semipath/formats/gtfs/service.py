"""Which trips run, how often, and by what mode."""

import datetime

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Floats, Mask
from semipath.errors import FileError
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
