"""A healthy Neo4j behind a network that is not."""

import itertools
import threading
import time
from contextlib import ExitStack, closing, contextmanager

import pytest

from semipath.control import Control
from semipath.errors import DatabaseUnavailable, OutOfTime
from semipath.graph.source import source_of
from semipath.store import clock, database
from semipath.store.loading import loader
from tests.store.helpers import (
    ask,
    eventually,
    everything,
    flushed,
    locking,
    make_chain,
    memos_in,
    needs,
    set_time,
    snapshot_of,
    waits_for_a_lock,
    watch_queries,
)
from tests.support.cable import Cable
from tests.support.graphs import graph_of


@pytest.fixture
def server(stock_database):
    make_chain(stock_database, 3)
    return stock_database


@pytest.fixture
def cable(server, monkeypatch):
    for module in (clock, database):
        monkeypatch.setattr(module, "SUSPICION_SECONDS", 0.2)
    with closing(Cable(server)) as made:
        made.plug_in()
        yield made


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_connections_that_were_dropped_in_silence_cost_no_request(server, cable, open_graph, scheme):
    graph = open_graph(server, uri=cable.uri.replace("bolt", scheme))
    assert ask(graph).value == 3
    for minutes in (5, 9):
        flushed(graph)
        cable.drop_in_silence()
        set_time(server, 0, minutes)
        # Less than the pool would wait for one dead connection.
        assert ask(graph, timeout=5).value == minutes + 2
    assert source_of(flushed(graph)).counters()["memos_dropped"] == 0
    assert [memo["value"] for memo in memos_in(server)] == [11]


@pytest.mark.parametrize("scheme", ["bolt", "neo4j"])
def test_a_pool_that_idled_beside_a_busy_probe_is_replaced(server, cable, open_graph, monkeypatch, scheme):
    monkeypatch.setattr(database, "TRUSTED_IDLE_SECONDS", 0)
    graph = open_graph(server, uri=cable.uri.replace("bolt", scheme))
    ask(graph)
    flushed(graph)
    cable.drop_in_silence(but_first=1)
    assert source_of(graph).memos.clear(Control(5)) == 1
    cable.drop_in_silence(but_first=1)
    set_time(server, 0, 5)
    assert ask(graph, timeout=5).value == 7


def test_a_dead_connection_beside_a_busy_one_costs_no_request(server, cable, open_graph, monkeypatch):
    monkeypatch.setattr(database, "CONNECT_SECONDS", 0.5)
    monkeypatch.setattr(database, "TRUSTED_IDLE_SECONDS", 0)
    graph = open_graph(server, uri=cable.uri, write_memos=False)
    source_of(graph).check_ready()
    with source_of(graph).database.writing(60) as transaction:
        ask(graph)
        cable.drop_in_silence(but_first=2)
        set_time(server, 0, 5)
        assert ask(graph, timeout=20).value == 7
        assert transaction.run("RETURN 1").value() == [1]


def test_a_pause_of_the_server_costs_no_pull(server, cable, open_graph):
    graph = open_graph(server, uri=cable.uri, write_memos=False)
    ask(graph)
    cable.flowing.clear()
    threading.Timer(0.4, cable.flowing.set).start()
    assert (ask(graph).value, source_of(graph).counters()["pulls"]) == (3, 1)


def test_impatient_askers_alone_get_past_an_outage(server, cable, open_graph):
    graph = open_graph(server, uri=cable.uri, write_memos=False)
    ask(graph)
    cable.flowing.clear()
    with pytest.raises(OutOfTime):
        ask(graph, timeout=0.4)
    cable.drop_in_silence()
    cable.flowing.set()
    assert ask(graph, timeout=4).value == 3


@contextmanager
def unplugged_for_a_moment(cable):
    cable.unplug()
    plugging = threading.Timer(0.5, cable.plug_in)
    plugging.start()
    yield
    plugging.join()


def test_a_short_outage_fails_no_read_and_no_memo(server, cable, open_graph):
    graph = open_graph(server, uri=cable.uri)
    with locking(server, "0"):
        ask(graph)
        eventually(lambda: waits_for_a_lock(server))
        with unplugged_for_a_moment(cable):
            assert ask(graph, "1").value == 2
    assert source_of(flushed(graph)).counters()["memos_dropped"] == 0
    assert sorted(memo["value"] for memo in memos_in(server)) == [2, 3]


def test_retries_end_before_the_time_out_and_a_long_outage_fails_at_once(
    server, cable, open_graph, monkeypatch
):
    graph = open_graph(server, uri=cable.uri, write_memos=False)
    ask(graph)
    cable.unplug()
    with pytest.raises(DatabaseUnavailable, match="Neo4j at"):
        ask(graph, timeout=2)
    monkeypatch.setattr(database, "OUTAGE_SECONDS", 1)
    seen = watch_queries(monkeypatch)
    with pytest.raises(DatabaseUnavailable, match="Neo4j at"):
        ask(graph)
    assert seen == ["probe"] * 2


@pytest.mark.parametrize("batches", [1, 4])
def test_a_load_goes_on_after_a_short_outage(server, cable, open_graph, monkeypatch, batches):
    monkeypatch.setattr(loader, "BATCH_ROWS", 2)
    server.empty()
    file = snapshot_of(graph_of([(n, "ROAD", n + 1, {}) for n in range(5)]), needs())
    steps = itertools.count(1)
    with ExitStack() as outage:

        def progress(*_):
            if next(steps) == batches:
                outage.enter_context(unplugged_for_a_moment(cable))

        report = loader.load_snapshot(open_graph(server, uri=cable.uri), file, Control(progress=progress))
    assert str(report) == "Created 6 nodes and 5 relationships. Indexed the key of Node."
    assert len(everything(server)) == 6 + 5


def test_describing_and_clearing_end_at_the_deadline(server, cable, open_graph, monkeypatch):
    monkeypatch.setattr(database, "TRUSTED_IDLE_SECONDS", 3600)
    graph = open_graph(server, uri=cable.uri, write_memos=False)
    ask(graph)
    for work in (source_of(graph).describe, source_of(graph).memos.clear):
        cable.drop_in_silence(but_first=1)
        began = time.monotonic()
        with pytest.raises(OutOfTime):
            work(Control(0.2))
        assert time.monotonic() - began < 30
        source_of(graph).database.replace_pool()
        ask(graph, weight="place")


def test_tls_to_a_server_without_it_is_named(server, open_graph):
    graph = open_graph(server, uri=server.uri.replace("bolt", "bolt+ssc"))
    with pytest.raises(DatabaseUnavailable, match=r"TLS fails.*write bolt://"):
        ask(graph)
