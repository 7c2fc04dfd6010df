"""Which rows an answer keeps, in what order, and what it says of their nodes."""

import datetime as dt
import random
from fractions import Fraction

import pyarrow.parquet as pq
import pytest

import semipath
from semipath.batch.run import run_batch
from semipath.control import Control
from semipath.errors import InvalidRequest
from semipath.query import execute
from semipath.query.request import ProvenanceRequest
from tests.support.graphs import graph_of
from tests.support.service_fixtures import running_service

# Each as an expression, and on exact fractions.
TESTS = [
    ("value >= $x", lambda value, x: value >= x),
    ("$x < value", lambda value, x: x < value),
    ("value = $x OR NOT value < 0.9", lambda value, x: value == x or value >= Fraction("0.9")),
    ("100 * value <= 100 * $x", lambda value, x: value <= x),
    ("value - $x >= 0", lambda value, x: value >= x),
    ("value IN [$x, 1]", lambda value, x: value in (x, 1)),
]


def rows_of(answer):
    return [(row["source"]["id"], row["target"]["id"], row["value"]) for row in answer.results]


@pytest.mark.parametrize("seed", range(18))
def test_no_rounding_decides_which_shares_are_kept_or_come_first(seed, monkeypatch):
    monkeypatch.setattr(execute, "SPARE_ROWS", 0)
    chance, sums = random.Random(seed), {}
    edges = [
        (*sorted(chance.sample(range(7), 2)), Fraction(chance.choice([1, 2, 3, 7]), 10)) for _ in range(16)
    ]
    for a, b, share in sorted(edges, key=lambda edge: edge[1]):
        for start, value in [(a, 1), *((s, v) for (s, t), v in sums.items() if t == a)]:
            sums[start, b] = sums.get((start, b), 0) + value * share
    (having, holds), bound, sign = (
        TESTS[seed % 6],
        chance.choice(sorted(sums.values())),
        chance.choice([1, -1]),
    )
    kept = sorted(
        (pair for pair in sums if holds(sums[pair], bound)), key=lambda pair: (sign * sums[pair], pair)
    )
    graph, every = graph_of([(a, "R", b, float(share)) for a, b, share in edges], range(7)), list(range(7))
    for algorithm in ("topological", "floyd_warshall"):
        answer = semipath.provenance(
            graph, source=every, target=every, pattern="R+", weight="w", semiring="real", algorithm=algorithm,
            having=having, parameters={"x": float(bound)}, order="ascending" if sign > 0 else "descending", limit=5,
        )  # fmt: skip
        assert [row[:2] for row in rows_of(answer)] == kept[:5]
        assert answer.value == pytest.approx(float(sum(sums[pair] for pair in kept)))


def test_counts_beyond_a_float_are_compared_exactly():
    doubling = [(n, "R", n + 1, 2) for n in range(60)]
    graph = graph_of([*doubling, (60, "R", "even", 1), (60, "R", "odd", 1), (0, "R", "odd", 1)])
    fields = {"source": 0, "weight": "w", "semiring": "counting"}
    odd = semipath.provenance(graph, **fields, having="value % 2 = 1")
    assert rows_of(odd) == [(0, 0, 1), (0, "odd", 2**60 + 1)]
    assert rows_of(semipath.provenance(graph, **fields, order="descending", limit=1)) == [
        (0, "odd", 2**60 + 1)
    ]


ROADS = [("s", "R", "a", 3), ("s", "R", "b", 1), ("s", "R", "b", 5), ("a", "R", "c", 4)]
NODES = {
    "s": {"name": "Start", "labels": ["Stop", "Hub"]},
    "a": {"since": dt.date(2020, 1, 2)},
    "b": {},
    "c": {},
}


def ask(**fields):
    return semipath.provenance(
        graph_of(ROADS, NODES), **{"source": "s", "pattern": "R+", "weight": "w"} | fields
    )


