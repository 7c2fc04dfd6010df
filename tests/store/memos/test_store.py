import logging
from concurrent.futures import ThreadPoolExecutor

import pytest

from semipath.graph.source import source_of
from semipath.store.clock import Clock
from semipath.store.memos import ledger, queries, store, writer
from tests.store.helpers import (
    ask,
    eventually,
    everything,
    flushed,
    locking,
    make_chain,
    memos_in,
    set_time,
    waits_for_a_lock,
    watch_queries,
)


@pytest.fixture
def server(stock_database):
    make_chain(stock_database, 30)
    return stock_database


def values_in(server):
    return sorted((*memo["ends"], memo["value"]) for memo in memos_in(server))


def test_a_question_has_one_memo_however_often_it_is_asked(server, open_graph):
    graph = open_graph(server)
    with ThreadPoolExecutor(8) as pool:
        assert set(pool.map(lambda _: ask(graph).value, range(32))) == {3}
    assert ask(flushed(graph)).memo == "hit"
    assert ask(open_graph(server)).memo == "hit"
    assert values_in(server) == [("0", "3", 3)]


def test_an_outdated_memo_is_replaced(database, open_graph):
    make_chain(database, 3)
    graph = open_graph(database)
    ask(graph)
    assert ask(flushed(graph)).memo == "hit"
    set_time(database, 0, 5)
    assert [(answer.memo, answer.value) for answer in (ask(graph), ask(flushed(graph)))] == [
        ("queued", 7),
        ("hit", 7),
    ]
    assert values_in(database) == [("0", "3", 7)]


def test_a_row_that_an_answer_has_lost_loses_its_memo(server, open_graph, monkeypatch):
    monkeypatch.setattr(writer, "BATCH_ROWS", 7)
    graph = open_graph(server)
    ask(graph, target=None, memoize=True)
    assert ask(flushed(graph), target=None, memoize=True).memo == "hit"
    assert len(memos_in(server)) == 31
    server.run("MATCH ()-[r:ROAD {place: 1}]->() DELETE r")
    ask(graph, target=None, memoize=True)
    flushed(graph)
    assert values_in(server) == [("0", "0", 0), ("0", "1", 1)]


def test_our_own_writes_force_no_pull(server, open_graph):
    graph = open_graph(server)
    for target in range(1, 31):
        assert ask(graph, "0", target).value == target
    assert source_of(flushed(graph)).memos.clear() == 30
    ask(graph)
    assert (source_of(flushed(graph)).counters()["pulls"], source_of(graph).counters()["memos_written"]) == (
        1,
        31,
    )


def test_a_commit_just_before_a_memos_is_not_taken_for_ours(server, open_graph, monkeypatch):
    commit = Clock.commit_unnoticed

    def after_a_users_commit(*arguments):
        set_time(server, 20, 5)
        return commit(*arguments)

    monkeypatch.setattr(Clock, "commit_unnoticed", after_a_users_commit)
    graph = open_graph(server)
    ask(graph)
    assert ask(flushed(graph), "20", "21").value == 5


def test_a_warm_request_looks_no_memo_up(server, open_graph, monkeypatch):
    earlier, graph = open_graph(server), open_graph(server)
    ask(earlier, "7", "9")
    flushed(earlier)
    for target in range(1, 1 + ledger.FIRST_LISTING):
        ask(graph, "0", target)
    assert [ask(flushed(graph), *ends).memo for ends in ("79", "02")] == ["hit", "hit"]
    seen = watch_queries(monkeypatch)
    assert [ask(graph, *ends).memo for ends in ("79", "02", "45")] == ["hit", "hit", "queued"]
    assert not {queries.find(anchored=True), queries.LIST_QUESTIONS} & set(seen)


def test_memos_that_others_write_or_delete_are_noticed(server, open_graph):
    graph, other = open_graph(server), open_graph(server)
    for target in range(2 * ledger.FIRST_LISTING):
        ask(graph, "0", target)
    assert ask(flushed(graph)).memo == "hit"
    ask(other, "7", "9")
    flushed(other)
    assert ask(graph, "7", "9").memo == "hit"
    server.run("MATCH ()-[m:PROVENANCE]->() DELETE m")
    assert ask(graph).memo == "queued"


def test_with_writing_off_memos_are_only_read(server, open_graph, monkeypatch):
    writing = open_graph(server)
    ask(writing)
    flushed(writing)
    before = everything(server)
    monkeypatch.setenv("SEMIPATH_WRITE_MEMOS", "false")
    graph = open_graph(server)
    assert (ask(graph).memo, ask(graph, "1").memo) == ("hit", "off")
    flushed(graph)
    assert everything(server) == before


def test_clearing_leaves_the_graph_as_it_was(server, open_graph):
    server.run(
        """
        MATCH (a {id: '0'}), (b {id: '3'})
        CREATE (a)-[:PROVENANCE {question: ['mine'], value: 0}]->(b), (a)-[:PROVENANCE {semipath_format: 2}]->(b)
        """
    )
    before, graph = everything(server), open_graph(server)
    description = graph.describe()
    for target in range(1, 7):
        ask(graph, "0", target)
    assert ask(flushed(graph)).memo == "hit"
    assert open_graph(server).describe() == description
    assert source_of(graph).memos.clear() == 6
    assert everything(server) == before
    assert ask(graph).memo == "queued"


