"""`why_not` gives the first cause that holds and a path that shows it, against a listing of every short walk."""

import random
from collections import Counter
from itertools import pairwise

import pytest

import semipath
from tests.support.graphs import graph_of
from tests.support.walk_listing import Case, listed_walks, random_edges

ANY_WALK = Case("", ".*", lambda *_: True)
HEAVY, LIGHT, LATER = "w > 1", "w < 2", "at > prev.at"
TESTS = {
    None: lambda edge, prev: True,
    HEAVY: lambda edge, prev: edge["w"] > 1,
    LIGHT: lambda edge, prev: edge["w"] < 2,
    LATER: lambda edge, prev: None not in (edge["at"], prev.get("at")) and edge["at"] > prev["at"],
}
# Each pattern with the sequences that it stands for. A step is its types and its condition.
PATTERNS = {
    f".[{HEAVY}]{{1,3}}": [[("AB", HEAVY)] * count for count in (1, 2, 3)],
    f"A[{HEAVY}]? .[{LIGHT}] B[{HEAVY}]?": [
        [("A", HEAVY)] * before + [("AB", LIGHT)] + [("B", HEAVY)] * after for before in (0, 1) for after in (0, 1)
    ],
    f". .[{LATER}]{{1,3}}": [[("AB", None)] + [("AB", LATER)] * count for count in (1, 2, 3)],
    f"(A[{HEAVY}] . | .[{LIGHT}] B) .": [
        [("A", HEAVY), ("AB", None), ("AB", None)], [("AB", LIGHT), ("B", None), ("AB", None)]
    ],
    ".{3,4}": [[("AB", None)] * count for count in (3, 4)],
}  # fmt: skip


def failures(walk, sequences):
    """For each way in which the walk has the right types, the condition that each step fails."""
    for steps in sequences:
        if len(steps) == len(walk.edges) and all(
            e["type"] in own for e, (own, _) in zip(walk.edges, steps, strict=True)
        ):
            pairs = zip(walk.edges, ({}, *walk.edges), steps, strict=False)
            yield [None if TESTS[test](edge, prev) else test for edge, prev, (_, test) in pairs]


def fewest(walks, sequences):
    return min((sum(map(bool, fails)) for walk in walks for fails in failures(walk, sequences)), default=None)


def test_the_cause_is_the_first_that_holds_and_its_path_shows_it():
    causes = Counter()
    for seed in range(500):
        draw = random.Random(seed)
        edges, (pattern, sequences) = random_edges(draw), draw.choice([*PATTERNS.items()])
        mode, undirected = draw.choice(["walk", "trail", "acyclic"]), draw.random() < 0.2
        via, removed = (
            draw.choice([[], [], [2]]),
            {f"r{row}" for row in draw.sample(range(7), draw.choice([0, 2]))},
        )
        answer = semipath.provenance(
            graph_of(edges, range(5)), source=0, target=1, pattern=pattern, mode=mode, undirected=undirected, via=via,
            what_if={"remove": [{"element_id": own} for own in removed]}, having="value > 2", why_not=True,
        )  # fmt: skip
        if answer.results:
            assert answer.why_not is None and "why_not" not in answer.to_json()
            continue
        walks, paths = (
            [
                walk
                for walk in listed_walks(edges, ANY_WALK, undirected, own)
                if walk.ends == (0, 1) and {*via} <= {*walk.nodes}
            ]
            for own in ("walk", mode)
        )
        open_walks, open_paths = (
            [walk for walk in own if not removed & {*walk.ids}] for own in (walks, paths)
        )
        candidates = [("dropped", open_paths), ("mode", open_walks), ("what_if", paths), ("mode", walks)]
        holding = [(cause, own) for cause, own in candidates if fewest(own, sequences) == 0]
        holding += [("condition", own) for own in (open_walks, walks) if fewest(own, sequences)]
        cause, among = [*holding, ("unconnected", [])][0]
        causes[cause] += 1
        assert answer.why_not["cause"] == cause, seed
        if cause in ("dropped", "unconnected"):
            assert answer.why_not["path"] is None
            continue
        path = answer.why_not["path"]
        shown = (
            tuple(node["id"] for node in path["nodes"]),
            tuple(step["element_id"] for step in path["relationships"]),
        )
        [walk] = [walk for walk in among if (walk.nodes, walk.ids) == shown]
        fails = [step.get("fails") for step in path["relationships"]]
        assert fails in failures(walk, sequences) and sum(map(bool, fails)) == fewest(among, sequences), seed
    assert len(causes) == 5 and min(causes.values()) > 10


