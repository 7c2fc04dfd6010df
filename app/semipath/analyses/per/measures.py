"""The counts of `measure`: the different ends of the walks that pass a row, and the sources that cannot avoid it."""

from typing import Any, NamedTuple

import numba
import numpy as np

from semipath.analyses.per.walks import NO_ROW, Passes
from semipath.arrays import Array, Indices, Mask, StopFlag
from semipath.compiling import kernel, primitive, routine, stopped
from semipath.control import Control
from semipath.graph.grouping import group_by

# The words of a set fill one line of the cache. Their sign bits are not used, so that plain Python can fill them too.
_WORDS, _BITS = 8, 63
_WAY_OUT = "Narrow the pattern, or its ends"


def count_ends(passes: Passes, of_targets: bool, control: Control) -> Array:
    """For each row, the different sources of its walks, or their different targets.

    All vertices of a strong component are reached by the same ends, and so is a row whose arcs all leave that one.
    Any other row becomes a further vertex, behind the components that its arcs leave.
    """
    graph, count = passes.graph, len(passes.elements)
    digraph = graph.reversed() if of_targets else graph
    component = digraph.strong_components()
    tail, head = component[digraph.tail], component[digraph.head]
    is_counted, vertex_of = passes.rows != NO_ROW, np.empty(count, np.int32)
    rows, left = passes.rows[is_counted], tail[is_counted]
    vertex_of[rows] = left
    is_mixed = np.bincount(rows[left != vertex_of[rows]], minlength=count) > 0
    # No arc may lead to a higher number, so the further vertices come first.
    further = int(is_mixed.sum())
    vertex_of = np.where(is_mixed, np.cumsum(is_mixed, dtype=np.int32) - 1, vertex_of + further)
    size = further + int(component.max(initial=0)) + 1
    first, order = group_by(np.concatenate([tail[tail != head], left[is_mixed[rows]]]) + further, size)
    successors = np.concatenate([head[tail != head] + further, vertex_of[rows[is_mixed[rows]]]])[order]
    ends = component[graph.first_exit :] if of_targets else component[graph.first_entrance : graph.first_exit]
    control.limits.check("work_bytes", 8 * _WORDS * size, "The memory in bytes for `measure`", _WAY_OUT)
    sets, counts = np.zeros((size, _WORDS), np.int64), np.zeros(size, np.int64)
    _spread_sets(
        first, successors, np.sort(ends) + further, sets, np.zeros(size, np.bool_), counts, control.stop
    )
    control.check()
    return np.asarray(counts[vertex_of])


