"""Memory by address, for kernels only: a program holds addresses, so that one machine runs them all."""

import ctypes
from functools import partial
from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils

from semipath.compiling import primitive, routine
from semipath.graph.evaluator import plain_memory as plain
from semipath.graph.evaluator.layout import CELL, SCRATCH_CELLS, WORD

_WORD = ir.IntType(64)
_C_TYPES = {
    numba.int64: ctypes.c_int64,
    numba.int32: ctypes.c_int32,
    numba.uint8: ctypes.c_uint8,
    numba.float64: ctypes.c_double,
}


def _pointer(context: Any, builder: Any, signature: Any, arguments: Any, item: Any) -> Any:
    address = context.cast(builder, arguments[0], signature.args[0], numba.int64)
    return builder.inttoptr(address, context.get_value_type(item).as_pointer())


def _reader(item: Any, result: Any, ordered: bool = False) -> Any:
    def read(typing_context: Any, address: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = _pointer(context, builder, signature, arguments, item)
            value = builder.load_atomic(pointer, "acquire", 1) if ordered else builder.load(pointer, align=1)
            return context.cast(builder, value, item, result)

        return result(address), generate

    return primitive(plain.reader(_C_TYPES[item]))(read)


def _writer(item: Any) -> Any:
    def write(typing_context: Any, address: Any, value: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            pointer = _pointer(context, builder, signature, arguments, item)
            builder.store(context.cast(builder, arguments[1], value, item), pointer)
            return context.get_dummy_value()

        return numba.void(address, value), generate

    return primitive(plain.writer(_C_TYPES[item]))(write)


word_at, real_at = _reader(numba.int64, numba.int64), _reader(numba.float64, numba.float64)
row_at, byte_at = _reader(numba.int32, numba.int64), _reader(numba.uint8, numba.int64)
# For a byte that another thread writes, after the words that it vouches for.
shared_byte_at = _reader(numba.uint8, numba.int64, ordered=True)
set_word, set_real, set_byte = _writer(numba.int64), _writer(numba.float64), _writer(numba.uint8)
set_row = _writer(numba.int32)


@primitive(partial(plain.stack_bytes, SCRATCH_CELLS * CELL))
def scratch_space(typing_context: Any) -> Any:
    """On the stack, so that threads share nothing."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(cgutils.alloca_once(builder, _WORD, SCRATCH_CELLS * CELL // WORD), _WORD)

    return numba.int64(), generate


@primitive(plain.call_at)
def call_at(typing_context: Any, address: Any, numbers: Any) -> Any:
    """Call a C function of whole numbers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        given = zip(cgutils.unpack_tuple(builder, arguments[1]), numbers, strict=True)
        words = [context.cast(builder, value, kind, numba.int64) for value, kind in given]
        function = ir.FunctionType(ir.VoidType(), [_WORD] * len(words))
        builder.call(builder.inttoptr(arguments[0], function.as_pointer()), words)
        return context.get_dummy_value()

    return numba.void(address, numbers), generate


@primitive(plain.put)
def put(typing_context: Any, cell: Any, kind: Any, first: Any, second: Any) -> Any:
    """Write a cell. `first` may be a float."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        words = _pointer(context, builder, signature, arguments, numba.int64)
        for place, (value, given) in enumerate(zip(arguments[1:], signature.args[1:], strict=True)):
            is_real = given == numba.float64
            word = (
                builder.bitcast(value, _WORD) if is_real else context.cast(builder, value, given, numba.int64)
            )
            builder.store(word, builder.gep(words, [_WORD(place)]))
        return context.get_dummy_value()

    return numba.void(cell, kind, first, second), generate


@primitive(plain.truncated_remainder)
def truncated_remainder(typing_context: Any, dividend: Any, divisor: Any) -> Any:
    """With the dividend's sign, as in C and Java. Both are floats, or whole numbers that can be divided."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return (builder.frem if dividend == numba.float64 else builder.srem)(*arguments)

    return dividend(dividend, dividend), generate


@routine
def field(address: int, place: int) -> int:
    return word_at(address + WORD * place)  # type: ignore[no-any-return]


@primitive(plain.stack_bytes, prefer_literal=True)
def stack_bytes(typing_context: Any, count: Any) -> Any:
    """The address of that many bytes, which no other thread shares."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.ptrtoint(cgutils.alloca_once(builder, _WORD, count.literal_value // 8), _WORD)

    return numba.int64(count), generate


@primitive(plain.row_address)
def row_address(typing_context: Any, array: Any, row: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        own = context.make_array(array)(context, builder, arguments[0])
        place = context.cast(builder, arguments[1], row, numba.int64)
        offset = builder.mul(place, builder.extract_value(own.strides, 0))
        return builder.add(builder.ptrtoint(own.data, _WORD), offset)

    return numba.int64(array, row), generate
