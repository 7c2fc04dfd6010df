"""Finds rule instances by nested loops over indexes. It knows tuples, and nothing of their values.

A plan is a run of steps that ends in EMIT. A step that fails goes `back` to the last loop before it. All
state is in arrays, so the machine can pause after any step, and go on when its caller has made room.
"""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from semipath.arrays import Array, Indices, Offsets
from semipath.compiling import CALLED, pointer_kernel, prefetch, routine
from semipath.datalog.joins.arithmetic import calculate, holds
from semipath.datalog.joins.memory import flat, load, mixed, rows_at, store
from semipath.datalog.joins.tables import NO_ROW

# The kinds of step. The first four read a table: the tuple in hand, every row, a chain, a chain that must fail.
TAKE, SCAN, PROBE, ABSENT, TEST, CALCULATE, EMIT, LINK = range(8)
STEP = np.dtype(
    [
        (name, np.int64)
        for name in (
            # A loop that only EMIT follows binds nothing: it hands that step many rows at once.
            *("kind", "back", "cursor", "feeds_emit"),
            # Pairs of a column and a register: the key from `first`, then other checks, then bindings.
            *("first", "keys_end", "checks_end", "end"),
            # A scan reads from row `start` up to `rows`.
            *("cells", "is_wide", "width", "start", "rows", "buckets", "mask", "links", "skips_fresh"),
            # Register `target` gets a calculation's result, or the place of a row's value.
            *("target", "base", "stride", "operator", "left", "right"),
        )
    ]
)
# What a row of the stratum's own table has been through.
WAITING, FRESH, SETTLED = range(3)
# The items of `state`. While COUNTING, only ROWS shows what was found.
ROWS, BATCH_SIZE, POSITION, PLAN, LAST_PLAN, AT, ENTERING, RUNNING, FAILED, ROWS_WITH_VALUES = range(10)
COUNTING, STATE_SIZE = 10, 11
# The rows of `instances`, where each has a column. The operands are the places of the body's values, in its order.
HEAD, PLAN_USED, OPERAND_COUNT, OPERANDS = range(4)
MOST_INSTANCES = 256
_MOST_STEPS = 1 << 16
_AHEAD = 32
_LOW_HALF = (1 << 32) - 1


class Machine(NamedTuple):
    """The stratum's relations share one table; if they are several, its first column is a tag. `cell_rows` is
    that table as bytes, and `cells` its address.

    Relation t triggers the plans from `first_plan[t]`, and has the LINK steps from `first_link[t]`. `slots`
    finds a row by its tuple: each has half of a hash, then 1 + the row. With no slots, no tuple can repeat.
    """

    state: Offsets
    steps: Array
    pairs: Offsets
    registers: Offsets
    first_step: Offsets
    first_plan: Offsets
    first_link: Offsets
    instances: Offsets
    matches: Offsets
    cell_rows: Array
    cells: int
    is_wide: bool
    width: int
    slots: Offsets
    stages: Array
    batch: Indices


def _find_instances(machine: Machine) -> int:
    state, steps, registers = machine.state, machine.steps, flat(machine.registers)
    if state[POSITION] < 0 and state[BATCH_SIZE] > 0:
        _link_fresh(machine)
    at, entering, found, effort = state[AT], state[ENTERING] != 0, 0, 0
    while found < MOST_INSTANCES and effort < _MOST_STEPS:
        effort += 1
        if at < 0:
            at, entering = _next_plan(machine), True
            if at < 0:
                state[RUNNING] = 0
                break
        step = steps[np.uint64(at)]
        if step.kind <= ABSENT:
            row, count = _first_row(machine, step) if entering else step.cursor, 0
            most = MOST_INSTANCES - found if step.feeds_emit else 1
            if step.feeds_emit and step.keys_end == step.first + 1 and not step.skips_fresh:
                row, count, visited = _gather_by_one_key(machine, step, row, most)
                effort += visited
            while row != NO_ROW and count < most:
                flat(machine.matches)[count] = row
                count += _matches(machine, step, row)
                row = _next_row(step, row)
                effort += 1
            step.cursor, entering = row, (count == 0) == (step.kind == ABSENT)
            if step.feeds_emit:
                if count:
                    _emit(machine, steps[np.uint64(at + 1)], step, found, count)
                found, entering, at = found + count, False, step.back if row == NO_ROW else at
                continue
            registers[step.target] = step.base + flat(machine.matches)[0] * step.stride
        elif step.kind == EMIT:
            _emit(machine, step, step, found, 1)
            found, entering = found + 1, False
        elif step.kind == TEST:
            entering = holds(step.operator, registers[step.left], registers[step.right])
        else:
            registers[step.target], failed = calculate(
                step.operator, registers[step.left], registers[step.right]
            )
            if failed:
                state[FAILED] = 1
                break
        at = at + 1 if entering else step.back
    state[AT], state[ENTERING] = at, entering
    if len(machine.slots):
        _file_heads(machine, found)
    else:
        state[ROWS] += found
    return found


