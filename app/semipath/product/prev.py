"""A pattern whose filters read `prev`: the state that a step leads to, given the step before it."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property, lru_cache, partial
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Array, Indices, Mask
from semipath.control import Control
from semipath.errors import InvalidRequest, InvalidValue
from semipath.graph.cell_types import kind_of, whole_numbers
from semipath.graph.column import Column
from semipath.graph.derived import Kind
from semipath.graph.evaluator.calling import FAILED, FALSE
from semipath.graph.evaluator.program import Program, Start
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions import kinds
from semipath.language.expressions.syntax import (
    Constant,
    Expression,
    Leaf,
    Operation,
    Parameter,
    Property,
    Term,
    TypeOf,
    conjuncts,
    is_not_true,
    joined,
    leaves,
    reads,
    reads_start,
    with_leaves,
)
from semipath.language.expressions.temporal import SECOND
from semipath.language.patterns.automaton import DEAD
from semipath.language.patterns.syntax import Pattern, Step, summarise, with_steps
from semipath.product.base import Product
from semipath.product.step_classes import IF_FAILS, StepGroups, classify
from semipath.semirings.values import EXACT_BELOW

_FEW_FILTERS, _MOST_FILTERS = 4, 12
_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_WIDEST_RANK = 1 << 32


def without_prev(pattern: Pattern) -> Pattern:
    """It matches all that `pattern` does, and more: each part of a filter that reads `prev` is left out."""
    return _relaxed_pattern(pattern) if pattern.uses_prev else pattern


@lru_cache(maxsize=64)
def _relaxed_pattern(pattern: Pattern) -> Pattern:
    return summarise(pattern.text, with_steps(pattern.expression, _relaxed))


def _relaxed(step: Step) -> Step:
    if step.condition is None:
        return step
    kept = [term for term in conjuncts(step.condition.root) if not reads(Expression(term)).uses_prev]
    return replace(step, condition=Expression(joined("AND", kept), step.condition.text) if kept else None)


class _PrevMoves:
    """`class_of[first_case[group] + outcomes]` is a step's class, where bit i is the group's filter number i.

    The last column of `next_state` is for the steps that have no class. `goes_on` and `depends_on_prev` say of each
    state whether a step can follow, and whether its outcome can depend on `prev`.
    """

    def __init__(
        self, pattern: Pattern, reads_prev: Sequence[bool], type_names: Sequence[str], undirected: bool,
        control: Control,
    ) -> None:  # fmt: skip
        self.groups = groups = StepGroups(pattern, type_names, undirected)
        if any(len(filters) > _MOST_FILTERS for filters in groups.filters):
            raise InvalidRequest(
                f"With `prev`, a ring or a condition on how a path began, at most {_MOST_FILTERS} different filters "
                "may apply to one relationship type. Join some of them with OR, or ask several questions."
            )
        possible = [_possible_cases([pattern.conditions[number] for number in own]) for own in groups.filters]
        self.classes = classes = classify(
            pattern, groups, lambda group, bit, _: np.asarray(possible[group] >> bit & 1, np.bool_), control
        )
        self.accepting = classes.automaton.accepting
        self.next_state = np.pad(classes.automaton.next_state, ((0, 0), (0, 1)), constant_values=DEAD)
        self.goes_on = (self.next_state != DEAD).any(axis=1)
        self.depends_on_prev = np.zeros(len(self.accepting), np.bool_)
        tables = [np.zeros(0, np.int32)]
        for root, filters in zip(classes.roots, groups.filters, strict=True):
            cases = np.arange(1 << len(filters))
            places = np.full(len(cases), root)
            for bit in range(len(filters)):
                places = classes.decisions[places, IF_FAILS + (cases >> bit & 1)]
            tables.append(table := -2 - places)
            for bit in (bit for bit, number in enumerate(filters) if reads_prev[number]):
                one, other = np.unique([table, table[cases ^ 1 << bit]], axis=1)
                self.depends_on_prev |= (self.next_state[:, one] != self.next_state[:, other]).any(axis=1)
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


def _possible_cases(filters: Sequence[Expression]) -> Array:
    """The outcomes that a step can have, with a bit for each filter.

    A `match` copies a step with further tests, so its filters share parts, and most outcomes cannot occur. Where
    there are many, leaving those out keeps the automaton small.
    """
    cases = np.arange(1 << len(filters))
    if len(filters) <= _FEW_FILTERS:
        return cases
    parts = [conjuncts(own.root) for own in filters]
    holds = {
        part: cases & sum((part in own) << bit for bit, own in enumerate(parts)) > 0
        for own in parts
        for part in own
    }
    is_possible = np.ones(len(cases), np.bool_)
    for bit, own in enumerate(parts):
        is_possible &= (cases >> bit & 1 == 1) | ~np.logical_and.reduce([holds[part] for part in own])
    for part in holds:
        is_possible &= ~(holds[part] & holds.get(is_not_true(part), False))
    return np.asarray(cases[is_possible])


_MOVES = Kind[_PrevMoves]("an automaton with `prev`")


class PrevFilters:
    """The pattern's filters, ready to run. It has a `comparison` if that is all that they ask of `prev`."""

    def __init__(
        self, snapshot: Snapshot, pattern: Pattern, undirected: bool, parameters: Mapping[str, Any],
        control: Control,
    ) -> None:  # fmt: skip
        topology, limits = snapshot.topology, control.limits
        self._edge_type = topology.edge_type

        def program(expression: Expression) -> Program:
            return Program(expression, snapshot, parameters, limits)

        self.programs = list(map(program, pattern.conditions))
        reads_prev = tuple(reads(condition).uses_prev for condition in pattern.conditions)
        # Among many filters, the automaton also depends on which parts they share.
        filters = pattern.conditions if len(reads_prev) > _FEW_FILTERS else reads_prev
        self.moves = (topology.base or topology).derived.get(
            _MOVES, (pattern.shape, filters, topology.type_names, undirected, limits), (),
            lambda: _PrevMoves(pattern, reads_prev, topology.type_names, undirected, control), control,
        )  # fmt: skip
        self.reads_start = any(reads_start(condition.root) for condition in pattern.conditions)
        self._find_comparison = partial(_only_comparison, pattern.conditions, program)
        self.has_only_trails = self._always_rises(pattern, snapshot)
        self.may_fail = any(program.may_fail for program in self.programs)
        self.nbytes = 0

    @cached_property
    def comparison(self) -> "PrevComparison | None":
        """It takes several more programs, and only a busy node needs it."""
        return None if self.reads_start else self._find_comparison()

    def _always_rises(self, pattern: Pattern, snapshot: Snapshot) -> bool:
        """Whether each step but the first must pass the one before in one order, so that none can come twice."""
        rising = list(map(_rising_property, pattern.conditions))
        if len(orders := {own for own in rising if own is not None}) != 1:
            return False
        base, _, patch = snapshot.edge_column(orders.pop()[0]).layers()
        types = {part.type for part in (*base.parts, *(() if patch is None else patch.parts))}
        # Values of several kinds may compare as text, and so in a circle.
        is_one_order = len(types) <= 1 or types == {pa.int64(), pa.float64()}
        return is_one_order and self.moves.need_one_of([own is not None for own in rising])

    def follow(
        self, states: Indices, steps: Indices, previous: Indices | None, control: Control,
        filters: Sequence[Program] | None = None, start: Start | None = None,
    ) -> tuple[Indices, Mask]:  # fmt: skip
        """The state after each step, or DEAD, and whether it depends on a filter that raises an error.

        Such a filter is taken to hold. `filters` may stand in for the pattern's own.
        """
        moves, groups = self.moves, self._groups_of(steps)
        cases, failures = moves.first_case[groups], None
        for group, numbers in enumerate(moves.groups.filters):
            if not numbers:
                continue
            rows: Any = slice(None) if len(moves.groups.filters) == 1 else np.flatnonzero(groups == group)
            own, before = steps[rows], None if previous is None else previous[rows]
            began = None if start is None else start.take(rows)
            for bit, number in enumerate(numbers if len(own) else ()):
                verdicts = (filters or self.programs)[number].verdicts(own, control, before, began)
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

    def failure(self, step: int, previous: int, control: Control, start: Start | None = None) -> InvalidValue:
        steps, before = np.array([step], np.int32), np.array([previous], np.int32)
        programs = (self.programs[number] for number in self.moves.groups.filters[self._groups_of(steps)[0]])
        failed = next(one for one in programs if one.verdicts(steps, control, before, start)[0] == FAILED)
        return failed.failure(step, previous, start)


