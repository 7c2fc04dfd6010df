import itertools
import math
from xml.sax.saxutils import quoteattr

import osmium
import pytest

from tests.formats.gtfs.oracle import apart, on_sphere
from tests.formats.reading import edges, nodes, read, refusal, write


def tagged(tags):
    return "".join(f"<tag k={quoteattr(key)} v={quoteattr(value)}/>" for key, value in tags.items())


def node(number, lon, lat=0, **tags):
    return f'<node id="{number}" lat="{lat}" lon="{lon}">{tagged(tags)}</node>'


def way(*refs, **tags):
    members = "".join(f'<nd ref="{ref}"/>' for ref in refs)
    return f'<way id="{abs(refs[0])}">{members}{tagged({"highway": "primary"} | tags)}</way>'


def extract(tmp_path, *elements):
    return write(tmp_path, f'<osm version="0.6">{"".join(elements)}</osm>', "map.osm")


LINE = [node(number, number / 100) for number in (1, 2, 3, 5, 6)]


def test_a_piece_of_road(tmp_path):
    road = way(1, 2, oneway="-1", maxspeed="36", toll="yes", maxheight="12'6\"", name="High Street")
    snapshot = read(extract(tmp_path, *LINE, road, way(2, 3, highway="proposed")))
    values = {"distance": 1111.95, "time": 111.2, "toll": True, "motor": True, "maxheight": 3.81}
    assert edges(snapshot) == [
        ("2", "1", "PRIMARY", values | {"maxweight": math.inf, "name": "High Street", "way": 1})
    ]
    assert nodes(snapshot)["2"] == {"lat": 0, "lon": 0.02, "charging": False, ":": ["RoadNode"]}


def test_a_way_is_kept_as_far_as_its_nodes_go(tmp_path):
    path = extract(tmp_path, *LINE, way(9, 1, 2, 2, 3, 4, 5, 6, 7, oneway="yes"))
    assert [a + b for a, b, *_ in edges(read(path))] == ["12", "23", "56"]


def test_ways_before_nodes_in_any_order_and_drafts(tmp_path):
    path = extract(tmp_path, way(2, -7, 1, oneway="yes"), node(-7, 0.015), *reversed(LINE))
    assert [(a, b, values["distance"]) for a, b, _, values in edges(read(path))] == [
        ("2", "-7", 555.98),
        ("-7", "1", 555.98),
    ]


def test_limits_by_direction_and_on_nodes(tmp_path):
    points = node(1, 0.01), node(2, 0.02, maxheight="2.2"), node(3, 0.03, barrier="bollard")
    path = extract(tmp_path, *points, way(1, 2, 3, **{"maxheight:backward": "4", "maxheight:physical": "5"}))
    assert {a + b: (values["maxheight"], values["motor"]) for a, b, _, values in edges(read(path))} == {
        "12": (2.2, True),
        "21": (4, True),
        "23": (5, False),
        "32": (2.2, True),
    }


def test_an_unknown_limit_is_missing_and_told(tmp_path):
    snapshot = read(
        extract(tmp_path, *LINE, way(1, 2, maxheight="low")), notices=["`maxheight` that states no amount"]
    )
    assert snapshot.edge_column("maxheight").to_list() == [None, None]


def test_a_charger_marks_the_nearest_road_not_the_nearest_node(tmp_path):
    chargers = node(20, 0.016, 0.0002, amenity="charging_station"), node(21, 1, amenity="charging_station")
    others = node(10, 0.016, 0.001), node(11, 0.016, 0.002), node(12, 0.016, 0.0002)
    ways = way(1, 2), way(10, 11), way(12, 10, highway="footway")
    snapshot = read(extract(tmp_path, *LINE, *others, *chargers, *ways), notices=["1 charging stations"])
    assert [key for key, values in nodes(snapshot).items() if values["charging"]] == ["2"]


def test_refusals(tmp_path, data):
    assert "has no way tagged `highway`" in refusal(extract(tmp_path, *LINE))
    assert "has no way tagged `highway`" in refusal(extract(tmp_path, way(1, 2)))
    cut = write(tmp_path, (data / "osm/helsinki.osm.pbf").read_bytes()[:300_000], "cut")
    assert "cannot be read as OpenStreetMap data" in refusal(cut)


def test_xml_entities_are_never_expanded(tmp_path):
    content = '<!DOCTYPE osm [<!ENTITY e "1">]><osm version="0.6"><node id="&e;" lat="0" lon="0"/></osm>'
    assert "entities" in refusal(write(tmp_path, content))


def test_helsinki_equals_a_walk_over_its_ways(data):
    path, where, expected = data / "osm/helsinki.osm.pbf", {}, {}
    for item in osmium.FileProcessor(path, osmium.osm.NODE | osmium.osm.WAY):
        if item.is_node():
            where[item.id] = on_sphere(item.lat, item.lon)
        elif item.tags.get("highway") not in (None, "construction", "proposed"):
            oneway = item.tags.get("oneway") == "yes" or item.tags.get("junction") == "roundabout"
            for a, b in itertools.pairwise(member.ref for member in item.nodes):
                for ends in [(a, b), (b, a)][: 2 - oneway] if a in where and b in where else ():
                    expected[item.id, *ends] = apart(where[a], where[b])
    snapshot = read(path)
    found = {(values["way"], int(a), int(b)): values["distance"] for a, b, _, values in edges(snapshot)}
    assert found == pytest.approx(expected, abs=0.0051)
    assert any(values["charging"] for values in nodes(snapshot).values())


