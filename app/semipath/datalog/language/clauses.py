"""Parses facts and rules."""

import re
from collections.abc import Callable
from dataclasses import replace
from itertools import count, product
from math import prod
from typing import TypeVar

from semipath.datalog.language import syntax
from semipath.datalog.language.syntax import Atom, Condition, ConstantTerm, Constraint, Place, Rule, Term
from semipath.datalog.language.tokens import Token, TokenCursor, unquoted, unsupported
from semipath.limits import Limits

T = TypeVar("T")
Alternatives = list[tuple[Condition, ...]]

_DEEPEST = 100
_OPPOSITES = {"=": "!=", "!=": "=", "<": ">=", ">=": "<", ">": "<=", "<=": ">"}
_BINDING = {"+": 1, "-": 1, "*": 2, "/": 2, "%": 2, "^": 4}
_BINDING_OF_A_SIGN = 3
_WORD_OPERATORS = frozenset(["band", "bor", "bxor", "bshl", "bshr", "bshru", "land", "lor", "lxor"])
_AFTER_A_TERM = _OPPOSITES.keys() | _BINDING.keys() | _WORD_OPERATORS
_AGGREGATES = ("count", "sum", "min", "max", "mean")
_OTHER_TERMS = {
    "[": "a record",
    "nil": "the record `nil`",
    "$": "`$` (an algebraic data type's branch, or the counter)",
    "@": "a user-defined functor",
    "bnot": "the operator `bnot`",
    "lnot": "the operator `lnot`",
}


