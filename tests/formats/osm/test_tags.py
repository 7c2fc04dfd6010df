import math

import pytest

from semipath.formats.osm import tags


@pytest.mark.parametrize(
    ("key", "text", "expected"),
    [
        ("maxheight", "3", 3), ("maxheight", "3 m", 3), ("maxheight", "3,5m", 3.5), ("maxheight", "210 cm", 2.1),
        ("maxheight", "12'6\"", 3.81), ("maxheight", "12' 6''", 3.81), ("maxheight", "10 ft", 3.048),
        ("maxheight", "4;3.8", 3.8), ("maxheight", "none", math.inf), ("maxheight", "default", math.inf),
        ("maxheight", "below_default", math.nan), ("maxheight", "3 t", math.nan), ("maxheight", "3;low", math.nan),
        ("maxweight", "7.5", 7.5), ("maxweight", "3,5 T", 3.5), ("maxweight", "3500 kg", 3.5),
        ("maxweight", "10 st", 9.0718), ("maxweight", "10,000 lbs", 4.5359), ("maxspeed", "30 mph", 48.2803),
    ],
)  # fmt: skip
def test_quantities(key, text, expected):
    assert tags.quantity(key, text) == pytest.approx(expected, nan_ok=True)


@pytest.mark.parametrize(
    ("extra", "expected"),
    [
        ({}, "forward backward"),
        ({"oneway": "yes"}, "forward"),
        ({"oneway": "-1"}, "backward"),
        ({"junction": "roundabout"}, "forward"),
        ({"highway": "motorway"}, "forward"),
        ({"highway": "motorway", "oneway": "no"}, "forward backward"),
    ],
)
def test_directions(extra, expected):
    assert " ".join(tags.directions({"highway": "primary", **extra})) == expected


@pytest.mark.parametrize(
    ("way", "expected"),
    [
        ({"highway": "service"}, True),
        ({"highway": "service", "access": "private"}, False),
        ({"highway": "service", "access": "no", "motor_vehicle": "destination"}, True),
        ({"highway": "footway", "access": "yes"}, False),
        ({"highway": "pedestrian", "motor_vehicle": "delivery"}, True),
    ],
)
def test_motor_access(way, expected):
    assert tags.way_admits_motors(way) is expected
