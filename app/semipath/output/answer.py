"""What `provenance` returns. It imports the writers as it calls them, since a service's client has no engine."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from html import escape
from typing import TYPE_CHECKING, Any

import pyarrow as pa

from semipath.control import freshness_fields
from semipath.errors import SemipathError, SetupError
from semipath.semirings.values import tidy, to_json

if TYPE_CHECKING:
    import pandas as pd

    from semipath.query.evaluate import Values
    from semipath.query.result import Result
    from semipath.semirings.registry import Spec

_ROWS_SHOWN = 10
_LONGEST_CELL = 80


@dataclass(eq=False, repr=False)
class Answer:
    """Has the fields of the JSON answer, with Python's own infinities and integers.

    A symbolic `value` or `results` is written out when it is first read, which may pass the size limit.
    Each reading has the time that the question left of its `timeout`.
    """

    _result: "Result"
    critical: list[dict[str, Any]] | None
    memo: str
    warnings: list[str]
    timings_ms: dict[str, float]
    cut: dict[str, Any] | None = None
    why_not: dict[str, Any] | None = None
    written: dict[str, int] | None = None

    @property
    def value(self) -> Any:
        """The ⊕ of all results; None unless `source` and `target` were both given, or `match`, or `per`."""
        return self._result.value

    @cached_property
    def results(self) -> list[dict[str, Any]]:
        from semipath.output.entries import row_entries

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

        A node goes by its `id`, else by its element id. Where labels have keys of their own, so has the table:
        `source_key`, for one.
        """
        from semipath.output.arrow import arrow_table

        return arrow_table(self._result)

    def to_pandas(self) -> "pd.DataFrame":
        """The table of `to_arrow` as a data frame.

        semipath.provenance(graph, source="Alder").to_pandas().nsmallest(5, "value")
        """
        try:
            import pandas  # noqa: F401
        except ImportError:
            raise SetupError("`to_pandas` needs pandas. Install it with `pip install pandas`.") from None
        return self.to_arrow().to_pandas()

    def to_json(self) -> dict[str, Any]:
        """The body that `POST /provenance` sends, ready for `json.dumps`."""
        from semipath.output.json import json_body

        return json_body(self._result)

    def evaluate(self, semiring: "Spec", values: "Values" = None) -> Any:
        """A symbolic answer's value in another semiring, with no new search.

        `values` gives the edges' values: as `weight` does, or as a mapping or a function of the variables' names.
        Without `source` and `target`, returns a list with the value of each result.
        """
        return self._result.evaluate(semiring, values)

    def __repr__(self) -> str:
        return self._result.summary

    def _repr_html_(self) -> str | None:
        """A notebook shows this: the first rows, and the warnings."""
        try:
            table = self.to_arrow()
        except SemipathError:
            return None
        shown = zip(*(column.to_pylist() for column in table.slice(0, _ROWS_SHOWN).columns), strict=True)
        lines = [_html_row("th", table.column_names), *(_html_row("td", row) for row in shown)]
        notes = [f"{len(table) - _ROWS_SHOWN:,} more rows."] if len(table) > _ROWS_SHOWN else []
        notes += ["`limit` left out further rows."] * self.truncated + self.warnings
        notes += [self.why_not["detail"]] if self.why_not else []
        below = "".join(f"<p>{escape(note)}</p>" for note in notes)
        return f"<table><caption>{escape(repr(self)[1:-1])}</caption>{''.join(lines)}</table>{below}"


def _html_row(tag: str, cells: Iterable[Any]) -> str:
    texts = ("" if cell is None else str(to_json(tidy(cell))) for cell in cells)
    shortened = (text if len(text) <= _LONGEST_CELL else f"{text[:_LONGEST_CELL]}…" for text in texts)
    return f"<tr>{''.join(f'<{tag}>{escape(text)}</{tag}>' for text in shortened)}</tr>"
