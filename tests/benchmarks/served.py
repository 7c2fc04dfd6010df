"""Questions over REST and through the procedure, against GDS and Cypher on the same server."""

import http.client
import json
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median
from urllib.parse import urlsplit

import neo4j

import semipath
from semipath.formats.reader import read_snapshot
from semipath.store.loading.loader import load_snapshot
from semipath.store.managed.options import ServerOptions
from semipath.store.managed.server import ManagedServer
from tests.benchmarks.measuring import Comparison, compare, seconds
from tests.benchmarks.networks import new_york, paris
from tests.benchmarks.searches import in_turn
from tests.support.neo4j_fixtures import PASSWORD, Server, distinct_free_ports
from tests.support.service_fixtures import ServiceProcess, wait_for

_PAIRS = 41
_WARMING_CALLS = 3000
_CYPHER_SECONDS = 15
_ENDS = "MATCH (s:{label} {{id: $s}}), (t:{label} {{id: $t}}) "
_GDS = "('g', {sourceNode: s, targetNode: t, relationshipWeightProperty: $weight%s}) "
_DIJKSTRA = "CALL gds.shortestPath.dijkstra.stream" + _GDS % ""
_YEN = "CALL gds.shortestPath.yens.stream" + _GDS % ", k: 10"
_WITH_PATH = "YIELD totalCost, nodeIds, costs RETURN totalCost, nodeIds, costs"


def rows(data):
    with _server() as server:
        roads = _Bench(server, [data / "roads/new-york.gr.gz"], "weight", new_york(data).node_count)
        yield _cold(roads)
        with roads.served():
            yield from _warm(roads)
        transit = _Bench(
            server, [data / "paris/edges.csv", data / "paris/nodes.csv"], "time", paris(data).node_count
        )
        with transit.served():
            yield from _walks(transit)
            yield _cypher_alone(transit)


@contextmanager
def _server():
    bolt_port, http_port, service_port = distinct_free_ports(3)
    with tempfile.TemporaryDirectory() as home:
        managed = ManagedServer(Path(home))
        memory = {"heap": "4g", "page_cache": "1g"}
        service_url = f"http://127.0.0.1:{service_port}"
        running = managed.start(
            ServerOptions(
                bolt_port, http_port, service_url=service_url, password=PASSWORD, gds=True, **memory
            )
        )
        try:
            with closing(Server(running.uri, running.http_url, service_port)) as server:
                yield server
        finally:
            managed.stop()


class _Bench:
    """One network in Neo4j. Each side is asked over a connection that stays open."""

    def __init__(self, server, files, weight, node_count):
        self.server, self.weight = server.empty(), weight
        snapshot = read_snapshot(*files)
        with semipath.connect(server.uri, server.auth) as graph:
            load_snapshot(graph, snapshot)
        self.label = next(iter(snapshot.labels), "Node")
        self.session = server.driver.session()
        keys = snapshot.keys.to_list()
        self.pairs = [(keys[7919 * n % node_count], keys[104729 * n % node_count]) for n in range(1, 4000)]
        self.project()

    def project(self):
        self.session.run("CALL gds.graph.drop('g', false) YIELD graphName RETURN graphName").consume()
        projection = "CALL gds.graph.project('g', $label, '*', {relationshipProperties: $weight})"
        return seconds(lambda: self.session.run(projection, label=self.label, weight=self.weight).consume())

    def cypher(self, call, pair):
        query = _ENDS.format(label=self.label) + call
        return self.session.run(query, s=pair[0], t=pair[1], weight=self.weight).values()

    @contextmanager
    def served(self):
        """A new process, with its kernels loaded and nothing pulled."""
        settings = {
            "SEMIPATH_PORT": str(self.server.service_port),
            "SEMIPATH_WARM": "",
            "SEMIPATH_DEFAULT_TIMEOUT": "",
        }
        with ServiceProcess(self.server.environment | settings) as service:
            wait_for(lambda: service.client.get("/ready").status_code == 200, 600)
            with closing(http.client.HTTPConnection(urlsplit(service.url).netloc)) as self._http:
                yield

    def rest(self, pair, **fields):
        request = {"source": pair[0], "target": pair[1], "weight": self.weight, "memoize": False, **fields}
        self._http.request(
            "POST", "/provenance", json.dumps(request).encode(), {"Content-Type": "application/json"}
        )
        answer = json.load(self._http.getresponse())
        assert answer.get("memo") == "off", answer
        return answer

    def against(self, work, ours, peer_name, peer, target, count=_PAIRS):
        """`ours` and `peer` give a pair's least cost. The timed pairs are not those that warm both up."""
        timed, others = self.pairs[:count], self.pairs[count:]
        for pair in others[:count]:
            assert ours(pair) == peer(pair)
        for pair in others[:_WARMING_CALLS]:
            ours(pair)
        return compare(work, in_turn(ours, timed), peer_name, in_turn(peer, timed), target, count)


