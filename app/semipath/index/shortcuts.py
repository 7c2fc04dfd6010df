"""The shortcut graph: which pairs of vertices elimination joins. It depends on the topology alone.

This is the symbolic pass of a sparse factorisation, and the first phase of a customisable contraction hierarchy.
"""

from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Offsets, StopFlag
from semipath.compiling import kernel, routine, stopped
from semipath.control import Control
from semipath.index.ordering import elimination_places, undirected_graph
from semipath.language.patterns.automaton import DEAD, Automaton
from semipath.product.region import Region

NONE = -1
# In a smaller supernode, gathering values into a vector costs more than it saves.
LEAST_SUPERNODE = 3
# A link's two indices, and a value in each direction.
LEAST_BYTES_A_LINK = 24


class EliminationTree(NamedTuple):
    """The elimination tree. Vertices go by their place in the order, which lists children before parents.

    A link is an arc or a shortcut. It joins a vertex to an ancestor, and stands for the walks between them
    through earlier vertices.
    Vertex v's links are first_link[v] to first_link[v + 1], from the root down. A link names its ancestor
    by depth, so a query's scratch space is as small as the tree is high. `lower` lists, for each vertex,
    those that link to it, ascending.

    A supernode is a run of vertices, each the parent of the one before and with all its links but the last. Most
    are separators. Their links are dense, so they can be processed as vectors. `supernode_end` is one past the run.
    """

    parent: Indices
    depth: Indices
    first_link: Offsets
    link_depth: Array
    first_lower: Offsets
    lower: Indices
    supernode_end: Indices


def repeats_one_step(automaton: Automaton) -> bool:
    """Whether the pattern is `R*` or `R+`, where R is one step, which may have several types and a filter.

    Between two different nodes the two have the same walks, so both are indexed with one vertex for each node.
    They differ only in the empty walk, and queries add that or leave it out.
    """
    table, last = automaton.next_state, automaton.states - 1
    is_alike = last < 2 and (table == table[0]).all() and np.isin(table, (DEAD, last)).all()
    return bool(is_alike and np.flatnonzero(automaton.accepting).tolist() == [last])


def by_node(region: Region) -> Region:
    """The whole region of `R+` as that of `R*`. Any step can be a walk's first, so state 0 has them all."""
    if region.product.automaton.states == 1:
        return region
    nodes, number = np.unique(region.nodes, return_inverse=True)
    is_first, is_end = region.vertices[region.tail] % 2 == 0, np.ones(len(nodes), np.bool_)
    tail, head = (number[ends[is_first]].astype(np.int32) for ends in (region.tail, region.head))
    return Region(region.product, nodes, is_end, is_end, tail, head, region.steps[is_first])


ONE_STATE = Automaton(np.zeros((1, 1), np.int32), np.ones(1, np.bool_))
"""What a region `by_node` is numbered by."""


class ShortcutGraph:
    """A vertex of the region is `node * automaton.states + state`, and `place_of` has its place in the tree.

    One with no arc has the place NONE, so nodes that the pattern never touches cost nothing. `vertex_at` maps back.
    The factors are one array: each link upwards, then each downwards, then each vertex's cycles. The value of
    `steps[i]` is added at `slots[i]`. `ranks` is an order of the region's vertices, to use in place of a new one.
    `work` counts the operations of elimination, and `query_work` those of an average search up the tree.
    """

    def __init__(
        self, region: Region, automaton: Automaton, control: Control, limit_name: str, ranks: Indices | None = None
    ) -> None:  # fmt: skip
        has_arc = np.zeros(len(region), np.bool_)
        has_arc[region.tail] = has_arc[region.head] = True
        vertices, number = region.vertices[has_arc], np.cumsum(has_arc, dtype=np.int32) - 1
        count, tail, head = len(vertices), number[region.tail], number[region.head]
        first, neighbours = undirected_graph(count, tail, head)
        if ranks is None:
            places = elimination_places(first, neighbours, control)
        else:
            places = _inverse(np.argsort(ranks[has_arc], kind="stable"))
        places, parent = _postordered_tree(first, neighbours, places)
        order = _inverse(places)
        self.automaton = automaton
        self.tree = _link(_OrderedGraph(first, neighbours, order, places), parent, control, limit_name)
        self.link_count = self.links_when_ordered = len(self.tree.link_depth)
        self.height = int(self.tree.depth.max(initial=0)) + 1
        self.work = float(np.square(np.diff(self.tree.first_link), dtype=np.float64).sum())
        self.query_work = _mean_query_work(self.tree, np.empty(count))
        self.vertex_at = vertices[order]
        self.place_of = np.full(region.product.node_count * automaton.states, NONE, np.int32)
        self.place_of[vertices] = places
        self.steps = region.steps
        self.slots = slots_of(self.tree, places[tail], places[head])

    @property
    def factor_count(self) -> int:
        return 2 * self.link_count + len(self.vertex_at)

    @property
    def nbytes(self) -> int:
        return sum(
            array.nbytes for array in (*self.tree, self.vertex_at, self.place_of, self.steps, self.slots)
        )


