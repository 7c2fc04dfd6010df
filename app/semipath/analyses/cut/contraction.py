"""Shrinks the graph of a budgeted cut. Each rule keeps a best choice, and what each choice left would cut off."""

from dataclasses import dataclass

import numpy as np

from semipath.analyses.cut.removals import RemovalGraph
from semipath.arrays import Array, Indices, Mask, StopFlag
from semipath.compiling import kernel, stopped
from semipath.control import Control
from semipath.graph.digraph import TARGET, Digraph

# The rules are applied again while a round of them leaves less than this share of the arcs.
_SHRINKING = 0.97
# The search for safe vertices may look at each arc this many times.
_LOOKS_AT_AN_ARC = 1000


@dataclass(frozen=True)
class Contracted:
    """Each vertex stands for a number of `sources`, and can reach TARGET. Arcs of the owner `fixed` always stay.

    The vertex SOURCE has no arcs, and is there for the flows.
    """

    arcs: Digraph
    owner: Indices
    sources: Array
    fixed: int

    @classmethod
    def of(cls, graph: RemovalGraph, is_removed: Mask) -> "Contracted":
        """What is left without some owners. The sources that this cuts off are dropped."""
        number, fixed = np.arange(len(graph.arcs), dtype=np.int32) + 2, len(is_removed) - 1
        number[graph.is_target] = TARGET
        kept = ~is_removed[graph.owner]
        arcs = Digraph(len(number) + 2, number[graph.arcs.tail[kept]], number[graph.arcs.head[kept]])
        leads_on = arcs.reversed().reached_from(TARGET)
        sources = np.bincount(number[graph.is_source], minlength=len(arcs)) * leads_on
        useful = leads_on[arcs.head]
        return cls(arcs.with_arcs(useful), graph.owner[kept][useful], sources, fixed).merged(
            np.arange(len(arcs))
        )

    @property
    def removable(self) -> Indices:
        """Those owners, ascending."""
        return np.unique(self.owner[self.owner != self.fixed])

    def cut_off(self, is_removed: Mask) -> int:
        left = self.arcs.with_arcs(~is_removed[self.owner])
        return int(self.sources[~left.reversed().reached_from(TARGET)].sum())

    def keeping(self, is_removable: Mask) -> "Contracted":
        owner = np.where(is_removable[self.owner], self.owner, np.int32(self.fixed))
        return Contracted(self.arcs, owner, self.sources, self.fixed)

    def merged(self, into: Array) -> "Contracted":
        """Each vertex becomes a part of the one that it goes `into`. What no source then reaches is dropped."""
        sources = np.bincount(into, self.sources, len(self.arcs)).astype(np.int64)
        sources[TARGET] = 0
        tail, head = into[self.arcs.tail].astype(np.int32), into[self.arcs.head].astype(np.int32)
        rows = np.flatnonzero((tail != head) & (tail != TARGET))
        is_kept = Digraph(len(sources), tail[rows], head[rows]).reached_from(sources > 0)
        rows = rows[is_kept[tail[rows]]]
        rows = rows[np.unique(_mixed(_mixed(tail[rows], head[rows]), self.owner[rows]), return_index=True)[1]]
        is_kept[: TARGET + 1] = True
        number = np.cumsum(is_kept, dtype=np.int32) - 1
        arcs = Digraph(int(is_kept.sum()), number[tail[rows]], number[head[rows]])
        return Contracted(arcs, self.owner[rows], sources[is_kept], self.fixed)

    def shrunk(self, cost: Array | None, control: Control) -> "Contracted":
        """With `cost`, it also stops offering an owner where another does as much for no more."""
        graph = self
        while True:
            control.check()
            before = graph.arcs.arc_count
            graph = graph.merged(graph._along_fixed_arcs())
            graph = graph.merged(graph._alike())
            graph = graph if cost is None else graph.keeping(~graph._outdone(cost))
            if cost is not None:
                graph = graph.merged(graph._along_fixed_arcs())
            if graph.arcs.arc_count >= _SHRINKING * before:
                return graph

    def _only(self, of_arc: Indices) -> Array:
        """For each vertex, the value that all arcs from it have, or -1."""
        tail, found = self.arcs.tail, np.full(len(self.arcs), -1, np.int32)
        found[tail] = of_arc
        found[tail[found[tail] != of_arc]] = -1
        return found

    def _along_fixed_arcs(self) -> Array:
        """A vertex shares the fate of TARGET if fixed arcs lead there, and that of its only successor if one does."""
        fixed, into = self.arcs.with_arcs(self.owner == self.fixed), np.arange(len(self.arcs))
        successor = self._only(self.arcs.head)[fixed.tail]
        into[fixed.tail[successor >= 0]] = successor[successor >= 0]
        into[fixed.reversed().reached_from(TARGET)] = TARGET
        while (into != (further := into[into])).any():
            into = further
        return into

    def _alike(self) -> Array:
        """So do vertices whose arcs have the same owners and heads, as one node in two states often has."""
        sums = np.zeros(len(self.arcs), np.uint64)
        np.add.at(sums, self.arcs.tail, _mixed(self.arcs.head, self.owner))
        _, first, kind = np.unique(sums, return_index=True, return_inverse=True)
        into = first[kind]
        into[TARGET] = TARGET
        return np.asarray(into)

    def _outdone(self, cost: Array) -> Mask:
        """The owners of one arc, after which every walk needs another owner that costs no more."""
        following = self._only(self.owner)[self.arcs.head]
        has_one_arc = np.bincount(self.owner, minlength=len(cost))[self.owner] == 1
        is_outdone = has_one_arc & (following >= 0) & (following != self.fixed)
        found = np.zeros(len(cost), np.bool_)
        found[self.owner[is_outdone & (cost[following] <= cost[self.owner])]] = True
        return found

    def without_the_safe(self, cost: Array, budget: int, control: Control) -> "Contracted":
        """A vertex that can send more than the budget to TARGET is never cut off, so it is as good as a target."""
        capacity = np.minimum(cost, budget + 1)
        leaving = np.bincount(self.arcs.tail, capacity[self.owner], len(self.arcs))
        tried = np.flatnonzero(leaving > budget).astype(np.int32)
        # Once the vertices with the most arcs into them are safe, the other searches are short.
        tried = tried[
            np.argsort(-np.bincount(self.arcs.head, minlength=len(self.arcs))[tried], kind="stable")
        ]
        is_safe, arcs = np.arange(len(self.arcs)) == TARGET, self.arcs
        # Each arc is there twice: as itself, and then turned round, to take flow back.
        both = Digraph(
            len(arcs), np.concatenate([arcs.head, arcs.tail]), np.concatenate([arcs.tail, arcs.head])
        )
        capacity[self.fixed] = np.iinfo(np.int64).max
        flow, scratch = (
            np.zeros(arcs.arc_count, np.int64),
            np.zeros((4, both.arc_count + len(arcs)), np.int32),
        )
        _mark_safe(
            (*both.incoming, both.tail, both.head), self.owner, capacity, budget, tried, is_safe, flow, scratch,
            _LOOKS_AT_AN_ARC * arcs.arc_count, control.stop,
        )  # fmt: skip
        control.check()
        return self.merged(np.where(is_safe, TARGET, np.arange(len(arcs))))


