"""The product on which a bound request is searched."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control
from semipath.errors import LimitExceeded
from semipath.graph.derived import Kind
from semipath.graph.rows import NO_ROWS
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.syntax import Expression
from semipath.language.patterns.syntax import Pattern
from semipath.product.base import Product
from semipath.product.costs import most_unfolding_effort, unfolding_has_paid
from semipath.product.lazy import PatternProduct
from semipath.product.listed import Arcs, Unfolded
from semipath.product.prev import Rules
from semipath.product.region import region_of
from semipath.product.rounds import Likeness, Remembered, Rounds
from semipath.product.via import through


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


def searched_product(
    product: PatternProduct, snapshot: Snapshot, pattern: Pattern, prev_filters: Callable[[Control], Rules],
    sources: Indices | None, targets: Indices | None, via: Sequence[Indices], barred: Indices, control: Control,
    weights: Sequence[Expression] = (), may_chain: bool = True,
) -> Product:  # fmt: skip
    """The walks of `product` between the ends that also obey `via`, and what `pattern` asks of `prev`.

    The `barred` sources have no empty walk. `weights` are those that read `prev`. Without `may_chain`, silent
    arcs only begin and end walks.
    """
    sources, targets = (None if nodes is None else np.unique(nodes) for nodes in (sources, targets))
    if pattern.uses_prev or weights:
        previous = _Previous(product, snapshot, pattern, prev_filters(control), control, weights, may_chain)
        listed = previous.unfolded(sources, targets, barred)
        if not via:
            return listed
        arcs, has_only_trails = listed.arcs, listed.has_only_trails
    else:
        region = region_of(product, control, sources, targets)
        arcs, has_only_trails = Arcs.of(region, barred, product.failing), False
    arcs = through(arcs, via, sources, targets, control)
    return Unfolded(arcs, product, bool(weights), control, False, has_only_trails)


class _Previous:
    def __init__(
        self, product: PatternProduct, snapshot: Snapshot, pattern: Pattern, rules: Rules, control: Control,
        weights: Sequence[Expression], may_chain: bool,
    ) -> None:  # fmt: skip
        self._base, self._snapshot, self._control, self._rules = product, snapshot, control, rules
        self._remembered = Remembered.by([*pattern.conditions, *weights])
        self._by_arc, self._may_chain = bool(weights), may_chain
        columns = tuple(map(snapshot.edge_properties.get, self._remembered.properties))
        key = (self._remembered, self._by_arc, may_chain)
        self._whole = product.derived.get(_WHOLE, key, columns, _Whole, control)

    def unfolded(self, sources: Indices | None, targets: Indices | None, barred: Indices) -> Unfolded:
        whole, product = self._whole, self._base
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
            is_paid = unfolding_has_paid(whole.spent + effort, product.arc_count)
            if may_keep and is_paid and not whole.is_declined:
                most = most_unfolding_effort(product.arc_count)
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
        arcs = self._rounds().unfold(self._base.nodes(), None, NO_ROWS, gives_up)
        if arcs is not None:
            self._whole.product = self._product(arcs, is_kept=True)

    def _rounds(self, allowed: Indices | None = None) -> Rounds:
        likeness = Likeness(self._snapshot, self._remembered)
        return Rounds(
            self._base, self._rules, likeness, self._control, self._by_arc, self._may_chain, allowed
        )

    def _product(self, arcs: Arcs, is_kept: bool) -> Unfolded:
        return Unfolded(arcs, self._base, self._by_arc, self._control, is_kept, self._rules.has_only_trails)
