"""Which types, properties and labels a snapshot holds."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Self, TypeVar

from semipath.graph.snapshot import MEMO_TYPE, LabelKey
from semipath.graph.source import Needs

T = TypeVar("T")

# Requests that name ever new properties must not make each later pull wider.
_MOST_SPARE_COLUMNS = 16


@dataclass(frozen=True)
class Shape:
    """`types` None is every type. `node_properties` include the key.

    Without `every_node`, it has just the nodes of its relationships.
    """

    types: frozenset[str] | None
    edge_properties: frozenset[str]
    node_properties: frozenset[str]
    labels: frozenset[str]
    every_node: bool = True

    @classmethod
    def of(cls, needs: Needs, key: str, label_keys: tuple[LabelKey, ...] = ()) -> Self:
        types = None if needs.types is None else needs.types - {MEMO_TYPE}
        properties, labels = needs.node_properties | {key}, needs.labels
        if label_keys:
            of_labels, names = zip(*label_keys, strict=True)
            properties, labels = properties.union(names), labels.union(of_labels)
        return cls(types, needs.edge_properties, properties, labels, needs.every_node)

    @property
    def width(self) -> int:
        return len(self.edge_properties) + len(self.node_properties) + len(self.labels)

    def covers(self, other: "Shape") -> bool:
        has_types = self.types is None or (other.types is not None and other.types <= self.types)
        return has_types and self.every_node >= other.every_node and other.beyond(self).width == 0

    def beyond(self, other: "Shape") -> "Shape":
        """The columns that `other` lacks."""
        return Shape(
            self.types,
            self.edge_properties - other.edge_properties,
            self.node_properties - other.node_properties,
            self.labels - other.labels,
            self.every_node,
        )

    def keeping(self, held: "Shape") -> "Shape":
        """With the columns of `held` too, which other questions are likely to need again."""
        if held.beyond(self).width > _MOST_SPARE_COLUMNS and not held.covers(self):
            return self
        return Shape(
            self.types,
            self.edge_properties | held.edge_properties,
            self.node_properties | held.node_properties,
            self.labels | held.labels,
            self.every_node or held.every_node,
        )


def only(by_name: Mapping[str, T], names: frozenset[str]) -> dict[str, T]:
    return {name: value for name, value in by_name.items() if name in names}