_FILTERS = Kind[PrevFilters]("filters with `prev`")


def prev_filters_of(
    product: Product, snapshot: Snapshot, pattern: Pattern, undirected: bool, parameters: Mapping[str, Any],
    control: Control,
) -> PrevFilters:  # fmt: skip
    """Kept with the `product` of the same pattern."""
    return product.derived.get(
        _FILTERS, None, (), lambda: PrevFilters(snapshot, pattern, undirected, parameters, control), control
    )


class PrevComparison(NamedTuple):
    """Such as `at > prev.at`. `own` is the side that reads the step, and `before` the one that reads `prev`.

    `filters` has the pattern's filters twice: with false in the comparison's place, and with true.
    """

    own: Program
    operator: str
    before: Program
    filters: tuple[list[Program], list[Program]]

    def ranks(self, steps: Indices, previous: Indices, control: Control) -> tuple[Array, Array] | None:
        """Whole numbers for both sides, such that it holds where a step's is at least that of the one before.

        Null is 0, and no rank is above 2^32 + 1. None if the values are of several kinds, or of one with no order.
        """
        sides = self.own.values(steps, control), self.before.values(previous, control)
        if any(len(side.failed) for side in sides):
            return None
        column = Column.concatenate([side.column.typed for side in sides])
        keys, present = _sort_keys(column), column.present
        if keys is None:
            return None
        if keys[0].dtype == np.float64:
            present = present & ~np.isnan(keys[0])
        ranks, found = np.zeros(len(column), np.int64), _ranked([key[present] for key in keys])
        ranks[present] = 1 + (found if self.operator[0] == ">" else found.max(initial=0) - found)
        ranks[len(steps) :] += present[len(steps) :] & (len(self.operator) == 1)
        return ranks[: len(steps)], ranks[len(steps) :]


