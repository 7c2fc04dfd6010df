"""Finds the walks that stand for a value. Which ones do follows from what the semiring declares."""

from collections.abc import Iterator, Sequence
from contextlib import AbstractContextManager
from math import inf
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, StopFlag
from semipath.compiling import kernel, stopped
from semipath.control import Control, checkpoint, paced
from semipath.product.base import Product
from semipath.product.region import region_of
from semipath.product.step_table import StepTable
from semipath.product.weighted import Weighted
from semipath.search.dijkstra import Dijkstra
from semipath.search.labels import NO_POTENTIAL, LabelOptions, LabelSearch, Potential, Pruning, label_search
from semipath.search.planner import ordered
from semipath.search.problem import Endpoints, Problem, Rows
from semipath.search.solver import Solver
from semipath.semirings.base import Keeping
from semipath.semirings.operations import Form, add, add_product, set_one
from semipath.semirings.scalar_forms import MinMax

_NONE = -1
# A search from the other end adds a walk's costs in another order.
_ROUNDING = 1 + 1e-9


class Witness(NamedTuple):
    """A walk, with each step's value in `Coding.of_walks`. In a lattice, it is best on one `chain`."""

    steps: Indices
    values: Array
    chain: int | None = None

    def in_graph(self, product: Product) -> "Witness":
        """From a product's own steps to the graph's."""
        if not len(product.silent):
            return self
        steps = product.graph_steps(self.steps)
        return Witness(steps[steps >= 0], self.values[steps >= 0], self.chain)


class Witnesses:
    """Finds the walks behind rows of one weighted product. `solver` found the rows, unless a memo held them."""

    def __init__(self, weighted: Weighted, control: Control, solver: Solver | None = None) -> None:
        semiring = weighted.semiring
        weighted = ordered(weighted) if semiring.laws.is_best_first else weighted
        self._weighted, self._control, self._semiring = weighted, control, semiring
        self._solver = solver if solver is not None and solver.weighted is weighted else None
        self.coding = weighted.coding.of_walks()
        self._steps = 0

    def behind(self, rows: Rows, values: Sequence[Any]) -> list[list[Witness]]:
        """For each row, best first. `values` are the rows' values, decoded."""
        walks: list[list[Witness]] = [[] for _ in values]
        live = [row for row, value in enumerate(values) if value != self._semiring.zero]
        few_targets = len(live) > 1 and len(np.unique(rows.targets)) < len(np.unique(rows.sources))
        backward = few_targets and self._semiring.laws.closed is not None
        starts, goals = (rows.targets, rows.sources) if backward else (rows.sources, rows.targets)
        by_start: dict[int, dict[int, list[int]]] = {}
        for row in paced(live):
            by_start.setdefault(int(starts[row]), {}).setdefault(int(goals[row]), []).append(row)
        for start, rows_by_goal in by_start.items():
            wanted = {goal: values[same[0]] for goal, same in rows_by_goal.items()}
            for goal, walk in self._from(start, wanted, backward):
                checkpoint()
                walk = walk.in_graph(self._weighted.product)
                for row in rows_by_goal[goal]:
                    walks[row].append(walk)
                    self._steps += len(walk.steps) + 1
                what = "The walks' number of steps"
                self._control.limits.check(
                    "walk_steps", self._steps, what, "Lower `limit`, ask for fewer pairs"
                )
        return walks

    def _from(self, start: int, wanted: dict[int, Any], backward: bool) -> Iterator[tuple[int, Witness]]:
        semiring = self._semiring
        if semiring.keeping is not None:
            yield from self._several(semiring.keeping, start, wanted, backward)
        elif semiring.chains:
            yield from self._by_chain(start, wanted, backward)
        elif semiring.laws.closed is None:
            is_endless = self._weighted.coding.infinite(self._weighted.coding.encode(list(wanted.values())))
            finite = np.array(list(wanted), np.int32)[~is_endless]
            for goal, steps in improved_walks(self._weighted, start, finite, self._control).items():
                yield goal, self._walk(steps)
        else:
            yield from self._best(start, wanted, backward)

    def _walk(self, steps: Indices, chain: int | None = None) -> Witness:
        return Witness(steps, self._weighted.table.take(steps), chain)

    def _best(self, start: int, wanted: dict[int, Any], backward: bool) -> Iterator[tuple[int, Witness]]:
        counts = dict.fromkeys(wanted, 1)
        solver = self._solver
        if solver is None or not solver.finds_walks(len(wanted)):
            solver = Dijkstra(Problem(self._weighted, Endpoints(None, None), self._control))
        if self._semiring.laws.is_best_first and solver.finds_walks(len(wanted)):
            for goal in wanted:
                steps = solver.best_walk(*((goal, start) if backward else (start, goal)))
                if steps is not None:
                    del counts[goal]
                    yield goal, self._walk(steps)
        form, table = self._weighted.form(backward), self._weighted.table
        for goal, steps, _ in self._listed(form, table, Pruning(), start, counts, backward):
            yield goal, self._walk(steps)

    def _by_chain(self, start: int, wanted: dict[int, Any], backward: bool) -> Iterator[tuple[int, Witness]]:
        coordinates = self._weighted.coding.encode(list(wanted.values()))
        for chain, table in enumerate(self._weighted.chains):
            # A goal that this chain cannot reach would keep the search going to the end.
            counts = {goal: 1 for goal, own in zip(wanted, coordinates, strict=True) if own[chain] < inf}
            for goal, steps, _ in self._listed(MinMax(), table, Pruning(), start, counts, backward):
                yield goal, self._walk(steps, chain)

    def _several(
        self, keeping: Keeping, start: int, wanted: dict[int, Any], backward: bool
    ) -> Iterator[tuple[int, Witness]]:
        coding, table = self.coding, self._weighted.choices
        form = coding.form.opposite() if backward else coding.form
        potential, pruning = NO_POTENTIAL, Pruning(*keeping, float(coding.widest_tie))
        if len(wanted) == 1 and coding.ranks_add:
            [(goal, costs)] = wanted.items()
            worst = coding.encode(costs[-1:])[0] * _ROUNDING
            with self._search(form, table, Pruning(), goal, {}, not backward, worst) as search:
                search.run()
                potential = search.potential(inf)
        counts = {goal: len(own) for goal, value in wanted.items() if (own := self._semiring.members(value))}
        for goal, steps, choices in self._listed(form, table, pruning, start, counts, backward, potential):
            values = table.take(steps).reshape(len(steps), _choices(form, table), *form.zeros(1).shape[1:])
            yield goal, Witness(steps, values[np.arange(len(steps)), choices])

    def _listed(
        self, form: Form, table: StepTable, pruning: Pruning, start: int, counts: dict[int, int], backward: bool,
        potential: Potential = NO_POTENTIAL,
    ) -> Iterator[tuple[int, Indices, Indices]]:  # fmt: skip
        """Each walk's goal, its steps, and for each step which of its values it takes."""
        if not counts:
            return
        with self._search(form, table, pruning, start, counts, backward, inf, potential) as search:
            search.run()
            goals = search.vertices(search.ends) // self._weighted.product.automaton.states
            for goal, label in zip(goals.tolist(), search.ends.tolist(), strict=True):
                steps, choices = search.moves(label)[:: -1 if backward else 1].T
                yield goal, steps, choices

    def _search(
        self, form: Form, table: StepTable, pruning: Pruning, start: int, counts: dict[int, int], backward: bool,
        limit: float, potential: Potential = NO_POTENTIAL,
    ) -> AbstractContextManager[LabelSearch]:  # fmt: skip
        weighted, control, choices = self._weighted, self._control, _choices(form, table)
        view, options = weighted.view(backward, control, table), LabelOptions(start, choices, choices)
        return label_search(weighted, control, form, view, pruning, options, counts, limit, potential)


