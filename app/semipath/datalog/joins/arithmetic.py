"""Comparisons, and arithmetic on 64 bits that fails where it would be wrong."""

from typing import Any

import numba
from numba.extending import intrinsic

from semipath.compiling import routine

OPERATORS = ("+", "-", "*", "/", "%", "^")
_ADD, _SUBTRACT, _MULTIPLY, _DIVIDE, _REMAINDER, _POWER = range(6)
_LESS, _EQUAL, _GREATER = 1, 2, 4
COMPARISONS = {
    "<": _LESS,
    "=": _EQUAL,
    ">": _GREATER,
    "<=": _LESS | _EQUAL,
    ">=": _GREATER | _EQUAL,
    "!=": _LESS | _GREATER,
}


def _instruction(name: str, result: Any) -> Any:
    def typed(typing_context: Any, left: Any, right: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return getattr(builder, name)(*arguments)

        return result(numba.int64, numba.int64), generate

    return intrinsic(typed)


_WITH_OVERFLOW = numba.types.Tuple([numba.int64, numba.boolean])
_sum = _instruction("sadd_with_overflow", _WITH_OVERFLOW)
_difference = _instruction("ssub_with_overflow", _WITH_OVERFLOW)
_product = _instruction("smul_with_overflow", _WITH_OVERFLOW)
_quotient = _instruction("sdiv", numba.int64)


@routine
def holds(outcomes: int, left: int, right: int) -> bool:
    return outcomes & (_LESS if left < right else _EQUAL if left == right else _GREATER) != 0


@routine
def calculate(operator: int, left: int, right: int) -> Any:
    """The result, and whether there is none. Division rounds towards zero, as in Soufflé."""
    if operator == _ADD:
        return _sum(left, right)
    if operator == _SUBTRACT:
        return _difference(left, right)
    if operator == _MULTIPLY:
        return _product(left, right)
    if operator == _POWER:
        return _power(left, right)
    if right == 0:
        return 0, True
    if right == -1:
        # The processor traps on the least number divided by −1.
        return _difference(0, left if operator == _DIVIDE else 0)
    quotient = _quotient(left, right)
    return (quotient if operator == _DIVIDE else left - quotient * right), False


@routine
def _power(base: int, exponent: int) -> tuple[int, bool]:
    if base == 1 or base == -1:
        return (base if exponent & 1 else 1), False
    if exponent < 0 or (base == 0 and exponent > 0):
        return 0, base == 0 and exponent < 0
    result, failed = 1, False
    while exponent > 0 and not failed:
        result, failed = _product(result, base)
        exponent -= 1
    return result, failed
