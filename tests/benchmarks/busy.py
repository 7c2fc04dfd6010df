"""Payments on a server without the plugin, to which another client commits five times a second.

    python -m tests.benchmarks busy                              the rows against Cypher and GDS
    python -m tests.benchmarks.busy sizes 1000000 10000000       a local question as the graph grows
    python -m tests.benchmarks.busy clients --seconds 600        32 clients at once

SEMIPATH_BENCHMARK_HOME names a folder in which the databases are kept, and left running, for the next run.
"""

import argparse
import http.client
import json
import os
import random
import subprocess
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from itertools import count
from pathlib import Path
from statistics import median
from urllib.parse import urlsplit

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.csv

from semipath.store.managed.options import ServerOptions
from semipath.store.managed.server import ManagedServer
from tests.benchmarks.measuring import Comparison, compare_each, seconds
from tests.benchmarks.payments import payments
from tests.support.neo4j_fixtures import PASSWORD, Server, distinct_free_ports
from tests.support.service_fixtures import ServiceProcess, wait_for

_MILLION, _ISLAND = 1_000_000, 50
_WARMING, _TIMED = 60, 101
_ENDS = "MATCH (s:Node {id: $s}), (t:Node {id: $t}) "
_HOPS = (
    _ENDS + "MATCH p = shortestPath((s)-[steps:TRANSFER*]->(t)) "
    "WHERE all(step IN steps WHERE step.amount > $least) RETURN length(p)"
)
_NEAR = "MATCH (s:Node {id: $s})%s{1,2}(t) WHERE t <> s RETURN %s"
_EITHER_WAY = "-[r:TRANSFER|KNOWS|OWNS WHERE r.amount > $least]-"
_ONWARDS = "-[r:TRANSFER WHERE r.amount > $least]->"
_PROJECT = "CALL gds.graph.project('g', 'Node', 'TRANSFER', {relationshipProperties: 'amount'})"
_DIJKSTRA = (
    _ENDS + "CALL gds.shortestPath.dijkstra.stream('g', {sourceNode: s, targetNode: t, "
    "relationshipWeightProperty: 'amount'}) YIELD totalCost RETURN totalCost"
)
# No question's filter lets the new payment pass, so that an old answer is still right. The island counts the commits.
_COMMIT = (
    _ENDS + "CREATE (s)-[:TRANSFER {amount: 1, at: -1}]->(t) "
    "WITH 1 AS done MATCH (:Node {id: -1})-[r:TRANSFER]->() SET r.amount = r.amount + 1 RETURN r.amount"
)
_MAKE_ISLAND = """
UNWIND range(1, $length + 1) AS n CREATE (node:Node {id: -n}) WITH collect(node) AS nodes
UNWIND range(1, $length) AS n WITH nodes[n - 1] AS a, nodes[n] AS b CREATE (a)-[:TRANSFER {amount: 1}]->(b)"""


def rows(data):
    with _busy_server(_MILLION) as busy:
        with _asking(busy) as asker:
            yield asker.hops(
                "A busy server without the plugin: a pair's hops under `TRANSFER[amount > c]+`", 0.15
            )
            yield asker.near("The nodes within two steps, of any type and direction, above an amount", 0.4)
            yield asker.near("The same", None, as_list=True)
            yield asker.near("The same by `TRANSFER` alone, and only onwards", None, is_narrow=True)
            yield asker.island()
            yield asker.least_amount()
            wait_for(lambda: not asker.ask(**asker.pair(0, 1, 1), max_staleness=60)["read"]["relationships"])
            yield asker.hops("The pair's hops with `max_staleness: 60`", 0.5, max_staleness=60)
        with _asking(busy, SEMIPATH_MAX_SNAPSHOT_BYTES="16000000") as asker:
            yield asker.hops("The pair's hops, with a snapshot limit of 16 MB", 0.15)
            yield asker.near("The nodes within two steps, with that limit", 0.4)


class _BusyServer(Server):
    """`commits` is the island's first amount, as of the last commit that has returned."""

    def __init__(self, running, accounts):
        super().__init__(running.uri, running.http_url, None)
        self.accounts, self.commits, self.stop = accounts, 0, threading.Event()

    def keep_committing(self):
        chance = random.Random(1)
        with self.driver.session() as session:
            while not self.stop.wait(0.2 - time.monotonic() % 0.2):
                s, t = chance.sample(range(self.accounts), 2)
                [self.commits] = session.run(_COMMIT, s=s, t=t).value()


