"""A probability query, from its binding to its answer."""

from dataclasses import replace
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
from semipath.analyses.probability.routes import FixedRoute, best_routes
from semipath.analyses.probability.solving import solve
from semipath.control import Control, freshness_fields
from semipath.errors import InvalidRequest
from semipath.graph.rows import NO_ROWS
from semipath.output.entries import add_details
from semipath.product.weights import Weights, remainder_warnings
from semipath.query.binding import Binding, reaching_region, unfolded
from semipath.query.query import ProbabilityQuery


def probability_of(
    query: ProbabilityQuery, weights: Weights, binding: Binding, control: Control
) -> ProbabilityAnswer:
    formulas = Formulas(weights, dict(zip(query.roles, weights.parts, strict=True)))
    warnings = binding.warnings + property_warnings(binding.snapshot, query, formulas, control)
    query.refuse_warnings(warnings)
    answer = _answer(binding, query, formulas, warnings, control)
    query.refuse_warnings(answer.warnings)
    add_details([answer.routes, answer.importance], binding.snapshot, query.properties)
    return replace(answer, **freshness_fields(binding.freshness))


def _answer(
    binding: Binding, query: ProbabilityQuery, formulas: Formulas, warnings: list[str], control: Control
) -> ProbabilityAnswer:
    snapshot, binding = binding.snapshot, unfolded(binding, control)
    is_open = binding.changes.is_open
    binding.refuse_usable(is_open, control)
    region = reaching_region(binding, is_open, control)
    if formulas.weights.reads.uses_ends and (region.steps & 1).any():
        raise InvalidRequest(
            "A relationship has one chance and one time, whichever way it is walked. So `probability` and `weight` "
            "can read `from` and `to` only where no matching walk goes against a relationship. Leave those out."
        )
    events = Events.on(region, snapshot, query, formulas, binding.changes, control)
    warnings = warnings + remainder_warnings(formulas.weights, snapshot, 2 * events.edges, control)
    warnings = warnings + node_warnings(snapshot, region, query)
    query.refuse_warnings(warnings)
    standing = np.setdiff1d(region.nodes[region.is_source & region.is_target], binding.changes.removed_nodes)
    if len(sure := np.setdiff1d(standing, events.nodes)):
        answer = _foregone(query, 1.0, "The path with no steps matches, and needs no relationship.", warnings)
        if answer.routes is not None and query.routes:
            route = FixedRoute(NO_ROWS, Estimate.exactly(1.0), 0.0, is_exact=True)
            answer.routes.append(route_entry(events, route, sure[:1]))
        return answer
    # What is never open still has an importance: it may be the thing to repair.
    if not query.importance and not events.chance.all():
        region = region.only(events.chance[np.searchsorted(events.edges, region.steps >> 1)] > 0)
    network = Network.of(region, events.edges, events.nodes)
    if not network.arc_count:
        return _foregone(query, 0.0, "No matching path can be open.", warnings)
    worlds = events.worlds(network.places, query.seed)
    is_timed, levels = query.is_timed, query.quantiles
    problem = ReliabilityProblem(
        network, worlds, control, query.epsilon, query.importance, is_timed, query.deadline, levels
    )
    outcome, reason = solve(problem, query.method)
    answer = _bare_answer(query, outcome, reason, warnings)
    if is_timed and query.routes:
        answer.routes = [route_entry(events, route) for route in best_routes(problem, query.routes)]
    if outcome.importance is not None:
        rows = importance_entries(events, network.places, outcome.importance, query.limit)
        answer.importance, answer.truncated = rows
    return answer


def _foregone(query: ProbabilityQuery, chance: float, reason: str, warnings: list[str]) -> ProbabilityAnswer:
    """Every world gives the same verdict."""
    quantiles = (Estimate.exactly(0.0 if chance else inf),) * len(query.quantiles)
    return _bare_answer(query, Outcome(Estimate.exactly(chance), quantiles), reason, warnings)


def _bare_answer(
    query: ProbabilityQuery, outcome: Outcome, reason: str, warnings: list[str]
) -> ProbabilityAnswer:
    """With no routes and no important relationships yet."""
    value, low, high = outcome.chance
    method = "sample" if outcome.samples or query.method == "sample" else "exact"
    warnings = [*warnings, *rarity_warnings(outcome)]
    answer = ProbabilityAnswer(value, method, [low, high], outcome.samples, reason, warnings=warnings)
    if query.is_timed:
        answer.quantiles, answer.routes = list(map(quantile_entry, query.quantiles, outcome.quantiles)), []
    if query.importance:
        answer.importance, answer.truncated = [], False
    return answer
