"""The same work on a Dask cluster. Parts come back through the client, so workers share no disk with it."""

import logging
import pickle
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from typing import Any

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from semipath.control import Control
from semipath.engine.batch.parts import Part, Work
from semipath.engine.batch.pinning import VERSION
from semipath.engine.batch.workers import Workers
from semipath.engine.memory_graph import MemoryGraph
from semipath.engine.question import Question, pose
from semipath.errors import SetupError
from semipath.limits import Limits

_CONNECT_SECONDS = 10
_PARTS_A_THREAD = 2


class _Delivery(WorkerPlugin):  # type: ignore[misc]
    """The scheduler hands a plugin once to each worker, also to those that join later."""

    def __init__(self, name: str, question: Question, limits: Limits) -> None:
        self.name = name
        self._version = VERSION
        self._content = pickle.dumps((question.snapshot, question.request, limits), pickle.HIGHEST_PROTOCOL)

    def setup(self, worker: Any) -> None:
        self._opening = threading.Lock()
        self._work: Work | None = None
        self._control = Control()
        logging.getLogger("distributed.worker").info("Semipath received a snapshot for %s", self.name)

    def teardown(self, worker: Any) -> None:
        self._control.cancel()

    def compute(self, begin: int, end: int) -> Part:
        if self._version != VERSION:
            raise SetupError(
                f"A worker has Semipath {VERSION}, and this is {self._version}. Install the same on all of them."
            )
        with self._opening:
            if self._work is None:
                snapshot, request, self._control.limits = pickle.loads(self._content)
                self._work = Work(pose(MemoryGraph(snapshot), request, self._control))
        return self._work.compute(begin, end, self._control)


def _compute_part(name: str, begin: int, end: int) -> Part:
    delivery: _Delivery = get_worker().plugins[name]
    return delivery.compute(begin, end)


@contextmanager
def cluster(address: str, name: str, question: Question, limits: Limits) -> Iterator[Workers]:
    """A run that takes over a crashed one's `name` replaces what that left on the cluster."""
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise SetupError(
            f"No Dask scheduler answers at {address} ({error}). Give its address as tcp://HOST:8786."
        ) from None
    lost = SetupError(
        f"The Dask scheduler at {address} went away. Start it, and run the batch again to go on."
    )

    def slots() -> int:
        if client.status != "running":
            raise lost
        try:
            return _PARTS_A_THREAD * int(sum(client.nthreads().values()))
        except OSError:
            raise lost from None

    with client:
        try:
            _deliver(client, _Delivery(name, question, limits))
            yield Workers(
                slots, lambda begin, end: client.submit(_compute_part, name, begin, end, pure=False)
            )
        except CancelledError:
            raise lost from None
        except KilledWorker:
            raise SetupError(
                "Each worker that took one of the parts died. See their logs, give them more memory, "
                "and run the batch again to go on."
            ) from None
        finally:
            if client.status == "running":
                with suppress(OSError, ValueError):
                    client.unregister_worker_plugin(name)


def _deliver(client: Any, delivery: _Delivery) -> None:
    try:
        client.register_plugin(delivery)
    except (ImportError, OSError) as error:
        raise SetupError(
            f"The workers could not take the snapshot ({error}). Install semipath[dask] on each, and run again."
        ) from None
