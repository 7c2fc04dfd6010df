"""Answers a loop over pairs straight from the index: posing each question afresh costs many times its climb."""

import time
from collections.abc import Mapping
from dataclasses import replace
from typing import Any
from weakref import WeakKeyDictionary

from semipath.algorithms.elimination.solver import TreeSolver
from semipath.algorithms.problem import Rows
from semipath.engine.answer import Answer
from semipath.engine.memory_graph import MemoryGraph
from semipath.engine.solving import Solution
from semipath.engine.source import Graph
from semipath.graph.key_index import ABSENT, key_index
from semipath.graph.weighted import nonzero
from semipath.semirings.registry import resolve

_ENDS = {"source": None, "target": None}
_PLAIN_FIELDS = {"pattern": str, "semiring": str, "weight": str, "algorithm": str, "undirected": bool}


class _Precedent:
    """An answer from the index of a graph that cannot change. Only its two ends differ in the next."""

    def __init__(self, fields: Mapping[str, Any], answer: Answer, solver: TreeSolver) -> None:
        question = answer._question
        self.fields = {**fields, **_ENDS}
        self.keys = key_index(question.snapshot)
        # With a twin of the graph, so that the graph itself can be collected.
        self._question = replace(question, graph=MemoryGraph(question.snapshot))
        self._plan, self._solver = answer._solution.plan, solver

    def answer(self, source: str | int, target: str | int) -> Answer | None:
        started = time.perf_counter()
        question, solver = self._question, self._solver
        coding, control = question.weighted.coding, solver.control
        nodes = self.keys.first_nodes((source, target))
        is_redefined = resolve(question.request.semiring, control.limits) is not coding.semiring
        if is_redefined or ABSENT in nodes.tolist():
            return None
        rows = Rows(nodes[:1], nodes[1:], solver.few_pair_values(nodes[:1], nodes[1:]))
        if coding.finer(rows.values, control.limits) is not None:
            return None
        listed = rows if nonzero(coding.form, rows.values)[0] else rows.take(slice(0))
        solution = Solution(coding, listed, rows.values, False, self._plan)
        timings = {"pull": 0.0, "compute": round(1000 * (time.perf_counter() - started), 3)}
        return Answer(question, solution, control, warnings=list(question.warnings), timings_ms=timings)


_precedents: WeakKeyDictionary[Graph, _Precedent] = WeakKeyDictionary()


def _has_two_keys(fields: Mapping[str, Any]) -> bool:
    return type(fields.get("source")) in (str, int) and type(fields.get("target")) in (str, int)


def next_pair(graph: Graph, fields: Mapping[str, Any]) -> Answer | None:
    """None unless this is the graph's last indexed question again, with other keys."""
    precedent = _precedents.get(graph)
    if precedent is None or not _has_two_keys(fields) or {**fields, **_ENDS} != precedent.fields:
        return None
    return precedent.answer(fields["source"], fields["target"])


def note_precedent(graph: Graph, fields: Mapping[str, Any], answer: Answer) -> None:
    solver, question = answer._solution.solver, answer._question
    if (
        type(graph) is MemoryGraph
        and isinstance(solver, TreeSolver)
        and answer._solution.plan.algorithm == "index"
        and solver.weighted is question.weighted
        # An infinite count comes with a warning that names its own cycle.
        and not (question.semiring.laws.divergent or question.semiring.is_symbolic)
        and _has_two_keys(fields)
        and all(type(fields[name]) is _PLAIN_FIELDS.get(name) for name in fields.keys() - _ENDS.keys())
    ):
        precedent = _Precedent(fields, answer, solver)
        if not precedent.keys.has_repeats:
            _precedents[graph] = precedent
