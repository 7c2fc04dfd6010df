"""A generated graph of accounts, with hubs and short distances."""

import numpy as np
import pyarrow as pa

_TYPE_SHARES = {"TRANSFER": 0.5, "KNOWS": 0.3, "OWNS": 0.2}
# The account of rank k is an end in proportion to (k + _FLATTENING) ** -_SKEW.
_FLATTENING, _SKEW = 20, 0.7


def payments(nodes=500_000, relationships=5_000_000, seed=1):
    """An edge list whose keys are below `nodes`, with an `amount` from 1 to 9,999 and a time `at` for each."""
    random = np.random.default_rng(seed)
    account_of_rank = random.permutation(nodes)

    def drawn(weights):
        ceilings = np.cumsum(weights)
        return ceilings.searchsorted(random.uniform(0, ceilings[-1], relationships))

    popularity = np.arange(_FLATTENING, _FLATTENING + nodes, dtype=float) ** -_SKEW
    columns = {end: account_of_rank[drawn(popularity)] for end in ("source", "target")}
    columns["type"] = pa.array(_TYPE_SHARES.keys()).take(drawn([*_TYPE_SHARES.values()]))
    columns["amount"] = random.integers(1, 9999, relationships, endpoint=True)
    columns["at"] = random.integers(0, 1_000_000_000, relationships)
    return pa.table(columns)
