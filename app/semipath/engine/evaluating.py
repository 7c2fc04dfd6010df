"""A symbolic answer under other edge values: its circuit is evaluated, with no new search."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from semipath.algorithms.problem import Endpoints
from semipath.arrays import Indices
from semipath.control import Control
from semipath.engine.edge_values import Weights, code_edges
from semipath.engine.question import Question
from semipath.engine.running import Solution, Wanted, run
from semipath.engine.source import Needs, source_of
from semipath.errors import InvalidRequest, InvalidValue
from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot
from semipath.semirings.base import Coding
from semipath.semirings.circuit import Circuit, Subcircuit
from semipath.semirings.registry import Spec, resolve

Values = str | list[str] | Mapping[str, Any] | Callable[[str], Any] | None


def with_circuit(question: Question, solution: Solution, control: Control) -> Solution:
    """An answer from a memo or from relaxation has only the expansion, so its circuit is built now."""
    if not question.semiring.is_symbolic:
        raise InvalidRequest(
            f"Only a symbolic answer can be evaluated, and this one is in {question.semiring}. "
            "Ask in language, polynomial, sorp or posbool."
        )
    if not solution.coding.is_reusable:
        return solution
    rows = solution.rows
    endpoints = (
        question.endpoints if question.has_total else Endpoints(rows.sources, rows.targets, paired=True)
    )
    return run(question, question.problem(control, endpoints), Wanted(with_total=question.has_total))


def evaluate(question: Question, solution: Solution, spec: Spec, values: Values, control: Control) -> Any:
    circuit = solution.coding
    assert isinstance(circuit, Circuit)
    part = Subcircuit(circuit, solution.rows.values if solution.total is None else solution.total)
    semiring = resolve(spec, control.limits)
    edges = question.weighted.values.table.steps[part.variables] >> 1
    if isinstance(values, str | list | None):
        weights = Weights.of(values, None, semiring)
        snapshot = _with_properties(question, weights.names, edges, control)
    else:
        names = [circuit.names[place] for place in part.variables.tolist()]
        weights, snapshot = Weights(("value",)), _with_values(question.snapshot, edges, names, values)
    coding: Coding | None = code_edges(snapshot, edges, semiring, weights, control).written_out()
    while coding is not None:
        results, exact = part.evaluate(coding, control), coding
        coding = coding.finer(results, control.limits)
    exported = [exact.semiring.export(value) for value in exact.decode(results)]
    return exported if solution.total is None else exported[0]


def _with_values(
    snapshot: Snapshot, edges: Indices, names: list[str], values: Mapping[str, Any] | Callable[[str], Any]
) -> Snapshot:
    if isinstance(values, Mapping):
        values = {str(name): value for name, value in values.items()}
        if missing := [name for name in names if name not in values]:
            raise InvalidValue(f"`values` has nothing for {missing[0]!r}. Give a value for each variable.")
    given = [values[name] if isinstance(values, Mapping) else values(name) for name in names]
    column = Column(snapshot.topology.edge_count).replaced(edges, Column.from_values(given))
    catalog = replace(snapshot.catalog, properties=frozenset(["value"]))
    return replace(snapshot, edge_properties={"value": column}, catalog=catalog)


def _with_properties(
    question: Question, names: tuple[str, ...], edges: Indices, control: Control
) -> Snapshot:
    """The answer's snapshot, with the properties that it lacks as they are now."""
    snapshot = question.snapshot
    lacking = frozenset(names) - snapshot.edge_properties.keys()
    if not lacking:
        return snapshot
    newer = source_of(question.binding.graph).snapshot(
        Needs(question.binding.pattern.types, lacking), control
    )
    found = [newer.topology.edge_ids.find(snapshot.topology.edge_ids[edge]) for edge in edges]
    if None in found:
        gone = snapshot.edge_name(edges[found.index(None)])
        raise InvalidValue(f"The relationship {gone}, was deleted since the answer. Ask again.")
    rows, empty = np.array(found, np.int64), Column(snapshot.topology.edge_count)
    added = {name: empty.replaced(edges, newer.edge_column(name).take(rows)) for name in lacking}
    return replace(snapshot, edge_properties={**snapshot.edge_properties, **added})
