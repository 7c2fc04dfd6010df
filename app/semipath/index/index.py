"""The index as an algorithm: when it is built, when it is used, and the thread that builds it behind the requests.

The shortcuts belong to the product and the factors to its weights, so a new weight or semiring repeats only
the numeric pass.
"""

import atexit
import logging
import queue
import threading
from functools import cache

import numpy as np

from semipath.control import Control
from semipath.errors import LimitExceeded, OutOfTime
from semipath.graph.derived import Kind, holding
from semipath.index.factors import factorise
from semipath.index.reuse import cost_scale, patch_for, predecessors, shortcuts_for, store, stored_for
from semipath.index.shortcuts import ShortcutGraph
from semipath.index.solver import Eliminated, TreeSolver
from semipath.product import costs
from semipath.product.weighted import Weighted
from semipath.search.planner import Algorithm, IsAcyclic
from semipath.search.problem import Problem
from semipath.semirings.base import Semiring
from semipath.semirings.rowwise import nonzero

_MOST_PAIRS_A_SEARCH = 64
_REPEATED = "questions like this one are asked often"
# A sweep is taken only if this share of a sample of pairs has a walk.
_LEAST_REACH, _SAMPLED_PAIRS = 0.25, 64


class _SharedShortcuts:
    """What all weights of one product share: the shortcuts, or the reason why they cannot be built."""

    def __init__(self) -> None:
        self._shortcuts: ShortcutGraph | None = None
        self._refusal: str | None = None
        self._building = threading.Lock()

    @property
    def nbytes(self) -> int:
        return 0 if self._shortcuts is None else self._shortcuts.nbytes

    def get(self, weighted: Weighted, control: Control) -> ShortcutGraph:
        with holding(self._building, control):
            if self._refusal is not None:
                raise LimitExceeded(self._refusal)
            try:
                self._shortcuts = self._shortcuts or shortcuts_for(weighted.product, control)
            except LimitExceeded as error:
                self._refusal = str(error)
                raise
            return self._shortcuts


class IndexState:
    """The index of one weighted product. It can answer once it is `built`; `declined` says why `auto` builds none.

    `can_iterate` is true if iteration can answer too, so a costly index may be skipped. `vertices_eliminated` is
    all of the tree's for a new index, and few for a repaired one.
    """

    def __init__(self, weighted: Weighted, control: Control) -> None:
        self._shared = weighted.product.derived.get(_SHORTCUTS, None, (), _SharedShortcuts, control)
        self.reason = _REPEATED
        self.built: Eliminated | None = None
        self.declined: str | None = None
        self.can_iterate = self.is_queued = False
        self.vertices_eliminated = self._searches = self._region_arcs = 0
        self._reach: float | None = None
        self._building = threading.Lock()

    @staticmethod
    def of(problem: Problem) -> "IndexState":
        weighted, control = problem.weighted, problem.control
        return weighted.derived.get(_INDEX, None, (), lambda: IndexState(weighted, control), control)

    @property
    def nbytes(self) -> int:
        return 0 if self.built is None else self.built.nbytes

    def count(self, problem: Problem, searches: int) -> None:
        """Notes searches that it would have saved, and has it built in the background once they have paid."""
        weighted = problem.weighted
        self._searches += searches
        self._region_arcs += 0 if problem.known_region is None else len(problem.known_region.steps)
        opened = (weighted.visited + self._region_arcs) / max(1, weighted.product.step_count)
        if not self.is_queued and (
            costs.index_has_paid(self._searches, opened, bool(stored_for(weighted.product)))
            or (costs.repair_has_paid(self._searches) and _is_repairable(problem))
        ):
            self.is_queued = True
            _builder().put((self, weighted, Control(limits=problem.control.limits)))

    def build_if_worthwhile(self, weighted: Weighted, control: Control) -> None:
        try:
            shortcuts, arcs = self._shared.get(weighted, control), weighted.product.arc_count
            work = shortcuts.work * costs.cost_of_operation(weighted.coding.form)
            has_other_way = weighted.semiring.laws.closed is not None or self.can_iterate
            if has_other_way and not costs.index_can_pay(work, shortcuts.query_work, arcs):
                self.declined = f"with {shortcuts.link_count:,} shortcuts for {arcs:,} arcs, it would not pay"
            else:
                self.build(weighted, control)
        except LimitExceeded as error:
            self.declined = str(error).split(". ")[0]

    def build(self, weighted: Weighted, control: Control) -> Eliminated:
        with holding(self._building, control):
            if self.built is None:
                shortcuts, patch = self._shared.get(weighted, control), patch_for(weighted.product, control)
                changed = None if patch is None else patch.changed(weighted, shortcuts)
                factors, self.vertices_eliminated = factorise(
                    shortcuts, weighted, control, "index_bytes", changed
                )
                if changed is None or len(changed.slots) > costs.MOST_CHANGES_UNSTORED:
                    store(weighted, shortcuts, factors, control)
                self.built = Eliminated(weighted, shortcuts, factors)
                weighted.derived.note_growth(factors.nbytes + shortcuts.nbytes, control)
            return self.built

    def sweep_beats_search(self, problem: Problem) -> bool:
        """For tables and whole rows. A sweep passes every vertex, while a search costs only what it reaches."""
        laws, arcs = problem.weighted.semiring.laws, problem.weighted.product.arc_count
        # A search stops at its bound, and needs no heap where ties are the rule.
        if self.built is None or problem.has_bound or not laws.is_best_first or laws.times_idempotent:
            return False
        shortcuts = self.built.shortcuts
        work = max(shortcuts.query_work, shortcuts.link_count / 4)
        if not len(shortcuts.vertex_at) or not costs.index_beats_search(work, arcs):
            return False
        if self._reach is None:
            vertices = np.random.default_rng(0).choice(shortcuts.vertex_at, (2, _SAMPLED_PAIRS))
            solver, (sources, targets) = (
                TreeSolver(problem, self.built),
                vertices // shortcuts.automaton.states,
            )
            self._reach = float(nonzero(solver.form, solver.few_pair_values(sources, targets)).mean())
        return self._reach >= _LEAST_REACH


