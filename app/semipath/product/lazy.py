"""A snapshot under a pattern. Making one reads nothing of the graph: a search filters the arcs that it meets."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from semipath.arrays import Array, Indices, Mask, StopFlag
from semipath.compiling import kernel, stopped
from semipath.control import Control
from semipath.errors import InvalidValue, LimitExceeded
from semipath.graph.adjacency import Adjacency, adjacency_of
from semipath.graph.derived import Kind
from semipath.graph.evaluator.calling import FAILED, FALSE
from semipath.graph.evaluator.program import Program
from semipath.graph.rows import NO_ROWS, among
from semipath.graph.snapshot import Snapshot
from semipath.language.patterns.syntax import Pattern
from semipath.product.base import DenseArcs, Product
from semipath.product.opening import EVERY_STATE, OPEN_NODE
from semipath.product.step_classes import FILTER, IF_FAILS, UNMATCHED, Groups, StepClasses, classify
from semipath.product.step_table import ALL_OPEN, StepTable
from semipath.product.view import View, open_at


class _Shape:
    """What patterns that differ only in their filters share. `classes` is None where it needs the graph."""

    def __init__(
        self, pattern: Pattern, type_names: tuple[str, ...], undirected: bool, control: Control
    ) -> None:
        self.groups = Groups(pattern, type_names, undirected)
        self.classes: StepClasses | None = None
        if not pattern.conditions:
            self.classes = classify(pattern, self.groups, self.groups.every_outcome, control)
        elif self.groups.has_few_filters:
            # Outcomes that no step has may need states that the real ones do not.
            with suppress(LimitExceeded):
                self.classes = classify(pattern, self.groups, self.groups.every_outcome, control)
        self.nbytes = 0 if self.classes is None else self.classes.nbytes


_SHAPE = Kind[_Shape]("automaton")


class PatternProduct(Product):
    """With `as_met`, its classes are just those that some step of the graph has, at the cost of a pass."""

    is_lazy = True

    def __init__(
        self, snapshot: Snapshot, pattern: Pattern, undirected: bool, parameters: Mapping[str, Any],
        control: Control, as_met: bool = False,
    ) -> None:  # fmt: skip
        topology, limits = snapshot.topology, control.limits
        self.topology, self.undirected = topology, undirected
        self.filters = [Program(condition, snapshot, parameters, limits) for condition in pattern.conditions]
        shape = (topology.base or topology).derived.get(
            _SHAPE, (pattern.shape, topology.type_names, undirected, limits), (),
            lambda: _Shape(pattern, topology.type_names, undirected, control), control,
        )  # fmt: skip
        self._groups, classes = shape.groups, None if as_met else shape.classes
        self.classes = classes or self._classes_as_met(pattern, control)
        super().__init__(topology.node_count, self.classes.automaton, pattern.longest is not None, control)
        self.failing = self._failing_steps(control)
        """The steps on which a filter raises an error, ascending. A search takes them to pass."""
        self._descriptors: list[tuple[Adjacency, Array, int]] = []

    def nodes(self) -> Indices:
        return self.topology.nodes()

    def _steps_of(self, is_wanted: Mask) -> Indices:
        """`is_wanted` goes by group."""
        by_way = np.append(is_wanted, False)[self._groups.of_way]
        return np.flatnonzero(by_way[self.topology.edge_type]).astype(np.int32)

    def _classes_as_met(self, pattern: Pattern, control: Control) -> StepClasses:
        groups = np.arange(len(self._groups.steps))
        steps = [self._steps_of(groups == group) for group in groups]

        def outcomes(group: int, place: int, number: int) -> Mask:
            return np.asarray(self.filters[number].verdicts(steps[group], control) != FALSE)

        return classify(pattern, self._groups, outcomes, control)

    def _failing_steps(self, control: Control) -> Indices:
        failing = NO_ROWS
        for number, program in enumerate(self.filters):
            if program.may_fail:
                steps = self._steps_of(np.array([number in own for own in self._groups.filters], np.bool_))
                failing = np.union1d(failing, steps[program.verdicts(steps, control) == FAILED])
        return failing

    def failure(self, step: int, control: Control) -> InvalidValue:
        group = self._groups.of_way[self.topology.edge_type[step >> 1], step & 1]
        programs = (self.filters[number] for number in self._groups.filters[group])
        steps = np.array([step], np.int32)
        return next(one for one in programs if one.verdicts(steps, control)[0] == FAILED).failure(step)

    def usable(self, steps: Indices, control: Control) -> Indices:
        """Those of the steps that the pattern can take somewhere."""
        topology, decisions, edges = self.topology, self.classes.decisions, steps >> 1
        groups = self._groups.of_way[topology.edge_type[edges], steps & 1]
        places = np.append(self.classes.roots, np.int32(UNMATCHED))[groups]
        places[among(edges, topology.deleted_edges)] = UNMATCHED
        if self.undirected:
            places[(steps & 1 == 1) & (topology.tail[edges] == topology.head[edges])] = UNMATCHED
        while len(open_rows := np.flatnonzero(places >= 0)):
            filters = decisions[places[open_rows], FILTER]
            rows = open_rows[filters == filters[0]]
            holds = self.filters[filters[0]].verdicts(steps[rows], control) != FALSE
            places[rows] = decisions[places[rows], IF_FAILS + holds]
        return np.asarray(steps[places != UNMATCHED])

    def matched_steps(self, control: Control) -> Indices:
        """All that it can take, ascending, in one pass over the graph."""
        return self.usable(self._steps_of(np.ones(len(self._groups.steps), np.bool_)), control)

    @cached_property
    def _steps_by_group(self) -> Array:
        of_way = self._groups.of_way
        counts = np.broadcast_to(self.topology.type_counts[:, None], of_way.shape)
        return np.bincount(of_way[of_way >= 0], counts[of_way >= 0], len(self._groups.steps))

    @cached_property
    def step_count(self) -> int:
        return int(self._steps_by_group.sum())

    @cached_property
    def arc_count(self) -> int:
        return int(self._steps_by_group @ self.classes.moving[0].sum(axis=0))

    def view(self, backward: bool, table: StepTable, control: Control, room: int = 0) -> View:
        """With `room` for that many arcs beside those of one node."""
        adjacency, _, address = self._descriptors[0] if self._descriptors else self._describe(control)
        room += adjacency.most_arcs + 1
        arcs, rows = np.empty((3, room), np.uint32), table.base
        weights: Any = (
            FetchedObjects(table, arcs[2])
            if rows.dtype == object
            else np.empty((room, *rows.shape[1:]), rows.dtype)
        )
        return View(
            adjacency.first_arcs(backward ^ (self.classes.ways == 2)), arcs[0], arcs[1], arcs[2], weights,
            *self.automaton.tables(backward), self.automaton.states,
            np.array((OPEN_NODE.slot, address, table.address, backward, 0, 0)),
        )  # fmt: skip

    def _describe(self, control: Control) -> tuple[Adjacency, Array, int]:
        adjacency, classes = adjacency_of(self.topology, control), self.classes
        head = (adjacency.address, classes.ways, self.undirected, *classes.described, 0)
        descriptor = np.array((*head, *(program.address for program in self.filters)))
        address = descriptor.ctypes.data
        descriptor[len(head) - 1] = address + 8 * len(head)
        # A list, so that if two threads get here at once, both descriptors are kept.
        self._descriptors.append((adjacency, descriptor, address))
        return self._descriptors[0]

    def _write_out(self, backward: bool, control: Control) -> DenseArcs:
        view = self.view(backward, ALL_OPEN, control, self.step_count)
        first_arc = np.zeros(self.node_count + 1, np.uint32)
        _open_all(view, first_arc, control.stop)
        control.check()
        return DenseArcs(first_arc, *(array[: first_arc[-1]].copy() for array in view[1:4]))


class FetchedObjects:
    """Stands in for a view's weights where they are Python's objects."""

    def __init__(self, table: StepTable, steps: Array) -> None:
        self._row, self._steps = table.row, steps
        self._width = table.base.shape[1] if table.base.ndim > 1 else 0

    def __getitem__(self, place: int) -> Any:
        """A table with several values for each step reads as if flattened."""
        if self._width:
            return self._row(int(self._steps[place // self._width]))[place % self._width]
        return self._row(int(self._steps[place]))

    def reshape(self, *shape: int) -> "FetchedObjects":
        return self


@kernel
def _open_all(view: View, first_arc: Array, stop: StopFlag) -> None:
    for node in range(len(first_arc) - 1):
        if stopped(stop):
            return
        first_arc[node + 1] = first_arc[node] + open_at(view, node, EVERY_STATE, int(first_arc[node]), stop)
