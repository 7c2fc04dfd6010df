"""Turns a stratum's rules into the machine's steps: a plan for each atom through which a rule recurses."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from semipath.arrays import Array
from semipath.control import Control
from semipath.datalog.joins import machine, propagation
from semipath.datalog.joins.arithmetic import COMPARISONS, OPERATORS
from semipath.datalog.joins.memory import address
from semipath.datalog.joins.tables import NARROW_BELOW, TupleTable
from semipath.datalog.language.strata import Stratum
from semipath.datalog.language.syntax import (
    Arithmetic,
    Atom,
    Condition,
    ConstantTerm,
    Constraint,
    Rule,
    Term,
    Variable,
    binding,
    subterms,
    variables,
)

_MAY_BE_UNDEFINED = ("/", "%", "^")


def join_order(rule: Rule, first: int | None, size_of: Callable[[str], int]) -> Iterator[int]:
    """Places in the body, from `first` if given: each filter as soon as it can run, else the narrowest atom.

    A division waits for as long as it can, so that the conditions that rule out a zero come before it.
    """
    waiting = dict(enumerate(rule.body))
    bound: set[Variable] = set()
    while waiting:
        place = first if first in waiting else _next(waiting, bound, size_of)
        assert place is not None
        condition = waiting.pop(place)
        if not (isinstance(condition, Atom) and condition.negated):
            bound.update(variables(*condition.terms))
        yield place


def _next(waiting: dict[int, Condition], bound: set[Variable], size_of: Callable[[str], int]) -> int:
    atoms = {place: part for place, part in waiting.items() if isinstance(part, Atom) and not part.negated}
    ready = [place for place, part in waiting.items() if place not in atoms and _can_run(part, bound)]
    divisions = [place for place in ready if _operators(waiting[place]).intersection(_MAY_BE_UNDEFINED)]
    if filters := [place for place in ready if place not in divisions]:
        return min(filters, key=lambda place: bool(_operators(waiting[place])))

    def breadth(place: int) -> tuple[bool, float]:
        atom = atoms[place]
        free = sum(isinstance(term, Variable) and term not in bound for term in atom.terms)
        return 0 < free == len(atom.terms), size_of(atom.relation) ** (free / max(1, len(atom.terms)))

    if not atoms:
        return divisions[0]
    narrowest = min(atoms, key=breadth)
    if breadth(narrowest)[0]:
        needed = {term for atom in atoms.values() for term in atom.terms} - bound
        return next((place for place in divisions if needed.intersection(waiting[place].terms)), narrowest)
    return narrowest


def _can_run(condition: Condition, bound: set[Variable]) -> bool:
    free = [variable for variable in variables(*condition.terms) if variable not in bound]
    if isinstance(condition, Atom):
        return all(variable.is_wildcard for variable in free)
    return not free or binding(condition, bound) is not None


def _operators(condition: Condition) -> set[str]:
    return {term.operator for term in subterms(*condition.terms) if isinstance(term, Arithmetic)}


_Pairs = Sequence[tuple[int, int]]
_GUESSED_SIZE = 10**6
_BYTES_A_STEP = 1000


class Operand(NamedTuple):
    """The value of row r of the relation is at `base + r * stride`."""

    relation: str
    base: int
    stride: int


class JoinPlan(NamedTuple):
    rule: Rule
    first_step: int
    operands: list[Operand]


class JoinPlans:
    """`bases` says where each table that is read has its values; the stratum's own follow, from `base`.

    `own_steps` are those that read the stratum's own table, and `own_indexes` those of them that use each
    index, by its tag and columns. Their addresses are left open, since that table grows.
    """

    def __init__(
        self, stratum: Stratum, tables: Mapping[str, TupleTable], symbols: Mapping[str, int], stride: int,
        control: Control,
    ) -> None:  # fmt: skip
        self._stratum, self._tables, self._symbols, self._control = stratum, tables, symbols, control
        self.stride = stride
        self.tag_width = int(len(stratum.relations) > 1)
        self.width = self.tag_width + max(len(rule.head.terms) for rule in stratum.rules)
        self.bases: dict[str, int] = {}
        self.base = propagation.RESERVED
        for atom in (atom for rule in stratum.rules for atom in rule.positive):
            if (
                atom.relation not in stratum.tags
                and atom.relation not in self.bases
                and self._has_value(atom)
            ):
                self.bases[atom.relation] = self.base
                self.base += len(tables[atom.relation])
        self.plans: list[JoinPlan] = []
        self.registers: list[int] = []
        self.pairs: list[tuple[int, int]] = []
        self.own_steps: list[int] = []
        self.own_indexes: dict[tuple[int, tuple[int, ...]], list[int]] = defaultdict(list)
        self.operations: dict[int, Arithmetic] = {}
        self._steps: list[dict[str, int]] = []
        self._bound: dict[Variable, int] = {}
        self._last_loop = -1
        self.first_plan = self._plan_rules()
        self.first_link = self._plan_links()
        reads_wide = any(step.get("is_wide") for step in self._steps)
        self.is_wide = bool(self.operations) or reads_wide or max(map(abs, self.registers)) >= NARROW_BELOW
        for at in self.own_steps:
            self._steps[at]["is_wide"] = self.is_wide

    def steps(self) -> Array:
        names = machine.STEP.names or ()
        return np.array([tuple(step.get(name, 0) for name in names) for step in self._steps], machine.STEP)

    def _has_value(self, atom: Atom) -> bool:
        is_own = atom.relation in self._stratum.tags
        return not (atom.negated or atom.is_guard) and (
            is_own or self._tables[atom.relation].values is not None
        )

    def _plan_rules(self) -> list[int]:
        """By the tag that triggers them. The rules that do not recurse come last, and run once, at the start."""
        tags = self._stratum.tags
        triggered: list[list[tuple[Rule, int | None]]] = [[] for _ in range(len(tags) + 1)]
        for rule in self._stratum.rules:
            for place, part in enumerate(rule.body):
                if isinstance(part, Atom) and part.relation in tags:
                    triggered[tags[part.relation]].append((rule, place))
            if not self._stratum.own_atoms(rule):
                triggered[-1].append((rule, None))
        first_plan = [0]
        for entries in triggered:
            for rule, trigger in entries:
                self._plan(rule, trigger)
            first_plan.append(len(self.plans))
        return first_plan

    def _plan_links(self) -> list[int]:
        counts = [0] * len(self._stratum.tags)
        first = len(self._steps)
        for (tag, columns), users in sorted(self.own_indexes.items()):
            users.append(self._step(machine.LINK, keys=[(column, 0) for column in columns]))
            counts[tag] += 1
        return np.cumsum([first, *counts]).tolist()  # type: ignore[no-any-return]

    def _plan(self, rule: Rule, trigger: int | None) -> None:
        size = _BYTES_A_STEP * len(self._steps)
        self._control.limits.check(
            "work_bytes", size, "The memory in bytes for the joins' plans", "Split the rules"
        )
        first_step, self._bound, self._last_loop = len(self._steps), {}, -1
        factors: dict[int, tuple[int, Operand]] = {}
        for place in join_order(rule, trigger, self._size_of):
            self._control.check()
            part = rule.body[place]
            if isinstance(part, Constraint):
                self._compare(part)
                continue
            factor = self._read(part, 0 if trigger is None else place - trigger)
            if self._has_value(part):
                factors[place] = factor
        cells = [self._constant(self._stratum.tags[rule.head.relation])] * self.tag_width
        cells += map(self._evaluated, rule.head.terms)
        cells += [self._constant(0)] * (self.width - len(cells))
        in_order = [factors[place] for place in sorted(factors)]
        operands = [register for register, _ in in_order]
        operands += [self._constant(propagation.ONE)] * (2 - len(operands))
        if len(self._steps) > first_step and (direct := self._feed_emit()):
            cells, operands = (
                [direct.get(each, each) for each in registers] for registers in (cells, operands)
            )
        self._step(
            machine.EMIT, checks=list(enumerate(cells)), binds=list(enumerate(operands, machine.OPERANDS))
        )
        self.plans.append(JoinPlan(rule, first_step, [operand for _, operand in in_order]))

    def _feed_emit(self) -> dict[int, int]:
        """If the last step is a plain loop, EMIT reads its rows directly, in place of these registers."""
        loop = self._steps[-1]
        if loop["kind"] not in (machine.SCAN, machine.PROBE) or loop["checks_end"] > loop["keys_end"]:
            return {}
        binds = self.pairs[loop["checks_end"] : loop["end"]]
        loop |= {"feeds_emit": 1, "end": loop["checks_end"]}
        return {loop["target"]: -1} | {register: ~column for column, register in binds}

    def _size_of(self, relation: str) -> int:
        return _GUESSED_SIZE if relation in self._stratum.tags else len(self._tables[relation])

    def _read(self, atom: Atom, side: int) -> tuple[int, Operand]:
        """`side` is negative to the left of the atom that triggers the plan, and 0 for that atom."""
        tag = self._stratum.tags.get(atom.relation)
        keys, checks, binds, new = [], [], [], dict[Variable, int]()
        for column, term in enumerate(atom.terms, 0 if tag is None else self.tag_width):
            if not isinstance(term, Variable) or term in self._bound:
                keys.append((column, self._evaluated(term)))
            elif term in new:
                checks.append((column, new[term]))
            elif not term.is_wildcard:
                binds.append((column, new.setdefault(term, self._constant(0))))
        self._bound |= new
        columns, target = tuple(column for column, _ in keys), self._constant(0)
        if tag is None:
            operand = Operand(atom.relation, self.bases.get(atom.relation, 0), 1)
            kind = machine.ABSENT if atom.negated else machine.PROBE if keys else machine.SCAN
            fields = _access(self._tables[atom.relation], None if kind == machine.SCAN else columns)
        else:
            lane = propagation.BEFORE if side < 0 else propagation.AFTER if side else propagation.PASSING
            operand = Operand(atom.relation, self.base + (lane if self.stride > 1 else 0), self.stride)
            kind = machine.PROBE if side else machine.TAKE
            fields = {"width": self.width, "skips_fresh": int(side < 0)}
            self.own_steps.append(len(self._steps))
            if side:
                self.own_indexes[tag, columns].append(len(self._steps))
        at = self._step(
            kind, keys, checks, binds, target=target, base=operand.base, stride=operand.stride, **fields
        )
        if not atom.negated:
            self._last_loop = at
        return target, operand

    def _compare(self, comparison: Constraint) -> None:
        if assignment := binding(comparison, set(self._bound)):
            self._bound[assignment[0]] = self._evaluated(assignment[1])
        else:
            left, right = map(self._evaluated, comparison.terms)
            self._step(machine.TEST, operator=COMPARISONS[comparison.operator], left=left, right=right)

    def _evaluated(self, term: Term) -> int:
        """The register that has the term's value."""
        if isinstance(term, Variable):
            return self._bound[term]
        if isinstance(term, ConstantTerm):
            return self._constant(self._symbols[term.value] if isinstance(term.value, str) else term.value)
        left, right, target = self._evaluated(term.left), self._evaluated(term.right), self._constant(0)
        at = self._step(
            machine.CALCULATE, operator=OPERATORS.index(term.operator), left=left, right=right, target=target
        )
        self.operations[at] = term
        return target

    def _constant(self, value: int) -> int:
        self.registers.append(value)
        return len(self.registers) - 1

    def _step(
        self, kind: int, keys: _Pairs = (), checks: _Pairs = (), binds: _Pairs = (), **fields: int
    ) -> int:
        step = {"kind": kind, "back": self._last_loop, "first": len(self.pairs), **fields}
        for end, pairs in (("keys_end", keys), ("checks_end", checks), ("end", binds)):
            self.pairs += pairs
            step[end] = len(self.pairs)
        self._steps.append(step)
        return len(self._steps) - 1


def _access(table: TupleTable, key: tuple[int, ...] | None) -> dict[str, int]:
    fields = {"cells": address(table.cells), "width": table.cells.shape[1], "rows": len(table)}
    fields["is_wide"] = table.is_wide
    if key is not None:
        buckets, links = table.index(key)
        fields |= {"buckets": address(buckets), "mask": len(buckets) - 1, "links": address(links)}
    return fields