def test_porto_has_every_height_in_metres(data):
    heights = read(data / "osm/porto.osm.pbf").edge_column("maxheight")
    assert heights.present.all() and {3, math.inf} < set(heights.numbers())


def traffic(tmp_path, name, **tags):
    """A property of the relationships from 1 to 2 and back; None where there is none."""
    found = {
        a + b: values[name] for a, b, _, values in edges(read(extract(tmp_path, *LINE, way(1, 2, **tags))))
    }
    return found.get("12"), found.get("21")


def parsed(tags):
    return dict(tag.split("=") for tag in tags.split())


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("oneway:motorcar=yes", (True, False)),
        ("oneway:motor_vehicle=-1", (False, True)),
        ("oneway=yes oneway:motorcar=no", (True, True)),
        ("oneway=yes oneway:bicycle=no", (True, None)),
        ("oneway=yes motor_vehicle:backward=destination", (True, True)),
        ("oneway=reversible", (False, False)),
        ("oneway=alternating", (True, True)),
        ("vehicle:forward=no", (False, True)),
        ("access:backward=no motorcar=yes", (True, True)),
        ("motorcar:backward=private motor_vehicle=yes", (True, False)),
        ("highway=service service=emergency_access", (False, False)),
        ("highway=pedestrian vehicle=destination", (True, True)),
        ("smoothness=impassable", (False, False)),
    ],
)
def test_where_cars_may_go(tmp_path, tags, expected):
    assert traffic(tmp_path, "motor", **parsed(tags)) == expected


@pytest.mark.parametrize(
    ("tags", "expected"),
    [
        ("toll:motorcar=yes", (True, True)),
        ("toll=yes toll:motorcar=no", (False, False)),
        ("toll:hgv=yes", (False, False)),
        ("toll:backward=yes", (False, True)),
    ],
)
def test_tolls(tmp_path, tags, expected):
    assert traffic(tmp_path, "toll", **parsed(tags)) == expected


@pytest.mark.parametrize(
    ("tags", "speeds"),
    [
        ("maxspeed=walk", (4.3, 4.3)),
        ("maxspeed=DE:rural", (100, 100)),
        ("maxspeed=FI:urban maxspeed:backward=DE:zone30", (50, 30)),
        ("maxspeed=GB:nsl_single", (96.56, 96.56)),
        ("maxspeed=signals", (60, 60)),
        ("maxspeed=80 maxspeed:motorcar=90 maxspeed:hgv=50", (90, 90)),
        ("zone:maxspeed=DE:20", (20, 20)),
    ],
)
def test_speeds(tmp_path, tags, speeds):
    seconds = [3.6 * 1111.95 / speed for speed in speeds]
    assert traffic(tmp_path, "time", **parsed(tags)) == pytest.approx(seconds, abs=0.01)


@pytest.mark.parametrize(
    ("tags", "passes"),
    [
        *[(f"barrier={kind}", False) for kind in ("wall", "tank_trap", "planter", "fence", "chain", "yes")],
        *[(f"barrier={kind}", True) for kind in ("gate", "lift_gate", "cattle_grid", "kerb", "toll_booth")],
        ("barrier=gate locked=yes", False),
        ("barrier=kerb kerb=raised", False),
        ("barrier=chain access=destination", True),
        ("barrier=bollard access=yes", False),
        ("barrier=bollard motorcar=yes", True),
        ("motor_vehicle=no", False),
        ("highway=crossing motor_vehicle=no", True),
    ],
)
def test_barriers(tmp_path, tags, passes):
    path = extract(tmp_path, node(1, 0.01), node(2, 0.02, **parsed(tags)), way(1, 2, oneway="yes"))
    [(*_, values)] = edges(read(path))
    assert (values["motor"], values["toll"]) == (passes, "toll_booth" in tags)


def test_coordinates_on_the_way_itself(tmp_path):
    road = way(1, 8, oneway="yes").replace('ref="8"', 'ref="8" lat="0" lon="0.02"')
    assert [
        (a, b, values["distance"]) for a, b, _, values in edges(read(extract(tmp_path, *LINE, road)))
    ] == [("1", "8", 1111.95)]


def test_what_an_editor_deleted_and_what_overpass_repeats(tmp_path):
    gone = way(2, 3).replace("<way ", "<way user='a>b' action='delete' ")
    charger = node(20, 0.01, amenity="charging_station").replace("<node ", '<node action="delete" ')
    road = way(1, 2, oneway="yes", note="action='delete'")
    snapshot = read(extract(tmp_path, *LINE, charger, road, gone, road))
    assert [edge[:2] for edge in edges(snapshot)] == [("1", "2")] and not nodes(snapshot)["1"]["charging"]


def test_a_reply_that_overpass_broke_off_is_refused(tmp_path):
    remark = "<remark> runtime error: Query run out of memory using about 2048 MB of RAM. </remark>"
    assert "out of memory" in refusal(extract(tmp_path, *LINE, way(1, 2), remark))
