import json
import math

import pytest

import semipath
from tests.store.helpers import ask, flushed, make_chain, memos_in

INF = math.inf
FEATURES = {"name": "features", "dimensions": ["min_max", "max_min"]}
# A semiring, the values of two roads in a row and of a third beside them, and the memo's `value` in Cypher.
CASES = [
    ("boolean", [True, True, False], True),
    ("tropical", [0.1, 0.2, 1], 0.3),
    ("tropical", [INF, 1, INF], INF),
    ({"name": "top_k", "k": 3}, [1, 2, 0.5], [0.5, 3.0]),
    ({"name": "top_k", "k": 3}, [[], [1], []], []),
    ({"name": "security", "levels": ["open", "Infinite"]}, ["open", "Infinite", "Infinite"], "Infinite"),
    ("widest", [INF, INF, 1], INF),
    ("viterbi", [1e-150, 1e-150, 0], 1e-300),
    ("counting", [2**62, 2**62, 1], str(2**124 + 1)),
    ("real", [0.5, 0.25, 1], 1.125),
    ("longest", [-INF, 1, -INF], -INF),
    (FEATURES, [[1, INF], [2, INF], [INF, 0]], [2.0, INF]),
    ({"name": "divisors", "n": 30}, [2, 3, 10], 2),
    ({"name": "subsets", "universe": ["b", "a", "c"]}, [["a", "b"], ["a", "c"], ["b"]], ["a", "b"]),
    ("pareto", [[1, 2], [1, 2], [5, 1]], "[[2,4],[5,1]]"),
    ("posbool", ["x", "x", "é'\""], '[["x"],["\\u00e9\'\\""]]'),
    ("sorp", ["x", "x", "y"], '[["x","x"],["y"]]'),
    (
        "polynomial",
        ["x", "y", "x"],
        '[{"coefficient":1,"variables":["x"]},{"coefficient":1,"variables":["x","y"]}]',
    ),
    ("language", ["x", "y", "z"], ...),
]


def name_of(semiring):
    return semiring if isinstance(semiring, str) else semiring["name"]


def test_the_cases_cover_all_semirings():
    assert len({name_of(semiring) for semiring, *_ in CASES}) == 17


@pytest.mark.parametrize(("semiring", "values", "in_cypher"), CASES, ids=[name_of(case[0]) for case in CASES])
def test_a_value_makes_the_round_trip(stock_database, open_graph, semiring, values, in_cypher):
    stock_database.run(
        "CREATE (a {id: '0'})-[:ROAD {time: $x[0]}]->()-[:ROAD {time: $x[1]}]->(b {id: '3'}), "
        "(a)-[:ROAD {time: $x[2]}]->(b)",
        x=values,
    )
    graph = open_graph(stock_database)
    first = ask(graph, semiring=semiring, memoize=True)
    flushed(graph)
    [memo] = memos_in(stock_database)
    assert repr(memo["value"]) == repr(first.value if in_cypher is ... else in_cypher)
    assert json.loads(memo["value_json"]) == first.to_json()["value"]
    again = semipath.provenance(open_graph(stock_database), **json.loads(memo["request"]))
    assert (again.memo, repr(again.value), again.results) == ("hit", repr(first.value), first.results)


def test_format_1_is_written_and_read_as_released(stock_database, open_graph):
    make_chain(stock_database, 3)
    ends = dict(stock_database.run("MATCH (n) RETURN n.id, elementId(n)"))
    graph = open_graph(stock_database)
    ask(graph, semiring={"name": "top_k", "k": 2})
    flushed(graph)
    [written] = memos_in(stock_database)
    request = {
        "source": {"element_id": ends["0"]},
        "target": {"element_id": ends["3"]},
        "pattern": "ROAD*",
        "semiring": {"name": "top_k", "k": 2},
        "weight": "time",
        "undirected": False,
    }
    # The digests hold the database's id, so they differ from one server to the next.
    pinned = {
        "semipath_format": 1,
        "question": written["question"],
        "data": written["data"],
        "rows": 1,
        "pattern": "ROAD*",
        "semiring": '{"name": "top_k", "k": 2, "distinct": false}',
        "weight": "time",
        "value": [3],
        "value_json": "[3]",
        "algorithm": "mohri",
        "request": json.dumps(request),
    }
    assert written.pop("computed_at").tzinfo is not None
    assert written == pinned | {"ends": ["0", "3"]}
    stock_database.run(
        "MATCH (a)-[m:PROVENANCE]->(b) DELETE m CREATE (a)-[:PROVENANCE $memo]->(b)",
        memo=pinned | {"value_json": "[3,99]"},
    )
    answer = ask(open_graph(stock_database), semiring={"name": "top_k", "k": 2})
    assert (answer.memo, answer.value) == ("hit", [3, 99])


@pytest.mark.parametrize(
    "damage",
    ["REMOVE m.value_json", "SET m.value_json = '{'", "SET m.value_json = '\"x\"'", "SET m.rows = '1'"],
)
def test_a_damaged_memo_is_replaced(stock_database, open_graph, damage):
    make_chain(stock_database, 3)
    graph = open_graph(stock_database)
    ask(graph)
    flushed(graph)
    stock_database.run(f"MATCH ()-[m:PROVENANCE]->() {damage}")
    answers = [ask(graph), ask(flushed(graph))]
    assert [(answer.memo, answer.value) for answer in answers] == [("queued", 3), ("hit", 3)]
    assert len(memos_in(stock_database)) == 1
