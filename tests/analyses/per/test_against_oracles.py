"""Rows by node and by relationship, on seeded random multigraphs with loops."""

import re
from collections import Counter
from functools import reduce
from random import Random

import networkx as nx
import numpy as np
import pytest

import semipath
from semipath.graph.overlay import committed
from semipath.limits import Limits
from semipath.semirings.registry import resolve
from tests.analyses.per import listing
from tests.analyses.per.listing import RULES, WORDS, values_of
from tests.search.modes.brute_force import all_paths
from tests.support.commits import ChangingGraph, OverlaidGraph, outcome, random_question
from tests.support.graphs import graph_of
from tests.support.models import MODELS


@pytest.mark.parametrize("name", RULES)
def test_values_and_paths_are_those_of_a_listing(name):
    for seed in range(60):
        listing.check_values(RULES[name], Random(f"{name} {seed}"))


def test_a_semiring_whose_product_does_not_commute(own_registry):
    listing.register_words()
    for seed in range(80):
        listing.check_values(WORDS, Random(seed))


def test_counts_are_those_of_a_listing():
    for seed in range(300):
        listing.check_counts(Random(seed))


def random_edges(random, nodes, count, types="AB"):
    return [(random.randrange(nodes), random.choice(types), random.randrange(nodes), 1) for _ in range(count)]


@pytest.mark.parametrize("pattern", [".+", ".{2,7}", "(A .)* B", "A* ^B (A|B)*", "(. . .)+"])
@pytest.mark.parametrize("kind", ["node", "relationship"])
def test_cut_off_is_what_each_removal_does(pattern, kind):
    edges = random_edges(Random(pattern), 24, 52)
    graph, ends = graph_of(edges, range(24)), {"source": list(range(3, 24)), "target": [0, 1, 2]}

    def reaching(*removed):
        pairs = semipath.provenance(graph, **ends, pattern=pattern, what_if={"remove": list(removed)}).results
        return len({row["source"]["id"] for row in pairs})

    removals = [{"node": node} for node in range(24)]
    removals = removals if kind == "node" else [{"element_id": f"r{edge}"} for edge in range(52)]
    lost = Counter({element: reaching() - reaching(removal) for element, removal in enumerate(removals)})
    answer = semipath.provenance(graph, **ends, pattern=pattern, per=kind, measure="cut_off")
    assert (values_of(answer), answer.value) == (+lost, reaching()) and len(+lost) > 1


def test_more_sources_than_one_set_holds():
    edges = random_edges(Random(1), 1500, 2100, "A")
    graph, fields = graph_of(edges, range(1500)), {"pattern": "A+", "semiring": "boolean"}
    pairs = semipath.provenance(graph, **fields).to_arrow()
    reached_by, reaches = Counter(pairs["target"].to_pylist()), Counter(pairs["source"].to_pylist())
    assert values_of(semipath.provenance(graph, pattern="A+", per="target", measure="sources")) == reached_by
    assert values_of(semipath.provenance(graph, pattern="A+", per="source", measure="targets")) == reaches
    assert max(reached_by.values()) > 504


@pytest.mark.parametrize("algorithm", ["auto", "iteration", "floyd_warshall"])
def test_shares_round_cycles_are_those_of_the_inverse_matrix(algorithm):
    random = Random(algorithm)
    edges = [(*edge[:3], random.uniform(0.05, 0.2)) for edge in random_edges(random, 12, 40)]
    direct = np.zeros((12, 12))
    for tail, _, head, share in edges:
        direct[tail, head] += share
    walks = np.linalg.inv(np.eye(12) - direct)
    before, after = walks[:3].sum(axis=0), walks[:, 2:6].sum(axis=1)
    expected = {
        "source": walks[:3, 2:6].sum(axis=1),
        "node": before * after,
        "relationship": [before[tail] * share * after[head] for tail, _, head, share in edges],
    }
    fields = {
        "source": [0, 1, 2],
        "target": [2, 3, 4, 5],
        "semiring": "real",
        "weight": "w",
        "algorithm": algorithm,
    }
    for kind, values in expected.items():
        answer = semipath.provenance(graph_of(edges, range(12)), **fields, per=kind)
        assert values_of(answer) == pytest.approx(
            {row: own for row, own in enumerate(values) if own > 1e-14}, rel=1e-10
        )
        assert answer.value == pytest.approx(walks[:3, 2:6].sum(), rel=1e-10)


@pytest.mark.parametrize("name", ["shortlex", "triangles"])
def test_walks_round_cycles_keep_the_order_of_their_steps(name):
    """In two semirings of a user's whose ⊗ does not commute. The second runs compiled."""
    random, model = Random(name), MODELS[name]
    edges = [(*edge[:3], random.choice(model.raws)) for edge in random_edges(random, 5, 12)]
    graph, semiring = graph_of(edges, range(5)), resolve(name, Limits())

    def ask(source, target, **fields):
        return semipath.provenance(graph, source=source, target=target, semiring=name, weight="w", **fields)

    through = [
        reduce(semiring.times, (ask([0, 1], tail).value, semiring.parse(raw), ask(head, [3, 4]).value))
        for tail, _, head, raw in edges
    ]
    expected = {edge: value for edge, value in enumerate(through) if value != semiring.zero}
    assert values_of(ask([0, 1], [3, 4], per="relationship")) == expected != {}
    assert values_of(ask([0, 1], [3, 4], per="source")) == {node: ask(node, [3, 4]).value for node in (0, 1)}


