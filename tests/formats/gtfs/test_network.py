import datetime
from collections import defaultdict

import pytest

import semipath
from tests.formats.gtfs import oracle
from tests.formats.reading import edges, nodes, read, refusal, write

TIMES = "trip_id,arrival_time,departure_time,stop_id,stop_sequence"
# A, B, C and D lie on the equator, at 0, 1, 4 and 8 hundredths of a degree.
FEED = {
    "stops": "stop_id,stop_name,stop_lat,stop_lon\nA,Arc,0,10\nB,1984,0,10.01\nC,Cove,0,10.04\nD,Dock,0,10.08",
    "routes": "route_id,route_short_name,route_long_name,route_type\nr,038,Ring,3",
    "trips": "route_id,service_id,trip_id\nr,week,t1\nr,week,t2\nr,fair,t3",
    "stop_times": f"""{TIMES}
t1,08:00:00,08:00:00,A,1\nt1,08:01:00,08:01:00,B,2
t2,09:00:00,09:00:00,A,1\nt2,09:02:00,09:02:00,B,2
t3,10:00:00,10:00:00,A,1\nt3,10:10:00,10:10:00,B,2""",
    "calendar": "service_id,monday,tuesday,wednesday,thursday,friday,saturday,sunday,start_date,end_date\n"
    "week,1,1,1,1,1,0,0,20240101,20241231",
    "calendar_dates": "service_id,date,exception_type\nweek,20240501,2\nfair,20240501,1",
}
STATIONS = """stop_id,stop_name,stop_lat,stop_lon,location_type,parent_station
S,Square,0,10,1,\nA,Square,0,10,0,S\nA2,Square,0,10.003,,S\ndoor,Door,0,10,2,S\nedge,,,,4,A2
B,Bay,0,10.01,,\nC,Cove,0,10.011,,"""


def feed(tmp_path, **files):
    for name, content in (FEED | files).items():
        if content is not None:
            write(tmp_path, content, f"feed/{name}.txt")
    return tmp_path / "feed"


def times(snapshot, kind="BUS"):
    return {a + b: values.get("time") for a, b, found, values in edges(snapshot) if found == kind}


def test_one_relationship_for_each_hop_of_a_line(tmp_path):
    snapshot = read(feed(tmp_path))
    assert edges(snapshot) == [("A", "B", "BUS", {"time": 120, "distance": 1112, "line": "038", "trips": 3})]
    assert nodes(snapshot)["B"] == {"name": "1984", "lat": 0, "lon": 10.01, ":": ["Stop"]}


@pytest.mark.parametrize(
    ("date", "median"), [("2024-01-01", 90), ("20241231", 90), (datetime.date(2024, 5, 1), 600)]
)
def test_a_date_selects_the_service(tmp_path, date, median):
    assert times(read(feed(tmp_path), date=date)) == {"AB": median}


@pytest.mark.parametrize("date", ["2024-05-04", "2025-01-01"])
def test_a_date_with_no_service(tmp_path, date):
    assert "goes from 2024-01-01 to 2024-12-31" in refusal(feed(tmp_path), date=date)


def test_dates_alone_are_a_calendar(tmp_path):
    assert times(read(feed(tmp_path, calendar=None), date="2024-05-01")) == {"AB": 600}


def test_frequencies_weigh_the_median_and_end_before_their_end(tmp_path):
    periods = "trip_id,start_time,end_time,headway_secs\nt3,08:00:00,09:00:00,1800\nt3,24:00:00,24:10:00,900"
    [(*_, values)] = edges(read(feed(tmp_path, frequencies=periods)))
    assert (values["time"], values["trips"]) == (600, 5)


@pytest.mark.parametrize(
    ("calls", "expected"),
    [
        ("t1,8:00:00,8:01:00,A,1\nt1,8:03:00,8:09:00,B,2\nt1,8:10:00,,C,3", {"AB": 120, "BC": 60}),
        (
            "t1,25:01:00,25:01:00,C,100\nt1,23:59:00,23:59:00,A,2\n t1 , 24:01:00 ,24:01:00, B ,10",
            {"AB": 120, "BC": 3600},
        ),
        ("t1,23:59:00,23:59:00,A,0\nt1,00:01:00,00:01:00,B,1", {"AB": 120}),
        (
            "t1,8:00:00,8:00:00,A,1\nt1,,,B,2\nt1,,,C,3\nt1,8:08:00,8:08:00,D,4",
            {"AB": 60, "BC": 180, "CD": 240},
        ),
        ("t1,8:00:00,8:00:00,A,1\nt1,8:05:00,8:05:00,A,2\nt1,8:06:00,8:06:00,B,3", {"AB": 60}),
        ("t1,8:00:00,8:00:00,A,1", {}),
        ("", {}),
    ],
)
def test_hop_times(tmp_path, calls, expected):
    assert times(read(feed(tmp_path, stop_times=f"{TIMES}\n{calls}"))) == expected


