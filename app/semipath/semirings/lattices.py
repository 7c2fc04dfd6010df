"""Distributive lattices. Each value has a coordinate on each chain of the lattice's join-irreducibles."""

from abc import abstractmethod
from collections.abc import Sequence
from math import gcd, inf, lcm, prod
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Floats, Mask
from semipath.semirings.base import Coding, Semiring, names_parameter, whole_parameter
from semipath.semirings.chains import from_chain, to_chain
from semipath.semirings.laws import Laws
from semipath.semirings.ties import ties
from semipath.semirings.values import EXACT_BELOW, Number, parse_list, parse_number, sort_key, tidy
from semipath.semirings.vector_forms import Chains

_LARGEST_TRIAL_DIVISOR = 10**6


class Lattice(Semiring):
    """`width` is the number of chains. Coordinates are as `Chains` has them: −∞ for one, +∞ for zero."""

    width: int

    def _has_width(self, width: int) -> None:
        self.width = self.chains = width
        self.laws = Laws(closed=0, times_idempotent=True, selective=width == 1)

    @abstractmethod
    def coordinates(self, value: Any) -> Sequence[float]: ...

    @abstractmethod
    def at(self, coordinates: Sequence[float]) -> Any: ...

    def code(self, values: Sequence[Any]) -> Coding:
        return Coordinates(self, Chains(self.width), _coordinates(self, values))


def _coordinates(lattice: Lattice, values: Sequence[Any]) -> Floats:
    places: dict[Any, int] = {}
    rows = [places.setdefault(value, len(places)) for value in values]
    distinct = np.array([lattice.coordinates(value) for value in places], np.float64)
    return distinct.reshape(len(places), lattice.width)[np.array(rows, np.int64)]


class Coordinates(Coding):
    semiring: Lattice

    def encode(self, values: Sequence[Any]) -> Array:
        return _coordinates(self.semiring, values)

    def decode(self, rows: Array) -> list[Any]:
        keys = list(map(tuple, rows.tolist()))
        values = {key: self.semiring.at(key) for key in set(keys)}
        return [values[key] for key in keys]

    def ties(self, a: Array, b: Array) -> Mask:
        return ties(a, b)


def height_to_coordinate(height: int, chain_length: int) -> float:
    """For a value that lies above `height` elements of a chain."""
    return inf if height == 0 else -inf if height == chain_length else -height


def coordinate_to_height(coordinate: float, chain_length: int) -> int:
    return int(min(max(-coordinate, 0), chain_length))


class Features(Lattice):
    name = "features"
    summary = "several features, each by its own best walk"
    labels_chains = True
    parameter_help: ClassVar = {"dimensions": '"min_max" (a clearance) or "max_min" (a bottleneck) for each'}
    example: ClassVar = {"dimensions": ["max_min", "min_max"]}

    def __init__(self, dimensions: Sequence[str]) -> None:
        kinds = ("min_max", "max_min")
        if not (isinstance(dimensions, list | tuple) and dimensions and all(d in kinds for d in dimensions)):
            raise ValueError('`dimensions` must list "min_max" or "max_min" for each feature')
        self.dimensions = tuple(dimensions)
        self._has_width(len(dimensions))
        self.weight_counts = (1, self.width)
        self.widest = np.array([kind == "max_min" for kind in dimensions])
        self.zero = tuple(0 if widest else inf for widest in self.widest)
        self.one = tuple(inf if widest else 0 for widest in self.widest)
        self.domain = f"{self.width} numbers, each 0 or more and below 2^53"
        self.samples = [[(shift + 2 * lane) % 5 + 1 for lane in range(self.width)] for shift in range(5)]

    def plus(self, a: Sequence[Number], b: Sequence[Number]) -> tuple[Number, ...]:
        return tuple((max if up else min)(x, y) for up, x, y in zip(self.widest, a, b, strict=True))

    def times(self, a: Sequence[Number], b: Sequence[Number]) -> tuple[Number, ...]:
        return tuple((min if up else max)(x, y) for up, x, y in zip(self.widest, a, b, strict=True))

    def parse(self, raw: Any) -> tuple[Number, ...]:
        items = raw if isinstance(raw, list | tuple) else [raw]
        numbers = tuple(parse_number(int(item) if isinstance(item, bool) else item, 0) for item in items)
        if len(numbers) != self.width or any(type(n) is int and n >= EXACT_BELOW for n in numbers):
            raise ValueError
        return numbers

    def export(self, value: Sequence[Number]) -> list[Number]:
        return list(value)

    def coordinates(self, value: Any) -> Sequence[float]:
        return to_chain(np.array(value, np.float64), self.widest).tolist()  # type: ignore[no-any-return]

    def at(self, coordinates: Sequence[float]) -> tuple[Number, ...]:
        return tuple(map(tidy, from_chain(np.array(coordinates), self.widest).tolist()))

    def code(self, values: Sequence[Any]) -> Coding:
        return self.code_numbers(np.array(values, np.float64).reshape(len(values), self.width))

    def accepts(self, numbers: Floats) -> Mask | None:
        return np.all(numbers >= 0, axis=1) if numbers.shape[1:] == (self.width,) else None

    def code_numbers(self, numbers: Floats) -> Coding:
        return _FeatureRows(self, Chains(self.width), np.ascontiguousarray(to_chain(numbers, self.widest)))


