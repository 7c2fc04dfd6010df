"""Watches on a real Neo4j, with the plugin and without it."""

import json
import random
import re
import signal
import subprocess
from contextlib import closing

import semipath
from semipath.semirings.ties import same
from semipath.service.watches import runner
from semipath.watches import watch as watches
from tests.cli.running import COMMAND
from tests.docs.pages import ROOT, blocks
from tests.service.helpers import metric
from tests.service.test_documentation import assert_holds
from tests.store.edits import PICK_EDGE, PICK_NODE
from tests.store.helpers import locking, make_chain, set_time
from tests.support.cable import Cable
from tests.support.service_fixtures import ServiceProcess, wait_for
from tests.watches.following import apply, by_subject, changes, shown, start, values, written

ROADS = {"source": "0", "pattern": "ROAD+", "weight": "time"}
FAR = ROADS | {"per": "target", "write": {"property": "far"}}
STORED = """
CALL () { MATCH (x) RETURN x UNION MATCH ()-[x]->() RETURN x }
WITH x WHERE x[$name] IS NOT NULL RETURN elementId(x), x[$name]
"""
TWO_NODES = f"{PICK_NODE} WITH n, ns[$j % size(ns)] AS m"
EDITS = [
    *3 * [f"{TWO_NODES} CREATE (n)-[:ROAD {{time: $value}}]->(m)"],
    *2 * [f"{PICK_EDGE} SET r.time = $value"],
    f"{PICK_EDGE} DELETE r",
    f"{PICK_NODE} CREATE (n)-[:ROAD {{time: $value}}]->(:Stop {{id: toString(100 + $i)}})",
    f"{PICK_NODE} WHERE n.id <> '0' DETACH DELETE n",
    f"{PICK_NODE} WHERE n.id <> '0' SET n.id = toString(100 + $i)",
    f"{PICK_NODE} SET n:Hub",
    "CREATE (:Stop)",
]


def test_random_commits_lead_to_fresh_answers_and_to_properties_that_equal_them(database, open_graph, serve):
    make_chain(database, 8)
    questions = [
        FAR,
        ROADS
        | {"pattern": "ROAD{1,3}", "semiring": "real", "per": "relationship", "write": {"property": "share"}},
        {"match": "({id: '0'})-[:ROAD]->+(b) WHERE NOT b:Hub", "weight": "time", "paths": True},
    ]
    client = serve(open_graph(database, writable=["far", "share"]), watch_interval=0)
    started, other, chance = (
        [start(client, **fields) for fields in questions],
        open_graph(database),
        random.Random(1),
    )
    held, versions = [by_subject(watch["results"]) for watch in started], [1] * len(started)
    for _ in range(12):
        for edit in chance.choices(EDITS, k=chance.choice([1, 1, 3])):
            database.run(
                edit,
                i=chance.randrange(1000),
                j=chance.randrange(1000),
                value=chance.choice([1, 2, 0.1, 0.2]),
            )
        for place, fields in enumerate(questions):
            change = changes(client, started[place], versions[place])
            assert "state" not in change
            apply(rows := held[place], change)
            versions[place] = change["version"]
            fresh = by_subject(semipath.provenance(other, **fields | {"write": None}).results)
            assert rows.keys() == fresh.keys() and all(
                same(rows[one]["value"], fresh[one]["value"]) for one in rows
            )
            if "write" in fields:
                stored = database.run(STORED, name=fields["write"]["property"])
                assert dict(map(tuple, stored)) == {
                    subject[0][0]: row["value"] for subject, row in rows.items()
                }
    assert sum(versions) > 2 * len(versions)
    for watch in started:
        client.delete(f"/watches/{watch['id']}").raise_for_status()
    assert not written(database) and not database.run("MATCH ()-[r]->() WHERE r.share IS NOT NULL RETURN r")


def ways(client):
    return [
        metric(client, f"semipath_{name}_total") for name in ("watch_spreads", "watch_questions", "pulls")
    ]


