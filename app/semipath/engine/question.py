"""A request, resolved against one snapshot."""

import time
from dataclasses import dataclass

from semipath.algorithms.problem import Endpoints
from semipath.control import Control
from semipath.engine.edge_values import Weights, code_edges
from semipath.engine.request import ProvenanceRequest
from semipath.engine.scope import needs_of, pattern_warnings
from semipath.engine.selectors import listed, select, select_pairs
from semipath.engine.source import Graph
from semipath.engine.what_if import NO_CHANGES, resolve_changes, step_patterns
from semipath.graph.derived import derived
from semipath.graph.product import product_of, product_origin
from semipath.graph.snapshot import Snapshot
from semipath.graph.weighted import Weighted
from semipath.patterns.parser import parse_pattern
from semipath.patterns.syntax import Pattern
from semipath.semirings.base import Semiring
from semipath.semirings.registry import resolve


@dataclass(frozen=True)
class Question:
    """`is_hypothetical` says that a `what_if` changed the weights, so nothing about them is kept."""

    graph: Graph
    request: ProvenanceRequest
    snapshot: Snapshot
    pattern: Pattern
    weights: Weights
    weighted: Weighted
    endpoints: Endpoints
    is_hypothetical: bool
    warnings: tuple[str, ...]
    pull_seconds: float

    @property
    def semiring(self) -> Semiring:
        return self.weighted.coding.semiring

    @property
    def has_total(self) -> bool:
        return self.request.source is not None and self.request.target is not None


def pose(graph: Graph, request: ProvenanceRequest, control: Control) -> Question:
    pattern = parse_pattern(request.pattern, control.limits)
    semiring = resolve(request.semiring, control.limits)
    weights = Weights.of(request.weight, request.default_weight, semiring)
    sources, targets = listed(request.source), listed(request.target)
    if request.pairs:
        sources, targets = map(list, zip(*request.pairs, strict=True))
    needs = needs_of(pattern, sources, targets, weights.names, step_patterns(request.what_if, control.limits))
    started = time.perf_counter()
    snapshot = graph._snapshot(needs, control)
    pull_seconds = time.perf_counter() - started
    endpoints = _endpoints(snapshot, request, control)
    product = product_of(snapshot, pattern, request.undirected, control)
    changes = resolve_changes(request.what_if, snapshot, product.edges, control)

    def weigh() -> Weighted:
        coding = code_edges(snapshot, product.edges, semiring, weights, control, changes)
        return Weighted(product, coding, changes.removed)

    if changes is NO_CHANGES:
        columns = [snapshot.edge_properties.get(name) for name in weights.names]
        origin = product_origin(snapshot, pattern, request.undirected).extended(
            tuple(column for column in columns if column is not None),
            control.limits,
            semiring,
            weights.names,
            repr(weights.default),
        )
        weighted = derived(origin, weigh, control)
    else:
        weighted = weigh()
    warnings = (*snapshot.warnings, *pattern_warnings(pattern, snapshot), *changes.warnings)
    hypothetical = changes is not NO_CHANGES
    return Question(
        graph, request, snapshot, pattern, weights, weighted, endpoints, hypothetical, warnings, pull_seconds
    )


def _endpoints(snapshot: Snapshot, request: ProvenanceRequest, control: Control) -> Endpoints:
    if request.pairs is not None:
        return select_pairs(snapshot, request.pairs, control)
    sides = (request.source, request.target)
    sources, targets = (None if side is None else select(snapshot, side, control) for side in sides)
    return Endpoints(sources, targets)
