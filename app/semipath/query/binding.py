"""A query with its arguments bound to one snapshot: the ends, the product and the changes of `what_if`.

A `match` may allow the empty walk at some sources only. The others are barred from it, and are searched on a
product that lacks it. It may also have a rule for a walk's two ends together, which is built into the product that is
searched or, where the rows are pairs, chooses among those.
"""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np

from semipath.arrays import Array, Indices
from semipath.control import Control, Freshness
from semipath.errors import InvalidValue, LimitExceeded
from semipath.graph.rows import NO_ROWS, among
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Needs, Source
from semipath.language.expressions.syntax import Expression
from semipath.language.patterns.syntax import Pattern
from semipath.product import costs
from semipath.product.base import Product
from semipath.product.lazy import PatternProduct
from semipath.product.listed import ListedProduct, Unfolding
from semipath.product.prev import PrevFilters, prev_filters_of
from semipath.product.region import Region, region_of
from semipath.product.rings import EndRule, on_cycles
from semipath.product.searched import searched_product, without_ends
from semipath.product.step_table import ALL_OPEN, StepTable, both_ways
from semipath.product.weighted import Weighted
from semipath.product.what_if import (
    Changes,
)
from semipath.query.ends import Barred, common_nodes
from semipath.query.query import Arguments
from semipath.search.modes.listing import Usable
from semipath.search.modes.mode import PathMode
from semipath.search.problem import Endpoints, Problem, Rows
from semipath.search.solver import Solver
from semipath.search.tasks import Tasks
from semipath.semirings.base import Semiring
from semipath.semirings.rowwise import nonzero


@dataclass(slots=True)
class Binding:
    """`snapshot` is the one that was `pulled`, with what `what_if` adds.

    `product` leaves out what the pattern asks of `prev`. After `unfolded`, `searched` obeys that, and `via`.
    """

    source: Source
    needs: Needs
    arguments: Arguments
    pulled: Snapshot
    snapshot: Snapshot
    pattern: Pattern
    undirected: bool
    product: PatternProduct
    endpoints: Endpoints
    changes: Changes
    barred: Barred | None
    via: tuple[Indices, ...]
    searched: Product
    pull_seconds: float
    warnings: list[str]
    freshness: Freshness | None
    end_rule: EndRule | None = None
    """Unless `searched` obeys it."""
    built_in: tuple[Indices, ...] = ()
    """The sets of nodes that `searched` was unfolded for: those of `via`, and the barred."""

    def prev_filters(self, control: Control) -> PrevFilters:
        """What the pattern asks of `prev`."""
        parameters = self.arguments.parameters
        return prev_filters_of(
            self.product, self.snapshot, self.pattern, self.undirected, parameters, control
        )

    @property
    def is_open(self) -> StepTable:
        """Which of the searched steps `what_if` leaves."""
        removed = self.searched.own_steps(both_ways(self.changes.removed))
        return ALL_OPEN.patched(removed, np.zeros(1, np.bool_))

    def refuse_usable(
        self, is_open: StepTable, control: Control, faulty: Indices = NO_ROWS,
        fault: Callable[[int], InvalidValue] | None = None, mode: PathMode | None = None,
    ) -> None:  # fmt: skip
        """Raise for the first of the ascending `faulty` steps that a matching walk between the ends can take.

        It never depends on what a search has met. Steps whose filter fails are at fault too.
        """
        product, searched = self.product, self.searched
        # A listed product knows on which of its arcs a filter fails.
        unfolding = searched.unfolding if isinstance(searched, ListedProduct) else None
        failing = product.failing if unfolding is None else NO_ROWS
        if len(failing):
            faulty = np.union1d(faulty, product.usable(failing, control))
        if unfolding is not None and unfolding.failing.any():
            self._refuse_failing_turns(unfolding, is_open, control, mode)
        if (step := self._first_usable(searched, faulty, is_open, control, mode)) is not None:
            raise product.failure(step, control) if fault is None or step in failing else fault(step)

    def _refuse_failing_turns(
        self, unfolding: Unfolding, is_open: StepTable, control: Control, mode: PathMode | None
    ) -> None:
        assert isinstance(self.searched, ListedProduct)
        by_arc, is_open = self.searched.with_a_step_for_each_arc(is_open, control)
        arc = self._first_usable(by_arc, np.flatnonzero(unfolding.failing), is_open, control, mode)
        if arc is not None:
            step, previous = (
                int(unfolding.region.steps[arc]),
                int(unfolding.previous[unfolding.region.tail[arc]]),
            )
            start = unfolding.start and unfolding.start.take(unfolding.region.tail[arc : arc + 1])
            if start is not None and previous < 0:
                start.first[0] = step
            if self.pattern.uses_prev:
                raise self.prev_filters(control).failure(step, previous, control, start)
            raise self.product.failure(step, control)

    def _first_usable(
        self, product: Product, faulty: Array, is_open: StepTable, control: Control, mode: PathMode | None
    ) -> int | None:
        for sources, targets, _ in self.endpoints.unpaired() if len(faulty) else ():
            region = region_of(product, control, sources, targets, is_open)
            steps = region.steps[among(region.steps, faulty)]
            ids = self.snapshot.topology.edge_ids.numbers[product.graph_steps(steps) >> 1]
            steps = steps[np.argsort(ids, kind="stable")]
            if len(steps) and mode is not None:
                steps = steps[Usable(region, mode, control).first_taken(steps) :]
            if len(steps):
                return int(steps[0])
        return None