def test_blank_times_follow_the_shape_where_it_is_given(tmp_path):
    calls = f"{TIMES},shape_dist_traveled\nt1,8:00:00,8:00:00,A,1,0\nt1,,,B,2,7.5\nt1,8:04:00,8:04:00,C,3,10"
    assert times(read(feed(tmp_path, stop_times=calls))) == {"AB": 180, "BC": 60}


@pytest.mark.parametrize("last", ["", "7:59:00"])
def test_a_hop_with_no_usable_time_goes_at_the_pace_of_its_line(tmp_path, last):
    calls = f"{TIMES}\nt1,8:00:00,8:00:00,A,1\nt1,8:01:00,8:01:00,B,2\nt1,{last},{last},C,3\nt2,9:00:00,,D,1"
    assert times(read(feed(tmp_path, stop_times=calls), notices=["line 4: the trip's times"])) == {
        "AB": 60,
        "BC": 180,
    }


def test_zones_on_demand_are_left_out_and_told(tmp_path):
    calls = f"{TIMES},location_id\nt1,8:00:00,8:00:00,A,1,\nt1,,,,2,zone\nt1,8:04:00,8:04:00,C,3,"
    assert times(read(feed(tmp_path, stop_times=calls), notices=["on demand"])) == {"AC": 240}


def test_modes(tmp_path):
    modes = {
        0: "TRAM", 1: "METRO", 2: "RAIL", 3: "BUS", 4: "FERRY", 5: "CABLE_TRAM", 6: "AERIAL_LIFT",
        7: "FUNICULAR", 11: "TROLLEYBUS", 12: "MONORAIL", 109: "RAIL", 200: "COACH", 401: "METRO",
        405: "MONORAIL", 715: "BUS", 800: "TROLLEYBUS", 900: "TRAM", 1000: "FERRY", 1100: "AIR", 1200: "FERRY",
        1300: "AERIAL_LIFT", 1400: "FUNICULAR", 1501: "TAXI", 42: "OTHER",
    }  # fmt: skip
    path = feed(
        tmp_path,
        routes="route_id,route_type" + "".join(f"\n{code},{code}" for code in modes),
        trips="route_id,trip_id" + "".join(f"\n{code},{code}" for code in modes),
        stop_times=TIMES + "".join(f"\n{code},8:00:00,,A,1\n{code},8:01:00,,B,2" for code in modes),
    )
    assert {
        int(values["line"]): kind for *_, kind, values in edges(read(path, notices=["route_type 42"]))
    } == modes


def test_walks_within_stations_and_the_radius(tmp_path):
    path = feed(tmp_path, stops=STATIONS)
    station = {"SA": 60, "AS": 60, "SA2": 338, "A2S": 338, "AA2": 338, "A2A": 338}
    assert times(read(path), "WALK") == station | {"BC": 153, "CB": 153}
    assert times(read(path, walk_radius=0), "WALK") == times(read(path, walk_radius="111"), "WALK") == station
    assert {key: values[":"] for key, values in nodes(read(path)).items()} == {
        "S": ["Station"],
        **{key: ["Stop"] for key in ("A", "A2", "B", "C")},
    }


@pytest.mark.parametrize(
    ("rules", "changes"),
    [
        ("B,C,2,200,", {"BC": 200}),
        ("B,C,3,,", {"BC": None}),
        ("B,C,3,,r", {}),
        ("B,B,2,200,\nA,B,4,,\n,,5,,", {}),
        ("A,B,,,", {"AB": 987}),
        ("S,S,2,90,", {"AA2": 90, "A2A": 90}),
        ("A,B,2,100,\nS,B,2,500,", {"AB": 100, "A2B": 500}),
        ("A,B,1,,\nS,B,3,,", {"AB": 987}),
        ("B,C,2,200,\nB,C,2,900,r", {"BC": 200}),
        ("edge,B,2,70,", {"A2B": 70}),
    ],
)
def test_transfers_amend_the_walks(tmp_path, rules, changes):
    before = times(read(feed(tmp_path, stops=STATIONS)), "WALK")
    header = "from_stop_id,to_stop_id,transfer_type,min_transfer_time,from_route_id\n"
    after = times(read(feed(tmp_path, stops=STATIONS, transfers=header + rules)), "WALK")
    assert after == {pair: time for pair, time in (before | changes).items() if time is not None}


