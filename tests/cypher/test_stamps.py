"""A call says where the plugin's log stands, so that the service need not ask."""

import pytest

import semipath
from tests.store.helpers import ask, flushed, make_chain, memos_in, set_time, watch_queries
from tests.support.service_fixtures import running_service

CALL = """
MATCH (s)-[:ROAD {place: $place}]->() MATCH ()-[:ROAD {place: 2}]->(t)
CALL semipath.provenance(s, t, 'ROAD*', {weight: 'time', memoize: $memoize}) YIELD value, details
RETURN value, details.memo
"""


@pytest.fixture
def graph(plugin_database):
    make_chain(plugin_database, 3)
    with semipath.connect(plugin_database.uri, plugin_database.auth) as graph:
        yield graph


@pytest.fixture
def client(plugin_database, graph):
    with running_service(graph, port=plugin_database.service_port, api_key=plugin_database.api_key) as client:
        yield client


@pytest.fixture
def call(plugin_database, client):
    def call(place=0, memoize=True):
        return tuple(plugin_database.run(CALL, place=place, memoize=memoize)[0])

    call(memoize=False)
    return call


def test_a_call_costs_no_query_and_one_after_a_commit_reads_the_log(plugin_database, call, monkeypatch):
    seen = watch_queries(monkeypatch)
    assert (call(memoize=False), seen) == ((3, "off"), [])
    for time in range(2, 6):
        set_time(plugin_database, 1, time)
        assert call(memoize=False) == call(memoize=False) == (time + 2, "off")
    assert ["semipath.internal.changes" in text for text in seen] == [True] * 4


def test_neither_our_memos_nor_other_commits_outdate_what_is_known_of_memos(
    plugin_database, graph, call, monkeypatch
):
    assert call() == (3, "queued")
    flushed(graph)
    assert call() == (3, "hit")
    assert call(place=1) == (2, "queued")
    plugin_database.run("CREATE ({id: 'another'})")
    flushed(graph)
    seen = watch_queries(monkeypatch)
    assert call() == (3, "hit")
    assert [text for text in seen if "semipath.internal.changes" not in text] == []


def test_what_others_do_to_memos_is_noticed(plugin_database, graph, call):
    for _ in range(2):
        assert call() == (3, "queued")
        flushed(graph)
        assert call() == (3, "hit")
        plugin_database.run("MATCH ()-[m:PROVENANCE]->() DELETE m")
    with semipath.connect(plugin_database.uri, plugin_database.auth) as other:
        for place in (1, 2):
            # Enough look-ups for the service to list the questions that have memos.
            for _ in range(5):
                plugin_database.run("CALL semipath.provenance('3', '0', 'ROAD*')")
            ask(other, str(place))
            flushed(other)
            assert call(place) == (3 - place, "hit")


def test_nodes_without_keys_get_memos_after_a_commit(plugin_database, graph, call):
    plugin_database.run("MATCH (n) REMOVE n.id")
    assert call() == (3, "queued")
    flushed(graph)
    assert [memo["value"] for memo in memos_in(plugin_database)] == [3]


@pytest.mark.parametrize("stamp", ["00000000-0000-0000-0000-000000000000 0 0 0 nobody", "nonsense"])
def test_a_stamp_of_another_database_is_not_believed(plugin_database, client, call, stamp):
    set_time(plugin_database, 1, 5)
    body = {"source": "0", "target": "3", "pattern": "ROAD*", "weight": "time"}
    assert client.post("/provenance", json=body, headers={"Semipath-Stamp": stamp}).json()["value"] == 7
