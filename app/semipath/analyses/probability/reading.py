"""Reads chances and travel times. What is neither is an error that names the relationship or the node."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, is_dataclass
from typing import Any, NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.analyses.probability.worlds import Times, spans
from semipath.arrays import Array, Floats, Indices, Mask
from semipath.control import Control
from semipath.errors import InvalidValue, suggestion
from semipath.graph.column import Column
from semipath.graph.grouping import distinct
from semipath.graph.rows import NO_ROWS
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.values import json_of
from semipath.product.region import Region
from semipath.product.weights import Formula, Part, Weights, lack_of, name_warnings
from semipath.product.what_if import Changes
from semipath.query.query import ProbabilityQuery

TIME_ROLES = frozenset({"values", "probabilities", "mean", "deviation"})
_SUM_TOLERANCE = 1e-6
_LONGEST = 1e100
_A_TIME = "a number from 0 to 1e100"
_NUMBER_LISTS = (pa.list_(pa.int64()), pa.list_(pa.float64()))


@dataclass(frozen=True)
class _Table:
    """Columns by the part that they play, how to speak of a row, and the `formula` that gave a part of it.

    Only the rows in `needed` can be at fault.
    """

    columns: Mapping[str, Column]
    needed: Mask
    subject: Callable[[int], str]
    formula: Callable[[str, int], Formula | None]
    snapshot: Snapshot | None = None
    kind: str = "relationship"

    def column(self, part: str) -> Column:
        return self.columns.get(part) or Column(len(self.needed))

    def require(self, part: str, holds: Mask, rule: str) -> None:
        faults = self.needed & ~holds
        if not faults.any():
            return
        row = int(faults.argmax())
        formula, raw = self.formula(part, row), self.column(part).value(row)
        name = part if formula is None else formula.text
        way_out = "" if self.snapshot is None else f", or filter the {self.kind} out of the pattern"
        if raw is not None:
            shown = json_of(raw) if is_dataclass(raw) else raw
            raise InvalidValue(
                f"{self.subject(row)} has {name:.100} = {shown!r:.200}, but {rule}. Correct it{way_out}."
            )
        if self.snapshot is None:
            raise InvalidValue(f"{self.subject(row)} has no property {name!r:.100}. Set it.")
        raise InvalidValue(f"{self.subject(row)} {lack_of(formula, self.snapshot, way_out)}")


class Formulas(NamedTuple):
    """The `parts` of the `weights` by their role: "probability", or one of `TIME_ROLES`."""

    weights: Weights
    parts: Mapping[str, Part]


def read_worlds(
    snapshot: Snapshot, edges: Indices, query: ProbabilityQuery, formulas: Formulas, changes: Changes,
    control: Control,
) -> tuple[Floats, Times]:  # fmt: skip
    """For each of `edges`. What `what_if` removes or replaces is never at fault."""
    settings = [(places, _setting(raw, query.is_timed)) for places, raw in changes.values]
    weights, topology = formulas.weights, snapshot.topology

    def formula(role: str, row: int) -> Formula | None:
        return formulas.parts[role].formula_for(topology.type_names[topology.edge_type[edges[row]]])

    def table(roles: Iterable[str], setting: str) -> _Table:
        needed, columns = np.ones(len(edges), np.bool_), {}
        for places in (changes.removed, *(places for places, given in settings if setting in given)):
            needed[places] = False
        for role in roles:
            column, failed, _ = weights.evaluated(formulas.parts[role], snapshot, 2 * edges, control)
            for row in failed[needed[failed]][:1].tolist():
                if own := formula(role, row):
                    raise weights.program(own, snapshot, control).failure(2 * edges.item(row))
            columns[role] = column.in_seconds()
        return _Table(
            columns,
            needed,
            lambda row: f"The relationship {snapshot.edge_name(edges[row])},",
            formula,
            snapshot,
        )

    if query.chance is None:
        chance = _chances(table(["probability"], "probability"))
    else:
        chance = np.full(len(edges), query.chance)
    names = [role for role in query.roles if role != "probability"]
    times = _times(table(names, "weight")) if names else Times.fixed(np.zeros(len(edges)))
    for places, given in settings:
        if "probability" in given:
            chance[places] = _chances(_one_row({"probability": given["probability"]}, {}))
        if "weight" in given:
            times = times.replaced(places, _times(_given_time(given["weight"])))
    return chance, times


def read_node_chances(
    snapshot: Snapshot, region: Region, query: ProbabilityQuery, changes: Changes
) -> tuple[Indices, Floats]:
    """The region's nodes that the request gives a chance, ascending, and those chances."""
    source = query.node_probability
    if source is None and not changes.node_values:
        return NO_ROWS, np.zeros(0)
    nodes = np.setdiff1d(distinct(region.nodes, snapshot.topology.node_count), changes.removed_nodes)
    given = np.full(len(nodes), np.nan)
    for rows, raw in changes.node_values:
        given[np.isin(nodes, rows)] = _node_setting(raw)
    is_unset = np.isnan(given)
    if source is None:
        return nodes[~is_unset], given[~is_unset]
    if not isinstance(source, str):
        return nodes, np.where(is_unset, source, given)

    def subject(row: int) -> str:
        return (
            f"The node {snapshot.node_name(nodes[row])}, element id {snapshot.topology.node_ids[nodes[row]]},"
        )

    columns = {"probability": snapshot.node_column(source).take(nodes)}
    table = _Table(columns, is_unset, subject, lambda *_: Formula.named(source), snapshot, "node")
    return nodes, np.where(is_unset, _chances(table), given)


def _node_setting(raw: Any) -> float:
    if isinstance(raw, dict) and raw.keys() != {"probability"}:
        raise InvalidValue(f"A node's `value` in what_if is {raw!r:.200}. Give its chance, from 0 to 1.")
    return float(_chances(_one_row(raw if isinstance(raw, dict) else {"probability": raw}, {}))[0])


