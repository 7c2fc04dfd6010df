"""A question as a row of sources, targets or pairs, any range of which is answered on its own."""

import time
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pyarrow as pa

from semipath.arrays import Indices
from semipath.batch.parquet import encode
from semipath.control import Control
from semipath.engine import answer_question
from semipath.graph.overlay import merged_places, rows_by_id
from semipath.output.arrow import key_column
from semipath.output.entries import relationship_columns
from semipath.query.prepare import Question
from semipath.query.result import Result
from semipath.search.problem import Endpoints, pair_keys

PART_BYTES = 16 << 20
_PART_OBJECTS = 1 << 15
_MOST_REPEATS = 4


class BatchPart(NamedTuple):
    """The rows of the units from `begin` up to `end`, as a Parquet file."""

    begin: int
    end: int
    rows: int
    content: bytes
    seconds: float
    algorithm: str
    warnings: list[str]


class Work:
    """A search starts from each of `total` units. A part should have `part_rows`, and has at most twice that.

    With `per`, every row hangs on all the ends, so the whole question is one unit.
    """

    def __init__(self, question: Question) -> None:
        self._question = question
        sources, targets, paired = question.endpoints
        ids = question.snapshot.topology.node_ids
        self._place_of = merged_places(ids)
        sides = [rows_by_id(ids) if nodes is None else nodes for nodes in (sources, targets)]
        self.unit = "pairs" if paired else "targets" if len(sides[1]) < len(sides[0]) else "sources"
        # The nodes that searches start from. In order of id, a range means the same on an overlay as on a fresh pull.
        starts = min(sides, key=len)
        self._starts = starts[np.argsort(self._place_of[starts], kind="stable")]
        self.total = len(starts)
        if question.query.per is not None:
            self.unit, self.total = "questions", 1
        zero = question.weighted.coding.form.zeros(1)
        holds_objects = zero.dtype == object or question.semiring.is_symbolic
        self.part_rows = _PART_OBJECTS if holds_objects else max(1, PART_BYTES // (8 + zero.nbytes))
        self._keys = key_column(question.snapshot, rows_by_id(ids))

    @property
    def small_parts_repeat_searches(self) -> bool:
        """Whether many pairs have an end in common, and do not stand together."""
        sources, targets, _ = self._question.endpoints
        if self.unit != "pairs" or sources is None or targets is None:
            return False
        searches = min(len(np.unique(ends)) for ends in (sources, targets))
        runs = min(np.count_nonzero(np.diff(ends)) for ends in (sources, targets))
        return bool(runs > _MOST_REPEATS * searches)

    def compute(self, begin: int, end: int, control: Control) -> BatchPart:
        """The part ends sooner than `end` if it would have too many rows."""
        while True:
            started = time.perf_counter()
            with control.resumed():
                answer = self._answer(begin, end, control)
            if not answer.solution.truncated:
                break
            end = begin + max(1, (end - begin) // 4)
        with control.resumed():
            table = self._table(answer)
        content, seconds = encode(table), time.perf_counter() - started
        return BatchPart(begin, end, len(table), content, seconds, answer.plan["algorithm"], answer.warnings)

    def _answer(self, begin: int, end: int, control: Control) -> Result:
        limit = 2 * self.part_rows if end - begin > 1 else None
        query = replace(self._question.query, limit=limit, memoize=False)
        question = replace(self._question, query=query, endpoints=self._endpoints(begin, end))
        return answer_question(question, control, any_rows=True)

    def _endpoints(self, begin: int, end: int) -> Endpoints:
        sources, targets, paired = self._question.endpoints
        if self.unit == "questions":
            return self._question.endpoints
        if paired and sources is not None and targets is not None:
            return Endpoints(sources[begin:end], targets[begin:end], paired)
        starts = np.sort(self._starts[begin:end])
        return (
            Endpoints(sources, starts, paired)
            if self.unit == "targets"
            else Endpoints(starts, targets, paired)
        )

    def _table(self, answer: Result) -> pa.Table:
        rows, coding = answer.solution.rows, answer.solution.coding
        if self.unit == "targets":
            # So that the order of the rows does not depend on where the parts begin.
            rows = rows.take(
                np.argsort(pair_keys(self._place_of[rows.targets], self._place_of[rows.sources]))
            )
        columns = {
            name: self._named(self._place_of[nodes]) for name, nodes in answer.node_columns(rows).items()
        }
        columns |= {"value": coding.to_arrow(rows.values, True), **relationship_columns(answer, rows)}
        return pa.table(columns)

    def _named(self, nodes: Indices) -> pa.Array:
        """`nodes` are places in order of id, not rows."""
        if self._keys.type != pa.string():
            return self._keys.take(nodes)
        # Parquet takes a dictionary as it is, which spares it hashing a text for each row.
        is_used = np.zeros(len(self._keys), np.bool_)
        is_used[nodes] = True
        places = np.cumsum(is_used, dtype=np.int32) - 1
        return pa.DictionaryArray.from_arrays(places[nodes], self._keys.filter(is_used), safe=False)
