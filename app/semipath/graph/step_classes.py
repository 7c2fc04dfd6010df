"""Splits a graph's steps into classes that every step of a pattern treats alike.

A step is numbered 2 × its relationship, plus 1 if it is walked against the relationship's direction.
"""

from dataclasses import dataclass

import numpy as np

from semipath.arrays import Array, Indices
from semipath.control import Control
from semipath.expressions.syntax import Expression
from semipath.graph.evaluator.calling import FAILED, TRUE
from semipath.graph.evaluator.program import Program
from semipath.graph.snapshot import MEMO_TYPE, Snapshot
from semipath.patterns.syntax import Pattern

UNMATCHED = -1


@dataclass(frozen=True)
class StepClasses:
    """`of_step[edge, reverse]` is a class or UNMATCHED; `members[c]` lists the pattern's steps that c matches."""

    of_step: Indices
    members: tuple[tuple[int, ...], ...]


def classify(snapshot: Snapshot, pattern: Pattern, undirected: bool, control: Control) -> StepClasses:
    topology = snapshot.topology
    of_step = np.full((topology.edge_count, 2), UNMATCHED, np.int32)
    numbers: dict[tuple[int, ...], int] = {}
    for reverse in (False, True):
        candidates = _candidates(pattern, topology.type_names, None if undirected else reverse)
        if not any(candidates):
            continue
        wanted = np.array([bool(steps) for steps in candidates])[topology.edge_type]
        if reverse and undirected:
            wanted &= topology.tail != topology.head
        edges = np.flatnonzero(wanted)
        conditions = {pattern.steps[number].condition for steps in candidates for number in steps} - {None}
        steps = (2 * edges + reverse).astype(np.int32)
        group_of, groups = topology.edge_type[edges], [list(numbered) for numbered in candidates]
        for condition in sorted(filter(None, conditions), key=repr):
            group_of, groups = _refine(group_of, groups, steps, condition, pattern, snapshot, control)
        class_of = np.full(len(groups), UNMATCHED, np.int32)
        for group in np.flatnonzero(np.bincount(group_of, minlength=len(groups))):
            if groups[group]:
                class_of[group] = numbers.setdefault(tuple(groups[group]), len(numbers))
        of_step[edges, int(reverse)] = class_of[group_of]
    # Sorted, so that the numbers do not depend on the order of the graph's types.
    members = sorted(numbers)
    place = {steps: number for number, steps in enumerate(members)}
    renumbered = np.array([*(place[steps] for steps in numbers), UNMATCHED], np.int32)
    return StepClasses(renumbered[of_step], tuple(members))


def _candidates(pattern: Pattern, type_names: tuple[str, ...], backwards: bool | None) -> list[list[int]]:
    """For each type, the pattern's steps that match it if their filters hold."""
    steps = [
        (number, step) for number, step in enumerate(pattern.steps) if backwards in (None, step.backwards)
    ]
    return [
        [number for number, step in steps if step.allows(name) and name != MEMO_TYPE] for name in type_names
    ]


def _refine(
    group_of: Array,
    groups: list[list[int]],
    steps: Indices,
    condition: Expression,
    pattern: Pattern,
    snapshot: Snapshot,
    control: Control,
) -> tuple[Array, list[list[int]]]:
    """Split each group in two: where the filter fails, the pattern's steps that carry it drop out."""
    carriers = {number for number, step in enumerate(pattern.steps) if step.condition == condition}
    program = Program(condition, snapshot, {}, control.limits)
    verdicts = program.verdicts(steps, control)
    is_asked = np.array([not carriers.isdisjoint(group) for group in groups])[group_of]
    if len(failed := np.flatnonzero((verdicts == FAILED) & is_asked)):
        raise program.failure(int(steps[failed[0]]))
    halves = 2 * group_of + (verdicts == TRUE)
    numbers: dict[tuple[int, ...], int] = {}
    renumbered = np.zeros(2 * len(groups), np.int32)
    for half in np.flatnonzero(np.bincount(halves)):
        kept = tuple(number for number in groups[half // 2] if half % 2 or number not in carriers)
        renumbered[half] = numbers.setdefault(kept, len(numbers))
    return renumbered[halves], [list(kept) for kept in numbers]
