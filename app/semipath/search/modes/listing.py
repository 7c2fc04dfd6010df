"""The algorithm for any semiring under a mode: it sums all allowed paths depth first, within a budget of steps.

On a path graph, paths are summed where they enter a layer, and go on from there as one. So only what happens inside
a group of cycles is listed. On a lazy view there are no layers, and each vertex is opened once.
"""

import threading
from bisect import bisect_left
from contextlib import suppress
from math import inf
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Mask, StopFlag
from semipath.compiling import Interpreted, kernel, routine, stopped
from semipath.control import Control
from semipath.graph.rows import NO_ROWS, among
from semipath.product.base import SILENT
from semipath.product.lazy import PatternProduct
from semipath.product.region import Region
from semipath.product.scratch import borrowed, room_for
from semipath.product.view import OPENER, View, first_move, next_move, node_and_state, open_at
from semipath.search.heap import Heap, pop, push
from semipath.search.modes.mode import (
    RESTRICTIVE,
    PathMode,
    Visited,
    begin,
    may_take,
    mode_of,
    needs_own_algorithm,
    toggle,
)
from semipath.search.modes.path_graph import Layers, PathGraph
from semipath.search.planner import Algorithm
from semipath.search.problem import Problem, Rows, concatenate, pair_keys
from semipath.search.solver import Solver, scratch_kind
from semipath.search.tasks import Tasks
from semipath.search.work import DONE, NO_ROOM, OVER_BUDGET, StepBudget
from semipath.semirings.base import Semiring
from semipath.semirings.operations import (
    Form,
    add,
    add_product,
    clear,
    copy,
    is_zero,
    multiply,
    rank,
    set_one,
)
from semipath.semirings.scalar_forms import MaxTimes

OUTCOME, TRIED, ALLOWED, STORED, OPENINGS = range(5)
"""The places in `Traversal.counts`. Each arc that a lazy view stores allows `STEPS_AN_ARC` more steps."""

STEPS_AN_ARC = 32
FRAME = 5
_SPARSE_SHARE = 16
# Numba makes a float of a variable that is given both signed and unsigned numbers.
_signed: Any = np.int64
_unsigned: Any = np.uint32


class Sums(NamedTuple):
    """Scratch space that is handed back clean. `span` has where an opened vertex's arcs are, counted from 1."""

    total: Array
    is_met: Mask
    met: Indices
    span: Indices
    opened: Indices


def new_sums(form: Form, nodes: int, vertices: int) -> Sums:
    met, opened = np.empty(nodes, np.int32), np.empty(vertices, np.int32)
    return Sums(form.zeros(nodes), np.zeros(nodes, np.bool_), met, np.zeros((vertices, 2), np.int32), opened)


class Traversal(NamedTuple):
    """The state of the depth-first search. Only nodes from `first_end` on give rows.

    `waiting` has the other nodes at which paths have entered a new layer, by `level`.
    """

    level: Array
    leaves: Mask
    first_end: int
    waiting: Heap
    moves_on: Mask
    room: int
    is_bounded: bool
    frames: Array
    values: Array
    counts: Array


@kernel
def sum_paths(
    form: Form, view: View, traversal: Traversal, sums: Sums, visited: Visited, starts: Indices, origins: Indices,
    bound: Any, rows: Rows, stop: StopFlag,
) -> tuple[int, int, bool]:  # fmt: skip
    """Until `rows` might overflow. Returns the starts done, the rows written, and whether those are sorted."""
    done, written, in_order = 0, 0, True
    ends = len(sums.met) - traversal.first_end
    while done < len(starts) and written + ends <= len(rows.sources):
        begin(visited, origins[done], True)
        met = size = seeded = 0
        while seeded < len(view.initial) or size:
            if seeded < len(view.initial):
                root = _signed(starts[done]) * view.states + view.initial[seeded]
                set_one(form, traversal.values, 0)
                if view.final[view.initial[seeded]]:
                    add(form, sums.total, starts[done], traversal.values, 0)
                    met, size = _meet(traversal, sums, starts[done], met, size)
                seeded += 1
            else:
                root = _signed(traversal.waiting.items[0])
                size = pop(traversal.waiting, size)
                copy(form, traversal.values, 0, sums.total, root)
                clear(form, sums.total, root)
                sums.is_met[root] = False
            met, size = _sum_from(form, view, traversal, sums, visited, root, met, size, bound, stop)
            if traversal.counts[OUTCOME] != DONE or stopped(stop):
                return done, written, in_order
        is_sparse = met * _SPARSE_SHARE < ends
        in_order &= met <= 1 or not is_sparse
        for place in range(met if is_sparse else ends):
            node = sums.met[place] if is_sparse else traversal.first_end + place
            if sums.is_met[node]:
                rows.sources[written], rows.targets[written] = origins[done], node
                copy(form, rows.values, written, sums.total, node)
                written += not is_zero(form, sums.total, node)
                clear(form, sums.total, node)
                sums.is_met[node] = False
        done += 1
    return done, written, in_order


