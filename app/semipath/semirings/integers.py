"""Whole numbers of any size up to the limit: as text, and from their remainders by many primes."""

from decimal import MAX_EMAX, MAX_PREC, Context, Decimal
from functools import cache, cached_property
from math import isqrt, log10

import numpy as np

from semipath.arrays import Array
from semipath.control import checkpoint, current_control, pieces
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


_ABOVE = 2**31
# About one number in 21 is prime here.
_ROOM_A_PRIME, _LEAST_ROOM = 24, 1000


class Primes:
    """The largest `count` primes below 2^31, in descending order."""

    def __init__(self, count: int) -> None:
        least = _ABOVE - _ROOM_A_PRIME * count - _LEAST_ROOM
        is_prime = np.ones(_ABOVE - least, np.bool_)
        for divisor in (2, *range(3, isqrt(_ABOVE) + 1, 2)):
            is_prime[-least % divisor :: divisor] = False
        self.values: Array = least + np.flatnonzero(is_prime)[::-1][:count]

    def numbers(self, remainders: Array) -> list[int]:
        """For each row, the least number that leaves those remainders: the Chinese remainder theorem."""
        numbers: list[int] = []
        for piece in pieces(remainders):
            sums = (piece.astype(np.int64) * self._inverses % self.values).astype(object)
            for level in self._products[:-1]:
                checkpoint()
                if sums.shape[1] < len(level):
                    sums = np.column_stack([sums, np.zeros(len(sums), object)])
                sums = sums[:, ::2] * level[1::2] + sums[:, 1::2] * level[::2]
            numbers += (sums % self._products[-1])[:, 0].tolist()
        return numbers

    @cached_property
    def _products(self) -> list[Array]:
        """The primes, then the products of neighbours, up to that of all. A 1 makes each level's length even."""
        levels = [self.values.astype(object)]
        while len(levels[-1]) > 1:
            checkpoint()
            if len(levels[-1]) % 2:
                levels[-1] = np.append(levels[-1], np.ones(1, object))
            levels.append(levels[-1][::2] * levels[-1][1::2])
        return levels

    @cached_property
    def _inverses(self) -> Array:
        """Modulo each prime, the inverse of the product of the others."""
        others = [1]
        for level in reversed(self._products[:-1]):
            above, others = others, []
            for place, modulus in enumerate(level):
                checkpoint()
                others.append(above[place // 2] % modulus * level[place ^ 1] % modulus)
        return np.array([pow(a, -1, prime) for a, prime in zip(others, self.values.tolist(), strict=False)])
