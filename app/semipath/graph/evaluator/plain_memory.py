"""Memory by address for a kernel that runs as plain Python. `memory` has what each function stands for."""

import ctypes
import math
import threading
from collections.abc import Callable
from typing import Any

import numpy as np

from semipath.compiling import Callee


class _Stack(threading.local):
    def __init__(self) -> None:
        self.frames: list[Any] = []


_stack = _Stack()


def reader(item: Any) -> Callable[[int], Any]:
    at = item.from_address
    if item is ctypes.c_double:
        # NumPy's floats divide by zero and take roots as compiled ones do.
        return lambda address: np.float64(at(int(address)).value)
    return lambda address: at(int(address)).value


def writer(item: Any) -> Callable[[int, Any], None]:
    at, convert = item.from_address, float if item is ctypes.c_double else int

    def write(address: int, value: Any) -> None:
        at(int(address)).value = convert(value)

    return write


_set_word, _set_real = writer(ctypes.c_int64), writer(ctypes.c_double)


def put(cell: int, kind: int, first: Any, second: int) -> None:
    _set_word(cell, kind)
    (_set_real if isinstance(first, float) else _set_word)(cell + 8, first)
    _set_word(cell + 16, second)


def stack_bytes(count: int) -> int:
    """They last until the callee returns."""
    _stack.frames.append(ctypes.create_string_buffer(count))
    return ctypes.addressof(_stack.frames[-1])


def call_at(address: int, numbers: tuple[int, ...]) -> None:
    if address not in Callee.plain:
        ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * len(numbers))(int(address))(*map(int, numbers))
        return
    height = len(_stack.frames)
    try:
        Callee.plain[address](*map(int, numbers))
    finally:
        del _stack.frames[height:]


def row_address(array: Any, row: int) -> int:
    whole = np.asarray(array)
    return int(whole.ctypes.data + int(row) * whole.strides[0])


def truncated_remainder(dividend: Any, divisor: Any) -> Any:
    if isinstance(dividend, float):
        return np.fmod(dividend, divisor)
    return abs(dividend) % abs(divisor) * int(math.copysign(1, dividend))
