"""Gives each part of a condition, between its ANDs, to the one node or relationship that can test it."""

import math
from collections.abc import Iterator
from functools import partial
from typing import Literal, NamedTuple, NoReturn

from semipath.control import checkpoint
from semipath.language.expressions.labels import NO_WILDCARD
from semipath.language.expressions.syntax import (
    Branch,
    Constant,
    Expression,
    HasLabel,
    Leaf,
    NodeAt,
    Operation,
    Owner,
    Property,
    Term,
    TypeOf,
    WhichEdge,
    WhichNode,
    by_direction,
    conjuncts,
    leaves,
    with_leaves,
)
from semipath.language.expressions.tokens import Tokens
from semipath.language.match.syntax import (
    LABELS,
    Clause,
    Element,
    Group,
    ListTest,
    Mention,
    NodePattern,
    Path,
    PatternTest,
    RelationshipPattern,
)

_PREV = "prev"
_NAMED_NUMBERS = {"nan": math.nan, "inf": math.inf, "infinity": math.inf}
_ON_A_WHOLE_PATH = (
    "between the ANDs of the last WHERE, compare length(p) with a number by <, <= or =, "
    "or test nodes(p) or relationships(p) with all(), any() or none()"
)

_Elements = dict[Mention, NodePattern | RelationshipPattern]


class _Place(NamedTuple):
    """Within a group or the whole path, node n stands at 2n and what follows it at 2n + 1."""

    links: list[RelationshipPattern | Group]
    position: int


class Tie(NamedTuple):
    """A pattern in a condition, and what its ends are tied to. Its outcomes are read as a property of that `name`.

    The property is a node's where the node is the pattern's "first" or "last". It is a relationship's where the
    pattern leads from the start node to the end node ("along"), or the other way ("against").
    """

    name: str
    test: PatternTest
    kind: Literal["first", "last", "along", "against"]


