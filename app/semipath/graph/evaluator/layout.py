"""How a program lies in memory, in words of 64 bits.

A cell is one value in three words: its kind and two more.

    boolean, node   0 or 1, the node's row
    number          the number; 1 if a division on the way to it dropped a remainder
    text            the address of its UTF-8; its length
    date            days since 1970
    time            nanoseconds since midnight in UTC; its offset
    datetime        seconds since 1970; nanoseconds, offset and zone packed in this order, so that cells sort
    duration        seconds; months, days and nanoseconds packed
    point           x; y
    list            its first item's row and its length, packed; the address of the items' source
"""

from semipath.language.expressions.kinds import BYTES

WORD, CELL = 8, 24
# A point on the earth. The kind POINT is a flat one.
PLACE = BYTES + 1

# A program starts with these words. Its constants follow, then its instructions.
MACHINE, ESCAPE, OWNER, CODE, CODE_END, RESULT, BATCH, HEADER_WORDS = range(8)

# An instruction is an operation, the register that it writes, and three operands. An operand that stands for
# values is a register's number, or minus the word at which a constant starts.
INSTRUCTION_WORDS = 5
(
    LOAD, LABEL, NODE_AT,
    COMPARE, IN_SORTED, IN_LIST, STARTS_WITH, ENDS_WITH, CONTAINS,
    AND, OR, XOR, IS_NULL, COPY, COALESCE, CHOOSE,
    ADD, SUBTRACT, MULTIPLY, DIVIDE, REMAINDER, POWER,
    ABS, FLOOR, CEIL, ROUND, SQRT, EXP, LOG, TO_FLOAT, TO_INTEGER,
    SIZE, DATE_OF, INSTANT, SECONDS, DISTANCE,
) = range(36)  # fmt: skip
# Whose rows an instruction reads. Those of a walk's first node and first relationship lie behind the previous ones.
EDGES, FROMS, TOS, PREVIOUS, SOURCES, FIRSTS = range(6)

# A source says where a column's cells are. KINDS is 0 where all have the kind KIND, and SECONDS_AT where all are 0.
# Text may have Arrow's OFFSETS and BYTES_AT in their place. With CODES, a row's code is looked up in its place.
# PATCH is the source of the rows in PATCH_ROWS, and a row past LENGTH has the kind ABSENT.
(
    LENGTH, ABSENT, KIND, KINDS, FIRSTS_AT, SECONDS_AT, OFFSETS, BYTES_AT, CODES, PATCH_COUNT, PATCH_ROWS, PATCH,
    SOURCE_WORDS,
) = range(13)  # fmt: skip

# How two cells stand to each other. DIFFERENT and IDENTICAL are for kinds with no order.
LESS, EQUAL, GREATER, NOT_A_NUMBER, UNLIKE, DIFFERENT, IDENTICAL, DOUBTFUL = range(8)

NANOSECOND_SHIFT, OFFSET_SHIFT, OFFSET_BIAS = 33, 16, 1 << 16
# A datetime that has moved within a named zone no longer knows its offset.
ZONE_MASK = LOST_ZONE = 0xFFFF
DAYS_SHIFT, MONTHS_SHIFT, DAYS_BIAS = 30, 50, 1 << 19

FALSE, TRUE, FAILED, UNDECIDED = range(4)
# What a run writes: final verdicts, verdicts that may be UNDECIDED, or cells.
JUDGING, GUESSING, COMPUTING = range(3)

SCRATCH_CELLS, MOST_BATCH = 2048, 128
