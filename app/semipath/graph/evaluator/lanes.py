"""The machine's operations on one step's cells, which they take by address. `out` may be an operand's own cell.

Whatever is rare gives UNSURE, and the interpreter then has the last word on that step.
"""

import math

import numpy as np

from semipath.compiling import routine
from semipath.graph.evaluator import layout as at
from semipath.graph.evaluator.memory import (
    byte_at,
    field,
    put,
    real_at,
    row_at,
    shared_byte_at,
    truncated_remainder,
    word_at,
)
from semipath.language.expressions import kinds as k

_SECOND, _DAY_SECONDS = 10**9, 86_400
# Below these, a whole number is exact as a float, and fits 64 bits whatever rounding did to its estimate.
_EXACT, _FITTING = 2.0**53, 9e18
_NEAR_SECONDS = 10**15


@routine
def is_plain(source: int) -> bool:
    """Whether each row has one word of its own, as in a column of numbers."""
    others = field(source, at.SECONDS_AT) | field(source, at.OFFSETS) | field(source, at.CODES)
    return field(source, at.FIRSTS_AT) != 0 and others | field(source, at.PATCH_COUNT) == 0


@routine
def load(out: int, source: int, row: int) -> None:
    patched = field(source, at.PATCH_COUNT)
    if patched:
        rows, place = field(source, at.PATCH_ROWS), 0
        while patched > 1:
            half = patched >> 1
            place += half * (row_at(rows + 4 * (place + half)) <= row)
            patched -= half
        if row_at(rows + 4 * place) == row:
            source, row = field(source, at.PATCH), place
    if row < 0 or row >= field(source, at.LENGTH):
        put(out, field(source, at.ABSENT), 0, 0)
        return
    if field(source, at.CODES):
        row = row_at(field(source, at.CODES) + 4 * row)
    kind = (
        shared_byte_at(field(source, at.KINDS) + row) if field(source, at.KINDS) else field(source, at.KIND)
    )
    if kind == k.TEXT and field(source, at.OFFSETS):
        bounds = field(source, at.OFFSETS) + 4 * row
        put(out, kind, field(source, at.BYTES_AT) + row_at(bounds), row_at(bounds + 4) - row_at(bounds))
    elif kind <= k.NULL:
        put(out, kind, 0, 0)
    else:
        seconds = field(source, at.SECONDS_AT)
        put(out, kind, field(field(source, at.FIRSTS_AT), row), field(seconds, row) if seconds else 0)


@routine
def _real(cell: int) -> float:
    return real_at(cell + 8) if word_at(cell) == k.FLOAT else float(word_at(cell + 8))


@routine
def order(x: int, y: int) -> int:
    """Of two values that are not null."""
    kind, other = word_at(x), word_at(y)
    a, b, c, d = word_at(x + 8), word_at(x + 16), word_at(y + 8), word_at(y + 16)
    if kind == k.INTEGER and other == k.INTEGER:
        return int(a >= c) + int(a > c)
    if k.NUMBERS >> kind & k.NUMBERS >> other & 1:
        left, right = _real(x), _real(y)
        if left != left or right != right:
            return at.NOT_A_NUMBER
        if kind != other and abs(left) >= _EXACT and left == right:
            return at.DOUBTFUL
        return int(left >= right) + int(left > right)
    if kind != other:
        return at.UNLIKE
    if kind == k.TEXT:
        place, shorter = 0, b if b < d else d
        while place < shorter and byte_at(a + place) == byte_at(c + place):
            place += 1
        if place < shorter:
            b, d = byte_at(a + place), byte_at(c + place)
        return int(b >= d) + int(b > d)
    if kind == k.DURATION:
        return at.IDENTICAL if a == c and b == d else at.DIFFERENT
    if kind > k.DURATION:
        return at.DOUBTFUL
    if a != c:
        return at.LESS if a < c else at.GREATER
    if kind == k.DATETIME and b >> at.NANOSECOND_SHIFT == d >> at.NANOSECOND_SHIFT:
        zone, other_zone = b & at.ZONE_MASK, d & at.ZONE_MASK
        if zone == at.LOST_ZONE or other_zone == at.LOST_ZONE or (zone and other_zone and zone != other_zone):
            return at.DOUBTFUL
    return int(b >= d) + int(b > d)


