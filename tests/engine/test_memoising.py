"""Every kind of value through a memo on a real server, read back by a new connection."""

import pytest

import semipath
from tests.support.models import MODELS

CREATE = """CREATE (a {id: 'a'}), (b {id: 'b'}), (c {id: 'c'}),
(a)-[:R {w: $raws[0]}]->(b), (a)-[:R {w: $raws[1]}]->(b),
    (b)-[:R {w: $raws[0]}]->(c), (c)-[:OTHER {w: 1}]->(a)"""


def ask_anew(database, **fields):
    with semipath.connect(database.uri, auth=database.auth) as graph:
        return semipath.provenance(graph, **{"source": "a", "target": "c", "pattern": "R+"} | fields)


@pytest.mark.parametrize("name", [*MODELS, "language"])
def test_a_value_comes_back_from_its_memo(stock_database, name):
    model = MODELS.get(name)
    stock_database.run(CREATE, raws=(model and model.raws) or [1, 1])
    fields = model.fields if model else {"semiring": name}
    for ends in ({}, {"source": "c", "target": "a"}):
        first, again = (ask_anew(stock_database, **fields, **ends, paths=True) for _ in range(2))
        assert (first.memo, again.memo) == ("queued", "hit")
        assert (again.value, again.results, again.to_arrow().to_pylist()) == (
            first.value,
            first.results,
            first.to_arrow().to_pylist(),
        )


@pytest.mark.parametrize("pattern", ["R+", "R{1,2}"])
def test_a_memo_holds_until_data_that_it_can_use_changes(stock_database, pattern):
    def after(statement):
        stock_database.run(statement)
        answer = ask_anew(stock_database, weight="w", pattern=pattern)
        return answer.memo, answer.value

    stock_database.run(CREATE, raws=[2, 3])
    assert after("RETURN 1") == ("queued", 4)
    assert after("MATCH ()-[r:OTHER]->() SET r.w = 7 CREATE ({id: 'd'})") == ("hit", 4)
    assert after("MATCH ()-[r:R {w: 3}]->() SET r.w = 1") == ("queued", 3)
    assert after("MATCH ()-[r:R {w: 1}]->() DELETE r") == ("queued", 4)
    assert [row["m.value"] for row in stock_database.run("MATCH ()-[m:PROVENANCE]->() RETURN m.value")] == [4]


def test_each_field_that_changes_the_value_makes_another_question(stock_database):
    stock_database.run(CREATE, raws=[2, 3])
    variants = [
        {},
        {"weight": "w"},
        {"default_weight": 5},
        {"within": 1},
        {"pattern": ".", "undirected": True},
        {"pattern": "."},
    ]
    answers = [ask_anew(stock_database, **fields) for fields in variants]
    assert [answer.memo for answer in answers] == ["queued"] * 6
    assert [answer.value for answer in answers] == [2, 4, 10, float("inf"), 1, float("inf")]


def test_what_if_neither_reads_nor_writes_memos(stock_database):
    stock_database.run(CREATE, raws=[2, 3])
    ask_anew(stock_database, weight="w")
    changed = ask_anew(
        stock_database,
        weight="w",
        what_if={"remove": [{"step": "R[w = 3]"}], "set": [{"step": "R", "value": 1}]},
    )
    again = ask_anew(stock_database, weight="w")
    assert [(answer.memo, answer.value) for answer in (changed, again)] == [("off", 2), ("hit", 4)]


@pytest.mark.parametrize(
    "shape",
    [{"target": None}, {"source": None}, {"source": None, "target": None}, {"target": ["b", "c"]},
     {"source": None, "target": None, "pairs": [("c", "a"), ("a", "c"), ("c", "a")]}],
)  # fmt: skip
def test_several_rows_are_memoised_on_request(stock_database, shape):
    stock_database.run(CREATE, raws=[2, 3])
    assert ask_anew(stock_database, **shape).memo == "off"
    first, again = (ask_anew(stock_database, **shape, memoize=True) for _ in range(2))
    assert (first.memo, again.memo, again.results, again.value) == (
        "queued",
        "hit",
        first.results,
        first.value,
    )
    stock_database.run("MATCH ()-[m:PROVENANCE]->() WITH m LIMIT 1 DELETE m")
    assert ask_anew(stock_database, **shape, memoize=True).memo == "queued"


def test_a_symbolic_hit_can_be_evaluated_by_a_property_that_was_not_pulled(stock_database):
    stock_database.run(CREATE, raws=[2, 3])
    ask_anew(stock_database, semiring="posbool")
    with semipath.connect(stock_database.uri, auth=stock_database.auth) as graph:
        answer = semipath.provenance(graph, source="a", target="c", pattern="R+", semiring="posbool")
        assert (answer.memo, answer.evaluate("longest", "w")) == ("hit", 5)


def test_a_translated_program_is_printed_each_time(stock_database):
    stock_database.run(CREATE, raws=[1, 2])
    for _ in range(2):
        assert ".output answer" in ask_anew(stock_database, algorithm="datalog").plan["program"]
