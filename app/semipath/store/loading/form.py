"""What `load` stores besides the data: a mark on each relationship, and the key's indexes.

Graphs that users have loaded must stay recognisable.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from hashlib import blake2b
from typing import Self

from semipath.errors import SetupError
from semipath.store.cypher import is_quotable, quoted
from semipath.store.database import Reader

FORMAT = 1

DEFAULT_LABEL = "Node"
"""For nodes that the file gives no label, since an index needs one."""

STAMP = "semipath_load"
"""On each loaded relationship: the format, a colon, and a digest of its properties in the file."""

INDEX_PREFIX = "semipath_load_"
"""Begins the name of each index that `load` creates; the format, `_` and a digest follow."""


_LIST = """
SHOW INDEXES YIELD name, type, entityType, labelsOrTypes, properties
WHERE entityType = 'NODE' AND type = 'RANGE' AND size(properties) = 1
RETURN name, labelsOrTypes[0] AS label, properties[0] AS key
"""


@dataclass(frozen=True)
class KeyIndexes:
    """The key's indexes. Their names also record which labels were loaded, and in which format."""

    key: str
    indexed_labels: frozenset[str]
    loaded_labels: frozenset[str]

    @classmethod
    def read(cls, reader: Reader, key: str) -> Self:
        rows = reader.rows(_LIST)
        ours = [row for row in rows if row["name"].startswith(INDEX_PREFIX)]
        for row in ours:
            check_format(row["name"].removeprefix(INDEX_PREFIX).partition("_")[0])
        indexed, loaded = (
            frozenset(row["label"] for row in some if row["key"] == key) for some in (rows, ours)
        )
        return cls(key, indexed, loaded)

    def statements(self, labels: Iterable[str]) -> dict[str, str]:
        """For each label that lacks an index. Schema commands take no parameters, so odd names get none."""
        return {
            label: f"CREATE INDEX {self._name(label)} IF NOT EXISTS "
            f"FOR (n:{quoted(label)}) ON (n.{quoted(self.key)})"
            for label in sorted(set(labels) - self.indexed_labels)
            if is_quotable(label) and is_quotable(self.key)
        }

    def _name(self, label: str) -> str:
        digest = blake2b(f"{label}\0{self.key}".encode(), digest_size=6).hexdigest()
        return f"{INDEX_PREFIX}{FORMAT}_{digest}"


def check_format(version: str) -> None:
    if version.isdecimal() and int(version) > FORMAT:
        raise SetupError(
            f"A newer Semipath loaded this database (format {version}; this one writes {FORMAT}). "
            "Upgrade Semipath. Nothing was loaded."
        )
