"""Weights: what `weight` means, how it is read as a semiring's values, and what is said when that goes wrong.

A weight is a property, an expression, one of those for each relationship type, or a list of such.
"""

from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, is_dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Floats, Indices, Mask
from semipath.control import Control, paced
from semipath.errors import InvalidRequest, InvalidValue, PatternError, suggestion
from semipath.graph.column import Column
from semipath.graph.evaluator.program import Evaluated, Program
from semipath.graph.names import spelled_as_stored
from semipath.graph.rows import NO_ROWS
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.parser import parse_expression
from semipath.language.expressions.syntax import (
    Constant,
    Expression,
    HasLabel,
    Leaf,
    NodeAt,
    Property,
    Reads,
    TypeOf,
    leaves,
    reads,
    with_leaves,
    with_prev_as_step,
)
from semipath.language.expressions.temporal import Duration
from semipath.language.expressions.values import json_of
from semipath.language.fields import ByType, Weight
from semipath.limits import Limits
from semipath.product.what_if import NO_CHANGES, Changes
from semipath.semirings.base import Coding, Semiring
from semipath.semirings.circuit import Circuit
from semipath.semirings.values import EXACT_BELOW

_SAMPLES = 1000
_WAY_OUT = ", pass a `default_weight`, or filter the relationship out of the pattern"
_MOST_WARNINGS = 20


@dataclass(frozen=True)
class Formula:
    """A text, as the `expression` that it stands for. A property's name stands for that property.

    `doubt` says why a text that is taken for a name is no expression.
    """

    text: str
    expression: Expression
    doubt: str = field(default="", compare=False)

    @classmethod
    def named(cls, name: str, doubt: str = "") -> "Formula":
        return cls(name, Expression(Property(name), name), doubt)

    @cached_property
    def name(self) -> str | None:
        """The relationship's property, if it is just that."""
        root = self.expression.root
        return root.name if type(root) is Property and root.owner == "edge" else None


@dataclass(frozen=True)
class Part:
    """One weight of a list. It has one formula, under the type None, or one for each of some types."""

    formulas: tuple[tuple[str | None, Formula], ...]

    @cached_property
    def name(self) -> str | None:
        return self.formulas[0][1].name if self.formulas and self.formulas[0][0] is None else None

    def formula_for(self, type_name: str) -> Formula | None:
        return next((formula for own, formula in self.formulas if own in (None, type_name)), None)

    @property
    def written(self) -> Any:
        texts = {type_name: formula.text for type_name, formula in self.formulas}
        return texts.get(None, texts)


