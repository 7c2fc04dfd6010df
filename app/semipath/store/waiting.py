"""Waiting with a deadline. A blocked socket or lock cannot be interrupted, so such work runs on other threads."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from functools import cache, partial
from queue import SimpleQueue
from typing import TypeVar

from semipath.control import Control

S = TypeVar("S")
T = TypeVar("T")

_TICK_SECONDS = 0.05
_MOST_IDLE = 16


class _Workers:
    """Threads that are used again, as an executor's are, but that do not keep the process alive."""

    def __init__(self) -> None:
        self._idle: list[SimpleQueue[Callable[[], None]]] = []
        self._lock = threading.Lock()

    def run(self, task: Callable[[], None]) -> None:
        with self._lock:
            inbox = self._idle.pop() if self._idle else None
        if inbox is None:
            inbox = SimpleQueue()
            threading.Thread(target=self._serve, args=[inbox], name="semipath-bolt", daemon=True).start()
        inbox.put(task)

    def _serve(self, inbox: SimpleQueue[Callable[[], None]]) -> None:
        while True:
            inbox.get()()
            with self._lock:
                if len(self._idle) >= _MOST_IDLE:
                    return
                self._idle.append(inbox)


@cache
def _workers(process_id: int) -> _Workers:
    # Keyed by process, since a fork keeps the object and loses its threads.
    return _Workers()


def start(work: Callable[[], T]) -> Future[T]:
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    _workers(os.getpid()).run(run)
    return future


def finishes(future: Future[T], control: Control, seconds: float = float("inf")) -> bool:
    """Wait for `future`; False if it takes more than `seconds`."""
    end = time.monotonic() + seconds
    while not future.done():
        control.check()
        if time.monotonic() > end:
            return False
        with suppress(TimeoutError):
            future.exception(_TICK_SECONDS)
    return True


def outcome(future: Future[T], control: Control) -> T:
    finishes(future, control)
    return future.result()


def one_ahead(work: Callable[[S], T], items: Iterable[S]) -> Iterator[T]:
    """`map`, with the next result being made while the caller uses this one."""
    pending = None
    for item in items:
        previous = pending and [pending.result()]
        pending = start(partial(work, item))
        yield from previous or []
    if pending:
        yield pending.result()


@contextmanager
def holding(lock: threading.Lock, control: Control) -> Iterator[None]:
    while not lock.acquire(timeout=_TICK_SECONDS):
        control.check()
    try:
        yield
    finally:
        lock.release()
