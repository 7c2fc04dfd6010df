"""A request's `cut`: its refusals, its costs, what a mode changes, and its part of the answer."""

from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import reduce
from itertools import compress
from math import frexp, inf, isfinite

import numpy as np

from semipath.analyses.cut.budget import best_removals
from semipath.analyses.cut.contraction import Contracted
from semipath.analyses.cut.removals import Removable, RemovalGraph
from semipath.analyses.cut.search import CutSearch
from semipath.analyses.per.walks import matching_walks
from semipath.arrays import Array, Indices, Mask
from semipath.control import Control, paced
from semipath.errors import InvalidRequest, InvalidValue, LimitExceeded
from semipath.graph.rows import among
from semipath.output.entries import add_details, node_entries, relationships_with_ends
from semipath.product.base import SILENT
from semipath.product.weights import WeightReader, code_steps, name_warnings, remainder_warnings
from semipath.query.prepare import Question
from semipath.query.result import Result
from semipath.search.modes.mode import PathMode
from semipath.search.modes.path_graph import PathGraph
from semipath.search.modes.unrolling import allowed_paths
from semipath.search.problem import Endpoints
from semipath.semirings.decimals import decimal_scale, is_whole_at
from semipath.semirings.registry import resolve
from semipath.semirings.ties import SHARE, at_most
from semipath.semirings.values import Number, add_decimals, tidy

_BITS = 60
_ENDLESS = 1 << _BITS + 1
_BYTES_AN_ARC = 250
# To close the gap between a cut and its bound, the paths of a mode are written out only if they are few.
_LIMITS_OF_A_PROOF = {"unfolded_arcs": 50_000, "path_steps": 5_000_000}


def check_cut(question: Question) -> None:
    arguments = question.binding.arguments
    ends, asked = (arguments.source, arguments.target), question.query.cut
    # With a budget, an end that is left out can be every node.
    if question.query.match is None and ends.count(None) > (asked is not None and asked.budget is not None):
        raise InvalidRequest("`cut` parts a `source` from a `target`: give both.")
    for name, is_given in (("within", arguments.within is not None), ("via", bool(arguments.via))):
        if is_given:
            raise InvalidRequest(
                f"`cut` leaves no matching walk at all, so it takes no `{name}`. Leave one out."
            )
    # A fault in the costs is told before any work is done.
    _ = question.prepared.cut_costs


def add_cut(result: Result, control: Control) -> None:
    question = result.question.unweighted(control)
    asked, snapshot = question.query.cut, question.snapshot
    assert asked is not None
    question.binding.refuse_usable(question.binding.is_open, control, mode=question.mode)
    walks = matching_walks(question, question.problem(control))
    what, way_out = "The memory in bytes for the cut", "Narrow the pattern, or its ends"
    control.limits.check("work_bytes", _BYTES_AN_ARC * walks.arc_count, what, way_out)
    removable, steps = _removable(question, walks, asked.of == "nodes", control)
    costs = _costs(question, steps, removable.are_nodes, control, result.warnings)
    mode = _mode_that_matters(question, walks, control)
    if asked.budget is None:
        whole, unit = _whole([*costs, inf], walks.arc_count)
        is_cut, bound = _least_cut(question, walks, mode, removable, whole, control)
        cost, least = _total(costs, is_cut), bound * unit
        lower_bound = int(least) if least.denominator == 1 else tidy(float(least))
        figures = {"cost": cost, "lower_bound": cost if at_most(cost, lower_bound) else lower_bound}
    else:
        graph = removable.along(walks if mode is None else allowed_paths(walks, mode, control))
        is_cut, cut_off, bound = _within_budget(graph, costs, asked.budget, control)
        figures = {"cost": _total(costs, is_cut), "cut_off": cut_off, "upper_bound": bound}
    places = np.flatnonzero(is_cut)
    ids = snapshot.topology.node_ids if removable.are_nodes else snapshot.topology.edge_ids
    places = places[np.argsort(ids.numbers[removable.rows[places]])]
    entries = (node_entries if removable.are_nodes else relationships_with_ends)(
        snapshot, removable.rows[places]
    )
    result.cut = {
        asked.of: [own | {"cost": costs[at]} for own, at in zip(entries, places, strict=True)],
        **figures,
    }
    add_details(result.cut, snapshot, question.query.properties)


