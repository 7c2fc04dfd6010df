"""Reads the weights of steps as semiring values, and tells which have none."""

from collections.abc import Callable
from dataclasses import is_dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Floats, Indices, Mask
from semipath.control import Control, paced
from semipath.errors import InvalidValue, suggestion
from semipath.graph.column import Column
from semipath.graph.evaluator.program import Evaluated
from semipath.graph.rows import NO_ROWS
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.syntax import reads
from semipath.language.expressions.temporal import Duration
from semipath.language.expressions.values import json_of
from semipath.product.changes import NO_CHANGES, Changes
from semipath.product.weights import Formula, Weights
from semipath.semirings.base import Coding, Semiring
from semipath.semirings.circuit import Circuit
from semipath.semirings.scalar_forms import EXACT_BELOW

_SAMPLES = 1000
_WAY_OUT = ", pass a `default_weight`, or filter the relationship out of the pattern"


class Reading(NamedTuple):
    """Where `is_faulty`, the weight is missing, fails or is no value of the semiring, and any value stands in.

    `absent` names the properties that none of the relationships has.
    """

    coding: Coding
    is_faulty: Mask
    absent: tuple[str, ...]


def code_steps(
    snapshot: Snapshot, steps: Indices, semiring: Semiring, weights: Weights, control: Control
) -> Coding:
    """A coding with a value for each of `steps`. One that has none is an error."""
    coding, is_faulty, _ = Reader(snapshot, steps, semiring, weights, control).sized().read()
    if is_faulty.any():
        raise fault(snapshot, int(steps[is_faulty.argmax()]), coding.semiring, weights, control)
    return coding


def given_value(semiring: Semiring, raw: Any, name: str) -> Any:
    try:
        return _variable_name(raw) if semiring.is_symbolic else semiring.parse(raw)
    except ValueError:
        raise InvalidValue(f"{name} is {raw!r:.200}, but {_expectation(semiring)}.") from None


def fault(
    snapshot: Snapshot, step: int, semiring: Semiring, weights: Weights, control: Control,
    previous: Indices | None = None,
) -> InvalidValue:  # fmt: skip
    topology, subject = snapshot.topology, f"The relationship {snapshot.edge_name(step >> 1)},"
    type_name, raws, texts = topology.type_names[topology.edge_type[step >> 1]], [], []
    for part, default in zip(weights.parts, weights.defaults(), strict=True):
        formula = part.formula_for(type_name)
        column, failed, _ = weights.evaluated(part, snapshot, np.array([step], np.int32), control, previous)
        if formula is not None and len(failed):
            return weights.program(formula, snapshot, control).failure(
                step, -1 if previous is None else previous.item()
            )
        raw = _as_read(column, semiring).value(0)
        if raw is None and default is None:
            return InvalidValue(f"{subject} {lack_of(formula, snapshot, _WAY_OUT)}")
        raws.append(default if raw is None else raw)
        texts.append("default_weight" if formula is None else formula.text)
    if duration := next((raw for raw in raws if type(raw) is Duration), None):
        return InvalidValue(
            f"{subject} has {texts[raws.index(duration)]:.200} = {duration.iso()}, but a duration with months has no "
            "length in seconds. Store it in days, or filter the relationship out of the pattern."
        )
    shown = [*map(json_of, raws)] if any(map(is_dataclass, raws)) else raws
    return InvalidValue(
        f"{subject} has {', '.join(texts):.200} = {shown if weights.listed else shown[0]!r:.200}, "
        f"but {_expectation(semiring)}. Correct it, or filter the relationship out of the pattern."
    )


