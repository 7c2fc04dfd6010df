"""Chooses between the exact sum and sampling."""

from dataclasses import replace

from semipath.analyses.probability.exact.budget import Budget, OverBudget
from semipath.analyses.probability.exact.summing import sum_exactly
from semipath.analyses.probability.problem import Outcome, Problem
from semipath.analyses.probability.sampling.sampler import sample
from semipath.errors import InvalidRequest, OutOfTime

_CHEAP_STATES = 2_000_000
_SHARE_OF_THE_TIME = 0.5
_WAY_OUT = 'Use the method "sample"'


def solve(problem: Problem, method: str) -> tuple[Outcome, str]:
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
                problem, Budget(limits.exact_states, thrifty=False)
            ), "An exact sum was asked for."
        except OverBudget as excess:
            cause = f"An exact sum is out of reach, since {excess}. It would need too many states"
            raise limits.refusal("exact_states", cause, _WAY_OUT) from None
    try:
        cheap = Budget(min(_CHEAP_STATES, limits.exact_states), thrifty=True)
        return sum_exactly(problem, cheap), "The exact sum is cheap."
    except OverBudget as excess:
        reason = f"The exact sum is not cheap, since {excess}."
    sampled = sample(problem)
    if sampled.rare is None:
        return sampled, reason
    try:
        with problem.control.part(_SHARE_OF_THE_TIME) as control:
            exact = sum_exactly(replace(problem, control=control), Budget(limits.exact_states, thrifty=False))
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
