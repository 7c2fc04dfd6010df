"""Range analysis: what an expression can give, whether it can fail, and which of its tests compare unlike kinds."""

from collections.abc import Callable, Iterator
from functools import cache, reduce
from itertools import product
from operator import or_
from typing import Any, NamedTuple

from semipath.language.expressions import kinds
from semipath.language.expressions.kinds import GIVEN, MAKERS, NUMBERS, TEMPORALS, VALUES, WRITTEN, Failure
from semipath.language.expressions.operations import LENIENT, apply
from semipath.language.expressions.points import Point
from semipath.language.expressions.syntax import (
    Call,
    Case,
    Constant,
    HasLabel,
    ListOf,
    MapOf,
    NodeAt,
    Operation,
    Property,
    StartNode,
    Term,
    TypeOf,
)
from semipath.language.expressions.temporal import (
    SECOND,
    Date,
    DateTime,
    Duration,
    LocalDateTime,
    LocalTime,
    Temporal,
    Time,
)
from semipath.language.expressions.temporal_text import temporal_or_none
from semipath.language.expressions.values import KIND_OF, Given, Node

LEAST, MOST = -(2**63), 2**63 - 1
COMPARISONS = frozenset(["=", "<", "<=", ">", ">="])
TEXT_TESTS = frozenset(["STARTS WITH", "ENDS WITH", "CONTAINS", "=~"])
ARITHMETIC = frozenset("+-*/%^")

_TEXT, _BOOLEAN, _INTEGER = 1 << kinds.TEXT, 1 << kinds.BOOLEAN, 1 << kinds.INTEGER
_NEVER_FAIL = (COMPARISONS | TEXT_TESTS | {"IN", "IS NULL"}) - {"=~"}
_MADE_BY = {name: 1 << kind for kind, name in kinds.MAKERS.items()} | {"point": 1 << kinds.POINT}
_FROM_TEXT = frozenset(["toInteger", LENIENT["toInteger"], *kinds.MAKERS.values()])
# Well inside the years that a date can have.
_SAFE_SECONDS = 10**16


class Facts(NamedTuple):
    """A set of kinds, and bounds for the whole numbers among them, and for the seconds of the temporal values.

    Any value may be null as well. A property's kinds have null among them only if some row lacks it.
    """

    kinds: int
    least: int = LEAST
    most: int = MOST
    may_fail: bool = False


_TRUTH = Facts(_BOOLEAN, 0, 1)
_NODE = Facts(1 << kinds.NODE)
_LEAVES = {TypeOf: Facts(_TEXT), HasLabel: _TRUTH, NodeAt: _NODE, StartNode: _NODE}


def facts_of(value: Any) -> Facts:
    kind = 1 << KIND_OF[type(value)]
    if type(value) is int:
        return Facts(kind, value, value)
    if isinstance(value, Temporal):
        reach = abs(getattr(value, "epoch_second", 0)) + abs(getattr(value, "seconds", 0))
        days = abs(getattr(value, "epoch_day", 0) if type(value) is Date else getattr(value, "days", 0))
        reach += (days + 31 * abs(getattr(value, "months", 0)) + 2) * 86_400
        return Facts(kind | WRITTEN * (value.text is not None), -reach, reach)
    return Facts(kind & VALUES | GIVEN * (type(value) is Given), MOST, LEAST)


def either(*choices: Facts) -> Facts:
    all_kinds, least, most, may_fail = zip(*choices, strict=True)
    return Facts(reduce(or_, all_kinds), min(least), max(most), any(may_fail))


