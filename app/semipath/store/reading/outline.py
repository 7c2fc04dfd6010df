"""What is cheap to know about a whole database: its names, its size and the form of its element ids."""

from dataclasses import dataclass
from typing import Self

from semipath.errors import SetupError
from semipath.graph.snapshot import MEMO_TYPE, Catalog
from semipath.store.database import Reader
from semipath.store.memos.format import PROPERTY_NAMES

_QUERY = """
CALL () { MATCH (n) RETURN count(n) AS nodes }
RETURN nodes,
  COLLECT { CALL db.relationshipTypes() YIELD relationshipType RETURN relationshipType } AS types,
  COLLECT { CALL db.labels() YIELD label RETURN label } AS labels,
  COLLECT { CALL db.propertyKeys() YIELD propertyKey RETURN propertyKey } AS properties,
  COLLECT { MATCH (n) RETURN [id(n), elementId(n), keys(n)] LIMIT 20 } AS some_nodes,
  COLLECT { MATCH ()-[r]->() RETURN [id(r), elementId(r), keys(r), type(r)] LIMIT 20 } AS some_edges
"""


@dataclass(frozen=True)
class Outline:
    """A prefix is None while the database has no element to show it."""

    catalog: Catalog
    stored_types: frozenset[str]
    node_count: int
    node_prefix: str | None
    edge_prefix: str | None

    @classmethod
    def read(cls, reader: Reader) -> Self:
        row = reader.row(_QUERY)
        nodes, edges = row["some_nodes"], row["some_edges"]
        # Neo4j never forgets a property's name, so those of memos count only if the user's data shows them.
        seen = {name for _, _, names, *kind in nodes + edges if kind != [MEMO_TYPE] for name in names}
        properties = (frozenset(row["properties"]) - PROPERTY_NAMES) | seen
        types = frozenset(row["types"])
        catalog = Catalog(types - {MEMO_TYPE}, frozenset(row["labels"]), properties)
        return cls(catalog, types, row["nodes"], _prefix(nodes), _prefix(edges))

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
