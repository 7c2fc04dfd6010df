"""Splits steps into classes that the whole pattern treats alike, and builds its automaton over those.

Steps of one type and direction meet the same filters: they are a group. A step's class is its group and those
filters' outcomes.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from semipath.arrays import Array, Indices, Mask
from semipath.control import Control
from semipath.graph.snapshot import MEMO_TYPE
from semipath.language.patterns.automaton import DEAD, Automaton, build_automaton
from semipath.language.patterns.syntax import Pattern

UNMATCHED = -1
BOTH_WAYS = 3
"""The `ways` of a pattern that walks relationships both along and against their direction."""
FILTER, IF_FAILS, IF_HOLDS = range(3)

MOST_FILTERS_UNSEEN = 4

Outcomes = Callable[[int, int, int], Mask]
"""For a group, the filter's place among the group's and its number in the pattern: whether it holds, case by case."""


class StepGroups:
    """`of_way[type, reverse]` is a group or UNMATCHED. A group has the pattern's `steps` that may match it."""

    def __init__(self, pattern: Pattern, type_names: Sequence[str], undirected: bool) -> None:
        numbers: dict[tuple[int, ...], int] = {}
        self.of_way = np.full((len(type_names), 2), UNMATCHED, np.int32)
        for kind, name in enumerate(type_names):
            allowed = [n for n, step in enumerate(pattern.steps) if step.allows(name) and name != MEMO_TYPE]
            for reverse in (0, 1):
                if steps := tuple(n for n in allowed if undirected or pattern.steps[n].backwards == reverse):
                    self.of_way[kind, reverse] = numbers.setdefault(steps, len(numbers))
        self.steps = list(numbers)
        place = {condition: number for number, condition in enumerate(pattern.conditions)}
        self.filter_of = [None if step.condition is None else place[step.condition] for step in pattern.steps]
        self.filters = [
            sorted({own for n in steps if (own := self.filter_of[n]) is not None}) for steps in self.steps
        ]

    @property
    def has_few_filters(self) -> bool:
        return all(len(filters) <= MOST_FILTERS_UNSEEN for filters in self.filters)

    def every_outcome(self, group: int, place: int, number: int) -> Mask:
        return np.asarray(np.arange(1 << len(self.filters[group])) >> place & 1, np.bool_)


@dataclass(frozen=True, eq=False)
class StepClasses:
    """`members[c]` lists the pattern's steps that class c matches, and `of_group[g]` the classes of group g.

    From `roots[group]`, each row of `decisions` names a filter and where to go by its outcome. A place below
    UNMATCHED is the class −2 − place.
    """

    groups: StepGroups
    roots: Indices
    decisions: Indices
    members: tuple[tuple[int, ...], ...]
    of_group: list[list[int]]
    automaton: Automaton

    @cached_property
    def moving(self) -> Array:
        """[backward, state, group]: whether a search in that state has any use for the group."""
        tables = (self.automaton.tables(backward).next_state for backward in (False, True))
        useful = [[(table[:, classes] != DEAD).any(axis=1) for classes in self.of_group] for table in tables]
        shape = (2, len(self.of_group), self.automaton.states)
        return np.ascontiguousarray(np.array(useful, np.uint8).reshape(shape).transpose(0, 2, 1))

    @cached_property
    def ways(self) -> int:
        """Bit r says that some step is walked with reverse = r."""
        return sum(1 << reverse for reverse in (0, 1) if np.any(self.groups.of_way[:, reverse] != UNMATCHED))

    @cached_property
    def described(self) -> tuple[int, ...]:
        """Its part of a product's descriptor."""
        group_of, moving, roots, decisions = (
            array.ctypes.data for array in (self.groups.of_way, self.moving, self.roots, self.decisions)
        )
        return group_of, len(self.roots), moving, self.automaton.states, roots, decisions

    @property
    def nbytes(self) -> int:
        return self.decisions.nbytes + 4 * self.automaton.next_state.nbytes


def classify(pattern: Pattern, groups: StepGroups, outcomes: Outcomes, control: Control) -> StepClasses:
    decisions: list[list[int]] = []
    leaves: list[tuple[int, tuple[int, ...]]] = []
    roots = [_decide(groups, group, outcomes, decisions, leaves) for group in range(len(groups.steps))]
    # Sorted, so that the numbers do not depend on the order of the graph's types.
    members = tuple(sorted({steps for _, steps in leaves} - {()}))
    automaton = build_automaton(pattern, members, control)
    moves = (automaton.next_state != DEAD).any(axis=0)
    number = {steps: place for place, steps in enumerate(members) if moves[place]}
    of_group: list[list[int]] = [[] for _ in roots]
    for group, steps in leaves:
        of_group[group] += [number[steps]] if steps in number else []

    def settled(place: int) -> int:
        return place if place >= 0 else -2 - number.get(leaves[~place][1], UNMATCHED)

    table = np.array([(own, *map(settled, ways)) for own, *ways in decisions], np.int32).reshape(-1, 3)
    return StepClasses(
        groups, np.array(list(map(settled, roots)), np.int32), table, members, of_group, automaton
    )


def _decide(
    groups: StepGroups, group: int, outcomes: Outcomes, decisions: list[list[int]],
    leaves: list[tuple[int, tuple[int, ...]]],
) -> int:  # fmt: skip
    """Appends the group's decisions, a filter at a time, and returns the first. Leaf i is the place ~i."""
    filters, first = groups.filters[group], len(decisions)
    level, places = [groups.steps[group]], np.zeros(1, np.int64)
    for depth, number in enumerate(filters):
        halves = 2 * places + outcomes(group, depth, number)
        kept_as: dict[tuple[int, ...], int] = {}
        following = np.full(2 * len(level), -1)
        for half in np.flatnonzero(np.bincount(halves)).tolist() or [0]:
            kept = tuple(n for n in level[half // 2] if half % 2 or groups.filter_of[n] != number)
            following[half] = kept_as.setdefault(kept, len(kept_as))
        # An outcome that no step has may lead anywhere.
        ways = np.maximum(following, 0).reshape(-1, 2)
        ways = ~(ways + len(leaves)) if depth == len(filters) - 1 else ways + len(decisions) + len(level)
        decisions += [[number, *way] for way in ways.tolist()]
        level, places = list(kept_as), following[halves]
    leaves += [(group, steps) for steps in level]
    return first if filters else ~(len(leaves) - 1)
