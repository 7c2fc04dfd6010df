"""Tuples with endless derivations: a warning where their sum is infinite, a refusal where it cannot be taken."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from semipath.control import Control
from semipath.datalog.cycles import GroundAtom, are_infinite, cycle_behind
from semipath.datalog.evaluation import Evaluation, sums_cycles
from semipath.datalog.facts import Symbols
from semipath.datalog.joins.tables import TupleTable
from semipath.datalog.language.program import DatalogProgram
from semipath.datalog.language.syntax import Atom, fact_text
from semipath.datalog.schedule import Stage
from semipath.errors import UnsoundAlgorithm
from semipath.semirings.base import Coding
from semipath.semirings.counting import Counting
from semipath.semirings.rowwise import nonzero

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
        way_out = (
            "Remove the cycle from the facts, or use counting or a k-closed semiring such as tropical or sorp"
        )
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
