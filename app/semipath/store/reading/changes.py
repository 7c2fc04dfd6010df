"""Follows the plugin's log of commits, which holds their values, instead of pulling again."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import neo4j
import numpy as np

from semipath.graph.overlay import Commit, LooseEndError, committed, merged
from semipath.graph.rows import ABSENT
from semipath.graph.snapshot import Snapshot
from semipath.store.database import Reader
from semipath.store.failures import Refusal
from semipath.store.reading.extract import Extract
from semipath.store.reading.outline import LABELS, TYPES, Change, Outline
from semipath.store.reading.shape import Shape, only
from semipath.store.reading.values import column_of

# The log cannot say whether a type or a label has lost its last element.
_CALL = f"""
CALL semipath.internal.changes($epoch, $since) YIELD epoch, position, complete, changes
RETURN epoch, position, complete, changes,
  CASE WHEN any(change IN changes WHERE
    change.action = 'delete' OR any(label IN keys(change.labels) WHERE NOT change.labels[label]))
  THEN [{TYPES}, {LABELS}] END AS names_in_use
"""
_NODES = "MATCH (n) WHERE id(n) IN $ids RETURN id(n), [name IN $names | n[name]], labels(n)"


@dataclass(frozen=True)
class Position:
    """A place in the log. The epoch is new each time that the database starts."""

    epoch: str
    number: int


@dataclass(frozen=True)
class Followed:
    """The exact state at `position`, reached by `applied` changes."""

    snapshot: Snapshot
    outline: Outline
    position: Position
    applied: int


def log_position(reader: Reader) -> Position | None:
    """Where the log stands, or None if there is no log to trust."""
    row = _read_log(reader, None)
    return None if row is None else Position(row["epoch"], row["position"])


def follow(
    reader: Reader, snapshot: Snapshot, outline: Outline, shape: Shape, since: Position
) -> Followed | None:
    """Redo every commit after `since`, as an overlay; None if the log lacks some.

    `snapshot` may already show any part of those commits, as a pull that ran beside them does.
    It stays the very same if they do not concern it.
    """
    row = _read_log(reader, since)
    # Beside a commit that is too large to list, the log has summaries, which name what it touched.
    if row is None or not (row["complete"] or row["changes"]):
        return None
    changes = [change for change in row["changes"] if "summary" not in change]
    if any(_concerns(change, shape) for change in row["changes"] if "summary" in change):
        return None
    position, later = (
        Position(row["epoch"], row["position"]),
        outline.after(row["changes"], row["names_in_use"]),
    )
    if (later.node_prefix, later.edge_prefix) != (outline.node_prefix, outline.edge_prefix):
        # Once in a database's life: its first node or relationship shows the form of element ids.
        snapshot = Extract.of(merged(snapshot), later).snapshot(snapshot.key)
    commit, applied = _net_commit(changes, shape)
    if not shape.every_node and (ends := _ends_not_held(commit, snapshot)):
        if (created := _as_created(reader, ends, shape, position)) is None:
            return None
        commit, applied = _net_commit(changes + created, shape)
    catalog = replace(later.catalog, properties=later.catalog.properties | snapshot.catalog.properties)
    try:
        snapshot = committed(snapshot, commit, column_of) if applied else snapshot
    except LooseEndError:
        return None
    snapshot = snapshot if snapshot.catalog == catalog else replace(snapshot, catalog=catalog)
    return Followed(snapshot, later, position, applied)


def _concerns(summary: Change, shape: Shape) -> bool:
    """Whether a large commit's changes of one kind may touch a snapshot of `shape`."""
    names, action = summary["properties"].keys(), summary["action"]
    if summary["entity"] != "node":
        is_held = shape.types is None or summary["type"] in shape.types
        return is_held and (action != "update" or not shape.edge_properties.isdisjoint(names))
    if action == "update":
        return not (shape.node_properties.isdisjoint(names) and shape.labels.isdisjoint(summary["labels"]))
    return action == "delete" or shape.every_node


