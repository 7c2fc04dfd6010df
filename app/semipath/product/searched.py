"""Chooses the product that a question with `via` or `prev` is searched on: a lazy one if it can, else a listed one."""

from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control
from semipath.errors import LimitExceeded
from semipath.graph.derived import Kind
from semipath.graph.rows import NO_ROWS, among
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.syntax import Expression
from semipath.language.patterns.syntax import Pattern
from semipath.product import costs
from semipath.product.base import NO_STEP, SILENT, Product
from semipath.product.lazy import PatternProduct
from semipath.product.listed import ListedProduct, Unfolding
from semipath.product.prev import PrevFilters
from semipath.product.region import Region, TooWide, region_of
from semipath.product.rings import EndRule, ring_graph
from semipath.product.turns import TurnProduct, line_graph_nodes, turn_count
from semipath.product.unfolder import Unfolder, WalkReads
from semipath.semirings.base import Semiring

_TURNS = Kind[TurnProduct]("a line graph")


def searched_product(
    product: PatternProduct, snapshot: Snapshot, pattern: Pattern, prev_filters: Callable[[Control], PrevFilters],
    sources: Indices | None, targets: Indices | None, via: Sequence[Indices], barred: Indices, control: Control,
    weights: Sequence[Expression] = (), semiring: Semiring | None = None, has_bound: bool = False,
    rule: EndRule | None = None, most_ring_arcs: int | None = None,
) -> Product:  # fmt: skip
    """The walks of `product` between the ends that also obey `via`, the `rule`, and what `pattern` asks of `prev`.

    The `barred` sources have no empty walk. `weights` are those that read `prev`. Without a `semiring`, the caller
    reads the arcs itself, so silent arcs only begin and end walks.
    """
    is_wide = semiring is not None and (semiring.keeping is not None or bool(semiring.chains))

    def fits(vertices: int, moves: int) -> bool:
        """With the states for `via`, given the size of a product and of its automaton's table without them."""
        is_table_small = not via or moves << 2 * len(via) <= costs.MOST_VIA_MOVES
        return is_table_small and costs.lazy_product_fits(vertices << len(via), is_wide, control.limits)

    if not pattern.uses_prev and not weights and rule is None:
        automaton = product.automaton
        empty_walks = _empty_walks(via, sources, targets, barred) if automaton.accepting[0] else NO_ROWS
        # The lazy product marks arcs, so it has no empty walk.
        if not len(empty_walks) and fits(product.vertex_count, automaton.next_state.size):
            return product.visiting(via, control)
        if sources is not None and len(empty_walks) == len(sources) and not len(barred):
            # Every walk has met all selectors at its source.
            return product
        region = region_of(product, control, sources, targets)
        walks = Unfolding(
            region, np.full(len(region), NO_STEP, np.int32), among(region.steps, product.failing)
        )
        return ListedProduct.unfolded(_visiting(walks, via, None, None, barred, control), False, control)

    filters = prev_filters(control)
    is_pair_search = (
        semiring is not None and semiring.laws.is_best_first and sources is not None and targets is not None
    )
    # An error must not depend on what a search met, and only a listing finds every turn that could raise one.
    may_fail = bool(weights) or filters.may_fail or len(product.failing) > 0
    remembers_start = filters.reads_start or rule is not None
    if (is_pair_search or has_bound) and not (may_fail or len(barred) or remembers_start):
        # The line graph's automaton has up to two more states, and each class twice.
        states, classes = filters.moves.next_state.shape
        if fits(line_graph_nodes(product) * (states + 2), (states + 2) * 2 * classes) and costs.turns_are_few(
            turn_count(product, control), product.step_count, control.limits
        ):
            turns = product.derived.get(
                _TURNS, None, (), partial(TurnProduct, product, filters, control), control
            )
            return turns.visiting(via, control) if via else turns

    sources, targets = (None if nodes is None else np.unique(nodes) for nodes in (sources, targets))
    expressions, by_arc, may_chain = [*pattern.conditions, *weights], bool(weights), semiring is not None
    unfolder = partial(Unfolder, product, snapshot, filters, expressions, control, by_arc, may_chain)

    def listed(unfolding: Unfolding) -> ListedProduct:
        found = ListedProduct.unfolded(unfolding, by_arc, control)
        found.has_only_trails = filters.has_only_trails
        return found

    if remembers_start:
        # Its size grows with the number of sources, so it is never made for all of them unasked.
        if rule is not None and rule.is_ring:
            starts, most_arcs = product.nodes() if sources is None else sources, control.limits.unfolded_arcs
            own = unfolder(
                rule=rule,
                rings=ring_graph(product, starts, pattern.longest, most_ring_arcs or most_arcs, control),
            )
        else:
            starts, allowed = _useful_starts(product, sources, targets, control)
            own = unfolder(allowed, rule)
        part = own.unfold(starts, targets, barred, lambda effort: False)
        assert part is not None
        found = listed(part)
    else:
        reads = WalkReads.by(expressions, "prev")
        columns = tuple(map(snapshot.edge_properties.get, reads.properties))
        whole = product.derived.get(_WHOLE, (reads, by_arc, may_chain), columns, _WholeUnfolding, control)
        found = whole.or_part(product, unfolder, listed, sources, targets, barred, control)
    assert found.unfolding is not None
    return listed(_visiting(found.unfolding, via, sources, targets, barred, control)) if via else found


