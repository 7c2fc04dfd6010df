"""The label search: lists the walks from one start, best first, and keeps those that can be among the best.

A label is a walk, held as an earlier label and one more step. With lower bounds on the cost that is left, the
search is A*; with two costs, it is BOA* (Hernández and others). It can pause, and go on later.
"""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from math import inf
from typing import Any, NamedTuple, Protocol

import numpy as np

from semipath.arrays import Array, Floats, Indices, Offsets, StopFlag
from semipath.compiling import Interpreted, kernel, routine, stopped
from semipath.control import Control
from semipath.product.scratch import borrowed, room_for
from semipath.product.view import VISITED, View, arcs_of, first_move, next_move, node_and_state, prefetch_arcs
from semipath.product.weighted import Weighted
from semipath.search.heap import Heap, key_type, pop, push
from semipath.search.solver import scratch_kind
from semipath.semirings.base import ANY, NEW_RANK, NEW_VALUE
from semipath.semirings.operations import Form, add, by_class, clear, copy, is_zero, multiply, rank, set_one
from semipath.semirings.ties import tie

NONE = -1
EVERY_WALK = 2**31 - 1
_FIRST_ROOM = 1 << 14
_BYTES_A_LABEL = 60
_DONE, _PAUSED, _FULL = range(3)
_VERTEX, _EARLIER, _STEP, _CHOICE = range(4)
_MADE, _QUEUED, _TIED, _ENDED, _TURNS, _TO_EXTEND, _WANTED = range(7)


class Pruning(NamedTuple):
    """A vertex keeps its first `keep` labels that pass the `rule`, as in a semiring's `Keeping`.

    With `keep` 0 there are two costs. Labels come in order of the first, so one is kept only if it lowers the second.
    """

    keep: int = 1
    rule: int = ANY
    widest_tie: float = 0.0


class LowerBounds(Protocol):
    """A NamedTuple that says how much is left to pay, at least. It is infinite where no walk leads on to the goal."""

    def cost_left(self, node: int, vertex: int) -> float: ...


@by_class
def cost_left(bounds: LowerBounds, node: int, vertex: int) -> float:
    return bounds.cost_left(node, vertex)


class Potential(NamedTuple):
    """Lower bounds from a search back from the goal, which found each vertex's cost up to `radius`."""

    costs: Floats
    radius: float

    def cost_left(self, node: int, vertex: int) -> float:
        return min(self.costs[vertex], self.radius) if len(self.costs) else 0.0


NO_POTENTIAL = Potential(np.zeros(0), 0.0)


class LabelOptions(NamedTuple):
    """An arc has `stride` rows of weights, and a walk takes any one of the `choices` rows from `lane` on.

    No walk takes the relationship in the row `closed`. Of labels that tie, the oldest goes first, which favours
    short walks. With `nearest_first` it is the one with the least left to pay, which reaches the goal sooner.
    """

    start: int
    stride: int = 1
    choices: int = 1
    lane: int = 0
    closed: int = NONE
    nearest_first: bool = False


class _Labels(NamedTuple):
    """`values` has a row for each label, or two for two costs. `ends` lists the labels that were kept at a goal.

    Labels wait in `queue` by `key`. Those of the least key move to `tied`, where `tie_key` decides.
    """

    trail: Indices
    values: Array
    key: Array
    tie_key: Floats
    ends: Indices
    queue: Heap
    tied: Heap


class _Marks(NamedTuple):
    """For each vertex, or each goal: how many labels it has `kept`, and the value that the next is compared with."""

    kept: Indices
    last: Array


class _Goals(NamedTuple):
    """`number` goes by node, and is 1 more than a goal's place in `wanted` and `marks`."""

    number: Indices
    wanted: Indices
    marks: _Marks


def _new_labels(form: Form, room: int, width: int) -> _Labels:
    zero, items = form.zeros(1), np.empty((3, room), np.int32)
    keys: Array = np.empty((2, room), key_type(form))
    tie_keys = np.empty((2, room))
    values = np.empty((room * width, *zero.shape[1:]), zero.dtype)
    heaps = Heap(keys[1], items[1]), Heap(tie_keys[1], items[2])
    return _Labels(np.empty((room, 4), np.int32), values, keys[0], tie_keys[0], items[0], *heaps)


