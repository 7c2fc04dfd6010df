"""A made-up city, the same on every machine: three metro lines, two trams, fourteen buses, and walks."""

import itertools
import math
import random
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np

from semipath.formats.geography import EARTH_RADIUS, walking_seconds
from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot

# Between these two stops the three best routes are short enough for Neo4j Browser to show.
FIRST_REQUEST: dict[str, Any] = {
    "source": {"where": {"name": "Central Station"}},
    "target": {"where": {"name": "Maple Gardens"}},
    "pattern": "(METRO|TRAM|BUS|WALK)+",
    "mode": "acyclic",
    "semiring": {"name": "top_k", "k": 3},
    "weight": "time",
    "paths": True,
}

Point = complex
"""Metres east of the centre, and metres north as the imaginary part."""


@dataclass(frozen=True)
class _Vehicle:
    spacing: float
    speed: float
    dwell: float
    least_open: float


_MODES = {
    "METRO": _Vehicle(800, 13, 25, 0.97),
    "TRAM": _Vehicle(560, 7, 20, 0.94),
    "BUS": _Vehicle(480, 5, 20, 0.88),
}
_CENTRE_LAT, _CENTRE_LON = 46.5, 2.5
_SHARED_STOP_METRES = 260
_WALK_METRES = 330

# Each line's waypoints, in kilometres. A line that ends where it starts is a ring.
_LINES: dict[tuple[str, str], list[Point]] = {
    ("METRO", "M1"): [-7 - 2.6j, -4.4 - 1.2j, -1.6 - 0.3j, 0, 2 + 0.5j, 4.3 + 0.4j, 6.4 + 1.3j],
    ("METRO", "M2"): [-1.4 + 5.2j, -0.9 + 2.8j, 0, 0.5 - 1.6j, 0.4 - 3.2j, 1.5 - 5j],
    ("METRO", "M3"): [-4.6 + 3.4j, -2.6 + 1.5j, -1.6 - 0.3j, 0.5 - 1.6j, 2 + 0.5j, 2.7 + 2.4j, 4.2 + 4.2j],
    ("TRAM", "T1"): [3.3, 2.4 + 2j, 2.8j, -2.4 + 2j, -3.4, -2.3 - 2.1j, -2.9j, 2.4 - 2j, 3.3],
    ("TRAM", "T2"): [-3.6 - 4.2j, -2.3 - 2.1j, -0.7 - 0.7j, 0.5 + 0.8j, 2.4 + 2j, 4 + 2.5j, 5.8 + 3.2j],
    ("BUS", "11"): [-6.2 + 1.4j, -4.4 + 0.7j, -2.4 + 0.7j, -0.6 + 0.9j, 0.5 + 0.8j],
    ("BUS", "12"): [0.5 + 0.8j, 0.8 + 2.2j, 1.3 + 3.7j, 1.1 + 5.3j],
    ("BUS", "14"): [-0.7 - 0.7j, 1.2 - 0.6j, 3 - 1.1j, 4.8 - 1.4j, 6.2 - 2.4j],
    ("BUS", "17"): [-0.7 - 0.7j, -0.9 - 2.2j, -1.4 - 3.7j, -1.1 - 5.2j],
    ("BUS", "21"): [-0.6 + 0.9j, -1.7 + 2.2j, -2.6 + 3.6j, -3.2 + 5j],
    ("BUS", "23"): [1.2 - 0.6j, 1.9 - 2.2j, 3.1 - 3.3j, 4.3 - 4.5j],
    ("BUS", "26"): [-0.7 - 0.7j, -2.6 - 1.3j, -4.1 - 2.5j, -5.5 - 3.8j],
    ("BUS", "31"): [-4.4 - 1.2j, -4.9 + 0.8j, -4.1 + 2.7j, -2.6 + 3.7j, -1.1 + 4.2j],
    ("BUS", "32"): [-1.1 + 4.2j, 1.3 + 4.1j, 3.3 + 3.4j, 4.6 + 1.9j, 4.8 + 0.5j],
    ("BUS", "33"): [4.8 + 0.5j, 4.7 - 1.4j, 3.4 - 3.2j, 2 - 3.9j, 0.8 - 4.1j],
    ("BUS", "34"): [0.8 - 4.1j, -1.4 - 4j, -3.2 - 3.4j, -4.1 - 2.5j, -4.4 - 1.2j],
    ("BUS", "38"): [-2.4 + 0.7j, -1.2 + 1.8j, 0.8 + 1.8j, 2.2 + 1.1j, 3.6 + 1.3j, 4.6 + 1.9j],
    ("BUS", "42"): [-7 - 2.6j, -6.4 - 0.9j, -6.2 + 1.4j, -4.6 + 3.4j],
    ("BUS", "45"): [6.2 - 2.4j, 6.1 - 0.5j, 6.4 + 1.3j, 5.8 + 3.2j, 4.2 + 4.2j],
}
_LANDMARKS: dict[str, Point] = {
    "Central Station": 0,
    "Airport": -7 - 2.6j,
    "University": 4.2 + 4.2j,
    "Harbour": 1.5 - 5j,
    "Stadium": 6.4 + 1.3j,
    "Observatory": -1.4 + 5.2j,
    "Botanic Garden": -4.6 + 3.4j,
    "Opera": 2 + 0.5j,
    "Old Town": -1.6 - 0.3j,
    "City Hall": 0.5 - 1.6j,
}
_FIRST_WORDS = """Alder Amber Ash Beacon Birch Bramble Cedar Chapel Cherry Clover Copper Elm Falcon Fern
Foundry Hazel Heron Holly Juniper Lantern Lark Laurel Linden Maple Meadow Mill Orchard Otter Poplar Quarry
Rose Rowan Saffron Silver Swan Willow"""
_SECOND_WORDS = "Bridge Cross Gardens Gate Green Hill Lane Market Park Road Square Street"


