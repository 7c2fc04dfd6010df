"""Decides whether a stored answer still holds, and turns a new one into memos."""

import hashlib
import json
from contextlib import suppress
from functools import cached_property, reduce
from typing import Any

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control
from semipath.errors import Advice, LimitExceeded
from semipath.graph.digest import digest
from semipath.graph.snapshot import excerpt
from semipath.graph.source import Memo, MemoStore
from semipath.language.expressions.parameters import parameter_json
from semipath.language.fields import Model
from semipath.product.region import TooWide, region_of
from semipath.product.what_if import NO_CHANGES
from semipath.query.execute import Solution, first_infinite, in_order
from semipath.query.prepare import Question
from semipath.query.rows import by_value
from semipath.search.problem import Rows, pair_keys
from semipath.semirings.rowwise import nonzero
from semipath.semirings.values import to_json

# Raise it when a wrong result is corrected, so that memos of the old one are computed again.
_ANSWERS_VERSION = 3
_LONGEST_VALUE = 1 << 20
_MOST_ARCS = 20_000
CHANGES_NO_VALUE = frozenset({
    "algorithm", "paths", "path_limit", "critical", "order", "properties", "cut", "memoize", "limit", "timeout",
    "explain", "strict", "why_not", "write", "max_staleness",
})  # fmt: skip
"""Every other field of a request, a new one too, is a part of the key of its memos."""

# Memos of format 1 are found by these fields, each in a place of its own. Any other follows them, where it is set.
_IN_PLACE = {
    "pattern": ".*", "semiring": "tropical", "weight": None, "default_weight": None, "undirected": False,
    "within": None,
}  # fmt: skip


def memoiser_for(question: Question, control: Control) -> "Memoiser | None":
    query, binding = question.query, question.binding
    store = binding.source.memos
    if (
        store is None
        or query.per is not None
        or binding.changes is not NO_CHANGES
        or any(not isinstance(text, Advice) for text in question.snapshot.warnings)
    ):
        return None
    if binding.freshness and binding.freshness.may_be_stale:
        return None
    is_wanted = query.memoize
    if is_wanted is None:
        is_wanted = query.match is None and question.has_total and question.endpoints.pair_count == 1
    return Memoiser(question, store, control) if is_wanted else None


def _fields_of(question: Question) -> tuple[dict[str, Any], dict[str, Any]]:
    """Those that can change a value, but for the ends: the ones in place, and the others that are set, by name."""
    arguments = question.binding.arguments
    fields = {"within": arguments.within, **question.query.fields}
    fields |= {name: given for name in ("via", "parameters") if (given := getattr(arguments, name))}
    in_place = {name: fields.pop(name, default) for name, default in _IN_PLACE.items()}
    return in_place, {name: fields[name] for name in sorted(fields.keys() - CHANGES_NO_VALUE)}


def _plain(given: Any) -> Any:
    if isinstance(given, list):
        return [*map(_plain, given)]
    return given.model_dump(exclude_defaults=True) if isinstance(given, Model) else given


