"""The snapshot that a watch's rows were computed from, and the two ways past a commit that need no new search."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from semipath.control import Control
from semipath.errors import LimitExceeded
from semipath.graph.rows import united
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Needs
from semipath.graph.touched import Touched, TouchedRows, touched_between
from semipath.product.lazy import edges_at
from semipath.query.prepare import Question, needs_of
from semipath.query.result import Result
from semipath.query.scope import scope_of
from semipath.watches.history import Row
from semipath.watches.visited import ValuedVisited, VisitedPart, visited_by

Bind = Callable[[Control], Question]
"""Binds the watch's request to the present snapshot."""


class Basis:
    """It is made from an answer on a whole snapshot. `needs` asks the source for that snapshot's successors."""

    def __init__(self, result: Result, control: Control) -> None:
        question, binding = result.question, result.question.binding
        self.snapshot = binding.pulled
        self.needs = replace(needs_of(question, control.limits), every_node=self.snapshot.has_every_node)
        self._filters = Needs(self.needs.types).reading(binding.pattern)
        on_steps = self._filters.reading(question.prepared.weights.reads)
        self._steps_read_nodes = bool(on_steps.node_properties or on_steps.labels)
        # A warning may be about relationships far from any walk, and so may what `prev IS NULL` means.
        self._has_only_walks = not (
            scope_of(question.query, binding.arguments, False) is None
            or binding.arguments.what_if
            or question.warnings
            or question.query.strict
            or "prev" in binding.pattern.edge_properties
        )
        self._unsurveyed = result if self._has_only_walks and not result.warnings else None
        self._visited: VisitedPart | None = None

    def survey(self, control: Control) -> None:
        """Lists what the answer's search has visited, unless that is done."""
        result, self._unsurveyed = self._unsurveyed, None
        if result is not None:
            with suppress(LimitExceeded):
                self._visited = visited_by(result, control)

    def touched(self, snapshot: Snapshot, control: Control) -> Touched | None:
        """A relationship counts as touched if a filter or a weight reads a node of it that is."""
        touched = None if snapshot.is_part else touched_between(self.snapshot, snapshot, self.needs)
        if touched is None or not (self._steps_read_nodes and len(touched.nodes.old)):
            return touched
        sides = zip((self.snapshot, snapshot), touched.nodes, touched.edges, strict=True)
        return touched._replace(
            edges=TouchedRows(*(united(edges, edges_at(own, nodes, control)) for own, nodes, edges in sides))
        )

    def passes(self, snapshot: Snapshot, bind: Bind, control: Control) -> bool:
        """Moves on to `snapshot` if nothing that differs there can change the answer."""
        self.survey(control)
        touched, visited = self.touched(snapshot, control), self._visited
        if touched is None:
            return False
        if touched.nodes or touched.edges:
            sides = zip((self.snapshot, snapshot), touched.edges, strict=True)
            if visited is None or any(len(visited.edges_among(own.topology, edges)) for own, edges in sides):
                return False
            if touched.nodes and not self._has_same_ends(visited, bind(control), snapshot, touched.nodes):
                return False
        self.snapshot = snapshot
        return True

    def spread(self, snapshot: Snapshot, bind: Bind, most_rows: int, control: Control) -> Result | None:
        """The rows that may have improved. None if the commits may have done anything else."""
        self.survey(control)
        visited, self._visited = self._visited, None
        touched, old = self.touched(snapshot, control), self.snapshot
        if not (isinstance(visited, ValuedVisited) and touched and touched.keeps_rows):
            return None
        # What is deleted, or may now fail a filter, is touched whatever its weight.
        lost = touched_between(old, snapshot, self._filters)
        if lost is None or len(visited.edges_among(old.topology, lost.edges.old)):
            return None
        if self._steps_read_nodes and len(touched.nodes.old):
            return None
        question = bind(control)
        if not self._has_same_ends(visited, question, snapshot, touched.nodes):
            return None
        edges = TouchedRows(visited.edges_among(old.topology, touched.edges.old), touched.edges.new)
        result = visited.spread(question, old, edges, control)
        if result is None or result.warnings or len(result.solution.rows.sources) > most_rows:
            return None
        self.snapshot, self._visited = snapshot, visited
        return result

    def _has_same_ends(
        self, visited: VisitedPart, question: Question, snapshot: Snapshot, nodes: TouchedRows
    ) -> bool:
        """Whether the touched nodes leave the selectors with those that matter, and none of them was visited."""
        if question.binding.pulled is not snapshot or question.warnings:
            return False
        if not nodes:
            return True
        if (
            question.binding.via
            or question.endpoints.paired
            or visited.has(self.snapshot.topology, nodes.old).any()
        ):
            return False
        return visited.takes_ends(question, self.snapshot, nodes)

    def paths_hold(self, snapshot: Snapshot, control: Control) -> Callable[[Row], bool] | None:
        """A test of whether a row's paths are surely still there in `snapshot`, with the values that they had."""
        if not self._has_only_walks or (touched := self.touched(snapshot, control)) is None:
            return None
        topology = self.snapshot.topology
        nodes, edges = topology.node_ids.take(touched.nodes.old), topology.edge_ids.take(touched.edges.old)
        return partial(_avoids, {*nodes.to_pylist(), *edges.to_pylist()})


def may_hide_reuse(old: Snapshot, new: Snapshot, needs: Needs) -> bool:
    """Whether a new element may have a deleted one's id. It would lack a written property, with no row changed."""
    touched = None if new.is_part else touched_between(old, new, needs)
    if touched is None or not touched.keeps_rows:
        return True
    sides = (
        (old.topology.node_ids, new.topology.node_ids, touched.nodes),
        (old.topology.edge_ids, new.topology.edge_ids, touched.edges),
    )
    return any(
        len(rows.old)
        and np.isin(after.numbers[rows.new[rows.new >= len(before)]], before.numbers[rows.old]).any()
        for before, after, rows in sides
    )


def _avoids(touched: set[str], row: Row) -> bool:
    elements = (element for path in row["paths"] for element in (*path["nodes"], *path["relationships"]))
    return bool(row["paths"]) and touched.isdisjoint(element["element_id"] for element in elements)
