"""Each operator and function that needs all its operands, by name."""

import re
from collections.abc import Callable
from decimal import Decimal
from functools import partial
from typing import Any

from semipath.language.expressions import arithmetic, kinds, regular
from semipath.language.expressions.comparing import as_text, at_most, equal, is_in, less
from semipath.language.expressions.components import component, item
from semipath.language.expressions.kinds import Failure
from semipath.language.expressions.points import distance, point_of
from semipath.language.expressions.temporal import Duration, Moment
from semipath.language.expressions.temporal_fields import converted, duration_of, moment_of
from semipath.language.expressions.temporal_text import parse_temporal
from semipath.language.expressions.values import described, text_of

_DECIMAL = r"(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][-+]?\d{1,9})?"
_WHOLE = re.compile(f"[-+]?{_DECIMAL}")
_FLOAT = re.compile(
    rf"([-+]?(?:NaN|Infinity))|([-+]?{_DECIMAL})[fFdD]?|([-+]?0[xX][0-9a-fA-F.]+[pP][-+]?\d+)[fFdD]?",
    re.ASCII,
)
_BLANKS = "".join(map(chr, range(33)))
_DIGITS = "[0-9](?:_?[0-9])*"
_EXPONENT = f"[eE][-+]?{_DIGITS}"
_LITERAL = re.compile(
    rf"\s*(?P<sign>-?)\s*(?:(?P<prefixed>0x(?:_?[0-9a-fA-F])+|0o(?:_?[0-7])+)|(?P<whole>0|(?!0){_DIGITS})"
    rf"|(?!.*_.*[fFdD])(?P<float>(?:{_DIGITS})?\.{_DIGITS}(?:{_EXPONENT})?|{_DIGITS}{_EXPONENT})[fFdD]?)\s*"
)

LENIENT = {"toInteger": "toIntegerLeniently", "toFloat": "toFloatLeniently"}
"""The conversions as newer releases of Neo4j have them, which also read a number as a query may write it."""


def apply(name: str, operands: list[Any]) -> Any:
    if name not in _TAKE_NULL and any(operand is None for operand in operands):
        return None
    return _OPERATIONS[name](*operands)


def truth(value: Any) -> bool | None:
    if value is None or type(value) is bool:
        return value
    raise Failure(f"{described(value)} is neither true nor false. Compare it with something")


def _xor(*operands: Any) -> bool | None:
    truths = [truth(operand) for operand in operands]
    return None if None in truths else truths.count(True) % 2 == 1


def _text_test(test: Callable[[str, str], bool], left: Any, right: Any) -> bool | None:
    text, part = as_text(left), as_text(right)
    return None if text is None or part is None else test(text, part)


def _matches(left: Any, pattern: Any) -> bool | None:
    text = as_text(left)
    return None if text is None else regular.matches(text, _text(pattern, "=~"))


def _text(value: Any, user: str) -> str:
    if (text := as_text(value)) is None:
        raise Failure(f"{user} needs text, and got {described(value)}. Use toString")
    return text


def _to_float(value: Any) -> float | None:
    if not isinstance(value, str):
        return float(arithmetic.number(value, "toFloat"))
    if not (found := _FLOAT.fullmatch(value.strip(_BLANKS))):
        return None
    try:
        return float.fromhex(found[3]) if found[3] else float(found[1] or found[2])
    except (ValueError, OverflowError):
        return None


def _to_integer(value: Any) -> int | None:
    if type(value) is float:
        return 0 if value != value else int(max(min(value, 2**63 - 1), -(2**63)))
    if not isinstance(value, str):
        return int(value if type(value) is bool else arithmetic.number(value, "toInteger"))
    if not _WHOLE.fullmatch(value):
        return None
    if not -(2**63) <= (exact := Decimal(value)) <= 2**63 - 1:
        raise Failure(f"{value!r:.60} is too large for a whole number. Use toFloat")
    return int(exact)


def _leniently(convert: Callable[[Any], Any], value: Any) -> Any:
    """Also from text such as ' 1', '0x1f' and '1_000'."""
    number = convert(value.strip(_BLANKS) if isinstance(value, str) else value)
    if number is not None or not (found := _LITERAL.fullmatch(value)):
        return number
    # More digits than that are past every float, and Python would refuse to write them.
    digits = found["whole"] or found["float"] or str(min(int(found["prefixed"], 0), 10**400))
    return convert(("" if digits == "0" else found["sign"]) + digits.replace("_", ""))


def _size(value: Any) -> int:
    value = as_text(value) or value
    if not isinstance(value, str | list | bytes):
        raise Failure(f"size needs text or a list, and got {described(value)}. Use toString")
    return len(value)


def _temporal(kind: int, value: Any) -> Any:
    if isinstance(value, str):
        return parse_temporal(kind, value)
    if type(value) is dict:
        return duration_of(value) if kind == kinds.DURATION else moment_of(kind, value)
    if isinstance(value, Duration if kind == kinds.DURATION else Moment):
        return converted(kind, value) if isinstance(value, Moment) else value
    way_out = "Write datetime({epochMillis: ...}) or duration({seconds: ...}) for a number"
    raise Failure(f"{kinds.MAKERS[kind]} needs text or a map, and got {described(value)}. {way_out}")


def _point(value: Any) -> Any:
    if type(value) is not dict:
        raise Failure(f"point needs a map, and got {described(value)}. Write point({{x: 1, y: 2}})")
    return point_of(value)


_TAKE_NULL = {"IS NULL", "IN", "XOR"}
_OPERATIONS: dict[str, Callable[..., Any]] = {
    "IS NULL": lambda value: value is None,
    "NOT": lambda value: not truth(value),
    "XOR": _xor,
    "=": equal,
    "<": less,
    "<=": at_most,
    ">": lambda left, right: less(right, left),
    ">=": lambda left, right: at_most(right, left),
    "IN": is_in,
    "STARTS WITH": partial(_text_test, str.startswith),
    "ENDS WITH": partial(_text_test, str.endswith),
    "CONTAINS": partial(_text_test, str.__contains__),
    "=~": _matches,
    "+": arithmetic.add,
    "-": arithmetic.subtract,
    "*": arithmetic.multiply,
    "/": arithmetic.divide,
    "%": arithmetic.remainder,
    "^": arithmetic.power,
    ".": component,
    "[]": item,
    "NEGATE": arithmetic.negate,
    "PLUS": lambda value: value,
    "abs": arithmetic.absolute,
    "round": arithmetic.rounded,
    "floor": arithmetic.floor,
    "ceil": arithmetic.ceil,
    "sqrt": arithmetic.sqrt,
    "exp": arithmetic.exp,
    "log": arithmetic.log,
    "toFloat": _to_float,
    "toInteger": _to_integer,
    LENIENT["toFloat"]: partial(_leniently, _to_float),
    LENIENT["toInteger"]: partial(_leniently, _to_integer),
    "toString": text_of,
    "toLower": lambda value: _text(value, "toLower").lower(),
    "toUpper": lambda value: _text(value, "toUpper").upper(),
    "size": _size,
    "point": _point,
    "point.distance": distance,
    **{name: partial(_temporal, kind) for kind, name in kinds.MAKERS.items()},
}
