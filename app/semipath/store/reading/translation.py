"""Our expressions as Cypher, so that Neo4j leaves out what a question cannot use.

A translated condition lets through at least what ours does. The engine tests all that is read again, so a part with
no sure translation is simply left out. Every value travels as a parameter.
"""

import re
from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from typing import Any
from uuid import UUID

from semipath.graph.names import spellings
from semipath.language.expressions.kinds import MAKERS
from semipath.language.expressions.syntax import (
    Branch,
    Call,
    Constant,
    HasLabel,
    Operation,
    Property,
    Term,
)
from semipath.language.expressions.temporal import Temporal
from semipath.language.expressions.temporal_text import temporal_or_none
from semipath.language.expressions.values import Given
from semipath.store.cypher import is_quotable, quoted

_MOST_NAMED_TYPES = 24
_UUID = re.compile("[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12}")
_MIRRORED = {"=": "=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_TEXT_TESTS = ("STARTS WITH", "ENDS WITH", "CONTAINS")
_NEVER_FAIL = frozenset([*_MIRRORED, *_TEXT_TESTS, "IN", "IS NULL", "AND", "OR", "NOT"])
_NOT_A_NUMBER = "0.0 / 0.0"

Variables = Mapping[str, str]
"""The Cypher variable for each owner of a property: "edge", "from" and "to"."""


class Translator:
    """Writes the parts of one statement, and gathers their `parameters`.

    `takes_uuids` tells whether the server can be sent a UUID, which a snapshot holds as text.
    """

    def __init__(self, prefix: str, takes_uuids: Callable[[], bool] = lambda: False) -> None:
        self.parameters: dict[str, Any] = {}
        self._prefix, self._takes_uuids = prefix, takes_uuids

    def given(self, value: Any) -> str:
        name = f"{self._prefix}{len(self.parameters)}"
        self.parameters[name] = value
        return f"${name}"

    def value(self, value: Any) -> str:
        """A date or a time goes as text, since the driver knows fewer years, offsets and zones than Neo4j does."""
        return (
            f"{MAKERS[value.kind]}({self.given(value.iso())})"
            if isinstance(value, Temporal)
            else self.given(value)
        )

    def values(self, values: Collection[Any]) -> str:
        """A list. Its text does not grow with their number, so that Neo4j plans the statement once."""
        lists = [self.given([value for value in values if not isinstance(value, Temporal)])]
        for kind, maker in MAKERS.items():
            if texts := [
                value.iso() for value in values if isinstance(value, Temporal) and value.kind == kind
            ]:
                lists.append(f"[text IN {self.given(texts)} | {maker}(text)]")
        return f"({' + '.join(lists)})"

    def property(self, variable: str, name: str) -> str:
        return f"{variable}.{quoted(name)}" if is_quotable(name) else f"{variable}[{self.given(name)}]"

    def has_label(self, variable: str, label: str) -> str:
        return (
            f"{variable}:{quoted(label)}"
            if is_quotable(label)
            else f"{self.given(label)} IN labels({variable})"
        )

    def relationship(self, types: Collection[str]) -> str:
        """The pattern `[r]`, for these types."""
        if 0 < len(types) <= _MOST_NAMED_TYPES and all(map(is_quotable, types)):
            return f"[r:{'|'.join(map(quoted, sorted(types)))}]"
        return f"[r WHERE type(r) IN {self.given(sorted(types))}]"

    def condition(self, term: Term, variables: Variables) -> str | None:
        """For a term whose parameters are folded in. None if no part of it has a translation."""
        match turned(term):
            case Operation("AND", operands):
                parts = [text for part in operands if (text := self.condition(part, variables))]
                return f"({' AND '.join(parts)})" if parts else None
            case Operation("OR", operands):
                choices = [self.condition(part, variables) for part in operands]
                return None if None in choices else f"({' OR '.join(filter(None, choices))})"
            case Operation("NOT", (operand,)):
                return self._negation(operand, variables)
            case HasLabel(end, label):
                return self.has_label(variables[end], label)
            case Property(name, owner):
                return f"{self.property(variables[owner], name)} <> false"
            case Operation("IS NULL", (Property(name, owner),)):
                return f"{self.property(variables[owner], name)} IS NULL"
            case Operation(operator, (Property(name, owner), Constant(value))):
                return self._comparison(self.property(variables[owner], name), operator, value)
        return None

    def _negation(self, term: Term, variables: Variables) -> str | None:
        """Only of tests that Cypher passes no more often than we do."""
        match turned(term):
            case HasLabel() | Operation("IS NULL", (Property(),)):
                return f"NOT ({self.condition(term, variables)})"
            case Property(name, owner):
                return f"{self.property(variables[owner], name)} <> true"
            case Operation("=" | "IN", (Property(), Constant())) if text := self.condition(term, variables):
                return f"coalesce(NOT {text}, true)"
        return None

    def _comparison(self, held: str, operator: str, value: Any) -> str | None:
        if operator in ("=", "IN"):
            values = self.equals(value if operator == "IN" and type(value) is list else [value])
            return None if values is None else f"{held} IN {self.values(values)}"
        if operator in _TEXT_TESTS and isinstance(value, str) and value.isprintable():
            return f"({held} {operator} {self.given(str(value))} OR NOT {held} IS :: STRING)"
        if operator not in _MIRRORED or (values := self.equals([value])) is None:
            return None
        tests = [f"{held} {operator} {self.value(one)}" for one in values if not isinstance(one, str | UUID)]
        if tests and isinstance(value, str):
            # It spells a date or a time. Texts are left to us, since Java orders some characters otherwise.
            tests.append(f"{held} IS :: STRING")
        return f"({' OR '.join(tests)})" if tests else None

    def equals(self, values: Collection[Any]) -> list[Any] | None:
        """What Neo4j must compare with, to find all that we hold equal to one of these. None if it cannot be sent."""
        sent: list[Any] = []
        for value in values:
            alike = [value]
            if type(value) is Given:
                alike += [spelt for kind in MAKERS if (spelt := temporal_or_none(kind, value)) is not None]
            if isinstance(value, str) and _UUID.fullmatch(value) and self._takes_uuids():
                sent.append(UUID(value))
            if None in (forms := [_sendable(one) for one in alike if one is not None]):
                return None
            sent += forms
        return sent

    def number(self, term: Term, variables: Variables) -> str | None:
        """A weight, which is NaN where it reads something that is no number, or would drop a remainder."""
        match term:
            case Constant(value) if type(value) in (int, float):
                return self.given(value)
            case Property(name, owner) if owner in variables:
                held = self.property(variables[owner], name)
                return f"CASE WHEN {held} IS :: INTEGER | FLOAT THEN {held} ELSE {_NOT_A_NUMBER} END"
            case Operation(name, operands) | Call(name, operands):
                texts = [text for operand in operands if (text := self.number(operand, variables))]
                if len(texts) < len(operands):
                    return None
                if name in ("+", "-", "*"):
                    return f"({f' {name} '.join(texts)})"
                if name == "/":
                    divided = f"CASE WHEN v IS :: INTEGER NOT NULL THEN {_NOT_A_NUMBER} ELSE v END"
                    return f"[v IN [{texts[0]} / {texts[1]}] | {divided}][0]"
                if name in ("abs", "coalesce", "toFloat", "sqrt"):
                    return f"{name}({', '.join(texts)})"
        return None


def turned(term: Term) -> Term:
    """With the constant of a comparison on its right."""
    if isinstance(term, Operation) and term.operator in _MIRRORED and type(term.operands[0]) is Constant:
        return Operation(_MIRRORED[term.operator], term.operands[::-1])  # type: ignore[arg-type]
    return term


def may_fail(term: Term) -> bool:
    """Whether it computes anything."""
    if not isinstance(term, Branch):
        return False
    return not (isinstance(term, Operation) and term.operator in _NEVER_FAIL) or any(
        map(may_fail, term.operands)
    )


def is_translated_exactly(term: Term) -> bool:
    """True of the commonest tests: a label, and a property compared with a number."""
    match turned(term):
        case Operation(operator, (Property(), Constant(value))):
            return operator in _MIRRORED and type(value) in (int, float)
    return type(term) is HasLabel


def key_spellings(key: str | float) -> list[str | float]:
    """A key finds its text, with accents stored either way, and its number."""
    if not isinstance(key, str):
        return [key, str(key), *([str(int(key))] if isinstance(key, float) and key.is_integer() else [])]
    for kind in (int, float):
        with suppress(ValueError):
            return [key, kind(key)]
    return [*spellings(key)]


def _sendable(value: Any) -> Any:
    """None for a value that Neo4j is not asked to compare with, such as a list."""
    if isinstance(value, str):
        return text if (text := value.encode(errors="replace").decode()) == value else None
    if type(value) is int and not -(2**63) <= value < 2**63:
        return float(value) if value.bit_length() < 1024 else str(value)
    return value if isinstance(value, bool | int | float | Temporal) else None