def test_a_graph_that_is_large_enough_for_two_threads():
    random = Random(1)
    edges = [(*edge[:3], random.randint(1, 9)) for edge in random_edges(random, 3000, 7000)]
    graph, network = graph_of(edges, range(3000)), nx.MultiDiGraph()
    network.add_weighted_edges_from((tail, head, cost) for tail, _, head, cost in edges)
    ends = {"source": list(range(1, 40)), "target": 0, "pattern": ".+"}
    before = nx.multi_source_dijkstra_path_length(network, ends["source"])
    after = nx.single_source_dijkstra_path_length(network.reverse(), 0)
    expected = {node: before[node] + after[node] for node in before.keys() & after.keys()}
    assert values_of(semipath.provenance(graph, **ends, weight="w", per="node")) == expected
    assert len(expected) > 2000


@pytest.mark.parametrize("seed", range(4))
def test_an_overlay_has_the_rows_of_a_graph_built_afresh(seed):
    model, random = (
        ChangingGraph(seed, "ABC", {"w": [1, 2, 3, 0.5]}, {"size": [1, 2, 3]}, size=4),
        Random(seed),
    )
    graph, answered = OverlaidGraph(model.fresh()), 0
    for _ in range(25):
        graph.snapshot = committed(graph.snapshot, model.commit())
        fields = random_question(
            random, "ABC", ["w"], "size", "Red", [node["id"] for node in model.nodes.values()]
        )
        fields |= {"per": random.choice(listing.KINDS), "properties": ["w"]}
        found = outcome(graph, **fields)
        assert found == outcome(OverlaidGraph(model.fresh()), **fields), fields
        answered += isinstance(found, dict) and len(found["results"]) > 1
    assert answered


# Each match with its two halves as regular expressions. A node is r if it is red and n if not, and both halves have
# the node at the split.
HALVES = [
    ("()-[:A]->(m)-->{0,2}()", ".A.", ".([AB].){0,2}"),
    ("()-->*(m)-->*()", ".([AB].)*", ".([AB].)*"),
    ("(:Red)-[:A]->*(m:Red)-->{0,2}(:Red)", "r|r(A.)*Ar", "r|r([AB].)?[AB]r"),
    ("()-->*(:Red)-[:A]->*(m)-[:B]->*(:Red)-->{0,1}()", "(.[AB])*r(A.)*", "(.B)*r([AB].)?"),
    ("()-[:A]->*()-[m:B]->()-->*()", ".(A.)*B.", ".([AB].)*"),
    ("()-->{0,2}()<-[m:A]-()", ".([AB].){0,2}a.", "."),
    ("()-[m]->(:Red)-[:B]->*()", ".[AB]r", ".(B.)*"),
    ("(m)-[:A]->*(:Red)-[:B]->*()", ".", "(.A)*r(B.)*"),
    ("()-[:A]->*(:Red)-[:B]->*(m)", "(.A)*r(B.)*", "."),
]


@pytest.mark.parametrize(("match", "before", "after"), HALVES)
def test_a_variable_has_the_paths_that_bind_it(match, before, after):
    for seed in range(12):
        random = Random(f"{match} {seed}")
        edges, red = random_edges(random, 4, 6), random.sample(range(4), 2)
        edges += [(0, "A", 1, 1), (1, "B", 2, 1)][: 2 * (len({edge[1] for edge in edges}) < 2)]
        graph = graph_of(edges, {node: {"labels": ["Red"] * (node in red)} for node in range(4)})
        mode, counts, sources, paths = random.choice(["trail", "acyclic"]), Counter(), set(), 0
        for found in all_paths(edges, range(4), mode, "[ABa]*", False).values():
            for path in found:
                text = "".join(
                    step + "nr"[node in red] for step, node in zip(["", *path.word], path.nodes, strict=True)
                )
                places = range(len(path.nodes))
                places = [
                    k
                    for k in places
                    if re.fullmatch(before, text[: 2 * k + 1]) and re.fullmatch(after, text[2 * k :])
                ]
                bound = [path.edges[k - 1] if "[m" in match else path.nodes[k] for k in places]
                counts.update(bound)
                sources.update((element, path.nodes[0]) for element in bound)
                paths += bool(places)
        fields = {"match": match, "mode": mode, "per": {"variable": "m"}}
        answer = semipath.provenance(graph, **fields, semiring="counting", paths="all", path_limit=9999)
        assert (values_of(answer), answer.value) == (counts, paths), (edges, red, mode)
        assert all(len(row["paths"]) == row["value"] for row in answer.results)
        by_sources = values_of(semipath.provenance(graph, **fields, measure="sources"))
        assert by_sources == Counter(element for element, _ in sources)