@dataclass(frozen=True, eq=False)
class Weights:
    """A request's `weight` and `default_weight`. With `listed`, each of the `parts` gives one part of a value.

    Only the graph can tell a name from an expression, so ask a snapshot for `reads` and then use `settled`.
    """

    parts: tuple[Part, ...] = ()
    listed: bool = False
    default: Any = None
    parameters: Mapping[str, Any] = field(default_factory=dict)

    @classmethod
    def of(
        cls, weight: Weight | Sequence[Weight] | None, default: Any, semiring: Semiring,
        parameters: Mapping[str, Any], limits: Limits,
    ) -> "Weights":  # fmt: skip
        if weight is None:
            if default is None and semiring.unweighted is None and not semiring.is_symbolic:
                raise InvalidRequest(
                    f"{semiring} needs a `weight`: name the property that holds edge values."
                )
            return cls((), False, default)
        given, counts = [weight] if isinstance(weight, str | ByType) else weight, semiring.weight_counts
        if not given or (counts is not None and len(given) not in counts):
            most = max(counts or (1,))
            way_out = (
                f": name one for each of {most}" if most > 1 else f", but {semiring} takes the name of one"
            )
            raise InvalidRequest(f"`weight` lists {len(given)} properties{way_out}.")
        return cls.each_of(given, default, parameters, limits)

    @classmethod
    def each_of(
        cls, given: Sequence[Weight], default: Any, parameters: Mapping[str, Any], limits: Limits
    ) -> "Weights":
        count = sum(1 if isinstance(one, str) else max(1, len(one.by_type)) for one in given)
        limits.check("weights", count, "The number of weights", "List fewer")
        parts = [
            _part(one, limits) if isinstance(one, str) else _by_type(one, limits) for one in paced(given)
        ]
        return cls(tuple(parts), len(given) > 1, default, parameters)

    @property
    def formulas(self) -> Iterator[Formula]:
        return (formula for part in self.parts for _, formula in part.formulas)

    @cached_property
    def reads(self) -> Reads:
        return _reads(*[formula.expression for formula in self.formulas])

    @property
    def reading_prev(self) -> list[Expression]:
        if not self.reads.uses_prev:
            return []
        return [formula.expression for formula in self.formulas if _reads(formula.expression).uses_prev]

    @cached_property
    def is_computed(self) -> bool:
        """Whether it is more than the names of properties."""
        return any(part.name is None for part in self.parts)

    @cached_property
    def key(self) -> str:
        """Tells it from all others, the parameters that it reads included."""
        parts = [part.name or _spelled_out(part) for part in self.parts]
        parameters = [(name, self.parameters.get(name)) for name in sorted(self.reads.parameters)]
        return repr((parts, self.default, parameters))

    def settled(self, snapshot: Snapshot, limits: Limits, may_read_prev: bool = False) -> "Weights":
        """With each text that is to be read as a property's name in this graph taken for one."""
        known = snapshot.catalog.properties
        if all(formula.name == formula.text and formula.text in known for formula in self.formulas):
            return self

        def settle(formula: Formula, default: Any) -> Formula:
            if (text := spelled_as_stored(formula.text, snapshot)) != formula.text:
                formula = _formula(text, limits)
            if may_read_prev and "prev" not in known:
                root = with_prev_as_step(formula.expression.root)
                formula = replace(formula, expression=replace(formula.expression, root=root))
            name = _name_under_title(text, known)
            if name and not self._reads_what_exists(formula.expression, snapshot):
                return Formula.named(name)
            is_number = type(formula.expression.root) is Constant and not formula.expression.text
            is_name = text in known or not (
                default is None or self._reads_what_exists(formula.expression, snapshot)
            )
            return Formula.named(text, formula.doubt) if is_name and not is_number else formula

        parts = tuple(
            Part(tuple((own, settle(formula, default)) for own, formula in part.formulas))
            for part, default in zip(self.parts, self.defaults(), strict=True)
        )
        settled = self if parts == self.parts else replace(self, parts=parts)
        if settled.reads.uses_prev and not may_read_prev:
            raise InvalidRequest(
                "Each relationship has one value here, so it cannot read `prev`. Leave that out: only a pattern "
                "and the `weight` of a provenance request can."
            )
        return settled

    def on_nodes(self) -> "Weights":
        """Read on the node that a step reaches, whatever it named."""
        [part] = self.parts
        [(_, formula)] = part.formulas
        if any(type(leaf) is TypeOf for leaf in leaves(formula.expression.root)):
            raise InvalidRequest(
                f"A node has no type, so `{formula.text:.200}` cannot be its cost. Test a label, as in to:Group."
            )
        return replace(
            self, parts=(Part(((None, replace(formula, expression=read_on_node(formula.expression))),)),)
        )

    def _reads_what_exists(self, expression: Expression, snapshot: Snapshot) -> bool:
        read = _reads(expression)
        if properties := read.edge_properties | read.node_properties:
            return properties <= snapshot.catalog.properties
        is_given = bool(read.parameters) and read.parameters <= self.parameters.keys()
        return is_given or read.uses_ends or any(type(leaf) is TypeOf for leaf in leaves(expression.root))

    def defaults(self) -> list[Any]:
        """One for each part."""
        default, count = self.default, len(self.parts)
        if not self.listed or not isinstance(default, list | tuple):
            return [default] * count
        if len(default) != count:
            raise InvalidRequest(
                f"`default_weight` has {len(default)} parts: give one, or one for each of {count}."
            )
        return list(default)

    def program(self, formula: Formula, snapshot: Snapshot, control: Control) -> Program:
        return Program(formula.expression, snapshot, self.parameters, control.limits)

    def evaluated(
        self,
        part: Part,
        snapshot: Snapshot,
        steps: Indices,
        control: Control,
        previous: Indices | None = None,
    ) -> Evaluated:
        """One part's values on these steps, each after its `previous` one, before defaults."""
        control.check()
        if part.name is not None:
            return Evaluated(_taken(snapshot.edge_column(part.name), steps >> 1), NO_ROWS, False)
        if part.formulas and part.formulas[0][0] is None:
            return self.program(part.formulas[0][1], snapshot, control).values(steps, control, previous)
        topology, picks = snapshot.topology, np.zeros(len(steps), np.int32)
        types = topology.edge_type[steps >> 1]
        columns, failed, dropped, count = [Column(1)], [NO_ROWS], False, 1
        for type_name, formula in part.formulas:
            program = self.program(formula, snapshot, control)
            if type_name in topology.type_names:
                places = np.flatnonzero(types == topology.type_names.index(type_name)).astype(np.int32)
                own = program.values(steps[places], control, None if previous is None else previous[places])
                picks[places], count = np.arange(count, count + len(places)), count + len(places)
                columns.append(own.column)
                failed.append(places[own.failed])
                dropped |= own.dropped_remainder
        return Evaluated(Column.concatenate(columns).take(picks), np.concatenate(failed), dropped)


_reads = lru_cache(maxsize=512)(reads)


def read_on_node(expression: Expression) -> Expression:
    """With every property and label taken from the node that a step reaches."""

    def moved(leaf: Leaf) -> Leaf:
        if isinstance(leaf, Property):
            return Property(leaf.name, "to")
        return replace(leaf, end="to") if isinstance(leaf, HasLabel | NodeAt) else leaf

    return Expression(with_leaves(expression.root, moved), expression.text)


