"""A parameter's value, as an expression sees it."""

from collections.abc import Callable, Mapping
from functools import partial
from math import isfinite
from typing import Any
from unicodedata import normalize

from semipath.errors import InvalidRequest, nearest
from semipath.language.expressions.kinds import MAKERS, Failure
from semipath.language.expressions.points import Point, point_of
from semipath.language.expressions.syntax import Expression
from semipath.language.expressions.temporal_text import parse_temporal, temporal_or_none
from semipath.language.expressions.values import KIND_OF, Given, Node, json_of, value_of


def _temporal(kind: int, text: str) -> Any:
    """Each filter reads the parameter anew, and only the first of these two remembers a text."""
    return temporal_or_none(kind, text) or parse_temporal(kind, text)


# What JSON has no form for is an object with one of these names, as in {"$date": "2024-05-31"}.
_READERS: dict[str, Callable[[Any], Any]] = {
    **{f"${maker}": partial(_temporal, kind) for kind, maker in MAKERS.items()},
    "$point": point_of,
    "$float": float,
}


def parameter_value(
    name: str, parameters: Mapping[str, Any], expression: Expression, composed: bool = False
) -> Any:
    """With `composed`, an accent that was typed apart from its letter joins it."""
    if name not in parameters:
        guess = nearest(name, parameters)
        raise InvalidRequest(
            f"The expression `{expression.text:.200}` needs the parameter ${name:.100}. Add it to `parameters`"
            f"{'' if guess is None else f'; the nearest there is {guess!r:.100}'}."
        )
    try:
        return _given(value_of(parameters[name]), composed)
    except Failure as failure:
        raise InvalidRequest(
            f"The expression `{expression.text:.200}` cannot use the parameter ${name:.100}: {failure}."
        ) from None


def _given(value: Any, composed: bool) -> Any:
    if isinstance(value, str):
        return Given(normalize("NFC", value) if composed else value)
    if type(value) is list:
        return [_given(item, composed) for item in value]
    if type(value) is dict:
        if isinstance(value.get("element_id"), str):
            return Node(value["element_id"])
        if len(value) == 1 and (tag := next(iter(value))) in _READERS:
            return _tagged(tag, value[tag])
        return {name: _given(item, composed) for name, item in value.items()}
    return value


def _tagged(tag: str, written: Any) -> Any:
    form, words = (dict, "an object") if tag == "$point" else (str, "text")
    if type(written) is not form:
        raise Failure(f"{tag} has {written!r:.100}. Give it {words}")
    try:
        return _READERS[tag](written)
    except ValueError:
        raise Failure(f"{tag} has {written!r:.100}. Give it NaN, Infinity or -Infinity") from None


def settled(given: Any) -> Any:
    """In Cypher's own kinds, whose `repr` is whole, as that of a long NumPy array is not. A fault waits for its use."""
    try:
        return value_of(given)
    except Failure:
        return given


def parameter_json(value: Any) -> Any:
    """What `parameter_value` reads back as the same `settled` value."""
    if type(value) is list:
        return [parameter_json(item) for item in value]
    if type(value) is dict:
        return {name: parameter_json(item) for name, item in value.items()}
    if type(value) not in KIND_OF:
        return str(value)
    if type(value) is Point or (type(value) is float and not isfinite(value)):
        return {"$point" if type(value) is Point else "$float": json_of(value)}
    maker = MAKERS.get(KIND_OF[type(value)])
    return json_of(value) if maker is None else {f"${maker}": json_of(value)}
