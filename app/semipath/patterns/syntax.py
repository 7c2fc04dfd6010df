"""A parsed pattern. Inversion is already pushed down to the steps."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal

End = Literal["from", "to"]
Constant = bool | int | float | str | None


@dataclass(frozen=True)
class Property:
    """Of the relationship, or of the node at one `end` of the step."""

    name: str
    end: End | None = None


@dataclass(frozen=True)
class Value:
    constant: Constant
    # Python holds that true equals 1; Cypher does not.
    is_boolean: bool = False


@dataclass(frozen=True)
class Comparison:
    left: Property | Value
    operator: str
    right: Property | Value


@dataclass(frozen=True)
class IsNull:
    subject: Property | Value


@dataclass(frozen=True)
class HasLabel:
    end: End
    label: str


@dataclass(frozen=True)
class Not:
    part: "Condition"


@dataclass(frozen=True)
class AllOf:
    parts: tuple["Condition", ...]


@dataclass(frozen=True)
class AnyOf:
    parts: tuple["Condition", ...]


Condition = Comparison | IsNull | HasLabel | Not | AllOf | AnyOf


@dataclass(frozen=True)
class Step:
    """One relationship of the `types`, or with `negated` of any other."""

    types: frozenset[str]
    negated: bool = False
    condition: Condition | None = None
    backwards: bool = False
    text: str = field(default="", compare=False)

    def allows(self, type_name: str) -> bool:
        return (type_name in self.types) != self.negated


@dataclass(frozen=True)
class Chain:
    parts: tuple["Expression", ...]


@dataclass(frozen=True)
class Choice:
    parts: tuple["Expression", ...]


@dataclass(frozen=True)
class Repeat:
    part: "Expression"
    least: int
    most: int | None


Expression = Step | Chain | Choice | Repeat


@dataclass(frozen=True, eq=False)
class Pattern:
    """An expression, with what it asks of a graph. `longest` is None where walks have no bound."""

    text: str
    expression: Expression
    steps: tuple[Step, ...]
    longest: int | None
    named_types: frozenset[str]
    edge_properties: frozenset[str]
    node_properties: frozenset[str]
    labels: frozenset[str]

    @property
    def types(self) -> frozenset[str] | None:
        """The types that it can walk; None if it can walk types that it does not name."""
        return None if any(step.negated for step in self.steps) else self.named_types


def summarise(text: str, expression: Expression) -> Pattern:
    steps = tuple(dict.fromkeys(_steps(expression)))
    leaves = [leaf for step in steps if step.condition for leaf in references(step.condition)]
    properties = [leaf for leaf in leaves if isinstance(leaf, Property)]
    return Pattern(
        text,
        expression,
        steps,
        _longest(expression),
        frozenset().union(*(step.types for step in steps)),
        frozenset(found.name for found in properties if found.end is None),
        frozenset(found.name for found in properties if found.end is not None),
        frozenset(leaf.label for leaf in leaves if isinstance(leaf, HasLabel)),
    )


def references(condition: Condition) -> Iterator[Property | HasLabel]:
    match condition:
        case Comparison(left, _, right):
            yield from (side for side in (left, right) if isinstance(side, Property))
        case IsNull(Property() as subject):
            yield subject
        case HasLabel():
            yield condition
        case Not(part):
            yield from references(part)
        case AllOf(parts) | AnyOf(parts):
            for part in parts:
                yield from references(part)


def _steps(expression: Expression) -> Iterator[Step]:
    match expression:
        case Step():
            yield expression
        case Repeat(part):
            yield from _steps(part)
        case Chain(parts) | Choice(parts):
            for part in parts:
                yield from _steps(part)


def _longest(expression: Expression) -> int | None:
    if isinstance(expression, Step):
        return 1
    if isinstance(expression, Repeat):
        once = _longest(expression.part)
        return None if once is None or expression.most is None else once * expression.most
    lengths = [length for part in expression.parts if (length := _longest(part)) is not None]
    if len(lengths) < len(expression.parts):
        return None
    return sum(lengths) if isinstance(expression, Chain) else max(lengths)
