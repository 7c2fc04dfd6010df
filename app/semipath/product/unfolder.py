"""Lists the product for `prev`, as far as some sources reach, breadth first.

A vertex is a node, a state of the automaton, and what the expressions read of the walk so far: of the step that led
there, and of the walk's first node and first step. For rings, it is a place of the ring graph and not a node.

In each round, the new vertices (the arrivals) are grouped by node and state (their origin), and meet the steps that
leave that node (the departures). Judging each arrival with each departure is quadratic. So where one comparison
decides, the arrivals are sorted and joined in a chain of silent arcs, and a departure leaves from the last link that
may take it.
"""

from collections.abc import Callable, Iterable, Iterator
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Indices, Mask
from semipath.compiling import kernel
from semipath.control import Control
from semipath.graph.cell_types import whole_numbers
from semipath.graph.column import Column
from semipath.graph.evaluator.program import Start
from semipath.graph.rows import NO_ROWS, among
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.syntax import (
    Expression,
    HasLabel,
    NodeAt,
    Owner,
    Property,
    TypeOf,
    leaves,
    owner_of,
)
from semipath.language.patterns.automaton import DEAD
from semipath.product import costs
from semipath.product.base import NO_STEP, SILENT
from semipath.product.lazy import PatternProduct
from semipath.product.listed import Unfolding
from semipath.product.prev import PrevFilters
from semipath.product.region import Region
from semipath.product.rings import EndRule, RingGraph

PAIRS_AT_ONCE = 1 << 20
_ARCS_A_ROUND = 2000
_RANK_BITS = 33
_MIXER = np.int64(-0x61C8864680B583EB)
_NULL, _INTEGER, _BOOLEAN, _FLOAT, _TEXT, _ITSELF = range(6)
_WAY_OUT = (
    "Bound the steps, start from fewer sources, filter more, or let one comparison such as `at > prev.at` "
    "be all that reads `prev`"
)


class _Arrivals(NamedTuple):
    """`start` is a row of the unfolder's table of the ways in which walks began."""

    vertex: Indices
    node: Indices
    state: Indices
    previous: Indices
    start: Indices

    def take(self, rows: Array) -> "_Arrivals":
        return _Arrivals(*(array[rows] for array in self))


class _Departures(NamedTuple):
    """Those of origin i are `degree[i]` rows from `first[i]`."""

    first: Array
    degree: Array
    origin: Array
    steps: Indices
    head: Indices


class _Taken(NamedTuple):
    tail: Indices
    departure: Array
    state: Indices
    failing: Mask
    start: Indices


