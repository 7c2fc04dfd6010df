"""Puts a weight's values on a product's steps, with a request's changes."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control
from semipath.graph.derived import Kind
from semipath.graph.digest import absent_properties
from semipath.graph.names import lacking
from semipath.graph.rows import NO_ROWS, among
from semipath.graph.source import Graph
from semipath.language.expressions.syntax import Reads
from semipath.product.base import SILENT
from semipath.product.changes import NO_CHANGES
from semipath.product.edge_values import Reader, given_value
from semipath.product.listed import Unfolded
from semipath.product.region import Region, TooWide, region_of
from semipath.product.step_table import BY_STEP, StepTable, both_ways
from semipath.product.weight_columns import Recipe, WeightColumn
from semipath.product.weight_warnings import name_warnings, remainder_warnings
from semipath.product.weighted import Values, Weighted
from semipath.product.weights import Weights
from semipath.query.binding import Binding, bind
from semipath.query.request import PathRequest
from semipath.semirings.base import Semiring

# A new expression is computed for each question's own region, until that has cost about as much as one pass.
_MOST_REGIONS = 16
_REGION_SHARE = 1 / _MOST_REGIONS
LEAST_LOCAL_GRAPH = 20_000


@dataclass(frozen=True)
class Weighing:
    """`faulty` are the steps with no value that the pattern can take, ascending. None has a property in `absent`."""

    weighted: Weighted
    faulty: Indices
    absent: tuple[str, ...]
    may_drop_remainder: bool

    @property
    def nbytes(self) -> int:
        return self.weighted.nbytes + self.faulty.nbytes


@dataclass
class _Tally:
    regions: int = 0
    nbytes = 0


_WEIGHING = Kind[Weighing]("a weighted product")
_TALLY = Kind[_Tally]("the regions read for a weight")


def bind_for(
    graph: Graph,
    request: PathRequest,
    weights: Weights,
    control: Control,
    also: Sequence[Reads] = (),
    may_read_prev: bool = False,
) -> tuple[Binding, Weights]:
    """With a snapshot that holds what the weights read, and the weights as they are meant in it."""
    binding = bind(graph, request, control, (weights.reads, *also))
    snapshot = binding.snapshot
    settled = weights.settled(snapshot, control.limits, may_read_prev)
    if settled is not weights and lacking(settled.reads, snapshot):
        binding = bind(graph, request, control, (weights.reads, settled.reads, *also))
    return binding, settled


def weigh(binding: Binding, semiring: Semiring, weights: Weights, key: object, control: Control) -> Weighing:
    """`key` tells this weighing from others of the same product and weights."""
    product, has_turns = binding.searched, weights.reads.uses_prev
    if has_turns and product.is_kept and binding.changes is NO_CHANGES and not semiring.is_symbolic:
        parts = Recipe(None, semiring, weights).parts(binding.snapshot)
        every_turn = partial(_weigh_turns, binding, semiring, weights, control)
        return product.derived.get(_WEIGHING, (key, weights.key), parts, every_turn, control)
    if semiring.is_symbolic or has_turns:
        # Each step is a variable of its own, or one of many turns, so only those that matter get a value.
        sources, targets, _ = binding.endpoints
        region = region_of(product, control, sources, targets, binding.is_open)
        return weigh_region(binding, region, semiring, weights, control, is_sized=not has_turns)
    recipe, snapshot = Recipe(binding.pattern.types, semiring, weights), binding.snapshot
    if weights.is_computed and (narrow := _narrow_region(binding, recipe, control)) is not None:
        return weigh_region(binding, narrow, semiring, weights, control, is_sized=False)

    def build() -> Weighing:
        column, removed = recipe.column(snapshot, control), binding.changes.removed
        column = column if binding.changes is NO_CHANGES else _changed(column, binding, control)
        faulty = binding.product.usable(column.faulty, control) if len(column.faulty) else NO_ROWS
        weighted = Weighted(product, column.values, both_ways(removed) if len(removed) else NO_ROWS)
        return Weighing(weighted, faulty, column.absent, column.may_drop_remainder)

    if binding.changes is not NO_CHANGES:
        return build()
    return product.derived.get(_WEIGHING, (key, weights.key), recipe.parts(snapshot), build, control)


def _narrow_region(binding: Binding, recipe: Recipe, control: Control) -> Region | None:
    topology, (sources, targets, _) = binding.snapshot.topology, binding.endpoints
    is_local = sources is not None or targets is not None
    if not is_local or topology.edge_count < LEAST_LOCAL_GRAPH or recipe.is_read(binding.snapshot, control):
        return None
    tally = (topology.base or topology).derived.get(_TALLY, recipe.key(control), (), _Tally, control)
    tally.regions += 1
    if tally.regions <= _MOST_REGIONS:
        with suppress(TooWide):
            most_arcs = topology.edge_count * _REGION_SHARE
            return region_of(binding.searched, control, sources, targets, binding.is_open, most_arcs)
    return None


def weigh_region(
    binding: Binding, region: Region, semiring: Semiring, weights: Weights, control: Control,
    is_sized: bool = True,
) -> Weighing:  # fmt: skip
    """With values for the region's steps alone, in a coding that no other step can make too coarse."""
    steps = _walked(region)
    reader = _reader(binding, steps, semiring, weights, control)
    coding, is_faulty, absent = (reader if is_sized else reader.sized()).read()
    weighted = Weighted(binding.searched, Values.local(coding, steps))
    return Weighing(weighted, steps[is_faulty], absent, reader.drops_remainder)


