"""A million payments in Neo4j: the procedures against Cypher's own queries, on one connection.

SEMIPATH_BENCHMARK_HOME names a folder in which the loaded database is kept for the next run.
"""

import os
import random
import tempfile
from contextlib import closing, contextmanager
from pathlib import Path
from statistics import median

import semipath
from semipath.formats.reader import read_snapshot
from semipath.store.loading.loader import load_snapshot
from semipath.store.managed.options import ServerOptions
from semipath.store.managed.server import ManagedServer
from tests.benchmarks.measuring import Comparison, compare_each, seconds
from tests.benchmarks.payments import payments
from tests.support.neo4j_fixtures import PASSWORD, Server, distinct_free_ports
from tests.support.service_fixtures import ServiceProcess, wait_for

_NODES, _RELATIONSHIPS = 100_000, 1_000_000
_WARMING, _WARMING_COMMITS, _TIMED = 3000, 500, 301
_ENDS = "MATCH (s:Node {id: $s}), (t:Node {id: $t}) "
_CYPHER = (
    _ENDS + "MATCH p = shortestPath((s)-[steps:TRANSFER*]->(t)) "
    "WHERE all(step IN steps WHERE step.amount > $least) RETURN length(p)"
)
_CALL = _ENDS + "CALL semipath.provenance(s, t, $pattern, $options) YIELD value RETURN value"
_CREATE = _ENDS + "CREATE (s)-[new:TRANSFER {amount: $amount, at: 0}]->(t) RETURN elementId(new)"
_TRAILS = "(:Node {id: $s})-[r:TRANSFER WHERE r.amount > $least]->{1,4}()"
_COUNT = f"MATCH {_TRAILS} RETURN count(*)"
# The first call may have to compile its kernels.
_MATCH_VALUE = (
    "CALL semipath.matchValue($text, {semiring: 'counting', parameters: {s: $s, least: $least}, "
    "timeout: 300}) YIELD value RETURN value"
)
_BUSIEST = "MATCH (n:Node) RETURN n.id ORDER BY COUNT { (n)-[:TRANSFER]->() } DESC, n.id LIMIT $count"
_RISING = (
    "MATCH (s:Node {id: $s}) CALL semipath.matchValue("
    "'(a WHERE a = $s)-[t:TRANSFER WHERE prev IS NULL OR t.at > prev.at]->{1,4}()', "
    "{semiring: 'counting', parameters: {s: s}}) YIELD value RETURN value"
)
# Each step is tested as it is taken, and the chains of all four lengths share their first steps.
_RISING_IN_CYPHER = """
    MATCH (:Node {id: $s})-[a:TRANSFER]->(x)
    CALL (a, x) {
        MATCH (x)-[b:TRANSFER WHERE b.at > a.at]->(y)
        CALL (b, y) {
            MATCH (y)-[c:TRANSFER WHERE c.at > b.at]->(z)
            RETURN sum(1 + COUNT { (z)-[d:TRANSFER WHERE d.at > c.at]->() }) AS after_b
        }
        RETURN sum(1 + after_b) AS after_a
    }
    RETURN sum(1 + after_a)"""
_TRAILS_WANTED = 1_000_000
_NO_MEMO = {"memoize": False}


def rows(data):
    with loaded_server() as server, served(server), server.driver.session() as session:
        bench = _Bench(session)
        try:
            work = "A million relationships in Neo4j: a pair's hops under `TRANSFER[amount > c]+`, by the procedure"
            yield bench.compare(work, _NO_MEMO, 0.8)
            yield bench.compare("The same with memos written", {}, 0.25)
            yield bench.compare("The first answer after a CREATE", _NO_MEMO, 0.5, creates=True)
            yield bench.count_trails()
            yield from bench.count_rising_chains()
        finally:
            session.run("MATCH ()-[r]->() WHERE elementId(r) IN $ids DELETE r", ids=bench.created).consume()


