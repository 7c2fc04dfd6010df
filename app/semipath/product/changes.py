"""What a `what_if` changes in the weights of a product."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from semipath.arrays import Indices
from semipath.graph.rows import NO_ROWS
from semipath.product.step_table import ALL_OPEN, StepTable, both_ways


@dataclass(frozen=True)
class Changes:
    """By the rows of relationships that the pattern can use, ascending. `values` are raw, and later ones win.

    `removed` includes the relationships of `removed_nodes`. `node_values` are by the rows of nodes.
    """

    removed: Indices
    values: tuple[tuple[Indices, Any], ...] = ()
    warnings: tuple[str, ...] = ()
    removed_nodes: Indices = field(default_factory=lambda: NO_ROWS)
    node_values: tuple[tuple[Indices, Any], ...] = ()

    @property
    def is_open(self) -> StepTable:
        return ALL_OPEN.patched(both_ways(self.removed), np.zeros(1, np.bool_))

    def among(self, edges: Indices) -> "Changes":
        """By place in `edges`, which may repeat."""

        def places(rows: Indices) -> Indices:
            return np.flatnonzero(np.isin(edges, rows)).astype(np.int32)

        if self is NO_CHANGES:
            return self
        return Changes(places(self.removed), tuple((places(rows), raw) for rows, raw in self.values))


NO_CHANGES = Changes(NO_ROWS)
