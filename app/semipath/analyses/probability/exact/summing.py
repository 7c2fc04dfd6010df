"""The exact answer, by the method that suits the problem."""

from math import inf

import numpy as np

from semipath.analyses.probability.exact import diagram
from semipath.analyses.probability.exact.boxes import Boxes, Distribution
from semipath.analyses.probability.exact.budget import Budget, OverBudget
from semipath.analyses.probability.exact.ordering import WIDEST, narrow_order
from semipath.analyses.probability.exact.reduction import Formula, reduce, without_certainties
from semipath.analyses.probability.network import Network
from semipath.analyses.probability.problem import Estimate, Importance, Outcome, Problem
from semipath.analyses.probability.times import Times
from semipath.arrays import Floats
from semipath.semirings.ties import SHARE

_STATES_AN_ARC = 20
_SMALL_ARCS = 5000
_FEW_UNCERTAIN = 32
_THRIFTY_BOXES = 8
_STATES_A_RERUN = 500
_NOISE = 1e-14


def sum_exactly(problem: Problem, budget: Budget) -> Outcome:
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


def _by_diagram(problem: Problem, budget: Budget) -> Outcome:
    chance, control, with_importance = problem.worlds.chance, problem.control, problem.with_importance
    network = problem.network if with_importance else without_certainties(problem.network, chance)
    if network is None:
        return Outcome(Estimate.exactly(1.0))
    if network.arc_count > max(_SMALL_ARCS, budget.states // _STATES_AN_ARC) or (
        budget.thrifty and _is_large_and_wide(network)
    ):
        raise OverBudget(f"{network.arc_count:,} arcs lie between the source and the target")
    formula = Formula(chance)
    links = narrow_order(reduce(network, formula, with_importance, control), network, control)
    link_chances = np.array([formula.values[link.term] for link in links])
    total, slopes = diagram.solve(links, link_chances, with_importance, budget, control)
    if not with_importance:
        return Outcome(Estimate.exactly(total))
    # The total is linear in each event's chance, so its derivative is the difference that the event makes.
    gain = formula.slopes(links, slopes)
    return Outcome(Estimate.exactly(total), (), _importance(total, chance, gain))


def _is_large_and_wide(network: Network) -> bool:
    return network.arc_count > _SMALL_ARCS and int(np.bincount(network.hops[0]).max()) > WIDEST


def _importance(total: float, chance: Floats, gain: Floats) -> Importance:
    gain = np.minimum(gain, 1)
    if_absent = total - chance * gain
    if_absent[if_absent < _NOISE * total] = 0
    return Importance(gain, gain, gain, np.minimum(total + (1 - chance) * gain, 1), if_absent)


def _by_boxes(problem: Problem, times: Times, budget: Budget) -> Outcome:
    if budget.thrifty:
        budget = Budget(budget.states // _THRIFTY_BOXES, thrifty=True)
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
