"""Runs a program on some steps: each instruction on a batch of them, so that reading it costs little."""

from semipath.compiling import Callee, routine
from semipath.graph.evaluator import lanes
from semipath.graph.evaluator import layout as at
from semipath.graph.evaluator.memory import (
    byte_at,
    call_at,
    field,
    put,
    row_at,
    scratch_space,
    set_byte,
    shared_byte_at,
    word_at,
)
from semipath.language.expressions import kinds as k


def _run(
    program: int, edges: int, froms: int, tos: int, previous: int, count: int, out: int, stop: int, mode: int
) -> None:
    spare = scratch_space()
    registers, batch = spare + at.CELL, field(program, at.BATCH)
    begin, undecided = 0, False
    while begin < count and not shared_byte_at(stop):
        size = batch if batch < count - begin else count - begin
        place = field(program, at.CODE)
        while place < field(program, at.CODE_END):
            instruction = program + at.WORD * place
            cells = registers + at.CELL * batch * field(instruction, 1)
            if word_at(instruction) <= at.NODE_AT:
                whose = field(instruction, 2)
                rows = edges if whose == at.EDGES else froms if whose == at.FROMS else tos
                if whose >= at.PREVIOUS:
                    rows = previous + 4 * count * (whose - at.PREVIOUS) if previous else 0
                _read(instruction, cells, rows + 4 * begin if rows else 0, size)
            else:
                _compute(instruction, cells, program, registers, size, spare)
            place += at.INSTRUCTION_WORDS
        result, stride = _operand(program, registers, field(program, at.RESULT))
        for step in range(begin, begin + size):
            kind = word_at(result)
            if mode == at.COMPUTING:
                put(out + at.CELL * step, kind, word_at(result + 8), word_at(result + 16))
            elif kind == k.BOOLEAN:
                set_byte(out + step, word_at(result + 8))
            else:
                set_byte(out + step, at.FALSE if kind == k.NULL else at.FAILED if kind else at.UNDECIDED)
                undecided |= kind == k.UNSURE
            result += stride
        begin += size
    if mode != at.COMPUTING:
        for step in range(begin, count):
            set_byte(out + step, at.FALSE)
    if undecided and mode == at.JUDGING:
        call_at(
            field(program, at.ESCAPE),
            (field(program, at.OWNER), edges, froms, tos, previous, count, out, stop),
        )


MACHINE = Callee(_run)


@routine
def _operand(program: int, registers: int, operand: int) -> tuple[int, int]:
    """Its first cell, and how far apart its cells are."""
    if operand < 0:
        return program - at.WORD * operand, 0
    return registers + at.CELL * field(program, at.BATCH) * operand, at.CELL


@routine
def _read(instruction: int, out: int, rows: int, size: int) -> None:
    operation, source = word_at(instruction), field(instruction, 3)
    if operation == at.LOAD and rows and lanes.is_plain(source):
        length, kind = field(source, at.LENGTH), field(source, at.KIND)
        kinds, firsts = field(source, at.KINDS), field(source, at.FIRSTS_AT)
        for lane in range(size):
            row = row_at(rows + 4 * lane)
            if 0 <= row < length:
                put(out + at.CELL * lane, byte_at(kinds + row) if kinds else kind, field(firsts, row), 0)
            else:
                put(out + at.CELL * lane, k.NULL, 0, 0)
        return
    for lane in range(size):
        row = row_at(rows + 4 * lane) if rows else -1
        if operation == at.LOAD:
            lanes.load(out, source, row)
        elif operation == at.LABEL:
            put(out, k.BOOLEAN, byte_at(source + row), 0)
        else:
            put(out, k.NODE, row, 0)
        out += at.CELL


@routine
def _compute(instruction: int, out: int, program: int, registers: int, size: int, spare: int) -> None:
    operation, setting = word_at(instruction), field(instruction, 4)
    x, x_stride = _operand(program, registers, field(instruction, 2))
    y, y_stride = _operand(program, registers, field(instruction, 3))
    if operation == at.COMPARE:
        # The setting has four bits for each way that two cells can stand: the outcome's kind and truth.
        for _ in range(size):
            if word_at(x) > k.NULL and word_at(y) > k.NULL:
                outcome = setting >> 4 * lanes.order(x, y)
                put(out, outcome >> 1 & 7, outcome & 1, 0)
            else:
                put(out, min(word_at(x), word_at(y)), 0, 0)
            out, x, y = out + at.CELL, x + x_stride, y + y_stride
        return
    for _ in range(size):
        if operation >= at.ADD:
            if operation <= at.POWER:
                lanes.arithmetic(out, operation, x, y)
            elif operation <= at.TO_INTEGER:
                lanes.numeric(out, operation, x)
            elif operation <= at.SECONDS:
                lanes.convert(out, operation, x, setting)
            else:
                lanes.distance(out, x, y)
        elif operation >= at.AND:
            kind = word_at(x)
            if operation <= at.XOR:
                lanes.logic(out, operation, x, y)
            elif operation == at.IS_NULL:
                put(out, k.BOOLEAN if kind >= k.NULL else kind, kind == k.NULL, 0)
            elif operation <= at.COALESCE:
                if kind != k.NULL or operation == at.COPY:
                    put(out, kind, word_at(x + 8), word_at(x + 16))
            # CHOOSE, like COALESCE, writes over the value that holds otherwise.
            elif kind == k.BOOLEAN and word_at(x + 8):
                put(out, word_at(y), word_at(y + 8), word_at(y + 16))
            elif kind != k.BOOLEAN and kind != k.NULL:
                put(out, min(kind, k.FAILING), 0, 0)
        elif operation == at.IN_SORTED:
            lanes.in_sorted(out, x, setting, word_at(y))
        elif operation == at.IN_LIST:
            lanes.in_list(out, x, y, spare)
        else:
            lanes.text_test(out, operation, x, y)
        out, x, y = out + at.CELL, x + x_stride, y + y_stride
