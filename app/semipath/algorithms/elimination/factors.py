"""The numeric pass: the value of every link, in any semiring with a star."""

from typing import NamedTuple

import numpy as np

from semipath.algorithms.elimination.skeleton import Skeleton, Tree
from semipath.algorithms.work import check_work
from semipath.arrays import Array, Indices, Offsets, StopFlag
from semipath.compiling import kernel, routine, stopped
from semipath.control import Control
from semipath.graph.weighted import Weighted
from semipath.semirings.operations import Form, add, add_product, close, copy, is_zero, multiply, set_one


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


def factorise(skeleton: Skeleton, weighted: Weighted, control: Control, limit_name: str) -> Factors:
    form, links = weighted.coding.form, skeleton.link_count
    check_work(form, skeleton.work, "node elimination", control.limits)
    memory = skeleton.factor_count * form.zeros(1).nbytes + skeleton.nbytes
    control.limits.check(
        limit_name, memory, "The memory in bytes for node elimination", "Let `algorithm` be auto"
    )
    values = form.zeros(skeleton.factor_count)
    _add_arcs(form, values, skeleton.slots, weighted.arc_values(False), skeleton.arcs)
    has_loops = weighted.coding.semiring.laws.closed != 0
    factors = Factors(values[:links], values[links : 2 * links], values[2 * links :], has_loops)
    rows = (form.zeros(skeleton.height), form.zeros(skeleton.height), form.zeros(1))
    _eliminate(form, skeleton.tree, factors, np.array(skeleton.tree.first_link[1:]), *rows, control.stop)
    control.check()
    return factors


@kernel
def _add_arcs(form: Form, values: Array, slots: Offsets, weights: Array, arcs: Indices) -> None:
    for place in range(len(slots)):
        add(form, values, slots[place], weights, arcs[place])


@kernel
def _eliminate(
    form: Form, tree: Tree, factors: Factors, used_from: Offsets, row_up: Array, row_down: Array, spare: Array,
    stop: StopFlag,
) -> None:  # fmt: skip
    """Each vertex in turn gathers the detours through the earlier vertices that link to it."""
    up, down, loops, has_loops = factors
    for vertex in range(len(tree.parent)):
        if stopped(stop):
            return
        first, last = tree.first_link[vertex], tree.first_link[vertex + 1]
        for link in range(first, last):
            copy(form, row_up, tree.link_depth[link], up, link)
            copy(form, row_down, tree.link_depth[link], down, link)
        for place in range(tree.first_lower[vertex], tree.first_lower[vertex + 1]):
            lower = tree.lower[place]
            # Its ancestors come in the order in which its links end.
            used_from[lower] -= 1
            here = used_from[lower]
            if has_loops:
                add_product(form, loops, vertex, down, here, up, here)
            _add_detours(form, tree, factors, tree.first_link[lower], here, row_up, row_down)
        if has_loops and not is_zero(form, loops, vertex):
            copy(form, spare, 0, loops, vertex)
            close(form, loops, vertex, spare, 0)
            for link in range(first, last):
                multiply(form, up, link, loops, vertex, row_up, tree.link_depth[link])
        else:
            set_one(form, loops, vertex)
            for link in range(first, last):
                copy(form, up, link, row_up, tree.link_depth[link])
        for link in range(first, last):
            copy(form, down, link, row_down, tree.link_depth[link])


@routine
def _add_detours(
    form: Form, tree: Tree, factors: Factors, first: int, here: int, row_up: Array, row_down: Array
) -> None:
    for link in range(first, here):
        add_product(form, row_up, tree.link_depth[link], factors.down, here, factors.up, link)
        add_product(form, row_down, tree.link_depth[link], factors.down, link, factors.up, here)
