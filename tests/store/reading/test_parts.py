"""Reading just what a question visits: how much is read, when the whole takes over, and beside writers."""

import random
import time

import pytest

import semipath
from semipath.control import Control
from semipath.engine import answer_request
from semipath.errors import Advice, InvalidValue, LimitExceeded, NodeNotFound
from semipath.graph.source import source_of
from semipath.limits import Limits
from semipath.product import costs
from semipath.query.request import ProvenanceRequest
from semipath.service.explorer.names import search
from semipath.service.explorer.network import NetworkRequest, network
from semipath.service.explorer.opening import opening
from semipath.store import connection
from semipath.store.reading import statistics
from tests.store.helpers import (
    ODD_NAMES,
    ROADS,
    ask,
    contents,
    eventually,
    everything,
    flushed,
    make_chain,
    pulls,
    set_time,
    snapshot_of,
    stored,
    warnings_of,
    writing_without_pause,
)

NEAR = {"pattern": "ROAD{1,3}", "memoize": False}
SMALL_MEMORY = Limits(snapshot_bytes=8000)


@pytest.fixture
def server(stock_database, by_parts):
    make_chain(stock_database, 400)
    return stock_database


def create_index(server, label):
    server.run(f"CREATE INDEX FOR (n:{label}) ON (n.id)")
    server.run("CALL db.awaitIndexes()")


@pytest.mark.parametrize(
    ("fields", "value", "most_read"),
    [
        ({"source": "390", "target": None}, None, 11),
        ({"source": None, "target": "5"}, None, 6),
        ({"source": "50", "target": "56"}, 6, 8),
        ({"source": "50", "target": "56", "semiring": {"name": "top_k", "k": 1}}, [6], 8),
        ({"source": "50", "target": "56", "semiring": "boolean", "weight": None}, True, 6),
        ({"source": "50", "target": None, "within": 4, "weight": None}, None, 4),
        ({"source": "50", "target": None, "pattern": "ROAD[place < 55]+"}, None, 7),
        ({"source": "50", "target": None, "pattern": "ROAD[place % 55 > 0]+"}, None, 8),
        ({"source": [str(n) for n in range(0, 400, 10)], "target": None, "pattern": "ROAD"}, None, 41),
    ],
)
def test_a_question_reads_about_what_it_visits_and_only_once(server, open_graph, fields, value, most_read):
    graph = open_graph(server, write_memos=False)
    first, again = ask(graph, **fields), ask(graph, **fields)
    assert (first.value, again.results, pulls(graph)) == (value, first.results, (0, 1))
    assert first.results and again.read["relationships"] == 0 < first.read["relationships"] <= most_read


def test_a_hub_at_one_end_is_not_opened(server, open_graph):
    server.run("MATCH (hub {id: '54'}) UNWIND range(1, 20000) AS n CREATE (:Stop)-[:ROAD {time: 1}]->(hub)")
    server.run("MATCH (a {id: '50'}), (b WHERE b.id IN ['397', '398']) CREATE (a)-[:ROAD {time: 1}]->(b)")
    answer = ask(open_graph(server), "50", "54", memoize=False)
    assert answer.value == 4 and answer.read["relationships"] < 5100


def test_a_bad_weight_past_the_best_path_is_still_refused(server, open_graph):
    server.run("MATCH (a {id: '30'}), (b {id: '2'}) CREATE (a)-[:ROAD {time: -50}]->(b)")
    with pytest.raises(InvalidValue, match="time = -50"):
        ask(open_graph(server))


def test_a_bad_weight_that_comes_later_is_found_behind_the_requests(server, open_graph):
    graph = open_graph(server, write_memos=False)
    assert ask(graph).value == 3
    server.run("MATCH (a {id: '30'}), (b {id: '2'}) CREATE (a)-[:ROAD {time: -50}]->(b)")

    def is_refused():
        try:
            ask(graph)
        except InvalidValue:
            return True

    eventually(is_refused)


def test_ends_are_found_by_indexes_and_a_scan_names_the_one_that_is_missing(server, open_graph):
    server.run("UNWIND range(1, 9) AS n CREATE (:Depot {id: 'd' + n})")
    graph = open_graph(server)
    create_index(server, "Stop")
    [advice] = ask(graph, **NEAR, strict=True).warnings
    assert isinstance(advice, Advice) and "CREATE INDEX FOR (n:Depot) ON (n.id)" in advice
    create_index(server, "Depot")
    assert ask(graph, **NEAR).warnings == []
    server.run(
        "MATCH (a:Depot {id: 'd1'}), (b {id: '3'}) SET a:Stop CREATE ({id: 'bare'})-[:ROAD {time: 9}]->(b)"
    )
    assert ask(graph, "bare", **NEAR).value == 9
    with pytest.raises(NodeNotFound):
        ask(graph, "nowhere", None, **NEAR)
    assert pulls(graph)[0] == 0


