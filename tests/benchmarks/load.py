"""32 clients on Paris in Neo4j, while a writer changes weights: `python -m tests.benchmarks.load --seconds 600`.

An answer is right if SciPy gives it for a state of the graph that lasted until its request began, or came later.
"""

import argparse
import http.client
import json
import os
import random
import sys
import tempfile
import threading
import time
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path
from typing import NamedTuple

import numpy as np
import psutil
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

import semipath
from semipath.formats.reader import read_snapshot
from semipath.store.loading.loader import load_snapshot
from tests.support.neo4j_fixtures import ManagedTestServer
from tests.support.service_fixtures import ServiceProcess, wait_for

CLIENTS = 32
MOST_MEMOS = 2000
CHANGES_A_COMMIT = 40
SECONDS_BETWEEN_COMMITS = 0.2
MOST_GROWTH = 1.2
# A search of all Paris is the oracle's one costly step, so only this many of those answers are checked.
MOST_WHOLE_SEARCHES = 5000
KINDS = {
    "metro pair": {"pattern": "METRO+"},
    "repeated pair": {"pattern": "METRO+"},
    "three best": {"pattern": "METRO+", "semiring": {"name": "top_k", "k": 3}},
    "one source": {"pattern": "METRO*"},
    "any mode, with path": {"pattern": ".*", "paths": True},
}


class Observation(NamedTuple):
    """The answer may be of any version from `oldest` to `newest`."""

    kind: str
    source: int
    target: int
    oldest: int
    newest: int
    status: int
    value: float | None
    memo: str | None
    seconds: float


class Network:
    """The relationships as plain Cypher reads them, and the metro's times in each version."""

    def __init__(self, server):
        query = "MATCH (a)-[r]->(b) RETURN a.id, b.id, r.time, type(r) = 'METRO', elementId(r)"
        tails, heads, times, is_metro, ids = map(np.array, zip(*server.run(query), strict=True))
        self.keys, ends = np.unique([tails, heads], return_inverse=True)
        self._ends, self._times = ends.reshape(2, -1), times.astype(float)
        self._metro = np.flatnonzero(is_metro)
        self.metro_ids = ids[self._metro].tolist()
        self.stations = np.unique(self._ends[:, self._metro]).tolist()
        self.versions = [self._times[self._metro]]
        self.committed = self.attempts = 0
        self._matrix = lru_cache(maxsize=64)(self._build_matrix)

    def expected(self, seen, version):
        is_metro_only = not seen.kind.startswith("any mode")
        distances = dijkstra(self._matrix(version, is_metro_only), indices=seen.source)
        return (
            distances[np.isfinite(distances)].sum() if seen.kind == "one source" else distances[seen.target]
        )

    def _build_matrix(self, version, is_metro_only):
        times = self._times.copy()
        times[self._metro] = self.versions[version]
        edges = self._metro if is_metro_only else np.arange(len(times))
        # SciPy would add parallel relationships up; the quickest is the one that counts.
        edges = edges[np.argsort(times[edges])]
        _, first = np.unique(self._ends[0, edges] * len(self.keys) + self._ends[1, edges], return_index=True)
        return csr_array((times[edges[first]], tuple(self._ends[:, edges[first]])), (len(self.keys),) * 2)


def write(server, network, stop):
    chance = random.Random(0)
    query = "UNWIND $rows AS row MATCH ()-[r]->() WHERE elementId(r) = row[0] SET r.time = row[1]"

    def attempt(transaction, rows):
        network.attempts += 1
        transaction.run(query, rows=rows).consume()

    with server.driver.session() as session:
        while not stop.wait(SECONDS_BETWEEN_COMMITS):
            times = network.versions[-1].copy()
            places = chance.sample(range(len(times)), CHANGES_A_COMMIT)
            times[places] = [chance.randint(40, 240) for _ in places]
            network.versions.append(times)
            rows = [[network.metro_ids[place], int(times[place])] for place in places]
            session.execute_write(attempt, rows)
            network.committed += 1


def observe(connection, network, chance, kind):
    source, target = chance.sample(network.stations[:3] if kind == "repeated pair" else network.stations, 2)
    ends = {"source": network.keys[source]} | (
        {} if kind == "one source" else {"target": network.keys[target]}
    )
    body = json.dumps(KINDS[kind] | ends | {"weight": "time", "timeout": 30}).encode()
    oldest, started = network.committed, time.perf_counter()
    connection.request("POST", "/provenance", body)
    response = connection.getresponse()
    content = response.read()
    seconds, newest = time.perf_counter() - started, len(network.versions) - 1
    answer = json.loads(content)
    value = value_of(kind, answer) if response.status == 200 else None
    return Observation(
        kind, source, target, oldest, newest, response.status, value, answer.get("memo"), seconds
    )


def value_of(kind, answer):
    if kind == "one source":
        return sum(row["value"] for row in answer["results"])
    return float(min(answer["value"], default="inf") if kind == "three best" else answer["value"])


def keep_asking(service, network, seed, stop):
    chance, observations = random.Random(seed), []
    with connection_to(service) as connection:
        while not stop.is_set():
            observations.append(observe(connection, network, chance, chance.choice(list(KINDS))))
    return observations


def connection_to(service):
    """Lighter than httpx, since the clients share the machine with the service."""
    address = service.client.base_url
    return closing(http.client.HTTPConnection(address.host, address.port, timeout=600))