def lack_of(formula: Formula | None, snapshot: Snapshot, way_out: str) -> str:
    """Why a relationship has no weight, and the way out."""
    known = snapshot.catalog.properties
    if formula is None:
        return f"has a type that `by_type` does not list. List it{way_out}."
    if (name := formula.name) is not None:
        hint = "" if name in known else f", nor has any other{suggestion(name, known)}"
        doubt = f" Nor is that an expression. {formula.doubt}" if formula.doubt and hint else ""
        return f"has no property {name!r:.100}{hint}. Set it{way_out}.{doubt}"
    read = reads(formula.expression)
    unknown = min((read.edge_properties | read.node_properties) - known, default=None)
    hint = (
        "" if unknown is None else f": the graph has no property {unknown!r:.100}{suggestion(unknown, known)}"
    )
    return f"gives null for the weight `{formula.text:.200}`{hint}. Use coalesce{way_out}."


def _as_read(column: Column, semiring: Semiring) -> Column:
    """A date that names a variable stays a date, and so does one that a user's own semiring reads."""
    if semiring.reads_times:
        return column.in_pythons_kinds()
    return column if semiring.is_symbolic else column.in_seconds()


class Reader:
    """Reads `steps` with the `changes`, which name rows of the snapshot. Removed ones are never at fault."""

    def __init__(
        self, snapshot: Snapshot, steps: Indices, semiring: Semiring, weights: Weights, control: Control,
        changes: Changes = NO_CHANGES, previous: Indices | None = None,
    ) -> None:  # fmt: skip
        self._previous = previous
        self._snapshot, self._steps, self._edges, self._semiring = snapshot, steps, steps >> 1, semiring
        self._weights, self._changes, self._control = weights, changes.among(self._edges), control
        self._default = (
            semiring.unweighted if weights.default is None and not weights.parts else weights.default
        )

    @cached_property
    def _evaluated(self) -> list[Evaluated]:
        weights, snapshot = self._weights, self._snapshot
        memory = 16 * max(1, self._semiring.chains, len(weights.parts)) * len(self._edges)
        what = "The memory in bytes for the edges' values"
        self._control.limits.check("work_bytes", memory, what, "Use a smaller semiring")
        return [
            weights.evaluated(part, snapshot, self._steps, self._control, self._previous)
            for part in weights.parts
        ]

    @cached_property
    def _columns(self) -> list[Column]:
        return [_as_read(own.column, self._semiring) for own in self._evaluated]

    @cached_property
    def _failed(self) -> Indices:
        """The places where an expression fails. They count as missing, whatever the default."""
        return np.concatenate([NO_ROWS, *(own.failed for own in self._evaluated)])

    @property
    def drops_remainder(self) -> bool:
        return any(own.dropped_remainder for own in self._evaluated)

    def sized(self) -> "Reader":
        """With a semiring whose values have the shape of these."""
        weights, samples = self._weights, [self._default]
        if weights.listed:
            samples = [(0,) * len(weights.parts)]
        elif weights.parts and self._semiring.weight_counts is None:
            for column in (self._columns[0], self._snapshot.edge_column(weights.parts[0].name or "")):
                if all(sample is None for sample in samples) or column is self._columns[0]:
                    samples += column.take(np.flatnonzero(column.present)[:_SAMPLES]).to_list()
        self._semiring = self._semiring.sized([sample for sample in samples if sample is not None])
        return self

    def read(self) -> Reading:
        semiring, weights = self._semiring, self._weights
        named = zip(weights.parts, self._columns, strict=True)
        absent = tuple(part.name for part, column in named if part.name and len(column) and not column.parts)
        for _, raw in self._changes.values:
            given_value(semiring, raw, "A `value` in what_if")
        if weights.default is not None:
            given_value(
                semiring, weights.defaults() if weights.listed else weights.default, "`default_weight`"
            )
        if semiring.is_symbolic:
            names, is_faulty = self._variable_names()
            return Reading(Circuit(semiring, names), is_faulty, absent)
        if (in_bulk := self._in_bulk()) is not None:
            return Reading(*in_bulk, absent)
        values, is_faulty = self._parsed(semiring.parse, semiring.one)
        return Reading(semiring.code(values), is_faulty, absent)

    def _in_bulk(self) -> tuple[Coding, Mask] | None:
        """The quick way, where every value is a plain number."""
        numbers = self._numbers()
        is_valid = None if numbers is None else self._semiring.accepts(numbers)
        if numbers is None or is_valid is None:
            return None
        is_large = (np.abs(numbers) >= EXACT_BELOW) & np.isfinite(numbers)
        if is_large.any():
            return None
        if not is_valid.all():
            # What is neither a number nor missing may still be a value, as a list of costs is.
            is_other = np.isnan(numbers).reshape(len(numbers), -1).any(axis=1) & ~self._is_missing()
            if is_other.any():
                return None
            numbers[~is_valid] = 1
        return self._semiring.code_numbers(numbers), ~is_valid

    def _is_missing(self) -> Mask:
        is_missing = np.zeros(len(self._edges), np.bool_)
        for column, default in zip(self._columns, self._weights.defaults(), strict=True):
            if default is None:
                is_missing |= ~column.present
        is_missing[self._failed] = True
        for places, _ in self._changes.values:
            is_missing[places] = False
        return is_missing

    def _numbers(self) -> Floats | None:
        """NaN stands for anything but a plain number."""
        numbers: Floats
        if not self._columns:
            numbers = np.full(len(self._edges), _plain_number(self._default))
        else:
            parts = [column.numbers() for column in self._columns]
            for part, column, default in zip(parts, self._columns, self._weights.defaults(), strict=True):
                if default is not None:
                    part[~column.present] = _plain_number(default)
            numbers = np.column_stack(parts) if self._weights.listed else parts[0]
            numbers[self._failed] = np.nan
        for places, raw in self._changes.values:
            if numbers.ndim > 1 and (not isinstance(raw, list | tuple) or len(raw) != numbers.shape[1]):
                return None
            numbers[places] = list(map(_plain_number, raw)) if numbers.ndim > 1 else _plain_number(raw)
        numbers[self._changes.removed] = 1
        # Adding zero turns −0 into 0.
        return np.add(numbers, 0.0, out=numbers)

    def _raw_values(self) -> list[Any]:
        """None where a value is missing."""
        parts = [
            [default if raw is None else raw for raw in paced(column.to_list())]
            for column, default in zip(self._columns, self._weights.defaults(), strict=True)
        ]
        if self._weights.listed:
            raws = [None if None in row else row for row in paced(zip(*parts, strict=True))]
        else:
            raws = parts[0] if parts else [self._default] * len(self._edges)
        for place in self._failed.tolist():
            raws[place] = None
        return self._with_changes(raws)

    def _with_changes(self, raws: list[Any]) -> list[Any]:
        for places, raw in self._changes.values:
            for place in places.tolist():
                raws[place] = raw
        return raws

    def _parsed(self, parse: Callable[[Any], Any], any_value: Any) -> tuple[list[Any], Mask]:
        values, is_faulty = [], np.zeros(len(self._edges), np.bool_)
        known: dict[str, tuple[Any, bool]] = {"None": (any_value, True)}
        for place, raw in enumerate(paced(self._raw_values())):
            if (text := repr(raw)) not in known:
                try:
                    known[text] = parse(raw), False
                except ValueError:
                    known[text] = known["None"]
            value, is_faulty[place] = known[text]
            values.append(value)
        is_faulty[self._changes.removed] = False
        return values, is_faulty

    def _variable_names(self) -> tuple[list[str], Mask]:
        if self._columns or self._default is not None:
            return self._parsed(_variable_name, "")
        names = self._snapshot.topology.edge_ids.take(self._edges).to_pylist()
        if self._changes.values:
            names = list(map(_variable_name, self._with_changes(names)))
        return names, np.zeros(len(names), np.bool_)


def _expectation(semiring: Semiring) -> str:
    return f"a value of {semiring} is {semiring.domain:.500}"


def _plain_number(raw: Any) -> float:
    return float(raw) if type(raw) is float or (type(raw) is int and abs(raw) < EXACT_BELOW) else np.nan


def _variable_name(raw: Any) -> str:
    if raw is None or isinstance(raw, list | tuple | dict) or raw != raw or raw == "":
        raise ValueError
    return str(raw).lower() if isinstance(raw, bool) else str(raw)
