"""Waits that end when the asker's time does. A blocked socket or lock would not."""

import threading
import time
from collections.abc import Callable, Iterator
from concurrent.futures import Future
from contextlib import contextmanager, suppress
from typing import TypeVar

from semipath.control import Control

T = TypeVar("T")

_TICK_SECONDS = 0.05


def start(work: Callable[[], T]) -> Future[T]:
    """Run `work` on a thread that does not keep the process alive, as an executor's would."""
    future: Future[T] = Future()

    def run() -> None:
        try:
            future.set_result(work())
        except Exception as error:
            future.set_exception(error)

    threading.Thread(target=run, name="semipath-bolt", daemon=True).start()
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


@contextmanager
def holding(lock: threading.Lock, control: Control) -> Iterator[None]:
    while not lock.acquire(timeout=_TICK_SECONDS):
        control.check()
    try:
        yield
    finally:
        lock.release()