class RangeAnalysis:
    """Of a folded term and each of its parts. `tests` are its comparisons and its tests of text.

    `column_facts` tells of a property, or of what a conversion makes of its texts.
    """

    def __init__(self, root: Term, column_facts: Callable[[Property, Call | None], Facts]) -> None:
        self._column_facts = column_facts
        self._facts: dict[int, Facts] = {}
        self.tests: list[Operation] = []
        self.whole = self._visit(root)

    def __getitem__(self, term: Term) -> Facts:
        return facts_of(term.value) if type(term) is Constant else self._facts[id(term)]

    def _visit(self, term: Term) -> Facts:
        if type(term) is Constant:
            return facts_of(term.value)
        if type(term) is Property:
            facts = self._column_facts(term, None)
        elif isinstance(term, Operation | Call | Case | ListOf | MapOf):
            operands = [*map(self._visit, term.operands)]
            facts = self._branch(term, operands)
            if not facts.may_fail and any(operand.may_fail for operand in operands):
                facts = facts._replace(may_fail=True)
        else:
            facts = _LEAVES[type(term)]
        self._facts[id(term)] = facts
        return facts

    def _branch(self, term: Operation | Call | Case | ListOf | MapOf, operands: list[Facts]) -> Facts:
        if isinstance(term, ListOf | MapOf):
            return Facts(1 << (kinds.LIST if type(term) is ListOf else kinds.MAP))
        if isinstance(term, Case):
            facts = either(*operands[1::2], operands[-1])
            return facts._replace(may_fail=any(map(is_no_truth, operands[:-1:2])))
        name = term.operator if isinstance(term, Operation) else term.function
        if isinstance(term, Operation) and name != "IS NULL" and (name in _NEVER_FAIL or name == "=~"):
            self.tests.append(term)
        if name in _NEVER_FAIL:
            return _TRUTH
        if name in ("AND", "OR", "XOR", "NOT"):
            return Facts(_BOOLEAN, 0, 1, any(map(is_no_truth, operands)))
        if name in ("coalesce", "PLUS"):
            return either(*operands)
        settings = [operand.value if type(operand) is Constant else Failure for operand in term.operands[1:]]
        if name == ".":
            return _of_component(operands[0], settings[0])
        if name == "[]":
            return _of_item(term.operands[0], *operands)
        if name == "=~":
            return Facts(_BOOLEAN, 0, 1, not _accepts(name, "", settings))
        if name == "round":
            fails = operands[0].kinds & VALUES & ~NUMBERS != 0 or not _accepts(name, 0.5, settings)
            return Facts(1 << kinds.FLOAT, may_fail=fails)
        if name in _FROM_TEXT and operands[0].kinds & VALUES == _TEXT and type(term.operands[0]) is Property:
            return self._column_facts(term.operands[0], Call(name, term.operands))
        if name in _MADE_BY:
            return _made(name, term.operands[0], operands[0], self)
        outcome, fails = _tried(name, *(operand.kinds & VALUES for operand in operands))
        least, most, is_risky = _bounds(name, operands, outcome)
        if least < LEAST or most > MOST:
            return Facts(outcome, LEAST, MOST, True)
        return Facts(outcome, least, most, fails or is_risky)


def is_no_truth(facts: Facts) -> bool:
    return facts.kinds & VALUES & ~_BOOLEAN != 0


def _of_component(whole: Facts, name: Any) -> Facts:
    if whole.kinds >> kinds.MAP & 1:
        return Facts(VALUES | GIVEN, may_fail=whole.kinds & VALUES != 1 << kinds.MAP)
    outcome, fails = 0, whole.kinds >> kinds.POINT & 1 == 1
    for kind in kinds.members(whole.kinds):
        try:
            outcome |= 1 << KIND_OF[type(apply(".", [_SAMPLES[kind - kinds.BOOLEAN], name]))]
        except Failure:
            # A point with a third dimension has components that the sample lacks.
            outcome, fails = outcome | (kind == kinds.POINT) << kinds.FLOAT, True
    reach = max(-whole.least, whole.most, SECOND) * (SECOND if "second" in name.lower() else 1000)
    return Facts(outcome, -min(reach, MOST), min(reach, MOST), fails)


def _of_item(container: Term, whole: Facts, index: Facts) -> Facts:
    pair = whole.kinds & VALUES, index.kinds & VALUES
    fails = all(pair) and pair not in ((1 << kinds.LIST, _INTEGER), (1 << kinds.MAP, _TEXT))
    value: Any = container.value if type(container) is Constant else None
    if value and type(value) in (list, dict):
        items = value.values() if type(value) is dict else value
        return either(*map(facts_of, items), Facts(1 << kinds.NULL, MOST, LEAST, fails))
    return Facts(VALUES | GIVEN | WRITTEN, may_fail=fails)


def _accepts(name: str, first: Any, settings: list[Any]) -> bool:
    """Whether the operands after the first are constants that do not fail."""
    if any(setting is Failure for setting in settings):
        return False
    try:
        apply(name, [first, *settings])
    except Failure:
        return False
    return True


def _made(name: str, term: Term, source: Facts, ranges: RangeAnalysis) -> Facts:
    """Text may spell anything, but a temporal value converts as any of its kind does."""
    if source.kinds & VALUES & ~TEMPORALS == 0:
        reach = max(-source.least, source.most, 0) + 2 * 86_400
        fails = _tried(name, source.kinds & VALUES)[1] or reach > _SAFE_SECONDS
        return Facts(_MADE_BY[name], -reach, reach, fails)
    if type(term) is MapOf and (name, *term.keys) in _FROM_NUMBERS:
        count = ranges[term.operands[0]]
        reach = max(-count.least, count.most, 0) * _FROM_NUMBERS[name, term.keys[0]] + 2 * 86_400
        if count.kinds & VALUES == _INTEGER and not count.kinds >> kinds.NULL & 1 and reach <= _SAFE_SECONDS:
            is_read = type(term.operands[0]) is Property and term.operands[0].owner != "prev"
            return Facts(_MADE_BY[name], -reach, reach, not is_read)
    return Facts(_MADE_BY[name], may_fail=True)


