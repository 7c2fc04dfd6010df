"""Puts a weight's values on the steps of a product.

A weight is read once for its relationship types, whatever the pattern or the filter. Commits and `what_if` are
patches on that column.
"""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import partial, reduce

import numpy as np

from semipath.arrays import Indices, Mask
from semipath.control import Control
from semipath.errors import InvalidValue
from semipath.graph.column import Column
from semipath.graph.derived import Kind
from semipath.graph.digest import absent_properties
from semipath.graph.names import columns_read
from semipath.graph.rows import NO_ROWS, among, united
from semipath.graph.snapshot import MEMO_TYPE, Snapshot
from semipath.product.base import SILENT
from semipath.product.costs import most_region_arcs, weight_column_has_paid
from semipath.product.lazy import edges_at
from semipath.product.listed import ListedProduct
from semipath.product.region import Region, TooWide, region_of
from semipath.product.step_table import BY_EDGE, BY_STEP, CONSTANT, StepTable, both_ways
from semipath.product.weighted import StepValues, Weighted
from semipath.product.weights import (
    WeightReader,
    Weights,
    fault,
    given_value,
    name_warnings,
    remainder_warnings,
)
from semipath.product.what_if import NO_CHANGES, Changes
from semipath.query.binding import Binding
from semipath.search.modes.mode import PathMode
from semipath.semirings.base import Semiring

_MOST_PREPARED = 4


@dataclass(frozen=True)
class WeightColumn:
    """The values of all steps of some types. The steps in `faulty`, ascending, have none.

    No relationship of those types has the properties in `absent`, which matters only beside a default.
    `labels` are those that it was read with.
    """

    recipe: "Recipe"
    values: StepValues
    faulty: Indices
    absent: tuple[str, ...] = ()
    may_drop_remainder: bool = False
    labels: tuple[Mask | None, ...] = ()
    is_patch: bool = False

    @property
    def nbytes(self) -> int:
        table = self.values.table
        return table.patch.nbytes + self.faulty.nbytes + (0 if self.is_patch else table.base.nbytes)


_MERGED = Kind[WeightColumn]("a weight, without commits")
_PATCHED = Kind[WeightColumn]("a weight, with commits")


