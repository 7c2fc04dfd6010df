"""A `match` may allow the empty walk at some sources only. The others are searched on a product without it."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from semipath.control import Control
from semipath.graph.rows import among
from semipath.product.listed import without_ends
from semipath.product.region import Region, region_of
from semipath.product.step_table import StepTable
from semipath.product.weighted import Weighted
from semipath.query.binding import Binding
from semipath.query.walks import Barred, common_nodes
from semipath.search.problem import Endpoints, Problem, Rows
from semipath.search.solver import Solver
from semipath.search.tasks import Tasks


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


def started(start: Callable[[Problem], Solver], problem: Problem, barred: Barred | None) -> Solver:
    if barred is None:
        return start(problem)
    sources, targets, _ = problem.endpoints
    sources = barred.product.nodes() if sources is None else sources
    is_barred, parts = among(sources, barred.sources), []
    for own, weighted in (
        (~is_barred, problem.weighted),
        (is_barred, without_the_empty_walk(problem.weighted, barred)),
    ):
        if own.any():
            endpoints = Endpoints(sources[own], targets)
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
