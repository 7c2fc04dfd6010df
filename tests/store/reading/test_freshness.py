import math
import random

import networkx
import pytest

from semipath.graph.source import source_of
from semipath.store.reading import refresh
from tests.store.edits import edit_at_random, steps_with_reused_ids
from tests.store.helpers import (
    ROADS,
    ask,
    contents,
    flushed,
    make_chain,
    needs,
    set_time,
    snapshot_of,
    stored,
    writing_without_pause,
)


def test_no_sequence_of_edits_leaves_a_snapshot_stale(database, open_graph):
    make_chain(database, 6)
    graph, chance = open_graph(database), random.Random(6)
    shapes = [
        ROADS,
        needs(["ROAD", "RAIL"], ["time"], ["zone"], ["Hub"]),
        needs(None, ["line"], labels=["Stop"]),
    ]
    for _ in steps_with_reused_ids(database, 60):
        for _ in range(chance.choice([1, 1, 3])):
            edit_at_random(database, chance)
        wanted = chance.choice(shapes)
        assert contents(snapshot_of(graph, wanted), wanted) == stored(database, wanted)


ROAD_EDITS = [
    "MATCH (a {id: $a}), (b {id: $b}) CREATE (a)-[:ROAD {time: $time}]->(b)",
    "MATCH (a {id: $a}), (b {id: $b}) CREATE (a)-[:ROAD {time: $time}]->(b), (b)-[:ROAD {time: $time}]->(a)",
    "MATCH ({id: $a})-[r:ROAD]->() SET r.time = $time",
    "MATCH ({id: $a})-[r:ROAD]->() WITH r LIMIT 1 DELETE r",
    "MATCH (a {id: $a}) DETACH DELETE a CREATE ({id: $a})",
    "MATCH (a {id: $a}), (b {id: $b}) SET a.id = $b, b.id = $a",
]


def least_time(server, source, target):
    roads = networkx.MultiDiGraph()
    roads.add_node(source)
    roads.add_weighted_edges_from(server.run("MATCH (a)-[r:ROAD]->(b) RETURN a.id, b.id, r.time"))
    return networkx.single_source_dijkstra_path_length(roads, source).get(target, math.inf)


def test_no_sequence_of_edits_leaves_an_answer_or_a_memo_stale(database, open_graph):
    make_chain(database, 3)
    graph, chance, seen = open_graph(database), random.Random(11), set()
    for _ in steps_with_reused_ids(database, 35):
        a, b = chance.sample("0123", 2)
        database.run(chance.choice(ROAD_EDITS), a=a, b=b, time=chance.randrange(9))
        for source, target in ("03", "12", "03"):
            answer = ask(graph, source, target)
            assert answer.value == least_time(database, source, target)
            seen.add((answer.memo, answer.value < math.inf))
        flushed(graph)
    assert seen == {("hit", True), ("queued", True), ("off", False)}


def test_a_changed_weight_changes_the_next_answer(database, open_graph):
    make_chain(database, 3)
    graph = open_graph(database)
    for minutes in range(1, 12):
        set_time(database, 1, minutes)
        assert ask(graph).value == minutes + 2


def test_an_unchanged_database_is_not_pulled_again(database, open_graph):
    make_chain(database, 3)
    graph = open_graph(database)
    first = snapshot_of(graph)
    database.run("MATCH (n:Absent) SET n.x = 1")
    assert snapshot_of(graph) is first
    assert source_of(graph).counters()["pulls"] == 1


def test_a_routing_address_is_as_fresh_and_pulls_as_seldom(stock_database, open_graph):
    make_chain(stock_database, 3)
    graph = open_graph(stock_database, uri=stock_database.uri.replace("bolt", "neo4j"))
    assert ask(graph).value == 3
    assert ask(flushed(graph)).memo == "hit"
    assert source_of(graph).counters()["pulls"] == 1
    set_time(stock_database, 0, 5)
    assert ask(graph).value == 7


def test_the_plugins_log_replaces_pulls(plugin_database, open_graph):
    make_chain(plugin_database, 3)
    graph = open_graph(plugin_database)
    first = snapshot_of(graph)
    plugin_database.run(
        "MATCH (a {id: '0'}), (b {id: '3'}) CREATE (a)-[:FERRY {time: 1}]->(b) SET a.note = 'x'"
    )
    ignored = snapshot_of(graph)
    assert ignored.topology is first.topology
    assert "FERRY" in ignored.catalog.types
    assert source_of(graph).counters()["applied_changes"] == 0
    set_time(plugin_database, 0, 9)
    plugin_database.run("MATCH (b {id: '3'}) CREATE (b)-[:ROAD {time: 2, place: 3}]->({id: '4'})")
    wider = needs(["ROAD"], ["time", "place"], ["note"])
    assert contents(snapshot_of(graph, wider), wider) == stored(plugin_database, wider)
    assert (source_of(graph).counters()["pulls"], source_of(graph).counters()["applied_changes"]) == (1, 3)