@dataclass(frozen=True, slots=True)
class Recipe:
    """`types` None is every type."""

    types: frozenset[str] | None
    semiring: Semiring
    weights: Weights

    def parts(self, snapshot: Snapshot) -> tuple[object, ...]:
        return self.semiring, *columns_read(self.weights.reads, snapshot)

    def key(self, control: Control) -> object:
        return self.types, self.semiring.identity, self.weights.key, control.limits

    def is_read(self, snapshot: Snapshot, control: Control) -> bool:
        topology = snapshot.topology.base or snapshot.topology
        return topology.derived.peek(_MERGED, self.key(control)) is not None

    def column(self, snapshot: Snapshot, control: Control) -> WeightColumn:
        topology, key, read = snapshot.topology, self.key(control), self.weights.reads
        bottom, parts = topology.base or topology, self.parts(snapshot)
        of_edges = _layers(snapshot.edge_properties, read.edge_properties)
        of_nodes = _layers(snapshot.node_properties, read.node_properties)
        is_merged = bottom is topology and all(patch is None for *_, patch in of_edges + of_nodes)
        if not self.weights.parts or (is_merged and not read.labels):
            return bottom.derived.get(_MERGED, key, parts, lambda: self.read(snapshot, control), control)

        def patched() -> WeightColumn:
            below = replace(
                snapshot,
                edge_properties={name: own.layers()[0] for name, own in snapshot.edge_properties.items()},
                node_properties={name: own.layers()[0] for name, own in snapshot.node_properties.items()},
            )
            count = min([bottom.edge_count, *(len(base) for base, *_ in of_edges)])
            # Labels have no layers, so the column remembers its own.
            unlabelled = self.parts(below)[: len(parts) - len(read.labels)]
            merged = bottom.derived.get(
                _MERGED, key, unlabelled, lambda: self.read(below, control, count=count), control
            )
            nodes = reduce(united, (rows for _, rows, _ in of_nodes), self._relabelled(merged, snapshot))
            edges = united(
                np.arange(count, topology.edge_count, dtype=np.int32), edges_at(snapshot, nodes, control)
            )
            edges = reduce(united, (rows for _, rows, _ in of_edges), edges)
            column = self._patched(merged, snapshot, edges, control) or self.read(snapshot, control)
            if self.weights.default is None or self.weights.is_computed:
                return column
            # A commit may have taken a property's last value away, which a default would hide.
            return replace(
                column, absent=absent_properties(snapshot, self.types, sorted(read.edge_properties))
            )

        return topology.derived.get(_PATCHED, key, parts, patched, control)

    def read(
        self, snapshot: Snapshot, control: Control, changes: Changes = NO_CHANGES, count: int | None = None
    ) -> WeightColumn:
        """In one pass over the first `count` rows, by default all."""
        count = snapshot.topology.edge_count if count is None else count
        is_constant, labels = not self.weights.parts and changes is NO_CHANGES, self._labels(snapshot)
        edges = (
            np.zeros(1, np.int32) if is_constant else self._walked(snapshot, np.arange(count, dtype=np.int32))
        )
        steps, shift = self._steps(edges), BY_STEP if self.weights.reads.uses_ends else BY_EDGE
        reader = WeightReader(snapshot, steps, self.semiring, self.weights, control, changes)
        coding, is_faulty, absent = reader.sized().read()
        if is_constant or not len(edges):
            base = coding.values if is_constant else coding.encode([coding.semiring.one])
            return WeightColumn(
                self, StepValues.of(coding, StepTable.of(base, CONSTANT)), NO_ROWS, labels=labels
            )
        if len(edges) < count:
            # The other types get the first value, which leaves what is true of the column true.
            places = np.zeros(2 * count >> shift, np.int32)
            places[steps >> shift] = np.arange(len(steps), dtype=np.int32)
            coding.values = coding.values.take(places, axis=0)
        values = StepValues.of(coding, StepTable.of(np.ascontiguousarray(coding.values), shift))
        faulty = steps[is_faulty] if shift == BY_STEP else both_ways(edges[is_faulty])
        return WeightColumn(self, values, faulty, absent, reader.drops_remainder, labels)

    def _steps(self, edges: Indices) -> Indices:
        """A weight that reads the ends differs by direction."""
        return both_ways(edges) if self.weights.reads.uses_ends else 2 * edges

    def _labels(self, snapshot: Snapshot) -> tuple[Mask | None, ...]:
        return tuple(map(snapshot.labels.get, sorted(self.weights.reads.labels)))

    def _relabelled(self, column: WeightColumn, snapshot: Snapshot) -> Indices:
        nodes, none = NO_ROWS, np.zeros(0, np.bool_)
        for old, new in zip(column.labels, self._labels(snapshot), strict=True):
            if old is not new:
                differs = np.zeros(snapshot.topology.node_count, np.bool_)
                for mask in (none if old is None else old[: len(differs)], none if new is None else new):
                    differs[: len(mask)] ^= mask
                nodes = united(nodes, np.flatnonzero(differs))
        return nodes

    def _walked(self, snapshot: Snapshot, edges: Indices) -> Indices:
        topology, types = snapshot.topology, self.types
        is_walked = np.array(
            [name != MEMO_TYPE and (types is None or name in types) for name in topology.type_names]
        )
        return edges if is_walked.all() else edges[is_walked[topology.edge_type[edges]]]

    def _patched(
        self, column: WeightColumn, snapshot: Snapshot, edges: Indices, control: Control
    ) -> WeightColumn | None:
        """With these rows read anew. None if they do not fit the others' coding."""
        coding, edges = column.values.coding, self._walked(snapshot, edges)
        if not len(edges):
            return replace(column, is_patch=True)
        steps = both_ways(edges)
        reader = WeightReader(snapshot, steps, coding.semiring, self.weights, control)
        own, is_faulty, _ = reader.read()
        rows = None if column.values.table.shift == CONSTANT else coding.adopt(own)
        if rows is None:
            return None
        return replace(
            column,
            values=column.values.patched(steps, rows),
            faulty=united(column.faulty[~among(column.faulty, steps)], steps[is_faulty]),
            may_drop_remainder=column.may_drop_remainder or reader.drops_remainder,
            is_patch=True,
        )


