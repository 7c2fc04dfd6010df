"""What only the current release has: Cypher 25 as the default language, UUIDs and vectors."""

import tarfile
from uuid import UUID

import pytest
from neo4j.vector import Vector

import semipath
from semipath.errors import InvalidValue
from semipath.graph.column import Column
from semipath.graph.overlay import Commit, committed
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import MemoryGraph, source_of
from semipath.store.cypher import versioned
from semipath.store.loading.loader import load_snapshot
from semipath.store.managed.artifacts import CURRENT
from semipath.store.reading.values import collected, column_of, pulled_column
from tests.store.helpers import ask, flushed, make_chain, memos_in, set_time, snapshot_of
from tests.store.managed.released.record import HOME, REQUEST
from tests.support.commits import OverlaidGraph
from tests.support.graphs import graph_of
from tests.support.neo4j_fixtures import server_with
from tests.support.service_fixtures import running_service

KEYS = [UUID(int=number << 100) for number in (1, 2, 3)]
VECTOR = Vector([0.5, 2.0], "f32")


@pytest.fixture(scope="module")
def current_server(tmp_path_factory):
    with server_with(tmp_path_factory.mktemp("current"), plugin=True, release=CURRENT) as server:
        # LET is no part of Cypher 5.
        assert server.run("LET one = 1 RETURN one")[0][0] == 1
        yield server


@pytest.fixture
def server(current_server):
    make_chain(current_server.empty(), 30)
    return current_server


def test_every_query_names_its_language(server, open_graph):
    graph = open_graph(server)
    server.run("CALL db.stats.stop('QUERIES')")
    server.run("CALL db.stats.clear('QUERIES')")
    server.run("CALL db.stats.collect('QUERIES')")
    load_snapshot(graph, snapshot_of(graph_of([("x", "ROAD", "y", {"time": 4})])))
    assert [ask(graph, "x", "y").memo, ask(flushed(graph), "x", "y").memo] == ["queued", "hit"]
    assert graph.describe()["types"] == {"ROAD": 31}
    assert source_of(graph).memos.clear() == 1
    server.run("CALL db.stats.stop('QUERIES')")
    sent = [text for (text,) in server.run("CALL db.stats.retrieve('QUERIES') YIELD data RETURN data.query")]
    assert len(sent) > 10
    assert [text for text in sent if not text.startswith(("CYPHER 5 ", "CALL db.stats."))] == []


def test_properties_that_some_or_all_lack(server, open_graph):
    server.run("MATCH (a {id: '0'}) CREATE (a)-[:FERRY {takes: duration('PT1M')}]->()-[:FERRY]->(:End)")
    graph, way = open_graph(server), {"source": "0", "target": {"label": "End"}}
    for fields, value in [
        ({"weight": "takes", "default_weight": 5}, 65),
        ({"weight": "time", "default_weight": 5}, 10),
        ({"pattern": "FERRY[closed IS NULL]+"}, 2),
    ]:
        assert semipath.provenance(graph, **way | {"pattern": "FERRY+"} | fields).value == value


def test_the_procedures_follow_a_commit(server, open_graph):
    query = """
    MATCH (s {id: '0'}), (t {id: '3'}) LET options = {weight: 'time'}
    CALL semipath.provenance(s, t, 'ROAD+', options) YIELD value
    CALL semipath.paths(s, t, 'ROAD+', options) YIELD path, running
    RETURN value, length(path), running
    """
    with running_service(open_graph(server), port=server.service_port, api_key=server.api_key):
        assert [tuple(row) for row in server.run(query)] == [(3, 3, [1, 2, 3])]
        set_time(server, 0, 5)
        assert [tuple(row) for row in server.run(query)] == [(7, 3, [5, 6, 7])]


def test_a_procedure_takes_a_uuid_as_its_text(server, open_graph):
    server.run("MATCH (n {id: '0'}) SET n.id = $key", key=str(KEYS[0]))
    query = """
    CALL semipath.provenance($key, '1', 'ROAD[from.id = $key]', {parameters: {key: $key}}) YIELD value RETURN value
    """
    with running_service(open_graph(server), port=server.service_port, api_key=server.api_key):
        assert [tuple(row) for row in server.run(query, key=KEYS[0])] == [(1,)]


def pulled(server, values):
    """As a pull would give them. Community Edition can return UUIDs and vectors, but not store them."""
    [([column],)] = server.run(
        versioned(f"UNWIND $values AS value RETURN {collected(['value'])}"), values=values
    )
    return pulled_column(column)


def test_a_uuid_is_its_text(current_server):
    texts = list(map(str, KEYS))
    mixed = pulled(current_server, [KEYS[0], None, 7, KEYS[1:]])
    assert mixed.to_list() == [texts[0], None, 7, texts[1:]]
    graph = MemoryGraph(Snapshot.build(pulled(current_server, KEYS), [0, 1], [1, 2], [0, 0], "R"))
    answer = semipath.provenance(
        graph, source=texts[0], pattern="R[to.id = $key]+", parameters={"key": KEYS[1]}
    )
    assert [row["target"]["id"] for row in answer.results] == [texts[1]]


def test_a_vector_is_refused_only_where_a_question_reads_it(current_server):
    nodes = {"embedding": pulled(current_server, [None, VECTOR, [VECTOR]])}
    edges = {"w": pulled(current_server, [3, VECTOR])}
    graph = OverlaidGraph(
        Snapshot.build(Column.from_values([*"abc"]), [0, 1], [1, 2], [0, 1], "RS", edges, nodes)
    )
    [row] = semipath.provenance(graph, pattern="R", weight="w", properties=["embedding"]).results
    assert (row["value"], row["target"]["properties"]) == (3, {"embedding": {"unread": "VECTOR"}})
    with pytest.raises(InvalidValue, match="`embedding` holds a VECTOR on the node b"):
        semipath.provenance(graph, pattern="R[size(to.embedding) > 1]")
    with pytest.raises(InvalidValue, match=r"`w` holds a VECTOR on the relationship \(b\)"):
        semipath.provenance(graph, pattern="R S", weight="w", default_weight=1)
    with pytest.raises(InvalidValue, match="`w` holds a VECTOR"):
        semipath.datalog(
            graph, ".decl p(a: symbol) .output p p(a) :- S(a, b).", semiring="tropical", weight="w"
        )

    # The plugin's log has the stand-in in place of a vector.
    swapped = Commit(edge_properties={"w": {0: {"unread": "VECTOR"}, 1: 4}})
    graph.snapshot = committed(graph.snapshot, swapped, column_of)
    assert semipath.provenance(graph, source="b", target="c", pattern="S", weight="w").value == 4
    with pytest.raises(InvalidValue, match=r"`w` holds a VECTOR on the relationship \(a\)"):
        semipath.provenance(graph, pattern="R[w > 1]")


def test_a_home_of_an_earlier_current_release_opens(tmp_path, open_graph):
    with tarfile.open(HOME) as archive:
        archive.extractall(tmp_path, filter="data")
    with server_with(tmp_path, plugin=False, release=CURRENT) as server:
        assert server.run("CALL dbms.components() YIELD versions RETURN versions[0]")[0][0] == CURRENT.version
        assert [memo["value"] for memo in memos_in(server)] == [5]
        # The user's own queries keep their meaning.
        assert server.run("SHOW HOME DATABASE YIELD defaultLanguage")[0][0] == "CYPHER 5"
        graph = open_graph(server)
        assert semipath.provenance(graph, **REQUEST).value == 5
        flushed(graph)
        assert [memo["value"] for memo in memos_in(server)] == [5]