def _total(costs: list[Number], is_cut: Mask) -> Number:
    return reduce(add_decimals, [0, *compress(costs, is_cut)])


def _within_budget(
    graph: RemovalGraph, costs: list[Number], budget: Number, control: Control
) -> tuple[Mask, int, int]:
    """The removals, the number of sources that they cut off, and the bound."""
    # What cannot be paid, and a budget that cannot be spent, must not make the unit coarse.
    costs = [cost if at_most(cost, budget) else inf for cost in paced(costs)]
    budget = min(budget, len(costs) * max([0, *filter(isfinite, costs)]))
    whole, _ = _whole([*costs, budget], graph.arcs.arc_count)
    most, whole[-1] = int(whole[-1]), _ENDLESS
    if float in map(type, costs):
        # A sum that passes the budget in its last digits alone is a tie.
        most = int(most * (1 + Fraction(SHARE)))
    is_cut, bound = best_removals(graph, whole, most, control)
    is_cut_off = graph.sources_cut_off(is_cut)
    search = _search(replace(graph, is_source=is_cut_off), whole, control)
    assert search is not None
    return search.needed(is_cut), int(is_cut_off.sum()), bound


def _removable(
    question: Question, walks: PathGraph, of_nodes: bool, control: Control
) -> tuple[Removable, Indices]:
    """With a step for each, on which its cost is read: along the relationship, or into the node."""
    topology, steps = question.snapshot.topology, walks.walked[walks.walked != SILENT]
    if not of_nodes:
        edges = np.unique(steps >> 1)
        return Removable(topology, edges, False), 2 * edges
    nodes, first = np.unique(topology.arrivals(steps), return_index=True)
    is_end = np.zeros(len(nodes), np.bool_)
    for ends in (walks.starts, walks.goals, *question.listed_ends(control)[:2]):
        is_end |= ends is not None and among(nodes, ends)
    return Removable(topology, nodes[~is_end], True), steps[first[~is_end]]


def _mode_that_matters(question: Question, walks: PathGraph, control: Control) -> PathMode | None:
    """None if a source that has a walk also has an allowed path, whatever is removed."""
    mode, topology = question.mode, question.snapshot.topology
    if mode is None or mode.is_absorbed(question.problem(control, Endpoints(walks.starts, walks.goals))):
        return None
    if mode.name == "trail":
        if question.weighted.product.has_only_trails:
            return None
        # A shortest walk takes no arc twice. If each relationship has just one arc, that makes it a trail.
        edges, _ = _removable(question, walks, False, control)
        graph = Contracted.of(edges.along(walks), np.zeros(len(edges) + 1, np.bool_)).shrunk(None, control)
        if np.bincount(graph.owner[graph.owner != graph.fixed]).max(initial=0) <= 1:
            return None
    return mode if walks.layers(mode.name, topology).can_repeat else None


def _search(
    graph: RemovalGraph, cost: Array, control: Control, keeps_steps: bool = False
) -> CutSearch | None:
    """None if some walk has nothing to remove. With `keeps_steps`, a walk of the search has all its steps."""
    arcs, kept = graph.between_two(
        (graph.owner == len(cost) - 1) & (not keeps_steps or graph.steps == SILENT)
    )
    return (
        None
        if arcs is None
        else CutSearch(arcs, graph.owner[kept], graph.steps[kept], cost, _ENDLESS, control)
    )


