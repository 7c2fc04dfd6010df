"""Merges an overlay that has grown, behind the requests, which keep using it until the merged one is ready."""

from math import isqrt

from semipath.control import Control
from semipath.graph.adjacency import adjacency_of
from semipath.graph.derived import Kind
from semipath.graph.digest import warm_sums
from semipath.graph.node_indexes import warm_keys
from semipath.graph.overlay import merged, overlay_rows
from semipath.graph.snapshot import Snapshot
from semipath.index.reuse import carry_indexes
from semipath.query.weighing import prepare_weights

LEAST_ROWS = 1024
# Each commit passes over the overlay and each merge over the graph, so the best size goes with the root.
ROWS_A_ROOT = 2
_MERGED = Kind[Snapshot]("an overlay, merged", is_lasting=True)


def has_grown(snapshot: Snapshot) -> bool:
    size = snapshot.topology.node_count + snapshot.topology.edge_count
    return overlay_rows(snapshot) > max(LEAST_ROWS, ROWS_A_ROOT * isqrt(size))


def without_overlay(snapshot: Snapshot) -> Snapshot:
    """Merged once for all who ask."""
    return (
        snapshot.derived.get(_MERGED, None, (), lambda: merged(snapshot))
        if overlay_rows(snapshot)
        else snapshot
    )


def successor(overlay: Snapshot, control: Control) -> Snapshot:
    """The merged snapshot, with all that requests had made of `overlay`."""
    snapshot = without_overlay(overlay)
    snapshot.topology.node_ids.warm()
    snapshot.topology.edge_ids.warm()
    warm_keys(snapshot, like=overlay)
    warm_sums(snapshot, like=overlay)
    adjacency_of(snapshot.topology, control)
    prepare_weights(snapshot, overlay, control)
    carry_indexes(overlay.topology, snapshot.topology, control)
    return snapshot


def retire(old: Snapshot, new: Snapshot) -> None:
    """Free what was derived from `old` and is of no use to `new`. It refers to its owner, so it would linger."""
    kept = (new.topology, new.topology.base)
    for topology in (old.topology, old.topology.base):
        if topology is not None and topology not in kept:
            topology.derived.clear()
    if old is not new and old.topology is new.topology:
        parts = _parts(new)
        old.topology.derived.forget(part for place, part in _parts(old).items() if place not in parts)


def _parts(snapshot: Snapshot) -> dict[int, object]:
    columns = [*snapshot.edge_properties.values(), *snapshot.node_properties.values()]
    parts = [*columns, *(column.layers()[0] for column in columns), *snapshot.labels.values()]
    return {id(part): part for part in parts}
