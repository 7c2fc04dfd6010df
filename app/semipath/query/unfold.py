"""The product on which a bound request is searched."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control
from semipath.errors import LimitExceeded
from semipath.graph.derived import Kind
from semipath.graph.rows import NO_ROWS
from semipath.language.expressions.syntax import Expression
from semipath.product.region import region_of
from semipath.product.unfolding.likeness import Likeness, Remembered
from semipath.product.unfolding.product import Arcs, Unfolded
from semipath.product.unfolding.rounds import Rounds
from semipath.product.unfolding.via import through
from semipath.query.binding import Binding

# A whole product is unfolded unasked only up to this size, and given up at this effort for each of its arcs.
_MOST_ARCS_UNASKED = 1_000_000
_MOST_EFFORT_AN_ARC = 20
_EFFORT_AN_ARC = 3
_LEAST_EFFORT = 200_000


@dataclass
class _Whole:
    """The unfolding from every node, which is kept once questions have `spent` as much on parts of it."""

    product: Unfolded | None = None
    spent: int = 0
    is_declined: bool = False

    @property
    def nbytes(self) -> int:
        return 0 if self.product is None else self.product.nbytes


_WHOLE = Kind[_Whole]("an unfolded product")


def unfolded(
    binding: Binding, control: Control, weights: Sequence[Expression] = (), may_chain: bool = True
) -> Binding:
    """`weights` are those that read `prev`. Without `may_chain`, silent arcs only begin and end walks."""
    if not (binding.via or binding.pattern.uses_prev or weights):
        return binding
    barred = NO_ROWS if binding.barred is None else binding.barred.sources
    searched = _searched(binding, barred, control, weights, may_chain)
    return replace(binding, searched=searched, barred=None, built_in=(*binding.via, barred))


def _searched(
    binding: Binding, barred: Indices, control: Control, weights: Sequence[Expression], may_chain: bool
) -> Unfolded:
    sources, targets = (None if nodes is None else np.unique(nodes) for nodes in binding.endpoints[:2])
    if binding.pattern.uses_prev or weights:
        product = _Previous(binding, control, weights, may_chain).unfolded(sources, targets, barred)
        if not binding.via:
            return product
        arcs, has_only_trails = product.arcs, product.has_only_trails
    else:
        region = region_of(binding.product, control, sources, targets)
        arcs, has_only_trails = Arcs.of(region, barred, binding.product.failing), False
    arcs = through(arcs, binding.via, sources, targets, control)
    return Unfolded(arcs, binding.product, bool(weights), control, False, has_only_trails)


class _Previous:
    def __init__(
        self, binding: Binding, control: Control, weights: Sequence[Expression], may_chain: bool
    ) -> None:
        self._binding, self._control, self._rules = binding, control, binding.rules(control)
        self._remembered = Remembered.by([*binding.pattern.conditions, *weights])
        self._by_arc, self._may_chain = bool(weights), may_chain
        columns = tuple(map(binding.snapshot.edge_properties.get, self._remembered.properties))
        key = (self._remembered, self._by_arc, may_chain)
        self._whole = binding.product.derived.get(_WHOLE, key, columns, _Whole, control)

    def unfolded(self, sources: Indices | None, targets: Indices | None, barred: Indices) -> Unfolded:
        whole, product = self._whole, self._binding.product
        may_keep = not len(barred)
        if may_keep and whole.product is None and sources is None and targets is None:
            self._keep_whole(lambda effort: False)
        if may_keep and whole.product is not None:
            return whole.product
        allowed = None
        if sources is None and targets is not None:
            region = region_of(product, self._control, None, targets)
            sources = region.nodes[region.is_source]
            allowed = np.unique(region.steps)

        def is_whole_at_hand(effort: int) -> bool:
            is_paid = whole.spent + effort > _LEAST_EFFORT + _EFFORT_AN_ARC * product.arc_count
            if may_keep and is_paid and not whole.is_declined and product.arc_count <= _MOST_ARCS_UNASKED:
                most = _LEAST_EFFORT + _MOST_EFFORT_AN_ARC * product.arc_count
                with suppress(LimitExceeded):
                    self._keep_whole(lambda effort: effort > most)
                whole.is_declined = whole.product is None
            return may_keep and whole.product is not None

        rounds = self._rounds(allowed)
        arcs = rounds.unfold(
            product.nodes() if sources is None else sources, targets, barred, is_whole_at_hand
        )
        whole.spent += rounds.effort
        found = whole.product if arcs is None else self._product(arcs, is_kept=False)
        assert found is not None
        return found

    def _keep_whole(self, gives_up: Callable[[int], bool]) -> None:
        arcs = self._rounds().unfold(self._binding.product.nodes(), None, NO_ROWS, gives_up)
        if arcs is not None:
            self._whole.product = self._product(arcs, is_kept=True)

    def _rounds(self, allowed: Indices | None = None) -> Rounds:
        binding = self._binding
        likeness = Likeness(binding.snapshot, self._remembered)
        return Rounds(
            binding.product, self._rules, likeness, self._control, self._by_arc, self._may_chain, allowed
        )

    def _product(self, arcs: Arcs, is_kept: bool) -> Unfolded:
        return Unfolded(
            arcs, self._binding.product, self._by_arc, self._control, is_kept, self._rules.has_only_trails
        )
