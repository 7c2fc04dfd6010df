"""Evaluates a program's stages in turn, in one coding of a semiring, and notes how each best value was derived."""

from collections.abc import Callable, Mapping, Sequence
from copy import copy
from dataclasses import dataclass
from math import inf

import numpy as np

from semipath.arrays import Array, Offsets
from semipath.control import Control
from semipath.datalog.demand import demanded_ends, is_demand
from semipath.datalog.grounding import Grounding
from semipath.datalog.joins.machine import OPERANDS, PLAN_USED
from semipath.datalog.joins.plans import JoinPlan, JoinPlans
from semipath.datalog.joins.tables import TupleTable
from semipath.datalog.joins.workspace import Budget, Mode, Workspace
from semipath.datalog.language.strata import Stratum
from semipath.datalog.language.syntax import Rule, variables
from semipath.datalog.path_rules import Paths
from semipath.datalog.path_search import PathSearch
from semipath.datalog.schedule import CHAINS, FIXPOINT, ORDERED, Method, Stage, has_ranks
from semipath.errors import InfiniteResult, UnsoundAlgorithm
from semipath.semirings.base import Coding, Semiring
from semipath.semirings.operations import Form
from semipath.semirings.rowwise import nonzero
from semipath.semirings.scalar_forms import MinMax


@dataclass(frozen=True)
class Reasons:
    """`instances` has one for each row of a stratum's shared table; `rows_of` says whose those rows became."""

    plans: Sequence[JoinPlan]
    instances: Array
    rows_of: Mapping[str, Offsets | slice]

    def behind(self, relation: str, row: int) -> tuple[Rule, list[tuple[str, int]]]:
        """The rule, and the relation and row of each positive atom in it that has a value."""
        rows = self.rows_of[relation]
        instance = self.instances[row if isinstance(rows, slice) else rows[row]].tolist()
        plan, premises = self.plans[instance[PLAN_USED]], []
        for (name, base, stride), place in zip(plan.operands, instance[OPERANDS:], strict=False):
            own_rows, found = self.rows_of.get(name), (place - base) // stride
            premises.append(
                (name, int(np.searchsorted(own_rows, found)) if isinstance(own_rows, np.ndarray) else found)
            )
        return plan.rule, premises


def full_width(form: Form, values: Array, control: Control) -> Array:
    """Edges' values may be narrower than the form's: a single cost in `top_k`."""
    if values.ndim == 1 or values.shape[1] == form.zeros(1).shape[1]:
        return values
    what = "The memory in bytes for the facts' values"
    control.limits.check("work_bytes", 3 * len(values) * form.zeros(1).nbytes, what, "Use a smaller semiring")
    wide = np.full((len(values), form.zeros(1).shape[1]), inf)
    wide[:, : values.shape[1]] = values
    return wide


def sums_cycles(semiring: Semiring) -> bool:
    """The star of a power series refuses every cycle."""
    if not semiring.laws.star:
        return False
    try:
        semiring.star(semiring.one)
    except InfiniteResult:
        return False
    return True


def _refuse_cycle() -> None:
    raise UnsoundAlgorithm("A tuple has endless derivations. Use a semiring such as tropical.")


