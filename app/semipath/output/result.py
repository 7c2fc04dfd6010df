"""All that is known of one answer. Rows stay in arrays until they are asked for."""

import json
from collections.abc import Set
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa

from semipath.arrays import Array, Indices
from semipath.control import Control, paced
from semipath.output.entries import add_details, labels_of, node_entries, property_of
from semipath.query.evaluate import Values, evaluate, with_circuit
from semipath.query.execute import Solution
from semipath.query.prepare import Question
from semipath.query.program import printed_program
from semipath.search.problem import Rows
from semipath.semirings.registry import Spec
from semipath.semirings.values import to_json


@dataclass(eq=False, repr=False)
class Result:
    """`paths` has the walks of each row. A symbolic value is written out when it is first read."""

    question: Question
    solution: Solution
    control: Control
    warnings: list[str]
    memo: str = "off"
    paths: list[list[dict[str, Any]]] | None = None
    truncated_paths: Set[int] = frozenset()
    critical: list[dict[str, Any]] | None = None
    cut: dict[str, Any] | None = None
    timings_ms: dict[str, float] = field(default_factory=dict)

    @cached_property
    def value(self) -> Any:
        """The ⊕ of all results; None unless `source` and `target` were both given."""
        total = self.solution.total
        return None if total is None else self.exported(total)[0]

    @cached_property
    def results(self) -> list[dict[str, Any]]:
        rows, snapshot = self.solution.rows, self.question.snapshot
        with self.control.resumed():
            values = [self.value] if rows.values is self.solution.total else self.exported(rows.values)
            sources, targets = node_entries(snapshot, rows.sources), node_entries(snapshot, rows.targets)
            columns = paced(zip(sources, targets, values, strict=True))
            results = [
                {"source": source, "target": target, "value": value} for source, target, value in columns
            ]
        for row, paths in enumerate(self.paths or ()):
            results[row]["paths"] = paths
            if self.question.query.most_paths is not None:
                results[row]["paths_truncated"] = row in self.truncated_paths
        with self.control.resumed():
            add_details(results, snapshot, self.question.query.properties)
        return results

    def detail_columns(self, rows: Rows) -> dict[str, list[Any]]:
        """What `properties` adds to a table of these rows."""
        snapshot, names, columns = self.question.snapshot, self.question.query.properties, {}
        for end, nodes in () if names is None else (("source", rows.sources), ("target", rows.targets)):
            columns[f"{end}_labels"] = labels_of(snapshot, nodes)
            columns |= {f"{end}.{name}": property_of(snapshot, nodes, name) for name in names or ()}
        return columns

    @property
    def plan(self) -> dict[str, Any]:
        return {
            "algorithm": self.solution.algorithm,
            "reason": self.solution.reason,
            "automaton_states": self.question.binding.product.automaton.states,
            **printed_program(self.question, self.solution.solver),
        }

    def to_arrow(self) -> pa.Table:
        """The columns source, target and value. Nodes go by their keys."""
        rows = self.solution.rows
        with self.control.resumed():
            columns = [
                self._keys(rows.sources),
                self._keys(rows.targets),
                self.solution.coding.to_arrow(rows.values),
            ]
            details = self.detail_columns(rows)
            columns += map(_arrow_column, details.values())
        return pa.table(columns, ["source", "target", "value", *details])

    def to_json(self) -> dict[str, Any]:
        """The body that `POST /provenance` sends, ready for `json.dumps`."""
        with self.control.resumed():
            body = {} if self.solution.total is None else {"value": to_json(self.value)}
            body["results"] = to_json(self.results)
            if self.critical is not None:
                body["critical"] = to_json(self.critical)
            if self.cut is not None:
                body["cut"] = to_json(self.cut)
        return body | {
            "truncated": self.solution.truncated,
            "plan": self.plan,
            "memo": self.memo,
            "warnings": self.warnings,
            "timings_ms": self.timings_ms,
        }

    def evaluate(self, semiring: Spec, values: Values = None) -> Any:
        control = Control(limits=self.control.limits)
        return evaluate(self.question, self._circuit, semiring, values, control)

    @cached_property
    def _circuit(self) -> Solution:
        return with_circuit(self.question, self.solution, Control(limits=self.control.limits))

    def exported(self, values: Array) -> list[Any]:
        coding = self.solution.coding
        if values.size == 1 and values.dtype.kind in "fc":
            # One number needs no clock.
            return [coding.semiring.export(coding.decode(values)[0])]
        with self.control.resumed() as control:
            return list(map(coding.semiring.export, paced(coding.expand(values, control))))

    def _keys(self, nodes: Indices) -> pa.Array:
        """Where keys are of mixed kinds or missing, text: the key's, else the element id."""
        snapshot, asked = self.question.snapshot, nodes
        keys = snapshot.keys
        if keys.layers()[2] is not None:
            # Merging the commits into the column would cost the graph's size.
            keys, nodes = keys.take(nodes), np.arange(len(nodes), dtype=np.int32)
        parts = keys.parts
        if len(parts) == 1 and not parts[0].null_count:
            return _taken(parts[0], nodes)
        # Not by their labels' keys, since those of two labels can be equal.
        named = zip(
            keys.take(nodes).to_list(), snapshot.topology.node_ids.take(asked).to_pylist(), strict=True
        )
        return pa.array(
            [element_id if key is None else str(key) for key, element_id in paced(named)], pa.string()
        )


def _arrow_column(values: list[Any]) -> pa.Array:
    """Values of mixed kinds become text."""
    try:
        return pa.array(values)
    except (pa.ArrowException, OverflowError):
        return pa.array([one if one is None or isinstance(one, str) else json.dumps(one) for one in values])


def _taken(keys: pa.Array, nodes: Indices) -> pa.Array:
    """One source's rows repeat one key and list all the others, and neither needs a look-up for each row."""
    if len(nodes) and nodes[0] == nodes[-1] and (nodes == nodes[0]).all():
        return pa.repeat(keys[nodes[0]], len(nodes))
    if len(nodes) == len(keys) and (nodes[1:] > nodes[:-1]).all():
        return keys
    return keys.take(nodes)
