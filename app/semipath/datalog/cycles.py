"""Tuples with endless derivations: the cycle behind each, and the warning or the refusal that names it."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Mask
from semipath.control import Control
from semipath.datalog.evaluation import Evaluation, sums_cycles
from semipath.datalog.facts import Symbols
from semipath.datalog.grounding import Grounding
from semipath.datalog.joins.machine import HEAD, OPERANDS
from semipath.datalog.joins.tables import TupleTable
from semipath.datalog.language.program import DatalogProgram
from semipath.datalog.language.strata import Stratum
from semipath.datalog.language.syntax import NOWHERE, Atom, ConstantTerm, Constraint, fact_text
from semipath.datalog.schedule import Stage
from semipath.errors import UnsoundAlgorithm
from semipath.semirings.base import Coding
from semipath.semirings.counting import Counting
from semipath.semirings.rowwise import nonzero


class GroundAtom(NamedTuple):
    """A tuple, with its symbols as numbers."""

    relation: str
    cells: tuple[int, ...]


def are_infinite(coding: Coding, values: Array) -> Mask:
    """By a value's first number, which tells its size."""
    semiring = coding.semiring
    infinite = coding.encode([semiring.star(semiring.one)])
    return values == infinite if values.ndim == 1 else values[:, 0] == infinite[:, 0]  # type: ignore[no-any-return]


def cycle_behind(fact: GroundAtom, stages: Sequence[Stage], evaluation: Evaluation) -> list[GroundAtom]:
    """Tuples that each depend on the next, and the last on the first. There are none if a given value is infinite."""
    stage_of = {relation: stage for stage in stages for relation in stage.stratum.relations}
    while fact.relation in stage_of:
        stratum = _narrowed(stage_of[fact.relation], fact)
        grounding = evaluation.ground(stratum)
        base, instances = grounding.plans.base, grounding.instances
        is_infinite = are_infinite(evaluation.coding, grounding.sums(evaluation.coding))
        blamed = np.zeros(len(grounding.cells), np.int64)
        for operands in instances.T[OPERANDS:]:
            at_fault = is_infinite[operands]
            blamed[instances[at_fault, HEAD]] = operands[at_fault]
        place, walked = base + _row_of(fact, stratum, grounding), dict[int, int]()
        while place >= base and place not in walked:
            walked[place] = len(walked)
            place = int(blamed[place - base])
        if place >= base:
            return _facts_at(np.array(list(walked)[walked[place] :]) - base, stratum, grounding)
        if (given := _given_at(place, grounding.plans.bases, evaluation)) is None:
            break
        fact = given
    return []


def _narrowed(stage: Stage, fact: GroundAtom) -> Stratum:
    """To the tuples that agree with `fact` in the columns that recursion leaves as they are."""
    stratum, columns = stage.as_rules, list(range(len(fact.cells)))
    if stratum.is_recursive:
        columns = [column for column in columns if stage.paths and column != stage.paths.end]
    rules = []
    for rule in stratum.rules:
        tests = (
            Constraint("=", rule.head.terms[at], ConstantTerm(fact.cells[at]), NOWHERE) for at in columns
        )
        rules.append(replace(rule, body=(*rule.body, *tests)))
    return Stratum(stratum.relations, tuple(rules))


def _row_of(fact: GroundAtom, stratum: Stratum, grounding: Grounding) -> int:
    wanted = [stratum.tags[fact.relation]] * grounding.plans.tag_width + list(fact.cells)
    return int((grounding.cells[:, : len(wanted)] == np.array(wanted, np.int64)).all(axis=1).argmax())


def _facts_at(rows: Array, stratum: Stratum, grounding: Grounding) -> list[GroundAtom]:
    first, facts = grounding.plans.tag_width, []
    for cells in grounding.cells[rows].tolist():
        relation = stratum.relations[cells[0] if first else 0]
        facts.append(GroundAtom(relation, tuple(cells[first : first + stratum.arities[relation]])))
    return facts


def _given_at(place: int, bases: Mapping[str, int], evaluation: Evaluation) -> GroundAtom | None:
    for relation, base in bases.items():
        if 0 <= place - base < len(table := evaluation.tables[relation]):
            return GroundAtom(relation, tuple(table.cells[place - base].tolist()))
    return None


_MOST_NAMED = 6
_LONGEST_NAME = 200


