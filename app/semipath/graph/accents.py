"""An accent can be stored with its letter or apart from it, and the two look alike."""

import unicodedata
from collections.abc import Iterable
from typing import Any, TypeVar

import pyarrow as pa
import pyarrow.compute as pc

from semipath.graph.column import Column

T = TypeVar("T")


def spellings(value: T) -> list[T]:
    """The value, and for text with accents its composed and decomposed forms."""
    if not isinstance(value, str) or value.isascii():
        return [value]
    forms: list[Any] = [value, unicodedata.normalize("NFC", value), unicodedata.normalize("NFD", value)]
    return list(dict.fromkeys(forms))


def is_composed(columns: Iterable[Column]) -> bool:
    return all(_is_composed(part) for column in columns for part in column.parts)


def _is_composed(part: pa.Array) -> bool:
    if pa.types.is_list(part.type):
        return _is_composed(part.flatten())
    if part.type != pa.string():
        return True
    others = part.filter(pc.invert(pc.string_is_ascii(part))).unique()
    return all(unicodedata.is_normalized("NFC", text) for text in others.to_pylist())
