"""Small graphs in plain Cypher, and two independent ways to see what a database holds."""

import threading
import time
from contextlib import contextmanager

import semipath
from semipath.control import Control
from semipath.graph.source import Needs, source_of
from semipath.store.clock import Probe
from semipath.store.database import Reader
from semipath.store.reading.merging import without_overlay


def needs(types=None, edge_properties=(), node_properties=(), labels=(), every_node=True):
    types = None if types is None else frozenset(types)
    return Needs(types, frozenset(edge_properties), frozenset(node_properties), frozenset(labels), every_node)


ROADS = needs(["ROAD"], ["time"])
ODD_NAMES = [
    "a b",
    "a`b",
    "x`]->() DETACH DELETE a //",
    "a\\u0060b",
    "back\\",
    "$p {q}",
    "line\nbreak",
    "Ünï🚇",
]


def snapshot_of(graph, wanted=ROADS, **control):
    return without_overlay(overlay_of(graph, wanted, **control))


def overlay_of(graph, wanted=ROADS, **control):
    return source_of(graph).snapshot(wanted, Control(**control))


def make_chain(server, length, time=1):
    """Stops "0" to "`length`", joined in order by ROAD. Each road's `place` is its tail's number."""
    server.run(
        """
        UNWIND range(0, $length) AS i CREATE (n:Stop {id: toString(i)})
        WITH collect(n) AS stops UNWIND range(0, $length - 1) AS i
        WITH stops[i] AS a, stops[i + 1] AS b, i CREATE (a)-[:ROAD {time: $time, place: i}]->(b)
        """,
        length=length,
        time=time,
    )


def set_time(server, place, time):
    server.run("MATCH ()-[r:ROAD {place: $place}]->() SET r.time = $time", place=place, time=time)


def ask(graph, source="0", target="3", **fields):
    fields = {"pattern": "ROAD*", "weight": "time", **fields}
    return semipath.provenance(graph, source=source, target=target, **fields)


def warnings_of(answer):
    """Those that must not depend on how the graph was read."""
    return [text for text in answer.warnings if "had to scan" not in text]


def pulls(graph):
    """How often the whole was read, and how often a part."""
    return source_of(graph).counters()["pulls"], source_of(graph).counters()["neighbourhood_pulls"]


def contents(snapshot, wanted):
    """What a snapshot holds of `wanted`, by element id. Values are their `repr`, so that NaN equals NaN."""
    topology = snapshot.topology
    names = sorted(wanted.node_properties | {snapshot.key})
    nodes = {
        topology.node_ids[node]: (
            {label for label in wanted.labels if snapshot.has_label(label)[node]},
            [repr(snapshot.node_column(name).value(node)) for name in names],
        )
        for node in range(topology.node_count)
    }
    edges = {
        topology.edge_ids[edge]: (
            topology.node_ids[topology.tail[edge]],
            topology.type_names[code],
            topology.node_ids[topology.head[edge]],
            [repr(snapshot.edge_column(name).value(edge)) for name in sorted(wanted.edge_properties)],
        )
        for edge, code in enumerate(topology.edge_type)
        if wanted.types is None or topology.type_names[code] in wanted.types
    }
    return nodes, edges


def stored(server, wanted):
    """The same, from whole records."""
    names = sorted(wanted.node_properties | {"id"})
    nodes = {
        node.element_id: (set(node.labels & wanted.labels), [repr(node.get(name)) for name in names])
        for (node,) in server.run("MATCH (n) RETURN n")
    }
    edges = {
        edge.element_id: (
            edge.start_node.element_id,
            edge.type,
            edge.end_node.element_id,
            [repr(edge.get(name)) for name in sorted(wanted.edge_properties)],
        )
        for (edge,) in server.run("MATCH ()-[r]->() RETURN r")
        if edge.type != "PROVENANCE" and (wanted.types is None or edge.type in wanted.types)
    }
    return nodes, edges


def everything(server):
    """Every node and relationship with all that it has, memos too."""
    nodes = server.run("MATCH (n) RETURN elementId(n), labels(n), properties(n)")
    edges = server.run(
        "MATCH (a)-[r]->(b) RETURN elementId(r), elementId(a), type(r), elementId(b), properties(r)"
    )
    return {row[0]: row[1:] for row in map(tuple, nodes + edges)}


def memos_in(server):
    """Each memo's properties, with the keys of its ends as `ends`."""
    query = "MATCH (s)-[m:PROVENANCE {semipath_format: 1}]->(t) RETURN m {.*, ends: [s.id, t.id]}"
    return [row[0] for row in server.run(query)]


def flushed(graph):
    assert source_of(graph).memos.flush(120)
    return graph


def eventually(condition, seconds=60):
    end = time.monotonic() + seconds
    while not condition():
        assert time.monotonic() < end, "it did not come true in time"
        time.sleep(0.02)


@contextmanager
def writing_without_pause(server, write):
    """Calls `write(session, turn)` over and over on a thread, and yields the list of its results."""
    results, failures, stop = [], [], threading.Event()

    def run():
        try:
            with server.driver.session() as session:
                while not stop.is_set():
                    results.append(write(session, len(results)))
        except Exception as error:
            failures.append(error)

    thread = threading.Thread(target=run)
    thread.start()
    try:
        eventually(lambda: results or failures)
        yield results
    finally:
        stop.set()
        thread.join()
    assert not failures


@contextmanager
def locking(server, key):
    """A user's transaction that holds the write lock of one node."""
    with server.driver.session() as session:
        transaction = session.begin_transaction()
        transaction.run("MATCH (n {id: $key}) SET n.busy = true", key=key).consume()
        yield transaction
        transaction.close()


def watch_queries(monkeypatch):
    """A list that gains the text of each read of the store, and "probe" for each question of its clock."""
    seen, read, probe = [], Reader.read_here, Probe.bookmark
    monkeypatch.setattr(
        Reader, "read_here", lambda self, text, rest: seen.append(text) or read(self, text, rest)
    )
    monkeypatch.setattr(Probe, "bookmark", lambda self: seen.append("probe") or probe(self))
    return seen


def waits_for_a_lock(server):
    query = "SHOW TRANSACTIONS YIELD status, metaData WHERE metaData.app = 'semipath' RETURN status"
    return any(status.startswith("Blocked") for (status,) in server.run(query))
