"""SciPy's maximum flow, for parallel arcs and for capacities of up to 62 bits."""

from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Mask
from semipath.control import Control

SOURCE, TARGET = 0, 1

# SciPy adds an arc's capacity to that of its opposite, in 32 bits.
_BITS = 29


class Arcs(NamedTuple):
    """Among `vertices` vertices, of which the first two are SOURCE and TARGET."""

    vertices: int
    tail: Indices
    head: Indices

    def only(self, rows: Array) -> "Arcs":
        return Arcs(self.vertices, self.tail[rows], self.head[rows])

    def reached(self, backward: bool = False) -> Mask:
        """From SOURCE, or `backward` from TARGET."""
        # Here, as SciPy takes a while to load and little else needs it.
        from scipy.sparse import csgraph, csr_array

        ends = (self.head, self.tail) if backward else (self.tail, self.head)
        matrix = csr_array((np.ones(len(self.tail)), ends), (self.vertices, self.vertices))
        found = np.zeros(self.vertices, np.bool_)
        found[csgraph.breadth_first_order(matrix, TARGET if backward else SOURCE, True, False)] = True
        return found


def greatest_flow(arcs: Arcs, capacity: Array, most: int, control: Control) -> Array:
    """Each arc's share of a flow that cannot be above `most`. The high bits go first, then what they left over."""
    from scipy.sparse import csgraph, csr_array

    count, flow = len(capacity), np.zeros(len(capacity), np.int64)
    # A vertex in the middle of each arc keeps it apart from those beside it.
    middle, size = np.arange(count, dtype=np.int32) + arcs.vertices, arcs.vertices + count
    ends = (
        np.concatenate([arcs.tail, middle, middle, arcs.head]),
        np.concatenate([middle, arcs.head, arcs.tail, middle]),
    )
    while count:
        shift = max(0, most.bit_length() - _BITS)
        room = np.concatenate([capacity - flow, capacity - flow, flow, flow]) >> shift
        matrix = csr_array((np.minimum(room, 1 << _BITS).astype(np.int32), ends), (size, size))
        matrix.eliminate_zeros()
        found = csgraph.maximum_flow(matrix, SOURCE, TARGET).flow
        control.check()
        flow += np.asarray(found[arcs.tail, middle], np.int64) << shift
        if not shift:
            break
        most = count << shift
    return flow


def least_cuts(arcs: Arcs, capacity: Array, flow: Array) -> list[Mask]:
    """The arcs of the one nearest to SOURCE, and of the one nearest to TARGET."""
    has_room, is_used = flow < capacity, flow > 0
    tail = np.concatenate([arcs.tail[has_room], arcs.head[is_used]])
    residual = Arcs(arcs.vertices, tail, np.concatenate([arcs.head[has_room], arcs.tail[is_used]]))
    sides = residual.reached(), ~residual.reached(backward=True)
    return [side[arcs.tail] & ~side[arcs.head] for side in sides]
