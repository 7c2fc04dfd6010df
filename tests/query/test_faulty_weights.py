"""A weight that is missing or no value is an error just where a matching walk between the ends could use it."""

import unicodedata

import pyarrow as pa
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import semipath
from semipath.errors import InvalidValue
from tests.support.graphs import graph_of
from tests.support.oracle import cases, is_accepted


def usable_edges(case, source, target):
    states = case.reachable(source)
    useful = {state for state in states if state[0] == target and is_accepted(state[1])}
    for _ in states:
        useful |= {state for state in states if any(later in useful for _, later in case.moves(*state))}
    return {edge for state in states for edge, later in case.moves(*state) if later in useful}


@settings(max_examples=settings().max_examples // 2)
@given(cases(st.sampled_from([1, 1, 1, 1, 1, None, -5])), st.sampled_from(["tropical", "counting", "pareto"]))
def test_a_fault_is_refused_just_where_a_matching_walk_can_meet_it(case, semiring):
    def check(ask, pairs):
        usable = set().union(*(usable_edges(case, *pair) for pair in pairs))
        if faulty := [edge for edge in usable if case.edges[edge][4] != 1]:
            with pytest.raises(InvalidValue, match=f"element id r({'|'.join(map(str, faulty))}),"):
                ask()
        else:
            ask()

    def provenance(**ends):
        return lambda: semipath.provenance(case.graph, **case.fields, **ends, weight="w", semiring=semiring)

    check(provenance(source=0, target=1), [(0, 1)])
    check(provenance(target=0), [(node, 0) for node in range(case.nodes)])
    check(provenance(pairs=[(0, 0), (1, 1)]), [(0, 0), (1, 1)])
    check(
        lambda: semipath.probability(case.graph, **case.fields, source=0, target=1, probability="w"), [(0, 1)]
    )


def test_a_search_that_stops_early_misses_no_bad_weight():
    graph = graph_of([("s", "R", "t", 1), ("s", "R", "a", 2), ("a", "R", "t", -5)])
    for fields in ({}, {"within": 1}, {"pattern": "R[w < 10]*"}, {"algorithm": "index"}):
        with pytest.raises(InvalidValue, match="w = -5"):
            semipath.provenance(graph, source="s", target="t", weight="w", **fields)
    for fields in ({"pattern": "R[w > 0]*"}, {"what_if": {"remove": [{"element_id": "r1"}]}}):
        assert semipath.provenance(graph, source="s", target="t", weight="w", **fields).value == 1
    mended = {"set": [{"element_id": "r2", "value": 0.25}]}
    assert semipath.provenance(graph, source="a", target="t", weight="w", what_if=mended).value == 0.25


def test_a_filter_that_fails_is_refused_just_where_a_matching_walk_can_meet_it():
    graph = graph_of([("s", "R", "t", 1), ("s", "R", "a", 2), ("a", "R", "t", 0), ("s", "R", "b", 1)])
    fields = {"source": "s", "pattern": "R[4 / w > 1]*"}
    assert semipath.provenance(graph, **fields, target="b").value == 1
    for ask in (
        semipath.provenance,
        lambda *given, **rest: semipath.probability(*given, **rest, probability=0.5),
    ):
        with pytest.raises(InvalidValue, match="element id r2"):
            ask(graph, **fields, target="t")


@pytest.mark.parametrize("semiring", ["tropical", "sorp"])
@pytest.mark.parametrize(
    ("weight", "words"),
    [("csot", "the nearest is 'cost'"), ("fee", "No relationship that the pattern can use"), ("cost", None)],
)
def test_a_default_does_not_hide_a_weight_that_nothing_has(semiring, weight, words):
    graph = graph_of([("s", "A", "a", {"cost": 2}), ("a", "A", "t", {}), ("s", "B", "t", {"fee": 1})])
    fields = {"source": "s", "target": "t", "pattern": "A+", "semiring": semiring, "default_weight": 1}
    warnings = semipath.provenance(graph, **fields, weight=weight).warnings
    assert [words in warning and "`weight`" in warning for warning in warnings] == [True] * (
        words is not None
    )


@pytest.mark.parametrize("stored", ["NFC", "NFD"])
@pytest.mark.parametrize("is_file", [True, False])
def test_accents_match_as_the_file_has_them(tmp_path, stored, is_file):
    school, coast, train, length = (
        unicodedata.normalize(stored, word) for word in ("École", "Côte", "RÉR", "durée")
    )
    source = pa.table({"source": [school], "target": ["t"], "type": [train], "line": [coast], length: [3]})
    if is_file:
        source = tmp_path / "edges.csv"
        source.write_text(
            f"source,target,type,line,{length}\n{school},t,{train},{coast},3\n", encoding="utf-8"
        )
    graph = semipath.read_graph(source)
    program = f'.decl next(y: symbol) next(y) :- `{train}`("{school}", y). .output next'
    assert semipath.datalog(graph, program).sizes == {"next": 1}
    for start in (school, [school, "t"], {"where": {"id": school}}, unicodedata.normalize("NFD", school)):
        for test in (f"= '{coast}'", "IN $lines"):
            fields = {
                "pattern": f"`{train}`[line {test}]",
                "parameters": {"lines": [coast]},
                "weight": length,
            }
            answer = semipath.provenance(graph, source=start, target="t", **fields)
            assert (answer.value, answer.warnings) == (3, [])
