"""A feed's rides and walks, as one graph."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Floats, Offsets
from semipath.control import Control
from semipath.formats.assembly import Edges, FileGraph
from semipath.formats.geography import metres
from semipath.formats.gtfs.feed import Feed, Records, Stops
from semipath.formats.gtfs.rides import median_rides, modes, read_calls, runs
from semipath.formats.gtfs.walks import walks
from semipath.formats.opening import Directory
from semipath.formats.options import Options
from semipath.formats.table import number_column
from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot

_WALK_RADIUS = 150.0


def read_gtfs(folder: Directory, options: Options, control: Control) -> FileGraph:
    feed = Feed(folder, options.encoding, control)
    places = feed.records("stops", key="stop_id")
    routes = feed.records("routes", "route_type", key="route_id")
    trips = feed.records("trips", "route_id", key="trip_id")
    trips.require("route_id")
    lines, line_of_route = _lines(routes)
    line_of_trip = line_of_route[trips.rows_in("route_id", routes, "route_id")]
    vehicles = runs(feed, trips, options.date)
    times = feed.records("stop_times", "trip_id", "stop_sequence")
    control.progress("Taking median times", 0, None)
    calls = read_calls(times, trips, places, vehicles)
    stops = Stops.read(places, calls.stop)
    rides = median_rides(times, calls, line_of_trip, vehicles, stops.lat, stops.lon)
    radius = _WALK_RADIUS if options.walk_radius is None else options.walk_radius
    walk_tail, walk_head, walk_time, unguarded_time = walks(
        stops, feed.records("transfers", "transfer_type"), radius, control.limits
    )
    # Walks are one more line, with no name.
    line = np.append(rides.line, np.full(len(walk_tail), len(lines)))
    types = pa.array([mode for mode, _ in lines] + ["WALK"]).take(line).dictionary_encode()
    tail, head = np.append(rides.tail, walk_tail), np.append(rides.head, walk_head)
    distance = metres(stops.lat[tail], stops.lon[tail], stops.lat[head], stops.lon[head])
    properties = {
        "time": number_column(np.append(rides.time, walk_time).round(1)),
        "distance": _whole_numbers(distance),
        "line": Column.from_values([name for _, name in lines] + [None]).take(line),
        "trips": _whole_numbers(np.append(rides.trips, np.full(len(walk_tail), np.nan))),
    }

    def as_earlier() -> Edges:
        ids, time = places.texts("stop_id"), number_column(np.append(rides.time, unguarded_time).round(1))
        return Edges(
            feed.name, ids.take(tail), ids.take(head), types.dictionary_decode(), properties | {"time": time}
        )

    differs = not np.array_equal(walk_time, unguarded_time)
    return FileGraph(_snapshot(stops, tail, head, types, properties), as_earlier if differs else None)


def _lines(routes: Records) -> tuple[list[tuple[str, str]], Offsets]:
    """Each line's mode and name. Routes of one mode, name and agency are one line, as riders see them."""
    names = pc.coalesce(
        *(routes.texts(field) for field in ("route_short_name", "route_long_name", "route_id"))
    )
    identities = list(
        zip(modes(routes), names.to_pylist(), routes.texts("agency_id").to_pylist(), strict=True)
    )
    numbers = {identity: number for number, identity in enumerate(dict.fromkeys(identities))}
    return [identity[:2] for identity in numbers], np.array([numbers[each] for each in identities], np.int64)


def _whole_numbers(numbers: Floats) -> Column:
    return Column.from_arrow(pa.array(numbers.round(), from_pandas=True).cast(pa.int64()))


def _snapshot(
    stops: Stops, tail: Offsets, head: Offsets, types: pa.Array, properties: dict[str, Column]
) -> Snapshot:
    is_node = stops.boardable | stops.station
    rows, node = np.flatnonzero(is_node), np.cumsum(is_node) - 1
    columns = {
        "name": Column.from_arrow(stops.records.texts("stop_name")),
        "lat": number_column(stops.lat),
        "lon": number_column(stops.lon),
        "station": Column.from_arrow(stops.records.texts("parent_station")),
    }
    labels = {"Stop": stops.boardable[rows], "Station": stops.station[rows]}
    return Snapshot.build(
        Column.from_arrow(stops.records.texts("stop_id")).take(rows),
        node[tail],
        node[head],
        types.indices.to_numpy(),
        types.dictionary.to_pylist(),
        properties,
        {name: column.take(rows) for name, column in columns.items() if column.parts},
        {label: having for label, having in labels.items() if having.any()},
    )
