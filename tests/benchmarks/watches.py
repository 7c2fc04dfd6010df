"""Watches and `write` on a directory of 100,000 users in Neo4j, with the plugin.

SEMIPATH_BENCHMARK_HOME names a folder in which the loaded database is kept for the next run.
"""

import http.client
import json
import os
import random
import tempfile
import time
from collections import deque
from contextlib import closing, contextmanager, nullcontext
from pathlib import Path
from statistics import mean, median
from unittest.mock import patch
from urllib.parse import urlsplit

import semipath
from semipath.formats.reader import read_snapshot
from semipath.store.loading.loader import load_snapshot
from semipath.store.managed.options import ServerOptions
from semipath.store.managed.server import ManagedServer
from tests.benchmarks.access import PATTERN, TOP_GROUPS, directory
from tests.benchmarks.measuring import Comparison, seconds
from tests.store.helpers import writing_without_pause
from tests.support.neo4j_fixtures import PASSWORD, Server, distinct_free_ports
from tests.support.service_fixtures import ServiceProcess
from tests.watches.following import apply, by_subject

_STEPS = {"source": {"label": "User"}, "target": {"label": "Top"}, "pattern": PATTERN, "per": "source"}
_ALL_ROWS = {"limit": 200_000}
_JOIN = """
MATCH (user:User {id: toString($user)}), (group:%s {id: toString($group)})
CREATE (user)-[new:MEMBER_OF]->(group) RETURN elementId(new)
"""
_LEAVE = "MATCH ()-[r]->() WHERE elementId(r) IN $ids DELETE r"
_SET = "UNWIND $rows AS row MATCH (n) WHERE elementId(n) = row.id SET n.plain = row.value"
_WARMING, _TIMED, _DELETIONS = 200, 41, 7
_WRITING_SECONDS, _WRITING_TURNS = 2.0, 2
_PEERS_BATCH = 10_000


def rows(data):
    with loaded_server() as server:
        yield from changes(server)
        yield beside_a_writer(server)
        yield from writes(server)


@contextmanager
def loaded_server():
    options = ServerOptions(*distinct_free_ports(2), password=PASSWORD, heap="3g", page_cache="1g")
    with tempfile.TemporaryDirectory() as scratch:
        managed = ManagedServer(Path(os.environ.get("SEMIPATH_BENCHMARK_HOME") or scratch))
        running = managed.start(options)
        try:
            with closing(Server(running.uri, running.http_url, None)) as server:
                load(server)
                yield server
        finally:
            managed.stop()


def load(server):
    if server.run("MATCH ()-[r]->() RETURN count(r)")[0][0] < len(directory().tail):
        with semipath.connect(server.uri, server.auth) as graph:
            load_snapshot(graph, read_snapshot(directory().edges, nodes=directory().nodes))


class _Asker:
    """One connection that stays open."""

    def __init__(self, service):
        self._http = http.client.HTTPConnection(urlsplit(service.url).netloc)
        self.close = self._http.close

    def call(self, method, path, body=None):
        self._http.request(method, path, body and json.dumps(body).encode())
        response = self._http.getresponse()
        answer = json.loads(response.read() or "{}")
        assert response.status < 300, answer
        return answer

    def events(self, watch):
        path = f"/watches/{watch['id']}/changes?after={watch['version']}"
        self._http.request("GET", path, headers={"Accept": "text/event-stream"})
        return (json.loads(line[6:]) for line in self._http.getresponse() if line.startswith(b"data: "))


def changes(server, warming=_WARMING):
    """A user joins a top group, and leaves it. Each time runs from the commit's end until the rows are parsed."""
    with (
        ServiceProcess(server.environment) as service,
        closing(_Asker(service)) as asker,
        server.driver.session() as session,
    ):
        first = asker.call("POST", "/provenance", _STEPS | _ALL_ROWS)["results"]
        reached = {int(row["node"]["id"]) for row in first}
        users = random.Random(1).sample(
            [user for user in directory().users.tolist() if user not in reached], warming + _TIMED
        )

        def timed(follow, users):
            created, joining, leaving = [], [], []
            for user in users:
                created += session.run(_JOIN % "Top", user=user, group=user % TOP_GROUPS).value()
                joining.append(seconds(follow))
                time.sleep(0.02)
            # All but the last few leave in one commit, since each deletion takes long.
            for ids in (created[:-_DELETIONS], *([one] for one in created[-_DELETIONS:])):
                session.run(_LEAVE, ids=ids).consume()
                leaving.append(seconds(follow))
                # A watch that has asked again then lists what it visited, and rests for as long.
                time.sleep(1)
            return median(joining[-_TIMED:]), median(leaving[1:])

        watch = asker.call("POST", "/watches", _STEPS)
        with closing(_Asker(service)) as listener:
            events, heard = listener.events(watch), []
            ours = timed(lambda: heard.append(next(events)), users)
        asker.call("DELETE", f"/watches/{watch['id']}")
        answers = deque(maxlen=2)
        peers = timed(
            lambda: answers.append(asker.call("POST", "/provenance", _STEPS | _ALL_ROWS)),
            users[-_TIMED:],
        )
    held = by_subject(watch["results"])
    for change in heard[:-2]:
        apply(held, change)
    for change, answer in zip(heard[-2:], answers, strict=True):
        apply(held, change)
        assert held == by_subject(answer["results"])
    works = (
        f"A watch of {len(first):,} rows: from a commit that adds a relationship to its change at the listener",
        "The same for a deletion",
    )
    for work, own, peer, target in zip(works, ours, peers, (10, 1), strict=True):
        yield Comparison(work, own, "asking again in full over REST", peer, target)


