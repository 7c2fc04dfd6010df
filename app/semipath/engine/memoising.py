"""Decides whether a stored answer still holds, and turns a new one into memos."""

import hashlib
import json
from functools import cached_property, reduce
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa

from semipath.algorithms.planner import Plan
from semipath.algorithms.problem import Problem, Rows, pair_keys
from semipath.arrays import Array, Indices
from semipath.control import Control
from semipath.engine.explaining import decoded
from semipath.engine.question import Question
from semipath.engine.solving import Solution
from semipath.engine.source import Memo, MemoStore
from semipath.errors import LimitExceeded
from semipath.graph.column import Column
from semipath.graph.snapshot import ElementIds
from semipath.graph.weighted import nonzero
from semipath.semirings.values import to_json

# Raise it when a wrong result is corrected, so that memos of the old one are computed again.
_ANSWERS_VERSION = 1
_LONGEST_VALUE = 1 << 20
_ASKED_AGAIN = ("pattern", "semiring", "weight", "default_weight", "undirected", "within")


def memoiser_for(question: Question, control: Control) -> "Memoiser | None":
    request, store = question.request, question.graph._memos
    wanted = (
        question.has_total and question.endpoints.pair_count == 1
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
        asked = [
            request.pattern,
            question.semiring.identity,
            weights.names,
            weights.default,
            request.undirected,
        ]
        endpoints = [side if paired or side is None else sorted(side) for side in sides]
        text = json.dumps(to_json([*asked, request.within, endpoints, paired]), sort_keys=True)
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
        limit = self._question.request.limit
        plan = Plan(memos[0].algorithm, "a memo of this question holds, as the data is the same")
        truncated = limit is not None and len(rows.sources) > limit
        return Solution(
            coding, rows.take(slice(limit)), coding.values[-1:] if whole else None, truncated, plan
        )

    def _as_asked(self, rows: Rows, form: Any) -> Rows:
        rows = rows.take(np.argsort(pair_keys(rows.sources, rows.targets)))
        sources, targets, paired = self._question.endpoints
        if paired and sources is not None and targets is not None:
            return rows.take(
                np.searchsorted(pair_keys(rows.sources, rows.targets), pair_keys(sources, targets))
            )
        return rows.take(nonzero(form, rows.values))

    def remember(self, solution: Solution) -> bool:
        """False where the answer is partial, too large or has no walk, or the store takes no memos."""
        is_asked, row_count = bool(self._question.request.memoize), len(solution.rows.sources)
        if not self._store.takes(is_asked) or solution.truncated or row_count > self._control.limits.memos:
            return False
        if not row_count and not is_asked:
            # A memo would connect the two nodes for the user's own Cypher, as an outdated one still does.
            if any(memo.data != self._data for memo in self._stored):
                self._store.save(self._digest, self._anchors, [], self._question.snapshot)
            return False
        try:
            answers = self._answers(solution)
        except (LimitExceeded, ValueError, TypeError):
            return False
        request, semiring = self._question.request, self._question.semiring
        asked = to_json(
            {name: value for name in _ASKED_AGAIN if (value := getattr(request, name)) is not None}
        )
        weight = request.weight if isinstance(request.weight, str | None) else json.dumps(request.weight)
        spec = semiring.name if len(semiring.spec) == 1 else json.dumps(semiring.spec)
        memos = [
            Memo(
                self._digest, self._data, len(answers), source, target, request.pattern, spec, weight, value,
                solution.plan.algorithm,
                json.dumps({"source": {"element_id": source}, "target": {"element_id": target}, **asked}),
            )
            for (source, target), value in answers.items()
        ]  # fmt: skip
        return self._store.save(self._digest, self._anchors, memos, self._question.snapshot)

    def _answers(self, solution: Solution) -> dict[tuple[str, str], Any]:
        """Each pair's value as JSON. Raises ValueError for one that would not read back the same."""
        semiring, rows = self._question.semiring, solution.rows
        values = decoded(solution.coding, rows.values, self._control)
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
        question = self._question
        weighted, (sources, targets, _) = question.weighted, question.endpoints
        if question.pattern.longest is not None and not (sources is None and targets is None):
            # The snapshot may be a neighbourhood or the whole graph; the useful arcs are the same in both.
            arcs = np.unique(Problem(weighted, question.endpoints, self._control).region.arc)
            return _with_values(_outline(question, arcs), question)
        if "digest" not in weighted.attached:
            shared = weighted.product.attached
            if _Outline not in shared:
                shared[_Outline] = _outline(question, slice(None))
            weighted.attached["digest"] = _with_values(shared[_Outline], question)
        # With no endpoints given, a lone node has a row too.
        every_node = (
            _bytes_of_ids(self._node_ids, slice(None)) if sources is None and targets is None else b""
        )
        return hashlib.sha256(weighted.attached["digest"].encode() + every_node).hexdigest()


class _Outline(NamedTuple):
    """A digest of some arcs without their values, so a changed weight resumes from it. `edges` go by id."""

    digest: "hashlib._Hash"
    edges: Indices

    @property
    def nbytes(self) -> int:
        return self.edges.nbytes


def _outline(question: Question, arcs: Array | slice) -> _Outline:
    snapshot, product = question.snapshot, question.weighted.product
    topology, steps = snapshot.topology, product.forward.steps[arcs]
    edges = product.edges[steps >> 1]
    order = np.argsort(2 * topology.edge_ids.numbers[edges] + (steps & 1), kind="stable")
    edges, classes = edges[order], product.forward.arcs.arc_class[arcs][order]
    names = [hashlib.sha256(repr(members).encode()).digest()[:8] for members in product.class_members]
    digest = hashlib.sha256(f"{_ANSWERS_VERSION} {len(edges)}".encode())
    digest.update((np.frombuffer(b"".join(names), np.int64)[classes] + (steps[order] & 1)).tobytes())
    digest.update(_bytes_of_ids(topology.edge_ids, edges))
    for nodes in (topology.tail, topology.head):
        digest.update(_bytes_of_ids(topology.node_ids, nodes[edges]))
    return _Outline(digest, edges)


def _with_values(outline: _Outline, question: Question) -> str:
    digest = outline.digest.copy()
    digest.update(question.semiring.revision.encode())
    for name in question.weights.names:
        digest.update(_bytes_of_values(question.snapshot.edge_column(name).take(outline.edges)))
    return digest.hexdigest()


def _bytes_of_ids(ids: ElementIds, rows: Array | slice) -> bytes:
    if ids.texts is None:
        return ids.prefix.encode() + ids.numbers[rows].tobytes()
    return repr(ids.take(np.arange(len(ids))[rows]).to_pylist()).encode()


def _bytes_of_values(column: Column) -> bytes:
    if len(column.parts) == 1 and column.parts[0].type in (pa.int64(), pa.float64()):
        [part] = column.parts
        return (
            str(part.type).encode() + column.present.tobytes() + bytes(part.fill_null(0).to_numpy().tobytes())
        )
    return repr(column.to_list()).encode()
