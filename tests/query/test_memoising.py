"""Every kind of value through a memo on a real server, read back by a new connection."""

import pytest

import semipath
from tests.store.helpers import memos_in
from tests.support.models import MODELS

CREATE = """CREATE (a {id: 'a'}), (b {id: 'b'}), (c {id: 'c'}),
(a)-[:R {w: $raws[0]}]->(b), (a)-[:R {w: $raws[1]}]->(b),
    (b)-[:R {w: $raws[0]}]->(c), (c)-[:OTHER {w: 1}]->(a)"""


def ask_anew(database, write_memos=None, **fields):
    with semipath.connect(database.uri, auth=database.auth, write_memos=write_memos) as graph:
        return semipath.provenance(graph, **{"source": "a", "target": "c", "pattern": "R+"} | fields)


@pytest.mark.parametrize("name", [*MODELS, "language"])
def test_a_value_comes_back_from_its_memo(stock_database, name):
    model = MODELS.get(name)
    # A pair with no walk gets no memo.
    raws = [raw for raw in model.raws if raw != model.zero] if model and model.raws else [1, 1]
    stock_database.run(CREATE, raws=raws)
    fields = model.fields if model else {"semiring": name}
    for ends in ({}, {"source": "c", "target": "a", "memoize": True}):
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
    answers = [ask_anew(stock_database, **fields, memoize=True) for fields in variants]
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


@pytest.mark.parametrize("fields", [{}, {"semiring": "counting"}, {"paths": True}, {"algorithm": "datalog"}])
def test_a_memo_never_connects_a_pair_that_has_no_walk(stock_database, fields):
    stock_database.run(CREATE, raws=[2, 3])
    assert ask_anew(stock_database, **fields).memo == "queued"
    stock_database.run("MATCH ()-[r:R]->({id: 'c'}) DELETE r")
    for _ in range(2):
        answer = ask_anew(stock_database, **fields)
        assert (answer.memo, answer.results, memos_in(stock_database)) == ("off", [], [])
    assert ask_anew(stock_database, **fields, memoize=True).memo == "queued"
    ask_anew(stock_database, **fields)
    assert [memo["ends"] for memo in memos_in(stock_database)] == [["a", "c"]]


def test_a_node_gets_a_memo_to_itself_only_on_request(stock_database):
    stock_database.run("CREATE ({id: 'a'})")
    answer = ask_anew(stock_database, target="a", pattern=".*")
    assert (answer.value, answer.memo, memos_in(stock_database)) == (0, "off", [])
    assert ask_anew(stock_database, target="a", pattern=".*", memoize=True).memo == "queued"
    assert ask_anew(stock_database, target="a", pattern=".*").memo == "hit"
    assert [memo["ends"] for memo in memos_in(stock_database)] == [["a", "a"]]


@pytest.mark.parametrize(("argument", "variable"), [("asked", "true"), (None, "Asked")])
def test_memos_can_be_written_on_request_alone(stock_database, monkeypatch, argument, variable):
    monkeypatch.setenv("SEMIPATH_WRITE_MEMOS", variable)
    stock_database.run(CREATE, raws=[2, 3])
    assert (ask_anew(stock_database, argument).memo, memos_in(stock_database)) == ("off", [])
    assert ask_anew(stock_database, argument, memoize=True).memo == "queued"
    assert (ask_anew(stock_database, argument).memo, len(memos_in(stock_database))) == ("hit", 1)


def register_tolls(toll, **options):
    """The same code each time: the toll lies where no digest of it would look."""
    tariff = {"toll": toll}
    semipath.register_semiring(
        "tolls", zero=10**9, one=0, plus=min, times=lambda a, b: a + b, parse=lambda raw: raw + tariff["toll"],
        laws=semipath.Laws(selective=True, closed=0), **options,
    )  # fmt: skip


def test_a_semiring_that_is_registered_again_replaces_its_memo(stock_database):
    stock_database.run(CREATE, raws=[2, 3])
    with semipath.connect(stock_database.uri, auth=stock_database.auth) as graph:
        for toll in (0, 10):
            register_tolls(toll)
            for memo in ("queued", "hit"):
                answer = semipath.provenance(
                    graph, source="a", target="c", pattern="R+", semiring="tolls", weight="w"
                )
                assert (answer.memo, answer.value) == (memo, 4 + 2 * toll)
    assert [memo["value"] for memo in memos_in(stock_database)] == [24]


def test_a_version_lets_a_semiring_keep_its_memos(stock_database):
    stock_database.run(CREATE, raws=[2, 3])
    for toll, version, memo in ((0, 1, "queued"), (0, 1, "hit"), (10, "2", "queued"), (10, "2", "hit")):
        register_tolls(toll, version=version)
        answer = ask_anew(stock_database, semiring="tolls", weight="w")
        assert (answer.memo, answer.value, len(memos_in(stock_database))) == (memo, 4 + 2 * toll, 1)
    with pytest.raises(semipath.InvalidRequest, match="`version` must be text or a whole number"):
        register_tolls(0, version=object())


@pytest.mark.parametrize("most_listed", [256, 0])
@pytest.mark.parametrize("count", ["*", "{0,2}"])
def test_a_match_has_a_memo_only_if_asked_and_while_its_ends_stay(
    stock_database, monkeypatch, most_listed, count
):
    monkeypatch.setattr("semipath.query.ends.MOST_LISTED", most_listed)
    fields = {"match": f"({{id: $id}})-->{count}(:X)", "semiring": "counting"}

    def after(statement, key=1, **more):
        stock_database.run(statement)
        with semipath.connect(stock_database.uri, stock_database.auth) as graph:
            answer = semipath.provenance(graph, **fields, parameters={"id": key}, **more)
        return answer.memo, answer.value

    assert after("CREATE ({id: 1})-[:R]->(:X {id: 2})-[:R]->({id: 3}), (:X {id: 4})") == ("off", 1)
    assert [after("RETURN 1", memoize=True) for _ in range(2)] == [("queued", 1), ("hit", 1)]
    assert after("MATCH (n {id: 1}) SET n:X", memoize=True) == ("queued", 2)
    assert after("MATCH (n {id: 3}) SET n:X", memoize=True) == ("queued", 3)
    assert after("MATCH (n {id: 4}) SET n.id = 1", memoize=True) == ("queued", 4)
    assert after("RETURN 1", key=9, memoize=True)[1] == 0


@pytest.mark.parametrize("pattern", ["R R[at >= prev.at]*", "R R[at >= prev.at]?"])
def test_a_memo_under_prev_and_via_holds_until_what_they_read_changes(stock_database, pattern):
    def after(statement):
        stock_database.run(statement)
        fields = {"weight": "w + coalesce(prev.toll, 0)", "via": [{"label": "Gate"}], "memoize": True}
        answer = ask_anew(stock_database, pattern=pattern, paths=True, **fields)
        return answer.memo, answer.value

    stock_database.run(CREATE, raws=[2, 3])
    assert after("MATCH (a)-[r:R]->(b) SET r.at = 1, b:Gate REMOVE a:Gate") == ("queued", 4)
    assert after("RETURN 1") == ("hit", 4)
    assert after("MATCH ()-[r:R {w: 2}]->() SET r.toll = 5") == ("queued", 5)
    assert after("MATCH ()-[r:R {w: 3}]->() SET r.at = 2") == ("queued", 9)
    assert after("MATCH (n:Gate) REMOVE n:Gate WITH count(*) AS gone CREATE (:Gate)") == (
        "queued",
        float("inf"),
    )
