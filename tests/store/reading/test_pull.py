import calendar
import math
from concurrent.futures import ThreadPoolExecutor

import pytest

from semipath.control import Control
from semipath.errors import InvalidRequest, LimitExceeded, OutOfTime
from semipath.graph.source import source_of
from semipath.limits import Limits
from semipath.store import pace
from semipath.store.database import Reader
from semipath.store.reading import packed, pull
from tests.store.helpers import (
    ODD_NAMES,
    ROADS,
    ask,
    contents,
    eventually,
    make_chain,
    needs,
    set_time,
    snapshot_of,
    stored,
)
from tests.support.expressions import computed


@pytest.fixture
def server(stock_database):
    return stock_database


def make_town(server):
    server.run(
        """
        CREATE (a:Stop {id: 'a', name: 'A'}), (b:Stop:Hub {id: 2}), (c {name: 'keyless'}), (:Lone {id: 'z'}),
          (a)-[:ROAD {time: 1, toll: true}]->(b), (a)-[:ROAD {time: 2.5}]->(b), (b)-[:ROAD]->(b),
          (b)-[:RAIL {time: 7}]->(c), (c)-[:FERRY {time: 9}]->(a), (a)-[:PROVENANCE {time: 0}]->(c)
        """
    )


def test_it_pulls_only_what_is_needed(server, open_graph):
    make_town(server)
    wanted = needs(["ROAD", "RAIL", "ABSENT"], ["time"], labels=["Hub"])
    snapshot = snapshot_of(open_graph(server), wanted)
    assert contents(snapshot, wanted) == stored(server, wanted)
    assert snapshot.topology.edge_count == 4
    assert (set(snapshot.edge_properties), set(snapshot.node_properties)) == ({"time"}, {"id"})
    assert snapshot.catalog.types == {"ROAD", "RAIL", "FERRY"}
    assert snapshot.catalog.labels == {"Stop", "Hub", "Lone"}


@pytest.mark.parametrize(("types", "count"), [(None, 5), (["PROVENANCE"], 0), ([], 0)])
def test_no_snapshot_holds_a_provenance_relationship(server, open_graph, types, count):
    make_town(server)
    assert snapshot_of(open_graph(server), needs(types)).topology.edge_count == count


def test_an_empty_database_has_an_empty_snapshot_until_it_is_filled(database, open_graph):
    graph = open_graph(database)
    assert snapshot_of(graph).topology.node_count == 0
    make_chain(database, 3)
    assert contents(snapshot_of(graph), ROADS) == stored(database, ROADS)


@pytest.mark.parametrize("odd_one", [7, "seven"])
def test_the_plugin_packs_numbers_and_leaves_the_rest_to_cypher(
    database, open_graph, monkeypatch, request, odd_one
):
    make_town(database)
    times = [-(2**63), 2**63 - 1, 1.0, -0.5, math.inf, None, odd_one]
    database.run(
        "MATCH (a {id: 'a'}) UNWIND $times AS time CREATE (a)-[:ROAD {time: time, km: 3}]->(a)", times=times
    )
    tables = []
    monkeypatch.setattr(packed, "LEAST_VALUES", 1)
    monkeypatch.setattr(
        pull, "read_packed", lambda *given: tables.append(packed.read_packed(*given)) or tables[-1]
    )
    graph = open_graph(database)
    for names in (["time"], ["time", "km"]):
        wanted = needs(["ROAD", "RAIL"], names)
        assert contents(snapshot_of(graph, wanted), wanted) == stored(database, wanted)
    has_plugin = request.node.callspec.params["database"] == "plugin"
    assert [table is not None for table in tables] == [
        has_plugin,
        has_plugin and odd_one == 7,
        *[has_plugin] * 2,
    ]


