"""What travels with one piece of work: its limits, its deadline, its stop flag and its progress."""

import os
import threading
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from functools import cache
from itertools import islice
from typing import Any, NamedTuple, Self, TypeVar

import numpy as np

from semipath.arrays import Array
from semipath.errors import OutOfTime
from semipath.limits import Limits

Progress = Callable[[str, int, int | None], None]
"""Called with the task's name, the amount done, and the total where it is known."""

T = TypeVar("T")

_TICK_SECONDS = 0.02
_LEAST_READING_SECONDS = 1.0
_ITEMS_A_CHECK = 1024
_CELLS_A_CHECK = 16_384
# A time-out blames compiling if that took this share of it.
_NOTABLE_SHARE = 0.25


@cache
def default_limits() -> Limits:
    return Limits.from_environment()


def _silent(task: str, done: int, total: int | None) -> None:
    """Report nothing."""


class Freshness(NamedTuple):
    """What was read from Neo4j holds every commit before the time `as_of`, in seconds since 1970.

    Reading it took so many `relationships`. It `may_be_stale` if the request allowed that.
    """

    as_of: float
    relationships: int
    may_be_stale: bool


def freshness_fields(freshness: Freshness | None) -> dict[str, Any]:
    """`as_of` and `read`, as an answer has them. One from a file has neither."""
    if freshness is None:
        return {}
    as_of = datetime.fromtimestamp(freshness.as_of, UTC).isoformat(timespec="microseconds")
    return {"as_of": as_of.replace("+00:00", "Z"), "read": {"relationships": freshness.relationships}}


class Control:
    """Kernels poll `stop`; Python code calls `check`. The deadline raises `stop` inside a `with` block.

    Code that is handed no control, such as a value's conversion to text, calls `checkpoint` instead.
    """

    relationships_read = 0
    freshness: Freshness | None = None
    naming: Callable[[], str | None] | None = None
    """Gives the property by which the question names its nodes, so that messages can name them by it too."""
    """That of the last snapshot which Neo4j's source gave to this work."""

    def __init__(
        self,
        timeout: float | None = None,
        limits: Limits | None = None,
        progress: Progress | None = None,
        spent: float = 0.0,
    ) -> None:
        """`spent` is the part of `timeout` that an earlier stage of the request took."""
        self.timeout = timeout
        self.limits = limits or default_limits()
        self.progress: Progress = progress or _silent
        self.stop = np.zeros(1, np.uint8)
        self._deadline = None if timeout is None else time.monotonic() + timeout - spent
        self._is_closed = False
        self._unused_seconds: float | None = None
        self._first: Control | None = None
        self._parts: list[Control] = []
        self._compiled_seconds = 0.0
        self._compiling_since: float | None = None

    def remaining(self) -> float | None:
        return None if self._deadline is None else max(0.0, self._deadline - time.monotonic())

    def cancel(self) -> None:
        self.stop[0] = 1
        for part in self._parts:
            part.cancel()

    def part(self, share: float) -> "Control":
        """For an attempt that may use this share of the time that is left. It is cancelled with the whole."""
        remaining = self.remaining()
        part = Control(None if remaining is None else share * remaining, self.limits, self.progress)
        self._parts.append(part)
        self.check()
        return part

    def check(self) -> None:
        """Call after every kernel, too: one that was stopped leaves half an answer."""
        if self._deadline is not None and time.monotonic() >= self._deadline:
            self.cancel()
            raise OutOfTime(f"No answer within {self.timeout:g} s. {self._way_out()}")
        if self.stop[0]:
            raise OutOfTime("The work was cancelled before it had an answer. Ask again.")

    def _way_out(self) -> str:
        since = self._compiling_since
        seconds = self._compiled_seconds + (0 if since is None else time.monotonic() - since)
        if seconds > _NOTABLE_SHARE * (self.timeout or 0):
            return (
                f"Compiling the code for this kind of question took {seconds:.2g} s so far. That is done once, "
                "so ask again, or raise `timeout`."
            )
        return "Raise `timeout`, or narrow the question."

    def __enter__(self) -> Self:
        self._is_closed = False
        _here.controls.append(self)
        if self._deadline is not None:
            _watchdog(os.getpid()).watch(self)
        return self

    def __exit__(self, *exception: object) -> None:
        self._is_closed = True
        _here.controls.remove(self)
        if self._deadline is not None:
            self._unused_seconds = self.remaining()
            _watchdog(os.getpid()).release(self)

    @contextmanager
    def resumed(self) -> Iterator["Control"]:
        """For a part of the work that is done on another thread, or when the answer is read.

        Once the `with` block is over the clock stands still, and each reading has the time that was left.
        """
        controls = _here.controls
        if not self._is_closed:
            controls.append(self)
            try:
                yield self
            finally:
                controls.remove(self)
        elif controls and controls[-1]._first is self:
            yield controls[-1]
        else:
            reading = Control(self.timeout, self.limits)
            reading._first = self
            if self._unused_seconds is not None:
                reading._deadline = time.monotonic() + max(self._unused_seconds, _LEAST_READING_SECONDS)
            with reading:
                yield reading


class _Here(threading.local):
    def __init__(self) -> None:
        self.controls: list[Control] = []


_here = _Here()


def current_control() -> Control:
    """That of the work on this thread, else one with no deadline."""
    return _here.controls[-1] if _here.controls else Control()


def checkpoint() -> None:
    """Raise if the work on this thread was stopped. It is cheap enough for a loop over rows."""
    controls = _here.controls
    if controls and controls[-1].stop[0]:
        controls[-1].check()


@contextmanager
def compiling() -> Iterator[None]:
    """Tells the work on this thread that it waits for the compiler, so that its time-out can say so."""
    started = time.monotonic()
    waiting = {control for control in _here.controls if control._compiling_since is None}
    for control in waiting:
        control._compiling_since = started
    try:
        yield
    finally:
        for control in waiting:
            control._compiled_seconds += time.monotonic() - started
            control._compiling_since = None


def paced(items: Iterable[T]) -> Iterator[T]:
    """The items, with a checkpoint now and then."""
    remaining = iter(items)
    for item in remaining:
        checkpoint()
        yield item
        yield from islice(remaining, _ITEMS_A_CHECK)


def pieces(rows: Array) -> Iterator[Array]:
    """Consecutive rows, few enough to turn into Python objects between two checkpoints."""
    step = max(1, _CELLS_A_CHECK // max(1, rows[:1].size))
    for begin in range(0, len(rows), step):
        checkpoint()
        yield rows[begin : begin + step]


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
                # Whoever woke it may be done already. It sleeps all the same, so quick work seldom wakes it.
                if not self._watched:
                    self._changed.wait()
                for control in self._watched:
                    if control.remaining() == 0:
                        control.cancel()
            time.sleep(_TICK_SECONDS)


@cache
def _watchdog(process_id: int) -> _Watchdog:
    # Keyed by process, since a fork keeps the object and loses its thread.
    return _Watchdog()
