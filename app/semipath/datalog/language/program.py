"""A checked program: its relations are known, its kinds agree, and its rules are safe and stratified."""

from collections import defaultdict
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from itertools import count

from semipath.control import Control
from semipath.datalog.language import syntax
from semipath.datalog.language.parser import parse_atom, parse_program
from semipath.datalog.language.strata import refuse_unstratified
from semipath.datalog.language.syntax import (
    Arithmetic,
    Atom,
    Cell,
    ConstantTerm,
    Constraint,
    Directive,
    Kind,
    Name,
    Place,
    Rule,
    Term,
    TypeDefinition,
)
from semipath.datalog.language.tokens import unsupported
from semipath.errors import InvalidRequest, ProgramError, nearest

_KINDS: tuple[Kind, Kind] = ("symbol", "number")


def kinds_of_types(definitions: Sequence[TypeDefinition]) -> dict[str, Kind]:
    """Subtypes and unions come down to two kinds: symbols and numbers."""
    kinds: dict[str, Kind] = {kind: kind for kind in _KINDS}
    defined: dict[str, TypeDefinition] = {}
    for definition in definitions:
        name = definition.name
        if name.text in defined or name.text in kinds:
            raise name.place.error(f"the type `{name.text}` is defined twice; rename one")
        defined[name.text] = definition
    parts = {name: [member.text for member in members] for name, (_, members) in defined.items()}
    try:
        order = list(TopologicalSorter(parts).static_order())
    except CycleError as error:
        name = defined[error.args[1][0]].name
        raise name.place.error(
            f"the type `{name.text}` is made of itself; base it on symbol or number"
        ) from None
    for name, members in (defined[text] for text in order if text in defined):
        found = {kind_of(member, kinds) for member in members}
        if len(found) > 1:
            raise name.place.error(f"the union `{name.text}` mixes symbols and numbers; keep to one of them")
        kinds[name.text] = found.pop()
    return kinds


def kind_of(name: Name, kinds: dict[str, Kind]) -> Kind:
    if name.text in ("float", "unsigned"):
        raise unsupported(name.place, f"the type `{name.text}`")
    if name.text not in kinds:
        raise name.place.error(
            f"there is no type `{name.text}`; the nearest is `{nearest(name.text, kinds)}`"
        )
    return kinds[name.text]


class Inference:
    """Unifies the kinds of variables and columns. A column that nothing decides holds symbols."""

    def __init__(self) -> None:
        self._same_as: dict[Hashable, Hashable] = {}
        self._rule_number = 0

    def declare(self, relation: str, kinds: Sequence[Kind]) -> None:
        self._same_as |= {(relation, column): kind for column, kind in enumerate(kinds)}

    def kinds(self, relation: str, arity: int) -> tuple[Kind, ...]:
        return tuple("number" if self._root((relation, at)) == "number" else "symbol" for at in range(arity))

    def add(self, rule: Rule) -> None:
        self._rule_number += 1
        for part in sorted((rule.head, *rule.body), key=lambda part: not isinstance(part, Atom)):
            if isinstance(part, Atom):
                for column, term in enumerate(part.terms):
                    self._unify(
                        term, (part.relation, column), f"column {column + 1} of `{part.relation}` holds"
                    )
            else:
                self._unify(part.right, self._slot(part.left), f"the other side of `{part.operator}` is")

    def _slot(self, term: Term) -> Hashable:
        if isinstance(term, ConstantTerm):
            return "symbol" if isinstance(term.value, str) else "number"
        if isinstance(term, Arithmetic):
            for side in (term.left, term.right):
                self._unify(side, "number", f"`{term.operator}` takes")
            return "number"
        return self._rule_number, term.name

    def _root(self, slot: Hashable) -> Hashable:
        while slot in self._same_as:
            parent = self._same_as[slot]
            self._same_as[slot] = self._same_as.get(parent, parent)
            slot = parent
        return slot

    def _unify(self, term: Term, slot: Hashable, context: str) -> None:
        own, wanted = self._root(self._slot(term)), self._root(slot)
        if own == wanted:
            return
        if own in _KINDS and wanted in _KINDS:
            subject = "this" if isinstance(term, ConstantTerm | Arithmetic) else f"`{term}`"
            raise term.place.error(f"{subject} is a {own}, but {context} a {wanted}; make the types agree")
        if own in _KINDS:
            own, wanted = wanted, own
        self._same_as[own] = wanted


_GRAPH_COLUMNS = {1: ("node",), 2: ("source", "target")}


@dataclass(frozen=True)
class Relation:
    """One that is not declared can only be a type or a label of the graph."""

    name: str
    columns: tuple[str, ...]
    kinds: tuple[Kind, ...]
    place: Place
    is_declared: bool = True


