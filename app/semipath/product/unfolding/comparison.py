"""Finds the one comparison of a step with `prev`, such as `at > prev.at`, and turns its sides into ranks."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Array, Indices
from semipath.control import Control
from semipath.errors import InvalidRequest, InvalidValue
from semipath.graph.cell_types import kind_of, whole_numbers
from semipath.graph.column import Column
from semipath.graph.evaluator.program import Program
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
    leaves,
    reads,
    with_leaves,
)
from semipath.language.expressions.temporal import SECOND
from semipath.semirings.scalar_forms import EXACT_BELOW

_MIRRORED = {"<": ">", "<=": ">=", ">": "<", ">=": "<="}
_WIDEST_RANK = 1 << 32


class Comparison(NamedTuple):
    """`own` reads the step and `before` the one before it. `filters` are the pattern's, were it false, and true."""

    own: Program
    operator: str
    before: Program
    filters: tuple[list[Program], list[Program]]

    def ranks(self, steps: Indices, previous: Indices, control: Control) -> tuple[Array, Array] | None:
        """It holds where a step's rank is at least that of the one before. Null is 0, and no rank is above 2^32 + 1.

        None if the values are of several kinds, or of one with no order.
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


def only_comparison(
    conditions: Sequence[Expression], program: Callable[[Expression], Program]
) -> Comparison | None:
    """Beside it, the filters may only ask whether there is a `prev`, or a value of it to compare with."""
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
        return Comparison(sides[0], operator, sides[1], (filters(False), filters(True)))
    except (InvalidRequest, InvalidValue):
        # A constant part fails, which the whole filter may never come to.
        return None


def rising_property(condition: Expression) -> tuple[str, str] | None:
    """The property that must rise, or fall, from any `prev` to a step that passes, with the operator that says so."""
    for term in conjuncts(condition.root):
        is_choice = isinstance(term, Operation) and term.operator == "OR"
        ways = set(term.operands if isinstance(term, Operation) and is_choice else [term])
        match [*map(_oriented, ways - {Operation("IS NULL", (TypeOf("prev"),))})]:
            case [(Property(name, "edge"), "<" | ">" as operator, Property(other, "prev"))] if name == other:
                return name, operator
    return None


def _parts(term: Term) -> list[Term]:
    """What stands under AND and OR alone, where null does as false does."""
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
    """With the side that reads `prev` last."""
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
