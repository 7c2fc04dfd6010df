"""What the keywords of the public functions take, and how they become a request's fields."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypeAlias

Node: TypeAlias = str | int | float | Mapping[str, Any]
"""A key, `{"label": ..., "where": {...}}` or `{"element_id": ...}`."""
Nodes: TypeAlias = Node | Sequence[Node]
Weight: TypeAlias = str | Mapping[str, Any]
"""A property's name, an expression, or `{"by_type": {...}}`."""
Semiring: TypeAlias = str | Mapping[str, Any]
"""A name, or `{"name": ..., parameters}`."""


def fields_reader(
    function: Callable[..., Any], *others: str
) -> Callable[[Mapping[str, Any]], dict[str, Any]]:
    """From a call's `locals()`, the keywords that it was given, less `others`, which are no fields.

    The misspelt ones are among them, so that the request refuses each and names the nearest.
    """
    defaults = [item for item in (function.__kwdefaults__ or {}).items() if item[0] not in others]

    def read(arguments: Mapping[str, Any]) -> dict[str, Any]:
        given = {name: arguments[name] for name, default in defaults if arguments[name] is not default}
        return given | dict(arguments["misspelt"])

    return read
