import random
from decimal import Decimal
from math import isqrt, prod

import numpy as np
import pytest

from semipath.semirings.integers import Primes, integer_from, integer_text


@pytest.mark.parametrize("bits", [1, 54, 2047, 2048, 2049, 4096, 4097, 30_000])
def test_whole_numbers_go_to_text_and_back_as_decimal_has_them(bits):
    for number in (random.Random(bits).getrandbits(bits), 2**bits, 2**bits - 1, 10 ** (bits // 3)):
        text = format(Decimal(number), "f")
        assert integer_text(number) == text
        assert integer_text(-number - 1) == format(Decimal(-number - 1), "f")
        assert integer_from(text) == integer_from("0" * 700 + text) == number


@pytest.mark.parametrize("count", [4, 5, 6, 7, 13, 100])
def test_remainders_give_their_number_back(count):
    primes = Primes(count)
    moduli = primes.values.tolist()
    numbers = [0, 1, prod(moduli) - 1, random.Random(count).randrange(prod(moduli))]
    remainders = np.array([[number % prime for prime in moduli] for number in numbers], float)
    assert primes.numbers(remainders) == numbers
    assert primes.numbers(remainders[:0]) == []


def test_there_are_as_many_primes_as_were_asked_for():
    primes = Primes(40_000).values
    assert len(set(primes.tolist())) == 40_000
    assert all((prime % np.arange(2, isqrt(2**31) + 1)).all() for prime in primes[::400])
