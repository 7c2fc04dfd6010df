"""A memo as the properties of a relationship. Stored memos of format 1 must stay readable."""

import json
from collections.abc import Mapping
from typing import Any

from semipath.graph.source import Memo

FORMAT = 1
FORMAT_PROPERTY = "semipath_format"
"""Tells a memo from a PROVENANCE relationship of the user's own."""

_COPIED = {
    "question": str,
    "data": str,
    "rows": int,
    "pattern": str,
    "semiring": str,
    "algorithm": str,
    "request": str,
}
PROPERTY_NAMES = frozenset([*_COPIED, FORMAT_PROPERTY, "weight", "value", "value_json", "computed_at"])

_INFINITIES = {"Infinity": float("inf"), "-Infinity": float("-inf")}


def to_properties(memo: Memo) -> dict[str, Any]:
    """All but `computed_at`, which the database sets. `value` is for Cypher, `value_json` for us."""
    copied = {name: getattr(memo, name) for name in _COPIED}
    values = {"weight": memo.weight, "value": native(memo.value), "value_json": _text(memo.value)}
    return copied | values | {FORMAT_PROPERTY: FORMAT}


def from_properties(properties: Mapping[str, Any], source: str, target: str) -> Memo | None:
    """None if someone has damaged the memo."""
    if not all(isinstance(properties.get(name), kind) for name, kind in _COPIED.items()):
        return None
    try:
        value = json.loads(properties["value_json"])
    except (KeyError, TypeError, ValueError):
        return None
    copied = {name: properties[name] for name in _COPIED}
    return Memo(source=source, target=target, weight=properties.get("weight"), value=value, **copied)


def size_of(memo: Memo) -> int:
    """About how many bytes the memo takes."""
    return 256 + len(memo.pattern) + len(memo.request) + 2 * len(json.dumps(memo.value))


def native(value: Any) -> Any:
    """A property holds a scalar, or a flat list of one kind. Any other value becomes its JSON text."""
    if value is None:
        return None
    is_list = isinstance(value, list)
    items = value if is_list else [value]
    numbers = [_INFINITIES.get(item, item) if isinstance(item, str) else item for item in items]
    kinds = set(map(type, numbers))
    if kinds <= {int, float}:
        if any(isinstance(number, int) and abs(number) >= 2**63 for number in numbers):
            return _text(value)
        items = numbers if len(kinds) == 1 else list(map(float, numbers))
    elif set(map(type, items)) not in ({str}, {bool}):
        return _text(value)
    return items if is_list else items[0]


def _text(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))
