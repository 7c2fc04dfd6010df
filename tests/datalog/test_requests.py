"""The graph as relations, the answer's shape, the plan and the limits."""

import json
from random import Random
from threading import Timer

import pytest

import semipath
from semipath import datalog
from semipath.compiling import compilations
from semipath.control import Control
from semipath.datalog.answering import answer_datalog
from semipath.datalog.request import DatalogRequest
from semipath.errors import (
    InvalidRequest,
    InvalidValue,
    LimitExceeded,
    OutOfTime,
    ProgramError,
)
from semipath.limits import Limits
from tests.support.graphs import graph_of, grid_edges, values_by_pair

CITY = graph_of(
    [
        (1, "R", 2, 5),
        (1, "R", 2, 3),
        (2, "R", 3, 4),
        (3, "by bus", 1, 1),
        (1, "PROVENANCE", 3, 0),
        (3, "BAD", 1, -1),
    ],
    {1: {"labels": ["Stop"]}, 2: {}, 3: {"labels": ["Stop"]}},
)
PATH = ".decl p(x: number, y: number) p(x, y) :- R(x, y).\n"
LEFT, RIGHT, DOUBLE = (f"{PATH}p(x, z) :- {a}(x, y), {b}(y, z).\n" for a, b in ("pR", "Rp", "pp"))
ENDLESS = ".decl n(x: number) n(0). n(x + 1) :- n(x). .output n"
TIMED = {"semiring": "tropical", "weight": "w"}


def values(answer, relation):
    return {row["tuple"]: row["value"] for row in answer.relations[relation]}


def limited(graph, program, fields=None, **limits):
    return answer_datalog(
        graph, DatalogRequest(program=program, **fields or {}), Control(limits=Limits(**limits))
    )


def test_types_and_labels_are_relations_and_the_answer_is_json():
    program = ".decl t(a: symbol, b: symbol) t(x, z) :- Stop(x), R(x, y), R(y, z), `by bus`(z, x). .output t"
    body = json.loads(json.dumps(datalog(CITY, program, **TIMED).to_json()))
    assert body.pop("timings_ms").keys() == {"pull", "compute"}
    assert body == {
        "relations": {"t": [{"tuple": ["1", "3"], "value": 8}]},
        "columns": {"t": ["a", "b"]},
        "sizes": {"t": 1},
        "truncated": False,
        "plan": {
            "strata": [
                {"relations": ["t"], "algorithm": "join", "reason": "nothing recurses", "restricted": False}
            ]
        },
        "warnings": [],
    }


@pytest.mark.parametrize("directive", ["", ".input R"])
def test_a_declared_type_has_a_value_for_all_its_parallel_relationships(directive):
    answer = datalog(CITY, f".decl R(value: number, y: symbol) {directive} .output R", semiring="counting")
    assert answer.to_arrow("R").to_pydict() == {"value": [1, 2], "y": ["2", "3"], "value_": [2, 1]}


def test_limit_keeps_the_least_tuples():
    answer = datalog(CITY, LEFT + ".output p", limit=2)
    assert (list(values(answer, "p")), answer.truncated, answer.sizes) == ([(1, 2), (1, 3)], True, {"p": 3})
    assert not datalog(CITY, LEFT + ".output p", limit=3).truncated


def test_what_the_graph_lacks_is_named_and_memos_are_never_read():
    answer = datalog(
        CITY, ".decl r, PROVENANCE(x: symbol, y: symbol) .input r, PROVENANCE .output r, PROVENANCE"
    )
    assert answer.sizes == {"r": 0, "PROVENANCE": 0}
    assert answer.warnings[0] == "The graph has no relationship type 'r'; the nearest is 'R'."
    with pytest.raises(ProgramError, match="no label of that name; the nearest is `Stop`"):
        datalog(CITY, ".decl a(x: symbol) a(x) :- Stops(x). .output a")
    with pytest.raises(InvalidValue, match=r"\(3\)-\[:BAD\]->\(1\)"):
        datalog(CITY, ".decl a(x: symbol) a(x) :- BAD(x, _). .output a", **TIMED)