def node_warnings(snapshot: Snapshot, region: Region, query: ProbabilityQuery) -> list[str]:
    """Only nodes on a matching walk count, since a snapshot may lack the others."""
    name = query.node_property
    if query.node_probability is not None or name is None or name not in snapshot.node_properties:
        return []
    if not snapshot.node_column(name).take(region.nodes).present.any():
        return []
    return [
        f"Nodes have the property {name!r:.100} too, but every node counts as working. "
        f'For their failures, set `node_probability` to "{name:.100}"; to do without, set it to 1.'
    ]


def property_warnings(
    snapshot: Snapshot, query: ProbabilityQuery, formulas: Formulas, control: Control
) -> list[str]:
    known = snapshot.catalog.properties
    warnings = [
        f"The graph has no property {name!r:.100}{suggestion(name, known)}."
        for role in query.roles
        if role != "probability" and (name := formulas.parts[role].name) is not None and name not in known
    ]
    warnings += name_warnings(formulas.weights, snapshot, (), control)
    if query.is_timed and "probability" not in query.fields and "probability" in known:
        warnings.append(
            'Every relationship counts as open. For closures too, set `probability` to "probability".'
        )
    return warnings


def _setting(raw: Any, is_timed: bool) -> dict[str, Any]:
    if not isinstance(raw, dict):
        return {"weight" if is_timed else "probability": raw}
    if not raw or not raw.keys() <= ({"probability", "weight"} if is_timed else {"probability"}):
        raise InvalidValue(
            f"A `value` in what_if is {raw!r:.200}. Give a number, or an object with `probability` or, "
            "if the request has one, `weight`."
        )
    return raw


def _given_time(raw: Any) -> _Table:
    if not isinstance(raw, dict):
        return _one_row({"mean": raw}, {"mean": "weight"})
    if not raw.keys() <= TIME_ROLES:
        raise InvalidValue(
            f"A `weight` in what_if is {raw!r:.200}. Give a number, or an object with `mean` and `deviation`, "
            "or with `values` and `probabilities`."
        )
    return _one_row(raw, {})


def _one_row(values: Mapping[str, Any], names: Mapping[str, str]) -> _Table:
    columns = {part: Column.from_values([raw]) for part, raw in values.items()}
    return _Table(
        columns,
        np.ones(1, np.bool_),
        lambda _: "A `value` in what_if",
        lambda part, _: Formula.named(names.get(part, part)),
    )


def _chances(table: _Table) -> Floats:
    chance = table.column("probability").numbers()
    table.require("probability", (chance >= 0) & (chance <= 1), "a probability is a number from 0 to 1")
    # Adding zero turns −0 into 0.
    return np.where(table.needed, chance + 0.0, 0)


def _is_time(numbers: Floats) -> Mask:
    return (numbers >= 0) & (numbers <= _LONGEST)


def _times(table: _Table) -> Times:
    listed = table.column("values").present
    if "values" in table.columns and "mean" not in table.columns:
        table.require("values", listed, "")
    mean, deviation = table.column("mean").numbers(), table.column("deviation").numbers()
    deviation[~table.column("deviation").present] = 0
    table.require("mean", listed | _is_time(mean), f"a travel time is {_A_TIME}")
    table.require("deviation", listed | _is_time(deviation), f"a deviation is {_A_TIME}")
    table.require("deviation", listed | (mean > 0) | (deviation == 0), "a time whose mean is 0 cannot vary")
    times = Times.log_normal(*(np.where(table.needed & ~listed, part, 0) for part in (mean, deviation)))
    rows = np.flatnonzero(listed & table.needed)
    return times.replaced(rows, _discrete(table, rows)) if len(rows) else times


def _discrete(table: _Table, rows: Array) -> Times:
    def require(part: str, holds: Mask, rule: str) -> None:
        everywhere = np.ones(len(table.needed), np.bool_)
        everywhere[rows] = holds
        table.require(part, everywhere, rule)

    def for_all(owner: Array, holds: Mask) -> Mask:
        return np.bincount(owner[~holds], minlength=len(rows)) == 0  # type: ignore[no-any-return]

    lengths, owner, values = _lists(table.column("values").take(rows))
    require("values", (lengths > 0) & for_all(owner, _is_time(values)), f"it must list times, each {_A_TIME}")
    chance_lengths, _, chances = _lists(table.column("probabilities").take(rows))
    require("probabilities", chance_lengths == lengths, "it must list as many chances as there are times")
    require("probabilities", for_all(owner, (chances >= 0) & (chances <= 1)), "each must be from 0 to 1")
    sums = np.bincount(owner, chances, len(rows))
    require("probabilities", np.abs(sums - 1) <= _SUM_TOLERANCE, "they must add up to 1")
    return Times.discrete(len(rows), owner, values, chances)


def _lists(column: Column) -> tuple[Array, Array, Floats]:
    """Each row's length, then each number's row and the numbers. One number is a list of one; all else is empty."""
    numbers = column.numbers()
    first = np.arange(len(column))
    last = first + ~np.isnan(numbers)
    for part in column.parts:
        if part.type in _NUMBER_LISTS:
            rows = part.is_valid().to_numpy(zero_copy_only=False)
            offsets = part.offsets.to_numpy().astype(np.int64) + len(numbers)
            first[rows], last[rows] = offsets[:-1][rows], offsets[1:][rows]
            flat = pc.cast(part.values, pa.float64(), safe=False)
            numbers = np.append(numbers, flat.to_numpy(zero_copy_only=False))
    owner, places = spans(first, last)
    return last - first, owner, numbers[places]
