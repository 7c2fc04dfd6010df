"""FinBench's path reads and rings of payments: the procedures against plain Cypher, on one connection."""

import tempfile
from contextlib import closing, contextmanager
from functools import partial
from pathlib import Path
from statistics import geometric_mean, median

from semipath.store.managed.options import ServerOptions
from semipath.store.managed.server import ManagedServer
from tests.benchmarks.measuring import Comparison, seconds
from tests.support import finbench
from tests.support.neo4j_fixtures import PASSWORD, Server, distinct_free_ports
from tests.support.public_graphs import load_finbench
from tests.support.service_fixtures import ServiceProcess, wait_for

# The first turns let the JVM compile both sides.
_WARMING, _TIMED = 300, 100


def rows(data):
    with served_finbench(data) as server:
        yield from reads(server)


@contextmanager
def served_finbench(data):
    bolt_port, http_port, service_port = distinct_free_ports(3)
    options = ServerOptions(
        bolt_port, http_port, f"http://127.0.0.1:{service_port}", password=PASSWORD, heap="2g"
    )
    with tempfile.TemporaryDirectory() as home:
        managed = ManagedServer(Path(home))
        running = managed.start(options)
        try:
            with closing(Server(running.uri, running.http_url, service_port)) as server:
                load_finbench(server, data)
                with ServiceProcess(
                    server.environment | {"SEMIPATH_PORT": str(service_port), "SEMIPATH_WARM": ""}
                ) as service:
                    wait_for(lambda: service.client.get("/ready").status_code == 200, 600)
                    yield server
        finally:
            managed.stop()


def reads(server, warming=_WARMING):
    found = []
    for read in finbench.READS:
        texts, asked = finbench.queries(f"Read {read}:"), finbench.questions(server, read, warming + _TIMED)
        found.append(_compared(server, f"FinBench's read {read}", texts, asked, _TIMED, 0.33))
        yield found[-1]
    ours, peer = (geometric_mean(getattr(row, side) for row in found) for side in ("ours", "peer"))
    yield Comparison("The geometric mean of those", ours, "Cypher", peer, 0.7)
    for read in (1, 2):
        texts = [
            text.replace("{1,3}", "{1,6}").replace("k: 3", "k: 6")
            for text in finbench.queries(f"Read {read}:")
        ]
        yield _compared(
            server, f"Read {read} with six steps", texts, finbench.questions(server, read, 11), 10, 10
        )


def _compared(server, work, texts, questions, timed, target):
    """The two take turns, and must agree each time. The last `timed` turns count."""
    turns, answers = [], []
    with server.driver.session() as session:

        def ask(text, question):
            answers.append(session.run(text, question).values())

        for turn, question in enumerate(questions):
            # The second finds warm caches, so each goes first as often, and from every node.
            order = 1 if (turn + turn // 10) % 2 else -1
            turns.append([seconds(partial(ask, text, question)) for text in texts[::order]][::order])
            assert finbench.are_same(answers.pop(), answers.pop()), (work, question)
    ours, peer = map(median, zip(*turns[-timed:], strict=True))
    return Comparison(work, ours, "Cypher", peer, target)
