"""What a listener does with changes, and a graph in memory that takes commits."""

import json
import threading
import time

from semipath.graph.overlay import committed, merged
from semipath.graph.source import CommitPoint, Graph, MemorySource


def subject_of(row):
    ends = row.get("relationship", row)
    parts = [row["node"]] if "node" in row else [ends, ends["source"], ends["target"]]
    return tuple((part.get("element_id"), repr(part.get("id")), part.get("type")) for part in parts)


def by_subject(rows):
    return {subject_of(row): row for row in rows}


def apply(rows, change):
    """It also checks that the change fits the rows that the listener has."""
    for row in change["removed"]:
        assert rows.pop(subject_of(row))["value"] == row["value"]
    for row in change["changed"]:
        new = {name: part for name, part in row.items() if name != "was"}
        assert rows[subject_of(row)]["value"] == row["was"] and rows[subject_of(row)] != new
        rows[subject_of(row)] = new
    for row in change["added"]:
        assert rows.setdefault(subject_of(row), row) is row


def values(rows):
    """By the keys of the nodes."""
    return {
        row["node"]["id"] if "node" in row else (row["source"]["id"], row["target"]["id"]): row["value"]
        for row in rows
    }


def written(server, name="far"):
    return dict(
        map(tuple, server.run("MATCH (n) WHERE n[$name] IS NOT NULL RETURN n.id, n[$name]", name=name))
    )


def start(client, **fields):
    response = client.post("/watches", json=fields)
    assert response.status_code == 201, response.text
    return response.json()


def changes(client, watch, after, **more):
    return (
        client.get(f"/watches/{watch['id']}/changes", params={"after": after, **more})
        .raise_for_status()
        .json()
    )


def shown(client, watch):
    return client.get(f"/watches/{watch['id']}").raise_for_status().json()


def events(response):
    """Each server-sent event as (its name, its id, its data)."""
    fields = {}
    for line in response.iter_lines():
        name, _, text = line.partition(": ")
        fields[name] = text
        if not line:
            if "data" in fields:
                yield fields.get("event"), fields.get("id"), json.loads(fields["data"])
            fields = {}


class CommittingGraph(Graph):
    """A Source of its own kind, whose commits are overlays as those from the plugin's log are."""

    def __init__(self, snapshot):
        super().__init__(_CommittingSource(snapshot))

    def commit(self, commit, merge=False):
        snapshot = committed(self._source._whole, commit)
        self._source.replace(merged(snapshot) if merge else snapshot)


class _CommittingSource(MemorySource):
    def __init__(self, snapshot):
        super().__init__(snapshot)
        self._commits, self._changed = 0, threading.Condition()

    def replace(self, snapshot):
        with self._changed:
            self._whole, self._commits = snapshot, self._commits + 1
            self._changed.notify_all()

    def moment(self, control, after=None, seconds=0):
        asked_at = time.monotonic()
        with self._changed:
            self._changed.wait_for(lambda: after is None or self._commits > after.number, seconds)
            return CommitPoint("log", self._commits, asked_at)
