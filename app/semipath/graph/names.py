"""The names that a question reads, looked up in a snapshot."""

import unicodedata

from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.syntax import Reads
from semipath.language.patterns.syntax import Pattern


def columns_read(read: Pattern | Reads, snapshot: Snapshot) -> tuple[object, ...]:
    """Labels come last."""
    return (
        *map(snapshot.edge_properties.get, sorted(read.edge_properties)),
        *map(snapshot.node_properties.get, sorted(read.node_properties)),
        *map(snapshot.labels.get, sorted(read.labels)),
    )


def lacking(read: Reads, snapshot: Snapshot) -> bool:
    """Whether the graph has some of this that the snapshot does not hold."""
    catalog = snapshot.catalog
    return bool(
        (read.edge_properties & catalog.properties) - snapshot.edge_properties.keys()
        or (read.node_properties & catalog.properties) - snapshot.node_properties.keys()
        or (read.labels & catalog.labels) - snapshot.labels.keys()
    )


def spelled_as_stored(text: str, snapshot: Snapshot) -> str:
    """The readers of files compose the accents in names, which a user may type as the file has them."""
    if snapshot.composed and not unicodedata.is_normalized("NFC", text):
        catalog = snapshot.catalog
        for name in sorted(catalog.types | catalog.labels | catalog.properties, key=len, reverse=True):
            text = text.replace(unicodedata.normalize("NFD", name), name)
    return text
