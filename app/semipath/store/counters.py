"""Running totals, for metrics."""

import threading

_NAMES = (
    "pulls",
    "column_pulls",
    "neighbourhood_pulls",
    "applied_changes",
    "merges",
    "memos_written",
    "memos_dropped",
)


class Counters:
    def __init__(self) -> None:
        self._totals = dict.fromkeys(_NAMES, 0)
        self._lock = threading.Lock()

    def add(self, name: str, amount: int = 1) -> None:
        with self._lock:
            self._totals[name] += amount

    def totals(self) -> dict[str, int]:
        with self._lock:
            return dict(self._totals)
