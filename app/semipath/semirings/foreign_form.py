"""The form of users' semirings over floats or tuples of floats.

Only the user's few functions are compiled for each semiring. The kernels call them by address, so one cached
copy of each kernel serves every such semiring, and registering one costs a second, not a minute.
"""

import ctypes
from collections.abc import Callable
from math import inf
from typing import Any, NamedTuple

import numba
import numpy as np
from llvmlite import ir
from numba.np.unsafe.ndarray import to_fixed_tuple

from semipath.arrays import Array, Floats, Offsets
from semipath.compiling import primitive, routine
from semipath.semirings.operations import copy
from semipath.semirings.vector_forms import RowForm

_ADD, _ADD_PRODUCT, _CLOSE, _RANK = range(4)
_ZERO, _ONE = 0, 1


def _call_from_python(address: int, *rows: Array) -> float:
    function = ctypes.CFUNCTYPE(ctypes.c_double, *[ctypes.c_void_p] * len(rows))(int(address))
    return float(function(*(row.ctypes.data for row in rows)))


@primitive(_call_from_python)
def _call(typing_context: Any, address: Any, into: Any, a: Any, b: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer = ir.DoubleType().as_pointer()
        function = builder.inttoptr(
            arguments[0], ir.FunctionType(ir.DoubleType(), [pointer] * 3).as_pointer()
        )
        rows = zip(signature.args[1:], arguments[1:], strict=True)
        return builder.call(
            function, [context.make_array(kind)(context, builder, row).data for kind, row in rows]
        )

    return numba.float64(address, into, a, b), generate


@routine
def _run(form: "Foreign", function: int, into: Array, a: Array, b: Array) -> float:
    outcome: float = _call(form.addresses[function], into, a, b)
    if outcome != outcome:
        form.failed[0] = True
        return 0.0
    return outcome


class _Functions(NamedTuple):
    addresses: Offsets
    constants: Floats
    failed: Array
    best_first: bool
    swapped: bool = False


class Foreign(_Functions, RowForm):
    """`failed` is raised when a user's function does: then the work is done again, uncompiled."""

    def zeros(self, rows: int) -> Array:
        return np.tile(self.constants[_ZERO], (rows, 1))

    def opposite(self) -> "Foreign":
        return self._replace(swapped=not self.swapped)

    def clear(self, into: Array, row: int) -> None:
        copy(self, into, row, self.constants, _ZERO)

    def set_one(self, into: Array, row: int) -> None:
        copy(self, into, row, self.constants, _ONE)

    def is_zero(self, a: Array, i: int) -> bool:
        lane = 0
        while lane < a.shape[1] and a[i, lane] == self.constants[_ZERO, lane]:
            lane += 1
        return bool(lane == a.shape[1])

    def add(self, into: Array, row: int, a: Array, i: int) -> bool:
        return _run(self, _ADD, into[row], a[i], a[i]) > 0

    def add_product(self, into: Array, row: int, a: Array, i: int, b: Array, j: int) -> bool:
        if self.swapped:
            return _run(self, _ADD_PRODUCT, into[row], b[j], a[i]) > 0
        return _run(self, _ADD_PRODUCT, into[row], a[i], b[j]) > 0

    def close(self, into: Array, row: int, a: Array, i: int) -> None:
        _run(self, _CLOSE, into[row], a[i], self.constants[_ONE])

    def rank(self, a: Array, i: int) -> float:
        return _run(self, _RANK, a[i], a[i], a[i])

    def settled_rank(self, a: Array, i: int) -> float:
        return _run(self, _RANK, a[i], a[i], a[i]) if self.best_first else inf


def compile_operations(
    width: int | None, functions: dict[str, Callable[..., Any] | None], closed: int
) -> list[Any]:
    """C functions in the order of `Foreign.addresses`. `width` None is a plain float.

    Raises whatever Numba does if it cannot compile the user's `functions`.
    """
    plus, times, star, rank = (_jitted(functions[name]) for name in ("plus", "times", "star", "rank"))
    load, store = _accessors(width)

    def add(into: Any, a: Any, b: Any) -> Any:
        return store(into, plus(load(into), load(a)))

    def add_product(into: Any, a: Any, b: Any) -> Any:
        return store(into, plus(load(into), times(load(a), load(b))))

    def close_by_star(into: Any, a: Any, one: Any) -> Any:
        return store(into, star(load(a)))

    def close_by_powers(into: Any, a: Any, one: Any) -> Any:
        store(into, load(one))
        for _ in range(closed):
            store(into, plus(load(one), times(load(a), load(into))))
        return 0.0

    def ranked(into: Any, a: Any, b: Any) -> Any:
        return float(rank(load(a)))

    def unranked(into: Any, a: Any, b: Any) -> Any:
        return 0.0

    chosen = (add, add_product, close_by_star if star else close_by_powers, ranked if rank else unranked)
    return [_c_function(numba.njit(function)) for function in chosen]


def _jitted(function: Callable[..., Any] | None) -> Any:
    # Numba's own min and max take no tuples.
    if function is min:
        return numba.njit(lambda a, b: b if b < a else a)
    if function is max:
        return numba.njit(lambda a, b: b if b > a else a)
    if function is None or numba.extending.is_jitted(function):
        return function
    if not hasattr(function, "__code__"):
        known: Any = function
        return numba.njit(lambda *operands: known(*operands))
    return numba.njit(function)


def _accessors(width: int | None) -> tuple[Any, Any]:
    """Functions that read a value at a pointer, and write one there. Writing tells if it changed, or is NaN."""
    lanes = width or 1

    @numba.njit  # type: ignore[untyped-decorator]
    def store_lanes(into: Any, value: Any) -> float:
        outcome, lane = 0.0, 0
        for item in numba.literal_unroll(value):
            if lane == lanes or item != item:
                return np.nan
            outcome += into[lane] != item
            into[lane] = item
            lane += 1
        return outcome if lane == lanes else np.nan

    if width is None:
        return numba.njit(lambda at: at[0]), numba.njit(lambda into, value: store_lanes(into, (value,)))
    return numba.njit(lambda at: to_fixed_tuple(numba.carray(at, lanes), lanes)), store_lanes


def _c_function(function: Any) -> Any:
    def guarded(into: Any, a: Any, b: Any) -> Any:
        try:
            return function(into, a, b)
        except Exception:
            return np.nan

    pointer = numba.types.CPointer(numba.float64)
    return numba.cfunc(numba.float64(pointer, pointer, pointer))(guarded)
