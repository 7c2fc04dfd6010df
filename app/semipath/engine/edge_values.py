"""Reads relationships' properties as semiring values, and tells which hold none."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Floats, Indices, Mask
from semipath.control import Control, paced
from semipath.engine.selectors import suggestion
from semipath.engine.what_if import NO_CHANGES, Changes
from semipath.errors import InvalidRequest, InvalidValue
from semipath.graph.snapshot import Snapshot
from semipath.semirings.base import Coding, Semiring
from semipath.semirings.circuit import Circuit
from semipath.semirings.scalar_forms import EXACT_BELOW

_SAMPLES = 1000


@dataclass(frozen=True)
class Weights:
    """A request's `weight`, as names, and its `default_weight`. With `listed`, each name gives one part."""

    names: tuple[str, ...] = ()
    listed: bool = False
    default: Any = None

    @classmethod
    def of(cls, weight: str | Sequence[str] | None, default: Any, semiring: Semiring) -> "Weights":
        if weight is None:
            if default is None and semiring.unweighted is None and not semiring.is_symbolic:
                raise InvalidRequest(
                    f"{semiring} needs a `weight`: name the property that holds edge values."
                )
            return cls((), False, default)
        names, counts = (weight,) if isinstance(weight, str) else tuple(weight), semiring.weight_counts
        if not names or (counts is not None and len(names) not in counts):
            most = max(counts or (1,))
            way_out = (
                f": name one for each of {most}" if most > 1 else f", but {semiring} takes the name of one"
            )
            raise InvalidRequest(f"`weight` lists {len(names)} properties{way_out}.")
        return cls(names, len(names) > 1, default)

    def defaults(self) -> list[Any]:
        """One for each name."""
        default, count = self.default, len(self.names)
        if not self.listed or not isinstance(default, list | tuple):
            return [default] * count
        if len(default) != count:
            raise InvalidRequest(
                f"`default_weight` has {len(default)} parts: give one, or one for each of {count}."
            )
        return list(default)


class Reading(NamedTuple):
    """Where `is_faulty`, the property is missing or no value of the semiring, and any value stands in.

    `absent` names the properties that none of the relationships has.
    """

    coding: Coding
    is_faulty: Mask
    absent: tuple[str, ...]


def code_edges(
    snapshot: Snapshot, edges: Indices, semiring: Semiring, weights: Weights, control: Control
) -> Coding:
    """A coding with a value for each of `edges`. One that has none is an error."""
    coding, is_faulty, _ = Reader(snapshot, edges, semiring, weights, control).sized().read()
    if is_faulty.any():
        raise fault(snapshot, int(edges[is_faulty.argmax()]), coding.semiring, weights)
    return coding


def given_value(semiring: Semiring, raw: Any, name: str) -> Any:
    try:
        return _variable_name(raw) if semiring.is_symbolic else semiring.parse(raw)
    except ValueError:
        raise InvalidValue(f"{name} is {raw!r:.200}, but {_expectation(semiring)}.") from None


def fault(snapshot: Snapshot, edge: int, semiring: Semiring, weights: Weights) -> InvalidValue:
    subject = f"The relationship {snapshot.edge_name(edge)},"
    own = [snapshot.edge_column(name).value(edge) for name in weights.names]
    raws = [default if raw is None else raw for raw, default in zip(own, weights.defaults(), strict=True)]
    if None in raws:
        name, known = weights.names[raws.index(None)], snapshot.catalog.properties
        hint = "" if name in known else f", nor has any other{suggestion(name, known)}"
        return InvalidValue(
            f"{subject} has no property {name!r:.100}{hint}. "
            "Set it, pass a `default_weight`, or filter the relationship out of the pattern."
        )
    return InvalidValue(
        f"{subject} has {', '.join(weights.names)} = {raws if weights.listed else raws[0]!r:.200}, "
        f"but {_expectation(semiring)}. Correct it, or filter the relationship out of the pattern."
    )


class Reader:
    """Reads `edges` with the `changes`, which name rows of the snapshot. Removed ones are never at fault."""

    def __init__(
        self, snapshot: Snapshot, edges: Indices, semiring: Semiring, weights: Weights, control: Control,
        changes: Changes = NO_CHANGES,
    ) -> None:  # fmt: skip
        self._snapshot, self._edges, self._semiring = snapshot, edges, semiring
        self._weights, self._changes, self._control = weights, changes.among(edges), control
        self._default = (
            semiring.unweighted if weights.default is None and not weights.names else weights.default
        )

    @cached_property
    def _columns(self) -> list[Any]:
        edges = self._edges
        is_whole = len(edges) == self._snapshot.topology.edge_count and np.all(edges[1:] > edges[:-1])
        columns = map(self._snapshot.edge_column, self._weights.names)
        return [
            column if is_whole and len(column) == len(edges) else column.take(edges) for column in columns
        ]

    def sized(self) -> "Reader":
        """With a semiring whose values have the shape of these."""
        weights, samples = self._weights, [self._default]
        if weights.listed:
            samples = [weights.names]
        elif weights.names and self._semiring.weight_counts is None:
            for column in (self._columns[0], self._snapshot.edge_column(weights.names[0])):
                if all(sample is None for sample in samples) or column is self._columns[0]:
                    samples += column.take(np.flatnonzero(column.present)[:_SAMPLES]).to_list()
        self._semiring = self._semiring.sized([sample for sample in samples if sample is not None])
        return self

    def read(self) -> Reading:
        semiring, weights = self._semiring, self._weights
        named = zip(weights.names, self._columns, strict=True)
        absent = tuple(name for name, column in named if len(column) and not column.parts)
        for _, raw in self._changes.values:
            given_value(semiring, raw, "A `value` in what_if")
        if weights.default is not None:
            given_value(
                semiring, weights.defaults() if weights.listed else weights.default, "`default_weight`"
            )
        if semiring.is_symbolic:
            names, is_faulty = self._variable_names()
            return Reading(Circuit(semiring, names), is_faulty, absent)
        memory = 16 * max(1, semiring.chains, len(weights.names)) * len(self._edges)
        what = "The memory in bytes for the edges' values"
        self._control.limits.check("work_bytes", memory, what, "Use a smaller semiring")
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
