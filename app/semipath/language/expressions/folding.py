"""Puts the parameters into an expression, and computes each part that reads nothing of the graph."""

from collections.abc import Mapping
from typing import Any
from unicodedata import normalize

from semipath.language.expressions import regular
from semipath.language.expressions.interpreter import Interpreter, refusal
from semipath.language.expressions.kinds import Failure
from semipath.language.expressions.operations import LENIENT
from semipath.language.expressions.parameters import parameter_value
from semipath.language.expressions.syntax import (
    Branch,
    Call,
    Case,
    Constant,
    Expression,
    MapOf,
    Operation,
    Parameter,
    Term,
)


class Folded:
    """`root` has no parameter, and its constants hold values of any kind.

    A constant part that fails is an error at once, unless a step could get by without it. With `lenient`,
    text converts to numbers as on newer releases of Neo4j; that can matter only where `converts` is true.
    """

    def __init__(
        self, expression: Expression, parameters: Mapping[str, Any], composed: bool, lenient: bool = False
    ) -> None:
        self._expression, self._parameters, self._composed = expression, parameters, composed
        self._lenient, self.converts = lenient, False
        self._failures: list[Failure] = []
        self.dropped_remainder = False
        self.root = self._fold(expression.root)
        if self._failures:
            raise refusal(expression, self._failures[0])

    def _fold(self, term: Term) -> Term:
        if type(term) is Constant:
            is_text = self._composed and type(term.value) is str
            return Constant(normalize("NFC", str(term.value))) if is_text else term
        if type(term) is Parameter:
            return Constant(parameter_value(term.name, self._parameters, self._expression, self._composed))
        if not isinstance(term, Branch):
            return term
        earlier, dropped = len(self._failures), self.dropped_remainder
        name = term.operator if type(term) is Operation else term.function if type(term) is Call else ""
        if type(term) is Case or name == "coalesce":
            operands = self._choices(term)
        else:
            operands = tuple([self._fold(operand) for operand in term.operands])
        if name in _TESTS:
            self.dropped_remainder = dropped
        known = [operand.value for operand in operands if type(operand) is Constant]
        if name in ("AND", "OR") and any(value is (name == "OR") for value in known):
            del self._failures[earlier:]
            return Constant(name == "OR")
        self.converts |= name in LENIENT
        term = (
            Call(LENIENT[name], operands) if self._lenient and name in LENIENT else _rebuilt(term, operands)
        )
        try:
            if len(known) == len(operands):
                interpreter = Interpreter(lambda leaf: None)
                term = Constant(interpreter.value(term))
                self.dropped_remainder |= interpreter.dropped_remainder
            elif name == "=~" and type(operands[1]) is Constant and isinstance(operands[1].value, str):
                regular.compiled(operands[1].value)
        except Failure as failure:
            self._failures.append(failure)
        return term

    def _choices(self, term: Branch) -> tuple[Term, ...]:
        """Only the first operand is sure to be needed."""
        first = self._fold(term.operands[0])
        earlier = len(self._failures)
        operands = first, *map(self._fold, term.operands[1:])
        del self._failures[earlier:]
        return operands


_TESTS = frozenset(["AND", "OR", "XOR", "NOT", "IS NULL", "=", "<", "<=", ">", ">=", "IN"])


def _rebuilt(term: Branch, operands: tuple[Term, ...]) -> Term:
    if type(term) is Operation:
        return Operation(term.operator, operands)
    if type(term) is Call:
        return Call(term.function, operands)
    return MapOf(term.keys, operands) if isinstance(term, MapOf) else type(term)(operands)  # type: ignore[call-arg, arg-type]
