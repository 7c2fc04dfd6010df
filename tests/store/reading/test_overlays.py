import random
import threading
from collections import Counter
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import semipath
from semipath.control import Control
from semipath.graph.digest import digest
from semipath.graph.node_indexes import key_index
from semipath.graph.overlay import merged, overlay_rows
from semipath.graph.source import source_of
from semipath.service.explorer.names import search
from semipath.store.reading import merging, refresh
from tests.batch.running import batch
from tests.store.edits import edit_at_random, steps_with_reused_ids
from tests.store.helpers import (
    ROADS,
    ask,
    contents,
    eventually,
    flushed,
    make_chain,
    needs,
    overlay_of,
    set_time,
    stored,
    watch_queries,
)
from tests.support import commits

EVERYTHING = needs(None, ["time", "line"], ["zone"], ["Hub", "Stop"])
LENGTHEN = "MATCH (b {id: toString($last)}) CREATE (b)-[:ROAD {time: 2}]->({id: toString($last + 1)})"


def digest_of(snapshot, wanted):
    return digest(snapshot, wanted.types, wanted.edge_properties, wanted.node_properties, wanted.labels, True)


@pytest.mark.parametrize("wanted", [ROADS, EVERYTHING], ids=["one type", "all types"])
def test_after_random_commits_the_overlay_is_what_a_fresh_pull_gives(
    plugin_database, open_graph, monkeypatch, wanted
):
    monkeypatch.setattr(merging, "LEAST_ROWS", 12)
    monkeypatch.setattr(merging, "ROWS_A_ROOT", 0)
    make_chain(plugin_database, 6)
    graph, other, chance = open_graph(plugin_database), open_graph(plugin_database), random.Random(15)
    overlays = 0
    overlay_of(graph, wanted)
    for _ in steps_with_reused_ids(plugin_database, 39):
        for _ in range(chance.choice([1, 1, 3])):
            edit_at_random(plugin_database, chance)
        source_of(other).snapshots.clear()
        overlay, fresh = overlay_of(graph, wanted), overlay_of(other, wanted)
        assert commits.contents(merged(overlay)) == commits.contents(fresh)
        assert digest_of(overlay, wanted) == digest_of(fresh, wanted)
        assert (overlay.catalog.types, overlay.catalog.labels) == (fresh.catalog.types, fresh.catalog.labels)
        overlays += overlay_rows(overlay) > 0
    assert source_of(graph).counters()["pulls"] == 1
    assert overlays > 20
    assert source_of(graph).counters()["merges"] > 0


def test_after_random_commits_answers_are_those_of_a_fresh_pull(plugin_database, open_graph):
    make_chain(plugin_database, 6)
    graph, other, chance = open_graph(plugin_database), open_graph(plugin_database), random.Random(5)
    kinds = Counter()
    for held in (graph, other):
        overlay_of(held, EVERYTHING)
    for _ in range(30):
        edit_at_random(plugin_database, chance)
        source_of(other).snapshots.clear()
        overlay_of(other, EVERYTHING)
        nodes = [row[0] for row in plugin_database.run("MATCH (n) RETURN {element_id: elementId(n)}")]
        for _ in range(5):
            fields = commits.random_question(
                chance, ["ROAD", "RAIL"], ["time", "line"], "zone", "Hub", [*nodes, 1]
            )
            found = commits.outcome(graph, **fields)
            assert found == commits.outcome(other, **fields, memoize=False), fields
            kinds[type(found)] += 1
    assert min(kinds[dict], kinds[tuple]) > 10
    assert source_of(graph).counters()["pulls"] == 1


@pytest.mark.parametrize(
    "edit",
    [
        "CREATE (a)-[:ROAD {time: 1}]->(b)",
        "CREATE (a)-[:FERRY {fare: 1}]->(:Pier {id: 'new', depth: 3})",
        "SET r.time = 'slow', a.zone = 2, a:Hub REMOVE b:Stop",
        "DELETE r",
        "DETACH DELETE a",
    ],
)
def test_a_commit_costs_one_read_of_the_log_and_no_copy(plugin_database, open_graph, monkeypatch, edit):
    make_chain(plugin_database, 3)
    graph = open_graph(plugin_database)
    first, seen = overlay_of(graph, EVERYTHING), watch_queries(monkeypatch)
    plugin_database.run(f"MATCH (a {{id: '1'}})-[r]->(b) {edit}")
    overlay = overlay_of(graph, EVERYTHING)
    assert ["semipath.internal.changes" in text for text in seen if text != "probe"] == [True]
    assert (overlay.topology.base or overlay.topology) is first.topology
    assert np.shares_memory(overlay.topology.tail, first.topology.tail)
    assert overlay.edge_column("time").layers()[0] is first.edge_column("time")
    assert overlay.keys.layers()[0] is first.keys
    assert contents(merged(overlay), EVERYTHING) == stored(plugin_database, EVERYTHING)
    assert overlay.catalog == overlay_of(open_graph(plugin_database), EVERYTHING).catalog