@dataclass
class _WholeUnfolding:
    """The unfolding from every node, which is kept once questions have `spent` as much on parts of it."""

    product: ListedProduct | None = None
    spent: int = 0
    is_declined: bool = False

    @property
    def nbytes(self) -> int:
        return 0 if self.product is None else self.product.nbytes

    def or_part(
        self, relaxed: PatternProduct, unfolder: Callable[..., Unfolder],
        listed: Callable[[Unfolding], ListedProduct], sources: Indices | None, targets: Indices | None,
        barred: Indices, control: Control,
    ) -> ListedProduct:  # fmt: skip
        """The whole if it is kept, or pays for itself meanwhile; otherwise the part that these ends need."""
        may_use_whole = not len(barred)

        def keep_whole(gives_up: Callable[[int], bool]) -> None:
            if (unfolding := unfolder().unfold(relaxed.nodes(), None, NO_ROWS, gives_up)) is not None:
                whole = listed(unfolding)
                whole.is_kept, self.product = True, whole
                relaxed.derived.note_growth(whole.nbytes, control)

        def is_whole_at_hand(effort: int) -> bool:
            arcs = relaxed.arc_count
            if may_use_whole and not self.is_declined and costs.unfolding_has_paid(self.spent + effort, arcs):
                with suppress(LimitExceeded):
                    keep_whole(lambda effort: effort > costs.most_unfolding_effort(arcs))
                self.is_declined = self.product is None
            return may_use_whole and self.product is not None

        if may_use_whole and self.product is None and sources is None and targets is None:
            keep_whole(lambda effort: False)
        if may_use_whole and self.product is not None:
            return self.product
        sources, allowed = _useful_starts(relaxed, sources, targets, control)
        own = unfolder(allowed)
        part = own.unfold(sources, targets, barred, is_whole_at_hand)
        self.spent += own.effort
        found = self.product if part is None else listed(part)
        assert found is not None
        return found


_WHOLE = Kind[_WholeUnfolding]("an unfolded product")


def _useful_starts(
    relaxed: PatternProduct, sources: Indices | None, targets: Indices | None, control: Control
) -> tuple[Indices, Indices | None]:
    """Where only the targets are known, the sources and the steps that can lead to them."""
    if sources is not None or targets is None:
        return relaxed.nodes() if sources is None else sources, None
    region = region_of(relaxed, control, None, targets)
    return region.nodes[region.is_source], np.unique(region.steps)


def without_ends(region: Region) -> Region:
    """A region less the silent arcs with which its walks begin and end. Its `nodes` are the graph's, and repeat."""
    product = region.product
    if not len(product.silent):
        return region
    ends = region.is_target[region.head]
    begins = region.is_source[region.tail] & (region.steps == SILENT) & ~ends
    is_source, is_target = region.is_source.copy(), np.zeros(len(region), np.bool_)
    is_source[region.head[begins]] = is_target[region.tail[ends]] = True
    vertices = product.graph_nodes(region.nodes) * np.int32(product.automaton.states)
    bare = Region(product, vertices, is_source, is_target, region.tail, region.head, region.steps)
    return bare.only(~(begins | ends))


def _empty_walks(
    via: Sequence[Indices], sources: Indices | None, targets: Indices | None, barred: Indices
) -> Indices:
    """The nodes at which a walk of no steps would count, as they are both of its ends and fit every selector."""
    nodes = via[0] if sources is None else sources
    for own in via:
        if not len(nodes := nodes[among(nodes, own)]):
            return nodes
    nodes = nodes[~among(nodes, barred)]
    return nodes if targets is None else nodes[np.isin(nodes, targets)]


def _visiting(
    walks: Unfolding, via: Sequence[Indices], sources: Indices | None, targets: Indices | None, barred: Indices,
    control: Control,
) -> Unfolding:  # fmt: skip
    """Those of the walks between these ascending ends that visit a node of each of `via`."""
    limits, region, nodes = control.limits, walks.region, walks.region.nodes
    is_entry = region.is_source if sources is None else region.is_source & among(nodes, sources)
    is_exit = region.is_target if targets is None else region.is_target & among(nodes, targets)
    fitting = [among(nodes, own) for own in via]
    cause, way_out = (
        f"With {len(via)} selectors in `via`",
        "Name fewer nodes in `via`, bound the steps, or filter more",
    )
    limits.check("product_nodes", len(region) << len(via), f"{cause}, the number of vertices", way_out)
    entries, exits, *marked = (np.flatnonzero(own).astype(np.int32) for own in (is_entry, is_exit, *fitting))
    product = ListedProduct(len(region), region.tail, region.head, control).visiting(marked, control)
    try:
        found = region_of(product, control, entries, exits, most_arcs=limits.unfolded_arcs)
    except TooWide:
        raise limits.refusal(
            "unfolded_arcs", f"{cause}, there are too many arcs to search", way_out
        ) from None
    # Each empty walk that counts is a further vertex, with no arcs.
    alone = np.flatnonzero(np.logical_and.reduce([is_entry, is_exit, *fitting, ~among(nodes, barred)]))
    copied, arcs = np.concatenate([found.nodes, alone]), found.steps >> 1
    is_source, is_target = (
        np.pad(own, (0, len(alone)), constant_values=True) for own in (found.is_source, found.is_target)
    )
    vertices, steps = region.vertices[copied], region.steps[arcs]
    kept = Region(region.product, vertices, is_source, is_target, found.tail, found.head, steps)
    return Unfolding(
        kept, walks.previous[copied], walks.failing[arcs], walks.start and walks.start.take(copied)
    )
