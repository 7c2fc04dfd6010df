"""The nodes that an end of a `match` stands for, found by index."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, cast

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control, paced
from semipath.graph.derived import Kind
from semipath.graph.evaluator.program import Program
from semipath.graph.rows import NO_ROWS
from semipath.graph.snapshot import Snapshot
from semipath.graph.value_index import nodes_where
from semipath.language.expressions.folding import Folded
from semipath.language.expressions.syntax import Constant
from semipath.language.expressions.values import Node
from semipath.language.fields import NodeMatch
from semipath.language.match.ends import End

_MOST_SELECTORS = 16
# Testing this many candidates is cheaper than building the index of another property.
_FEW = 256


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
        for name, expression in end.lists:
            folded = Folded(expression, parameters, composed).root
            if type(folded) is Constant and isinstance(values := cast(Any, folded.value), list | None):
                self._choices.append((name, values or []))
            else:
                self._has_rest = True

    @property
    def is_ascii(self) -> bool:
        return not self._choices or repr(self._choices).isascii()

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
        if not self._choices:
            return min(
                (_labelled(snapshot, label, control) for label in self._end.labels), key=len, default=None
            )
        fewest = _looked_up(snapshot, *self._choices[0])
        for choice in self._choices[1:]:
            if len(fewest) > _FEW:
                fewest = min(fewest, _looked_up(snapshot, *choice), key=len)
        return fewest

    def takes_all(self, snapshot: Snapshot, control: Control) -> bool:
        """Whether it asks only for labels that every node has."""
        if self._choices or self._has_rest:
            return False
        if not self._end.labels:
            return True
        live = snapshot.topology.node_count - len(snapshot.topology.deleted_nodes)
        return all(len(_labelled(snapshot, label, control)) == live for label in self._end.labels)

    def among(
        self, candidates: Indices | None, snapshot: Snapshot, control: Control, warnings: list[str]
    ) -> Indices:
        nodes = snapshot.topology.nodes() if candidates is None else candidates
        for label in self._end.labels:
            nodes = nodes[snapshot.has_label(label)[nodes]]
        # Where nothing is found, the evaluator says whether kinds that cannot compare are the cause.
        if self._end.condition and (self._has_rest or len(self._choices) > 1 or not len(nodes)):
            program = Program(self._end.condition, snapshot, self._parameters, control.limits)
            warnings += program.warnings
            nodes = nodes[program.holds_at(nodes, control)]
        return np.array(nodes, np.int32) if not nodes.flags.writeable else nodes


def _looked_up(snapshot: Snapshot, name: str | None, values: list[Any]) -> Indices:
    if name is None:
        ids = snapshot.topology.node_ids
        rows = {ids.find(node.element_id) for node in paced(values) if type(node) is Node}
        return np.array(sorted(row for row in rows if row is not None), np.int32)
    if len(values) == 1:
        return nodes_where(snapshot, name, values[0])
    return np.unique(np.concatenate([NO_ROWS, *(nodes_where(snapshot, name, one) for one in paced(values))]))


def _labelled(snapshot: Snapshot, label: str, control: Control) -> Indices:
    mask, topology = snapshot.labels.get(label), snapshot.topology
    if mask is None:
        return NO_ROWS

    # No deleted node has a label, so the list serves every overlay that has this mask.
    return (topology.base or topology).derived.get(
        _LABELLED, label, (mask,), lambda: _Labelled(np.flatnonzero(mask).astype(np.int32)), control
    ).nodes  # fmt: skip
