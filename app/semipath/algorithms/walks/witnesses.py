"""Which walks stand for a value, by the semiring's laws."""

from collections.abc import Iterator, Sequence
from math import inf
from typing import Any, NamedTuple

import numpy as np

from semipath.algorithms.elimination.solver import TreeSolver
from semipath.algorithms.elimination.unpacking import unpack
from semipath.algorithms.multi_dijkstra import chain_values
from semipath.algorithms.problem import Rows
from semipath.algorithms.solver import Solver
from semipath.algorithms.walks.best_first import ANY, NEW_RANK, NEW_VALUE, Listing, list_walks
from semipath.algorithms.walks.improving import improved_walks
from semipath.arrays import Array, Indices
from semipath.compiling import Interpreted
from semipath.control import Control, checkpoint, paced
from semipath.graph.weighted import Weighted, set_zero
from semipath.semirings.base import Semiring
from semipath.semirings.lattices import Lattice
from semipath.semirings.operations import Form
from semipath.semirings.pareto import Pareto
from semipath.semirings.scalar_forms import MinMax, MinPlus
from semipath.semirings.top_k import TopK

_EVERY = 2**31 - 1
_ROUNDING = 1 + 1e-9


class Walk(NamedTuple):
    """`rows` are each step's row in the values of `Coding.of_walks`. In a lattice, it is best on one `chain`."""

    steps: Indices
    rows: Indices
    chain: int | None = None


def has_witnesses(semiring: Semiring) -> bool:
    return semiring.laws.selective or isinstance(semiring, TopK | Pareto | Lattice)


class Witnesses:
    """Finds the walks behind rows of one weighted product."""

    def __init__(self, weighted: Weighted, control: Control, solver: Solver | None = None) -> None:
        semiring = weighted.coding.semiring
        if semiring.laws.is_best_first and not (semiring.ranked or isinstance(semiring, Lattice)):
            weighted = as_objects(weighted)
        self._weighted, self._control, self._solver, self._semiring = weighted, control, solver, semiring
        self.coding, self._choices = weighted.coding.of_walks()
        self._steps = 0

    def behind(self, rows: Rows, values: Sequence[Any]) -> list[list[Walk]]:
        """For each row, best first. `values` are the rows' values, decoded."""
        walks: list[list[Walk]] = [[] for _ in values]
        live = [row for row, value in enumerate(values) if value != self._semiring.zero]
        few_targets = len(np.unique(rows.targets)) < len(np.unique(rows.sources))
        backward = few_targets and self._semiring.laws.closed is not None
        starts, goals = (rows.targets, rows.sources) if backward else (rows.sources, rows.targets)
        by_start: dict[int, dict[int, list[int]]] = {}
        for row in paced(live):
            by_start.setdefault(int(starts[row]), {}).setdefault(int(goals[row]), []).append(row)
        for start, rows_by_goal in by_start.items():
            wanted = {goal: values[same[0]] for goal, same in rows_by_goal.items()}
            for goal, walk in self._from(start, wanted, backward):
                checkpoint()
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
        if isinstance(semiring, TopK | Pareto):
            yield from self._several(start, wanted, backward)
        elif isinstance(semiring, Lattice):
            for chain, weights in enumerate(chain_values(self._weighted, backward)):
                # A goal that this chain cannot reach would keep the search going to the end.
                counts = {
                    goal: 1 for goal, value in wanted.items() if semiring.coordinates(value)[chain] < inf
                }
                for goal, walk in self._listed(MinMax(), weights, 1, ANY, start, counts, backward):
                    yield goal, walk._replace(chain=chain)
        elif semiring.laws.closed is None:
            finite = np.array([goal for goal, value in wanted.items() if value != inf], np.int32)
            for goal, steps in improved_walks(self._weighted, start, finite, self._control).items():
                yield goal, Walk(steps, steps >> 1)
        else:
            yield from self._best(start, wanted, backward)

    def _best(self, start: int, wanted: dict[int, Any], backward: bool) -> Iterator[tuple[int, Walk]]:
        counts = dict.fromkeys(wanted, 1)
        # Where ties are the rule, the index's route can be a needlessly long one.
        if isinstance(self._solver, TreeSolver) and not self._semiring.laws.times_idempotent:
            for goal in wanted if self._solver.weighted is self._weighted else ():
                steps = unpack(self._solver, *((goal, start) if backward else (start, goal)))
                if steps is not None:
                    del counts[goal]
                    yield goal, Walk(steps, steps >> 1)
        form = self._weighted.form(backward)
        yield from self._listed(form, self._weighted.arc_values(backward), 1, ANY, start, counts, backward)

    def _several(self, start: int, wanted: dict[int, Any], backward: bool) -> Iterator[tuple[int, Walk]]:
        semiring, form = self._semiring, self.coding.form
        keep, rule = _EVERY, NEW_VALUE
        if isinstance(semiring, TopK):
            keep, rule = semiring.k, NEW_RANK if semiring.distinct else ANY
        steering = {}
        if len(wanted) == 1 and isinstance(form, MinPlus):
            [(goal, costs)] = wanted.items()
            view = self._weighted.product.direction(not backward).arcs
            listing = Listing(view, self._choice_values(not backward), self._choices, 1, ANY)
            nothing, worst = np.zeros(0, np.int32), self.coding.encode(costs[-1:])[0] * _ROUNDING
            steering["potential"] = list_walks(
                form, listing, goal, nothing, nothing, self._control, worst
            ).potential()
        counts = {goal: len(value) for goal, value in wanted.items()}
        weights = self._choice_values(backward)
        yield from self._listed(form, weights, keep, rule, start, counts, backward, **steering)

    def _choice_values(self, backward: bool) -> Array:
        weighted, key = self._weighted, ("choices", backward)
        if key not in weighted.attached:
            values = self.coding.values.reshape(-1, self._choices).copy()
            set_zero(self.coding.form, values.reshape(-1), self._choice_rows(weighted.removed))
            weighted.attached[key] = values[weighted.product.direction(backward).steps >> 1].reshape(-1)
        return weighted.attached[key]  # type: ignore[no-any-return]

    def _choice_rows(self, edges: Indices) -> Array:
        return (edges[:, None] * self._choices + np.arange(self._choices)).reshape(-1)

    def _listed(
        self, form: Form, weights: Array, keep: int, rule: int, start: int, counts: dict[int, int], backward: bool,
        **steering: Any,
    ) -> Iterator[tuple[int, Walk]]:  # fmt: skip
        if not counts:
            return
        view, arc_steps = self._weighted.product.direction(backward)
        listing = Listing(view, weights, self._choices, keep, rule)
        goals, wanted = np.array(list(counts), np.int32), np.array(list(counts.values()), np.int32)
        found = list_walks(form, listing, start, goals, wanted, self._control, **steering)
        for goal in counts:
            for rows in found.rows_to(goal):
                arcs, choices = np.divmod(rows if backward else rows[::-1], self._choices)
                steps = arc_steps[arcs]
                yield goal, Walk(steps, (steps >> 1) * self._choices + choices)


def as_objects(weighted: Weighted) -> Weighted:
    """The same values uncompiled, where ⊕ can order them with no `rank`."""
    coding = weighted.coding
    if isinstance(coding.form, Interpreted):
        return weighted
    return weighted.recoded(Semiring.code(coding.semiring, coding.decode(coding.values)))