_SHORTCUTS = Kind[_SharedShortcuts]("an index's shortcuts", is_lasting=True)
_INDEX = Kind[IndexState]("index", is_lasting=True)


def _searches_saved(problem: Problem) -> int:
    """How many searches an index would spare this question; 0 if `auto` builds none for such questions."""
    weighted, (sources, targets, paired) = problem.weighted, problem.endpoints
    laws = weighted.semiring.laws
    if problem.is_one_off or not laws.star or weighted.values.is_local or weighted.product.is_bounded:
        return 0
    if laws.closed is None and not laws.divergent:
        # The other way is to eliminate nodes anyway.
        return 1
    if sources is None or targets is None:
        return 0
    pairs = len(sources) * (1 if paired else len(targets))
    if pairs <= 1:
        return pairs
    searches = min(len(np.unique(ends) if paired else ends) for ends in (sources, targets))
    return searches if pairs <= _MOST_PAIRS_A_SEARCH * searches else 0


def _lacks(semiring: Semiring, is_acyclic: IsAcyclic) -> str | None:
    return None if semiring.laws.star else "it needs a `star`, which sums the rounds of a cycle"


def _suits(semiring: Semiring, problem: Problem | None) -> str | None:
    if problem is None:
        return None
    index, searches = problem.weighted.derived.peek(_INDEX, None), _searches_saved(problem)
    if index is not None and index.declined is not None:
        return None
    if index is not None and index.built is not None:
        if searches:
            return index.reason
        return "the index is already built" if index.sweep_beats_search(problem) else None
    if searches > 1 and costs.index_is_worth_waiting_for(searches, problem.weighted.product.arc_count):
        return _REPEATED
    return None


def _prepare(problem: Problem) -> bool:
    index = problem.weighted.derived.peek(_INDEX, None) or IndexState.of(problem)
    if index.built is None:
        index.build_if_worthwhile(problem.weighted, problem.control)
    return index.declined is None


def _start(problem: Problem) -> TreeSolver:
    index = problem.weighted.derived.peek(_INDEX, None) or IndexState.of(problem)
    return TreeSolver(problem, index.built or index.build(problem.weighted, problem.control))


def _is_repairable(problem: Problem) -> bool:
    patch = patch_for(problem.weighted.product, problem.control)
    return patch is not None and cost_scale(problem.weighted) == patch.origin.scale


def _passed_over(problem: Problem) -> None:
    weighted, searches = problem.weighted, _searches_saved(problem)
    if costs.is_small(weighted.product.arc_count) or problem.is_one_off or weighted.values.is_local:
        return
    if not searches and not problem.has_bound:
        # Tables and whole rows build no first index, but they get back the one that a commit took from them.
        scales = [index.scale for index in predecessors(weighted.product) if index.built_on is None]
        searches = costs.REPAIR_PRICE if _is_repairable(problem) else int(cost_scale(weighted) in scales)
    if searches:
        IndexState.of(problem).count(problem, searches)


def _remark(problem: Problem) -> str | None:
    index = problem.weighted.derived.peek(_INDEX, None)
    if index is None or not _searches_saved(problem):
        return None
    if index.declined is not None:
        return f"no index: {index.declined}"
    return "an index is being built" if index.is_queued and index.built is None else None


INDEX = Algorithm("index", _lacks, _suits, _start, prepare=_prepare, passed_over=_passed_over, remark=_remark)


class _Builder:
    """One thread, so that building never takes more than one core from the questions."""

    def __init__(self) -> None:
        self._waiting: queue.SimpleQueue[tuple[IndexState, Weighted, Control]] = queue.SimpleQueue()
        self._current = Control()
        self._busy = threading.Lock()
        self.put = self._waiting.put
        threading.Thread(target=self._run, name="semipath-index", daemon=True).start()
        atexit.register(self._halt)

    def _run(self) -> None:
        while True:
            self._build(*self._waiting.get())

    def _build(self, index: IndexState, weighted: Weighted, control: Control) -> None:
        self._current = control
        with self._busy:
            try:
                index.build_if_worthwhile(weighted, control)
            except OutOfTime:
                index.declined = "its building was stopped"
            except Exception as error:
                logging.getLogger("semipath").exception("Building an index failed.")
                index.declined = f"its building failed with {error!r}"

    def _halt(self) -> None:
        # Leave no ordering process behind, and no kernel running while the interpreter shuts down.
        self._current.cancel()
        self._busy.acquire(timeout=30)


@cache
def _builder() -> _Builder:
    return _Builder()
