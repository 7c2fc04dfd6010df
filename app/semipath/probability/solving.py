"""Chooses between the exact sum and sampling."""

from semipath.errors import InvalidRequest
from semipath.probability.exact.budget import Budget, OverBudget
from semipath.probability.exact.summing import sum_exactly
from semipath.probability.problem import Outcome, Problem
from semipath.probability.sampling.sampler import sample

_CHEAP_STATES = 2_000_000
_WAY_OUT = 'Use the method "sample"'


def solve(problem: Problem, method: str) -> tuple[Outcome, str]:
    """The outcome, and why it was found as it was. The network must have a route."""
    if method == "sample":
        return sample(problem), "Sampling was asked for."
    if problem.is_timed and problem.worlds.times.scale.any():
        if method == "exact":
            raise InvalidRequest(f"Log-normal travel times have no exact sum. {_WAY_OUT}.")
        return sample(problem), "Log-normal travel times have no exact sum."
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
    return sample(problem), reason