class _OrderedGraph(NamedTuple):
    first: Offsets
    neighbours: Offsets
    order: Indices
    places: Indices


def _inverse(permutation: Array) -> Indices:
    inverse = np.empty(len(permutation), np.int32)
    inverse[permutation] = np.arange(len(permutation), dtype=np.int32)
    return inverse


def _postordered_tree(first: Offsets, neighbours: Offsets, places: Indices) -> tuple[Indices, Indices]:
    """Places that make the same links and keep each subtree together, and the parents by those places."""
    count = len(places)
    parent, ancestor = np.full((2, count), NONE, np.int32)
    _find_parents(_OrderedGraph(first, neighbours, _inverse(places), places), parent, ancestor)
    renumbered = np.empty(count, np.int32)
    _postorder(parent, np.ones(count, np.int32), ancestor, renumbered)
    new_parent = np.empty(count, np.int32)
    new_parent[renumbered] = np.where(parent == NONE, NONE, renumbered[parent])
    return renumbered[places], new_parent


def _link(graph: _OrderedGraph, parent: Indices, control: Control, limit_name: str) -> EliminationTree:
    count = len(parent)
    depth = np.zeros(count, np.int32)
    first_link, first_lower = np.zeros((2, count + 1), np.int64)
    most = getattr(control.limits, limit_name) // LEAST_BYTES_A_LINK
    links = _count_links(
        graph, parent, np.empty(count, np.int32), first_link, first_lower, most, control.stop
    )
    control.check()
    if links > most:
        cause = "The graph has no small separators, so eliminating its nodes needs too many bytes"
        raise control.limits.refusal(limit_name, cause, "Let `algorithm` be auto, narrow the pattern")
    offsets = np.cumsum(first_link), np.cumsum(first_lower)
    tree = EliminationTree(
        parent, depth, offsets[0], np.empty(links, np.uint32), offsets[1], np.empty(links, np.int32),
        _supernode_ends(parent, first_link[1:]),
    )  # fmt: skip
    _write_links(graph, tree, np.full(count, NONE, np.int32), offsets[0].copy())
    _write_lower(tree, offsets[1].copy(), np.empty(count + 1, np.int32))
    return tree


def _supernode_ends(parent: Indices, link_counts: Offsets) -> Indices:
    """A vertex's links, but the one to its parent, are all the parent's too: so counting them is enough."""
    following = np.arange(1, len(parent) + 1, dtype=np.int32)
    goes_on = (parent == following) & (link_counts == np.roll(link_counts, -1) + 1)
    ends = following[~goes_on]
    return np.repeat(ends, np.diff(ends, prepend=0))


@kernel
def _find_parents(graph: _OrderedGraph, parent: Indices, ancestor: Indices) -> None:
    """Liu's algorithm; `ancestor` compresses the paths to the roots."""
    for place in range(len(parent)):
        vertex = graph.order[place]
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            earlier = graph.places[graph.neighbours[arc]]
            while earlier != NONE and earlier < place:
                above, ancestor[earlier] = ancestor[earlier], place
                if above == NONE:
                    parent[earlier] = place
                earlier = above


@kernel
def _postorder(parent: Indices, size: Indices, next_free: Indices, renumbered: Indices) -> None:
    for place in range(len(parent)):
        if parent[place] != NONE:
            size[parent[place]] += size[place]
    next_root = len(parent) - 1
    for place in range(len(parent) - 1, -1, -1):
        if parent[place] == NONE:
            renumbered[place] = next_root
            next_root -= size[place]
        else:
            renumbered[place] = next_free[parent[place]]
            next_free[parent[place]] -= size[place]
        next_free[place] = renumbered[place] - 1