def _name_under_title(title: str, properties: frozenset[str]) -> str | None:
    """The property that a file's column with this title became: `Amount Paid` is lowered, and `km:int` is `km`."""
    bare = title.partition(":")[0].strip()
    names = () if title in properties else (title.lower(), bare, bare.lower())
    return next((name for name in names if name in properties), None)


def _spelled_out(part: Part) -> list[tuple[str | None, str, str | None]]:
    return [(own, formula.text, formula.name) for own, formula in part.formulas]


def _taken(column: Column, edges: Indices) -> Column:
    is_whole = len(edges) == len(column) and np.all(edges[1:] > edges[:-1])
    return column if is_whole else column.take(edges)


@lru_cache(maxsize=512)
def _part(text: str, limits: Limits) -> Part:
    return Part(((None, _formula(text, limits)),))


def _by_type(weight: ByType, limits: Limits) -> Part:
    def formula(given: str | float) -> Formula:
        if isinstance(given, str):
            return _formula(given, limits)
        return Formula(repr(given), Expression(Constant(given)))

    return Part(tuple((name, formula(given)) for name, given in sorted(weight.by_type.items())))


def _formula(text: str, limits: Limits) -> Formula:
    try:
        return Formula(text, parse_expression(text, limits, "weight"))
    except PatternError as error:
        return Formula.named(text, str(error))


class ReadWeights(NamedTuple):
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
    coding, is_faulty, _ = WeightReader(snapshot, steps, semiring, weights, control).sized().read()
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


class WeightReader:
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

    def sized(self) -> "WeightReader":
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

    def read(self) -> ReadWeights:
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
            return ReadWeights(Circuit(semiring, names), is_faulty, absent)
        if (in_bulk := self._in_bulk()) is not None:
            return ReadWeights(*in_bulk, absent)
        values, is_faulty = self._parsed(semiring.parse, semiring.one)
        return ReadWeights(semiring.code(values), is_faulty, absent)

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


def name_warnings(
    weights: Weights, snapshot: Snapshot, absent: Collection[str], control: Control
) -> list[str]:
    """A default or `coalesce` would hide a misspelt name. No usable relationship has the properties in `absent`."""
    if weights.default is None and not weights.is_computed:
        return []
    catalog, warnings = snapshot.catalog, []
    for part in weights.parts:
        for type_name, formula in part.formulas:
            if type_name is not None and type_name not in catalog.types:
                hint = suggestion(type_name, catalog.types)
                warnings.append(f"The graph has no relationship type {type_name!r:.100}{hint}.")
            if formula.name is None:
                warnings += _unknown_names(formula, snapshot, absent)
                warnings += weights.program(formula, snapshot, control).warnings
            elif weights.default is not None and (lack := _lack(formula.name, snapshot, absent)):
                steps = "Every step" if type_name is None else f"Each step of {type_name:.100}"
                warnings.append(f"{lack}. {steps} takes `default_weight`: correct `weight`, or leave it out.")
            if len(warnings) >= _MOST_WARNINGS:
                return list(dict.fromkeys(warnings))
    return list(dict.fromkeys(warnings))


def _lack(name: str, snapshot: Snapshot, absent: Collection[str]) -> str | None:
    known = snapshot.catalog.properties
    if name not in known:
        return f"The graph has no property {name!r:.100}{suggestion(name, known)}"
    if name in absent:
        return f"No relationship that the pattern can use has the property {name!r:.100}"
    return None


def _unknown_names(formula: Formula, snapshot: Snapshot, absent: Collection[str]) -> list[str]:
    read, catalog = reads(formula.expression), snapshot.catalog
    names = read.edge_properties | (read.node_properties - catalog.properties)
    lacks = [lack for name in sorted(names)[:_MOST_WARNINGS] if (lack := _lack(name, snapshot, absent))]
    for label in sorted(read.labels - catalog.labels)[:_MOST_WARNINGS]:
        lacks.append(f"The graph has no label {label!r:.100}{suggestion(label, catalog.labels)}")
    return [f"{lack}. The weight `{formula.text:.200}` reads it." for lack in lacks]


def remainder_warnings(
    weights: Weights, snapshot: Snapshot, steps: Indices, control: Control, previous: Indices | None = None
) -> list[str]:
    """For each expression that drops one on some of these steps."""
    texts = [
        formula.text
        for part in weights.parts
        for type_name, formula in part.formulas
        if formula.name is None
        and weights.evaluated(
            Part(((type_name, formula),)), snapshot, steps, control, previous
        ).dropped_remainder
    ]
    return [
        f"The weight `{text:.200}` divides whole numbers, which drops a remainder, as in Cypher: 1 / 2 is 0. "
        "To keep it, multiply by 1.0 first, or use toFloat."
        for text in list(dict.fromkeys(texts))[:_MOST_WARNINGS]
    ]
