"""Finds a pair's allowed paths in order of rank, by deviations (Lawler; Al Zoobi, Coudert and Nisse).

One tree holds each vertex's best way to the goal. A candidate stands for all paths that begin with its prefix, and
ranks as the best walk that does. If that walk repeats something, a search repairs it. A candidate that is taken
splits into those that leave it at each later vertex. The kernels use only ⊗ and `rank`, so they work in any form.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import inf
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Mask, StopFlag
from semipath.compiling import Interpreted, kernel, routine, stopped
from semipath.graph.rows import has_row
from semipath.search.heap import Heap, new_heap, pop, push
from semipath.search.modes.mode import Visited, begin, may_take, toggle
from semipath.search.modes.path_graph import VIRTUAL, PathGraph
from semipath.search.work import DONE, NO_ROOM, OVER_BUDGET, StepBudget
from semipath.semirings.operations import Form, copy, is_zero, multiply, rank, set_one
from semipath.semirings.rowwise import one_of

NONE = -1
_SPARE_VERTICES = 16
TRIED, ALLOWED, SEARCHES, FOUND = range(4)
"""The places in `counts`."""


class WeightedArcs(NamedTuple):
    """A path graph as the kernels see it. The arcs into vertex v are into[first_into[v] : first_into[v + 1]]."""

    first: Array
    tail: Indices
    head: Indices
    walked: Indices
    weights: Array
    first_into: Array
    into: Indices

    @property
    def nbytes(self) -> int:
        return sum(array.nbytes for array in self)


class PathTree(NamedTuple):
    """For each vertex that `leads` to the goal, the best value on the way and its first arc. One row is spare."""

    leads: Mask
    to_go: Array
    next_arc: Indices


class RepairScratch(NamedTuple):
    """Scratch space, with two spare values. `stamp` is 2 × the last search to reach a vertex, + 1 once settled."""

    value: Array
    arrival: Indices
    stamp: Array
    heap: Heap


class Prefixes(NamedTuple):
    """Each is an `earlier` prefix and one more `arc`. A repaired candidate is a whole path, whose first `fixed` arcs
    are its prefix. `ready` lists the candidates whose turn has come, and `path` holds the one in hand.
    """

    earlier: Indices
    arc: Indices
    fixed: Indices
    ready: Indices
    path: Indices
    value: Array
    heap: Heap


class FoundPaths(NamedTuple):
    """Path p is arcs[ends[p] : ends[p + 1]]."""

    arcs: Indices
    ends: Array
    value: Array


@kernel
def grow_tree(
    form: Form, arcs: WeightedArcs, tree: PathTree, goal: int, never_gains: bool, start: int, heap: Heap,
    queue: Indices, marks: Indices, stop: StopFlag,
) -> tuple[bool, bool, Any]:  # fmt: skip
    """Searches back from the goal. Returns whether no cycle gains, whether the tree is whole, and the rank reached.

    If it `never_gains`, this is Dijkstra's search, which ends soon after it settles `start`. Else it is Bellman–Ford.
    """
    leads, to_go, next_arc = tree
    spare, is_queued = len(leads), marks[0]
    set_one(form, to_go, goal)
    leads[goal], next_arc[goal], queue[0] = True, NONE, goal
    current, done, count, size = rank(form, to_go, goal), 0, 1, 0
    settled, enough = 0, NONE
    while (done < count or size) and not stopped(stop):
        if done < count:
            vertex = queue[done % spare]
            done += 1
            is_queued[vertex] = 0
            if not never_gains and done % spare == 0 and _has_loop(arcs, tree, marks[1]):
                return False, True, current
        elif settled >= enough != NONE:
            return True, False, current
        else:
            current, vertex = heap.keys[0], heap.items[0]
            size = pop(heap, size)
            if current != rank(form, to_go, vertex):
                continue
        settled += 1
        if vertex == start:
            enough = settled + settled // 2 + _SPARE_VERTICES
        for place in range(arcs.first_into[vertex], arcs.first_into[vertex + 1]):
            arc = arcs.into[place]
            tail = arcs.tail[arc]
            multiply(form, to_go, spare, arcs.weights, arc, to_go, vertex)
            key = rank(form, to_go, spare)
            if is_zero(form, to_go, spare) or (leads[tail] and not key < rank(form, to_go, tail)):
                continue
            copy(form, to_go, tail, to_go, spare)
            leads[tail], next_arc[tail] = True, arc
            if never_gains and current < key and size < len(heap.items):
                size = push(heap, size, key, tail)
            elif not is_queued[tail]:
                is_queued[tail], queue[count % spare] = 1, tail
                count += 1
    return never_gains or not _has_loop(arcs, tree, marks[1]), True, current


@routine
def _has_loop(arcs: WeightedArcs, tree: PathTree, met_from: Indices) -> bool:
    for vertex in range(len(met_from)):
        met_from[vertex] = NONE
    for first in range(len(met_from)):
        vertex = first
        while tree.leads[vertex] and met_from[vertex] == NONE and tree.next_arc[vertex] != NONE:
            met_from[vertex] = first
            vertex = arcs.head[tree.next_arc[vertex]]
        if met_from[vertex] == first:
            return True
    return False


@kernel
def deviate(
    form: Form, arcs: WeightedArcs, tree: PathTree, search: RepairScratch, made: Prefixes, found: FoundPaths,
    visited: Visited, ends: tuple[int, int, int, bool], worst: Any, counts: Array, stop: StopFlag,
) -> int:  # fmt: skip
    """Fills `found`, or lists all that rank no worse than `worst`. Ties go in order of arrival."""
    start, goal, origin, may_close = ends
    path, heap, value, spare = made.path, made.heap, made.value, len(tree.leads)
    begin(visited, origin, may_close)
    set_one(form, value, 0)
    made.earlier[0], made.fixed[0], made.ready[0], counts[FOUND] = NONE, NONE, 0, 0
    current, used, done, count, size = rank(form, tree.to_go, start), 1, 0, 1, 0
    while (done < count or size) and counts[FOUND] < len(found.value):
        if counts[TRIED] > counts[ALLOWED] or stopped(stop):
            return OVER_BUDGET
        if done == count:
            current, made.ready[count] = heap.keys[0], heap.items[0]
            size, count = pop(heap, size), count + 1
        if current > worst:
            break
        candidate = made.ready[done]
        done += 1
        fixed, length, trunk = _trace(arcs, tree, made, candidate, start, goal)
        if length == NONE:
            return NO_ROOM
        counts[TRIED] += 4 * length
        good = 0
        while good < length and may_take(visited, arcs.walked[path[good]]):
            toggle(visited, arcs.walked[path[good]])
            good += 1
        _toggle_all(visited, arcs, path, fixed, good)
        vertex = arcs.head[path[fixed - 1]] if fixed else start
        if good < length and made.fixed[candidate] == NONE:
            copy(form, search.value, vertex, value, trunk)
            extra = _repair(form, arcs, tree, search, visited, vertex, goal, worst, counts, stop)
            _toggle_all(visited, arcs, path, 0, fixed)
            if used + extra > len(path):
                return NO_ROOM
            if extra:
                _graft(form, arcs, search, made, trunk, used, extra, goal)
                used += extra
                made.fixed[used - 1] = fixed
                count, size = _offer(made, used - 1, rank(form, value, used - 1), current, count, size)
            continue
        is_last = good == length and counts[FOUND] + 1 == len(found.value)
        for place in range(fixed, min(good + 1, length)):
            first, last = arcs.first[vertex], arcs.first[vertex + 1]
            if used + last - first >= len(path):
                return NO_ROOM
            counts[TRIED] += 4 * (last - first)
            for arc in range(first, first if is_last else last):
                head = arcs.head[arc]
                if arc != path[place] and tree.leads[head] and may_take(visited, arcs.walked[arc]):
                    _extend(form, arcs, made, used, trunk, arc)
                    multiply(form, search.value, spare, value, used, tree.to_go, head)
                    key = rank(form, search.value, spare)
                    if not is_zero(form, search.value, spare) and not key > worst:
                        count, size = _offer(made, used, key, current, count, size)
                        used += 1
            if place < good:
                _extend(form, arcs, made, used, trunk, path[place])
                toggle(visited, arcs.walked[path[place]])
                trunk, used, vertex = used, used + 1, arcs.head[path[place]]
        _toggle_all(visited, arcs, path, 0, good)
        if good == length and not _keep(form, found, counts, path, length, value, trunk):
            return NO_ROOM
    return DONE


@routine
def _toggle_all(visited: Visited, arcs: WeightedArcs, path: Indices, first: int, last: int) -> None:
    for place in range(first, last):
        toggle(visited, arcs.walked[path[place]])


@routine
def _extend(form: Form, arcs: WeightedArcs, made: Prefixes, new: int, earlier: int, arc: int) -> None:
    made.earlier[new], made.arc[new], made.fixed[new] = earlier, arc, NONE
    multiply(form, made.value, new, made.value, earlier, arcs.weights, arc)


@routine
def _offer(made: Prefixes, candidate: int, key: Any, current: Any, count: int, size: int) -> tuple[int, int]:
    if key == current:
        made.ready[count] = candidate
        return count + 1, size
    return count, push(made.heap, size, key, candidate)


@routine
def _trace(
    arcs: WeightedArcs, tree: PathTree, made: Prefixes, candidate: int, start: int, goal: int
) -> tuple[int, int, int]:
    """Writes its best walk to `path`. Returns how many arcs are fixed, how many in all, and the fixed prefix."""
    length, part = 0, candidate
    while part:
        length, part = length + 1, made.earlier[part]
    fixed = length if made.fixed[candidate] == NONE else made.fixed[candidate]
    part, trunk = candidate, 0
    for place in range(length, 0, -1):
        trunk = part if place == fixed else trunk
        made.path[place - 1], part = made.arc[part], made.earlier[part]
    vertex = arcs.head[made.path[length - 1]] if length else start
    while vertex != goal:
        if length == len(made.path):
            return fixed, NONE, trunk
        made.path[length] = tree.next_arc[vertex]
        length, vertex = length + 1, arcs.head[tree.next_arc[vertex]]
    return fixed, length, trunk


@routine
def _repair(
    form: Form, arcs: WeightedArcs, tree: PathTree, search: RepairScratch, visited: Visited, root: int,
    goal: int, worst: Any, counts: Array, stop: StopFlag,
) -> int:  # fmt: skip
    """A* to the goal, clear of what is `visited`. Returns the number of arcs, 0 if there is no way."""
    value, arrival, stamp, heap = search
    counts[SEARCHES] += 1
    spare, reached = len(stamp), 2 * counts[SEARCHES]
    stamp[root], size = reached, push(heap, 0, rank(form, value, root), root)
    while size and not stopped(stop):
        vertex = heap.items[0]
        size = pop(heap, size)
        if vertex == goal:
            length = 0
            while vertex != root:
                length, vertex = length + 1, arcs.tail[arrival[vertex]]
            return length
        if stamp[vertex] != reached:
            continue
        stamp[vertex] = reached + 1
        counts[TRIED] += 4 * (arcs.first[vertex + 1] - arcs.first[vertex])
        for arc in range(arcs.first[vertex], arcs.first[vertex + 1]):
            head = arcs.head[arc]
            if stamp[head] > reached or not tree.leads[head] or not may_take(visited, arcs.walked[arc]):
                continue
            multiply(form, value, spare, value, vertex, arcs.weights, arc)
            if stamp[head] == reached and not rank(form, value, spare) < rank(form, value, head):
                continue
            multiply(form, value, spare + 1, value, spare, tree.to_go, head)
            key = rank(form, value, spare + 1)
            if not is_zero(form, value, spare + 1) and not key > worst:
                copy(form, value, head, value, spare)
                stamp[head], arrival[head] = reached, arc
                size = push(heap, size, key, head)
    return 0


@routine
def _graft(
    form: Form,
    arcs: WeightedArcs,
    search: RepairScratch,
    made: Prefixes,
    trunk: int,
    first: int,
    length: int,
    goal: int,
) -> None:
    """Continues a prefix by the way that the repair found."""
    vertex = goal
    for new in range(first + length - 1, first - 1, -1):
        made.earlier[new], made.arc[new] = new - 1 if new > first else trunk, search.arrival[vertex]
        copy(form, made.value, new, search.value, vertex)
        vertex = arcs.tail[search.arrival[vertex]]


@routine
def _keep(
    form: Form, found: FoundPaths, counts: Array, path: Indices, length: int, value: Array, row: int
) -> bool:
    number = counts[FOUND]
    first = found.ends[number]
    if first + length > len(found.arcs):
        return False
    for place in range(length):
        found.arcs[first + place] = path[place]
    copy(form, found.value, number, value, row)
    found.ends[number + 1], counts[FOUND] = first + length, number + 1
    return True


@kernel
def next_path(
    form: Form, arcs: WeightedArcs, visited: Visited, path: Indices, value: Array, depth: int, start: int, goal: int,
    worst: Any, counts: Array, stop: StopFlag,
) -> int:  # fmt: skip
    """Where cycles gain, paths cannot be ranked as they are found. So this goes depth first, from `path[depth]` on.

    Returns the depth of the next path's last arc, NONE if there is no more, and `len(path)` for want of room.
    """
    while counts[TRIED] <= counts[ALLOWED] and not stopped(stop):
        arc = path[depth]
        if depth and arc == arcs.first[arcs.head[path[depth - 1]] + 1]:
            depth -= 1
            toggle(visited, arcs.walked[path[depth]])
        elif not depth and arc == arcs.first[start + 1]:
            break
        elif not is_zero(form, arcs.weights, arc) and may_take(visited, arcs.walked[arc]):
            multiply(form, value, depth + 1, value, depth, arcs.weights, arc)
            if arcs.head[arc] != goal:
                if depth + 2 == len(path):
                    return len(path)
                toggle(visited, arcs.walked[arc])
                depth += 1
                path[depth] = arcs.first[arcs.head[arc]]
                continue
            if not rank(form, value, depth + 1) > worst:
                return depth
        path[depth] += 1
        counts[TRIED] += 1
    return NONE


_FIRST_ROOM = 1 << 16
_BYTES_A_PREFIX = 36


class RankedPath(NamedTuple):
    """`arcs` are the graph's, and `value` is one row."""

    arcs: Indices
    value: Array


