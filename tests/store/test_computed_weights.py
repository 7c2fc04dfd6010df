"""Expressions, `having`, `properties` and additions, where snapshots are partial and answers are memos."""

import pytest

import semipath
from semipath.graph.source import source_of
from tests.store.helpers import flushed, warnings_of

CREATE = """CREATE (a:Town {id: 'a', fee: 1}), (b:Town:Toll {id: 'b', fee: 10}), (c {id: 'c', fee: 100, name: 'Sea'}),
(a)-[:R {km: 2, takes: duration('PT1M')}]->(b), (b)-[:R {km: 3, takes: duration('PT30S')}]->(c)"""


@pytest.mark.parametrize("pattern", ["R+", "R{1,2}"])
def test_a_memo_holds_until_something_that_its_weight_reads_changes(plugin_database, open_graph, pattern):
    graph, weight = open_graph(plugin_database), "km * $rate + CASE WHEN to:Toll THEN to.fee ELSE 0 END"

    def after(statement, rate=1):
        plugin_database.run(statement)
        fields = {"pattern": pattern, "weight": {"by_type": {"R": weight}}, "parameters": {"rate": rate}}
        answer = semipath.provenance(graph, source="a", target="c", **fields)
        flushed(graph)
        return answer.memo, answer.value

    assert after(CREATE) == ("queued", 15)
    assert after("MATCH (n {id: 'b'}) SET n.name = 'Bridge'") == ("hit", 15)
    assert after("MATCH (n {id: 'b'}) SET n.fee = 20") == ("queued", 25)
    assert after("MATCH (n {id: 'c'}) SET n:Toll") == ("queued", 125)
    assert after("MATCH ()-[r:R {km: 2}]->() SET r.km = 4") == ("queued", 127)
    assert after("RETURN 1", rate=2) == ("queued", 134)


def test_a_text_becomes_a_name_once_the_graph_has_that_property(plugin_database, open_graph):
    plugin_database.run(CREATE)
    graph, fields = open_graph(plugin_database), {"source": "a", "target": "c", "weight": "km*7"}
    answer = semipath.provenance(graph, **fields)
    assert (answer.value, semipath.provenance(graph, **fields | {"weight": "takes"}).value) == (35, 90)
    symbolic = semipath.provenance(graph, source="a", target="c", semiring="polynomial")
    assert symbolic.evaluate("tropical", "km + CASE WHEN from:Toll THEN to.fee ELSE 0 END") == 105
    flushed(graph)
    plugin_database.run("MATCH ()-[r:R]->() SET r.`km*7` = 1")
    assert semipath.provenance(graph, **fields).value == 2


@pytest.mark.parametrize("ends", [{"source": "a"}, {"pairs": [("a", "a"), ("a", "c"), ("a", "b")]}])
def test_a_memo_gives_the_rows_kept_in_any_order_and_with_todays_labels(plugin_database, open_graph, ends):
    plugin_database.run(CREATE)
    graph = open_graph(plugin_database)

    def ask(**fields):
        answer = semipath.provenance(graph, **ends, weight="km", having="value > 0", memoize=True, **fields)
        flushed(graph)
        return answer.memo, [(row["value"], row["target"].get("labels")) for row in answer.results]

    assert ask(order="ascending") == ("queued", [(2, None), (5, None)])
    assert ask(order="descending", properties=["name"]) == ("hit", [(5, []), (2, ["Toll", "Town"])])
    plugin_database.run("MATCH (n {id: 'c'}) SET n:Coast")
    assert ask(order="descending", properties=[], limit=1) == ("hit", [(5, ["Coast"])])


def test_a_part_reaches_beyond_what_is_added(plugin_database, open_graph, by_parts):
    plugin_database.run(
        """UNWIND range(0, 399) AS n CREATE (node:Stop {id: n, fee: n}) WITH collect(node) AS nodes
        UNWIND range(0, 398) AS n WITH nodes[n] AS a, nodes[n + 1] AS b CREATE (a)-[:R {w: 1}]->(b)"""
    )
    graph = open_graph(plugin_database)
    what_if = {
        "add": [{"source": 11, "target": {"where": {"fee": 200}}, "type": "R", "properties": {"w": 5}}],
        "remove": [{"node": 12}, {"node": 350}],
    }
    answer = semipath.provenance(
        graph, source=10, pattern="R{1,3}", weight="w + to.fee", what_if=what_if, properties=["fee"]
    )
    rows = [
        (row["target"]["labels"], row["target"]["properties"]["fee"], row["value"]) for row in answer.results
    ]
    assert sorted(rows) == [(["Stop"], 11, 12), (["Stop"], 200, 217), (["Stop"], 201, 419)]
    assert (source_of(graph).counters()["pulls"], warnings_of(answer)) == (0, [])
