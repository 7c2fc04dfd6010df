"""What all algorithms share: questions become tasks, and tasks go to all cores, in order."""

import os
import time
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any

import numpy as np

from semipath.algorithms.problem import Problem, Rows, concatenate, pair_keys
from semipath.algorithms.scratch import borrowed
from semipath.algorithms.tasks import Ledger, Tasks, new_ledger, run_tasks
from semipath.arrays import Array, Indices
from semipath.semirings.operations import Form

CORES = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
_CHUNK_SECONDS = 0.02
_CHUNK_BYTES = 1 << 23
_NO_GOALS = np.zeros(0, np.int32)


class Solver(ABC):
    """One algorithm on one problem."""

    searches_backwards = True

    def __init__(self, problem: Problem) -> None:
        self.problem = problem
        self.weighted = problem.weighted
        self.control = problem.control
        self.form = problem.weighted.coding.form

    @abstractmethod
    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        """The rows (start, goal, value) that are not zero, sorted. Several threads may call it at once."""

    def rows(self) -> Iterator[Rows]:
        """The problem's rows in chunks, at least one: pairs in their order, else all that are not zero."""
        sources, targets, paired = self.problem.endpoints
        if paired and sources is not None and targets is not None:
            yield Rows(sources, targets, self.pair_values(sources, targets))
            return
        fewer_targets = targets is not None and (sources is None or len(targets) < len(sources))
        backward = fewer_targets and self.searches_backwards
        starts, goals = (targets, sources) if backward else (sources, targets)
        if starts is None:
            starts = np.arange(self.weighted.product.node_count, dtype=np.int32)
        ends = np.full(len(starts), 0 if goals is None else len(goals))
        tasks = Tasks(starts, ends * 0, ends, _NO_GOALS if goals is None else goals, goals is None)
        for rows in self._spread_all(tasks, backward):
            yield Rows(rows.targets, rows.sources, rows.values) if backward else rows

    def pair_values(self, sources: Indices, targets: Indices) -> Array:
        """One search for each different source, or target if those are fewer."""
        backward = self.searches_backwards and len(np.unique(targets)) < len(np.unique(sources))
        keys = pair_keys(targets, sources) if backward else pair_keys(sources, targets)
        distinct, places = np.unique(keys, return_inverse=True)
        starts, first, counts = np.unique(distinct >> 32, return_index=True, return_counts=True)
        tasks = Tasks(starts.astype(np.int32), first, first + counts, distinct.astype(np.int32), False)
        values = self.form.zeros(len(distinct))
        for rows in self._spread_all(tasks, backward):
            values[np.searchsorted(distinct, pair_keys(rows.sources, rows.targets))] = rows.values
        return values[places]  # type: ignore[no-any-return]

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
        pending: deque[Future[tuple[Rows, int]]] = deque()
        begin = 0
        with ThreadPoolExecutor(threads, "semipath-search") as pool:
            try:
                while begin < count or pending:
                    while begin < count and len(pending) < 2 * threads:
                        end = begin + min(size, -(-(count - begin) // threads))
                        pending.append(pool.submit(measured, begin, end))
                        begin = end
                    rows, size = pending.popleft().result()
                    yield rows
            finally:
                for future in pending:
                    future.cancel()

    def search(self, build: Callable[[], Any], form: Form, weights: Array, tasks: Tasks, backward: bool,
               bound: Any, kind: object = None) -> Rows:  # fmt: skip
        """Run the search that `build` makes on each task. With a `kind`, its scratch space is kept for reuse."""
        product, zero = self.weighted.product, form.zeros(1)
        # Objects are told apart by their addresses, which the kept arrays hold on to.
        values: Any = (type(form), zero.shape, zero.tobytes())
        view, parts = product.direction(backward).arcs, []

        def build_ledger() -> Ledger:
            self.check_memory(product.node_count, "a value for each node")
            return new_ledger(form, product.node_count)

        kept: Any
        with (
            borrowed((kind, values, product.vertex_count), build if kind else tuple) as kept,
            borrowed(("ledger", values, product.node_count), build_ledger) as ledger,
        ):
            search = kept if kind else build()
            while len(tasks.starts):
                rows = _room_for(tasks, product.node_count, zero)
                arguments = (form, search, view, weights, tasks, bound, ledger, rows, self.control.stop)
                done, written, in_order = run_tasks(*arguments)
                self.control.check()
                rows = rows.take(slice(written))
                parts.append(
                    rows if in_order else rows.take(np.argsort(pair_keys(rows.sources, rows.targets)))
                )
                tasks = tasks.part(done, len(tasks.starts))
        return concatenate(parts)

    def check_memory(self, values: float, what: str, extra_bytes: float = 0) -> None:
        """Refuse before making room for this many values."""
        needed = values * self.form.zeros(1).nbytes + extra_bytes
        way_out = "Use another algorithm, a simpler pattern or a narrower semiring"
        self.control.limits.check("work_bytes", needed, f"The memory in bytes that {what} needs", way_out)


def _room_for(tasks: Tasks, node_count: int, zero: Array) -> Rows:
    most = node_count if tasks.everywhere else int((tasks.last_goal - tasks.first_goal).max())
    room = min(most * len(tasks.starts), most + _CHUNK_BYTES // zero.nbytes)
    return Rows(
        np.empty(room, np.int32), np.empty(room, np.int32), np.empty((room, *zero.shape[1:]), zero.dtype)
    )