@pytest.mark.parametrize(("chunk_values", "type_scans"), [(100, 24), (10, 24), (10, 0)])
def test_chunks_add_up_to_the_whole_in_order_of_id(server, open_graph, monkeypatch, chunk_values, type_scans):
    make_chain(server, 60)
    server.run("MATCH ()-[r:ROAD]->() WHERE r.place % 7 = 0 DELETE r")
    server.run("MATCH ()-[r:ROAD]->() SET r.time = CASE r.place % 3 WHEN 0 THEN r.place WHEN 1 THEN 'x' END")
    monkeypatch.setattr(pace, "CHUNK_VALUES", chunk_values)
    monkeypatch.setattr(pull, "MOST_TYPE_SCANS", type_scans)
    snapshot = snapshot_of(open_graph(server))
    assert contents(snapshot, ROADS) == stored(server, ROADS)
    for ids in (snapshot.topology.node_ids, snapshot.topology.edge_ids):
        assert list(ids.numbers) == sorted(ids.numbers)


def test_every_kind_of_value_is_pulled_or_followed(database, open_graph):
    make_chain(database, 16)
    following = open_graph(database)
    snapshot_of(following)
    database.run(
        """
        WITH [1, 1.5, 0.0 / 0, 1.0 / 0, 'one', true, [1, 2], ['a'], [], null, date('2024-05-31'),
          datetime('2024-05-31T12:00+02:00'), duration('P1M2DT3S'), point({x: 1, y: 2}), $bytes, localtime('12:30')
        ] AS values
        MATCH ()-[r:ROAD]->() SET r.time = values[r.place]
        """,
        bytes=b"\x01",
    )
    for graph in (following, open_graph(database)):
        snapshot = snapshot_of(graph, needs(["ROAD"], ["time", "place"]))
        by_place = dict(
            zip(*(snapshot.edge_column(name).to_list() for name in ("place", "time")), strict=True)
        )
        assert math.isnan(by_place.pop(2))
        assert [by_place[place] for place in sorted(by_place)] == [
            *(1, 1.5, math.inf, "one", True, [1, 2], ["a"], [], None),
            *computed("[date('2024-05-31'), datetime('2024-05-31T12:00+02:00'), duration('P1M2DT3S')]"),
            *(computed("point({x: 1, y: 2})"), b"\x01", computed("localtime('12:30')")),
        ]
    assert ask(following, "0", "1", pattern="ROAD[time = 1]", weight=None).value == 1
    assert ask(following, "10", "11", pattern="ROAD[time = '2024-05-31']", weight=None).value == math.inf


def test_a_date_beyond_pythons_is_read_and_weighs_its_seconds(server, open_graph):
    server.run("CREATE ({id: 'a'})-[:ROAD {time: date('+99999-01-01')}]->({id: 'b'})")
    graph = open_graph(server)
    assert contents(snapshot_of(graph), ROADS) == contents(snapshot_of(open_graph(server)), ROADS)
    assert ask(graph, "a", "b", pattern="ROAD[time is not null]", weight=None).value == 1
    assert ask(graph, "a", "b").value == 86_400 * (365 * (99_999 - 1970) + calendar.leapdays(1970, 99_999))


def test_names_never_become_cypher(server, open_graph):
    server.run(
        """
        UNWIND $names AS name CREATE (a:$(name) {id: name})-[r:$(name)]->(b) SET r[name] = 1, a[name] = 2
        """,
        names=ODD_NAMES,
    )
    wanted = needs(ODD_NAMES, ODD_NAMES, ODD_NAMES, ODD_NAMES)
    expected = stored(server, wanted)
    assert len(expected[1]) == len(ODD_NAMES)
    assert contents(snapshot_of(open_graph(server), wanted), wanted) == expected
    assert stored(server, wanted) == expected


@pytest.mark.parametrize("name", ["", "\0", "a\0b", "x" * 20_000], ids=["empty", "nul", "inner nul", "long"])
def test_a_name_that_neo4j_cannot_hold_matches_nothing(server, open_graph, name):
    make_chain(server, 2)
    snapshot = snapshot_of(open_graph(server), needs(["ROAD", name], [name], [name], [name]))
    assert snapshot.topology.edge_count == 2
    assert not (snapshot.edge_column(name).parts or snapshot.node_column(name).parts)
    assert not snapshot.has_label(name).any()


