"""Cypher's points: flat or on the earth, in two dimensions or three."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from semipath.language.expressions.kinds import EARTH_METRES, Failure

# Each system's name, its dimensions and whether it is on the earth.
SYSTEMS = {
    7203: ("cartesian", 2, False),
    9157: ("cartesian-3d", 3, False),
    4326: ("wgs-84", 2, True),
    4979: ("wgs-84-3d", 3, True),
}


@dataclass(frozen=True, slots=True)
class Point:
    """On the earth, longitude comes first."""

    srid: int
    coordinates: tuple[float, ...]


def point_of(given: Mapping[str, Any]) -> Point | None:
    if any(value is None for value in given.values()):
        return None
    fields = {name.lower(): value for name, value in given.items()}
    is_flat = "x" in fields and "y" in fields
    names = ["x", "y"] if is_flat else ["longitude", "latitude"]
    names += [name for name in ("z", "height") if name in fields][:1]
    if any(type(fields.get(name)) not in (int, float) or not math.isfinite(fields[name]) for name in names):
        raise Failure("a point needs finite numbers. Give it x and y, or latitude and longitude")
    is_named = "srid" in fields or "crs" in fields
    for srid, (name, dimensions, on_earth) in SYSTEMS.items():
        is_meant = fields.get("srid") == srid or str(fields.get("crs")).lower() == name
        if dimensions == len(names) and (
            is_meant and (on_earth or is_flat) if is_named else on_earth != is_flat
        ):
            x, y, *z = (float(fields[name]) for name in names)
            if on_earth and abs(y) > 90:
                raise Failure(f"there is no latitude {y}. Use one from -90 to 90")
            if on_earth and abs(x) > 180:
                x = 180 - (180 - x) % 360 if x > 0 else (x + 180) % 360 - 180
            return Point(srid, (x, y, *z))
    raise Failure("the point's coordinates do not fit its crs or srid. Leave that out")


def distance(first: Any, second: Any) -> float | None:
    """Metres on the earth. None unless both are points of one system."""
    if not (type(first) is Point and type(second) is Point and first.srid == second.srid):
        return None
    one, other = first.coordinates, second.coordinates
    if not SYSTEMS[first.srid][2]:
        return math.sqrt(sum((a - b) * (a - b) for a, b in zip(one, other, strict=True)))
    south, north = math.radians(one[1]), math.radians(other[1])
    up, across = math.sin((north - south) / 2), math.sin((math.radians(other[0]) - math.radians(one[0])) / 2)
    haversine = min(1.0, up * up + math.cos(south) * math.cos(north) * (across * across))
    angle = 2 * math.atan2(math.sqrt(haversine), math.sqrt(1 - haversine))
    if len(one) == 2:
        return EARTH_METRES * angle
    along, rise = (EARTH_METRES + (one[2] + other[2]) / 2) * angle, one[2] - other[2]
    return math.sqrt(along * along + rise * rise)
