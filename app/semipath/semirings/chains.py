"""Semirings under (min, max) over a total order: the value is the worst edge of the best walk."""

from collections.abc import Sequence
from math import inf
from typing import Any, ClassVar

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Floats, Mask
from semipath.semirings.base import Coding, Semiring, names_parameter
from semipath.semirings.laws import Laws
from semipath.semirings.numeric import NumberCoding, NumberSemiring
from semipath.semirings.scalar_forms import MinMax
from semipath.semirings.values import Number, to_json

CHAIN_LAWS = Laws(selective=True, closed=0, times_idempotent=True)


def to_chain(numbers: Floats, widest: Any) -> Floats:
    """Places on `MinMax`'s chain. `widest` says where more is better: for all, or for each column."""
    return np.where(numbers == 0, np.where(widest, inf, -inf), np.where(widest, -numbers, numbers))


def from_chain(places: Floats, widest: Any) -> Floats:
    return np.maximum(places * np.where(widest, -1.0, 1.0), 0.0)


class _Bottlenecks(NumberCoding):
    def __init__(self, semiring: Semiring, numbers: Floats, widest: bool) -> None:
        super().__init__(semiring, MinMax(), to_chain(numbers, widest))
        self._widest = widest

    def rows(self, numbers: Floats) -> Array:
        return to_chain(numbers, self._widest)

    def numbers(self, rows: Array) -> Floats:
        return from_chain(rows, self._widest)


class Security(NumberSemiring):
    name = "security"
    summary = "the clearance needed"
    domain = "a number, 0 or more (names need the parameter `levels`)"
    laws = CHAIN_LAWS
    zero, one, unweighted = inf, 0, 0
    ranked = True
    samples = (1, 2.5, 7)
    parameter_help: ClassVar = {"levels": "names, from the lowest clearance up (numbers if left out)"}
    levels = None

    def plus(self, a: Number, b: Number) -> Number:
        return min(a, b)

    def times(self, a: Number, b: Number) -> Number:
        return max(a, b)

    def code_numbers(self, numbers: Floats) -> Coding:
        return _Bottlenecks(self, numbers, widest=False)


class Widest(NumberSemiring):
    name = "widest"
    summary = "the best bottleneck"
    domain = "a number, 0 or more"
    laws = CHAIN_LAWS
    zero, one = 0, inf
    ranked = True
    samples = (1, 2.5, 7)

    def plus(self, a: Number, b: Number) -> Number:
        return max(a, b)

    def times(self, a: Number, b: Number) -> Number:
        return min(a, b)

    def rank(self, a: Number) -> Number:
        return -a

    def code_numbers(self, numbers: Floats) -> Coding:
        return _Bottlenecks(self, numbers, widest=True)


class _ListedChain(Semiring):
    """A chain of a few values, listed from the best, which is one, to zero."""

    laws = CHAIN_LAWS
    ranked = True

    def __init__(self, chain: Sequence[Any]) -> None:
        self.chain = self.samples = tuple(chain)
        self.one = self.unweighted = chain[0]
        self.zero = chain[-1]
        self._places = {value: place for place, value in enumerate(chain)}

    def rank(self, a: Any) -> int:
        return self._places[a]

    def plus(self, a: Any, b: Any) -> Any:
        return min(a, b, key=self.rank)

    def times(self, a: Any, b: Any) -> Any:
        return max(a, b, key=self.rank)

    def code(self, values: Sequence[Any]) -> Coding:
        return _ChainCoding(self, np.array([self._places[value] for value in values], np.int64))


class _ChainCoding(Coding):
    semiring: _ListedChain

    def __init__(self, semiring: _ListedChain, places: Array) -> None:
        self._coded = np.array([-inf, *range(1, len(semiring.chain) - 1), inf])
        super().__init__(semiring, MinMax(), self._coded[places])

    def encode(self, values: Sequence[Any]) -> Array:
        return self._coded[[self.semiring.rank(value) for value in values]]

    def _places(self, rows: Array) -> Array:
        return np.searchsorted(self._coded, rows)

    def decode(self, rows: Array) -> list[Any]:
        return [self.semiring.chain[place] for place in self._places(rows).tolist()]

    def ties(self, a: Array, b: Array) -> Mask:
        return np.asarray(a == b)

    def to_arrow(self, rows: Array, fixed_type: bool = False) -> pa.Array:
        shown = [value if isinstance(value, bool) else str(to_json(value)) for value in self.semiring.chain]
        return pa.array(shown).take(self._places(rows))


class Boolean(_ListedChain):
    name = "boolean"
    summary = "whether there is a walk"
    domain = "true or false, 1 or 0 (leave `weight` out to use every relationship)"

    def __init__(self) -> None:
        super().__init__([True, False])
        self.unweighted = 1

    def parse(self, raw: Any) -> bool:
        if not isinstance(raw, int | float) or raw not in (0, 1):
            raise ValueError
        return bool(raw)

    def accepts(self, numbers: Floats) -> Mask | None:
        return (numbers == 0) | (numbers == 1) if numbers.ndim == 1 else None

    def code_numbers(self, numbers: Floats) -> Coding:
        return _ChainCoding(self, (numbers == 0).astype(np.int64))


class NamedLevels(_ListedChain):
    name = Security.name
    summary = Security.summary
    parameter_help = Security.parameter_help

    def __init__(self, levels: Sequence[str]) -> None:
        self.levels = names_parameter("levels", levels)
        if "Infinity" in self.levels:
            raise ValueError('`levels` cannot hold "Infinity", which stands for no access')
        super().__init__([*self.levels, inf])
        self.domain = f"one of the levels {list(self.levels)}"

    def parse(self, raw: Any) -> Any:
        if raw == "Infinity":
            return inf
        if type(raw) not in (str, int, float) or raw not in self._places:
            raise ValueError
        return self.chain[self._places[raw]]


def security(levels: Sequence[str] | None = None) -> Semiring:
    return Security() if levels is None else NamedLevels(levels)
