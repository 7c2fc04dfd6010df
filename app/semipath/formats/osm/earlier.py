"""What Semipath 0.1 made of the tags, frozen: `load` recognises the roads that it loaded by these values."""

import math

from semipath.formats.osm.tags import STOPS_CARS, Tags, is_for_motors, quantity, usual_speed

_ALLOWED = {"yes", "permissive", "designated", "destination", "delivery", "customers"}
_FORBIDDEN = {"no", "private", "agricultural", "forestry", "emergency", "military", "permit", "psv", "bus"}


def speed(tags: Tags, direction: str) -> float:
    posted = quantity("maxspeed", tags.get(f"maxspeed:{direction}") or tags.get("maxspeed", "none"))
    return posted if is_for_motors(tags) and 0 < posted < math.inf else usual_speed(tags)


def has_toll(tags: Tags, direction: str) -> bool:
    return tags.get("toll", "no") not in ("no", "false", "0")


def node_takes_toll(tags: Tags) -> bool:
    return False


def way_admits_motors(tags: Tags, direction: str) -> bool:
    return _admits_motors(tags, is_for_motors(tags))


def node_admits_motors(tags: Tags) -> bool:
    return "barrier" not in tags or _admits_motors(tags, tags["barrier"] not in STOPS_CARS)


def _admits_motors(tags: Tags, usually: bool) -> bool:
    for key in ("motorcar", "motor_vehicle", "vehicle", "access"):
        values = set(tags.get(key, "").replace(" ", "").split(";"))
        if values & _ALLOWED:
            return usually or key in ("motorcar", "motor_vehicle")
        if values & _FORBIDDEN:
            return False
    return usually
