"""A parsed program. Disjunctions and several heads are already multiplied out into plain rules."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from semipath.errors import ProgramError

Kind = Literal["symbol", "number"]
Cell = int | str
LEAST_NUMBER, GREATEST_NUMBER = -(2**63), 2**63 - 1
MOST_CONDITIONS = 200
ANY_NODE = "any_node"
"""The relation of all the graph's nodes."""
_ESCAPED = str.maketrans({"\n": r"\n", "\t": r"\t", "\r": r"\r", '"': r"\"", "\\": r"\\"})
HIDDEN = "\n"
"""Occurs in every name that we make up, and in none that a program can write."""


class Place(NamedTuple):
    line: int = 1
    column: int = 1

    def error(self, problem: str) -> ProgramError:
        return ProgramError(f"Line {self.line}, column {self.column}: {problem}.", self.line, self.column)


NOWHERE = Place()


@dataclass(frozen=True)
class Variable:
    name: str
    place: Place = field(default=NOWHERE, compare=False)

    @property
    def is_wildcard(self) -> bool:
        return self.name.startswith("_" + HIDDEN)

    def __str__(self) -> str:
        return self.name.partition(HIDDEN)[0]


@dataclass(frozen=True)
class ConstantTerm:
    value: Cell
    place: Place = field(default=NOWHERE, compare=False)


@dataclass(frozen=True)
class Arithmetic:
    operator: str
    left: "Term"
    right: "Term"
    place: Place
    depth: int


Term = Variable | ConstantTerm | Arithmetic


@dataclass(frozen=True)
class Atom:
    """A guard only filters: its value stays out of the product."""

    relation: str
    terms: tuple[Term, ...]
    place: Place = NOWHERE
    negated: bool = False
    is_guard: bool = False


@dataclass(frozen=True)
class Constraint:
    operator: str
    left: Term
    right: Term
    place: Place

    @property
    def terms(self) -> tuple[Term, Term]:
        return self.left, self.right


Condition = Atom | Constraint


@dataclass(frozen=True)
class Rule:
    """`text` is the clause as it was written; the rules that we add have none."""

    head: Atom
    body: tuple[Condition, ...]
    text: str | None = None

    @property
    def atoms(self) -> list[Atom]:
        return [part for part in self.body if isinstance(part, Atom)]

    @property
    def positive(self) -> list[Atom]:
        return [atom for atom in self.atoms if not atom.negated]


class Name(NamedTuple):
    text: str
    place: Place


class Declaration(NamedTuple):
    name: Name
    columns: tuple[str, ...]
    types: tuple[Name, ...]


class TypeDefinition(NamedTuple):
    """A subtype or an alias has one member, a union several."""

    name: Name
    members: tuple[Name, ...]


@dataclass(frozen=True)
class Directive:
    """An `.input`, `.output` or `.printsize` of one relation."""

    relation: str
    place: Place
    filename: str | None = None
    delimiter: str = "\t"
    headers: bool = False
    rfc4180: bool = False
    verbatim: bool = False
    to_screen: bool = False


@dataclass
class ParsedProgram:
    types: list[TypeDefinition] = field(default_factory=list)
    declarations: list[Declaration] = field(default_factory=list)
    rules: list[Rule] = field(default_factory=list)
    inputs: list[Directive] = field(default_factory=list)
    outputs: list[Directive] = field(default_factory=list)
    sizes: list[Directive] = field(default_factory=list)


def subterms(*terms: Term) -> Iterator[Term]:
    for term in terms:
        yield term
        if isinstance(term, Arithmetic):
            yield from subterms(term.left, term.right)


def variables(*terms: Term) -> list[Variable]:
    return [term for term in subterms(*terms) if isinstance(term, Variable)]


def binding(comparison: Constraint, bound: set[Variable]) -> tuple[Variable, Term] | None:
    """The new variable that an `=` gives a value, and the term that has it."""
    if comparison.operator == "=":
        for side, other in (comparison.terms, comparison.terms[::-1]):
            if isinstance(side, Variable) and side not in bound and bound.issuperset(variables(other)):
                return side, other
    return None


def connected(conditions: Sequence[Condition]) -> list[list[Condition]]:
    """The conditions in groups that share no variable."""
    groups: list[tuple[set[Variable], list[Condition]]] = []
    for condition in conditions:
        names, members, apart = set(variables(*condition.terms)), [], []
        for group in groups:
            if group[0] & names:
                names |= group[0]
                members += group[1]
            else:
                apart.append(group)
        groups = [*apart, (names, [*members, condition])]
    return [members for _, members in groups]


def fact_text(relation: str, cells: Sequence[Cell]) -> str:
    written = (f'"{cell.translate(_ESCAPED)}"' if isinstance(cell, str) else str(cell) for cell in cells)
    return f"{relation}({', '.join(written)})"
