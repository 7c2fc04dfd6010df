"""Runs one probability request from end to end. Every front end comes through here."""

import time
from math import inf

import numpy as np

from semipath.analyses.probability.answer import ProbabilityAnswer
from semipath.analyses.probability.entries import (
    importance_entries,
    quantile_entry,
    rarity_warnings,
    route_entry,
)
from semipath.analyses.probability.events import Events
from semipath.analyses.probability.network import Network
from semipath.analyses.probability.problem import Estimate, Outcome, ReliabilityProblem
from semipath.analyses.probability.reading import Formulas, node_warnings, property_warnings
from semipath.analyses.probability.request import ProbabilityRequest
from semipath.analyses.probability.routes import FixedRoute, best_routes
from semipath.analyses.probability.solving import solve
from semipath.control import Control
from semipath.errors import InvalidRequest
from semipath.graph.column import Column
from semipath.graph.rows import NO_ROWS
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Graph, MemoryGraph
from semipath.language.expressions.syntax import Expression, Property, reads
from semipath.output.entries import add_details
from semipath.product.weight_warnings import remainder_warnings
from semipath.product.weights import Weights
from semipath.query.barring import reaching_region
from semipath.query.binding import Binding, refuse_warnings, unfolded
from semipath.query.weighing import bind_for


def answer_probability(graph: Graph, request: ProbabilityRequest, control: Control) -> ProbabilityAnswer:
    """The caller holds `control` open, and applies the request's `timeout` to it."""
    started = time.perf_counter()
    sources = {"probability": request.chance_source, **request.time_properties}
    given = {part: source for part, source in sources.items() if not isinstance(source, int | float)}
    weights = Weights.each_of(list(given.values()), None, request.parameters, control.limits)
    of_nodes = [reads(Expression(Property(name, "to"))) for name in filter(None, [request.node_property])]
    binding, weights = bind_for(graph, request, weights, control, of_nodes)
    formulas = Formulas(weights, dict(zip(given, weights.parts, strict=True)))
    warnings = binding.warnings + property_warnings(binding.snapshot, request, formulas, control)
    pull_seconds = binding.pull_seconds
    refuse_warnings(request, warnings)
    answer = _answer(binding, request, formulas, warnings, control)
    refuse_warnings(request, answer.warnings)
    add_details([answer.routes, answer.importance], binding.snapshot, request.properties)
    compute_seconds = time.perf_counter() - started - pull_seconds
    answer.timings_ms = {"pull": round(1000 * pull_seconds, 3), "compute": round(1000 * compute_seconds, 3)}
    return answer


def warm_up() -> None:
    """Compile or load every kernel, by asking small questions that need them all."""
    numbers = {"open": [1.0, 0.5, 0.5], "time": [1.0, 2.0, 4.0]}
    columns = {name: Column.from_values(values) for name, values in numbers.items()}
    tail, head, kind = np.array([[0, 1, 0], [1, 2, 2], [0, 0, 0]])
    graph = MemoryGraph(Snapshot.build(Column.from_values([0, 1, 2]), tail, head, kind, ["ROAD"], columns))
    for fields in (
        {},
        {"importance": True},
        {"method": "sample"},
        {"weight": "time"},
        {"weight": {"mean": "time", "deviation": "time"}, "deadline": 3},
    ):
        asked = {"source": 0, "target": 2, "probability": "open", "epsilon": 0.5, **fields}
        answer_probability(graph, ProbabilityRequest.model_validate(asked), Control())


def _answer(
    binding: Binding, request: ProbabilityRequest, formulas: Formulas, warnings: list[str], control: Control
) -> ProbabilityAnswer:
    snapshot, binding = binding.snapshot, unfolded(binding, control, may_chain=False)
    is_open = binding.changes.is_open
    binding.refuse_usable(is_open, control)
    region = reaching_region(binding, is_open, control)
    if formulas.weights.reads.uses_ends and (region.steps & 1).any():
        raise InvalidRequest(
            "A relationship has one chance and one time, whichever way it is walked. So `probability` and `weight` "
            "can read `from` and `to` only where no matching walk goes against a relationship. Leave those out."
        )
    events = Events.on(region, snapshot, request, formulas, binding.changes, control)
    warnings = warnings + remainder_warnings(formulas.weights, snapshot, 2 * events.edges, control)
    warnings = warnings + node_warnings(snapshot, region, request)
    refuse_warnings(request, warnings)
    standing = np.setdiff1d(region.nodes[region.is_source & region.is_target], binding.changes.removed_nodes)
    if len(sure := np.setdiff1d(standing, events.nodes)):
        answer = _foregone(request, 1.0, "The empty walk matches, and needs no relationship.", warnings)
        if answer.routes is not None and request.routes:
            route = FixedRoute(NO_ROWS, Estimate.exactly(1.0), 0.0, is_exact=True)
            answer.routes.append(route_entry(events, route, sure[:1]))
        return answer
    # What is never open still has an importance: it may be the thing to repair.
    if not request.importance and not events.chance.all():
        region = region.only(events.chance[np.searchsorted(events.edges, region.steps >> 1)] > 0)
    network = Network.of(region, events.edges, events.nodes)
    if not network.arc_count:
        return _foregone(request, 0.0, "No matching walk can be open.", warnings)
    worlds = events.worlds(network.places, request.seed)
    is_timed = request.weight is not None
    levels = tuple(request.quantiles) if is_timed else ()
    problem = ReliabilityProblem(
        network, worlds, control, request.epsilon, request.importance, is_timed, request.deadline, levels
    )
    outcome, reason = solve(problem, request.method)
    answer = _bare_answer(request, outcome, reason, warnings)
    if is_timed and request.routes:
        answer.routes = [route_entry(events, route) for route in best_routes(problem, request.routes)]
    if outcome.importance is not None:
        rows = importance_entries(events, network.places, outcome.importance, request.limit)
        answer.importance, answer.truncated = rows
    return answer


def _foregone(
    request: ProbabilityRequest, chance: float, reason: str, warnings: list[str]
) -> ProbabilityAnswer:
    """Every world gives the same verdict."""
    quantiles = (Estimate.exactly(0.0 if chance else inf),) * len(request.quantiles)
    return _bare_answer(request, Outcome(Estimate.exactly(chance), quantiles), reason, warnings)


def _bare_answer(
    request: ProbabilityRequest, outcome: Outcome, reason: str, warnings: list[str]
) -> ProbabilityAnswer:
    """With no routes and no important relationships yet."""
    value, low, high = outcome.chance
    method = "sample" if outcome.samples or request.method == "sample" else "exact"
    warnings = [*warnings, *rarity_warnings(outcome)]
    answer = ProbabilityAnswer(value, method, [low, high], outcome.samples, reason, warnings=warnings)
    if request.weight is not None:
        answer.quantiles, answer.routes = list(map(quantile_entry, request.quantiles, outcome.quantiles)), []
    if request.importance:
        answer.importance, answer.truncated = [], False
    return answer
