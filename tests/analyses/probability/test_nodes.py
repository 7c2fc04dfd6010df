"""Nodes that fail, against a sum over every state of the nodes and of the relationships."""

from dataclasses import replace
from itertools import product
from math import prod
from random import Random

import pytest

from semipath import probability, provenance
from semipath.errors import InvalidRequest, InvalidValue
from tests.analyses.probability.all_worlds import AllWorlds
from tests.analyses.probability.networks import TIMES, grid, random_case
from tests.support.graphs import graph_of

ROUTERS = {"a": {"up": 0.9}, "b": {"up": 0.5}, "c": {"up": 0.8}, "aside": {"up": 7}}
LINKS = [("a", "R", "b", {"up": 0.5}), ("b", "R", "c", {"up": 0.5}), ("a", "R", "c", {"up": 0.1})]
NETWORK = graph_of([*LINKS, ("b", "R", "aside", {"up": 1})], ROUTERS)
ASKED = {"source": "a", "target": "c", "probability": "up"}


class WithNodes:
    """For each set of working nodes, the worlds of the relationships among them."""

    def __init__(self, seed, edges, timed=False):
        draw, self.case = Random(seed), random_case(seed, edges, timed)
        self.up = [draw.choice([0.5, 0.9, draw.random(), 1.0, 1.0, 0.7, 0.0]) for _ in range(self.case.nodes)]
        sources, targets = draw.choice([([0], [1])] * 3 + [([0, 2], [1]), ([0, 2], [1, 2]), ([0], [0])])
        self.fields = {"source": sources, "target": targets, **self.case.fields, "node_probability": "up"}
        self._worlds = {}
        for works in product((False, True), repeat=self.case.nodes):
            kept = [(*e[:4], e[4] if works[e[0]] and works[e[2]] else (0, {1: 1.0})) for e in self.case.edges]
            ends = ([node for node in side if works[node]] for side in (sources, targets))
            self._worlds[works] = AllWorlds(replace(self.case, edges=kept), *ends)

    @property
    def graph(self):
        edges = [
            (s, kind, t, {"x": x, "probability": p, "times": list(times), "chances": list(times.values())})
            for s, kind, t, x, (p, times) in self.case.edges
        ]
        return graph_of(edges, {node: {"up": up} for node, up in enumerate(self.up)})

    def chance(self, deadline, node=None, edge=None, is_open=None):
        up = [is_open if place == node else own for place, own in enumerate(self.up)]
        total = 0
        for works, worlds in self._worlds.items():
            if mass := prod(p if on else 1 - p for p, on in zip(up, works, strict=True)):
                is_cut = edge is not None and not all(works[self.case.edges[edge][end]] for end in (0, 2))
                total += mass * worlds.chance(deadline, edge, is_open and not is_cut)
        return total


@pytest.mark.parametrize("timed", [False, True])
def test_the_chance_and_each_importance_are_those_of_all_worlds(timed):
    uncertain = 0
    for seed in range(30 if timed else 60):
        worlds = WithNodes(seed, 5 if timed else 6, timed)
        graph, fields, deadline = worlds.graph, worlds.fields, 6 if timed else None
        if timed:
            fields |= {"weight": TIMES, "probability": "probability", "deadline": deadline}
        expected = worlds.chance(deadline)
        uncertain += 0 < expected < 1
        parts = {f"n{node}": {"node": node} for node in range(worlds.case.nodes)}
        parts |= {f"r{edge}": {"edge": edge} for edge in range(len(worlds.case.edges))}
        pairs = {
            name: [worlds.chance(deadline, **part, is_open=state) for state in (True, False)]
            for name, part in parts.items()
        }
        for method, tolerance in (("exact", 1e-12), ("sample", 0.04)):
            asked = {**fields, "method": method, "epsilon": 0.02}
            plain, ranked = probability(graph, **asked), probability(graph, **asked, importance=True)
            assert [plain.probability, ranked.probability] == pytest.approx([expected] * 2, abs=tolerance), (
                seed
            )
            rows = {row.get("node", row)["element_id"]: row for row in ranked.importance}
            for name, (present, absent) in pairs.items():
                row = rows.get(name, {"importance": 0, "if_present": present, "if_absent": absent})
                figures = [row["importance"], row["if_present"], row["if_absent"]]
                assert figures == pytest.approx([present - absent, present, absent], abs=tolerance), (
                    seed,
                    name,
                )
    assert uncertain > 10


