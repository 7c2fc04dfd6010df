"""A user's transactions, which never deadlock among themselves, must not fail for a memo."""

import itertools
import random
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from semipath.control import Control
from semipath.errors import DatabaseUnavailable
from semipath.graph.source import source_of
from semipath.store.clock import Clock
from semipath.store.memos import writer
from tests.store.helpers import (
    ask,
    eventually,
    flushed,
    make_chain,
    memos_in,
    waits_for_a_lock,
    writing_without_pause,
)

LAST = 7
LOCK_NODE = "MATCH (n {id: toString($place)}) SET n.turn = rand()"
LOCK_ROAD = "MATCH ()-[r:ROAD {place: $place}]->() SET r.turn = rand()"


@pytest.fixture
def server(stock_database):
    make_chain(stock_database, LAST)
    return stock_database


@contextmanager
def locking_in_one_order(server):
    """Three threads lock two nodes at a time, always the one further along the chain first."""
    stop = threading.Event()

    def work(seed):
        chance, commits = random.Random(seed), 0
        with server.driver.session() as session:
            while not stop.is_set():
                with session.begin_transaction() as transaction:
                    for place in sorted(chance.sample(range(LAST + 1), 2), reverse=True):
                        transaction.run(LOCK_NODE, place=place).consume()
                commits += 1
        return commits

    with ThreadPoolExecutor(3) as pool:
        threads = [pool.submit(work, seed) for seed in range(3)]
        try:
            yield
        finally:
            stop.set()
    assert all(thread.result() for thread in threads)


def test_writing_replacing_and_evicting_memos_fails_no_user(plugin_database, open_graph):
    make_chain(plugin_database, LAST)
    graph = open_graph(plugin_database)
    source_of(graph).memos.most = 12
    ask(graph)
    pairs = itertools.cycle(itertools.combinations(map(str, range(LAST + 1)), 2))
    with locking_in_one_order(plugin_database):
        end = time.monotonic() + 2
        while time.monotonic() < end:
            source, target = next(pairs)
            assert ask(graph, source, target).value == int(target) - int(source)
            time.sleep(0.02)
    counters = source_of(flushed(graph)).counters()
    assert (counters["memos_dropped"], 0 < len(memos_in(plugin_database)) <= 12) == (0, True)


@pytest.mark.parametrize("work", ["write", "clear"])
@pytest.mark.parametrize("first", [LOCK_NODE, LOCK_ROAD], ids=["node", "road"])
def test_a_transaction_that_begins_at_the_worst_moment_wins(server, open_graph, monkeypatch, work, first):
    """It takes a lock that our statement has just found free, and then one that the statement would take first.

    To get it in there, a third transaction holds the statement up at the last lock that it tests.
    """
    graph, commit, began = open_graph(server), Clock.commit_unnoticed, threading.Event()
    ask(graph, target=None, memoize=True)
    flushed(graph)
    first_node, *_, last_node = (row[0] for row in server.run("MATCH (n) RETURN n.id ORDER BY id(n)"))
    [[last_road]] = server.run("MATCH ()-[r:ROAD]->() RETURN r.place ORDER BY id(r) DESC LIMIT 1")

    def held_up(clock, statement):
        if not began.is_set():
            third.run(LOCK_ROAD, place=last_road).consume()
            began.set()
        return commit(clock, statement)

    monkeypatch.setattr(Clock, "commit_unnoticed", held_up)
    monkeypatch.setattr(writer, "LOCK_SECONDS", 60)
    with ThreadPoolExecutor(1) as pool, server.driver.session() as one, server.driver.session() as other:
        with one.begin_transaction() as user, other.begin_transaction() as third:
            if work == "clear":
                cleared = pool.submit(source_of(graph).memos.clear)
            else:
                ask(graph, target=None, memoize=True, weight="place")
            assert began.wait(60)
            # Time for us to notice, which a busy machine may need.
            time.sleep(1)
            eventually(lambda: waits_for_a_lock(server))
            user.run(first, place=last_node if first == LOCK_NODE else (last_road + 1) % LAST).consume()
            third.rollback()
            time.sleep(0.2)
            eventually(lambda: waits_for_a_lock(server))
            user.run(LOCK_NODE, place=first_node).consume()
        assert work == "write" or cleared.result() == LAST + 1
    flushed(graph)
    assert len(memos_in(server)) == (2 * (LAST + 1) if work == "write" else 0)


def test_memos_wait_for_a_pause_and_closing_does_not(server, open_graph, monkeypatch):
    stored, patient, hasty = (open_graph(server) for _ in range(3))
    ask(stored, "0", "1")
    flushed(stored)
    with monkeypatch.context() as patch:
        # Longer than the writer below can stall on a busy machine.
        patch.setattr(writer, "QUIET_SECONDS", 60)
        patch.setattr(writer, "LOCK_SECONDS", 0.1)
        with writing_without_pause(server, lambda session, _: session.run("CREATE ()").consume()):
            assert [ask(patient, "0", "2").memo, ask(hasty, "0", "3").memo] == ["queued"] * 2
            with pytest.raises(DatabaseUnavailable, match="without a pause"):
                source_of(stored).memos.clear(Control(2))
            hasty.close()
            assert (len(memos_in(server)), source_of(hasty).counters()["memos_dropped"]) == (1, 1)
    flushed(patient)
    assert sorted(memo["value"] for memo in memos_in(server)) == [1, 2]
