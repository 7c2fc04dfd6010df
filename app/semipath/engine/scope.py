"""What a question about walks needs of the graph, and what it names that the graph lacks."""

from collections.abc import Iterable, Sequence

from semipath.control import default_limits
from semipath.engine.request import Selector
from semipath.engine.selectors import selector_needs, suggestion
from semipath.engine.source import Needs, Neighbourhood
from semipath.graph.evaluator.program import Program
from semipath.graph.snapshot import MEMO_TYPE, Snapshot
from semipath.patterns.syntax import Pattern

_MOST_WARNINGS = 20


def needs_of(
    pattern: Pattern,
    sources: Sequence[Selector],
    targets: Sequence[Selector],
    edge_properties: Iterable[str] = (),
    filters: Sequence[Pattern] = (),
) -> Needs:
    """No selectors stand for every node. `filters` are patterns that only pick among `pattern`'s edges."""
    properties, labels = selector_needs([*sources, *targets])
    patterns = [pattern, *filters]
    neighbourhood = None
    if pattern.longest is not None and (sources or targets):
        around, others = (sources, targets) if sources else (targets, sources)
        neighbourhood = Neighbourhood(tuple(around), tuple(others), pattern.longest)
    return Needs(
        pattern.types,
        frozenset(edge_properties).union(*(each.edge_properties for each in patterns)),
        properties.union(*(each.node_properties for each in patterns)),
        labels.union(*(each.labels for each in patterns)),
        neighbourhood,
    )


def pattern_warnings(pattern: Pattern, snapshot: Snapshot) -> list[str]:
    catalog, warnings = snapshot.catalog, list(pattern.warnings)
    if MEMO_TYPE in pattern.named_types:
        warnings.append(f"{MEMO_TYPE} is the type of memos, which no pattern walks.")
    for kind, named, known in (
        ("relationship type", pattern.named_types - {MEMO_TYPE}, catalog.types),
        ("property", pattern.edge_properties | pattern.node_properties, catalog.properties),
        ("label", pattern.labels, catalog.labels),
    ):
        for name in sorted(named - known)[:_MOST_WARNINGS]:
            warnings.append(f"The graph has no {kind} {name!r:.100}{suggestion(name, known - {MEMO_TYPE})}.")
    for condition in pattern.conditions:
        warnings += Program(condition, snapshot, {}, default_limits()).warnings
    return list(dict.fromkeys(warnings))