def _weigh_turns(binding: Binding, semiring: Semiring, weights: Weights, control: Control) -> Weighing:
    product = binding.searched
    assert isinstance(product, Unfolded)
    turns = np.arange(len(product.arcs.steps), dtype=np.int32)
    reader = _reader(binding, turns, semiring, weights, control)
    coding, is_faulty, absent = reader.sized().read()
    table = StepTable.of(np.ascontiguousarray(coding.values), BY_STEP)
    values = Values.of(coding, table) if len(turns) else Values.local(coding, turns)
    return Weighing(Weighted(product, values), turns[is_faulty], absent, reader.drops_remainder)


def _walked(region: Region) -> Indices:
    steps = np.unique(region.steps)
    return np.asarray(steps[steps != SILENT])


def _reader(
    binding: Binding, steps: Indices, semiring: Semiring, weights: Weights, control: Control
) -> Reader:
    """For steps of the searched product."""
    walked, previous = binding.searched.graph_steps(steps), binding.searched.steps_before(steps)
    return Reader(binding.snapshot, walked, semiring, weights, control, binding.changes, previous)


def weight_warnings(binding: Binding, weights: Weights, weighing: Weighing, control: Control) -> list[str]:
    """They hang neither on what a search met, nor on whether a region or the whole graph was read."""
    snapshot, product = binding.snapshot, binding.searched
    absent = () if weights.is_computed else weighing.absent
    if weights.is_computed and weights.default is not None:
        absent = absent_properties(snapshot, binding.pattern.types, sorted(weights.reads.edge_properties))
    warnings = name_warnings(weights, snapshot, absent, control)
    for sources, targets, _ in binding.endpoints.unpaired() if weighing.may_drop_remainder else ():
        steps = _walked(region_of(product, control, sources, targets, binding.is_open))
        walked, previous = product.graph_steps(steps), product.steps_before(steps)
        if dropping := remainder_warnings(weights, snapshot, walked, control, previous):
            return warnings + dropping
    return warnings


def _changed(column: WeightColumn, binding: Binding, control: Control) -> WeightColumn:
    changes, values = binding.changes, column.values
    semiring, faulty = values.coding.semiring, column.faulty[~among(column.faulty >> 1, changes.removed)]
    for edges, raw in changes.values:
        rows = values.coding.adopt(semiring.code([given_value(semiring, raw, "A `value` in what_if")]))
        if rows is None:
            return column.recipe.read(binding.snapshot, control, changes)
        values, faulty = values.patched(both_ways(edges), rows), faulty[~among(faulty >> 1, edges)]
    return replace(column, values=values, faulty=faulty)