@dataclass
class Endless:
    """Only a cycle that an output or an explained tuple depends on matters."""

    program: DatalogProgram
    explained: Sequence[Atom]
    stages: Sequence[Stage]
    symbols: Symbols
    control: Control
    _is_harmless: bool = False

    def warnings(self, evaluation: Evaluation) -> list[str]:
        """Names a cause of the first infinite value."""
        if not evaluation.coding.semiring.laws.divergent:
            return []
        if (fact := next(self._infinite(evaluation), None)) is None:
            return []
        cycle = cycle_behind(fact, self.stages, evaluation)
        cause = self._described(cycle) if cycle else "a fact whose value is infinite"
        return [f"The count of {self._text(fact)} is infinite: it depends on {cause}."]

    def refuse(self, sources: dict[str, TupleTable], coding: Coding) -> None:
        """For a cycle that `coding` cannot sum. Counting the derivations shows whether the answer depends on one."""
        if self._is_harmless:
            return
        counted = self._counted(sources, coding)
        if (fact := next(self._infinite(counted), None)) is None:
            self._is_harmless = True
            return
        cycle, semiring = cycle_behind(fact, self.stages, counted), coding.semiring
        way_out = "Remove the cycle from the facts, or use a semiring such as counting, tropical or sorp"
        lack = f"{semiring} cannot sum them"
        if sums_cycles(semiring):
            lack = f"{semiring} sums them only where the rules are a path that grows a step at a time"
            lack += ", and not under `explain`" if self.explained else ", as in p(x, z) :- p(x, y), e(y, z)"
        problem = f"{self._text(fact)} has endless derivations, since it depends on {self._described(cycle)}"
        place = self.program.relations[cycle[0].relation].place
        raise UnsoundAlgorithm(str(place.error(f"{problem}, and {lack}. {way_out}")))

    def _counted(self, sources: dict[str, TupleTable], coding: Coding) -> Evaluation:
        counting = Counting().code([0, 1])
        ones = {
            name: replace(table, values=counting.values[nonzero(coding.form, table.values).astype(np.intp)])
            for name, table in sources.items()
            if table.values is not None
        }
        counted = Evaluation(sources | ones, self.symbols.of_constants, counting, self.control)
        has_star = sums_cycles(coding.semiring)
        for stage in self.stages:
            counted.run(stage)
            if has_star and stage.paths is not None:
                _forgive_cycles(stage, counted)
        return counted

    def _infinite(self, evaluation: Evaluation) -> Iterator[GroundAtom]:
        """The least infinite tuple of each relation that is asked for."""
        asked: list[tuple[str, Atom | None]] = [(name, None) for name in self.program.wanted]
        for name, atom in asked + [(atom.relation, atom) for atom in self.explained]:
            table = evaluation.table(name, len(self.program.relations[name].columns))
            assert table.values is not None
            rows = np.flatnonzero(are_infinite(evaluation.coding, table.values))
            if atom is not None:
                rows = np.intersect1d(rows, self.symbols.rows_of(atom, table))
            if len(rows):
                for column in table.cells.T:
                    rows = rows[column[rows] == column[rows].min()]
                yield GroundAtom(name, tuple(table.cells[rows[0]].tolist()))

    def _described(self, cycle: list[GroundAtom]) -> str:
        start = cycle.index(min(cycle))
        names = list(map(self._text, (cycle[start:] + cycle[:start])[:_MOST_NAMED]))
        rest = [f"{len(cycle) - _MOST_NAMED:,} more"] if len(cycle) > _MOST_NAMED else []
        return f"the cycle {' <- '.join([*names, *rest, names[0]])}"

    def _text(self, fact: GroundAtom) -> str:
        relation = self.program.relations[fact.relation]
        [cells] = self.symbols.tuples(relation, np.array([fact.cells], np.int64))
        return fact_text(fact.relation, cells)[:_LONGEST_NAME]


def _forgive_cycles(stage: Stage, counted: Evaluation) -> None:
    """A star sums the path's own cycles, so its counts stay infinite only if something that it reads is."""
    own = stage.stratum.relations
    read = {atom.relation for rule in stage.stratum.rules for atom in rule.positive}.difference(own)
    given = (values for name in read if (values := counted.tables[name].values) is not None)
    if not any(are_infinite(counted.coding, values).any() for values in given):
        for name in own:
            table = counted.tables[name]
            counted.tables[name] = TupleTable(table.cells, counted.coding.encode([1]).repeat(len(table)))