def _sort_keys(column: Column) -> list[Array] | None:
    """The most significant first."""
    found = [kind_of(part.type) for part in column.parts]
    if found != [kinds.INTEGER] and set(found) <= {kinds.INTEGER, kinds.FLOAT}:
        is_exact = np.abs(whole_numbers(column.part(pa.int64())).astype(np.float64)) < EXACT_BELOW
        return [column.numbers()] if is_exact.all() else None
    if len(found) > 1:
        return None
    [kind], [part] = found, column.parts
    if kind in (kinds.INTEGER, kinds.TEXT):
        return [_as_numbers(part)]
    if not 1 << kind & kinds.MOMENTS:
        return None
    keys = [_as_numbers(pc.struct_field(part, field.name)) for field in part.type if field.name != "text"]
    return [keys[0] - keys[1] * SECOND, keys[1]] if kind == kinds.TIME else keys


def _as_numbers(part: pa.Array) -> Array:
    if part.type != pa.string():
        return whole_numbers(part)
    coded = part.fill_null("").dictionary_encode()
    return whole_numbers(pc.rank(coded.dictionary).take(coded.indices))


def _ranked(keys: list[Array]) -> Array:
    """Numbers from 0 in the order of the keys."""
    ranks = np.zeros(len(keys[0]), np.int64)
    for key in keys if len(ranks) else ():
        if key.dtype == np.int64 and int(key.max()) - int(key.min()) < _WIDEST_RANK >> 1:
            own = key - key.min()
        else:
            own = np.unique(key, return_inverse=True)[1]
        ranks = ranks * (int(own.max()) + 1) + own
        if ranks.max() >= _WIDEST_RANK:
            ranks = np.unique(ranks, return_inverse=True)[1]
    return ranks


