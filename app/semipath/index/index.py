"""The index's life: built on demand or behind repeated questions, and kept with the product.

The skeleton belongs to the product and the factors to its weights, so a new weight or semiring repeats only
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
from semipath.index.factors import Factors, factorise
from semipath.index.kept import cost_scale, in_kept_order, keep, kept_for
from semipath.index.repairing import earlier_factors, patch_for
from semipath.index.skeleton import Skeleton
from semipath.index.solver import TreeSolver
from semipath.product.costs import cost_of_operation
from semipath.product.region import region_of
from semipath.product.weighted import Weighted
from semipath.search.declaration import Algorithm, IsAcyclic
from semipath.search.problem import Problem
from semipath.semirings.base import Semiring

_REPEATS = 3
# Below this many arcs a search takes about as long as asking does.
_LEAST_ARCS = 5000
# From this many searches on, waiting for the index is quicker than running them.
_SEARCHES_WORTH_WAITING = 300
# An index that nobody asked for may cost this many operations for each arc of the product.
_MOST_WORK_AN_ARC = 20_000
# Searches that open a smaller share of the steps, as those among hubs do, leave an index nothing to save.
_LEAST_SHARE_OPENED = 1 / 24
_MOST_PAIRS_A_SEARCH = 64
# Searches that another index guides open little, but this many still pay for one of their own.
_GUIDED_REPEATS = 300
# A repair costs about as much as this many guided searches, or one that is not guided.
_REPEATS_FOR_A_REPAIR = 12
# The index from before so few changes guides as well, and has been held against the weights already.
_MOST_CHANGES_UNKEPT = 64


class _Shared:
    """What the weights of one product share."""

    def __init__(self) -> None:
        self.skeleton: Skeleton | None = None
        self.refusal: str | None = None
        self.building = threading.Lock()

    @property
    def nbytes(self) -> int:
        return 0 if self.skeleton is None else self.skeleton.nbytes


class Index:
    """The index of one weighted product. `declined` says why `auto` does without it.

    It `has_rival` where something quicker than elimination answers without it.
    """

    def __init__(self, shared: _Shared) -> None:
        self._shared = shared
        self.factors: Factors | None = None
        self.declined: str | None = None
        self.has_rival = False
        self._searches = self._arcs_eliminated = 0
        self._queued = False
        self._building = threading.Lock()

    @staticmethod
    def of(problem: Problem) -> "Index":
        weighted, control = problem.weighted, problem.control

        def build() -> Index:
            return Index(weighted.product.derived.get(_SHARED, None, (), _Shared, control))

        return weighted.derived.get(_INDEX, None, (), build, control)

    @property
    def nbytes(self) -> int:
        return 0 if self.factors is None else self.factors.nbytes

    @property
    def is_coming(self) -> bool:
        return self._queued and self.factors is None and self.declined is None

    def solver(self, problem: Problem) -> TreeSolver:
        """Builds what is missing."""
        skeleton = self._skeleton(problem.weighted, problem.control)
        return TreeSolver(problem, skeleton, self._factors(skeleton, problem.weighted, problem.control))

    def count(self, problem: Problem, searches: int) -> None:
        """Notes searches that it would have saved, and starts building once they repeat."""
        weighted = problem.weighted
        self._searches += searches
        self._arcs_eliminated += 0 if problem.known_region is None else len(problem.known_region.steps)
        opened = (weighted.visited + self._arcs_eliminated) / weighted.product.step_count
        would_pay = self._searches >= _REPEATS and (
            opened >= _LEAST_SHARE_OPENED * self._searches
            or (self._searches >= _GUIDED_REPEATS and kept_for(weighted.product))
        )
        if not self._queued and (
            would_pay or (self._searches >= _REPEATS_FOR_A_REPAIR and _is_repairable(problem))
        ):
            self._queued = True
            _builder().put((self, weighted, Control(limits=problem.control.limits)))

    def build_if_worthwhile(self, weighted: Weighted, control: Control) -> None:
        try:
            skeleton = self._skeleton(weighted, control)
            arcs = weighted.product.arc_count
            work = skeleton.work * cost_of_operation(weighted.coding.form)
            searchable = weighted.semiring.laws.closed is not None or self.has_rival
            if searchable and (work > _MOST_WORK_AN_ARC * arcs or skeleton.climb_work > arcs):
                self.declined = f"with {skeleton.link_count:,} shortcuts for {arcs:,} arcs, it would not pay"
            else:
                self._factors(skeleton, weighted, control)
        except LimitExceeded as error:
            self.declined = str(error).split(". ")[0]

    def _skeleton(self, weighted: Weighted, control: Control) -> Skeleton:
        shared = self._shared
        if shared.skeleton is None:
            with holding(shared.building, control):
                if shared.refusal is not None:
                    raise LimitExceeded(shared.refusal)
                try:
                    shared.skeleton = shared.skeleton or _new_skeleton(weighted, control)
                except LimitExceeded as error:
                    shared.refusal = str(error)
                    raise
        return shared.skeleton

    def _factors(self, skeleton: Skeleton, weighted: Weighted, control: Control) -> Factors:
        if self.factors is None:
            with holding(self._building, control):
                if self.factors is None:
                    earlier = earlier_factors(weighted, skeleton, control)
                    self.factors = factorise(skeleton, weighted, control, "index_bytes", earlier)
                    if earlier is None or len(earlier.changed) > _MOST_CHANGES_UNKEPT:
                        keep(weighted, skeleton, self.factors, control)
                    weighted.derived.note_growth(self.factors.nbytes + skeleton.nbytes, control)
        return self.factors


def _new_skeleton(weighted: Weighted, control: Control) -> Skeleton:
    if patch := patch_for(weighted.product, control):
        return patch.skeleton()
    region = region_of(weighted.product, control)
    return in_kept_order(region, control) or Skeleton(region, control, "index_bytes")


_SHARED = Kind[_Shared]("an index's order", is_lasting=True)
_INDEX = Kind[Index]("index", is_lasting=True)


def built_skeleton(problem: Problem) -> Skeleton | None:
    """That of the problem's own index, once it can answer."""
    index = problem.weighted.derived.peek(_INDEX, None)
    shared = problem.weighted.product.derived.peek(_SHARED, None)
    return None if index is None or index.factors is None or shared is None else shared.skeleton