@contextmanager
def _busy_server(relationships):
    kept = os.environ.get("SEMIPATH_BENCHMARK_HOME")
    with tempfile.TemporaryDirectory() as scratch:
        managed = ManagedServer(Path(kept or scratch, f"busy-{relationships}"))
        ports = [None] * 2 if managed.status() else distinct_free_ports(2)
        options = ServerOptions(
            *ports, password=PASSWORD, plugin=False, gds=True, heap="2g", page_cache="1500m"
        )
        try:
            with closing(_loaded(managed, options, relationships)) as server, ThreadPoolExecutor(1) as pool:
                writer = pool.submit(server.keep_committing)
                try:
                    yield server
                finally:
                    server.stop.set()
                    writer.result()
        finally:
            if not kept:
                managed.stop()


def _loaded(managed, options, relationships):
    accounts, running = relationships // 10, managed.start(options)
    server = _BusyServer(running, accounts)
    if server.run("MATCH (n) RETURN count(n)")[0][0] >= accounts:
        return server
    server.close()
    java = psutil.Process(running.pid).exe()
    managed.stop()
    _import(java, managed.home.path, accounts, relationships)
    server = _BusyServer(managed.start(options), accounts)
    server.run(_MAKE_ISLAND, length=_ISLAND)
    server.run("CREATE INDEX FOR (n:Node) ON (n.id)")
    server.run("CALL db.awaitIndexes()")
    return server


def _import(java, home, accounts, relationships):
    """By Neo4j's own bulk importer, which takes seconds where `load` would take minutes."""
    edges = payments(accounts, relationships)
    tables = {
        "nodes": pa.table({"id:ID": np.arange(accounts)}),
        "edges": edges.rename_columns([":START_ID", ":END_ID", ":TYPE", "amount:long", "at:long"]),
    }
    with tempfile.TemporaryDirectory() as folder:
        for name, table in tables.items():
            pyarrow.csv.write_csv(table, Path(folder, name))
        tool = [java, "-cp", "lib/*", "--add-opens=java.base/java.nio=ALL-UNNAMED", "org.neo4j.cli.AdminTool"]
        files = [f"--nodes=Node={Path(folder, 'nodes')}", f"--relationships={Path(folder, 'edges')}"]
        command = [
            *tool,
            "database",
            "import",
            "full",
            "--id-type=integer",
            "--overwrite-destination",
            *files,
        ]
        environment = os.environ | {"NEO4J_HOME": str(home), "NEO4J_CONF": str(home / "conf")}
        subprocess.run(command, cwd=home, env=environment, check=True, stdout=subprocess.DEVNULL)


@contextmanager
def _asking(server, **settings):
    with ServiceProcess(server.environment | {"SEMIPATH_COMPILE": "always"} | settings) as service:
        wait_for(lambda: service.client.get("/ready").status_code == 200, 600)
        with closing(_Asker(server, service)) as asker:
            yield asker