def _choices(form: Form, table: StepTable) -> int:
    """How many values a step has, side by side."""
    return int(table.base[:1].size // form.zeros(1).size)


def improved_walks(weighted: Weighted, source: int, targets: Indices, control: Control) -> dict[int, Indices]:
    """The steps of a best walk to each target, where a longer walk may be better, as in `longest`.

    It passes over all arcs until nothing improves (Bellman–Ford), so no cycle on the way may improve a walk.
    """
    product, form = weighted.product, weighted.coding.form
    region = region_of(product, control, np.array([source], np.int32), targets, weighted.is_open)
    # In topological order one pass is enough; what lies behind a cycle follows.
    ordered = region.topological_order
    order = np.concatenate([ordered, np.setdiff1d(np.arange(len(region), dtype=np.int32), ordered)])
    best, arrival = form.zeros(len(region) + 1), np.full(len(region), _NONE, np.int32)
    start = int(np.searchsorted(region.vertices, source * product.automaton.states))
    weights = weighted.table.take(region.steps)
    _improve(form, region.first_arc, region.head, weights, order, start, best, arrival, control.stop)
    control.check()
    ends = np.flatnonzero(region.is_target).astype(np.int32)
    reached, places = np.unique(region.vertices // product.automaton.states, return_inverse=True)
    winner = np.full(len(reached), _NONE, np.int32)
    _pick(form, best, ends, places, form.zeros(len(reached)), winner)
    steps, walks = region.steps, {}
    for target, vertex in zip(reached[winner != _NONE].tolist(), winner[winner != _NONE], strict=True):
        arcs: list[int] = []
        while vertex != start and len(arcs) < len(region):
            arcs.append(arrival[vertex])
            vertex = region.tail[arcs[-1]]
        if vertex == start:
            walks[target] = steps[arcs[::-1]]
    return walks


@kernel
def _improve(
    form: Form, first_arc: Array, head: Indices, weights: Array, order: Indices, start: int, best: Array,
    arrival: Indices, stop: StopFlag,
) -> None:  # fmt: skip
    set_one(form, best, start)
    for _ in range(len(order)):
        improved = False
        for vertex in order:
            for arc in range(first_arc[vertex], first_arc[vertex + 1]):
                if head[arc] != vertex and add_product(form, best, head[arc], best, vertex, weights, arc):
                    arrival[head[arc]], improved = arc, True
        if not improved or stopped(stop):
            return


@kernel
def _pick(form: Form, best: Array, ends: Indices, nodes: Array, found: Array, winner: Indices) -> None:
    for end in ends:
        if add(form, found, nodes[end], best, end):
            winner[nodes[end]] = end