def _searches_saved(problem: Problem) -> int:
    """By an index, if `auto` may build one."""
    weighted, (sources, targets, paired) = problem.weighted, problem.endpoints
    laws, pairs, product = weighted.semiring.laws, problem.endpoints.pair_count, weighted.product
    if problem.are_passing or not laws.star or weighted.values.is_local or product.is_bounded:
        return 0
    if laws.closed is None and not laws.divergent:
        # The other way is to eliminate nodes anyway.
        return 1
    if sources is None or targets is None or not pairs:
        return 0
    if pairs == 1:
        return 1
    searches = (
        min(len(np.unique(sources)), len(np.unique(targets))) if paired else min(len(sources), len(targets))
    )
    return searches if pairs <= _MOST_PAIRS_A_SEARCH * searches else 0


def _lacks(semiring: Semiring, is_acyclic: IsAcyclic) -> str | None:
    return None if semiring.laws.star else "it needs a star that sums all powers"


def _suits(semiring: Semiring, problem: Problem | None) -> str | None:
    if problem is None or not (searches := _searches_saved(problem)):
        return None
    index = problem.weighted.derived.peek(_INDEX, None)
    if index is not None and index.declined is not None:
        return None
    is_worth_waiting = (
        searches >= _SEARCHES_WORTH_WAITING and problem.weighted.product.arc_count >= _LEAST_ARCS
    )
    if is_worth_waiting or (index is not None and index.factors is not None):
        return f"{semiring} has a star, and questions like this one repeat"
    return None


def _prepare(problem: Problem) -> bool:
    index = Index.of(problem)
    if index.factors is None:
        index.build_if_worthwhile(problem.weighted, problem.control)
    return index.declined is None


def _is_repairable(problem: Problem) -> bool:
    weighted = problem.weighted
    if problem.are_passing or weighted.values.is_local:
        return False
    patch = patch_for(weighted.product, problem.control)
    return patch is not None and cost_scale(weighted) == patch.origin.scale


def _passed_over(problem: Problem) -> None:
    searches = _searches_saved(problem)
    if not searches and not problem.has_bound and _is_repairable(problem):
        # Tables and whole rows build no index, but they get back the one that a commit took from them.
        searches = _REPEATS_FOR_A_REPAIR
    if searches and problem.weighted.product.arc_count >= _LEAST_ARCS:
        Index.of(problem).count(problem, searches)


def _remark(problem: Problem) -> str | None:
    index = problem.weighted.derived.peek(_INDEX, None)
    if index is None or not (index.declined or index.is_coming) or not _searches_saved(problem):
        return None
    return "an index is being built" if index.declined is None else f"no index: {index.declined}"


def _start(problem: Problem) -> TreeSolver:
    return Index.of(problem).solver(problem)


INDEX = Algorithm("index", _lacks, _suits, _start, prepare=_prepare, passed_over=_passed_over, remark=_remark)


class _Builder:
    """One thread, so that building never takes more than one core from the questions."""

    def __init__(self) -> None:
        self._waiting: queue.SimpleQueue[tuple[Index, Weighted, Control]] = queue.SimpleQueue()
        self._current = Control()
        self._busy = threading.Lock()
        self.put = self._waiting.put
        threading.Thread(target=self._run, name="semipath-index", daemon=True).start()
        atexit.register(self._halt)

    def _run(self) -> None:
        while True:
            self._build(*self._waiting.get())

    def _build(self, index: Index, weighted: Weighted, control: Control) -> None:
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
