"""The requests that read a watch. They wait on the event loop, so a listener holds no thread and has no queue.

A listener knows only its version. When it is ready for more, it takes the net change since then.
"""

import asyncio
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Iterable, Iterator, Sequence
from contextlib import asynccontextmanager, suppress
from itertools import chain
from typing import Any

from starlette.responses import Response
from starlette.types import Receive, Scope, Send

from semipath.errors import SemipathError
from semipath.graph.source import CommitPoint
from semipath.output.json import encode
from semipath.service.problems import ConnectionClosed, ShuttingDown, TooBusy, problem_of
from semipath.service.settings import ServiceSettings
from semipath.service.watches.folder import WatchNotFound
from semipath.service.watches.runner import RunningWatch, WatchRunner
from semipath.watches.history import Change, listed

JSON, EVENTS = "application/json", "text/event-stream"

# A request waits for a watch whose next turn is at most so far away. Else it is told that the watch is behind.
_CATCHING_UP_SECONDS = 5.0
_HEARTBEAT_SECONDS = 15.0
_STALLED_SECONDS = 60.0
_BYTES_A_SEND = 1 << 16
_MOST_ROWS_ON_LOOP = 500


class Listener:
    """One request's connection. It is dropped once its reader has taken nothing for a minute."""

    def __init__(self, receive: Receive, send: Send) -> None:
        self._send, self._loop = send, asyncio.get_running_loop()
        self._woken = asyncio.Event()
        self._ending: SemipathError | None = None
        self._reading = asyncio.create_task(self._end_once_closed(receive))

    def end(self, reason: SemipathError) -> None:
        self._ending = reason
        self._reading.cancel()
        self._woken.set()

    async def until(self, running: RunningWatch, condition: Callable[[], bool], seconds: float) -> bool:
        def wake() -> None:
            if running.is_deleted or condition():
                with suppress(RuntimeError):
                    self._loop.call_soon_threadsafe(self._woken.set)

        running.waiters.add(wake)
        try:
            with suppress(TimeoutError):
                async with asyncio.timeout(seconds):
                    while not (self._ending or running.is_deleted or condition()):
                        await self._woken.wait()
                        self._woken.clear()
        finally:
            running.waiters.discard(wake)
        if self._ending or running.is_deleted:
            raise self._ending or WatchNotFound()
        return condition()

    async def begin(self, media_type: str, status: int = 200, *headers: tuple[bytes, bytes]) -> None:
        # nginx would otherwise hold events back until its buffer is full.
        own = [(b"content-type", media_type.encode()), (b"x-accel-buffering", b"no"), *headers]
        await self._send({"type": "http.response.start", "status": status, "headers": own})

    async def send(self, pieces: Iterable[bytes], is_last: bool = False) -> None:
        held = b""
        for piece in pieces:
            if len(held := held + piece) >= _BYTES_A_SEND:
                await self._send_body(held, False)
                await asyncio.sleep(0)
                held = b""
        await self._send_body(held, is_last)

    async def _send_body(self, body: bytes, is_last: bool) -> None:
        try:
            async with asyncio.timeout(_STALLED_SECONDS):
                await self._send({"type": "http.response.body", "body": body, "more_body": not is_last})
        except TimeoutError:
            self.end(ConnectionClosed("The listener has stopped reading."))
        if isinstance(self._ending, ConnectionClosed) and not is_last:
            raise self._ending

    async def _end_once_closed(self, receive: Receive) -> None:
        while (await receive())["type"] != "http.disconnect":
            pass
        self._ending = ConnectionClosed("The asker closed the connection.")
        self._woken.set()


class _Listening(Response):
    def __init__(self, respond: Callable[[Receive, Send], Awaitable[None]]) -> None:
        super().__init__()
        self._respond = respond

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        await self._respond(receive, send)


