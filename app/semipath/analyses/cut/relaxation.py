"""The least cut if a relationship could be cut in part. No true cut costs less."""

from math import ceil

import numpy as np

from semipath.analyses.cut.flow import SOURCE, TARGET, Arcs
from semipath.arrays import Array, Floats, Indices

_MOST_ITERATIONS = 20_000
_ROUNDING = 1e-9


def relaxed(arcs: Arcs, owner: Indices, cost: Array, endless: int) -> tuple[Floats, int] | None:
    """Each relationship's share of the cut, and a bound on whole costs. None if the solver gives up.

    Each vertex gets a depth, from 0 at SOURCE to 1 at TARGET, and no arc goes deeper by more than its share.
    """
    from scipy.optimize import linprog
    from scipy.sparse import csr_array

    count, is_payable = len(owner), cost < endless
    unit = max(1, int(cost[is_payable].max(initial=1)))
    prices = np.append(np.zeros(arcs.vertices), np.where(is_payable, cost / unit, 0))
    cells = np.tile(np.arange(count), 3), np.concatenate([arcs.head, arcs.tail, arcs.vertices + owner])
    matrix = csr_array((np.repeat([1.0, -1.0, -1.0], count), cells), (count, len(prices)))
    low, high = np.zeros(len(prices)), np.append(np.ones(arcs.vertices), is_payable)
    high[SOURCE], low[TARGET] = 0, 1
    ranges, options = np.column_stack([low, high]), {"maxiter": _MOST_ITERATIONS}
    found = linprog(prices, matrix, np.zeros(count), bounds=ranges, method="highs-ds", options=options)
    if not found.success:
        return None
    # Any multipliers of the right sign prove this bound, so the solver's tolerances cannot make it wrong.
    reduced = prices - matrix.T @ np.minimum(found.ineqlin.marginals, 0)
    least = float(np.where(reduced > 0, low, high) @ reduced)
    return found.x[arcs.vertices :], ceil((least - _ROUNDING * (1 + least)) * unit)
