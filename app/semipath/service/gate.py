"""What every request passes through: an id, the guards, the body's limit, errors, metrics and a log line."""

import logging
import os
import re
import time

from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from semipath.graph.source import Source
from semipath.limits import Limits
from semipath.service.guards import Guard, Headers
from semipath.service.monitoring import Metrics, log, request_id
from semipath.service.problems import ConnectionClosed, problem_of, problem_response
from semipath.service.workers import too_busy

_GOOD_ID = re.compile(rb"[A-Za-z0-9._-]{1,64}")
_SMALL_BYTES = 65_536
_POLLED = frozenset({"/health", "/ready", "/metrics"})


class Gate:
    """Plain ASGI, since each layer of a framework's middleware costs about what a quick answer does."""

    def __init__(self, app: ASGIApp, guard: Guard, limits: Limits, metrics: Metrics, source: Source) -> None:
        self._app = app
        self._guard = guard
        self._limits = limits
        self._metrics = metrics
        self._source = source
        self._small_bytes = min(_SMALL_BYTES, limits.body_bytes)
        self._large_bodies = 0

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        started, headers = time.perf_counter(), dict(scope["headers"])
        identity = _identity(headers)
        request_id.set(identity.decode())
        self._source.begin_request(headers)
        status, code = 0, ""

        async def send_marked(message: Message) -> None:
            nonlocal status
            if message["type"] == "http.response.start":
                status = message["status"]
                message["headers"] = _marked(message["headers"], identity)
            await send(message)

        try:
            scope["is_trusted"] = self._guard.admit(scope, headers)
            size = int(headers.get(b"content-length", 0))
            if size <= self._small_bytes and b"transfer-encoding" not in headers:
                await self._app(scope, receive, send_marked)
            else:
                await self._with_large_body(scope, receive, send_marked, size)
        except Exception as raised:
            error = ConnectionClosed() if isinstance(raised, ClientDisconnect) else raised
            problem = problem_of(error)
            code = problem["code"]
            if problem["status"] == 500:
                log.exception("A request failed.")
            if not status:
                await problem_response(error, problem, identity.decode())(scope, receive, send_marked)
        finally:
            self._record(scope, status, code, time.perf_counter() - started)
        return None

    async def _with_large_body(self, scope: Scope, receive: Receive, send: Send, declared_size: int) -> None:
        """Such a body takes memory before it takes a thread, so it is counted from its first byte."""
        self._check_size(declared_size)
        if self._large_bodies >= self._limits.requests:
            raise too_busy(f"{self._large_bodies} large requests are under way")
        size = 0

        async def receive_counted() -> Message:
            nonlocal size
            message = await receive()
            size += len(message.get("body", b""))
            self._check_size(size)
            return message

        self._large_bodies += 1
        try:
            await self._app(scope, receive_counted, send)
        finally:
            self._large_bodies -= 1

    def _check_size(self, size: int) -> None:
        self._limits.check("body_bytes", size, "The body's size in bytes", "Split the request")

    def _record(self, scope: Scope, status: int, code: str, seconds: float) -> None:
        route = getattr(scope.get("route"), "path", "none")
        self._metrics.count_request(scope["method"], route, status, seconds)
        level = logging.DEBUG if route in _POLLED else logging.WARNING if status >= 500 else logging.INFO
        if log.isEnabledFor(level):
            # Not the query or the detail: they may quote the graph, or a key sent in the wrong place.
            path = scope["path"][:200].encode("unicode_escape").decode()
            outcome = f"{status} {code}".rstrip()
            log.log(level, "%s %s %s %.1f ms", scope["method"], path, outcome, 1000 * seconds)


def _identity(headers: Headers) -> bytes:
    given = headers.get(b"x-request-id", b"")
    return given if _GOOD_ID.fullmatch(given) else os.urandom(8).hex().encode()


def _marked(headers: list[tuple[bytes, bytes]], identity: bytes) -> list[tuple[bytes, bytes]]:
    """No cache may keep an answer, since the next commit outdates it."""
    defaults = {
        b"x-request-id": identity,
        b"cache-control": b"no-store",
        b"x-content-type-options": b"nosniff",
    }
    for name, _ in headers:
        defaults.pop(name, None)
    return [*headers, *defaults.items()]
