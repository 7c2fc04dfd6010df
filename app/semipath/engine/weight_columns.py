"""A weight is read once for its types, whatever the pattern or the filter. Commits are a patch on that."""

from dataclasses import dataclass, replace

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control
from semipath.engine.edge_values import Reader, Weights
from semipath.engine.what_if import NO_CHANGES, Changes
from semipath.graph.derived import Kind
from semipath.graph.digest import absent_properties
from semipath.graph.rows import NO_ROWS, among, united
from semipath.graph.snapshot import MEMO_TYPE, Snapshot
from semipath.graph.step_table import BY_EDGE, CONSTANT, StepTable, both_ways
from semipath.graph.weighted import Values
from semipath.semirings.base import Semiring

_MOST_PREPARED = 4


@dataclass(frozen=True)
class WeightColumn:
    """The values of all relationships of some types. Those in `faulty`, ascending, have none.

    No relationship of those types has the properties in `absent`, which matters only beside a default.
    """

    recipe: "Recipe"
    values: Values
    faulty: Indices
    absent: tuple[str, ...] = ()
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
        return self.semiring, *map(snapshot.edge_properties.get, self.weights.names)

    def column(self, snapshot: Snapshot, control: Control) -> WeightColumn:
        topology, names = snapshot.topology, self.weights.names
        key = (self.types, self.semiring.identity, repr(self.weights), control.limits)
        layers = [
            snapshot.edge_properties[name].layers() for name in names if name in snapshot.edge_properties
        ]
        bottom, parts = topology.base or topology, self.parts(snapshot)
        if not names or (bottom is topology and all(patch is None for *_, patch in layers)):
            return bottom.derived.get(_MERGED, key, parts, lambda: self.read(snapshot, control), control)

        def patched() -> WeightColumn:
            columns = {name: own.layers()[0] for name, own in snapshot.edge_properties.items()}
            below = replace(snapshot, edge_properties=columns)
            count = min([bottom.edge_count, *(len(base) for base, *_ in layers)])
            merged = bottom.derived.get(
                _MERGED, key, self.parts(below), lambda: self.read(below, control, count=count), control
            )
            edges = np.arange(count, topology.edge_count, dtype=np.int32)
            for _, rows, _ in layers:
                edges = united(edges, rows)
            column = self._patched(merged, snapshot, edges, control) or self.read(snapshot, control)
            if self.weights.default is None:
                return column
            # A commit may have taken a property's last value away, which a default would hide.
            return replace(column, absent=absent_properties(snapshot, self.types, names))

        return topology.derived.get(_PATCHED, key, parts, patched, control)

    def read(
        self, snapshot: Snapshot, control: Control, changes: Changes = NO_CHANGES, count: int | None = None
    ) -> WeightColumn:
        """In one pass over the first `count` rows, by default all."""
        count = snapshot.topology.edge_count if count is None else count
        is_constant = not self.weights.names and changes is NO_CHANGES
        edges = (
            np.zeros(1, np.int32) if is_constant else self._walked(snapshot, np.arange(count, dtype=np.int32))
        )
        reader = Reader(snapshot, edges, self.semiring, self.weights, control, changes)
        coding, is_faulty, absent = reader.sized().read()
        if is_constant or not len(edges):
            base = coding.values if is_constant else coding.semiring.code([coding.semiring.one]).values
            return WeightColumn(self, Values.of(coding, StepTable.of(base, CONSTANT)), NO_ROWS)
        if len(edges) < count:
            # The other types get the first value, which leaves what is true of the column true.
            places = np.zeros(count, np.int32)
            places[edges] = np.arange(len(edges), dtype=np.int32)
            coding.values = coding.values.take(places, axis=0)
        table = StepTable.of(np.ascontiguousarray(coding.values), BY_EDGE)
        return WeightColumn(self, Values.of(coding, table), edges[is_faulty], absent)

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
        own, is_faulty, _ = Reader(snapshot, edges, coding.semiring, self.weights, control).read()
        rows = None if column.values.table.shift == CONSTANT else coding.adopt(own)
        if rows is None:
            return None
        faulty = united(column.faulty[~among(column.faulty, edges)], edges[is_faulty])
        values = column.values.patched(both_ways(edges), np.repeat(rows, 2, axis=0))
        return WeightColumn(self, values, faulty, is_patch=True)


def prepare_weights(merged: Snapshot, like: Snapshot, control: Control) -> None:
    """Read the weights that were last asked of an overlay from the snapshot that will replace it."""
    for column in (like.topology.base or like.topology).derived.latest(_MERGED)[:_MOST_PREPARED]:
        if merged.edge_properties.keys() >= set(column.recipe.weights.names):
            column.recipe.column(merged, control)
