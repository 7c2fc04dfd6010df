"""The index's life: built on demand or behind repeated questions, and kept with the product.

The skeleton belongs to the product and the factors to its weights, so a new weight or semiring repeats only
the numeric pass.
"""

import atexit
import logging
import queue
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from semipath.algorithms.elimination.factors import Factors, factorise
from semipath.algorithms.elimination.skeleton import Skeleton
from semipath.algorithms.elimination.solver import TreeSolver
from semipath.algorithms.problem import Problem
from semipath.algorithms.work import cost_of_operation
from semipath.control import Control
from semipath.errors import LimitExceeded, OutOfTime
from semipath.graph.region import Region
from semipath.graph.weighted import Weighted

_POLL_SECONDS = 0.05
_REPEATS = 3
# Below this many arcs a search takes about as long as asking does.
_LEAST_ARCS = 5000
# From this many searches on, waiting for the index is quicker than running them.
_SEARCHES_WORTH_WAITING = 300
# An index that nobody asked for may cost this many operations for each arc of the product.
_MOST_WORK_AN_ARC = 20_000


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
    """The index of one weighted product. `declined` says why `auto` does without it."""

    def __init__(self, shared: _Shared) -> None:
        self._shared = shared
        self.factors: Factors | None = None
        self.declined: str | None = None
        self._questions = 0
        self._queued = False
        self._building = threading.Lock()

    @staticmethod
    def of(weighted: Weighted) -> "Index":
        index: Index | None = weighted.attached.get(Index)
        if index is None:
            shared = weighted.product.attached.setdefault(Index, _Shared())
            index = weighted.attached.setdefault(Index, Index(shared))
        return index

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

    def serves(self, problem: Problem, searches: int) -> bool:
        """Whether `auto` should use it now. Counts the question, and starts building once they repeat."""
        weighted = problem.weighted
        if self.declined is not None or not weighted.coding.is_reusable:
            return False
        if self.factors is None and weighted.product.arc_count >= _LEAST_ARCS:
            self._questions += searches
            if searches >= _SEARCHES_WORTH_WAITING:
                self.build_if_worthwhile(weighted, problem.control)
            elif self._questions >= _REPEATS and not self._queued:
                self._queued = True
                _builder().put((self, weighted, Control(limits=problem.control.limits)))
        return self.factors is not None and self.declined is None

    def build_if_worthwhile(self, weighted: Weighted, control: Control) -> None:
        try:
            skeleton = self._skeleton(weighted, control)
            arcs = weighted.product.arc_count
            work = skeleton.work * cost_of_operation(weighted.coding.form)
            searchable = weighted.coding.semiring.laws.closed is not None
            if searchable and (work > _MOST_WORK_AN_ARC * arcs or skeleton.climb_work > arcs):
                self.declined = f"with {skeleton.link_count:,} shortcuts for {arcs:,} arcs, it would not pay"
            else:
                self._factors(skeleton, weighted, control)
        except LimitExceeded as error:
            self.declined = str(error).split(". ")[0]

    def _skeleton(self, weighted: Weighted, control: Control) -> Skeleton:
        shared = self._shared
        if shared.skeleton is None:
            with _holding(shared.building, control):
                if shared.refusal is not None:
                    raise LimitExceeded(shared.refusal)
                try:
                    shared.skeleton = shared.skeleton or Skeleton(
                        Region(weighted.product, control), control, "index_bytes"
                    )
                except LimitExceeded as error:
                    shared.refusal = str(error)
                    raise
        return shared.skeleton

    def _factors(self, skeleton: Skeleton, weighted: Weighted, control: Control) -> Factors:
        if self.factors is None:
            with _holding(self._building, control):
                self.factors = self.factors or factorise(skeleton, weighted, control, "index_bytes")
        return self.factors


@contextmanager
def _holding(lock: threading.Lock, control: Control) -> Iterator[None]:
    while not lock.acquire(timeout=_POLL_SECONDS):
        control.check()
    try:
        yield
    finally:
        lock.release()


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
