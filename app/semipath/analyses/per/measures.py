"""The counts of `measure`: the different ends of the walks that pass a row, and the sources that cannot avoid it."""

from typing import Any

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


_ROW, _REST, _LENGTH, _SOURCES = range(4)
"""The columns of a cell: its row, the cell that follows it, the length of its list, and how many sources have it."""
_EMPTY, _UNKNOWN, _FULL = 0, -1, -1


def count_cut_off(passes: Passes, control: Control) -> Array:
    """For each row, the sources whose every walk passes it.

    Each vertex gets the list of the rows that lie on every walk from it to an exit: the intersection, over its arcs,
    of the arc's row and the list at its head. Where each row has one arc, the lists are the paths of the dominator
    tree. Unlike that tree they are also exact where a row has several, as when a pattern can take a relationship in
    several states. Lists share their ends, so most take one cell.
    """
    graph, count = passes.graph, len(passes.elements)
    first, arcs = graph.incoming
    incoming, room = (first, graph.tail[arcs], passes.rows[arcs]), 2 * len(graph) + 2
    while True:
        control.limits.check("work_bytes", 16 * room, "The memory in bytes for `measure`", _WAY_OUT)
        lists, queue = np.full(len(graph), _UNKNOWN, np.int32), np.empty(len(graph), np.int32)
        cells, counts = np.zeros((room, 4), np.int32), np.zeros(count, np.int64)
        by_row = np.full(count, room, np.int64), np.full(count, -1, np.int64)
        ends, is_queued = (graph.first_entrance, graph.first_exit), np.zeros(len(graph), np.bool_)
        used = _intersect_lists(incoming, ends, lists, queue, is_queued, cells, *by_row, counts, control.stop)
        control.check()
        if used != _FULL:
            return counts
        room *= 4


@kernel
def _intersect_lists(
    incoming: tuple[Array, Indices, Indices], ends: tuple[int, int], lists: Indices, queue: Indices, is_queued: Mask,
    cells: Indices, shortest: Array, marks: Array, counts: Array, stop: StopFlag,
) -> int:  # fmt: skip
    """Goes back from the exits until no list shrinks. `shortest` has the shortest list that each row has begun."""
    (first, tails, rows), (first_entrance, first_exit) = incoming, ends
    size, used, turn, done, count = len(lists), 1, 0, 0, 0
    for vertex in range(first_exit, size):
        lists[vertex], queue[count] = _EMPTY, vertex
        count += 1
    while done < count and not stopped(stop):
        head = queue[done % size]
        is_queued[head] = False
        done += 1
        for arc in range(first[head], first[head + 1]):
            tail, offered, free = tails[arc], int(lists[head]), used
            if lists[tail] == _EMPTY:
                continue
            if used + cells[offered, _LENGTH] + 1 >= len(cells):
                return _FULL
            if rows[arc] != NO_ROW and not _has(cells, offered, rows[arc], shortest[rows[arc]]):
                offered, free = _prepend(cells, free, rows[arc], offered, shortest), free + 1
            if lists[tail] != _UNKNOWN:
                turn += 1
                offered, free = _intersection(cells, free, lists[tail], offered, shortest, marks, turn)
            if offered != lists[tail]:
                lists[tail], used = offered, free
                if not is_queued[tail]:
                    is_queued[tail], queue[count % size] = True, tail
                    count += 1
    for vertex in range(first_entrance, first_exit):
        cells[max(lists[vertex], _EMPTY), _SOURCES] += 1
    for cell in range(used - 1, _EMPTY, -1):
        cells[cells[cell, _REST], _SOURCES] += cells[cell, _SOURCES]
        counts[cells[cell, _ROW]] += cells[cell, _SOURCES]
    return used


@routine
def _has(cells: Indices, cell: int, row: int, shortest: int) -> bool:
    while cells[cell, _LENGTH] >= shortest:
        if cells[cell, _ROW] == row:
            return True
        cell = cells[cell, _REST]
    return False


@routine
def _prepend(cells: Indices, free: int, row: int, rest: int, shortest: Array) -> int:
    cells[free, _ROW], cells[free, _REST], cells[free, _LENGTH] = row, rest, cells[rest, _LENGTH] + 1
    shortest[row] = min(shortest[row], cells[free, _LENGTH])
    return free


@routine
def _intersection(
    cells: Indices, free: int, known: int, offered: int, shortest: Array, marks: Array, turn: int
) -> tuple[int, int]:
    """One of the two lists if the other holds all its rows, else a new one. With the next cell that is free."""
    shared, other = known, offered
    while shared != other:
        if cells[shared, _LENGTH] > cells[other, _LENGTH]:
            shared = cells[shared, _REST]
        else:
            marks[cells[other, _ROW]], other = turn, cells[other, _REST]
    both, cell, after = shared, known, free
    while cell != shared:
        if marks[cells[cell, _ROW]] == turn:
            both, after = _prepend(cells, after, cells[cell, _ROW], both, shortest), after + 1
        cell = cells[cell, _REST]
    if cells[both, _LENGTH] == cells[known, _LENGTH]:
        return known, free
    return (offered, free) if cells[both, _LENGTH] == cells[offered, _LENGTH] else (both, after)
