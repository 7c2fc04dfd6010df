"""Has the release 67c8076 write `current.tar.xz`, a managed home of its current Neo4j with a graph and a memo.

Run this file with that release's `app` folder on PYTHONPATH, and no later one's.
"""

import tarfile
import tempfile
from pathlib import Path

import neo4j

import semipath
from semipath.store.managed.options import ServerOptions, free_port
from semipath.store.managed.server import ManagedServer

HOME = Path(__file__).with_name("current.tar.xz")
REQUEST = {"source": "a", "target": "c", "pattern": "ROAD+", "weight": "time"}
_PASSWORD = "a password for tests"
_GRAPH = "CREATE (:Stop {id: 'a'})-[:ROAD {time: 2}]->(:Stop {id: 'b'})-[:ROAD {time: 3}]->(:Stop {id: 'c'})"


def _anonymous(member):
    return member.replace(uid=0, gid=0, uname="", gname="", mtime=0, deep=False)


def record(home):
    server = ManagedServer(home)
    server.home.create()
    server.home.write_state(server.home.read_state())
    server.home.own_settings.parent.mkdir()
    server.home.own_settings.write_text("db.tx_log.preallocate=false\n")
    ports = {"bolt_port": free_port(), "http_port": free_port()}
    try:
        running = server.start(ServerOptions(**ports, password=_PASSWORD, release="current", plugin=False))
        with neo4j.GraphDatabase.driver(running.uri, auth=running.auth) as driver:
            driver.execute_query(_GRAPH)
        with semipath.connect(running.uri, running.auth) as graph:
            assert semipath.provenance(graph, **REQUEST).memo == "queued"
    finally:
        server.stop()
    with tarfile.open(HOME, "w:xz") as archive:
        for name in ("semipath-home.json", "conf/custom.conf", "data"):
            archive.add(home / name, name, filter=_anonymous)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        record(Path(folder))
