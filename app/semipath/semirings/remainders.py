"""Whole numbers from their remainders by many primes, in steps that are each brief."""

from functools import cached_property
from math import isqrt

import numpy as np

from semipath.arrays import Array
from semipath.control import checkpoint, pieces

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
