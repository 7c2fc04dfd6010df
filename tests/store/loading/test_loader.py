import datetime
import math
from concurrent.futures import ThreadPoolExecutor

import pytest

import semipath
from semipath.control import Control
from semipath.errors import FileError, OutOfTime, SetupError
from semipath.store.loading import loader
from semipath.store.loading.loader import load_snapshot
from tests.store.helpers import ODD_NAMES, ask, everything, needs, snapshot_of
from tests.support.graphs import graph_of

STOPS = {"007": {"labels": ["Stop"], "name": "A"}, "7": {"labels": ["Hub", "Stop"]}, "c": {}, "lone": {}}
ROADS = [
    *[("007", "ROAD", "7", {"time": 1})] * 3,
    ("007", "ROAD", "7", {"time": 2.5, "toll": True}),
    ("7", "ROAD", "7", {}),
    ("7", "RAIL", "c", {"time": 4}),
]


@pytest.fixture
def server(stock_database):
    return stock_database


@pytest.fixture
def load(server, open_graph):
    def load_one(edges=ROADS, nodes=STOPS, control=None, **settings):
        file = snapshot_of(graph_of(edges, nodes), needs())
        return load_snapshot(open_graph(server, **settings), file, control)

    return load_one


def edges_in(server):
    rows = server.run("MATCH (a)-[r]->(b) RETURN a.id, type(r), b.id, properties(r)")
    for *_, properties in rows:
        properties.pop("semipath_load", None)
    return in_order(map(tuple, rows))


def in_order(edges):
    return sorted(edges, key=lambda edge: repr((edge[:3], sorted(edge[3].items()))))


def nodes_in(server):
    return sorted(
        (node["id"], sorted(node.labels), node.get("name")) for (node,) in server.run("MATCH (n) RETURN n")
    )


def assert_is_the_file(server):
    assert edges_in(server) == in_order(ROADS)
    assert nodes_in(server) == [
        ("007", ["Stop"], "A"),
        ("7", ["Hub", "Stop"], None),
        ("c", ["Node"], None),
        ("lone", ["Node"], None),
    ]
    indexes = server.run("SHOW RANGE INDEXES YIELD labelsOrTypes, properties")
    assert sorted(map(tuple, indexes)) == [([label], ["id"]) for label in ("Hub", "Node", "Stop")]


def test_it_writes_the_file_and_reports_what_it_made(server, load):
    steps = []
    report = load(control=Control(progress=lambda *step: steps.append(step)))
    assert_is_the_file(server)
    assert str(report) == "Created 4 nodes and 6 relationships. Indexed the key of Hub, Node, Stop."
    assert (report.types, report.warnings) == ({"RAIL": 1, "ROAD": 5}, [])
    assert ("Loading nodes", 4, 4) in steps
    assert steps[-1] == ("Loading relationships", 6, 6)


def test_a_second_run_changes_nothing_not_even_later_edits(server, load):
    load()
    server.run("MATCH ()-[r:RAIL]->() SET r.time = 9 WITH r MATCH (n {id: '007'}) SET n.name = 'B'")
    before = everything(server)
    report = load()
    assert everything(server) == before
    assert (
        str(report) == "Created 0 nodes and 0 relationships. Found 4 nodes and 6 relationships already there."
    )
    assert "other values to 1 node" in report.warnings[0]


@pytest.mark.parametrize("batches", range(1, 7))
def test_a_run_after_an_interruption_ends_in_the_same_graph(server, load, monkeypatch, batches):
    monkeypatch.setattr(loader, "BATCH_ROWS", 2)
    steps = []

    def interrupt(task, done, total):
        steps.append(task)
        if len(steps) == batches:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        load(control=Control(progress=interrupt))
    assert len(edges_in(server)) < len(ROADS)
    load()
    assert_is_the_file(server)


def test_two_runs_at_once_make_no_duplicates(server, load):
    with ThreadPoolExecutor(2) as pool:
        reports = list(pool.map(lambda _: load(), range(2)))
    assert_is_the_file(server)
    assert sorted(report.relationships_created for report in reports) == [0, 6]


def test_a_cancelled_load_stops_between_batches(server, load):
    control = Control(progress=lambda *_: control.cancel())
    with pytest.raises(OutOfTime):
        load(control=control)
    assert len(nodes_in(server)) == 1