@kernel
def _count_links(
    graph: _OrderedGraph,
    parent: Indices,
    seen_by: Indices,
    links: Offsets,
    lowers: Offsets,
    most: int,
    stop: StopFlag,
) -> int:
    """A vertex is linked from all on the tree's paths up from its earlier neighbours. Gives up past `most`."""
    total = 0
    for place in range(len(parent)):
        if total > most or stopped(stop):
            break
        seen_by[place], vertex = place, graph.order[place]
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            earlier = graph.places[graph.neighbours[arc]]
            while earlier < place and seen_by[earlier] != place:
                seen_by[earlier] = place
                links[earlier + 1] += 1
                lowers[place + 1] += 1
                earlier = parent[earlier]
        total += lowers[place + 1]
    return total


@kernel
def _write_links(graph: _OrderedGraph, tree: EliminationTree, seen_by: Indices, next_link: Offsets) -> None:
    for place in range(len(seen_by) - 1, -1, -1):
        tree.depth[place] = 0 if tree.parent[place] == NONE else tree.depth[tree.parent[place]] + 1
        vertex = graph.order[place]
        for arc in range(graph.first[vertex], graph.first[vertex + 1]):
            earlier = graph.places[graph.neighbours[arc]]
            while earlier < place and seen_by[earlier] != place:
                seen_by[earlier] = place
                tree.link_depth[next_link[earlier]] = tree.depth[place]
                next_link[earlier] += 1
                earlier = tree.parent[earlier]


@kernel
def _write_lower(tree: EliminationTree, next_lower: Offsets, ancestor_at: Indices) -> None:
    """Going from the last place to the first meets each vertex after its ancestors, so lists fill from the back."""
    for place in range(len(tree.parent) - 1, -1, -1):
        ancestor_at[tree.depth[place]] = place
        for link in range(tree.first_link[place], tree.first_link[place + 1]):
            ancestor = ancestor_at[tree.link_depth[link]]
            next_lower[ancestor + 1] -= 1
            tree.lower[next_lower[ancestor + 1]] = place


@kernel
def _mean_query_work(tree: EliminationTree, links_to_root: Array) -> float:
    total = 0.0
    for place in range(len(tree.parent) - 1, -1, -1):
        above = 0.0 if tree.parent[place] == NONE else links_to_root[tree.parent[place]]
        links_to_root[place] = above + 1 + tree.first_link[place + 1] - tree.first_link[place]
        total += links_to_root[place]
    return total / max(1, len(tree.parent))


@routine
def find_link(tree: EliminationTree, vertex: int, depth: int) -> int:
    """The link from `vertex` to its ancestor at `depth`, or NONE."""
    return _place_among(tree.link_depth, tree.first_link[vertex], tree.first_link[vertex + 1], depth)


@routine
def _place_among(ascending: Array, first: int, last: int, wanted: int) -> int:
    """Where `wanted` is in ascending[first:last], or NONE."""
    low, high = first, last
    while low < high:
        middle = (low + high) >> 1
        if ascending[middle] < wanted:
            low = middle + 1
        else:
            high = middle
    return low if low < last and ascending[low] == wanted else NONE


def slots_of(tree: EliminationTree, tail: Indices, head: Indices) -> Offsets:
    """Where the value of an arc between two places goes; NONE if the tree has no link for it."""
    slots = np.empty(len(tail), np.int64)
    _find_slots(tree, tail, head, slots)
    return slots


@kernel
def _find_slots(tree: EliminationTree, tail: Indices, head: Indices, slots: Offsets) -> None:
    links = len(tree.link_depth)
    for arc in range(len(slots)):
        low, high = min(tail[arc], head[arc]), max(tail[arc], head[arc])
        if low == high:
            slots[arc] = 2 * links + low
        elif _place_among(tree.lower, tree.first_lower[high], tree.first_lower[high + 1], low) == NONE:
            slots[arc] = NONE
        else:
            slots[arc] = find_link(tree, low, tree.depth[high]) + links * (low == head[arc])
