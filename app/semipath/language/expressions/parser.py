"""Text to `Expression`, with Cypher's precedence. No word is reserved: its place says whether it is a keyword."""

from collections.abc import Callable
from functools import lru_cache
from typing import cast

from semipath.language.expressions.components import COMPONENTS
from semipath.language.expressions.functions import why_not_taken
from semipath.language.expressions.labels import NO_WILDCARD, parse_labels
from semipath.language.expressions.syntax import (
    FUNCTIONS,
    Branch,
    Call,
    Case,
    Constant,
    End,
    Expression,
    HasLabel,
    ListOf,
    MapOf,
    NodeAt,
    Operation,
    Operator,
    Owner,
    Parameter,
    Property,
    Term,
    TypeOf,
    by_direction,
    joined,
)
from semipath.language.expressions.tokens import EXPRESSION_LEXICON, Tokens, number_of, text_of
from semipath.limits import Limits

_OR, _XOR, _AND, _NOT, _COMPARISON, _PREDICATE, _SUM, _PRODUCT, _POWER, _SIGN = range(1, 11)
_BINDING = {
    "OR": _OR,
    "XOR": _XOR,
    "AND": _AND,
    **dict.fromkeys(("=", "<>", "!=", "<", "<=", ">", ">="), _COMPARISON),
    **dict.fromkeys(("IS", "IN", "STARTS", "ENDS", "CONTAINS", "=~"), _PREDICATE),
    **dict.fromkeys("+-", _SUM),
    **dict.fromkeys("*/%", _PRODUCT),
    "^": _POWER,
}
_WORD_VALUES = {"TRUE": Constant(True), "FALSE": Constant(False), "NULL": Constant(None)}
_OWNERS: dict[str, Owner] = {"from": "from", "to": "to", "prev": "prev"}
_FUNCTION_NAMES = {name.lower(): name for name in FUNCTIONS}
_READ_THE_CLOCK = ("date", "datetime", "localdatetime", "time", "localtime")
# What a token that follows a whole operand would begin in Cypher, or what its writer meant.
_NOT_TAKEN = {
    "{": "subqueries and map projections are not supported here; compute the value, and pass it as a parameter",
    "|": "|| and list comprehensions are not supported; join text with +, and tests with OR",
    "&": "& is no operator here; join tests with AND",
    ":": "a label is tested only on a node, and type predicates (::) are not supported",
    "NOT": "NOT goes before the whole test, as in NOT x IN [1, 2]",
}


@lru_cache(maxsize=512)
def parse_expression(text: str, limits: Limits, subject: str = "expression") -> Expression:
    """`subject` is what an error calls the text, such as "weight"."""
    tokens = Tokens(text, subject, EXPRESSION_LEXICON, limits)
    expression = ExpressionParser(tokens).expression()
    tokens.expect_end()
    return expression