class _Asker:
    """One client of the service and of Neo4j. No two of its questions have the same ends and constant."""

    _seeds = count()

    def __init__(self, server, service):
        self.server, self.service, self.chance = server, service, random.Random(next(self._seeds))
        self.session, self.http = (
            server.driver.session(),
            http.client.HTTPConnection(urlsplit(service.url).netloc),
        )
        self.read = []

    def close(self):
        self.session.close()
        self.http.close()

    def post(self, **fields):
        self.http.request(
            "POST", "/provenance", json.dumps(fields).encode(), {"Content-Type": "application/json"}
        )
        response = self.http.getresponse()
        return response.status, json.load(response)

    def ask(self, **fields):
        status, answer = self.post(**fields)
        assert status == 200, answer
        self.read.append(answer["read"]["relationships"])
        return answer

    def questions(self):
        while True:
            yield *self.chance.sample(range(self.server.accounts), 2), self.chance.randrange(1, 5000)

    def pair(self, s, t, least):
        return {"source": s, "target": t, "pattern": f"TRANSFER[amount > {least}]+"}

    def surroundings(self, s, _, least, is_narrow=False):
        pattern = f"{'TRANSFER' if is_narrow else '.'}[amount > {least}]{{1,2}}"
        return {
            "source": s,
            "pattern": pattern,
            "undirected": not is_narrow,
            "semiring": "boolean",
            "limit": _MILLION,
        }

    def compare(self, work, ours, peer_name, peer, target, warming=_WARMING, timed=_TIMED):
        """The first turns let the JVM compile both sides, and are not counted."""
        compare_each(work, ours, peer_name, peer, self.questions(), count=warming)
        self.read.clear()
        row = compare_each(work, ours, peer_name, peer, self.questions(), target, timed)
        return Comparison(f"{work} ({median(self.read):,.0f} fetched)", row.ours, peer_name, row.peer, target)

    def hops(self, work, target, **fields):
        def peer(s, t, least):
            return (self.session.run(_HOPS, s=s, t=t, least=least).value() or ["Infinity"])[0]

        def ours(*question):
            return self.ask(**self.pair(*question), **fields)["value"]

        return self.compare(work, ours, "Cypher's `shortestPath`", peer, target)

    def near(self, work, target, is_narrow=False, as_list=False):
        query = _NEAR % (
            _ONWARDS if is_narrow else _EITHER_WAY,
            "collect(DISTINCT t.id)" if as_list else "DISTINCT t.id",
        )

        def peer(s, _, least):
            values = self.session.run(query, s=s, least=least).value()
            return set(values[0] if as_list else values)

        def ours(s, *rest):
            return {
                row["target"]["id"] for row in self.ask(**self.surroundings(s, *rest, is_narrow))["results"]
            } - {s}

        return self.compare(work, ours, f"Cypher, {'one list' if as_list else 'a row each'}", peer, target)

    def island(self):
        answers = [self.ask(source=-_ISLAND, pattern="TRANSFER+")]
        taken = seconds(lambda: answers.append(self.ask(source=-1, pattern="TRANSFER+")))
        assert len(answers[1]["results"]) == _ISLAND
        return Comparison(f"`TRANSFER+` on an island, a chain of {_ISLAND} ({self.read[-1]} fetched)", taken)

    def least_amount(self):
        """GDS must project again to see the latest commits."""

        def peer(s, t, _):
            self.session.run(_PROJECT).consume()
            costs = self.session.run(_DIJKSTRA, s=s, t=t).value()
            self.session.run("CALL gds.graph.drop('g') YIELD graphName RETURN graphName").consume()
            return (costs or ["Infinity"])[0]

        def ours(s, t, _):
            return self.ask(source=s, target=t, pattern="TRANSFER+", weight="amount")["value"]

        return self.compare("A pair's least `amount`", ours, "GDS: project, then Dijkstra", peer, None, 1, 11)

    @property
    def megabytes(self):
        return psutil.Process(self.service.process.pid).memory_info().rss / 1e6


def sizes(counts):
    print("| Relationships | Question | Semipath | Cypher | The service's memory |\n|--:|---|--:|--:|--:|")
    for relationships in counts:
        with _busy_server(relationships) as server, _asking(server) as asker:
            for row in (asker.hops("A pair's hops", None), asker.near("Two steps", None)):
                times = f"{1000 * row.ours:.1f} ms | {1000 * row.peer:.1f} ms"
                print(f"| {relationships:,} | {row.work} | {times} | {asker.megabytes:.0f} MB |", flush=True)


def clients(duration, how_many=32):
    """Every third question asks for the island's first amount, which must count each commit that has returned."""

    def keep_asking(_):
        outcomes = Counter()
        with closing(_Asker(server, watcher.service)) as asker:
            for turn, question in enumerate(asker.questions()):
                if time.monotonic() > end:
                    break
                committed, counter = (
                    server.commits,
                    {"source": -1, "target": -2, "pattern": "TRANSFER", "weight": "amount"},
                )
                status, answer = asker.post(
                    **[asker.pair(*question), asker.surroundings(*question), counter][turn % 3]
                )
                outcomes[f"status {status}"] += 1
                outcomes["with a warning"] += bool(answer.get("warnings"))
                outcomes["stale"] += status == 200 and turn % 3 == 2 and answer["value"] < committed
        return outcomes

    with _busy_server(_MILLION) as server, _asking(server) as watcher, ThreadPoolExecutor(how_many) as pool:
        watcher.hops("", None)
        end, memory = time.monotonic() + duration, []
        outcomes = pool.map(keep_asking, range(how_many))
        for _ in range(10):
            time.sleep(duration / 10)
            memory.append(round(watcher.megabytes))
        total = Counter()
        for own in outcomes:
            total.update(own)
    print(
        f"{how_many} clients for {duration:g} s: {dict(total)}. The service's memory in MB, over that time: {memory}"
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    commands = parser.add_subparsers(required=True)
    commands.add_parser("sizes").add_argument("relationships", type=int, nargs="+")
    commands.add_parser("clients").add_argument("--seconds", type=float, default=600)
    given = parser.parse_args()
    sizes(given.relationships) if "relationships" in given else clients(given.seconds)