class Unfolder:
    """`product` offers the steps, of which only the ascending `allowed` count, if given.

    With `in_weights`, every step's value reads `prev`. Without `may_chain`, no silent arc lies within a walk.
    `expressions` are the filters and the weights. With a `rule` for the ends that asks for rings, it needs `rings`.
    """

    def __init__(
        self, product: PatternProduct, snapshot: Snapshot, filters: PrevFilters, expressions: list[Expression],
        control: Control, in_weights: bool, may_chain: bool, allowed: Indices | None = None,
        rule: EndRule | None = None, rings: RingGraph | None = None,
    ) -> None:  # fmt: skip
        self._product, self._filters, self._control, self._allowed = product, filters, control, allowed
        self._depends_on_prev = filters.moves.goes_on if in_weights else filters.moves.depends_on_prev
        self._may_chain = may_chain and not in_weights
        self._keys, self._rule, self._rings = _Keys(snapshot, WalkReads.by(expressions, "prev")), rule, rings
        self._snapshot, self._starts = snapshot, Start(NO_ROWS, NO_ROWS)
        self._read_at_start = [*expressions] if filters.reads_start else []
        self._read_at_start += [rule.between] if rule and rule.between else []
        self._numbering, self._prev_numbers, self._vertex_of = (
            _Numbering(),
            _Numbering(),
            np.empty(1 << 10, np.int32),
        )
        self._vertices: list[tuple[Indices, Indices, Mask, Indices]] = []
        self._arcs = [(NO_ROWS, NO_ROWS, NO_ROWS, np.zeros(0, np.bool_))]
        self._vertex_count = self._arc_count = self._pair_count = self._round_count = 0

    @property
    def effort(self) -> int:
        """About as many arcs could have been written in the time that it took."""
        return self._arc_count + self._pair_count // 4 + _ARCS_A_ROUND * self._round_count

    def unfold(
        self, sources: Indices, targets: Indices | None, barred: Indices, gives_up: Callable[[int], bool]
    ) -> Unfolding | None:
        """The nodes are ascending. It returns None once `gives_up` is true of the effort that it would come to."""
        state, previous = np.zeros(len(sources), np.int32), np.full(len(sources), NO_STEP, np.int32)
        start, places = self._first_starts(sources), sources if self._rings is None else self._rings.entries
        entries = self._added(
            places, previous, self._filters.moves.accepting[0] & ~among(sources, barred), start
        )
        arrivals = _Arrivals(entries, places, state, previous, start)
        self._gives_up = gives_up
        while len((arrivals := arrivals.take(self._filters.moves.goes_on[arrivals.state])).vertex):
            if (following := self._round(arrivals)) is None:
                return None
            arrivals = following
        node_of, previous, is_exit, start = map(np.concatenate, zip(*self._vertices, strict=True))
        node_of = node_of if self._rings is None else self._rings.nodes[node_of]
        tail, head, steps, failing = map(np.concatenate, zip(*self._arcs, strict=True))
        is_entry = np.arange(len(node_of)) < len(sources)
        is_exit = is_exit if targets is None else is_exit & among(node_of, targets)
        if self._rule is not None:
            is_exit[is_exit] = self._rule.holds(
                self._starts.source[start[is_exit]], node_of[is_exit], self._control
            )
        vertices = node_of * np.int32(self._product.automaton.states)
        region = Region(self._product, vertices, is_entry, is_exit, tail, head, steps)
        may_fail = self._filters.reads_start and failing.any()
        return Unfolding(region, previous, failing, self._starts.take(start) if may_fail else None)

    def _first_starts(self, sources: Indices) -> Indices:
        """Sources that look the same to the expressions share a start, and with it all their later vertices."""
        start = np.arange(len(sources), dtype=np.int32) * (self._rings is not None)
        if self._rings is None and self._read_at_start:
            keys = _Keys(self._snapshot, WalkReads.by(self._read_at_start, "source"), of_nodes=True)
            start = _Numbering().of(*keys.of(sources))
        self._starts = Start(*np.full((2, start.max(initial=0) + 1), NO_STEP, np.int32))
        self._starts.source[start] = sources
        if len(self._starts.source) > 1 and self._rings is None:
            # A chain would mix the walks of different starts.
            self._may_chain = False
        return start

    def _with_first_steps(self, start: Indices, steps: Indices) -> Indices:
        """Adds a start for each source's first steps that look different."""
        keys, known = _Keys(self._snapshot, WalkReads.by(self._read_at_start, "first")), self._starts
        numbering = _Numbering()
        numbers = numbering.of(start, _Numbering().of(*keys.of(steps >> 1)))
        sources, firsts = np.empty((2, numbering.count), np.int32)
        sources[numbers], firsts[numbers] = known.source[start], steps
        self._starts = Start(np.concatenate([known.source, sources]), np.concatenate([known.first, firsts]))
        return numbers + np.int32(len(known.source))

    def _round(self, arrivals: _Arrivals) -> _Arrivals | None:
        self._round_count += 1
        origins = _Numbering()
        at = origins.of(arrivals.node, arrivals.state)
        nodes, states = np.empty((2, origins.count), np.int32)
        nodes[at], states[at] = arrivals.node, arrivals.state
        leaving = self._departures(nodes)
        if self._gives_up(self.effort + len(leaving.steps)):
            return None
        taken, is_left = self._chained(arrivals, at, states, leaving)
        arrivals, at = (arrivals, at) if is_left is None else (arrivals.take(is_left), at[is_left])
        self._pair_count += int(leaving.degree[at].sum())
        if self._gives_up(self.effort):
            return None
        what = "The number of steps to judge beside the one before them"
        self._control.limits.check("judged_pairs", self._pair_count, what, _WAY_OUT)
        taken += self._paired(arrivals, at, leaving)
        return self._arrive(taken[0] if len(taken) == 1 else _joined(taken), leaving)

    def _departures(self, nodes: Indices) -> _Departures:
        rings = self._rings
        arcs = self._product.arcs_at(nodes, False, self._control) if rings is None else rings.arcs_at(nodes)
        first, steps, head = (array.view(np.int32) for array in (arcs.first_arc, arcs.steps, arcs.head))
        count = np.diff(first)
        origin = np.repeat(np.arange(len(nodes)), count)
        if self._allowed is not None:
            rows = among(steps, self._allowed)
            origin, steps, head = origin[rows], steps[rows], head[rows]
            count = np.bincount(origin, minlength=len(nodes)).astype(np.int32)
        return _Departures(np.cumsum(count) - count, count, origin, steps, head)

    def _paired(self, arrivals: _Arrivals, at: Indices, leaving: _Departures) -> Iterator[_Taken]:
        counts = leaving.degree[at]
        ends, begin = np.cumsum(counts), 0
        while True:
            before = ends[begin - 1] if begin else 0
            end = min(len(at), int(ends.searchsorted(before + PAIRS_AT_ONCE)) + 1)
            some, own = slice(begin, end), counts[begin:end]
            rows = np.repeat(np.arange(begin, end), own)
            departure = np.repeat(leaving.first[at[some]] - (ends[some] - own - before), own)
            departure += np.arange(len(rows))
            steps, start = leaving.steps[departure], None
            if self._filters.reads_start:
                start = self._starts.take(arrivals.start[rows])
                start = start._replace(first=steps) if self._round_count == 1 else start
            state, failing = self._filters.follow(
                arrivals.state[rows], steps, arrivals.previous[rows], self._control, start=start
            )
            live = np.flatnonzero(state != DEAD)
            self._count(len(live))
            rows = rows[live]
            yield _Taken(
                arrivals.vertex[rows], departure[live], state[live], failing[live], arrivals.start[rows]
            )
            if (begin := end) == len(at):
                return

    def _chained(
        self, arrivals: _Arrivals, at: Indices, states: Indices, leaving: _Departures
    ) -> tuple[list[_Taken], Mask | None]:
        """The arcs from the chains, and which arrivals are in no chain: None if there is no chain at all."""
        if not self._may_chain or self._round_count == 1:
            return [], None
        arriving = np.bincount(at)
        pairs = arriving * leaving.degree
        is_busy = pairs > costs.PAIRS_A_STEP_WORTH_SORTING * (arriving + leaving.degree)
        if (
            pairs[is_busy].sum() < costs.PAIRS_WORTH_SORTING
            or (comparison := self._filters.comparison) is None
        ):
            return [], None
        rows, departure = np.flatnonzero(is_busy[at]), np.flatnonzero(is_busy[leaving.origin])
        steps, origin = leaving.steps[departure], leaving.origin[departure]
        if (ranks := comparison.ranks(steps, arrivals.previous[rows], self._control)) is None:
            return [], None
        outcomes = [
            self._filters.follow(states[origin], steps, None, self._control, filters)
            for filters in comparison.filters
        ]
        rows, needed = rows[ranks[1] > 0], ranks[1][ranks[1] > 0]
        if not len(rows) or any(failing.any() for _, failing in outcomes):
            return [], None
        marks, mark_of = np.unique(at[rows].astype(np.int64) << _RANK_BITS | needed, return_inverse=True)
        marked = marks >> _RANK_BITS
        # A mark is an origin with a rank that some arrival asks for. This is the first above each departure's.
        above = marks.searchsorted(origin << _RANK_BITS | ranks[0], "right")
        linked, taken = np.flatnonzero(marked[1:] == marked[:-1]), []
        nodes, start = np.empty((2, len(marks)), np.int32)
        nodes[mark_of], start[mark_of] = arrivals.node[rows], arrivals.start[rows]
        for holds, (state, _) in enumerate(outcomes):
            mark = above - holds
            is_live = (state != DEAD) & (mark >= 0) & (mark < len(marks))
            live = np.flatnonzero(is_live & (marked.take(mark, mode="clip") == origin))
            if len(live):
                self._count(len(live) + len(rows) + len(linked))
                links = self._added(
                    nodes, np.full(len(marks), NO_STEP, np.int32), np.zeros(len(marks), np.bool_), start
                )
                self._join(arrivals.vertex[rows], links[mark_of])
                self._join(links[linked + 1 - holds], links[linked + holds])
                failing = np.zeros(len(live), np.bool_)
                taken.append(
                    _Taken(links[mark[live]], departure[live], state[live], failing, start[mark[live]])
                )
        is_left = np.ones(len(at), np.bool_)
        is_left[rows] = False
        return taken, is_left

    def _arrive(self, taken: _Taken, leaving: _Departures) -> _Arrivals:
        """Writes the arcs, and returns the vertices that are new."""
        steps, nodes = leaving.steps[taken.departure], leaving.head[taken.departure]
        start = taken.start
        if self._filters.reads_start and self._round_count == 1:
            start = self._with_first_steps(start, steps)
        keys = start.astype(np.int64) << 32
        if len(rows := np.flatnonzero(self._depends_on_prev[taken.state])):
            keys[rows] += 1 + self._prev_numbers.of(*self._keys.of(steps[rows] >> 1))
        known = self._numbering.count
        numbers = self._numbering.of(taken.state.astype(np.int64) << 32 | nodes, keys)
        rows, first = np.flatnonzero(numbers >= known), np.empty(self._numbering.count - known, np.int64)
        first[numbers[rows] - known] = rows
        nodes, state, previous, start = nodes[first], taken.state[first], steps[first], start[first]
        vertices = self._added(nodes, previous, self._filters.moves.accepting[state], start)
        if self._numbering.count > len(self._vertex_of):
            self._vertex_of = np.resize(self._vertex_of, 2 * self._numbering.count)
        self._vertex_of[known : self._numbering.count] = vertices
        self._arcs.append((taken.tail, self._vertex_of[numbers], steps, taken.failing))
        return _Arrivals(vertices, nodes, state, previous, start)

    def _added(self, nodes: Indices, previous: Indices, is_exit: Mask, start: Indices) -> Indices:
        self._vertices.append((nodes, previous, is_exit, start))
        self._vertex_count += len(nodes)
        return np.arange(self._vertex_count - len(nodes), self._vertex_count, dtype=np.int32)

    def _join(self, tail: Indices, head: Indices) -> None:
        self._arcs.append((tail, head, np.full(len(tail), SILENT, np.int32), np.zeros(len(tail), np.bool_)))

    def _count(self, arcs: int) -> None:
        self._arc_count += arcs
        what = "With conditions on the walk so far, such as on `prev`, the number of arcs to search"
        self._control.limits.check("unfolded_arcs", self._arc_count, what, _WAY_OUT)


