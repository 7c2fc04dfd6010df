"""A server like a small hosted one: few transactions, little memory, its own certificate, and no change log."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, contextmanager

import pytest
import trustme
from cryptography.hazmat.primitives import serialization
from neo4j.exceptions import TransientError

from semipath.control import Control
from semipath.errors import DatabaseUnavailable, LimitExceeded
from semipath.graph.source import source_of
from semipath.limits import Limits
from semipath.store import database, pace
from semipath.store.clock import bookmark_of, commits_between
from semipath.store.loading.loader import load_snapshot
from tests.store.helpers import (
    ROADS,
    ask,
    contents,
    flushed,
    make_chain,
    needs,
    set_time,
    snapshot_of,
    stored,
)
from tests.support.graphs import graph_of
from tests.support.neo4j_fixtures import server_with

MOST_TRANSACTIONS = 4
AUTHORITY = trustme.CA()


def tls_settings(folder):
    certificate = AUTHORITY.issue_cert("127.0.0.1")
    certificate.cert_chain_pems[0].write_to_path(folder / "public.crt")
    key = serialization.load_pem_private_key(certificate.private_key_pem.bytes(), None)
    pkcs8 = serialization.Encoding.PEM, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()
    (folder / "private.key").write_bytes(key.private_bytes(*pkcs8))
    policy = {"enabled": "true", "base_directory": folder.as_posix(), "client_auth": "NONE"}
    return {"server.bolt.tls_level": "OPTIONAL"} | {f"dbms.ssl.policy.bolt.{k}": v for k, v in policy.items()}


@pytest.fixture(scope="module")
def small_server(tmp_path_factory):
    settings = tls_settings(tmp_path_factory.mktemp("tls")) | {
        "db.transaction.concurrent.maximum": MOST_TRANSACTIONS,
        "dbms.memory.transaction.total.max": "24m",
        "dbms.semipath.change_log": "false",
    }
    with server_with(tmp_path_factory.mktemp("small"), plugin=True, settings=settings) as server:
        yield server


@pytest.fixture
def server(small_server):
    small_server.run(
        "MATCH (n)-[r]->() WHERE r.note IS NOT NULL CALL (n, r) { REMOVE n.note, r.note } IN TRANSACTIONS OF 2 ROWS"
    )
    small_server.run("MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 1000 ROWS")
    return small_server


@contextmanager
def every_transaction_taken(server, but=0):
    with ExitStack() as stack:
        for _ in range(MOST_TRANSACTIONS - but):
            session = stack.enter_context(server.driver.session())
            stack.enter_context(session.begin_transaction()).run("MATCH (n) RETURN count(n)").consume()
        yield stack


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_a_server_with_no_transaction_to_spare_gives_no_old_answer(server, open_graph, scheme):
    make_chain(server, 3)
    graph = open_graph(server, uri=server.uri.replace("bolt", scheme), write_memos=False)
    assert ask(graph).value == 3
    for minutes in (5, 9):
        set_time(server, 0, minutes)
        with every_transaction_taken(server), pytest.raises(DatabaseUnavailable, match="less to do"):
            ask(graph, timeout=0.4)
    with every_transaction_taken(server) as taken:
        threading.Timer(0.2, taken.close).start()
        assert ask(graph).value == 11


def test_a_busy_spell_costs_no_pull(server, open_graph):
    make_chain(server, 3)
    graph = open_graph(server, write_memos=False)
    ask(graph)
    with every_transaction_taken(server) as taken:
        with server.driver.session() as session:
            session.begin_transaction().commit()
            assert commits_between(bookmark_of(session), bookmark_of(session)) is None
        threading.Timer(0.2, taken.close).start()
        assert (ask(graph).value, source_of(graph).counters()["pulls"]) == (3, 1)


def test_more_clients_than_transactions_each_see_their_own_commits(server, open_graph):
    make_chain(server, 6)
    graph = open_graph(server)

    def write_and_ask(place):
        values = []
        while len(values) < 8:
            try:
                set_time(server, place, len(values) + 2)
            except TransientError:
                continue
            values.append(ask(graph, str(place), str(place + 1)).value)
        return values

    with ThreadPoolExecutor(6) as pool:
        assert list(pool.map(write_and_ask, range(6))) == [list(range(2, 10))] * 6
    flushed(graph)


def test_a_load_waits_for_a_transaction(server, open_graph):
    file = snapshot_of(graph_of([(n, "ROAD", n + 1, {}) for n in range(5)]), needs())
    with ExitStack() as spell:

        def progress(task, *_):
            if task == "Loading nodes":
                # The load itself holds one, as the sign that it is running.
                threading.Timer(
                    0.5, spell.enter_context(every_transaction_taken(server, but=1)).close
                ).start()

        report = load_snapshot(open_graph(server), file, Control(progress=progress))
    assert (report.nodes_created, report.relationships_created) == (6, 5)


def test_a_pull_makes_do_with_the_last_transaction(server, open_graph, monkeypatch):
    monkeypatch.setattr(pace, "CHUNK_VALUES", 1500)
    make_chain(server, 2000)
    expected, graph = stored(server, ROADS), open_graph(server)
    with every_transaction_taken(server, but=1):
        assert contents(snapshot_of(graph), ROADS) == expected
    assert (source_of(graph).database.pace.is_slow, source_of(graph).database.pace.chunk_values) == (
        True,
        1500,
    )


def add_long_notes(server):
    """Together twice the server's memory for transactions."""
    make_chain(server, 400)
    server.run(
        "MATCH (n)-[r]->() "
        "CALL (n, r) { SET n.note = n.id + $text, r.note = n.id + $text } IN TRANSACTIONS OF 10 ROWS",
        text="x" * 60_000,
    )


