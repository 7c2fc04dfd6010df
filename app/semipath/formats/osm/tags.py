"""What OpenStreetMap's tags say about a road: who may use it, how fast, and within which limits."""

import math
import re
from collections.abc import Mapping, Sequence
from functools import lru_cache

WALKING_SPEED = 4.3

_MILE = 1.609344
_USUAL = {"urban": 50, "living_street": 20, "bicycle_road": 30, "walk": WALKING_SPEED}
_BRITISH = {
    "nsl_single": 60 * _MILE,
    "nsl_dual": 70 * _MILE,
    "nsl_restricted": 30 * _MILE,
    "motorway": 70 * _MILE,
}
# Outside towns, limits differ too much for a guess: where a country is not here, the road's class decides.
_BY_COUNTRY: dict[str, dict[str, float]] = {
    "at": {"rural": 100, "trunk": 100, "motorway": 130, "living_street": WALKING_SPEED},
    "be": {"motorway": 120},
    "be-bru": {"urban": 30, "rural": 70},
    "be-vlg": {"rural": 70},
    "by": {"urban": 60, "rural": 90, "motorway": 110},
    "ch": {"rural": 80, "trunk": 100, "motorway": 120},
    "cz": {"rural": 90, "motorway": 130},
    "de": {"rural": 100, "living_street": 7},
    "dk": {"rural": 80, "motorway": 130},
    "fr": {"rural": 80, "motorway": 130},
    "gb": {**_BRITISH, "urban": 30 * _MILE},
    "it": {"rural": 90, "trunk": 110, "motorway": 130},
    "nl": {"rural": 80, "trunk": 100},
    "no": {"rural": 80},
    "pl": {"rural": 90, "motorway": 140},
    "ro": {"rural": 90, "trunk": 100, "motorway": 130},
    "ru": {"urban": 60, "rural": 90, "motorway": 110},
    "ua": {"rural": 90, "motorway": 130},
    "uk": {**_BRITISH, "urban": 30 * _MILE},
    "za": {"urban": 60, "rural": 100},
}
_NAMED = re.compile(r"(?:([a-z]{2}(?:-\w+)?):)?(?:(?:zone:?)?(\d{1,3})|(\w+))")

Tags = Mapping[str, str]

# Usual speeds in km/h, from the highest class down.
_ROAD_SPEEDS = {
    "motorway": 110, "trunk": 80, "primary": 60, "secondary": 50, "tertiary": 40, "motorway_link": 60,
    "trunk_link": 50, "primary_link": 40, "secondary_link": 40, "tertiary_link": 30, "unclassified": 30,
    "residential": 30, "road": 30, "living_street": 10, "service": 15, "track": 15,
}  # fmt: skip
_OTHER_SPEEDS = {"busway": 30, "bus_guideway": 30, "cycleway": 15, "steps": 2}
_NOT_ROADS = {
    "abandoned", "construction", "demolished", "dismantled", "disused", "no", "planned", "proposed", "razed",
    "removed", "rest_area", "services",
}  # fmt: skip
# The kinds of traffic that a car belongs to, the narrowest first.
_CAR_MODES = ("motorcar", "motor_vehicle", "vehicle")
ACCESS_KEYS = (*_CAR_MODES, "access")
_ALLOWED = {
    "yes",
    "permissive",
    "designated",
    "destination",
    "delivery",
    "customers",
    "discouraged",
    "official",
}
_FORBIDDEN = {
    "no", "private", "agricultural", "forestry", "emergency", "military", "permit", "psv", "bus", "taxi", "hgv",
    "police", "restricted", "residents", "employees", "staff",
}  # fmt: skip
# Any other barrier is closed unless its access tags open it.
_LETS_CARS_PASS = {
    "arch", "border_control", "bump_gate", "cattle_grid", "checkpoint", "coupure", "entrance", "gate",
    "hampshire_gate", "height_restrictor", "kerb", "lift_gate", "no", "sally_port", "sliding_beam", "sliding_gate",
    "spikes", "swing_gate", "toll_booth",
}  # fmt: skip
# On these, a plain access=yes speaks of those whom they let through.
STOPS_CARS = {
    "block",
    "bollard",
    "bus_trap",
    "cycle_barrier",
    "jersey_barrier",
    "kissing_gate",
    "stile",
    "turnstile",
}
_ONE_WAY = {
    **dict.fromkeys(("yes", "true", "1"), ("forward",)),
    **dict.fromkeys(("-1", "reverse"), ("backward",)),
}
_BOTH_WAYS = ("forward", "backward")
_ZONE_KEYS = ("maxspeed:type", "source:maxspeed", "zone:maxspeed", "zone:traffic")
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