def _joined(parts: list[_Taken]) -> _Taken:
    return _Taken(*map(np.concatenate, zip(*parts, strict=True)))


class WalkReads(NamedTuple):
    """What is read of one earlier part of a walk. A relationship's `kind` is its type, and a node's the node itself."""

    properties: tuple[str, ...]
    labels: tuple[str, ...]
    has_kind: bool

    @classmethod
    def by(cls, expressions: Iterable[Expression], owner: Owner) -> "WalkReads":
        read = {
            leaf for expression in expressions for leaf in leaves(expression.root) if owner_of(leaf) == owner
        }
        names = sorted(leaf.name for leaf in read if isinstance(leaf, Property))
        labels = sorted(leaf.label for leaf in read if isinstance(leaf, HasLabel))
        return cls(tuple(names), tuple(labels), any(isinstance(leaf, TypeOf | NodeAt) for leaf in read))


class _Keys:
    """Tells which relationships, or nodes, look the same to the expressions, so that walks can share a vertex."""

    def __init__(self, snapshot: Snapshot, reads: WalkReads, of_nodes: bool = False) -> None:
        self._snapshot, self._reads, self._of_nodes = snapshot, reads, of_nodes
        self._numbering, self._texts = _Numbering(), dict[str, int]()

    def of(self, rows: Indices) -> tuple[Array, Array]:
        """Two numbers for each, the first 0 or more, which they share only if they look the same."""
        snapshot, (names, labels, has_kind) = self._snapshot, self._reads
        kinds = values = np.zeros(len(rows), np.int64)
        if has_kind:
            kinds = (rows if self._of_nodes else snapshot.topology.edge_type[rows]).astype(np.int64)
        for label in labels:
            kinds = self._numbering.of(kinds, snapshot.has_label(label)[rows]).astype(np.int64)
        for place, name in enumerate(names):
            kinds = self._numbering.of(kinds, values).astype(np.int64) if place else kinds
            own, values = self._cells(
                (snapshot.node_column if self._of_nodes else snapshot.edge_column)(name), rows
            )
            kinds = 8 * kinds + own
        return kinds, values

    def _cells(self, column: Column, rows: Indices) -> tuple[Array, Array]:
        kinds, values = np.zeros((2, len(rows)), np.int64)
        for part in column.take(rows).parts:
            present = np.asarray(part.is_valid()) if part.null_count else slice(None)
            kind, own = self._coded(part, rows)
            kinds[present], values[present] = kind, own[present]
        return kinds, values

    def _coded(self, part: pa.Array, rows: Indices) -> tuple[int, Array]:
        if part.type in (pa.int64(), pa.bool_()):
            return _INTEGER if part.type == pa.int64() else _BOOLEAN, whole_numbers(part)
        if part.type == pa.float64():
            return _FLOAT, np.asarray(part.fill_null(0.0)).view(np.int64)
        if part.type != pa.string():
            return _ITSELF, rows
        coded, texts = part.dictionary_encode(), self._texts
        codes = np.array([texts.setdefault(text, len(texts)) for text in coded.dictionary.to_pylist()])
        return _TEXT, codes[whole_numbers(coded.indices)]


