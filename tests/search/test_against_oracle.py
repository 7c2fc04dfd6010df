"""Every semiring, under every algorithm that is sound for it, in every shape of question."""

import re
from dataclasses import replace
from functools import reduce
from itertools import pairwise, product
from math import inf

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import semipath
from semipath.errors import InfiniteResult
from tests.support.graphs import values_by_pair
from tests.support.models import MODELS
from tests.support.oracle import cases, longest_of

EXAMPLES = settings(max_examples=settings().max_examples // 5)


def draw_case(data, model, **options):
    return data.draw(cases(st.sampled_from(model.raws or [None]), **options))


def listed_one_by_one(case, model):
    values = [model.value(edge[4], number) for number, edge in enumerate(case.edges)]
    sums = dict.fromkeys(product(range(case.nodes), repeat=2), model.zero)
    for source in range(case.nodes):
        for target, edges in case.walks(source, longest_of(case.expression)):
            value = reduce(model.times, [values[edge] for edge in edges], model.one)
            sums[source, target] = model.plus(sums[source, target], value)
    return sums


def summed_by_length(case, model):
    """A walk with more steps than the product has states holds a cycle: if such walks matter, so do all longer."""
    sums = {}
    for source in range(case.nodes):
        states = len(case.reachable(source))
        lengths = {"counting": 3 * states, "longest": 12 * states**2, "real": 60}.get(
            str(model.spec), 5 * states
        )
        levels = list(case.sums_by_length(source, model, lengths))
        for target in range(case.nodes):
            parts = [level.get(target, model.zero) for level in levels]
            short, whole = reduce(model.plus, parts[:states]), reduce(model.plus, parts)
            sums[source, target] = inf if model.spec in ("counting", "longest") and short != whole else whole
    return sums


def check_every_shape(case, model, algorithm, sums):
    def ask(**shape):
        return semipath.provenance(case.graph, **case.fields, **model.fields, algorithm=algorithm, **shape)

    def shown(value):
        return pytest.approx(value, rel=1e-9) if model.spec == "real" else model.shown(value)

    def rows(sources, targets):
        return {pair: shown(sums[pair]) for pair in product(sources, targets) if sums[pair] != model.zero}

    nodes, last = range(case.nodes), case.nodes - 1
    assert list(values_by_pair(ask()).items()) == list(rows(nodes, nodes).items())
    assert values_by_pair(ask(source=0)) == rows([0], nodes)
    assert values_by_pair(ask(target=last)) == rows(nodes, [last])
    assert ask(source=0, target=last).value == shown(sums[0, last])
    several = ask(source=list(nodes), target=[0, 1])
    assert list(values_by_pair(several).items()) == list(rows(nodes, [0, 1]).items())
    assert several.value == shown(reduce(model.plus, [sums[pair] for pair in product(nodes, [0, 1])]))
    pairs = [(last, 0), (0, 0), (last, 0), (0, 1), (1, 0)]
    assert [row["value"] for row in ask(pairs=pairs).results] == [shown(sums[pair]) for pair in pairs]


@pytest.mark.parametrize("name", MODELS)
@EXAMPLES
@given(st.data())
def test_bounded_patterns_equal_the_sum_over_listed_walks(name, data):
    model = MODELS[name]
    case = draw_case(data, model, bounded=True)
    sums = listed_one_by_one(case, model)
    for algorithm in ["auto", "topological", *model.algorithms]:
        check_every_shape(case, model, algorithm, sums)


@pytest.mark.parametrize("name", sorted(MODELS.keys() - {"polynomial"}))
@EXAMPLES
@given(st.data())
def test_unbounded_patterns_equal_the_sum_by_length(name, data):
    model = MODELS[name]
    case = draw_case(data, model)
    sums = summed_by_length(case, model)
    for algorithm in ["auto", *model.algorithms]:
        check_every_shape(case, model, algorithm, sums)


@pytest.mark.parametrize(
    "name", [name for name in MODELS if "index" in MODELS[name].algorithms and name != "polynomial"]
)
@settings(max_examples=4)
@given(st.data())
def test_an_index_of_one_or_more_steps_leaves_out_just_the_empty_walk(name, data):
    model, step = MODELS[name], data.draw(st.sampled_from([".", "A", ".[not x > 0]"]))
    case = replace(draw_case(data, model), expression=("+", step))
    check_every_shape(case, model, "index", summed_by_length(case, model))


@EXAMPLES
@given(cases(st.just(1)))
def test_a_polynomial_is_refused_just_where_the_count_is_infinite(case):
    for (source, target), count in summed_by_length(case, MODELS["counting"]).items():
        fields = {"source": source, "target": target, "semiring": "polynomial", **case.fields}
        if count == inf:
            with pytest.raises(InfiniteResult, match="the cycle"):
                semipath.provenance(case.graph, **fields)
        else:
            assert (
                sum(term["coefficient"] for term in semipath.provenance(case.graph, **fields).value) == count
            )


@EXAMPLES
@given(cases(st.none()), st.sampled_from(["auto", "floyd_warshall", "index"]))
def test_a_language_has_the_matching_walks_in_order_and_no_others(case, algorithm):
    words = [
        "".join(word) for size in range(4) for word in product(map(str, range(len(case.edges))), repeat=size)
    ]
    for ends in ({"source": 0}, {"target": 0}):
        answer = semipath.provenance(
            case.graph, **ends, **case.fields, semiring="language", algorithm=algorithm
        )
        found = values_by_pair(answer)
        for source, target in product(
            *([ends[end]] if end in ends else range(case.nodes) for end in ("source", "target"))
        ):
            regex = re.compile(found.get((source, target), "-").replace("r", ""), re.VERBOSE)
            expected = {"".join(map(str, edges)) for end, edges in case.walks(source, 3) if end == target}
            assert set(filter(regex.fullmatch, words)) == expected


@pytest.mark.parametrize("name", ["tropical", "top_k", "counting", "longest", "shortlex", "sorp"])
@EXAMPLES
@given(st.data())
def test_a_circuit_evaluates_to_the_value_of_a_new_search(name, data):
    model = MODELS[name]
    case = draw_case(data, model)
    sums = summed_by_length(case, model)
    answer = semipath.provenance(case.graph, source=[0, 1], target=1, semiring="language", **case.fields)
    expected = model.shown(model.plus(sums[0, 1], sums[1, 1]))
    assert answer.evaluate(model.spec, "w" if model.raws else None) == expected


def check_walk(case, model, row, path):
    """It is a walk of the graph, it matches, and its values multiply out."""
    letters = {step[:2]: letter for letter, step in case.steps.items()}
    word = [letters[int(step["element_id"][1:]), step["reversed"]] for step in path["relationships"]]
    nodes = [node["id"] for node in path["nodes"]]
    assert (nodes[0], nodes[-1]) == (row["source"]["id"], row["target"]["id"])
    assert [case.steps[letter][2:] for letter in word] == list(pairwise(nodes))
    assert case.matches("".join(word))
    several = "top_k" in str(model.spec) or model.spec == "pareto"
    running = model.one
    for letter, step in zip(word, path["relationships"], strict=True):
        edge = case.steps[letter][0]
        value = model.value(case.edges[edge][4], edge)
        if several:
            value = next((choice,) for choice in value if model.shown(choice) == step["value"])
        running = model.times(running, value)
        assert step["running"] == model.shown(running[0] if several else running)
    assert path["value"] == model.shown(running[0] if several else running)
    return running


@pytest.mark.parametrize("name", [name for name, model in MODELS.items() if model.has_walks])
@EXAMPLES
@given(st.data())
def test_walks_match_the_pattern_and_add_up_to_the_value(name, data):
    model = MODELS[name]
    case = draw_case(data, model)
    shapes = [{}, {"target": 0}, {"source": 0, "target": 1}]
    for shape, algorithm in product(shapes, ["auto", "index"]):
        answer = semipath.provenance(
            case.graph, **case.fields, **model.fields, **shape, algorithm=algorithm, paths=True
        )
        for row in answer.results:
            if name == "longest" and row["value"] == inf:
                assert not row["paths"] and "no path attains" in answer.warnings[-1]
                continue
            values = [check_walk(case, model, row, path) for path in row["paths"]]
            assert model.shown(reduce(model.plus, values)) == row["value"]
            if name == "top_k" and all(len(edge[4]) < 2 for edge in case.edges):
                assert len({repr(path["relationships"]) for path in row["paths"]}) == len(row["value"])


@pytest.mark.parametrize(
    "name", ["tropical", "security", "top_k", "counting", "longest", "features", "pareto", "posbool"]
)
@EXAMPLES
@given(st.data())
def test_critical_lists_just_the_relationships_whose_removal_matters(name, data):
    model = MODELS[name]
    case = draw_case(data, model)
    fields = {"source": 0, "target": 1, **case.fields, **model.fields}
    answer = semipath.provenance(case.graph, **fields, critical=True)
    expected = {}
    for edge in range(len(case.edges)):
        gone = type(case)(case.nodes, case.edges, case.expression, case.undirected)
        vars(gone)["steps"] = {letter: step for letter, step in case.steps.items() if step[0] != edge}
        value = model.shown(summed_by_length(gone, model)[0, 1])
        what_if = {"remove": [{"element_id": f"r{edge}"}]}
        assert semipath.provenance(case.graph, **fields, what_if=what_if).value == value
        if value != answer.value:
            expected[f"r{edge}"] = value
    assert {entry["element_id"]: entry["value"] for entry in answer.critical} == expected


@pytest.mark.parametrize(
    ("name", "within", "kept"),
    [
        ("tropical", 2.1, lambda value: value if value <= 2.1 else None),
        ("widest", 2, lambda value: value if value >= 2 else None),
        ("longest", 1, lambda value: value if value >= 1 else None),
        ("top_k", 2, lambda costs: [cost for cost in costs if cost <= 2]),
        ("features", [2, 2], lambda value: value if value[0] <= 2 <= value[1] else None),
        ("subsets", ["a"], lambda value: value if "a" in value else None),
        ("pareto", [4, 3], lambda front: [point for point in front if point[0] <= 4 and point[1] <= 3]),
    ],
)
@EXAMPLES
@given(st.data())
def test_within_keeps_what_is_at_least_that_good(name, within, kept, data):
    model = MODELS[name]
    case = draw_case(data, model)
    everything = values_by_pair(semipath.provenance(case.graph, **case.fields, **model.fields))
    expected = {pair: kept(value) for pair, value in everything.items() if kept(value) not in (None, [])}
    for algorithm in ("auto", "index"):
        answer = semipath.provenance(
            case.graph, **case.fields, **model.fields, within=within, algorithm=algorithm
        )
        assert values_by_pair(answer) == expected
