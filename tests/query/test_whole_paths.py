"""Conditions that look beyond one step, together with the other fields. Cypher judges their paths in tests/language."""

import random
from collections import Counter
from itertools import combinations, product
from math import inf

import pyarrow.parquet as pq
import pytest

import semipath
from semipath.batch.run import run_batch
from semipath.control import Control
from semipath.product import costs
from semipath.query.request import ProvenanceRequest
from tests.support.graphs import graph_of, values_by_pair

# Each match, with a test of a walk's nodes and of its relationships' weights. None has more than four steps.
MATCHES = {
    "(a)-->{1,4}(a)": lambda nodes, ws: nodes[0] == nodes[-1],
    "(a)-[r WHERE prev IS NULL OR r.w >= prev.w]->{2,4}(a)": lambda nodes, ws: (
        len(ws) > 1 and nodes[0] == nodes[-1] and ws == sorted(ws)
    ),
    "(a)-[f]->()-[r WHERE prev.w + r.w > f.w + 3]->{1,3}(b) WHERE a <> b": lambda nodes, ws: (
        len(ws) > 1
        and nodes[0] != nodes[-1]
        and all(sum(ws[at : at + 2]) > ws[0] + 3 for at in range(len(ws) - 1))
    ),
    "(a)-->{1,4}(b) WHERE a.id % 2 <> b.id % 2": lambda nodes, ws: nodes[0] % 2 != nodes[-1] % 2,
    "p = ()-[rs]->+() WHERE length(p) < $most AND any(r IN rs WHERE r.w > 3)": lambda nodes, ws: max(ws) > 3,
}


def walks_of(edges):
    """(nodes, rows) of each walk of one to four steps."""
    level = [([tail, head], [row]) for row, (tail, _, head, _) in enumerate(edges)]
    for _ in range(4):
        yield from level
        level = [
            ([*nodes, head], [*rows, row])
            for (nodes, rows), (row, (tail, _, head, _)) in product(level, enumerate(edges))
            if tail == nodes[-1]
        ]


@pytest.mark.parametrize("match", MATCHES)
def test_every_operator_sees_the_matching_walks_alone(match, monkeypatch, tmp_path):
    for seed in range(4):
        draw = random.Random(seed)
        monkeypatch.setattr(costs, "LEAST_RING_SOURCES", 64 * (seed % 2))
        monkeypatch.setattr(costs, "PAIRS_WORTH_SORTING", 0)
        monkeypatch.setattr(costs, "PAIRS_A_STEP_WORTH_SORTING", 0)
        edges = [(draw.randrange(5), "R", draw.randrange(5), draw.randint(1, 5)) for _ in range(9)]
        graph, fields = graph_of(edges, range(5)), {"match": f"WALK {match}", "parameters": {"most": 5}}
        walks = [
            walk for walk in walks_of(edges) if MATCHES[match](walk[0], [edges[row][3] for row in walk[1]])
        ]
        assert walks

        def counts(**more):
            return values_by_pair(semipath.provenance(graph, **fields, semiring="counting", **more))  # noqa: B023

        assert counts() == Counter((nodes[0], nodes[-1]) for nodes, _ in walks)
        assert counts(via=[2], what_if={"remove": [{"element_id": "r0"}]}) == Counter(
            (nodes[0], nodes[-1]) for nodes, rows in walks if 2 in nodes and 0 not in rows
        )
        totals = sorted(sum(edges[row][3] for row in rows) for _, rows in walks)
        assert (
            semipath.provenance(graph, **fields, weight="w", semiring={"name": "top_k", "k": 3}).value
            == totals[:3]
        )
        assert semipath.provenance(graph, **fields, semiring="polynomial").evaluate("counting") == len(walks)

        def has_walk(closed):
            return any(set(closed).isdisjoint(rows) for _, rows in walks)  # noqa: B023

        worlds = [closed for size in range(10) for closed in combinations(range(9), size)]
        cut = semipath.provenance(graph, **fields, cut=True).cut
        assert not has_walk([int(entry["element_id"][1:]) for entry in cut["relationships"]])
        assert (
            cut["lower_bound"] <= min(len(closed) for closed in worlds if not has_walk(closed)) <= cut["cost"]
        )
        chance = semipath.probability(graph, **fields, probability=0.5).probability
        assert chance == pytest.approx(sum(map(has_walk, worlds)) / len(worlds))
        run_batch(graph, ProvenanceRequest(**fields), tmp_path / f"{seed}.parquet", Control())
        rows = pq.read_table(tmp_path / f"{seed}.parquet").to_pylist()
        assert rows == semipath.provenance(graph, **fields).to_arrow().to_pylist()


