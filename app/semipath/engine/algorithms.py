"""Every algorithm that a request can name."""

from semipath.algorithms import planner
from semipath.datalog.automata import DATALOG

ALGORITHMS = [*planner.ALGORITHMS, DATALOG]
