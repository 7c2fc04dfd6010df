"""Reads one path pattern of Cypher 5, and refuses by name what Semipath does not take."""

import re
from functools import reduce
from typing import NoReturn

from semipath.language.expressions.labels import parse_labels
from semipath.language.expressions.parser import ExpressionParser
from semipath.language.expressions.syntax import Constant, Expression, MapOf, Operation, Term
from semipath.language.expressions.tokens import Tokens, text_of
from semipath.language.match.syntax import (
    ANY_TYPE,
    Clause,
    Element,
    Group,
    Mention,
    NodePattern,
    Path,
    RelationshipPattern,
    Types,
    relationships,
)
from semipath.language.patterns.parser import Counts, in_order, parse_count, parse_quantifier

_FOR_THE_SHORTEST = 'leave it out, and ask for the semiring "tropical" with `paths`'
_NOT_TAKEN = {
    ",": "a comma starts a second path pattern, and `match` takes one; ask for each on its own",
    **dict.fromkeys(("MATCH", "OPTIONAL"), "the word {} is not taken; write the path pattern alone"),
    **dict.fromkeys(
        ("RETURN", "WITH", "ORDER", "LIMIT", "UNWIND", "CALL", "USING", "SET", "DELETE", "CREATE", "MERGE"),
        "the clause {} is not supported; `match` takes the path pattern alone",
    ),
    **dict.fromkeys(
        ("SHORTESTPATH", "ALLSHORTESTPATHS", "SHORTEST", "ANY", "ALL"),
        f"the path selector {{}} is not supported; {_FOR_THE_SHORTEST}",
    ),
    **dict.fromkeys(
        ("REPEATABLE", "DIFFERENT", "WALK", "TRAIL", "ACYCLIC", "SIMPLE"),
        "the match mode {} is not supported in the text; use the field `mode`",
    ),
    "?": "? is no quantifier in Cypher; write {{0,1}}",
}
_QUANTIFIERS = ("*", "+", "{")
_NODE_AND_ARROW = re.compile(r"\([\w\s:|&!]*(?:\{[^{}()]*\}\s*)?\)\s*<?-(?:\[|-\s*>|-\s*\()")
_AFTER_A_VARIABLE = (")", "]", ":", "{", "*", "WHERE", "IS")


class _Conditions(ExpressionParser):
    """Here a name is a variable."""

    def _operand(self) -> Term:
        tokens = self._tokens
        if tokens.word == "(" and _NODE_AND_ARROW.match(tokens.text, tokens.start):
            tokens.fail("a pattern as a condition is not supported; make it a part of the path")
        return super()._operand()

    def _bare_name(self, name: str, start: int) -> Term:
        return Mention(name, start, "itself")

    def _property(self, owner: str, name: str, start: int) -> Term:
        return Mention(owner, start, "property", name)

    def _label(self, owner: str, label: str | None, start: int) -> Term:
        return Mention(owner, start, "label", label)

    def _type(self, owner: str | None, start: int) -> Term:
        return Mention(owner or "", start, "type")

    def _text(self, token: str, is_regular_expression: bool) -> str:
        return text_of(token, keeps_backslash=True)

    def _huge_number(self, token: str, start: int) -> float:
        self._tokens.fail("this whole number does not fit 64 bits; add .0 to make it a float", start)


