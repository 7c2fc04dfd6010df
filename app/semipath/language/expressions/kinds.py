"""The kinds of value, numbered as kernels hold them."""

# The first two are no values: the compiled machine leaves a step to the interpreter, or knows that it fails.
UNSURE, FAILING, NULL = 0, 1, 2
BOOLEAN, INTEGER, FLOAT, TEXT, NODE = 3, 4, 5, 6, 7
DATE, LOCAL_TIME, TIME, LOCAL_DATETIME, DATETIME, DURATION = 8, 9, 10, 11, 12, 13
POINT, LIST, MAP, BYTES = 14, 15, 16, 17

# A set of kinds is an integer with a bit for each.
NUMBERS = 1 << INTEGER | 1 << FLOAT
MOMENTS = 1 << DATE | 1 << LOCAL_TIME | 1 << TIME | 1 << LOCAL_DATETIME | 1 << DATETIME
TEMPORALS = MOMENTS | 1 << DURATION
VALUES = (1 << BYTES + 1) - (1 << BOOLEAN)
# Two more bits: some temporal value keeps a file's text for it, and some text came as a parameter.
WRITTEN, GIVEN = 1 << 18, 1 << 19

# What Neo4j takes for the radius of the earth, and the system whose points lie on it.
EARTH_METRES, ON_EARTH = 6_378_140.0, 4326

NAMES = {
    NULL: "null",
    BOOLEAN: "a boolean",
    INTEGER: "a number",
    FLOAT: "a number",
    TEXT: "text",
    NODE: "a node",
    DATE: "a date",
    LOCAL_TIME: "a local time",
    TIME: "a time",
    LOCAL_DATETIME: "a local datetime",
    DATETIME: "a datetime",
    DURATION: "a duration",
    POINT: "a point",
    LIST: "a list",
    MAP: "a map",
    BYTES: "bytes",
}
MAKERS = {
    DATE: "date",
    LOCAL_TIME: "localtime",
    TIME: "time",
    LOCAL_DATETIME: "localdatetime",
    DATETIME: "datetime",
    DURATION: "duration",
}
"""The function that makes each temporal kind."""


def members(kinds: int) -> list[int]:
    """Without null."""
    return [kind for kind in range(BOOLEAN, BYTES + 1) if kinds >> kind & 1]


class Failure(Exception):
    """An operation has no value. The message has the cause and the way out; its catcher names the expression."""