@routine
def _meet(traversal: Traversal, sums: Sums, node: Any, met: int, size: int) -> tuple[int, int]:
    if sums.is_met[node]:
        return met, size
    sums.is_met[node] = True
    if node < traversal.first_end:
        return met, push(traversal.waiting, size, traversal.level[node], node)
    sums.met[met] = node
    return met + 1, size


@routine
def _arcs(view: View, traversal: Traversal, sums: Sums, vertex: Any, stop: StopFlag) -> tuple[Any, Any]:
    """The first arc, and one past the last. It sets the outcome if the budget or the room runs out."""
    counts, first, last = traversal.counts, _signed(0), _signed(0)
    if not view.opening[OPENER]:
        first, last = _signed(view.first_arc[vertex]), _signed(view.first_arc[vertex + 1])
    elif sums.span[vertex, 0]:
        first, last = _signed(sums.span[vertex, 0]) - 1, _signed(sums.span[vertex, 1]) - 1
    elif counts[STORED] > traversal.room:
        counts[OUTCOME] = OVER_BUDGET
    else:
        node, state = node_and_state(view, vertex)
        first = counts[STORED]
        last = first + open_at(view, node, state, first, stop)
        sums.span[vertex, 0], sums.span[vertex, 1] = first + 1, last + 1
        sums.opened[counts[OPENINGS]] = vertex
        counts[STORED], counts[OPENINGS] = last, counts[OPENINGS] + 1
    counts[TRIED] += last - first + 1
    if counts[TRIED] > counts[ALLOWED] + STEPS_AN_ARC * counts[STORED] or stopped(stop):
        counts[OUTCOME] = OVER_BUDGET
    return first, last


@routine
def _sum_from(
    form: Form, view: View, traversal: Traversal, sums: Sums, visited: Visited, root: Any, met: int, size: int,
    bound: Any, stop: StopFlag,
) -> tuple[int, int]:  # fmt: skip
    """Follows every path from `root`, whose value is the first of the traversal's, until it ends or leaves."""
    frames, values, weights, has_layers = (
        traversal.frames,
        traversal.values,
        view.weights,
        len(traversal.leaves) > 0,
    )
    depth, state, sibling = 0, _signed(node_and_state(view, root)[1]), _signed(-1)
    arc, last = _arcs(view, traversal, sums, root, stop)
    while arc < last or depth:
        if arc == last:
            depth -= 1
            arc, last, state, sibling = frames[depth, 0], frames[depth, 1], frames[depth, 2], frames[depth, 3]
            toggle(visited, frames[depth, 4])
            continue
        here = _unsigned(arc)
        following = _signed(first_move(view, state, here)) if sibling < 0 else sibling
        sibling = _signed(next_move(view, following, here)) if following >= 0 else following
        arc += sibling < 0
        step, node = _signed(view.steps[here]), view.head[here]
        if following < 0 or is_zero(form, weights, here) or not may_take(visited, step):
            continue
        leaves = has_layers and traversal.leaves[here]
        if leaves or view.final[following]:
            add_product(form, sums.total, node, values, depth, weights, here)
            met, size = _meet(traversal, sums, node, met, size)
        if leaves or not traversal.moves_on[following]:
            continue
        multiply(form, values, depth + 1, values, depth, weights, here)
        if traversal.is_bounded and rank(form, values, depth + 1) > bound:
            continue
        frames[depth, 0], frames[depth, 1], frames[depth, 2], frames[depth, 3] = arc, last, state, sibling
        frames[depth, 4] = step
        toggle(visited, step)
        depth, state, sibling = depth + 1, following, _signed(-1)
        arc, last = _arcs(view, traversal, sums, _signed(node) * view.states + following, stop)
        if depth == len(frames):
            traversal.counts[OUTCOME] = NO_ROOM
        if traversal.counts[OUTCOME] != DONE:
            break
    return met, size


_FIRST_DEPTH = 256
_FREE_STEPS = 100_000
_MOST_STORED_BYTES = 1 << 29
_SPARE_ROWS = 1 << 16
_NO_LAYERS = Layers(np.zeros(0), np.zeros(0, np.bool_), True)


class TooManyPaths(Exception):
    """More steps were tried than the attempt was allowed."""


class _TooDeep(Exception):
    pass


