"""Answers that could mislead come with a warning, and `strict` lets it pass where the value is right."""

import random

import pytest

import semipath
from tests.support.graphs import graph_of

RISING = "prev IS NULL OR at > prev.at"
FALLS = [("a", "T", "b", {"at": 2}), ("b", "T", "c", {"at": 1}), ("b", "T", "d", {"at": 3})]


def reached(graph, **fields):
    answer = semipath.provenance(graph, source="a", strict=True, **{"semiring": "counting", **fields})
    return {row["target"]["id"]: row["value"] for row in answer.results}, answer.warnings


@pytest.mark.parametrize("nodes", [(), {"a": {"prev": 1}}], ids=["nothing has prev", "a node has"])
@pytest.mark.parametrize("test", [RISING, "not (prev is not null and at <= prev.at)"])
def test_prev_is_null_on_the_first_step_of_a_pattern(test, nodes):
    assert reached(graph_of(FALLS, nodes), pattern=f"T[{test}]+") == ({"b": 1, "d": 1}, [])


def test_prev_is_null_on_the_first_step_of_a_weight_and_a_probability():
    graph, weight = graph_of(FALLS), "CASE WHEN prev IS NULL THEN 100 ELSE at END"
    assert reached(graph, pattern="T+", semiring="tropical", weight=weight)[0] == {
        "b": 100,
        "c": 101,
        "d": 103,
    }
    ask = {"source": "a", "pattern": f"T[{RISING}]+", "probability": 0.5}
    assert [semipath.probability(graph, target=end, **ask).probability for end in "cd"] == [0, 0.25]


def test_prev_is_a_property_where_relationships_have_one():
    graph = graph_of([*FALLS, ("c", "T", "e", {"at": 0, "prev": 1}), ("a", "T", "f", {"at": 0, "prev": 1})])
    assert reached(graph, pattern=".[prev = 1]") == ({"f": 1}, [])
    assert reached(graph, pattern=".[prev IS NULL]+") == ({"b": 1, "c": 1, "d": 1}, [])
    found, [warning] = reached(graph, pattern=f"T[{RISING}]+")
    assert found == {"b": 1, "c": 1, "d": 1} and "type(prev) IS NULL" in warning


@pytest.mark.parametrize(
    ("fields", "warns"),
    [
        ({"match": "()-[:OWNS]->()-[t:T WHERE {}]->+()"}, True),
        ({"match": "()-[:OWNS]->+()-[t:T]->() WHERE {}"}, True),
        ({"match": "()-[:OWNS]->*()-[t:T WHERE {}]->+()"}, False),
        ({"match": "({{id: 'a'}})((x WHERE x.id <> 'z')-[t:T WHERE {}]->()){{2,}}({{id: 'd'}})"}, False),
        ({"pattern": f"OWNS T[{RISING}]+"}, True),
        ({"pattern": f"OWNS? T[{RISING}]+"}, False),
    ],
)
def test_a_test_for_the_first_step_that_can_never_hold(fields, warns):
    fields = {name: text.format("prev IS NULL OR t.at > prev.at") for name, text in fields.items()}
    answer = semipath.provenance(graph_of([("p", "OWNS", "a", {"at": 9}), *FALLS]), strict=True, **fields)
    assert ["never holds" in text for text in answer.warnings] == [True] * warns


HOLDINGS = [
    ("p", "OWNS", "a", 0.5),
    ("a", "OWNS", "b", 0.5),
    ("b", "OWNS", "a", 0.5),
    ("p", "OWNS", "q", 0.5),
]


@pytest.mark.parametrize(
    ("target", "fields", "value", "warns"),
    [
        ("a", {}, 0.625, True),
        ("a", {"weight": "w * 1", "paths": "all"}, 0.625, True),
        ("a", {"mode": "trail"}, 0.625, False),
        ("a", {"mode": "walk"}, 2 / 3, False),
        ("a", {"semiring": "counting", "weight": None}, 2, False),
        ("a", {"what_if": {"remove": [{"step": "OWNS[from.id = 'b']"}]}}, 0.5, False),
        ("q", {}, 0.5, False),
        ("nobody", {}, 0, False),
    ],
)
def test_a_sum_of_shares_that_leaves_out_a_cycle(target, fields, value, warns):
    match = f"({{id: 'p'}})-[:OWNS]->+({{id: '{target}'}})"
    fields = {"semiring": "real", "weight": "w", "strict": True, **fields}
    answer = semipath.provenance(graph_of(HOLDINGS), match=match, **fields)
    assert answer.value == pytest.approx(value)
    assert ["`mode` walk" in text for text in answer.warnings] == [True] * warns


def cyphers_count(edges, marked, parts, node, used=(), taken=0):
    """One for each trail and each way to split it. A part is a type, its counts, and whether it ends on a mark."""
    if not parts:
        return 1
    kind, least, most, needs_mark = parts[0]
    may_end = taken >= least and (node in marked or not needs_mark)
    count = cyphers_count(edges, marked, parts[1:], node, used) if may_end else 0
    for edge, (tail, own, head, _) in enumerate(edges):
        if (tail, own) == (node, kind) and edge not in used and taken != most:
            count += cyphers_count(edges, marked, parts, head, (*used, edge), taken + 1)
    return count


def test_a_match_warns_just_where_its_count_is_below_cypher_s():
    seen = []
    for rng in map(random.Random, range(100)):
        edges = [(rng.randrange(3), kind, rng.randrange(4), 1) for kind in "AAAABB"]
        marked = rng.sample(range(4), 2)
        graph = graph_of(edges, {node: {"mark": node in marked} for node in range(4)})
        counts = [
            rng.choice([(0, 1), (1, 1), (1, 2), (0, None), (1, None)]) for _ in range(rng.choice([2, 3]))
        ]
        parts = [(rng.choice("AAAAB"), *each, rng.random() < 0.3) for each in counts]
        match = "({id: 0})" + "".join(
            f"-[:{kind}]->{{{least},{most or ''}}}({'{mark: true}' * mark})"
            for kind, least, most, mark in parts
        )
        answer = semipath.provenance(graph, match=match, semiring="counting", strict=True)
        seen.append(answer.value < cyphers_count(edges, marked, parts, 0))
        assert ["two ways" in text for text in answer.warnings] == [True] * seen[-1], (match, edges)
    assert 5 < sum(seen) < 95


def test_what_is_critical_to_an_infinite_count_makes_it_finite():
    edges = [("a", "T", "b", 1), ("a", "T", "b", 1), ("b", "T", "b", 1)]
    answer = semipath.provenance(graph_of(edges), source="a", target="b", semiring="counting", critical=True)
    assert [(entry["element_id"], entry["value"]) for entry in answer.critical] == [("r2", 2)]


def test_a_self_loop_is_a_step_each_way_unless_direction_is_ignored():
    graph = graph_of([("a", "T", "a", 1)])
    asked = [{"pattern": "T|^T"}, {"pattern": "T", "undirected": True}, {"match": "()-[:T]-()"}]
    counts = [semipath.provenance(graph, semiring="counting", **each).results[0]["value"] for each in asked]
    assert counts == [2, 1, 1]
