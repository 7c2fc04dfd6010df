import gc
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from weakref import WeakSet

import numpy as np
import pyarrow as pa
import pytest

from semipath.control import Control
from semipath.engine import answer_request
from semipath.graph import derived
from semipath.graph.column import Column
from semipath.graph.derived import Derived, Kind, cached_bytes
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import MemoryGraph
from semipath.limits import Limits
from semipath.product.scratch import borrowed
from semipath.query.request import ProvenanceRequest

ARRAY, LARGE = Kind("array"), 100_000


@pytest.fixture(autouse=True)
def _no_other_caches(monkeypatch):
    """Graphs that other tests still hold would count against the limit."""
    monkeypatch.setattr(derived, "all_caches", WeakSet())


def asker(cache, control=None):
    built = []

    def ask(name, size=1, parts=()):
        cache.get(
            ARRAY, name, parts, lambda: built.append(name) or np.zeros(size, np.uint8), control or Control()
        )

    return ask, built


def test_concurrent_askers_share_one_build():
    (ask, built), together = asker(Derived()), threading.Barrier(4)
    with ThreadPoolExecutor(4) as pool:
        list(pool.map(lambda _: (together.wait(), ask("a")), range(4)))
    assert built == ["a"]


def test_a_value_from_other_parts_replaces_the_old_one():
    cache, old, new = Derived(), object(), object()
    ask, built = asker(cache)
    for part in (old, old, new, new):
        ask("a", LARGE, (part,))
    assert (built, cache.nbytes) == (["a", "a"], LARGE)
    cache.forget([old])
    assert cache.nbytes == LARGE
    cache.forget([new])
    assert cache.nbytes == 0


def test_the_least_recently_used_goes_first():
    ask, built = asker(Derived(), Control(limits=Limits(cache_bytes=5 * LARGE // 2)))
    for name in "abacab":
        ask(name, LARGE)
    assert built == ["a", "b", "c", "b"]


def test_passing_questions_push_no_large_value_out():
    cache = Derived()
    ask, built = asker(cache)
    for name in ("index", *range(2000), "index"):
        ask(name, LARGE if name == "index" else 1)
    assert built.count("index") == 1
    assert cache.nbytes < LARGE + 300


def test_an_array_is_counted_once_and_for_as_long_as_any_entry_holds_it():
    cache, shared = Derived(), np.zeros(50 * LARGE, np.uint8)
    for name in "abc":
        cache.get(ARRAY, name, (), lambda: {"view": shared[1:]})
    held = cached_bytes()
    del cache.entries[ARRAY, "a"]
    assert held - LARGE < cached_bytes()
    cache.clear()
    assert held - cached_bytes() == pytest.approx(shared.nbytes, abs=LARGE)


def calls_in(work):
    events = []
    sys.setprofile(lambda frame, event, argument: events.append(event))
    work()
    sys.setprofile(None)
    return events.count("call") - 1


def test_a_hit_is_one_call_and_a_borrow_three():
    cache, part = Derived(), object()

    def hit():
        cache.get(ARRAY, "a", (part,), list)

    def borrow():
        with borrowed("a test's", list):
            pass

    assert [calls_in(work) for work in (hit, borrow, hit, borrow)][2:] == [1, 3]


@pytest.mark.parametrize(
    "question",
    [
        lambda n: {"pattern": f"T{{1,{n + 20}}}", "weight": "w"},
        lambda n: {"pattern": "T*", "weight": f"w{n}"},
        lambda n: {"pattern": "T*", "weight": "w", "source": {"where": {f"p{n}": 5}}},
    ],
    ids=["scratch space", "weights", "indexes of values"],
)
def test_what_questions_leave_behind_fits_the_limit_and_shows_in_the_metric(question):
    count, limit, rows = 10_000, 1_500_000, np.arange(10_000)
    columns = {name: Column.from_arrow(pa.array(rows)) for name in ("w", *(f"w{n}" for n in range(31)))}
    properties = {f"p{n}": Column.from_arrow(pa.array(rows % 1000 * (rows < 1000))) for n in range(31)}
    graph = MemoryGraph(
        Snapshot.build(columns["w"], rows, (rows + 1) % count, 0 * rows, ["T"], columns, properties)
    )

    def ask(n):
        request = ProvenanceRequest(**{"source": 5, "target": 9, "semiring": "tropical", **question(n)})
        with Control(limits=Limits(cache_bytes=limit)) as control:
            assert answer_request(graph, request, control).value == 5 + 6 + 7 + 8

    ask(30)
    gc.collect()
    before = cached_bytes()
    tracemalloc.start()
    for n in range(30):
        ask(n)
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 1.3 * limit
    assert 0.7 * held < cached_bytes() < max(before, 1.2 * limit)
