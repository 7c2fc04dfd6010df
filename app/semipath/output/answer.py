"""What `provenance` returns."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import pyarrow as pa

from semipath.control import freshness_fields
from semipath.output.arrow import arrow_table
from semipath.output.entries import row_entries
from semipath.output.json import json_body
from semipath.query.evaluate import Values
from semipath.query.result import Result
from semipath.semirings.integers import integer_text
from semipath.semirings.registry import Spec


@dataclass(eq=False, repr=False)
class Answer:
    """Has the fields of the JSON answer, with Python's own infinities and integers.

    A symbolic `value` or `results` is written out when it is first read, which may pass the size limit.
    Each reading has the time that the question left of its `timeout`.
    """

    _result: Result
    critical: list[dict[str, Any]] | None
    memo: str
    warnings: list[str]
    timings_ms: dict[str, float]
    cut: dict[str, Any] | None = None

    @property
    def value(self) -> Any:
        """The ⊕ of all results; None unless `source` and `target` were both given, or `match`, or `per`."""
        return self._result.value

    @cached_property
    def results(self) -> list[dict[str, Any]]:
        return row_entries(self._result)

    @property
    def truncated(self) -> bool:
        return self._result.solution.truncated

    @property
    def plan(self) -> dict[str, Any]:
        return self._result.plan

    @property
    def as_of(self) -> str | None:
        """From Neo4j: a time in UTC, as ISO 8601 text. The answer reflects every commit before it."""
        return freshness_fields(self._result.question.binding.freshness).get("as_of")

    @property
    def read(self) -> dict[str, int] | None:
        """From Neo4j: how many `relationships` this question fetched."""
        return freshness_fields(self._result.question.binding.freshness).get("read")

    def to_arrow(self) -> pa.Table:
        """The columns source and target, or node, then value, and a relationship's type and element id.

        Nodes go by their keys.
        """
        return arrow_table(self._result)

    def to_json(self) -> dict[str, Any]:
        """The body that `POST /provenance` sends, ready for `json.dumps`."""
        return json_body(self._result)

    def evaluate(self, semiring: Spec, values: Values = None) -> Any:
        """A symbolic answer's value in another semiring, with no new search.

        `values` gives the edges' values: as `weight` does, or as a mapping or a function of the variables' names.
        Without `source` and `target`, returns a list with the value of each result.
        """
        return self._result.evaluate(semiring, values)

    def __repr__(self) -> str:
        semiring, solution = self._result.question.semiring, self._result.solution
        value = ""
        if solution.total is not None and not semiring.is_symbolic:
            # `repr` refuses an integer of thousands of digits.
            value = f"value={integer_text(self.value) if type(self.value) is int else repr(self.value)}, "
        return f"<Answer in {semiring}: {value}{len(solution.rows.sources):,} results>"
