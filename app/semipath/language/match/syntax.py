"""A path pattern as it was written, before its conditions have found their places."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from semipath.language.expressions.syntax import Expression, Parameter, Term

Direction = Literal["forwards", "backwards", "either"]
Use = Literal["itself", "property", "label", "type", "labels", "length", "nodes", "relationships"]

LABELS = "labels()"
"""The name under which a match reads the list of a node's labels, as if that were a property."""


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
    """Its `tests` call it `to`. Node patterns that stand side by side are one node of the path.

    It `repeats` a variable that an earlier node has declared.
    """

    tests: list[Expression] = field(default_factory=list)
    repeats: str | None = None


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
    """Stands for a use of a variable, which may be declared further on. No name means the clause's own element.

    With an `end`, it is a use of that relationship's start node or end node.
    """

    position: int
    use: Use
    member: str | None = None
    end: Literal["start", "end"] | None = None


@dataclass(frozen=True, slots=True)
class ListTest(Parameter):
    """Stands for `all(name IN items WHERE test)`, or for `any` or `none`."""

    position: int
    quantifier: str
    items: Mention
    test: Term


@dataclass(frozen=True, slots=True)
class PatternTest(Parameter):
    """Stands for a path pattern in a condition. Its `name` is its text, and `names` has the variables in that."""

    position: int
    path: "Path" = field(compare=False)
    names: Mapping[str, int] = field(compare=False)


class Clause(NamedTuple):
    """A WHERE, a label expression or an entry of a property map. `alias` is a further name for its element."""

    condition: Expression
    written_in: NodePattern | RelationshipPattern
    alias: str | None = None


class Path(NamedTuple):
    """In `variables`, the name of a path maps to None. `name` is that of the whole path."""

    elements: list[Element]
    variables: dict[str, NodePattern | RelationshipPattern | None]
    clauses: list[Clause]
    name: str | None
    mode: str | None


def relationships(elements: list[Element]) -> Iterator[RelationshipPattern]:
    for element in elements:
        if isinstance(element, RelationshipPattern):
            yield element
        elif isinstance(element, Group):
            yield from relationships(element.elements)
