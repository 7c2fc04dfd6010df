"""Reads the conditions of a `match`, in which a name is a variable and a pattern is a test."""

import re
from collections.abc import Callable
from dataclasses import replace

from semipath.language.expressions.labels import parse_labels
from semipath.language.expressions.parser import ExpressionParser
from semipath.language.expressions.syntax import Call, Constant, Operation, Term, leaves
from semipath.language.expressions.tokens import Tokens, text_of
from semipath.language.match.syntax import ListTest, Mention, PatternTest, Use

_NAME = r"(?:\w+|`(?:[^`]|``)+`)"
_STARTS_A_NODE = re.compile(rf"\(\s*(?:{_NAME}\s*)?(?:[):{{]|(?:WHERE|IS)\b)", re.IGNORECASE)
_ARROW = re.compile(r"\s*<?\s*-\s*(?:\[|-\s*[>(+*{])")
_OF_A_VARIABLE: dict[str, Use] = {
    "labels": "labels", "length": "length", "nodes": "nodes", "relationships": "relationships",
}  # fmt: skip
_NO_COUNT = (
    "counting a pattern's matches is not supported; test for one with EXISTS { ... }, or pass the nodes"
)


class ConditionParser(ExpressionParser):
    """`pattern_test` takes a path pattern from the same tokens."""

    def __init__(self, tokens: Tokens, pattern_test: Callable[[], PatternTest]) -> None:
        super().__init__(tokens)
        self._pattern_test = pattern_test

    def _operand(self) -> Term:
        tokens = self._tokens
        if tokens.word == "(" and _is_at_pattern(tokens):
            return self._pattern_test()
        if tokens.word in ("COUNT", "COLLECT") and tokens.peek() == "{":
            tokens.fail(_NO_COUNT)
        if tokens.word != "EXISTS" or tokens.peek() != "{":
            return super()._operand()
        tokens.advance()
        tokens.advance()
        tokens.take("MATCH")
        test = self._pattern_test()
        if not tokens.take("}"):
            tokens.unexpected("'}'; EXISTS takes one path pattern and its WHERE, and no other clause")
        return test

    def _call(self, name: str, start: int) -> Term:
        tokens, function = self._tokens, name.lower()
        if function not in ("all", "any", "none", "single", "exists", *_OF_A_VARIABLE):
            call = super()._call(name, start)
            if isinstance(call, Call) and function == "size" and isinstance(call.operands[0], PatternTest):
                tokens.fail(_NO_COUNT, start)
            return call
        tokens.advance()
        if function == "exists":
            term = self._nested()
            if not isinstance(term, PatternTest):
                tokens.fail("exists() takes a pattern; for a property, write x IS NOT NULL", start)
        elif function in _OF_A_VARIABLE:
            term = Mention(tokens.name(), start, _OF_A_VARIABLE[function])
        else:
            term = self._list_test(function, start)
        if not tokens.take(")"):
            tokens.unexpected(f"')' to end {name}(" + " of a variable" * (function in _OF_A_VARIABLE))
        return term

    def _list_test(self, quantifier: str, start: int) -> ListTest:
        tokens = self._tokens
        item = tokens.name()
        tokens.expect("IN")
        if tokens.word == "RANGE" and tokens.peek() == "(":
            problem = "a test on each index of a list is not supported; to compare neighbours, use `prev`"
            tokens.fail(f"{problem}, as in -[t WHERE prev IS NULL OR t.at > prev.at]->+", start)
        items = self._nested()
        if not isinstance(items, Mention) or items.use not in ("itself", "nodes", "relationships"):
            problem = f"{quantifier}() takes only nodes(p), relationships(p) or a repeated variable"
            tokens.fail(f"{problem}; test any other list with IN, as in 'x' IN n.tags", start)
        if quantifier == "single":
            tokens.fail("single() is not supported; give that step a place of its own in the pattern", start)
        tokens.expect("WHERE")
        return ListTest(item, start, quantifier, items, self._nested())

    def _predicate(self, left: Term) -> Term:
        match test := super()._predicate(left):
            case Operation("IN", (Constant(str(label)), Mention(use="labels") as labels)):
                return replace(labels, use="label", member=label)
        return test

    def _bare_name(self, name: str, start: int) -> Term:
        return Mention(name, start, "itself")

    def _property(self, owner: str, name: str, start: int) -> Term:
        return Mention(owner, start, "property", name)

    def _label(self, owner: str, label: str | None, start: int) -> Term:
        return Mention(owner, start, "label", label)

    def _type(self, owner: str | None, start: int) -> Term:
        return Mention(owner or "", start, "type")

    def _end_node(self, owner: str | None, is_start: bool, start: int) -> Term:
        tokens, node = self._tokens, Mention(owner or "", start, "itself", end="start" if is_start else "end")
        if tokens.take("."):
            return replace(node, use="property", member=tokens.name())
        if tokens.take(":"):
            return parse_labels(tokens, lambda label, _: replace(node, use="label", member=label))
        return node

    def _text(self, token: str, is_regular_expression: bool) -> str:
        return text_of(token, keeps_backslash=True)

    def _huge_number(self, token: str, start: int) -> float:
        self._tokens.fail("this whole number does not fit 64 bits; add .0 to make it a float", start)


def _is_at_pattern(tokens: Tokens) -> bool:
    """Whether this bracket holds a node with a relationship after it, and not a value."""
    if not _STARTS_A_NODE.match(tokens.text, tokens.start):
        return False
    depth = 0
    for found in tokens.lexicon.finditer(tokens.text, tokens.start):
        depth += {"(": 1, ")": -1}.get(found["sign"], 0)
        if not depth:
            return bool(_ARROW.match(tokens.text, found.end()))
    return False


def names_in(term: Term) -> dict[str, int]:
    """The variables that it names, each with a place in the text, but not the items of its tests of lists."""
    names: dict[str, int] = {}
    for leaf in leaves(term):
        if isinstance(leaf, Mention):
            names.setdefault(leaf.name, leaf.position)
        elif isinstance(leaf, PatternTest):
            names |= leaf.names
        elif isinstance(leaf, ListTest):
            names |= {name: at for name, at in names_in(leaf.test).items() if name != leaf.name}
    return names
