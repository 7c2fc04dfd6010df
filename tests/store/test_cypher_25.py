"""Each kind of query that Semipath sends, on the current release with its default language."""

import pytest

import semipath
from semipath.graph.source import source_of
from semipath.store import pace
from semipath.store.loading.loader import load_snapshot
from semipath.store.managed.artifacts import CURRENT
from semipath.store.reading import neighbourhood, refresh
from tests.store.helpers import (
    ODD_NAMES,
    ROADS,
    ask,
    contents,
    flushed,
    make_chain,
    memos_in,
    needs,
    set_time,
    snapshot_of,
    stored,
)
from tests.support.graphs import graph_of
from tests.support.neo4j_fixtures import server_with
from tests.support.service_fixtures import running_service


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


def test_memos_and_the_change_log(server, open_graph):
    graph = open_graph(server)
    assert [ask(graph).memo, ask(flushed(graph)).memo] == ["queued", "hit"]
    set_time(server, 0, 5)
    assert (ask(graph).value, source_of(flushed(graph)).counters()["pulls"]) == (7, 1)
    assert [memo["value"] for memo in memos_in(server)] == [7]
    assert graph.describe()["types"] == {"ROAD": 30}
    assert source_of(graph).memos.clear() == 1


@pytest.mark.parametrize("chunk_values", [50, 10])
def test_pulls_in_chunks(server, open_graph, monkeypatch, chunk_values):
    monkeypatch.setattr(pace, "CHUNK_VALUES", chunk_values)
    graph = open_graph(server)
    for wanted in (ROADS, needs(["ROAD"], ["time", "place"], labels=["Stop"])):
        assert contents(snapshot_of(graph, wanted), wanted) == stored(server, wanted)


def test_a_neighbourhood(server, open_graph, monkeypatch):
    monkeypatch.setattr(neighbourhood, "LARGE_GRAPH", 1)
    graph = open_graph(server, write_memos=False)
    assert (
        ask(graph, "0", "1", pattern="ROAD").value,
        source_of(graph).counters()["neighbourhood_pulls"],
    ) == (1, 1)


def test_a_pull_beside_a_writer_with_no_log(server, open_graph, monkeypatch):
    monkeypatch.setattr(refresh, "log_position", lambda reader: None)
    graph, times = open_graph(server), list(range(2, 8))
    snapshot = snapshot_of(graph, progress=lambda *_: times and set_time(server, 0, times.pop()))
    assert contents(snapshot_of(graph), ROADS) == stored(server, ROADS)
    assert not snapshot.warnings


def test_a_load_with_odd_names(server, open_graph):
    graph = open_graph(server.empty())
    edges = [(place, name, place + 1, 2) for place, name in enumerate(ODD_NAMES)]
    for _ in range(2):
        load_snapshot(graph, snapshot_of(graph_of(edges)))
    assert graph.describe()["types"] == dict.fromkeys(ODD_NAMES, 1)
    assert semipath.provenance(graph, source=0, target=len(edges), weight="w").value == 2 * len(edges)


def test_the_procedures(server, open_graph):
    query = """
    MATCH (s {id: '0'}), (t {id: '3'}) LET options = {weight: 'time'}
    CALL semipath.provenance(s, t, 'ROAD+', options) YIELD value
    CALL semipath.paths(s, t, 'ROAD+', options) YIELD path, running
    RETURN value, length(path), running
    """
    with running_service(open_graph(server), port=server.service_port, api_key=server.api_key):
        assert [tuple(row) for row in server.run(query)] == [(3, 3, [1, 2, 3])]
