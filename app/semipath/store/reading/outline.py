"""What is cheap to know about a whole database: its names, its size and the form of its element ids."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Self

from semipath.errors import SetupError
from semipath.graph.snapshot import MEMO_TYPE, Catalog
from semipath.store.database import Reader
from semipath.store.memos.format import PROPERTY_NAMES

Change = dict[str, Any]
"""What one commit did to one element, as the plugin's log says it."""

TYPES = "COLLECT { CALL db.relationshipTypes() YIELD relationshipType RETURN relationshipType }"
LABELS = "COLLECT { CALL db.labels() YIELD label RETURN label }"
_QUERY = f"""
CALL () {{ MATCH (n) RETURN count(n) AS nodes }}
CALL () {{ MATCH ()-[r]->() RETURN count(r) AS edges }}
RETURN nodes, edges, {TYPES} AS types, {LABELS} AS labels, toInteger('0x1') IS NOT NULL AS converts_leniently,
  COLLECT {{ CALL db.propertyKeys() YIELD propertyKey RETURN propertyKey }} AS properties,
  COLLECT {{ MATCH (n) RETURN [id(n), elementId(n), keys(n)] LIMIT 20 }} AS some_nodes,
  COLLECT {{ MATCH ()-[r]->() RETURN [id(r), elementId(r), keys(r), type(r)] LIMIT 20 }} AS some_edges
"""
_GAINS = {"create": 1, "update": 0, "delete": -1}


@dataclass(frozen=True)
class Outline:
    """A prefix is None while the database has no element to show it. The counts are estimates."""

    catalog: Catalog
    stored_types: frozenset[str]
    node_count: int
    edge_count: int
    node_prefix: str | None
    edge_prefix: str | None
    converts_leniently: bool

    @classmethod
    def read(cls, reader: Reader) -> Self:
        row = reader.row(_QUERY)
        nodes, edges = row["some_nodes"], row["some_edges"]
        # Neo4j never forgets a property's name, so those of memos count only if the user's data shows them.
        seen = {name for _, _, names, *kind in nodes + edges if kind != [MEMO_TYPE] for name in names}
        properties = (frozenset(row["properties"]) - PROPERTY_NAMES) | seen
        types = frozenset(row["types"])
        catalog = Catalog(types - {MEMO_TYPE}, frozenset(row["labels"]), properties)
        return cls(
            catalog,
            types,
            row["nodes"],
            row["edges"],
            _prefix(nodes),
            _prefix(edges),
            row["converts_leniently"],
        )

    def after(self, changes: Sequence[Change], names_in_use: Sequence[list[str]] | None) -> Self:
        """`names_in_use` are the types and the labels, where the changes may have taken one out of use."""
        nodes = [change for change in changes if change["entity"] == "node"]
        edges = [change for change in changes if change["entity"] != "node"]
        if names_in_use is None:
            types = self.stored_types.union(change["type"] for change in edges)
            labels = self.catalog.labels.union(*(change["labels"] for change in nodes))
        else:
            types, labels = map(frozenset, names_in_use)
        properties = self.catalog.properties.union(*(change["properties"] for change in changes))
        node_prefix, edge_prefix = (
            _prefix([[one["id"], one["element_id"]] for one in some]) if known is None else known
            for known, some in ((self.node_prefix, nodes), (self.edge_prefix, edges))
        )
        counts = (
            max(0, count + sum(_GAINS[change["action"]] for change in some))
            for count, some in ((self.node_count, nodes), (self.edge_count, edges))
        )
        node_count, edge_count = counts
        catalog = Catalog(types - {MEMO_TYPE}, labels, properties)
        return type(self)(
            catalog, types, node_count, edge_count, node_prefix, edge_prefix, self.converts_leniently
        )

    def type_names(self, wanted: frozenset[str] | None) -> tuple[str, ...]:
        return tuple(sorted(self.catalog.types if wanted is None else wanted))


def _prefix(samples: list[list[str]]) -> str | None:
    """An element id is a prefix and the number that `id` gives, which is far cheaper to pull and to hold."""
    if not samples:
        return None
    prefix = samples[0][1].removesuffix(str(samples[0][0]))
    if any(element_id != f"{prefix}{number}" for number, element_id, *_ in samples):
        raise SetupError(
            f"This database's element ids, such as {samples[0][1]}, have a form that Semipath does not know. "
            "Use a standard database of Neo4j 5.26 or later, or upgrade Semipath."
        )
    return prefix