class Memoiser:
    """A memo holds while a digest of the data that its question can use is the same."""

    def __init__(self, question: Question, store: MemoStore, control: Control) -> None:
        self._question, self._store, self._control = question, store, control
        self._node_ids = question.snapshot.topology.node_ids
        sources, targets, paired = question.endpoints
        sides = [None if nodes is None else self._element_ids(nodes) for nodes in (sources, targets)]
        self._anchors = sides[0] if sides[0] is not None else sides[1]
        self._query, weights = question.query, question.prepared.weights
        self._in_place, self._following = in_place, following = _fields_of(question)
        asked: list[Any] = [
            in_place["pattern"],
            question.semiring.identity,
            [part.written for part in weights.parts],
            weights.default,
            in_place["undirected"],
        ]
        endpoints = [side if paired or side is None else sorted(side) for side in sides]
        # A match's text names its ends, and which nodes those are is a part of the data.
        self._ends, endpoints = ([], endpoints) if self._query.match is None else (endpoints, [])
        asked += [in_place["within"], endpoints, paired]
        asked += [(name, given if type(given) is str else repr(given)) for name, given in following.items()]
        text = json.dumps(to_json(asked), sort_keys=True)
        self.digest = hashlib.sha256(text.encode()).hexdigest()

    def _element_ids(self, nodes: Indices) -> list[str]:
        return [self._node_ids[nodes[0]]] if len(nodes) == 1 else self._node_ids.take(nodes).to_pylist()

    @cached_property
    def _stored(self) -> list[Memo]:
        return self._store.find(self.digest, self._anchors, self._control)

    def recall(self) -> Solution | None:
        if self._query.algorithm == "datalog":
            # Its plan holds the translated program, which no memo does.
            return None
        current = {(memo.source, memo.target): memo for memo in self._stored if memo.data == self._data}
        memos = list(current.values())
        if (
            not memos
            or memos[0].rows != len(memos)
            or self._query.algorithm not in ("auto", memos[0].algorithm)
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
        rows, limit = by_value(rows, coding, self._query.order), self._query.limit
        truncated = limit is not None and len(rows.sources) > limit
        kept, reason = (
            rows.take(slice(limit)),
            "this question was answered before, and its data has not changed",
        )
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
        is_asked, row_count = bool(self._query.memoize), len(solution.rows.sources)
        if not self._store.takes(is_asked) or solution.truncated or row_count > self._control.limits.memos:
            return False
        # Unless it is asked for, no memo joins two nodes that no walk joins, which the user's own Cypher would see.
        # Nor does one join a node to itself: the node may have no relationship, and DELETE would then fail.
        is_wanted = is_asked or bool(np.any(solution.rows.sources != solution.rows.targets))
        # Among `pairs`, a zero is a row, so it cannot stand for there being none.
        if not is_wanted or (not row_count and self._question.endpoints.paired):
            if any(memo.data != self._data for memo in self._stored):
                self._store.save(self.digest, self._anchors, [], self._question.snapshot)
            return False
        try:
            answers = self._answers(solution)
        except (LimitExceeded, ValueError, TypeError):
            return False
        semiring, in_place, text = self._question.semiring, self._in_place, self._query.pattern.text
        fields = {name: given for name, given in in_place.items() if given is not None} | self._following
        asked = to_json({name: _plain(given) for name, given in fields.items()})
        if "parameters" in fields:
            asked["parameters"] = parameter_json(fields["parameters"])
        weight = (
            in_place["weight"] if isinstance(in_place["weight"], str | None) else json.dumps(asked["weight"])
        )
        spec = semiring.name if len(semiring.spec) == 1 else json.dumps(semiring.spec)

        def again(source: str, target: str) -> str:
            ends = {"source": {"element_id": source}, "target": {"element_id": target}}
            return json.dumps(ends | asked if self._query.match is None else asked)

        memos = [
            Memo(
                self.digest, self._data, len(answers), source, target, text, spec,
                weight, value, solution.algorithm, again(source, target),
            )
            for (source, target), value in answers.items()
        ]  # fmt: skip
        return self._store.save(self.digest, self._anchors, memos, self._question.snapshot)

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
        every_node, match = sources is None and targets is None, question.prepared.match
        if match is not None and match.between is not None:
            # What is read of both ends decides on rows, also on those of walks with no step.
            pattern, every_node = match.named, True
        if pattern.longest is not None and not every_node:
            # The snapshot may be a part or the whole graph; the useful part is the same in both.
            with suppress(TooWide):
                weighted = question.weighted
                region = region_of(
                    weighted.product, self._control, sources, targets, weighted.is_open, _MOST_ARCS
                )
                steps = weighted.product.graph_steps(region.steps)
                snapshot = excerpt(snapshot, np.unique(steps[steps >= 0] >> 1))
        weights = question.prepared.weights
        read = weights.reads
        data = digest(
            snapshot, pattern.types, pattern.edge_properties | read.edge_properties,
            pattern.node_properties | read.node_properties, pattern.labels | read.labels, every_node,
        )  # fmt: skip
        # One text is a name or an expression, by which properties the graph has.
        data += weights.key if weights.is_computed else ""
        data += "lenient" if question.snapshot.converts_leniently else ""
        for nodes in question.binding.built_in:
            data += hashlib.sha256(np.sort(self._node_ids.numbers[nodes]).tobytes()).hexdigest()
        if self._query.match is not None:
            barred = question.binding.barred
            data += repr((self._ends, pattern.shape, barred and sorted(self._element_ids(barred.sources))))
        return hashlib.sha256(f"{_ANSWERS_VERSION} {question.semiring.revision} {data}".encode()).hexdigest()