def _layers(
    columns: Mapping[str, Column], names: frozenset[str]
) -> list[tuple[Column, Indices, Column | None]]:
    return [columns[name].layers() for name in names if name in columns]


def prepare_weights(merged: Snapshot, like: Snapshot, control: Control) -> None:
    """Read the weights that were last asked of an overlay from the snapshot that will replace it."""
    for column in (like.topology.base or like.topology).derived.latest(_MERGED)[:_MOST_PREPARED]:
        if all(part is not None for part in column.recipe.parts(merged)):
            column.recipe.column(merged, control)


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


class Weigher:
    """A prepared query's weights, on the steps of each of its bindings."""

    def __init__(
        self, snapshot: Snapshot, types: frozenset[str] | None, semiring: Semiring, weights: Weights
    ) -> None:
        self.weights, self.reads_prev = weights, weights.reads.uses_prev
        self._recipe = Recipe(types, semiring, weights)
        self._key, self._parts = (semiring.identity, weights.key), self._recipe.parts(snapshot)
        self._name_warnings: dict[tuple[str, ...], list[str]] = {}

    def weigh(self, binding: Binding, control: Control) -> Weighing:
        product, semiring = binding.searched, self._recipe.semiring
        is_shared = binding.changes is NO_CHANGES
        if semiring.is_symbolic or (self.reads_prev and not (is_shared and product.is_kept)):
            # Each step is a variable of its own, or one of many turns, so only those that matter get a value.
            sources, targets, _ = binding.endpoints
            region = region_of(product, control, sources, targets, binding.is_open)
            return self.on_region(binding, region, control, None if self.reads_prev else semiring)
        if self.reads_prev:
            build = partial(self._on_turns, binding, control)
        elif self.weights.is_computed and (narrow := self._narrow_region(binding, control)) is not None:
            return self.on_region(binding, narrow, control)
        else:
            build = partial(self._from_column, binding, control)
        return (
            product.derived.get(_WEIGHING, self._key, self._parts, build, control) if is_shared else build()
        )

    def on_region(
        self, binding: Binding, region: Region, control: Control, semiring: Semiring | None = None
    ) -> Weighing:
        """With values for the region's steps alone, in a coding that no other step can make too coarse.

        Without a `semiring`, the query's is fitted to the shape of these values.
        """
        steps = _walked(region)
        reader = self._reader(binding, steps, control, semiring)
        coding, is_faulty, absent = reader.read()
        weighted = Weighted(binding.searched, StepValues.local(coding, steps))
        return Weighing(weighted, steps[is_faulty], absent, reader.drops_remainder)

    def _from_column(self, binding: Binding, control: Control) -> Weighing:
        column, removed = self._recipe.column(binding.snapshot, control), binding.changes.removed
        column = column if binding.changes is NO_CHANGES else _changed(column, binding, control)
        faulty = binding.product.usable(column.faulty, control) if len(column.faulty) else NO_ROWS
        weighted = Weighted(binding.searched, column.values, both_ways(removed) if len(removed) else NO_ROWS)
        return Weighing(weighted, faulty, column.absent, column.may_drop_remainder)

    def _on_turns(self, binding: Binding, control: Control) -> Weighing:
        product = binding.searched
        assert isinstance(product, ListedProduct) and product.unfolding is not None
        turns = np.arange(len(product.unfolding.region.steps), dtype=np.int32)
        reader = self._reader(binding, turns, control)
        coding, is_faulty, absent = reader.read()
        table = StepTable.of(np.ascontiguousarray(coding.values), BY_STEP)
        values = StepValues.of(coding, table) if len(turns) else StepValues.local(coding, turns)
        return Weighing(Weighted(product, values), turns[is_faulty], absent, reader.drops_remainder)

    def _narrow_region(self, binding: Binding, control: Control) -> Region | None:
        """A new expression is computed for each question's own region, until that has cost as much as one pass."""
        topology, (sources, targets, _), recipe = binding.snapshot.topology, binding.endpoints, self._recipe
        if (sources is None and targets is None) or recipe.is_read(binding.snapshot, control):
            return None
        tally = (topology.base or topology).derived.get(_TALLY, recipe.key(control), (), _Tally, control)
        tally.regions += 1
        if not weight_column_has_paid(tally.regions, topology.edge_count):
            with suppress(TooWide):
                most_arcs = most_region_arcs(topology.edge_count)
                return region_of(binding.searched, control, sources, targets, binding.is_open, most_arcs)
        return None

    def _reader(
        self, binding: Binding, steps: Indices, control: Control, semiring: Semiring | None = None
    ) -> WeightReader:
        """For steps of the searched product."""
        walked, previous = binding.searched.graph_steps(steps), binding.searched.steps_before(steps)
        reader = WeightReader(
            binding.snapshot, walked, semiring or self._recipe.semiring, self.weights, control, binding.changes,
            previous,
        )  # fmt: skip
        return reader if semiring else reader.sized()

    def refuse_faulty(
        self, binding: Binding, weighing: Weighing, mode: PathMode | None, control: Control
    ) -> None:
        """Raises if a matching walk can take a step that has no value, or whose filter fails."""
        weighted, product = weighing.weighted, binding.searched

        def at_fault(step: int) -> InvalidValue:
            own = np.array([step], np.int32)
            walked, previous = product.graph_steps(own).item(), product.steps_before(own)
            return fault(binding.snapshot, walked, weighted.semiring, self.weights, control, previous)

        binding.refuse_usable(weighted.is_open, control, weighing.faulty, at_fault, mode)

    def warnings(self, binding: Binding, weighing: Weighing, control: Control) -> list[str]:
        """They hang neither on what a search met, nor on whether a region or the whole graph was read."""
        snapshot, product, weights = binding.snapshot, binding.searched, self.weights
        absent = () if weights.is_computed else weighing.absent
        if (warnings := self._name_warnings.get(absent)) is None:
            lacking = absent
            if weights.is_computed and weights.default is not None:
                lacking = absent_properties(
                    snapshot, self._recipe.types, sorted(weights.reads.edge_properties)
                )
            warnings = self._name_warnings[absent] = name_warnings(weights, snapshot, lacking, control)
        for sources, targets, _ in binding.endpoints.unpaired() if weighing.may_drop_remainder else ():
            steps = _walked(region_of(product, control, sources, targets, binding.is_open))
            walked, previous = product.graph_steps(steps), product.steps_before(steps)
            if dropping := remainder_warnings(weights, snapshot, walked, control, previous):
                return warnings + dropping
        return warnings


def _walked(region: Region) -> Indices:
    steps = np.unique(region.steps)
    return np.asarray(steps[steps != SILENT])


def _changed(column: WeightColumn, binding: Binding, control: Control) -> WeightColumn:
    changes, values = binding.changes, column.values
    semiring, faulty = values.coding.semiring, column.faulty[~among(column.faulty >> 1, changes.removed)]
    for edges, raw in changes.values:
        rows = values.coding.adopt(semiring.code([given_value(semiring, raw, "A `value` in what_if")]))
        if rows is None:
            return column.recipe.read(binding.snapshot, control, changes)
        values, faulty = values.patched(both_ways(edges), rows), faulty[~among(faulty >> 1, edges)]
    return replace(column, values=values, faulty=faulty)
