"""Cypher's arithmetic, on values that are not null. Whole numbers have 64 bits, and never wrap."""

import math
from decimal import Context, Decimal
from typing import Any

from semipath.language.expressions.kinds import Failure
from semipath.language.expressions.temporal import Duration, Moment
from semipath.language.expressions.values import described, text_of

_MODES = ("CEILING", "DOWN", "FLOOR", "HALF_DOWN", "HALF_EVEN", "HALF_UP", "UP")
# More digits than any float has, on either side of its point.
_MOST_DIGITS = 400


def is_number(value: Any) -> bool:
    return type(value) is int or type(value) is float


def add(left: Any, right: Any) -> Any:
    if is_number(left) and is_number(right):
        return _fitting(left + right)
    if type(left) is list or type(right) is list:
        return [item for side in (left, right) for item in (side if type(side) is list else [side])]
    if isinstance(left, str) or isinstance(right, str):
        return text_of(left) + text_of(right)
    if type(left) is Duration and isinstance(right, Moment):
        left, right = right, left
    return _shifted(left, right, 1, "+")


def subtract(left: Any, right: Any) -> Any:
    if is_number(left) and is_number(right):
        return _fitting(left - right)
    return _shifted(left, right, -1, "-")


def multiply(left: Any, right: Any) -> Any:
    if is_number(left) and is_number(right):
        return _fitting(left * right)
    span, factor = (left, right) if type(left) is Duration else (right, left)
    if type(span) is not Duration or not is_number(factor):
        raise _wrong_kinds(left, "*", right)
    if type(factor) is int:
        return Duration.of(span.months * factor, span.days * factor, span.clock_nanoseconds * factor)
    return Duration.near(*(part * factor for part in _parts(span)))


def divide(left: Any, right: Any) -> Any:
    if not (is_number(right) and (is_number(left) or type(left) is Duration)):
        raise _wrong_kinds(left, "/", right)
    if type(left) is Duration:
        _check_divisor(right)
        return Duration.near(*(part / float(right) for part in _parts(left)))
    if type(right) is int:
        _check_divisor(right)
    if type(left) is int and type(right) is int:
        return _fitting(abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1))
    return left / right if right else left * math.copysign(math.inf, right)


def remainder(left: Any, right: Any) -> Any:
    if not (is_number(left) and is_number(right)):
        raise _wrong_kinds(left, "%", right)
    if type(left) is int and type(right) is int:
        _check_divisor(right)
        return abs(left) % abs(right) * (-1 if left < 0 else 1)
    return math.fmod(left, right) if right and math.isfinite(left) else math.nan


def power(left: Any, right: Any) -> float:
    if not (is_number(left) and is_number(right)):
        raise _wrong_kinds(left, "^", right)
    if abs(left) == 1 and not math.isfinite(right):
        return math.nan
    try:
        return math.pow(left, right)
    except (OverflowError, ValueError):
        if left < 0 and right % 1:
            return math.nan
        return math.copysign(math.inf, left) if float(right) % 2 == 1 else math.inf


def negate(value: Any) -> Any:
    return _fitting(0 - number(value, "-"))


def absolute(value: Any) -> Any:
    return _fitting(abs(number(value, "abs")))


def floor(value: Any) -> float:
    value = float(number(value, "floor"))
    return math.copysign(math.floor(value), value) if math.isfinite(value) else float(value)


def ceil(value: Any) -> float:
    return -floor(-float(number(value, "ceil")))


def sqrt(value: Any) -> float:
    return math.sqrt(value) if number(value, "sqrt") >= 0 else math.nan


def exp(value: Any) -> float:
    try:
        return math.exp(number(value, "exp"))
    except OverflowError:
        return math.inf


def log(value: Any) -> float:
    return math.log(value) if number(value, "log") > 0 else -math.inf if value == 0 else math.nan


def rounded(value: Any, places: Any = 0, mode: Any = None) -> float:
    """To a whole number a tie goes up, and to some places it goes away from zero, as in Neo4j."""
    value = float(number(value, "round"))
    if not number(places, "round") >= 0:
        raise Failure(f"round cannot keep {places} places. Use 0 or more")
    if mode is not None and mode not in _MODES:
        raise Failure(f"round has no mode {mode!r:.60}. Use one of {', '.join(_MODES)}")
    if not math.isfinite(value):
        return float(value)
    if places < 1 and mode is None:
        return floor(value) + bool(value - floor(value) >= 0.5)
    unit = Decimal(1).scaleb(-int(min(places, _MOST_DIGITS)))
    context = Context(prec=2 * _MOST_DIGITS, rounding=f"ROUND_{mode or 'HALF_UP'}")
    return float(Decimal(repr(value)).quantize(unit, context=context)) + 0.0


def number(value: Any, user: str) -> Any:
    if not is_number(value):
        raise Failure(f"{user} needs a number, and got {described(value)}. {_way_out(value)}")
    return value


def _fitting(result: Any) -> Any:
    if type(result) is int and not -(2**63) <= result < 2**63:
        raise Failure("a whole number grows past 64 bits. Use toFloat on an operand")
    return result


def _check_divisor(divisor: float) -> None:
    if divisor == 0:
        raise Failure("it divides by zero. Guard it with CASE, or correct the value")


def _parts(span: Duration) -> tuple[float, ...]:
    return float(span.months), float(span.days), float(span.seconds), float(span.nanoseconds)


def _shifted(left: Any, right: Any, sign: int, operator: str) -> Any:
    if type(right) is Duration and isinstance(left, Moment):
        return left.moved(right, sign)
    if type(right) is Duration and type(left) is Duration:
        clock = left.clock_nanoseconds + sign * right.clock_nanoseconds
        return Duration.of(left.months + sign * right.months, left.days + sign * right.days, clock)
    raise _wrong_kinds(left, operator, right)


def _wrong_kinds(left: Any, operator: str, right: Any) -> Failure:
    return Failure(f"{described(left)} {operator} {described(right)} has no value. {_way_out(left, right)}")


def _way_out(*values: Any) -> str:
    if any(isinstance(value, Moment) for value in values):
        return "Only a duration can be added to a date or time, or taken from it, as in at + duration('PT1H')"
    if any(isinstance(value, str) for value in values):
        return "Convert the text with toFloat"
    return "Use numbers"
