"""Decides whether a stored answer still holds, and turns a new one into memos."""

import hashlib
import json
from contextlib import suppress
from functools import cached_property, reduce
from typing import Any

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control
from semipath.errors import LimitExceeded
from semipath.graph.digest import digest
from semipath.graph.excerpt import around
from semipath.graph.source import Memo, MemoStore, source_of
from semipath.language.expressions.parameters import parameter_json
from semipath.product.region import TooWide, region_of
from semipath.query.execute import Solution, first_infinite, in_order
from semipath.query.question import Question
from semipath.query.request import CHANGES_NO_VALUE
from semipath.query.row_values import by_value
from semipath.search.problem import Rows, pair_keys
from semipath.semirings.rowwise import nonzero
from semipath.semirings.values import to_json

# Raise it when a wrong result is corrected, so that memos of the old one are computed again.
_ANSWERS_VERSION = 2
_LONGEST_VALUE = 1 << 20
_MOST_ARCS = 20_000
_ENDS = frozenset({"source", "target", "pairs"})
# Memos of format 1 are found by these fields, each in a place of its own. Any other follows them.
_IN_PLACE = ("pattern", "semiring", "weight", "default_weight", "undirected", "within")
_NOT_FOLLOWING = CHANGES_NO_VALUE | _ENDS | {*_IN_PLACE, "what_if"}


def memoiser_for(question: Question, control: Control) -> "Memoiser | None":
    request, store = question.request, source_of(question.binding.graph).memos
    wanted = (
        request.match is None and question.has_total and question.endpoints.pair_count == 1
        if request.memoize is None
        else request.memoize
    )
    if store is None or not wanted or question.is_hypothetical or question.snapshot.warnings:
        return None
    return Memoiser(question, store, control)


