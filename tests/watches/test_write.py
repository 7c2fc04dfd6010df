"""`write` on a real Neo4j."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

import semipath
from tests.cli.running import run
from tests.service.helpers import ask, metric, refusal
from tests.store.helpers import (
    eventually,
    everything,
    locking,
    make_chain,
    set_time,
    waits_for_a_lock,
    writing_without_pause,
)
from tests.support.graphs import graph_of
from tests.watches.following import written

FAR = {"source": "0", "pattern": "ROAD+", "weight": "time", "per": "target", "write": {"property": "far"}}
WAITING_WITH_NO_LOCK = """
SHOW TRANSACTIONS YIELD status, activeLockCount, metaData
WHERE metaData.app = 'semipath' AND status STARTS WITH 'Blocked' AND activeLockCount = 0 RETURN status
"""
WRITABLE = {"writable": ["far", "a b", "time", "id", "zone"]}


def test_it_sets_what_differs_and_takes_back_only_its_own(database, open_graph):
    make_chain(database, 4)
    database.run("CREATE (:Stop {id: 'other', far: 7})")
    graph, before = open_graph(database, **WRITABLE), everything(database)
    assert semipath.provenance(graph, **FAR).written == {"set": 4, "removed": 0}
    assert written(database) == {"1": 1, "2": 2, "3": 3, "4": 4, "other": 7}
    assert semipath.provenance(graph, **FAR).to_json()["written"] == {"set": 0, "removed": 0}
    # Other questions see the property at once.
    assert len(semipath.provenance(graph, source="0", pattern="ROAD[to.far < 3]+").results) == 2
    set_time(database, 1, 1.5)
    database.run("MATCH ()-[r {place: 2}]->(n) SET n.far = 'mine', r.place = 9 DELETE r")
    assert semipath.provenance(open_graph(database, **WRITABLE), **FAR).written == {"set": 1, "removed": 1}
    assert written(database) == {"1": 1, "2": 2.5, "3": "mine", "other": 7}
    assert semipath.provenance(graph, **FAR, limit=0).written == {"set": 0, "removed": 2}
    changed = [now[-1] for element, now in everything(database).items() if now != before[element]]
    assert changed == [{"id": "3", "far": "mine"}, {"time": 1.5, "place": 1}]


def test_relationships_and_values_of_other_kinds(stock_database, open_graph):
    make_chain(stock_database, 2)
    graph, fields = (
        open_graph(stock_database, **WRITABLE),
        FAR | {"per": "relationship", "write": {"property": "a b"}},
    )
    for more, expected in (
        ({"semiring": "counting", "weight": None}, [2, 1]),
        ({"semiring": {"name": "top_k", "k": 2}}, [[1, 2], [2]]),
        ({"semiring": "widest", "weight": None, "default_weight": "Infinity"}, [float("inf")] * 2),
    ):
        assert semipath.provenance(graph, **fields | more).written["set"] == 2
        assert [
            row[0] for row in stock_database.run("MATCH ()-[r]->() RETURN r.`a b` ORDER BY r.place")
        ] == expected
        assert semipath.provenance(graph, **fields | more, limit=0).written["removed"] == 2


def test_what_is_refused_writes_nothing(stock_database, open_graph, serve):
    stock_database.run(
        "CREATE (hub:Stop {id: '0', zone: 1}) FOREACH (i IN range(1, 10001) | CREATE (hub)-[:ROAD {time: 1}]->())"
    )
    client = serve(open_graph(stock_database, **WRITABLE))
    for fields, words in (
        ({"write": {"property": "name"}}, "SEMIPATH_WRITABLE"),
        ({"write": "far"}, '{"property": NAME}'),
        ({"write": {"property": "id"}, "limit": 5}, "is a key"),
        ({"write": {"property": "time"}, "per": "relationship"}, "reads the property"),
        ({"write": {"property": "zone"}, "source": {"where": {"zone": 1}}}, "reads the property"),
        ({"per": "pair"}, "`per`"),
        ({"what_if": {"remove": [{"step": "ROAD"}]}}, "`what_if`"),
        ({"max_staleness": 5}, "`max_staleness`"),
        ({"explain": True}, "`explain`"),
    ):
        for route in ("/provenance", "/watches"):
            assert words in refusal(client.post(route, json=FAR | fields), 422, "invalid_request")
    assert "10,000 rows" in refusal(client.post("/provenance", json=FAR), 422, "invalid_request")
    assert "`write`" in refusal(client.post("/jobs", json=FAR), 422, "invalid_request")
    assert "GET writes nothing" in refusal(
        client.get('/provenance?per=target&write={"property":"far"}'), 422, "invalid_request"
    )
    assert "SEMIPATH_WRITABLE" in refusal(client.delete("/written/name"), 422, "invalid_request")
    with pytest.raises(semipath.InvalidRequest, match="from a file"):
        semipath.provenance(graph_of([("0", "ROAD", "1", {"time": 1})]), **FAR)
    assert metric(client, "semipath_properties_set_total") == 0 and not written(stock_database)
    assert ask(client, **FAR, limit=20_000)["written"] == {"set": 10_001, "removed": 0}
    assert client.delete("/written/far").json() == {"removed": 10_001} and not written(stock_database)


def test_from_the_command_line_and_through_a_service(stock_database, open_graph, serve, monkeypatch):
    make_chain(stock_database, 2)
    for name, value in (stock_database.environment | {"SEMIPATH_WRITABLE": "near, far"}).items():
        monkeypatch.setenv(name, value)
    assert (
        "Set the property 2 times" in run("query --from 0 --pattern ROAD+ --per target --write near").stdout
    )
    with semipath.connect(str(serve(open_graph(stock_database)).base_url)) as remote:
        assert semipath.provenance(remote, **FAR).written == {"set": 2, "removed": 0}
    assert written(stock_database) == written(stock_database, "near") == {"1": 1, "2": 2}


def test_it_holds_no_lock_while_it_waits_and_goes_on_after_an_interruption(stock_database, open_graph):
    make_chain(stock_database, 40)
    graph = open_graph(stock_database, **WRITABLE)
    semipath.provenance(graph, **FAR)
    set_time(stock_database, 0, 2)
    semipath.provenance(graph, **FAR | {"write": None})
    with locking(stock_database, "30") as user, ThreadPoolExecutor(1) as pool:
        # No one commits, so it begins with a batch, which must give way.
        time.sleep(0.3)
        writing = pool.submit(semipath.provenance, graph, **FAR, timeout=2)
        eventually(lambda: stock_database.run(WAITING_WITH_NO_LOCK), 10)
        user.run("MATCH (n:Stop) SET n.busy = true").consume()
        with pytest.raises(semipath.OutOfTime, match="ask again"):
            writing.result()
        eventually(lambda: not waits_for_a_lock(stock_database))
    assert written(stock_database)["30"] == 30
    # Both the values from before the interruption and those of it are known to be its own.
    assert semipath.provenance(graph, **FAR, limit=0).written == {"set": 0, "removed": 40}


def test_it_holds_no_lock_while_it_waits_for_the_end_of_a_relationship(stock_database, open_graph):
    make_chain(stock_database, 40)
    graph, fields = open_graph(stock_database, **WRITABLE), FAR | {"per": "relationship"}
    stock_database.run("CREATE ({far: 0, busy: 0})")
    semipath.provenance(graph, **fields | {"write": None})
    with ThreadPoolExecutor(1) as pool, locking(stock_database, "30") as user:
        time.sleep(0.3)
        writing = pool.submit(semipath.provenance, graph, **fields, timeout=15)
        eventually(lambda: stock_database.run(WAITING_WITH_NO_LOCK), 10)
        user.run("MATCH (n:Stop)-[r]->() SET n.busy = true, r.busy = true").consume()
        user.commit()
        assert writing.result().written == {"set": 40, "removed": 0}


@pytest.mark.parametrize("per", ["target", "relationship"])
def test_no_transaction_of_a_writer_fails_beside_it(stock_database, open_graph, per):
    make_chain(stock_database, 150)
    graph = open_graph(stock_database, **WRITABLE)

    def lock_two_backwards(session, turn):
        with session.begin_transaction() as transaction:
            for key in (150 - turn % 70, 1 + turn % 70):
                transaction.run(
                    "MATCH (n:Stop {id: $key}) SET n.turn = $turn", key=str(key), turn=turn
                ).consume()

    with writing_without_pause(stock_database, lock_two_backwards):
        assert semipath.provenance(graph, **FAR | {"per": per}).written["set"] == 150
        assert semipath.provenance(graph, **FAR | {"per": per}, limit=0).written["removed"] == 150


def test_through_a_procedure(plugin_database, open_graph, serve):
    make_chain(plugin_database, 2)
    serve(
        open_graph(plugin_database, **WRITABLE),
        port=plugin_database.service_port,
        api_key=plugin_database.api_key,
    )
    request = {name: value for name, value in FAR.items() if name != "per"}
    assert len(plugin_database.run("CALL semipath.per('target', $request)", request=request)) == 2
    assert written(plugin_database) == {"1": 1, "2": 2}
