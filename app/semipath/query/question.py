"""A provenance request, bound to one snapshot and weighed."""

from dataclasses import dataclass

import numpy as np

from semipath.control import Control
from semipath.errors import InvalidRequest, InvalidValue
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Graph
from semipath.language.expressions.syntax import Reads, reads
from semipath.product.changes import NO_CHANGES
from semipath.product.edge_values import fault
from semipath.product.region import Region
from semipath.product.weighted import Weighted
from semipath.product.weights import Formula, Weights
from semipath.query.binding import Binding, unfolded
from semipath.query.having import Having
from semipath.query.request import ProvenanceRequest
from semipath.query.weighing import bind_for, weigh, weigh_region, weight_warnings
from semipath.search.modes.mode import PathMode
from semipath.search.problem import Endpoints, Problem
from semipath.semirings.base import Bound, Semiring
from semipath.semirings.registry import resolve


@dataclass(slots=True)
class Question:
    request: ProvenanceRequest
    binding: Binding
    weights: Weights
    weighted: Weighted
    endpoints: Endpoints
    bound: Bound | None
    warnings: list[str]
    mode: PathMode | None = None
    having: Having | None = None
    cut_costs: Weights | None = None

    @property
    def snapshot(self) -> Snapshot:
        return self.binding.snapshot

    @property
    def semiring(self) -> Semiring:
        return self.weighted.semiring

    @property
    def has_total(self) -> bool:
        request = self.request
        return request.match is not None or (request.source is not None and request.target is not None)

    @property
    def is_hypothetical(self) -> bool:
        """A `what_if` changed the weights, so nothing about them is kept."""
        return self.binding.changes is not NO_CHANGES

    def problem(self, control: Control, endpoints: Endpoints | None = None) -> Problem:
        return Problem(
            self.weighted,
            endpoints or self.endpoints,
            control,
            are_passing=self.is_hypothetical or not self.weighted.product.is_kept,
            mode=self.mode,
            has_bound=self.bound is not None,
        )

    def localised(self, region: Region, control: Control) -> Weighted:
        return weigh_region(self.binding, region, self.semiring, self.weights, control).weighted


def pose(graph: Graph, request: ProvenanceRequest, control: Control) -> Question:
    semiring = resolve(request.semiring, control.limits)
    having = _having(request, semiring, control)
    weights = Weights.of(request.weight, request.default_weight, semiring, request.parameters, control.limits)
    costs = _cut_costs(request, control)
    binding, weights = bind_for(graph, request, weights, control, _may_read(costs), may_read_prev=True)
    costs = costs and costs.settled(binding.snapshot, control.limits)
    binding = unfolded(binding, control, weights.reading_prev)
    snapshot, product = binding.snapshot, binding.searched
    weighing = weigh(binding, semiring, weights, request.weighing_key(), control)
    weighted, name = weighing.weighted, request.effective_mode
    mode = None if name == "walk" else PathMode(name, snapshot.topology, binding.barred is not None)
    if (len(weighing.faulty) or len(binding.product.failing) or product.is_unfolded) and not request.explain:

        def at_fault(step: int) -> InvalidValue:
            own = np.array([step], np.int32)
            walked, previous = product.graph_steps(own).item(), product.steps_before(own)
            return fault(snapshot, walked, weighted.semiring, weights, control, previous)

        binding.refuse_usable(weighted.is_open, control, weighing.faulty, at_fault, mode)
    bound = None if request.within is None else _bound(weighted.semiring, request.within)
    warnings = binding.warnings + weight_warnings(binding, weights, weighing, control)
    warnings += having.warnings if having else ()
    return Question(
        request, binding, weights, weighted, binding.endpoints, bound, warnings, mode, having, costs
    )


def _having(request: ProvenanceRequest, semiring: Semiring, control: Control) -> Having | None:
    if semiring.is_symbolic and (request.having is not None or request.order is not None):
        name = "order" if request.having is None else "having"
        raise InvalidRequest(
            f"`{name}` needs values that can be compared, and those of {semiring} are formulas. Leave it out."
        )
    if request.having is None:
        return None
    return Having(request.having, request.parameters, semiring, control.limits)


def _cut_costs(request: ProvenanceRequest, control: Control) -> Weights | None:
    if isinstance(request.cut, bool):
        return None
    default = request.default_weight if type(request.default_weight) in (int, float) else None
    return Weights.each_of([request.cut.cost], default, request.parameters, control.limits)


def _may_read(weights: Weights | None) -> list[Reads]:
    """Each text may turn out to be a property's name."""
    if weights is None:
        return []
    return [weights.reads, reads(*(Formula.named(formula.text).expression for formula in weights.formulas))]


def _bound(semiring: Semiring, raw: object) -> Bound:
    if semiring.bound_domain is None:
        raise InvalidRequest(
            f"`within` needs a semiring in which some values are better than others, and {semiring} is none. "
            "Leave it out, and filter the results."
        )
    try:
        return semiring.read_bound(raw)
    except (ValueError, OverflowError):
        raise InvalidRequest(
            f"`within` is {raw!r:.200}, but for {semiring} it is {semiring.bound_domain:.500}."
        ) from None