def test_with_the_plugin_only_a_deletion_on_its_paths_makes_it_ask_again(plugin_database, open_graph, serve):
    make_chain(plugin_database, 3)
    plugin_database.run("CREATE (:Stop {id: 'x', far: 0})-[:ROAD {time: 1}]->(:Stop {id: 'y'})")
    client = serve(open_graph(plugin_database, writable=["far"]))
    watch, (spreads, questions, pulls) = start(client, **FAR), ways(client)
    for unrelated in (
        "MATCH (n {id: '1'}) SET n.time = 5",
        "MATCH (x {id: 'x'}), (n {id: '2'}) CREATE (x)-[:ROAD {time: 1}]->(n)",
        "MATCH (x {id: 'x'})-[r]->({id: '2'}) DELETE r",
        "CREATE (:Stop {id: 'z'})",
    ):
        plugin_database.run(unrelated)
        assert shown(client, watch)["version"] == 1 and ways(client) == [spreads, questions, pulls]
    plugin_database.run("MATCH (n {id: '1'}), (x {id: 'x'}) CREATE (n)-[:ROAD {time: 4}]->(x)")
    assert values(changes(client, watch, 1)["added"]) == {"x": 5, "y": 6}
    set_time(plugin_database, 2, 0.5)
    assert values(changes(client, watch, 2)["changed"]) == {"3": 2.5}
    assert shown(client, watch)["state"] == "current" and ways(client) == [spreads + 2, questions, pulls]
    plugin_database.run("MATCH ({id: '1'})-[r]->({id: 'x'}) DELETE r")
    assert values(changes(client, watch, 3)["removed"]) == {"x": 5, "y": 6}
    assert ways(client) == [spreads + 2, questions + 1, pulls] and written(plugin_database) == {
        "1": 1,
        "2": 2,
        "3": 2.5,
    }


def test_without_the_plugin_its_own_writes_do_not_set_it_off_and_it_says_when_it_is_behind(
    stock_database, open_graph, serve
):
    make_chain(stock_database, 3)
    stock_database.run("CREATE ({far: 0})")
    client = serve(open_graph(stock_database, writable=["far"]), watch_interval=600)
    watch = start(client, **FAR)
    assert (watch["written"]["set"], shown(client, watch)["state"]) == (3, "current")
    set_time(stock_database, 0, 2)
    late = shown(client, watch)
    assert (late["state"], late["version"], changes(client, watch, 1)["state"]) == ("behind", 1, "behind")
    assert late["as_of"] < client.post("/provenance", json=ROADS).json()["as_of"]
    assert ways(client)[1] == 1 and metric(client, "semipath_watches_behind") == 1


def test_it_mends_a_value_that_was_overwritten_and_hears_of_commits_beside_a_lock(
    plugin_database, open_graph, serve, monkeypatch
):
    make_chain(plugin_database, 2)
    client = serve(open_graph(plugin_database, writable=["far"]))
    writing, plain = start(client, **FAR), start(client, **ROADS)
    with monkeypatch.context() as patch:
        patch.setattr(watches, "MENDING_SECONDS", 0)
        plugin_database.run("MATCH (n {id: '2'}) SET n.far = 99")
        assert shown(client, writing)["version"] == 1 and written(plugin_database) == {"1": 1, "2": 2}
    with locking(plugin_database, "2"):
        set_time(plugin_database, 0, 5)
        assert changes(client, plain, 1)["version"] == changes(client, writing, 1, wait=60)["version"] == 2
        assert shown(client, writing)["state"] == "behind"
    wait_for(lambda: written(plugin_database) == {"1": 5, "2": 6})


def test_it_outlasts_an_outage_of_neo4j(plugin_database, serve, monkeypatch):
    monkeypatch.setattr(runner, "PATIENCE_SECONDS", 2.0)
    make_chain(plugin_database, 2)
    with (
        closing(Cable(plugin_database)) as cable,
        semipath.connect(cable.uri, plugin_database.auth, writable=["far"]) as graph,
    ):
        cable.plug_in()
        client = serve(graph)
        watch = start(client, **FAR)
        cable.unplug()
        set_time(plugin_database, 1, 5)
        down = shown(client, watch)
        assert (down["state"], down["error"]["code"], down["results"]) == (
            "behind",
            "neo4j_unavailable",
            watch["results"],
        )
        cable.plug_in()
        assert values(changes(client, watch, 1)["changed"]) == {"2": 6} and written(plugin_database) == {
            "1": 1,
            "2": 6,
        }