class _Numbering:
    """Gives each pair of whole numbers the next number from 0, and the same one whenever it comes again."""

    def __init__(self) -> None:
        self.count = 0
        self._keys, self._slots = np.empty((0, 2), np.int64), np.zeros(0, np.int32)

    def of(self, first: Array, second: Array) -> Indices:
        numbers = np.empty(len(first), np.int32)
        if self.count + len(first) > len(self._keys):
            known, room = self._keys[: self.count].T.copy(), 1 << (self.count + len(first)).bit_length()
            self._keys, self._slots = np.empty((room, 2), np.int64), np.zeros(2 * room, np.int32)
            _number(known[0], known[1], self._keys, self._slots, 0, np.empty(self.count, np.int32))
        halves = (np.array(half, np.int64) for half in (first, second))
        self.count = _number(next(halves), next(halves), self._keys, self._slots, self.count, numbers)
        return numbers


@kernel
def _number(first: Array, second: Array, keys: Array, slots: Indices, count: int, numbers: Indices) -> int:
    last = len(slots) - 1
    for row in range(len(first)):
        mixed = (first[row] * _MIXER ^ second[row] ^ second[row] >> 32) * _MIXER
        slot = mixed >> 32 & last
        while slots[slot] and (
            keys[slots[slot] - 1, 0] != first[row] or keys[slots[slot] - 1, 1] != second[row]
        ):
            slot = slot + 1 & last
        if not slots[slot]:
            keys[count, 0], keys[count, 1] = first[row], second[row]
            count += 1
            slots[slot] = count
        numbers[row] = slots[slot] - 1
    return count
