"""Binds a request about a pattern to one snapshot. Provenance, probability and the explorer all begin here."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from semipath.algorithms.problem import Endpoints
from semipath.arrays import Indices
from semipath.control import Control
from semipath.engine.additions import added_ends, added_properties, with_added
from semipath.engine.node_details import detail_warnings
from semipath.engine.request import PathRequest
from semipath.engine.scope import needs_of, parts_read, pattern_warnings
from semipath.engine.source import Graph, Needs, source_of
from semipath.engine.walks import Barred, walks_asked
from semipath.engine.what_if import Changes, node_selectors, resolve_changes, step_patterns
from semipath.errors import InvalidRequest, InvalidValue
from semipath.expressions.syntax import Reads
from semipath.graph.derived import Kind
from semipath.graph.pattern_product import PatternProduct
from semipath.graph.region import region_of
from semipath.graph.rows import NO_ROWS, among
from semipath.graph.snapshot import Snapshot
from semipath.graph.step_table import StepTable
from semipath.modes.mode import Mode
from semipath.modes.usable import Usable
from semipath.patterns.syntax import Pattern

PRODUCT = Kind[PatternProduct]("product")


@dataclass(slots=True)
class Binding:
    """`snapshot` is the one that was `pulled`, with what `what_if` adds."""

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

    def refuse_usable(
        self, is_open: StepTable, control: Control, faulty: Indices = NO_ROWS,
        fault: Callable[[int], InvalidValue] | None = None, mode: Mode | None = None,
    ) -> None:  # fmt: skip
        """Raise for the first of the ascending `faulty` steps that a matching walk between the ends can take.

        It never depends on what a search has met. Steps whose filter fails are at fault too.
        """
        product = self.product
        if len(product.failing):
            faulty = np.union1d(faulty, product.usable(product.failing, control))
        for sources, targets, _ in self.endpoints.unpaired() if len(faulty) else ():
            region = region_of(product, control, sources, targets, is_open)
            steps = region.steps[among(region.steps, faulty)]
            steps = steps[np.argsort(self.snapshot.topology.edge_ids.numbers[steps >> 1], kind="stable")]
            if len(steps) and mode is not None:
                steps = steps[Usable(region, mode, control).first_taken(steps) :]
            if len(first := steps[:1]):
                step = first.item()
                if fault is None or among(first, product.failing)[0]:
                    raise product.failure(step, control)
                raise fault(step)


def bind(graph: Graph, request: PathRequest, control: Control, also: Sequence[Reads] = ()) -> Binding:
    """The snapshot holds what the pattern reads, and `also` that."""
    limits = control.limits
    asked = walks_asked(request, limits)
    if asked.named.uses_prev:
        raise InvalidRequest("A pattern cannot read `prev` yet. Leave it out.")
    filters, named = step_patterns(request.what_if, limits), node_selectors(request.what_if)
    added = request.what_if.add if request.what_if else []
    also = (*also, added_properties(added)) if added else also
    needs = needs_of(asked.named, asked.sources, asked.targets, [*also, *filters], named, added_ends(added))
    started = time.perf_counter()
    pulled = _pulled(graph, needs, request.properties, control)
    pull_seconds = time.perf_counter() - started
    snapshot = with_added(pulled, added, control) if added else pulled

    def product_of(pattern: Pattern) -> PatternProduct:
        key = (request.product_key(pattern.parameters), asked.key(pattern), limits)
        return snapshot.topology.derived.get(
            PRODUCT, key, parts_read(pattern, snapshot),
            lambda: PatternProduct(snapshot, pattern, asked.undirected, request.parameters, control), control,
        )  # fmt: skip

    pattern, product, endpoints, of_ends, barred = asked.walks(snapshot, product_of, control)
    changes = resolve_changes(request, snapshot, product, control)
    of_text = pattern_warnings(asked.named, snapshot, product.filters, of_ends)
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
    )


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