class Memoiser:
    """A memo holds while a digest of the data that its question can use is the same."""

    def __init__(self, question: Question, store: MemoStore, control: Control) -> None:
        self._question, self._store, self._control = question, store, control
        self._node_ids = question.snapshot.topology.node_ids
        sources, targets, paired = question.endpoints
        sides = [None if nodes is None else self._element_ids(nodes) for nodes in (sources, targets)]
        self._anchors = sides[0] if sides[0] is not None else sides[1]
        request, weights = question.request, question.weights
        asked: list[Any] = [
            request.pattern,
            question.semiring.identity,
            [part.written for part in weights.parts],
            weights.default,
            request.undirected,
        ]
        endpoints = [side if paired or side is None else sorted(side) for side in sides]
        # A match's text names its ends, and which nodes those are is a part of the data.
        self._ends, endpoints = ([], endpoints) if request.match is None else (endpoints, [])
        asked += [request.within, endpoints, paired, *request.key(_NOT_FOLLOWING)]
        text = json.dumps(to_json(asked), sort_keys=True)
        self._digest = hashlib.sha256(text.encode()).hexdigest()

    def _element_ids(self, nodes: Indices) -> list[str]:
        return [self._node_ids[nodes[0]]] if len(nodes) == 1 else self._node_ids.take(nodes).to_pylist()

    @cached_property
    def _stored(self) -> list[Memo]:
        return self._store.find(self._digest, self._anchors, self._control)

    def recall(self) -> Solution | None:
        if self._question.request.algorithm == "datalog":
            # Its plan holds the translated program, which no memo does.
            return None
        current = {(memo.source, memo.target): memo for memo in self._stored if memo.data == self._data}
        memos = list(current.values())
        if (
            not memos
            or memos[0].rows != len(memos)
            or self._question.request.algorithm not in ("auto", memos[0].algorithm)
        ):
            return None
        semiring = self._question.semiring
        ends = [self._node_ids.find(end) for pair in current for end in pair]
        try:
            values = [semiring.from_json(memo.value) for memo in memos]
        except (ValueError, TypeError, KeyError):
            return None
        if None in ends:
            return None
        whole = [reduce(semiring.plus, values)] if self._question.has_total else []
        coding = semiring.code(values + whole)
        nodes = np.array(ends, np.int32)
        rows = self._as_asked(Rows(nodes[::2], nodes[1::2], coding.values[: len(values)]), coding.form)
        rows, limit = by_value(rows, coding, self._question.request.order), self._question.request.limit
        truncated = limit is not None and len(rows.sources) > limit
        kept, reason = rows.take(slice(limit)), "a memo of this question holds, as the data is the same"
        total, endless = (
            coding.values[-1:] if whole else None,
            first_infinite(coding, rows if whole else kept),
        )
        return Solution(coding, kept, total, truncated, memos[0].algorithm, reason, None, endless)

    def _as_asked(self, rows: Rows, form: Any) -> Rows:
        rows = rows.take(np.argsort(pair_keys(rows.sources, rows.targets)))
        sources, targets, paired = self._question.endpoints
        if paired and sources is not None and targets is not None:
            stored, asked = pair_keys(rows.sources, rows.targets), pair_keys(sources, targets)
            return rows.take(np.searchsorted(stored, asked[np.isin(asked, stored)]))
        return in_order(rows.take(nonzero(form, rows.values)), self._question.snapshot.topology)

    def remember(self, solution: Solution) -> bool:
        """False where the answer is partial, too large or has no walk, or the store takes no memos."""
        is_asked, row_count = bool(self._question.request.memoize), len(solution.rows.sources)
        if not self._store.takes(is_asked) or solution.truncated or row_count > self._control.limits.memos:
            return False
        # Unless it is asked for, no memo joins two nodes that no walk joins, which the user's own Cypher would see.
        # Nor does one join a node to itself: the node may have no relationship, and DELETE would then fail.
        is_wanted = is_asked or bool(np.any(solution.rows.sources != solution.rows.targets))
        # Among `pairs`, a zero is a row, so it cannot stand for there being none.
        if not is_wanted or (not row_count and self._question.endpoints.paired):
            if any(memo.data != self._data for memo in self._stored):
                self._store.save(self._digest, self._anchors, [], self._question.snapshot)
            return False
        try:
            answers = self._answers(solution)
        except (LimitExceeded, ValueError, TypeError):
            return False
        request, semiring = self._question.request, self._question.semiring
        given = request.model_dump(include=set(_IN_PLACE), exclude_none=True)
        asked = to_json(
            {name: given[name] for name in _IN_PLACE if name in given}
            | request.model_dump(exclude=set(_NOT_FOLLOWING), exclude_defaults=True)
        )
        if request.parameters:
            asked["parameters"] = parameter_json(request.parameters)
        weight = request.weight if isinstance(request.weight, str | None) else json.dumps(asked["weight"])
        spec = semiring.name if len(semiring.spec) == 1 else json.dumps(semiring.spec)

        def again(source: str, target: str) -> str:
            ends = {"source": {"element_id": source}, "target": {"element_id": target}}
            return json.dumps(ends | asked if request.match is None else asked)

        memos = [
            Memo(
                self._digest, self._data, len(answers), source, target, request.match or request.pattern, spec,
                weight, value, solution.algorithm, again(source, target),
            )
            for (source, target), value in answers.items()
        ]  # fmt: skip
        return self._store.save(self._digest, self._anchors, memos, self._question.snapshot)

    def _answers(self, solution: Solution) -> dict[tuple[str, str], Any]:
        """Each pair's value as JSON. Raises ValueError for one that would not read back the same."""
        semiring, rows = self._question.semiring, solution.rows
        values = solution.coding.expand(rows.values, self._control)
        sources, targets, _ = self._question.endpoints
        if not values and sources is not None and targets is not None and len(sources) and len(targets):
            # That there is no walk is an answer too.
            rows, values = Rows(sources[:1], targets[:1], rows.values), [semiring.zero]
        written = [to_json(semiring.export(value)) for value in values]
        for value, raw in zip(values, written, strict=True):
            if (
                semiring.export(semiring.from_json(raw)) != semiring.export(value)
                or len(str(raw)) > _LONGEST_VALUE
            ):
                raise ValueError
        pairs = zip(self._element_ids(rows.sources), self._element_ids(rows.targets), strict=True)
        return dict(zip(pairs, written, strict=True))

    @cached_property
    def _data(self) -> str:
        question, pattern = self._question, self._question.binding.pattern
        snapshot, (sources, targets, _) = question.snapshot, question.endpoints
        every_node = sources is None and targets is None
        if pattern.longest is not None and not every_node:
            # The snapshot may be a neighbourhood or the whole graph; the useful part is the same in both.
            with suppress(TooWide):
                weighted = question.weighted
                region = region_of(
                    weighted.product, self._control, sources, targets, weighted.is_open, _MOST_ARCS
                )
                steps = weighted.product.graph_steps(region.steps)
                snapshot = around(snapshot, np.unique(steps[steps >= 0] >> 1))
        weights, read = question.weights, question.weights.reads
        data = digest(
            snapshot, pattern.types, pattern.edge_properties | read.edge_properties,
            pattern.node_properties | read.node_properties, pattern.labels | read.labels, every_node,
        )  # fmt: skip
        # One text is a name or an expression, by which properties the graph has.
        data += weights.key if weights.is_computed else ""
        for nodes in question.binding.built_in:
            data += hashlib.sha256(np.sort(self._node_ids.numbers[nodes]).tobytes()).hexdigest()
        if question.request.match is not None:
            barred = question.binding.barred
            data += repr((self._ends, pattern.shape, barred and sorted(self._element_ids(barred.sources))))
        return hashlib.sha256(f"{_ANSWERS_VERSION} {question.semiring.revision} {data}".encode()).hexdigest()
