"""Values as they come from properties and JSON, and as they go back."""

from decimal import Decimal
from math import inf
from typing import Any

import numpy as np

from semipath.arrays import Floats
from semipath.control import paced
from semipath.semirings.integers import integer_from, integer_text

EXACT_BELOW = float(2**53)
"""A float holds every whole number below this."""
Number = int | float
_INFINITIES = {"Infinity": inf, "-Infinity": -inf}


def to_json(value: Any) -> Any:
    """Infinities and integers beyond 2^53 become text, tuples lists, and sets sorted lists."""
    kind = type(value)
    if kind is int:
        return value if abs(value) <= 2**53 else integer_text(value)
    if kind is str or kind is bool or value is None:
        return value
    if isinstance(value, float):
        return (
            value
            if abs(value) < inf
            else "NaN"
            if value != value
            else "Infinity"
            if value > 0
            else "-Infinity"
        )
    if isinstance(value, list | tuple):
        return [to_json(item) for item in paced(value)]
    if isinstance(value, dict):
        return {str(key): to_json(item) for key, item in value.items()}
    if isinstance(value, set | frozenset):
        return [to_json(item) for item in sorted(value, key=sort_key)]
    return to_json(value.item()) if isinstance(value, np.generic) else str(value)


def sort_key(item: Any) -> tuple[int, Any]:
    """Orders items of mixed kinds: numbers, then the rest by their text."""
    return (0, item) if isinstance(item, int | float) else (1, str(item))


def parse_number(raw: Any, least: float = -inf, most: float = inf) -> Number:
    """The inverse of `to_json` for a number. Text that `to_json` would not write is refused."""
    if isinstance(raw, np.generic):
        raw = raw.item()
    if isinstance(raw, str):
        digits = raw.removeprefix("-")
        if digits.isascii() and digits.isdigit() and (whole := integer_from(digits)) > 2**53:
            raw = whole if digits == raw else -whole
        else:
            raw = _INFINITIES.get(raw, raw)
    if isinstance(raw, bool) or not isinstance(raw, int | float) or not least <= raw <= most:
        raise ValueError
    return tidy(raw)


def parse_list(raw: Any) -> list[Any]:
    if not isinstance(raw, list | tuple | set | frozenset):
        raise ValueError
    return list(raw)


def tidy(number: Number) -> Number:
    """1260.0 reads better as 1260."""
    return (
        int(number) if type(number) is float and number.is_integer() and abs(number) < EXACT_BELOW else number
    )


def tidy_all(numbers: Floats) -> list[Number]:
    if len(numbers) > 16 and np.all(np.abs(numbers) < EXACT_BELOW) and np.all(numbers == np.floor(numbers)):
        return numbers.astype(np.int64).tolist()  # type: ignore[no-any-return]
    return [*map(tidy, numbers.tolist() if len(numbers) <= 16 else paced(numbers.tolist()))]


def add_decimals(a: Number, b: Number) -> Number:
    """a + b as people write them, so that 0.1 + 0.2 is 0.3. Opposite infinities are the caller's business."""
    if abs(a) == inf or abs(b) == inf:
        return a if abs(a) == inf else b
    if type(a) is int and type(b) is int:
        return a + b
    return tidy(float(Decimal(str(a)) + Decimal(str(b))))
