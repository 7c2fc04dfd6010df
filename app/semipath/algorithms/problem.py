"""What an algorithm is asked, and the shape of what it returns."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from math import inf
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices
from semipath.control import Control
from semipath.graph.region import Region
from semipath.graph.weighted import Weighted


class Endpoints(NamedTuple):
    """Each source with each target, both ascending and None for every node; or if `paired`, place by place."""

    sources: Indices | None
    targets: Indices | None
    paired: bool = False

    @property
    def pair_count(self) -> int | None:
        """None where one side is every node."""
        if self.sources is None or self.targets is None:
            return None
        return len(self.sources) * (1 if self.paired else len(self.targets))


class Rows(NamedTuple):
    sources: Indices
    targets: Indices
    values: Array

    def take(self, rows: Array | slice) -> "Rows":
        return Rows(self.sources[rows], self.targets[rows], self.values[rows])


def concatenate(parts: Sequence[Rows]) -> Rows:
    return parts[0] if len(parts) == 1 else Rows(*map(np.concatenate, zip(*parts, strict=True)))


def pair_keys(first: Indices, second: Indices) -> Array:
    """One sortable number for each pair."""
    return first.astype(np.int64) << 32 | second


@dataclass(frozen=True, eq=False)
class Problem:
    """A search may leave out whatever ranks above `bound`."""

    weighted: Weighted
    endpoints: Endpoints
    control: Control
    bound: Any = inf

    @cached_property
    def region(self) -> Region:
        sources, targets, _ = self.endpoints
        return Region(self.weighted.product, self.control, sources, targets, self.weighted.open_edges)

    @property
    def is_acyclic(self) -> bool:
        return self.weighted.product.is_bounded or self.region.is_acyclic
