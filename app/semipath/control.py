"""What travels with one piece of work: its limits, its deadline, its stop flag and its progress."""

import os
import threading
import time
from collections.abc import Callable
from functools import cache
from typing import Self

import numpy as np

from semipath.errors import OutOfTime
from semipath.limits import Limits

Progress = Callable[[str, int, int | None], None]
"""Called with the task's name, the amount done, and the total where it is known."""

_TICK_SECONDS = 0.02


@cache
def default_limits() -> Limits:
    return Limits.from_environment()


def _silent(task: str, done: int, total: int | None) -> None:
    """Report nothing."""


class Control:
    """Kernels poll `stop`; Python code calls `check`. The deadline raises `stop` inside a `with` block."""

    def __init__(
        self, timeout: float | None = None, limits: Limits | None = None, progress: Progress | None = None
    ) -> None:
        self.timeout = timeout
        self.limits = limits or default_limits()
        self.progress: Progress = progress or _silent
        self.stop = np.zeros(1, np.uint8)
        self._deadline = None if timeout is None else time.monotonic() + timeout

    def remaining(self) -> float | None:
        return None if self._deadline is None else max(0.0, self._deadline - time.monotonic())

    def cancel(self) -> None:
        self.stop[0] = 1

    def check(self) -> None:
        """Call after every kernel, too: one that was stopped leaves half an answer."""
        if self.remaining() == 0:
            self.cancel()
            raise OutOfTime(
                f"No answer within {self.timeout:g} s. Raise `timeout`, narrow the question, or use a job."
            )
        if self.stop[0]:
            raise OutOfTime("The work was cancelled before it had an answer. Ask again.")

    def __enter__(self) -> Self:
        if self._deadline is not None:
            _watchdog(os.getpid()).watch(self)
        return self

    def __exit__(self, *exception: object) -> None:
        if self._deadline is not None:
            _watchdog(os.getpid()).release(self)


class _Watchdog:
    """One thread for all deadlines: a timer for each would cost more than a quick answer does."""

    def __init__(self) -> None:
        self._watched: set[Control] = set()
        self._changed = threading.Condition()
        threading.Thread(target=self._run, name="semipath-deadlines", daemon=True).start()

    def watch(self, control: Control) -> None:
        with self._changed:
            self._watched.add(control)
            self._changed.notify()

    def release(self, control: Control) -> None:
        with self._changed:
            self._watched.discard(control)

    def _run(self) -> None:
        while True:
            with self._changed:
                self._changed.wait_for(lambda: self._watched)
                for control in self._watched:
                    if control.remaining() == 0:
                        control.cancel()
            time.sleep(_TICK_SECONDS)


@cache
def _watchdog(process_id: int) -> _Watchdog:
    # Keyed by process, since a fork keeps the object and loses its thread.
    return _Watchdog()
