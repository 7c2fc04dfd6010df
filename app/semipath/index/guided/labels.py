"""A*: lists walks in order of their cost plus a bound on what is left, and keeps those that can be among the best."""

from math import inf
from typing import NamedTuple

import numpy as np

from semipath.arrays import Floats, Indices, Offsets, StopFlag
from semipath.compiling import kernel, natural, routine, stopped
from semipath.index.guided.bounds import Bounds, left_from
from semipath.product.view import View, arcs_of, first_move, next_move, node_and_state
from semipath.semirings.ties import tie

NONE = -1
DONE, PAUSED, FULL = range(3)
MADE, QUEUED, ENDED, TURNS = range(4)
VERTEX, EARLIER, STEP = range(3)
BYTES_A_WALK = 52


class Rule(NamedTuple):
    """A vertex keeps its `keep` cheapest walks by the cost in `lane`; if `distinct`, none that ties with another.

    With `keep` 0 there are two costs. Walks come in order of the first, so one is kept only if it lowers the second.
    """

    keep: int = 1
    distinct: bool = False
    widest_tie: float = 0.0
    lane: int = 0


class Errand(NamedTuple):
    """No walk takes the relationship `closed`. With a `stretch`, it goes on to that many times the goal's cost."""

    start: int
    goal: int
    closed: int = NONE
    stretch: float = 0.0


class Walks(NamedTuple):
    """Each is an earlier one and a step. `keys` and `queue` are a heap, and `ends` lists those kept at the goal."""

    costs: Floats
    trail: Indices
    keys: Floats
    queue: Indices
    ends: Indices


class Marks(NamedTuple):
    """For each vertex, and last for the goal: how many walks it has `kept`, and the cost that the next must beat."""

    kept: Indices
    last: Floats
    counts: Offsets
    limit: Floats


def new_walks(room: int) -> Walks:
    costs, keys = np.empty((2, room, 2))
    return Walks(costs, np.empty((room, 3), np.int32), keys, *np.empty((2, room), np.int32))


def new_marks(vertices: int) -> Marks:
    return Marks(
        np.zeros(vertices + 1, np.int32), np.full(vertices + 1, inf), np.zeros(4, np.int64), np.zeros(1)
    )


@kernel
def advance(
    view: View, rule: Rule, errand: Errand, firsts: Bounds, seconds: Bounds, walks: Walks, marks: Marks,
    most_turns: int, stop: StopFlag,
) -> int:  # fmt: skip
    """Can be called again once PAUSED, and with more room once FULL. No walk's costs pass `marks.limit` in sum."""
    counts, goal_mark, has_two = marks.counts, len(marks.kept) - 1, rule.keep == 0
    if counts[MADE] == 0:
        for state in view.initial:
            vertex = errand.start * view.states + state
            _queue(rule, walks, marks, vertex, NONE, NONE, 0.0, 0.0, 0.0, 0.0)
    while counts[QUEUED] and walks.keys[0, 0] <= marks.limit[0]:
        if counts[TURNS] >= most_turns or stopped(stop):
            return PAUSED
        walk = walks.queue[0]
        vertex, cost, second = walks.trail[walk, VERTEX], walks.costs[walk, 0], walks.costs[walk, 1]
        if not _is_new(rule, marks, vertex, cost, second) or (
            has_two and walks.keys[0, 1] >= marks.last[goal_mark]
        ):
            _pop(walks, counts)
            continue
        node, state = node_and_state(view, vertex)
        first, last = arcs_of(view, node, state, stop)
        if counts[MADE] + (np.int64(last) - np.int64(first)) * view.states > len(walks.queue):
            return FULL
        _pop(walks, counts)
        counts[TURNS] += 1
        _keep(rule, marks, vertex, cost, second)
        if node == errand.goal and view.final[state] and _is_new(rule, marks, goal_mark, cost, second):
            _keep(rule, marks, goal_mark, cost, second)
            walks.ends[counts[ENDED]] = walk
            counts[ENDED] += 1
            if errand.stretch:
                marks.limit[0] = min(marks.limit[0], errand.stretch * cost)
            elif counts[ENDED] == rule.keep:
                return DONE
        for arc in range(first, last):
            further = cost + view.weights[arc, rule.lane]
            other = second + view.weights[arc, 1] if has_two else 0.0
            following = first_move(view, state, arc) if view.steps[arc] >> 1 != errand.closed else NONE
            while following >= 0:
                head = view.head[arc] * view.states + following
                following = next_move(view, following, arc)
                if (
                    further < marks.last[head]
                    if rule.keep == 1
                    else _is_new(rule, marks, head, further, other)
                ):
                    left = left_from(firsts, view.head[arc], head)
                    other_key = other + left_from(seconds, view.head[arc], head) if has_two else 0.0
                    whole = further + left + other_key
                    if (
                        whole < inf
                        and whole <= marks.limit[0]
                        and not (has_two and other_key >= marks.last[goal_mark])
                    ):
                        # Of walks that tie, the one nearest to the goal goes first.
                        _queue(
                            rule, walks, marks, head, walk, int(view.steps[arc]), further, other, further + left,
                            other_key if has_two else left,
                        )  # fmt: skip
    return DONE