def test_pairs_keep_their_order_and_their_zeros_unless_told_otherwise():
    pairs = {"source": None, "pairs": [("s", "c"), ("c", "s"), ("s", "b"), ("s", "a")]}
    assert [row[2] for row in rows_of(ask(**pairs, having="value > 1"))] == [7, float("inf"), 3]
    assert [row[2] for row in rows_of(ask(**pairs, order="ascending", limit=3))] == [1, 3, 7]


def test_a_value_divides_as_a_float_and_a_list_is_a_list():
    assert rows_of(ask(having="value / 2 = 1.5")) == [("s", "a", 3)]
    two = {"semiring": {"name": "top_k", "k": 2}}
    assert [row[1] for row in rows_of(ask(**two, having="size(value) = 1", order="descending"))] == ["c", "a"]
    assert "top_k(2) is a list" in ask(**two, having="value > 2").warnings[0]
    assert ask(having="value > 9", target="c").value == float("inf")


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"having": "w > 1"}, "only `value` and parameters"),
        ({"having": "value >"}, r"\^"),
        ({"having": "value > $least"}, r"\$least"),
        ({"having": "value + 1"}, "neither true nor false"),
        ({"order": "down"}, "`order` is not valid"),
        ({"order": "ascending", "semiring": "polynomial"}, "`order` needs values that can be compared"),
    ],
)
def test_a_bad_test_or_order_says_what_is_wrong(fields, words):
    with pytest.raises(InvalidRequest, match=words):
        ask(**fields)


def test_every_node_of_an_answer_has_its_labels_and_properties():
    answer = ask(target="c", properties=["name", "since"], paths=True, critical=True)
    [row] = answer.results
    assert (row["source"]["labels"], row["source"]["properties"]) == (
        ["Hub", "Stop"],
        {"name": "Start", "since": None},
    )
    for node in (row["paths"][0]["nodes"][1], answer.critical[0]["target"]):
        assert (node["labels"], node["properties"]) == ([], {"name": None, "since": "2020-01-02"})
    assert answer.to_arrow().select(["source.name", "target_labels"]).to_pylist() == [
        {"source.name": "Start", "target_labels": []}
    ]
    assert "the nearest is 'name'" in ask(properties=["nme"]).warnings[0]
    [link] = ask(target="a", cut=True, properties=["name"]).cut["relationships"]
    assert link["source"]["properties"] == {"name": "Start"}
    timed = semipath.probability(graph_of(ROADS, NODES), source="s", target="b", weight="w", properties=[])
    assert timed.routes[0]["nodes"][0]["labels"] == ["Hub", "Stop"]


def test_a_url_takes_them_all():
    fields = {
        "source": "s",
        "weight": "w + 1",
        "having": "value > 3",
        "order": "descending",
        "properties": "name",
    }
    with running_service(graph_of(ROADS + [("s", "R", n, 3) for n in range(300)], NODES)) as client:
        lines = client.get("/provenance", params=fields | {"format": "csv", "limit": 2}).text.splitlines()
        results = client.get("/provenance", params=fields).json()["results"]
    assert lines[0].endswith(",source_labels,source.name,target_labels,target.name")
    assert [line.split(",")[1:3] for line in lines[1:]] == [["c", "9"], ["a", "4"]] and ",Start," in lines[1]
    assert (len(results), results[-1]["source"]["properties"]) == (302, {"name": "Start"})


def test_a_batch_takes_having_and_additions_and_refuses_an_order(tmp_path):
    graph, out = graph_of(ROADS, NODES), tmp_path / "rows.parquet"
    added = {"add": [{"source": "b", "target": "c", "properties": {"w": 4}}]}
    run_batch(graph, ProvenanceRequest(weight="2 * w", having="value > 8", what_if=added), out, Control())
    assert pq.read_table(out).to_pylist() == [{"source": "s", "target": "c", "value": 10}]
    for name, value in (("order", "ascending"), ("properties", [])):
        with pytest.raises(InvalidRequest, match=f"Leave `{name}` out"):
            run_batch(graph, ProvenanceRequest(**{name: value}), out, Control())
