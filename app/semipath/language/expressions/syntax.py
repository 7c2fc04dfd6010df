"""A parsed expression. Spellings that mean the same give equal trees.

The parser writes `a <> b` as NOT (a = b), `a IS NOT NULL` as NOT (a IS NULL), `a < b < c` as an AND, `CASE a WHEN b`
as CASE WHEN a = b, `to:A|B` as an OR of labels, and a sign before a number as a part of that number.
"""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

End = Literal["from", "to"]
# The node that a step leaves or reaches, or the one at which its walk began.
WhichNode = Literal["from", "to", "source"]
# The step's relationship, the one before it, or the first of its walk.
WhichEdge = Literal["edge", "prev", "first"]
Owner = WhichNode | WhichEdge
EDGE_OWNERS = ("edge", "prev", "first")

# AND, OR and XOR take two operands or more; NOT, IS NULL, NEGATE (-a) and PLUS (+a) one; the others two.
# `a[b]` is "[]", and `a.b` is "." with the name as a constant.
Operator = Literal[
    "AND", "OR", "XOR", "NOT", "IS NULL", "NEGATE", "PLUS",
    "=", "<", "<=", ">", ">=", "IN", "STARTS WITH", "ENDS WITH", "CONTAINS", "=~",
    "+", "-", "*", "/", "%", "^", "[]", ".",
]  # fmt: skip

# Each function as `Call` spells it, with its least and most arguments.
FUNCTIONS: dict[str, tuple[int, int | None]] = {
    **dict.fromkeys(("abs", "floor", "ceil", "sqrt", "exp", "log"), (1, 1)),
    **dict.fromkeys(("toFloat", "toInteger", "toString", "toLower", "toUpper", "size"), (1, 1)),
    **dict.fromkeys(("date", "datetime", "localdatetime", "time", "localtime", "duration"), (1, 1)),
    "round": (1, 3),
    "coalesce": (1, None),
    "point": (1, 1),
    "point.distance": (2, 2),
}


@dataclass(frozen=True, slots=True, eq=False)
class Constant:
    """A whole number here fits 64 bits."""

    value: bool | int | float | str | None

    def __eq__(self, other: object) -> bool:
        # Python holds true, 1 and 1.0 equal, and NaN unequal to itself.
        return isinstance(other, Constant) and repr(self.value) == repr(other.value)

    def __hash__(self) -> int:
        return hash(self.value) if self.value == self.value else 0


@dataclass(frozen=True, slots=True)
class Parameter:
    name: str


@dataclass(frozen=True, slots=True)
class Property:
    """A bare name belongs to "edge", also the `value` of `having`."""

    name: str
    owner: Owner = "edge"


@dataclass(frozen=True, slots=True)
class NodeAt:
    """The node itself. It stands only on either side of `=`, on the left of IN, or under IS NULL."""

    end: WhichNode


@dataclass(frozen=True, slots=True)
class StartNode:
    """The node that the step's relationship points away from, whichever way it is walked."""


@dataclass(frozen=True, slots=True)
class TypeOf:
    """`type()`, or `type(prev)`, which is null on the first step."""

    owner: WhichEdge = "edge"


@dataclass(frozen=True, slots=True)
class HasLabel:
    end: WhichNode
    label: str


@dataclass(frozen=True, slots=True)
class Operation:
    operator: Operator
    operands: tuple["Term", ...]


@dataclass(frozen=True, slots=True)
class Call:
    function: str
    operands: tuple["Term", ...]


@dataclass(frozen=True, slots=True)
class ListOf:
    operands: tuple["Term", ...]


@dataclass(frozen=True, slots=True)
class MapOf:
    """The keys are distinct, and each has the operand at its place."""

    keys: tuple[str, ...]
    operands: tuple["Term", ...]


@dataclass(frozen=True, slots=True)
class Case:
    """The operands are when, then, when, then ... and last the ELSE, which is null where none was written."""

    operands: tuple["Term", ...]


Leaf = Constant | Parameter | Property | NodeAt | StartNode | TypeOf | HasLabel
Branch = Operation | Call | ListOf | MapOf | Case
Term = Leaf | Branch


@dataclass(frozen=True, slots=True)
class Expression:
    """A whole expression, with its text for errors. One that joins several conditions has them as its `clauses`."""

    root: Term
    text: str = field(default="", compare=False)
    clauses: tuple["Expression", ...] = field(default=(), compare=False, repr=False)


