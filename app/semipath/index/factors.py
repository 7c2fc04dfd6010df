"""The numeric pass: the value of every link, in any semiring with a star."""

from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Mask, Offsets, StopFlag
from semipath.compiling import kernel, routine, stopped
from semipath.control import Control
from semipath.index.shortcuts import LEAST_SUPERNODE, NONE, EliminationTree, ShortcutGraph, find_link
from semipath.product.costs import check_work
from semipath.product.weighted import Weighted
from semipath.semirings.operations import Form, add, add_product, close, copy, is_zero, multiply, set_one
from semipath.semirings.rowwise import add_left_multiples, add_right_multiples


class Factors(NamedTuple):
    """Each sums walks whose inner vertices come no later in the order than the link's lower end, v.

    `up` goes from v to the ancestor, and may return to v first. `down` goes from the ancestor to v, and ends
    on first arriving. `cycles` goes from v to its first return to v, and `loops` is the star of that.
    In a 0-closed semiring every star is one: then `has_loops` is false, and `loops` is empty.
    """

    up: Array
    down: Array
    cycles: Array
    loops: Array
    has_loops: bool

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self[:4])


class Changed(NamedTuple):
    """Factors to repair, which are plain numbers with no loops, and the slots whose arcs have changed since."""

    factors: Factors
    slots: Offsets


class _Scratch(NamedTuple):
    """The links of the vertex in hand, by depth; and one supernode's detours, in the order of its links."""

    up: Array
    down: Array
    dense_up: Array
    dense_down: Array


def factorise(
    shortcuts: ShortcutGraph,
    weighted: Weighted,
    control: Control,
    limit_name: str,
    earlier: Changed | None = None,
) -> tuple[Factors, int]:
    """With the number of vertices that had to be eliminated: all of them, unless it repairs `earlier`."""
    form, links = weighted.coding.form, shortcuts.link_count
    check_work(form, shortcuts.work, "node elimination", control.limits)
    memory = shortcuts.factor_count * form.zeros(1).nbytes + shortcuts.nbytes
    control.limits.check(
        limit_name, memory, "The memory in bytes for node elimination", "Let `algorithm` be auto"
    )
    has_loops, count = weighted.semiring.laws.closed != 0, len(shortcuts.vertex_at)
    values, loops = form.zeros(shortcuts.factor_count), form.zeros(count if has_loops else 0)
    _add_arcs(form, values, shortcuts.slots, weighted.table.take(shortcuts.steps))
    factors = Factors(values[:links], values[links : 2 * links], values[2 * links :], loops, has_loops)
    rows = _Scratch(*(form.zeros(shortcuts.height) for _ in _Scratch._fields))
    tree, used_from = shortcuts.tree, np.array(shortcuts.tree.first_link[1:])
    if earlier is None:
        _eliminate(form, tree, factors, used_from, rows, control.stop)
    else:
        is_due, is_link = np.zeros(count, np.bool_), earlier.slots < 2 * links
        is_due[tree.first_link.searchsorted(earlier.slots[is_link] % max(links, 1), "right") - 1] = True
        is_due[earlier.slots[~is_link] - 2 * links] = True
        _repair(form, tree, factors, earlier.factors, is_due, used_from, rows, control.stop)
        count = int(is_due.sum())
    control.check()
    return factors, count


@kernel
def _add_arcs(form: Form, values: Array, slots: Offsets, weights: Array) -> None:
    for place in range(len(slots)):
        add(form, values, slots[place], weights, place)


@kernel
def _eliminate(
    form: Form, tree: EliminationTree, factors: Factors, used_from: Offsets, rows: _Scratch, stop: StopFlag
) -> None:
    """Each vertex in turn gathers the detours through the earlier vertices that link to it."""
    for vertex in range(len(tree.parent)):
        if stopped(stop):
            return
        _gather(form, tree, factors, used_from, rows, vertex)