def test_nodes_never_merge():
    graph = graph_of([("a", "R", 7, 1), ("7", "R", None, 1), ("n1", "R", "a", 1)])
    answer = datalog(graph, ".decl R(x: symbol, y: symbol) .output R")
    assert list(values(answer, "R")) == [("a", "n1"), ("n2", "n3"), ("n4", "a")]
    assert "element ids" in answer.warnings[0]
    with pytest.raises(ProgramError, match="has the node '07'"):
        datalog(graph_of([("7", "R", "07", 1)]), PATH + ".output p")


@pytest.mark.parametrize(
    ("semiring", "by_paths", "by_joins"),
    [
        ("tropical", "dijkstra", "best_first"),
        ({"name": "top_k", "k": 2, "distinct": True}, "mohri", "fixpoint"),
        ({"name": "divisors", "n": 60}, "multi_dijkstra", "chains"),
    ],
)
def test_closures_large_enough_to_grow_every_array_equal_the_patterns(semiring, by_paths, by_joins):
    random = Random(0)
    graph = graph_of(grid_edges(12, lambda: random.choice([1, 2, 3, 4, 5, 6, 10, 12, 15, 20, 30])))
    fields = {"semiring": semiring, "weight": "w"}
    expected = values_by_pair(semipath.provenance(graph, pattern="R+", **fields))
    for rules in (LEFT, RIGHT, DOUBLE):
        for condition, algorithm in ((".", by_paths), (", x + z >= 0.", by_joins)):
            answer = datalog(graph, f"{rules[:-2]}{condition} .output p", **fields)
            assert [stratum["algorithm"] for stratum in answer.plan["strata"]] == [algorithm]
            assert values(answer, "p") == expected


@pytest.mark.parametrize("query", ["p(0, y)", "p(y, 0)", "x = 0, p(x, y)", "R(1, x), p(x, y)"])
@pytest.mark.parametrize("rules", [LEFT, RIGHT, DOUBLE], ids=["left", "right", "double"])
def test_a_constant_restricts_a_path(rules, query):
    grid = graph_of(grid_edges(20, lambda: 1))
    program = f"{rules} .decl q(y: number) q(y) :- {query}. .output q"
    assert limited(grid, program, datalog_tuples=10_000).sizes == {"q": 400}
    with pytest.raises(LimitExceeded, match="SEMIPATH_MAX_DATALOG_TUPLES"):
        limited(grid, program + ", p", datalog_tuples=10_000)


