"""Which walks stand for a value, by what its semiring declares."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices
from semipath.control import Control, checkpoint, paced
from semipath.product.base import Product
from semipath.product.step_table import StepTable
from semipath.product.weighted import Weighted
from semipath.search.declaration import ordered
from semipath.search.dijkstra import Dijkstra
from semipath.search.problem import Endpoints, Problem, Rows
from semipath.search.solver import Solver
from semipath.search.walks.best_first import Listing, list_walks
from semipath.search.walks.improving import improved_walks
from semipath.semirings.base import ANY, Keeping
from semipath.semirings.operations import Form
from semipath.semirings.scalar_forms import MinMax

_ONE = Keeping(1, ANY)
# A search from the other end adds a walk's costs in another order.
_ROUNDING = 1 + 1e-9


class Walk(NamedTuple):
    """`values` has each step's, in `Coding.of_walks`. In a lattice, it is best on one `chain`."""

    steps: Indices
    values: Array
    chain: int | None = None

    def in_graph(self, product: Product) -> "Walk":
        """From a product's own steps to the graph's."""
        if not product.is_unfolded:
            return self
        steps = product.graph_steps(self.steps)
        return Walk(steps[steps >= 0], self.values[steps >= 0], self.chain)


class Witnesses:
    """Finds the walks behind rows of one weighted product. `solver` found the rows, unless a memo held them."""

    def __init__(self, weighted: Weighted, control: Control, solver: Solver | None = None) -> None:
        semiring = weighted.semiring
        weighted = ordered(weighted) if semiring.laws.is_best_first else weighted
        self._weighted, self._control, self._semiring = weighted, control, semiring
        self._solver = solver if solver is not None and solver.weighted is weighted else None
        self.coding = weighted.coding.of_walks()
        self._steps = 0

    def behind(self, rows: Rows, values: Sequence[Any]) -> list[list[Walk]]:
        """For each row, best first. `values` are the rows' values, decoded."""
        walks: list[list[Walk]] = [[] for _ in values]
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

    def _from(self, start: int, wanted: dict[int, Any], backward: bool) -> Iterator[tuple[int, Walk]]:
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

    def _walk(self, steps: Indices, chain: int | None = None) -> Walk:
        return Walk(steps, self._weighted.table.take(steps), chain)

    def _best(self, start: int, wanted: dict[int, Any], backward: bool) -> Iterator[tuple[int, Walk]]:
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
        listing = self._listing(self._weighted.form(backward), self._weighted.table, _ONE, backward)
        for goal, steps, _ in self._listed(listing, start, counts, backward):
            yield goal, self._walk(steps)

    def _by_chain(self, start: int, wanted: dict[int, Any], backward: bool) -> Iterator[tuple[int, Walk]]:
        coordinates = self._weighted.coding.encode(list(wanted.values()))
        for chain, table in enumerate(self._weighted.chains):
            # A goal that this chain cannot reach would keep the search going to the end.
            counts = {goal: 1 for goal, own in zip(wanted, coordinates, strict=True) if own[chain] < inf}
            listing = self._listing(MinMax(), table, _ONE, backward)
            for goal, steps, _ in self._listed(listing, start, counts, backward):
                yield goal, self._walk(steps, chain)

    def _several(
        self, keeping: Keeping, start: int, wanted: dict[int, Any], backward: bool
    ) -> Iterator[tuple[int, Walk]]:
        coding, table = self.coding, self._weighted.choices
        form = coding.form.opposite() if backward else coding.form
        steering = {}
        if len(wanted) == 1 and coding.ranks_add:
            [(goal, costs)] = wanted.items()
            nothing, worst = np.zeros(0, np.int32), coding.encode(costs[-1:])[0] * _ROUNDING
            listing = self._listing(form, table, _ONE, not backward)
            steering["potential"] = list_walks(
                listing, goal, nothing, nothing, self._control, worst
            ).potential()
        counts = {goal: len(own) for goal, value in wanted.items() if (own := self._semiring.members(value))}
        listing = self._listing(form, table, keeping, backward)
        for goal, steps, choices in self._listed(listing, start, counts, backward, **steering):
            values = table.take(steps).reshape(len(steps), listing.choices, *form.zeros(1).shape[1:])
            yield goal, Walk(steps, values[np.arange(len(steps)), choices])

    def _listing(self, form: Form, table: StepTable, keeping: Keeping, backward: bool) -> Listing:
        view, shape = self._weighted.view(backward, self._control, table), form.zeros(1).shape[1:]
        choices = table.base[0:1].size // int(np.prod(shape))
        weights = view.weights.reshape(-1, *shape)
        return Listing(
            form, view, weights, choices, *keeping, self.coding.widest_tie, self._weighted.product.node_count
        )

    def _listed(
        self, listing: Listing, start: int, counts: dict[int, int], backward: bool, **steering: Any
    ) -> Iterator[tuple[int, Indices, Indices]]:
        """Each walk's goal, its steps, and for each step which of its choices it takes."""
        if not counts:
            return
        goals, wanted = np.array(list(counts), np.int32), np.array(list(counts.values()), np.int32)
        found = list_walks(listing, start, goals, wanted, self._control, **steering)
        self._weighted.count_visits(listing.arcs)
        for goal in counts:
            for moves in found.moves_to(goal):
                steps, choices = (moves if backward else moves[::-1]).T
                yield goal, steps, choices
