"""A request's `cut`: its refusals, its costs and its part of the answer."""

from fractions import Fraction
from functools import reduce
from math import frexp, inf
from typing import Any

import numpy as np

from semipath.analyses.cut.search import CutSearch
from semipath.arrays import Array, Indices, Mask
from semipath.control import Control, paced
from semipath.errors import InvalidRequest
from semipath.graph.digraph import SOURCE, TARGET, Digraph
from semipath.output.entries import add_details, node_entries, relationship_entries
from semipath.product.region import Region
from semipath.product.weights import code_steps, name_warnings, remainder_warnings
from semipath.query.binding import reaching_region
from semipath.query.prepare import Question
from semipath.query.result import Result
from semipath.semirings.decimals import decimal_scale, is_whole_at
from semipath.semirings.registry import resolve
from semipath.semirings.ties import at_most
from semipath.semirings.values import Number, add_decimals, tidy

_BITS = 60
_ENDLESS = 1 << _BITS + 1
_BYTES_AN_ARC = 250


def check_cut(question: Question) -> None:
    mode, arguments = question.query.mode, question.binding.arguments
    if not question.has_total:
        raise InvalidRequest("`cut` parts a `source` from a `target`: give both.")
    for name, is_given in (("within", arguments.within is not None), ("via", bool(arguments.via))):
        if is_given:
            raise InvalidRequest(
                f"`cut` leaves no matching walk at all, so it takes no `{name}`. Leave one out."
            )
    # A fault in the costs is told before any work is done.
    _ = question.prepared.cut_costs
    if mode != "walk":
        raise InvalidRequest(
            f"`cut` is for the mode `walk`, and this request's is `{mode}`. "
            'Give "mode": "walk": what leaves no walk leaves no path of any kind.'
        )


def add_cut(result: Result, control: Control) -> None:
    question = result.question
    result.cut = _least_cut(question, control, result.warnings)
    add_details(result.cut, question.snapshot, question.query.properties)


def _least_cut(question: Question, control: Control, warnings: list[str]) -> dict[str, Any]:
    binding, snapshot = question.binding, question.snapshot
    binding.refuse_usable(binding.is_open, control)
    region = reaching_region(binding, binding.is_open, control)
    if len(both := region.nodes[region.is_source & region.is_target]):
        raise InvalidRequest(
            f"No cut exists: the empty walk at {snapshot.node_name(both[0])} matches, and needs no relationship. "
            "Ask for one step or more, as with `.+`, or take that node out of `source` or `target`."
        )
    what, way_out = "The memory in bytes for the cut", "Narrow the pattern, or its ends"
    control.limits.check("work_bytes", _BYTES_AN_ARC * len(region.steps), what, way_out)
    # Silent arcs share the last place, which cannot be paid for.
    of_arc = binding.searched.graph_steps(region.steps) >> 1
    edges = np.unique(of_arc[of_arc >= 0])
    owner = np.where(of_arc >= 0, edges.searchsorted(of_arc), len(edges)).astype(np.int32)
    costs = _costs(question, edges, control, warnings)
    whole, unit = _whole(costs, len(owner))

    def search(vertex_of: Array, count: int) -> CutSearch | None:
        arcs, kept = _between_two(region, vertex_of, count)
        return (
            None
            if arcs is None
            else CutSearch(arcs, owner[kept], np.append(whole, _ENDLESS), _ENDLESS, control)
        )

    of_product = search(np.arange(len(region)), len(region))
    assert of_product is not None
    if of_product.leaves_a_walk(of_product.cost < _ENDLESS):
        raise InvalidRequest(
            "No cut exists: each relationship of some matching walk has an infinite `cost`. Give one a finite cost."
        )
    nodes, node_of = np.unique(region.nodes, return_inverse=True)
    is_cut, bound = of_product.solve(search(node_of, len(nodes)))
    places = np.flatnonzero(is_cut)
    places = places[np.argsort(snapshot.topology.edge_ids.numbers[edges[places]])]
    own, rows = [costs[place] for place in places.tolist()], edges[places]
    cost, least = reduce(add_decimals, [0, *own]), bound * unit
    lower_bound = int(least) if least.denominator == 1 else tidy(float(least))
    ends = (node_entries(snapshot, nodes[rows]) for nodes in (snapshot.topology.tail, snapshot.topology.head))
    entries = zip(relationship_entries(snapshot, rows), *ends, own, strict=True)
    return {
        "relationships": [entry | {"source": s, "target": t, "cost": each} for entry, s, t, each in entries],
        "cost": cost,
        "lower_bound": cost if at_most(cost, lower_bound) else lower_bound,
    }


def _costs(question: Question, edges: Indices, control: Control, warnings: list[str]) -> list[Number]:
    weights, snapshot, steps = question.prepared.cut_costs, question.snapshot, 2 * edges
    if weights is None:
        return [1] * len(edges)
    warnings += name_warnings(weights, snapshot, (), control)
    warnings += remainder_warnings(weights, snapshot, steps, control)
    coding = code_steps(snapshot, steps, resolve("tropical", control.limits), weights, control)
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


def _between_two(region: Region, vertex_of: Array, count: int) -> tuple[Digraph | None, Mask]:
    """With all sources as one vertex and all targets as another, and which arcs that keeps. None if they meet."""
    merged = np.arange(2, count + 2, dtype=np.int32)
    merged[vertex_of[region.is_source]] = SOURCE
    do_meet = (merged[vertex_of[region.is_target]] == SOURCE).any()
    merged[vertex_of[region.is_target]] = TARGET
    tail, head = merged[vertex_of[region.tail]], merged[vertex_of[region.head]]
    kept = (tail != head) & (tail != TARGET) & (head != SOURCE)
    return None if do_meet else Digraph(count + 2, tail[kept], head[kept]), kept
