"""Cuts of nodes, under a mode and within a budget, against every choice of removals on a listing of all paths."""

import random
from itertools import combinations
from math import inf

import pytest

import semipath
from semipath.errors import InvalidValue
from tests.benchmarks.access import directory
from tests.support.graphs import graph_of
from tests.support.walk_listing import PATTERNS, WITHOUT_PREV, Case, listed_walks

NODES = 7
SOURCES, TARGETS = [0, 1, 2], [5, 6]
# A loop can help a walk to match these, so a mode changes which removals are needed.
NEEDING_LOOPS = [
    Case(".{3,4}", "(..){3,4}", lambda *_: True),
    Case("A{1,2} B .", "(A.){1,2}B...", lambda *_: True),
]


def random_case(seed):
    """A graph, a request, each path's source with the removals that close it, and what each removal costs."""
    draw = random.Random(seed)
    price = lambda: draw.choice([0, 1, 1, 2, 3, 0.5, inf])  # noqa: E731
    edges = [
        (draw.randrange(NODES), kind, draw.randrange(NODES),
         {"w": draw.randrange(3), "at": draw.randrange(6), "line": draw.choice("xy"), "price": price()})
        for kind in ["A", "B", *draw.choices("AB", k=draw.randint(6, 11))]
    ]  # fmt: skip
    nodes = {node: {"price": price()} for node in range(NODES)}
    pattern, mode = (
        draw.choice(PATTERNS + WITHOUT_PREV + 3 * NEEDING_LOOPS),
        draw.choice(["walk", "trail", "acyclic"]),
    )
    undirected, of_nodes, is_priced = draw.random() < 0.25, draw.random() < 0.4, draw.random() < 0.5
    sources = draw.choice([[0], [0, 1], SOURCES])
    targets = draw.choice([[6], TARGETS])
    paths = {
        (
            walk.nodes[0],
            frozenset(
                {f"n{node}" for node in set(walk.nodes) - {*sources, *targets}} if of_nodes else walk.ids
            ),
        )
        for walk in listed_walks(edges, pattern, undirected, mode, nodes=NODES)
        if walk.nodes[0] in sources and walk.nodes[-1] in targets
    }
    cost = {f"r{row}": edge[3]["price"] if is_priced else 1 for row, edge in enumerate(edges)}
    cost |= {f"n{node}": own["price"] if is_priced else 1 for node, own in nodes.items()}
    cut = {"of": "nodes" if of_nodes else "relationships", "cost": "price" if is_priced else None}
    fields = {
        "source": sources,
        "target": targets,
        "pattern": pattern.text,
        "undirected": undirected,
        "mode": mode,
    }
    return graph_of(edges, nodes), fields | {"cut": cut}, paths, cost


def choices(paths):
    used = sorted(set().union(*(needs for _, needs in paths)))
    return (set(some) for size in range(len(used) + 1) for some in combinations(used, size))


def cut_off(paths, removed):
    return len({source for source, _ in paths} - {source for source, needs in paths if not needs & removed})


def test_a_cut_closes_every_path_and_its_bound_is_true():
    asked = proven = 0
    for seed in range(250):
        graph, fields, paths, cost = random_case(seed)
        closing = (some for some in choices(paths) if all(needs & some for _, needs in paths))
        least = min((sum(map(cost.get, some)) for some in closing), default=inf)
        if least == inf:
            with pytest.raises(semipath.InvalidRequest, match="No cut"):
                semipath.provenance(graph, **fields)
            continue
        answer = semipath.provenance(graph, **fields)
        ids = {entry["element_id"] for entry in answer.cut[fields["cut"]["of"]]}
        assert all(needs & ids for _, needs in paths), seed
        assert answer.cut["lower_bound"] <= least <= answer.cut["cost"] == sum(map(cost.get, ids)), seed
        assert answer.value == semipath.provenance(graph, **fields | {"cut": False}).value
        asked, proven = (
            asked + bool(paths),
            proven + (bool(paths) and answer.cut["lower_bound"] == answer.cut["cost"]),
        )
    assert proven > 0.95 * asked > 70


def test_a_budget_buys_the_best_choice_and_nothing_needless():
    gains = 0
    for seed in range(250):
        graph, fields, paths, cost = random_case(seed)
        fields["cut"]["budget"] = budget = [0, 1, 1, 2, 2.5, 4][seed % 6]
        cut = semipath.provenance(graph, **fields).cut
        ids = {entry["element_id"] for entry in cut[fields["cut"]["of"]]}
        best = max(cut_off(paths, some) for some in choices(paths) if sum(map(cost.get, some)) <= budget)
        assert cut["cut_off"] == cut_off(paths, ids) == best == cut["upper_bound"], seed
        assert cut["cost"] == sum(map(cost.get, ids)) <= budget, seed
        assert all(cut_off(paths, ids - {one}) < best for one in ids), seed
        gains += best > 0
    assert gains > 70


