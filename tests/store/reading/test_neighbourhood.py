import pytest

import semipath
from semipath.errors import NodeNotFound
from semipath.graph.source import source_of
from semipath.product import costs
from semipath.store.reading import neighbourhood
from tests.store.helpers import (
    ODD_NAMES,
    ask,
    everything,
    flushed,
    make_chain,
    needs,
    set_time,
    snapshot_of,
    writing_without_pause,
)

NEAR = {"pattern": "ROAD{1,3}", "memoize": False}


@pytest.fixture
def server(stock_database, monkeypatch):
    """A chain that counts as a large graph."""
    monkeypatch.setattr(neighbourhood, "LARGE_GRAPH", 300)
    make_chain(stock_database, 400)
    return stock_database


def pulls(graph):
    """Of the whole, and of neighbourhoods."""
    return source_of(graph).counters()["pulls"], source_of(graph).counters()["neighbourhood_pulls"]


def test_a_short_pattern_pulls_its_surroundings_once(server, open_graph):
    graph = open_graph(server)
    for _ in range(2):
        answer = ask(graph, "50", None, **NEAR)
        assert [(row["target"]["id"], row["value"]) for row in sorted(answer.results, key=repr)] == [
            ("51", 1),
            ("52", 2),
            ("53", 3),
        ]
    assert pulls(graph) == (0, 1)
    assert answer._result.question.snapshot.topology.edge_count == 6


def test_a_key_that_spells_a_uuid_is_found_on_any_release(server, open_graph):
    key, graph = "01a2aaba-da7e-7d00-8aef-f0b7780bb73f", open_graph(server)
    server.run("MATCH (n {id: '50'}) SET n.id = $key", key=key)
    assert (ask(graph, key, "52", **NEAR).value, pulls(graph)) == (2, (0, 1))


@pytest.mark.parametrize("pattern", ["ROAD{1,3}", "ROAD+"])
def test_a_key_is_tried_in_its_other_form_and_a_filter_compares_as_cypher_does(server, open_graph, pattern):
    composed, apart = "\u00c9cole", "E\u0301cole"
    server.run(
        "MATCH (n {id: '50'})-[r:ROAD]->() SET n.id = $apart, r.line = $composed",
        apart=apart,
        composed=composed,
    )
    graph = open_graph(server)
    for key in (composed, apart):
        assert ask(graph, key, "52", pattern=pattern, memoize=False).value == 2
    for line, count in ((composed, 1), (apart, 0)):
        assert len(ask(graph, apart, None, pattern=f"ROAD[line = '{line}']").results) == count


@pytest.mark.parametrize(
    "fields",
    [
        {"source": 50, "target": "300"},
        {"source": None, "target": "52"},
        {"source": ["50", "200"], "target": None, "pattern": ".{0,2}", "undirected": True},
        {"source": None, "target": None, "pairs": [["50", "52"], ["9", "300"]]},
        {"source": {"label": "Hub"}, "target": None, "pattern": "^ROAD .[to:Stop]", "semiring": "counting"},
        {"source": {"where": {"zone": 2}}, "target": None, "pattern": "ROAD[to.zone is null]{2}"},
        {
            "source": "50",
            "target": "52",
            "pattern": "(ROAD|RAIL){1,4}",
            "semiring": {"name": "top_k", "k": 9},
        },
    ],
)
def test_it_answers_as_the_whole_graph_does(server, open_graph, fields):
    server.run(
        """
        MATCH (a {id: '50'}), (b {id: '51'}), (c {id: '120'}) SET b:Hub, a.zone = 2, c.zone = 2
        CREATE (a)-[:RAIL {time: 5}]->(c), (c)-[:RAIL {time: 2}]->(b), (b)-[:ROAD {time: 7}]->(b)
        """
    )
    whole, local = open_graph(server), open_graph(server)
    snapshot_of(whole, needs(None, ["time"], ["zone"], ["Hub", "Stop"]))
    expected, answer = (ask(graph, **NEAR | fields) for graph in (whole, local))
    assert (answer.value, answer.results, answer.warnings) == (expected.value, expected.results, [])
    assert (pulls(whole), pulls(local)) == ((1, 0), (0, 1))


def test_it_follows_a_commit(server, open_graph):
    graph = open_graph(server)
    assert ask(graph, **NEAR).value == 3
    set_time(server, 1, 10)
    assert ask(graph, **NEAR).value == 12
    assert pulls(graph) == (0, 2)


def test_it_holds_one_state_beside_a_writer(server, open_graph):
    def move_time(session, turn):
        session.run(
            "MATCH ()-[r:ROAD WHERE r.place IN [0, 2]]->() SET r.time = r.time + r.place - 1"
        ).consume()

    server.run("MATCH ()-[r:ROAD]->() SET r.time = 1000000")
    with writing_without_pause(server, move_time):
        assert ask(open_graph(server), **NEAR).value == 3_000_000


def test_a_key_that_no_node_has_pulls_no_whole_graph(server, open_graph):
    graph = open_graph(server)
    with pytest.raises(NodeNotFound):
        ask(graph, "nowhere", None, **NEAR)
    assert pulls(graph) == (0, 1)


def test_a_hub_brings_the_whole_graph(server, open_graph):
    server.run("MATCH (a {id: '1'}), (b) CREATE (a)-[:ROAD {time: 1}]->(b)")
    graph = open_graph(server)
    assert len(ask(graph, "0", None, **NEAR).results) == 401
    assert pulls(graph) == (1, 0)


def test_many_neighbourhoods_give_way_to_the_whole(server, open_graph):
    graph = open_graph(server)
    assert [ask(graph, start, start + 2, **NEAR).value for start in range(12)] == [2] * 12
    assert pulls(graph) == (1, costs.LEAST_LOCAL_PULLS)


def test_its_memo_holds_for_the_whole_graph(server, open_graph):
    local, whole = open_graph(server), open_graph(server)
    assert ask(local, pattern="ROAD{1,3}").memo == "queued"
    flushed(local)
    snapshot_of(whole)
    assert ask(whole, pattern="ROAD{1,3}").memo == "hit"
    assert (pulls(local), pulls(whole)) == ((0, 1), (1, 0))


def test_names_never_become_cypher(server, open_graph):
    server.run(
        "UNWIND $names AS name CREATE (a:$(name))-[r:$(name)]->({id: name}) SET r[name] = 4, a[name] = name",
        names=ODD_NAMES,
    )
    before, graph = everything(server), open_graph(server, write_memos=False)
    for name in ODD_NAMES:
        source, pattern = {"label": name, "where": {name: name}}, f"`{name.replace('`', '``')}`"
        assert semipath.provenance(graph, source=source, target=name, pattern=pattern, weight=name).value == 4
    assert pulls(graph) == (0, len(ODD_NAMES))
    assert everything(server) == before