RING = [("a", "R", "b", 1), ("b", "R", "a", 2), ("b", "R", "c", None), ("c", "R", "d", 0), ("d", "R", "c", 3)]


@pytest.mark.parametrize("least_sources", [0, 64])
def test_rings_of_any_length_from_every_node(least_sources, monkeypatch):
    """The weight that is missing lies between two rings, and on none."""
    monkeypatch.setattr(costs, "LEAST_RING_SOURCES", least_sources)
    graph = graph_of([*RING, ("d", "R", "e", 1)])
    for arcs_a_step in (8, -(10**6)):
        monkeypatch.setattr(costs, "MOST_RING_ARCS_A_STEP", arcs_a_step)
        assert values_by_pair(semipath.provenance(graph, match="(n)-->+(n)", weight="w")) == {
            (name, name): 3 for name in "abcd"
        }
        assert semipath.provenance(graph, match="(n)-->*(n)", semiring="counting").value == 9
        assert semipath.provenance(graph, match="WALK (n)-->+(n)", semiring="counting").value == inf


def test_the_direction_of_a_step_in_a_pattern_and_in_a_weight():
    graph = graph_of(
        [("a", "R", "b", 1), ("c", "R", "b", 2)], {"a": {"fee": 10}, "b": {"fee": 0}, "c": {"fee": 20}}
    )
    ends = {"source": "a", "undirected": True}
    assert len(semipath.provenance(graph, **ends, pattern=".[endNode() = to]+").results) == 1
    assert semipath.provenance(graph, **ends, target="c", weight="w + startNode().fee").value == 33


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"match": "ACYCLIC ()-->+()", "mode": "trail"}, "Leave one of the two out"),
        ({"match": "REPEATABLE ELEMENTS p = ()-->+()", "mode": "trail"}, "the mode `walk`"),
        ({"match": "p = ()-->+() WHERE length(p) < $n", "parameters": {"n": "3"}}, "bounds a length"),
        ({"match": "p = ()-->+() WHERE length(p) < $n"}, r"needs the parameter \$n"),
        ({"match": "(a)-->(b) WHERE NOT (b)-[:Q]->()", "strict": True}, "no relationship type 'Q'"),
        ({"match": "(a)-->(b) WHERE NOT (b)-->()", "what_if": {"remove": [{"node": "a"}]}}, "stored graph"),
        ({"match": "(a)-->+(a)", "why_not": True}, "Ask from one node"),
        (
            {"match": "()-[f]->()-[r WHERE r.w / f.w > 0]->+()"},
            r"on the relationship \(d\)-\[:R\]->\(c\).*by zero",
        ),
        ({"match": "()-[r WHERE r.w.year = 1]->()"}, "has no component 'year'"),
    ],
)
def test_bad_input_is_named(fields, words):
    with pytest.raises(semipath.InvalidRequest, match=words):
        semipath.provenance(graph_of(RING), **fields)


def test_a_probability_refuses_a_mode_that_it_would_ignore():
    with pytest.raises(semipath.InvalidRequest, match="Leave the mode out"):
        semipath.probability(graph_of(RING), match="ACYCLIC ()-->+()", probability=0.5)