find_instances = pointer_kernel(_find_instances)
"""Fills `instances`, adds their new heads to `cells`, and returns how many it found. Compiled for any caller."""
overload(find_instances, jit_options=CALLED, strict=False)(lambda machine: _find_instances)


@routine
def _cell(machine: Machine, row: int, column: int) -> Any:
    return load(machine.cells, machine.is_wide, row * machine.width + column)


@routine
def _tag(machine: Machine, row: int) -> Any:
    return _cell(machine, row, 0) if len(machine.first_link) > 2 else 0


@routine
def _next_plan(machine: Machine) -> Any:
    """The first step of the next plan for the tuple in hand, or for the batch's next tuple; else −1."""
    state, first_plan = flat(machine.state), flat(machine.first_plan)
    state[PLAN] += 1
    while state[PLAN] >= state[LAST_PLAN]:
        state[POSITION] += 1
        if state[POSITION] >= state[BATCH_SIZE]:
            return -1
        soon = flat(machine.batch)[min(state[POSITION] + _AHEAD, state[BATCH_SIZE] - 1)]
        prefetch(machine.cell_rows, soon)
        tag = _tag(machine, flat(machine.batch)[state[POSITION]])
        state[PLAN], state[LAST_PLAN] = first_plan[tag], first_plan[tag + 1]
    return flat(machine.first_step)[state[PLAN]]


@routine
def _first_row(machine: Machine, step: Any) -> Any:
    if step.kind == TAKE:
        return flat(machine.batch)[machine.state[POSITION]]
    if step.kind == SCAN:
        return step.start if step.start < step.rows else NO_ROW
    pairs, registers, digest = flat(machine.pairs), flat(machine.registers), 0
    for pair in range(step.first, step.keys_end):
        digest = mixed(digest, registers[pairs[2 * pair + 1]])
    return rows_at(step.buckets)[digest & step.mask]


@routine
def _next_row(step: Any, row: int) -> Any:
    if step.kind >= PROBE:
        return rows_at(step.links)[row]
    return row + 1 if step.kind == SCAN and row + 1 < step.rows else NO_ROW


@routine
def _matches(machine: Machine, step: Any, row: int) -> bool:
    """Binds before it checks, so that a variable may repeat in one atom."""
    pairs, registers = flat(machine.pairs), flat(machine.registers)
    cells, is_wide, start = step.cells, step.is_wide, row * step.width
    for pair in range(step.checks_end, step.end):
        registers[pairs[2 * pair + 1]] = load(cells, is_wide, start + pairs[2 * pair])
    for pair in range(step.first, step.checks_end):
        if registers[pairs[2 * pair + 1]] != load(cells, is_wide, start + pairs[2 * pair]):
            return False
    return not (step.skips_fresh and flat(machine.stages)[row] == FRESH)


@routine
def _gather_by_one_key(machine: Machine, step: Any, row: int, most: int) -> tuple[int, int, int]:
    """The commonest last loop, with the step's fields held in registers. Returns the next row, and two counts."""
    pairs, matches, links = flat(machine.pairs), flat(machine.matches), rows_at(step.links)
    column, key = pairs[2 * step.first], flat(machine.registers)[pairs[2 * step.first + 1]]
    cells, is_wide, width = step.cells, step.is_wide, step.width
    count = visited = 0
    while row != NO_ROW and count < most:
        matches[count] = row
        count += load(cells, is_wide, row * width + column) == key
        row = links[row]
        visited += 1
    return row, count, visited


