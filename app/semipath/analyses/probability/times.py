"""Each event's travel time: fixed, discrete or log-normal."""

from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Floats, Offsets

# No draw from 52 bits lies more deviations than this below the mean.
_DEEPEST_DRAW = 8.3
_BY_EVENT = ("least", "location", "scale", "first", "last")


class Times(NamedTuple):
    """No draw is below `least`, which is the time itself where that is fixed.

    Where `scale` is above 0, the time's logarithm is normal about `location`. Where `first` is below `last`,
    the time is one of values[first:last], ascending, with those `chances`.
    """

    least: Floats
    location: Floats
    scale: Floats
    first: Offsets
    last: Offsets
    values: Floats
    chances: Floats

    @staticmethod
    def fixed(times: Floats) -> "Times":
        nothing, nowhere = np.zeros(len(times)), np.zeros(len(times), np.int64)
        return Times(
            np.array(times, np.float64), nothing, nothing, nowhere, nowhere, np.zeros(0), np.zeros(0)
        )

    @staticmethod
    def log_normal(mean: Floats, deviation: Floats) -> "Times":
        """Fixed where the deviation is 0."""
        varies = deviation > 0
        log_mean, variance = np.zeros((2, len(mean)))
        log_mean[varies] = np.log(mean[varies])
        variance[varies] = np.logaddexp(0, 2 * (np.log(deviation[varies]) - log_mean[varies]))
        location, scale = log_mean - variance / 2, np.sqrt(variance)
        least = np.where(scale > 0, np.exp(location - _DEEPEST_DRAW * scale), mean)
        return Times.fixed(least)._replace(location=location, scale=scale)

    @staticmethod
    def discrete(count: int, owner: Array, values: Floats, chances: Floats) -> "Times":
        """`owner` has each value's event, and each of `count` events has a value with some chance."""
        order = np.lexsort((values, owner))
        order = order[chances[order] > 0]
        owner, values, chances = owner[order], values[order], chances[order]
        bounds = np.searchsorted(owner, np.arange(count + 1))
        chances = chances / np.bincount(owner, chances, count)[owner]
        return Times.fixed(values[bounds[:-1]])._replace(
            first=bounds[:-1].copy(), last=bounds[1:].copy(), values=values, chances=chances
        )

    def take(self, events: Array) -> "Times":
        return self._replace(**{name: getattr(self, name)[events] for name in _BY_EVENT})

    def padded(self, count: int) -> "Times":
        """With this many more events, which take no time."""
        return self._replace(**{name: np.pad(getattr(self, name), (0, count)) for name in _BY_EVENT})

    def replaced(self, events: Array, others: "Times") -> "Times":
        """`others` has a time for each of `events`, or one for all."""
        others = others._replace(first=others.first + len(self.values), last=others.last + len(self.values))
        parts = {name: getattr(self, name).copy() for name in _BY_EVENT}
        for name, part in parts.items():
            part[events] = getattr(others, name)
        values, chances = np.append(self.values, others.values), np.append(self.chances, others.chances)
        return Times(**parts, values=values, chances=chances)

    def moments(self) -> tuple[Floats, Floats]:
        """Means and variances."""
        count = len(self.least)
        owner, atoms = spans(self.first, self.last)
        chances, above_least = self.chances[atoms], self.values[atoms] - self.least[owner]
        excess = np.bincount(owner, chances * above_least, count)
        mean = np.where(self.scale > 0, np.exp(self.location + self.scale**2 / 2), self.least + excess)
        with np.errstate(over="ignore"):
            spread = np.bincount(owner, chances * (above_least - excess[owner]) ** 2, count)
            return mean, spread + (mean * np.sqrt(np.expm1(self.scale**2))) ** 2


def spans(first: Array, last: Array) -> tuple[Offsets, Offsets]:
    """All numbers from each first[i] up to last[i], after the i of each."""
    lengths = last.astype(np.int64) - first
    owner = np.repeat(np.arange(len(first)), lengths)
    return owner, np.arange(len(owner)) + (first - (np.cumsum(lengths) - lengths))[owner]
