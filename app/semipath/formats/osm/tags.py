"""What OpenStreetMap's tags say about a road: its directions, its speed, and who and what may pass."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

Tags = Mapping[str, str]

# Usual speeds in km/h, from the highest class down.
_ROAD_SPEEDS = {
    "motorway": 110, "trunk": 80, "primary": 60, "secondary": 50, "tertiary": 40, "motorway_link": 60,
    "trunk_link": 50, "primary_link": 40, "secondary_link": 40, "tertiary_link": 30, "unclassified": 30,
    "residential": 30, "road": 30, "living_street": 10, "service": 15, "track": 15,
}  # fmt: skip
_OTHER_SPEEDS = {"busway": 30, "bus_guideway": 30, "cycleway": 15, "steps": 2}
_WALKING_SPEED = 4.3
_NOT_ROADS = {
    "abandoned", "construction", "demolished", "dismantled", "disused", "no", "planned", "proposed", "razed",
    "removed", "rest_area", "services",
}  # fmt: skip
_ACCESS_KEYS = ("motorcar", "motor_vehicle", "vehicle", "access")
_ALLOWED = {"yes", "permissive", "designated", "destination", "delivery", "customers"}
_FORBIDDEN = {"no", "private", "agricultural", "forestry", "emergency", "military", "permit", "psv", "bus"}
_BARRIERS = {
    "block",
    "bollard",
    "bus_trap",
    "cycle_barrier",
    "jersey_barrier",
    "kissing_gate",
    "stile",
    "turnstile",
}
_UNLIMITED = {"none", "default", "no", "no_sign", "unsigned", "no_indications"}

_NUMBER = r"(\d+(?:[.,]\d+)?)"
_QUANTITY = re.compile(rf"{_NUMBER}\s*([a-z/]*)\.?")
_FEET_AND_INCHES = re.compile(
    rf"{_NUMBER}\s*(?:['\u2032\u2019]|ft|feet)\s*(?:{_NUMBER}\s*(?:[\"\u2033\u201d]|''|in)?)?"
)
_POUND = 0.00045359237
_UNITS = {
    "maxheight": {"": 1, "m": 1, "meter": 1, "meters": 1, "metre": 1, "metres": 1, "cm": 0.01},
    "maxweight": {
        "": 1, "t": 1, "ton": 1, "tons": 1, "tonne": 1, "tonnes": 1, "kg": 0.001, "lb": _POUND, "lbs": _POUND,
        "st": 2000 * _POUND, "lt": 2240 * _POUND,
    },
    "maxspeed": {"": 1, "km/h": 1, "kmh": 1, "kph": 1, "mph": 1.609344, "knots": 1.852},
}  # fmt: skip


def is_road(tags: Tags) -> bool:
    return tags.get("highway", "no") not in _NOT_ROADS


def main_class(highway: str | Sequence[str]) -> str:
    """The highest, where an edge was merged from ways of several classes."""
    classes = [highway] if isinstance(highway, str) else sorted(map(str, highway))
    return next((name for name in _ROAD_SPEEDS if name in classes), classes[0])


def directions(tags: Tags) -> tuple[str, ...]:
    oneway = tags.get("oneway", "").lower()
    if oneway in ("-1", "reverse"):
        return ("backward",)
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    return (
        ("forward",)
        if oneway in ("yes", "true", "1") or (implied and not oneway)
        else ("forward", "backward")
    )


def speed(tags: Tags, direction: str) -> float:
    """In km/h: the posted limit on a road, else the class's usual speed."""
    highway = tags["highway"]
    if highway not in _ROAD_SPEEDS:
        return _OTHER_SPEEDS.get(highway, _WALKING_SPEED)
    posted = quantity("maxspeed", tags.get(f"maxspeed:{direction}") or tags.get("maxspeed", "none"))
    return posted if 0 < posted < math.inf else _ROAD_SPEEDS[highway]


def has_toll(tags: Tags) -> bool:
    return tags.get("toll", "no") not in ("no", "false", "0")


def admits_motors(tags: Tags, usually: bool) -> bool:
    """By the most specific access tag that decides."""
    for key in _ACCESS_KEYS:
        values = set(tags.get(key, "").replace(" ", "").split(";"))
        if values & _ALLOWED:
            # A footway with access=yes is open to all who may use a footway.
            return usually or key in ("motorcar", "motor_vehicle")
        if values & _FORBIDDEN:
            return False
    return usually


def way_admits_motors(tags: Tags) -> bool:
    return admits_motors(tags, tags["highway"] in _ROAD_SPEEDS)


def node_admits_motors(tags: Tags) -> bool:
    return "barrier" not in tags or admits_motors(tags, tags["barrier"] not in _BARRIERS)


def limit(tags: Tags, key: str, direction: str = "forward") -> float:
    """`maxheight` in metres or `maxweight` in tonnes: infinity if there is none, NaN if it is unknown."""
    posted = quantity(key, tags.get(f"{key}:{direction}") or tags.get(key, "none"))
    physical = quantity(key, tags.get(f"{key}:physical", "none"))
    return physical if physical < posted or (math.isnan(posted) and physical < math.inf) else posted


@lru_cache(maxsize=4096)
def quantity(key: str, text: str) -> float:
    """The least of the values that `text` lists."""
    values = [_single_quantity(key, part.strip()) for part in re.split("[;|]", text.lower())]
    return math.nan if any(map(math.isnan, values)) else min(values)


def _single_quantity(key: str, text: str) -> float:
    if text in _UNLIMITED:
        return math.inf
    if key == "maxheight" and (found := _FEET_AND_INCHES.fullmatch(text)):
        return round(0.3048 * _decimal(found[1]) + 0.0254 * _decimal(found[2] or "0"), 4)
    if (found := _QUANTITY.fullmatch(text)) and found[2] in _UNITS[key]:
        # 7,500 lbs are thousands, and 3,5 t are decimals.
        digits = re.sub(r",(?=\d{3}$)", "", found[1]) if found[2] in ("lb", "lbs", "kg") else found[1]
        return round(_decimal(digits) * _UNITS[key][found[2]], 4)
    return math.nan


def _decimal(text: str) -> float:
    return float(text.replace(",", "."))
