"""Indexes of least costs, kept by the graph itself: they bound other questions' costs, and outlive commits."""

from dataclasses import dataclass, field

from semipath.algorithms.elimination.factors import Factors
from semipath.algorithms.elimination.skeleton import Skeleton
from semipath.arrays import Indices
from semipath.control import Control
from semipath.graph.derived import Derived, Kind
from semipath.graph.pattern_product import PatternProduct
from semipath.graph.product import Product
from semipath.graph.snapshot import Topology
from semipath.graph.weighted import Weighted
from semipath.semirings.numeric import CostCoding

_MOST_KEPT = 3


@dataclass(frozen=True, eq=False)
class KeptIndex:
    """`place_of` goes by a node's row, and is NONE or too short for nodes that it lacks. Costs are times `scale`."""

    skeleton: Skeleton
    factors: Factors
    scale: int
    place_of: Indices
    is_filtered: bool
    derived: Derived = field(default_factory=Derived, init=False)


class _Shelf:
    def __init__(self) -> None:
        self.indexes: tuple[KeptIndex, ...] = ()

    @property
    def nbytes(self) -> int:
        return sum(index.factors.nbytes + index.derived.nbytes for index in self.indexes)


_SHELF = Kind[_Shelf]("indexes that guide", is_lasting=True)


def kept_on(topology: Topology) -> tuple[KeptIndex, ...]:
    """The newest first, those of filtered graphs last. An overlay has those of its base."""
    shelf = (topology.base or topology).derived.peek(_SHELF, None)
    return () if shelf is None else shelf.indexes


def kept_for(product: Product) -> tuple[KeptIndex, ...]:
    return kept_on(product.topology) if isinstance(product, PatternProduct) else ()


def shelve(topology: Topology, index: KeptIndex, control: Control) -> None:
    shelf = (topology.base or topology).derived.get(_SHELF, None, (), _Shelf, control)
    shelf.indexes = tuple(sorted((index, *shelf.indexes), key=lambda own: own.is_filtered)[:_MOST_KEPT])


def keep(weighted: Weighted, skeleton: Skeleton, factors: Factors, control: Control) -> None:
    product, coding = weighted.product, weighted.coding
    has_costs = weighted.semiring.added_costs == 1 and factors.up.ndim == 1
    is_by_node = product.automaton.states == 1 and len(skeleton.vertex_at) > 0
    if has_costs and is_by_node and isinstance(product, PatternProduct) and isinstance(coding, CostCoding):
        index = KeptIndex(skeleton, factors, coding.scale, skeleton.place_of, bool(product.filters))
        shelve(product.topology, index, control)
