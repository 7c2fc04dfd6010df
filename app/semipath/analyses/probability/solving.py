"""Chooses between sampling and the exact sum, and for that between a decision diagram and boxes."""

from dataclasses import replace
from math import inf

import numpy as np

from semipath.analyses.probability.boxes import Boxes, Distribution
from semipath.analyses.probability.diagram import sum_diagram
from semipath.analyses.probability.network import Network
from semipath.analyses.probability.problem import (
    Estimate,
    EventImportance,
    Outcome,
    OverBudget,
    ReliabilityProblem,
    StateBudget,
)
from semipath.analyses.probability.reduction import (
    WIDEST,
    SeriesParallel,
    narrow_order,
    reduce,
    without_certainties,
)
from semipath.analyses.probability.sampling import sample
from semipath.analyses.probability.worlds import Times
from semipath.arrays import Floats
from semipath.errors import InvalidRequest, OutOfTime
from semipath.semirings.ties import SHARE

_CHEAP_STATES = 2_000_000
SHARE_OF_THE_TIME = 0.5
_WAY_OUT = 'Use the method "sample"'


def solve(problem: ReliabilityProblem, method: str) -> tuple[Outcome, str]:
    """The outcome, and why it was found as it was. The network must have a route."""
    if method == "sample":
        return sample(problem), "Sampling was asked for."
    if problem.is_timed and problem.worlds.times.scale.any():
        if method == "exact":
            raise InvalidRequest(f"Log-normal travel times have no exact sum. {_WAY_OUT}.")
        return _as_bound(sample(problem)), "Log-normal travel times have no exact sum."
    limits = problem.control.limits
    if method == "exact":
        try:
            return sum_exactly(
                problem, StateBudget(limits.exact_states, gives_up_early=False)
            ), "An exact sum was asked for."
        except OverBudget as excess:
            cause = f"An exact sum is out of reach, since {excess}. It would need too many states"
            raise limits.refusal("exact_states", cause, _WAY_OUT) from None
    try:
        cheap = StateBudget(min(_CHEAP_STATES, limits.exact_states), gives_up_early=True)
        return sum_exactly(problem, cheap), "The exact sum is cheap."
    except OverBudget as excess:
        reason = f"The exact sum is not cheap, since {excess}."
    sampled = sample(problem)
    if sampled.rare is None:
        return sampled, reason
    try:
        with problem.control.part(SHARE_OF_THE_TIME) as control:
            exact = sum_exactly(
                replace(problem, control=control), StateBudget(limits.exact_states, gives_up_early=False)
            )
    except OverBudget:
        return _as_bound(sampled), f"{reason} The whole budget of states does not suffice either."
    except OutOfTime:
        problem.control.check()
        return _as_bound(sampled), f"{reason} It did not end in half of the time that was left."
    verdicts = "failures" if sampled.chance.value > 0.5 else "successes"
    return exact, f"Sampling saw too few {verdicts} to tell their chance, so it was summed exactly."


def _as_bound(outcome: Outcome) -> Outcome:
    """Samples that all agree do not show a chance of 1 or 0, only that it lies beyond the interval's other end."""
    if outcome.rare != 0:
        return outcome
    share, low, high = outcome.chance
    return outcome._replace(chance=outcome.chance._replace(value=low if share else high))


_STATES_AN_ARC = 20
_SMALL_ARCS = 5000
_FEW_UNCERTAIN = 32
_BOXES_DIVISOR = 8
_STATES_A_RERUN = 500
_NOISE = 1e-14


def sum_exactly(problem: ReliabilityProblem, budget: StateBudget) -> Outcome:
    """Raises OverBudget. No time may be log-normal."""
    if problem.is_timed:
        return _by_boxes(problem, problem.worlds.times, budget)
    try:
        return _by_diagram(problem, budget)
    except OverBudget:
        # However wide a network is, few uncertain events make few worlds.
        uncertain = (problem.worlds.chance > 0) & (problem.worlds.chance < 1)
        if uncertain.sum() > _FEW_UNCERTAIN:
            raise
    return _by_boxes(problem, Times.fixed(uncertain.astype(np.float64)), budget)


def _by_diagram(problem: ReliabilityProblem, budget: StateBudget) -> Outcome:
    chance, control, with_importance = problem.worlds.chance, problem.control, problem.with_importance
    network = problem.network if with_importance else without_certainties(problem.network, chance)
    if network is None:
        return Outcome(Estimate.exactly(1.0))
    if network.arc_count > max(_SMALL_ARCS, budget.states // _STATES_AN_ARC) or (
        budget.gives_up_early and _is_large_and_wide(network)
    ):
        raise OverBudget(f"{network.arc_count:,} arcs lie between the source and the target")
    formula = SeriesParallel(chance)
    links = narrow_order(reduce(network, formula, with_importance, control), network, control)
    link_chances = np.array([formula.values[link.term] for link in links])
    total, slopes = sum_diagram(links, link_chances, with_importance, budget, control)
    if not with_importance:
        return Outcome(Estimate.exactly(total))
    # The total is linear in each event's chance, so its derivative is the difference that the event makes.
    gain = formula.slopes(links, slopes)
    return Outcome(Estimate.exactly(total), (), _importance(total, chance, gain))


def _is_large_and_wide(network: Network) -> bool:
    return network.arc_count > _SMALL_ARCS and int(np.bincount(network.hops[0]).max()) > WIDEST


def _importance(total: float, chance: Floats, gain: Floats) -> EventImportance:
    gain = np.minimum(gain, 1)
    if_absent = total - chance * gain
    if_absent[if_absent < _NOISE * total] = 0
    return EventImportance(gain, gain, gain, np.minimum(total + (1 - chance) * gain, 1), if_absent)


def _by_boxes(problem: ReliabilityProblem, times: Times, budget: StateBudget) -> Outcome:
    if budget.gives_up_early:
        budget = StateBudget(budget.states // _BOXES_DIVISOR, gives_up_early=True)
    boxes, chance, latest = Boxes(problem, times, budget), problem.worlds.chance, problem.latest
    whole = boxes.distribution(chance, inf if problem.levels else latest)
    total, importance = whole.chance_by(latest), None

    def chance_with(event: int, own_chance: float) -> float:
        if chance[event] == own_chance:
            return total
        budget.spend(_STATES_A_RERUN + len(chance), "too many relationships each need a sum of their own")
        changed = chance.copy()
        changed[event] = own_chance
        return boxes.distribution(changed, latest).chance_by(latest)

    if problem.with_importance:
        gain = np.zeros(len(chance))
        for event in np.flatnonzero(whole.used | (chance == 0)).tolist():
            if_present = chance_with(event, 1.0)
            difference = if_present - chance_with(event, 0.0)
            gain[event] = difference if difference > _NOISE * if_present else 0
        importance = _importance(total, chance, gain)
    return Outcome(Estimate.exactly(total), _quantiles(whole, problem.levels), importance)


def _quantiles(whole: Distribution, levels: tuple[float, ...]) -> tuple[Estimate, ...]:
    if not levels:
        return ()
    times, kind = np.unique(whole.times, return_inverse=True)
    so_far = np.cumsum(np.bincount(kind, whole.chances))
    places = np.searchsorted(so_far[:-1], np.array(levels) * (1 - SHARE))
    return tuple(map(Estimate.exactly, times[places].tolist()))
