"""Orders a graph. As a script, it reads the graph from standard input and writes the order."""

import sys
from typing import Any

import numpy as np


def places_in_order(first: Any, neighbours: Any) -> Any:
    """Each vertex's place: by METIS's nested dissection where it is installed, else by least degree."""
    try:
        import pymetis
    except ImportError:
        return _by_least_degree(first, neighbours)
    _, places = pymetis.nested_dissection(adjacency=pymetis.CSRAdjacency(first, neighbours))
    return np.array(places, np.int32)


def _by_least_degree(first: Any, neighbours: Any) -> Any:
    """SciPy gives SuperLU's order only with factors. Those of a matrix that is all but diagonal cost nothing."""
    from scipy import sparse
    from scipy.sparse.linalg import spilu

    count = len(first) - 1
    links = (np.full(len(neighbours), 1e-9), neighbours.astype(np.int32), first.astype(np.int32))
    matrix = sparse.csc_array(links, (count, count)) + sparse.eye_array(count, format="csc")
    factors = spilu(
        matrix, drop_tol=0.5, fill_factor=1, permc_spec="MMD_AT_PLUS_A", options={"SymmetricMode": True}
    )
    return np.array(factors.perm_c, np.int32)


if __name__ == "__main__":
    numbers = np.frombuffer(sys.stdin.buffer.read(), np.int64)
    split = 2 + numbers[0]
    sys.stdout.buffer.write(places_in_order(numbers[1:split], numbers[split:]).tobytes())
