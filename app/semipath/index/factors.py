"""The numeric pass: the value of every link, in any semiring with a star."""

from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Mask, Offsets, StopFlag
from semipath.compiling import kernel, routine, stopped
from semipath.control import Control
from semipath.index.skeleton import LEAST_BAND, NONE, Skeleton, Tree, find_link
from semipath.product.costs import check_work
from semipath.product.weighted import Weighted
from semipath.semirings.operations import Form, add, add_product, close, copy, is_zero, multiply, set_one
from semipath.semirings.rowwise import add_left_multiples, add_right_multiples

# Past this, nearly every separator is redone anyway.
_MOST_CHANGED_SHARE = 0.01


class Factors(NamedTuple):
    """Each sums walks whose inner vertices come no later in the order than the link's lower end, v.

    `up` goes from v to the ancestor, and may return to v first. `down` goes from the ancestor to v, and ends
    on first arriving. `loops` goes from v to v, the empty walk included; unless `has_loops`, it is one.
    """

    up: Array
    down: Array
    loops: Array
    has_loops: bool

    @property
    def nbytes(self) -> int:
        return self.up.nbytes + self.down.nbytes + self.loops.nbytes


class Earlier(NamedTuple):
    """Factors of the same tree, with one number a value and no loops, and the slots whose arcs are not as they were."""

    factors: Factors
    changed: Offsets


class _Rows(NamedTuple):
    """The links of the vertex in hand, by depth; and one band's detours, in the order of the band's links."""

    up: Array
    down: Array
    band_up: Array
    band_down: Array


def factorise(
    skeleton: Skeleton, weighted: Weighted, control: Control, limit_name: str, earlier: Earlier | None = None
) -> Factors:
    form, links = weighted.coding.form, skeleton.link_count
    check_work(form, skeleton.work, "node elimination", control.limits)
    memory = skeleton.factor_count * form.zeros(1).nbytes + skeleton.nbytes
    control.limits.check(
        limit_name, memory, "The memory in bytes for node elimination", "Let `algorithm` be auto"
    )
    values = form.zeros(skeleton.factor_count)
    _add_arcs(form, values, skeleton.slots, weighted.table.take(skeleton.steps))
    has_loops = weighted.semiring.laws.closed != 0
    factors = Factors(values[:links], values[links : 2 * links], values[2 * links :], has_loops)
    rows = _Rows(*(form.zeros(skeleton.height) for _ in _Rows._fields))
    tree, used_from = skeleton.tree, np.array(skeleton.tree.first_link[1:])
    if earlier is None or len(earlier.changed) > _MOST_CHANGED_SHARE * len(skeleton.steps):
        _eliminate(form, tree, factors, used_from, rows, control.stop)
    else:
        is_due, changed = np.zeros(len(tree.parent), np.bool_), earlier.changed[earlier.changed < 2 * links]
        is_due[tree.first_link.searchsorted(changed % max(links, 1), "right") - 1] = True
        _repair(form, tree, factors, earlier.factors, is_due, used_from, rows, control.stop)
    control.check()
    return factors


@kernel
def _add_arcs(form: Form, values: Array, slots: Offsets, weights: Array) -> None:
    for place in range(len(slots)):
        add(form, values, slots[place], weights, place)


@kernel
def _eliminate(
    form: Form, tree: Tree, factors: Factors, used_from: Offsets, rows: _Rows, stop: StopFlag
) -> None:
    """Each vertex in turn gathers the detours through the earlier vertices that link to it."""
    for vertex in range(len(tree.parent)):
        if stopped(stop):
            return
        _gather(form, tree, factors, used_from, rows, vertex)


@kernel
def _repair(
    form: Form, tree: Tree, factors: Factors, before: Factors, is_due: Mask, used_from: Offsets, rows: _Rows,
    stop: StopFlag,
) -> None:  # fmt: skip
    """A link takes part in the detours to its own ancestor and to those below that, and in no others."""
    for vertex in range(len(tree.parent)):
        first, last = tree.first_link[vertex], tree.first_link[vertex + 1]
        if not is_due[vertex]:
            set_one(form, factors.loops, vertex)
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
def _gather(form: Form, tree: Tree, factors: Factors, used_from: Offsets, rows: _Rows, vertex: int) -> None:
    up, down, loops, has_loops = factors
    first, last = tree.first_link[vertex], tree.first_link[vertex + 1]
    for link in range(first, last):
        copy(form, rows.up, tree.link_depth[link], up, link)
        copy(form, rows.down, tree.link_depth[link], down, link)
    place = tree.first_lower[vertex]
    while place < tree.first_lower[vertex + 1]:
        # The rest of a band links here too. Ancestors come in the order in which the links end.
        lowest = tree.lower[place]
        end = min(tree.band_end[lowest], vertex)
        used_from[lowest] -= 1
        width = used_from[lowest] - tree.first_link[lowest]
        if has_loops:
            for lower in range(lowest, end):
                here = tree.first_link[lower] + width
                add_product(form, loops, vertex, down, here, up, here)
        if end - lowest >= LEAST_BAND:
            _add_band_detours(form, tree, factors, lowest, end, width, rows)
        else:
            for lower in range(lowest, end):
                _add_detours(form, tree, factors, tree.first_link[lower], width, rows)
        place += end - lowest
    if has_loops and not is_zero(form, loops, vertex):
        copy(form, rows.band_up, 0, loops, vertex)
        close(form, loops, vertex, rows.band_up, 0)
        for link in range(first, last):
            multiply(form, up, link, loops, vertex, rows.up, tree.link_depth[link])
    else:
        set_one(form, loops, vertex)
        for link in range(first, last):
            copy(form, up, link, rows.up, tree.link_depth[link])
    for link in range(first, last):
        copy(form, down, link, rows.down, tree.link_depth[link])


@routine
def _add_detours(form: Form, tree: Tree, factors: Factors, first: int, width: int, rows: _Rows) -> None:
    here = first + width
    for link in range(first, here):
        add_product(form, rows.up, tree.link_depth[link], factors.down, here, factors.up, link)
        add_product(form, rows.down, tree.link_depth[link], factors.down, link, factors.up, here)


@routine
def _add_band_detours(
    form: Form, tree: Tree, factors: Factors, lowest: int, end: int, width: int, rows: _Rows
) -> None:
    depths = tree.link_depth[tree.first_link[lowest] : tree.first_link[lowest] + width]
    for place in range(width):
        copy(form, rows.band_up, place, rows.up, depths[place])
        copy(form, rows.band_down, place, rows.down, depths[place])
    for lower in range(lowest, end):
        first = tree.first_link[lower]
        here = first + width
        add_left_multiples(form, rows.band_up, factors.down, here, factors.up[first:here])
        add_right_multiples(form, rows.band_down, factors.down[first:here], factors.up, here)
    for place in range(width):
        copy(form, rows.up, depths[place], rows.band_up, place)
        copy(form, rows.down, depths[place], rows.band_down, place)
