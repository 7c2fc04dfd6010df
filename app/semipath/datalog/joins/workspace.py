"""The arrays in which one stratum is evaluated, and their growth within the limits."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass

import numpy as np

from semipath.arrays import Array, Indices, Offsets
from semipath.control import Control
from semipath.datalog.joins import machine, propagation, sharing
from semipath.datalog.joins.listing import list_instances
from semipath.datalog.joins.machine import MOST_INSTANCES, Machine, move_slots
from semipath.datalog.joins.memory import address
from semipath.datalog.joins.plans import JoinPlans
from semipath.datalog.joins.propagation import Layout, propagate
from semipath.datalog.joins.queue import BYTES_A_PARCEL, PARCELS, Queue, new_queue
from semipath.datalog.joins.tables import NO_ROW, HashIndex, empty_buckets, link_rows
from semipath.errors import LimitExceeded, ProgramError
from semipath.semirings.operations import Form

_WAY_OUT = "Bound the recursion, put a constant in the query"
_MOST_ROWS = 2**31 - 2 * MOST_INSTANCES
_GROWTH = 4
_MOST_COPIED_ROWS = 1 << 14
_MOST_ROWS_ALONE = 1 << 12


@dataclass
class Budget:
    """What the finished strata hold, against the limits."""

    control: Control
    tuples: int = 0
    nbytes: int = 0

    def check(self, tuples: int, nbytes: int) -> None:
        limits = self.control.limits
        self.control.check()
        if self.tuples + tuples > limits.datalog_tuples or tuples > _MOST_ROWS:
            raise limits.refusal("datalog_tuples", "The program derives too many tuples", _WAY_OUT)
        limits.check(
            "work_bytes", self.nbytes + nbytes, "The memory in bytes for the program's tuples", _WAY_OUT
        )

    def most_rows(self, bytes_a_row: int) -> int:
        limits = self.control.limits
        return min(
            limits.datalog_tuples - self.tuples, (limits.work_bytes - self.nbytes) // bytes_a_row, _MOST_ROWS
        )


@dataclass(frozen=True)
class Mode:
    """`ranked`: the form's ranks order the queue. `may_repeat`: a head may be derived twice.

    `may_share`: several threads may use the form.
    """

    recursive: bool
    ranked: bool
    may_repeat: bool
    keeps_reasons: bool
    may_share: bool


def _resized(array: Array, length: int, kept: int) -> Array:
    resized = np.empty((length, *array.shape[1:]), array.dtype)
    resized[:kept] = array[:kept]
    return resized


class Workspace:
    """It may run several times, as for each chain of a lattice: tuples keep their rows."""

    def __init__(self, plans: JoinPlans, form: Form, mode: Mode, budget: Budget) -> None:
        self._plans, self._form, self._mode, self._budget = plans, form, mode, budget
        columns = machine.OPERANDS + max(2, *(len(plan.operands) for plan in plans.plans))
        first_step = [plan.first_step for plan in plans.plans]
        code = (plans.pairs, plans.registers, first_step, plans.first_plan, plans.first_link)
        pairs, registers, first_steps, first_plan, first_link = (
            np.array(part, np.int64).ravel() for part in code
        )
        self._cells = np.empty((0, plans.width), np.int64 if plans.is_wide else np.int32)
        self._machine = Machine(
            np.zeros(machine.STATE_SIZE, np.int64),
            plans.steps(),
            pairs,
            registers,
            first_steps,
            first_plan,
            first_link,
            instances=np.empty((columns, MOST_INSTANCES), np.int64),
            matches=np.zeros(MOST_INSTANCES, np.int64),
            cell_rows=self._cells.view(np.uint8),
            cells=0,
            is_wide=plans.is_wide,
            width=plans.width,
            slots=np.zeros(8 * MOST_INSTANCES if mode.may_repeat else 0, np.int64),
            stages=np.empty(0, np.uint8),
            batch=np.empty(0, np.int32),
        )
        zero = form.zeros(1)
        self._values = _resized(zero, plans.base, 0)
        self._reasons = np.empty((0, columns), np.int64)
        self._queue: Queue = new_queue(form, 2 * MOST_INSTANCES)
        self._indexes = {key: HashIndex(empty_buckets(0), np.empty(0, np.int32)) for key in plans.own_indexes}
        self._index_room = 0 if self._indexes else _MOST_ROWS
        self._bytes_a_row = (
            self._cells.itemsize * plans.width
            + zero.nbytes * plans.stride
            + 5 * mode.recursive
            + 8 * columns * mode.keeps_reasons
        ) + 12 * len(self._indexes)

    @property
    def rows(self) -> int:
        return int(self._machine.state[machine.ROWS])

    @property
    def cells(self) -> Array:
        return self._cells[: self.rows]

    @property
    def reasons(self) -> Offsets:
        return self._reasons[: self.rows]

    def run(self, given: Mapping[str, Array]) -> Array:
        """The value of each row, where `given` has the values of the tables that are read."""
        plans, state = self._plans, self._machine.state
        for relation, base in plans.bases.items():
            self._values[base : base + len(given[relation])] = given[relation]
        self._start()
        outcome, unscanned = propagation.PAUSED, range(0)
        while outcome != propagation.DONE:
            if self.rows > _MOST_ROWS_ALONE and not unscanned and self._can_share():
                unscanned = sharing.cut_scan_short(self._machine)
            layout = self._make_room()
            stop = self._budget.control.stop
            outcome = propagate(
                self._form, self._machine, layout, self._values, self._queue, self._reasons, stop
            )
            if state[machine.FAILED]:
                raise self._arithmetic_error()
        if unscanned:
            self._share(unscanned)
        self._check_limits()
        first = plans.base + (propagation.AFTER if plans.stride > 1 else 0)
        return np.ascontiguousarray(
            self._values[first : plans.base + self.rows * plans.stride : plans.stride]
        )

    def instances(self) -> Indices:
        """Derives the tuples, with no values, and returns a row for each rule instance."""
        listed = np.empty((MOST_INSTANCES, len(self._machine.instances)), np.int32)
        self._start()
        outcome, count, stop = propagation.PAUSED, 0, self._budget.control.stop
        while outcome != propagation.DONE:
            if count + MOST_INSTANCES > len(listed):
                listed = self._with_more_room(listed, count)
            self._check_limits(listed[:count].nbytes)
            layout = self._make_room()
            outcome, count = list_instances(self._machine, layout, listed, count, stop)
            if self._machine.state[machine.FAILED]:
                raise self._arithmetic_error()
            if max(count, self._plans.base + self.rows) > _MOST_ROWS:
                raise LimitExceeded(f"The rules have over {_MOST_ROWS:,} instances. {_WAY_OUT}.")
        self._check_limits()
        return listed[:count]

    def _with_more_room(self, listed: Indices, count: int) -> Indices:
        if count > _MOST_COPIED_ROWS:
            most = self._budget.control.limits.work_bytes // listed[0].nbytes
            with suppress(MemoryError):
                return _resized(listed, min(max(most, count), _MOST_ROWS) + MOST_INSTANCES, count)
        return _resized(listed, _GROWTH * len(listed), count)

    def _start(self) -> None:
        plans, state = self._plans, self._machine.state
        state[machine.ROWS + 1 :] = 0
        state[[machine.POSITION, machine.AT, machine.RUNNING]] = -1, -1, 1
        state[[machine.PLAN, machine.LAST_PLAN]] = plans.first_plan[-2] - 1, plans.first_plan[-1]
        for index in self._indexes.values():
            index.buckets.fill(NO_ROW)

    def _can_share(self) -> bool:
        mode = self._mode
        is_plain = not (mode.may_repeat or mode.keeps_reasons or self._plans.operations)
        return mode.may_share and is_plain and sharing.is_worth_sharing(self._machine, self._bytes_a_row)

    def _share(self, unscanned: range) -> None:
        shares = sharing.Shares(self._form, unscanned, self._plans.base, self._budget.control)
        needed = shares.count(self._machine, self._values, lambda found: self._check_limits(more_rows=found))
        self._grow_rows(self.rows + needed)
        shares.fill(self._machine, self._values)

    def _check_limits(self, more_bytes: int = 0, more_rows: int = 0) -> None:
        rows = self.rows + more_rows
        others = self._machine.slots.nbytes + len(self._queue.unused) * BYTES_A_PARCEL + more_bytes
        self._budget.check(rows, rows * self._bytes_a_row + others)

    def _make_room(self) -> Layout:
        self._check_limits()
        if self.rows + MOST_INSTANCES > len(self._cells):
            self._make_room_for_rows()
        if self._mode.may_repeat and self.rows > self._slot_room:
            self._grow_slots()
        if self._queue.counts[PARCELS] + MOST_INSTANCES > len(self._queue.unused):
            self._check_limits(len(self._queue.unused) * BYTES_A_PARCEL)
            self._queue = new_queue(self._form, 2 * len(self._queue.unused), self._queue)
        # Only between turns: a paused join holds its place in a chain.
        if self.rows > self._index_room and not self._machine.state[machine.RUNNING]:
            self._grow_indexes()
        room = len(self._cells) - MOST_INSTANCES
        room = min(room, self._slot_room) if self._mode.may_repeat else room
        room = min(room, self._budget.most_rows(self._bytes_a_row))
        plans, mode = self._plans, self._mode
        return Layout(plans.base, plans.stride, mode.recursive, mode.ranked, room, self._index_room)

    @property
    def _slot_room(self) -> int:
        return 3 * len(self._machine.slots) // 4

    def _grow_slots(self) -> None:
        old = self._machine.slots
        self._check_limits(_GROWTH * old.nbytes)
        # Not `zeros`: pages that are read before they are written fault twice.
        slots = np.full(_GROWTH * len(old), 0, np.int64)
        move_slots(old, slots)
        self._machine = self._machine._replace(slots=slots)

    def _make_room_for_rows(self) -> None:
        most = max(self.rows, self._budget.most_rows(self._bytes_a_row))
        if self.rows > _MOST_COPIED_ROWS and self._values.dtype != object:
            # Address space costs nothing until it is used, so take all that the limits allow, and copy no more.
            with suppress(MemoryError):
                return self._grow_rows(most + MOST_INSTANCES)
        return self._grow_rows(min(most, _GROWTH * max(self.rows, MOST_INSTANCES)) + MOST_INSTANCES)

    def _grow_rows(self, capacity: int) -> None:
        plans, old, rows = self._plans, self._machine, self.rows
        self._cells = _resized(self._cells, capacity, rows)
        self._machine = old._replace(cell_rows=self._cells.view(np.uint8), cells=address(self._cells))
        self._values = _resized(
            self._values, plans.base + capacity * plans.stride, plans.base + rows * plans.stride
        )
        if self._mode.recursive or self._mode.keeps_reasons:
            stages, batch = _resized(old.stages, capacity, rows), _resized(old.batch, capacity, rows)
            self._machine = self._machine._replace(stages=stages, batch=batch)
        if self._mode.keeps_reasons:
            self._reasons = _resized(self._reasons, capacity, rows)
        self._machine.steps["cells"][plans.own_steps] = self._machine.cells
        for key, index in self._indexes.items():
            self._set_index(key, index._replace(links=_resized(index.links, capacity, rows)))

    def _grow_indexes(self) -> None:
        self._index_room = 2 * max(self.rows, MOST_INSTANCES)
        seen = np.flatnonzero(self._machine.stages[: self.rows] != machine.WAITING).astype(np.int32)
        for (tag, columns), old in self._indexes.items():
            index = old._replace(buckets=empty_buckets(self._index_room // 2))
            rows = seen[self.cells[seen, 0] == tag] if self._plans.tag_width else seen
            link_rows(self._cells, rows, columns, index)
            self._set_index((tag, columns), index)

    def _set_index(self, key: tuple[int, tuple[int, ...]], index: HashIndex) -> None:
        self._indexes[key] = index
        steps, users = self._machine.steps, self._plans.own_indexes[key]
        steps["buckets"][users], steps["links"][users] = map(address, index)
        steps["mask"][users] = len(index.buckets) - 1

    def _arithmetic_error(self) -> ProgramError:
        at = int(self._machine.state[machine.AT])
        operation, step = self._plans.operations[at], self._machine.steps[at]
        left, right = self._machine.registers[[step["left"], step["right"]]]
        fault = (
            "divides by zero"
            if 0 in (left, right) and operation.operator in "/%^"
            else "does not fit in 64 bits"
        )
        return operation.place.error(
            f"{left} {operation.operator} {right} {fault}; rule that out with a comparison"
        )
