"""The paths behind a value under a mode, and all that tie for it."""

import heapq
from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import pairwise
from math import inf
from typing import Any

import numpy as np

from semipath.arrays import Array
from semipath.control import checkpoint
from semipath.product.base import SILENT
from semipath.search.modes.deviations import Deviations, Orders, costs_by_size
from semipath.search.modes.mode import PathMode
from semipath.search.modes.path_graph import PathGraph
from semipath.search.modes.ranking import RankedPath, Ranking
from semipath.search.planner import ordered
from semipath.search.problem import Endpoints, Problem, Rows, pair_keys
from semipath.search.solver import Solver
from semipath.search.witnesses import Witness, Witnesses
from semipath.search.work import StepBudget
from semipath.semirings.rowwise import first_rank
from semipath.semirings.ties import beyond_ties

# Ranking one row's paths costs about as much as listing this many arcs for all rows together.
_ARCS_A_ROW = 2000
_LEAST_ROWS_AT_ONCE, _MOST_ARCS_AT_ONCE = 3, 1 << 22


class AllowedWalks:
    """As `Witnesses`, for any mode. With `most`, it finds every walk that ties, until a row has more than that."""

    def __init__(
        self, problem: Problem, mode: PathMode, solver: Solver | None, most: int | None = None
    ) -> None:
        semiring = problem.weighted.semiring
        weighted = ordered(problem.weighted) if semiring.laws.selective else problem.weighted
        self._problem = replace(problem, weighted=weighted)
        self._weighted, self._semiring = weighted, semiring
        self._mode, self._solver, self._most = mode, solver, most
        self._budget, self._steps = StepBudget.of(problem), 0
        self.coding = weighted.coding.of_walks()

    def behind(self, rows: Rows, values: Sequence[Any]) -> list[list[Witness]]:
        """For each row, best first. `values` are the rows' values, decoded."""
        walks: list[list[Witness]] = [[] for _ in values]
        if self._most is None and self._semiring.laws.closed == 0:
            walks = self._best_walks_if_allowed(rows, values)
        lacking = [row for row, value in enumerate(values) if not walks[row] and value != self._semiring.zero]
        if not lacking:
            return walks
        is_sum = self._most is not None and not self._semiring.has_walks
        if is_sum and len(lacking) >= _LEAST_ROWS_AT_ONCE and (listed := self._all_at_once(rows)) is not None:
            return [
                own if value != self._semiring.zero else [] for own, value in zip(listed, values, strict=True)
            ]
        orders = self._orders(rows.take(np.array(lacking)))
        roots = rows.targets if orders.roots_are_targets else rows.sources
        for row in sorted(lacking, key=roots.__getitem__):
            walks[row] = self._of_row(orders, rows.take(slice(row, row + 1)), values[row])
        return walks

    def _best_walks_if_allowed(self, rows: Rows, values: Sequence[Any]) -> list[list[Witness]]:
        behind = Witnesses(self._weighted, self._problem.control, self._solver).behind(rows, values)
        for source, value, walks in zip(rows.sources.tolist(), values, behind, strict=True):
            are_too_few = self._semiring.keeping and len(walks) < len(self._semiring.members(value) or ())
            if are_too_few or not all(self._mode.allows(source, walk.steps) for walk in walks):
                walks.clear()
        return behind

    def _all_at_once(self, rows: Rows) -> list[list[Witness]] | None:
        """Each row's largest paths, from a list of all walks. None if that would be long."""
        assert self._most is not None
        ends = Endpoints(np.unique(rows.sources), np.unique(rows.targets))
        problem = replace(self._problem, endpoints=ends, known_region=None)
        if not problem.is_acyclic() or not len(problem.region.steps):
            return None
        graph = PathGraph.of(problem.region, False)
        if (arcs := graph.every_walk(min(_MOST_ARCS_AT_ONCE, _ARCS_A_ROW * len(rows.sources)))) is None:
            return None
        sources, targets = graph.nodes_of(graph.tail[arcs[:, 0]]), graph.nodes_of(graph.head[arcs[:, -1]])
        keys, costs = pair_keys(sources, targets), costs_by_size(self._weighted, graph)[arcs].sum(axis=1)
        order = np.lexsort((costs, keys))
        order = order[self._mode.allows_each(sources, graph.walked[arcs])[order]]
        keys, arcs, asked = keys[order], arcs[order], pair_keys(rows.sources, rows.targets)
        is_step = graph.walked[arcs] != SILENT
        steps, values = graph.walked[arcs[is_step]], self._weighted.table.take(graph.steps[arcs[is_step]])
        bounds = np.append(0, is_step.sum(axis=1).cumsum())
        firsts = keys.searchsorted(asked)
        lasts = np.minimum(keys.searchsorted(asked, "right"), firsts + min(self._most + 1, len(keys)))
        self._count_steps(int((bounds[lasts] - bounds[firsts] + lasts - firsts).sum()))
        walks = [Witness(steps[begin:end], values[begin:end]) for begin, end in pairwise(bounds.tolist())]
        return [walks[first:last] for first, last in zip(firsts.tolist(), lasts.tolist(), strict=True)]

    def _orders(self, rows: Rows) -> Orders:
        solver = self._solver
        if isinstance(solver, Deviations) and solver.orders is not None and solver.weighted is self._weighted:
            return solver.orders
        sources, targets = np.unique(rows.sources), np.unique(rows.targets)
        problem = replace(self._problem, endpoints=Endpoints(sources, targets), known_region=None)
        return Orders(problem, self._mode, len(targets) < len(sources), self._budget)

    def _of_row(self, orders: Orders, row: Rows, value: Any) -> list[Witness]:
        source, target = row.sources.item(), row.targets.item()
        end, root = (source, target) if orders.roots_are_targets else (target, source)
        walks: list[Witness] = []
        for order in orders:
            has_order = order.has_order(root)
            if not has_order and orders.problem.endpoints.pair_count != 1:
                # The cycle that gains may lie on the way of another pair alone.
                problem = replace(self._problem, endpoints=Endpoints(*row[:2]), known_region=None)
                return self._of_row(Orders(problem, self._mode, False, self._budget), row, value)
            if not has_order and self._mode.name == "walk":
                return []
            if self._semiring.has_walks:
                paths = self._attaining(order, end, root, self._members(order, value), has_order)
            else:
                paths = self._largest(order, end, root, has_order)
            walks += [self._walk(order, path) for path in paths]
        if self._most is not None and self._semiring.chains and not self._semiring.labels_chains:
            return list({walk.steps.tobytes(): walk for walk in walks}.values())
        return walks

    def _members(self, order: Ranking, value: Any) -> Array:
        """The values of the single walks that stand for it, as rows of the order's form."""
        coding = self._weighted.coding
        row = coding.encode([value])
        if order.chain is not None:
            return np.asarray(row[row[:, order.chain] < inf, order.chain])
        if self._semiring.keeping is None:
            return row
        count = len(self._semiring.members(value) or ())
        return coding.choices(row, count).reshape(-1, *order.form.zeros(1).shape[1:])[:count]

    def _attaining(
        self, order: Ranking, end: int, root: int, members: Array, has_order: bool
    ) -> list[RankedPath]:
        """One path for each member, or all that tie with any."""
        if not len(members):
            return []
        ranks = [first_rank(order.form, members[place : place + 1]) for place in range(len(members))]
        wanted, worst = len(members) if self._most is None else self._most + 1, beyond_ties(max(ranks))
        kept, open_places = [], np.arange(len(members))
        paths = (
            order.in_order(end, root, wanted, worst) if has_order else order.in_any_order(end, root, [worst])
        )
        for path in paths:
            checkpoint()
            if (place := self._tying(order, members, open_places, path.value)) is not None:
                kept.append((open_places[place], path))
                if self._most is None:
                    open_places = np.delete(open_places, place) if place else open_places[1:]
                if len(kept) == wanted:
                    break
        return [path for _, path in sorted(kept, key=lambda own: (own[0], len(own[1].arcs)))]

    def _tying(self, order: Ranking, members: Array, places: Array, value: Array) -> int | None:
        # As paths come in order, the first open member is nearly always the one.
        for some in (places[:1], places):
            rivals = np.repeat(value, len(some), axis=0)
            ties = self.coding.ties(members[some], rivals) if order.chain is None else members[some] == rivals
            if ties.any():
                return int(ties.argmax())
        return None

    def _largest(self, order: Ranking, end: int, root: int, has_order: bool) -> list[RankedPath]:
        assert self._most is not None
        if has_order:
            return order.best(end, root, self._most + 1)
        return _first_of(self._most + 1, order.in_any_order(end, root, worst := [inf]), worst)

    def _walk(self, order: Ranking, path: RankedPath) -> Witness:
        steps, chosen = order.steps_of(path)
        values = self._weighted.table.take(steps) if self._semiring.keeping is None else chosen
        walk = Witness(steps, values, order.chain).in_graph(self._weighted.product)
        self._count_steps(len(walk.steps) + 1)
        return walk

    def _count_steps(self, steps: int) -> None:
        self._steps += steps
        way_out = "Lower `limit` or `path_limit`, ask for fewer pairs"
        self._problem.control.limits.check("walk_steps", self._steps, "The walks' number of steps", way_out)


def _first_of(wanted: int, paths: Iterator[RankedPath], worst: list[float]) -> list[RankedPath]:
    """Those of least cost. Once it has enough, it lowers `worst`, so that only better ones are listed."""
    kept: list[tuple[float, int, RankedPath]] = []
    for number, path in enumerate(paths):
        heapq.heappush(kept, (-path.value.item(), -number, path))
        if len(kept) > wanted:
            heapq.heappop(kept)
        if len(kept) == wanted:
            worst[0] = np.nextafter(-kept[0][0], -inf)
    return [path for *_, path in sorted(kept, reverse=True)]