def test_half_a_surrogate_pair_is_a_bad_request(server, open_graph):
    make_chain(server, 3)
    graph = open_graph(server)
    with pytest.raises(InvalidRequest, match="surrogate"):
        snapshot_of(graph, needs(["ROAD"], ["\ud800"]))
    assert ask(graph).value == 3


def test_a_new_column_joins_the_held_snapshot(database, open_graph):
    make_town(database)
    graph = open_graph(database)
    first = snapshot_of(graph)
    wider = needs(["ROAD"], ["toll"], ["name"], ["Hub"])
    second = snapshot_of(graph, wider)
    assert contents(second, wider) == stored(database, wider)
    assert second.topology is first.topology
    assert second.edge_properties["time"] is first.edge_properties["time"]
    assert snapshot_of(graph) is second
    assert (source_of(graph).counters()["pulls"], source_of(graph).counters()["column_pulls"]) == (1, 1)


def test_a_snapshot_of_more_types_serves_fewer(server, open_graph):
    make_town(server)
    graph = open_graph(server)
    assert snapshot_of(graph, needs(None, ["time"])) is snapshot_of(graph)


def test_what_is_unchanged_stays_the_same_object(database, open_graph):
    make_chain(database, 4)
    set_time(database, 3, math.nan)
    graph, wanted = open_graph(database), needs(["ROAD"], ["time", "place"], labels=["Stop"])
    first = snapshot_of(graph, wanted)
    database.run("MATCH ()-[r:ROAD {place: 0}]->() SET r.place = -1")
    second = snapshot_of(graph, wanted)
    assert contents(second, wanted) == stored(database, wanted) != contents(first, wanted)
    assert second.topology is first.topology
    assert second.keys is first.keys
    assert second.labels["Stop"] is first.labels["Stop"]
    assert second.edge_properties["time"] is first.edge_properties["time"]


def test_concurrent_askers_share_one_pull(server, open_graph):
    make_chain(server, 2000)
    graph = open_graph(server)
    with ThreadPoolExecutor(8) as pool:
        snapshots = list(pool.map(lambda _: snapshot_of(graph), range(16)))
    assert all(snapshot is snapshots[0] for snapshot in snapshots)
    assert source_of(graph).counters()["pulls"] == 1


def test_the_least_recently_used_snapshot_goes_first(server, open_graph):
    make_town(server)
    graph = open_graph(server)
    limits = Limits(snapshot_bytes=int(2.5 * snapshot_of(graph, needs(["RAIL"])).nbytes))

    def pulls_after(*types):
        for name in types:
            snapshot_of(graph, needs([name]), limits=limits)
        assert 0 < source_of(graph).counters()["snapshot_bytes"] <= limits.snapshot_bytes
        return source_of(graph).counters()["pulls"]

    assert pulls_after("FERRY", "RAIL", "ABSENT") == 3
    assert pulls_after("RAIL") == 3
    assert pulls_after("FERRY") == 4


def test_a_snapshot_past_the_limit_is_refused(server, open_graph):
    make_chain(server, 100)
    with pytest.raises(LimitExceeded, match=r"100 relationships.*SEMIPATH_MAX_SNAPSHOT_BYTES"):
        snapshot_of(open_graph(server), limits=Limits(snapshot_bytes=1000))


def test_a_relationship_with_one_weight_takes_under_64_bytes(server, open_graph):
    make_chain(server, 1000)
    assert snapshot_of(open_graph(server)).nbytes < 64 * 1000


def test_the_deadline_reaches_the_database(server, open_graph):
    endless = "UNWIND range(1, 100000) AS i UNWIND range(1, 1000000) AS j MATCH (n) RETURN count(n)"
    running = "SHOW TRANSACTIONS YIELD metaData WHERE metaData.app = 'semipath' RETURN count(*)"
    make_chain(server, 1)
    with pytest.raises(OutOfTime):
        Reader(source_of(open_graph(server)).database, Control(timeout=0.3)).rows(endless)
    eventually(lambda: server.run(running)[0][0] == 0)
