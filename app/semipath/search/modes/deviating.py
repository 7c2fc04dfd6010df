"""The kernels that find a pair's allowed paths in order of rank. They use only ⊗ and `rank`.

One tree holds each vertex's best way to the goal. A candidate stands for all paths that begin with its fixed
arcs, and ranks as the best walk that does. If that walk repeats something, a search repairs it. A candidate
that is taken splits into those that leave it at each later vertex (Lawler; Al Zoobi, Coudert and Nisse).
"""

from typing import Any, NamedTuple

from semipath.arrays import Array, Indices, Mask, StopFlag
from semipath.compiling import kernel, routine, stopped
from semipath.search.heap import Heap, pop, push
from semipath.search.modes.budget import DONE, NO_ROOM, OVER_BUDGET
from semipath.search.modes.guard import Guard, begin, may_take, toggle
from semipath.semirings.operations import Form, copy, is_zero, multiply, rank, set_one

NONE = -1
_SPARE_VERTICES = 16
TRIED, ALLOWED, SEARCHES, FOUND = range(4)
"""The places in `counts`."""


class Arcs(NamedTuple):
    """A maze's. Those into vertex v are into[first_into[v] : first_into[v + 1]]."""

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


class Tree(NamedTuple):
    """For each vertex that `leads` to the goal, the best value on the way and its first arc. One row is spare."""

    leads: Mask
    to_go: Array
    next_arc: Indices


class Search(NamedTuple):
    """Scratch space, with two spare values. `stamp` is 2 × the last search to reach a vertex, + 1 once settled."""

    value: Array
    arrival: Indices
    stamp: Array
    heap: Heap


class Beginnings(NamedTuple):
    """Each is an earlier one and one more arc. A repaired one is whole, and has how many arcs are `fixed`."""

    earlier: Indices
    arc: Indices
    fixed: Indices
    ready: Indices
    path: Indices
    value: Array
    heap: Heap


class Found(NamedTuple):
    """Path p is arcs[ends[p] : ends[p + 1]]."""

    arcs: Indices
    ends: Array
    value: Array