@routine
def _emit(machine: Machine, step: Any, loop: Any, found: int, count: int) -> None:
    """Heads go to spare rows after the table's last. The pairs name their cells, then the operands.

    A negative register, ~c, stands for column c of the rows that `loop` matched, or for their values.
    """
    if flat(machine.state)[COUNTING]:
        return
    pairs, registers, matches = flat(machine.pairs), flat(machine.registers), flat(machine.matches)
    instances, first_row = flat(machine.instances), flat(machine.state)[ROWS] + found
    source, is_wide, width, base, stride = loop.cells, loop.is_wide, loop.width, loop.base, loop.stride
    plan, operands = flat(machine.state)[PLAN], step.end - step.checks_end
    for pair in range(step.first, step.checks_end):
        first, register = first_row * machine.width + pairs[2 * pair], pairs[2 * pair + 1]
        cell = registers[max(register, 0)]
        for each in range(count):
            if register < 0:
                cell = load(source, is_wide, matches[each] * width + ~register)
            store(machine.cells, machine.is_wide, first + each * machine.width, cell)
    for pair in range(step.checks_end, step.end):
        first, register = pairs[2 * pair] * MOST_INSTANCES + found, pairs[2 * pair + 1]
        offset, factor = (base, stride) if register < 0 else (registers[register], 0)
        for each in range(count):
            instances[first + each] = offset + matches[each] * factor
    for each in range(count):
        instances[HEAD * MOST_INSTANCES + found + each] = first_row + each
        instances[PLAN_USED * MOST_INSTANCES + found + each] = plan
        instances[OPERAND_COUNT * MOST_INSTANCES + found + each] = operands


@routine
def _file_heads(machine: Machine, found: int) -> None:
    """Give each head its row. Memory is asked for well before it is read, so that the waits overlap."""
    heads, width = flat(machine.instances[HEAD]), machine.width
    slots, size, spare = flat(machine.slots), len(machine.slots), machine.state[ROWS]
    for instance in range(found):
        digest = 0
        for column in range(width):
            digest = mixed(digest, _cell(machine, spare + instance, column))
        heads[instance] = half = mixed(digest, 0) >> 32 & _LOW_HALF
        prefetch(machine.slots, _home(half, size))
        prefetch(machine.slots, _home(half, size) + 4)
    rows = spare
    for instance in range(found):
        half, own = heads[instance], spare + instance
        slot = _home(half, size)
        while slots[slot] != 0:
            if slots[slot] >> 32 & _LOW_HALF == half:
                other, same = (slots[slot] & _LOW_HALF) - 1, 0
                while same < width and _cell(machine, other, same) == _cell(machine, own, same):
                    same += 1
                if same == width:
                    break
            slot = (slot + 1) & (size - 1)
        if slots[slot] == 0:
            for column in range(width if rows < own else 0):
                store(machine.cells, machine.is_wide, rows * width + column, _cell(machine, own, column))
            rows += 1
            slots[slot] = half << 32 | rows
        heads[instance] = (slots[slot] & _LOW_HALF) - 1
    machine.state[ROWS] = rows


@routine
def _home(half: int, size: int) -> int:
    """By the hash's high bits, so that a move to more slots goes through both arrays in order."""
    return (half >> 1) * size >> 31


@pointer_kernel
def move_slots(old: Offsets, new: Offsets) -> None:
    for entry in old:
        if entry != 0:
            slot = _home(entry >> 32 & _LOW_HALF, len(new))
            while new[slot] != 0:
                slot = (slot + 1) & (len(new) - 1)
            new[slot] = entry


@routine
def _link_fresh(machine: Machine) -> None:
    """Joins see a tuple from the turn in which it first leaves the queue."""
    pairs = flat(machine.pairs)
    for position in range(machine.state[BATCH_SIZE] if machine.first_link[-1] > machine.first_link[0] else 0):
        row = machine.batch[position]
        if machine.stages[row] == FRESH:
            tag = _tag(machine, row)
            for at in range(machine.first_link[tag], machine.first_link[tag + 1]):
                step, digest = machine.steps[at], 0
                for pair in range(step.first, step.keys_end):
                    digest = mixed(digest, _cell(machine, row, pairs[2 * pair]))
                buckets, bucket = rows_at(step.buckets), digest & step.mask
                rows_at(step.links)[row], buckets[bucket] = buckets[bucket], row