def _only_comparison(
    conditions: Sequence[Expression], program: Callable[[Expression], Program]
) -> PrevComparison | None:
    """The filters' one comparison with `prev`, if all else that they ask of `prev` is whether it is null."""
    parts = {part for condition in conditions for part in _parts(condition.root) if _reads_prev(part)}
    oriented = {part: found for part in parts if (found := _oriented(part)) is not None}
    if len(set(oriented.values())) != 1:
        return None
    own, operator, before = next(iter(oriented.values()))
    is_sum = isinstance(before, Operation) and before.operator in ("+", "-")
    not_null = [
        TypeOf("prev"),
        before,
        *(before.operands if isinstance(before, Operation) and is_sum else ()),
    ]
    if not parts - oriented.keys() <= {Operation("IS NULL", (term,)) for term in not_null}:
        return None

    def filters(holds: bool) -> list[Program]:
        known = {part: Constant(holds and part in oriented) for part in parts}
        return [program(Expression(_with(each.root, known), each.text)) for each in conditions]

    try:
        sides = program(Expression(own)), program(Expression(with_leaves(before, _as_own)))
        return PrevComparison(sides[0], operator, sides[1], (filters(False), filters(True)))
    except (InvalidRequest, InvalidValue):
        # A constant part fails, which the whole filter may never come to.
        return None


def _rising_property(condition: Expression) -> tuple[str, str] | None:
    """The property that must rise, or fall, from any `prev` to a step that passes, with the operator that says so."""
    for term in conjuncts(condition.root):
        is_choice = isinstance(term, Operation) and term.operator == "OR"
        ways = set(term.operands if isinstance(term, Operation) and is_choice else [term])
        match [*map(_oriented, ways - {Operation("IS NULL", (TypeOf("prev"),))})]:
            case [(Property(name, "edge"), "<" | ">" as operator, Property(other, "prev"))] if name == other:
                return name, operator
    return None


def _parts(term: Term) -> list[Term]:
    """The terms that only AND and OR join. In such a term, null has the same effect as false."""
    if isinstance(term, Operation) and term.operator in ("AND", "OR"):
        return [part for operand in term.operands for part in _parts(operand)]
    return [term]


def _with(term: Term, known: dict[Term, Constant]) -> Term:
    if isinstance(term, Operation) and term.operator in ("AND", "OR"):
        return Operation(term.operator, tuple(_with(operand, known) for operand in term.operands))
    return known.get(term, term)


def _reads_prev(term: Term) -> bool:
    return reads(Expression(term)).uses_prev


def _oriented(term: Term) -> tuple[Term, str, Term] | None:
    """A comparison's two sides and its operator, turned so that only the right side reads `prev`."""
    if not isinstance(term, Operation) or term.operator not in _MIRRORED:
        return None
    left, right = term.operands
    own, operator, before = (
        (right, _MIRRORED[term.operator], left) if _reads_prev(left) else (left, term.operator, right)
    )
    is_apart = all(isinstance(leaf, Constant | Parameter) or _reads_prev(leaf) for leaf in leaves(before))
    return (own, operator, before) if is_apart and not _reads_prev(own) else None


def _as_own(leaf: Leaf) -> Term:
    return Property(leaf.name) if isinstance(leaf, Property) else TypeOf() if leaf == TypeOf("prev") else leaf
