"""Changes that hold for one request. They touch neither the snapshot nor anything that is cached."""

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control
from semipath.errors import InvalidRequest
from semipath.graph.grouping import distinct
from semipath.graph.names import spelled_as_stored
from semipath.graph.rows import NO_ROWS
from semipath.graph.snapshot import Snapshot
from semipath.language.fields import NodeMatch, Relationships, Selector, WhatIf
from semipath.language.patterns.parser import parse_pattern
from semipath.language.patterns.syntax import Pattern, Step
from semipath.limits import Limits
from semipath.product.changes import NO_CHANGES, Changes
from semipath.product.incidence import edges_at
from semipath.product.lazy import PatternProduct
from semipath.product.step_table import both_ways
from semipath.query.request import PathRequest
from semipath.query.scope import pattern_warnings
from semipath.query.selectors import listed, select

_MOST_WARNINGS = 20


def step_patterns(what_if: WhatIf | None, limits: Limits) -> list[Pattern]:
    entries = [*what_if.remove, *what_if.set] if what_if else []
    return [_one_step(entry.step, limits) for entry in entries if entry.step is not None]


def node_selectors(what_if: WhatIf | None) -> list[Selector]:
    entries = [*what_if.remove, *what_if.set] if what_if else []
    return [selector for entry in entries for selector in listed(entry.node)]


def resolve_changes(
    request: PathRequest, snapshot: Snapshot, product: PatternProduct, control: Control
) -> Changes:
    what_if = request.what_if
    if what_if is None or not (what_if.remove or what_if.set or what_if.add):
        return NO_CHANGES
    warnings: list[str] = []

    def matched(text: str) -> Indices:
        pattern = _one_step(spelled_as_stored(text, snapshot), control.limits)
        own = PatternProduct(snapshot, pattern, False, request.parameters, control)
        warnings.extend(pattern_warnings(pattern, snapshot, own.filters))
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