def test_a_constant_restricts_same_generation():
    tree = graph_of([(child, "R", child // 2, 1) for child in range(2, 1024)])
    program = """
    .decl same(x: number, y: number) .decl q(y: number) .output q
    same(x, y) :- R(x, p), R(y, p).
    same(x, y) :- R(x, p), same(p, q), R(y, q).
    q(y) :- same(1000, y)."""
    answer = limited(tree, program, TIMED, datalog_tuples=5000)
    assert values(answer, "q") == {(y,): 2 * max(1, (y ^ 1000).bit_length()) for y in range(512, 1024)}


def test_each_rule_instance_counts_once_in_non_linear_recursion():
    chain = graph_of([(node, "R", node + 1, 1) for node in range(5)])
    found = values(datalog(chain, DOUBLE + ".output p", semiring={"name": "top_k", "k": 20}), "p")
    catalan_numbers = [1, 1, 2, 5, 14]
    assert [found[0, length] for length in range(1, 6)] == [
        [n + 1] * ways for n, ways in enumerate(catalan_numbers)
    ]


def test_sums_stay_exact_past_the_range_of_floats():
    program = ".decl d(n: number) d(0) :- R(1, 2). d(n + 1) :- d(n), d(n), R(2, 3), n < 70. .output d"
    assert values(datalog(CITY, program, **TIMED), "d")[(70,)] == 7 * 2**70 - 4


def test_a_derivation_names_rules_and_relationships():
    answer = datalog(CITY, LEFT, explain=["p(1, 3)", "p(3, 1)"], **TIMED)
    tree, missing = answer.derivations
    assert (tree["rule"], tree["children"][0]["children"][0]["element_id"], missing) == (
        "p(x, z) :- p(x, y), R(y, z).",
        "r1",
        None,
    )
    assert "".join(answer.report()) == (
        "p(1, 3) = 7\n  p(1, 2) = 3\n    R(1, 2) = 3\n  R(2, 3) = 4\nThe tuple is not derived.\n"
    )


def test_a_deep_derivation_is_cut_and_a_huge_one_refused():
    rules = ".decl n(x: number) n(0). n(x + 1) :- {}, x < 2000."
    node = datalog(None, rules.format("n(x)"), explain=["n(2000)"]).to_json()["derivations"][0]
    while node["children"]:
        [node] = node["children"]
    assert (node["tuple"], node["truncated"]) == ([1851], True)
    with pytest.raises(LimitExceeded, match="derivations"):
        limited(None, rules.format("n(x), n(x)"), {"explain": ["n(60)"]}, expansion=500)


@pytest.mark.parametrize(
    ("fields", "error", "words"),
    [
        ({"semiring": "sorp", "explain": ["p(1, 2)"]}, InvalidRequest, "does not rank"),
        ({"explain": ["p(1, x)"]}, InvalidRequest, "needs a constant"),
        ({"explain": ['p(1, "2")']}, InvalidRequest, "holds a number"),
        ({"semiring": "widest"}, InvalidRequest, "needs a `weight`"),
        ({"wieght": "w"}, InvalidRequest, "nearest is 'weight'"),
    ],
)
def test_a_bad_request_is_refused(fields, error, words):
    with pytest.raises(error, match=words):
        datalog(CITY, LEFT + ".output p", **fields)


@pytest.mark.parametrize(
    ("limit", "amount"), [("datalog_tuples", 50_000), ("work_bytes", 10**6), ("program_length", 20)]
)
def test_what_would_not_end_stops_at_a_stated_limit(limit, amount):
    with pytest.raises(LimitExceeded, match=f"SEMIPATH_MAX_{limit.upper()}"):
        limited(None, ENDLESS, **{limit: amount})


def test_a_join_that_finds_nothing_for_hours_can_be_stopped():
    program = """
    .decl n(x: number) .decl never() .output never
    n(0). n(x + 1) :- n(x), x < 3000.
    never() :- n(a), n(b), n(c), n(d), a + b + c + d < 0."""
    with pytest.raises(OutOfTime):
        datalog(None, program, timeout=0.2)
    control = Control()
    Timer(0.2, control.cancel).start()
    with pytest.raises(OutOfTime, match="cancelled"):
        answer_datalog(None, DatalogRequest(program=program), control)


def test_a_new_program_compiles_nothing():
    datalog(CITY, LEFT + ".decl n(x: number) n(0). n(x + 1) :- n(x), !p(x, x), x < 5000. .output n")
    before = compilations()
    program = """
    .decl a(x: symbol, y: number, z: number) .decl b()
    a("k", 1, 4000000000). a(s, y + 1, z) :- a(s, y, z), a(_, _, z), b(), y < 9. b() :- a(_, 1, _), !Stop(2).
    .output a"""
    assert datalog(CITY, program).sizes == {"a": 9}
    assert compilations() == before


def test_half_a_million_tuples_keep_their_values_as_their_table_grows():
    program = """
    .decl cell(x: number, y: number) .output cell
    cell(0, 0).
    cell(x + 1, y), cell(x, y + 1) :- cell(x, y), R(1, 2), x + y < 999."""
    table = datalog(CITY, program, **TIMED).to_arrow("cell")
    x, y, cost = (column.to_numpy() for column in table.columns)
    assert len(table) == 1000 * 1001 // 2
    assert (cost == 3 * (x + y)).all()
