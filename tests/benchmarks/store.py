"""Loading into Neo4j, pulling from it, and following one change."""

import tempfile
from contextlib import contextmanager
from functools import partial
from statistics import median

import neo4j

import semipath
from semipath.control import Control
from semipath.formats.reader import read_snapshot
from semipath.graph.source import source_of
from semipath.store.database import Reader
from semipath.store.loading.loader import BATCH_ROWS, load_snapshot
from semipath.store.managed.options import ServerOptions
from semipath.store.managed.server import ManagedServer
from semipath.store.reading.pull import pull, pull_columns
from semipath.store.reading.shape import Shape
from tests.benchmarks.measuring import Comparison, compare, seconds
from tests.support.neo4j_fixtures import distinct_free_ports

_TURNS = 5
_CREATE_NODES = "UNWIND $rows AS key CREATE (:Node {id: key})"
_CREATE_EDGES = """
UNWIND $rows AS row MATCH (a:Node {id: row.source}), (b:Node {id: row.target})
CREATE (a)-[:EDGE {weight: row.weight}]->(b)
"""
_CREATE_TIMED = """
UNWIND range($first, $last) AS i CREATE (a) WITH a, i UNWIND range(0, 99) AS j
WITH a, 1600000000 + 7919 * i + 61 * j AS second
CREATE (a)-[:TIMED {
    second: second,
    at: datetime({epochSeconds: second}),
    local: datetime({epochSeconds: second, timezone: 'Europe/Paris'})
}]->(a)
"""
_TOTALS = "MATCH (a)-[r]->(b) RETURN count(r), sum(r.weight), sum(toInteger(a.id) * 3 + toInteger(b.id))"
_MAKE_DEARER = "MATCH ()-[r]->() WHERE elementId(r) = $road SET r.weight = r.weight + 1"


def rows(data, name="New York", file="roads/new-york.gr.gz"):
    """Each load gets a new server, so that neither meets code that the other has warmed."""
    path = data / file
    roads = read_snapshot(path)
    with _new_server() as (_, run):
        peer = seconds(partial(_load_plainly, run, roads.keys.to_list(), _edge_rows(roads)))
        expected = run(_TOTALS)
    with _new_server() as (connect, run):
        with connect() as graph:
            ours = seconds(lambda: load_snapshot(graph, read_snapshot(path)))
        assert run(_TOTALS) == expected
        yield Comparison(f"{name}, `load` with reading and checks", ours, "plain batched UNWIND", peer, 1)
        cold, pulling, changed = map(median, zip(*_turns(connect, run, roads.keys.to_list()), strict=True))
    yield Comparison(f"{name}, a cold pull", pulling)
    yield Comparison(f"{name}, the first pair after one changed weight", changed, "a cold pair", cold, 10)
    with _new_server() as (connect, run), connect() as graph:
        yield from datetime_rows(graph, run)


def datetime_rows(graph, run, hundreds=3000):
    """One more column for relationships that are already pulled, so that their ends hide none of its cost."""
    for first in range(0, hundreds, 500):
        run(_CREATE_TIMED, first=first, last=first + 499)
    reader = Reader(source_of(graph).database, Control(), None)
    bare = pull(reader, Shape(None, frozenset(), frozenset(), frozenset()))

    def column(name):
        wanted = Shape(None, frozenset([name]), frozenset(), frozenset())
        return pull_columns(reader, bare, wanted).edges.properties[name]

    for name, what in (("at", "in UTC"), ("local", "in a named zone")):
        assert column(name).in_seconds().equals(column("second"))
        work = f"Pulling {100 * hundreds:,} datetimes {what}"
        yield compare(work, partial(column, name), "as many integers", partial(column, "second"), 0.5)


@contextmanager
def _new_server():
    with tempfile.TemporaryDirectory() as home:
        server = ManagedServer(home)
        running = server.start(ServerOptions(*distinct_free_ports(2), heap="3g", page_cache="1g"))
        try:
            with neo4j.GraphDatabase.driver(running.uri, auth=running.auth) as driver:
                yield (
                    partial(semipath.connect, running.uri, running.auth),
                    lambda query, **parameters: driver.execute_query(query, parameters).records,
                )
        finally:
            server.stop()


def _edge_rows(roads):
    keys, topology = roads.keys, roads.topology
    columns = keys.take(topology.tail), keys.take(topology.head), roads.edge_column("weight")
    return [
        {"source": source, "target": target, "weight": weight}
        for source, target, weight in zip(*(column.to_list() for column in columns), strict=True)
    ]


def _load_plainly(run, keys, edges):
    run("CREATE CONSTRAINT FOR (n:Node) REQUIRE n.id IS UNIQUE")
    for query, items in ((_CREATE_NODES, keys), (_CREATE_EDGES, edges)):
        for first in range(0, len(items), BATCH_ROWS):
            run(query, rows=items[first : first + BATCH_ROWS])


def _turns(connect, run, keys):
    """The seconds of a cold answer, of its pull, and of the answer after a change on its best walk."""
    ask = partial(semipath.provenance, source=keys[0], target=keys[-1], weight="weight")
    with connect() as graph:
        answer = ask(graph, paths=True)
    value, road = answer.value, answer.results[0]["paths"][0]["relationships"][0]["element_id"]
    for _ in range(_TURNS):
        with connect() as graph:
            source_of(graph).memos.clear()
            first, cold = _timed(ask, graph)
            assert source_of(graph).memos.flush()
            run(_MAKE_DEARER, road=road)
            second, changed = _timed(ask, graph)
        # Each turn's cold answer checks the changed one of the turn before.
        assert (first.value, second.memo) == (value, "queued")
        value = second.value
        yield cold, first.timings_ms["pull"] / 1000, changed


def _timed(ask, graph):
    answers = []
    spent = seconds(lambda: answers.append(ask(graph)))
    return answers[0], spent
