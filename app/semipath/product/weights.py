"""What a request's `weight` means: properties, expressions, one of those for each type, or a list of them."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control, paced
from semipath.errors import InvalidRequest, PatternError
from semipath.graph.column import Column
from semipath.graph.evaluator.program import Evaluated, Program
from semipath.graph.names import spelled_as_stored
from semipath.graph.rows import NO_ROWS
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.parser import parse_expression
from semipath.language.expressions.syntax import Constant, Expression, Property, Reads, TypeOf, leaves, reads
from semipath.language.fields import ByType, Weight
from semipath.limits import Limits
from semipath.semirings.base import Semiring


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