def _new_marks(form: Form, count: int) -> _Marks:
    return _Marks(np.zeros(count, np.int32), form.zeros(count))


_Given = tuple[LowerBounds, Potential, View, Pruning, LabelOptions, _Goals]


class LabelSearch:
    """One search, as `label_search` lends it. It lists no walk that ranks above `limit`, which may be lowered."""

    def __init__(
        self, control: Control, form: Form, given: _Given, labels: _Labels, marks: _Marks, wanted: int,
        limit: Any,
    ) -> None:  # fmt: skip
        self._control, self._form, self._given, self.limit = control, form, given, limit
        self._labels, self._marks = labels, marks
        self._counts = np.array((0, 0, 0, 0, 0, NONE, wanted))

    def run(self, turns: int = 2**62) -> bool:
        """Goes on until the goals have their walks, or none is left. False if it paused after `turns` in all."""
        limit = self.limit if isinstance(self._form, Interpreted) else float(self.limit)
        while True:
            state = self._labels, self._marks, self._counts, limit, turns, self._control.stop
            outcome = _advance(self._form, *self._given, *state)
            self._control.check()
            if outcome != _FULL:
                return outcome == _DONE
            self._grow()

    def _grow(self) -> None:
        old, limits = self._labels, self._control.limits
        room, width = 4 * len(old.key), len(old.values) // len(old.key)
        # Labels are numbered in 32 bits.
        memory = room * _BYTES_A_LABEL + 4 * old.values.nbytes + (limits.work_bytes if room >> 31 else 0)
        limits.check("work_bytes", memory, "The memory in bytes for the walks", "Ask for fewer")
        new = self._labels = _new_labels(self._form, room, width)
        for before, after in zip(*((*own[:5], *own.queue, *own.tied) for own in (old, new)), strict=True):
            after[: len(before)] = before

    @property
    def ends(self) -> Indices:
        """The labels of the walks that reached a goal, best first."""
        return self._labels.ends[: self._counts[_ENDED]]

    def values(self, labels: Indices) -> Array:
        """A row for each, with its one cost or two."""
        return self._labels.values.reshape(len(self._labels.key), -1)[labels]

    def vertices(self, labels: Indices) -> Indices:
        vertices: Indices = self._labels.trail[labels, _VERTEX]
        return vertices

    def moves(self, label: int) -> Indices:
        """A row (step, choice) for each step of its walk, from the start on."""
        trail = self._labels.trail
        moves = np.empty((_trace(trail, label, trail[:0]), 2), np.int32)
        _trace(trail, label, moves)
        return moves

    def potential(self, radius: float) -> Potential:
        """For a search in the other direction. This one kept one label a vertex, and has run up to `radius`."""
        return Potential(self._marks.last.copy(), radius)

    def clear(self) -> None:
        _unmark(self._form, self._labels.trail[: self._counts[_MADE]], self._marks)


@contextmanager
def label_search(
    weighted: Weighted, control: Control, form: Form, view: View, pruning: Pruning, options: LabelOptions,
    wanted: Mapping[int, int], limit: Any = inf, bounds: LowerBounds = NO_POTENTIAL,
    second_bounds: Potential = NO_POTENTIAL,
) -> Iterator[LabelSearch]:  # fmt: skip
    """`wanted` says how many walks to find to each goal. With bounds, or with two costs, there is one goal."""
    product, zero, width = weighted.product, form.zeros(1), 1 if pruning.keep else 2
    vertices, nodes = room_for(product.vertex_count), room_for(product.node_count)
    room = min(_FIRST_ROOM, vertices) + len(view.initial)

    def build() -> tuple[_Labels, _Marks, Indices]:
        return _new_labels(form, room, width), _new_marks(form, vertices), np.zeros(nodes, np.int32)

    kind = (_Labels, scratch_kind(form, zero), vertices, nodes, room, width)
    with borrowed(kind, build) as (labels, marks, number):
        for place, goal in enumerate(wanted):
            number[goal] = place + 1
        goals = _Goals(number, np.fromiter(wanted.values(), np.int32), _new_marks(form, len(wanted)))
        view = view._replace(weights=view.weights.reshape(-1, *zero.shape[1:]))
        given = bounds, second_bounds, view, pruning, options, goals
        search = LabelSearch(control, form, given, labels, marks, sum(wanted.values()), limit)
        yield search
        search.clear()
        for goal in wanted:
            number[goal] = 0
    weighted.count_visits(view)
    view.opening[VISITED] = 0


