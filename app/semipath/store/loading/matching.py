"""Finds which of a file's nodes and relationships the database already has."""

from collections import Counter, defaultdict
from collections.abc import Sequence
from typing import Any

import numpy as np

from semipath.arrays import Mask, Offsets
from semipath.graph.node_indexes import key_text
from semipath.graph.snapshot import Snapshot
from semipath.store.loading.form import DEFAULT_LABEL, STAMP, check_format
from semipath.store.loading.rows import KEY_KINDS

NEW = -1

Labels = tuple[str, ...]
Ends = tuple[int, int, str]


def labels_of(snapshot: Snapshot) -> list[Labels]:
    labels: list[Labels] = [()] * snapshot.topology.node_count
    for name, mask in sorted(snapshot.labels.items()):
        for node in np.flatnonzero(mask).tolist():
            labels[node] += (name,)
    return labels


def match_nodes(keys: Sequence[Any], labels: Sequence[Labels], stored: Snapshot) -> Offsets:
    """The row in `stored` of each node, or NEW. `stored` has the file's labels and those loaded before."""
    candidates = defaultdict(list)
    for row, (key, own) in enumerate(zip(stored.keys.to_list(), labels_of(stored), strict=True)):
        if own and type(key) in KEY_KINDS:
            candidates[key_text(key)].append((row, own))
    rows = [
        _best(wanted, candidates.get(key_text(key), ())) for key, wanted in zip(keys, labels, strict=True)
    ]
    return np.array(rows, np.int64)


def count_namesakes(keys: Sequence[Any], stored: Snapshot) -> int:
    """How many of `keys` a stored node has."""
    taken = {key_text(key) for key in stored.keys.to_list() if type(key) in KEY_KINDS}
    return sum(key_text(key) in taken for key in keys) if taken else 0


def _best(wanted: Labels, candidates: Sequence[tuple[int, Labels]]) -> int:
    """A node with one of the labels; else one that was loaded without; else, if no label is wanted, any."""
    for accepted in (wanted, (DEFAULT_LABEL,)):
        for row, own in candidates:
            if any(label in own for label in accepted):
                return row
    return candidates[0][0] if candidates and not wanted else NEW


class StoredEdges:
    """The relationships that loads have made. Equal ones are counted, so that parallel ones survive."""

    def __init__(self, stored: Snapshot) -> None:
        stamps = stored.edge_column(STAMP).to_list()
        for version in {stamp.partition(":")[0] for stamp in stamps if isinstance(stamp, str)}:
            check_format(version)
        ends = edge_ends(stored, stored.topology.node_ids.numbers)
        self._unclaimed = Counter(pair for pair in zip(ends, stamps, strict=True) if isinstance(pair[1], str))

    @property
    def is_empty(self) -> bool:
        return not self._unclaimed

    def claim(self, ends: Sequence[Ends], stamps: Sequence[str]) -> Mask:
        """Which of these are stored. Each stored relationship stands for one of them."""
        found = np.zeros(len(ends), np.bool_)
        for row, pair in enumerate(zip(ends, stamps, strict=True)):
            if self._unclaimed[pair] > 0:
                self._unclaimed[pair] -= 1
                found[row] = True
        return found

    def count(self, ends: Sequence[Ends], stamps: Sequence[str]) -> int:
        return sum(pair in self._unclaimed for pair in zip(ends, stamps, strict=True))

    def unclaimed_ends(self) -> set[Ends]:
        return {ends for (ends, _), count in self._unclaimed.items() if count > 0}


def edge_ends(snapshot: Snapshot, node_ids: Offsets, rows: Offsets | slice = slice(None)) -> list[Ends]:
    """The tail, head and type of each relationship, with nodes named by `node_ids`."""
    topology = snapshot.topology
    types = [topology.type_names[code] for code in topology.edge_type[rows].tolist()]
    tails, heads = node_ids[topology.tail[rows]].tolist(), node_ids[topology.head[rows]].tolist()
    return list(zip(tails, heads, types, strict=True))
