"""Indexes of least costs, kept by the graph itself: they bound other questions' costs, and outlive commits."""

from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Indices
from semipath.control import Control
from semipath.errors import LimitExceeded
from semipath.graph.derived import Derived, Kind
from semipath.graph.snapshot import Topology
from semipath.index.factors import Factors
from semipath.index.skeleton import NONE, Skeleton
from semipath.product.base import Product
from semipath.product.lazy import PatternProduct
from semipath.product.region import Region
from semipath.product.step_classes import UNMATCHED
from semipath.product.weighted import Weighted
from semipath.semirings.numeric import CostCoding

_MOST_KEPT = 3
# An order serves a graph whose arcs differ in number by this share, for as long as its links grow by no more than that.
_MOST_CHANGE, _MOST_GROWTH = 0.05, 0.25


class BuiltOn(NamedTuple):
    """What the index's graph had lost of its base, and the cost of each of the skeleton's steps."""

    deleted_edges: Indices
    costs: Array


@dataclass(frozen=True, eq=False)
class KeptIndex:
    """`place_of` goes by a node's row, and is NONE or too short for nodes that it lacks. Costs are times `scale`.

    It has no `built_on` once a merge has moved the rows of its relationships.
    """

    skeleton: Skeleton
    factors: Factors
    scale: int
    place_of: Indices
    is_filtered: bool
    walked: frozenset[tuple[str, int]]
    built_on: BuiltOn | None
    derived: Derived = field(default_factory=Derived, init=False)


class _Shelf:
    def __init__(self) -> None:
        self.indexes: tuple[KeptIndex, ...] = ()

    @property
    def nbytes(self) -> int:
        costs = sum(index.built_on.costs.nbytes for index in self.indexes if index.built_on)
        return costs + sum(index.factors.nbytes + index.derived.nbytes for index in self.indexes)


_SHELF = Kind[_Shelf]("indexes that guide", is_lasting=True)


def kept_on(topology: Topology) -> tuple[KeptIndex, ...]:
    """The newest first, those of filtered graphs last. An overlay has those of its base."""
    shelf = (topology.base or topology).derived.peek(_SHELF, None)
    return () if shelf is None else shelf.indexes


def kept_for(product: Product) -> tuple[KeptIndex, ...]:
    return kept_on(product.topology) if isinstance(product, PatternProduct) else ()


def shelve(topology: Topology, index: KeptIndex, control: Control) -> None:
    shelf = (topology.base or topology).derived.get(_SHELF, None, (), _Shelf, control)
    shelf.indexes = tuple(sorted((index, *shelf.indexes), key=lambda own: own.is_filtered)[:_MOST_KEPT])


def walked_by(product: PatternProduct) -> frozenset[tuple[str, int]]:
    """The types that it walks, each with its direction."""
    ways = np.argwhere(product.classes.groups.of_way != UNMATCHED).tolist()
    return frozenset((product.topology.type_names[kind], reverse) for kind, reverse in ways)


def in_kept_order(region: Region, control: Control) -> Skeleton | None:
    """After commits, the order of the index before them, which is most of the cost of a new one. New nodes go first."""
    product = region.product
    if not isinstance(product, PatternProduct) or product.automaton.states != 1:
        return None
    for index in kept_for(product):
        before = index.skeleton
        is_near = abs(len(region.steps) - len(before.steps)) <= _MOST_CHANGE * len(before.steps)
        if is_near and not index.is_filtered and index.walked == walked_by(product):
            is_known = region.vertices < len(index.place_of)
            ranks = np.where(is_known, index.place_of.take(region.vertices, mode="clip"), NONE)
            places = np.empty(len(region), np.int32)
            places[np.argsort(ranks, kind="stable")] = np.arange(len(region), dtype=np.int32)
            with suppress(LimitExceeded):
                skeleton = Skeleton(region, control, "index_bytes", places)
                skeleton.links_when_ordered = before.links_when_ordered
                if skeleton.link_count <= (1 + _MOST_GROWTH) * before.links_when_ordered:
                    return skeleton
            break
    return None


def cost_scale(weighted: Weighted) -> int | None:
    """The unit of its values, if each is one cost."""
    coding = weighted.coding
    has_costs = weighted.semiring.added_costs == 1 and coding.form.zeros(0).ndim == 1
    return coding.scale if has_costs and isinstance(coding, CostCoding) else None


def keep(weighted: Weighted, skeleton: Skeleton, factors: Factors, control: Control) -> None:
    product, scale = weighted.product, cost_scale(weighted)
    is_by_node = product.automaton.states == 1 and len(skeleton.vertex_at) > 0
    if scale is not None and is_by_node and isinstance(product, PatternProduct):
        built_on = BuiltOn(product.topology.deleted_edges, weighted.table.take(skeleton.steps))
        is_filtered, walked = bool(product.filters), walked_by(product)
        index = KeptIndex(skeleton, factors, scale, skeleton.place_of, is_filtered, walked, built_on)
        shelve(product.topology, index, control)
