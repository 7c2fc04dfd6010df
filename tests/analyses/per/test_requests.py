"""`per` and `measure` with the request's other fields, and in each format."""

import csv
import io
import json
from math import inf
from random import Random

import pyarrow.parquet as pq
import pytest

import semipath
from semipath.control import Control
from semipath.engine import answer_request
from semipath.errors import InvalidRequest, LimitExceeded
from semipath.limits import Limits
from semipath.output.csv import csv_text
from semipath.output.json import json_body, json_text
from semipath.query.request import ProvenanceRequest
from tests.analyses.per.listing import rows_of, values_of
from tests.batch.running import batch
from tests.support.graphs import graph_of, grid_edges, with_ids

ROADS = [("s", "R", "a", 1), ("a", "R", "t", 2), ("s", "R", "b", 2), ("b", "R", "t", 4), ("b", "L", "b", 1)]
ENDS = {"source": "s", "target": "t"}


def ask(edges=ROADS, **fields):
    return semipath.provenance(graph_of(edges), **fields)


def result_of(graph, limits=None, **fields):
    return answer_request(graph, ProvenanceRequest(**fields), Control(limits=limits))


def test_rows_are_filtered_sorted_and_limited_and_the_total_is_not():
    fields = ENDS | {"weight": "w", "per": "relationship", "order": "descending"}
    assert [*values_of(ask(**fields)).items()] == [(4, 7), (2, 6), (3, 6), (0, 3), (1, 3)]
    answer = ask(**fields, having="value > 3", limit=2)
    assert ([*values_of(answer)], answer.value, answer.truncated) == ([4, 2], 3, True)
    assert [*values_of(ask(**fields, within=6))] == [2, 3, 0, 1]
    assert ask(**fields, within=2).value == inf


@pytest.mark.parametrize("order", ["ascending", "descending"])
def test_a_limit_keeps_the_first_of_the_rows_that_tie(order):
    random = Random(order)
    edges = [("s", "R", node, random.choice([0.1 + 0.2, 0.3, 0.7, inf])) for node in range(30)]
    fields = {"source": "s", "semiring": "real", "weight": "w", "per": "relationship", "order": order}
    whole = [*values_of(ask(edges, **fields))]
    assert all([*values_of(ask(edges, **fields, limit=limit))] == whole[:limit] for limit in range(31))


def test_rows_go_by_element_id():
    graph = with_ids(graph_of(ROADS), [3, 1, 2, 0], [4, 0, 3, 1, 2])
    assert [*values_of(semipath.provenance(graph, **ENDS, per="node"))] == ["b", "a", "t", "s"]
    assert [*values_of(semipath.provenance(graph, **ENDS, per="relationship"))] == [0, 1, 2, 3, 4]


def test_only_the_rows_behind_a_cycle_are_infinite():
    answer = ask(**ENDS, semiring="counting", per="node")
    assert values_of(answer) == {"s": inf, "a": 1, "t": inf, "b": inf}
    [warning] = answer.warnings
    assert "count of all matching walks is infinite: the cycle (b)-[:L]->(b)" in warning


def test_counts_beyond_floats_are_exact():
    edges = [(node, "R", node + 1, 1) for node in range(70) for _ in range(3)]
    answer = ask(edges, source=0, target=70, semiring="counting", per="relationship", having="value > 1")
    assert (set(values_of(answer).values()), answer.value) == ({3**69}, 3**70)


@pytest.mark.parametrize(
    ("semiring", "weight"),
    [("boolean", None), ("widest", "w"), ("viterbi", "1 / w"), ("shortest", "w"), ("lexicographic", ["w", "9 - w"]),
     ({"name": "features", "dimensions": ["min_max", "max_min"]}, ["w", "w"]), ("sorp", None), ("posbool", None)],
)  # fmt: skip
def test_where_twice_is_as_once_a_node_has_the_value_of_via(semiring, weight):
    random = Random(1)
    graph = graph_of(grid_edges(2, lambda: random.randint(1, 8) * 1.0))
    fields = {"source": [0, 1], "target": [2, 3], "pattern": "R+", "semiring": semiring, "weight": weight}
    by_via = {node: semipath.provenance(graph, **fields, via=[node]).value for node in range(4)}
    assert values_of(semipath.provenance(graph, **fields, per="node")) == by_via
    by_pairs = {node: semipath.provenance(graph, **fields | {"source": node}).value for node in (0, 1)}
    assert values_of(semipath.provenance(graph, **fields, per="source")) == by_pairs