def test_an_empty_database_fills_without_a_pull(plugin_database, open_graph):
    graph = open_graph(plugin_database)
    overlay_of(graph, ROADS)
    for edit in ("CREATE ({id: 1})", "MATCH (a) CREATE (a)-[:ROAD {time: 1}]->(a)"):
        plugin_database.run(edit)
        assert contents(merged(overlay_of(graph, ROADS)), ROADS) == stored(plugin_database, ROADS)
    assert source_of(graph).counters()["pulls"] == 1


def test_requests_and_commits_go_on_during_a_merge(plugin_database, open_graph, monkeypatch):
    began, may_end, successor = threading.Event(), threading.Event(), merging.successor
    monkeypatch.setattr(
        merging, "successor", lambda *old: (began.set(), may_end.wait(60), successor(*old))[2]
    )
    make_chain(plugin_database, 3)
    graph = open_graph(plugin_database)
    first = overlay_of(graph, ROADS)
    plugin_database.run("UNWIND range(1, 2000) AS i CREATE ({id: -i})")
    assert overlay_rows(overlay_of(graph, ROADS)) == 2000
    assert began.wait(60)
    plugin_database.run(LENGTHEN, last=3)
    assert overlay_of(graph, ROADS).topology.base is first.topology
    may_end.set()
    eventually(lambda: source_of(graph).counters()["merges"])
    later = overlay_of(graph, ROADS)
    assert (overlay_rows(later), later.topology.base.node_count) == (1, 2004)
    assert key_index(later).nodes_with("4") == [2004]
    assert contents(merged(later), ROADS) == stored(plugin_database, ROADS)


def test_datalog_a_batch_and_the_explorer_force_no_merge(plugin_database, open_graph, monkeypatch, tmp_path):
    def ask_each():
        reached = semipath.datalog(graph, ".decl a(x: symbol) .output a a(x) :- ROAD(_, x).")
        report = batch(graph, tmp_path / "out.parquet", source="0", pattern="ROAD+")
        return reached.sizes["a"], report.rows, len(search(graph, "4", Control()))

    make_chain(plugin_database, 3)
    graph = open_graph(plugin_database)
    assert ask_each() == (3, 3, 0)
    plugin_database.run(LENGTHEN, last=3)
    monkeypatch.setattr(merging, "merged", lambda snapshot: pytest.fail("it merged"))
    assert ask_each() == (4, 4, 1)


def test_our_own_memos_cost_a_request_no_read(database, open_graph, monkeypatch):
    make_chain(database, 3)
    graph = open_graph(database)
    first = overlay_of(graph, ROADS)
    assert ask(graph).memo == "queued"
    assert source_of(flushed(graph)).counters()["memos_written"] == 1
    seen = watch_queries(monkeypatch)
    assert overlay_of(graph, ROADS) is first
    assert seen == ["probe"]


def test_without_the_plugin_one_pull_serves_all_who_wait(stock_database, open_graph, monkeypatch):
    make_chain(stock_database, 3)
    graph, askers, pull = open_graph(stock_database), 8, refresh.pull
    overlay_of(graph, ROADS)
    set_time(stock_database, 0, 9)
    arrived, read = set(), source_of(graph).clock.read
    monkeypatch.setattr(
        source_of(graph).clock, "read", lambda c: (read(c), arrived.add(threading.get_ident()))[0]
    )
    monkeypatch.setattr(refresh, "pull", lambda *a: eventually(lambda: len(arrived) == askers) or pull(*a))
    with ThreadPoolExecutor(askers) as pool:
        [snapshot] = set(pool.map(lambda _: overlay_of(graph, ROADS), range(askers)))
    assert sorted(snapshot.edge_column("time").to_list()) == [1, 1, 9]
    assert source_of(graph).counters()["pulls"] == 2