# The seconds, at most, in one of each.
_FROM_NUMBERS: dict[tuple[str, ...], int] = {
    ("datetime", "epochMillis"): 1,
    ("datetime", "epochSeconds"): 1,
    ("duration", "seconds"): 1,
    ("duration", "minutes"): 60,
    ("duration", "hours"): 3600,
    ("duration", "days"): 86_400,
}
_SAMPLES = [
    True, 1, 1.5, "1", Node(""), Date(0), LocalTime(0), Time(0, 0), LocalDateTime(0, 0), DateTime(0, 0, 0),
    Duration(0, 0, 1, 0), Point(kinds.ON_EARTH, (0.0, 0.0)), [], {}, b"",
]  # fmt: skip


@cache
def _tried(name: str, *operand_kinds: int) -> tuple[int, bool]:
    """The kinds that an operation gives and whether it refuses any, found by trying a value of each kind."""
    outcome, fails = 0, False
    for chosen in product(*map(kinds.members, operand_kinds)):
        try:
            outcome |= 1 << KIND_OF[type(apply(name, [_SAMPLES[kind - kinds.BOOLEAN] for kind in chosen]))]
        except Failure:
            fails = True
    return outcome & VALUES, fails


def _bounds(name: str, operands: list[Facts], outcome: int) -> tuple[int, int, bool]:
    """The outcome's bounds, and whether some values of the right kinds could fail."""
    left, right = operands[0], operands[-1]
    may_divide_by_zero = name in ("/", "%") and right.kinds & _INTEGER != 0 and right.least <= 0 <= right.most
    if not outcome & (_INTEGER | TEMPORALS):
        return MOST, LEAST, may_divide_by_zero
    reach = max(-left.least, left.most)
    if outcome & TEMPORALS:
        reach += max(-right.least, right.most) + 2 * 86_400
        is_safe = name in "+-" and reach <= _SAFE_SECONDS
        return (-reach, reach, False) if is_safe else (LEAST, MOST, True)
    if name in ("/", "%"):
        return -reach, reach, may_divide_by_zero
    if name == "+":
        return left.least + right.least, left.most + right.most, False
    if name == "-":
        return left.least - right.most, left.most - right.least, False
    if name == "*":
        corners = [one * other for one in left[1:3] for other in right[1:3]]
        return min(corners), max(corners), False
    if name == "NEGATE":
        return -left.most, -left.least, False
    if name == "abs":
        return max(left.least, -left.most, 0), reach, False
    if name == "size":
        return 0, 2**31, False
    is_whole = left.kinds & VALUES == _INTEGER
    return (left.least, left.most, False) if is_whole else (LEAST, MOST, left.kinds & _TEXT != 0)


_TEXT = 1 << kinds.TEXT
_NO_ORDER = 1 << kinds.DURATION | 1 << kinds.POINT
_MOST_ITEMS = 1000


def mismatches(ranges: RangeAnalysis, text: str) -> tuple[str, ...]:
    found: list[str] = []
    for test in ranges.tests:
        left, right = test.operands
        if test.operator in TEXT_TESTS:
            found += _of_text_test(test, ranges, text)
        elif test.operator != "IN":
            found += _of_comparison(left, test.operator, right, ranges, text)
        elif isinstance(right, ListOf) or (isinstance(right, Constant) and isinstance(right.value, list)):
            items = right.operands if isinstance(right, ListOf) else map(Constant, right.value[:_MOST_ITEMS])
            for item in items:
                found += _of_comparison(left, "=", item, ranges, text)
    return tuple(dict.fromkeys(found))


def _of_text_test(test: Operation, ranges: RangeAnalysis, text: str) -> Iterator[str]:
    for side in test.operands:
        held = ranges[side].kinds
        if held & VALUES and not held & (_TEXT | WRITTEN):
            way_out = f"write toString({_spelt(side)})"
            if held >> kinds.LIST & 1:
                way_out = f"write ... IN {_spelt(side)}"
            yield f"In `{text:.200}`, {test.operator} needs text and gets {_named(held)}, so it is null: {way_out}."


def _of_comparison(left: Term, operator: str, right: Term, ranges: RangeAnalysis, text: str) -> list[str]:
    if type(left) is Constant:
        left, right = right, left
    one, other = ranges[left].kinds, ranges[right].kinds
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
