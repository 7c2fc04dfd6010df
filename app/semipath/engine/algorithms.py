"""Every algorithm that a request can name."""

from semipath.algorithms import planner
from semipath.algorithms.elimination.solver import NODE_ELIMINATION
from semipath.datalog.automata import DATALOG
from semipath.guided.iteration import ITERATION
from semipath.guided.solver import GUIDED
from semipath.guided.tables import INDEX
from semipath.modes.checking import checked
from semipath.modes.deviations import DEVIATIONS
from semipath.modes.listing import LISTING

_FOR_WALKS = [INDEX, GUIDED, *planner.WITHOUT_ELIMINATION, ITERATION, NODE_ELIMINATION, DATALOG]
ALGORITHMS = [checked(_FOR_WALKS), DEVIATIONS, LISTING, *_FOR_WALKS]
"""`auto` takes the first that suits and is sound."""