def test_formulas():
    answer = ask(**ENDS, pattern="R+", semiring="language", per="node")
    assert values_of(answer)["b"] == "r2 r3" and answer.evaluate("tropical", "w") == 3


@pytest.mark.parametrize(
    "fields", [{"per": "node"}, {"per": "source"}, {"per": "node", "measure": "cut_off"}]
)
def test_explain_and_no_walk(fields):
    explained = ask(source="s", **fields, explain=True)
    assert (explained.plan, explained.results) == (ask(source="s", **fields).plan, [])
    assert ask(source="t", target=["s", "a"], **fields, paths=True).results == []
    assert ask(pairs=[], **fields).results == ask(source=[], **fields).results == []


def test_critical_and_cut_are_as_without_per():
    fields = ENDS | {"weight": "w", "critical": True, "cut": True}
    plain, by_node = ask(**fields), ask(**fields, per="node")
    assert (by_node.critical, by_node.cut) == (plain.critical, plain.cut) and plain.critical


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("fields", [{"semiring": "real"}, {"semiring": "counting", "pattern": ".{1,5}"}])
def test_critical_sums_are_those_of_each_removal(fields, seed):
    random = Random(seed)
    shares = [0.1, 0.2, 0.3, 1e-9] if fields["semiring"] == "real" else [1, 2, 10**9]
    edges = [(random.randrange(7), "R", random.randrange(7), random.choice(shares)) for _ in range(9)]
    edges += [(0, "R", 3, shares[0]), (3, "R", 6, shares[1])]
    fields = {"source": 0, "target": 6, "weight": "w", "pattern": random.choice([".*", ".+"])} | fields
    critical = {entry["element_id"]: entry["value"] for entry in ask(edges, **fields, critical=True).critical}
    assert [f"r{edge}" for edge in values_of(ask(edges, **fields, per="relationship"))] == sorted(
        critical, key=lambda name: int(name[1:])
    )
    for name, value in critical.items():
        without = ask(edges, **fields, what_if={"remove": [{"element_id": name}]}).value
        assert value == (
            pytest.approx(without, rel=1e-12, abs=0) if fields["semiring"] == "real" else without
        )


def test_a_variable_beside_prev():
    edges = [(0, "R", 1, 1), (1, "R", 2, 3), (1, "R", 2, 0), (2, "R", 3, 2), (2, "R", 3, 4)]
    rising = "WHERE prev IS NULL OR {0}.w > prev.w"
    match = f"({{id: 0}})-[t {rising.format('t')}]->*()-[last {rising.format('last')}]->()"
    fields = {"semiring": "counting", "per": {"variable": "last"}}
    assert values_of(ask(edges, match=match, **fields)) == {0: 1, 1: 1, 4: 1}
    with pytest.raises(InvalidRequest, match=r"cannot tell where 'last' lies.*fixed count"):
        ask(edges, match=match + "-->*()", **fields)


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"measure": "sources"}, "Give a `per` too"),
        ({"per": "nodes"}, '"node", "relationship" or'),
        ({"per": {"variable": "m"}}, "only a `match` has those"),
        ({"per": {"variable": "x"}, "match": "(a)-[r]->+(b)"}, "does not have. Name one of 'a', 'b',"),
        ({"per": {"variable": "r"}, "match": "()-[r]->+()"}, "inside a repeat"),
        ({"per": "node", "memoize": True}, "Leave `memoize` out"),
        ({"per": "node", "mode": "trail", "algorithm": "listing"}, "Leave `algorithm` out"),
        ({"per": "node", "measure": "cut_off", "weight": "w"}, "takes no `weight`"),
        ({"per": "node", "measure": "targets", "semiring": "real"}, "takes no `semiring`"),
        ({"per": "node", "measure": "sources", "within": 3}, "with `having`"),
    ],
)
def test_refusals(fields, words):
    with pytest.raises(InvalidRequest, match=words):
        ask(**fields)


