"""Every algorithm that a request can name."""

from semipath.datalog.automata import DATALOG
from semipath.index.guided import GUIDED
from semipath.index.index import INDEX
from semipath.index.iteration import ITERATION
from semipath.index.solver import NODE_ELIMINATION
from semipath.search.dijkstra import DIJKSTRA
from semipath.search.floyd_warshall import FLOYD_WARSHALL
from semipath.search.modes.checking import checked
from semipath.search.modes.deviations import DEVIATIONS
from semipath.search.modes.listing import LISTING
from semipath.search.mohri import MOHRI
from semipath.search.multi_dijkstra import MULTI_DIJKSTRA
from semipath.search.topological import TOPOLOGICAL

_FOR_WALKS = [
    INDEX, GUIDED, DIJKSTRA, MULTI_DIJKSTRA, MOHRI, TOPOLOGICAL, FLOYD_WARSHALL, ITERATION, NODE_ELIMINATION, DATALOG,
]  # fmt: skip
ALGORITHMS = [checked(_FOR_WALKS), DEVIATIONS, LISTING, *_FOR_WALKS]
"""`auto` takes the first that suits and is sound."""
