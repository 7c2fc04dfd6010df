"""Orders a graph with METIS. As a script, it reads the graph from standard input and writes the order."""

import sys
from typing import Any

import numpy as np
import pymetis


def nested_dissection(first: Any, neighbours: Any) -> Any:
    """Each vertex's place in the order."""
    _, places = pymetis.nested_dissection(adjacency=pymetis.CSRAdjacency(first, neighbours))
    return np.array(places, np.int32)


if __name__ == "__main__":
    numbers = np.frombuffer(sys.stdin.buffer.read(), np.int64)
    split = 2 + numbers[0]
    sys.stdout.buffer.write(nested_dissection(numbers[1:split], numbers[split:]).tobytes())
