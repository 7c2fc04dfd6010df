"""After commits, a kept index is repaired: its tree stays, and only the shortcuts above a changed arc are redone."""

from copy import copy

import numpy as np

from semipath.arrays import Indices, Mask, Offsets
from semipath.control import Control
from semipath.graph.derived import Kind
from semipath.graph.rows import among
from semipath.index.factors import Earlier
from semipath.index.kept import KeptIndex, cost_scale, kept_for, walked_by
from semipath.index.skeleton import NONE, Skeleton, slots_of
from semipath.product.base import Product
from semipath.product.lazy import PatternProduct
from semipath.product.step_table import both_ways
from semipath.product.weighted import Weighted


class Patch:
    """How a product differs from the one of a kept index: by deleted relationships, and new ones along its links.

    Rows past the base's are new whatever the index held there, since two overlays may fill them differently.
    """

    def __init__(self, origin: KeptIndex, product: PatternProduct, steps: Indices, slots: Offsets) -> None:
        self.origin, self._topology, self._steps, self.slots = origin, product.topology, steps, slots
        self.nbytes = steps.nbytes + slots.nbytes

    def are_gone(self) -> Mask:
        """For each of the index's steps."""
        topology, edges = self._topology, self.origin.skeleton.steps >> 1
        is_gone = np.zeros((topology.base or topology).edge_count + 1, np.bool_)
        is_gone[np.minimum(topology.deleted_edges, len(is_gone) - 1)] = is_gone[-1] = True
        return np.asarray(is_gone.take(edges, mode="clip"))

    def skeleton(self) -> Skeleton:
        before, stay = self.origin.skeleton, ~self.are_gone()
        if stay.all() and not len(self._steps):
            return before
        skeleton = copy(before)
        skeleton.steps = np.concatenate([before.steps[stay], self._steps])
        skeleton.slots = np.concatenate([before.slots[stay], self.slots])
        return skeleton


class _Found:
    def __init__(self, patch: Patch | None) -> None:
        self.patch, self.nbytes = patch, 0 if patch is None else patch.nbytes


_PATCH = Kind[_Found]("how a kept index is repaired", is_lasting=True)


def patch_for(product: Product, control: Control) -> Patch | None:
    """None if no kept index has a link for each of the product's steps. It costs what the commits changed."""
    indexes = kept_for(product)
    if (
        not indexes
        or not isinstance(product, PatternProduct)
        or product.filters
        or product.automaton.states != 1
    ):
        return None

    def find() -> _Found:
        patches = (_patch(index, product, control) for index in indexes)
        return _Found(next(filter(None, patches), None))

    return product.derived.get(_PATCH, None, indexes, find, control).patch


def _patch(index: KeptIndex, product: PatternProduct, control: Control) -> Patch | None:
    topology, built_on = product.topology, index.built_on
    if built_on is None or index.is_filtered or index.walked != walked_by(product):
        return None
    if len(index.skeleton.vertex_at) != product.node_count:
        return None
    if not among(built_on.deleted_edges, topology.deleted_edges).all():
        return None
    later = np.arange((topology.base or topology).edge_count, topology.edge_count)
    steps = product.usable(both_ways(later), control)
    tails, heads = index.place_of[topology.arrivals(steps ^ 1)], index.place_of[topology.arrivals(steps)]
    slots = slots_of(index.skeleton.tree, tails, heads)
    return None if (slots == NONE).any() else Patch(index, product, steps, slots)


def earlier_factors(weighted: Weighted, skeleton: Skeleton, control: Control) -> Earlier | None:
    """Those of the kept index that shares this skeleton's tree, if they are costs in the same unit."""
    patch = patch_for(weighted.product, control)
    if (
        patch is None
        or (origin := patch.origin).built_on is None
        or origin.skeleton.tree is not skeleton.tree
    ):
        return None
    if cost_scale(weighted) != origin.scale or origin.factors.has_loops or weighted.semiring.laws.closed != 0:
        return None
    is_changed = patch.are_gone() | (weighted.table.take(origin.skeleton.steps) != origin.built_on.costs)
    return Earlier(origin.factors, np.concatenate([origin.skeleton.slots[is_changed], patch.slots]))