@kernel
def _spread_sets(
    first: Array,
    successors: Indices,
    ends: Indices,
    sets: Array,
    is_reached: Mask,
    counts: Array,
    stop: StopFlag,
) -> None:
    """Adds to `counts` how many of the ascending `ends` reach each vertex. It takes as many at once as a set holds."""
    for begin in range(0, len(ends), _WORDS * _BITS):
        block = ends[begin : begin + _WORDS * _BITS]
        for place in range(len(block)):
            sets[block[place], place // _BITS] |= 1 << place % _BITS
            is_reached[block[place]] = True
        for vertex in range(block[len(block) - 1], -1, -1):
            if is_reached[vertex]:
                for successor in successors[first[vertex] : first[vertex + 1]]:
                    is_reached[successor] = True
                    for word in range(_WORDS):
                        sets[successor, word] |= sets[vertex, word]
                for word in range(_WORDS):
                    counts[vertex] += _bit_count(sets[vertex, word])
                    sets[vertex, word] = 0
                is_reached[vertex] = False
        if stopped(stop):
            return


@primitive(lambda word: int(word).bit_count())
def _bit_count(typing_context: Any, word: Any) -> Any:
    return numba.int64(numba.int64), lambda context, builder, signature, arguments: builder.ctpop(
        arguments[0]
    )


_ROW, _REST, _LENGTH = range(3)
_USED, _TURN = range(2)
_EMPTY, _UNKNOWN, _FULL = 0, -1, -1


class _Lists(NamedTuple):
    """Linked lists of rows. Each of the `cells` has a row, the cell that follows it, and the length of its list.

    For each row, `shortest` has the shortest list that it has begun, and `marks` the last intersection that met it.
    `counts` has the cells that are in use, and the intersections so far.
    """

    of_vertex: Indices
    cells: Indices
    shortest: Array
    marks: Array
    counts: Array


class _Incoming(NamedTuple):
    """The arcs into vertex v are first[v] to first[v + 1]."""

    first: Array
    tails: Indices
    rows: Indices


class _Components(NamedTuple):
    """Strong component c has vertices[first[c] : first[c + 1]]. No arc leads to a later one."""

    of_vertex: Indices
    first: Array
    vertices: Indices


def count_cut_off(passes: Passes, control: Control) -> Array:
    """For each row, the sources whose every walk passes it.

    Each vertex gets the list of the rows that lie on every walk from it to an exit: the intersection, over its arcs,
    of the arc's row and the list at its head. Where each row has one arc, the lists are the paths of the dominator
    tree. Unlike that tree they are also exact where a row has several, as when a pattern can take a relationship in
    several states. Lists share their ends, so most take one cell.
    """
    graph, count = passes.graph, len(passes.elements)
    (first, arcs), component = graph.incoming, graph.strong_components()
    groups = _Components(component, *group_by(component, int(component.max(initial=0)) + 1))
    incoming, room = _Incoming(first, graph.tail[arcs], passes.rows[arcs]), 4 * len(graph) + 2
    while True:
        control.limits.check("work_bytes", 12 * room, "The memory in bytes for `measure`", _WAY_OUT)
        of_vertex, cells = np.full(len(graph), _UNKNOWN, np.int32), np.zeros((room, 3), np.int32)
        of_vertex[graph.first_exit :] = _EMPTY
        lists = _Lists(of_vertex, cells, np.full(count, room), np.zeros(count, np.int64), np.array([1, 0]))
        queue, is_queued = np.empty(len(graph), np.int32), np.zeros(len(graph), np.bool_)
        is_done = _intersect_lists(lists, incoming, groups, queue, is_queued, control.stop)
        control.check()
        if is_done:
            break
        room *= 4
    sources = np.bincount(of_vertex[graph.first_entrance : graph.first_exit], minlength=lists.counts[_USED])
    counts = np.zeros(count, np.int64)
    _count_along(cells, sources, counts)
    return counts


@kernel
def _intersect_lists(
    lists: _Lists, incoming: _Incoming, groups: _Components, queue: Indices, is_queued: Mask, stop: StopFlag
) -> bool:
    """Goes back from the exits, and stays in each component until none of its lists shrinks. False if cells run out."""
    for group in range(len(groups.first) - 1):
        members = groups.vertices[groups.first[group] : groups.first[group + 1]]
        if len(members) > 1:
            _settle(lists, incoming, groups, group, queue, is_queued, stop)
        if lists.counts[_USED] == _FULL or stopped(stop):
            return False
        for head in members:
            for arc in range(incoming.first[head], incoming.first[head + 1]):
                if groups.of_vertex[incoming.tails[arc]] != group:
                    _offer(lists, incoming.tails[arc], incoming.rows[arc], head)
    return bool(lists.counts[_USED] != _FULL)


@routine
def _settle(
    lists: _Lists, incoming: _Incoming, groups: _Components, group: int, queue: Indices, is_queued: Mask, stop: StopFlag
) -> None:  # fmt: skip
    """Searches a component breadth first. A vertex whose list shrinks jumps the queue, before more are built on it."""
    front = back = 0
    for vertex in groups.vertices[groups.first[group] : groups.first[group + 1]]:
        if lists.of_vertex[vertex] != _UNKNOWN:
            is_queued[vertex], queue[back] = True, vertex
            back += 1
    while front < back and not stopped(stop):
        head = queue[front % len(queue)]
        is_queued[head] = False
        front += 1
        for arc in range(incoming.first[head], incoming.first[head + 1]):
            tail = incoming.tails[arc]
            if groups.of_vertex[tail] != group:
                continue
            is_new = lists.of_vertex[tail] == _UNKNOWN
            if _offer(lists, tail, incoming.rows[arc], head) and not is_queued[tail]:
                front, back = (front, back + 1) if is_new else (front - 1, back)
                is_queued[tail], queue[(back - 1 if is_new else front) % len(queue)] = True, tail


@routine
def _offer(lists: _Lists, tail: int, row: int, head: int) -> bool:
    """Intersects the tail's list with the row and the head's list. True if that changes it."""
    cells, known, offered, free = (
        lists.cells,
        lists.of_vertex[tail],
        int(lists.of_vertex[head]),
        lists.counts[_USED],
    )
    if known == _EMPTY or free == _FULL:
        return False
    if free + cells[offered, _LENGTH] + 2 >= len(cells):
        lists.counts[_USED] = _FULL
        return False
    if row != NO_ROW and not _has(cells, offered, row, lists.shortest[row]):
        offered, free = _prepend(lists, free, row, offered), free + 1
    if known != _UNKNOWN:
        offered, free = _intersection(lists, free, known, offered)
    if offered != known:
        lists.of_vertex[tail], lists.counts[_USED] = offered, free
    return bool(offered != known)


@routine
def _has(cells: Indices, cell: int, row: int, shortest: int) -> bool:
    while cells[cell, _LENGTH] >= shortest:
        if cells[cell, _ROW] == row:
            return True
        cell = cells[cell, _REST]
    return False


@routine
def _prepend(lists: _Lists, free: int, row: int, rest: int) -> int:
    cells = lists.cells
    cells[free, _ROW], cells[free, _REST], cells[free, _LENGTH] = row, rest, cells[rest, _LENGTH] + 1
    lists.shortest[row] = min(lists.shortest[row], cells[free, _LENGTH])
    return free


@routine
def _intersection(lists: _Lists, free: int, known: int, offered: int) -> tuple[int, int]:
    """One of the two lists if the other holds all its rows, else a new one. With the next cell that is free."""
    lists.counts[_TURN] += 1
    cells, marks, turn, shared, other = lists.cells, lists.marks, lists.counts[_TURN], known, offered
    while shared != other:
        if cells[shared, _LENGTH] > cells[other, _LENGTH]:
            shared = cells[shared, _REST]
        else:
            marks[cells[other, _ROW]], other = turn, cells[other, _REST]
    both, cell, after = shared, known, free
    while cell != shared:
        if marks[cells[cell, _ROW]] == turn:
            both, after = _prepend(lists, after, cells[cell, _ROW], both), after + 1
        cell = cells[cell, _REST]
    if cells[both, _LENGTH] == cells[known, _LENGTH]:
        return known, free
    return (offered, free) if cells[both, _LENGTH] == cells[offered, _LENGTH] else (both, after)


@kernel
def _count_along(cells: Indices, sources: Array, counts: Array) -> None:
    """`sources` counts those whose list begins at each cell. A cell is newer than the rest of its list."""
    for cell in range(len(sources) - 1, _EMPTY, -1):
        sources[cells[cell, _REST]] += sources[cell]
        counts[cells[cell, _ROW]] += sources[cell]