class Reads(NamedTuple):
    """What an expression needs. `uses_prev` says that it reads the walk so far: `prev`, or how the walk began."""

    edge_properties: frozenset[str]
    node_properties: frozenset[str]
    labels: frozenset[str]
    parameters: frozenset[str]
    uses_ends: bool
    uses_prev: bool


def reads(*expressions: Expression) -> Reads:
    """What the expressions read between them."""
    edge_properties: list[str] = []
    node_properties, labels, parameters = list[str](), [], []
    owners: set[Owner | None] = set()
    for expression in expressions:
        for leaf in leaves(expression.root):
            owners.add(owner_of(leaf))
            if isinstance(leaf, Property):
                (edge_properties if leaf.owner in EDGE_OWNERS else node_properties).append(leaf.name)
            elif isinstance(leaf, Parameter):
                parameters.append(leaf.name)
            elif isinstance(leaf, HasLabel):
                labels.append(leaf.label)
    return Reads(
        frozenset(edge_properties),
        frozenset(node_properties),
        frozenset(labels),
        frozenset(parameters),
        not owners.isdisjoint(("from", "to", "source")),
        not owners.isdisjoint(("prev", "first", "source")),
    )


def owner_of(leaf: Leaf) -> Owner | None:
    """The node or the relationship that it reads. `StartNode` stands only beside `from`, so it names none."""
    if isinstance(leaf, Property | TypeOf):
        return leaf.owner
    return leaf.end if isinstance(leaf, NodeAt | HasLabel) else None


def reads_start(term: Term) -> bool:
    """Whether it reads the walk's first node or first relationship from further on."""
    return any(owner_of(leaf) in ("source", "first") for leaf in leaves(term))


def is_not_true(test: Term) -> Term:
    """Unlike NOT, it also holds where the test is null."""
    return Operation("NOT", (Call("coalesce", (test, Constant(False))),))


def by_direction(if_along: Term, if_against: Term) -> Term:
    """One term for a step that follows its relationship's arrow, and another for a step against it."""
    return Case((Operation("=", (StartNode(), NodeAt("from"))), if_along, if_against))


def leaves(term: Term) -> Iterator[Leaf]:
    """From left to right."""
    waiting = [term]
    while waiting:
        term = waiting.pop()
        if isinstance(term, Branch):
            waiting += term.operands[::-1]
        else:
            yield term


def with_leaves(term: Term, replacement: Callable[[Leaf], Term]) -> Term:
    """The same tree, with each leaf replaced."""
    if not isinstance(term, Branch):
        return replacement(term)
    return _with_operands(term, tuple([with_leaves(operand, replacement) for operand in term.operands]))


IS_FIRST_STEP = Operation("IS NULL", (TypeOf("prev"),))
_LACKS_PROPERTY_PREV = Operation("IS NULL", (Property("prev"),))


def with_prev_as_step(term: Term) -> Term:
    """Outside a `match`, `prev IS NULL` is parsed as a test of a property. This makes it true on the first step."""
    if term == _LACKS_PROPERTY_PREV:
        return IS_FIRST_STEP
    return (
        _with_operands(term, tuple(map(with_prev_as_step, term.operands)))
        if isinstance(term, Branch)
        else term
    )


def _with_operands(term: Branch, operands: tuple[Term, ...]) -> Term:
    match term:
        case Operation(operator):
            return Operation(operator, operands)
        case Call(function):
            return Call(function, operands)
        case MapOf(keys):
            return MapOf(keys, operands)
        case _:
            return type(term)(operands)


def joined(operator: Literal["AND", "OR"], terms: Sequence[Term]) -> Term:
    """Of one term or more."""
    return terms[0] if len(terms) == 1 else Operation(operator, tuple(terms))


def conjuncts(term: Term) -> list[Term]:
    """The parts between its ANDs."""
    if isinstance(term, Operation) and term.operator == "AND":
        return [part for operand in term.operands for part in conjuncts(operand)]
    return [term]


def all_of(conditions: Sequence[Expression]) -> Expression | None:
    """One condition that has each of their parts once, in order. None if there are none."""
    parts = dict.fromkeys(part for condition in conditions for part in conjuncts(condition.root))
    text = " AND ".join(dict.fromkeys(condition.text for condition in conditions))
    clauses = tuple(clause for condition in conditions for clause in condition.clauses or (condition,))
    return Expression(joined("AND", list(parts)), text, clauses) if parts else None
