"""Symbolic provenance as a shared circuit, which stays small where its expansion is exponential.

A value is a gate's number. Gates 0 and 1 are zero and one, the variables follow, and every later gate
refers to earlier ones only. The algorithms add each walk once, so the circuit is right in any semiring.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Mask, Offsets, StopFlag
from semipath.compiling import kernel, routine, stopped
from semipath.control import Control, current_control
from semipath.errors import UnsoundAlgorithm
from semipath.limits import Limits
from semipath.semirings import operations
from semipath.semirings.base import Coding, Semiring
from semipath.semirings.operations import Form
from semipath.semirings.scalar_forms import ScalarForm
from semipath.semirings.symbolic import Symbolic

_SUM, _PRODUCT, _STAR = 0, 1, 2
_FIRST_VARIABLE = 2
_FIRST_CAPACITY = 1 << 20


class _GateTable(NamedTuple):
    table: Indices
    used: Offsets
    first_gate: int
    swapped: bool = False
    zero: int = 0
    one: int = 1


class Gates(_GateTable, ScalarForm):
    """Each row of `table` is a kind and two operands. `used` runs on past the table's end, to size the next."""

    def plus(self, a: int, b: int) -> int:
        return a + b if a == 0 or b == 0 else _gate(self, _SUM, a, b)

    def times(self, a: int, b: int) -> int:
        if a <= 1 or b <= 1:
            return a * b
        return _gate(self, _PRODUCT, b, a) if self.swapped else _gate(self, _PRODUCT, a, b)

    def star(self, a: int) -> int:
        return 1 if a == 0 else _gate(self, _STAR, a, a)

    def order(self, a: int) -> float:
        return 0.0

    def opposite(self) -> "Gates":
        return self._replace(swapped=not self.swapped)


@routine
def _gate(gates: Gates, kind: int, left: int, right: int) -> int:
    row: int = gates.used[0]
    gates.used[0] += 1
    if row < len(gates.table):
        gates.table[row, 0], gates.table[row, 1], gates.table[row, 2] = kind, left, right
    return gates.first_gate + row


class Circuit(Coding):
    """Value i starts as the variable `names[i]`. Decoding expands a gate in the symbolic semiring."""

    is_reusable = False
    form: Gates

    def __init__(self, semiring: Semiring, names: Sequence[str], capacity: int = 0) -> None:
        gates = Gates(np.empty((capacity, 3), np.int32), np.zeros(1, np.int64), _FIRST_VARIABLE + len(names))
        super().__init__(semiring, gates, np.arange(_FIRST_VARIABLE, gates.first_gate))
        self.names = names

    @property
    def gate_count(self) -> int:
        return int(self.form.used[0])

    def fresh(self) -> "Circuit":
        return Circuit(self.semiring, self.names, max(len(self.form.table), _FIRST_CAPACITY))

    def holds(self, results: Array, limits: Limits) -> bool:
        limits.check("circuit_gates", self.gate_count, "The circuit's number of gates", "Narrow the question")
        return self.gate_count <= len(self.form.table)

    def refined(self, results: Array, limits: Limits) -> Coding:
        return Circuit(self.semiring, self.names, self.gate_count)

    def decode(self, rows: Array) -> list[Any]:
        return self.expand(rows, current_control())

    def expand(self, rows: Array, control: Control) -> list[Any]:
        part = Subcircuit(self, rows)
        semiring = self._symbolic.metered()
        variables = [semiring.variable(self.names[place]) for place in part.variables.tolist()]
        return list(part.evaluate(semiring.code(variables), control))

    def written_out(self, metered: bool = True) -> Coding:
        """The variables, as the symbolic semiring's own values. If `metered`, they serve one expansion."""
        semiring = self._symbolic.metered() if metered else self._symbolic
        return semiring.code(list(map(semiring.variable, self.names)))

    @property
    def _symbolic(self) -> Symbolic:
        assert isinstance(self.semiring, Symbolic)
        return self.semiring


class Subcircuit:
    """The gates that some roots depend on, numbered afresh. `variables` are places in the circuit's names."""

    def __init__(self, circuit: Circuit, roots: Array) -> None:
        first_gate, table = circuit.form.first_gate, circuit.form.table[: circuit.gate_count]
        needed = np.zeros(first_gate + len(table), np.bool_)
        needed[:_FIRST_VARIABLE] = needed[roots] = True
        _mark_operands(table, first_gate, needed)
        number = (np.cumsum(needed) - 1).astype(np.int32)
        self.variables = np.flatnonzero(needed[_FIRST_VARIABLE:first_gate])
        self._table = table[needed[first_gate:]]
        self._table[:, 1:] = number[self._table[:, 1:]]
        self._roots = number[roots]

    def evaluate(self, coding: Coding, control: Control) -> Array:
        """The roots' values, where `coding.values` has one for each of `variables`."""
        if not coding.semiring.laws.star and np.any(self._table[:, 0] == _STAR):
            raise UnsoundAlgorithm(
                f"The answer has infinitely many walks, and {coding.semiring} has no star to sum them. "
                "Use a semiring with a star, or bound the pattern."
            )
        count = _FIRST_VARIABLE + len(self.variables) + len(self._table)
        memory = count * coding.form.zeros(1).nbytes
        control.limits.check("work_bytes", memory, "The memory for the gates' values", "Narrow the question")
        values = coding.form.zeros(count)
        _evaluate(coding.form, self._table, coding.values, values, control.stop)
        control.check()
        return values[self._roots]


@kernel
def _mark_operands(table: Indices, first_gate: int, needed: Mask) -> None:
    for row in range(len(table) - 1, -1, -1):
        if needed[first_gate + row]:
            needed[table[row, 1]] = needed[table[row, 2]] = True


@kernel
def _evaluate(form: Form, table: Indices, variables: Array, values: Array, stop: StopFlag) -> None:
    operations.set_one(form, values, 1)
    for variable in range(len(variables)):
        operations.copy(form, values, _FIRST_VARIABLE + variable, variables, variable)
    for row in range(len(table)):
        if stopped(stop):
            return
        gate, left, right = _FIRST_VARIABLE + len(variables) + row, table[row, 1], table[row, 2]
        if table[row, 0] == _SUM:
            operations.copy(form, values, gate, values, left)
            operations.add(form, values, gate, values, right)
        elif table[row, 0] == _PRODUCT:
            operations.add_product(form, values, gate, values, left, values, right)
        else:
            operations.close(form, values, gate, values, left)
