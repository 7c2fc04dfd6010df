"""One standing question: its last answer, and the cheapest sure way from that to the present one.

There are three ways. A look-up shows that the commits touch nothing that the question has visited. Better values spread
from the relationships that were added. Or the question is asked again, which is right whatever it is.
"""

import time
from dataclasses import replace
from functools import partial
from typing import Any, Literal, NamedTuple

import numpy as np
import orjson

from semipath.control import Control
from semipath.engine import answer_request, ask
from semipath.errors import InvalidRequest, LimitExceeded
from semipath.graph.rows import united
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Graph, Moment, Needs, source_of
from semipath.graph.touched import Touched, TouchedRows, touched_between
from semipath.journal import Journal
from semipath.limits import Limits
from semipath.output.json import json_summary, row_texts
from semipath.product.lazy import edges_at
from semipath.query.prepare import Question, needs_of
from semipath.query.request import ProvenanceRequest
from semipath.query.result import Result
from semipath.semirings.values import to_json
from semipath.watches.history import Change, History, Row
from semipath.watches.visited import ValuedVisited, Visited, visited_by
from semipath.watches.writing import Writing

Way = Literal["lookups", "spreads", "questions"]

MENDING_SECONDS = 60.0
"""While commits arrive, a written property is compared with all rows this often, in case someone has changed it."""

_NOT_IN_A_WATCH = {
    "explain": "A watch follows rows, and `explain` computes none",
    "memoize": "A watch writes no memos",
    "max_staleness": "A watch follows every commit, and says when it is behind",
}
_OF_ONE_ASKING = ("plan", "memo", "timings_ms", "as_of", "read")


class _Basis(NamedTuple):
    """What the rows were computed from. Of its `needs`, `filters` are read by the pattern and `steps` on each step."""

    snapshot: Snapshot
    needs: Needs
    filters: Needs
    steps: Needs
    is_local: bool
    """Whether the answer depends on the matching walks alone."""

    @classmethod
    def of(cls, question: Question, limits: Limits) -> "_Basis":
        needs, pattern = needs_of(question, limits), question.binding.pattern
        # A warning may be about relationships far away, and so may what `prev IS NULL` means.
        is_local = (
            not (
                needs.beyond_walks
                or question.warnings
                or question.query.strict
                or "prev" in pattern.edge_properties
            )
            and question.binding.arguments.what_if is None
        )
        filters = Needs(needs.types).reading(pattern)
        whole = replace(needs, neighbourhood=None)
        return cls(
            question.binding.pulled,
            whole,
            filters,
            filters.reading(question.prepared.weights.reads),
            is_local,
        )

    def touched(self, snapshot: Snapshot, control: Control) -> Touched | None:
        """A relationship counts as touched if a filter or a weight reads a node of it that is."""
        touched = touched_between(self.snapshot, snapshot, self.needs)
        if touched is None or not (
            len(touched.nodes.old) and (self.steps.node_properties or self.steps.labels)
        ):
            return touched
        sides = zip((self.snapshot, snapshot), touched.nodes, touched.edges, strict=True)
        edges = TouchedRows(*(united(edges, edges_at(own, nodes, control)) for own, nodes, edges in sides))
        return touched._replace(edges=edges)