def _least(rows):
    return rows[0][0] if rows else "Infinity"


def _gds_cost(bench, pair):
    return _least(bench.cypher(_DIJKSTRA + "YIELD totalCost RETURN totalCost", pair))


def _cold(bench):
    """The first turn lets the JVM compile both sides' queries, and is not counted."""
    ours, peer = [], []
    for pair in bench.pairs[:6]:
        costs = []
        with bench.served():
            ours.append(seconds(lambda pair=pair, costs=costs: costs.append(bench.rest(pair)["value"])))
        peer.append(
            bench.project() + seconds(lambda pair=pair, costs=costs: costs.append(_gds_cost(bench, pair)))
        )
        assert costs[0] == costs[1]
    work = "New York in Neo4j, cold: pull and first answer"
    return Comparison(work, median(ours[1:]), "GDS: project, then Dijkstra", median(peer[1:]), 1)


def _warm(bench):
    wait_for(lambda: bench.rest(bench.pairs[-1])["plan"]["algorithm"] == "index")
    peer = ("GDS Dijkstra, already projected", lambda pair: _gds_cost(bench, pair))
    yield bench.against(
        "New York in Neo4j, a pair over REST, warm", lambda pair: bench.rest(pair)["value"], *peer, 10
    )
    call = "CALL semipath.provenance(s, t, '.*', {weight: $weight, memoize: false}) YIELD value RETURN value"
    yield bench.against(
        "The same through the procedure", lambda pair: _least(bench.cypher(call, pair)), *peer, 8
    )


def _walks(bench):
    yield bench.against(
        "Paris in Neo4j, a pair over REST, with its path",
        lambda pair: bench.rest(pair, paths=True)["value"],
        "GDS Dijkstra",
        lambda pair: _least(bench.cypher(_DIJKSTRA + _WITH_PATH, pair)),
        1.5,
    )
    yield bench.against(
        "Paris in Neo4j, the ten best walks over REST",
        lambda pair: _least(
            [[cost] for cost in bench.rest(pair, semiring={"name": "top_k", "k": 10}, paths=True)["value"]]
        ),
        "GDS Yen, k = 10",
        lambda pair: _least(bench.cypher(_YEN + _WITH_PATH, pair)),
        25,
        count=11,
    )
    yield bench.against(
        "Paris in Neo4j, the ten best loopless routes over REST, all ten compared",
        lambda pair: bench.rest(pair, semiring={"name": "top_k", "k": 10}, mode="acyclic", paths=True)[
            "value"
        ],
        "GDS Yen, k = 10",
        lambda pair: [row[0] for row in bench.cypher(_YEN + _WITH_PATH, pair)],
        25,
        count=11,
    )


def _cypher_alone(bench):
    """Cypher has no weighted search under a pattern, so it must list every trail."""
    pattern = "METRO+ WALK METRO+"
    row = bench.rest(("1", None), pattern=pattern)["results"][-1]
    pair, least = ("1", row["target"]["id"]), row["value"]
    trails = (
        "MATCH p = (s)-[:METRO]->+()-[:WALK]->()-[:METRO]->+(t) "
        "RETURN min(reduce(total = 0, r IN relationships(p) | total + r.time))"
    )
    name = "Cypher alone"

    def peer():
        nonlocal name
        try:
            query = neo4j.Query(_ENDS.format(label=bench.label) + trails, timeout=_CYPHER_SECONDS)
            assert bench.session.run(query, s=pair[0], t=pair[1]).value() == [least]
        except neo4j.exceptions.ClientError as error:
            assert "TimedOut" in error.code, error
            name = f"Cypher alone, stopped at {_CYPHER_SECONDS} s"

    ours = median(seconds(lambda: bench.rest(pair, pattern=pattern)) for _ in range(_PAIRS))
    taken = seconds(peer)
    return Comparison(f"Paris in Neo4j, the least time under `{pattern}`", ours, name, taken)