@routine
def in_sorted(out: int, x: int, items: int, missing: int) -> None:
    """`items` has their count and then their cells, by kind and value. `missing` is the kind of a miss."""
    kind, low, high = word_at(x), 0, word_at(items)
    if kind <= k.NULL:
        put(out, kind, 0, 0)
        return
    while low < high:
        middle = (low + high) >> 1
        item = items + at.WORD + at.CELL * middle
        found = order(x, item)
        if found == at.EQUAL or found == at.DOUBTFUL:
            put(out, k.BOOLEAN if found == at.EQUAL else k.UNSURE, 1, 0)
            return
        if found == at.LESS or (found == at.UNLIKE and kind < word_at(item)):
            high = middle
        else:
            low = middle + 1
    put(out, missing, 0, 0)


@routine
def in_list(out: int, x: int, y: int, item: int) -> None:
    """`item` is a spare cell."""
    kind, packed = word_at(x), word_at(y + 8)
    if kind < k.NULL or word_at(y) != k.LIST:
        put(out, k.NULL if kind >= k.NULL and word_at(y) == k.NULL else k.UNSURE, 0, 0)
        return
    outcome, holds = k.BOOLEAN, False
    for row in range(packed >> 32, (packed >> 32) + (packed & 0xFFFFFFFF)):
        load(item, word_at(y + 16), row)
        other = word_at(item)
        if kind == k.NULL or other <= k.NULL:
            outcome = min(outcome, other, k.NULL)
            continue
        found = order(x, item)
        if found == at.EQUAL or found == at.IDENTICAL:
            outcome, holds = k.BOOLEAN, True
            break
        if found == at.DOUBTFUL or (found == at.UNLIKE and (k.TEMPORALS >> kind | k.TEMPORALS >> other) & 1):
            outcome = k.UNSURE
    put(out, outcome, holds, 0)


@routine
def text_test(out: int, operation: int, x: int, y: int) -> None:
    kind, other = word_at(x), word_at(y)
    if kind != k.TEXT or other != k.TEXT:
        put(out, min(kind, other, k.NULL), 0, 0)
        return
    text, part, length = word_at(x + 8), word_at(y + 8), word_at(y + 16)
    last = word_at(x + 16) - length
    start, holds = last if operation == at.ENDS_WITH else 0, False
    while 0 <= start <= last and not holds:
        same = 0
        while same < length and byte_at(text + start + same) == byte_at(part + same):
            same += 1
        holds = same == length
        start = start + 1 if operation == at.CONTAINS else -1
    put(out, k.BOOLEAN, holds, 0)


@routine
def logic(out: int, operation: int, x: int, y: int) -> None:
    kind, other, a, c = word_at(x), word_at(y), word_at(x + 8), word_at(y + 8)
    weakest = min(kind, other, k.FAILING if (kind > k.BOOLEAN) | (other > k.BOOLEAN) else k.BOOLEAN)
    if operation == at.XOR:
        put(out, weakest, a ^ c, 0)
        return
    # With no branch, since the processor could not foresee it.
    decisive = int(operation == at.OR)
    decided = int(((kind == k.BOOLEAN) & (a == decisive)) | ((other == k.BOOLEAN) & (c == decisive)))
    put(out, weakest + decided * (k.BOOLEAN - weakest), 1 ^ decisive ^ decided, 0)


