"""Which columns hold symbols and which numbers. Subtypes and unions come down to these two kinds."""

from collections.abc import Hashable, Sequence
from graphlib import CycleError, TopologicalSorter

from semipath.datalog.language.syntax import (
    Arithmetic,
    Atom,
    ConstantTerm,
    Kind,
    Name,
    Rule,
    Term,
    TypeDefinition,
)
from semipath.datalog.language.tokens import unsupported
from semipath.errors import nearest

_KINDS: tuple[Kind, Kind] = ("symbol", "number")


def kinds_of_types(definitions: Sequence[TypeDefinition]) -> dict[str, Kind]:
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
