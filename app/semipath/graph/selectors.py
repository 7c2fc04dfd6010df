"""Selectors to nodes."""

import json
from collections.abc import Iterable, Sequence
from itertools import product

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control
from semipath.errors import InvalidRequest, NodeNotFound, suggestion
from semipath.graph.names import spellings
from semipath.graph.node_indexes import Key, KeyIndex, key_index, nodes_where
from semipath.graph.rows import ABSENT, among
from semipath.graph.snapshot import LabelKey, Snapshot
from semipath.language.fields import NodeMatch, Selector

_MOST_NAMES_COMPARED = 20_000
_NO_NAMES: frozenset[str] = frozenset()


def listed(selectors: Selector | list[Selector] | None) -> list[Selector]:
    return [] if selectors is None else selectors if isinstance(selectors, list) else [selectors]


def selector_needs(selectors: Iterable[Selector]) -> tuple[frozenset[str], frozenset[str]]:
    """The node properties and the labels that they test."""
    matches = [selector for selector in selectors if type(selector) is NodeMatch]
    if not matches:
        return _NO_NAMES, _NO_NAMES
    labels = frozenset(match.label for match in matches if match.label is not None)
    return frozenset(name for match in matches for name in match.where), labels


def select(snapshot: Snapshot, selectors: Selector | list[Selector], control: Control) -> Indices:
    """The nodes that any of them matches, ascending. One that matches none is an error."""
    selectors = selectors if isinstance(selectors, list) else [selectors]
    if len(selectors) == 1:
        if isinstance(only := selectors[0], NodeMatch):
            return _matching(snapshot, only, control)
        found = key_index(snapshot).nodes_with(only)
        return np.array(found, np.int32) if found else _keyed(snapshot, only)
    nodes, groups = _select_each(snapshot, selectors, control)
    if groups:
        nodes = np.concatenate([nodes, *groups.values()])
    return np.unique(nodes) if len(nodes) > 1 else nodes


def select_pairs(
    snapshot: Snapshot, pairs: Sequence[tuple[Selector, Selector]], control: Control
) -> tuple[Indices, Indices]:
    """Sources and targets, in the order given. Selectors that match several nodes make a pair of each with each."""
    nodes, groups = _select_each(snapshot, [selector for pair in pairs for selector in pair], control)
    if groups:
        sides = [groups.get(place, nodes[place : place + 1]) for place in range(len(nodes))]
        grids = list(zip(sides[::2], sides[1::2], strict=True))
        count = sum(len(sources) * len(targets) for sources, targets in grids)
        control.limits.check("rows", count, "The number of pairs selected", "Narrow the selectors")
        nodes = np.array([pair for grid in grids for pair in product(*grid)], np.int32).ravel()
    return nodes[::2].copy(), nodes[1::2].copy()


def _select_each(
    snapshot: Snapshot, selectors: Sequence[Selector], control: Control
) -> tuple[Indices, dict[int, Indices]]:
    """Each selector's first node, and by place all nodes of those that match several."""
    keys = [selector for selector in selectors if type(selector) is not NodeMatch]
    groups: dict[int, Indices] = {}
    nodes = np.zeros(len(selectors), np.int32)
    key_places: Sequence[int] = range(len(keys))
    if len(keys) < len(selectors):
        key_places = [place for place, selector in enumerate(selectors) if type(selector) is not NodeMatch]
        for place, selector in enumerate(selectors):
            if isinstance(selector, NodeMatch):
                matched = _matching(snapshot, selector, control)
                nodes[place] = matched[0]
                if len(matched) > 1:
                    groups[place] = matched
    if keys:
        first, several = key_index(snapshot).look_up(keys)  # type: ignore[arg-type]
        for place in np.flatnonzero(first == ABSENT).tolist():
            found = _keyed(snapshot, keys[place]).tolist()  # type: ignore[arg-type]
            first[place] = found[0]
            several |= {place: found} if len(found) > 1 else {}
        nodes[slice(None) if len(keys) == len(selectors) else key_places] = first
        groups.update({key_places[place]: np.array(found, np.int32) for place, found in several.items()})
    return nodes, groups


