"""Opens a node for a search: lists the steps from it that the pattern can take, with their classes and values.

It is compiled once and called by address, so neither a new filter nor a new semiring waits for it.
"""

from semipath.compiling import Callee, routine
from semipath.graph.adjacency import (
    DELETED,
    DELETED_COUNT,
    EDGE,
    FIRST_RUN,
    LAYER,
    NODES,
    OTHER,
    RUN_START,
    RUN_TYPE,
    SLOTS,
)
from semipath.graph.evaluator.calling import FALSE, judge
from semipath.graph.evaluator.memory import (
    byte_at,
    field,
    row_at,
    set_byte,
    set_row,
    set_word,
    stack_bytes,
    word_at,
)
from semipath.product.step_table import (
    BASE,
    BASE_STRIDE,
    PATCH,
    PATCH_COUNT,
    PATCH_STRIDE,
    PATCHED,
    ROW_BYTES,
    SHIFT,
)
from semipath.product.view import BACKWARD, OPENED, PRODUCT, TABLE

ADJACENCY, WAYS, UNDIRECTED, GROUP_OF, GROUPS, MOVING, STATES, ROOTS, DECISIONS, PROGRAMS = range(10)
"""The places in a product's descriptor. Bit r of WAYS says that some step is walked with reverse = r."""

EVERY_STATE = -1
_BLOCK = 256
_BLOCK_BYTES = 4 * _BLOCK
_NOWHERE = -1


def _open_node(
    opening: int, node: int, state: int, heads: int, classes: int, steps: int, values: int, stop: int
) -> None:
    """All but the node and the state are addresses. The four arrays have room for the node's degree."""
    product, backward, count = field(opening, PRODUCT), field(opening, BACKWARD), 0
    moving = field(product, MOVING) + (backward * field(product, STATES) + state) * field(product, GROUPS)
    for number in range(4):
        reverse, layer = number >> 1 ^ backward, field(product, ADJACENCY) + 8 * LAYER * number
        slots = field(layer, SLOTS) if field(product, WAYS) >> reverse & 1 else 0
        slot = find_row(field(layer, NODES), slots, node) if number & 1 else node
        if not 0 <= slot < slots:
            continue
        for run in range(_item(layer, FIRST_RUN, slot), _item(layer, FIRST_RUN, slot + 1)):
            group = _item(product, GROUP_OF, 2 * _item(layer, RUN_TYPE, run) + reverse)
            if group < 0 or (state != EVERY_STATE and not byte_at(moving + group)):
                continue
            end = _item(layer, RUN_START, run + 1)
            for begin in range(_item(layer, RUN_START, run), end, _BLOCK):
                arcs = (
                    field(layer, EDGE) + 4 * begin,
                    field(layer, OTHER) + 4 * begin,
                    min(_BLOCK, end - begin),
                )
                into = heads + 4 * count, classes + 4 * count, steps + 4 * count
                _classify(product, group, node, backward, arcs, into[1], stop)
                count += _keep(product, node, reverse, arcs, into)
    fetch_values(field(opening, TABLE), steps, count, values)
    set_word(opening + 8 * OPENED, count)


OPEN_NODE = Callee(_open_node)


@routine
def _item(descriptor: int, array: int, place: int) -> int:
    return row_at(field(descriptor, array) + 4 * place)  # type: ignore[no-any-return]


@routine
def _classify(
    product: int, group: int, node: int, backward: int, arcs: tuple[int, int, int], places: int, stop: int
) -> None:
    """Leads each arc through the decisions. All of one group meet the same filters in the same order."""
    edges, others, size = arcs
    root, here, verdicts = _item(product, ROOTS, group), stack_bytes(_BLOCK_BYTES), stack_bytes(_BLOCK)
    for arc in range(size):
        set_row(places + 4 * arc, root)
    for arc in range(size if root >= 0 else 0):
        set_row(here + 4 * arc, node)
    left, reached = (others, here) if backward else (here, others)
    decisions = field(product, DECISIONS)
    while row_at(places) >= 0:
        program = field(field(product, PROGRAMS), row_at(decisions + 12 * row_at(places)))
        judge(program, edges, left, reached, 0, size, verdicts, stop)
        for arc in range(size):
            way = 1 + (byte_at(verdicts + arc) != FALSE)
            set_row(places + 4 * arc, row_at(decisions + 12 * row_at(places + 4 * arc) + 4 * way))


@routine
def _keep(
    product: int, node: int, reverse: int, arcs: tuple[int, int, int], into: tuple[int, int, int]
) -> int:
    """Packs the arcs that have a class, and counts them."""
    (edges, others, size), (heads, classes, steps) = arcs, into
    adjacency, count = field(product, ADJACENCY), 0
    deleted, deleted_count = field(adjacency, DELETED), field(adjacency, DELETED_COUNT)
    # With no direction, a loop is one step and not two.
    twin = node if reverse & field(product, UNDIRECTED) else _NOWHERE
    for arc in range(size):
        kind, edge, other = -2 - row_at(classes + 4 * arc), row_at(edges + 4 * arc), row_at(others + 4 * arc)
        set_row(heads + 4 * count, other)
        set_row(classes + 4 * count, kind)
        set_row(steps + 4 * count, 2 * edge + reverse)
        count += (kind >= 0) & (other != twin) & (find_row(deleted, deleted_count, edge) == _NOWHERE)
    return count


@routine
def fetch_values(table: int, steps: int, count: int, values: int) -> None:
    base, stride, shift = field(table, BASE), field(table, BASE_STRIDE), field(table, SHIFT)
    size, patched, patch_count = field(table, ROW_BYTES), field(table, PATCHED), field(table, PATCH_COUNT)
    for arc in range(count if size else 0):
        step = row_at(steps + 4 * arc)
        place, row = find_row(patched, patch_count, step), base + (step >> shift) * stride
        if place != _NOWHERE:
            row = field(table, PATCH) + place * field(table, PATCH_STRIDE)
        if size == 8:
            set_word(values + 8 * arc, word_at(row))
        else:
            for octet in range(size):
                set_byte(values + arc * size + octet, byte_at(row + octet))


@routine
def find_row(ascending: int, count: int, wanted: int) -> int:
    if not count:
        return _NOWHERE
    low = 0
    while count > 1:
        half = count >> 1
        low += half * (row_at(ascending + 4 * (low + half)) <= wanted)
        count -= half
    return low if row_at(ascending + 4 * low) == wanted else _NOWHERE
