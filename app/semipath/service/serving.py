"""Listens on a port and serves a graph there."""

import asyncio
import errno
import os
import signal
import socket
import sys
import threading
from typing import Self

import pyarrow as pa
import uvicorn

from semipath.errors import SetupError
from semipath.graph.source import Graph
from semipath.service.app import create_app
from semipath.service.monitoring import log
from semipath.service.settings import ServiceSettings

_POLL_SECONDS = 0.1
_BACKLOG = 2048
# Longer than a balancer's usual minute, so that it is never we who close a connection that it is about to use.
_KEEP_ALIVE_SECONDS = 75
_SENDING_SECONDS = 5
# A semiring that runs as Python holds the interpreter this long at each of a light request's many turns.
_SWITCH_SECONDS = 0.0005


class Service:
    """Serves from a thread inside a `with` block. Leaving it finishes the requests under way."""

    def __init__(self, graph: Graph, settings: ServiceSettings | None = None) -> None:
        self._settings = settings or ServiceSettings.resolve()
        self._app = create_app(graph, self._settings)
        config = uvicorn.Config(
            self._app,
            log_config=None,
            access_log=False,
            server_header=False,
            proxy_headers=False,
            ws="none",
            lifespan="on",
            backlog=_BACKLOG,
            timeout_keep_alive=_KEEP_ALIVE_SECONDS,
            timeout_graceful_shutdown=round(self._settings.shutdown_seconds) + _SENDING_SECONDS,
        )
        self._server = _Server(config, self._settings.shutdown_seconds)
        self.url = ""

    def __enter__(self) -> Self:
        listener = _listen(self._settings.host, self._settings.port)
        host, port = listener.getsockname()[:2]
        host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
        self.url = f"http://[{host}]:{port}" if ":" in host else f"http://{host}:{port}"
        _tune_for_threads()
        self._thread = threading.Thread(
            target=self._server.run, args=[[listener]], name="semipath-http", daemon=True
        )
        self._thread.start()
        while not self._server.listening.wait(_POLL_SECONDS):
            if not self._thread.is_alive():
                listener.close()
                raise SetupError("The service did not start. The lines above have the cause.")
        log.info("Listening on %s, %s.", self.url, "with a key" if self._settings.api_key else "with no key")
        return self

    def wait_until_warm(self) -> None:
        while self._thread.is_alive() and not self._app.state.warmer.done.wait(_POLL_SECONDS):
            pass

    def wait_for_signal(self) -> None:
        """Returns on SIGINT, SIGTERM or SIGHUP. Only the main thread can call it."""
        received: list[int] = []
        numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
        handlers = {
            number: signal.signal(number, lambda number, _: received.append(number))
            for number in numbers
            # Under nohup, a hang-up stays ignored.
            if number.name != "SIGHUP" or signal.getsignal(number) != signal.SIG_IGN
        }
        try:
            while not received and self._thread.is_alive():
                self._thread.join(_POLL_SECONDS)
        finally:
            for number, handler in handlers.items():
                signal.signal(number, handler)

    def __exit__(self, *exception: object) -> None:
        log.info("Stopping, once the requests under way are answered.")
        self._server.should_exit = True
        try:
            self._server.ended.wait()
        except KeyboardInterrupt:
            self._server.hurry()
            self._server.ended.wait()


class _Server(uvicorn.Server):
    def __init__(self, config: uvicorn.Config, shutdown_seconds: float) -> None:
        super().__init__(config)
        self.listening = threading.Event()
        self.ended = threading.Event()
        self._shutdown_seconds = shutdown_seconds
        self._workers = config.app.state.workers  # type: ignore[union-attr]
        self._listeners = config.app.state.listeners  # type: ignore[union-attr]

    def run(self, sockets: list[socket.socket] | None = None) -> None:
        try:
            super().run(sockets)
        finally:
            self.ended.set()

    async def startup(self, sockets: list[socket.socket] | None = None) -> None:
        self._loop = asyncio.get_running_loop()
        await super().startup(sockets)
        self.listening.set()

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self._listeners.dismiss()
        self._loop.call_later(self._shutdown_seconds, self._workers.abandon_all)
        await super().shutdown(sockets)

    def hurry(self) -> None:
        if not self._loop.is_closed():
            self._loop.call_soon_threadsafe(self._workers.abandon_all)


def _tune_for_threads() -> None:
    sys.setswitchinterval(_SWITCH_SECONDS)
    # Arrow's own allocator keeps a heap for each thread, and under load those grow for minutes.
    if "ARROW_DEFAULT_MEMORY_POOL" not in os.environ:
        pa.set_memory_pool(pa.system_memory_pool())


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        listener = socket.create_server((host, port), family=family, backlog=_BACKLOG)
    except (OSError, TypeError, UnicodeError) as error:
        if getattr(error, "errno", None) == errno.EADDRINUSE:
            raise SetupError(
                f"The service cannot use port {port}: another program listens there. "
                "Stop that program, or pick another port with --port."
            ) from None
        raise SetupError(
            f"The service cannot listen on {host}, port {port}: {error}. Check --host and --port."
        ) from None
    # Accepted connections inherit this. Without it, a body may wait 40 ms behind its headers.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener
