"""`what_if`: changes that hold for one request. They touch neither the snapshot nor anything that is cached."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any
from unicodedata import normalize

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control, paced
from semipath.errors import InvalidRequest
from semipath.graph.evaluator.dates import ColumnDates
from semipath.graph.grouping import distinct
from semipath.graph.names import pattern_warnings, spelled_as_stored
from semipath.graph.overlay import live_kinds, with_relationships
from semipath.graph.rows import NO_ROWS
from semipath.graph.selectors import listed, select
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions import kinds
from semipath.language.expressions.kinds import Failure
from semipath.language.expressions.syntax import Expression, Property, Reads, reads
from semipath.language.expressions.temporal_text import temporal_or_none
from semipath.language.expressions.values import Node, value_of
from semipath.language.fields import NewRelationship, NodeMatch, Relationships, Selector, WhatIf
from semipath.language.patterns.parser import parse_pattern
from semipath.language.patterns.syntax import Pattern, Step
from semipath.limits import Limits
from semipath.product.lazy import PatternProduct, edges_at
from semipath.product.step_table import ALL_OPEN, StepTable, both_ways

_MOST_WARNINGS = 20
_TEMPORAL_KINDS = (
    kinds.DATE,
    kinds.DATETIME,
    kinds.LOCAL_DATETIME,
    kinds.TIME,
    kinds.LOCAL_TIME,
    kinds.DURATION,
)


@dataclass(frozen=True)
class Changes:
    """By the rows of relationships that the pattern can use, ascending. `values` are raw, and later ones win.

    `removed` includes the relationships of `removed_nodes`. `node_values` are by the rows of nodes.
    """

    removed: Indices
    values: tuple[tuple[Indices, Any], ...] = ()
    warnings: tuple[str, ...] = ()
    removed_nodes: Indices = field(default_factory=lambda: NO_ROWS)
    node_values: tuple[tuple[Indices, Any], ...] = ()

    @property
    def is_open(self) -> StepTable:
        return ALL_OPEN.patched(both_ways(self.removed), np.zeros(1, np.bool_))

    def among(self, edges: Indices) -> "Changes":
        """By place in `edges`, which may repeat."""

        def places(rows: Indices) -> Indices:
            return np.flatnonzero(np.isin(edges, rows)).astype(np.int32)

        if self is NO_CHANGES:
            return self
        return Changes(places(self.removed), tuple((places(rows), raw) for rows, raw in self.values))


NO_CHANGES = Changes(NO_ROWS)


def step_patterns(what_if: WhatIf, limits: Limits) -> list[Pattern]:
    entries = [*what_if.remove, *what_if.set]
    return [_one_step(entry.step, limits) for entry in entries if entry.step is not None]


def node_selectors(what_if: WhatIf) -> list[Selector]:
    entries = [*what_if.remove, *what_if.set]
    return [selector for entry in entries for selector in listed(entry.node)]


def resolve_changes(
    what_if: WhatIf,
    parameters: Mapping[str, Any],
    snapshot: Snapshot,
    product: PatternProduct,
    control: Control,
) -> Changes:
    if not (what_if.remove or what_if.set or what_if.add):
        return NO_CHANGES
    warnings: list[str] = []

    def matched(text: str) -> Indices:
        pattern = _one_step(spelled_as_stored(text, snapshot), control.limits)
        own = PatternProduct(snapshot, pattern, False, parameters, control)
        warnings.extend(pattern_warnings(pattern, snapshot))
        warnings.extend(text for program in own.filters for text in program.warnings)
        if len(failing := own.usable(own.failing, control)):
            raise own.failure(failing.item(0), control)
        return own.matched_steps(control) >> 1

    def rows(entry: Relationships) -> Indices:
        control.check()
        if entry.step is not None:
            edges = matched(entry.step)
        else:
            edge = snapshot.topology.edge_ids.find(entry.element_id or "")
            edges = NO_ROWS if edge is None else np.array([edge], np.int32)
        usable = distinct(product.usable(both_ways(edges), control) >> 1, snapshot.topology.edge_count)
        if not len(usable):
            named = entry.step or entry.element_id
            warnings.append(f"what_if: {named!r:.200} is no relationship that the pattern can use.")
        return usable

    remove = [_as_meant(entry, snapshot) for entry in what_if.remove]
    gone = [selector for entry in remove for selector in listed(entry.node)]
    removed_nodes = select(snapshot, gone, control) if gone else NO_ROWS
    removed = [rows(entry) for entry in remove if entry.node is None]
    if len(removed_nodes):
        removed.append(
            np.unique(product.usable(both_ways(edges_at(snapshot, removed_nodes, control)), control) >> 1)
        )
    if what_if.add:
        warnings += _unusable_additions(len(what_if.add), product, control)
    values = tuple((rows(entry), entry.value) for entry in what_if.set if entry.node is None)
    node_values = tuple(
        (select(snapshot, entry.node, control), entry.value)
        for entry in what_if.set
        if entry.node is not None
    )
    every = removed[0] if len(removed) == 1 else np.unique(np.concatenate([NO_ROWS, *removed]))
    return Changes(every, values, tuple(dict.fromkeys(warnings)), removed_nodes, node_values)


def _unusable_additions(count: int, product: PatternProduct, control: Control) -> list[str]:
    first = product.topology.edge_count - count
    added = np.arange(first, first + count, dtype=np.int32)
    unusable = np.setdiff1d(added, product.usable(both_ways(added), control) >> 1)
    return [
        f"what_if: entry {edge - first + 1} of `add` is no relationship that the pattern can use. "
        "Check its type and its properties."
        for edge in unusable[:_MOST_WARNINGS].tolist()
    ]


def _as_meant(entry: Relationships, snapshot: Snapshot) -> Relationships:
    """From Cypher, a node arrives as its element id, as a relationship does."""
    topology, element_id = snapshot.topology, entry.element_id
    if element_id is None or topology.node_ids.find(element_id) is None:
        return entry
    is_edge = topology.edge_ids.find(element_id) is not None
    return entry if is_edge else Relationships(node=NodeMatch(element_id=element_id))


def _one_step(text: str, limits: Limits) -> Pattern:
    pattern = parse_pattern(text, limits)
    if not isinstance(pattern.expression, Step):
        raise InvalidRequest(
            f"what_if: {text!r:.200} is more than one step. Write one, such as METRO[line = 4], in each entry."
        )
    if pattern.uses_prev:
        raise InvalidRequest(
            f"what_if: {text!r:.200} reads `prev`, but picks single relationships. Leave that out."
        )
    return pattern


def added_ends(added: Sequence[NewRelationship]) -> list[Selector]:
    return [end for entry in added for end in (entry.source, entry.target)]


def added_properties(added: Sequence[NewRelationship]) -> Reads:
    """They are pulled too, or a column would hold the new values alone."""
    return reads(*(Expression(Property(name)) for entry in added for name in entry.properties))


def with_added(snapshot: Snapshot, added: Sequence[NewRelationship], control: Control) -> Snapshot:
    """They take the last rows, in order."""
    tails, heads, types, properties = [], [], [], []
    for entry in paced(added):
        tails.append(_one_node(snapshot, entry.source, "source", control))
        heads.append(_one_node(snapshot, entry.target, "target", control))
        types.append(spelled_as_stored(entry.type, snapshot))
        given = {spelled_as_stored(name, snapshot): raw for name, raw in entry.properties.items()}
        properties.append({name: _stored(snapshot, name, raw) for name, raw in given.items()})
    return with_relationships(snapshot, tails, heads, types, properties)


def _one_node(snapshot: Snapshot, selector: Selector, end: str, control: Control) -> int:
    nodes = select(snapshot, selector, control)
    if len(nodes) > 1:
        raise InvalidRequest(
            f"what_if.add: a `{end}` selects {len(nodes):,} nodes, such as {snapshot.node_name(nodes[0])} and "
            f"{snapshot.node_name(nodes[1])}. Select one, and write an entry for each relationship."
        )
    return int(nodes[0])


def _stored(snapshot: Snapshot, name: str, raw: Any) -> Any:
    """JSON has no dates, so text that spells one becomes one where the other relationships hold such."""
    try:
        value = value_of(raw)
        if isinstance(value, dict | Node):
            raise Failure("no property holds a map or a node. Give a number, text, true, false or a list")
    except Failure as failure:
        raise InvalidRequest(f"what_if.add: the property {name!r:.100} is not valid: {failure}.") from None
    if not isinstance(value, str):
        return value
    held = live_kinds(snapshot.edge_column(name), snapshot.topology.deleted_edges)
    readings = (temporal_or_none(kind, value) for kind in _TEMPORAL_KINDS if held >> kind & 1)
    text = normalize("NFC", value) if snapshot.composed else value
    return (
        next(filter(None, readings), None) or ColumnDates.of(snapshot.edge_column(name)).read(value) or text
    )
