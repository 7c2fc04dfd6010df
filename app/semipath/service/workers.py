"""Runs blocking work on threads, for no longer than its time-out and its asker last."""

import asyncio
import contextvars
import time
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from typing import Any, TypeVar

from starlette.requests import Request

from semipath.control import Control
from semipath.errors import SemipathError
from semipath.service.problems import ConnectionClosed, ShuttingDown, TooBusy
from semipath.service.settings import ServiceSettings

T = TypeVar("T")

_QUICK_SECONDS = 0.02
_LIGHT_SECONDS = 1.0
# Work notices its own deadline, unless it is being compiled or is in a library's hands.
_GRACE_SECONDS = 0.25
_SPENT = "semipath.seconds_spent"


class Workers:
    """Nothing queues: a request gets a thread at once, or a refusal. Use it from the event loop alone.

    Work that has run for a second is heavy, and heavy work may not hold the last quarter of the threads.
    """

    def __init__(self, settings: ServiceSettings) -> None:
        self._limits = settings.limits
        self._default_timeout = min(settings.default_timeout, self._limits.timeout_seconds)
        self._most_heavy = max(1, 3 * self._limits.requests // 4)
        self._threads = ThreadPoolExecutor(self._limits.requests, "semipath-request")
        self._running: set[_Task] = set()
        self._heavy: set[_Task] = set()

    @property
    def running(self) -> int:
        return len(self._running)

    def check_room(self) -> None:
        if len(self._running) >= self._limits.requests:
            raise too_busy(f"{len(self._running)} requests are under way")

    async def run(self, request: Request, work: Callable[[Control], T], timeout: float | None = None) -> T:
        """The route must have read the body, if it wants it. All work for one request shares its `timeout`."""
        timeout = timeout or self._default_timeout
        self._limits.check("timeout_seconds", timeout, "The `timeout` in seconds", "Lower it, use a job")
        self.check_room()
        spent, started = request.scope.get(_SPENT, 0.0), time.monotonic()
        task = _Task(Control(timeout, self._limits, spent=spent))
        loop = asyncio.get_running_loop()
        self._running.add(task)
        self._threads.submit(contextvars.copy_context().run, self._perform, loop, task, work)
        expiry = started + timeout - spent + _GRACE_SECONDS

        def supervise() -> None:
            task.watch(request)
            now = time.monotonic()
            timers.append(loop.call_later(started + _LIGHT_SECONDS - now, self._count_as_heavy, task))
            timers.append(loop.call_later(expiry - now, task.expire))

        # Most work is done before it pays to listen to the connection, or to set more timers.
        timers = [loop.call_later(_QUICK_SECONDS, supervise)]
        try:
            result: T = await task.outcome
            return result
        except asyncio.CancelledError:
            task.control.cancel()
            raise
        finally:
            for timer in timers:
                timer.cancel()
            task.unwatch()
            request.scope[_SPENT] = spent + time.monotonic() - started

    def abandon_all(self) -> None:
        for task in self._running:
            task.abandon(ShuttingDown("The service is stopping, and this work took too long. Ask again."))

    def close(self) -> None:
        self.abandon_all()
        self._threads.shutdown(wait=False)

    def _perform(
        self, loop: asyncio.AbstractEventLoop, task: "_Task", work: Callable[[Control], Any]
    ) -> None:
        result = None
        error: BaseException | None = None
        try:
            with task.control:
                task.control.check()
                result = work(task.control)
        except SemipathError as raised:
            # Its frames hold the work's arrays, in a cycle that would last until the collector comes by.
            error = raised.with_traceback(None)
            error.__context__ = error.__cause__ = None
        except BaseException as raised:
            error = raised
        if not loop.is_closed():
            loop.call_soon_threadsafe(self._finish, task, result, error)

    def _finish(self, task: "_Task", result: Any, error: BaseException | None) -> None:
        """Only now is the thread free, however long ago the asker was answered."""
        self._running.discard(task)
        self._heavy.discard(task)
        if task.outcome.done():
            return
        if error is None:
            task.outcome.set_result(result)
        else:
            # A future refuses StopIteration, and a SystemExit would end the event loop.
            is_plain = isinstance(error, Exception) and not isinstance(error, StopIteration)
            task.outcome.set_exception(error if is_plain else RuntimeError(repr(error)))

    def _count_as_heavy(self, task: "_Task") -> None:
        if task.outcome.done():
            return
        if len(self._heavy) < self._most_heavy:
            self._heavy.add(task)
        else:
            task.abandon(too_busy(f"This request is slow, and {len(self._heavy)} slow ones are under way"))


class _Task:
    def __init__(self, control: Control) -> None:
        self.control = control
        self.outcome: asyncio.Future[Any] = asyncio.get_running_loop().create_future()
        self._watcher: asyncio.Task[None] | None = None

    def watch(self, request: Request) -> None:
        self._watcher = asyncio.create_task(self._abandon_once_closed(request))

    def unwatch(self) -> None:
        if self._watcher is not None:
            self._watcher.cancel()

    def expire(self) -> None:
        try:
            self.control.check()
        except SemipathError as error:
            self.abandon(error)

    def abandon(self, reason: SemipathError) -> None:
        self.control.cancel()
        if not self.outcome.done():
            self.outcome.set_exception(reason)

    async def _abandon_once_closed(self, request: Request) -> None:
        try:
            while (await request.receive())["type"] != "http.disconnect":
                pass
        except SemipathError as error:
            self.abandon(error)
        else:
            self.abandon(ConnectionClosed("The asker closed the connection."))


def too_busy(cause: str) -> TooBusy:
    return TooBusy(f"{cause}, which is the limit. Ask again shortly, or raise SEMIPATH_MAX_REQUESTS.")