@pytest.mark.parametrize("of", ["relationships", "nodes"])
def test_on_a_directory_the_removals_do_what_is_said(of):
    graph, kind = directory(10_000, seed=2).graph, of.removesuffix("s")
    fields = {"match": "(:User)-->+(:Top)", "per": "source", "limit": 0, "measure": "sources"}
    exposed = semipath.provenance(graph, **fields).value
    alone = semipath.provenance(
        graph, **fields | {"per": kind, "measure": "cut_off", "limit": None}, properties=[]
    )
    singles = [row["value"] for row in alone.results if not {"User", "Top"} & {*row[kind].get("labels", ())}]
    for budget in (1, 3):
        cut = semipath.provenance(graph, **fields, cut={"of": of, "budget": budget}).cut
        ids = [{"element_id": entry["element_id"]} for entry in cut[of]]
        left = semipath.provenance(graph, **fields, what_if={"remove": ids}).value
        assert cut["cut_off"] == exposed - left == cut["upper_bound"] and len(ids) == budget
        assert cut["cut_off"] == max(singles) if budget == 1 else cut["cut_off"] > max(singles)


DIAMOND = graph_of(
    [(a, "R", b, 1) for a, b in ["sa", "sb", "am", "bm", "mt", "ua"]],
    {
        "a": {"price": 1, "labels": ["Host"]},
        "b": {"price": 2.5},
        "m": {"price": 9},
        "u": {"labels": ["User"]},
    },
)


def nodes_cut(**fields):
    cut = semipath.provenance(DIAMOND, **{"source": "s", "target": "t"} | fields).cut
    return [(node["id"], node["cost"]) for node in cut["nodes"]], cut["cost"]


def test_a_nodes_cost_is_read_on_the_node():
    assert nodes_cut(cut={"of": "nodes"}) == ([("m", 1)], 1)
    assert nodes_cut(cut={"of": "nodes", "cost": "price"}) == ([("a", 1), ("b", 2.5)], 3.5)
    assert nodes_cut(cut={"of": "nodes", "cost": "CASE WHEN from:Host THEN 20 ELSE from.price END"})[1] == 9
    assert nodes_cut(cut={"of": "nodes", "cost": "w"}, default_weight=4) == ([("m", 4)], 4)
    assert nodes_cut(cut={"of": "nodes"}, source=["s", "u"], what_if={"remove": [{"node": "m"}]}) == ([], 0)


def test_a_node_that_fits_an_end_is_kept_though_no_path_starts_there():
    fields = {"source": None, "target": None, "match": "(x WHERE x.id IN ['s', 'm'])-->{3}({id: 't'})"}
    assert nodes_cut(**fields, cut={"of": "nodes"})[0] == [("a", 1), ("b", 1)]


def test_a_source_whose_empty_walk_matches_is_never_cut_off():
    cut = semipath.provenance(DIAMOND, source=["s", "t"], target="t", cut={"budget": 9}).cut
    assert (cut["cut_off"], cut["upper_bound"], cut["cost"]) == (1, 1, len(cut["relationships"]))
    assert semipath.provenance(DIAMOND, target="t", cut={"budget": 1}).cut["cut_off"] == 5


@pytest.mark.parametrize(
    ("cost", "budget"), [(0.1, 0.3), (1 / 3, 1), (0.1 + 0.2, 0.9), (2**60, 3 * 2**60), (1e-30, 3e-30)]
)
def test_rounding_does_not_change_what_a_budget_buys(cost, budget):
    graph = graph_of([(source, "R", "t", cost if source < 4 else 1e200) for source in range(5)])
    cut = semipath.provenance(graph, source=[*range(5)], target="t", cut={"cost": "w", "budget": budget}).cut
    assert cut["cut_off"] == cut["upper_bound"] == 3


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"cut": {"of": "edges"}}, '"relationships" or "nodes"'), ({"cut": {"budget": -1}}, "0 or more"),
        ({"cut": {"budget": True}}, "0 or more"), ({"cut": {"budjet": 1}}, "nearest is 'budget'"),
        ({"cut": {"of": "nodes", "cost": "w"}}, "node a has no value for the `cost` w"),
        ({"cut": {"of": "nodes", "cost": "-price"}}, "node a has the value -1"),
        ({"cut": {"of": "nodes", "cost": {"by_type": {"R": 1}}}}, "node has no type"),
        ({"cut": {"of": "nodes", "cost": "size(type())"}}, "node has no type"),
        ({"cut": {"of": "nodes"}, "source": "m"}, "passes no node but sources and targets"),
    ],
)  # fmt: skip
def test_what_cannot_be_cut_is_refused_by_name(fields, words):
    with pytest.raises((semipath.InvalidRequest, InvalidValue), match=words):
        nodes_cut(**fields)
