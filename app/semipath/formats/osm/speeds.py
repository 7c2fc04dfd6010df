"""The limits that `maxspeed` names instead of stating, such as `DE:urban`, in km/h."""

import re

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


def named_speed(text: str) -> float | None:
    if not (found := _NAMED.fullmatch(text.strip().lower())):
        return None
    country, zone, name = found.groups()
    if zone:
        return int(zone) * (_MILE if country in ("gb", "uk") else 1) if country else None
    return _BY_COUNTRY.get(country, {}).get(name) or _USUAL.get(name)
