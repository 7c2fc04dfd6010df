"""The removals that cut the most users off from the top groups."""

from dataclasses import replace

import numpy as np
import scipy.sparse
from scipy.sparse.csgraph import dijkstra

import semipath
from tests.benchmarks.access import directory, target_groups
from tests.benchmarks.measuring import compare_each

_QUESTIONS = 5


def rows(data):
    network, cuts = directory(), []

    def ours(targets):
        answer = semipath.provenance(
            network.graph, match="(:User)-->+(group WHERE group.id IN $targets)",
            parameters={"targets": [*map(str, targets)]}, per="source", cut={"budget": 3},
        )  # fmt: skip
        answer.to_arrow()
        cuts.append((targets, answer.cut))

    def peer(targets):
        for _ in range(100):
            dijkstra(network.reversed_matrix, indices=targets, min_only=True)

    questions = ((targets,) for targets in target_groups())
    work = "The best three removals, among 100,000 users"
    row = compare_each(work, ours, "a hundred of SciPy's `dijkstra`", peer, questions, 0.3, _QUESTIONS)
    for targets, cut in cuts:
        removed = [int(entry["element_id"].removeprefix("r")) for entry in cut["relationships"]]
        assert cut["cut_off"] == _exposed(network, targets, []) - _exposed(network, targets, removed)
    found, bounds = (sum(cut[name] for _, cut in cuts) / len(cuts) for name in ("cut_off", "upper_bound"))
    yield replace(row, work=f"{work}: on average `cut_off` is {found:,.0f} and `upper_bound` {bounds:,.0f}")


def _exposed(network, targets, removed):
    head, tail = np.delete(network.head, removed), np.delete(network.tail, removed)
    matrix = scipy.sparse.coo_array((np.ones(len(head)), (head, tail)), network.reversed_matrix.shape)
    return np.isfinite(dijkstra(matrix, indices=targets, min_only=True)[network.users]).sum()
