"""Each fault gives a right answer or DatabaseUnavailable, and the same connection works again afterwards."""

import socket
from contextlib import contextmanager

import pytest

from semipath.errors import DatabaseUnavailable, OutOfTime
from semipath.graph.source import source_of
from semipath.store import clock, connection, database
from semipath.store.memos import writer
from tests.store.helpers import (
    ask,
    eventually,
    everything,
    flushed,
    locking,
    make_chain,
    memos_in,
    set_time,
    snapshot_of,
    waits_for_a_lock,
)


def test_a_killed_server_costs_answers_only_while_it_is_down(disposable_server, open_graph, monkeypatch):
    """One outage for all that it can interrupt, since a restart is dear."""
    server = disposable_server
    monkeypatch.setattr(writer, "LOCK_SECONDS", 120)
    monkeypatch.setattr(database, "OUTAGE_SECONDS", 0.5)
    make_chain(server, 6)
    before = everything(server)
    idle, writing, pulling = (open_graph(server) for _ in range(3))
    assert ask(idle, memoize=False).value == 3
    with locking(server, "0"):
        assert ask(writing).value == 3
        eventually(lambda: waits_for_a_lock(server))
        with pytest.raises(DatabaseUnavailable, match="cannot be reached"):
            snapshot_of(pulling, progress=lambda *_: server.kill())

    newcomer = open_graph(server)
    for graph in (writing, pulling, newcomer):
        for call in (lambda graph=graph: ask(graph), source_of(graph).check_ready, graph.describe):
            with pytest.raises(
                DatabaseUnavailable, match=f"Neo4j at {server.uri} cannot be reached.*Start it"
            ):
                call()
    assert source_of(flushed(writing)).counters()["memos_dropped"] == 1

    server.start()
    assert everything(server) == before
    # The data behind the same bookmark could be a restored dump's.
    assert (
        source_of(idle).memos.clear(),
        ask(idle, memoize=False).value,
        source_of(idle).counters()["pulls"],
    ) == (0, 3, 2)
    set_time(server, 0, 5)
    for graph in (writing, idle, pulling, newcomer):
        source_of(graph).check_ready()
        assert ask(graph).value == 7
        flushed(graph)
    assert [memo["value"] for memo in memos_in(server)] == [7]


@contextmanager
def read_only(server):
    settings = server.managed.home.own_settings
    settings.write_text("server.databases.default_to_read_only=true\n")
    try:
        server.kill()
        server.start()
        yield
    finally:
        settings.unlink()
        server.kill()


def test_a_database_that_takes_no_writes_still_answers(disposable_server, open_graph):
    """Community has no read-only accounts; a read-only database refuses writes as they do."""
    server = disposable_server
    make_chain(server, 3)
    graph = open_graph(server)
    ask(graph)
    flushed(graph)
    with read_only(server):
        for reader in (graph, open_graph(server, uri=server.uri.replace("bolt", "neo4j"))):
            assert (ask(reader).memo, ask(reader, "1").value) == ("hit", 2)
            answer = ask(flushed(reader), "2")
            assert (answer.memo, answer.value) == ("off", 1)
        with pytest.raises(DatabaseUnavailable, match="refused the work"):
            source_of(graph).memos.clear()
        assert len(memos_in(server)) == 1


def test_a_wrong_password_is_named_but_not_shown(stock_database, open_graph):
    """With an account of its own, as Neo4j locks one after three failures."""
    make_chain(stock_database, 3)
    stock_database.run("CREATE OR REPLACE USER visitor SET PASSWORD 'the first secret' CHANGE NOT REQUIRED")
    graph = open_graph(stock_database, auth=("visitor", "the second secret"))
    with pytest.raises(DatabaseUnavailable, match=r"refuses the account.*NEO4J_PASSWORD") as refusal:
        ask(graph)
    assert "secret" not in f"{refusal.value} {graph!r} {source_of(graph).database.settings}"
    stock_database.run("ALTER USER visitor SET PASSWORD 'the second secret' CHANGE NOT REQUIRED")
    assert ask(graph).value == 3


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_an_unknown_database_is_named(stock_database, open_graph, scheme):
    graph = open_graph(stock_database, uri=stock_database.uri.replace("bolt", scheme), database="absent")
    with pytest.raises(DatabaseUnavailable, match=r"no database 'absent'.*NEO4J_DATABASE"):
        ask(graph)


def test_the_http_port_is_no_bolt_port(stock_database, open_graph):
    graph = open_graph(stock_database, uri=stock_database.http_url.replace("http", "bolt"))
    with pytest.raises(DatabaseUnavailable, match="NEO4J_URI"):
        ask(graph)


def test_a_silent_address_keeps_no_asker_waiting(stock_database, open_graph, monkeypatch):
    monkeypatch.setattr(connection, "READY_SECONDS", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        graph = open_graph(stock_database, uri=f"bolt://127.0.0.1:{silent.getsockname()[1]}")
        with pytest.raises(OutOfTime):
            ask(graph, timeout=0.1)
        with pytest.raises(DatabaseUnavailable, match="has not answered"):
            source_of(graph).check_ready()


def test_a_bookmark_of_an_unknown_form_costs_pulls_but_no_freshness(stock_database, open_graph, monkeypatch):
    monkeypatch.setattr(clock, "commits_between", lambda earlier, later: None)
    make_chain(stock_database, 3)
    graph = open_graph(stock_database)
    assert [ask(graph).memo, ask(flushed(graph)).memo, ask(graph).memo] == ["queued", "hit", "hit"]
    assert source_of(graph).counters()["pulls"] >= 2
    set_time(stock_database, 0, 5)
    assert ask(graph).value == 7


def test_a_closed_graph_says_so(stock_database, open_graph):
    graph = open_graph(stock_database)
    graph.close()
    with pytest.raises(DatabaseUnavailable, match="closed"):
        ask(graph)
