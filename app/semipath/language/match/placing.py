"""Gives each part of a condition, between its ANDs, to the one node or relationship that can test it."""

import math
from collections.abc import Iterator
from typing import NamedTuple, NoReturn

from semipath.control import checkpoint
from semipath.language.expressions.labels import NO_WILDCARD
from semipath.language.expressions.syntax import (
    Branch,
    Constant,
    End,
    Expression,
    HasLabel,
    Leaf,
    NodeAt,
    Operation,
    Property,
    Term,
    TypeOf,
    conjuncts,
    leaves,
    with_leaves,
)
from semipath.language.expressions.tokens import Tokens
from semipath.language.match.syntax import (
    Clause,
    Element,
    Group,
    Mention,
    NodePattern,
    Path,
    RelationshipPattern,
)

_PREV = "prev"
_NAMED_NUMBERS = {"nan": math.nan, "inf": math.inf, "infinity": math.inf}


class _Place(NamedTuple):
    """Within a group or the whole path, node n stands at 2n and what follows it at 2n + 1."""

    links: list[RelationshipPattern | Group]
    position: int


class Placer:
    def __init__(self, path: Path, tokens: Tokens) -> None:
        self._path = path
        self._tokens = tokens
        self._places: dict[Element, _Place] = {}
        self._survey(path.elements)
        self.first_prev: int | None = None

    def place_conditions(self) -> None:
        """Fills the elements' `tests`."""
        for clause in self._path.clauses:
            for part in conjuncts(with_leaves(clause.condition.root, self._named_number)):
                checkpoint()
                self._check_bare_variables(part)
                self._place(part, clause)

    def _survey(self, elements: list[Element]) -> None:
        links: list[RelationshipPattern | Group] = []
        for element in elements:
            self._places[element] = _Place(links, 2 * len(links) + (not isinstance(element, NodePattern)))
            if not isinstance(element, NodePattern):
                links.append(element)
            if isinstance(element, Group):
                self._survey(element.elements)

    def _named_number(self, leaf: Leaf) -> Term:
        if isinstance(leaf, Mention) and leaf.use == "itself" and leaf.name not in self._path.variables:
            return Constant(_NAMED_NUMBERS[name]) if (name := leaf.name.lower()) in _NAMED_NUMBERS else leaf
        return leaf

    def _is_prev(self, mention: Mention) -> bool:
        return mention.name == _PREV and _PREV not in self._path.variables

    def _element(self, mention: Mention, clause: Clause) -> NodePattern | RelationshipPattern:
        if not mention.name:
            return clause.written_in
        shown = repr(mention.name[:40])
        if mention.name not in self._path.variables:
            hint = f"; a property is read from its variable, as in r.{mention.name[:40]}"
            self._refuse(f"the variable {shown} is not defined{hint * (mention.use == 'itself')}", mention)
        element = self._path.variables[mention.name]
        if element is None:
            self._refuse(f"a condition on the whole path {shown} is not supported; test its steps", mention)
        if self._places[element].links is not self._places[clause.written_in].links:
            problem = f"a condition that reads the variable {shown} across a quantifier is not supported"
            self._refuse(f"{problem}; test it beside where it is declared, or pass a parameter", mention)
        return element

    def _place(self, part: Term, clause: Clause) -> None:
        mentions = [leaf for leaf in leaves(part) if isinstance(leaf, Mention)]
        of_prev = [mention for mention in mentions if self._is_prev(mention)]
        elements = {each: self._element(each, clause) for each in mentions if not self._is_prev(each)}
        positions = {mention: self._places[element].position for mention, element in elements.items()}
        if of_prev and self.first_prev is None:
            self.first_prev = of_prev[0].position
        holder = self._holder(elements, positions, of_prev, clause)
        middle = self._places[holder].position

        def resolved(leaf: Leaf) -> Term:
            if not isinstance(leaf, Mention):
                return leaf
            if leaf in elements and isinstance(elements[leaf], NodePattern):
                return self._of_node(leaf, "from" if positions[leaf] < middle else "to")
            return _of_relationship(leaf, is_prev=leaf not in elements)

        holder.tests.append(Expression(with_leaves(part, resolved), clause.condition.text))

    def _holder(
        self,
        elements: dict[Mention, NodePattern | RelationshipPattern],
        positions: dict[Mention, int],
        of_prev: list[Mention],
        clause: Clause,
    ) -> NodePattern | RelationshipPattern:
        own = self._places[clause.written_in]
        if not positions:
            first = last = own.position
        else:
            first, last = min(positions.values()), max(positions.values())
        if first == last and first % 2 == 0:
            if not of_prev:
                return next(iter(elements.values()), clause.written_in)
            if isinstance(clause.written_in, RelationshipPattern) and abs(own.position - first) == 1:
                return clause.written_in
            problem = "`prev` is the relationship before another, and this part names none"
            self._refuse(f"{problem}; write it in that relationship's WHERE", of_prev[0])
        link = own.links[first // 2]
        if last > 2 * (first // 2) + 2 or isinstance(link, Group):
            self._refuse_distance(elements, positions)
        return link

    def _refuse_distance(
        self, elements: dict[Mention, NodePattern | RelationshipPattern], positions: dict[Mention, int]
    ) -> NoReturn:
        first, *_, last = sorted(positions, key=positions.__getitem__)
        names = " and ".join(
            repr(mention.name[:40]) if mention.name else "this element" for mention in (first, last)
        )
        count = len({element for element in elements.values() if isinstance(element, RelationshipPattern)})
        if count > 1:
            problem = "a condition on two relationships is not supported; call the one just before `prev`"
        elif count:
            problem = (
                f"a condition on {names}, a relationship and a node that is not its end, is not supported"
            )
        else:
            problem = f"a condition on {names}, nodes that are not one step apart, is not supported"
        rule = "Each part between ANDs may read one relationship, its two ends and `prev`"
        self._refuse(f"{problem}. {rule}", max(first, last, key=lambda mention: mention.position))

    def _of_node(self, mention: Mention, end: End) -> Term:
        if mention.use == "itself":
            return NodeAt(end)
        if mention.use == "type":
            self._refuse("type() takes the variable of a relationship", mention)
        if mention.member is None:
            self._refuse(NO_WILDCARD, mention)
        return HasLabel(end, mention.member) if mention.use == "label" else Property(mention.member, end)

    def _check_bare_variables(self, part: Term) -> None:
        for mention, role in _bare_variables(part, ""):
            if isinstance(self._path.variables.get(mention.name), NodePattern):
                if role not in ("=", "IN", "IS NULL"):
                    problem = "a node itself can only be compared by =, <> or on the left of IN"
                    self._refuse(f"{problem}; read a property of it", mention)
            elif role != "IS NULL" and (self._is_prev(mention) or self._path.variables.get(mention.name)):
                self._refuse(
                    "a relationship itself is not supported as a value; read a property of it", mention
                )

    def _refuse(self, problem: str, mention: Mention) -> NoReturn:
        self._tokens.fail(problem, mention.position)


def _of_relationship(mention: Mention, is_prev: bool) -> Term:
    if mention.use == "property":
        assert mention.member is not None
        return Property(mention.member, "prev" if is_prev else "edge")
    # A relationship is null exactly when its type is, so the type also stands for it under IS NULL.
    own_type = TypeOf("prev" if is_prev else "edge")
    if mention.use != "label":
        return own_type
    return Operation("=", (own_type, own_type if mention.member is None else Constant(mention.member)))


def _bare_variables(term: Term, role: str) -> Iterator[tuple[Mention, str]]:
    """Each with the operator that it stands under, or "" if that is a function or the right side of IN."""
    if isinstance(term, Mention) and term.use == "itself":
        yield term, role
    elif isinstance(term, Branch):
        operator = term.operator if isinstance(term, Operation) else ""
        for place, operand in enumerate(term.operands):
            yield from _bare_variables(operand, "" if operator == "IN" and place else operator)
