"""What all algorithms share: questions become tasks, and tasks go to all cores, in order."""

import os
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from copy import copy
from math import inf
from typing import Any

import numpy as np

from semipath.arrays import Array, Indices
from semipath.product.scratch import borrowed, room_for
from semipath.product.step_table import StepTable
from semipath.search.problem import Problem, Rows, concatenate, pair_keys
from semipath.search.tasks import Findings, Tasks, new_findings, run_tasks
from semipath.semirings.operations import Form
from semipath.semirings.rowwise import nonzero

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_CHUNK_SECONDS = 0.02
_CHUNK_BYTES = 1 << 23
_NO_GOALS = np.zeros(0, np.int32)


class Solver(ABC):
    """One algorithm on one problem."""

    searches_backwards = True
    pairs_at_first = 1
    """How many pairs a thread is given before their cost is known."""

    _all_starts: Indices | None = None

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.weighted = problem.weighted
        self.control = problem.control
        self.form = problem.weighted.coding.form

    @abstractmethod
    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        """The rows (start, goal, value) that are not zero, sorted. Several threads may call it at once."""

    def prefers_pairs(self, searches: int, pairs: int) -> bool:
        """Whether `few_pair_values` is quicker for these pairs than that many searches from one end."""
        return False

    def few_pair_values(self, sources: Indices, targets: Indices) -> Array:
        """Pair by pair, on the calling thread."""
        raise NotImplementedError

    def finds_walks(self, goals: int) -> bool:
        """Whether `best_walk` is the way to the walks from one start to that many goals."""
        return False

    def best_walk(self, source: int, target: int) -> Indices | None:
        """Its steps. None leaves the pair to a search."""
        return None

    def rows(self) -> Iterator[Rows]:
        """The problem's rows in chunks, at least one: pairs in their order, else all that are not zero."""
        sources, targets, paired = self.problem.endpoints
        if sources is not None and targets is not None:
            if paired:
                return iter([Rows(sources, targets, self._pair_values(sources, targets))])
            pairs = len(sources) * len(targets)
            if pairs == 1 and self.prefers_pairs(1, 1):
                rows = Rows(sources, targets, self.few_pair_values(sources, targets))
                is_found = rows.values.tolist() != self.weighted.coding.zero_row
                return iter([rows if is_found else rows.take(slice(0))])
            if pairs > 1 and self.prefers_pairs(min(len(sources), len(targets)), pairs):
                sources, targets = np.repeat(sources, len(targets)), np.tile(targets, len(sources))
                rows = Rows(sources, targets, self._one_by_one(sources, targets))
                return iter([rows.take(nonzero(self.form, rows.values))])
        return self._searched(sources, targets)

    def from_all(self, backward: bool) -> tuple[Indices, Array]:
        """The targets, ascending, each with the ⊕ over all sources; or `backward`, the sources. It takes one search.

        It is for a solver whose `spread` runs a `search` on the product.
        """
        starts, goals = self.problem.endpoints[:2][:: -1 if backward else 1]
        joint = copy(self)
        joint._all_starts = self.weighted.product.nodes() if starts is None else starts
        if not len(joint._all_starts):
            return _NO_GOALS, self.form.zeros(0)
        last = np.full(1, 0 if goals is None else len(goals))
        tasks = Tasks(
            np.zeros(1, np.int32), last * 0, last, _NO_GOALS if goals is None else goals, goals is None
        )
        return joint.spread(tasks, backward)[1:]

    @property
    def goes_by_target(self) -> bool:
        """Whether the rows may come in the order of their targets."""
        sources, targets, paired = self.problem.endpoints
        if paired or targets is None or len(targets) < 2 or not self.searches_backwards:
            return False
        return sources is None or len(targets) < len(sources)

    def _one_by_one(self, sources: Indices, targets: Indices) -> Array:
        if len(sources) == 1:
            return self.few_pair_values(sources, targets)

        def some(begin: int, end: int) -> Rows:
            pairs = sources[begin:end], targets[begin:end]
            return Rows(*pairs, self.few_pair_values(*pairs))

        return concatenate(list(self.in_chunks(len(sources), some, self.pairs_at_first))).values

    def _searched(self, sources: Indices | None, targets: Indices | None) -> Iterator[Rows]:
        fewer_targets = targets is not None and (sources is None or len(targets) < len(sources))
        backward = fewer_targets and self.searches_backwards
        starts, goals = (targets, sources) if backward else (sources, targets)
        if starts is None:
            starts = self.weighted.product.nodes()
        ends = np.full(len(starts), 0 if goals is None else len(goals))
        tasks = Tasks(starts, ends * 0, ends, _NO_GOALS if goals is None else goals, goals is None)
        for rows in self._spread_all(tasks, backward):
            yield Rows(rows.targets, rows.sources, rows.values) if backward else rows

    def _pair_values(self, sources: Indices, targets: Indices) -> Array:
        """One search for each different source, or target if those are fewer."""
        counts = len(np.unique(sources)), len(np.unique(targets))
        if len(sources) and self.prefers_pairs(min(counts), len(sources)):
            return self._one_by_one(sources, targets)
        backward = self.searches_backwards and counts[1] < counts[0]
        keys = pair_keys(targets, sources) if backward else pair_keys(sources, targets)
        distinct, places = np.unique(keys, return_inverse=True)
        starts, first, sizes = np.unique(distinct >> 32, return_index=True, return_counts=True)
        tasks = Tasks(starts.astype(np.int32), first, first + sizes, distinct.astype(np.int32), False)
        values = self.form.zeros(len(distinct))
        for rows in self._spread_all(tasks, backward):
            values[np.searchsorted(distinct, pair_keys(rows.sources, rows.targets))] = rows.values
        return values[places]

    def _spread_all(self, tasks: Tasks, backward: bool) -> Iterator[Rows]:
        if not len(tasks.starts):
            return iter([Rows(_NO_GOALS, _NO_GOALS, self.form.zeros(0))])
        return self.in_chunks(
            len(tasks.starts), lambda begin, end: self.spread(tasks.part(begin, end), backward)
        )

    def in_chunks(self, count: int, work: Callable[[int, int], Rows], size: int = 1) -> Iterator[Rows]:
        """`work` on consecutive ranges, sized as it goes so that each is brief and small."""
        if count <= size:
            yield work(0, count)
            return

        def measured(begin: int, end: int) -> tuple[Rows, int]:
            started = time.perf_counter()
            rows = work(begin, end)
            load = max((time.perf_counter() - started) / _CHUNK_SECONDS, rows.values.nbytes / _CHUNK_BYTES)
            return rows, max(1, int((end - begin) / max(load, 0.25)))

        threads = CORES if self.weighted.coding.is_thread_safe else 1
        # Where computing changes the form, no search may run while the caller adds up the rows that it was given.
        most_pending = 2 * threads if self.weighted.coding.is_reusable else 1
        pending: deque[Future[tuple[Rows, int]]] = deque()
        begin = 0
        with ThreadPoolExecutor(threads, "semipath-search") as pool:
            try:
                while begin < count or pending:
                    while begin < count and len(pending) < most_pending:
                        end = begin + min(size, -(-(count - begin) // threads))
                        pending.append(pool.submit(measured, begin, end))
                        begin = end
                    rows, size = pending.popleft().result()
                    yield rows
            finally:
                for future in pending:
                    future.cancel()

    def search(
        self, build: Callable[[int], Any], tasks: Tasks, backward: bool, kind: object = None,
        form: Form | None = None, table: StepTable | None = None,
    ) -> Rows:  # fmt: skip
        """Run a search on each task. `build` makes it, for that many vertices.

        With a `kind`, its scratch space is kept for reuse. With a `form`, it computes in that, on `table`'s values.
        """
        weighted, bound = self.weighted, self.problem.bound if form is None else inf
        form = form or weighted.form(backward)
        nodes, vertices = room_for(weighted.product.node_count), room_for(weighted.product.vertex_count)
        zero, parts = form.zeros(1), []

        def build_findings() -> Findings:
            self.check_memory(nodes, "a value for each node")
            return new_findings(form, nodes)

        values = scratch_kind(form, zero)
        with (
            borrowed((kind, values, vertices), lambda: build(vertices) if kind else ()) as kept,
            borrowed((Findings, values, nodes), build_findings) as findings,
        ):
            search = kept if kind else build(vertices)
            while len(tasks.starts):
                view, rows = weighted.view(backward, self.control, table), _room_for(tasks, nodes, zero)
                if self._all_starts is not None:
                    # A search begins at start × states + each initial state, and here its start is 0.
                    view = view._replace(
                        initial=(self._all_starts[:, None] * view.states + view.initial).ravel()
                    )
                done, written, in_order = run_tasks(
                    form, search, view, tasks, bound, findings, rows, self.control.stop
                )
                self.control.check()
                weighted.count_visits(view)
                is_mostly_room = 8 * written < len(rows.sources)
                rows = rows.take(slice(written))
                if not in_order or is_mostly_room:
                    rows = rows.take(np.argsort(pair_keys(rows.sources, rows.targets), kind="stable"))
                parts.append(rows)
                tasks = tasks.part(done, len(tasks.starts))
        return concatenate(parts)

    def check_memory(self, values: float, what: str, extra_bytes: float = 0) -> None:
        """Refuse before making room for this many values."""
        needed = values * self.form.zeros(1).nbytes + extra_bytes
        way_out = "Use another algorithm, a simpler pattern or a narrower semiring"
        self.control.limits.check("work_bytes", needed, f"The memory in bytes that {what} needs", way_out)


def scratch_kind(form: Form, zero: Array) -> tuple[type, tuple[int, ...], bytes]:
    # Objects are told apart by their addresses, which the kept arrays hold on to.
    return type(form), zero.shape, zero.tobytes()


def _room_for(tasks: Tasks, node_count: int, zero: Array) -> Rows:
    most = node_count if tasks.everywhere else int((tasks.last_goal - tasks.first_goal).max())
    room = min(most * len(tasks.starts), most + _CHUNK_BYTES // zero.nbytes)
    return Rows(
        np.empty(room, np.int32), np.empty(room, np.int32), np.empty((room, *zero.shape[1:]), zero.dtype)
    )
