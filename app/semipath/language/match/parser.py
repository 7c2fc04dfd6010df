"""Reads one path pattern of Cypher 5, and refuses by name what Semipath does not take."""

from functools import reduce
from typing import NoReturn

from semipath.language.expressions.labels import parse_labels
from semipath.language.expressions.syntax import Constant, Expression, MapOf, Operation, Term
from semipath.language.expressions.tokens import Tokens
from semipath.language.match.conditions import ConditionParser, names_in
from semipath.language.match.syntax import (
    ANY_TYPE,
    Clause,
    Element,
    Group,
    Mention,
    NodePattern,
    Path,
    PatternTest,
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
    "?": "? is no quantifier in Cypher; write {{0,1}}",
}
_QUANTIFIERS = ("*", "+", "{")
_AFTER_A_VARIABLE = (")", "]", ":", "{", "*", "WHERE", "IS")
_PATH_MODES = ("WALK", "TRAIL", "ACYCLIC", "SIMPLE")
_MATCH_MODES = {"REPEATABLE": ("ELEMENT", "walk"), "DIFFERENT": ("RELATIONSHIP", "trail")}


class PathParser:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self._conditions = ConditionParser(tokens, self._pattern_test)
        self._variables: dict[str, NodePattern | RelationshipPattern | None] = {}
        self._declared_at: dict[str, int] = {}
        self._clauses: list[Clause] = []

    def whole_path(self) -> Path:
        path = self._path()
        if self._tokens.kind != "end":
            self._unexpected("the end")
        return path

    def _path(self) -> Path:
        """Cypher puts the mode of a whole MATCH before the path's name, and that of one path after it."""
        tokens, name = self._tokens, None
        outer = self._mode()
        if self._at_path_variable():
            name = self._declare(None)
            tokens.advance()
        start, inner = tokens.start, self._mode()
        if outer in ("acyclic", "simple") and inner not in (None, outer):
            tokens.fail("this pattern already has a mode; keep one of the two", start)
        mode = outer if inner is None or (inner == "walk" and outer) else inner
        return Path(self._elements(), self._variables, self._clauses, name, mode)

    def _mode(self) -> str | None:
        tokens, word = self._tokens, self._tokens.word
        if word not in (*_PATH_MODES, *_MATCH_MODES) or self._at_path_variable():
            return None
        tokens.advance()
        noun, mode = _MATCH_MODES.get(word, ("PATH", word.lower()))
        has_noun = not self._at_path_variable() and (tokens.take(noun) or tokens.take(f"{noun}S"))
        if word in _MATCH_MODES and not has_noun:
            tokens.unexpected(f"{noun}S")
        return mode

    def _pattern_test(self) -> PatternTest:
        tokens, inner = self._tokens, PathParser(self._tokens)
        start, path = tokens.start, inner._path()
        names = {
            name: at for own in path.clauses for name, at in names_in(own.condition.root).items() if name
        }
        return PatternTest(tokens.since(start), start, path, names | inner._declared_at)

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

    def _declare(self, element: NodePattern | RelationshipPattern | None) -> str:
        """A node's variable that comes again says that the two are one node."""
        tokens = self._tokens
        start, name = tokens.start, tokens.name()
        if name not in self._variables:
            self._variables[name], self._declared_at[name] = element, start
        elif isinstance(element, NodePattern) and isinstance(self._variables[name], NodePattern):
            element.repeats = name
            is_same = Operation("=", (Mention(name, start, "itself"), Mention("", start, "itself")))
            self._clauses.append(Clause(Expression(is_same, f"({tokens.since(start)}) again"), element))
        else:
            tokens.fail(
                f"the variable {name[:40]!r} is used twice, which only a node's can be; rename one", start
            )
        return name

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