def _least_cut(
    question: Question,
    walks: PathGraph,
    mode: PathMode | None,
    removable: Removable,
    cost: Array,
    control: Control,
) -> tuple[Mask, int]:
    """A cut of all walks is also one of the paths that a `mode` allows, but only those paths can prove a bound."""
    search = _search(graph := removable.along(walks), cost, control)
    if search is None or search.leaves_a_walk(cost < _ENDLESS):
        if mode is None or len(_empty_walks(walks)):
            raise _no_cut(question, walks, removable, search is None)
        return _least_cut(question, allowed_paths(walks, mode, control), None, removable, cost, control)
    is_cut, bound = search.solve(_search(removable.ignoring_the_pattern(walks), cost, control))
    if mode is None:
        return is_cut, bound

    def is_allowed(steps: Indices) -> bool:
        steps = steps[steps != SILENT]
        return mode.allows(int(mode.topology.arrivals(steps[:1] ^ 1)[0]), steps)

    whole_walks = _search(graph, cost, control, keeps_steps=True)
    assert whole_walks is not None
    if (bound := whole_walks.bound_by(is_allowed)) < cost[is_cut].sum():
        with suppress(LimitExceeded), control.part(1) as attempt:
            attempt.limits = replace(control.limits, **_LIMITS_OF_A_PROOF)
            paths = allowed_paths(walks, mode, attempt)
            other, least = _least_cut(question, paths, None, removable, cost, control)
            return other if cost[other].sum() <= cost[is_cut].sum() else is_cut, max(bound, least)
    return is_cut, bound


def _empty_walks(walks: PathGraph) -> Indices:
    """The nodes at which one matches."""
    is_exit = np.arange(len(walks)) >= walks.first_exit
    stands = walks.with_arcs(walks.walked == SILENT).reversed().reached_from(is_exit)
    return np.asarray(walks.starts[stands[walks.first_entrance : walks.first_exit]])


def _no_cut(
    question: Question, walks: PathGraph, removable: Removable, has_nothing_to_remove: bool
) -> InvalidRequest:
    if len(nodes := _empty_walks(walks)):
        return InvalidRequest(
            f"No cut exists: the empty walk at {question.snapshot.node_name(nodes[0])} matches, and needs no "
            "relationship. Ask for one step or more, as with `.+`, or take that node out of `source` or `target`."
        )
    if has_nothing_to_remove:
        return InvalidRequest(
            "No cut of nodes exists: some matching walk passes no node but sources and targets, and those are never "
            "removed. Cut relationships instead, or give a `budget` to cut off the other sources."
        )
    each = "inner node" if removable.are_nodes else "relationship"
    return InvalidRequest(
        f"No cut exists: each {each} of some matching walk has an infinite `cost`. Give one a finite cost."
    )


def _costs(
    question: Question, steps: Indices, of_nodes: bool, control: Control, warnings: list[str]
) -> list[Number]:
    weights, snapshot, tropical = (
        question.prepared.cut_costs,
        question.snapshot,
        resolve("tropical", control.limits),
    )
    if weights is None:
        return [1] * len(steps)
    warnings += name_warnings(weights, snapshot, (), control)
    warnings += remainder_warnings(weights, snapshot, steps, control)
    if not of_nodes:
        coding = code_steps(snapshot, steps, tropical, weights, control)
        return coding.expand(coding.values, control)
    coding, is_faulty, _ = WeightReader(snapshot, steps, tropical, weights, control).sized().read()
    if is_faulty.any():
        step, [part] = steps[is_faulty][:1], weights.parts
        value = weights.evaluated(part, snapshot, step, control).column.value(0)
        raise InvalidValue(
            f"The node {snapshot.node_name(snapshot.topology.arrivals(step)[0])} has "
            f"{'no value' if value is None else f'the value {value!r:.200}'} for the `cost` {part.written:.200}, "
            "which must be a number of 0 or more. Set it on the node, or pass a `default_weight`."
        )
    return coding.expand(coding.values, control)


def _whole(costs: list[Number], arcs: int) -> tuple[Array, Fraction]:
    """In a unit at which a sum over all arcs fits. What is rounded is rounded down, so a bound stays one."""
    numbers = np.array(costs, np.float64)
    is_finite, scale = numbers < inf, decimal_scale(numbers)
    finite = np.where(is_finite, numbers, 0.0)
    most = float(finite.max(initial=0)) * max(1, arcs)
    if is_whole_at(finite, scale).all() and most * scale < 2**53:
        return np.where(is_finite, np.rint(finite * scale).astype(np.int64), _ENDLESS), Fraction(1, scale)
    unit = Fraction(2) ** (frexp(most)[1] - _BITS)
    return np.array(
        [_ENDLESS if cost == inf else Fraction(cost) // unit for cost in paced(costs)], np.int64
    ), unit
