"""Semi-naive evaluation without values: each rule instance is found once, and written down."""

from semipath.arrays import Indices, StopFlag
from semipath.compiling import pointer_kernel, routine, stopped
from semipath.datalog.joins.machine import (
    BATCH_SIZE,
    FAILED,
    FRESH,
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
from semipath.datalog.joins.propagation import DONE, ONE, PAUSED, ROUNDS_A_CALL, Layout


@pointer_kernel
def list_instances(
    machine: Machine, layout: Layout, listed: Indices, count: int, stop: StopFlag
) -> tuple[int, int]:
    """Pauses as `propagate` does, and returns how many rows of `listed` are then in use.

    Each row is a column of the machine's `instances`, filled up with the operand ONE.
    """
    state, instances = machine.state, machine.instances
    for _ in range(ROUNDS_A_CALL):
        known = state[ROWS]
        if known > layout.room or count + MOST_INSTANCES > len(listed) or state[FAILED] or stopped(stop):
            break
        if not state[RUNNING]:
            if state[ROWS_WITH_VALUES] == known:
                return DONE, count
            if known > layout.index_room:
                break
            _start_round(machine)
        for instance in range(find_instances(machine)):
            end = OPERANDS + instances[OPERAND_COUNT, instance]
            for column in range(listed.shape[1]):
                listed[count, column] = instances[column, instance] if column < end else ONE
            count += 1
        for row in range(known, state[ROWS]):
            machine.stages[row] = WAITING
    return PAUSED, count


@routine
def _start_round(machine: Machine) -> None:
    """The batch becomes the rows that the last round added."""
    state, batch, stages = machine.state, machine.batch, machine.stages
    for position in range(state[BATCH_SIZE]):
        stages[batch[position]] = SETTLED
    first, last = state[ROWS_WITH_VALUES], state[ROWS]
    for row in range(first, last):
        batch[row - first], stages[row] = row, FRESH
    state[ROWS_WITH_VALUES], state[BATCH_SIZE], state[POSITION], state[RUNNING] = last, last - first, -1, 1
