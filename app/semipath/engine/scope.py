"""What a question about walks needs of the graph, and what it names that the graph lacks."""

from collections.abc import Iterable, Iterator, Sequence

import pyarrow as pa

from semipath.engine.request import Selector
from semipath.engine.selectors import selector_needs, suggestion
from semipath.engine.source import Needs, Neighbourhood
from semipath.expressions.syntax import Constant, ListOf, Operation, Property, Term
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
        warnings += _mismatches(condition.root, snapshot)
    return list(dict.fromkeys(warnings))


def _mismatches(condition: Term, snapshot: Snapshot) -> Iterator[str]:
    """Comparisons of a number with a property that holds only text, and the reverse."""
    match condition:
        case Operation("IN", (subject, ListOf(values))):
            for value in values:
                yield from _mismatches(Operation("=", (subject, value)), snapshot)
        case Operation("NOT" | "AND" | "OR", parts):
            for part in parts:
                yield from _mismatches(part, snapshot)
        case Operation(_, (Property(name, owner), Constant(constant))) if not isinstance(constant, bool):
            column = snapshot.edge_column(name) if owner == "edge" else snapshot.node_column(name)
            kinds = {part.type for part in column.parts}
            if isinstance(constant, int | float) and kinds == {pa.string()}:
                yield f"`{name}` holds text, which equals no number: put the value in quotes."
            elif isinstance(constant, str) and kinds and kinds <= {pa.int64(), pa.float64()}:
                yield f"`{name}` holds numbers, which equal no text: write the value without quotes."
