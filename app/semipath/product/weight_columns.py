"""A weight is read once for its types, whatever the pattern or the filter. Commits are a patch on that."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from semipath.arrays import Indices, Mask
from semipath.control import Control
from semipath.graph.column import Column
from semipath.graph.derived import Kind
from semipath.graph.digest import absent_properties
from semipath.graph.names import columns_read
from semipath.graph.rows import NO_ROWS, among, united
from semipath.graph.snapshot import MEMO_TYPE, Snapshot
from semipath.product.changes import NO_CHANGES, Changes
from semipath.product.edge_values import Reader
from semipath.product.incidence import edges_at
from semipath.product.step_table import BY_EDGE, BY_STEP, CONSTANT, StepTable, both_ways
from semipath.product.weighted import Values
from semipath.product.weights import Weights
from semipath.semirings.base import Semiring

_MOST_PREPARED = 4


@dataclass(frozen=True)
class WeightColumn:
    """The values of all steps of some types. The steps in `faulty`, ascending, have none.

    No relationship of those types has the properties in `absent`, which matters only beside a default.
    `labels` are those that it was read with.
    """

    recipe: "Recipe"
    values: Values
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
        reader = Reader(snapshot, steps, self.semiring, self.weights, control, changes)
        coding, is_faulty, absent = reader.sized().read()
        if is_constant or not len(edges):
            base = coding.values if is_constant else coding.encode([coding.semiring.one])
            return WeightColumn(self, Values.of(coding, StepTable.of(base, CONSTANT)), NO_ROWS, labels=labels)
        if len(edges) < count:
            # The other types get the first value, which leaves what is true of the column true.
            places = np.zeros(2 * count >> shift, np.int32)
            places[steps >> shift] = np.arange(len(steps), dtype=np.int32)
            coding.values = coding.values.take(places, axis=0)
        values = Values.of(coding, StepTable.of(np.ascontiguousarray(coding.values), shift))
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
        reader = Reader(snapshot, steps, coding.semiring, self.weights, control)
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
