"""Sums a series of shares sweep by sweep, until what is left of it is proved too small to show."""

from math import inf

from semipath.arrays import Array, Floats, Indices, Mask, StopFlag
from semipath.compiling import kernel, natural, stopped

# Far inside a tie, so that no comparison hangs on where the series was cut.
_MOST_ERROR = 1e-15
_MOST_SWEEPS = 4000
# A series that shrinks more slowly is too near to a tie with one that diverges.
_SLOWEST_RATE = 1 - 1e-4
_NEGLIGIBLE = 1e-40
# Between these, no product of a sum and a share leaves the range of floats.
_LEAST_SUM, _MOST_SUM = 1e-230, 1e230
MOST_SHARE = 1e30


@kernel
def sum_series(
    first: Array, tail: Indices, shares: Floats, sums: Floats, term: Floats, stop: StopFlag
) -> bool:
    """Vertex v's arcs arrive from tail[first[v] : first[v + 1]]. `sums` comes with the seeds, and `term` zero.

    Each sweep's term is the last one times a matrix G with no negative entry. After k sweeps, let no vertex's
    term be above e times its sum. Two bounds on the rest follow, each for every vertex by itself:
    the terms weighted by their numbers are a z with z - zG >= (1 - ke) sums, so the rest is below ke / (1 - ke) sums;
    and if every term shrank by a rate between `low` and `high`, so will all later ones.
    Returns whether either proved the sums. That also proves that they converge.
    """
    for sweep in range(_MOST_SWEEPS):
        low, high, newest = inf, 0.0, 0.0
        for vertex in range(len(sums)):
            own = 0.0
            if sweep == 0:
                own, sums[vertex] = sums[vertex], 0.0
            for arc in range(first[vertex], first[vertex + 1]):
                own += shares[natural(arc)] * term[natural(tail[natural(arc)])]
            before, total = term[vertex], sums[vertex] + own
            if not total < _MOST_SUM:
                return False
            own = own if own > _NEGLIGIBLE * total else 0.0
            term[vertex], sums[vertex] = own, total
            if own > 0.0 or before > 0.0:
                rate = own / before
                low, high, newest = min(low, rate), max(high, rate), max(newest, own / total)
        if newest * (sweep + 2) <= _MOST_ERROR:
            break
        if high <= _SLOWEST_RATE and (high / (1 - high) - low / (1 - low)) * newest <= _MOST_ERROR:
            for vertex in range(len(sums)):
                sums[vertex] += term[vertex] * low / (1 - low)
            break
        if (sweep and low >= 1 and high < inf) or sweep + 1 == _MOST_SWEEPS or stopped(stop):
            return False
    for vertex in range(len(sums)):
        for arc in range(first[vertex], first[vertex + 1] if sums[vertex] < _LEAST_SUM else 0):
            if sums[tail[arc]] > 0.0:
                return False
    return True


@kernel
def breadth_first(first: Array, head: Indices, is_met: Mask, order: Indices) -> int:
    """Lists the vertices by their distance from those that are met already. Returns the most at one distance."""
    count = done = widest = 0
    for vertex in range(len(is_met)):
        if is_met[vertex]:
            order[count] = vertex
            count += 1
    while done < count:
        level = order[done:count]
        done, widest = count, max(widest, count - done)
        for vertex in level:
            for arc in range(first[vertex], first[vertex + 1]):
                if not is_met[head[arc]]:
                    is_met[head[arc]], order[count] = True, head[arc]
                    count += 1
    return widest
