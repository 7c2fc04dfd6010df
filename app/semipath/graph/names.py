"""The names that a question reads, looked up in a snapshot."""

import unicodedata
from collections.abc import Sequence
from dataclasses import replace
from typing import Any, TypeVar

from semipath.errors import Advice, suggestion
from semipath.graph.digest import absent_properties
from semipath.graph.snapshot import MEMO_TYPE, Snapshot
from semipath.language.expressions.syntax import Reads
from semipath.language.patterns.first_steps import testing_for_first_step
from semipath.language.patterns.syntax import Pattern

T = TypeVar("T")

_MOST_WARNINGS = 20

PLAIN_LETTERS = {
    "ß": "ss", "æ": "ae", "œ": "oe", "þ": "th", "ø": "o", "ł": "l", "đ": "d", "ð": "d", "ħ": "h", "ŧ": "t", "ŋ": "n",
    "\N{LATIN SMALL LETTER DOTLESS I}": "i",
}  # fmt: skip
"""How people type the small letters that Unicode does not take apart into a plain one and an accent."""


def columns_read(read: Pattern | Reads, snapshot: Snapshot) -> tuple[object, ...]:
    """The columns and the labels' masks that it reads, in that order, as the `parts` of a cached value."""
    return (
        *map(snapshot.edge_properties.get, sorted(read.edge_properties)),
        *map(snapshot.node_properties.get, sorted(read.node_properties)),
        *map(snapshot.labels.get, sorted(read.labels)),
    )


def lacking(read: Reads, snapshot: Snapshot) -> bool:
    """Whether the graph has some of this that the snapshot does not hold."""
    catalog = snapshot.catalog
    return bool(
        (read.edge_properties & catalog.properties) - snapshot.edge_properties.keys()
        or (read.node_properties & catalog.properties) - snapshot.node_properties.keys()
        or (read.labels & catalog.labels) - snapshot.labels.keys()
    )


def spelled_as_stored(text: str, snapshot: Snapshot) -> str:
    """The readers of files compose the accents in names, which a user may type as the file has them."""
    if snapshot.composed and not unicodedata.is_normalized("NFC", text):
        catalog = snapshot.catalog
        for name in sorted(catalog.types | catalog.labels | catalog.properties, key=len, reverse=True):
            text = text.replace(unicodedata.normalize("NFD", name), name)
    return text


def with_prev_as_meant(pattern: Pattern, snapshot: Snapshot) -> Pattern:
    """`prev IS NULL` tests for the first step, unless relationships have a property of that name.

    The catalog cannot tell whose a property is. So if the pattern also reads the step before, the relationships of
    its types decide, and the snapshot must hold them all.
    """
    if "prev" not in pattern.edge_properties or (tested := testing_for_first_step(pattern)) is pattern:
        return pattern
    if "prev" not in snapshot.catalog.properties:
        return tested
    if not pattern.uses_prev:
        return pattern
    if absent_properties(snapshot, pattern.types, ["prev"]):
        return tested
    advice = Advice(
        "Relationships have a property `prev`, so `prev IS NULL` tests that. To test for the first step, write "
        "type(prev) IS NULL."
    )
    return replace(pattern, warnings=(*pattern.warnings, advice))


def pattern_warnings(pattern: Pattern, snapshot: Snapshot) -> list[str]:
    catalog, warnings = snapshot.catalog, list(pattern.warnings)
    if MEMO_TYPE in pattern.named_types:
        warnings.append(f"{MEMO_TYPE} is the type of memos, which no pattern matches.")
    for kind, named, known in (
        ("relationship type", pattern.named_types, catalog.types),
        ("property", pattern.edge_properties | pattern.node_properties, catalog.properties),
        ("label", pattern.labels, catalog.labels),
    ):
        for name in () if named <= known else sorted(named - known - {MEMO_TYPE})[:_MOST_WARNINGS]:
            warnings.append(f"The graph has no {kind} {name!r:.100}{suggestion(name, known - {MEMO_TYPE})}.")
    return warnings


def detail_warnings(snapshot: Snapshot, names: Sequence[str]) -> list[str]:
    known = snapshot.catalog.properties
    unknown = [name for name in dict.fromkeys(names) if known.isdisjoint(spellings(name))]
    return [
        f"The graph has no property {name!r:.100}{suggestion(name, known)}."
        for name in unknown[:_MOST_WARNINGS]
    ]


def spellings(value: T) -> list[T]:
    """The value and, for text with accents, its forms with each accent stored with its letter and apart from it."""
    if not isinstance(value, str) or value.isascii():
        return [value]
    forms: list[Any] = [value, unicodedata.normalize("NFC", value), unicodedata.normalize("NFD", value)]
    return list(dict.fromkeys(forms))