def _keyed(snapshot: Snapshot, key: Key) -> Indices:
    nodes = _with_value(snapshot, snapshot.key, key)
    if not len(nodes) and not len(nodes := _by_label_key(snapshot, key)):
        others = ", ".join(f"{label}.{name}" for label, name in snapshot.label_keys)
        raise NodeNotFound(
            f"No node has {snapshot.key} = {key!r:.200}{others and f', nor that as its {others:.500}'}. "
            'Check the key, or select by another property, as in {"where": {"name": "Nation"}}.'
        )
    return nodes


def _by_label_key(snapshot: Snapshot, key: Key) -> Indices:
    found: dict[LabelKey, list[int]] = {}
    for spelling in spellings(key):
        for name in dict.fromkeys(own.name for own in snapshot.label_keys):
            for node in KeyIndex(snapshot.node_column(name), snapshot.topology.deleted_nodes).nodes_with(
                spelling
            ):
                if (own := snapshot.label_key_of(node)) and own.name == name:
                    found.setdefault(own, []).append(node)
        if found:
            break
    if len(labels := sorted({own.label for own in found})) > 1:
        first = min(found)
        value = snapshot.key_of(found[first][0])
        selector = json.dumps({"label": first.label, "where": {first.name: value}}, ensure_ascii=False)
        raise InvalidRequest(
            f"The key {key!r:.200} fits nodes of several labels: {', '.join(labels):.500}. "
            f"Say which you mean, as in {selector:.500}."
        )
    return np.array(sorted(node for nodes in found.values() for node in nodes), np.int32)


def uses_label_keys(snapshot: Snapshot, selectors: Iterable[Selector]) -> bool:
    keys = (selector for selector in selectors if not isinstance(selector, NodeMatch))
    return bool(snapshot.label_keys) and not all(
        len(_with_value(snapshot, snapshot.key, key)) for key in keys
    )


def _with_value(snapshot: Snapshot, name: str, value: bool | Key) -> Indices:
    """Text that no node has is tried with its accents stored the other way."""
    for spelling in spellings(value):
        if name == snapshot.key and not isinstance(spelling, bool):
            nodes = np.array(key_index(snapshot).nodes_with(spelling), np.int32)
        else:
            nodes = np.array(nodes_where(snapshot, name, spelling), np.int32)
        if len(nodes):
            break
    return nodes


def _matching(snapshot: Snapshot, match: NodeMatch, control: Control) -> Indices:
    control.check()
    if match.element_id is not None:
        node = snapshot.topology.node_ids.find(match.element_id)
        if node is None:
            raise NodeNotFound(f"No node has the element id {match.element_id!r:.200}. Look it up again.")
        return np.array([node], np.int32)
    nodes = None
    for name, value in match.where.items():
        found = _with_value(snapshot, _as_stored(name, snapshot.catalog.properties), value)
        nodes = found if nodes is None else nodes[among(nodes, found)]
    nodes = snapshot.topology.nodes() if nodes is None else nodes
    if match.label is not None:
        nodes = nodes[snapshot.has_label(_as_stored(match.label, snapshot.catalog.labels))[nodes]]
    if not len(nodes):
        written = json.dumps(match.model_dump(exclude_defaults=True), ensure_ascii=False)
        raise NodeNotFound(f"No node matches {written:.300}. {_hint(snapshot, match)}.")
    return nodes


def _as_stored(name: str, known: frozenset[str]) -> str:
    return next((spelling for spelling in spellings(name) if spelling in known), name)


def _hint(snapshot: Snapshot, match: NodeMatch) -> str:
    catalog = snapshot.catalog
    if match.label is not None and match.label not in catalog.labels:
        return f"The graph has no such label{suggestion(match.label, catalog.labels)}"
    for name, value in match.where.items():
        if name not in catalog.properties:
            return f"The graph has no property {name!r:.100}{suggestion(name, catalog.properties)}"
        column = snapshot.node_column(name)
        if isinstance(value, str) and not snapshot.is_part and len(column) <= _MOST_NAMES_COMPARED:
            texts = {text for text in column.to_list() if isinstance(text, str)}
            if texts and value not in texts:
                return f"No node has that {name}{suggestion(value, texts)}"
    return "Check the values, and that text is in quotes and numbers are not"
