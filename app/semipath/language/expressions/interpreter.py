"""What an expression means, in plain Python. The compiled machine is held to this."""

from collections.abc import Callable, Mapping
from typing import Any

from semipath.errors import InvalidValue
from semipath.language.expressions.kinds import Failure
from semipath.language.expressions.operations import apply, truth
from semipath.language.expressions.parameters import parameter_value
from semipath.language.expressions.syntax import (
    Call,
    Case,
    Constant,
    Expression,
    Leaf,
    ListOf,
    MapOf,
    Operation,
    Parameter,
    Property,
    Term,
)
from semipath.language.expressions.values import value_of


class Interpreter:
    """`read` gives the value of each leaf but a constant."""

    def __init__(self, read: Callable[[Leaf], Any]) -> None:
        self._read = read
        self.dropped_remainder = False

    def value(self, term: Term) -> Any:
        match term:
            case Constant():
                return term.value
            case Operation("AND" | "OR" as operator, operands):
                return self._connected(operands, decisive=operator == "OR")
            case Call("coalesce", operands):
                return next((value for value in map(self.value, operands) if value is not None), None)
            case Operation("/", (Constant(float(left)), Constant(0 as right))) if type(right) is int:
                # Neo4j computes constants ahead, by rules under which `1.0 / 0` is a way to write infinity.
                return apply("/", [left, 0.0])
            case Operation(name, operands) | Call(name, operands):
                values = [*map(self.value, operands)]
                outcome = apply(name, values)
                if name == "/" and type(outcome) is int and values[0] % values[1]:
                    self.dropped_remainder = True
                return outcome
            case Case(operands):
                for test, then in zip(operands[:-1:2], operands[1::2], strict=True):
                    if self.holds(test):
                        return self.value(then)
                return self.value(operands[-1])
            case ListOf(operands):
                return [*map(self.value, operands)]
            case MapOf(keys, operands):
                return dict(zip(keys, map(self.value, operands), strict=True))
        return self._read(term)

    def holds(self, term: Term) -> bool | None:
        # A remainder that a test drops is not lost from any value.
        dropped = self.dropped_remainder
        try:
            return truth(self.value(term))
        finally:
            self.dropped_remainder = dropped

    def _connected(self, operands: tuple[Term, ...], decisive: bool) -> bool | None:
        """An operand that decides does so wherever it stands, even after one that fails."""
        outcome: bool | None = not decisive
        failure = None
        for operand in operands:
            try:
                holds = self.holds(operand)
            except Failure as error:
                failure = failure or error
                continue
            if holds is decisive:
                return decisive
            if holds is None:
                outcome = None
        if failure:
            raise failure
        return outcome


def evaluate(expression: Expression, names: Mapping[str, Any], parameters: Mapping[str, Any]) -> Any:
    """Its value where bare names have these values, and any other name is null."""

    def read(leaf: Leaf) -> Any:
        if isinstance(leaf, Parameter):
            return parameter_value(leaf.name, parameters, expression)
        value = names.get(leaf.name) if isinstance(leaf, Property) and leaf.owner == "edge" else None
        # A count may have any number of digits.
        return value if type(value) is int else value_of(value)

    try:
        return Interpreter(read).value(expression.root)
    except Failure as failure:
        raise refusal(expression, failure) from None
    except OverflowError:
        raise refusal(expression, Failure("a number is too large for a float. Only compare it")) from None


def refusal(expression: Expression, failure: Failure, where: str = "") -> InvalidValue:
    return InvalidValue(f"The expression `{expression.text:.200}` has no value{where}: {failure}.")
