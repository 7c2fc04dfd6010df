"""All that is known of one answer. Its rows stay in arrays until a writer in `output` asks for them."""

from collections.abc import Set
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Literal

from semipath.arrays import Array, Indices
from semipath.control import Control, paced
from semipath.query.evaluate import Values, evaluate, with_circuit
from semipath.query.execute import Solution
from semipath.query.prepare import Question
from semipath.query.program import printed_program
from semipath.search.problem import Rows
from semipath.semirings.integers import integer_text
from semipath.semirings.registry import Spec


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
    why_not: dict[str, Any] | None = None
    written: dict[str, int] | None = None
    timings_ms: dict[str, float] = field(default_factory=dict)

    @cached_property
    def value(self) -> Any:
        """The ⊕ of all results; None unless `source` and `target` were both given, or `match`, or `per`."""
        total = self.solution.total
        return None if total is None else self.exported(total)[0]

    @property
    def subject(self) -> Literal["pair", "node", "relationship"]:
        """What a row stands for. Unless it is a pair, `rows.sources` has its row in the snapshot."""
        per = self.question.query.per
        return "pair" if per is None else "relationship" if per.kind == "relationship" else "node"

    def node_columns(self, rows: Rows) -> dict[str, Indices]:
        """The nodes that a table of these rows names, by column. Those of a relationship are its two ends."""
        if self.subject == "relationship":
            topology = self.question.snapshot.topology
            return {"source": topology.tail[rows.sources], "target": topology.head[rows.sources]}
        return (
            {"node": rows.sources}
            if self.subject == "node"
            else {"source": rows.sources, "target": rows.targets}
        )

    @property
    def plan(self) -> dict[str, Any]:
        return {
            "algorithm": self.solution.algorithm,
            "reason": self.solution.reason,
            "automaton_states": self.question.binding.product.automaton.states,
            **printed_program(self.question, self.solution.solver),
        }

    @property
    def summary(self) -> str:
        semiring, solution = self.question.semiring, self.solution
        value = ""
        if solution.total is not None and not semiring.is_symbolic:
            # `repr` refuses an integer of thousands of digits.
            value = f"value={integer_text(self.value) if type(self.value) is int else repr(self.value)}, "
        return f"<Answer in {semiring}: {value}{len(solution.rows.sources):,} results>"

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
