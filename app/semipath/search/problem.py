"""What an algorithm is asked, and the shape of what it returns."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple, Protocol

import numpy as np

from semipath.arrays import Array, Indices
from semipath.control import Control
from semipath.product.region import Region, region_of
from semipath.product.weighted import Weighted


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

    def unpaired(self) -> "Iterator[Endpoints]":
        """The same pairs and no others, as few times each source with each target as can be."""
        if not self.paired or self.sources is None or self.targets is None:
            yield self
            return
        for source in np.unique(self.sources):
            yield Endpoints(source[None], np.unique(self.targets[self.sources == source]))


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


class Restriction(Protocol):
    """A mode other than `walk`."""

    name: str

    def is_absorbed(self, problem: "Problem") -> bool:
        """Whether the laws and the pattern alone show that it changes no value."""

    def changes_nothing(self, problem: "Problem") -> bool:
        """Whether all walks have the same value as those that it allows. It may have to look at the graph."""


@dataclass(eq=False)
class Problem:
    """A search may leave out whatever ranks above `bound`. If `is_one_off`, the weights last one request,
    so nothing is built for them.
    """

    weighted: Weighted
    endpoints: Endpoints
    control: Control
    bound: Any = inf
    is_one_off: bool = False
    known_region: Region | None = None
    mode: Restriction | None = None
    has_bound: bool = False
    """Known to the planner, while `bound` waits for the coding."""

    @property
    def region(self) -> Region:
        if self.known_region is None:
            sources, targets, _ = self.endpoints
            weighted = self.weighted
            self.known_region = region_of(weighted.product, self.control, sources, targets, weighted.is_open)
        return self.known_region

    def is_acyclic(self) -> bool:
        return self.weighted.product.is_bounded or self.region.is_acyclic