class Listeners:
    """Use it from the event loop alone."""

    def __init__(self, runner: WatchRunner, settings: ServiceSettings) -> None:
        self._runner, self._settings = runner, settings
        self._listeners: set[Listener] = set()
        self._asking = asyncio.Lock()
        self._asked: tuple[float, CommitPoint | None] = (0.0, None)
        self._is_stopping = False

    @property
    def count(self) -> int:
        return len(self._listeners)

    def dismiss(self) -> None:
        """The service is stopping, and must not wait for its listeners."""
        self._is_stopping = True
        for listener in self._listeners:
            listener.end(ShuttingDown("The service is stopping. Ask again with the version that you have."))

    def response(self, respond: Callable[..., Awaitable[None]], *arguments: Any) -> Response:
        """`respond` is one of the methods below, and `arguments` are those after its listener."""

        async def listen(receive: Receive, send: Send) -> None:
            async with self._admitted(receive, send) as listener:
                await respond(listener, *arguments)

        return _Listening(listen)

    async def list_all(self, listener: Listener) -> None:
        every, moment = await asyncio.to_thread(self._runner.find_all), await self._present()
        end = time.monotonic() + _CATCHING_UP_SECONDS
        for running in every:
            with suppress(WatchNotFound):
                await self._catch_up(listener, running, moment, end - time.monotonic())
        watches = [self._runner.describe(running, moment) for running in every if not running.is_deleted]
        await listener.begin(JSON)
        await listener.send([encode({"watches": watches})], is_last=True)

    async def show(self, listener: Listener, watch_id: str) -> None:
        running, moment = await self._current(listener, watch_id)
        await listener.begin(JSON)
        await listener.send(await asyncio.to_thread(self.description, running, moment), is_last=True)

    def description(self, running: RunningWatch, moment: CommitPoint | None) -> Iterator[bytes]:
        """The JSON of a watch with its rows."""
        version, rows = running.watch.history.results()
        fields = self._runner.describe(running, moment) | running.watch.summary | {"version": version}
        return chain([encode(fields)[:-1], b',"results":['], listed(rows), [b"]}"])

    async def poll(self, listener: Listener, watch_id: str, after: int, seconds: float) -> None:
        running, moment = await self._current(listener, watch_id)
        history, state = running.watch.history, self._runner.trouble_of(running).get("state")
        if history.version == after:
            await listener.until(running, self._has_news(running, after, state), seconds)
        state_now, change = (
            self._runner.state_of(running, moment or running.seen),
            await _since(running, after),
        )
        await listener.begin(JSON)
        await listener.send(change.pieces({} if state_now["state"] == "current" else state_now), is_last=True)

    async def stream(self, listener: Listener, watch_id: str, after: int) -> None:
        running, _ = await self._current(listener, watch_id)
        change, state = await _since(running, after), None
        await listener.begin(EVENTS)
        try:
            await listener.send([b": listening\n\n"])
            while True:
                if change.version != after:
                    after = change.version
                    await listener.send(chain([b"id: %d\ndata: " % after], change.pieces({}), [b"\n\n"]))
                if (trouble := self._runner.trouble_of(running)).get("state") != state:
                    state = trouble.get("state")
                    await listener.send(_event("state", trouble or {"state": "current"}))
                while not await listener.until(
                    running, self._has_news(running, after, state), _HEARTBEAT_SECONDS
                ):
                    await listener.send([b": listening\n\n"])
                change = await _since(running, after)
        except ConnectionClosed:
            raise
        except SemipathError as error:
            # A reader whose stream just ends comes back by itself, as it should after a restart.
            await listener.send(
                [] if isinstance(error, ShuttingDown) else _event("end", problem_of(error)), True
            )

    def _has_news(self, running: RunningWatch, after: int, state: str | None) -> Callable[[], bool]:
        """A version counts once its turn is over, and its property written."""
        return lambda: running.told_version > after or self._runner.trouble_of(running).get("state") != state

    @asynccontextmanager
    async def _admitted(self, receive: Receive, send: Send) -> AsyncIterator[Listener]:
        if self._is_stopping:
            raise ShuttingDown("The service is stopping. Ask again.")
        if self.count >= self._settings.limits.listeners:
            raise TooBusy(
                f"{self.count} requests listen to watches, which is the limit. Ask again shortly, or raise "
                "SEMIPATH_MAX_LISTENERS."
            )
        self._listeners.add(listener := Listener(receive, send))
        try:
            yield listener
        finally:
            self._listeners.discard(listener)
            listener.end(ConnectionClosed())

    async def _current(self, listener: Listener, watch_id: str) -> tuple[RunningWatch, CommitPoint | None]:
        """The watch, once it has every commit before this call or is sure to be behind, and the present moment."""
        running, moment = await asyncio.to_thread(self._runner.find, watch_id), await self._present()
        await self._catch_up(listener, running, moment, running.timeout)
        return running, moment

    async def _catch_up(
        self, listener: Listener, running: RunningWatch, moment: CommitPoint | None, seconds: float
    ) -> None:
        def is_settled() -> bool:
            is_stuck = self._runner.trouble_of(running).get("state") == "behind" and running.turned_at > began
            is_far = (
                running.must_update
                and running.control is None
                and running.update_at > began + _CATCHING_UP_SECONDS
            )
            is_writing = running.is_late and running.told_version == running.watch.history.version
            return moment is None or running.has_seen(moment) or is_stuck or is_far or is_writing

        began = time.monotonic()
        await listener.until(running, is_settled, seconds)

    async def _present(self) -> CommitPoint | None:
        """However many listeners arrive at once, they share one thread and one question to Neo4j."""
        arrival = time.monotonic()
        async with self._asking:
            if self._asked[0] <= arrival:
                self._asked = time.monotonic(), await asyncio.to_thread(self._runner.present)
            return self._asked[1]


async def _since(running: RunningWatch, version: int) -> Change:
    history = running.watch.history
    if history.rows_since(version) <= _MOST_ROWS_ON_LOOP:
        return history.since(version)
    return await asyncio.to_thread(history.since, version)


def _event(name: str, fields: dict[str, Any]) -> Sequence[bytes]:
    return [b"event: %b\ndata: %b\n\n" % (name.encode(), encode(fields))]
