"""Whole numbers of any size up to the limit.

Python turns them to text and back in quadratic time, during which no other thread runs and no deadline is seen.
So they are halved until the pieces are small.
"""

from decimal import MAX_EMAX, MAX_PREC, Context, Decimal
from functools import cache
from math import log10

from semipath.control import checkpoint, current_control
from semipath.limits import Limits

_EXACT = Context(prec=MAX_PREC, Emax=MAX_EMAX)
_SMALL_BITS = 2048
# The least that `sys.set_int_max_str_digits` can be set to.
_SMALL_DIGITS = 640


def check_digits(digits: float, limits: Limits) -> None:
    way_out = "Use smaller weights or a shorter pattern"
    limits.check("integer_digits", digits, "A whole number's count of digits", way_out)


def bounded_product(a: int, b: int) -> int:
    if (bits := a.bit_length() + b.bit_length()) > _SMALL_BITS:
        checkpoint()
        check_digits((bits - 2) * log10(2), current_control().limits)
    return a * b


def integer_text(number: int) -> str:
    return "-" * (number < 0) + format(_as_decimal(abs(number)), "f")


def _as_decimal(number: int) -> Decimal:
    if number.bit_length() <= _SMALL_BITS:
        return Decimal(number)
    checkpoint()
    bits = 1 << (number.bit_length() - 1).bit_length() - 1
    high, low = number >> bits, number & (1 << bits) - 1
    return _EXACT.fma(_as_decimal(high), _power_of_two(bits), _as_decimal(low))


@cache
def _power_of_two(exponent: int) -> Decimal:
    return _EXACT.power(2, exponent)


def integer_from(digits: str) -> int:
    """`digits` are ASCII, with no sign."""
    if len(digits) <= _SMALL_DIGITS:
        return int(digits)
    checkpoint()
    check_digits(len(digits), current_control().limits)
    half = len(digits) // 2
    scale: int = 10**half
    return integer_from(digits[:-half]) * scale + integer_from(digits[-half:])