def test_a_key_is_tried_in_its_other_forms_and_a_filter_compares_as_cypher_does(server, open_graph):
    composed, apart, uuid = "\u00c9cole", "E\u0301cole", "01a2aaba-da7e-7d00-8aef-f0b7780bb73f"
    server.run("MATCH (n {id: '50'})-[r:ROAD]->() SET n.id = $a, r.line = $c", a=apart, c=composed)
    server.run("MATCH (n {id: '52'}) SET n.id = $key", key=uuid)
    graph = open_graph(server)
    assert [ask(graph, key, uuid, **NEAR).value for key in (composed, apart)] == [2, 2]
    for line, count in ((composed, 1), (apart, 0)):
        assert len(ask(graph, apart, None, pattern=f"ROAD[line = '{line}']").results) == count


def test_names_never_become_cypher(server, open_graph):
    server.run(
        "UNWIND $names AS name CREATE (a:$(name))-[r:$(name)]->({id: name}) SET r[name] = 4, a[name] = name",
        names=ODD_NAMES,
    )
    before, graph = everything(server), open_graph(server, write_memos=False)
    for name in ODD_NAMES[::2]:
        source, written = {"label": name, "where": {name: name}}, f"`{name.replace('`', '``')}`"
        pattern = f"{written}[{written} > 1 AND from:{written}]"
        assert semipath.provenance(graph, source=source, target=name, pattern=pattern, weight=name).value == 4
    assert pulls(graph) == (0, len(ODD_NAMES[::2]))
    assert everything(server) == before


def test_the_memo_of_a_part_holds_for_the_whole_graph(server, open_graph):
    local, whole = open_graph(server), open_graph(server)
    assert ask(local, pattern="ROAD{1,3}").memo == "queued"
    flushed(local)
    snapshot_of(whole)
    assert ask(whole, pattern="ROAD{1,3}").memo == "hit"


MOVES = {
    "a sum": "MATCH ()-[r:ROAD WHERE r.place IN [$turn % 3, 5]]->() "
    "SET r.time = r.time + CASE r.place WHEN 5 THEN 1 ELSE -1 END",
    "a stop that is replaced": "MATCH (a {id: '2'})-->(b)-->(c) DETACH DELETE b "
    "CREATE (a)-[:ROAD {time: 1000000 - $turn}]->(:Stop {id: '3'})-[:ROAD {time: 1000000 + $turn}]->(c)",
    "a key that moves": "MATCH (a {id: '0'})-[r]->(b) DELETE r SET a.id = 'old' + $turn "
    "CREATE (:Stop {id: '0'})-[:ROAD {time: 1000000}]->(b)",
}


@pytest.mark.parametrize("move", MOVES)
def test_a_part_is_one_committed_state_beside_a_writer(server, open_graph, move):
    server.run("MATCH ()-[r:ROAD]->() SET r.time = 1000000")
    graph, pause = open_graph(server, write_memos=False), random.Random(1)
    assert ask(graph, "0", "6").value == 6_000_000

    def write(session, turn):
        session.run(MOVES[move], turn=turn).consume()
        time.sleep(pause.uniform(0, 0.03))

    with writing_without_pause(server, write):
        answers = [ask(graph, "0", "6") for _ in range(8)]
    # Where the writer left no gap, the answer says so.
    assert {answer.value for answer in answers if not warnings_of(answer)} == {6_000_000}
    assert pulls(graph)[0] == 0


def test_a_quiet_server_or_one_with_the_plugin_is_read_whole_behind_the_requests(
    database, open_graph, by_parts, monkeypatch
):
    monkeypatch.setattr(costs, "LEAST_PARTS", 3)
    make_chain(database, 400)
    graph, has_plugin = open_graph(database), "semipath.provenance" in repr(database.run("SHOW PROCEDURES"))
    starts = iter(range(390))

    def read():
        start = next(starts)
        answer = ask(graph, start, start + 2, **NEAR)
        assert answer.value == 2
        return answer.read["relationships"]

    for _ in range(2):
        for turn in range(6):
            set_time(database, 399, random.random() + turn)
            assert read() > 0 or has_plugin
        eventually(lambda: read() == 0)
    assert pulls(graph)[0] == (1 if has_plugin else 2)


def test_a_search_that_goes_far_gives_way_to_the_whole(server, open_graph, monkeypatch):
    monkeypatch.setattr(costs, "LEAST_SPENT_ON_PART", 20_000)
    graph = open_graph(server)
    assert (ask(graph, "0", "400").value, pulls(graph)) == (400, (1, 0))


def within_small_memory(graph, **fields):
    request = ProvenanceRequest(pattern="ROAD+", weight="time", memoize=False, **fields)
    return answer_request(graph, request, Control(limits=SMALL_MEMORY))


