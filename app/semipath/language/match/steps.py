"""Writes relationship patterns as steps, such that each path of the graph is one walk.

A self-loop walked forwards and the same one walked backwards are two walks but one path. So wherever both could
match, only the forward one may.
"""

from collections.abc import Sequence

from semipath.language.expressions.syntax import Expression, NodeAt, Operation, all_of
from semipath.language.match.syntax import (
    ANY_TYPE,
    NO_TYPE,
    Element,
    Group,
    Relationship,
    Types,
    relationships,
)
from semipath.language.patterns.syntax import Choice, Part, Step

_IS_LOOP = Expression(Operation("=", (NodeAt("from"), NodeAt("to"))), "from = to")
_IS_NO_LOOP = Expression(Operation("NOT", (_IS_LOOP.root,)), "from <> to")


class StepWriter:
    """`undirected` says that the steps are meant for a question that ignores direction, and walks a loop once."""

    def __init__(self, elements: list[Element]) -> None:
        every = list(relationships(elements))
        self.undirected = bool(every) and all(each.direction == "either" for each in every)
        backwards = _union([each.types for each in every if each.direction == "backwards"])
        forwards = _union([each.types for each in every if each.direction != "backwards"])
        self._loops_could_differ = backwards.common(forwards) != NO_TYPE and free_counts(elements) > 1

    def steps(self, relationship: Relationship) -> Part:
        types, direction = relationship.types, relationship.direction

        def step(backwards: bool, *more: Expression) -> Step:
            bare = Step(types.names, types.negated, None, backwards, _text(types))
            return with_tests(bare, [*more, *relationship.tests])

        if self.undirected or direction == "forwards":
            return step(False)
        if direction == "either":
            return Choice((step(False), step(True, _IS_NO_LOOP)))
        if self._loops_could_differ:
            return Choice((step(False, _IS_LOOP), step(True, _IS_NO_LOOP)))
        return step(True)


def with_tests(step: Step, tests: Sequence[Expression], in_front: bool = False) -> Step:
    own = [] if step.condition is None else [step.condition]
    condition = all_of([*tests, *own] if in_front else [*own, *tests])
    if condition is None:
        return step
    text = f"{_text(Types(step.types, step.negated))}[{condition.text}]"
    return Step(step.types, step.negated, condition, step.backwards, text)


def _text(types: Types) -> str:
    if types == ANY_TYPE:
        return "."
    names = "|".join(sorted(types.names))
    return "!" * types.negated + (names if len(types.names) == 1 else f"({names})")


def _union(sets: list[Types]) -> Types:
    outside = ANY_TYPE
    for types in sets:
        outside = outside.common(types.complement())
    return outside.complement()


def free_counts(elements: list[Element]) -> int:
    """Up to 1, a path's length says which relationship pattern each of its steps fits."""
    groups = [element for element in elements if isinstance(element, Group)]
    return sum((group.least != group.most) + 2 * free_counts(group.elements) for group in groups)