class Placer:
    def __init__(self, path: Path, tokens: Tokens) -> None:
        self._path = path
        self._tokens = tokens
        self._places: dict[Element, _Place] = {}
        self._outermost = self._survey(path.elements)
        self.first_prev: int | None = None
        self.ties: dict[str, Tie] = {}

    def place_conditions(self) -> None:
        """Fills the elements' `tests`."""
        for clause in self._path.clauses:
            for part in conjuncts(with_leaves(clause.condition.root, partial(self._named_number, clause))):
                checkpoint()
                self._check_uses(part, clause)
                self._place(part, clause)

    def _survey(self, elements: list[Element]) -> list[RelationshipPattern | Group]:
        links: list[RelationshipPattern | Group] = []
        for element in elements:
            self._places[element] = _Place(links, 2 * len(links) + (not isinstance(element, NodePattern)))
            if not isinstance(element, NodePattern):
                links.append(element)
            if isinstance(element, Group):
                self._survey(element.elements)
        return links

    def _is_declared(self, name: str, clause: Clause) -> bool:
        return name == clause.alias or name in self._path.variables

    def _named_number(self, clause: Clause, leaf: Leaf) -> Term:
        if isinstance(leaf, Mention) and leaf.use == "itself" and not self._is_declared(leaf.name, clause):
            return Constant(_NAMED_NUMBERS[name]) if (name := leaf.name.lower()) in _NAMED_NUMBERS else leaf
        return leaf

    def _is_prev(self, mention: Mention, clause: Clause) -> bool:
        return mention.name == _PREV and not self._is_declared(_PREV, clause)

    def _element(self, mention: Mention, clause: Clause) -> NodePattern | RelationshipPattern:
        if mention.name in ("", clause.alias):
            return clause.written_in
        shown = repr(mention.name[:40])
        if mention.name not in self._path.variables:
            hint = f"; a property is read from its variable, as in r.{mention.name[:40]}"
            self._refuse(f"the variable {shown} is not defined{hint * (mention.use == 'itself')}", mention)
        element = self._path.variables[mention.name]
        if element is None:
            self._refuse(f"the whole path {shown} is not supported as a value; {_ON_A_WHOLE_PATH}", mention)
        links, own = self._places[clause.written_in]
        # A ring's last step reads the first node as its own end.
        for node in self._path.elements if links is self._outermost and own % 2 else ():
            if (
                isinstance(node, NodePattern)
                and node.repeats == mention.name
                and abs(self._places[node].position - own) == 1
            ):
                return element if abs(self._places[element].position - own) == 1 else node
        return element

    def _place(self, part: Term, clause: Clause) -> None:
        tied = {leaf: self._tied(leaf, clause) for leaf in leaves(part) if isinstance(leaf, PatternTest)}
        mentions = [leaf for leaf in leaves(part) if isinstance(leaf, Mention)]
        mentions += [mention for ends in tied.values() for mention in ends if mention]
        of_prev = [mention for mention in mentions if self._is_prev(mention, clause)]
        elements = {each: self._element(each, clause) for each in mentions if each not in of_prev}
        if of_prev and self.first_prev is None:
            self.first_prev = of_prev[0].position
        near, holder = elements, self._holder(elements, bool(of_prev), clause)
        if holder is None:
            # A walk remembers its first node and its first relationship, so those need not be near.
            near = {mention: own for mention, own in elements.items() if not self._is_at_start(own)}
            holder = self._holder(near, bool(of_prev), clause) or self._refuse_distance(near, of_prev, clause)
        middle = self._places[holder].position

        def which_node(mention: Mention) -> WhichNode:
            if mention not in near:
                return "source"
            return "from" if self._places[near[mention]].position < middle else "to"

        def resolved(leaf: Leaf) -> Term:
            if isinstance(leaf, PatternTest):
                return self._of_pattern(
                    leaf, [which_node(end) if end else None for end in tied[leaf]], holder
                )
            if not isinstance(leaf, Mention):
                return leaf
            element = elements.get(leaf)
            if isinstance(element, NodePattern):
                if leaf.end:
                    self._refuse(f"{leaf.end}Node() takes the variable of a relationship", leaf)
                return self._of_node(leaf, which_node(leaf))
            which: WhichEdge = "prev" if element is None else "edge" if leaf in near else "first"
            return self._of_end(leaf, element, which) if leaf.end else self._of_relationship(leaf, which)

        holder.tests.append(Expression(with_leaves(part, resolved), clause.condition.text))

    def _is_at_start(self, element: NodePattern | RelationshipPattern) -> bool:
        links, position = self._places[element]
        return links is self._outermost and position <= 1

    def _holder(
        self, elements: _Elements, reads_prev: bool, clause: Clause
    ) -> NodePattern | RelationshipPattern | None:
        """The one node or relationship that all the elements lie at, if there is one."""
        links, own = self._places[clause.written_in]
        if any(self._places[element].links is not links for element in elements.values()):
            return None
        positions = [self._places[element].position for element in elements.values()] or [own]
        first, last = min(positions), max(positions)
        if first == last and first % 2 == 0:
            if not reads_prev:
                return next(iter(elements.values()), clause.written_in)
            return clause.written_in if abs(own - first) == 1 else None
        link = links[first // 2]
        if last > 2 * (first // 2) + 2 or isinstance(link, Group):
            return None
        # Nothing comes before the first relationship, so `prev` is that of the one whose WHERE this is.
        is_for_another = reads_prev and self._is_at_start(link) and own > 1 and own % 2 == 1
        return None if is_for_another else link

    def _refuse_distance(self, elements: _Elements, of_prev: list[Mention], clause: Clause) -> NoReturn:
        for mention, element in elements.items():
            if self._places[element].links is not self._places[clause.written_in].links:
                problem = f"reading the variable {mention.name[:40]!r} across a quantifier is not supported"
                way_out = "test it where it is declared, test its list with all(), or pass a parameter"
                self._refuse(f"{problem}; {way_out}", mention)
        if len({self._places[element].position for element in elements.values()}) < 2:
            problem = "`prev` is the relationship before another, and this part names none"
            self._refuse(f"{problem}; write it in that relationship's WHERE", of_prev[0])
        first, *_, last = sorted(elements, key=lambda mention: self._places[elements[mention]].position)
        names = " and ".join(
            repr(mention.name[:40]) if mention.name else "this element" for mention in (first, last)
        )
        count = len({element for element in elements.values() if isinstance(element, RelationshipPattern)})
        if count > 1:
            problem = "a condition on two relationships is not supported; call the one just before `prev`"
        else:
            kinds = (
                "a relationship and a node that is not its end"
                if count
                else "nodes that are not one step apart"
            )
            problem = f"a condition on {names}, {kinds}, is not supported; start the path at one, or pass a parameter"
        rule = "one relationship, its two ends, `prev`, and the path's first node and first relationship"
        latest = max(first, last, key=lambda mention: mention.position)
        self._refuse(f"{problem}. Each part between ANDs may read {rule}", latest)

    def _of_node(self, mention: Mention, which: WhichNode) -> Term:
        if mention.use == "itself":
            return NodeAt(which)
        if mention.use == "type":
            self._refuse("type() takes the variable of a relationship; for a node, test a label", mention)
        if mention.use == "labels":
            return Property(LABELS, which)
        if mention.member is None:
            self._refuse(NO_WILDCARD, mention)
        return HasLabel(which, mention.member) if mention.use == "label" else Property(mention.member, which)

    def _of_relationship(self, mention: Mention, which: WhichEdge) -> Term:
        if mention.use == "labels":
            self._refuse("labels() takes the variable of a node; for a relationship, write type()", mention)
        if mention.use == "property":
            assert mention.member is not None
            return Property(mention.member, which)
        # A relationship is null exactly when its type is, so the type also stands for it under IS NULL.
        own_type = TypeOf(which)
        if mention.use != "label":
            return own_type
        return Operation("=", (own_type, own_type if mention.member is None else Constant(mention.member)))

    def _of_end(self, mention: Mention, relationship: RelationshipPattern | None, which: WhichEdge) -> Term:
        """The start node or the end node of a relationship."""
        left, right = (
            self._of_node(mention, "from" if which == "edge" else "source"),
            self._of_node(mention, "to"),
        )
        ways = (left, right) if mention.end == "start" else (right, left)
        term = None if relationship is None else _by_way(relationship, *ways)
        if term is None or (which != "edge" and term != left):
            problem = f"{mention.end}Node() of an earlier relationship is not supported"
            self._refuse(f"{problem}; test that node where the relationship is declared", mention)
        return term

    def _tied(self, test: PatternTest, clause: Clause) -> tuple[Mention | None, Mention | None]:
        """The variables of this path that are the first and the last node of the pattern."""
        inner, ends = test.path, list[Mention | None]((None, None))
        places = [place for place, own in enumerate(inner.elements) if not isinstance(own, NodePattern)] or [
            1
        ]
        for name, position in test.names.items():
            if not self._is_declared(name, clause):
                continue
            mention, own = Mention(name, position, "itself"), inner.variables.get(name)
            is_node = isinstance(own, NodePattern) and isinstance(self._element(mention, clause), NodePattern)
            is_last = own not in inner.elements[: places[0]]
            if not is_node or ends[is_last] or (is_last and own not in inner.elements[places[-1] :]):
                problem = (
                    f"a pattern in a condition can share only its first and last node, not {name[:40]!r}"
                )
                self._refuse(f"{problem}; split the pattern there, or pass a parameter", mention)
            ends[is_last] = mention
        if not any(ends):
            problem = "this pattern shares no node with the path"
            self._tokens.fail(f"{problem}; give its first or last node the variable of one", test.position)
        return ends[0], ends[1]

    def _of_pattern(
        self, test: PatternTest, ends: list[WhichNode | None], holder: NodePattern | RelationshipPattern
    ) -> Term:
        def read(kind: Literal["first", "last", "along", "against"], owner: Owner) -> Term:
            name = f"{test.name} ({kind})"
            self.ties.setdefault(name, Tie(name, test, kind))
            return Property(name, owner)

        first, last = ends
        if first is None or last is None:
            return read("first", first) if first else read("last", last or "to")
        if {first, last} != {"from", "to"} or not isinstance(holder, RelationshipPattern):
            problem = "a pattern in a condition can join only the two ends of one step"
            self._tokens.fail(f"{problem}; test these two in the WHERE after the call", test.position)
        ways = read("along", "edge"), read("against", "edge")
        return _by_way(holder, *(ways if first == "from" else ways[::-1]))

    def _check_uses(self, part: Term, clause: Clause) -> None:
        for leaf in leaves(part):
            if isinstance(leaf, ListTest):
                problem = f"{leaf.quantifier}() is supported only as a part between the ANDs of a WHERE"
                self._tokens.fail(
                    f"{problem} outside any repeat; for an OR, ask once for each side", leaf.position
                )
            if isinstance(leaf, Mention) and leaf.use in ("length", "nodes", "relationships"):
                self._refuse(f"{leaf.use}() is not supported here; {_ON_A_WHOLE_PATH}", leaf)
        for mention, role in _bare_variables(part, ""):
            if self._is_prev(mention, clause):
                is_node = False
            else:
                element = self._element(mention, clause)
                if not any(
                    self._places[element].links is own
                    for own in (self._outermost, self._places[clause.written_in].links)
                ):
                    problem = f"the list {mention.name[:40]!r} is not supported as a value"
                    way_out = "test its items with all() or any(), compare its size() with a number"
                    self._refuse(
                        f"{problem}; {way_out}, or give one item a place of its own in the pattern", mention
                    )
                is_node = isinstance(element, NodePattern)
            if (is_node or mention.end) and role not in ("=", "IN", "IS NULL"):
                problem = "a node itself can only be compared by =, <> or on the left of IN"
                self._refuse(f"{problem}; read a property of it, as in n.name", mention)
            if not (is_node or mention.end) and role != "IS NULL":
                self._refuse(
                    "a relationship itself is not supported as a value; read a property of it", mention
                )

    def _refuse(self, problem: str, mention: Mention) -> NoReturn:
        self._tokens.fail(problem, mention.position)


def _by_way(relationship: RelationshipPattern, if_along: Term, if_against: Term) -> Term:
    if relationship.direction == "either":
        return by_direction(if_along, if_against)
    return if_along if relationship.direction == "forwards" else if_against


def _bare_variables(term: Term, role: str) -> Iterator[tuple[Mention, str]]:
    """Each with the operator that it stands under, or "" if that is a function or the right side of IN."""
    if isinstance(term, Mention) and term.use == "itself":
        yield term, role
    elif isinstance(term, Branch):
        operator = term.operator if isinstance(term, Operation) else ""
        for place, operand in enumerate(term.operands):
            yield from _bare_variables(operand, "" if operator == "IN" and place else operator)