def named_speed(text: str) -> float | None:
    if not (found := _NAMED.fullmatch(text.strip().lower())):
        return None
    country, zone, name = found.groups()
    if zone:
        return int(zone) * (_MILE if country in ("gb", "uk") else 1) if country else None
    return _BY_COUNTRY.get(country, {}).get(name) or _USUAL.get(name)


def is_road(tags: Tags) -> bool:
    return tags.get("highway", "no") not in _NOT_ROADS


def main_class(highway: str | Sequence[str]) -> str:
    """The highest, where an edge was merged from ways of several classes."""
    classes = [highway] if isinstance(highway, str) else sorted(map(str, highway))
    return next((name for name in _ROAD_SPEEDS if name in classes), classes[0])


def is_for_motors(tags: Tags) -> bool:
    return tags["highway"] in _ROAD_SPEEDS


def directions(tags: Tags) -> tuple[str, ...]:
    """Those of the traffic in general, and any other that cars may take."""
    general = _allowed_by(tags, tags.get("oneway", ""))
    return tuple(side for side in _BOTH_WAYS if side in general or way_admits_motors(tags, side))


def _allowed_by(tags: Tags, oneway: str) -> tuple[str, ...]:
    implied = tags.get("junction") in ("roundabout", "circular") or tags["highway"] == "motorway"
    return _ONE_WAY.get(oneway.lower(), ("forward",) if implied and not oneway else _BOTH_WAYS)


def _for_cars(tags: Tags, key: str, direction: str) -> str | None:
    """The narrowest of `toll:motorcar:forward`, `toll:motorcar`, … `toll:forward` and `toll`."""
    return next(filter(None, map(tags.get, _keys_for_cars(key, direction))), None)


@lru_cache
def _keys_for_cars(key: str, direction: str) -> list[str]:
    stems = [*(f"{key}:{mode}" for mode in _CAR_MODES), key]
    return [name for stem in stems for name in (f"{stem}:{direction}", stem)]


def usual_speed(tags: Tags) -> float:
    return _ROAD_SPEEDS.get(tags["highway"]) or _OTHER_SPEEDS.get(tags["highway"], WALKING_SPEED)


def speed(tags: Tags, direction: str) -> float:
    """In km/h: the posted limit on a road, else the class's usual speed as far as its zone allows that."""
    if not is_for_motors(tags):
        return usual_speed(tags)
    text = _for_cars(tags, "maxspeed", direction) or "none"
    if 0 < (posted := quantity("maxspeed", text)) < math.inf:
        return posted
    zones = (named_speed(tags[key]) for key in _ZONE_KEYS if key in tags)
    return named_speed(text) or min([usual_speed(tags), *filter(None, zones)])


def has_toll(tags: Tags, direction: str) -> bool:
    return (_for_cars(tags, "toll", direction) or "no") not in ("no", "false", "0")


def node_takes_toll(tags: Tags) -> bool:
    return tags.get("barrier") == "toll_booth" and has_toll({"toll": "yes", **tags}, "")


def _access(tags: Tags, keys: Sequence[str]) -> tuple[str, bool] | None:
    """The first of these tags that decides, and whether it admits."""
    for key in keys:
        if key in tags:
            values = set(tags[key].replace(" ", "").split(";"))
            if values & _ALLOWED or values & _FORBIDDEN:
                return key, bool(values & _ALLOWED)
    return None


@lru_cache
def _access_keys(direction: str) -> list[str]:
    return [name for key in ACCESS_KEYS for name in (f"{key}:{direction}", key)]


def way_admits_motors(tags: Tags, direction: str = "forward") -> bool:
    if tags.get("impassable") == "yes" or tags.get("smoothness") == "impassable":
        return False
    usually = is_for_motors(tags) and tags.get("service") != "emergency_access"
    key, admits = _access(tags, _access_keys(direction)) or ("access", True)
    # A footway with access=yes is open to all who may use a footway.
    if not admits or (key.startswith("access") and not usually):
        return False
    if key.endswith(direction) and not key.startswith("access"):
        return True
    oneway = _for_cars(tags, "oneway", "") or ""
    # A reversible road runs either way at some hour, and the graph knows no hours.
    return oneway != "reversible" and direction in _allowed_by(tags, oneway)


def node_admits_motors(tags: Tags) -> bool:
    barrier = tags.get("barrier")
    # The access tags of a crossing, a car park or a door are not about the road.
    if barrier is None and any(
        key in tags for key in ("highway", "railway", "crossing", "amenity", "entrance")
    ):
        return True
    if decided := _access(tags, ACCESS_KEYS):
        return decided[1] and not (barrier in STOPS_CARS and decided[0] in ("vehicle", "access"))
    closed = tags.get("locked") == "yes" or (barrier == "kerb" and tags.get("kerb") == "raised")
    return barrier is None or (barrier in _LETS_CARS_PASS and not closed)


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