def beside_a_writer(server, count=100):
    """Users join and leave groups that lead to no top group, so the commits are of a type that the watches walk."""
    graph, chance = directory(), random.Random(2)
    leads_to_top = semipath.provenance(graph.graph, **_STEPS | {"source": {"label": "Group"}}).results
    groups = sorted(
        set((graph.labels == "Group").nonzero()[0].tolist())
        - {int(row["node"]["id"]) for row in leads_to_top}
    )
    users = graph.users.tolist()

    def seconds_a_commit():
        began, commits = time.perf_counter(), 0
        while time.perf_counter() < began + _WRITING_SECONDS:
            [created] = session.run(
                _JOIN % "Group", user=chance.choice(users), group=chance.choice(groups)
            ).value()
            session.run(_LEAVE, ids=[created]).consume()
            commits += 2
        return (time.perf_counter() - began) / commits

    with (
        ServiceProcess(server.environment) as service,
        closing(_Asker(service)) as asker,
        server.driver.session() as session,
    ):
        alone = [seconds_a_commit() for _ in range(1 + _WRITING_TURNS)][1:]
        for _ in range(count):
            asker.call(
                "POST", "/watches", _STEPS | {"target": chance.sample(range(TOP_GROUPS), 10), "within": 3}
            )
        beside = [seconds_a_commit() for _ in range(2 * _WRITING_TURNS)]
        watches = asker.call("GET", "/watches")["watches"]
        assert [(watch["state"], watch["version"]) for watch in watches] == [("current", 1)] * count
        for watch in watches:
            asker.call("DELETE", f"/watches/{watch['id']}")
        alone += [seconds_a_commit() for _ in range(_WRITING_TURNS)]
    ours, peer = mean(beside), mean(alone)
    return Comparison(
        f"A writer's commit beside {count} watches that it does not affect",
        ours,
        "the same with no watch",
        peer,
        0.8,
    )


def writes(server, turns=5):
    """Each user gets the number of their groups. Our time includes finding those, and the peer is given them."""
    asked = {"source": {"label": "User"}, "pattern": "MEMBER_OF?", "per": "source", "semiring": "counting"}
    with (
        tempfile.TemporaryDirectory() as records,
        patch.dict(os.environ, SEMIPATH_JOBS_DIR=records),
        semipath.connect(server.uri, server.auth, writable=["kept"]) as graph,
        server.driver.session() as session,
    ):
        answer = semipath.provenance(graph, **asked)
        values = [{"id": row["node"]["element_id"], "value": row["value"]} for row in answer.results]

        def plainly():
            for first in range(0, len(values), _PEERS_BATCH):
                session.run(_SET, rows=values[first : first + _PEERS_BATCH]).consume()

        def write():
            assert semipath.provenance(graph, **asked, write={"property": "kept"}).written["set"] == len(
                values
            )

        def turn(beside):
            with beside:
                peer = seconds(plainly)
                semipath.provenance(graph, **asked)
                time.sleep(0.3)
                ours = seconds(write)
            assert session.run("MATCH (n) WHERE n.kept = n.plain RETURN count(n)").value() == [len(values)]
            semipath.provenance(graph, **asked, write={"property": "kept"}, limit=0)
            session.run("MATCH (n:User) CALL (n) { REMOVE n.plain } IN TRANSACTIONS OF 10000 ROWS").consume()
            return ours, peer

        ours, peer = map(median, zip(*[turn(nullcontext()) for _ in range(turns + 1)][1:], strict=True))
        yield Comparison(f"`write` to {len(values):,} nodes", ours, "a batched `UNWIND … SET`", peer, 0.8)
        ours, peer = turn(writing_without_pause(server, _commit_now_and_then))
        yield Comparison("The same beside ten other commits a second", ours, "the same", peer)


def _commit_now_and_then(session, turn):
    session.run("MATCH (n:Top {id: '0'}) SET n.turn = $turn", turn=turn).consume()
    time.sleep(0.1)
