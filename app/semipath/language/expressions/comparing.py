"""Cypher's equality and order. None is null: the answer where a value is missing, or two have no order."""

from typing import Any

from semipath.language.expressions import kinds
from semipath.language.expressions.temporal import Date, DateTime, LocalDateTime, Moment, Temporal
from semipath.language.expressions.temporal_text import temporal_or_none
from semipath.language.expressions.values import KIND_OF, Given

DATED = (kinds.DATE, kinds.LOCAL_DATETIME, kinds.DATETIME)


def equal(left: Any, right: Any) -> bool | None:
    if left is None or right is None:
        return None
    kind, left, right = _alike(left, right)
    if kind == kinds.LIST:
        return len(left) == len(right) and _all_equal(left, right)
    if kind == kinds.MAP:
        return left.keys() == right.keys() and _all_equal([*left.values()], [right[name] for name in left])
    return kind is not None and bool(left == right)


def less(left: Any, right: Any) -> bool | None:
    if _is_number(left) and _is_number(right):
        return bool(left < right)
    order = _order(left, right)
    return None if order is None else order < 0


def at_most(left: Any, right: Any) -> bool | None:
    below = less(left, right)
    if below is None:
        # Values with no order may still be equal.
        return equal(left, right) or None
    return below or equal(left, right)


def is_in(value: Any, items: Any) -> bool | None:
    if items is None:
        return None
    outcome: bool | None = False
    for item in items if type(items) is list else [items]:
        if same := equal(value, item):
            return True
        if same is None:
            outcome = None
    return outcome


def as_text(value: Any) -> str | None:
    """The text that it compares as, if any."""
    return value if isinstance(value, str) else value.text if isinstance(value, Temporal) else None


def widened(moment: Any, kind: int) -> Any:
    """As a later kind of `DATED`: a date is its midnight, and a time with no zone is in UTC."""
    if type(moment) is Date and kind > kinds.DATE:
        moment = LocalDateTime.of(moment.epoch_day, 0)
    if type(moment) is LocalDateTime and kind == kinds.DATETIME:
        return DateTime(moment.epoch_second, moment.nanosecond, 0)
    return moment


def _is_number(value: Any) -> bool:
    return type(value) is int or type(value) is float


def _alike(left: Any, right: Any) -> tuple[int | None, Any, Any]:
    """The kind in which two values compare, and the two as that kind."""
    one, other = KIND_OF[type(left)], KIND_OF[type(right)]
    if one == other or (_is_number(left) and _is_number(right)):
        return one, left, right
    if type(right) is Given and isinstance(left, Temporal) and (read := temporal_or_none(one, right)):
        return one, left, read
    if type(left) is Given and isinstance(right, Temporal) and (read := temporal_or_none(other, left)):
        return other, read, right
    texts = as_text(left), as_text(right)
    if None not in texts and one in DATED and other in DATED:
        # One column of a file may have times of day, and another none.
        return max(one, other), widened(left, other), widened(right, one)
    return (None, left, right) if None in texts else (kinds.TEXT, *texts)


def _all_equal(left: list[Any], right: list[Any]) -> bool | None:
    outcomes = set(map(equal, left, right))
    return False if False in outcomes else None if None in outcomes else True


def _order(left: Any, right: Any) -> int | None:
    kind, left, right = _alike(left, right)
    if kind == kinds.MAP:
        names = sorted(left), sorted(right)
        if names[0] != names[1]:
            return -1 if (len(left), names[0]) < (len(right), names[1]) else 1
        kind, left, right = kinds.LIST, [left[name] for name in names[0]], [right[name] for name in names[0]]
    if kind == kinds.LIST:
        for one, other in zip(left, right, strict=False):
            if (order := _order(one, other)) != 0 and not equal(one, other):
                return order
        return len(left) - len(right)
    if kind is not None and isinstance(left, Moment):
        left, right = left.rank(), right.rank()
    elif kind not in (kinds.BOOLEAN, kinds.INTEGER, kinds.FLOAT, kinds.TEXT):
        return None
    return -1 if left < right else 1 if left > right else 0 if left == right else None