@kernel
def _advance(
    form: Form, bounds: LowerBounds, second_bounds: Potential, view: View, pruning: Pruning, options: LabelOptions,
    goals: _Goals, labels: _Labels, marks: _Marks, counts: Offsets, limit: Any, most_turns: int, stop: StopFlag,
) -> int:  # fmt: skip
    if not counts[_MADE]:
        _start(form, view, pruning, options.start, labels, counts)
    while counts[_TURNS] < most_turns and not stopped(stop):
        if counts[_TO_EXTEND] != NONE:
            made = _extend(
                form, bounds, second_bounds, view, pruning, options, goals, labels, marks, counts, limit, stop
            )
            if made == NONE:
                return _FULL
            _enqueue(form, pruning, labels, marks, counts, made)
        label = _next_label(labels, counts, limit)
        if label == NONE:
            return _DONE
        vertex, row = labels.trail[label, _VERTEX], _compared_row(pruning, label)
        if not pruning.keep and not labels.tie_key[label] < rank(form, goals.marks.last, 0):
            continue
        if not _keep(form, pruning, marks, vertex, labels.values, row):
            continue
        counts[_TO_EXTEND], counts[_TURNS] = label, counts[_TURNS] + 1
        node, state = node_and_state(view, vertex)
        goal = goals.number[node] - 1 if view.final[state] else NONE
        is_wanted = goal != NONE and goals.marks.kept[goal] < goals.wanted[goal]
        if is_wanted and _keep(form, pruning, goals.marks, goal, labels.values, row):
            labels.ends[counts[_ENDED]] = label
            counts[_ENDED] += 1
            if counts[_ENDED] == counts[_WANTED]:
                return _DONE
    return _PAUSED


@routine
def _compared_row(pruning: Pruning, label: int) -> int:
    """The row of `values` that a vertex judges the label by: its only one, or its second cost."""
    return label if pruning.keep else 2 * label + 1


@routine
def _start(form: Form, view: View, pruning: Pruning, start: int, labels: _Labels, counts: Offsets) -> None:
    count = len(view.initial)
    for row in range(count if pruning.keep else 2 * count):
        set_one(form, labels.values, row)
    for label in range(count):
        labels.trail[label, _VERTEX] = start * view.states + view.initial[label]
        labels.trail[label, _EARLIER] = NONE
        labels.key[label], labels.tie_key[label] = rank(form, labels.values, 0), 0.0
        push(labels.queue, label, labels.key[label], label)
    counts[_MADE] = counts[_QUEUED] = count


@routine
def _next_label(labels: _Labels, counts: Offsets, limit: Any) -> int:
    queue, tied, queued, ties = labels.queue, labels.tied, counts[_QUEUED], counts[_TIED]
    if not ties:
        if not queued or queue.keys[0] > limit:
            return NONE
        least = queue.keys[0]
        while queued and not least < queue.keys[0]:
            label: int = queue.items[0]
            queued = counts[_QUEUED] = pop(queue, queued)
            if not ties and (not queued or least < queue.keys[0]):
                return label
            ties = push(tied, ties, labels.tie_key[label], label)
    first: int = tied.items[0]
    counts[_TIED] = pop(tied, ties)
    return first