class ListingLayout(NamedTuple):
    """What a listing walks on: a path graph as a view, or a lazy view with `room` for that many arcs."""

    view: View
    nodes: int
    graph: PathGraph | None = None
    layers: Layers = _NO_LAYERS
    room: int = 0

    @classmethod
    def of(cls, graph: PathGraph, weights: Array, mode: PathMode) -> "ListingLayout":
        arcs = graph.first_arc, graph.head, np.zeros(0), graph.walked
        first_arc, head, classes, steps = (own.astype(np.uint32) for own in arcs)
        moves = np.zeros((1, 1), np.int32), np.full((1, 1), -1, np.int32), np.zeros(1, np.int32)
        view = View(
            first_arc, head, classes, steps, weights, *moves, np.zeros(1, np.bool_), 1, np.zeros(6, np.int64)
        )
        return cls(view, len(graph), graph, graph.layers(mode.name, mode.topology))

    def steps_worth_trying(self, starts: int) -> int:
        """About as many as laying out a path graph costs. On a lazy view the allowance grows with what is opened."""
        arcs = 1 if self.graph is None else len(self.graph.head)
        return _FREE_STEPS + STEPS_AN_ARC * arcs * starts


def sum_from(
    layout: ListingLayout, form: Form, mode: PathMode, backward: bool, starts: Indices, budget: StepBudget,
    allowed: int, bound: Any = inf,
) -> Rows:  # fmt: skip
    """The rows (start, goal, value), sorted. Raises `TooManyPaths` after `allowed` steps."""
    graph, depth = layout.graph, _FIRST_DEPTH
    origins = starts.astype(np.int32) if graph is None else starts[among(starts, graph.starts)]
    while True:
        budget.check_memory((depth + layout.nodes) * (form.zeros(1).nbytes + 8 * FRAME))
        with suppress(_TooDeep):
            rows = _summed(layout, form, mode, backward, origins, budget, allowed, bound, depth)
            return (
                rows if graph is None else rows._replace(targets=graph.goals[rows.targets - graph.first_exit])
            )
        depth *= 16


def _summed(
    layout: ListingLayout, form: Form, mode: PathMode, backward: bool, origins: Indices, budget: StepBudget,
    allowed: int, bound: Any, depth: int,
) -> Rows:  # fmt: skip
    view, nodes, graph, layers, room = layout
    first_end, zero, control = 0 if graph is None else graph.first_exit, form.zeros(1), budget.control
    waiting = Heap(np.empty(first_end), np.empty(first_end, np.int32))
    moves_on = np.asarray((view.next_state >= 0).any(axis=1))
    traversal = Traversal(
        layers.level, layers.leaves, first_end, waiting, moves_on, room, bound != inf,
        np.empty((depth, FRAME), np.int64), form.zeros(depth + 1), np.array((DONE, 0, allowed, 0, 0)),
    )  # fmt: skip
    starts, visited = origins if graph is None else graph.entrances(origins), mode.visited(backward)
    sizes = room_for(nodes), room_for(nodes * view.states) if graph is None else 0
    bound = bound if isinstance(form, Interpreted) else float(bound)
    parts = [Rows(NO_ROWS, NO_ROWS, form.zeros(0))] if not len(starts) else []
    kind = (Sums, scratch_kind(form, zero), sizes)
    with borrowed(kind, lambda: new_sums(form, *sizes)) as kept:
        sums = kept._replace(met=kept.met[:nodes])
        while len(starts):
            size = nodes - first_end + _SPARE_ROWS * (len(starts) > 1)
            near, far = np.empty((2, size), np.int32)
            rows = Rows(near, far, np.empty((size, *zero.shape[1:]), zero.dtype))
            done, written, in_order = sum_paths(
                form, view, traversal, sums, visited, starts, origins, bound, rows, control.stop
            )
            control.check()
            if traversal.counts[OUTCOME] != DONE:
                raise _TooDeep if traversal.counts[OUTCOME] == NO_ROOM else TooManyPaths
            rows = rows.take(slice(written))
            if not in_order or 8 * written < size:
                rows = rows.take(np.argsort(pair_keys(rows.sources, rows.targets)))
            parts.append(rows)
            starts, origins = starts[done:], origins[done:]
        sums.span[sums.opened[: traversal.counts[OPENINGS]]] = 0
    budget.spend(form, traversal.counts[TRIED])
    return concatenate(parts)


