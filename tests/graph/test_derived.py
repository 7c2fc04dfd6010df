import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from semipath.control import Control
from semipath.graph.derived import Derived, Kind
from semipath.limits import Limits

ARRAY, LARGE = Kind("array"), 100_000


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