def test_a_node_that_several_states_pass_is_one_event():
    graph = graph_of([("a", "R", "b", {})])
    fields = {"probability": 1, "node_probability": 0.5, "pattern": "R ^R R ^R", "source": "a", "target": "a"}
    assert probability(graph, **fields).probability == 0.25


def test_a_node_and_a_relationship_with_one_number_fail_apart():
    graph = graph_of([(0, "R", 1, {})])
    answer = probability(graph, source=0, target=1, probability=0.5, node_probability=0.5, method="sample")
    assert answer.probability == pytest.approx(0.125, abs=0.01)


def test_a_grid_of_failing_nodes_is_summed_exactly():
    fields = {"source": 0, "target": 63, "undirected": True, "probability": 0.9, "node_probability": 0.9}
    graph = graph_of(grid(8, 8))
    exact, sampled = (probability(graph, **fields, method=method) for method in ("exact", "sample"))
    assert exact.probability == pytest.approx(sampled.probability, abs=0.01)


def test_a_fixed_route_needs_its_nodes():
    fields = {**ASKED, "node_probability": "up", "weight": "up"}
    routes = probability(NETWORK, **fields).routes
    assert [[node["id"] for node in route["nodes"]] for route in routes] == [["a", "b", "c"], ["a", "c"]]
    assert [route["probability"] for route in routes] == pytest.approx([0.72 * 0.125, 0.072])
    [standing] = probability(NETWORK, **fields | {"target": "a"}).routes
    assert (standing["probability"], standing["nodes"][0]["id"], standing["relationships"]) == (0.9, "a", [])


@pytest.mark.parametrize(
    ("fields", "chance"),
    [
        ({"what_if": {"remove": [{"node": "b"}]}}, 0.072),
        ({"what_if": {"remove": [{"node": "a"}]}, "target": "a"}, 0),
        ({"what_if": {"set": [{"node": "b", "value": 1}]}}, 0.72 * (1 - 0.75 * 0.9)),
        ({"what_if": {"set": [{"node": {"where": {"up": 0.8}}, "value": {"probability": 0}}]}}, 0),
        ({"what_if": {"set": [{"node": "aside", "value": 0.5}]}, "target": "aside"}, 0.9 * 0.125),
        ({"what_if": {"set": [{"node": "a", "value": 0.5}]}, "node_probability": 1}, 0.5 * (1 - 0.75 * 0.9)),
        ({"what_if": {"set": [{"node": "a", "value": 0.5}]}, "node_probability": None, "target": "a"}, 0.5),
    ],
)
def test_what_if_closes_nodes_or_changes_their_chance(fields, chance):
    assert probability(NETWORK, **{**ASKED, "node_probability": "up"} | fields).probability == pytest.approx(
        chance
    )


@pytest.mark.parametrize(
    ("fields", "error", "words"),
    [
        ({"target": "aside"}, InvalidValue, "node aside, element id n3, has up = 7"),
        ({"node_probability": "upp"}, InvalidValue, "node a, .* no property 'upp'.*nearest is 'up'"),
        ({"node_probability": 1.5}, InvalidRequest, "from 0 to 1"),
        ({"what_if": {"set": [{"node": "a", "value": 2}]}}, InvalidValue, "what_if has probability = 2"),
        ({"what_if": {"set": [{"node": "a", "value": {"weight": 1}}]}, "weight": "up"}, InvalidValue, "node"),
    ],
)
def test_a_bad_chance_is_named(fields, error, words):
    with pytest.raises(error, match=words):
        probability(NETWORK, **{**ASKED, "node_probability": "up"} | fields)


def test_chances_of_nodes_that_go_unused_are_warned_of():
    [warning] = probability(NETWORK, **ASKED).warnings
    assert 'set `node_probability` to "up"' in warning
    assert not probability(NETWORK, **ASKED, node_probability=1).warnings
    assert not probability(
        graph_of([*LINKS, ("b", "R", "aside", {})], {"aside": {"up": 1}}), **ASKED
    ).warnings


def test_in_provenance_a_node_can_be_removed_but_has_no_value():
    asked = {"source": "a", "target": "c", "semiring": "counting"}
    assert provenance(NETWORK, **asked).value == 2
    assert provenance(NETWORK, **asked, what_if={"remove": [{"node": "b"}]}).value == 1
    with pytest.raises(InvalidRequest, match="only in a probability"):
        provenance(NETWORK, **asked, what_if={"set": [{"node": "b", "value": 1}]})
