"""A cut always leaves no walk, its bound is always one, and with no pattern it is the least."""

import random
from itertools import combinations
from math import inf

import networkx
import pytest

import semipath
from semipath.errors import InvalidValue
from tests.support.graphs import graph_of
from tests.support.walk_listing import PATTERNS, listed_walks, random_edges


def cut_of(graph, **fields):
    return semipath.provenance(
        graph, **{"source": "s", "target": "t", "semiring": "boolean", "cut": True} | fields
    ).cut


def test_under_patterns_it_meets_every_walk_and_brackets_the_least():
    proven = asked = 0
    for seed in range(100):
        draw = random.Random(seed)
        edges, pattern, undirected = random_edges(draw), draw.choice(PATTERNS), seed % 4 == 0
        walks = [walk for walk in listed_walks(edges, pattern, undirected) if walk.ends in ((0, 1), (0, 2))]
        needs = {frozenset(walk.ids) for walk in walks}
        cost = {f"r{row}": edge[3]["w"] if seed % 2 else 1 for row, edge in enumerate(edges)}
        fields = {
            "pattern": pattern.text,
            "undirected": undirected,
            "cut": {"cost": "w"} if seed % 2 else True,
        }
        cut = cut_of(graph_of(edges, range(5)), source=0, target=[1, 2], **fields)
        ids, used = {entry["element_id"] for entry in cut["relationships"]}, set().union(*needs)
        assert all(walk & ids for walk in needs), seed
        assert all(any(walk & ids == {id} for walk in needs) for id in ids), seed
        subsets = (set(some) for size in range(len(used) + 1) for some in combinations(used, size))
        least = min(sum(map(cost.get, some)) for some in subsets if all(walk & some for walk in needs))
        assert cut["lower_bound"] <= least <= cut["cost"] == sum(map(cost.get, ids)), seed
        asked, proven = asked + bool(needs), proven + (bool(needs) and cut["lower_bound"] == cut["cost"])
    assert proven > 0.9 * asked > 30


@pytest.mark.parametrize("scale", [1, 0.01, 1 / 3, 10**12, 2**58])
def test_with_no_pattern_it_is_networkxs_and_proven(scale):
    for seed in range(10):
        draw, peer = random.Random(seed), networkx.empty_graph(12, networkx.DiGraph)
        edges = [(draw.randrange(12), draw.randrange(12), draw.randint(1, 20)) for _ in range(50)]
        for source, target, cost in edges + [(b, a, cost) for a, b, cost in edges if seed % 2]:
            peer.add_edge(
                source, target, capacity=cost + peer.get_edge_data(source, target, {}).get("capacity", 0)
            )
        graph = graph_of([(source, "R", target, cost * scale) for source, target, cost in edges], range(12))
        cut = cut_of(
            graph,
            source=0,
            target=1,
            undirected=bool(seed % 2),
            pattern=".+" if seed % 3 else ".*",
            cut={"cost": "w"},
        )
        assert (
            cut["lower_bound"] == cut["cost"] == pytest.approx(networkx.minimum_cut_value(peer, 0, 1) * scale)
        )


ROADS = [("s", "R", "m", 1), ("s", "R", "n", 2), ("n", "R", "m", 2), ("m", "Q", "t", 9)]


def test_a_relationship_with_several_arcs_is_cut_once():
    assert cut_of(graph_of(ROADS), pattern=".{1,3}") == {
        "relationships": [
            {"element_id": "r3", "type": "Q", "cost": 1, "source": {"id": "m", "element_id": "n1"},
             "target": {"id": "t", "element_id": "n3"}}
        ],
        "cost": 1, "lower_bound": 1,
    }  # fmt: skip


def test_costs_are_weights_and_what_if_comes_first():
    graph = graph_of(ROADS)
    assert cut_of(graph, cut={"cost": "w * 1.5"})["cost"] == 4.5
    assert cut_of(graph, cut={"cost": {"by_type": {"R": inf, "Q": "w"}}})["cost"] == 9
    assert cut_of(graph, cut={"cost": "w"}, what_if={"remove": [{"node": "n"}]})["cost"] == 1
    assert cut_of(graph, pattern="Q") == {"relationships": [], "cost": 0, "lower_bound": 0}
    assert (
        semipath.provenance(graph, match="({id: 's'})-->+({id: 't'})", mode="walk", cut=True).cut["cost"] == 1
    )


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"within": True}, "no `within`"), ({"via": ["m"]}, "no `via`"),
        ({"target": None}, "give both"), ({"target": ["s", "t"]}, "empty walk at s"), ({"cut": 3}, "must be true"),
        ({"target": "s", "pattern": ".[prev.w is null]*"}, "empty walk at s"), ({"cut": {"cost": "-w"}}, "0 or more"),
        ({"cut": {"cost": "prev.w"}}, "cannot read `prev`"), ({"cut": {"cost": "toll"}}, "no property 'toll'"),
        ({"cut": {"cost": {"by_type": {"R": inf, "Q": inf}}}}, "infinite `cost`"),
    ],
)  # fmt: skip
def test_what_has_no_cut_is_refused_by_name(fields, words):
    with pytest.raises((semipath.InvalidRequest, InvalidValue), match=words):
        cut_of(graph_of(ROADS), **fields)
