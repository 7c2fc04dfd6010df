"""A feed's rides and walks, computed row by row with the standard library."""

import csv
import io
import itertools
import math
import statistics
import zipfile
from collections import defaultdict

MODES = {
    "0": "TRAM",
    "1": "METRO",
    "2": "RAIL",
    "3": "BUS",
    "6": "AERIAL_LIFT",
    "800": "TROLLEYBUS",
    "900": "TRAM",
}


def rows(path, name):
    with zipfile.ZipFile(path) as archive:
        for member in archive.namelist():
            if member.split("/")[-1] == f"{name}.txt":
                yield from csv.DictReader(io.StringIO(archive.read(member).decode("utf-8-sig")))


def clock(text):
    return sum(int(part) * unit for part, unit in zip(text.split(":"), (3600, 60, 1), strict=True))


def places(path):
    return {
        row["stop_id"]: on_sphere(float(row["stop_lat"]), float(row["stop_lon"]))
        for row in rows(path, "stops")
    }


def on_sphere(lat, lon):
    lat, lon = math.radians(lat), math.radians(lon)
    return math.cos(lat) * math.cos(lon), math.cos(lat) * math.sin(lon), math.sin(lat)


def apart(one, other):
    return 2 * 6_371_008.8 * math.asin(math.dist(one, other) / 2)


def services(path, date):
    day, weekday = date.strftime("%Y%m%d"), date.strftime("%A").lower()
    running = {
        row["service_id"]
        for row in rows(path, "calendar")
        if row["start_date"] <= day <= row["end_date"] and row[weekday] == "1"
    }
    for row in rows(path, "calendar_dates"):
        if row["date"] == day:
            (running.add if row["exception_type"] == "1" else running.discard)(row["service_id"])
    return running


def rides(path, date):
    """For each (from, to, mode, line): the median of each agency that runs it, None where it has no times."""
    where, routes = places(path), {row["route_id"]: row for row in rows(path, "routes")}
    running = date and services(path, date)
    trips = {
        row["trip_id"]: routes[row["route_id"]]
        for row in rows(path, "trips")
        if not date or row["service_id"] in running
    }
    repeats, calls, samples = defaultdict(int), defaultdict(list), defaultdict(list)
    for row in rows(path, "frequencies"):
        repeats[row["trip_id"]] += (
            len(range(clock(row["start_time"]), clock(row["end_time"]), int(row["headway_secs"]))) or 1
        )
    for row in rows(path, "stop_times"):
        if row["trip_id"] in trips:
            calls[row["trip_id"]].append(row)
    for trip, stops in calls.items():
        route = trips[trip]
        line = (
            MODES[route["route_type"]],
            route["route_short_name"].strip() or route["route_long_name"].strip(),
        )
        for a, b, seconds in hops(sorted(stops, key=lambda row: int(row["stop_sequence"])), where):
            if a != b:
                samples[a, b, *line, route.get("agency_id")] += (
                    [] if seconds is None else [seconds] * (repeats[trip] or 1)
                )
    medians = defaultdict(list)
    for key, seconds in samples.items():
        medians[key[:4]].append(statistics.median(seconds) if seconds else None)
    return medians


def hops(calls, where):
    pairs = [(a["stop_id"], b["stop_id"]) for a, b in itertools.pairwise(calls)]
    seconds = [None] * len(pairs)
    timed = [index for index, call in enumerate(calls) if call["arrival_time"].strip()]
    for start, end in itertools.pairwise(timed):
        span = (clock(calls[end]["arrival_time"]) - clock(calls[start]["departure_time"])) % 86_400
        lengths = [apart(where[a], where[b]) for a, b in pairs[start:end]]
        seconds[start:end] = [
            span * length / sum(lengths) if sum(lengths) else span / len(lengths) for length in lengths
        ]
    return [(*pair, time) for pair, time in zip(pairs, seconds, strict=True)]


def walks(path):
    where, stops = places(path), [row for row in rows(path, "stops") if row.get("location_type") != "1"]
    families, seconds = defaultdict(list), {}
    for row in stops:
        if row.get("parent_station"):
            families[row["parent_station"]].append(row["stop_id"])
    ids = [row["stop_id"] for row in stops]
    near = [(a, b) for a, b in itertools.combinations(ids, 2) if math.dist(where[a], where[b]) < 3e-5]
    related = [
        pair
        for station, members in families.items()
        for pair in itertools.combinations([station, *members], 2)
    ]
    for a, b in [pair for pair in near if apart(where[pair[0]], where[pair[1]]) <= 150] + related:
        seconds[a, b] = seconds[b, a] = round(60 + apart(where[a], where[b]) / 1.2)
    for row in rows(path, "transfers"):
        for a, b in itertools.product(families[row["from_stop_id"]], families[row["to_stop_id"]]):
            if a != b:
                seconds[a, b] = int(row["min_transfer_time"])
                if (station := row["from_stop_id"]) == row["to_stop_id"]:
                    seconds[a, station] = max(seconds[a, station], seconds[a, b] - seconds[station, b])
    return seconds
