"""All matching walks as one graph, and the node or relationship for whose row each of its arcs counts.

Each walk from an entrance to an exit of that graph is one matching walk, whatever the pattern, `prev`, `via` and the
mode ask. So the sums and the counts that run on it know nothing of those.
"""

from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from semipath.analyses.per.variable import split_at_variable
from semipath.arrays import Indices, Mask
from semipath.control import Control
from semipath.graph.grouping import distinct
from semipath.graph.rows import among
from semipath.graph.snapshot import Topology
from semipath.index.shortcuts import repeats_one_step
from semipath.language.patterns.syntax import Pattern, Repeat, summarise
from semipath.product.base import SILENT
from semipath.product.region import Region, region_of
from semipath.query.ends import common_nodes
from semipath.query.prepare import Question
from semipath.search.modes.path_graph import PathGraph
from semipath.search.modes.unrolling import allowed_paths
from semipath.search.problem import Endpoints, Problem

NO_ROW = -1
_BYTES_AN_ARC = 150


class Passes(NamedTuple):
    """A walk that takes an arc of the `graph` passes the element of that arc's row, unless that is NO_ROW.

    `elements` has each row's node or relationship, ascending.
    """

    graph: PathGraph
    elements: Indices
    rows: Indices

    @classmethod
    def of(cls, graph: PathGraph, kind: str, topology: Topology, is_counted: Mask | None = None) -> "Passes":
        """With `is_counted`, only on those arcs."""
        passed = _passed(graph, kind, topology)
        if is_counted is not None:
            passed[~is_counted] = NO_ROW
        bound = topology.edge_count if kind == "relationship" else topology.node_count
        elements, row_of = distinct(passed[passed != NO_ROW], bound), np.empty(bound + 1, np.int32)
        row_of[elements], row_of[NO_ROW] = np.arange(len(elements), dtype=np.int32), NO_ROW
        return cls(graph, elements, row_of[passed])


def _passed(graph: PathGraph, kind: str, topology: Topology) -> Indices:
    """A walk passes its first node as it leaves the entrance, and each other node as it arrives there."""
    passed, is_step = np.full(graph.arc_count, NO_ROW, np.int32), graph.walked != SILENT
    if kind == "relationship":
        passed[is_step] = graph.walked[is_step] >> 1
    if kind == "node":
        passed[is_step] = topology.arrivals(graph.walked[is_step])
    if kind in ("node", "source"):
        is_first = graph.tail >= graph.first_entrance
        passed[is_first] = graph.nodes_of(graph.tail[is_first])
    if kind == "target":
        is_last = graph.head >= graph.first_exit
        passed[is_last] = graph.nodes_of(graph.head[is_last])
    return passed


def passes_of(question: Question, graph: PathGraph, control: Control) -> Passes:
    """For the rows that the question asks for. With a variable, a walk is there once for each place that binds it."""
    per, is_counted = question.query.per, None
    assert per is not None
    if per.variable is not None:
        graph, is_counted = split_at_variable(graph, question, control)
    return Passes.of(graph, per.kind, question.snapshot.topology, is_counted)


def with_fewer_states(question: Question, control: Control) -> Question:
    """Where no source is a target, `R+` has the same walks as `R*`, whose product has half the vertices."""
    binding, automaton = question.binding, question.binding.product.automaton
    is_plain = (
        binding.searched is binding.product and binding.barred is None and not question.endpoints.paired
    )
    if not is_plain or automaton.states == 1 or not repeats_one_step(automaton):
        return question
    if len(common_nodes(question.endpoints, question.snapshot)):
        return question
    product = question.prepared.product(_or_empty(binding.pattern), binding.arguments.parameters, control)
    binding = replace(binding, product=product, searched=product)
    return replace(
        question, binding=binding, weighted=question.prepared.weigher.weigh(binding, control).weighted
    )


@lru_cache(maxsize=64)
def _or_empty(pattern: Pattern) -> Pattern:
    return summarise(pattern.text, Repeat(pattern.expression, 0, 1))


def matching_walks(question: Question, problem: Problem) -> PathGraph:
    """Also those that the mode does not allow."""
    control, weighted, barred = problem.control, question.weighted, question.binding.barred
    parts = [(weighted.product, ends) for ends in question.endpoints.unpaired()]
    if barred is not None:
        sources, targets, _ = question.endpoints
        sources = barred.product.nodes() if sources is None else sources
        is_barred = among(sources, barred.sources)
        parts = [
            (weighted.product, Endpoints(sources[~is_barred], targets)),
            (barred.product, Endpoints(sources[is_barred], targets)),
        ]
    regions, arcs = [], 0
    for product, ends in parts or [(weighted.product, question.endpoints)]:
        is_whole = ends is question.endpoints
        regions.append(
            problem.region if is_whole else region_of(product, control, *ends[:2], weighted.is_open)
        )
        arcs += regions[-1].arc_count
        what, way_out = "The memory in bytes for `per`", "Narrow the pattern, or its ends"
        control.limits.check("work_bytes", _BYTES_AN_ARC * arcs, what, way_out)
    return PathGraph.of(regions[0] if len(regions) == 1 else _side_by_side(regions), False)


def _side_by_side(regions: list[Region]) -> Region:
    product, parts, first = regions[0].product, [], 0
    for own in regions:
        vertices = own.nodes * product.automaton.states
        parts.append((vertices, own.is_source, own.is_target, own.tail + first, own.head + first, own.steps))
        first += len(own)
    return Region(product, *map(np.concatenate, zip(*parts, strict=True)))


def under_mode(question: Question, graph: PathGraph, control: Control) -> PathGraph:
    """Those of the walks that the mode allows."""
    mode = question.mode
    if mode is None or (mode.name == "trail" and question.weighted.product.has_only_trails):
        return graph
    return allowed_paths(graph, mode, control)


def mode_changes_no_row(question: Question, graph: PathGraph, control: Control) -> bool:
    """Whether cutting the loops out of each walk leaves an allowed one that is as good for its rows.

    That keeps a walk's two ends and all that it cannot avoid, but not what else it passes.
    """
    per, mode = question.query.per, question.mode
    assert per is not None
    if mode is None:
        return True
    is_kept = per.kind in ("source", "target") or (per.measure == "cut_off" and per.variable is None)
    return is_kept and mode.is_absorbed(question.problem(control, Endpoints(graph.starts, graph.goals)))
