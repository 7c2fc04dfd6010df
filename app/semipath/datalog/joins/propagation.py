"""Semi-naive evaluation with values: the best waiting tuples go next, and pass on what they have gained.

Where the semiring is 0-closed and totally ordered, a tuple's value is final when its turn comes (Knuth), so
it has one turn and one value. Otherwise it may have several turns, and has four values: what it has GAINED
since its last turn, what it is PASSING on in this one, and its total BEFORE and AFTER that. A rule's other
atoms read BEFORE to the left of the one that passes and AFTER to its right. Those products add up to just
the growth of the whole, so no derivation counts twice, even where ⊕ is not idempotent.
"""

from typing import NamedTuple

from semipath.arrays import Array, Offsets, StopFlag
from semipath.compiling import pointer_kernel, prefetch, routine, stopped
from semipath.datalog.joins.machine import (
    BATCH_SIZE,
    COUNTING,
    FAILED,
    FRESH,
    HEAD,
    MOST_INSTANCES,
    OPERAND_COUNT,
    OPERANDS,
    POSITION,
    ROWS,
    ROWS_WITH_VALUES,
    RUNNING,
    SETTLED,
    WAITING,
    Machine,
    find_instances,
)
from semipath.datalog.joins.memory import unsigned
from semipath.datalog.joins.queue import FIRST_ROW, PARCELS, Queue, dequeue, enqueue
from semipath.semirings.operations import Form, add, add_product, clear, copy, is_zero, rank, set_one

GAINED, PASSING, BEFORE, AFTER = range(4)
# The first places of `values`: one, then two for partial products.
ONE, PARTIAL, RESERVED = 0, 1, 3
DONE, PAUSED = range(2)
SPARE_VALUES = 2 * MOST_INSTANCES
ROUNDS_A_CALL = 1 << 11


class Layout(NamedTuple):
    """Row r of the stratum's table has `stride` values from `base + r * stride` on.

    `room` is the most rows that there is space for, and `index_room` the most that the indexes suit.
    A share of a join has `SPARE_VALUES` of its own from `partials` on, for its partial products.
    """

    base: int
    stride: int
    recursive: bool
    ranked: bool
    room: int
    index_room: int
    partials: int = 0


@pointer_kernel
def propagate(
    form: Form,
    machine: Machine,
    layout: Layout,
    values: Array,
    queue: Queue,
    reasons: Offsets,
    stop: StopFlag,
) -> int:
    """Pauses now and then, and for want of room. If `reasons` has rows, each gets its tuple's best instance."""
    state = machine.state
    # Only at the start: later, other threads may be reading it.
    if state[ROWS_WITH_VALUES] == 0:
        set_one(form, values, ONE)
    for _ in range(ROUNDS_A_CALL):
        is_full = state[ROWS] > layout.room or queue.counts[PARCELS] + MOST_INSTANCES > len(queue.unused)
        if is_full or state[FAILED] or stopped(stop):
            break
        if not state[RUNNING]:
            if queue.counts[PARCELS] == 0:
                return DONE
            if state[ROWS] > layout.index_room:
                break
            _start_turn(form, machine, layout, values, queue)
        found = find_instances(machine)
        if state[COUNTING]:
            continue
        first, last = state[ROWS_WITH_VALUES], state[ROWS]
        state[ROWS_WITH_VALUES] = last
        if layout.partials:
            _multiply_out(form, machine, found, layout.base + first, layout.partials, values)
            continue
        for place in range(layout.base + first * layout.stride, layout.base + last * layout.stride):
            clear(form, values, place)
        for row in range(first, min(last, len(machine.stages))):
            machine.stages[row] = WAITING
        _add_instances(form, machine, found, layout, values, queue, reasons)
    return PAUSED


@routine
def _multiply_out(form: Form, machine: Machine, found: int, heads: int, partials: int, values: Array) -> None:
    """For instances of one plan, with new heads in a row: a factor at a time, so that none waits for another."""
    instances = machine.instances
    last = OPERANDS + instances[OPERAND_COUNT, 0] - 1 if found else 0
    for operand in range(OPERANDS + 1, last + 1):
        into = heads if operand == last else partials + (operand & 1) * MOST_INSTANCES
        products, factors = instances[OPERANDS], instances[operand]
        for each in range(found):
            place, product, factor = unsigned(into + each), unsigned(products[each]), unsigned(factors[each])
            clear(form, values, place)
            add_product(form, values, place, values, product, values, factor)
            products[each] = into + each


@routine
def _add_instances(
    form: Form, machine: Machine, found: int, layout: Layout, values: Array, queue: Queue, reasons: Offsets
) -> None:
    instances, is_watched = machine.instances, layout.recursive or len(reasons) > 0
    for instance in range(found if layout.recursive else 0):
        prefetch(values, layout.base + instances[HEAD, instance] * layout.stride)
        for operand in range(OPERANDS, OPERANDS + instances[OPERAND_COUNT, instance]):
            prefetch(values, instances[operand, instance])
    for instance in range(found):
        row, last = instances[HEAD, instance], OPERANDS + instances[OPERAND_COUNT, instance] - 1
        head, product = layout.base + row * layout.stride, instances[OPERANDS, instance]
        was_zero = is_watched and is_zero(form, values, head)
        earlier_rank = rank(form, values, head) if is_watched and layout.ranked else 0.0
        changed = False
        for operand in range(OPERANDS + 1, last + 1):
            into = head if operand == last else PARTIAL + (operand & 1)
            if operand < last:
                clear(form, values, into)
            changed = add_product(form, values, into, values, product, values, instances[operand, instance])
            product = into
        if not (changed and is_watched):
            continue
        new_rank = rank(form, values, head) if layout.ranked else 0.0
        if was_zero or new_rank < earlier_rank:
            if layout.recursive:
                enqueue(queue, new_rank, row)
            # Only before its first turn, so that no tuple is among its own reasons.
            if len(reasons) and machine.stages[row] == WAITING:
                for column in range(last + 1):
                    reasons[row, column] = instances[column, instance]


@routine
def _start_turn(form: Form, machine: Machine, layout: Layout, values: Array, queue: Queue) -> None:
    """The batch becomes all the tuples of the best rank that have something to pass on."""
    state, batch, stages = machine.state, machine.batch, machine.stages
    for position in range(state[BATCH_SIZE]):
        stages[batch[position]] = SETTLED
        if layout.stride > 1:
            place = layout.base + batch[position] * layout.stride
            copy(form, values, place + BEFORE, values, place + AFTER)
    size, best = 0, queue.heap.keys[0]
    while queue.counts[PARCELS] > 0 and not best < queue.heap.keys[0]:
        parcel, end = dequeue(queue)
        for position in range(FIRST_ROW, end):
            row = queue.parcels[parcel, position]
            place = layout.base + row * layout.stride
            if _take_gain(form, values, place) if layout.stride > 1 else stages[row] == WAITING:
                stages[row] = FRESH if stages[row] == WAITING else SETTLED
                batch[size] = row
                size += 1
    state[BATCH_SIZE], state[POSITION], state[RUNNING] = size, -1, 1


@routine
def _take_gain(form: Form, values: Array, place: int) -> bool:
    if is_zero(form, values, place + GAINED):
        return False
    copy(form, values, place + PASSING, values, place + GAINED)
    clear(form, values, place + GAINED)
    return add(form, values, place + AFTER, values, place + PASSING)