class Evaluation:
    """`tables` starts with the sources of facts, and gains each stage's relations, with no value zero.

    `methods` has those that the facts decided, by the stratum's relations. `on_cycle` is called at a cycle that
    cannot be summed. If it returns, the tuples that depend on the cycle get values that mean nothing.
    """

    def __init__(
        self, sources: Mapping[str, TupleTable], symbols: Mapping[str, int], coding: Coding, control: Control,
        keeps_reasons: bool = False, on_cycle: Callable[[], None] = _refuse_cycle,
    ) -> None:  # fmt: skip
        self.tables, self.coding = dict(sources), coding
        self.reasons: dict[str, Reasons] = {}
        self.methods: dict[tuple[str, ...], Method] = {}
        self._symbols, self._control, self._keeps_reasons = symbols, control, keeps_reasons
        self._budget, self._on_cycle = Budget(control), on_cycle

    def table(self, relation: str, arity: int) -> TupleTable:
        """A relation with neither rules nor facts is empty."""
        if relation not in self.tables:
            self.tables[relation] = TupleTable(np.empty((0, arity), np.int32), self.coding.form.zeros(0))
        return self.tables[relation]

    def run(self, stage: Stage) -> Sequence[TupleTable]:
        stratum = stage.stratum
        for atom in (atom for rule in stratum.rules for atom in rule.atoms):
            if atom.relation not in stratum.tags:
                self.table(atom.relation, len(atom.terms))
        if (original := self._copied(stage)) is not None:
            self.tables[stratum.relations[0]] = original
            return []
        if stage.paths is not None:
            derived = self._by_search(stage, stage.paths)
        elif stage.method.algorithm == ORDERED and not is_demand(stratum.relations[0]):
            derived = self._in_order(stratum)
        else:
            derived = self._by_joins(stratum, stage.method.algorithm)
        self.tables |= derived
        self._budget.tuples += sum(map(len, derived.values()))
        self._budget.nbytes += sum(table.nbytes for table in derived.values())
        return list(derived.values())

    def ground(self, stratum: Stratum) -> Grounding:
        return Grounding(stratum, self.tables, self._symbols, self._budget)

    def _copied(self, stage: Stage) -> TupleTable | None:
        """The table that the stage would only copy."""
        if stage.stratum.copied is None or self._keeps_reasons:
            return None
        table = self.tables[stage.stratum.copied]
        if not table.is_bag:
            return table
        if not stage.may_keep_repeats or table.values is None:
            return None
        return table if nonzero(self.coding.form, table.values).all() else None

    def _by_search(self, stage: Stage, paths: Paths) -> dict[str, TupleTable]:
        relations, coding, semiring = stage.stratum.relations, copy(self.coding), self.coding.semiring
        if paths.prepends:
            coding.form = coding.form.opposite()
        ends = {name: self.tables.get(demanded_ends(name)) for name in relations}
        wanted_ends = {name: table.cells[:, 0] for name, table in ends.items() if table is not None}
        search = PathSearch(paths, self.tables, coding, self._budget)
        if semiring.laws.closed is not None or semiring.laws.divergent or search.is_acyclic(wanted_ends):
            return search.run(stage.method.algorithm, wanted_ends)
        if sums_cycles(semiring):
            reason = f"the rules are only a path, and {semiring} can sum its cycles"
            self.methods[relations] = Method("node_elimination", reason)
            return search.run("node_elimination", wanted_ends)
        self._on_cycle()
        self.methods[relations] = Method(ORDERED, "no output depends on the path's cycles")
        return self._in_order(stage.as_rules)

    def _in_order(self, stratum: Stratum) -> dict[str, TupleTable]:
        grounding, coding = self.ground(stratum), self.coding
        if len(grounding.endless) and not coding.semiring.laws.divergent:
            self._on_cycle()
        values, reasons = grounding.reasons(coding) if self._keeps_reasons else (grounding.sums(coding), None)
        plans = grounding.plans
        return self._tables_of(stratum, plans, grounding.cells, values[plans.base :], reasons)

    def _by_joins(self, stratum: Stratum, algorithm: str) -> dict[str, TupleTable]:
        form = self.coding.form
        has_values = not is_demand(stratum.relations[0])
        by_chains = has_values and algorithm == CHAINS
        several_turns = has_values and algorithm == FIXPOINT
        plans = JoinPlans(stratum, self.tables, self._symbols, 4 if several_turns else 1, self._control)
        ranked = by_chains or has_ranks(self.coding)
        keeps_reasons = self._keeps_reasons and has_values
        mode = Mode(
            stratum.is_recursive, ranked, self._may_repeat(stratum), keeps_reasons, self.coding.is_thread_safe
        )
        workspace = Workspace(plans, form if has_values and not by_chains else MinMax(), mode, self._budget)
        given = {name: values for name in plans.bases if (values := self.tables[name].values) is not None}
        values = self._by_chains(workspace, given) if by_chains else workspace.run(given)
        reasons = workspace.reasons if keeps_reasons else None
        return self._tables_of(stratum, plans, workspace.cells, values if has_values else None, reasons)

    def _tables_of(
        self, stratum: Stratum, plans: JoinPlans, cells: Array, values: Array | None, reasons: Array | None
    ) -> dict[str, TupleTable]:
        """Splits the table that a stratum's relations share."""
        kept = np.ones(len(cells), np.bool_) if values is None else nonzero(self.coding.form, values)
        rows_of, first = _rows_by_relation(stratum, cells, kept), plans.tag_width
        if reasons is not None:
            self.reasons |= dict.fromkeys(stratum.relations, Reasons(plans.plans, reasons, rows_of))
        return {
            name: TupleTable(
                np.ascontiguousarray(cells[rows, first : first + stratum.arities[name]]),
                None if values is None else values[rows],
            )
            for name, rows in rows_of.items()
        }

    def _by_chains(self, workspace: Workspace, given: Mapping[str, Array]) -> Array:
        chains: list[Array] = []
        for chain in range(self.coding.semiring.chains):
            chains.append(workspace.run({name: values[:, chain] for name, values in given.items()}).copy())
            self._budget.check(workspace.rows, 16 * workspace.rows * self.coding.semiring.chains)
        values: Array = self.coding.form.zeros(workspace.rows)
        for chain, coordinates in enumerate(chains):
            values[: len(coordinates), chain] = coordinates
        return values

    def _may_repeat(self, stratum: Stratum) -> bool:
        """One rule over sets that drops no variable finds each tuple once, and needs no hashing."""
        rule, *others = stratum.rules
        if others or stratum.is_recursive:
            return True
        kept = set(rule.head.terms)
        return any(
            self.tables[atom.relation].is_bag or not kept.issuperset(variables(*atom.terms))
            for atom in rule.positive
        )


def _rows_by_relation(stratum: Stratum, cells: Offsets, kept: Array) -> dict[str, Offsets | slice]:
    if len(stratum.relations) == 1:
        return {stratum.relations[0]: slice(len(cells)) if kept.all() else np.flatnonzero(kept)}
    rows = np.flatnonzero(kept)
    tags = cells[rows, 0]
    ends = np.cumsum(np.bincount(tags, minlength=len(stratum.relations)))
    return dict(
        zip(stratum.relations, np.split(rows[np.argsort(tags, kind="stable")], ends[:-1]), strict=True)
    )
