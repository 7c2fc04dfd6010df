"""`algorithm: "datalog"` against the other algorithms, which have an oracle of their own."""

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import semipath
from semipath import datalog
from semipath.errors import UnsoundAlgorithm
from tests.support.graphs import graph_of, values_by_pair
from tests.support.models import MODELS
from tests.support.oracle import cases

SHAPES = [
    {},
    {"source": 0},
    {"target": 1},
    {"source": [0, 1], "target": 1},
    {"pairs": [(1, 0), (0, 0), (1, 0), (0, 1)]},
]
CITY = graph_of(
    [(1, "A", 2, 1), (2, "A", 3, 2), (3, "odd type", 1, 4), (3, "B", 4, 8), (4, "A", 4, 1), (1, "A", 2, 3)]
)


@pytest.mark.parametrize(
    "name",
    [
        "tropical",
        "tropical_huge",
        "top_k",
        "counting",
        "divisors",
        "pareto",
        "sorp",
        "polynomial",
        "shortlex",
    ],
)
@settings(max_examples=settings().max_examples // 8)
@given(st.data())
def test_values_equal_those_of_the_other_algorithms(name, data):
    model = MODELS[name]
    case = data.draw(cases(st.sampled_from(model.raws or [None]), bounded=name in ("counting", "polynomial")))
    for shape in SHAPES:
        ours, theirs = (
            semipath.provenance(case.graph, **case.fields, **model.fields, **shape, algorithm=algorithm)
            for algorithm in ("datalog", "auto")
        )
        assert (ours.results, ours.value) == (theirs.results, theirs.value)
        assert ours.plan["algorithm"] == "datalog"


def test_counting_is_sound_just_where_no_cycle_lies_on_a_matching_walk():
    fields = {"source": 1, "pattern": "(A|B)*", "semiring": "counting", "algorithm": "datalog"}
    assert semipath.provenance(CITY, target=3, **fields).value == 2
    with pytest.raises(UnsoundAlgorithm, match="k-closed"):
        semipath.provenance(CITY, target=4, **fields)


@pytest.mark.parametrize("undirected", [False, True])
@pytest.mark.parametrize("ends", [{"source": 1}, {"target": [1, 4]}])
@pytest.mark.parametrize("pattern", ["A* A*", ".+ B? A", "(^A | `odd type`){1,3}"])
def test_the_printed_program_runs_and_gives_the_same_values(pattern, ends, undirected):
    fields = {"semiring": {"name": "top_k", "k": 3}, "weight": "w"}
    answer = semipath.provenance(
        CITY, pattern=pattern, undirected=undirected, algorithm="datalog", **ends, **fields
    )
    rows = datalog(CITY, answer.plan["program"], **fields).relations["answer"]
    assert {tuple(map(int, row["tuple"])): row["value"] for row in rows} == values_by_pair(answer)


def test_the_program_has_a_linear_rule_for_each_move_and_names_what_filters_match():
    plan = semipath.provenance(CITY, source=1, pattern="A[w < 3]{50}", algorithm="datalog").plan
    rules = [line for line in plan["program"].splitlines() if ":-" in line]
    assert len(rules) == 52
    assert all(rule.partition(":-")[2].count("state") <= 1 for rule in rules)
    assert ".input step0 // the steps that match just A[w < 3]" in plan["program"]