def test_an_overflow_of_the_log_brings_a_pull(plugin_database, open_graph):
    make_chain(plugin_database, 3)
    graph = open_graph(plugin_database)
    snapshot_of(graph)
    plugin_database.run("UNWIND range(1, 12000) AS i CREATE ()")
    assert snapshot_of(graph).topology.node_count == 12004
    assert source_of(graph).counters()["pulls"] == 2


def move_time(server, pick_places):
    """A write that keeps the total time of a chain, though each half of it does not."""
    query = "MATCH ()-[r:ROAD]->() RETURN elementId(r) ORDER BY r.place"
    roads = [row[0] for row in server.run(query)]

    def write(session, turn):
        giver, taker = pick_places(turn)
        session.run(
            "UNWIND $moves AS move MATCH ()-[r]->() WHERE elementId(r) = move[0] SET r.time = r.time + move[1]",
            moves=[[roads[giver], -1], [roads[taker], 1]],
        ).consume()

    return write


def total_time(snapshot):
    return snapshot.edge_column("time").numbers().sum()


def test_a_writer_that_never_pauses_tears_no_snapshot(database, open_graph):
    make_chain(database, 3000, time=10**6)
    graph = open_graph(database)
    with writing_without_pause(database, move_time(database, lambda turn: (0, -1))) as commits:
        for _ in range(6):
            done_before = len(commits)
            snapshot = snapshot_of(graph)
            assert not snapshot.warnings
            assert total_time(snapshot) == 3000 * 10**6
            assert snapshot.edge_column("time").numbers().max() >= 10**6 + done_before


def test_writes_all_over_the_graph_tear_no_snapshot_with_the_plugin(plugin_database, open_graph):
    make_chain(plugin_database, 3000, time=1000)
    chance, shared = random.Random(1), open_graph(plugin_database)
    with writing_without_pause(
        plugin_database, move_time(plugin_database, lambda _: chance.sample(range(3000), 2))
    ):
        for graph in [shared] * 10 + [open_graph(plugin_database) for _ in range(5)]:
            snapshot = snapshot_of(graph)
            assert (total_time(snapshot), snapshot.warnings) == (3000 * 1000, ())
            assert source_of(graph).counters()["pulls"] == 1


def test_unrelated_inserts_bring_no_warning(stock_database, open_graph):
    make_chain(stock_database, 3)
    graph = open_graph(stock_database)
    with writing_without_pause(
        stock_database, lambda session, _: session.run("CREATE ()-[:LOGGED]->()").consume()
    ):
        answers = [ask(graph, memoize=False) for _ in range(3)]
    assert [(answer.value, list(answer.warnings)) for answer in answers] == [(3, [])] * 3


def test_where_no_state_can_be_pinned_the_answer_is_fresh_and_says_so(
    stock_database, open_graph, monkeypatch
):
    make_chain(stock_database, 50)
    pull, pulls = refresh.pull, []

    def pull_then_write(reader, shape):
        extract = pull(reader, shape)
        pulls.append(set_time(stock_database, len(pulls) % 47 + 3, len(pulls) + 2))
        return extract

    monkeypatch.setattr(refresh, "pull", pull_then_write)
    monkeypatch.setattr("semipath.store.reading.steady.PATIENCE_SECONDS", 0)
    graph = open_graph(stock_database)
    answer = ask(graph)
    assert (answer.value, list(answer.warnings), answer.memo) == (3, [refresh.MIXED_STATE], "off")
    monkeypatch.undo()
    assert not ask(graph).warnings


@pytest.mark.parametrize("edit", ["SET r.time = 5", "DELETE r", "DETACH DELETE a", "CREATE (a)-[:ROAD]->()"])
def test_a_commit_between_the_chunks_of_a_pull_is_not_half_seen(database, open_graph, edit):
    make_chain(database, 4)
    edits = [f"MATCH (a {{id: '1'}})-[r]->(b) SET b.id = 'renamed' {edit}"]

    def commit_midway(task, done, total):
        if edits:
            database.run(edits.pop())

    snapshot = snapshot_of(open_graph(database), progress=commit_midway)
    assert not edits
    assert contents(snapshot, ROADS) == stored(database, ROADS)