def unfolded(
    binding: Binding, control: Control, weights: Sequence[Expression] = (), semiring: Semiring | None = None,
    rows_are_pairs: bool = False,
) -> Binding:  # fmt: skip
    """With the product that obeys `via`, `prev` and the rule for the ends. `weights` are those that read `prev`.

    If the `rows_are_pairs`, and nothing else is asked, it may leave the rule to `solver_for`.
    """
    product, (sources, targets, _), rule = binding.product, binding.endpoints, binding.end_rule

    def obeying(rule: EndRule | None, most_ring_arcs: int | None = None) -> Binding:
        if not (binding.via or binding.pattern.uses_prev or weights or rule):
            return binding
        barred = NO_ROWS if binding.barred is None else binding.barred.sources
        searched = searched_product(
            product, binding.snapshot, binding.pattern, binding.prev_filters, sources, targets, binding.via,
            barred, control, weights, semiring, binding.arguments.within is not None, rule, most_ring_arcs,
        )  # fmt: skip
        return replace(binding, searched=searched, barred=None, built_in=(*binding.via, barred))

    if rule is None or semiring is None or not rows_are_pairs:
        return obeying(rule) if rule is None else replace(obeying(rule), end_rule=None)
    # For a few sources, one search each is quicker, unless listing their rings lets it meet in the middle.
    meets = semiring.laws.is_best_first and not binding.pattern.uses_prev
    is_many = sources is None or costs.components_pay(len(sources))
    if rule.is_ring and (is_many or (product.is_bounded and not meets)):
        with suppress(LimitExceeded):
            most_arcs = costs.most_ring_arcs(product.step_count, product.is_bounded, control.limits)
            return replace(obeying(rule, most_arcs), end_rule=None)
    return obeying(None)


def without_the_empty_walk(weighted: Weighted, barred: Barred) -> Weighted:
    return Weighted(barred.product, weighted.values, weighted.closed)


def reaching_region(binding: Binding, is_open: StepTable, control: Control) -> Region:
    """For a question of whether any walk is open. One that passes a node whose empty walk matches may end there."""
    sources, targets, _ = binding.endpoints
    if (barred := binding.barred) is None:
        return without_ends(region_of(binding.searched, control, sources, targets, is_open))
    region = region_of(barred.product, control, sources, targets, is_open)
    nodes = np.setdiff1d(common_nodes(binding.endpoints, binding.snapshot), barred.sources)
    standing = nodes * barred.product.automaton.states
    vertices = np.union1d(region.vertices, standing)
    places = np.searchsorted(vertices, region.vertices).astype(np.int32)
    is_source, is_target = among(vertices, standing), among(vertices, standing)
    is_source[places[region.is_source]] = is_target[places[region.is_target]] = True
    ends = places[region.tail], places[region.head]
    return Region(barred.product, vertices, is_source, is_target, *ends, region.steps)


def solver_for(start: Callable[[Problem], Solver], problem: Problem, binding: Binding) -> Solver:
    """It obeys what the searched product does not: the barred sources, and the rule for the ends."""
    if binding.end_rule is not None:
        start = partial(_Ruled, start, binding)
    if (barred := binding.barred) is None:
        return start(problem)
    sources, targets, paired = problem.endpoints
    sources = barred.product.nodes() if sources is None else sources
    is_barred, parts = among(sources, barred.sources), []
    for own, weighted in (
        (~is_barred, problem.weighted),
        (is_barred, without_the_empty_walk(problem.weighted, barred)),
    ):
        if own.any():
            endpoints = Endpoints(
                sources[own], targets[own] if paired and targets is not None else targets, paired
            )
            parts.append(start(replace(problem, weighted=weighted, endpoints=endpoints, known_region=None)))
    return _InTurn(problem, parts) if parts else start(problem)


class _InTurn(Solver):
    def __init__(self, problem: Problem, parts: list[Solver]) -> None:
        super().__init__(problem)
        self._parts = parts

    @property
    def goes_by_target(self) -> bool:
        return True

    def rows(self) -> Iterator[Rows]:
        return chain.from_iterable(part.rows() for part in self._parts)

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        raise NotImplementedError


class _Ruled(_InTurn):
    """For rings, it asks only for the pairs of a node with itself. Of all pairs, it keeps those that obey the rule."""

    def __init__(self, start: Callable[[Problem], Solver], binding: Binding, problem: Problem) -> None:
        assert binding.end_rule is not None
        self._rule, asked = binding.end_rule, problem
        if self._rule.is_ring and not problem.endpoints.paired:
            nodes, product = common_nodes(problem.endpoints, binding.snapshot), binding.product
            nodes = nodes if product.automaton.accepting[0] else on_cycles(product, nodes, problem.control)
            asked = replace(
                problem, endpoints=Endpoints(nodes, nodes, paired=len(nodes) > 1), known_region=None
            )
        super().__init__(problem, [start(asked)])

    def rows(self) -> Iterator[Rows]:
        for rows in super().rows():
            rows = rows.take(nonzero(self.form, rows.values))
            yield rows.take(self._rule.holds(rows.sources, rows.targets, self.control))
