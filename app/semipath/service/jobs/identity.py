"""Tells graphs apart. Services share the jobs' folder, and must neither run nor show the jobs of another graph."""

import hashlib
from collections.abc import Iterator
from typing import Any

import pyarrow as pa

from semipath.control import Control
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Graph, Needs, source_of


def identity_of(graph: Graph) -> str:
    """A database goes by its address and account, since its data may change; a file by all that it holds."""
    digest, source = hashlib.sha256(), source_of(graph)
    if place := source.connection:
        digest.update(repr((place.uri, place.database, place.key, place.account)).encode())
    else:
        for content in _contents(source.snapshot(Needs(), Control())):
            digest.update(content)
    return digest.hexdigest()[:16]


def _contents(snapshot: Snapshot) -> Iterator[Any]:
    topology = snapshot.topology
    named = [sorted(names.items()) for names in (snapshot.edge_properties, snapshot.node_properties)]
    labels = sorted(snapshot.labels)
    yield repr((topology.type_names, labels, [[name for name, _ in columns] for columns in named])).encode()
    for array in (topology.tail, topology.head, topology.edge_type, *map(snapshot.has_label, labels)):
        yield array.tobytes()
    for _, column in (*named[0], *named[1]):
        for part in column.parts:
            yield pa.record_batch([part], ["values"]).serialize()
