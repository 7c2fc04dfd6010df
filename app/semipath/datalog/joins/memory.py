"""Raw memory, for compiled code alone.

A rule reads any number of tables, and Numba has no cheap list of arrays. So its steps hold addresses, and
whoever writes an address there keeps the array alive.
"""

from typing import Any

import numba
from numba.extending import intrinsic

from semipath.arrays import Array
from semipath.compiling import routine

_MIXER = 0x2545F4914F6CDD1D


def address(array: Array) -> int:
    assert array.flags.c_contiguous
    return int(array.ctypes.data)


def _pointer_to(item: Any) -> Any:
    def typed(typing_context: Any, location: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.inttoptr(arguments[0], context.get_value_type(signature.return_type))

        return numba.types.CPointer(item)(numba.int64), generate

    return intrinsic(typed)


_wide_at = _pointer_to(numba.int64)
rows_at = _narrow_at = _pointer_to(numba.int32)


@routine
def load(cells: int, is_wide: int, place: int) -> Any:
    """Cells have 32 bits where that is enough: fresh memory costs more than the joins that fill it."""
    return _wide_at(cells)[place] if is_wide else _narrow_at(cells)[place]


@routine
def store(cells: int, is_wide: int, place: int, cell: int) -> None:
    if is_wide:
        _wide_at(cells)[place] = cell
    else:
        _narrow_at(cells)[place] = cell


@intrinsic  # type: ignore[untyped-decorator]
def flat(typing_context: Any, array: Any) -> Any:
    """The array's items in one row, indexed with no test for a negative index."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return context.make_array(signature.args[0])(context, builder, arguments[0]).data

    return numba.types.CPointer(array.dtype)(array), generate


@routine
def mixed(digest: int, cell: int) -> int:
    """One more cell in a hash. Unsigned, since a signed product must not overflow."""
    product = numba.uint64(digest ^ cell) * numba.uint64(_MIXER)
    return numba.int64(product ^ (product >> numba.uint64(32)))  # type: ignore[no-any-return]


@routine
def unsigned(place: int) -> int:
    """A place in an array, with its sign bit cleared, so that compiled code skips the test for a negative one."""
    return place & 0x7FFF_FFFF_FFFF_FFFF