@dataclass
class WeightedPathGraph:
    """Each arc has a row of `weights`, in `form`. In a lattice, they are the values on one `chain`."""

    graph: PathGraph
    form: Form
    weights: Array
    never_gains: bool
    chain: int | None = None

    def __post_init__(self) -> None:
        graph = self.graph
        self.arcs = WeightedArcs(
            graph.first_arc, graph.tail, graph.head, graph.walked, self.weights, *graph.incoming
        )


class _GrownTree(NamedTuple):
    """Unless it `is_whole`, it serves only paths that rank better than `radius`."""

    goal: int
    tree: PathTree
    has_order: bool
    is_whole: bool
    radius: Any


class Ranking:
    """For one thread. It keeps the tree of the last goal, and the last paths."""

    def __init__(self, weighted: WeightedPathGraph, visited: Visited, budget: StepBudget) -> None:
        self.graph, self.form, self.chain = weighted.graph, weighted.form, weighted.chain
        self._arcs, self._never_gains = weighted.arcs, weighted.never_gains
        self._budget, self._control = budget, budget.control
        self._form = form = self.form.opposite() if self.graph.backward else self.form
        size, arcs = len(self.graph), len(self.graph.head)
        budget.check_memory((2 * size + arcs) * (form.zeros(1).nbytes + 24))
        self._search = RepairScratch(
            self._values(size + 2),
            np.empty(size, np.int32),
            np.zeros(size, np.int64),
            new_heap(form, arcs + 1),
        )
        self._visited, self._counts, self._room = visited, np.zeros(4, np.int64), _FIRST_ROOM
        self._grown: _GrownTree | None = None
        self._last: tuple[tuple[int, int, int], list[RankedPath]] | None = None

    def steps_of(self, path: RankedPath) -> tuple[Indices, Array]:
        """The product's steps from source to target, and their weights."""
        arcs = path.arcs[self.graph.steps[path.arcs] != VIRTUAL][:: -1 if self.graph.backward else 1]
        return self.graph.steps[arcs], self._arcs.weights[arcs]

    def has_order(self, goal: int) -> bool:
        """False where a cycle on the way to this goal gains."""
        return self._never_gains or not has_row(self.graph.goals, goal) or self._tree(goal).has_order

    def in_order(self, start: int, goal: int, expected: int, worst: Any = inf) -> Iterator[RankedPath]:
        """The paths, best first. It finds `expected` of them, and four times as many whenever more are wanted."""
        given: set[bytes] = set()
        while True:
            paths = self.best(start, goal, expected, worst)
            # Ties may come in another order in each lot.
            for path in paths:
                if (key := path.arcs.tobytes()) not in given:
                    given.add(key)
                    yield path
            if len(paths) < expected:
                return
            expected *= 4

    def best(self, start: int, goal: int, wanted: int, worst: Any = inf) -> list[RankedPath]:
        """The first `wanted` paths to a goal that `has_order`. Any that rank worse than `worst` may be left out."""
        if not has_row(self.graph.starts, start) or not has_row(self.graph.goals, goal):
            return []
        if self._last is not None and self._last[0] == (start, goal, wanted):
            return self._last[1]
        grown = self._tree(goal, self.graph.ends(start, goal)[0])
        paths = self._deviations(
            grown.tree, start, goal, wanted, worst if grown.is_whole else min(worst, grown.radius)
        )
        if len(paths) < wanted and not grown.is_whole and not grown.radius > worst:
            paths = self._deviations(self._tree(goal).tree, start, goal, wanted, worst)
        self._last = ((start, goal, wanted), paths) if len(paths) == wanted else None
        return paths

    def _deviations(self, tree: PathTree, start: int, goal: int, wanted: int, worst: Any) -> list[RankedPath]:
        entrance, exit_vertex = self.graph.ends(start, goal)
        if not tree.leads[entrance]:
            return []
        ends, form, counts = (entrance, exit_vertex, start, start == goal), self._form, self._counts
        while True:
            self._budget.check_memory(self._room * (_BYTES_A_PREFIX + 2 * form.zeros(1).nbytes))
            places, room = np.empty((6, self._room), np.int32), min(wanted, self._room)
            made = Prefixes(*places[:5], self._values(self._room), new_heap(form, self._room))  # type: ignore[call-arg]
            found = FoundPaths(places[5], np.zeros(room + 1, np.int64), self._values(room))
            counts[TRIED], counts[ALLOWED] = 0, self._budget.left(form)
            outcome = deviate(
                form, self._arcs, tree, self._search, made, found, self._visited, ends, self._as_rank(worst), counts,
                self._control.stop,
            )  # fmt: skip
            self._control.check()
            if outcome == OVER_BUDGET:
                raise self._budget.refusal()
            if outcome == DONE:
                break
            self._room, self._visited = 8 * self._room, self._visited.cleared()
        self._budget.spend(form, counts[TRIED])
        bounds = found.ends[: counts[FOUND] + 1].tolist()
        arcs = found.arcs[: bounds[-1]].copy()
        return [
            RankedPath(arcs[bounds[n] : bounds[n + 1]], found.value[n : n + 1])
            for n in range(len(bounds) - 1)
        ]

    def in_any_order(self, start: int, goal: int, worst: list[Any]) -> Iterator[RankedPath]:
        """All that rank no worse than the one entry of `worst`, which the caller may lower as they come."""
        if not has_row(self.graph.starts, start) or not has_row(self.graph.goals, goal):
            return
        form, counts, (entrance, exit_vertex) = self._form, self._counts, self.graph.ends(start, goal)
        visited, depth = self._visited.cleared(), 0
        begin(visited, start, start == goal)
        path, value = np.full(2, self._arcs.first[entrance], np.int32), np.concatenate([one_of(form)] * 3)
        while True:
            counts[TRIED], counts[ALLOWED] = 0, self._budget.left(form)
            reached = next_path(
                form, self._arcs, visited, path, value, depth, entrance, exit_vertex, self._as_rank(worst[0]), counts,
                self._control.stop,
            )  # fmt: skip
            self._control.check()
            self._budget.spend(form, counts[TRIED])
            if counts[TRIED] > counts[ALLOWED]:
                raise self._budget.refusal()
            if reached == NONE:
                return
            if reached == len(path):
                depth, path, value = len(path) - 2, np.tile(path, 2), np.concatenate([value, value])
            else:
                yield RankedPath(path[: reached + 1].copy(), value[reached + 1 : reached + 2].copy())
                depth = reached
                path[depth] += 1

    def _as_rank(self, rank: Any) -> Any:
        return rank if isinstance(self._form, Interpreted) else float(rank)

    def _values(self, rows: int) -> Array:
        zero = self._form.zeros(1)
        return np.empty((rows, *zero.shape[1:]), zero.dtype)

    def _tree(self, goal: int, entrance: int = NONE) -> _GrownTree:
        """The tree of best ways to the goal. With an `entrance`, it is grown only a little past that vertex."""
        grown = self._grown
        if grown is None or grown.goal != goal or (entrance == NONE and not grown.is_whole):
            size = len(self.graph)
            tree = PathTree(np.zeros(size, np.bool_), self._values(size + 1), np.empty(size, np.int32))
            facts = grow_tree(
                self._form, self._arcs, tree, self.graph.ends(goal, goal)[1], self._never_gains,
                entrance if self._never_gains else NONE, self._search.heap, np.empty(size, np.int32),
                np.zeros((2, size), np.int32), self._control.stop,
            )  # fmt: skip
            self._control.check()
            grown = self._grown = _GrownTree(goal, tree, *facts)
        return grown
