"""Follows the plugin's log of commits, which holds their values, instead of pulling again."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from semipath.graph.snapshot import MEMO_TYPE
from semipath.store.database import Reader
from semipath.store.failures import Refusal
from semipath.store.reading.columns import EdgeColumns, NodeColumns
from semipath.store.reading.extract import Extract
from semipath.store.reading.outline import Outline
from semipath.store.reading.shape import Shape, only
from semipath.store.reading.table import Table
from semipath.store.reading.values import column_of

Change = dict[str, Any]

_CALL = """
CALL semipath.internal.changes($epoch, $since) YIELD epoch, position, complete, changes
RETURN epoch, position, complete, changes
"""


@dataclass(frozen=True)
class Position:
    """A place in the log. The epoch is new each time that the database starts."""

    epoch: str
    number: int


@dataclass(frozen=True)
class Followed:
    """The exact state at `position`, reached by `applied` changes."""

    extract: Extract
    position: Position
    applied: int


def log_position(reader: Reader) -> Position | None:
    """Where the log stands, or None if there is no log to trust."""
    return _read_log(reader, None)[0]


def follow(reader: Reader, extract: Extract, shape: Shape, since: Position) -> Followed | None:
    """Redo every commit after `since`; None if the log lacks some.

    `extract` may already show any part of those commits, as a pull that ran beside them does.
    """
    position, changes = _read_log(reader, since)
    if position is None or changes is None:
        return None
    types = {change["type"] for change in changes if change["entity"] != "node"} - {MEMO_TYPE}
    if shape.types is None and not types <= set(extract.type_names):
        return None
    extract, applied = replay(extract, shape, changes)
    if any(_alters_outline(change, extract.outline) for change in changes):
        extract = replace(extract, outline=Outline.read(reader))
    return Followed(extract, position, applied) if extract.has_element_ids() else None


def replay(extract: Extract, shape: Shape, changes: Sequence[Change]) -> tuple[Extract, int]:
    """The extract after `changes`, and how many of them concerned it."""
    nodes = _NetEffect(shape.node_properties, shape.labels)
    edges = _NetEffect(shape.edge_properties, frozenset())
    held_types, applied = set(extract.type_names), 0
    for change in changes:
        if change["entity"] == "node":
            applied += nodes.add(change)
        elif change["type"] in held_types:
            applied += edges.add(change)
    new_nodes = NodeColumns(shape).table(nodes.created_lists(["id"]))
    new_edges = EdgeColumns(shape, extract.type_names).table(
        edges.created_lists(["id", "start", "end", "type"])
    )
    tables = nodes.apply(extract.nodes, new_nodes), edges.apply(extract.edges, new_edges)
    return replace(extract, nodes=tables[0], edges=tables[1]), applied


def _read_log(reader: Reader, since: Position | None) -> tuple[Position | None, list[Change] | None]:
    reader = replace(reader, can_ask_less=True)
    try:
        row = reader.row(_CALL, epoch=since and since.epoch, since=since.number if since else 0)
    except Refusal as refusal:
        is_absent = ".Procedure." in refusal.status or ".Statement." in refusal.status
        if is_absent or refusal.lacks_rights or refusal.lacks_memory:
            return None, None
        raise
    if row["epoch"] is None:
        return None, None
    return Position(row["epoch"], row["position"]), row["changes"] if row["complete"] else None


def _alters_outline(change: Change, outline: Outline) -> bool:
    is_new_name = not change["properties"].keys() <= outline.catalog.properties
    return change["action"] != "update" or bool(change.get("labels")) or is_new_name


@dataclass
class _NetEffect:
    """What a run of changes comes to for each id. A creation replaces whatever had that id before."""

    properties: frozenset[str]
    labels: frozenset[str]
    replaced: set[int] = field(default_factory=set)
    created: dict[int, Change] = field(default_factory=dict)
    updated: dict[int, Change] = field(default_factory=dict)

    def add(self, change: Change) -> bool:
        """False if the change touches nothing that is held."""
        number = change["id"]
        wanted = {"properties": self.properties, "labels": self.labels}
        held = {part: only(change.get(part) or {}, names) for part, names in wanted.items()}
        if change["action"] != "update":
            self.replaced.add(number)
            self.updated.pop(number, None)
            self.created.pop(number, None)
            if change["action"] == "create":
                self.created[number] = change | held
            return True
        if not any(held.values()):
            return False
        earlier = self.created.get(number) or self.updated.setdefault(number, held)
        for part, values in held.items():
            earlier[part].update(values)
        return True

    def created_lists(self, fields: Iterable[str]) -> list[list[Any]]:
        """The new rows, as a pull would return them."""
        rows = list(self.created.values())
        return [
            *([row[name] for row in rows] for name in fields),
            *([row["labels"].get(name, False) for row in rows] for name in sorted(self.labels)),
            *([row["properties"].get(name) for row in rows] for name in sorted(self.properties)),
        ]

    def apply(self, table: Table, new_rows: Table) -> Table:
        table = table.replacing(np.fromiter(self.replaced, np.int64), new_rows)
        for name, values in self._updates("properties").items():
            table = table.with_property(name, np.fromiter(values, np.int64), column_of([*values.values()]))
        for name, values in self._updates("labels").items():
            table = table.with_label(name, np.fromiter(values, np.int64), np.array([*values.values()]))
        return table

    def _updates(self, part: str) -> dict[str, dict[int, Any]]:
        by_name: dict[str, dict[int, Any]] = defaultdict(dict)
        for number, change in self.updated.items():
            for name, value in change[part].items():
                by_name[name][number] = value
        return by_name