@dataclass(frozen=True)
class DatalogProgram:
    """In `rules`, atoms hold only variables and constants. `facts` are those of the text."""

    relations: dict[str, Relation]
    rules: list[Rule]
    facts: dict[str, list[tuple[Cell, ...]]]
    inputs: list[Directive]
    outputs: list[Directive]
    sizes: list[Directive]

    @property
    def wanted(self) -> list[str]:
        return list(dict.fromkeys(directive.relation for directive in (*self.outputs, *self.sizes)))

    def symbols(self, others: Sequence[Atom]) -> set[str]:
        parts = [*others, *(part for rule in self.rules for part in (rule.head, *rule.body))]
        cells = [term.value for part in parts for term in part.terms if isinstance(term, ConstantTerm)]
        cells += [cell for facts in self.facts.values() for fact in facts for cell in fact]
        return {cell for cell in cells if isinstance(cell, str)}

    def ground_atom(self, text: str, control: Control) -> Atom:
        """A tuple of this program, as `explain` names it."""
        try:
            atom = parse_atom(text, control.limits)
            relation = self.relations.get(atom.relation)
            if relation is None:
                raise undeclared(atom.relation, atom.place, set(self.relations))
            _check_arity(atom, relation)
            if _cells(atom) is None:
                raise atom.place.error("every column needs a constant")
            inference = Inference()
            inference.declare(relation.name, relation.kinds)
            inference.add(Rule(atom, ()))
        except ProgramError as error:
            raise InvalidRequest(
                f'`explain` takes tuples like path("a", 2), not {text!r:.100}. {error}'
            ) from None
        return atom


def load_program(text: str, control: Control) -> DatalogProgram:
    source = parse_program(text, control)
    relations = _relations(source)
    inference = Inference()
    for relation in relations.values():
        inference.declare(relation.name, relation.kinds)
    rules, facts = [], defaultdict(list)
    for rule in source.rules:
        control.check()
        inference.add(rule)
        if not rule.body and (cells := _cells(rule.head)) is not None:
            facts[rule.head.relation].append(cells)
        else:
            rules.append(_flattened(rule))
            _check_safety(rules[-1])
    refuse_unstratified(rules)
    for name, relation in relations.items():
        relations[name] = replace(relation, kinds=inference.kinds(name, len(relation.columns)))
    return DatalogProgram(relations, rules, dict(facts), source.inputs, source.outputs, source.sizes)


def undeclared(name: str, place: Place, known: set[str], besides: str = "") -> ProgramError:
    if name in ("match", "contains"):
        return unsupported(place, f"the constraint `{name}`")
    guess = nearest(name, known - {name})
    hint = "" if guess is None else f"; the nearest is `{guess}`"
    return place.error(f"the relation `{name[:100]}` is not declared{besides}{hint}. Declare it with .decl")


def _relations(source: syntax.ParsedProgram) -> dict[str, Relation]:
    kinds, relations = kinds_of_types(source.types), {}
    for (name, place), columns, types in source.declarations:
        if name in relations:
            raise place.error(f"the relation `{name}` is declared twice; remove one")
        relations[name] = Relation(name, columns, tuple(kind_of(kind, kinds) for kind in types), place)
    for rule in source.rules:
        for atom in (rule.head, *rule.atoms):
            name, columns = atom.relation, _GRAPH_COLUMNS.get(len(atom.terms), ())
            if name not in relations and columns:
                relations[name] = Relation(name, columns, (), atom.place, is_declared=False)
            if name not in relations or (atom is rule.head and not relations[name].is_declared):
                raise undeclared(name, atom.place, set(relations))
            _check_arity(atom, relations[name])
    for directive in (*source.inputs, *source.outputs, *source.sizes):
        if directive.relation not in relations:
            raise undeclared(directive.relation, directive.place, set(relations))
    return relations


def _check_arity(atom: Atom, relation: Relation) -> None:
    if len(atom.terms) != len(relation.columns):
        raise atom.place.error(
            f"`{relation.name}` has the arity {len(relation.columns)} on line {relation.place.line}, "
            f"and {len(atom.terms)} here; make them agree"
        )


def _cells(atom: Atom) -> tuple[Cell, ...] | None:
    cells = tuple(term.value for term in atom.terms if isinstance(term, ConstantTerm))
    return cells if len(cells) == len(atom.terms) else None


def _flattened(rule: Rule) -> Rule:
    """Each piece of arithmetic in an atom gives way to a new variable and an `=`."""
    equations, numbers = [], count()

    def plain_terms(atom: Atom) -> Iterator[syntax.Term]:
        for term in atom.terms:
            if isinstance(term, syntax.Arithmetic):
                result = syntax.Variable(f"{syntax.HIDDEN}{next(numbers)}", term.place)
                equations.append(Constraint("=", result, term, term.place))
                yield result
            else:
                yield term

    def plain(atom: Atom) -> Atom:
        return replace(atom, terms=tuple(plain_terms(atom)))

    body = [plain(part) if isinstance(part, Atom) else part for part in rule.body]
    head = plain(rule.head)
    if len(equations) > syntax.MOST_CONDITIONS:
        raise head.place.error(f"a rule has over {syntax.MOST_CONDITIONS} columns with arithmetic; split it")
    return Rule(head, (*body, *equations), rule.text)


def _check_safety(rule: Rule) -> None:
    bound = {variable for atom in rule.positive for variable in syntax.variables(*atom.terms)}
    comparisons = [part for part in rule.body if isinstance(part, Constraint)]
    while found := {pair[0] for part in comparisons if (pair := syntax.binding(part, bound))}:
        bound |= found
    for part in (rule.head, *rule.body):
        may_skip = isinstance(part, Atom) and part.negated
        for variable in syntax.variables(*part.terms):
            if variable not in bound and str(variable) and not (may_skip and variable.is_wildcard):
                if variable.is_wildcard:
                    raise variable.place.error(
                        "the rule is unsafe: nothing gives `_` a value. Name a variable"
                    )
                raise variable.place.error(
                    f"the rule is unsafe: nothing gives `{variable}` a value. "
                    f"For every node of the graph, add `{syntax.ANY_NODE}({variable})` to the body; "
                    "else make it a column of another positive atom, or set it with `=`"
                )
