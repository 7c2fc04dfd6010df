"""What follows from `prev` being null on a walk's first step, and only there."""

from collections.abc import Iterator
from dataclasses import replace
from functools import lru_cache

from semipath.errors import Advice
from semipath.language.expressions.syntax import (
    IS_FIRST_STEP,
    Branch,
    Call,
    Case,
    Constant,
    Expression,
    Operation,
    Property,
    Term,
    TypeOf,
    conjuncts,
    reads,
    with_prev_as_step,
)
from semipath.language.patterns.syntax import (
    Chain,
    Part,
    Pattern,
    Repeat,
    Step,
    matches_empty_walk,
    summarise,
    with_steps,
)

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


@lru_cache(maxsize=64)
def testing_for_first_step(pattern: Pattern) -> Pattern:
    """With `prev IS NULL` as the test for a first step, where no relationship has a property of that name."""

    def rewritten(step: Step) -> Step:
        if step.condition is None:
            return step
        return replace(
            step, condition=Expression(with_prev_as_step(step.condition.root), step.condition.text)
        )

    if (expression := with_steps(pattern.expression, rewritten)) == pattern.expression:
        return pattern
    tested = summarise(pattern.text, expression, pattern.warnings)
    if cannot_start(tested):
        cause = "Every first step needs `prev`, which is null there, so no walk can start."
        return replace(tested, warnings=(*tested.warnings, cause))
    return with_advice_on_prev(tested)


def with_advice_on_prev(pattern: Pattern) -> Pattern:
    """Warns of a test for the first step that stands where another step always comes before."""
    if not pattern.uses_prev:
        return pattern
    may_hold = {test for step in _first_steps(pattern.expression) for test in _tests_for_first(step)}
    for step in pattern.steps:
        if step.condition is not None and not may_hold.issuperset(_tests_for_first(step)):
            advice = Advice(
                f"`prev IS NULL` never holds in {step.condition.text!r:.200}, because another step always comes "
                "before: the first of these steps is compared with that one. To start anew here, test the type "
                "of the step before, as in type(prev) = 'OWNS'."
            )
            return replace(pattern, warnings=(*pattern.warnings, advice))
    return pattern


def _tests_for_first(step: Step) -> list[tuple[frozenset[str], Term]]:
    """A `match` copies a step to add its nodes' tests, so a step is known by its types and each part of its filter."""

    def has_test(term: Term) -> bool:
        return term == IS_FIRST_STEP or (isinstance(term, Branch) and any(map(has_test, term.operands)))

    parts = [] if step.condition is None else conjuncts(step.condition.root)
    return [(step.types, part) for part in parts if has_test(part)]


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
