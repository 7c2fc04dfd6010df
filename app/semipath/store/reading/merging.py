"""Merges an overlay that has grown, behind the requests, which keep using it until the merged one is ready."""

from math import isqrt

from semipath.graph.digest import warm_sums
from semipath.graph.key_index import warm_keys
from semipath.graph.overlay import merged, overlay_rows
from semipath.graph.snapshot import Snapshot

LEAST_ROWS = 1024
# Each commit passes over the overlay and each merge over the graph, so the best size goes with the root.
_ROWS_A_ROOT = 2


def has_grown(snapshot: Snapshot) -> bool:
    size = snapshot.topology.node_count + snapshot.topology.edge_count
    return overlay_rows(snapshot) > max(LEAST_ROWS, _ROWS_A_ROOT * isqrt(size))


def without_overlay(snapshot: Snapshot) -> Snapshot:
    """Merged once for all who ask."""
    return snapshot.kept.get(merged, snapshot) if overlay_rows(snapshot) else snapshot


def successor(overlay: Snapshot) -> Snapshot:
    """The merged snapshot, with all that requests had made of `overlay`."""
    snapshot = without_overlay(overlay)
    snapshot.topology.node_ids.warm()
    snapshot.topology.edge_ids.warm()
    warm_keys(snapshot, like=overlay)
    warm_sums(snapshot, like=overlay)
    return snapshot
