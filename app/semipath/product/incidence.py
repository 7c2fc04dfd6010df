"""The relationships at some nodes, at the cost of their number."""

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control
from semipath.graph.rows import NO_ROWS
from semipath.graph.snapshot import Snapshot
from semipath.language.patterns.parser import parse_pattern
from semipath.product.lazy import PatternProduct
from semipath.product.region import region_of


def edges_at(snapshot: Snapshot, nodes: Indices, control: Control) -> Indices:
    """The live ones, in either direction, ascending."""
    if not len(nodes):
        return NO_ROWS
    one_step = PatternProduct(snapshot, parse_pattern(".", control.limits), True, {}, control)
    return np.unique(region_of(one_step, control, nodes).steps >> 1)
