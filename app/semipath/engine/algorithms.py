"""Every algorithm that a request can name."""

from semipath.algorithms import planner
from semipath.datalog.automata import DATALOG
from semipath.modes.checking import checked
from semipath.modes.deviations import DEVIATIONS
from semipath.modes.listing import LISTING

_FOR_WALKS = [*planner.ALGORITHMS, DATALOG]
ALGORITHMS = [checked(_FOR_WALKS), DEVIATIONS, LISTING, *_FOR_WALKS]
