"""Makes the `via` selectors that a walk has met a part of its state, one bit for each."""

from collections.abc import Sequence

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control
from semipath.graph.rows import among
from semipath.language.patterns.automaton import Automaton
from semipath.product.base import ListedProduct
from semipath.product.listed import Arcs
from semipath.product.region import TooWide, region_of


def through(
    arcs: Arcs, via: Sequence[Indices], sources: Indices | None, targets: Indices | None, control: Control
) -> Arcs:
    """The walks of `arcs` between these ends that visit a node of each of `via`. All are ascending."""
    limits, inner, sets = control.limits, len(arcs.node_of), 1 << len(via)
    entries, exits = (
        ends if nodes is None else ends[among(arcs.node_of[ends], nodes)]
        for ends, nodes in ((arcs.entries, sources), (arcs.exits, targets))
    )
    meets = sum(among(arcs.node_of, nodes) << bit for bit, nodes in enumerate(via))
    met, kind = np.unique(meets, return_inverse=True)
    automaton = Automaton((np.arange(sets)[:, None] | met).astype(np.int32), np.arange(sets) == sets - 1)
    # An arc into each entry lets the first node count as visited.
    starts = np.arange(inner, inner + len(entries), dtype=np.int32)
    tail, head = np.concatenate([arcs.tail, starts]), np.concatenate([arcs.head, entries])
    way_out = "Name fewer nodes in `via`, bound the steps, or filter more"
    what = f"With {len(via)} selectors in `via`, the number of vertices"
    limits.check("product_nodes", (inner + len(starts)) * sets, what, way_out)
    product = ListedProduct(inner + len(starts), tail, head, control, None, automaton, kind[head])
    try:
        region = region_of(product, control, starts, exits, most_arcs=limits.unfolded_arcs)
    except TooWide:
        cause = f"With {len(via)} selectors in `via`, there are too many arcs to search"
        raise limits.refusal("unfolded_arcs", cause, way_out) from None
    copied, is_start = (
        np.concatenate([np.arange(inner), entries])[region.nodes],
        region.is_source[region.tail],
    )
    places, exits = region.steps[~is_start] >> 1, np.flatnonzero(region.is_target).astype(np.int32)
    return Arcs(
        arcs.node_of[copied], arcs.previous[copied], region.head[is_start], exits, region.tail[~is_start],
        region.head[~is_start], arcs.steps[places], arcs.failing[places],
    )  # fmt: skip