def sample_city() -> Snapshot:
    """Stops with `name`, `lat` and `lon`; links both ways with `time`, `distance`, `line` and `open`."""
    # Only `random()` is drawn, as Python keeps no other method's sequence the same between releases.
    chance = random.Random(7)
    stops: list[tuple[str, Point]] = []
    links: list[tuple[int, int, str, str | None]] = []
    for (mode, line), waypoints in _LINES.items():
        places = _places(waypoints, _MODES[mode].spacing, chance)
        route = [_stop_at(place, mode, stops) for place in places]
        links += [(a, b, mode, line) for a, b in itertools.pairwise(route) if a != b]
    points = np.array([point for _, point in stops])
    links += [(a, b, "WALK", None) for a, b in _walks(stops)]
    values = [_values(mode, abs(points[a] - points[b]), chance) for a, b, mode, _ in links]
    first, second, modes, lines = zip(*links, strict=True)
    types = [*_MODES, "WALK"]
    columns = dict(zip(("time", "distance", "open"), zip(*values, strict=True), strict=True), line=lines)
    lat = _CENTRE_LAT + np.degrees(points.imag / EARTH_RADIUS)
    lon = _CENTRE_LON + np.degrees(points.real / EARTH_RADIUS) / math.cos(math.radians(_CENTRE_LAT))
    properties = {"name": _names(points, chance), "lat": lat.round(6).tolist(), "lon": lon.round(6).tolist()}
    return Snapshot.build(
        Column.from_values([str(number + 1) for number in range(len(stops))]),
        np.array(first + second),
        np.array(second + first),
        np.array([types.index(mode) for mode in modes * 2]),
        types,
        {name: Column.from_values(column * 2) for name, column in columns.items()},
        {name: Column.from_values(column) for name, column in properties.items()},
        {"Stop": np.ones(len(stops), np.bool_)},
    )


def _places(waypoints: list[Point], spacing: float, chance: random.Random) -> Iterator[Point]:
    """Stops along a Catmull-Rom curve, one at each waypoint."""
    points = [1000 * point for point in waypoints]
    ring = points[0] == points[-1]
    padded = [points[-2], *points, points[1]] if ring else [points[0], *points, points[-1]]
    for before, start, end, after in zip(padded, padded[1:], padded[2:], padded[3:], strict=False):
        yield start
        count = max(1, round(abs(end - start) / spacing))
        for t in (step / count for step in range(1, count)):
            bend = (1 - t) * ((end - before) / 2 - (end - start)) - t * ((after - start) / 2 - (end - start))
            jitter = complex(chance.random() - 0.5, chance.random() - 0.5) * spacing / 7
            yield start + t * (end - start) + t * (1 - t) * bend + jitter
    yield points[-1]


def _stop_at(place: Point, mode: str, stops: list[tuple[str, Point]]) -> int:
    """Lines of one mode share a stop where they meet. Another mode stops across the street."""
    place += {"METRO": 0, "TRAM": 90 + 70j, "BUS": -80 + 90j}[mode]
    for number, (stop_mode, point) in enumerate(stops):
        if stop_mode == mode and abs(point - place) < _SHARED_STOP_METRES:
            return number
    stops.append((mode, place))
    return len(stops) - 1


def _walks(stops: list[tuple[str, Point]]) -> Iterator[tuple[int, int]]:
    for (a, (mode, point)), (b, (other_mode, other)) in itertools.combinations(enumerate(stops), 2):
        if mode != other_mode and abs(point - other) < _WALK_METRES:
            yield a, b


def _values(mode: str, distance: float, chance: random.Random) -> tuple[int, int, float]:
    if mode == "WALK":
        return int(walking_seconds(np.array(distance))), round(distance), 0.999
    vehicle = _MODES[mode]
    time = vehicle.dwell + distance / vehicle.speed * (0.9 + 0.25 * chance.random())
    return (
        round(time),
        round(distance),
        round(1 - (1 - vehicle.least_open) * (0.1 + 0.9 * chance.random()), 3),
    )


def _names(points: np.ndarray, chance: random.Random) -> list[str]:
    pairs = itertools.product(_FIRST_WORDS.split(), _SECOND_WORDS.split())
    names = sorted(map(" ".join, pairs), key=lambda _: chance.random())[: len(points)]
    for name, place in _LANDMARKS.items():
        names[int(np.abs(points - 1000 * place).argmin())] = name
    return names