def test_a_graph_larger_than_memory_answers_local_questions_and_refuses_others(stock_database, open_graph):
    make_chain(stock_database, 400)
    stock_database.run("MATCH (a {id: '200'}), (b) CREATE (b)-[:ROAD {time: 1000}]->(a)")
    graph = open_graph(stock_database)
    for start in range(0, 150, 5):
        assert within_small_memory(graph, source=start, target=start + 5).value == 5
        assert 0 < source_of(graph).counters()["snapshot_bytes"] <= SMALL_MEMORY.snapshot_bytes
    for ends, way_out in (({}, "Give a source or a target"), ({"target": "200"}, "Bound the pattern")):
        with pytest.raises(LimitExceeded, match=f"401 nodes.*{way_out}.*SEMIPATH_MAX_SNAPSHOT_BYTES"):
            within_small_memory(graph, **ends)
    with pytest.raises(LimitExceeded, match="`why_not`"):
        within_small_memory(graph, source=0, target=5, why_not=True)


def test_a_formula_is_evaluated_with_a_property_that_its_part_lacked(server, open_graph):
    graph = open_graph(server)
    assert (
        ask(graph, **NEAR, semiring="sorp", weight=None).evaluate("tropical", "place"),
        pulls(graph)[0],
    ) == (3, 0)


def test_the_explorer_needs_no_whole_graph(stock_database, open_graph, monkeypatch):
    make_chain(stock_database, 2000)
    stock_database.run("MATCH (n {id: '1700'}) SET n.name = 'Petit Opéra'")
    graph, control = open_graph(stock_database), Control(limits=SMALL_MEMORY)
    scanned = graph.describe()
    monkeypatch.setattr(connection, "MOST_SCANNED", 0)
    assert open_graph(stock_database).describe() == scanned
    schema = opening(graph, control)["schema"]
    assert schema["is_sampled"] and {"name": "Stop", "count": 2001} in schema["labels"]
    assert [(link["type"], link["count"]) for link in schema["links"]] == [("ROAD", 2000)]
    [by_name], by_key = search(graph, "opera pet", control), search(graph, "1700", control)[0]
    assert by_name == by_key and by_key["name"] == "Petit Opéra"
    stock_database.run("MATCH (n {id: '9'}) SET n.name = 'Große Łódź-Cœur'")
    assert [entry["key"] for entry in search(graph, "grosse lodz coeur", control)] == ["9"]
    [row] = ask(graph, by_key["selector"], "1702", paths=True, **NEAR).results
    steps = [step["element_id"] for step in row["paths"][0]["relationships"]]
    request = NetworkRequest(source="1700", relationships=steps)
    assert sorted(network(graph, request, control)["drawing"]["keys"]) == ["1700", "1701", "1702"]
    stock_database.run("MATCH (n) SET n.x = toInteger(n.id), n.y = 1")
    drawing = network(graph, request, control)["drawing"]
    assert not drawing["whole"] and {"1650", "1750"} < set(drawing["keys"])


def test_a_whole_pull_takes_only_the_nodes_of_its_types(database, open_graph, monkeypatch):
    monkeypatch.setattr(statistics, "SMALL_GRAPH", 50)
    make_chain(database, 3)
    database.run("UNWIND range(1, 100) AS n CREATE (:Town {id: 't' + n, zone: n})")
    graph = open_graph(database, write_memos=False)
    answer = ask(graph, None, None, pattern="ROAD+")
    assert (len(answer.results), answer._result.question.snapshot.topology.node_count) == (6, 4)
    database.run("MATCH (a {id: '3'}), (b {id: 't7'}) CREATE (a)-[:ROAD {time: 5}]->(b)")
    assert ask(graph, "0", "t7").value == 8
    assert ask(graph, "0", None, pattern="ROAD+ ROAD[to.zone = 7]").results[0]["value"] == 8
    assert (ask(graph, "0", "t8").value, ask(graph, "t8", "t8").value) == (float("inf"), 0)
    assert len(ask(graph, None, None).results) == 104 + 10


def test_a_large_commit_costs_a_pull_only_if_it_touches_what_is_held(plugin_database, open_graph):
    make_chain(plugin_database, 3)
    graph, many = open_graph(plugin_database), "UNWIND range(1, 10001) AS n"
    snapshot_of(graph)
    for edit, pulled in (
        (f"MATCH (a {{id: '0'}}) {many} CREATE (a)-[:LOGGED {{time: n}}]->(a) SET a.note = n", 1),
        ("MATCH ()-[r]->() SET r.seen = true", 1),
        ("MATCH ()-[r]->() SET r.time = 2", 2),
        ("MATCH ()-[r:LOGGED]->() DELETE r", 2),
    ):
        plugin_database.run(edit)
        set_time(plugin_database, 0, pulled)
        snapshot = snapshot_of(graph)
        assert (contents(snapshot, ROADS), pulls(graph)[0]) == (stored(plugin_database, ROADS), pulled)
        assert ("LOGGED" in snapshot.catalog.types) == ("DELETE" not in edit)