def test_pulls_that_do_not_fit_the_servers_memory_slow_down(server, open_graph):
    add_long_notes(server)
    wanted = needs(["ROAD"], ["note"], ["note"])
    expected, graphs = stored(server, wanted), [open_graph(server) for _ in range(3)]
    snapshot_of(graphs[0], needs(["ROAD"]))
    with ThreadPoolExecutor(3) as pool:
        for snapshot in pool.map(snapshot_of, graphs, [wanted] * 3):
            assert contents(snapshot, wanted) == expected
    # One of them may get the memory that the others are refused.
    assert min(source_of(graph).database.pace.chunk_values for graph in graphs) < pace.CHUNK_VALUES

    with pytest.raises(LimitExceeded, match=r"pulled so far.*SEMIPATH_MAX_SNAPSHOT_BYTES"):
        snapshot_of(open_graph(server), wanted, limits=Limits(snapshot_bytes=1 << 20))


def test_a_part_that_does_not_fit_the_servers_memory_comes_in_pieces(server, open_graph, by_parts):
    make_chain(server, 1000)
    server.run(
        "MATCH (a {id: '0'}), (b {id: '3'}) UNWIND range(1, 30) AS i "
        "CALL (a, b, i) { CREATE (a)-[:ROAD {time: i, note: i + $text}]->(b) } IN TRANSACTIONS OF 1 ROW",
        text="x" * 1_000_000,
    )
    graph = open_graph(server)
    assert ask(graph, pattern="ROAD[note IS NOT NULL]", memoize=False).value == 1
    assert (source_of(graph).counters()["neighbourhood_pulls"], source_of(graph).counters()["pulls"]) == (
        1,
        0,
    )


def test_memory_that_someone_else_holds_is_waited_for_and_then_named(server, open_graph, monkeypatch):
    monkeypatch.setattr(database, "RETRY_SECONDS", 0.3)
    make_chain(server, 3)
    server.run("MATCH ()-[r {place: 0}]->() SET r.note = $text", text="x" * 3_000_000)
    graph, wanted = open_graph(server), needs(["ROAD"], ["note"])
    with server.driver.session() as session, session.begin_transaction() as hog:
        hog.run("UNWIND range(1, 9) AS i CREATE ({note: i + $text})", text="y" * 1_000_000).consume()
        with pytest.raises(DatabaseUnavailable, match=r"dbms.memory.transaction.total.max.*less to do"):
            snapshot_of(graph, wanted)
        hog.rollback()
    assert contents(snapshot_of(graph, wanted), wanted) == stored(server, wanted)


def test_with_the_change_log_off_a_commit_brings_a_pull(server, open_graph):
    make_chain(server, 3)
    graph = open_graph(server, write_memos=False)
    assert server.run("CALL semipath.internal.changes(null, 0)")[0]["epoch"] is None
    assert ask(graph).value == 3
    set_time(server, 0, 5)
    assert (ask(graph).value, source_of(graph).counters()["pulls"]) == (7, 2)


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_an_untrusted_certificate_is_named_with_ways_out_that_work(
    server, open_graph, monkeypatch, tmp_path, scheme
):
    def graph_at(security, host="127.0.0.1"):
        return open_graph(server, uri=server.uri.replace("bolt://127.0.0.1", f"{scheme}+{security}://{host}"))

    make_chain(server, 3)
    advice = rf"not trusted \(unable to get local issuer.*SSL_CERT_FILE.*{scheme}\+ssc://"
    with pytest.raises(DatabaseUnavailable, match=advice):
        ask(graph_at("s"))
    assert ask(graph_at("ssc"), memoize=False).value == 3
    AUTHORITY.cert_pem.write_to_path(tmp_path / "authority.pem")
    monkeypatch.setenv("SSL_CERT_FILE", str(tmp_path / "authority.pem"))
    assert ask(graph_at("s"), memoize=False).value == 3
    with pytest.raises(DatabaseUnavailable, match="Hostname mismatch"):
        ask(graph_at("s", "localhost"))