class _FeatureRows(Coordinates):
    semiring: Features

    def decode(self, rows: Array) -> list[Any]:
        return [tuple(map(tidy, row)) for row in from_chain(rows, self.semiring.widest).tolist()]

    def to_arrow(self, rows: Array, fixed_type: bool = False) -> pa.Array:
        offsets = np.arange(len(rows) + 1, dtype=np.int32) * self.semiring.width
        return pa.ListArray.from_arrays(offsets, from_chain(rows, self.semiring.widest).ravel())


class Divisors(Lattice):
    """The powers of each prime are one chain."""

    name = "divisors"
    summary = "the divisors of n under gcd and lcm: a lattice with no total order"
    one = 1
    parameter_help: ClassVar = {"n": "the number whose divisors are the values"}
    example: ClassVar = {"n": 30}

    def __init__(self, n: int) -> None:
        if isinstance(n, str) and n.isascii() and n.isdigit() and len(n) < 300:
            n = int(n)
        self.n = self.zero = whole_parameter("n", n, 2)
        self._powers = _factorise(n)
        self._has_width(len(self._powers))
        self.domain = f"a divisor of {n}"
        primes = list(self._powers)[:3]
        self.samples = [*primes, *(n // prime for prime in primes)]

    def plus(self, a: int, b: int) -> int:
        return gcd(a, b)

    def times(self, a: int, b: int) -> int:
        return lcm(a, b)

    def parse(self, raw: Any) -> int:
        number = parse_number(raw, 1, self.n)
        if number != int(number) or self.n % int(number):
            raise ValueError
        return int(number)

    def coordinates(self, value: int) -> list[float]:
        return [
            height_to_coordinate(sum(value % prime**step != 0 for step in range(1, power + 1)), power)
            for prime, power in self._powers.items()
        ]

    def at(self, coordinates: Sequence[float]) -> int:
        chains = zip(self._powers.items(), coordinates, strict=True)
        return prod(prime ** (power - coordinate_to_height(place, power)) for (prime, power), place in chains)


def _factorise(n: int) -> dict[int, int]:
    if n.bit_length() > 1000:
        raise ValueError("`n` must be below 2^1000")
    powers: dict[int, int] = {}
    divisor = 2
    while divisor * divisor <= n:
        if divisor > _LARGEST_TRIAL_DIVISOR:
            raise ValueError(
                "`n` is too hard to factorise; all but one of its primes must be below a million"
            )
        if n % divisor:
            divisor += 1
        else:
            powers[divisor] = powers.get(divisor, 0) + 1
            n //= divisor
    powers[n] = powers.get(n, 0) + 1
    return powers


class Subsets(Lattice):
    """Each member of the universe is a chain of its own."""

    name = "subsets"
    summary = "which roles or vehicles get through"
    zero: frozenset[Any] = frozenset()
    parameter_help: ClassVar = {"universe": "all the roles or vehicles"}
    example: ClassVar = {"universe": ["bike", "car", "truck"]}

    def __init__(self, universe: Sequence[Any]) -> None:
        self.universe = tuple(sorted(names_parameter("universe", universe), key=sort_key))
        self._has_width(len(self.universe))
        self.one = frozenset(self.universe)
        self.unweighted = list(self.universe)
        self.domain = f"a list of members of {list(self.universe)}, or one of them"
        self.samples = [self.universe[start : start + size] for start in range(3) for size in (1, 2)]

    def plus(self, a: frozenset[Any], b: frozenset[Any]) -> frozenset[Any]:
        return a | b

    def times(self, a: frozenset[Any], b: frozenset[Any]) -> frozenset[Any]:
        return a & b

    def parse(self, raw: Any) -> frozenset[Any]:
        members = [raw] if isinstance(raw, str | int) else parse_list(raw)
        if not all(type(member) in (str, int) and member in self.one for member in members):
            raise ValueError
        return frozenset(members)

    def export(self, value: frozenset[Any]) -> list[Any]:
        return sorted(value, key=sort_key)

    def coordinates(self, value: frozenset[Any]) -> list[float]:
        return [-inf if member in value else inf for member in self.universe]

    def at(self, coordinates: Sequence[float]) -> frozenset[Any]:
        return frozenset(
            member for member, place in zip(self.universe, coordinates, strict=True) if place < 0
        )
