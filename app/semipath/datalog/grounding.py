"""Sums over derivations where a value might never settle: first the tuples, then their values.

Which tuples there are does not depend on values. So the joins list every rule instance, and the instances are
added up in an order in which each comes after all those of its operands. A cycle allows no such order.
"""

from collections.abc import Mapping

import numpy as np

from semipath.arrays import Array, Indices, Offsets, StopFlag
from semipath.compiling import kernel, stopped
from semipath.datalog.joins.machine import HEAD, OPERAND_COUNT, OPERANDS
from semipath.datalog.joins.plans import JoinPlans
from semipath.datalog.joins.propagation import ONE, PARTIAL
from semipath.datalog.joins.tables import NO_ROW, TupleTable
from semipath.datalog.joins.workspace import Budget, Mode, Workspace
from semipath.datalog.language.strata import Stratum
from semipath.semirings.base import Coding
from semipath.semirings.operations import Form, add_product, clear, close, is_zero, rank, set_one
from semipath.semirings.scalar_forms import MinMax

_UNSEEN, _OPEN, _ENDLESS, _SUMMED = range(4)
_LISTING = Mode(recursive=True, ranked=False, may_repeat=True, keeps_reasons=False, may_share=False)
_BYTES_AN_INSTANCE, _BYTES_A_ROW = 8, 9


class Grounding:
    """A stratum's tuples, in `cells`, and its rule `instances`. An operand is a place, as `plans` lays them out.

    The `endless` rows are those that lie on a cycle or depend on one.
    """

    def __init__(
        self, stratum: Stratum, tables: Mapping[str, TupleTable], symbols: Mapping[str, int], budget: Budget
    ) -> None:
        self._tables, self._budget = tables, budget
        self.plans = JoinPlans(stratum, tables, symbols, 1, budget.control)
        workspace = Workspace(self.plans, MinMax(), _LISTING, budget)
        self.instances, self.cells = workspace.instances(), workspace.cells
        rows, count = len(self.cells), len(self.instances)
        self._nbytes = (
            self.instances.nbytes + self.cells.nbytes + count * _BYTES_AN_INSTANCE + rows * _BYTES_A_ROW
        )
        budget.check(rows, self._nbytes)
        marks, order = np.zeros(rows, np.uint8), np.empty(count, np.int32)
        scratch = np.full(rows, NO_ROW, np.int32), np.empty(count, np.int32), np.empty(rows, np.int32)
        count = _order(self.instances, self.plans.base, *scratch, marks, order, budget.control.stop)
        budget.control.check()
        self._order, self.endless = order[:count], np.flatnonzero(marks == _ENDLESS)

    def sums(self, coding: Coding, best: Offsets | None = None) -> Array:
        """The value at each place. `best`, if given, gets each row's best instance.

        Where every cycle diverges, the endless rows get that value. Elsewhere they get one, which is not their sum.
        """
        form, base, rows = coding.form, self.plans.base, len(self.cells)
        self._budget.check(rows, self._nbytes + (base + rows) * form.zeros(1).nbytes)
        values: Array = form.zeros(base + rows)
        for relation, first in self.plans.bases.items():
            table = self._tables[relation]
            values[first : first + len(table)] = table.values
        chosen = np.empty(0, np.int64) if best is None else best
        _sum(form, self.instances, self._order, base, values, chosen, self._budget.control.stop)
        self._budget.control.check()
        if len(self.endless):
            _fill(form, base + self.endless, coding.semiring.laws.divergent, values)
        return values

    def reasons(self, coding: Coding) -> tuple[Array, Indices]:
        """As `sums`, with each row's best instance. That of an endless row is the one that first derived it."""
        best = np.unique(self.instances[:, HEAD], return_index=True)[1]
        return self.sums(coding, best), self.instances[best]


@kernel
def _order(
    instances: Indices, base: int, cursor: Indices, following: Indices, stack: Indices, marks: Array,
    order: Indices, stop: StopFlag,
) -> int:  # fmt: skip
    """A depth-first search from heads to operands. Returns how many instances it put in `order`."""
    for instance in range(len(instances) - 1, -1, -1):
        head = instances[instance, HEAD]
        following[instance], cursor[head] = cursor[head], instance
    count = 0
    for root in range(len(marks)):
        stack[0], height = root, int(marks[root] == _UNSEEN)
        while height > 0 and not stopped(stop):
            row = stack[height - 1]
            instance, obstacle, marks[row] = cursor[row], NO_ROW, _OPEN
            while instance != NO_ROW:
                for column in range(OPERANDS, instances.shape[1]):
                    operand = instances[instance, column] - base
                    if operand >= 0 and marks[operand] != _SUMMED:
                        obstacle = operand
                if obstacle != NO_ROW:
                    break
                order[count], instance = instance, following[instance]
                count += 1
            if obstacle != NO_ROW and marks[obstacle] == _UNSEEN:
                cursor[row], stack[height] = instance, obstacle
                height += 1
            else:
                marks[row] = _SUMMED if obstacle == NO_ROW else _ENDLESS
                height -= 1
    return count


@kernel
def _sum(
    form: Form, instances: Indices, order: Indices, base: int, values: Array, best: Offsets, stop: StopFlag
) -> None:
    set_one(form, values, ONE)
    for instance in order:
        if stopped(stop):
            return
        row, last = instances[instance, HEAD], OPERANDS + instances[instance, OPERAND_COUNT] - 1
        head, product = base + row, int(instances[instance, OPERANDS])
        for column in range(OPERANDS + 1, last):
            partial = PARTIAL + (column & 1)
            clear(form, values, partial)
            add_product(form, values, partial, values, product, values, instances[instance, column])
            product = partial
        was_zero = len(best) > 0 and is_zero(form, values, head)
        earlier_rank = rank(form, values, head) if len(best) else 0.0
        add_product(form, values, head, values, product, values, instances[instance, last])
        if len(best) and (was_zero or rank(form, values, head) < earlier_rank):
            best[row] = instance


@kernel
def _fill(form: Form, places: Offsets, with_star: bool, values: Array) -> None:
    """With one, or with its star."""
    for place in places:
        if with_star:
            close(form, values, place, values, ONE)
        else:
            set_one(form, values, place)
