"""Indexes of least costs under `R*` or `R+` are stored with the graph itself, so that they outlive commits.

A later index takes the order of a stored one, or repairs it: the tree stays, and only the shortcuts above a changed
arc are computed again. Stored indexes also give other questions their lower bounds.
"""

from contextlib import suppress
from copy import copy
from dataclasses import dataclass, field, replace
from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Mask, Offsets
from semipath.control import Control
from semipath.errors import LimitExceeded
from semipath.graph.derived import Derived, Kind
from semipath.graph.rows import ABSENT, among
from semipath.graph.snapshot import Topology
from semipath.index.factors import Changed, Factors
from semipath.index.shortcuts import NONE, ONE_STATE, ShortcutGraph, by_node, repeats_one_step, slots_of
from semipath.product import costs
from semipath.product.base import Product
from semipath.product.lazy import PatternProduct
from semipath.product.region import region_of
from semipath.product.step_table import both_ways
from semipath.product.weighted import Weighted
from semipath.semirings.numeric import CostCoding

_MOST_STORED = 3
# An order is used again if the number of arcs has changed by at most the first share, and of links by the second.
_MOST_CHANGE, _MOST_GROWTH = 0.05, 0.25


class BuiltOn(NamedTuple):
    """The relationships that commits had deleted when an index was built, and the cost of each of its steps."""

    deleted_edges: Indices
    costs: Array


@dataclass(frozen=True, eq=False)
class StoredIndex:
    """`place_of` goes by a node's row, and is NONE or too short for nodes that it lacks. Costs are times `scale`.

    It has no `built_on`, and cannot be repaired, once a merge has moved the rows of its relationships.
    """

    shortcuts: ShortcutGraph
    factors: Factors
    scale: int
    place_of: Indices
    is_filtered: bool
    walked: object
    built_on: BuiltOn | None
    derived: Derived = field(default_factory=Derived, init=False)

    def places(self, nodes: Indices) -> Indices:
        """NONE for rows that are ABSENT, or newer than the index."""
        is_known = (nodes != ABSENT) & (nodes < len(self.place_of))
        return np.asarray(np.where(is_known, self.place_of.take(nodes, mode="clip"), np.int32(NONE)))


class _StoredIndexes:
    def __init__(self) -> None:
        self.indexes: tuple[StoredIndex, ...] = ()

    @property
    def nbytes(self) -> int:
        of_costs = sum(index.built_on.costs.nbytes for index in self.indexes if index.built_on)
        return of_costs + sum(index.factors.nbytes + index.derived.nbytes for index in self.indexes)


_STORED = Kind[_StoredIndexes]("stored indexes", is_lasting=True)


def stored_on(topology: Topology) -> tuple[StoredIndex, ...]:
    """The newest first, those of filtered graphs last. An overlay has those of its base."""
    stored = (topology.base or topology).derived.peek(_STORED, None)
    return () if stored is None else stored.indexes


def stored_for(product: Product) -> tuple[StoredIndex, ...]:
    return stored_on(product.topology) if isinstance(product, PatternProduct) else ()


def _add(topology: Topology, index: StoredIndex, control: Control) -> None:
    stored = (topology.base or topology).derived.get(_STORED, None, (), _StoredIndexes, control)
    stored.indexes = tuple(sorted((index, *stored.indexes), key=lambda own: own.is_filtered)[:_MOST_STORED])


def store(weighted: Weighted, shortcuts: ShortcutGraph, factors: Factors, control: Control) -> None:
    """Does nothing for an index of another kind."""
    product, scale = weighted.product, cost_scale(weighted)
    is_by_node = shortcuts.automaton is ONE_STATE and len(shortcuts.vertex_at) > 0
    if scale is not None and is_by_node and isinstance(product, PatternProduct):
        built_on = BuiltOn(product.topology.deleted_edges, weighted.table.take(shortcuts.steps))
        is_filtered, walked = bool(product.filters), _walked_by(product)
        index = StoredIndex(shortcuts, factors, scale, shortcuts.place_of, is_filtered, walked, built_on)
        _add(product.topology, index, control)


def carry_indexes(overlay: Topology, merged: Topology, control: Control) -> None:
    """Hands an overlay's indexes to the topology that replaces it, where nodes may have other rows."""
    indexes = stored_on(overlay)
    if indexes and (overlay.base or overlay) is not merged:
        rows = overlay.node_ids.rows_of(merged.node_ids.numbers)
        for index in reversed(indexes):
            _add(merged, replace(index, place_of=index.places(rows), built_on=None), control)


def cost_scale(weighted: Weighted) -> int | None:
    """The unit of its values, if each is one cost."""
    coding = weighted.coding
    has_costs = weighted.semiring.added_costs == 1 and coding.form.zeros(0).ndim == 1
    return coding.scale if has_costs and isinstance(coding, CostCoding) else None