class Watch:
    """For one thread at a time, though others may read its `history`.

    `moment` is that of its rows. `summary` has the answer's other fields, such as `value` and `warnings`.
    """

    def __init__(
        self, graph: Graph, request: ProvenanceRequest, limits: Limits, journal: Journal | None = None
    ) -> None:
        for name, reason in _NOT_IN_A_WATCH.items():
            if getattr(request, name):
                raise InvalidRequest(f"{reason}. Leave `{name}` out.")
        limits.check("watch_rows", request.limit or 0, "The `limit` of the watch", "Lower it")
        self.request, self.history = request, History(limits.watch_history, journal)
        self.moment: Moment | None = None
        self.summary: dict[str, Any] = {}
        self._graph, self._source = graph, source_of(graph)
        limit = limits.watch_rows if request.limit is None else request.limit
        self._asked = request.model_copy(
            update={"memoize": False, "limit": limit, "max_staleness": 0, "write": None}
        )
        self._writing: Writing | None = None
        self._mended: Moment | None = None
        self._fits = True
        self._needs: Needs | None = None
        self._basis: _Basis | None = None
        self._unsurveyed: Result | None = None
        self._visited: Visited | None = None

    def passes(self, moment: Moment, control: Control) -> bool:
        """Moves on to `moment` if a look-up shows that its commits change nothing here."""
        if self._needs is None or self._must_mend(moment):
            return False
        if moment.epoch is None:
            is_untouched = self._has_only_own_commits(moment, self._needs)
        else:
            with self._source.at(moment):
                is_untouched = self._looks_untouched(control)
        self.moment = moment if is_untouched else self.moment
        return is_untouched

    def update(self, moment: Moment, control: Control) -> Way:
        """After an error, the rows are the last that were right, and the next update asks again."""
        self.survey(control)
        is_sure = not self.history.read_journal() and self._needs is not None
        basis, visited, version = self._basis if is_sure else None, self._visited, self.history.version
        self.forget()
        if self.request.write is not None:
            self._writing = self._writing or Writing(self._graph, self.request)
        with self._source.at(moment):
            result = (
                self._spread(basis, visited, control)
                if basis and isinstance(visited, ValuedVisited)
                else None
            )
            way: Way = "spreads" if result else "questions"
            result = result or answer_request(self._graph, self._asked, control)
        touched = basis and basis.touched(result.question.binding.pulled, control)
        if way == "questions":
            self._take_answer(result, basis, touched, control)
        self.moment = moment
        if self._writing is not None:
            is_whole = not (basis and touched and self._shows_all(basis, touched, result)) or self._must_mend(
                moment
            )
            self._write(
                self._writing, result, self.history.since(0 if is_whole else version), is_whole, control
            )
        after = _Basis.of(result.question, control.limits)
        self._needs = after.needs
        if moment.epoch is not None and self._fits:
            self._basis, self._visited = after, visited if way == "spreads" else None
            self._unsurveyed = (
                result if way == "questions" and after.is_local and not result.warnings else None
            )
        return way

    def survey(self, control: Control) -> None:
        """Lists what the last answer visited. The next commit needs that, and the listeners need not wait for it."""
        result, self._unsurveyed = self._unsurveyed, None
        if result is not None:
            try:
                self._visited = visited_by(result, control)
            except LimitExceeded:
                self._visited = None

    def forget(self) -> None:
        """The next update asks again, and compares all of the written property."""
        self._needs = self._basis = self._visited = self._unsurveyed = None

    def remove_written(self, control: Control) -> None:
        """It leaves a property that the operator no longer lists."""
        self.forget()
        store, write = self._source.properties, self.request.write
        if (
            self.history.version
            and store is not None
            and write is not None
            and write.property in store.writable
        ):
            (self._writing or Writing(self._graph, self.request)).remove(control)

    def _has_only_own_commits(self, moment: Moment, needs: Needs) -> bool:
        """Without the plugin's log, we know only what `write` has changed."""
        assert self.moment is not None
        if self.moment.epoch is None and self.moment.covers(moment):
            return True
        store = self._source.properties
        names = None if store is None else store.only_written(self.moment, moment)
        return names is not None and names.isdisjoint(needs.node_properties | needs.edge_properties)

    def _looks_untouched(self, control: Control) -> bool:
        self.survey(control)
        if (basis := self._basis) is None:
            return False
        try:
            snapshot = self._source.snapshot(basis.needs, control)
        except LimitExceeded:
            # The graph is too large to hold, so the question reads its own part of it after each commit.
            self._basis, self._fits = None, False
            return False
        if snapshot is basis.snapshot:
            return True
        touched, visited = basis.touched(snapshot, control), self._visited
        if touched is None or (self._writing and not touched.shows_reuse):
            return False
        if touched.nodes or touched.edges:
            if visited is None or len(visited.edges_among(snapshot.topology, touched.edges.new)):
                return False
            if len(visited.edges_among(basis.snapshot.topology, touched.edges.old)):
                return False
        if touched.nodes:
            question = ask(self._graph, self._asked, control)
            if question.binding.pulled is not snapshot or not self._has_same_ends(
                basis, visited, question, touched
            ):
                return False
        self._basis = basis._replace(snapshot=snapshot)
        return True

    def _has_same_ends(
        self, basis: _Basis, visited: Visited | None, question: Question, touched: Touched
    ) -> bool:
        """Whether the touched nodes, none of them visited, leave the selectors with the nodes that matter."""
        if visited is None or question.warnings or question.binding.via or question.endpoints.paired:
            return False
        is_visited = visited.has(basis.snapshot.topology, touched.nodes.old).any()
        return not is_visited and visited.takes_ends(question, basis.snapshot, touched.nodes)

    def _spread(self, basis: _Basis, visited: ValuedVisited, control: Control) -> Result | None:
        """Takes the rows that have improved, and returns them. None if the commits may have done anything else."""
        old, snapshot = basis.snapshot, self._source.snapshot(basis.needs, control)
        touched, by_filters = basis.touched(snapshot, control), touched_between(old, snapshot, basis.filters)
        if self.request.limit is not None or touched is None or by_filters is None or not touched.shows_reuse:
            return None
        has_changed_nodes = len(touched.nodes.old) and (basis.steps.node_properties or basis.steps.labels)
        if has_changed_nodes or len(visited.edges_among(old.topology, by_filters.edges.old)):
            return None
        question = ask(self._graph, self._asked, control)
        if question.binding.pulled is not snapshot or question.warnings:
            return None
        if touched.nodes and not self._has_same_ends(basis, visited, question, touched):
            return None
        edges = TouchedRows(visited.edges_among(old.topology, touched.edges.old), touched.edges.new)
        result = visited.spread(question, old, edges, control)
        if result is None or result.warnings:
            return None
        if len(self.history.rows) + len(result.solution.rows.sources) > control.limits.watch_rows:
            return None
        self.history.take_some(row_texts(result, control))
        if result.solution.total is not None:
            self.summary = self.summary | {"value": to_json(result.value)}
        return result

    def _take_answer(
        self, result: Result, basis: _Basis | None, touched: Touched | None, control: Control
    ) -> None:
        if result.solution.truncated and self.request.limit is None:
            raise control.limits.refusal(
                "watch_rows", "The watch has too many rows", "Narrow it, set `limit`"
            )
        if self._writing is not None:
            self._writing.check(result)
        still_holds = None
        if self.request.paths is True and basis and basis.is_local and touched:
            topology = basis.snapshot.topology
            ids = topology.node_ids.take(touched.nodes.old), topology.edge_ids.take(touched.edges.old)
            still_holds = partial(_avoids, {*ids[0].to_pylist(), *ids[1].to_pylist()})
        summary = {name: part for name, part in json_summary(result).items() if name not in _OF_ONE_ASKING}
        self.history.take_all(row_texts(result, control), still_holds)
        self.summary = summary

    def _shows_all(self, basis: _Basis, touched: Touched, result: Result) -> bool:
        """False if a new element may have taken the id of a row's. It would lack the property, with no row changed."""
        old, new = basis.snapshot.topology, result.question.snapshot.topology
        if result.subject == "relationship":
            before, after, rows = old.edge_ids, new.edge_ids, touched.edges
        else:
            before, after, rows = old.node_ids, new.node_ids, touched.nodes
        created = after.numbers[rows.new[rows.new >= len(before)]]
        return touched.shows_reuse and not (
            len(rows.old) and np.isin(created, before.numbers[rows.old]).any()
        )

    def _must_mend(self, moment: Moment) -> bool:
        mended = self._mended
        return (
            mended is not None
            and not mended.covers(moment)
            and time.monotonic() > mended.asked_at + MENDING_SECONDS
        )

    def _write(
        self, writing: Writing, result: Result, change: Change, is_whole: bool, control: Control
    ) -> None:
        values: dict[str, Any] = {
            orjson.loads(text)[result.subject]["element_id"]: None for text in change.removed
        }
        rows = map(orjson.loads, [*change.added, *(new for new, _ in change.changed)])
        values |= {row[result.subject]["element_id"]: row["value"] for row in rows}
        if values or is_whole:
            self.summary = self.summary | {"written": writing.write(result, values, is_whole, control)}
        self._mended = self.moment if is_whole else self._mended


def _avoids(touched: set[str], row: Row) -> bool:
    """Whether the row has paths, and none of them passes one of these elements."""
    elements = (element for path in row["paths"] for element in (*path["nodes"], *path["relationships"]))
    return bool(row["paths"]) and touched.isdisjoint(element["element_id"] for element in elements)
