"""What a question about walks needs of the graph, and what it names that the graph lacks."""

from collections.abc import Sequence

from semipath.errors import suggestion
from semipath.graph.accents import spellings
from semipath.graph.evaluator.program import Program
from semipath.graph.names import columns_read
from semipath.graph.snapshot import MEMO_TYPE, Snapshot
from semipath.graph.source import Needs, Neighbourhood
from semipath.language.expressions.syntax import Reads
from semipath.language.fields import Selector
from semipath.language.patterns.syntax import Pattern
from semipath.query.selectors import selector_needs

_MOST_WARNINGS = 20


def needs_of(
    pattern: Pattern,
    sources: Sequence[Selector],
    targets: Sequence[Selector],
    filters: Sequence[Pattern | Reads] = (),
    named: Sequence[Selector] = (),
    joined: Sequence[Selector] = (),
) -> Needs:
    """No selectors stand for every node. `filters` read more of `pattern`'s edges and nodes.

    `named` selects nodes that are no ends, and `joined` those that gain a relationship, by which a walk may go far.
    """
    selectors = (*sources, *targets, *named, *joined)
    properties, labels = selector_needs(selectors)
    of_edges = pattern.edge_properties
    properties, labels = properties.union(pattern.node_properties), labels | pattern.labels
    for other in filters:
        of_edges, properties = of_edges | other.edge_properties, properties | other.node_properties
        labels |= other.labels
    neighbourhood = None
    if pattern.longest is not None and (sources or targets):
        around, others = (sources, targets) if sources else (targets, sources)
        neighbourhood = Neighbourhood((*around, *joined), (*others, *named), pattern.longest)
    return Needs(
        pattern.types, of_edges, properties, labels, neighbourhood, overlay=True, selectors=selectors
    )


def parts_read(pattern: Pattern, snapshot: Snapshot) -> tuple[object, ...]:
    """The columns that its filters read."""
    return columns_read(pattern, snapshot) if pattern.conditions else ()


def pattern_warnings(
    pattern: Pattern, snapshot: Snapshot, filters: Sequence[Program], of_ends: Sequence[str] = ()
) -> list[str]:
    catalog, warnings = snapshot.catalog, list(pattern.warnings)
    if MEMO_TYPE in pattern.named_types:
        warnings.append(f"{MEMO_TYPE} is the type of memos, which no pattern walks.")
    for kind, named, known in (
        ("relationship type", pattern.named_types, catalog.types),
        ("property", pattern.edge_properties | pattern.node_properties, catalog.properties),
        ("label", pattern.labels, catalog.labels),
    ):
        for name in () if named <= known else sorted(named - known - {MEMO_TYPE})[:_MOST_WARNINGS]:
            warnings.append(f"The graph has no {kind} {name!r:.100}{suggestion(name, known - {MEMO_TYPE})}.")
    for program in filters:
        warnings += program.warnings
    warnings += of_ends
    return list(dict.fromkeys(warnings)) if warnings else warnings


def detail_warnings(snapshot: Snapshot, names: Sequence[str]) -> list[str]:
    known = snapshot.catalog.properties
    unknown = [name for name in dict.fromkeys(names) if known.isdisjoint(spellings(name))]
    return [
        f"The graph has no property {name!r:.100}{suggestion(name, known)}."
        for name in unknown[:_MOST_WARNINGS]
    ]
