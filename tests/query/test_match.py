"""`match` through the binding. tests/language/test_against_cypher.py holds its answers to Neo4j's."""

import numpy as np
import pyarrow.parquet as pq
import pytest

import semipath
from semipath.batch.run import run_batch
from semipath.control import Control
from semipath.graph.evaluator.program import Program
from semipath.query import ends
from semipath.query.prepare import PRODUCT
from semipath.query.request import ProvenanceRequest
from tests.support.graphs import graph_of, grid_edges, values_by_pair

NODES = {
    "a": {"labels": ["X"], "n": 1}, "b": {"labels": ["X", "Y"], "n": 2}, "c": {"labels": ["Y"], "n": 2}, "d": {},
}  # fmt: skip
EDGES = [("a", "R", "b", 1), ("b", "R", "c", 2), ("c", "R", "a", 4), ("c", "S", "d", 8)]


@pytest.fixture(params=["listed", "tested"])
def graph(request, monkeypatch):
    """The larger end is listed, or tested where a search arrives."""
    monkeypatch.setattr(ends, "MOST_LISTED", 256 if request.param == "listed" else 0)
    return graph_of(EDGES, NODES)


def costs(graph, match, **fields):
    answer = semipath.provenance(graph, match=match, weight="w", **fields)
    return {source + target: value for (source, target), value in values_by_pair(answer).items()}


@pytest.mark.parametrize(
    ("match", "right"),
    [
        ("({id: 'a'})-[:R*]->(:Y)", {"ab": 1, "ac": 3}),
        ("(:X)-[:R*0..]->({id: $one})", {"aa": 0, "ba": 6}),
        ("(:Y)-[:R*0..]->({id: $one})", {"ba": 6, "ca": 4}),
        ("(s WHERE s.id IN ['a', 'b', null])-->{0,3}(t WHERE t.n > 1)", {"ab": 1, "ac": 3, "bb": 0, "bc": 2}),
        ("(s WHERE s = $node)--()", {"dc": 8}),
        ("(:X:Y {n: 2})<--()", {"ba": 1}),
        ("(:Y)", {"bb": 0, "cc": 0}),
        ("(s WHERE s.id < 'c')-[*0..1]->(:Y)-[:S*0..1]->()", {"ab": 1, "bb": 0, "bc": 2, "bd": 10}),
        ("({id: null})-->+()", {}),
        ("()-->+({id: 'nobody'})", {}),
    ],
)
def test_the_ends_are_those_of_the_pattern(graph, match, right):
    assert costs(graph, match, parameters={"one": "a", "node": {"element_id": "n3"}}) == right


def test_the_empty_walk_counts_only_where_its_node_passes(graph):
    match = "(s WHERE s.id < 'c')-[:R*0..3]->(:Y)-[:R*0..3]->(t WHERE t.id < 'c')"
    answer = semipath.provenance(graph, match=match, weight="w", paths=True)
    walked = ["".join(node["id"] for node in row["paths"][0]["nodes"]) for row in answer.results]
    assert (walked, answer.value) == (["abca", "ab", "bca", "b"], 0)
    assert costs(graph, match, limit=1) == {"aa": 7}
    assert semipath.probability(graph, match=match, probability=0.5).probability == 1
    # Either b is open, or nothing is: every walk passes it.
    assert semipath.probability(graph, match=match, probability=0.5, node_probability=0.5).probability == 0.5
    from_a = match.replace("< 'c'", "= 'a'")
    assert semipath.probability(graph, match=from_a, probability=0.5).probability == 0.125


def test_a_value_is_always_there(graph):
    nothing = semipath.provenance(graph, match="({id: 'z'})-->()", semiring="counting", critical=True)
    assert (nothing.to_json()["value"], nothing.results, nothing.critical) == (0, [], [])
    assert semipath.provenance(graph, match="()-->()", semiring="counting", limit=1).value == 4
    assert semipath.probability(graph, match="({id: 'z'})-->()", probability=0.5).probability == 0
    assert semipath.probability(graph, match="({id: 'c'})-->()", probability=0.5).probability == 0.75


@pytest.mark.parametrize(
    "match", ["(:Y)-->*({id: $id})", "()-[*0..1]->(:Y)-[*0..1]->()", "({id: null})-->()"]
)
def test_a_batch_has_the_same_rows(graph, match, tmp_path):
    fields = {"match": match, "weight": "w", "parameters": {"id": "a"}}
    run_batch(graph, ProvenanceRequest(**fields), tmp_path / "rows.parquet", Control())
    rows = pq.read_table(tmp_path / "rows.parquet").to_pylist()
    assert rows == semipath.provenance(graph, **fields).to_arrow().to_pylist()


