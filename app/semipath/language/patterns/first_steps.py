"""Finds a pattern that can never take a step, since `prev` is null on the first one."""

from collections.abc import Iterator

from semipath.language.expressions.syntax import (
    Call,
    Case,
    Constant,
    Operation,
    Property,
    Term,
    TypeOf,
    reads,
)
from semipath.language.patterns.syntax import Chain, Part, Pattern, Repeat, Step, matches_empty_walk

# What a term may come to. Any value but null counts as both true and false.
_Outcomes = frozenset[bool | None]
_NULL: _Outcomes = frozenset([None])
_ANY: _Outcomes = frozenset([True, False, None])


def cannot_start(pattern: Pattern) -> bool:
    """Whether it has first steps, and the filter of each needs a relationship before it."""
    if not pattern.uses_prev:
        return False
    conditions = {step.condition for step in _first_steps(pattern.expression)}
    return bool(conditions) and all(
        condition is not None and reads(condition).uses_prev and True not in _outcomes(condition.root)
        for condition in conditions
    )


def _first_steps(part: Part) -> Iterator[Step]:
    if isinstance(part, Step):
        yield part
    elif isinstance(part, Repeat):
        if part.most != 0:
            yield from _first_steps(part.part)
    else:
        for each in part.parts:
            yield from _first_steps(each)
            if isinstance(part, Chain) and not matches_empty_walk(each):
                return


def _outcomes(term: Term) -> _Outcomes:
    """At least those that the term can have on a first step."""
    match term:
        case Property(owner="prev") | TypeOf("prev"):
            return _NULL
        case Constant(bool() | None as value):
            return frozenset([value])
        case Operation(operator, operands):
            return _of_operator(operator, list(map(_outcomes, operands)))
        case Call(function, operands):
            are_null = [_outcomes(operand) == _NULL for operand in operands]
            return _NULL if (all(are_null) if function == "coalesce" else are_null[0]) else _ANY
        case Case(operands):
            branches = zip(operands[::2], operands[1::2], strict=False)
            taken = [then for when, then in branches if True in _outcomes(when)]
            return _outcomes(operands[-1]).union(*map(_outcomes, taken))
        case _:
            return _ANY


def _of_operator(operator: str, operands: list[_Outcomes]) -> _Outcomes:
    if operator == "NOT":
        return frozenset(None if value is None else not value for value in operands[0])
    if operator == "IS NULL":
        return frozenset(value is None for value in operands[0])
    if operator in ("AND", "OR"):
        deciding = operator == "OR"
        possible = {
            deciding: any(deciding in operand for operand in operands),
            not deciding: all((not deciding) in operand for operand in operands),
            None: any(None in operand for operand in operands),
        }
        return frozenset(value for value, can_be in possible.items() if can_be)
    if _NULL in operands:
        # Null is in no empty list.
        return frozenset([None, False]) if operator == "IN" else _NULL
    return _ANY
