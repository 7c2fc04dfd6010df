"""Binds a request about a pattern to one snapshot. Provenance, probability and the explorer all begin here."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from semipath.arrays import Array, Indices
from semipath.compiling import note_graph
from semipath.control import Control
from semipath.errors import InvalidRequest, InvalidValue
from semipath.graph.derived import Kind
from semipath.graph.rows import NO_ROWS, among
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Graph, Needs, source_of
from semipath.language.expressions.syntax import Expression, Reads
from semipath.language.patterns.syntax import Pattern
from semipath.product.base import Product
from semipath.product.changes import Changes
from semipath.product.lazy import PatternProduct
from semipath.product.listed import Unfolded
from semipath.product.prev import Rules, rules_of, without_prev
from semipath.product.region import region_of
from semipath.product.step_table import ALL_OPEN, StepTable, both_ways
from semipath.product.unfolding import searched_product
from semipath.query.additions import added_ends, added_properties, with_added
from semipath.query.request import PathRequest
from semipath.query.scope import detail_warnings, needs_of, parts_read, pattern_warnings
from semipath.query.selectors import listed, select
from semipath.query.walks import Barred, walks_asked
from semipath.query.what_if import node_selectors, resolve_changes, step_patterns
from semipath.search.modes.listing import Usable
from semipath.search.modes.mode import PathMode
from semipath.search.problem import Endpoints

PRODUCT = Kind[PatternProduct]("product")


@dataclass(slots=True)
class Binding:
    """`snapshot` is the one that was `pulled`, with what `what_if` adds.

    `product` leaves out what the pattern asks of `prev`. Once unfolded, `searched` obeys that, and `via`.
    """

    graph: Graph
    pulled: Snapshot
    snapshot: Snapshot
    pattern: Pattern
    product: PatternProduct
    endpoints: Endpoints
    changes: Changes
    warnings: list[str]
    pull_seconds: float
    undirected: bool
    barred: Barred | None
    rules: Callable[[Control], Rules]
    via: tuple[Indices, ...]
    searched: Product
    built_in: tuple[Indices, ...] = ()
    """The sets of nodes that `searched` was unfolded for: those of `via`, and the barred."""

    @property
    def is_open(self) -> StepTable:
        """Which of the searched steps `what_if` leaves."""
        removed = self.searched.own_steps(both_ways(self.changes.removed))
        return ALL_OPEN.patched(removed, np.zeros(1, np.bool_))

    def refuse_usable(
        self, is_open: StepTable, control: Control, faulty: Indices = NO_ROWS,
        fault: Callable[[int], InvalidValue] | None = None, mode: PathMode | None = None,
    ) -> None:  # fmt: skip
        """Raise for the first of the ascending `faulty` steps that a matching walk between the ends can take.

        It never depends on what a search has met. Steps whose filter fails are at fault too.
        """
        product, searched = self.product, self.searched
        failing = NO_ROWS if searched.is_unfolded else product.failing
        if len(failing):
            faulty = np.union1d(faulty, product.usable(failing, control))
        if isinstance(searched, Unfolded) and searched.arcs.failing.any():
            self._refuse_failing_turns(searched, is_open, control, mode)
        if (step := self._first_usable(searched, faulty, is_open, control, mode)) is not None:
            raise product.failure(step, control) if fault is None or step in failing else fault(step)

    def _refuse_failing_turns(
        self, searched: Unfolded, is_open: StepTable, control: Control, mode: PathMode | None
    ) -> None:
        arcs, (by_arc, is_open) = searched.arcs, searched.with_a_step_for_each_arc(is_open, control)
        if (
            arc := self._first_usable(by_arc, np.flatnonzero(arcs.failing), is_open, control, mode)
        ) is not None:
            step, previous = int(arcs.steps[arc]), int(arcs.previous[arcs.tail[arc]])
            if self.pattern.uses_prev:
                raise self.rules(control).failure(step, previous, control)
            raise self.product.failure(step, control)

    def _first_usable(
        self, product: Product, faulty: Array, is_open: StepTable, control: Control, mode: PathMode | None
    ) -> int | None:
        for sources, targets, _ in self.endpoints.unpaired() if len(faulty) else ():
            region = region_of(product, control, sources, targets, is_open)
            steps = region.steps[among(region.steps, faulty)]
            ids = self.snapshot.topology.edge_ids.numbers[product.graph_steps(steps) >> 1]
            steps = steps[np.argsort(ids, kind="stable")]
            if len(steps) and mode is not None:
                steps = steps[Usable(region, mode, control).first_taken(steps) :]
            if len(steps):
                return int(steps[0])
        return None


def bind(graph: Graph, request: PathRequest, control: Control, also: Sequence[Reads] = ()) -> Binding:
    """The snapshot holds what the pattern reads, and `also` that."""
    limits = control.limits
    asked = walks_asked(request, limits)
    filters, named = step_patterns(request.what_if, limits), node_selectors(request.what_if)
    named = [*named, *(selector for each in request.via for selector in listed(each))]
    added = request.what_if.add if request.what_if else []
    also = (*also, added_properties(added)) if added else also
    needs = needs_of(asked.named, asked.sources, asked.targets, [*also, *filters], named, added_ends(added))
    started = time.perf_counter()
    pulled = _pulled(graph, needs, request.properties, control)
    pull_seconds = time.perf_counter() - started
    note_graph(pulled.topology.edge_count)
    snapshot = with_added(pulled, added, control) if added else pulled

    def product_of(pattern: Pattern) -> PatternProduct:
        key = (request.product_key(pattern.parameters), asked.key(pattern), limits)
        return snapshot.topology.derived.get(
            PRODUCT, key, parts_read(pattern, snapshot),
            lambda: PatternProduct(snapshot, without_prev(pattern), asked.undirected, request.parameters, control),
            control,
        )  # fmt: skip

    pattern, product, endpoints, of_ends, barred = asked.walks(snapshot, product_of, control)
    changes = resolve_changes(request, snapshot, product, control)
    rules = partial(rules_of, product, snapshot, pattern, asked.undirected, request.parameters)
    programs = rules(control).filters if pattern.uses_prev else product.filters
    of_text = pattern_warnings(asked.named, snapshot, programs, of_ends)
    via = tuple(select(snapshot, each, control) for each in request.via)
    warnings = [*snapshot.warnings, *of_text, *changes.warnings]
    warnings += detail_warnings(snapshot, request.properties) if request.properties else ()
    return Binding(
        graph,
        pulled,
        snapshot,
        pattern,
        product,
        endpoints,
        changes,
        warnings,
        pull_seconds,
        asked.undirected,
        barred,
        rules,
        via,
        product,
    )


def unfolded(
    binding: Binding, control: Control, weights: Sequence[Expression] = (), may_chain: bool = True
) -> Binding:
    """With the product that obeys `via` and `prev`. `weights` are those that read `prev`."""
    if not (binding.via or binding.pattern.uses_prev or weights):
        return binding
    barred = NO_ROWS if binding.barred is None else binding.barred.sources
    searched = searched_product(
        binding.product, binding.snapshot, binding.pattern, binding.rules, *binding.endpoints[:2], binding.via,
        barred, control, weights, may_chain,
    )  # fmt: skip
    return replace(binding, searched=searched, barred=None, built_in=(*binding.via, barred))


def _pulled(graph: Graph, needs: Needs, shown: Sequence[str] | None, control: Control) -> Snapshot:
    """Nodes that show properties show all their labels too, and only a snapshot tells which there are."""
    pull = source_of(graph).snapshot
    if shown is None:
        return pull(needs, control)
    needs = replace(needs, node_properties=needs.node_properties.union(shown))
    while unread := (snapshot := pull(needs, control)).catalog.labels - snapshot.labels.keys() - needs.labels:
        needs = replace(needs, labels=needs.labels.union(snapshot.labels, unread))
    return snapshot


def refuse_warnings(request: PathRequest, warnings: list[str]) -> None:
    if request.strict and warnings:
        raise InvalidRequest(
            f"{' '.join(warnings)} With `strict`, a warning is an error: mend it, or leave that out."
        )
