"""The lazy product of a snapshot and a pattern. A search filters the arcs that it meets, and reads no others."""

from collections.abc import Mapping
from contextlib import suppress
from functools import cached_property
from typing import Any

import numpy as np

from semipath.arrays import Array, Indices, Mask
from semipath.control import Control
from semipath.errors import InvalidValue, LimitExceeded
from semipath.graph.adjacency import IN, OUT, Adjacency, adjacency_of
from semipath.graph.derived import Kind
from semipath.graph.evaluator.calling import FAILED, FALSE
from semipath.graph.evaluator.program import Program
from semipath.graph.rows import NO_ROWS, among
from semipath.graph.snapshot import Snapshot
from semipath.language.patterns.parser import parse_pattern
from semipath.language.patterns.syntax import Pattern
from semipath.product.base import Opener, Product
from semipath.product.opening import OPEN_NODE
from semipath.product.step_classes import FILTER, IF_FAILS, UNMATCHED, StepClasses, StepGroups, classify


class _PatternShape:
    """What patterns that differ only in their filters share. `classes` is None where it needs the graph."""

    def __init__(
        self, pattern: Pattern, type_names: tuple[str, ...], undirected: bool, control: Control
    ) -> None:
        self.groups = StepGroups(pattern, type_names, undirected)
        self.classes: StepClasses | None = None
        if not pattern.conditions:
            self.classes = classify(pattern, self.groups, self.groups.every_outcome, control)
        elif self.groups.has_few_filters:
            # Outcomes that no step has may need states that the real ones do not.
            with suppress(LimitExceeded):
                self.classes = classify(pattern, self.groups, self.groups.every_outcome, control)
        self.nbytes = 0 if self.classes is None else self.classes.nbytes
        is_walked = self.groups.of_way >= 0
        self._walked = self.groups.of_way[is_walked], np.nonzero(is_walked)[0]

    def steps_by_group(self, type_counts: Array) -> Array:
        groups, types = self._walked
        return np.bincount(groups, type_counts[types], len(self.groups.steps))


_SHAPE = Kind[_PatternShape]("automaton")


class PatternProduct(Product):
    """Its nodes and steps are the graph's. With `as_met`, a pass finds the classes that some step really has.

    `classes` are the pattern's alone: with `via`, the `automaton` has several for each.
    """

    def __init__(
        self, snapshot: Snapshot, pattern: Pattern, undirected: bool, parameters: Mapping[str, Any],
        control: Control, as_met: bool = False,
    ) -> None:  # fmt: skip
        topology, limits = snapshot.topology, control.limits
        self.topology, self.undirected = topology, undirected
        self.filters = [Program(condition, snapshot, parameters, limits) for condition in pattern.conditions]
        shape = (topology.base or topology).derived.get(
            _SHAPE, (pattern.shape, topology.type_names, undirected, limits), (),
            lambda: _PatternShape(pattern, topology.type_names, undirected, control), control,
        )  # fmt: skip
        self._shape, self._groups, classes = shape, shape.groups, None if as_met else shape.classes
        self.classes = classes or self._classes_as_met(pattern, control)
        super().__init__(topology.node_count, self.classes.automaton, pattern.longest is not None, control)
        self.failing = self._failing_steps(control)
        """The steps on which a filter raises an error, ascending. A search takes them to pass."""
        self._openers: list[tuple[Opener, Opener, Adjacency, Array]] = []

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
        return np.asarray(steps[self.classes_of(steps, control) != UNMATCHED])

    def classes_of(self, steps: Indices, control: Control) -> Indices:
        """Each step's class, or UNMATCHED."""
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
        return np.asarray(-2 - places)

    def matched_steps(self, control: Control) -> Indices:
        """All that it can take, ascending, in one pass over the graph."""
        return self.usable(self._steps_of(np.ones(len(self._groups.steps), np.bool_)), control)

    @cached_property
    def _steps_by_group(self) -> Array:
        return self._shape.steps_by_group(self.topology.type_counts)

    @cached_property
    def step_count(self) -> int:
        return int(self._steps_by_group.sum())

    @property
    def arc_count(self) -> int:
        return self._arcs_of_pattern << len(self.via)

    @cached_property
    def _arcs_of_pattern(self) -> int:
        return int(self._steps_by_group @ self.classes.moving[0].sum(axis=0))

    def opener(self, backward: bool, control: Control) -> Opener:
        if not self._openers:
            self._describe(control)
        forward, reverse, _, _ = self._openers[0]
        return reverse if backward else forward

    def _describe(self, control: Control) -> None:
        adjacency, classes = adjacency_of(self.topology, control), self.classes
        head = (adjacency.address, classes.ways, self.undirected, *classes.described, 0)
        descriptor = np.array((*head, *(program.address for program in self.filters)))
        address = descriptor.ctypes.data
        descriptor[len(head) - 1] = address + 8 * len(head)
        forward, backward = (
            Opener(OPEN_NODE.slot, address, adjacency.first_arcs(side), adjacency.most_arcs)
            for side in ((IN, OUT) if classes.ways == 2 else (OUT, IN))
        )
        # A list, so that if two threads get here at once, what both openers read stays alive.
        self._openers.append((forward, backward, adjacency, descriptor))


def edges_at(snapshot: Snapshot, nodes: Indices, control: Control) -> Indices:
    """The live relationships at these nodes, in either direction, ascending. It costs their number."""
    if not len(nodes):
        return NO_ROWS
    one_step = PatternProduct(snapshot, parse_pattern(".", control.limits), True, {}, control)
    return np.unique(one_step.arcs_at(nodes.astype(np.int32), False, control).steps >> 1).astype(np.int32)