def test_long_arrays_that_print_alike_are_different_parameters():
    graph, without = graph_of(EDGES), np.zeros(5000, np.int64)
    with_it = np.where(np.arange(5000) == 2500, 8, 0)
    for weights, right in ((without, {}), (with_it, {"cd": 8})):
        assert costs(graph, "()-[r WHERE r.w IN $weights]->()", parameters={"weights": weights}) == right


def test_a_probability_refuses_explain():
    with pytest.raises(semipath.InvalidRequest, match="no plan for `explain`"):
        semipath.probability(graph_of(EDGES), match="()-->()", explain=True)


def test_other_ends_share_the_product(graph):
    for key in "abc":
        costs(graph, "({id: $id})-[r WHERE r.w < $most]->+()", parameters={"id": key, "most": 5})
        costs(graph, f"(:Y {{id: '{key}'}})-[r WHERE r.w < $most]->+()", parameters={"most": 5})
    assert len(graph._whole.topology.derived.latest(PRODUCT)) == 1


@pytest.mark.parametrize("match", ["({id: 0})-->+(:X)", "({id: 0})-[*0..]-(:X)", "(:X)-->{1,60}({id: 0})"])
def test_a_tested_end_does_not_make_trails_hard(match):
    """A grid has far too many to list."""
    graph = graph_of(grid_edges(30, lambda: 1), {at: {"labels": ["X"] * (at % 2)} for at in range(900)})
    answer = semipath.provenance(graph, match=match)
    assert sorted(row["value"] for row in answer.results) == sorted(
        sum(divmod(at, 30)) for at in range(1, 900, 2)
    )
    assert answer.plan["algorithm"] in ("checked", "dijkstra")


def test_no_end_is_found_by_a_scan(monkeypatch):
    nodes = {at: {"labels": ["X"] * (at % 2), "n": at, "odd": at % 2 == 1} for at in range(2000)}
    graph, tested = graph_of([(at, "R", at + 1, 1) for at in range(1999)], nodes), []
    holds_at = Program.holds_at
    monkeypatch.setattr(Program, "holds_at", lambda *given: tested.append(len(given[1])) or holds_at(*given))
    for broad in ("(:X)", "({odd: true})", "(b WHERE b.n % 2 = 1)"):
        for match in (f"({{n: 10}})-->{{0,3}}{broad}", f"{broad}-->{{0,3}}({{n: 10, odd: false}})"):
            answer = semipath.provenance(graph, match=match, semiring="counting")
            ends = answer._result.question.endpoints[:2]
            assert answer.value == 2 and [len(nodes) for nodes in ends if nodes is not None] == [1]
    assert max(tested) == 1


@pytest.mark.parametrize(
    ("match", "words"),
    [
        ("(:Z)-->()", "no label 'Z'"),
        ("()-->({m: 1})", "no property 'm'"),
        ("({n: '1'})-->()", "without quotes"),
    ],
)
def test_an_end_that_cannot_match_warns(graph, match, words):
    with pytest.raises(semipath.InvalidRequest, match=words):
        semipath.provenance(graph, match=match, strict=True)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"match": "({id: null})-->({n: $n})"}, r"needs the parameter \$n"),
        ({"match": "({id: null})-->(b WHERE b.n > $n)"}, r"needs the parameter \$n"),
        ({"match": "({id: 'a'})-->(b WHERE 1 / (b.n - 2) > 0)"}, "zero"),
        (
            {"match": "({n: $n})", "parameters": {"n": {"$date": "May"}}},
            r"parameter \$n: 'May' cannot be read",
        ),
        ({"match": "({n: $n})", "parameters": {"n": {"$point": 3}}}, "Give it an object"),
        ({"match": "()", "source": "a"}, "stands in for `source`"),
        ({"match": "()", "pairs": []}, "stands in for `pairs`"),
        ({"match": "()", "pattern": "R"}, "stands in for `pattern`"),
        ({"match": "()", "undirected": True}, "stands in for `undirected`"),
    ],
)
def test_bad_input_is_named(graph, fields, words):
    with pytest.raises(semipath.SemipathError, match=words):
        semipath.provenance(graph, **fields)
