"""The frame around a command's work: its progress is shown, and a signal or its time-out stops it."""

import os
import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from semipath.cli import declaring
from semipath.cli.terminal import Meter, complain
from semipath.control import Control
from semipath.errors import OutOfTime

_ENDING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
_GRACE_SECONDS = 1.0
_TICK_SECONDS = 0.25


@contextmanager
def working(task: str, timeout: float | None = None) -> Iterator[Control]:
    """Raises KeyboardInterrupt on any signal that asks the process to end."""
    meter = Meter(task)
    with (
        interruptible(),
        Control(timeout, progress=meter) as control,
        _stopping(control),
        meter.shown(),
        _ending_when_overdue(control, meter),
    ):
        try:
            yield control
        except OutOfTime:
            if control.stop[0] and control.remaining() != 0:
                # The compiler's callbacks swallow a KeyboardInterrupt; then only the flag is left.
                raise KeyboardInterrupt from None
            raise


@contextmanager
def _ending_when_overdue(control: Control, meter: Meter) -> Iterator[None]:
    """Work notices its own deadline, unless it is in a library's hands or waits for a file. Then the process ends."""
    if control.timeout is None or not declaring.owns_process.is_set():
        yield
        return
    ended = threading.Event()

    def end(seconds: float) -> None:
        if ended.wait(min(seconds, threading.TIMEOUT_MAX)):
            return
        from numba.core.compiler_lock import global_compiler_lock

        # A kernel that was cut short would not be kept, and the next run would fail in the same place.
        with global_compiler_lock:
            if ended.wait(_TICK_SECONDS):
                return
            try:
                control.check()
            except OutOfTime as error:
                meter.end()
                complain("Error", str(error))
                os._exit(declaring.FAILED)

    seconds = control.timeout + _GRACE_SECONDS
    threading.Thread(target=end, args=[seconds], name="semipath-overdue", daemon=True).start()
    try:
        yield
    finally:
        ended.set()


@contextmanager
def interruptible() -> Iterator[None]:
    with _handling(signal.default_int_handler):
        yield


@contextmanager
def uninterrupted() -> Iterator[None]:
    """For cleaning up, which an impatient second Ctrl-C must not leave half done."""
    with _handling(lambda *_: None):
        yield


@contextmanager
def _handling(handler: Callable[..., Any]) -> Iterator[None]:
    with ExitStack() as restoring:
        for number in _ENDING:
            # `nohup` has chosen to ignore a hang-up.
            if number in (signal.SIGINT, signal.SIGTERM) or signal.getsignal(number) != signal.SIG_IGN:
                restoring.callback(signal.signal, number, signal.signal(number, handler))
        yield


@contextmanager
def _stopping(control: Control) -> Iterator[None]:
    """Python runs no handler while a kernel runs, but it does write each signal's number to a socket."""
    heard, told = socket.socketpair()
    told.setblocking(False)

    def listen() -> None:
        with heard:
            while number := heard.recv(1):
                if number[0] in _ENDING:
                    control.cancel()

    threading.Thread(target=listen, name="semipath-signals", daemon=True).start()
    with told:
        previous = signal.set_wakeup_fd(told.fileno())
        try:
            yield
        finally:
            signal.set_wakeup_fd(previous)
