"""MultiDijkstra, for distributive lattices: one Dijkstra on each chain of the join-irreducibles."""

from math import inf

import numpy as np

from semipath.algorithms.dijkstra import Dijkstra
from semipath.algorithms.problem import Rows, pair_keys
from semipath.algorithms.tasks import Tasks
from semipath.arrays import Array
from semipath.graph.weighted import Weighted
from semipath.semirings.scalar_forms import MinMax


def chain_values(weighted: Weighted, backward: bool) -> Array:
    """The arcs' coordinates, a contiguous row for each chain."""
    key = ("chains", backward)
    if key not in weighted.attached:
        weighted.attached[key] = np.ascontiguousarray(weighted.arc_values(backward).T)
    return weighted.attached[key]  # type: ignore[no-any-return]


class MultiDijkstra(Dijkstra):
    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        chains = [
            self.best_first(MinMax(), row, tasks, backward, inf)
            for row in chain_values(self.weighted, backward)
        ]
        keys = [pair_keys(rows.sources, rows.targets) for rows in chains]
        if all(np.array_equal(keys[0], other) for other in keys[1:]):
            return chains[0]._replace(values=np.column_stack([rows.values for rows in chains]))
        every = np.unique(np.concatenate(keys))
        values = self.form.zeros(len(every))
        for chain, rows in enumerate(chains):
            values[np.searchsorted(every, keys[chain]), chain] = rows.values
        return Rows((every >> 32).astype(np.int32), every.astype(np.int32), values)