class PathParser:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self._conditions = _Conditions(tokens)
        self._variables: dict[str, NodePattern | RelationshipPattern | None] = {}
        self._clauses: list[Clause] = []

    def path(self) -> Path:
        elements = self._elements()
        if self._tokens.kind != "end":
            self._unexpected("the end")
        return Path(elements, self._variables, self._clauses)

    def _elements(self) -> list[Element]:
        """A path with its name and its WHERE, if it has them."""
        tokens = self._tokens
        if self._at_path_variable():
            self._declare(None)
            tokens.advance()
        elements: list[Element] = []
        after_node = False
        while not elements or tokens.word in ("(", "-", "<"):
            start = tokens.start
            if after_node and tokens.word != "(":
                elements.append(self._relationship())
                start = tokens.start
                self._open("a node, such as (), after the relationship")
                if self._at_group():
                    tokens.fail(
                        "a relationship leads to a node, not a group; put () before this group", start
                    )
                elements.append(self._node())
                continue
            self._open("a node in brackets, such as (a)")
            if self._at_group():
                elements += self._group(start)
                after_node = False
            elif after_node:
                tokens.fail("two nodes stand side by side; put a relationship between them", start)
            else:
                elements.append(self._node())
                after_node = True
        if tokens.word == "WHERE":
            links = [element for element in elements if not isinstance(element, NodePattern)]
            if len(links) == 1 and isinstance(links[0], RelationshipPattern):
                self._where(links[0])
            else:
                elements.insert(0, holder := NodePattern())
                self._where(holder)
        return elements

    def _open(self, expected: str) -> None:
        if self._tokens.word != "(":
            self._unexpected(expected)
        self._tokens.open_bracket()

    def _at_path_variable(self) -> bool:
        return self._tokens.kind in ("name", "quoted") and self._tokens.peek() == "="

    def _at_group(self) -> bool:
        return self._tokens.word == "(" or self._at_path_variable()

    def _group(self, start: int) -> list[Element]:
        tokens = self._tokens
        elements = self._elements()
        if tokens.word != ")":
            self._unexpected("')'")
        tokens.close_bracket()
        if tokens.word not in _QUANTIFIERS:
            return elements
        if not any(relationships(elements)):
            tokens.fail("a quantified group needs a relationship", start)
        return [Group(elements, *parse_quantifier(tokens))]

    def _node(self) -> NodePattern:
        tokens, node = self._tokens, NodePattern()
        start = tokens.start
        self._variable(node)
        if tokens.take(":") or tokens.take("IS"):
            labels = parse_labels(tokens, lambda label, position: Mention("", position, "label", label))
            self._clauses.append(Clause(Expression(labels, tokens.since(start)), node))
        self._properties(node)
        self._where(node)
        if tokens.word != ")":
            tokens.unexpected("')'")
        tokens.close_bracket()
        if tokens.word in _QUANTIFIERS:
            tokens.fail("a node cannot repeat; quantify a relationship, or a group such as ((a)-->(b))+")
        return node

    def _relationship(self) -> RelationshipPattern | Group:
        tokens, relationship = self._tokens, RelationshipPattern()
        points_left = tokens.take("<")
        tokens.expect("-")
        counts = self._details(relationship) if tokens.take("[") else None
        tokens.expect("-")
        if points_left != tokens.take(">"):
            relationship.direction = "backwards" if points_left else "forwards"
        if tokens.word in _QUANTIFIERS:
            if counts:
                tokens.fail("this relationship already has a length after *; keep one of the two")
            counts = parse_quantifier(tokens)
        return relationship if counts is None else Group([relationship], *counts)

    def _details(self, relationship: RelationshipPattern) -> Counts | None:
        """What stands between the square brackets."""
        tokens = self._tokens
        self._variable(relationship)
        if tokens.take(":") or tokens.take("IS"):
            relationship.types = _types(parse_labels(tokens, lambda name, _: Constant(name)))
        counts = self._length() if tokens.word == "*" else None
        self._properties(relationship)
        self._where(relationship)
        tokens.expect("]")
        return counts

    def _length(self) -> Counts:
        tokens = self._tokens
        start = tokens.start
        tokens.advance()
        least = most = parse_count(tokens)
        if tokens.take(".."):
            most = parse_count(tokens)
        return in_order(tokens, 1 if least is None else least, most, start)

    def _variable(self, element: NodePattern | RelationshipPattern) -> None:
        tokens = self._tokens
        is_keyword = tokens.word in ("WHERE", "IS") and tokens.peek() not in _AFTER_A_VARIABLE
        if tokens.kind in ("name", "quoted") and not is_keyword:
            self._declare(element)

    def _declare(self, element: NodePattern | RelationshipPattern | None) -> None:
        tokens = self._tokens
        start, name = tokens.start, tokens.name()
        if name in self._variables:
            problem = f"the variable {name[:40]!r} is used twice, which is not supported"
            tokens.fail(f"{problem}; rename one, and for a round trip give both ends the same key", start)
        self._variables[name] = element

    def _properties(self, element: NodePattern | RelationshipPattern) -> None:
        tokens = self._tokens
        start = tokens.start
        if tokens.kind == "parameter":
            tokens.fail("a parameter cannot stand for a property map; write {name: $value}")
        if tokens.word != "{":
            return
        written = self._conditions.expression()
        if not isinstance(written.root, MapOf):
            tokens.fail("only a property map can stand here; put a condition after WHERE", start)
        for key, value in zip(written.root.keys, written.root.operands, strict=True):
            test = Operation("=", (Mention("", start, "property", key), value))
            self._clauses.append(Clause(Expression(test, written.text), element))

    def _where(self, element: NodePattern | RelationshipPattern) -> None:
        if self._tokens.take("WHERE"):
            self._clauses.append(Clause(self._conditions.condition(), element))

    def _unexpected(self, expected: str) -> NoReturn:
        tokens = self._tokens
        if tokens.word in _NOT_TAKEN:
            tokens.fail(_NOT_TAKEN[tokens.word].format(tokens.text[tokens.start : tokens.end]))
        tokens.unexpected(expected)


def _types(term: Term) -> Types:
    """The types that a label expression allows. Its names are constants, and null stands for any type."""
    if isinstance(term, Constant):
        return ANY_TYPE if term.value is None else Types(frozenset([str(term.value)]), False)
    assert isinstance(term, Operation)
    parts = list(map(_types, term.operands))
    if term.operator == "NOT":
        return parts[0].complement()
    if term.operator == "AND":
        return reduce(Types.common, parts)
    return reduce(Types.common, map(Types.complement, parts)).complement()