class ClauseParser:
    def __init__(self, text: str, limits: Limits) -> None:
        self.tokens = TokenCursor(text)
        self._text, self._limits = text, limits
        self._wildcards = count()
        self._depth = self._size = 0

    def several(self, item: Callable[[], T], separator: str = ",") -> list[T]:
        items = [item()]
        while self.tokens.accept(separator):
            items.append(item())
        return items

    def bracketed(self, item: Callable[[], T]) -> list[T]:
        self.tokens.expect("(")
        items = [] if self.tokens.peek().text == ")" else self.several(item)
        self.tokens.expect(")", "`,` or `)`")
        return items

    def clause(self) -> list[Rule]:
        first = self.tokens.peek()
        heads = self.several(self.atom)
        if self.tokens.peek().text == "<=":
            raise unsupported(self.tokens.peek().place, "subsumption (`<=` between atoms)")
        has_body = self.tokens.accept(":-")
        bodies: Alternatives = self._alternatives(False) if has_body else [()]
        last = self.tokens.expect(".", "`,`, `;` or `.`" if has_body else "`:-` or `.`")
        self._size += len(heads) * _size(bodies)
        self._check_size(self._size)
        text = self._text[first.offset : last.offset + 1]
        return [Rule(head, body, text) for head in heads for body in bodies]

    def _check_size(self, size: int) -> None:
        what = f"By line {self.tokens.peek().place.line}, with each `;` multiplied out, the program's size"
        self._limits.check("program_length", size, what, "Give each choice a relation of its own")

    def atom(self) -> Atom:
        if self.tokens.peek().kind not in ("name", "quoted"):
            raise self.tokens.unexpected("a relation's name")
        name = self.tokens.take()
        if self.tokens.peek().text == "." and self.tokens.peek(1).kind == "name":
            raise unsupported(name.place, "a component's qualified name")
        return Atom(unquoted(name), tuple(self.bracketed(self._term)), name.place)

    def _alternatives(self, negated: bool) -> Alternatives:
        """A negation goes down to the atoms by De Morgan's laws."""

        def conjunction() -> Alternatives:
            return self._combined(self.several(lambda: self._condition(negated)), every=not negated)

        return self._combined(self.several(conjunction, ";"), every=negated)

    def _combined(self, parts: list[Alternatives], every: bool) -> Alternatives:
        if not every:
            return [body for part in parts for body in part]
        longest = sum(max(map(len, part), default=0) for part in parts)
        if longest > syntax.MOST_CONDITIONS:
            raise self.tokens.peek().place.error(
                f"a rule has over {syntax.MOST_CONDITIONS} conditions; split it"
            )
        self._size += (size := min(prod(map(len, parts)) - 1, 10**18) * longest)
        self._check_size(max(size, self._size))
        return [sum(choice, ()) for choice in product(*parts)]

    def _condition(self, negated: bool) -> Alternatives:
        tokens = self.tokens
        while tokens.accept("!"):
            negated = not negated
        first = tokens.peek()
        if first.text == "(" and tokens.after_brackets().text not in _AFTER_A_TERM:
            tokens.take()
            inner = self._nested(lambda: self._alternatives(negated))
            tokens.expect(")", "`,`, `;` or `)`")
            return inner
        is_call = first.kind in ("name", "quoted") and tokens.peek(1).text in ("(", ".")
        if first.text in ("true", "false") and tokens.peek(1).text != "(":
            return [()] if (tokens.take().text == "true") != negated else []
        if is_call and tokens.after_brackets(1).text not in _AFTER_A_TERM:
            return [(replace(self.atom(), negated=negated),)]
        left = self._term()
        if tokens.peek().text not in _OPPOSITES:
            raise tokens.unexpected("a comparison such as `=`")
        sign = tokens.take()
        operator = _OPPOSITES[sign.text] if negated else sign.text
        return [(Constraint(operator, left, self._term(), sign.place),)]

    def _nested(self, parse: Callable[[], T]) -> T:
        self._depth += 1
        _check_depth(self._depth, self.tokens.peek().place)
        parsed = parse()
        self._depth -= 1
        return parsed

    def _term(self, least_binding: int = 1) -> Term:
        term = self._nested(self._operand)
        while (binding := _BINDING.get(self.tokens.peek().text, 0)) >= least_binding:
            sign = self.tokens.take()
            term = _operation(sign, term, self._right_operand(binding + (sign.text != "^")))
        if (word := self.tokens.peek()).text in _WORD_OPERATORS:
            raise unsupported(word.place, f"the operator {word}")
        return term

    def _right_operand(self, least_binding: int) -> Term:
        return self._nested(lambda: self._term(least_binding))

    def _operand(self) -> Term:
        tokens, token = self.tokens, self.tokens.peek()
        if token.text in _OTHER_TERMS:
            raise unsupported(token.place, _OTHER_TERMS[token.text])
        if token.kind == "float":
            raise unsupported(token.place, f"the float {token}")
        if token.kind not in ("name", "number", "text") and token.text not in ("(", "-"):
            raise tokens.unexpected("a variable, a number or a symbol in double quotes")
        tokens.take()
        if token.text == "(":
            inner = self._term()
            tokens.expect(")")
            return inner
        if token.text == "-":
            if tokens.peek().kind == "number" and tokens.peek(1).text != "^":
                return _number(tokens.take(), -1)
            return _operation(token, ConstantTerm(0, token.place), self._term(_BINDING_OF_A_SIGN))
        if token.kind == "name":
            return self._variable(token)
        return _number(token, 1) if token.kind == "number" else ConstantTerm(unquoted(token), token.place)

    def _variable(self, token: Token) -> Term:
        following = self.tokens.peek()
        opens_aggregate = following.text == ":" or following.kind in ("name", "number")
        if following.text == "(":
            opens_aggregate = self.tokens.after_brackets().text == ":"
        if token.text in _AGGREGATES and opens_aggregate:
            raise unsupported(token.place, f"the aggregate {token}")
        if following.text == "(":
            raise unsupported(token.place, f"the functor {token}")
        name = f"_{syntax.HIDDEN}{next(self._wildcards)}" if token.text == "_" else token.text
        return syntax.Variable(name, token.place)


def _size(bodies: Alternatives) -> int:
    return sum(map(len, bodies)) + len(bodies)


def _check_depth(depth: int, place: Place) -> None:
    if depth > _DEEPEST:
        raise place.error(f"this is nested over {_DEEPEST} deep; give its parts names")


def _operation(sign: Token, left: Term, right: Term) -> Term:
    depth = 1 + max(side.depth if isinstance(side, syntax.Arithmetic) else 0 for side in (left, right))
    _check_depth(depth, sign.place)
    return syntax.Arithmetic(sign.text, left, right, sign.place, depth)


def _number(token: Token, sign: int) -> ConstantTerm:
    if re.fullmatch("[0-9]+u", token.text):
        raise unsupported(token.place, f"the unsigned number {token}")
    if not re.fullmatch("[0-9]{1,99}|0x[0-9a-fA-F]{1,99}|0b[01]{1,99}", token.text):
        raise token.place.error(f"{token} is no number; symbols go in double quotes")
    value = sign * int(token.text, 10 if token.text.isdigit() else 0)
    if not syntax.LEAST_NUMBER <= value <= syntax.GREATEST_NUMBER:
        raise token.place.error(f"{token} does not fit in 64 bits; make it a symbol")
    return ConstantTerm(value, token.place)
