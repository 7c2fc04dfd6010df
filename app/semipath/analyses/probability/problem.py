"""What the methods are asked, what an exact sum may cost, and the shape of what they return."""

import sys
from dataclasses import dataclass
from typing import NamedTuple

from semipath.analyses.probability.network import Network
from semipath.analyses.probability.worlds import Worlds
from semipath.arrays import Floats
from semipath.control import Control
from semipath.semirings.ties import greatest_tie


@dataclass(frozen=True, eq=False)
class ReliabilityProblem:
    """`levels` are those of the quantiles wanted. Unless `is_timed`, the worlds' times mean nothing."""

    network: Network
    worlds: Worlds
    control: Control
    epsilon: float
    with_importance: bool = False
    is_timed: bool = False
    deadline: float | None = None
    levels: tuple[float, ...] = ()

    @property
    def latest(self) -> float:
        """The greatest time that is on time. It is finite, so no route at all is late."""
        greatest = sys.float_info.max
        return greatest if self.deadline is None else min(greatest, greatest_tie(self.deadline))


class Estimate(NamedTuple):
    """A figure and its 95% interval."""

    value: float
    low: float
    high: float

    @staticmethod
    def exactly(value: float) -> "Estimate":
        return Estimate(value, value, value)


class EventImportance(NamedTuple):
    """For each event: the chance with it less the chance without it, that figure's interval, and both chances."""

    gain: Floats
    low: Floats
    high: Floats
    if_present: Floats
    if_absent: Floats


class Outcome(NamedTuple):
    """If `chance` rests on few samples of one verdict, `rare` says how many there were."""

    chance: Estimate
    quantiles: tuple[Estimate, ...] = ()
    importance: EventImportance | None = None
    samples: int = 0
    rare: int | None = None


class OverBudget(Exception):
    """The exact sum costs more than it may. The message says what grew too large."""


@dataclass
class StateBudget:
    """The states that an exact sum may use. One that `gives_up_early` does so once sampling looks cheaper."""

    states: int
    gives_up_early: bool

    def spend(self, states: int, on_what: str) -> None:
        if states > self.states:
            raise OverBudget(on_what)
        self.states -= states
