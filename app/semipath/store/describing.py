"""A database's names and counts, memos aside."""

from typing import Any

from semipath.graph.snapshot import MEMO_TYPE
from semipath.store.database import Reader
from semipath.store.loading.form import STAMP

# Neo4j remembers names that nothing has any more, so only the elements themselves can tell.
_NODES = "MATCH (n) RETURN labels(n), keys(n), count(*)"
_EDGES = f"MATCH ()-[r]->() WHERE NOT r:{MEMO_TYPE} RETURN [type(r)], keys(r), count(*)"


def describe(reader: Reader) -> dict[str, Any]:
    nodes, labels, node_properties = _tally(reader, _NODES)
    edges, types, edge_properties = _tally(reader, _EDGES)
    return {
        "nodes": nodes,
        "relationships": edges,
        "types": types,
        "labels": labels,
        "node_properties": node_properties,
        "relationship_properties": [name for name in edge_properties if name != STAMP],
        "key": reader.database.settings.key,
    }


def _tally(reader: Reader, query: str) -> tuple[int, dict[str, int], list[str]]:
    """The number of elements, how many have each label or type, and their properties."""
    total = 0
    counts: dict[str, int] = {}
    properties: set[str] = set()
    for names, keys, count in reader.rows(query):
        total += count
        properties.update(keys)
        for name in names:
            counts[name] = counts.get(name, 0) + count
    return total, dict(sorted(counts.items())), sorted(properties)