@routine
def _is_new(rule: Rule, marks: Marks, mark: int, cost: float, second: float) -> bool:
    if rule.keep == 0:
        return second < marks.last[mark]  # type: ignore[no-any-return]
    kept = marks.kept[mark]
    return kept < rule.keep and not (
        rule.distinct and kept > 0 and tie(cost, marks.last[mark], rule.widest_tie)
    )


@routine
def _keep(rule: Rule, marks: Marks, mark: int, cost: float, second: float) -> None:
    marks.kept[mark] += 1
    marks.last[mark] = second if rule.keep == 0 else cost


@routine
def _queue(
    rule: Rule, walks: Walks, marks: Marks, vertex: int, earlier: int, step: int, cost: float, second: float,
    key: float, other_key: float,
) -> None:  # fmt: skip
    walk, hole = marks.counts[MADE], marks.counts[QUEUED]
    marks.counts[MADE], marks.counts[QUEUED] = walk + 1, hole + 1
    walks.trail[walk, VERTEX], walks.trail[walk, EARLIER], walks.trail[walk, STEP] = vertex, earlier, step
    walks.costs[walk, 0], walks.costs[walk, 1] = cost, second
    if rule.keep == 1:
        marks.last[vertex] = cost
    _rise(walks, hole, key, other_key, walk)


@routine
def _rise(walks: Walks, hole: int, key: float, other_key: float, walk: int) -> None:
    keys, queue = walks.keys, walks.queue
    while hole > 0:
        above = natural((hole - 1) >> 1)
        if key > keys[above, 0] or (key == keys[above, 0] and other_key >= keys[above, 1]):
            break
        keys[hole, 0], keys[hole, 1], queue[hole] = keys[above, 0], keys[above, 1], queue[above]
        hole = above
    keys[hole, 0], keys[hole, 1], queue[hole] = key, other_key, walk


@routine
def _pop(walks: Walks, counts: Offsets) -> None:
    keys, queue, size = walks.keys, walks.queue, counts[QUEUED] - 1
    counts[QUEUED], hole = size, 0
    while 2 * hole + 1 < size:
        child = natural(2 * hole + 1)
        a, b = keys[child, 0], keys[child + 1, 0]
        is_right = (child + 1 < size) & ((b < a) | ((b == a) & (keys[child + 1, 1] < keys[child, 1])))
        child = natural(child + int(is_right))
        keys[hole, 0], keys[hole, 1], queue[hole] = keys[child, 0], keys[child, 1], queue[child]
        hole = child
    _rise(walks, hole, keys[size, 0], keys[size, 1], queue[size])


@kernel
def unmark(trail: Indices, marks: Marks) -> None:
    for walk in range(marks.counts[MADE] + 1):
        mark = trail[walk, VERTEX] if walk < marks.counts[MADE] else len(marks.kept) - 1
        marks.kept[mark], marks.last[mark] = 0, inf
    for place in range(len(marks.counts)):
        marks.counts[place] = 0


@kernel
def trace(trail: Indices, walk: int, steps: Indices) -> int:
    """From the last step to the first."""
    length = 0
    while trail[walk, EARLIER] != NONE:
        steps[length], walk = trail[walk, STEP], trail[walk, EARLIER]
        length += 1
    return length
