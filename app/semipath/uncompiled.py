"""Runs a kernel as plain Python, with the arithmetic of compiled code, and undoes a run that is given up."""

import threading
import time
from collections.abc import Callable, Iterator, Sequence
from math import inf
from typing import Any

import numpy as np

from semipath.arrays import Array, StopFlag

# Threads may fill one array between them, and undoing one's run must not undo another's.
one_at_a_time = threading.RLock()


class GivenUp(Exception):
    """The run took too long, or met arithmetic that Python refuses. Its arguments are as they were."""


class _Run(threading.local):
    is_under_way = False
    deadline = inf
    stop: StopFlag | None = None


_run = _Run()


def is_under_way() -> bool:
    return _run.is_under_way


def poll(stop: StopFlag) -> None:
    _run.stop = stop
    if time.perf_counter() > _run.deadline:
        raise TimeoutError


def attempt(function: Callable[..., Any], arguments: Sequence[Any], seconds: float) -> Any:
    """Only a kernel that polls its stop flag can run out of seconds. The others take linear time."""
    before = [(array, array.copy()) for array in arrays_in(arguments) if array.flags.writeable]
    try:
        return run(function, arguments, time.perf_counter() + seconds)
    except (TimeoutError, ArithmeticError, ValueError, TypeError) as cause:
        for array, saved in before:
            if array is not _run.stop:
                array[...] = saved
        raise GivenUp from cause


def run(function: Callable[..., Any], arguments: Sequence[Any], deadline: float = inf) -> Any:
    outer = _run.is_under_way, _run.deadline
    _run.is_under_way, _run.deadline = True, deadline
    try:
        with np.errstate(all="ignore"):
            return _plain(function(*map(_widened, arguments)))
    finally:
        _run.is_under_way, _run.deadline = outer


def parts_of(arguments: Sequence[Any]) -> Iterator[Any]:
    """The arguments, and all that the tuples among them hold."""
    for argument in arguments:
        yield argument
        if isinstance(argument, tuple):
            yield from parts_of(argument)


def arrays_in(arguments: Sequence[Any]) -> Iterator[Array]:
    return (part for part in parts_of(arguments) if isinstance(part, np.ndarray))


class _WideItems(np.ndarray[Any, Any]):
    def __getitem__(self, place: Any) -> Any:
        item = super().__getitem__(place)
        return item if isinstance(item, np.ndarray) else int(item)


def _widened(argument: Any) -> Any:
    """Compiled code computes with 64 bits whatever an array holds, while NumPy's narrow numbers overflow."""
    if isinstance(argument, tuple):
        return tuple.__new__(type(argument), map(_widened, argument))
    if (
        isinstance(argument, np.ndarray | np.generic)
        and argument.dtype.kind in "iu"
        and argument.itemsize < 8
    ):
        if argument.ndim == 0:
            return int(argument)
        return memoryview(argument) if argument.ndim == 1 else argument.view(_WideItems)  # type: ignore[arg-type]
    return argument


def _plain(result: Any) -> Any:
    if isinstance(result, tuple):
        return tuple(map(_plain, result))
    return result.item() if isinstance(result, np.generic) else result
