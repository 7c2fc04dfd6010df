"""Draws worlds in rounds, on all cores, until every 95% interval is within epsilon.

Each round's size follows from the counts so far alone, so the answer is the same on any machine.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from math import ceil, floor, inf, sqrt
from typing import Any

import numpy as np

from semipath.analyses.probability.counting import (
    ReachScratch,
    TimeBounds,
    TimingScratch,
    count_on_time,
    count_open,
)
from semipath.analyses.probability.problem import Estimate, EventImportance, Outcome, ReliabilityProblem
from semipath.analyses.probability.quickest import explore
from semipath.arrays import Floats, Offsets
from semipath.control import Control
from semipath.errors import OutOfTime
from semipath.graph.digraph import TARGET
from semipath.search.solver import CORES
from semipath.semirings.ties import SHARE

# A log-normal time may miss any deadline, but it does end.
_ENDLESS = 1e200
_FIRST_ROUND = 256
_LEAST_A_THREAD = 32
_BYTES_A_TIME = 16
# With fewer, the chance of the rarer verdict is not known to within a third.
_ENOUGH_OF_A_VERDICT = 30


def draw_until_narrow(draw: Callable[[int, int], Floats], epsilon: float, control: Control) -> int:
    """`draw(begin, end)` adds those worlds, and returns the shares so far. Returns how many were drawn."""
    limits, samples, aim, widest = control.limits, 0, _FIRST_ROUND, 1.0
    while aim > samples:
        if samples >= limits.samples:
            cause = f"An interval within {epsilon:g} needs too many samples"
            raise limits.refusal("samples", cause, "Raise `epsilon`")
        aim = min(aim, limits.samples)
        shares = draw(samples, aim)
        if control.remaining() == 0:
            reached = f" {samples:,} samples gave an interval within {widest:.2g}." if samples else ""
            raise OutOfTime(f"No answer within {control.timeout:g} s.{reached} Raise `epsilon` or `timeout`.")
        control.check()
        samples, widest = aim, float(reach(shares, aim).max())
        fewest = fewest_samples(shares, samples, epsilon)
        limits.check("samples", fewest, f"The least number of samples for {epsilon:g}", "Raise `epsilon`")
        aim = samples_to_aim_for(shares, samples, epsilon)
        control.progress("sampling", samples, max(aim, int(fewest)) if aim > samples else samples)
    return samples


def sample(problem: ReliabilityProblem) -> Outcome:
    with ThreadPoolExecutor(CORES, "semipath-sample") as pool:
        tally = _SampleCounts(problem, pool)
        try:
            samples = draw_until_narrow(tally.draw, problem.epsilon, problem.control)
        except KeyboardInterrupt:
            problem.control.cancel()
            raise
    importance = None
    if problem.with_importance:
        opening, closing = tally.pivotal
        gain = (opening + closing) / samples
        with_and_without = (tally.hits + opening) / samples, (tally.hits - closing) / samples
        importance = EventImportance(gain, *wilson(gain, samples), *with_and_without)
    quantiles = quantile_estimates(np.concatenate(tally.best_times), problem.levels)
    outcome = Outcome(share_estimate(tally.hits, samples), quantiles, importance, samples)
    rare = min(tally.hits, samples - tally.hits)
    if rare == 0 and _is_certain(problem, verdict=tally.hits > 0):
        return outcome._replace(chance=Estimate.exactly(outcome.chance.value))
    return outcome._replace(rare=rare) if rare < _ENOUGH_OF_A_VERDICT else outcome


def _is_certain(problem: ReliabilityProblem, verdict: bool) -> bool:
    """Whether even the world that is furthest from this verdict has it."""
    chance, times = problem.worlds.chance, problem.worlds.times
    if verdict:
        extreme, is_listed = np.where(times.scale > 0, _ENDLESS, times.least), times.last > times.first
        extreme[is_listed] = times.values[times.last[is_listed] - 1]
        extreme[chance < 1] = np.inf
    else:
        extreme = np.where(chance > 0, np.where(times.scale > 0, 0, times.least), np.inf)
    time = explore(problem.network, extreme, problem.control).time[TARGET]
    return bool(time <= min(problem.latest, np.inf if problem.deadline is None else _ENDLESS / 2)) == verdict


class _SampleCounts:
    """The counts so far. Each thread has scratch space and counts of pivotal events of its own."""

    def __init__(self, problem: ReliabilityProblem, pool: ThreadPoolExecutor) -> None:
        self._problem, self._pool = problem, pool
        self._sides = problem.network.sides
        self._workers: list[Callable[[int, int, Floats], int]] = []
        self._pivotal: list[Offsets] = []
        self.hits = 0
        self.best_times: list[Floats] = []
        if problem.is_timed:
            floor = explore(problem.network, problem.worlds.times.least, problem.control).time
            self._bounds = TimeBounds(floor, problem.latest, bool((problem.worlds.chance < 1).any()))

    @property
    def pivotal(self) -> Offsets:
        return np.sum(self._pivotal, axis=0)  # type: ignore[no-any-return]

    def draw(self, begin: int, end: int) -> Floats:
        problem = self._problem
        if problem.levels:
            what = "The memory in bytes for the sampled times"
            problem.control.limits.check("work_bytes", end * _BYTES_A_TIME, what, "Raise `epsilon`")
        best_times = np.empty(end - begin if problem.levels else 0)
        threads = max(1, min(CORES, (end - begin) // _LEAST_A_THREAD))
        while len(self._workers) < threads:
            self._workers.append(self._new_worker())
        cuts = [(end - begin) * thread // threads for thread in range(threads + 1)]
        parts = [
            self._pool.submit(worker, begin + first, begin + last, best_times[first:last])
            for worker, first, last in zip(self._workers, cuts, cuts[1:], strict=False)
        ]
        self.hits += sum(part.result() for part in parts)
        self.best_times.append(best_times)
        counts = np.append(np.unique(self.pivotal.sum(axis=0)), self.hits)
        return np.append(counts / end, problem.levels)

    def _new_worker(self) -> Callable[[int, int, Floats], int]:
        problem, stop = self._problem, self._problem.control.stop
        pivotal = np.zeros((2, len(problem.network.places) if problem.with_importance else 0), np.int64)
        self._pivotal.append(pivotal)
        if problem.is_timed:
            watch, timed = (
                TimingScratch.over(problem.network),
                partial(count_on_time, self._sides, problem.worlds),
            )
            return lambda begin, end, times: timed(begin, end, watch, pivotal, self._bounds, times, stop)
        scratch = ReachScratch.over(problem.network)
        return lambda begin, end, _: count_open(
            self._sides, problem.worlds, begin, end, scratch, pivotal, stop
        )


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
    """The samples that epsilon needs even if each share is at the end of its interval that needs fewer."""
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