def test_it_outlasts_a_kill_and_replicas_write_each_value_once(plugin_database, open_graph, serve, tmp_path):
    make_chain(plugin_database, 3)
    settings = {"SEMIPATH_JOBS_DIR": str(tmp_path), "SEMIPATH_WRITABLE": "far"}
    with ServiceProcess(plugin_database.environment | settings) as service:
        watch = start(service.client, **FAR)
        set_time(plugin_database, 2, 2)
        assert changes(service.client, watch, 1)["version"] == 2
    plugin_database.run("MATCH (n {id: '1'}) REMOVE n.far WITH n MATCH ()-[r {place: 2}]->() DELETE r")
    replicas = [serve(open_graph(plugin_database, writable=["far"]), jobs_dir=tmp_path) for _ in range(2)]
    for replica in replicas:
        assert [values(changes(replica, watch, after)["removed"]) for after in (1, 2)] == [{"3": 3}, {"3": 4}]
    assert written(plugin_database) == {"1": 1, "2": 2}
    for time_taken in range(2, 7):
        set_time(plugin_database, 1, time_taken)
        heard = [changes(replica, watch, time_taken + 1) for replica in replicas]
        assert heard[0] == heard[1] and (heard[0]["version"], values(heard[0]["changed"])) == (
            time_taken + 2,
            {"2": time_taken + 1},
        )
    assert sum(metric(replica, "semipath_properties_set_total") for replica in replicas) == 6
    replicas[0].delete(f"/watches/{watch['id']}").raise_for_status()
    assert replicas[1].get("/watches").json() == {"watches": []} and not written(plugin_database)


def test_python_yields_changes_and_goes_on_after_a_bad_weight(database, open_graph):
    make_chain(database, 2)
    with closing(semipath.watch(open_graph(database, writable=["far"]), **FAR)) as heard:
        set_time(database, 1, 5)
        assert values(next(heard)["added"]) == {"1": 1, "2": 2}
        assert values(next(heard)["changed"]) == {"2": 6} and written(database) == {"1": 1, "2": 6}
        set_time(database, 1, "long")
        failed = next(heard)
        assert (failed["version"], failed["state"], failed["error"]["code"]) == (2, "failed", "invalid_value")
        set_time(database, 1, 5)
        assert next(heard) == {"version": 2, "added": [], "changed": [], "removed": []}
    assert not written(database)


def test_the_manual_shows_what_happens(plugin_database, open_graph, serve, monkeypatch):
    page = ROOT / "docs/watches.md"
    (graph, commit, read), (request, poll), (first, second), (code,), (console,) = (
        [text for _, text in blocks(page, language)] for language in ("cypher", "sh", "json", "py", "console")
    )
    plugin_database.run(graph)
    client = serve(open_graph(plugin_database, writable=["steps"]))
    watch = client.post("/watches", content=request.split("'")[1]).json()
    assert_holds(watch, json.loads(first))
    for name, value in plugin_database.environment.items():
        monkeypatch.setenv(name, value)
    command, *printed = console.splitlines(keepends=True)
    with subprocess.Popen([*COMMAND, *command.split()[2:]], stdout=subprocess.PIPE, text=True) as process:
        try:
            lines = [process.stdout.readline() for _ in range(2)]
            plugin_database.run(commit)
            lines += [process.stdout.readline() for _ in range(2)]
        finally:
            process.send_signal(signal.SIGINT)
    assert (lines, process.returncode) == (printed, 0)
    assert_holds(
        client.get(re.search("/watches.*(?=')", poll)[0].replace("ID", watch["id"])).json(),
        json.loads(second),
    )
    assert [tuple(row) for row in plugin_database.run(read)] == [("ana", 2), ("bo", 3)]
    said = []
    exec(
        f"{code}    break",
        {
            "semipath": semipath,
            "graph": open_graph(plugin_database),
            "print": lambda *words: said.append(words[0]),
        },
    )
    assert said == ["ana", "bo"]