@pytest.mark.parametrize("limit", ["unfolded_arcs", "path_steps"])
def test_too_many_paths_are_refused_unless_the_mode_changes_no_row(limit):
    graph, limits = graph_of(grid_edges(5, lambda: 1)), Limits(**{limit: 20_000})
    fields = {"match": "(a WHERE a.id < 3)-->+(b)"}
    with pytest.raises(LimitExceeded, match=f"too many paths.*`mode` walk.*{limit.upper()}"):
        result_of(graph, limits, **fields, per="node")
    for more in ({"per": "source", "paths": True}, {"per": "node", "measure": "cut_off"}):
        assert len(result_of(graph, limits, **fields, **more).solution.rows.sources) == 3


def test_properties_are_also_a_relationships():
    graph = graph_of(ROADS, {"s": {"labels": ["Town"], "w": 7}})
    answer = semipath.provenance(graph, **ENDS, per="relationship", properties=["w"], limit=1)
    source = {"id": "s", "element_id": "n0", "labels": ["Town"], "properties": {"w": 7}}
    target = {"id": "a", "element_id": "n1", "labels": [], "properties": {"w": None}}
    assert rows_of(answer)[0]["relationship"] == {
        "element_id": "r0", "type": "R", "source": source, "target": target, "properties": {"w": 1},
    }  # fmt: skip
    assert (
        answer.to_arrow().to_pylist()[0].items() >= {"relationship.w": 1, "source.w": 7, "type": "R"}.items()
    )


@pytest.mark.parametrize("added", [[], [{"source": 0, "target": 99, "type": 'a "b"'}]])
@pytest.mark.parametrize("per", ["node", "relationship"])
def test_every_format_has_the_same_rows(per, added, tmp_path):
    graph = graph_of(grid_edges(15, lambda: 1))
    fields = {"source": [0, 1], "target": 224, "per": per, "what_if": {"add": added}}
    result, table = result_of(graph, **fields), semipath.provenance(graph, **fields).to_arrow().to_pylist()
    body = json_body(result)
    assert json.loads(json_text(result, Control())) == body and len(table) > 200
    for row, own in zip(table, body["results"], strict=True):
        entry = own.get("relationship", own)
        ends = {end: entry[end]["id"] for end in ("node", "source", "target") if end in entry}
        more = (
            {"type": entry["type"], "relationship_element_id": entry["element_id"]} if "type" in entry else {}
        )
        assert row == ends | more | {"value": own["value"]}
    lines = csv.DictReader(io.StringIO(csv_text(result, Control()), newline=""))
    for row, line in zip(table, lines, strict=True):
        assert (
            line.items()
            >= {name: f"{cell:g}" if name == "value" else str(cell) for name, cell in row.items()}.items()
        )
    assert batch(graph, tmp_path / "out", **fields).rows == len(table)
    assert pq.read_table(tmp_path / "out").to_pylist() == table


def test_csv_has_a_line_for_each_walk_of_a_row():
    result = result_of(graph_of(ROADS), **ENDS, per="node", paths="all", limit=1)
    assert csv_text(result, Control()).splitlines() == [
        "node,value,node_element_id,rank,nodes,relationships",
        "s,2,n0,1,n0 n1 n2,r0 r1",
        "s,2,n0,2,n0 n3 n2,r2 r3",
    ]


def test_nothing_is_critical_to_the_empty_path_alone():
    graph = graph_of([("a", "R", "b", 1)])
    answer = semipath.provenance(
        graph, source="a", target="a", via=["a", "a"], semiring="counting", critical=True
    )
    prev = semipath.provenance(
        graph, source="a", target="a", pattern="(. .[w > prev.w])?", semiring="counting", critical=True
    )
    assert (answer.value, answer.critical, prev.value, prev.critical) == (1, [], 1, [])