@kernel
def _repair(
    form: Form, tree: EliminationTree, factors: Factors, before: Factors, is_due: Mask, used_from: Offsets,
    rows: _Scratch, stop: StopFlag,
) -> None:  # fmt: skip
    """Eliminates the vertices that are due again, and copies the others' factors.

    A link whose value changes makes its upper end due, and the upper ends of the vertex's links below that.
    """
    for vertex in range(len(tree.parent)):
        first, last = tree.first_link[vertex], tree.first_link[vertex + 1]
        if not is_due[vertex]:
            factors.cycles[vertex] = before.cycles[vertex]
            for link in range(first, last):
                factors.up[link], factors.down[link] = before.up[link], before.down[link]
            continue
        if stopped(stop):
            return
        for place in range(tree.first_lower[vertex], tree.first_lower[vertex + 1]):
            used_from[tree.lower[place]] = find_link(tree, tree.lower[place], tree.depth[vertex]) + 1
        _gather(form, tree, factors, used_from, rows, vertex)
        while (
            first < last
            and factors.up[first] == before.up[first]
            and factors.down[first] == before.down[first]
        ):
            first += 1
        above = tree.parent[vertex]
        while first < last and above != NONE:
            if tree.depth[above] == tree.link_depth[last - 1]:
                is_due[above], last = True, last - 1
            above = tree.parent[above]


@routine
def _gather(
    form: Form, tree: EliminationTree, factors: Factors, used_from: Offsets, rows: _Scratch, vertex: int
) -> None:
    up, down, cycles, loops, has_loops = factors
    first, last = tree.first_link[vertex], tree.first_link[vertex + 1]
    for link in range(first, last):
        copy(form, rows.up, tree.link_depth[link], up, link)
        copy(form, rows.down, tree.link_depth[link], down, link)
    place = tree.first_lower[vertex]
    while place < tree.first_lower[vertex + 1]:
        # The rest of a supernode links here too. Ancestors come in the order in which the links end.
        lowest = tree.lower[place]
        end = min(tree.supernode_end[lowest], vertex)
        used_from[lowest] -= 1
        width = used_from[lowest] - tree.first_link[lowest]
        for lower in range(lowest, end):
            here = tree.first_link[lower] + width
            add_product(form, cycles, vertex, down, here, up, here)
        if end - lowest >= LEAST_SUPERNODE:
            _add_dense_detours(form, tree, factors, lowest, end, width, rows)
        else:
            for lower in range(lowest, end):
                _add_detours(form, tree, factors, tree.first_link[lower], width, rows)
        place += end - lowest
    if has_loops and not is_zero(form, cycles, vertex):
        close(form, loops, vertex, cycles, vertex)
        for link in range(first, last):
            multiply(form, up, link, loops, vertex, rows.up, tree.link_depth[link])
    else:
        if has_loops:
            set_one(form, loops, vertex)
        for link in range(first, last):
            copy(form, up, link, rows.up, tree.link_depth[link])
    for link in range(first, last):
        copy(form, down, link, rows.down, tree.link_depth[link])


@routine
def _add_detours(
    form: Form, tree: EliminationTree, factors: Factors, first: int, width: int, rows: _Scratch
) -> None:
    here = first + width
    for link in range(first, here):
        add_product(form, rows.up, tree.link_depth[link], factors.down, here, factors.up, link)
        add_product(form, rows.down, tree.link_depth[link], factors.down, link, factors.up, here)


@routine
def _add_dense_detours(
    form: Form, tree: EliminationTree, factors: Factors, lowest: int, end: int, width: int, rows: _Scratch
) -> None:
    depths = tree.link_depth[tree.first_link[lowest] : tree.first_link[lowest] + width]
    for place in range(width):
        copy(form, rows.dense_up, place, rows.up, depths[place])
        copy(form, rows.dense_down, place, rows.down, depths[place])
    for lower in range(lowest, end):
        first = tree.first_link[lower]
        here = first + width
        add_left_multiples(form, rows.dense_up, factors.down, here, factors.up[first:here])
        add_right_multiples(form, rows.dense_down, factors.down[first:here], factors.up, here)
    for place in range(width):
        copy(form, rows.up, depths[place], rows.dense_up, place)
        copy(form, rows.down, depths[place], rows.dense_down, place)