@routine
def _extend(
    form: Form, bounds: LowerBounds, second_bounds: Potential, view: View, pruning: Pruning, options: LabelOptions,
    goals: _Goals, labels: _Labels, marks: _Marks, counts: Offsets, limit: Any, stop: StopFlag,
) -> int:  # fmt: skip
    """Writes the labels that are one step longer. Returns how many there then are in all, or NONE for want of room.

    It changes nothing else, so it can be run again with more room.
    """
    label, made, values, trail = counts[_TO_EXTEND], counts[_MADE], labels.values, labels.trail
    width = 1 if pruning.keep else 2
    node, state = node_and_state(view, trail[label, _VERTEX])
    first, last = arcs_of(view, node, state, stop)
    for arc in range(first, last):
        following = first_move(view, state, arc) if view.steps[arc] >> 1 != options.closed else NONE
        while following >= 0:
            head = view.head[arc] * view.states + following
            following = next_move(view, following, arc)
            for choice in range(options.choices):
                if made == len(trail):
                    return NONE
                row, weight = made * width, arc * options.stride + options.lane + choice
                multiply(form, values, row, values, label * width, view.weights, weight)
                if width == 2:
                    multiply(form, values, row + 1, values, 2 * label + 1, view.weights, weight + 1)
                if is_zero(form, values, row) or not _may_keep(
                    form, pruning, marks, head, values, row + width - 1
                ):
                    continue
                left = cost_left(bounds, view.head[arc], head)
                key = rank(form, values, row) + left if left else rank(form, values, row)
                tie_key = left if options.nearest_first else float(made)
                if width == 2:
                    tie_key = rank(form, values, row + 1) + cost_left(second_bounds, view.head[arc], head)
                    if key + tie_key > limit or not tie_key < rank(form, goals.marks.last, 0):
                        continue
                if left < inf and not key > limit:
                    trail[made, _VERTEX], trail[made, _EARLIER] = head, label
                    trail[made, _STEP], trail[made, _CHOICE] = view.steps[arc], choice
                    labels.key[made], labels.tie_key[made] = key, tie_key
                    prefetch_arcs(view, view.head[arc])
                    made += 1
    return made  # type: ignore[no-any-return]


@routine
def _enqueue(
    form: Form, pruning: Pruning, labels: _Labels, marks: _Marks, counts: Offsets, made: int
) -> None:
    current = labels.key[counts[_TO_EXTEND]]
    for label in range(counts[_MADE], made):
        if pruning.keep == 1:
            # With one label a vertex, the best that waits already rules out all that are no better.
            if not _may_keep(form, pruning, marks, labels.trail[label, _VERTEX], labels.values, label):
                continue
            copy(form, marks.last, labels.trail[label, _VERTEX], labels.values, label)
        if current < labels.key[label]:
            counts[_QUEUED] = push(labels.queue, counts[_QUEUED], labels.key[label], label)
        else:
            counts[_TIED] = push(labels.tied, counts[_TIED], labels.tie_key[label], label)
    counts[_MADE], counts[_TO_EXTEND] = made, NONE


@routine
def _may_keep(form: Form, pruning: Pruning, marks: _Marks, place: int, values: Array, row: int) -> Any:
    if pruning.keep > 1:
        return marks.kept[place] < pruning.keep
    return is_zero(form, marks.last, place) or rank(form, values, row) < rank(form, marks.last, place)


@routine
def _keep(form: Form, pruning: Pruning, marks: _Marks, place: int, values: Array, row: int) -> bool:
    """Counts the label as kept at this vertex or goal, unless it is not worth keeping."""
    earlier = marks.kept[place]
    if earlier >= pruning.keep if pruning.keep else not _may_keep(form, pruning, marks, place, values, row):
        return False
    if earlier and pruning.rule == NEW_VALUE:
        if not add(form, marks.last, place, values, row):
            return False
    elif (
        earlier
        and pruning.rule == NEW_RANK
        and tie(rank(form, marks.last, place), rank(form, values, row), pruning.widest_tie)
    ):
        return False
    else:
        copy(form, marks.last, place, values, row)
    marks.kept[place] += 1
    return True


@kernel
def _unmark(form: Form, trail: Indices, marks: _Marks) -> None:
    for label in range(len(trail)):
        marks.kept[trail[label, _VERTEX]] = 0
        clear(form, marks.last, trail[label, _VERTEX])


@kernel
def _trace(trail: Indices, label: int, moves: Indices) -> int:
    """Returns the length of the label's walk. Unless `moves` is empty, it has that length and is filled."""
    length = 0
    while trail[label, _EARLIER] != NONE:
        length += 1
        if len(moves):
            place = len(moves) - length
            moves[place, 0], moves[place, 1] = trail[label, _STEP], trail[label, _CHOICE]
        label = trail[label, _EARLIER]
    return length