def _walked_by(product: PatternProduct) -> object:
    """Equal for two patterns that can take the same steps, if neither has a filter.

    A type that a pattern names may be of no use to it, as B is in `A* (B C)?` where the graph has no C.
    An undirected pattern takes a self-loop once, and `(A|^A)*` takes it both ways.
    """
    is_moving = np.append(product.classes.moving[0].any(axis=0), False)
    ways = np.argwhere(is_moving[product.classes.groups.of_way]).tolist()
    return {(product.topology.type_names[kind], reverse) for kind, reverse in ways}, product.undirected


def predecessors(product: Product) -> list[StoredIndex]:
    """The stored indexes of the same relationships as this product's, before any filter or commit."""
    indexes = stored_for(product)
    if not indexes or not isinstance(product, PatternProduct) or not repeats_one_step(product.automaton):
        return []
    walked = _walked_by(product)
    return [index for index in indexes if not index.is_filtered and index.walked == walked]


def shortcuts_for(product: Product, control: Control) -> ShortcutGraph:
    """Those of a stored index if they still fit; else new ones in its order, since ordering costs the most."""
    if patch := patch_for(product, control):
        return patch.shortcuts()
    region = region_of(product, control)
    if not repeats_one_step(product.automaton):
        return ShortcutGraph(region, product.automaton, control, "index_bytes")
    region = by_node(region)
    for index in predecessors(product):
        before = index.shortcuts
        if abs(len(region.steps) - len(before.steps)) <= _MOST_CHANGE * len(before.steps):
            with suppress(LimitExceeded):
                # New nodes have the place NONE, so they are eliminated first.
                shortcuts = ShortcutGraph(
                    region, ONE_STATE, control, "index_bytes", index.places(region.vertices)
                )
                shortcuts.links_when_ordered = before.links_when_ordered
                if shortcuts.link_count <= (1 + _MOST_GROWTH) * before.links_when_ordered:
                    return shortcuts
            break
    return ShortcutGraph(region, ONE_STATE, control, "index_bytes")


class Patch:
    """How a product differs from that of a stored index: by deleted relationships, and by new `steps` along links.

    All rows past the base's count as new, whatever the index held there: two overlays may fill them differently.
    """

    def __init__(self, origin: StoredIndex, topology: Topology, steps: Indices, slots: Offsets) -> None:
        self.origin, self._topology, self._steps, self._slots = origin, topology, steps, slots

    def _are_gone(self) -> Mask:
        """For each of the index's steps."""
        topology, edges = self._topology, self.origin.shortcuts.steps >> 1
        is_gone = np.zeros((topology.base or topology).edge_count + 1, np.bool_)
        is_gone[np.minimum(topology.deleted_edges, len(is_gone) - 1)] = is_gone[-1] = True
        return np.asarray(is_gone.take(edges, mode="clip"))

    def shortcuts(self) -> ShortcutGraph:
        shortcuts, stay = copy(self.origin.shortcuts), ~self._are_gone()
        if len(self._steps) or not stay.all():
            shortcuts.steps = np.concatenate([shortcuts.steps[stay], self._steps])
            shortcuts.slots = np.concatenate([shortcuts.slots[stay], self._slots])
        if (created := self._topology.node_count - len(shortcuts.place_of)) > 0:
            shortcuts.place_of = np.pad(shortcuts.place_of, (0, created), constant_values=NONE)
        return shortcuts

    def changed(self, weighted: Weighted, shortcuts: ShortcutGraph) -> Changed | None:
        """The stored factors, if they can be repaired: they are on the same tree, and few of their costs differ."""
        origin, before = self.origin, self.origin.shortcuts
        if (
            origin.built_on is None
            or before.tree is not shortcuts.tree
            or cost_scale(weighted) != origin.scale
        ):
            return None
        if origin.factors.has_loops or weighted.semiring.laws.closed != 0:
            return None
        is_changed = self._are_gone() | (weighted.table.take(before.steps) != origin.built_on.costs)
        slots = np.concatenate([before.slots[is_changed], self._slots])
        is_few = len(slots) <= costs.MOST_SHARE_REPAIRED * len(shortcuts.steps)
        return Changed(origin.factors, slots) if is_few else None


_PATCH = Kind[Patch | None]("how a stored index is repaired", is_lasting=True)


def patch_for(product: Product, control: Control) -> Patch | None:
    """None if no stored index has a link for each of the product's steps. It costs what the commits changed."""
    indexes = stored_for(product)
    if not indexes or not isinstance(product, PatternProduct) or product.filters:
        return None

    def find() -> Patch | None:
        return next(filter(None, (_patch(index, product, control) for index in predecessors(product))), None)

    return product.derived.get(_PATCH, None, indexes, find, control)


def _patch(index: StoredIndex, product: PatternProduct, control: Control) -> Patch | None:
    topology = product.topology
    if index.built_on is None or not among(index.built_on.deleted_edges, topology.deleted_edges).all():
        return None
    later = np.arange((topology.base or topology).edge_count, topology.edge_count)
    steps = product.usable(both_ways(later), control)
    tails, heads = index.places(topology.arrivals(steps ^ 1)), index.places(topology.arrivals(steps))
    if NONE in tails or NONE in heads:
        return None
    slots = slots_of(index.shortcuts.tree, tails, heads)
    return None if NONE in slots else Patch(index, topology, steps, slots)
