"""Reads relationships' properties as semiring values. What is no such value is an error that names it."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from semipath.arrays import Floats, Indices
from semipath.control import Control
from semipath.engine.selectors import suggestion
from semipath.engine.what_if import NO_CHANGES, Changes
from semipath.errors import InvalidRequest, InvalidValue
from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot
from semipath.semirings.base import Coding, Semiring
from semipath.semirings.circuit import Circuit
from semipath.semirings.lattices import Lattice
from semipath.semirings.pareto import Pareto, points_of
from semipath.semirings.scalar_forms import EXACT_BELOW

_ROWS_BETWEEN_CHECKS = 1 << 14


@dataclass(frozen=True)
class Weights:
    """A request's `weight`, as names, and its `default_weight`. With `listed`, each name gives one part."""

    names: tuple[str, ...] = ()
    listed: bool = False
    default: Any = None

    @classmethod
    def of(cls, weight: str | Sequence[str] | None, default: Any, semiring: Semiring) -> "Weights":
        if weight is None or isinstance(weight, str):
            if (
                weight is None
                and default is None
                and semiring.unweighted is None
                and not semiring.is_symbolic
            ):
                raise InvalidRequest(
                    f"{semiring} needs a `weight`: name the property that holds edge values."
                )
            return cls(() if weight is None else (weight,), False, default)
        if not weight or (len(weight) > 1 and not semiring.takes_several_weights):
            raise InvalidRequest(
                f"`weight` lists {len(weight)} properties, but {semiring} takes the name of one."
            )
        if (
            isinstance(semiring, Lattice)
            and semiring.takes_several_weights
            and len(weight) not in (1, semiring.width)
        ):
            raise InvalidRequest(
                f"`weight` lists {len(weight)} properties: name one for each of {semiring.width}."
            )
        return cls(tuple(weight), len(weight) > 1, default)


def code_edges(
    snapshot: Snapshot, edges: Indices, semiring: Semiring, weights: Weights, control: Control,
    changes: Changes = NO_CHANGES,
) -> Coding:  # fmt: skip
    """A coding with a value for each of `edges`. Removed ones get any value, and are never at fault."""
    return _Reader(snapshot, edges, semiring, weights, changes, control).code()


