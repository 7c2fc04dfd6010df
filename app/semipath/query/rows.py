"""`having` and `order`: a filter and a sort on the values of rows, as a user sees those. No rounding decides either."""

from collections.abc import Iterator, Mapping
from functools import cmp_to_key, reduce
from itertools import pairwise
from typing import Any

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Floats, Mask
from semipath.control import checkpoint, current_control, paced
from semipath.errors import InvalidRequest, InvalidValue
from semipath.language.expressions.folding import Folded
from semipath.language.expressions.interpreter import Interpreter, refusal
from semipath.language.expressions.kinds import Failure
from semipath.language.expressions.operations import apply
from semipath.language.expressions.parser import parse_expression
from semipath.language.expressions.syntax import (
    Branch,
    Constant,
    Expression,
    Operation,
    Parameter,
    Property,
    Term,
    leaves,
)
from semipath.language.expressions.values import described, value_of
from semipath.limits import Limits
from semipath.search.problem import Rows
from semipath.semirings.base import Coding, Semiring
from semipath.semirings.ties import SHARE, same, ties
from semipath.semirings.values import EXACT_BELOW, sort_key

_VALUE = Property("value")
_COMPARISONS = {"=": np.equal, "<": np.less, "<=": np.less_equal, ">": np.greater, ">=": np.greater_equal}


def parse_having(text: str, limits: Limits) -> Expression:
    expression = parse_expression(text, limits, "test in `having`")
    for leaf in leaves(expression.root):
        if leaf != _VALUE and not isinstance(leaf, Constant | Parameter):
            raise InvalidRequest(
                f"`having` is `{text:.200}`, but it can read only `value` and parameters, as in value >= 0.25. "
                "Test properties in the pattern."
            )
    return expression


class Having:
    def __init__(self, expression: Expression, parameters: Mapping[str, Any], semiring: Semiring) -> None:
        self._expression, self._root = expression, Folded(expression, parameters, False).root
        self.warnings = list(dict.fromkeys(self._mismatches(self._root, semiring)))

    def holds(self, coding: Coding, rows: Array) -> Mask:
        numbers = numbers_of(coding, rows)
        if numbers is not None and (in_bulk := _in_bulk(self._root, numbers)) is not None:
            return in_bulk
        values, places = distinct_values(coding, rows)
        return np.array([*map(self._holds_for, paced(values))], np.bool_)[places]

    def _holds_for(self, value: Any) -> bool:
        try:
            seen = _as_seen(value)
            return bool(_Tying(lambda leaf: seen).holds(self._root))
        except Failure as failure:
            raise self._refusal(failure, value) from None
        except OverflowError:
            raise self._refusal(Failure("a number is too large for a float. Only compare it"), None) from None

    def _refusal(self, failure: Failure, value: Any) -> InvalidValue:
        is_short = value is not None and not _is_long(value)
        return refusal(self._expression, failure, f" where value is {value!r:.100}" if is_short else "")

    def _mismatches(self, term: Term, semiring: Semiring) -> Iterator[str]:
        if not isinstance(term, Branch):
            return
        is_comparison = isinstance(term, Operation) and term.operator in _COMPARISONS
        for operand in term.operands:
            yield from self._mismatches(operand, semiring)
            if is_comparison and _VALUE in term.operands and isinstance(operand, Constant):
                kinds = {_kind(semiring.export(value)) for value in (semiring.zero, semiring.one)}
                if operand.value is not None and _kind(operand.value) not in kinds:
                    yield (
                        f"`having` compares value with {described(operand.value)}, but a value of {semiring} is "
                        f"{' or '.join(sorted(kinds))}, so that test holds for no row. Compare it with its own kind."
                    )


class _Tying(Interpreter):
    """Numbers that tie are equal, and their difference is 0."""

    def value(self, term: Term) -> Any:
        if not isinstance(term, Operation) or term.operator not in (*_COMPARISONS, "IN", "-"):
            return super().value(term)
        left, right = map(self.value, term.operands)
        if term.operator != "IN":
            left = _met(left, right)
        elif type(right) is list:
            right = [_met(item, left) for item in right]
        return apply(term.operator, [left, right])


def _met(value: Any, other: Any) -> Any:
    """`value`, with each number that ties with the other's replaced by that."""
    if type(value) is list and type(other) is list:
        return [*map(_met, value, other), *value[len(other) :]]
    are_numbers = type(value) in (int, float) and type(other) in (int, float)
    return other if are_numbers and value != other and same(value, other) else value


def _as_seen(value: Any) -> Any:
    """A number is a float, whole or not, so that dividing it drops nothing. Only an exact one may be longer."""
    if isinstance(value, list | tuple):
        return [*map(_as_seen, value)]
    if _is_long(value):
        return value
    if type(value) not in (int, float):
        return value_of(value)
    # So that floor(2.9999999999999996) is what floor(3) is.
    short = float(f"{value:.12g}")
    return short if same(short, value) else float(value)


def _is_long(value: Any) -> bool:
    return type(value) is int and abs(value) >= EXACT_BELOW


def _kind(value: Any) -> str:
    if isinstance(value, bool):
        return "true or false"
    if isinstance(value, int | float):
        return "a number"
    return (
        "text"
        if isinstance(value, str)
        else "a list"
        if isinstance(value, list | tuple)
        else "no plain value"
    )


def _in_bulk(term: Term, numbers: Floats) -> Mask | None:
    """For comparisons of `value` with numbers, and their AND, OR and NOT."""
    match term:
        case Operation("AND" | "OR" | "NOT" as operator, operands):
            masks = [mask for operand in operands if (mask := _in_bulk(operand, numbers)) is not None]
            if len(masks) == len(operands):
                joined = np.logical_and if operator == "AND" else np.logical_or
                return ~masks[0] if operator == "NOT" else reduce(joined, masks)
        case Operation(operator, (Property(), Constant(bound)) | (Constant(bound), Property())):
            if operator in _COMPARISONS and type(bound) in (int, float) and not _is_long(bound):
                bounds = np.full(len(numbers), bound, np.float64)
                sides = np.where(ties(numbers, bounds), bounds, numbers), bounds
                return np.asarray(_COMPARISONS[operator](*sides[:: 1 if term.operands[0] == _VALUE else -1]))
    return None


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


def by_value(rows: Rows, coding: Coding, order: str | None, limit: int | None = None) -> Rows:
    """With a `limit`, rows that cannot be among that many first ones may be left out."""
    if order is None or len(rows.sources) < 2:
        return rows
    if (
        limit is not None
        and limit < len(rows.sources)
        and (numbers := numbers_of(coding, rows.values)) is not None
    ):
        numbers = numbers if order == "ascending" else -numbers
        last = np.partition(numbers, limit)[limit]
        # A run of values that each tie with the next cannot reach further than this.
        rows = rows.take(
            numbers <= (last + 2 * SHARE * len(numbers) * abs(last) if np.isfinite(last) else last)
        )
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
