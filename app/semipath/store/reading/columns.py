"""The Cypher that returns nodes or relationships as one list for each column, and the table made of those."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from semipath.store.reading.shape import Shape
from semipath.store.reading.table import Table
from semipath.store.reading.values import collected, pulled_column


@dataclass(frozen=True)
class NodeColumns:
    """For a query that binds `n`."""

    shape: Shape

    @property
    def parameters(self) -> dict[str, Any]:
        return _numbered("node", self.shape.node_properties) | _numbered("label", self.shape.labels)

    @property
    def width(self) -> int:
        return 1 + len(self.shape.labels) + len(self.shape.node_properties)

    @property
    def cypher(self) -> str:
        # `collect` drops nulls, which is what an element gives that is being deleted.
        labels = [f"coalesce(${name} IN labels(n), false)" for name in _numbered("label", self.shape.labels)]
        return _collected(["id(n)", *labels], "n", _numbered("node", self.shape.node_properties))

    def table(self, lists: Sequence[list[Any]]) -> Table:
        columns = iter(lists)
        return Table(
            np.array(next(columns), np.int64),
            {name: np.array(next(columns), np.bool_) for name in sorted(self.shape.labels)},
            {name: pulled_column(next(columns)) for name in sorted(self.shape.node_properties)},
        )


@dataclass(frozen=True)
class EdgeColumns:
    """For a query that binds `(a)-[r]->(b)`.

    It need not send the type if that is `only_type`, and sends neither ends nor type unless `joined`.
    """

    shape: Shape
    type_names: tuple[str, ...]
    only_type: str | None = None
    joined: bool = True

    @property
    def width(self) -> int:
        return len(self._structure) + len(self.shape.edge_properties)

    @property
    def parameters(self) -> dict[str, Any]:
        return _numbered("edge", self.shape.edge_properties)

    @property
    def cypher(self) -> str:
        return _collected(self._structure, "r", self.parameters)

    def table(self, lists: Sequence[list[Any]]) -> Table:
        ids, values = np.array(lists[0], np.int64), lists[len(self._structure) :]
        properties = dict(zip(sorted(self.shape.edge_properties), map(pulled_column, values), strict=True))
        if not self.joined:
            return Table(ids, {}, properties)
        codes = {name: code for code, name in enumerate(self.type_names)}
        if self.only_type:
            kind = np.full(len(ids), codes[self.only_type], np.int32)
        else:
            kind = np.array([codes.get(name, -1) for name in lists[3]], np.int32)
        tail, head = np.array(lists[1], np.int64), np.array(lists[2], np.int64)
        table = Table(ids, {"tail": tail, "head": head, "type": kind}, properties)
        is_there = (kind >= 0) & (tail >= 0) & (head >= 0)
        return table if is_there.all() else table.take(np.flatnonzero(is_there))

    def empty(self) -> Table:
        return self.table([[]] * self.width)

    @property
    def _structure(self) -> list[str]:
        """A relationship that is being deleted may give null for its ends and its type, and is left out."""
        ends = [
            "coalesce(id(a), -1)",
            "coalesce(id(b), -1)",
            *([] if self.only_type else ["coalesce(type(r), '')"]),
        ]
        return ["id(r)", *ends] if self.joined else ["id(r)"]


def _numbered(stem: str, names: frozenset[str]) -> dict[str, str]:
    return {f"{stem}{number}": name for number, name in enumerate(sorted(names))}


def _collected(structure: list[str], variable: str, properties: dict[str, str]) -> str:
    lists = ", ".join(f"collect({expression})" for expression in structure)
    return f"[{lists}] + {collected([f'{variable}[${parameter}]' for parameter in properties])}"
