"""A pattern's automaton, with its moves labelled in the pattern's own words."""

from collections import defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from semipath.control import Control
from semipath.graph.source import Graph
from semipath.language.patterns.automaton import DEAD
from semipath.language.patterns.syntax import Step
from semipath.product.lazy import PatternProduct
from semipath.query.prepare import bind
from semipath.query.query import query_of
from semipath.query.request import PathRequest

MOST_STATES_DRAWN = 24


def describe_automaton(graph: Graph, request: PathRequest, control: Control) -> dict[str, Any]:
    """State 0 is the start. `moves` is None where there are too many states to draw.

    The ends matter, since it has moves only for the steps that the question can meet.
    """
    _, binding = bind(graph, *query_of(request, control), control)
    pattern = binding.pattern
    product = PatternProduct(
        binding.snapshot,
        pattern,
        binding.undirected,
        binding.arguments.parameters,
        control,
        as_met=not pattern.uses_prev,
    )
    automaton = product.automaton
    if automaton.states > MOST_STATES_DRAWN:
        return {"states": automaton.states, "accepting": [], "moves": None}
    classes_of: dict[tuple[int, int], set[int]] = defaultdict(set)
    for state, step_class in np.argwhere(automaton.next_state != DEAD).tolist():
        classes_of[state, int(automaton.next_state[state, step_class])].add(step_class)
    wording, moves = _Wording(pattern.steps, product.classes.members), []
    for (state, following), classes in sorted(classes_of.items()):
        control.check()
        moves.append({"from": state, "to": following, "labels": wording.labels(classes)})
    accepting = np.flatnonzero(automaton.accepting).tolist()
    return {"states": automaton.states, "accepting": accepting, "moves": moves}


class _Wording:
    """Names sets of classes. `members[c]` lists the steps that match class c."""

    def __init__(self, steps: Sequence[Step], members: Sequence[Sequence[int]]) -> None:
        self._steps = steps
        self._members = members
        self._classes_of: list[set[int]] = [set() for _ in steps]
        for step_class, numbers in enumerate(members):
            for number in numbers:
                self._classes_of[number].add(step_class)

    def labels(self, classes: set[int]) -> list[dict[str, Any]]:
        """Whole steps where they fit, the widest first; else a difference; else each class that is left."""
        left, labels = set(classes), []
        for number in sorted(range(len(self._steps)), key=lambda number: -len(self._classes_of[number])):
            if self._classes_of[number] <= classes and self._classes_of[number] & left:
                left -= self._classes_of[number]
                labels.append(self._label([number], []))
        if left and (single := self._difference(classes)):
            return [single]
        return labels + [self._part(step_class) for step_class in sorted(left)]

    def _difference(self, classes: set[int]) -> dict[str, Any] | None:
        """One step less some others, if that is what the classes are."""
        for number in self._members[min(classes)]:
            own = self._classes_of[number]
            others = [n for n, theirs in enumerate(self._classes_of) if theirs & own and not theirs & classes]
            if own.difference(*(self._classes_of[other] for other in others)) == classes:
                return self._label([number], others)
        return None

    def _part(self, step_class: int) -> dict[str, Any]:
        members = self._members[step_class]
        shared = set.intersection(*(self._classes_of[number] for number in members))
        narrowest = [
            number
            for number in members
            if not any(self._classes_of[other] < self._classes_of[number] for other in members)
        ]
        rivals = {number for other in shared for number in self._members[other]} - set(members)
        return self._label(narrowest, sorted(rivals))

    def _label(self, matched: list[int], unmatched: list[int]) -> dict[str, Any]:
        text = " and ".join(map(self._text, matched))
        if unmatched:
            text += " except " + ", ".join(map(self._text, unmatched))
        step = self._steps[matched[0]]
        return {"text": text, "type": None if step.negated else min(step.types)}

    def _text(self, number: int) -> str:
        step = self._steps[number]
        return "^" * step.backwards + ("any type" if step.text == "." else step.text)
