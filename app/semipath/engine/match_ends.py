"""The nodes that an end of a `match` stands for, found by index."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from functools import reduce
from typing import Any

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control, paced
from semipath.engine.request import NodeMatch
from semipath.expressions.folding import Folded
from semipath.expressions.syntax import Constant, Expression
from semipath.expressions.values import Node
from semipath.graph.derived import Kind
from semipath.graph.evaluator.program import Program
from semipath.graph.rows import NO_ROWS, among
from semipath.graph.snapshot import Snapshot
from semipath.graph.value_index import nodes_where
from semipath.patterns.cypher.ends import End

_MOST_SELECTORS = 16


@dataclass(frozen=True)
class _Labelled:
    nodes: Indices

    @property
    def nbytes(self) -> int:
        return self.nodes.nbytes


_LABELLED = Kind[_Labelled]("the nodes of a label")


class BoundEnd:
    """An end with its parameters put in. Each of `_choices` is a property, or None for the node, and its values."""

    def __init__(self, end: End, parameters: Mapping[str, Any], composed: bool = False) -> None:
        self._end, self._parameters = end, parameters
        self._choices: list[tuple[str | None, list[Any]]] = []
        self._has_rest = end.rest is not None
        lists: list[tuple[str | None, Expression]] = [*end.among, *((None, nodes) for nodes in end.nodes)]
        for place, (name, expression) in enumerate([*end.equal, *lists]):
            folded = Folded(expression, parameters, composed).root
            values: Any = folded.value if type(folded) is Constant else None
            if type(folded) is Constant and place < len(end.equal):
                values = [values]
            elif type(folded) is Constant and values is None:
                values = []
            if type(values) is list:
                self._choices.append((name, values))
            else:
                self._has_rest = True

    @property
    def is_ascii(self) -> bool:
        return repr(self._choices).isascii()

    def selectors(self) -> list[NodeMatch] | None:
        """A few that select at least its nodes, if there are any such."""
        label = min(self._end.labels, default=None)
        for name, values in self._choices:
            if len(values) > _MOST_SELECTORS:
                continue
            if name is None:
                return [NodeMatch(element_id=node.element_id) for node in values if type(node) is Node]
            if all(isinstance(value, str | int | float) for value in values):
                plain = (str(value) if isinstance(value, str) else value for value in values)
                return [NodeMatch(label=label, where={name: value}) for value in plain]
        return None

    def candidates(self, snapshot: Snapshot, control: Control) -> Indices | None:
        """Ascending, and at least its nodes. None is every node."""
        found = list(self._looked_up(snapshot))
        if not found:
            found = [_labelled(snapshot, label, control) for label in self._end.labels]
        return min(found, key=len, default=None)

    def takes_all(self, snapshot: Snapshot, control: Control) -> bool:
        """Whether it asks only for labels that every node has."""
        if self._choices or self._has_rest:
            return False
        live = snapshot.topology.node_count - len(snapshot.topology.deleted_nodes)
        return all(len(_labelled(snapshot, label, control)) == live for label in self._end.labels)

    def among(
        self, candidates: Indices | None, snapshot: Snapshot, control: Control, warnings: list[str]
    ) -> Indices:
        nodes = snapshot.topology.nodes() if candidates is None else candidates
        if len(self._choices) + len(self._end.labels) > 1:
            nodes = reduce(lambda kept, label: kept[snapshot.has_label(label)[kept]], self._end.labels, nodes)
        # Where nothing is found, the evaluator says whether kinds that cannot compare are the cause.
        if self._end.condition and (self._has_rest or len(self._choices) > 1 or not len(nodes)):
            program = Program(self._end.condition, snapshot, self._parameters, control.limits)
            warnings += program.warnings
            nodes = nodes[program.holds_at(nodes, control)]
        return np.array(nodes, np.int32) if not nodes.flags.writeable else nodes

    def _looked_up(self, snapshot: Snapshot) -> Iterator[Indices]:
        for name, values in self._choices:
            if name is None:
                ids = snapshot.topology.node_ids
                rows = {ids.find(node.element_id) for node in paced(values) if type(node) is Node}
                yield np.array(sorted(row for row in rows if row is not None), np.int32)
            else:
                found = [nodes_where(snapshot, name, value) for value in paced(values)]
                yield found[0] if len(found) == 1 else np.unique(np.concatenate([NO_ROWS, *found]))


def _labelled(snapshot: Snapshot, label: str, control: Control) -> Indices:
    mask, topology = snapshot.labels.get(label), snapshot.topology
    if mask is None:
        return NO_ROWS

    def build() -> _Labelled:
        nodes = np.flatnonzero(mask).astype(np.int32)
        return _Labelled(nodes[~among(nodes, topology.deleted_nodes)])

    return topology.derived.get(_LABELLED, label, (mask,), build, control).nodes
