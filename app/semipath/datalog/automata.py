"""Answers a pattern with Datalog: a relation for each state of its automaton, and a rule for each move.

The automaton is deterministic, so a walk has one derivation. Operator by operator, it could have many.
"""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from semipath.arrays import Array
from semipath.datalog.evaluation import Evaluation, full_width
from semipath.datalog.joins.tables import TupleTable
from semipath.datalog.language.program import load_program
from semipath.datalog.language.strata import stratify
from semipath.datalog.schedule import Stage, method_for
from semipath.graph.grouping import group_by
from semipath.language.patterns.automaton import DEAD, Automaton
from semipath.search.planner import Algorithm, IsAcyclic, written_out
from semipath.search.problem import Problem, Rows, pair_keys
from semipath.search.solver import Solver
from semipath.search.tasks import Tasks
from semipath.semirings.base import Semiring


@dataclass(frozen=True)
class Translation:
    """From `start`, stateN has the walks that lead to state N; `backward`, those that lead from it to acceptance.

    If `trimmed`, usefulN lists the nodes where state N lies on a matching walk.
    """

    automaton: Automaton
    backward: bool
    trimmed: bool

    @cached_property
    def moves(self) -> list[tuple[int, int, int]]:
        table = self.automaton.next_state
        return [(state, kind, int(table[state, kind])) for state, kind in np.argwhere(table != DEAD).tolist()]

    def text(self, definitions: Mapping[str, Sequence[str]]) -> str:
        """`definitions` has lines that stand in for a relation's `.input`."""
        states, accepting = range(self.automaton.states), np.flatnonzero(self.automaton.accepting).tolist()
        first, last = (accepting, [0]) if self.backward else ([0], accepting)
        steps = sorted({f"step{kind}" for _, kind, _ in self.moves})
        nodes = ["start", *(f"useful{state}" for state in states if self.trimmed)]
        pairs = [*steps, *(f"state{state}" for state in states), "answer"]
        lines = [f".decl {', '.join(nodes)}(x: symbol)", f".decl {', '.join(pairs)}(x: symbol, y: symbol)"]
        lines += [line for name in nodes + steps for line in definitions.get(name, [f".input {name}"])]
        lines += [f"state{state}(x, x) :- start(x)." for state in first]
        for before, kind, after in self.moves:
            if self.backward:
                rule, useful = (
                    f"state{before}(x, z) :- step{kind}(x, y), state{after}(y, z)",
                    f"useful{before}(x)",
                )
            else:
                rule, useful = (
                    f"state{after}(x, z) :- state{before}(x, y), step{kind}(y, z)",
                    f"useful{after}(z)",
                )
            lines.append(f"{rule}, {useful}." if self.trimmed else f"{rule}.")
        lines += [f"answer(x, y) :- state{state}(x, y)." for state in last]
        return "\n".join([*lines, ".output answer\n"])


class DatalogSolver(Solver):
    """It keeps to the joins and their queue: on the path kernels it would be Dijkstra under another name."""

    def __init__(self, problem: Problem) -> None:
        super().__init__(problem)
        product, semiring = self.weighted.product, self.weighted.coding.semiring
        # Without closure, a cycle that leads to no target would still be followed for ever.
        trimmed = semiring.laws.closed is None and not product.is_bounded
        self.translation = Translation(product.automaton, False, trimmed)
        self._stages: dict[bool, list[Stage]] = {}
        self._sources = self._steps() | (self._useful() if trimmed else {})

    def _steps(self) -> dict[str, TupleTable]:
        product = self.weighted.product
        arcs = product.dense(False, self.control)
        values = full_width(self.form, self.weighted.table.take(arcs.steps), self.control)
        cells = np.column_stack([arcs.tails, arcs.head]).astype(np.int32)
        first, order = group_by(arcs.arc_class, product.automaton.next_state.shape[1])
        return {
            f"step{kind}": TupleTable(cells[rows], values[rows], is_bag=True)
            for kind, rows in enumerate(np.split(order, first[1:-1]))
        }

    def _useful(self) -> dict[str, TupleTable]:
        count = self.weighted.product.automaton.states
        nodes, states = np.divmod(self.problem.region.vertices, count)
        return {f"useful{state}": TupleTable(nodes[states == state, None]) for state in range(count)}

    def _stages_for(self, backward: bool) -> list[Stage]:
        if backward not in self._stages:
            self.translation = replace(self.translation, backward=backward)
            program = load_program(self.translation.text({}), self.control)
            strata = [stratum for stratum in stratify(program.rules, program.wanted) if stratum.rules]
            coding = self.weighted.coding
            self._stages[backward] = [Stage(stratum, method_for(stratum, coding)) for stratum in strata]
        return self._stages[backward]

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        sources = self._sources | {"start": TupleTable(tasks.starts.astype(np.int32)[:, None])}
        evaluation = Evaluation(sources, {}, self.weighted.coding, self.control)
        for stage in self._stages_for(backward):
            evaluation.run(stage)
        answer = evaluation.table("answer", 2)
        assert answer.values is not None
        starts, ends = answer.cells.astype(np.int32).T[:: -1 if backward else 1]
        keys = pair_keys(starts, ends)
        rows = np.arange(len(keys)) if tasks.everywhere else np.flatnonzero(_is_goal(tasks, starts, ends))
        return Rows(starts, ends, answer.values).take(rows[np.argsort(keys[rows])])


def _lacks(semiring: Semiring, is_acyclic: IsAcyclic) -> str | None:
    if semiring.laws.closed is not None or is_acyclic():
        return None
    return "a matching path can go round a cycle, so it needs a semiring in which that soon adds nothing (k-closed)"


DATALOG = Algorithm("datalog", _lacks, lambda semiring, problem: None, DatalogSolver, recode=written_out)


def _is_goal(tasks: Tasks, starts: Array, ends: Array) -> Array:
    """The tasks' ranges of goals are all one, or follow each other."""
    goals = tasks.goals[tasks.first_goal[0] : tasks.last_goal[-1]]
    if tasks.first_goal[0] == tasks.first_goal[-1]:
        return np.isin(ends, goals)
    asked = pair_keys(np.repeat(tasks.starts, tasks.last_goal - tasks.first_goal), goals)
    return np.isin(pair_keys(starts, ends), asked)
