"""The walks behind the rows of `per`."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from semipath.analyses.per.sums import ForwardBackward
from semipath.analyses.per.walks import (
    NO_ROW,
    Passes,
    matching_walks,
    mode_changes_no_row,
    passes_of,
    under_mode,
)
from semipath.arrays import Array, Indices
from semipath.control import Control
from semipath.graph.grouping import group_by
from semipath.product.base import SILENT
from semipath.product.listed import ListedProduct
from semipath.product.step_table import BY_EDGE, StepTable
from semipath.product.weighted import StepValues, Weighted
from semipath.query.execute import Solution
from semipath.query.prepare import Question
from semipath.search.dijkstra import DIJKSTRA
from semipath.search.modes.mode import PathMode
from semipath.search.modes.witnesses import AllowedWalks
from semipath.search.planner import ordered
from semipath.search.problem import Endpoints, Problem, Rows
from semipath.search.witnesses import Witness, Witnesses
from semipath.semirings.base import Coding
from semipath.semirings.rowwise import zero_like


def walks_of_rows(
    question: Question, solution: Solution, values: list[Any], control: Control, most: int | None
) -> tuple[list[list[Witness]], Coding]:
    """As `walks_behind`. Behind a count stand the row's walks with the fewest steps."""
    assert solution.weighted is not None
    weighted = ordered(solution.weighted) if question.semiring.laws.selective else solution.weighted
    problem, mode, elements = question.problem(control), question.mode, solution.rows.sources
    coding, graph = weighted.coding.of_walks(), matching_walks(question, problem)
    if not len(elements):
        return [], coding

    def found_in(passes: Passes) -> list[list[Witness]]:
        return _RowWalks(question, passes, weighted, control, most).behind(elements, values)

    def is_allowed(walk: Witness) -> bool:
        return (
            mode is None
            or not len(walk.steps)
            or mode.allows(mode.topology.arrivals(walk.steps[:1] ^ 1).item(), walk.steps)
        )

    if mode_changes_no_row(question, graph, control):
        walks = found_in(passes_of(question, graph, control))
        if all(is_allowed(walk) for own in walks for walk in own):
            return walks, coding
    return found_in(passes_of(question, under_mode(question, graph, control), control)), coding


class _RowWalks:
    """Makes each row a pair of vertices, between which the walks are found as those of any pair are."""

    def __init__(
        self, question: Question, passes: Passes, weighted: Weighted, control: Control, most: int | None
    ) -> None:
        assert question.query.per is not None
        self._per, self._passes, self._control, self._most = question.query.per, passes, control, most
        self._any_walk = PathMode("walk", question.snapshot.topology)
        self._searches = ForwardBackward(passes.graph, weighted, control)
        self._steps = 0

    def behind(self, elements: Indices, values: Sequence[Any]) -> list[list[Witness]]:
        searches, graph, kind = self._searches, self._passes.graph, self._per.kind
        rows = self._passes.elements.searchsorted(elements).astype(np.int32)
        if self._per.measure != "value":
            values = searches.coding.decode(searches.sums(self._passes, kind, DIJKSTRA)[0][rows])
        if kind not in ("source", "target"):
            return self._through(rows, values)
        if kind == "source":
            ends = graph.first_entrance + rows, np.full_like(rows, searches.target)
        else:
            ends = np.full_like(rows, searches.source), graph.first_exit + rows
        return self._between(searches.weighted, *ends, values, searches.arcs.walked)

    def _through(self, rows: Indices, values: Sequence[Any]) -> list[list[Witness]]:
        """Walks start in one copy of the graph and end in another. Only the arcs of the row in hand lead across."""
        searches, passes = self._searches, self._passes
        arcs, coding, counted = searches.arcs, searches.coding, np.flatnonzero(passes.rows != NO_ROW)
        first, order = group_by(passes.rows[counted], len(passes.elements))
        crossing, size, zero = counted[order], len(arcs), zero_like(coding.form, searches.values)
        tail = np.concatenate([arcs.tail[crossing], arcs.tail, arcs.tail + size])
        head = np.concatenate([arcs.head[crossing] + size, arcs.head, arcs.head + size])
        walked = np.concatenate([arcs.walked[crossing], arcs.walked, arcs.walked])
        table = np.concatenate([zero.repeat(len(crossing), axis=0), searches.values, searches.values])
        product = ListedProduct(2 * size, tail, head, self._control)
        closed = StepValues.of(coding, StepTable.of(table, BY_EDGE))
        source, target = np.array([[searches.source], [size + searches.target]], np.int32)
        walks = []
        for row, value in zip(rows.tolist(), values, strict=True):
            places = np.arange(first[row], first[row + 1], dtype=np.int32)
            own = closed.patched(2 * places, searches.values[crossing[places]])
            if coding.semiring.laws.idempotent:
                # A walk that passes twice adds nothing the second time, so it crosses at the first.
                own = own.patched(2 * (len(crossing) + crossing[places]).astype(np.int32), zero)
            walks += self._between(Weighted(product, own), source, target, [value], walked)
        return walks

    def _between(
        self, weighted: Weighted, sources: Indices, targets: Indices, values: Sequence[Any], walked: Array
    ) -> list[list[Witness]]:
        """`walked` has the graph's step for each of the product's arcs."""
        problem = Problem(weighted, Endpoints(sources, targets, paired=True), self._control, is_one_off=True)
        finder = (
            Witnesses(weighted, self._control)
            if self._most is None
            else AllowedWalks(problem, self._any_walk, None, self._most)
        )

        def in_graph(walk: Witness) -> Witness:
            steps = walked[walk.steps >> 1]
            self._steps += len(steps)
            return Witness(steps[steps != SILENT], walk.values[steps != SILENT], walk.chain)

        found = finder.behind(Rows(sources, targets, weighted.coding.form.zeros(len(sources))), values)
        walks = [[*map(in_graph, own)] for own in found]
        self._control.limits.check("walk_steps", self._steps, "The walks' number of steps", "Lower `limit`")
        return walks
