"""Costs as whole numbers of their last decimal place, whose sums are exact in any order."""

import numpy as np

from semipath.arrays import Floats, Mask

_MOST_DECIMALS = 9
# Up to here, multiplying by a power of ten and rounding finds the digits that were written.
_LARGEST_SCALED = 2.0**50
_SAMPLE = 1 << 12
_LEAST_SHARE = 0.01


def is_whole_at(costs: Floats, scale: int) -> Mask:
    with np.errstate(over="ignore"):
        whole = np.rint(costs * scale)
    if scale == 1:
        return np.asarray(whole == costs)
    return np.asarray(((whole / scale == costs) & (np.abs(whole) <= _LARGEST_SCALED)) | np.isinf(costs))


def decimal_scale(costs: Floats) -> int:
    """The least power of ten that makes every cost whole; failing that, one that serves nearly all that any does."""
    costs = costs.ravel()
    stride = len(costs) // _SAMPLE
    if stride > 1:
        sample = costs[::stride]
        # With long decimals throughout, every power would be tried on the whole column in vain.
        if np.mean(is_whole_at(sample, decimal_scale(sample))) < _LEAST_SHARE:
            return 1
    rest, chosen = costs, 1
    for scale in (10**decimals for decimals in range(_MOST_DECIMALS + 1)):
        before, rest = len(rest), rest[~is_whole_at(rest, scale)]
        if not len(rest):
            return int(scale)
        if before - len(rest) >= _LEAST_SHARE * len(costs):
            chosen = scale
    return chosen


def scaled(costs: Floats, scale: int) -> Floats:
    """A cost with more decimals, or too many digits, is only multiplied: it spoils no sum but its own."""
    if scale == 1:
        return costs
    multiplied = costs * scale
    whole = np.rint(multiplied)
    return np.where(whole / scale == costs, whole, multiplied)
