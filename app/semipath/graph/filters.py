"""Evaluates a step's filter on many relationships at once, in Cypher's three-valued logic."""

import operator
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Array, Mask
from semipath.control import Control
from semipath.errors import InvalidRequest
from semipath.expressions.syntax import Constant, HasLabel, ListOf, Operation, Property, Term
from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot

_NOT_EVALUATED = "A filter can only compare properties and values, and test labels. Simplify it."
_OPERATORS: dict[str, tuple[str, Callable[[Any, Any], Any]]] = {
    "=": ("equal", operator.eq),
    "<": ("less", operator.lt),
    "<=": ("less_equal", operator.le),
    ">": ("greater", operator.gt),
    ">=": ("greater_equal", operator.ge),
}


class Verdict(NamedTuple):
    """Rows in neither mask are unknown, as a comparison with a missing property is."""

    holds: Mask
    fails: Mask


class Steps:
    """Some relationships, all walked in one direction."""

    def __init__(self, snapshot: Snapshot, edges: Array, reverse: bool, control: Control) -> None:
        self._snapshot = snapshot
        self._edges = edges
        self._control = control
        tail, head = snapshot.topology.tail[edges], snapshot.topology.head[edges]
        self._ends = {"from": head if reverse else tail, "to": tail if reverse else head}
        self._columns: dict[Property, Column] = {}

    def verdict(self, condition: Term) -> Verdict:
        self._control.check()
        match condition:
            case Operation(sign, (left, right)) if sign in _OPERATORS:
                return compare(self._column(left), sign, self._column(right), len(self._edges))
            case Operation("IN", (subject, ListOf(values))):
                return self.verdict(
                    Operation("OR", tuple(Operation("=", (subject, each)) for each in values))
                )
            case Operation("IS NULL", (subject,)):
                present = np.broadcast_to(self._column(subject).present, len(self._edges))
                return Verdict(~present, present)
            case HasLabel(end, label):
                labelled = self._snapshot.has_label(label)[self._ends[end]]
                return Verdict(labelled, ~labelled)
            case Operation("NOT", (part,)):
                holds, fails = self.verdict(part)
                return Verdict(fails, holds)
            case Operation("AND", parts):
                holds, fails = self._all_and_any(parts, 0)
                return Verdict(holds, fails)
            case Operation("OR", parts):
                fails, holds = self._all_and_any(parts, 1)
                return Verdict(holds, fails)
            case _:
                raise InvalidRequest(_NOT_EVALUATED)

    def _all_and_any(self, parts: tuple[Term, ...], side: int) -> tuple[Mask, Mask]:
        """Where every part's verdict is on `side`, and where any is on the other."""
        every, some = np.ones(len(self._edges), np.bool_), np.zeros(len(self._edges), np.bool_)
        for verdict in map(self.verdict, parts):
            every &= verdict[side]
            some |= verdict[1 - side]
        return every, some

    def _column(self, operand: Term) -> Column:
        if isinstance(operand, Constant):
            return Column.from_values([operand.value])
        if not isinstance(operand, Property) or operand.owner == "prev":
            raise InvalidRequest(_NOT_EVALUATED)
        if operand not in self._columns:
            if operand.owner == "edge":
                column = self._snapshot.edge_column(operand.name).take(self._edges)
            else:
                column = self._snapshot.node_column(operand.name).take(self._ends[operand.owner])
            self._columns[operand] = column
        return self._columns[operand]


def compare(left: Column, sign: str, right: Column, rows: int) -> Verdict:
    """A column of one row stands for a constant. Values of different kinds are unequal and have no order."""
    holds, comparable = np.zeros(rows, np.bool_), np.zeros(rows, np.bool_)
    for left_part in left.parts:
        for right_part in right.parts:
            outcome = _compare_parts(left_part, sign, right_part)
            if outcome is not None:
                known = _valid(left_part) & _valid(right_part)
                holds |= outcome & known
                comparable |= known
    if sign == "=":
        comparable |= left.present & right.present
    return Verdict(holds, comparable & ~holds)


def _valid(part: pa.Array) -> Mask:
    return np.asarray(part.is_valid())


def _compare_parts(left: pa.Array, sign: str, right: pa.Array) -> Mask | None:
    function, python_operator = _OPERATORS[sign]
    mixed_numbers = {left.type, right.type} == {pa.int64(), pa.float64()}
    if left.type != right.type and not mixed_numbers:
        return None
    sides = [part[0] if len(part) == 1 and len(left) != len(right) else part for part in (left, right)]
    try:
        return np.asarray(pc.call_function(function, sides).fill_null(False))
    except (pa.ArrowInvalid, pa.ArrowNotImplementedError):
        # Arrow compares no lists, and no float with an integer beyond 2^53.
        if sign != "=" and not mixed_numbers:
            return None
        rows = max(len(left), len(right))
        values = [part.to_pylist() * (rows // len(part)) for part in (left, right)]
        return np.array([None not in pair and python_operator(*pair) for pair in zip(*values, strict=True)])