@contextmanager
def loaded_server():
    bolt_port, http_port, service_port = distinct_free_ports(3)
    service_url = f"http://127.0.0.1:{service_port}"
    options = ServerOptions(bolt_port, http_port, service_url, password=PASSWORD, heap="4g", page_cache="1g")
    with tempfile.TemporaryDirectory() as scratch:
        managed = ManagedServer(Path(os.environ.get("SEMIPATH_BENCHMARK_HOME") or scratch))
        running = managed.start(options)
        try:
            with closing(Server(running.uri, running.http_url, service_port)) as server:
                server.run("MATCH ()-[m:PROVENANCE]->() DELETE m")
                if server.run("MATCH ()-[r]->() RETURN count(r)")[0][0] < _RELATIONSHIPS:
                    with semipath.connect(server.uri, server.auth) as graph:
                        load_snapshot(graph, read_snapshot(payments(_NODES, _RELATIONSHIPS)))
                yield server
        finally:
            managed.stop()


@contextmanager
def served(server):
    settings = {"SEMIPATH_PORT": str(server.service_port)}
    with ServiceProcess(server.environment | settings) as service:
        wait_for(lambda: service.client.get("/ready").status_code == 200, 600)
        yield service


class _Bench:
    """No two questions have the same ends, and no two of a row have the same constant."""

    def __init__(self, session):
        self.session, self.random, self.created = session, random.Random(1), []
        self.keys = session.run("MATCH (n:Node) RETURN n.id ORDER BY n.id").value()

    def questions(self, count):
        ends = (self.random.sample(self.keys, 2) for _ in range(count))
        constants = self.random.sample(range(1, 5000), count)
        return [{"s": s, "t": t, "least": least} for (s, t), least in zip(ends, constants, strict=True)]

    def ours(self, question, options):
        pattern = f"TRANSFER[amount > {question['least']}]+"
        return self.session.run(_CALL, question, pattern=pattern, options=options).value()

    def peer(self, question):
        return self.session.run(_CYPHER, question).value()

    def create(self):
        s, t = self.random.sample(self.keys, 2)
        self.created += self.session.run(_CREATE, s=s, t=t, amount=self.random.randint(1, 9999)).value()

    def compare(self, work, options, target, creates=False):
        """The first turns let the JVM compile both sides, and are not counted. Each checks the two results."""
        turns = []
        for question in self.questions((_WARMING_COMMITS if creates else _WARMING) + _TIMED):
            turns.append(self._turn(question, options, creates))
        ours, peer = zip(*turns[-_TIMED:], strict=True)
        return Comparison(work, median(ours), "Cypher's `shortestPath`", median(peer), target)

    def count_trails(self):
        """From the account that pays most often. Each turn has a new `$least`, near the one that leaves a million."""
        [account] = self.session.run(_BUSIEST, count=1).value()

        def counter(query):
            return lambda least: self.session.run(query, text=_TRAILS, s=account, least=least).value()[0]

        ours, least = counter(_MATCH_VALUE), 9900
        while ours(least) < _TRAILS_WANTED:
            least -= 100
        work = f"The {ours(least + 50):,} trails of one to four transfers above an amount, by `semipath.matchValue`"
        amounts = ((amount,) for amount in range(least + 41, least + 100))
        return compare_each(work, ours, "Cypher's `count(*)`", counter(_COUNT), amounts, 5, 15)

    def count_rising_chains(self):
        """No account is asked about twice."""

        def counter(query):
            return lambda account: self.session.run(query, s=account).value()[0]

        busiest = self.session.run(_BUSIEST, count=18).value()
        work = (
            "The chains of up to four transfers with rising times, counted, from each of the busiest accounts"
        )
        for words, accounts, target in (
            (work, busiest, 5),
            ("The same from accounts drawn at random", self.random.sample(self.keys, 303), None),
        ):
            questions, count = zip(accounts), len(accounts) - 3
            yield compare_each(
                words, counter(_RISING), "Cypher", counter(_RISING_IN_CYPHER), questions, target, count
            )

    def _turn(self, question, options, creates):
        results = []
        if creates:
            self.create()
        ours = seconds(lambda: results.append(self.ours(question, options)))
        peer = seconds(lambda: results.append(self.peer(question)))
        assert results[0] == results[1], (question, results)
        return ours, peer
