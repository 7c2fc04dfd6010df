"""`max_staleness`, and what an answer says of its age and of what it read."""

import time
from datetime import UTC, datetime

import pytest

import semipath
from semipath.graph.source import source_of
from tests.store.helpers import ask, eventually, flushed, make_chain, memos_in, set_time
from tests.support.graphs import graph_of

PROGRAM = ".decl far(x: symbol, y: symbol) far(x, y) :- ROAD(x, y). .output far"
ASKERS = {
    "provenance": lambda graph, **fields: ask(graph, memoize=False, **fields),
    "probability": lambda graph, **fields: semipath.probability(
        graph, source="0", target="3", pattern="ROAD*", probability=0.5, **fields
    ),
    "datalog": lambda graph, **fields: semipath.datalog(graph, PROGRAM, **fields),
}


def age_of(answer):
    return datetime.fromisoformat(answer.as_of)


@pytest.mark.parametrize("kind", ASKERS)
def test_an_answer_says_how_old_it_is_and_what_it_read(stock_database, open_graph, kind):
    make_chain(stock_database, 3)
    graph, asker, began = open_graph(stock_database), ASKERS[kind], datetime.now(UTC)
    first, second = asker(graph), asker(graph)
    assert began <= age_of(first) < age_of(second) <= datetime.now(UTC)
    assert (first.read, second.read) == ({"relationships": 3}, {"relationships": 0})
    assert first.to_json().items() >= {("as_of", first.as_of)} and first.to_json()["read"] == first.read
    set_time(stock_database, 0, 5)
    old = asker(graph, max_staleness=600)
    assert (old.as_of, old.read) == (second.as_of, {"relationships": 0})
    assert asker(graph).read == {"relationships": 3}


def test_a_stale_answer_is_no_older_than_allowed_and_writes_no_memo(database, open_graph):
    make_chain(database, 3)
    graph = open_graph(database)
    assert ask(graph, max_staleness=600).value == 3
    set_time(database, 0, 5)
    stale = ask(graph, max_staleness=600, memoize=True)
    assert (stale.value, stale.memo) == (3, "off")
    time.sleep(0.05)
    assert ask(graph, max_staleness=0.04).value == 7
    flushed(graph)
    assert not memos_in(database)


def test_the_next_copy_is_read_behind_the_requests(stock_database, open_graph):
    make_chain(stock_database, 3)
    graph = open_graph(stock_database)
    ask(graph, memoize=False)
    set_time(stock_database, 0, 1)
    ask(graph, memoize=False)
    set_time(stock_database, 0, 5)
    time.sleep(1.05)
    assert ask(graph, max_staleness=2).value == 3
    eventually(lambda: ask(graph, max_staleness=600).value == 7)
    assert source_of(graph).counters()["pulls"] >= 2


def test_the_default_comes_from_the_environment(stock_database, open_graph, monkeypatch):
    make_chain(stock_database, 3)
    monkeypatch.setenv("SEMIPATH_DEFAULT_MAX_STALENESS", "600")
    graph = open_graph(stock_database)
    ask(graph)
    set_time(stock_database, 0, 5)
    assert (ask(graph).value, ask(graph, max_staleness=0).value) == (3, 7)
    monkeypatch.setenv("SEMIPATH_DEFAULT_MAX_STALENESS", "-1")
    with pytest.raises(semipath.SetupError, match="SEMIPATH_DEFAULT_MAX_STALENESS"):
        open_graph(stock_database)


def test_a_file_is_always_current():
    graph = graph_of([("0", "ROAD", "3", {"time": 1})])
    answer = ask(graph, max_staleness=5)
    assert (answer.value, answer.as_of, answer.read, "as_of" in answer.to_json()) == (1, None, None, False)
    with pytest.raises(semipath.InvalidRequest, match="max_staleness"):
        ask(graph, max_staleness=-1)
