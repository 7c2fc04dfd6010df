"""A pattern whose filters read `prev`: the state that a step leads to, given the one before it."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Indices, Mask
from semipath.control import Control
from semipath.errors import InvalidRequest, InvalidValue
from semipath.graph.derived import Kind
from semipath.graph.evaluator.calling import FAILED, FALSE
from semipath.graph.evaluator.program import Program
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.syntax import Expression, conjuncts, joined, reads
from semipath.language.patterns.automaton import DEAD
from semipath.language.patterns.syntax import Part, Pattern, Repeat, Step, summarise
from semipath.product.base import Product
from semipath.product.step_classes import IF_FAILS, Groups, classify
from semipath.product.unfolding.comparison import Comparison, only_comparison, rising_property

_MOST_FILTERS = 12


def without_prev(pattern: Pattern) -> Pattern:
    """It matches all that `pattern` does, and more: each part of a filter that reads `prev` is left out."""
    return _relaxed_pattern(pattern) if pattern.uses_prev else pattern


@lru_cache(maxsize=64)
def _relaxed_pattern(pattern: Pattern) -> Pattern:
    return summarise(pattern.text, _relaxed(pattern.expression))


def _relaxed(part: Part) -> Part:
    if isinstance(part, Repeat):
        return replace(part, part=_relaxed(part.part))
    if not isinstance(part, Step):
        return replace(part, parts=tuple(map(_relaxed, part.parts)))
    if part.condition is None:
        return part
    kept = [term for term in conjuncts(part.condition.root) if not reads(Expression(term)).uses_prev]
    return replace(part, condition=Expression(joined("AND", kept), part.condition.text) if kept else None)


class _Moves:
    """`class_of[first_case[group] + outcomes]` is a step's class, where bit i is the group's filter number i.

    The last column of `next_state` is for the steps that have no class.
    """

    def __init__(
        self, pattern: Pattern, reads_prev: Sequence[bool], type_names: Sequence[str], undirected: bool,
        control: Control,
    ) -> None:  # fmt: skip
        self.groups = groups = Groups(pattern, type_names, undirected)
        if any(len(filters) > _MOST_FILTERS for filters in groups.filters):
            raise InvalidRequest(
                f"With `prev`, at most {_MOST_FILTERS} different filters may apply to one relationship type. "
                "Join some of them with OR, or ask several questions."
            )
        classes = classify(pattern, groups, groups.every_outcome, control)
        self.accepting = classes.automaton.accepting
        self.next_state = np.pad(classes.automaton.next_state, ((0, 0), (0, 1)), constant_values=DEAD)
        self.goes_on = (self.next_state != DEAD).any(axis=1)
        self.minds_prev = np.zeros(len(self.accepting), np.bool_)
        tables = [np.zeros(0, np.int32)]
        for root, filters in zip(classes.roots, groups.filters, strict=True):
            cases = np.arange(1 << len(filters))
            places = np.full(len(cases), root)
            for bit in range(len(filters)):
                places = classes.decisions[places, IF_FAILS + (cases >> bit & 1)]
            tables.append(table := -2 - places)
            for bit in (bit for bit, number in enumerate(filters) if reads_prev[number]):
                one, other = np.unique([table, table[cases ^ 1 << bit]], axis=1)
                self.minds_prev |= (self.next_state[:, one] != self.next_state[:, other]).any(axis=1)
        self.class_of, self.first_case = np.concatenate(tables), np.cumsum([*map(len, tables)])
        self.nbytes = self.class_of.nbytes + self.next_state.nbytes

    def need_one_of(self, is_among: Sequence[bool]) -> bool:
        """Whether each step but the first must pass one of these filters."""
        later = self.next_state[np.unique(self.next_state[self.next_state != DEAD])]
        for first, filters in zip(self.first_case, self.groups.filters, strict=False):
            cases = np.arange(1 << len(filters))
            bits = sum(is_among[number] << bit for bit, number in enumerate(filters))
            if (later[:, np.unique(self.class_of[first + cases[cases & bits == 0]])] != DEAD).any():
                return False
        return True


_MOVES = Kind[_Moves]("an automaton with `prev`")


class Rules:
    """`comparison` is there where one comparison is all that the filters ask of `prev`."""

    def __init__(
        self, snapshot: Snapshot, pattern: Pattern, undirected: bool, parameters: Mapping[str, Any],
        control: Control,
    ) -> None:  # fmt: skip
        topology, limits = snapshot.topology, control.limits
        self._edge_type = topology.edge_type

        def program(expression: Expression) -> Program:
            return Program(expression, snapshot, parameters, limits)

        self.filters = list(map(program, pattern.conditions))
        reads_prev = tuple(reads(condition).uses_prev for condition in pattern.conditions)
        self.moves = (topology.base or topology).derived.get(
            _MOVES, (pattern.shape, reads_prev, topology.type_names, undirected, limits), (),
            lambda: _Moves(pattern, reads_prev, topology.type_names, undirected, control), control,
        )  # fmt: skip
        self.comparison: Comparison | None = only_comparison(pattern.conditions, program)
        self.has_only_trails = self._always_rises(pattern, snapshot)
        self.nbytes = 0

    def _always_rises(self, pattern: Pattern, snapshot: Snapshot) -> bool:
        """Whether each step but the first must pass the one before in one order, so that none can come twice."""
        rising = list(map(rising_property, pattern.conditions))
        if len(orders := {own for own in rising if own is not None}) != 1:
            return False
        base, _, patch = snapshot.edge_column(orders.pop()[0]).layers()
        types = {part.type for part in (*base.parts, *(() if patch is None else patch.parts))}
        # Values of several kinds may compare as text, and so in a circle.
        is_one_order = len(types) <= 1 or types == {pa.int64(), pa.float64()}
        return is_one_order and self.moves.need_one_of([own is not None for own in rising])

    def follow(
        self, states: Indices, steps: Indices, previous: Indices | None, control: Control,
        filters: Sequence[Program] | None = None,
    ) -> tuple[Indices, Mask]:  # fmt: skip
        """The state after each step, or DEAD, and where that hangs on a filter that fails. Such a one passes."""
        moves, groups = self.moves, self._groups_of(steps)
        cases, failures = moves.first_case[groups], None
        for group, numbers in enumerate(moves.groups.filters):
            if not numbers:
                continue
            rows: Any = slice(None) if len(moves.groups.filters) == 1 else np.flatnonzero(groups == group)
            own, before = steps[rows], None if previous is None else previous[rows]
            for bit, number in enumerate(numbers if len(own) else ()):
                verdicts = (filters or self.filters)[number].verdicts(own, control, before)
                cases[rows] += (verdicts != FALSE).astype(np.int64) << bit
                if (has_failed := verdicts == FAILED).any():
                    failures = np.zeros(len(steps), np.int64) if failures is None else failures
                    failures[rows] += has_failed.astype(np.int64) << bit
        following = moves.next_state[states, moves.class_of[cases]]
        if failures is None:
            return following, np.zeros(len(steps), np.bool_)
        return following, following != moves.next_state[states, moves.class_of[cases - failures]]

    def _groups_of(self, steps: Indices) -> Array:
        if len(self.moves.groups.filters) == 1:
            return np.zeros(len(steps), np.intp)
        return np.asarray(self.moves.groups.of_way[self._edge_type[steps >> 1], steps & 1])

    def failure(self, step: int, previous: int, control: Control) -> InvalidValue:
        steps, before = np.array([step], np.int32), np.array([previous], np.int32)
        programs = (self.filters[number] for number in self.moves.groups.filters[self._groups_of(steps)[0]])
        failed = next(one for one in programs if one.verdicts(steps, control, before)[0] == FAILED)
        return failed.failure(step, previous)


_RULES = Kind[Rules]("filters with `prev`")


def rules_of(
    product: Product, snapshot: Snapshot, pattern: Pattern, undirected: bool, parameters: Mapping[str, Any],
    control: Control,
) -> Rules:  # fmt: skip
    """Kept with the `product` of the same pattern."""
    return product.derived.get(
        _RULES, None, (), lambda: Rules(snapshot, pattern, undirected, parameters, control), control
    )