@pytest.mark.filterwarnings("ignore::semipath.FileWarning")
@pytest.mark.parametrize(("rule", "seconds"), [("S,S,2,900", 900), ("A,A2,2,500", 500), ("A,A2,3,", None)])
def test_the_station_is_no_short_cut_between_its_stops(tmp_path, rule, seconds):
    path = feed(
        tmp_path, stops=STATIONS, transfers=f"from_stop_id,to_stop_id,transfer_type,min_transfer_time\n{rule}"
    )
    graph, walk = semipath.read_graph(path), {"pattern": "WALK+", "weight": "time"}
    rows = semipath.provenance(graph, source="A", target="A2", **walk).results
    assert [row["value"] for row in rows] == [seconds] * bool(seconds)
    assert semipath.provenance(graph, source="S", target="A", **walk).value == 60
    read(path, notices=[] if seconds else ["no WALK leads from those to their station"])


def test_a_change_of_platform_in_new_york(data):
    graph = semipath.read_graph(data / "gtfs/nyc-subway.zip")
    assert (
        semipath.provenance(graph, source="101N", target="101S", pattern="WALK+", weight="time").value == 180
    )


@pytest.mark.parametrize(
    ("name", "old", "new", "message"),
    [
        (
            "stop_times",
            "08:01:00,B",
            "8h01,B",
            "stop_times.txt, line 3, column 3 (departure_time): '8h01' is not a time",
        ),
        ("stop_times", "B,2\nt2", "Z,2\nt2", "line 3, column 4 (stop_id): 'Z' is not in stops.txt"),
        ("stop_times", "B,2\nt2", "B,1\nt2", "line 3, column 5 (stop_sequence): the trip has another stop"),
        ("stop_times", "B,2\nt2", "B,\nt2", "line 3, column 5 (stop_sequence): this field is required"),
        ("stop_times", "stop_id", "stop", "stop_times.txt lacks the column stop_id"),
        ("trips", "r,fair", "q,fair", "trips.txt, line 4, column 1 (route_id): 'q' is not in routes.txt"),
        ("stops", "D,Dock,0", "D,Dock,91", "line 5, column 3 (stop_lat): '91' is not from -90 to 90"),
        ("stops", "D,Dock", "A,Dock", "line 5, column 1 (stop_id): 'A' is also on line 2"),
        ("routes", "route_type", "mode", "routes.txt, line 1 is no header with route_type"),
    ],
)
def test_faults_are_refused_with_their_place(tmp_path, name, old, new, message):
    assert message in refusal(feed(tmp_path, **{name: FEED[name].replace(old, new)}))


def test_a_feed_must_be_whole_and_alone(tmp_path):
    assert "lacks routes.txt" in refusal(feed(tmp_path / "a", routes=None))
    feed(tmp_path / "b")
    assert "several feeds (a/feed, b/feed)" in refusal(tmp_path)


@pytest.mark.parametrize(
    ("name", "date", "notices"),
    [
        ("mexico-city", None, []),
        ("nantes", datetime.date(2016, 12, 12), []),
        ("nyc-subway", datetime.date(2018, 7, 4), []),
        ("porto-alegre", None, []),
        ("riga", datetime.date(2019, 10, 12), []),
        ("samtrans", None, ["first or last is blank"]),
    ],
)
def test_real_feeds_equal_an_independent_computation(data, name, date, notices):
    path = data / f"gtfs/{name}.zip"
    snapshot, found = read(path, date=date, notices=notices), defaultdict(list)
    for a, b, kind, values in edges(snapshot):
        if kind != "WALK":
            found[a, b, kind, values["line"]].append(values["time"])
    expected = oracle.rides(path, date)
    assert len(expected) > 1000 and found.keys() == expected.keys()
    for key, medians in expected.items():
        assert None in medians or sorted(found[key]) == pytest.approx(sorted(medians), abs=0.051), key
    if name in ("nantes", "nyc-subway"):
        assert {
            (a, b): values["time"] for a, b, kind, values in edges(snapshot) if kind == "WALK"
        } == oracle.walks(path)