@routine
def arithmetic(out: int, operation: int, x: int, y: int) -> None:
    kind, other = word_at(x), word_at(y)
    if not k.NUMBERS >> kind & k.NUMBERS >> other & 1:
        _other_arithmetic(out, operation, x, y)
        return
    left, right, dropped = _real(x), _real(y), word_at(x + 16) | word_at(y + 16)
    is_whole = kind == k.INTEGER and other == k.INTEGER
    a, c = word_at(x + 8), word_at(y + 8)
    if operation == at.ADD:
        real, whole = left + right, a + c
    elif operation == at.SUBTRACT:
        real, whole = left - right, a - c
    elif operation == at.MULTIPLY:
        real, whole = left * right, a * c
    elif operation == at.POWER:
        real = math.nan if abs(left) == 1 and not abs(right) < math.inf else left**right
        whole, is_whole = 0, False
    elif other == k.INTEGER and c == 0 and (is_whole or operation == at.DIVIDE):
        put(out, k.FAILING, 0, 0)
        return
    elif not is_whole:
        real, whole = left / right if operation == at.DIVIDE else truncated_remainder(left, right), 0
    elif abs(left) > _FITTING:
        put(out, k.UNSURE, 0, 0)
        return
    else:
        real, whole = 0.0, truncated_remainder(a, c)
        if operation == at.DIVIDE:
            dropped, whole = dropped | (whole != 0), (a - whole) // c
    if not is_whole:
        put(out, k.FLOAT, real, dropped)
    else:
        put(
            out,
            k.INTEGER if abs(real) < _FITTING else k.FAILING if abs(real) > 1e19 else k.UNSURE,
            whole,
            dropped,
        )


