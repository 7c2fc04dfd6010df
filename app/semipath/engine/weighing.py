"""Puts a weight's values on a product's steps, with a request's changes."""

from dataclasses import dataclass, replace

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control
from semipath.engine.binding import Binding
from semipath.engine.edge_values import Reader, Weights, given_value
from semipath.engine.selectors import suggestion
from semipath.engine.weight_columns import Recipe, WeightColumn
from semipath.engine.what_if import NO_CHANGES
from semipath.graph.derived import Kind
from semipath.graph.region import Region, region_of
from semipath.graph.rows import NO_ROWS, among
from semipath.graph.step_table import both_ways
from semipath.graph.weighted import Values, Weighted
from semipath.semirings.base import Semiring


@dataclass(frozen=True)
class Weighing:
    """`faulty` are the steps with no value that the pattern can take, ascending. None has a property in `absent`."""

    weighted: Weighted
    faulty: Indices
    absent: tuple[str, ...]

    @property
    def nbytes(self) -> int:
        return self.weighted.nbytes + self.faulty.nbytes


_WEIGHING = Kind[Weighing]("a weighted product")


def weigh(binding: Binding, semiring: Semiring, weights: Weights, key: object, control: Control) -> Weighing:
    """`key` tells this weighing from others of the same product."""
    if semiring.is_symbolic:
        # Each step is a variable of its own, so only those that matter get one.
        sources, targets, _ = binding.endpoints
        region = region_of(binding.product, control, sources, targets, binding.changes.is_open)
        return weigh_region(binding, region, semiring, weights, control)
    recipe, snapshot = Recipe(binding.pattern.types, semiring, weights), binding.snapshot

    def build() -> Weighing:
        column, removed = recipe.column(snapshot, control), binding.changes.removed
        column = column if binding.changes is NO_CHANGES else _changed(column, binding, control)
        faulty = binding.product.usable(both_ways(column.faulty), control) if len(column.faulty) else NO_ROWS
        closed = both_ways(removed) if len(removed) else NO_ROWS
        return Weighing(Weighted(binding.product, column.values, closed), faulty, column.absent)

    if binding.changes is not NO_CHANGES:
        return build()
    return binding.product.derived.get(_WEIGHING, key, recipe.parts(snapshot), build, control)


def weigh_region(
    binding: Binding, region: Region, semiring: Semiring, weights: Weights, control: Control
) -> Weighing:
    """With values for the region's steps alone, in a coding that no other step can make too coarse."""
    steps = np.unique(region.steps)
    coding, is_faulty, absent = Reader(
        binding.snapshot, steps >> 1, semiring, weights, control, binding.changes
    ).read()
    return Weighing(Weighted(binding.product, Values.local(coding, steps)), steps[is_faulty], absent)


def weight_warnings(binding: Binding, weights: Weights, weighing: Weighing) -> list[str]:
    """A default would hide a misspelt weight."""
    known, warnings = binding.snapshot.catalog.properties, []
    for name in () if weights.default is None else weights.names:
        if name not in known:
            lack = f"The graph has no property {name!r:.100}{suggestion(name, known)}"
        elif name in weighing.absent:
            lack = f"No relationship that the pattern can use has the property {name!r:.100}"
        else:
            continue
        warnings.append(f"{lack}. Every step takes `default_weight`: correct `weight`, or leave it out.")
    return warnings


def _changed(column: WeightColumn, binding: Binding, control: Control) -> WeightColumn:
    changes, values = binding.changes, column.values
    semiring, faulty = values.coding.semiring, column.faulty[~among(column.faulty, changes.removed)]
    for edges, raw in changes.values:
        rows = values.coding.adopt(semiring.code([given_value(semiring, raw, "A `value` in what_if")]))
        if rows is None:
            return column.recipe.read(binding.snapshot, control, changes)
        values, faulty = values.patched(both_ways(edges), rows), faulty[~among(faulty, edges)]
    return replace(column, values=values, faulty=faulty)
