"""A provenance request, bound to one snapshot and weighed."""

from dataclasses import dataclass

from semipath.algorithms.problem import Endpoints, Problem
from semipath.control import Control
from semipath.engine.binding import Binding
from semipath.engine.edge_values import fault
from semipath.engine.having import Having
from semipath.engine.request import ProvenanceRequest
from semipath.engine.source import Graph
from semipath.engine.weighing import bind_for, weigh, weigh_region, weight_warnings
from semipath.engine.weights import Weights
from semipath.engine.what_if import NO_CHANGES
from semipath.errors import InvalidRequest, InvalidValue
from semipath.graph.region import Region
from semipath.graph.snapshot import Snapshot
from semipath.graph.weighted import Weighted
from semipath.modes.mode import Mode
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
    mode: Mode | None = None
    having: Having | None = None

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
            are_passing=self.is_hypothetical,
            mode=self.mode,
            has_bound=self.bound is not None,
        )

    def localised(self, region: Region, control: Control) -> Weighted:
        return weigh_region(self.binding, region, self.semiring, self.weights, control).weighted


def pose(graph: Graph, request: ProvenanceRequest, control: Control) -> Question:
    semiring = resolve(request.semiring, control.limits)
    having = _having(request, semiring, control)
    weights = Weights.of(request.weight, request.default_weight, semiring, request.parameters, control.limits)
    binding, weights = bind_for(graph, request, weights, control)
    snapshot = binding.snapshot
    weighing = weigh(binding, semiring, weights, request.weighing_key(), control)
    weighted, name = weighing.weighted, request.effective_mode
    mode = None if name == "walk" else Mode(name, snapshot.topology, binding.barred is not None)
    if (len(weighing.faulty) or len(binding.product.failing)) and not request.explain:

        def at_fault(step: int) -> InvalidValue:
            return fault(snapshot, step, weighted.semiring, weights, control)

        binding.refuse_usable(weighted.is_open, control, weighing.faulty, at_fault, mode)
    bound = None if request.within is None else _bound(weighted.semiring, request.within)
    warnings = binding.warnings + weight_warnings(binding, weights, weighing, control)
    warnings += having.warnings if having else ()
    return Question(request, binding, weights, weighted, binding.endpoints, bound, warnings, mode, having)


def _having(request: ProvenanceRequest, semiring: Semiring, control: Control) -> Having | None:
    if semiring.is_symbolic and (request.having is not None or request.order is not None):
        name = "order" if request.having is None else "having"
        raise InvalidRequest(
            f"`{name}` needs values that can be compared, and those of {semiring} are formulas. Leave it out."
        )
    if request.having is None:
        return None
    return Having(request.having, request.parameters, semiring, control.limits)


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