@routine
def _other_arithmetic(out: int, operation: int, x: int, y: int) -> None:
    if operation == at.ADD and word_at(x) == k.DURATION:
        x, y = y, x
    kind, other = word_at(x), word_at(y)
    if kind <= k.NULL or other <= k.NULL or other != k.DURATION or operation > at.SUBTRACT:
        could_work = operation == at.ADD or kind == k.DURATION or other == k.DURATION
        put(
            out,
            min(kind, other) if min(kind, other) <= k.NULL else k.UNSURE if could_work else k.FAILING,
            0,
            0,
        )
        return
    a, b, seconds, packed = word_at(x + 8), word_at(x + 16), word_at(y + 8), word_at(y + 16)
    sign = 1 if operation == at.ADD else -1
    days = (packed >> at.DAYS_SHIFT & 2 * at.DAYS_BIAS - 1) - at.DAYS_BIAS
    fraction = sign * (packed & (1 << at.DAYS_SHIFT) - 1)
    is_named = kind == k.DATETIME and b & at.ZONE_MASK != 0
    if packed >> at.MONTHS_SHIFT or not -_NEAR_SECONDS < seconds < _NEAR_SECONDS or (is_named and days):
        kind = k.UNSURE
    elif kind == k.DATE and abs(a) < _NEAR_SECONDS // _DAY_SECONDS:
        a += sign * (days + (seconds - truncated_remainder(seconds, _DAY_SECONDS)) // _DAY_SECONDS)
    elif kind == k.LOCAL_TIME or kind == k.TIME:
        clock = a + (b + sign * seconds % _DAY_SECONDS) * _SECOND + fraction
        a = clock % (_DAY_SECONDS * _SECOND) - b * _SECOND
    elif (kind == k.LOCAL_DATETIME or kind == k.DATETIME) and abs(a) < _NEAR_SECONDS:
        fraction += b >> at.NANOSECOND_SHIFT
        a += sign * (days * _DAY_SECONDS + seconds) + fraction // _SECOND
        b = (
            fraction % _SECOND << at.NANOSECOND_SHIFT
            | b & (1 << at.NANOSECOND_SHIFT) - 1
            | at.LOST_ZONE * is_named
        )
    else:
        kind = k.UNSURE
    put(out, kind, a, b)


@routine
def numeric(out: int, operation: int, x: int) -> None:
    kind, a, dropped = word_at(x), word_at(x + 8), word_at(x + 16)
    if not k.NUMBERS >> kind & 1:
        put(out, kind if kind <= k.NULL else k.UNSURE if operation >= at.TO_FLOAT else k.FAILING, 0, 0)
        return
    real = _real(x)
    if operation == at.TO_INTEGER or (operation == at.ABS and kind == k.INTEGER):
        if not abs(real) < _FITTING:
            put(out, k.UNSURE, 0, 0)
        else:
            put(
                out,
                k.INTEGER,
                abs(a) if operation == at.ABS else a if kind == k.INTEGER else int(real),
                dropped,
            )
        return
    if operation == at.ABS:
        real = abs(real)
    elif operation == at.FLOOR:
        real = np.floor(real)
    elif operation == at.CEIL:
        real = np.ceil(real)
    elif operation == at.ROUND:
        real = np.floor(real) + (1.0 if real - np.floor(real) >= 0.5 else 0.0)
    elif operation == at.SQRT:
        real = math.sqrt(real)
    elif operation == at.EXP:
        real = math.exp(real)
    elif operation == at.LOG:
        real = math.log(real)
    put(out, k.FLOAT, real, dropped)


@routine
def convert(out: int, operation: int, x: int, unit: int) -> None:
    """INSTANT and SECONDS make a datetime and a duration of a whole number of `unit`s: milliseconds, and seconds."""
    kind, a, b = word_at(x), word_at(x + 8), word_at(x + 16)
    is_count = kind == k.INTEGER and not b and abs(float(a) * unit) < _FITTING
    if operation == at.INSTANT and is_count:
        fraction = a * unit % 1000 * 10**6 << at.NANOSECOND_SHIFT
        put(out, k.DATETIME, a * unit // 1000, fraction | at.OFFSET_BIAS << at.OFFSET_SHIFT)
    elif operation == at.SECONDS and is_count:
        put(out, k.DURATION, a * unit, at.DAYS_BIAS << at.DAYS_SHIFT)
    elif operation > at.DATE_OF:
        put(out, k.FAILING if kind == k.NULL else k.UNSURE, 0, 0)
    elif operation == at.SIZE and kind == k.LIST:
        put(out, k.INTEGER, a & 0xFFFFFFFF, 0)
    elif operation == at.SIZE and kind == k.TEXT:
        letters = 0
        for place in range(b):
            letters += byte_at(a + place) & 0xC0 != 0x80
        put(out, k.INTEGER, letters, 0)
    elif operation == at.DATE_OF and kind == k.DATE:
        put(out, k.DATE, a, 0)
    elif (
        operation == at.DATE_OF
        and k.LOCAL_DATETIME <= kind <= k.DATETIME
        and b & at.ZONE_MASK != at.LOST_ZONE
    ):
        offset = (b >> at.OFFSET_SHIFT & 2 * at.OFFSET_BIAS - 1) - at.OFFSET_BIAS
        put(out, k.DATE, (a + offset) // _DAY_SECONDS, 0)
    else:
        put(out, kind if kind <= k.NULL else k.UNSURE, 0, 0)


@routine
def distance(out: int, x: int, y: int) -> None:
    kind, other = word_at(x), word_at(y)
    a, b, c, d = real_at(x + 8), real_at(x + 16), real_at(y + 8), real_at(y + 16)
    if kind != other or (kind != k.POINT and kind != at.PLACE):
        put(out, min(kind, other, k.NULL), 0, 0)
    elif kind == k.POINT:
        put(out, k.FLOAT, math.sqrt((a - c) * (a - c) + (b - d) * (b - d)), 0)
    else:
        south, north = math.radians(b), math.radians(d)
        up, across = math.sin((north - south) / 2), math.sin((math.radians(c) - math.radians(a)) / 2)
        haversine = up * up + math.cos(south) * math.cos(north) * (across * across)
        haversine = haversine if haversine < 1 else 1.0
        put(
            out, k.FLOAT, k.EARTH_METRES * (2 * math.atan2(math.sqrt(haversine), math.sqrt(1 - haversine))), 0
        )
