"""The same work on a Dask cluster. Parts come back through the client, so workers share no disk with it."""

import logging
import pickle
import threading
from collections.abc import Iterator
from concurrent.futures import CancelledError, Future
from contextlib import closing, contextmanager, suppress
from importlib.metadata import version
from typing import Any, cast

from distributed import Client, KilledWorker, WorkerPlugin, get_worker

from semipath.batch.parts import BatchPart, Work
from semipath.batch.workers import PartRunner
from semipath.control import Control
from semipath.engine import ask
from semipath.errors import SemipathError, SetupError
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import MemoryGraph
from semipath.limits import Limits
from semipath.query.request import ProvenanceRequest

VERSION = version("semipath")

CONNECT_SECONDS = 10
_PARTS_A_THREAD = 2
_MOST_PARTS_AT_ONCE = 256


class _Delivery(WorkerPlugin):
    """The scheduler hands a plugin once to each worker, also to those that join later."""

    def __init__(self, name: str, request: ProvenanceRequest, snapshot: Snapshot, limits: Limits) -> None:
        self.name = name
        self._version = VERSION
        self._content = pickle.dumps((snapshot, request, limits), pickle.HIGHEST_PROTOCOL)

    def setup(self, worker: Any) -> None:
        self._opening = threading.Lock()
        self._work: Work | None = None
        self._control = Control()
        logging.getLogger("distributed.worker").info("Semipath received a snapshot for %s", self.name)

    def teardown(self, worker: Any) -> None:
        self._control.cancel()

    def compute(self, begin: int, end: int) -> BatchPart:
        if self._version != VERSION:
            raise SetupError(
                f"A worker has Semipath {VERSION}, and this is {self._version}. Install the same on all of them."
            )
        with self._opening:
            if self._work is None:
                snapshot, request, self._control.limits = pickle.loads(self._content)
                self._work = Work(ask(MemoryGraph(snapshot), request, self._control))
        return self._work.compute(begin, end, self._control)


def _compute_part(name: str, begin: int, end: int) -> BatchPart:
    return cast(_Delivery, get_worker().plugins[name]).compute(begin, end)


class _Connection:
    def __init__(self, address: str, name: str) -> None:
        self._address, self._name = address, name
        try:
            self._client: Any = Client(address, timeout=CONNECT_SECONDS, set_as_default=False)  # type: ignore[no-untyped-call]
        except (OSError, ValueError) as error:
            raise SetupError(
                f"No Dask scheduler answers at {address} ({error}). Give its address as tcp://HOST:8786."
            ) from None

    def deliver(self, request: ProvenanceRequest, snapshot: Snapshot, limits: Limits) -> None:
        with self._explaining():
            self._client.register_plugin(_Delivery(self._name, request, snapshot, limits))

    def slots(self) -> int:
        with self._explaining():
            return min(_PARTS_A_THREAD * int(sum(self._client.nthreads().values())), _MOST_PARTS_AT_ONCE)

    def submit(self, begin: int, end: int) -> Future[BatchPart]:
        """A thread waits for the part: even a finished one takes long to come, if its worker dies first."""
        future: Future[BatchPart] = Future()

        def fetch() -> None:
            try:
                with self._explaining():
                    part = self._client.submit(_compute_part, self._name, begin, end, pure=False).result()
                future.set_result(part)
            except BaseException as error:
                future.set_exception(error)

        threading.Thread(target=fetch, name="semipath-part", daemon=True).start()
        return future

    def close(self) -> None:
        with suppress(SetupError, ValueError), self._explaining():
            self._client.unregister_worker_plugin(self._name)
        self._client.close()

    @contextmanager
    def _explaining(self) -> Iterator[None]:
        lost = f"The Dask scheduler at {self._address} went away. Start it, and run the batch again to go on."
        if self._client.status != "running":
            raise SetupError(lost)
        try:
            yield
        except SemipathError:
            raise
        except ImportError as error:
            raise SetupError(
                f"A worker cannot run Semipath ({error}). Install semipath[dask] on each."
            ) from None
        except KilledWorker:
            raise SetupError(
                "Each worker that took one of the parts died. See their logs, give them more memory, "
                "and run the batch again to go on."
            ) from None
        except Exception as error:
            if isinstance(error, OSError | CancelledError) or self._client.status != "running":
                raise SetupError(lost) from None
            raise


@contextmanager
def cluster(
    address: str, name: str, request: ProvenanceRequest, snapshot: Snapshot, limits: Limits
) -> Iterator[PartRunner]:
    """A run that takes over a crashed one's `name` replaces what that left on the cluster."""
    with closing(_Connection(address, name)) as connection:
        connection.deliver(request, snapshot, limits)
        yield PartRunner(connection.slots, connection.submit)