@kernel
def grow_tree(
    form: Form, arcs: Arcs, tree: Tree, goal: int, never_gains: bool, start: int, heap: Heap, queue: Indices,
    marks: Indices, stop: StopFlag,
) -> tuple[bool, bool, Any]:  # fmt: skip
    """Returns whether it is a tree, as no cycle gains; whether it is whole; and if not, below which rank it is.

    Where a step can gain, vertices take turns and may come again. Where none can, it ends soon after `start`.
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
def _has_loop(arcs: Arcs, tree: Tree, met_from: Indices) -> bool:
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
    form: Form, arcs: Arcs, tree: Tree, search: Search, made: Beginnings, found: Found, guard: Guard,
    ends: tuple[int, int, int, bool], worst: Any, counts: Array, stop: StopFlag,
) -> int:  # fmt: skip
    """Fills `found`, or lists all that rank no worse than `worst`. Ties go in order of arrival."""
    start, goal, origin, may_close = ends
    path, heap, value, spare = made.path, made.heap, made.value, len(tree.leads)
    begin(guard, origin, may_close)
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
        while good < length and may_take(guard, arcs.walked[path[good]]):
            toggle(guard, arcs.walked[path[good]])
            good += 1
        _toggle_all(guard, arcs, path, fixed, good)
        vertex = arcs.head[path[fixed - 1]] if fixed else start
        if good < length and made.fixed[candidate] == NONE:
            copy(form, search.value, vertex, value, trunk)
            extra = _repair(form, arcs, tree, search, guard, vertex, goal, worst, counts, stop)
            _toggle_all(guard, arcs, path, 0, fixed)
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
                if arc != path[place] and tree.leads[head] and may_take(guard, arcs.walked[arc]):
                    _extend(form, arcs, made, used, trunk, arc)
                    multiply(form, search.value, spare, value, used, tree.to_go, head)
                    key = rank(form, search.value, spare)
                    if not is_zero(form, search.value, spare) and not key > worst:
                        count, size = _offer(made, used, key, current, count, size)
                        used += 1
            if place < good:
                _extend(form, arcs, made, used, trunk, path[place])
                toggle(guard, arcs.walked[path[place]])
                trunk, used, vertex = used, used + 1, arcs.head[path[place]]
        _toggle_all(guard, arcs, path, 0, good)
        if good == length and not _keep(form, found, counts, path, length, value, trunk):
            return NO_ROOM
    return DONE


@routine
def _toggle_all(guard: Guard, arcs: Arcs, path: Indices, first: int, last: int) -> None:
    for place in range(first, last):
        toggle(guard, arcs.walked[path[place]])


@routine
def _extend(form: Form, arcs: Arcs, made: Beginnings, new: int, earlier: int, arc: int) -> None:
    made.earlier[new], made.arc[new], made.fixed[new] = earlier, arc, NONE
    multiply(form, made.value, new, made.value, earlier, arcs.weights, arc)


@routine
def _offer(
    made: Beginnings, candidate: int, key: Any, current: Any, count: int, size: int
) -> tuple[int, int]:
    if key == current:
        made.ready[count] = candidate
        return count + 1, size
    return count, push(made.heap, size, key, candidate)


@routine
def _trace(
    arcs: Arcs, tree: Tree, made: Beginnings, candidate: int, start: int, goal: int
) -> tuple[int, int, int]:
    """Writes its best walk to `path`. Returns how many arcs are fixed, how many in all, and the fixed beginning."""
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
    form: Form, arcs: Arcs, tree: Tree, search: Search, guard: Guard, root: int, goal: int, worst: Any,
    counts: Array, stop: StopFlag,
) -> int:  # fmt: skip
    """A* to the goal, clear of what the guard has marked. Returns the number of arcs, 0 if there is no way."""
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
            if stamp[head] > reached or not tree.leads[head] or not may_take(guard, arcs.walked[arc]):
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
    form: Form, arcs: Arcs, search: Search, made: Beginnings, trunk: int, first: int, length: int, goal: int
) -> None:
    """Continues a beginning by the way that the repair found."""
    vertex = goal
    for new in range(first + length - 1, first - 1, -1):
        made.earlier[new], made.arc[new] = new - 1 if new > first else trunk, search.arrival[vertex]
        copy(form, made.value, new, search.value, vertex)
        vertex = arcs.tail[search.arrival[vertex]]


@routine
def _keep(
    form: Form, found: Found, counts: Array, path: Indices, length: int, value: Array, row: int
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
    form: Form, arcs: Arcs, guard: Guard, path: Indices, value: Array, depth: int, start: int, goal: int,
    worst: Any, counts: Array, stop: StopFlag,
) -> int:  # fmt: skip
    """Where cycles gain there is no order: depth first, from the arc `path[depth]` on.

    Returns the depth of the next path's last arc, NONE if there is no more, and `len(path)` for want of room.
    """
    while counts[TRIED] <= counts[ALLOWED] and not stopped(stop):
        arc = path[depth]
        if depth and arc == arcs.first[arcs.head[path[depth - 1]] + 1]:
            depth -= 1
            toggle(guard, arcs.walked[path[depth]])
        elif not depth and arc == arcs.first[start + 1]:
            break
        elif not is_zero(form, arcs.weights, arc) and may_take(guard, arcs.walked[arc]):
            multiply(form, value, depth + 1, value, depth, arcs.weights, arc)
            if arcs.head[arc] != goal:
                if depth + 2 == len(path):
                    return len(path)
                toggle(guard, arcs.walked[arc])
                depth += 1
                path[depth] = arcs.first[arcs.head[arc]]
                continue
            if not rank(form, value, depth + 1) > worst:
                return depth
        path[depth] += 1
        counts[TRIED] += 1
    return NONE
