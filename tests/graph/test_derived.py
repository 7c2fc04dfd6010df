import gc
import threading
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from semipath.control import Control
from semipath.graph.derived import Origin, derived
from semipath.limits import Limits


class Owner:
    pass


def test_concurrent_askers_share_one_build():
    origin, built, together = Origin((Owner(),), ()), [], threading.Barrier(4)

    def build():
        built.append(np.zeros(1))
        return built[-1]

    def ask(_):
        together.wait()
        return derived(origin, build, Control())

    with ThreadPoolExecutor(4) as pool:
        assert {id(value) for value in pool.map(ask, range(4))} == {id(value) for value in built}
    assert len(built) == 1


def test_a_new_owner_at_an_old_address_gets_a_new_value():
    for number in range(50):
        assert derived(Origin((Owner(),), ()), lambda n=number: np.array([n]), Control())[0] == number
        gc.collect(0)


def test_the_least_recently_used_goes_first():
    control, owner, built = Control(limits=Limits(cache_bytes=2500)), Owner(), []

    def ask(name):
        derived(Origin((owner,), (name,)), lambda: built.append(name) or np.zeros(1000, np.uint8), control)

    for name in "abacab":
        ask(name)
    assert built == ["a", "b", "c", "b"]
