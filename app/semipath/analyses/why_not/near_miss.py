"""Finds the walk that has a pattern's types and directions, and on which the fewest steps fail their condition.

The product has no arc for a step that fails. So this search follows the pattern's own positions instead, as Dijkstra's
algorithm would with a cost of 1 for each failure, and takes all walks of one cost at once.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Mask
from semipath.control import Control, pieces
from semipath.graph.evaluator.layout import TRUE
from semipath.graph.evaluator.program import Program
from semipath.graph.rows import NO_ROWS, among
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.syntax import Expression
from semipath.language.match.folding import is_loop_test
from semipath.language.patterns.automaton import Positions, members
from semipath.language.patterns.syntax import Choice, Pattern, Step, summarise
from semipath.product.base import NO_STEP
from semipath.product.lazy import PatternProduct
from semipath.search.problem import Endpoints

_NODE, _POSITION, _MARKS, _STEP, _PARENT = range(5)
"""The columns of a label: where a walk is, in the graph and in the pattern; the selectors of `via` that it has met;
its last step; and the number of the label before."""

# Among walks that fail equally often the shortest wins, for as long as that takes no more rounds than this.
_ROUNDS_BY_LENGTH = 2000


class NearMiss(NamedTuple):
    """`fails` has for each step the text of the conditions that it fails, or ""."""

    steps: Indices
    fails: list[str]


class NearMissSearch:
    """Without `parameters`, it ignores the conditions. With `flipped`, it turns every arrow of the pattern round."""

    def __init__(
        self, snapshot: Snapshot, pattern: Pattern, undirected: bool, parameters: Mapping[str, Any] | None,
        control: Control, flipped: bool = False,
    ) -> None:  # fmt: skip
        self._snapshot, self._undirected, self._control = snapshot, undirected, control
        self._steps = [replace(step, backwards=step.backwards != flipped) for step in pattern.steps]
        any_step = summarise(
            pattern.text, Choice(tuple(replace(step, condition=None) for step in self._steps))
        )
        self.product = PatternProduct(snapshot, any_step, undirected, {}, control)
        """It has every step of the pattern's types and directions."""
        self._positions = Positions(pattern, control.limits)
        self._step_at = {
            at: number for number, own in enumerate(self._positions.of_step) for at in members(own)
        }
        self._reads_prev = pattern.uses_prev and parameters is not None
        self._programs = [
            [
                (clause, Program(clause, snapshot, parameters or {}, control.limits))
                for clause in _clauses(step)
                if parameters is not None or is_loop_test(clause)
            ]
            for step in self._steps
        ]

    def best(
        self, ends: Endpoints, via: Sequence[Indices] = (), removed: Indices = NO_ROWS
    ) -> NearMiss | None:
        """Of one step or more, and without the `removed` relationships."""
        topology, count = self._snapshot.topology, len(self._positions.follow)
        size = (2 * topology.edge_count if self._reads_prev else topology.node_count) * count << len(via)
        what, way_out = "For `why_not`, the number of vertices to search", "Simplify the pattern"
        self._control.limits.check("product_nodes", size, what, way_out)
        is_met, is_final = np.zeros(size, np.bool_), np.zeros(count, np.bool_)
        is_final[list(members(self._positions.accepting & ~1))] = True

        def unmet(labels: Array) -> tuple[Array, Array]:
            """One label for each vertex that is new, and those vertices."""
            places = labels[:, _STEP if self._reads_prev else _NODE].astype(np.int64)
            vertices = (places * count + labels[:, _POSITION]) << len(via) | labels[:, _MARKS]
            rows = np.flatnonzero(~is_met[vertices])
            rows = rows[np.unique(vertices[rows], return_index=True)[1]]
            return labels[rows], vertices[rows]

        nodes = topology.nodes() if ends.sources is None else ends.sources
        labels, failures, length = _labels(nodes, 0, _marks(nodes, via), NO_STEP, -1), 0, 0
        settled, first = [labels], 0
        waiting: dict[tuple[int, int], list[Array]] = defaultdict(list)
        while True:
            length = length + 1 if len(settled) < _ROUNDS_BY_LENGTH else 0
            for numbers in pieces(np.arange(len(labels))):
                for onward, does_fail in self._onward(labels[numbers], first + numbers, via, removed):
                    waiting[failures + does_fail, length].append(unmet(onward)[0])
            if not waiting:
                return None
            first, (failures, length) = first + len(labels), min(waiting)
            labels, vertices = unmet(np.concatenate(waiting.pop((failures, length))))
            is_met[vertices] = True
            settled.append(labels)
            is_done = is_final[labels[:, _POSITION]] & (labels[:, _MARKS] == (1 << len(via)) - 1)
            if (is_done := is_done & (ends.targets is None or among(labels[:, _NODE], ends.targets))).any():
                return self._traced(np.concatenate(settled), first + int(is_done.argmax()))

    def _onward(
        self, labels: Array, numbers: Array, via: Sequence[Indices], removed: Indices
    ) -> Iterator[tuple[Array, bool]]:
        """The labels that follow these, in groups whose last steps all fail or all pass."""
        topology = self._snapshot.topology
        arcs = self.product.arcs_at(labels[:, _NODE].copy(), False, self._control)
        rows, steps, heads = arcs.tails, arcs.steps.astype(np.int32), arcs.head.astype(np.int32)
        is_open, types = ~among(steps >> 1, removed), topology.edge_type[steps >> 1]
        for position in np.unique(labels[:, _POSITION]).tolist():
            here = np.flatnonzero(is_open & (labels[rows, _POSITION] == position))
            for following in members(self._positions.follow[position]):
                self._control.check()
                step = self._steps[self._step_at[following]]
                fits = np.array([*map(step.allows, topology.type_names)], np.bool_)[types[here]]
                taken = here[fits & (self._undirected or steps[here] & 1 == step.backwards)]
                is_possible, passes = np.ones((2, len(taken)), np.bool_)
                for clause, holds in self._tested(following, steps[taken], labels[rows[taken], _STEP]):
                    (is_possible if is_loop_test(clause) else passes)[~holds] = False
                for does_fail in (False, True):
                    if len(own := taken[is_possible & (passes != does_fail)]):
                        marks = labels[rows[own], _MARKS] | _marks(heads[own], via)
                        yield _labels(heads[own], following, marks, steps[own], numbers[rows[own]]), does_fail

    def _tested(self, position: int, steps: Indices, previous: Indices) -> Iterator[tuple[Expression, Mask]]:
        for clause, program in self._programs[self._step_at[position]]:
            yield clause, program.verdicts(steps, self._control, previous) == TRUE

    def _traced(self, labels: Array, last: int) -> NearMiss:
        rows = [last]
        while labels[rows[-1], _PARENT] >= 0:
            rows.append(int(labels[rows[-1], _PARENT]))
        steps, fails = labels[rows[::-1], _STEP], []
        for place, position in enumerate(labels[rows[-2::-1], _POSITION].tolist()):
            outcomes = self._tested(position, steps[place + 1 : place + 2], steps[place : place + 1])
            fails.append(
                " AND ".join(dict.fromkeys(clause.text for clause, holds in outcomes if not holds[0]))
            )
        return NearMiss(steps[1:], fails)


def _clauses(step: Step) -> tuple[Expression, ...]:
    return () if step.condition is None else step.condition.clauses or (step.condition,)


def _labels(nodes: Indices, *others: Array | int) -> Array:
    return np.column_stack(np.broadcast_arrays(nodes, *others)).astype(np.int32)


def _marks(nodes: Indices, via: Sequence[Indices]) -> Array | int:
    return sum(among(nodes, own) << bit for bit, own in enumerate(via))
