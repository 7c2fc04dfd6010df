"""Possible worlds, drawn on demand: whether each event is open, and its fixed, discrete or log-normal travel time.

A draw is a hash of the seed, the world's number and the relationship's identity. So an event that is met twice
falls the same way twice, and neither the order of a search nor the number of threads changes an answer.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Floats, Offsets
from semipath.compiling import kernel, routine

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
    """Lists the numbers from each first[i] up to last[i]. Returns the i of each, and the numbers."""
    lengths = last.astype(np.int64) - first
    owner = np.repeat(np.arange(len(first)), lengths)
    return owner, np.arange(len(owner)) + (first - (np.cumsum(lengths) - lengths))[owner]


NO_EVENT = -1

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_MIXERS = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
_FOR_TIMES = np.uint64(0xD1B54A32D192ED03)
# Acklam's rational approximation of the normal quantile, good to nine digits; highest power first.
_TAIL_BELOW = 0.02425
_CENTRE_ABOVE = (
    -39.69683028665376, 220.9460984245205, -275.9285104469687, 138.3577518672690, -30.66479806614716,
    2.506628277459239,
)  # fmt: skip
_CENTRE_UNDER = (
    -54.47609879822406, 161.5858368580409, -155.6989798598866, 66.80131188771972, -13.28068155288572, 1.0,
)  # fmt: skip
_TAIL_ABOVE = (
    -0.007784894002430293, -0.3223964580411365, -2.400758277161838, -2.549732539343734, 4.374664141464968,
    2.938163982698783,
)  # fmt: skip
_TAIL_UNDER = (0.0, 0.007784695709041462, 0.3224671290700398, 2.445134137142996, 3.754408661907416, 1.0)


class Worlds(NamedTuple):
    """`salt` stands for each event's identity and the seed together."""

    salt: Array
    chance: Floats
    times: Times

    @staticmethod
    def seeded(seed: int, identities: Array, chance: Floats, times: Times) -> "Worlds":
        start = _mix(np.array([seed % 2**64], np.uint64) + _GOLDEN)
        return Worlds(_mix(start + identities.astype(np.uint64) * _GOLDEN), chance, times)

    @staticmethod
    def certain(times: Floats) -> "Worlds":
        """Every world alike: all open, with these times."""
        return Worlds(np.zeros(len(times), np.uint64), np.ones(len(times)), Times.fixed(times))


@routine
def _mix(bits: Any) -> Any:
    """The finaliser of SplitMix64."""
    bits = (bits ^ (bits >> np.uint64(30))) * _MIXERS[0]
    bits = (bits ^ (bits >> np.uint64(27))) * _MIXERS[1]
    return bits ^ (bits >> np.uint64(31))


@routine
def world_key(world: Any) -> Any:
    return _mix(np.uint64(world + 1) * _GOLDEN)


@routine
def _uniform(bits: Any) -> float:
    """Strictly between 0 and 1."""
    return float((np.int64(_mix(bits) >> np.uint64(12)) + 0.5) * 2.0**-52)


@routine
def is_open(worlds: Worlds, key: Any, event: int) -> bool:
    return bool(_uniform(key + worlds.salt[event]) < worlds.chance[event])


def open_among(worlds: Worlds, keys: Array, event: int) -> int:
    """`is_open` for many worlds, as the bits of one number."""
    shares = ((_mix(keys + worlds.salt[event]) >> np.uint64(12)).view(np.int64) + 0.5) * 2.0**-52
    return int.from_bytes(np.packbits(shares < worlds.chance[event], bitorder="little").tobytes(), "little")


@routine
def _polynomial(terms: tuple[float, ...], x: float) -> float:
    return ((((terms[0] * x + terms[1]) * x + terms[2]) * x + terms[3]) * x + terms[4]) * x + terms[5]


@routine
def normal_quantile(share: float) -> float:
    centred = share - 0.5
    if abs(centred) <= 0.5 - _TAIL_BELOW:
        return centred * _polynomial(_CENTRE_ABOVE, centred**2) / _polynomial(_CENTRE_UNDER, centred**2)
    depth = math.sqrt(-2 * math.log(min(share, 1 - share)))
    return math.copysign(_polynomial(_TAIL_ABOVE, depth) / _polynomial(_TAIL_UNDER, depth), centred)


@routine
def travel_time(worlds: Worlds, key: Any, event: int) -> Any:
    """What the event takes if it is open."""
    times = worlds.times
    share = _uniform((key ^ _FOR_TIMES) + worlds.salt[event])
    if times.scale[event] > 0:
        return math.exp(times.location[event] + times.scale[event] * normal_quantile(share))
    atom = times.first[event]
    if atom == times.last[event]:
        return times.least[event]
    while atom + 1 < times.last[event] and share >= times.chances[atom]:
        share -= times.chances[atom]
        atom += 1
    return times.values[atom]


@kernel
def draw_times(worlds: Worlds, events: Offsets, begin: int, drawn: Floats) -> None:
    """A row for each world from `begin` on, and a column for each of `events`."""
    for row in range(len(drawn)):
        key = world_key(begin + row)
        for column in range(len(events)):
            drawn[row, column] = travel_time(worlds, key, events[column])