def _ends_not_held(commit: Commit, snapshot: Snapshot) -> list[int]:
    ends = {end for edge in commit.created_edges.values() for end in edge[:2]}.difference(
        commit.created_nodes
    )
    numbers = np.fromiter(ends, np.int64, len(ends))
    return list(numbers[snapshot.topology.node_ids.rows_of(numbers) == ABSENT].tolist())


def _as_created(reader: Reader, nodes: list[int], shape: Shape, position: Position) -> list[Change] | None:
    """Changes that would create these nodes as they were at `position`. None if they may have changed since."""
    names, labels = sorted(shape.node_properties), sorted(shape.labels)
    rows = reader.rows(_NODES, ids=nodes, names=names)
    since = _read_log(reader, position)
    if since is None or not since["complete"]:
        return None
    later = _NetEffect(shape.node_properties, shape.labels)
    if any(
        change["entity"] == "node" and change["id"] in nodes and later.add(change)
        for change in since["changes"]
    ):
        return None
    return [
        {
            "entity": "node", "action": "create", "id": number, "properties": dict(zip(names, values, strict=True)),
            "labels": {label: label in own for label in labels},
        }
        for number, values, own in rows
    ]  # fmt: skip


def _read_log(reader: Reader, since: Position | None) -> neo4j.Record | None:
    # The log itself waits for the commits under way, so it needs no bookmark.
    reader = replace(reader, after=None, waits_for_memory=False)
    try:
        row = reader.row(_CALL, epoch=since and since.epoch, since=since.number if since else 0)
    except Refusal as refusal:
        is_absent = ".Procedure." in refusal.status or ".Statement." in refusal.status
        if is_absent or refusal.lacks_rights or refusal.lacks_memory:
            return None
        raise
    return None if row["epoch"] is None else row


def _net_commit(changes: Sequence[Change], shape: Shape) -> tuple[Commit, int]:
    """What `changes` come to for a snapshot of `shape`, and how many of them concern it."""
    nodes = _NetEffect(shape.node_properties, shape.labels)
    edges = _NetEffect(shape.edge_properties, frozenset())
    applied = 0
    for change in changes:
        if change["entity"] == "node":
            applied += nodes.add(change)
        elif shape.types is None or change["type"] in shape.types:
            applied += edges.add(change)
    commit = Commit(
        deleted_nodes=nodes.deleted,
        deleted_edges=edges.deleted,
        created_nodes=nodes.created,
        created_edges={
            number: (new["start"], new["end"], new["type"]) for number, new in edges.created.items()
        },
        node_properties=nodes.by_name("properties"),
        edge_properties=edges.by_name("properties"),
        labels=nodes.by_name("labels"),
    )
    return commit, applied


@dataclass
class _NetEffect:
    """What a run of changes comes to for each id. A creation replaces whatever had that id before."""

    properties: frozenset[str]
    labels: frozenset[str]
    deleted: set[int] = field(default_factory=set)
    created: dict[int, Change] = field(default_factory=dict)
    written: dict[int, dict[str, dict[str, Any]]] = field(default_factory=dict)

    def add(self, change: Change) -> bool:
        """False if the change touches nothing that is held."""
        number, action = change["id"], change["action"]
        if action != "update":
            self.written.pop(number, None)
        if action == "delete":
            self.created.pop(number, None)
            self.deleted.add(number)
        elif action == "create":
            self.created[number] = change
        wanted = {"properties": self.properties, "labels": self.labels}
        held = {part: only(change.get(part) or {}, names) for part, names in wanted.items()}
        if not any(held.values()):
            return bool(action != "update")
        for part, values in self.written.setdefault(number, held).items():
            values.update(held[part])
        return True

    def by_name(self, part: str) -> dict[str, dict[int, Any]]:
        by_name: dict[str, dict[int, Any]] = defaultdict(dict)
        for number, written in self.written.items():
            for name, value in written[part].items():
                by_name[name][number] = value
        return by_name
