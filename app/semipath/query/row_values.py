"""The values of rows as a user sees them, and `order`: by those values, with ties left as they were."""

from functools import cmp_to_key
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Floats
from semipath.control import checkpoint, current_control, paced
from semipath.search.problem import Rows
from semipath.semirings.base import Coding
from semipath.semirings.scalar_forms import EXACT_BELOW
from semipath.semirings.ties import same, ties
from semipath.semirings.values import sort_key


def numbers_of(coding: Coding, rows: Array) -> Floats | None:
    """None unless each value is a number that a float holds."""
    if rows.ndim > 1 or rows.dtype == object:
        return None
    shown = coding.to_arrow(rows)
    if shown.type not in (pa.int64(), pa.float64()) or shown.null_count:
        return None
    numbers = np.asarray(shown).astype(np.float64, copy=False)
    return None if shown.type == pa.int64() and (np.abs(numbers) >= EXACT_BELOW).any() else numbers


def distinct_values(coding: Coding, rows: Array) -> tuple[list[Any], Array]:
    """Exported values, and the place among them of each row's."""
    places = np.arange(len(rows))
    if rows.ndim == 1 and rows.dtype != object:
        rows, places = np.unique(rows, return_inverse=True)
    return [*map(coding.semiring.export, paced(coding.expand(rows, current_control())))], places


def by_value(rows: Rows, coding: Coding, order: str | None) -> Rows:
    if order is None or len(rows.sources) < 2:
        return rows
    ranks = _ranks(coding, rows.values)
    return rows.take(np.argsort(ranks if order == "ascending" else -ranks, kind="stable"))


def _ranks(coding: Coding, rows: Array) -> Array:
    """They rise with the values, and are equal where those tie."""
    numbers = numbers_of(coding, rows)
    if numbers is not None:
        numbers, places = np.unique(numbers, return_inverse=True)
        return np.append(0, np.cumsum(~ties(numbers[1:], numbers[:-1])))[places]
    values, places = distinct_values(coding, rows)
    keys = [*map(cmp_to_key(_compare), values)]
    ascending = sorted(range(len(values)), key=keys.__getitem__)
    rises = [_compare(values[a], values[b]) != 0 for a, b in pairwise(ascending)]
    ranks = np.empty(len(values), np.int64)
    ranks[ascending] = np.cumsum([0, *rises])
    return ranks[places]


def _compare(a: Any, b: Any) -> int:
    """Lists go item by item, as in Cypher."""
    checkpoint()
    if isinstance(a, list | tuple) and isinstance(b, list | tuple):
        return next(filter(None, map(_compare, a, b)), len(a) - len(b))
    one, other = sort_key(a), sort_key(b)
    return 0 if one == other or (one[0] == other[0] == 0 and same(a, b)) else -1 if one < other else 1
