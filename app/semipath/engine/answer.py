"""The answer to a provenance request. Rows stay in arrays until they are asked for."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import pyarrow as pa

from semipath.arrays import Array, Indices
from semipath.control import Control, paced
from semipath.engine.datalog.printing import printed_program
from semipath.engine.evaluating import Values, evaluate, with_circuit
from semipath.engine.explaining import decoded
from semipath.engine.paths import node_entries
from semipath.engine.question import Question
from semipath.engine.solving import Solution
from semipath.semirings.integers import integer_text
from semipath.semirings.registry import Spec
from semipath.semirings.values import to_json


@dataclass(eq=False, repr=False)
class Answer:
    """Has the fields of the JSON answer, with Python's own infinities and integers.

    A symbolic `value` or `results` is written out when it is first read, which may pass the size limit.
    Each reading has the time that the question left of its `timeout`.
    """

    _question: Question
    _solution: Solution
    _control: Control
    _paths: list[list[dict[str, Any]]] | None = None
    critical: list[dict[str, Any]] | None = None
    memo: str = "off"
    warnings: list[str] = field(default_factory=list)
    timings_ms: dict[str, float] = field(default_factory=dict)

    @cached_property
    def value(self) -> Any:
        """The ⊕ of all results; None unless `source` and `target` were both given."""
        total = self._solution.total
        return None if total is None else self._exported(total)[0]

    @cached_property
    def results(self) -> list[dict[str, Any]]:
        rows, snapshot = self._solution.rows, self._question.snapshot
        with self._control.resumed():
            values = [self.value] if rows.values is self._solution.total else self._exported(rows.values)
            sources, targets = node_entries(snapshot, rows.sources), node_entries(snapshot, rows.targets)
            columns = paced(zip(sources, targets, values, strict=True))
            results = [
                {"source": source, "target": target, "value": value} for source, target, value in columns
            ]
        for result, paths in zip(results, self._paths or (), strict=False):
            result["paths"] = paths
        return results

    @property
    def truncated(self) -> bool:
        return self._solution.truncated

    @property
    def plan(self) -> dict[str, Any]:
        return {
            **self._solution.plan._asdict(),
            "automaton_states": self._question.weighted.product.automaton.states,
            **printed_program(self._question, self._solution.solver),
        }

    def to_arrow(self) -> pa.Table:
        """The columns source, target and value. Nodes go by their keys."""
        with self._control.resumed():
            return self._table(fixed_type=False)

    def to_json(self) -> dict[str, Any]:
        """The body that `POST /provenance` sends, ready for `json.dumps`."""
        with self._control.resumed():
            body = {} if self._solution.total is None else {"value": to_json(self.value)}
            body["results"] = to_json(self.results)
            if self.critical is not None:
                body["critical"] = to_json(self.critical)
        return body | {
            "truncated": self.truncated,
            "plan": self.plan,
            "memo": self.memo,
            "warnings": self.warnings,
            "timings_ms": self.timings_ms,
        }

    def evaluate(self, semiring: Spec, values: Values = None) -> Any:
        """A symbolic answer's value in another semiring, with no new search.

        `values` gives the edges' values: as `weight` does, or as a mapping or a function of the variables' names.
        Without `source` and `target`, returns a list with the value of each result.
        """
        control = Control(limits=self._control.limits)
        return evaluate(self._question, self._circuit, semiring, values, control)

    @cached_property
    def _circuit(self) -> Solution:
        return with_circuit(self._question, self._solution, Control(limits=self._control.limits))

    def _exported(self, values: Array) -> list[Any]:
        coding = self._solution.coding
        with self._control.resumed() as control:
            return list(map(coding.semiring.export, paced(decoded(coding, values, control))))

    def _table(self, fixed_type: bool) -> pa.Table:
        rows = self._solution.rows
        values = self._solution.coding.to_arrow(rows.values, fixed_type)
        return pa.table(
            [self._keys(rows.sources), self._keys(rows.targets), values], ["source", "target", "value"]
        )

    def _keys(self, nodes: Indices) -> pa.Array:
        """Where keys are of mixed kinds or missing, text: the key's, else the element id."""
        snapshot = self._question.snapshot
        parts = snapshot.keys.parts
        if len(parts) == 1 and not parts[0].null_count:
            return _taken(parts[0], nodes)
        entries = node_entries(snapshot, nodes)
        return pa.array([str(e["element_id"] if e["id"] is None else e["id"]) for e in entries], pa.string())

    def __repr__(self) -> str:
        semiring = self._question.semiring
        value = ""
        if self._solution.total is not None and not semiring.is_symbolic:
            # `repr` refuses an integer of thousands of digits.
            value = f"value={integer_text(self.value) if type(self.value) is int else repr(self.value)}, "
        return f"<Answer in {semiring}: {value}{len(self._solution.rows.sources):,} results>"


def _taken(keys: pa.Array, nodes: Indices) -> pa.Array:
    """One source's rows repeat one key and list all the others, and neither needs a look-up for each row."""
    if len(nodes) and nodes[0] == nodes[-1] and (nodes == nodes[0]).all():
        return pa.repeat(keys[nodes[0]], len(nodes))
    if len(nodes) == len(keys) and (nodes[1:] > nodes[:-1]).all():
        return keys
    return keys.take(nodes)