ROADS = graph_of(
    [
        ("s", "R", "m", {"km": 1, "open": 0}),
        ("m", "Q", "t", {"km": 5, "open": 1}),
        ("u", "R", "t", {"km": 1}),
    ],
    {"s": {"labels": ["Town"]}, "m": {"labels": ["Mill"]}},
)


def why_not(graph=ROADS, **fields):
    return semipath.provenance(graph, why_not=True, **fields).why_not


@pytest.mark.parametrize(
    ("fields", "cause", "words"),
    [
        ({"match": "(:Town {id: 'm'})-->+()"}, "no_end", "the first node"),
        ({"match": "(:Town)-->+({id: 'x'})", "per": "node"}, "no_end", "the last node"),
        ({"source": "s", "target": "t", "weight": "km", "within": 5}, "dropped", "passes `within`"),
        (
            {"source": "s", "target": "t", "pattern": "R Q", "semiring": "real", "weight": "open"},
            "dropped",
            "value 0",
        ),
        ({"source": "s", "target": "s", "per": "relationship"}, "dropped", "takes a relationship"),
        ({"source": "s", "target": "t", "what_if": {"remove": [{"node": "m"}]}}, "what_if", "removals close"),
        ({"source": "t", "target": "s", "pattern": "R Q"}, "unconnected", "other direction, from a target"),
        ({"source": "t", "target": "s", "pattern": "Q R"}, "unconnected", "followed in the other direction"),
        ({"source": "s", "target": "u"}, "unconnected", "both ways"),
        ({"source": "s", "target": "t", "pattern": "."}, "unconnected", "its number and order of steps"),
        ({"source": "s", "target": "t", "via": ["u"]}, "unconnected", "Without `via`, one does"),
        ({"source": "s", "pattern": "Q[km > 9]"}, "unconnected", "source to a target."),
        ({"match": "(:Town)<--+()<--*({id: 't'})-->*()"}, "unconnected", "in the other direction"),
    ],
)
def test_each_cause_is_told_in_a_sentence(fields, cause, words):
    found = why_not(**fields)
    assert found["cause"] == cause and words in found["detail"]


def test_a_step_of_a_match_names_just_the_conditions_that_it_fails():
    found = why_not(
        match="(:Town)-[a WHERE a.km < 2]-(:Farm)-[b WHERE b.km < $most]->({id: 't'})",
        parameters={"most": 2},
        properties=[],
    )
    assert [step.get("fails") for step in found["path"]["relationships"]] == [":Farm", "b.km < $most"]
    assert found["path"]["nodes"][1]["labels"] == ["Mill"]


def test_an_end_of_many_nodes_is_no_condition_of_a_step():
    chain = [(a, "R", b, a) for a, b in pairwise(range(400))]
    graph = graph_of(chain, {node: {"labels": ["Far"] * (node > 99)} for node in range(400)})
    steps = why_not(graph, match="({id: 0})-[r WHERE r.w <> 7]->+(:Far)")["path"]["relationships"]
    assert [step.get("fails") for step in steps] == [None] * 7 + ["r.w <> 7"] + [None] * 92
    assert why_not(graph, match="({id: 0})-->{1,9}(:Far)")["cause"] == "unconnected"


def test_rows_that_a_limit_hides_need_no_cause_and_pairs_are_refused():
    assert why_not(source="s", target="t", limit=0) is None
    with pytest.raises(semipath.InvalidRequest, match="each of `pairs` has one"):
        why_not(pairs=[("t", "s")])