def _mixed(first: Array, second: Array) -> Array:
    """A hash of 64 bits for each pair, with the last steps of SplitMix64."""
    mixed = first.astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15) + second.astype(np.uint64) + np.uint64(1)
    for shift, factor in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
        mixed = (mixed ^ mixed >> np.uint64(shift)) * np.uint64(factor)
    return np.asarray(mixed)


@kernel
def _mark_safe(
    ways: tuple[Array, Indices, Indices, Indices], owner: Indices, room: Array, budget: int, tried: Indices,
    is_safe: Mask, flow: Array, scratch: Indices, most_looks: int, stop: StopFlag,
) -> None:  # fmt: skip
    """Sends flow from each vertex in turn to those known to be safe, along shortest augmenting paths.

    All arcs of an owner share its `room`. A way below `len(flow)` follows an arc, and any other goes against one.
    """
    (first, order, leads_to, leads_from), count = ways, len(flow)
    met_in, came_by, queue, used = scratch[0], scratch[1], scratch[2], scratch[3]
    looks = search = 0
    for start in tried:
        sent = used_count = 0
        while (
            sent <= budget
            and looks < most_looks
            and used_count + len(is_safe) <= len(used)
            and not stopped(stop)
        ):
            search += 1
            met_in[start], queue[0], done, size, end = search, start, 0, 1, -1
            while done < size and end < 0:
                for way in order[first[queue[done]] : first[queue[done] + 1]]:
                    vertex, left = leads_to[way], room[owner[way]] if way < count else flow[way - count]
                    looks += 1
                    if left > 0 and met_in[vertex] != search:
                        met_in[vertex], came_by[vertex], queue[size] = search, way, vertex
                        size += 1
                        end = vertex if is_safe[vertex] else end
                done += 1
            if end < 0:
                break
            amount, path_begins = budget + 1 - sent, used_count
            while end != start:
                way = came_by[end]
                amount = min(amount, room[owner[way]] if way < count else flow[way - count])
                used[used_count], end = way, leads_from[way]
                used_count += 1
            fits = True
            for way in used[path_begins:used_count]:
                flow[way % count] += amount if way < count else -amount
                room[owner[way % count]] -= amount if way < count else -amount
                fits = fits and room[owner[way % count]] >= 0
            if not fits:
                # The path took two arcs of one owner, which has no room for both.
                break
            sent += amount
        is_safe[start] = sent > budget
        for way in used[:used_count]:
            room[owner[way % count]] += flow[way % count]
            flow[way % count] = 0