def test_past_the_limit_the_oldest_memos_go(server, open_graph):
    graph = open_graph(server)
    source_of(graph).memos.most = 10
    for target in range(1, 26):
        ask(graph, "0", target)
        flushed(graph)
        assert len(memos_in(server)) <= 10
    kept = sorted(memo["value"] for memo in memos_in(server))
    assert len(kept) >= 9
    assert kept == list(range(26 - len(kept), 26))
    assert ask(graph, "0", "1").memo == "queued"
    assert ask(graph, target=None, memoize=True).memo == "off"


@pytest.mark.parametrize(("others_write", "largest"), [(True, 1), (False, 6)])
def test_beside_other_writers_a_commit_holds_one_answer(
    server, open_graph, monkeypatch, others_write, largest
):
    monkeypatch.setattr(store, "WARY_SECONDS", 3600)
    monkeypatch.setattr(writer, "LOCK_SECONDS", 0.5)
    graph, sizes, write = open_graph(server), [], writer.MemoWriter.write
    monkeypatch.setattr(
        writer.MemoWriter, "write", lambda self, batch: sizes.append(len(batch)) or write(self, batch)
    )
    ask(graph, memoize=False)
    if others_write:
        set_time(server, 0, 7)
    with monkeypatch.context() as patch:
        patch.setattr(writer, "QUIET_SECONDS", 3600)
        for target in range(1, 7):
            ask(graph, "0", target)
        batches = len(sizes)
        eventually(lambda: len(sizes) > batches + 1)
    flushed(graph)
    assert (max(sizes), len(memos_in(server))) == (largest, 6)


def test_closing_writes_what_is_queued(server, open_graph):
    with open_graph(server) as graph:
        for target in range(1, 6):
            ask(graph, "0", target)
    assert len(memos_in(server)) == 5


def test_no_answer_waits_for_a_users_lock(server, open_graph, monkeypatch):
    monkeypatch.setattr(writer, "LOCK_SECONDS", 120)
    monkeypatch.setattr(store, "QUEUE_ANSWERS", 2)
    graph = open_graph(server)
    with locking(server, "0"):
        ask(graph)
        eventually(lambda: waits_for_a_lock(server))
        assert [ask(graph, "0", target).memo for target in "345"] == ["hit", "queued", "off"]
    assert source_of(flushed(graph)).counters()["memos_dropped"] == 1
    assert values_in(server) == [("0", "3", 3), ("0", "4", 4)]


@pytest.mark.parametrize("ends", ["03", "30"])
def test_a_waiting_memo_holds_no_lock_that_a_user_needs(server, open_graph, monkeypatch, ends):
    monkeypatch.setattr(writer, "LOCK_SECONDS", 120)
    graph = open_graph(server)
    with locking(server, ends[0]) as transaction:
        ask(graph)
        eventually(lambda: waits_for_a_lock(server))
        transaction.run("MATCH (n {id: $key}) SET n.busy = true", key=ends[1]).consume()
        assert waits_for_a_lock(server)
        transaction.commit()
    assert source_of(flushed(graph)).counters()["memos_written"] == 1


def test_a_node_that_stays_locked_costs_its_own_memo_alone(server, open_graph, monkeypatch, caplog):
    monkeypatch.setattr(store, "ATTEMPTS", 1)
    graph = open_graph(server)
    with locking(server, "0"), caplog.at_level(logging.WARNING, "semipath.store"):
        ask(graph)
        eventually(lambda: waits_for_a_lock(server))
        ask(graph, "10", "12")
        flushed(graph)
    assert values_in(server) == [("10", "12", 2)]
    assert "its memo was not written" in caplog.text


@pytest.mark.parametrize("edit", ["DETACH DELETE n", "SET n.id = 'another'", "REMOVE n.id"])
def test_a_node_that_is_gone_before_the_write_gets_no_memo(server, open_graph, monkeypatch, edit):
    """A changed key stands for an id that Neo4j has given to a new node."""
    graph = open_graph(server)
    with monkeypatch.context() as patch:
        patch.setattr(writer, "QUIET_SECONDS", 3600)
        assert [ask(graph, "0", target).memo for target in "32"] == ["queued"] * 2
        server.run(f"MATCH (n {{id: '3'}}) {edit}")
        before = everything(server)
    assert source_of(flushed(graph)).counters()["memos_dropped"] == 1
    assert values_in(server) == [("0", "2", 2)]
    source_of(graph).memos.clear()
    assert everything(server) == before


def test_a_node_that_is_deleted_during_the_write_gets_no_memo(server, open_graph):
    graph = open_graph(server)
    with locking(server, "3") as transaction:
        ask(graph)
        eventually(lambda: waits_for_a_lock(server))
        transaction.run("MATCH (n {id: '3'}) DETACH DELETE n").consume()
        transaction.commit()
    assert ask(flushed(graph), "0", "2").value == 2
    flushed(graph)
    assert values_in(server) == [("0", "2", 2)]


def test_two_connections_share_one_memo_for_each_question(database, open_graph):
    make_chain(database, 8)
    graphs = [open_graph(database), open_graph(database)]

    def ask_all(graph):
        return [ask(graph, "0", target).value for target in range(1, 9)], flushed(graph)

    for extra in (0, 4):
        set_time(database, 0, 1 + extra)
        expected = list(range(1 + extra, 9 + extra))
        with ThreadPoolExecutor(2) as pool:
            assert [values for values, _ in pool.map(ask_all, graphs)] == [expected] * 2
        assert [value for *_, value in values_in(database)] == expected
    assert [ask(graph).memo for graph in graphs] == ["hit", "hit"]
