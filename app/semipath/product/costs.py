"""What work costs, and when to build something that makes later questions quicker.

There is one policy: do without a structure until questions have spent about as much for want of it as building it
costs, and then build it. Whatever is asked later, that takes at most about twice the work of the best choice.

All but `check_work` is only an optimisation: no value, error or warning depends on these numbers.
"""

from semipath.compiling import Interpreted
from semipath.limits import Limits
from semipath.semirings.operations import Form

LEAST_ARCS = 5000
"""In a smaller product a search takes about as long as asking does, so nothing is built to shorten it."""

UNCOMPILED_COST = 2000
"""How many compiled operations take as long as one on Python's objects."""


def is_small(arcs: float) -> bool:
    return arcs < LEAST_ARCS


def cost_of_operation(form: Form) -> int:
    """One ⊕ or ⊗, in operations on single numbers."""
    if isinstance(form, Interpreted):
        return UNCOMPILED_COST
    zero = form.zeros(1)
    return 1 if zero.ndim == 1 else 4 * int(zero.size)


def check_work(form: Form, operations: float, what: str, limits: Limits) -> None:
    """Refuses what would not end in reasonable time."""
    way_out = "Let `algorithm` be auto, narrow the pattern or the endpoints"
    limits.check("work", operations * cost_of_operation(form), f"The estimated work of {what}", way_out)


# A product's arcs, written out as arrays.

DENSE_ARCS_PRICE = 0.5
"""Writing out all arcs costs as much as opening this share of them one node at a time."""


def dense_arcs_have_paid(opened: int, arcs: int) -> bool:
    return opened > DENSE_ARCS_PRICE * arcs


# A computed weight, for all relationships and not for each question's region.

WEIGHT_COLUMN_PRICE = 16
"""In regions. None may hold more than that fraction of the graph, so together they cost one pass at most."""
LEAST_EDGES_FOR_REGIONS = 20_000
"""In a smaller graph, one pass is as quick as finding a region."""


def weight_column_has_paid(regions: int, edges: int) -> bool:
    return regions > WEIGHT_COLUMN_PRICE or edges < LEAST_EDGES_FOR_REGIONS


def most_region_arcs(edges: int) -> float:
    return edges / WEIGHT_COLUMN_PRICE


# A lazy product for `via` or `prev`, in place of one that lists the arcs between a question's ends.

MOST_TURNS_A_STEP = 64
"""With more, as at hubs, sorting the steps at a node beats judging each pair of them."""
PAIRS_WORTH_SORTING, PAIRS_A_STEP_WORTH_SORTING = 2000, 2
"""Sorting must save the first in all, at nodes that have the second for each of their steps."""
MOST_VIA_MOVES = 1 << 20


def lazy_product_fits(vertices: int, has_wide_values: bool, limits: Limits) -> bool:
    """A search keeps room for every vertex of a lazy product, also for those that it cannot reach."""
    bytes_a_vertex = 4096 if has_wide_values else 128
    return vertices <= min(limits.product_nodes, limits.work_bytes // bytes_a_vertex, 2**31 - 1)


def turns_are_few(turns: int, steps: int, limits: Limits) -> bool:
    return turns <= min(MOST_TURNS_A_STEP * steps, limits.unfolded_arcs, limits.judged_pairs)


# A product that is unfolded for `prev` from every node, and not from each question's sources.

UNFOLDING_PRICE = 200_000
UNFOLDING_PRICE_AN_ARC = 3
MOST_UNFOLDING_EFFORT_AN_ARC = 20
MOST_ARCS_UNFOLDED_UNASKED = 1_000_000


def unfolding_has_paid(effort: int, arcs: int) -> bool:
    return arcs <= MOST_ARCS_UNFOLDED_UNASKED and effort > UNFOLDING_PRICE + UNFOLDING_PRICE_AN_ARC * arcs


def most_unfolding_effort(arcs: int) -> int:
    """Past this, an unfolding that nobody asked for is given up."""
    return UNFOLDING_PRICE + MOST_UNFOLDING_EFFORT_AN_ARC * arcs


# The rings of a `match`: listed for each source, or found by a search for each.

LEAST_RING_SOURCES = 64
"""For fewer, finding the strong components of the whole graph costs more than it saves."""
MOST_RING_ARCS_A_STEP = 8
"""Rings of any length fill their strong component for each source, so they are listed only where those are small."""


def components_pay(sources: int) -> bool:
    return sources >= LEAST_RING_SOURCES


def most_ring_arcs(steps: int, is_bounded: bool, limits: Limits) -> int:
    """Where a search for each source could answer instead."""
    return (
        limits.unfolded_arcs
        if is_bounded
        else min(limits.unfolded_arcs, LEAST_ARCS + MOST_RING_ARCS_A_STEP * steps)
    )


# A pull of the whole graph from Neo4j, and not of the part that each question visits. The unit is a node or a
# relationship in a whole pull.

PULL_SECONDS = 1e-6
PRICE_OF_STATEMENT, PRICE_OF_ROW_IN_PART = 2500, 10
LEAST_PARTS = 8
LEAST_SPENT_ON_PART = 200_000


def whole_pull_has_paid(parts: int, seconds: float, pull_seconds: float) -> bool:
    return parts >= LEAST_PARTS and seconds > pull_seconds


def rows_worth_fetching(statements: int, rows: int, size: int, would_last: bool) -> int:
    """How many more for one part. A whole that `would_last` serves later questions too, and another takes several
    pulls to be of one committed state.
    """
    budget = max(LEAST_SPENT_ON_PART, size // 2 if would_last else 4 * size)
    return (budget - PRICE_OF_STATEMENT * statements) // PRICE_OF_ROW_IN_PART - rows


# The index. It is built behind the requests, so it is begun well before searches have cost as much.

INDEX_PRICE = 3
"""In searches that each open `LEAST_SHARE_OPENED` of the graph. Those among hubs open less, and need no index."""
LEAST_SHARE_OPENED = 1 / 24
INDEX_PRICE_IN_FULL = 300
"""In searches: for a request that would wait for it, and for searches that another index already keeps short."""
REPAIR_PRICE = 12
"""In guided searches. One search of the whole graph costs about as much."""
MOST_INDEX_WORK_AN_ARC = 20_000
MOST_SHARE_REPAIRED = 0.01
"""Of the arcs. If more have changed, nearly every separator is eliminated again anyway."""
MOST_CHANGES_UNSTORED = 64
"""After so few, the index from before guides as well as the repaired one, and its bounds are already checked."""


def index_has_paid(searches: int, graphs_opened: float, is_guided: bool) -> bool:
    """`graphs_opened` is the number of arcs that the searches opened in all, over the number in the graph."""
    if is_guided and searches >= INDEX_PRICE_IN_FULL:
        return True
    return searches >= INDEX_PRICE and graphs_opened >= LEAST_SHARE_OPENED * searches


def repair_has_paid(searches: int) -> bool:
    return searches >= REPAIR_PRICE


def index_is_worth_waiting_for(searches: int, arcs: int) -> bool:
    return searches >= INDEX_PRICE_IN_FULL and not is_small(arcs)


def index_can_pay(building: float, query: float, arcs: int) -> bool:
    """Given the operations that it takes to build, and to answer for one end of a pair."""
    return building <= MOST_INDEX_WORK_AN_ARC * arcs and query <= arcs


def index_beats_search(query: float, arcs: int) -> bool:
    """For one that is built, given the operations that it takes to answer."""
    return query <= arcs and not is_small(arcs)
