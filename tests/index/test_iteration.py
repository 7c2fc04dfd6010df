import random
from math import inf

import numpy as np
import pytest

import semipath
from semipath.index import iteration
from tests.support.graphs import graph_of, grid_edges, values_by_pair

REAL = {"semiring": "real", "weight": "w"}


@pytest.mark.parametrize("seed", range(25))
def test_values_and_warnings_are_those_of_elimination(seed):
    chance = random.Random(seed)
    nodes, shares = chance.randrange(2, 12), [0, 1e-12, 0.1, 0.2, 0.3, 0.5, *[1, 3, inf][: seed % 4]]
    ends = [(chance.randrange(nodes), chance.randrange(nodes)) for _ in range(2 * nodes)]
    graph = graph_of(
        [(tail, chance.choice("AB"), head, chance.choice(shares)) for tail, head in ends], range(nodes)
    )
    for shape in ({}, {"source": 0}, {"target": [0, 1]}, {"pairs": [(1, 0), (0, 1), (1, 1)]}):
        fields = REAL | shape | {"pattern": chance.choice([".*", "A+ | B+", "(. .)*", ".* ^B"])}
        summed, eliminated = (
            semipath.provenance(graph, **fields, algorithm=own) for own in ("iteration", "node_elimination")
        )
        assert values_by_pair(summed) == pytest.approx(values_by_pair(eliminated), rel=1e-13, abs=0)
        assert summed.warnings == eliminated.warnings


@pytest.mark.parametrize(
    ("there", "back", "entry", "value"),
    [(0.1, 10, 1, inf), (1, 1 - 1e-14, 1, inf), (1, 1 - 2**-30, 1, 2**30),
     (2, 0.6, 1e-200, inf), (1, 0.5, 1e-300, 2e-300)],
)  # fmt: skip
def test_a_cycle_that_ties_with_one_diverges_however_little_reaches_it(there, back, entry, value):
    graph = graph_of([("s", "R", "a", entry), ("a", "R", "b", there), ("b", "R", "a", back)])
    answer = semipath.provenance(graph, source="s", target="a", **REAL, algorithm="iteration")
    assert answer.value == pytest.approx(value, rel=1e-9, abs=0)


def test_auto_iterates_among_random_holdings_and_eliminates_on_a_grid(monkeypatch):
    firms, chance = 1500, np.random.default_rng(0)
    holder, held = chance.integers(firms, size=(2, 4 * firms))
    share = 0.9 / np.bincount(held)[held]
    graph = graph_of(
        [(a, "R", b, w) for a, b, w in zip(holder.tolist(), held.tolist(), share.tolist(), strict=True)]
    )
    matrix = np.eye(firms)
    np.subtract.at(matrix, (holder, held), share)
    exact = np.linalg.solve(matrix, np.arange(firms) == held[0])
    monkeypatch.setattr(iteration, "node_elimination", None)
    answer = semipath.provenance(graph, target=int(held[0]), **REAL)
    found = {source: value for (source, _), value in values_by_pair(answer).items()}
    assert answer.plan["algorithm"] == "iteration"
    assert found == pytest.approx(
        {firm: own for firm, own in enumerate(exact) if own > 1e-17}, rel=1e-11, abs=0
    )
    grid = graph_of(grid_edges(45, lambda: 0.2))
    assert (
        semipath.provenance(grid, target=1000, **REAL, explain=True).plan["algorithm"] == "node_elimination"
    )
