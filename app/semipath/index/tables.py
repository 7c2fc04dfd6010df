"""The index, for tables and for one end to all nodes too."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from semipath.arrays import Indices
from semipath.graph.derived import Kind
from semipath.index import index, queries
from semipath.index.skeleton import NONE
from semipath.index.solver import TreeSolver
from semipath.index.table_kernels import climb_all, multiply_out, sweep
from semipath.search.problem import Problem, Rows, concatenate
from semipath.search.tasks import Tasks
from semipath.semirings.base import Semiring
from semipath.semirings.rowwise import nonzero

_LEAST_PAIRS = 64
_LEAST_ARCS = 5000
_SAMPLED_PAIRS = 64
_LEAST_REACH = 0.25
_MOST_BYTES = 1 << 27
_PAIRS_AT_FIRST = 1 << 16
# Beyond this many walks from one start, one search is quicker than unpacking each.
_MOST_UNPACKED = 64


class _TableSolver(TreeSolver):
    def finds_walks(self, goals: int) -> bool:
        return goals <= _MOST_UNPACKED and super().finds_walks(goals)

    def spread(self, tasks: Tasks, backward: bool) -> Rows:
        skeleton, product, form = self.skeleton, self.weighted.product, self.weighted.form(backward)
        is_by_node = len(skeleton.vertex_at) == product.node_count and product.automaton.states == 1
        if not (tasks.everywhere and is_by_node and not self.factors.has_loops):
            return super().spread(tasks, backward)
        sides = queries.sides(self.factors, queries.side_rows(form, skeleton.height))[
            :: -1 if backward else 1
        ]
        zero, parts = form.zeros(1), []
        for start in tasks.starts.tolist():
            nodes = np.arange(product.node_count, dtype=np.int32)
            values = np.empty((len(nodes), *zero.shape[1:]), zero.dtype)
            places = (
                skeleton.place_of.item(start),
                skeleton.vertex_at,
                np.full(skeleton.height, NONE, np.int32),
            )
            sweep(form, skeleton.tree, sides[0], sides[1], *places, values, self.control.stop)
            self.control.check()
            parts.append(self._found(Rows(np.full(len(nodes), start, np.int32), nodes, values)))
        return concatenate(parts)

    def _found(self, rows: Rows) -> Rows:
        is_found = nonzero(self.form, rows.values)
        return rows if is_found.all() else rows.take(is_found)

    def rows(self) -> Iterator[Rows]:
        sources, targets, paired = self.problem.endpoints
        if paired or sources is None or targets is None or len(sources) * len(targets) < _LEAST_PAIRS:
            return super().rows()
        skeleton, automaton = self.skeleton, self.weighted.product.automaton
        accepting = automaton.tables(True).initial
        memory = len(targets) * skeleton.height * self.form.zeros(1).nbytes
        climbs = (len(sources) + len(targets)) * skeleton.climb_work
        sweeps = min(len(sources), len(targets)) * skeleton.factor_count
        if (
            len(accepting) != 1
            or memory > min(_MOST_BYTES, self.control.limits.work_bytes)
            or climbs > sweeps
        ):
            return super().rows()
        starts, ends = sources * automaton.states, targets * automaton.states + accepting[0]
        starts, ends = skeleton.place_of[starts], skeleton.place_of[ends]
        has_start, has_end = starts != NONE, ends != NONE
        return self._table(sources[has_start], starts[has_start], targets[has_end], ends[has_end])

    def _table(self, sources: Indices, starts: Indices, targets: Indices, ends: Indices) -> Iterator[Rows]:
        form, tree, height, stop = self.form, self.skeleton.tree, self.skeleton.height, self.control.stop
        places, shared = np.sort(ends), np.empty(len(ends), np.int32)
        by_depth, columns = form.zeros(height * len(ends)), places.searchsorted(ends)
        falling = queries.sides(self.factors, queries.side_rows(form, height))[1]
        climb_all(form.opposite(), tree, falling, places, by_depth, shared, stop)
        self.control.check()

        def some(begin: int, end: int) -> Rows:
            own, table = starts[begin:end], form.zeros((end - begin) * len(ends))
            rising = queries.sides(self.factors, queries.side_rows(form, height))[0]
            multiply_out(
                form, tree, rising, own, places.searchsorted(own), places, by_depth, shared, table, stop
            )
            self.control.check()
            values = table.reshape(len(own), len(ends), *table.shape[1:]).take(columns, axis=1)
            rows = Rows(
                np.repeat(sources[begin:end], len(ends)),
                np.tile(targets, len(own)),
                values.reshape(table.shape),
            )
            return self._found(rows)

        return self.in_chunks(len(sources), some, 1 + _PAIRS_AT_FIRST // (1 + len(ends)))


def _start(problem: Problem) -> TreeSolver:
    plain = index.INDEX.start(problem)
    assert isinstance(plain, TreeSolver)
    return _TableSolver(problem, plain.skeleton, plain.factors)


def _suits(semiring: Semiring, problem: Problem | None) -> str | None:
    if (reason := index.INDEX.suits(semiring, problem)) is not None or problem is None:
        return reason
    # A search stops at its bound, and needs no heap where ties are the rule.
    if problem.has_bound or not semiring.laws.is_best_first or semiring.laws.times_idempotent:
        return None
    skeleton, arcs = index.built_skeleton(problem), problem.weighted.product
    if skeleton is None or max(skeleton.climb_work, _LEAST_ARCS, skeleton.link_count / 4) > arcs.arc_count:
        return None
    return f"{semiring} has a star, and its index is built" if _reaches_far(problem) else None


@dataclass(frozen=True)
class _Reach:
    share: float
    nbytes: int = 0


_REACH = Kind[_Reach]("how many pairs have a walk", is_lasting=True)


def _reaches_far(problem: Problem) -> bool:
    """A sweep passes every node, while a search costs only what its source reaches."""

    def sample() -> _Reach:
        solver, count = index.INDEX.start(problem), problem.weighted.product.node_count
        sources, targets = np.random.default_rng(0).integers(count, size=(2, _SAMPLED_PAIRS), dtype=np.int32)
        return _Reach(float(nonzero(solver.form, solver.few_pair_values(sources, targets)).mean()))

    return problem.weighted.derived.get(_REACH, None, (), sample, problem.control).share >= _LEAST_REACH


INDEX = replace(index.INDEX, suits=_suits, start=_start)
