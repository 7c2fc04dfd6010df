"""A parameter's value, as an expression sees it."""

from collections.abc import Mapping
from typing import Any
from unicodedata import normalize

from semipath.errors import InvalidRequest, nearest
from semipath.expressions.kinds import Failure
from semipath.expressions.syntax import Expression
from semipath.expressions.values import Given, Node, value_of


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
        return {name: _given(item, composed) for name, item in value.items()}
    return value
