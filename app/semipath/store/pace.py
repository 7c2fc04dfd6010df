"""How much of a pull Neo4j can take at once, as learnt from its refusals."""

import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from math import inf

from semipath.control import Control
from semipath.store import waiting

CHUNK_VALUES = 1_500_000
"""About how many values the server collects in its heap for one query, unless it has refused that."""

# Our chunks share the server's limits with the user's transactions, so a limit is not tried again soon.
_SLOW_SECONDS = 600.0
_SHRINKING = 4
# Chunks grow again after one this quick, since someone else may have held the memory that we were refused.
_QUICK_SECONDS = 0.05
_CALM_SECONDS = 2.0


class Pace:
    """All pulls of one connection share it. After a refusal their chunks go one at a time."""

    def __init__(self) -> None:
        self._values: float = CHUNK_VALUES
        self._refused_at = -inf
        self._turn = threading.Lock()

    @property
    def chunk_values(self) -> float:
        return self._values if self.is_slow else CHUNK_VALUES

    def slow_down(self, refused_values: float = inf) -> None:
        """Chunks get smaller too, if the server had no memory for one of `refused_values`."""
        self._values = max(1, min(self.chunk_values, refused_values / _SHRINKING))
        self._refused_at = time.monotonic()

    @contextmanager
    def turn(self, values: float, control: Control) -> Iterator[None]:
        """Around the query for a chunk of so many `values`."""
        if not self.is_slow:
            yield
            return
        with waiting.holding(self._turn, control):
            began = time.monotonic()
            yield
            if time.monotonic() - began < _QUICK_SECONDS and began - self._refused_at > _CALM_SECONDS:
                self._values = min(max(self._values, 2 * values), CHUNK_VALUES)

    @property
    def is_slow(self) -> bool:
        return time.monotonic() - self._refused_at < _SLOW_SECONDS
