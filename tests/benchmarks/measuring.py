"""Times two ways of doing one job in the same run. Check that their results agree first."""

import time
from dataclasses import dataclass
from itertools import islice
from statistics import median

_UNTIMED = 3


@dataclass(frozen=True)
class Comparison:
    """One row of the table; times are in seconds. `target` is the least wanted ratio of the peer's to ours."""

    work: str
    ours: float
    peer_name: str = ""
    peer: float | None = None
    target: float | None = None

    @property
    def ratio(self):
        return None if self.peer is None else self.peer / self.ours


def seconds(function):
    started = time.perf_counter()
    function()
    return time.perf_counter() - started


def median_seconds(function, repeats=9):
    return median(seconds(function) for _ in range(repeats))


def compare(work, ours, peer_name, peer, target=None, repeats=9):
    """The two take turns, so that a change in the machine's load meets both."""
    times = [(seconds(ours), seconds(peer)) for _ in range(repeats)]
    our_times, peer_times = zip(*times, strict=True)
    return Comparison(work, median(our_times), peer_name, median(peer_times), target)


def compare_each(work, ours, peer_name, peer, questions, target=None, count=100, check=True):
    """Both take the same `count` new questions in turns, after a few that are not timed."""
    times = []
    for question in islice(questions, _UNTIMED + count):
        started = time.perf_counter()
        our_result, between = ours(*question), time.perf_counter()
        peer_result, ended = peer(*question), time.perf_counter()
        assert not check or our_result == peer_result, question
        times.append((between - started, ended - between))
    our_times, peer_times = zip(*times[_UNTIMED:], strict=True)
    return Comparison(work, median(our_times), peer_name, median(peer_times), target)
