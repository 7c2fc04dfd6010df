"""Warnings for tests whose two sides are of kinds that cannot compare, with the conversion that would do."""

from collections.abc import Iterator

from semipath.language.expressions import kinds
from semipath.language.expressions.forecast import TEXT_TESTS, Forecast
from semipath.language.expressions.kinds import GIVEN, MAKERS, NUMBERS, TEMPORALS, VALUES, WRITTEN
from semipath.language.expressions.syntax import Constant, ListOf, NodeAt, Operation, Property, Term, TypeOf
from semipath.language.expressions.temporal_text import temporal_or_none
from semipath.language.expressions.values import Given

_TEXT = 1 << kinds.TEXT
_NO_ORDER = 1 << kinds.DURATION | 1 << kinds.POINT
_MOST_ITEMS = 1000


def mismatches(forecast: Forecast, text: str) -> tuple[str, ...]:
    found: list[str] = []
    for test in forecast.tests:
        left, right = test.operands
        if test.operator in TEXT_TESTS:
            found += _of_text_test(test, forecast, text)
        elif test.operator != "IN":
            found += _of_comparison(left, test.operator, right, forecast, text)
        elif isinstance(right, ListOf) or (isinstance(right, Constant) and isinstance(right.value, list)):
            items = right.operands if isinstance(right, ListOf) else map(Constant, right.value[:_MOST_ITEMS])
            for item in items:
                found += _of_comparison(left, "=", item, forecast, text)
    return tuple(dict.fromkeys(found))


def _of_text_test(test: Operation, forecast: Forecast, text: str) -> Iterator[str]:
    for side in test.operands:
        held = forecast[side].kinds
        if held & VALUES and not held & (_TEXT | WRITTEN):
            way_out = f"write toString({_spelt(side)})"
            if held >> kinds.LIST & 1:
                way_out = f"write ... IN {_spelt(side)}"
            yield f"In `{text:.200}`, {test.operator} needs text and gets {_named(held)}, so it is null: {way_out}."


def _of_comparison(left: Term, operator: str, right: Term, forecast: Forecast, text: str) -> list[str]:
    if type(left) is Constant:
        left, right = right, left
    one, other = forecast[left].kinds, forecast[right].kinds
    shared = one & other & VALUES
    if shared and operator != "=" and not shared & ~_NO_ORDER:
        way_out = "add each to one date, as in at + takes > at + duration('PT5M')"
        if shared >> kinds.POINT & 1:
            way_out = "compare their point.distance"
        return [
            f"In `{text:.200}`, {_named(shared)} has no order in Cypher, so `{operator}` is null: {way_out}."
        ]
    if shared or (one & NUMBERS and other & NUMBERS) or not (one & VALUES and other & VALUES):
        return []
    if (one & (_TEXT | WRITTEN) and other & (_TEXT | WRITTEN)) or _is_read_as(right, one, other):
        return []
    if type(left) is Property and type(right) is Constant:
        if one & VALUES == _TEXT and other & NUMBERS:
            convert = "" if operator == "=" else f" To order it as numbers, write toFloat({_spelt(left)})."
            return [f"`{left.name}` holds text, which equals no number: put the value in quotes.{convert}"]
        if not one & VALUES & ~NUMBERS and other & _TEXT:
            return [f"`{left.name}` holds numbers, which equal no text: write the value without quotes."]
    subject = f"`{_spelt(left)}`" if isinstance(left, Property | NodeAt | TypeOf) else "one side"
    return [
        f"In `{text:.200}`, {subject} is {_named(one)}, which does not compare with {_named(other)}: "
        f"{_conversion(left, kinds.members(one)[0], right, kinds.members(other)[0])}."
    ]


def _is_read_as(term: Term, held: int, own: int) -> bool:
    if not (own & GIVEN and held & TEMPORALS):
        return False
    if type(term) is Constant and type(term.value) is Given:
        return any(temporal_or_none(kind, term.value) for kind in kinds.members(held & TEMPORALS))
    return True


def _conversion(left: Term, one: int, right: Term, other: int) -> str:
    if one < other:
        left, one, right, other = right, other, left, one
    rich, plain = _spelt(left), _spelt(right)
    if one == kinds.LIST:
        return f"write {plain} IN {rich}"
    if kinds.NODE in (one, other):
        return 'compare a property of the node, or pass a node as {"element_id": ...}'
    if one in MAKERS and other == kinds.TEXT:
        return f"write {MAKERS[one]}({plain}), with ISO text of that kind"
    if one in MAKERS and other in MAKERS and one != kinds.DURATION:
        if one == kinds.DATETIME and other == kinds.LOCAL_DATETIME:
            return f"write datetime({plain})"
        if other != kinds.DATE or one >= kinds.LOCAL_DATETIME:
            return f"write {MAKERS[other]}({rich})"
    if one in MAKERS and NUMBERS >> other & 1:
        made = f"{{seconds: {plain}}}" if one == kinds.DURATION else f"datetime({{epochMillis: {plain}}})"
        return f"write {made}" if one == kinds.DATETIME else f"write {MAKERS[one]}({made})"
    if one == kinds.TEXT:
        return f"write toFloat({rich})" if NUMBERS >> other & 1 else f"write toString({plain})"
    return f"write toInteger({plain})" if NUMBERS >> one & 1 else "compare it with a value of its own kind"


def _named(held: int) -> str:
    return " or ".join(dict.fromkeys(kinds.NAMES[kind] for kind in kinds.members(held)))


def _spelt(term: Term) -> str:
    match term:
        case Property(name, owner):
            name = name if name.isidentifier() else f"`{name}`"
            return f"{name:.100}" if owner == "edge" else f"{owner}.{name:.100}"
        case NodeAt(end):
            return end
        case TypeOf():
            return "type()"
    return "..."
