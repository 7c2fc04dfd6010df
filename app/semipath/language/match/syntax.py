"""A path pattern as it was written, before its conditions have found their places."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from semipath.language.expressions.syntax import Expression, Parameter

Direction = Literal["forwards", "backwards", "either"]


class Types(NamedTuple):
    """Those named, or with `negated` all others."""

    names: frozenset[str]
    negated: bool

    def complement(self) -> "Types":
        return Types(self.names, not self.negated)

    def common(self, other: "Types") -> "Types":
        if self.negated and other.negated:
            return Types(self.names | other.names, True)
        if self.negated:
            return Types(other.names - self.names, False)
        return Types(self.names - other.names if other.negated else self.names & other.names, False)


ANY_TYPE = Types(frozenset(), True)
NO_TYPE = Types(frozenset(), False)


@dataclass(eq=False)
class NodePattern:
    """Its `tests` call it `to`. NodePattern patterns that stand side by side are one node of the path."""

    tests: list[Expression] = field(default_factory=list)


@dataclass(eq=False)
class RelationshipPattern:
    """Its `tests` call the node on its left `from`, and that on its right `to`."""

    types: Types = ANY_TYPE
    direction: Direction = "either"
    tests: list[Expression] = field(default_factory=list)


@dataclass(eq=False)
class Group:
    """A quantified part. A quantified relationship is a group of one."""

    elements: list["Element"]
    least: int
    most: int | None


Element = NodePattern | RelationshipPattern | Group


@dataclass(frozen=True, slots=True)
class Mention(Parameter):
    """Stands for a use of a variable, which may be declared further on. No name means the clause's own element."""

    position: int
    use: Literal["itself", "property", "label", "type"]
    member: str | None = None


class Clause(NamedTuple):
    """A WHERE, a label expression or an entry of a property map."""

    condition: Expression
    written_in: NodePattern | RelationshipPattern


class Path(NamedTuple):
    """In `variables`, the name of the whole path maps to None."""

    elements: list[Element]
    variables: dict[str, NodePattern | RelationshipPattern | None]
    clauses: list[Clause]


def relationships(elements: list[Element]) -> Iterator[RelationshipPattern]:
    for element in elements:
        if isinstance(element, RelationshipPattern):
            yield element
        elif isinstance(element, Group):
            yield from relationships(element.elements)
