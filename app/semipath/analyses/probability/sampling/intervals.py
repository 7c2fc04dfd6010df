"""95% intervals for shares and quantiles, and how many samples make them narrow enough."""

from collections.abc import Sequence
from math import ceil, floor, inf, sqrt
from typing import Any

import numpy as np

from semipath.analyses.probability.problem import Estimate
from semipath.arrays import Floats
from semipath.semirings.ties import SHARE

_Z = 1.959963984540054
_GROWTHS = 1.03 ** np.arange(1, 48)


def wilson(share: Any, samples: Any) -> tuple[Floats, Floats]:
    """Wilson's interval with the continuity correction, without which it covers too seldom near 0 and 1."""

    def lower_end(share: Any) -> Floats:
        hits = np.maximum(share * samples - 0.5, 0)
        spread = _Z * np.sqrt(hits * (1 - hits / samples) + _Z**2 / 4)
        return np.where(hits > 0, (hits + _Z**2 / 2 - spread) / (samples + _Z**2), 0.0)

    return lower_end(share), 1 - lower_end(1 - share)


def reach(share: Any, samples: Any) -> Floats:
    """How far the interval goes from the share, on its longer side."""
    low, high = wilson(share, samples)
    return np.maximum(share - low, high - share)  # type: ignore[no-any-return]


def share_estimate(hits: int, samples: int) -> Estimate:
    return Estimate(hits / samples, *map(float, wilson(hits / samples, samples)))


def samples_to_aim_for(shares: Floats, samples: int, epsilon: float) -> int:
    """`samples` if every share's interval is within epsilon; else what should do, up to four times as many."""
    reaches = reach(shares, samples)
    if reaches.max() <= epsilon:
        return samples
    sizes = np.ceil(samples * _GROWTHS)
    enough = reach(shares[reaches.argmax()], sizes) <= epsilon
    return int(sizes[enough.argmax() if enough.any() else -1])


def fewest_samples(shares: Floats, samples: int, epsilon: float) -> float:
    """What epsilon needs even if each share is at the kinder end of its interval."""
    low, high = wilson(shares, samples)
    variance = float(np.minimum(low * (1 - low), high * (1 - high)).max())
    return max(_Z**2 * variance / epsilon, 1) / epsilon


def quantile_estimates(times: Floats, levels: Sequence[float]) -> tuple[Estimate, ...]:
    """Each interval lies between two order statistics, whatever the distribution. Sorts `times`."""
    times.sort()

    def ranked(rank: int) -> float:
        return 0.0 if rank < 1 else inf if rank > len(times) else float(times[rank - 1])

    estimates = []
    for level in levels:
        middle = len(times) * level
        spread = _Z * sqrt(middle * (1 - level))
        ranks = ceil(middle * (1 - SHARE)), floor(middle - spread), ceil(middle + spread) + 1
        estimates.append(Estimate(*map(ranked, ranks)))
    return tuple(estimates)
