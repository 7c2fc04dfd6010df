"""Computes what a `match` reads as if it were stored: the outcomes of patterns in its conditions, and lists of labels.

Each becomes a column of the snapshot. So filters, ends, caches and memos treat it as they treat any property.
"""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pyarrow as pa

from semipath.arrays import Indices, Mask
from semipath.control import Control
from semipath.graph.column import Column
from semipath.graph.derived import Kind
from semipath.graph.names import columns_read
from semipath.graph.rows import among
from semipath.graph.snapshot import Snapshot
from semipath.language.match.match import InnerMatch, Match
from semipath.language.match.syntax import LABELS
from semipath.product.step_table import ALL_OPEN
from semipath.query.binding import reaching_region, solver_for
from semipath.query.plan import ALGORITHMS
from semipath.search.planner import plan
from semipath.search.problem import Endpoints, Rows, pair_keys
from semipath.semirings.rowwise import nonzero

if TYPE_CHECKING:
    from semipath.query.prepare import Question

_BUILD_NOTHING = [algorithm for algorithm in ALGORITHMS if algorithm.prepare is None]


class _ComputedColumn(NamedTuple):
    column: Column
    warnings: list[str]

    @property
    def nbytes(self) -> int:
        return self.column.nbytes


_OUTCOMES = Kind[_ComputedColumn]("the outcomes of a pattern in a condition")
_LABEL_LISTS = Kind[Column]("each node's list of labels")


def with_computed_columns(
    snapshot: Snapshot, match: Match, ask: Callable[[str], "Question"], parameters: object, control: Control
) -> tuple[Snapshot, list[str]]:
    """Also returns warnings. `ask` binds an inner match in `boolean`, and `parameters` is a key for those it uses."""
    of_nodes, of_edges, warnings = dict[str, Column](), dict[str, Column](), list[str]()
    derived, masks = snapshot.topology.derived, tuple(snapshot.labels.values())
    if LABELS in match.reads.node_properties:
        of_nodes[LABELS] = derived.get(_LABEL_LISTS, None, masks, partial(_label_lists, snapshot), control)
    for inner in match.inner:
        parts = columns_read(inner.match.stored, snapshot) + masks * inner.match.lists_labels
        key = (
            inner.name,
            match.pattern.types,
            inner.match.stored.parameters and parameters,
            control.limits.key,
        )
        build = partial(_outcomes, inner, match.pattern.types, ask, control)
        outcomes = derived.get(_OUTCOMES, key, parts, build, control)
        (of_nodes if inner.kind in ("first", "last") else of_edges)[inner.name] = outcomes.column
        warnings += outcomes.warnings
    return replace(
        snapshot,
        catalog=replace(snapshot.catalog, properties=snapshot.catalog.properties.union(of_nodes, of_edges)),
        node_properties={**snapshot.node_properties, **of_nodes},
        edge_properties={**snapshot.edge_properties, **of_edges},
    ), [*dict.fromkeys(warnings)]


def _label_lists(snapshot: Snapshot) -> Column:
    """In the order of the alphabet."""
    names, count = sorted(snapshot.labels), snapshot.topology.node_count
    owners = [np.flatnonzero(snapshot.labels[name]) for name in names]
    nodes, codes = (
        np.concatenate([np.zeros(0, np.intp), *owners]),
        np.arange(len(names)).repeat([*map(len, owners)]),
    )
    bounds = np.append(0, np.cumsum(np.bincount(nodes, minlength=count))).astype(np.int32)
    texts = pa.array(names, pa.string()).take(codes[np.argsort(nodes, kind="stable")])
    return Column(count, [pa.ListArray.from_arrays(bounds, texts)])


def _outcomes(
    inner: InnerMatch, types: frozenset[str] | None, ask: Callable[[str], "Question"], control: Control
) -> _ComputedColumn:
    question = ask(inner.match.pattern.text)
    if inner.kind in ("first", "last"):
        holds = _is_an_end(question, inner.kind == "first", control)
    else:
        holds = _joins_its_ends(question, types, inner.kind == "along", control)
    return _ComputedColumn(Column(len(holds), [pa.array(holds)]), question.warnings)


def _is_an_end(question: "Question", is_first: bool, control: Control) -> Mask:
    """For each node, whether a matching path starts there, or ends there."""
    holds, binding, mode = (
        np.zeros(question.snapshot.topology.node_count, np.bool_),
        question.binding,
        question.mode,
    )
    if binding.end_rule is None and (mode is None or mode.changes_nothing(question.problem(control))):
        region = reaching_region(binding, ALL_OPEN, control)
        holds[region.nodes[region.is_source if is_first else region.is_target]] = True
        return holds
    for rows in _joined(question, question.endpoints, control):
        holds[rows.sources if is_first else rows.targets] = True
    return holds


def _joins_its_ends(
    question: "Question", types: frozenset[str] | None, is_along: bool, control: Control
) -> Mask:
    """For each relationship of the `types`, whether a matching path leads from its start to its end, or back."""
    topology = question.snapshot.topology
    ends: tuple[Indices, Indices] = (
        (topology.tail, topology.head) if is_along else (topology.head, topology.tail)
    )
    is_asked = np.array([types is None or name in types for name in topology.type_names], np.bool_)[
        topology.edge_type
    ]
    for nodes, allowed in zip(ends, question.endpoints[:2], strict=True):
        is_asked &= allowed is None or among(nodes, allowed)
    keys = pair_keys(*ends)
    pairs, found = np.unique(keys[is_asked]), [keys[:0]]
    asked = Endpoints((pairs >> 32).astype(np.int32), pairs.astype(np.int32), paired=True)
    for rows in _joined(question, asked, control) if len(pairs) else ():
        found.append(pair_keys(rows.sources, rows.targets))
    return among(keys, np.sort(np.concatenate(found))) & is_asked


def _joined(question: "Question", endpoints: Endpoints, control: Control) -> Iterator[Rows]:
    problem = replace(question.problem(control, endpoints), is_one_off=True)
    solver = solver_for(plan("auto", problem, _BUILD_NOTHING).algorithm.start, problem, question.binding)
    return (rows.take(nonzero(solver.form, rows.values)) for rows in solver.rows())