class ExpressionParser:
    """Takes one expression from the tokens. A subclass can give names another meaning."""

    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens
        self._depth = 0
        self.first_prev: int | None = None

    def expression(self) -> Expression:
        tokens = self._tokens
        start = tokens.start
        try:
            root = self._term(_OR)
        except RecursionError:
            raise tokens.too_deep() from None
        text = tokens.since(start)
        # A long sum nests too, though nothing recursed to read it.
        if len(text) > tokens.limits.pattern_depth and _height(root) > tokens.limits.pattern_depth:
            raise tokens.too_deep()
        return Expression(root, text)

    def condition(self) -> Expression:
        start = self._tokens.start
        condition = self.expression()
        if _is_never_a_test(condition.root):
            self._tokens.fail("a condition must be true or false; compare this value with another", start)
        return condition

    def _bare_name(self, name: str, start: int) -> Term:
        return Property(name)

    def _property(self, owner: str, name: str, start: int) -> Term:
        if owner.lower() not in _OWNERS and name.lower() in COMPONENTS:
            return Operation(".", (Property(owner), Constant(name)))
        return Property(name, self._owner(owner, start))

    def _end_node(self, owner: str | None, is_start: bool, start: int) -> Term:
        """startNode(...) or endNode(...), with the property or the labels that follow it."""
        tokens = self._tokens
        if owner is not None:
            tokens.fail("write startNode() or endNode(), with no argument, for this relationship", start)

        def at_end(read: Callable[[End], Term]) -> Term:
            ends: tuple[End, End] = ("from", "to") if is_start else ("to", "from")
            return by_direction(*map(read, ends))

        if tokens.take("."):
            name = tokens.name()
            return at_end(lambda end: Property(name, end))
        if tokens.take(":"):
            return parse_labels(tokens, lambda label, _: at_end(lambda end: self._label(end, label, start)))
        return at_end(NodeAt)

    def _label(self, owner: str, label: str | None, start: int) -> Term:
        end = self._owner(owner, start)
        if end != "from" and end != "to":
            self._tokens.fail("a relationship has no labels; compare type(prev) with a name", start)
        if label is None:
            self._tokens.fail(NO_WILDCARD, start)
        return HasLabel(end, label)

    def _type(self, owner: str | None, start: int) -> Term:
        if owner is None:
            return TypeOf()
        if owner.lower() != "prev":
            self._tokens.fail("write type() for this relationship, or type(prev) for the one before", start)
        self._owner(owner, start)
        return TypeOf("prev")

    def _text(self, token: str, is_regular_expression: bool) -> str:
        return text_of(token, keeps_backslash=is_regular_expression)

    def _huge_number(self, token: str, start: int) -> float:
        if not token.isdigit():
            self._tokens.fail("this whole number does not fit 64 bits", start)
        return float(token)

    def _owner(self, name: str, start: int) -> Owner:
        owner = _OWNERS.get(name.lower())
        if owner is None:
            problem = (
                f"found {name[:40]!r}, but a node is `from` or `to`, and the relationship before is `prev`"
            )
            self._tokens.fail(f"{problem}; this relationship's property is a bare name", start)
        if owner == "prev" and self.first_prev is None:
            self.first_prev = start
        return owner

    def _term(self, weakest: int, left: Term | None = None) -> Term:
        """Takes operators that bind at least as tightly as `weakest`."""
        tokens = self._tokens
        if left is None:
            if tokens.word == "NOT" and weakest <= _NOT:
                tokens.advance()
                left = Operation("NOT", (self._nested(_NOT),))
            else:
                left = self._with_parts(self._operand())
                if tokens.word in _NOT_TAKEN:
                    tokens.fail(_NOT_TAKEN[tokens.word])
        while (binding := _BINDING.get(word := tokens.word, 0)) >= weakest:
            if binding == _COMPARISON:
                left = self._comparisons(left)
            elif binding == _PREDICATE:
                left = self._predicate(left)
            elif binding <= _AND:
                operands = [left]
                while tokens.take(word):
                    operands.append(self._nested(binding + 1))
                left = Operation(cast(Operator, word), tuple(operands))
            else:
                tokens.advance()
                left = Operation(cast(Operator, word), (left, self._nested(binding + 1)))
        return left

    def _with_parts(self, term: Term) -> Term:
        """Takes each `.name` and `[index]` that follows."""
        tokens = self._tokens
        while tokens.word in (".", "["):
            if tokens.take("."):
                term = Operation(".", (term, Constant(tokens.name())))
                continue
            tokens.advance()
            index = None if tokens.word == ".." else self._nested()
            if index is None or tokens.word == "..":
                tokens.fail("a slice of a list is not supported; list its items, as in [x[0], x[1]]")
            tokens.expect("]")
            term = Operation("[]", (term, index))
        return term

    def _nested(self, weakest: int = _OR) -> Term:
        self._depth += 1
        if self._depth > self._tokens.limits.pattern_depth:
            raise self._tokens.too_deep()
        term = self._term(weakest)
        self._depth -= 1
        return term

    def _comparisons(self, left: Term) -> Term:
        tokens = self._tokens
        tests: list[Term] = []
        while True:
            sign = tokens.word
            tokens.advance()
            before = tokens.written_out
            right = self._nested(_PREDICATE)
            if sign in ("<>", "!="):
                tests.append(Operation("NOT", (_equality(left, right),)))
            elif sign == "=":
                tests.append(_equality(left, right))
            else:
                tests.append(Operation(cast(Operator, sign), (left, right)))
            if _BINDING.get(tokens.word) != _COMPARISON:
                return joined("AND", tests)
            tokens.count_copy(tokens.written_out - before)
            left = right

    def _predicate(self, left: Term) -> Term:
        tokens = self._tokens
        word = tokens.word
        tokens.advance()
        if word == "IS":
            negated = tokens.take("NOT")
            if not tokens.take("NULL"):
                tokens.unexpected("NULL; IS tests nothing else here, so use = for a value and : for a label")
            test = Operation("IS NULL", (left,))
            return Operation("NOT", (test,)) if negated else test
        if word in ("STARTS", "ENDS"):
            tokens.expect("WITH")
            word += " WITH"
        if word == "=~" and tokens.kind == "text":
            written = Constant(self._text(tokens.word, is_regular_expression=True))
            tokens.advance()
            return Operation("=~", (left, self._term(_SUM, written)))
        return Operation(cast(Operator, word), (left, self._nested(_SUM)))

    def _operand(self) -> Term:
        tokens = self._tokens
        kind, word = tokens.kind, tokens.word
        if kind == "name" or kind == "quoted":
            return self._named()
        if kind == "number":
            return self._number(negative=False)
        if kind == "text":
            tokens.advance()
            return Constant(self._text(word, is_regular_expression=False))
        if kind == "parameter":
            tokens.advance()
            return Parameter(word[2:-1].replace("``", "`") if word[1] == "`" else word[1:])
        if word == "(":
            tokens.open_bracket()
            term = self._term(_OR)
            tokens.close_bracket()
            return term
        if word in ("-", "+"):
            tokens.advance()
            if tokens.kind == "number":
                return self._number(negative=word == "-")
            return Operation("NEGATE" if word == "-" else "PLUS", (self._nested(_SIGN),))
        if tokens.take("["):
            return ListOf(self._items("]"))
        if word != "{":
            tokens.unexpected("a value or a name; a name with other characters goes in backticks")
        return self._map()

    def _number(self, negative: bool) -> Constant:
        tokens = self._tokens
        number = number_of(tokens.word, negative)
        if number is None:
            number = self._huge_number(tokens.word, tokens.start) * (-1 if negative else 1)
        tokens.advance()
        return Constant(number)

    def _named(self) -> Term:
        tokens = self._tokens
        word, start = tokens.word, tokens.start
        if word in _WORD_VALUES:
            tokens.advance()
            return _WORD_VALUES[word]
        name = tokens.name()
        if word == "CASE" and self._opens_case():
            return self._case()
        if tokens.word == ".":
            tokens.advance()
            member = tokens.name()
            if tokens.word == "(":
                return self._call(f"{name}.{member}", start)
            return self._property(name, member, start)
        if tokens.word == "(":
            return self._call(name, start)
        if tokens.word == ":" and tokens.peek() != ":":
            tokens.advance()
            return parse_labels(tokens, lambda label, _: self._label(name, label, start))
        return self._bare_name(name, start)

    def _call(self, name: str, start: int) -> Term:
        tokens = self._tokens
        tokens.advance()
        if name.lower() in ("type", "startnode", "endnode"):
            owner = None if tokens.word == ")" else tokens.name()
            if not tokens.take(")"):
                tokens.fail(f"{name}() takes the variable of a relationship, and no other expression", start)
            if name.lower() == "type":
                return self._type(owner, start)
            return self._end_node(owner, name.lower() == "startnode", start)
        function = _FUNCTION_NAMES.get(name.lower())
        if function is None:
            if name.lower() == "not":
                tokens.fail("here NOT needs brackets around it and its test", start)
            tokens.fail(why_not_taken(name), start)
        operands = self._items(")")
        least, most = FUNCTIONS[function]
        if not operands and function in _READ_THE_CLOCK:
            problem = f"{function}() with no argument reads the clock, which is not supported"
            tokens.fail(f"{problem}; pass the moment as a parameter, as in {function}($now)", start)
        if not least <= len(operands) <= (most or len(operands)):
            counts = f"{least}" if least == most else f"{least} to {most}" if most else f"{least} or more"
            tokens.fail(
                f"{function}() takes {counts} argument{'s' * (most != 1)}, not {len(operands)}", start
            )
        return Call(function, operands)

    def _items(self, closing: str) -> tuple[Term, ...]:
        tokens, items = self._tokens, []
        if tokens.word != closing:
            items.append(self._nested())
            while tokens.take(","):
                items.append(self._nested())
        if tokens.word == "WHERE":
            tokens.fail(
                "list comprehensions are not supported; test with IN, or pass the list as a parameter"
            )
        if not tokens.take(closing):
            tokens.unexpected(f"',' or {closing!r}")
        return tuple(items)

    def _map(self) -> MapOf:
        tokens = self._tokens
        tokens.expect("{")
        entries: dict[str, Term] = {}
        while not tokens.take("}"):
            if entries and not tokens.take(","):
                tokens.unexpected("',' or '}'")
            start, key = tokens.start, tokens.name()
            if key in entries:
                tokens.fail(f"the key {key[:40]!r} stands twice in this map; keep one", start)
            tokens.expect(":")
            entries[key] = self._nested()
        return MapOf(tuple(entries), tuple(entries.values()))

    def _opens_case(self) -> bool:
        """Whether the word just taken is the keyword, and not a property named `case`."""
        tokens = self._tokens
        if tokens.word in ("AND", "OR", "IN", "IS"):
            return False
        if tokens.word in ("+", "-", "THEN", "ELSE", "END") or (
            tokens.kind == "name" and tokens.word in _BINDING
        ):
            # These could follow a property or begin a CASE's subject, which a WHEN would end.
            words = (found["name"] or "" for found in tokens.lexicon.finditer(tokens.text, tokens.start))
            return next((word for word in map(str.upper, words) if word in ("CASE", "WHEN")), "") == "WHEN"
        return tokens.kind not in ("sign", "end") or tokens.word in ("(", "[", "{")

    def _case(self) -> Case:
        tokens = self._tokens
        before = tokens.written_out
        subject = None if tokens.word == "WHEN" else self._nested()
        length = tokens.written_out - before
        operands: list[Term] = []
        tokens.expect("WHEN")
        while not operands or tokens.take("WHEN"):
            operands.append(self._nested() if subject is None else self._alternatives(subject, length))
            tokens.expect("THEN")
            operands.append(self._nested())
        operands.append(self._nested() if tokens.take("ELSE") else Constant(None))
        tokens.expect("END")
        return Case(tuple(operands))

    def _alternatives(self, subject: Term, length: int) -> Term:
        """What follows WHEN in a CASE with a subject: values, or tests that lack their left side."""
        tokens = self._tokens
        tests: list[Term] = []
        while not tests or tokens.take(","):
            tokens.count_copy(length)
            if _BINDING.get(tokens.word) == _COMPARISON:
                tests.append(self._comparisons(subject))
            elif tokens.word == "=~" or (
                tokens.word in ("IS", "STARTS", "ENDS") and tokens.peek() in ("NULL", "NOT", "WITH")
            ):
                tests.append(self._predicate(subject))
            else:
                tests.append(_equality(subject, self._nested()))
        return joined("OR", tests)


_END_NODES = (by_direction(NodeAt("from"), NodeAt("to")), by_direction(NodeAt("to"), NodeAt("from")))


def _equality(left: Term, right: Term) -> Term:
    """Beside startNode() or endNode(), `from` and `to` are the nodes. Elsewhere a bare name is a property."""
    if left not in _END_NODES and right not in _END_NODES:
        return Operation("=", (left, right))
    nodes: dict[Term, Term] = {Property("from"): NodeAt("from"), Property("to"): NodeAt("to")}
    return Operation("=", (nodes.get(left, left), nodes.get(right, right)))


def _height(term: Term) -> int:
    level, height = [term], 0
    while level := [operand for term in level if isinstance(term, Branch) for operand in term.operands]:
        height += 1
    return height


def _is_never_a_test(term: Term) -> bool:
    if isinstance(term, Operation):
        return _BINDING.get(term.operator, 0) >= _SUM or term.operator in ("NEGATE", "PLUS")
    if isinstance(term, Constant):
        return not isinstance(term.value, bool | None)
    return isinstance(term, ListOf | MapOf | TypeOf) or (
        isinstance(term, Call) and term.function != "coalesce"
    )