def test_a_users_own_data_stays(server, load):
    server.run(
        "CREATE (:Stop {id: '007', name: 'Mine'})-[:ROAD {time: 1}]->(:Stop {id: 7}), (:Person {id: 'c'})"
    )
    server.run("CREATE CONSTRAINT FOR (n:Stop) REQUIRE n.id IS UNIQUE")
    before = everything(server)
    report = load()
    after = everything(server)
    changed = [(before[element], after[element]) for element in before if before[element] != after[element]]
    assert [(old[0], sorted(new[0]), new[1]) for old, new in changed] == [
        (["Stop"], ["Hub", "Stop"], {"id": 7})
    ]
    assert (report.nodes_found, report.relationships_created, report.indexes_created) == (
        2,
        6,
        ["Hub", "Node"],
    )
    assert "1 node whose id a node with other labels has" in report.warnings[-1]


def test_a_second_file_joins_the_first(server, load, open_graph):
    load(ROADS, {})
    report = load(
        [("c", "ROAD", "d", {"time": 10}), ("7", "RAIL", "c", {"time": 5})], {"c": {"labels": ["Stop"]}}
    )
    assert (report.nodes_created, report.nodes_completed, report.relationships_created) == (1, 1, 2)
    assert "1 relationship beside ones that an earlier load made" in report.warnings[0]
    assert ask(open_graph(server), "007", "d", pattern=".*", default_weight=0).value == 15


def test_the_connections_key_holds_the_ids(server, load, open_graph):
    load(key="code")
    assert ask(open_graph(server, key="code"), "007", "c", pattern="ROAD RAIL", default_weight=0).value == 5
    assert load(key="code").nodes_found == 4


def test_every_kind_of_value_is_stored(server, load):
    fitting = [2**62, -0.5, math.inf, "", "é'\"\\", False, [1, 2], ["a"], datetime.date(2024, 5, 31)]
    edges = [
        (place, "R", place, {"w": value}) for place, value in enumerate([*fitting, {"a": 1}, [[1], [2]]])
    ]
    report = load(edges, {})
    assert [row[0] for row in server.run("MATCH (n)-[r]->() RETURN r.w ORDER BY n.id")] == [
        *fitting,
        '{"a": 1}',
        "[[1], [2]]",
    ]
    assert "`w`" in report.warnings[0]
    assert load(edges, {}).relationships_created == 0


def test_names_never_become_cypher(server, load):
    server.run("CREATE (:Mine {id: 'mine'})")
    edges = [(name, name, name, {name: name}) for name in ODD_NAMES]
    nodes = {name: {"labels": [name], name: 1} for name in ODD_NAMES}
    assert [load(edges, nodes).nodes_created for _ in range(2)] == [len(ODD_NAMES), 0]
    assert edges_in(server) == in_order(edges)
    assert nodes_in(server) == sorted(
        [("mine", ["Mine"], None), *((name, [name], None) for name in ODD_NAMES)]
    )
    assert server.run("MATCH (n) WHERE n[n.id] = 1 RETURN count(n)")[0][0] == len(ODD_NAMES)


@pytest.mark.parametrize(
    ("edge", "message"),
    [
        (("a", "", "b", 1), "cannot name a relationship type"),
        (("a", "R", "b", {"a\0": 1}), "cannot name a property"),
        (("a", "R", "b" * 9000, 1), "longer than"),
        ((7, "R", "a", 1), "not unique"),
        (("a", "R", None, 1), "no id"),
    ],
)
def test_a_fault_in_the_last_row_writes_nothing(server, load, edge, message):
    with pytest.raises(FileError, match=f"{message}.*Nothing was loaded"):
        load([*ROADS, edge])
    assert everything(server) == {}


def test_format_1_is_recognised_and_a_newer_one_refused(server, load):
    stamp = "1:0ecc0ea589937a5c"
    server.run("CREATE (:Node {id: 'a'})-[:R {w: 1, semipath_load: $stamp}]->(:Node {id: 'b'})", stamp=stamp)
    assert load([("a", "R", "b", 1)], {}).relationships_found == 1
    assert server.run("SHOW RANGE INDEXES YIELD name")[0][0] == "semipath_load_1_73b055b8ef62"
    server.run("MATCH ()-[r]->() SET r.semipath_load = '2:00'")
    with pytest.raises(SetupError, match="newer Semipath"):
        load([("a", "R", "b", 1)], {})


def test_rome_answers_from_neo4j_as_from_its_file(plugin_database, open_graph, data):
    file, graph = semipath.read_graph(data / "roads/rome99.gr"), open_graph(plugin_database)
    assert snapshot_of(graph).topology.node_count == 0
    assert load_snapshot(graph, snapshot_of(file)).relationships_created == 8870
    expected, loaded = (
        semipath.provenance(source, source=1, weight="weight").to_arrow().sort_by("target")
        for source in (file, graph)
    )
    assert loaded == expected
    assert len(loaded) == 3353
