"""The frame around a command's work: its progress is shown, and a signal stops it, kernels included."""

import signal
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

from semipath.cli.progress import Meter
from semipath.control import Control
from semipath.errors import OutOfTime

_ENDING = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]


@contextmanager
def working(task: str, timeout: float | None = None) -> Iterator[Control]:
    """Raises KeyboardInterrupt on any signal that asks the process to end."""
    meter = Meter(task)
    with interruptible(), Control(timeout, progress=meter) as control, _stopping(control), meter.shown():
        try:
            yield control
        except OutOfTime:
            if control.stop[0] and control.remaining() != 0:
                # The compiler's callbacks swallow a KeyboardInterrupt; then only the flag is left.
                raise KeyboardInterrupt from None
            raise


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