def check(network, observations):
    """How many were checked, how many are wrong, and how many would be if the service were a commit behind."""
    answered = [seen for seen in observations if seen.status == 200]
    whole = [seen for seen in answered if seen.kind.startswith("any mode")]
    chosen = random.Random(0).sample(whole, min(len(whole), MOST_WHOLE_SEARCHES))
    chosen += [seen for seen in answered if not seen.kind.startswith("any mode")]
    wrong = telling = 0
    for seen in sorted(chosen, key=lambda seen: seen.oldest):
        right = [network.expected(seen, version) for version in range(seen.oldest, seen.newest + 1)]
        wrong += seen.value not in right
        telling += seen.oldest > 0 and network.expected(seen, seen.oldest - 1) not in right
    return len(chosen), wrong, telling


@dataclass
class Report:
    """`samples` are (second, the service's resident MB, memos)."""

    seconds: float
    observations: list
    commits: int
    retries: int
    samples: list
    checked: int
    wrong: int
    telling: int

    @property
    def throughput(self):
        return len(self.observations) / self.seconds

    def milliseconds(self, percentile, kind=None):
        return 1000 * np.percentile(
            [seen.seconds for seen in self.observations if kind in (None, seen.kind)], percentile
        )

    def failures(self):
        _, memory, memos = zip(*self.samples, strict=True)
        quarter = len(memory) // 4
        checks = {
            "some requests were not answered with 200": all(seen.status == 200 for seen in self.observations),
            f"{self.wrong} answers were stale or wrong": not self.wrong,
            "no answer could have shown staleness": self.telling > 0,
            # Memos are trimmed just after each write, of 32 answers at most.
            f"memos passed their limit of {MOST_MEMOS}": max(memos) <= MOST_MEMOS + 32,
            "memory grew after the first half": max(memory[-quarter:])
            <= MOST_GROWTH * max(memory[: 2 * quarter]),
        }
        return [failure for failure, holds in checks.items() if not holds]

    def lines(self):
        count = len(self.observations)
        yield f"{CLIENTS} clients for {self.seconds:.0f} s: {count:,} requests, {self.throughput:.0f} a second"
        yield f"statuses: {dict(Counter(seen.status for seen in self.observations))}"
        yield f"memo: {dict(Counter(seen.memo for seen in self.observations))}"
        for kind in (None, *KINDS):
            median, p99 = (self.milliseconds(percentile, kind) for percentile in (50, 99))
            yield f"{kind or 'all':>20}: median {median:7.1f} ms, p99 {p99:7.1f} ms"
        yield f"{self.commits:,} commits of {CHANGES_A_COMMIT} weights, with {self.retries} retries"
        yield f"{self.checked:,} answers checked: {self.wrong} wrong; {self.telling:,} would be, one commit behind"
        yield "second  memory (MB)  memos"
        yield from (f"{second:6.0f} {memory:12.0f} {memos:6}" for second, memory, memos in self.samples)


@contextmanager
def paris_in_neo4j(plugin):
    folder = Path(os.environ["SEMIPATH_DATA"], "paris")
    with tempfile.TemporaryDirectory() as home, closing(ManagedTestServer(Path(home), plugin)) as server:
        try:
            with semipath.connect(server.uri, server.auth) as graph:
                load_snapshot(graph, read_snapshot(folder / "edges.csv", folder / "nodes.csv"))
            yield server
        finally:
            server.kill()


def run(server, seconds):
    """`server` holds Paris."""
    network, stop, samples = Network(server), threading.Event(), []
    environment = server.environment | {"SEMIPATH_MAX_MEMOS": str(MOST_MEMOS), "SEMIPATH_WARM": "common"}
    with ServiceProcess(environment) as service, ThreadPoolExecutor(CLIENTS + 1) as threads:
        wait_for(lambda: service.client.get("/ready").status_code == 200, 900)
        with connection_to(service) as connection:
            for kind in KINDS:
                observe(connection, network, random.Random(0), kind)
        started = time.monotonic()
        try:
            writer = threads.submit(write, server, network, stop)
            clients = [threads.submit(keep_asking, service, network, seed, stop) for seed in range(CLIENTS)]
            for part in range(1, 21):
                time.sleep(max(0, started + seconds * part / 20 - time.monotonic()))
                memory = psutil.Process(service.process.pid).memory_info().rss / 1e6
                ((memos,),) = server.run("MATCH ()-[m:PROVENANCE]->() RETURN count(m)")
                samples.append((time.monotonic() - started, memory, memos))
        finally:
            stop.set()
        observations = [seen for client in clients for seen in client.result()]
        elapsed = time.monotonic() - started
        writer.result()
    commits = network.committed, network.attempts - network.committed
    return Report(elapsed, observations, *commits, samples, *check(network, observations))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seconds", type=float, default=600)
    parser.add_argument(
        "--no-plugin", action="store_true", help="a stock server, where each commit means a new pull"
    )
    arguments = parser.parse_args()
    if not os.environ.get("SEMIPATH_DATA"):
        parser.error("set SEMIPATH_DATA to the folder of real networks")
    with paris_in_neo4j(plugin=not arguments.no_plugin) as server:
        report = run(server, arguments.seconds)
    print(*report.lines(), sep="\n")
    if failures := report.failures():
        sys.exit("FAILED: " + "; ".join(failures))


if __name__ == "__main__":
    main()