class _Reader:
    def __init__(
        self, snapshot: Snapshot, edges: Indices, semiring: Semiring, weights: Weights, changes: Changes,
        control: Control,
    ) -> None:  # fmt: skip
        self._snapshot, self._edges, self._semiring = snapshot, edges, semiring
        self._weights, self._changes, self._control = weights, changes, control
        whole = len(edges) == snapshot.topology.edge_count
        columns = map(snapshot.edge_column, weights.names)
        self._columns = [column if whole else column.take(edges) for column in columns]
        self._default = weights.default
        if self._default is None and not weights.names:
            self._default = semiring.unweighted

    def code(self) -> Coding:
        if self._semiring.is_symbolic:
            return Circuit(self._semiring, self._variable_names())
        width = getattr(self._semiring, "width", None) or 1
        what = "The memory in bytes for the edges' values"
        self._control.limits.check(
            "work_bytes", 16 * width * len(self._edges), what, "Use a smaller semiring"
        )
        numbers = self._numbers()
        if numbers is not None and (coding := self._semiring.code_numbers(numbers)):
            self._check_request_values()
            return coding
        raws = self._raw_values()
        if isinstance(self._semiring, Pareto):
            self._semiring = self._semiring.with_costs(self._cost_count(raws))
        self._check_request_values()
        return self._semiring.code(self._parsed(raws, self._semiring.parse, self._semiring.one))

    def _defaults(self) -> list[Any]:
        """One for each column."""
        default, count = self._default, len(self._columns)
        if not self._weights.listed or not isinstance(default, list | tuple):
            return [default] * count
        if len(default) != count:
            raise InvalidRequest(
                f"`default_weight` has {len(default)} parts: give one, or one for each of {count}."
            )
        return list(default)

    def _check_request_values(self) -> None:
        given = [("A `value` in what_if", raw) for _, raw in self._changes.values]
        if self._weights.default is not None:
            given.append(("`default_weight`", self._defaults() if self._weights.listed else self._default))
        for name, raw in given:
            try:
                self._semiring.parse(raw)
            except ValueError:
                raise InvalidValue(f"{name} is {raw!r:.200}, but {self._expectation()}.") from None

    def _expectation(self) -> str:
        return f"a value of {self._semiring} is {self._semiring.domain:.500}"

    def _numbers(self) -> Floats | None:
        """The quick way, for plain numbers: NaN stands for anything else."""
        numbers: Floats
        if not self._columns:
            numbers = np.full(len(self._edges), _plain_number(self._default))
        else:
            parts = [
                _filled(column, default)
                for column, default in zip(self._columns, self._defaults(), strict=True)
            ]
            numbers = np.column_stack(parts) if self._weights.listed else parts[0]
        for places, raw in self._changes.values:
            if numbers.ndim > 1:
                if not isinstance(raw, list | tuple) or len(raw) != numbers.shape[1]:
                    return None
                numbers[places] = list(map(_plain_number, raw))
            else:
                numbers[places] = _plain_number(raw)
        numbers[self._changes.removed] = 1
        # Adding zero turns −0 into 0.
        return np.add(numbers, 0.0, out=numbers)

    def _raw_values(self) -> list[Any]:
        """None where a value is missing."""
        parts = [
            [default if raw is None else raw for raw in column.to_list()]
            for column, default in zip(self._columns, self._defaults(), strict=True)
        ]
        if self._weights.listed:
            raws = [None if None in row else row for row in zip(*parts, strict=True)]
        else:
            raws = parts[0] if parts else [self._default] * len(self._edges)
        for places, raw in self._changes.values:
            for place in places.tolist():
                raws[place] = raw
        return raws

    def _cost_count(self, raws: list[Any]) -> int:
        """What most values have, so that the odd one out is the one named; failing that, what any has."""
        if self._weights.listed:
            return len(self._columns)
        samples = [raw for raw in (*raws[:1000], self._default) if raw is not None]
        if not samples and self._weights.names:
            column = self._snapshot.edge_column(self._weights.names[0])
            samples = column.take(np.flatnonzero(column.present)[:1]).to_list()
        counts = Counter(len(point) for raw in samples for point in points_of(raw))
        return max(1, counts.most_common(1)[0][0]) if counts else 1

    def _parsed(self, raws: list[Any], parse: Callable[[Any], Any], any_value: Any) -> list[Any]:
        removed, values = set(self._changes.removed.tolist()), []
        known: dict[str, Any] = {}
        for place, raw in enumerate(raws):
            if place % _ROWS_BETWEEN_CHECKS == 0:
                self._control.check()
            if place in removed:
                values.append(any_value)
                continue
            if raw is None:
                raise self._missing(place)
            if (text := repr(raw)) not in known:
                try:
                    known[text] = parse(raw)
                except ValueError:
                    raise self._outside(place, raw) from None
            values.append(known[text])
        return values

    def _variable_names(self) -> list[str]:
        if self._columns or self._default is not None:
            return self._parsed(self._raw_values(), _variable_name, "")
        names: list[str] = self._snapshot.topology.edge_ids.take(self._edges).to_pylist()
        for places, raw in self._changes.values:
            for place in places.tolist():
                names[place] = str(raw)
        return names

    def _missing(self, place: int) -> InvalidValue:
        named = zip(self._weights.names, self._columns, strict=True)
        name = next((name for name, column in named if not column.present[place]), "weight")
        known = self._snapshot.catalog.properties
        hint = "" if name in known else f", nor has any other{suggestion(name, known)}"
        return InvalidValue(
            f"The relationship {self._snapshot.edge_name(self._edges[place])}, has no property {name!r:.100}{hint}. "
            "Set it, pass a `default_weight`, or filter the relationship out of the pattern."
        )

    def _outside(self, place: int, raw: Any) -> InvalidValue:
        shown = list(raw) if isinstance(raw, tuple) else raw
        return InvalidValue(
            f"The relationship {self._snapshot.edge_name(self._edges[place])}, has {', '.join(self._weights.names)} "
            f"= {shown!r:.200}, but {self._expectation()}. Correct it, or filter the relationship out of the pattern."
        )


def _filled(column: Column, default: Any) -> Floats:
    numbers = column.numbers()
    if default is not None:
        numbers[~column.present] = _plain_number(default)
    return numbers


def _plain_number(raw: Any) -> float:
    return float(raw) if type(raw) is float or (type(raw) is int and abs(raw) < EXACT_BELOW) else np.nan


def _variable_name(raw: Any) -> str:
    if isinstance(raw, list | tuple | dict) or raw != raw or raw == "":
        raise ValueError
    return str(raw).lower() if isinstance(raw, bool) else str(raw)
