"""A symbolic answer under other edge values: its circuit is evaluated, with no new search."""

from collections.abc import Callable, Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control
from semipath.errors import InvalidRequest, InvalidValue
from semipath.graph.column import Column
from semipath.graph.names import lacking
from semipath.graph.snapshot import Snapshot, excerpt
from semipath.graph.source import Needs, refuse_unread
from semipath.language.expressions.syntax import Reads
from semipath.language.fields import Model, Weight, parse_request
from semipath.product.weights import Weights, code_steps
from semipath.query.execute import Solution, Wanted, run
from semipath.query.prepare import Question
from semipath.search.problem import Endpoints
from semipath.semirings.base import Coding
from semipath.semirings.circuit import Circuit, Subcircuit
from semipath.semirings.registry import Spec, resolve

Values = str | list[Any] | Mapping[str, Any] | Callable[[str], Any] | None


class _Weighted(Model):
    weight: Weight | list[Weight] | None


def with_circuit(question: Question, solution: Solution, control: Control) -> Solution:
    """An answer from a memo or from relaxation has only the expansion, so its circuit is built now."""
    if not question.semiring.is_symbolic:
        raise InvalidRequest(
            f"Only a symbolic answer can be evaluated, and this one is in {question.semiring}. "
            "Ask in language, polynomial, sorp or posbool."
        )
    if not solution.coding.is_reusable:
        return solution
    rows, has_total = solution.rows, question.has_total or question.query.per is not None
    endpoints = question.endpoints if has_total else Endpoints(rows.sources, rows.targets, paired=True)
    return run(question, question.problem(control, endpoints), Wanted(with_total=has_total))


def evaluate(question: Question, solution: Solution, spec: Spec, values: Values, control: Control) -> Any:
    circuit = solution.coding
    assert isinstance(circuit, Circuit)
    part = Subcircuit(circuit, solution.rows.values if solution.total is None else solution.total)
    semiring = resolve(spec, control.limits)
    steps = question.weighted.product.graph_steps(question.weighted.values.table.steps[part.variables])
    if values is None or isinstance(values, str | list) or _is_by_type(values):
        weight = parse_request(_Weighted, {"weight": values}).weight
        weights = Weights.of(weight, None, semiring, question.binding.arguments.parameters, control.limits)
        weights = weights.settled(question.snapshot, control.limits)
        snapshot = _with_properties(question, weights.reads, steps >> 1, control)
    else:
        names = [circuit.names[place] for place in part.variables.tolist()]
        weights = Weights.each_of(["value"], None, {}, control.limits)
        snapshot, steps = _with_values(question.snapshot, steps, names, values)
    coding: Coding | None = code_steps(snapshot, steps, semiring, weights, control).written_out()
    while coding is not None:
        results, exact = part.evaluate(coding, control), coding
        coding = coding.finer(results, control.limits)
    exported = [exact.semiring.export(value) for value in exact.decode(results)]
    return exported if solution.total is None else exported[0]


def _is_by_type(values: object) -> bool:
    return isinstance(values, Mapping) and len(values) == 1 and isinstance(values.get("by_type"), Mapping)


def _with_values(
    snapshot: Snapshot, steps: Indices, names: list[str], values: Mapping[str, Any] | Callable[[str], Any]
) -> tuple[Snapshot, Indices]:
    """A relationship for each step, as its two directions may be two variables."""
    if isinstance(values, Mapping):
        values = {str(name): value for name, value in values.items()}
        if missing := [name for name in names if name not in values]:
            raise InvalidValue(f"`values` has nothing for {missing[0]!r}. Give a value for each variable.")
    given = [values[name] if isinstance(values, Mapping) else values(name) for name in names]
    catalog = replace(snapshot.catalog, properties=frozenset(["value"]))
    own = replace(
        excerpt(snapshot, steps >> 1), edge_properties={"value": Column.from_values(given)}, catalog=catalog
    )
    return own, 2 * np.arange(len(steps), dtype=np.int32)


def _with_properties(question: Question, read: Reads, edges: Indices, control: Control) -> Snapshot:
    """The answer's snapshot, with the properties and labels that it lacks as they are now."""
    snapshot, topology = question.snapshot, question.snapshot.topology
    if not lacking(read, snapshot):
        return snapshot
    needs = Needs(question.binding.pattern.types, read.edge_properties, read.node_properties, read.labels)
    if snapshot.is_part:
        needs = replace(question.binding.needs, max_staleness=0.0).reading(read)
    newer = question.binding.source.snapshot(needs, control)
    refuse_unread(newer, needs)
    found = [newer.topology.edge_ids.find(topology.edge_ids[edge]) for edge in edges]
    if None in found:
        gone = edges[found.index(None)]
        cause = (
            "is one that what_if added"
            if topology.edge_ids.numbers[gone] < 0
            else "was deleted since the answer"
        )
        raise InvalidValue(
            f"The relationship {snapshot.edge_name(gone)}, {cause}. Ask again, with this `weight`."
        )
    rows = np.array(found, np.int64)
    nodes = np.concatenate([topology.tail[edges], topology.head[edges]])
    node_rows = np.concatenate([newer.topology.tail[rows], newer.topology.head[rows]])
    of_edges = {
        name: Column(topology.edge_count).replaced(edges, newer.edge_column(name).take(rows))
        for name in read.edge_properties
    }
    of_nodes = {
        name: Column(topology.node_count).replaced(nodes, newer.node_column(name).take(node_rows))
        for name in read.node_properties
    }
    labels = {name: np.zeros(topology.node_count, np.bool_) for name in read.labels}
    for name, mask in labels.items():
        mask[nodes] = newer.has_label(name)[node_rows]
    return replace(
        snapshot,
        edge_properties={**of_edges, **snapshot.edge_properties},
        node_properties={**of_nodes, **snapshot.node_properties},
        labels={**labels, **snapshot.labels},
    )
