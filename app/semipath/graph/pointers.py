"""What opening a node needs beside the evaluator's access to memory. For kernels only."""

from typing import Any

import numba
from llvmlite import ir
from numba.core import cgutils

from semipath.compiling import primitive
from semipath.graph.evaluator import plain_memory as plain

_WORD = ir.IntType(64)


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