class Listed(Solver):
    """A bounded pattern is first listed on the lazy product, for as long as that is cheaper than a path graph."""

    def __init__(self, problem: Problem, budget: StepBudget | None = None) -> None:
        super().__init__(problem)
        self._mode = mode_of(problem)
        self._budget = budget or StepBudget.of(problem)
        product = self.weighted.product
        is_plain = type(product) is PatternProduct and not isinstance(self.form, Interpreted)
        self._is_lazy = is_plain and product.is_bounded
        self._layouts: dict[bool, ListingLayout] = {}
        self._laying_out = threading.Lock()

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        try:
            return self.attempt(tasks, backward, gives_up_early=False)
        except TooManyPaths:
            raise self._budget.refusal() from None

    def attempt(self, tasks: Tasks, backward: bool, gives_up_early: bool) -> Rows:
        """If it `gives_up_early`, it raises `TooManyPaths` once another algorithm would be quicker."""
        if self._is_lazy:
            with suppress(TooManyPaths):
                return self._on(self._lazy_layout(backward), tasks, backward, gives_up_early=True)
            self._is_lazy = False
        with self._laying_out:
            if backward not in self._layouts:
                graph = PathGraph.of(self.problem.region, backward)
                self._layouts[backward] = ListingLayout.of(
                    graph, graph.values(self.form, self.weighted.table), self._mode
                )
        return self._on(self._layouts[backward], tasks, backward, gives_up_early)

    def _lazy_layout(self, backward: bool) -> ListingLayout:
        product, table = self.weighted.product, self.weighted.table
        assert isinstance(product, PatternProduct)
        most_bytes = min(_MOST_STORED_BYTES, self.control.limits.work_bytes)
        room = min(product.arc_count, most_bytes // (12 + table.base[:1].nbytes))
        return ListingLayout(product.view(backward, table, self.control, room), product.node_count, room=room)

    def _on(self, layout: ListingLayout, tasks: Tasks, backward: bool, gives_up_early: bool) -> Rows:
        form, budget = self.weighted.form(backward), self._budget
        allowed = (
            min(budget.left(form), layout.steps_worth_trying(len(tasks.starts)))
            if gives_up_early
            else budget.left(form)
        )
        rows = sum_from(layout, form, self._mode, backward, tasks.starts, budget, allowed, self.problem.bound)
        if budget.left(form) < 0:
            raise budget.refusal()
        return rows if tasks.everywhere else rows.take(_is_asked(rows, tasks))


def _is_asked(rows: Rows, tasks: Tasks) -> Mask:
    first, last = tasks.first_goal, tasks.last_goal
    if first[0] == first[-1]:
        return among(rows.targets, tasks.goals[first[0] : last[0]])
    asked = pair_keys(np.repeat(tasks.starts, last - first), tasks.goals[first[0] : last[-1]])
    return among(pair_keys(rows.sources, rows.targets), asked)


def _suits(semiring: Semiring, problem: Problem | None) -> str | None:
    if problem is None or not needs_own_algorithm(problem, is_quick_for_pairs=False):
        return None
    return f"a value of {semiring} can depend on any path that `mode` {mode_of(problem).name} allows"


LISTING = Algorithm("listing", lambda semiring, is_acyclic: None, _suits, Listed, modes=RESTRICTIVE)


_STEPS_TO_CLEAR_A_FAULT = 5_000_000


class Usable:
    """Whether a path that the mode allows takes one of some steps, in a region of each source with each target."""

    def __init__(self, region: Region, mode: PathMode, control: Control) -> None:
        self._graph, self._mode, self._control = PathGraph.of(region, False), mode, control
        self._layout = ListingLayout.of(self._graph, np.zeros(0), mode)

    def takes(self, is_marked: Mask, most_steps: int | None = None) -> bool:
        """`is_marked` goes by the path graph's arcs. Raises `TooManyPaths` after `most_steps`."""
        form, budget = MaxTimes(), StepBudget(self._mode.name, self._control)
        layout = self._layout._replace(view=self._layout.view._replace(weights=1.0 + is_marked))
        rows = sum_from(
            layout, form, self._mode, False, self._graph.starts, budget, most_steps or budget.left(form)
        )
        return bool((rows.values > 1).any())

    def may_have_path(self, most_steps: int) -> bool:
        """False only if the mode allows no walk of one step or more, and that shows within `most_steps`."""
        try:
            return self.takes(self._graph.walked != SILENT, most_steps)
        except TooManyPaths:
            return True

    def takes_edge(self, edge: int) -> bool:
        try:
            return self.takes(self._graph.walked >> 1 == edge)
        except TooManyPaths:
            raise StepBudget(self._mode.name, self._control).refusal() from None

    def first_taken(self, steps: Indices) -> int:
        """The place of the first of the product's `steps` that a path takes, or that cannot be ruled out soon."""
        graph, topology = self._graph, self._mode.topology
        is_open = graph.walked != SILENT
        if self._mode.name == "acyclic":
            edges = graph.walked[is_open] >> 1
            is_open[is_open.copy()] = topology.tail[edges] != topology.head[edges]

        def is_among_first(count: int) -> bool:
            is_marked = is_open & among(graph.steps, np.unique(steps[:count]))
            try:
                return bool(is_marked.any()) and self.takes(is_marked, _STEPS_TO_CLEAR_A_FAULT)
            except TooManyPaths:
                return True

        if not is_among_first(len(steps)):
            return len(steps)
        return (
            0
            if is_among_first(1)
            else bisect_left(range(len(steps)), True, key=lambda n: is_among_first(n + 1))
        )
