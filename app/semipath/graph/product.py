"""The product of a graph and an automaton, walked lazily: a vertex is `node * states + state`."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices
from semipath.compiling import kernel, natural, prefetch, routine
from semipath.control import Control
from semipath.graph.derived import Origin, derived
from semipath.graph.snapshot import Snapshot
from semipath.graph.step_classes import classify
from semipath.patterns.automaton import DEAD, build_automaton
from semipath.patterns.syntax import Pattern

_MOST_VERTICES = 2**31 - 1


class Arcs(NamedTuple):
    """The product as a search sees it, from sources or, with every arc turned round, from targets.

    An arc is a step that the pattern can use; node u's arcs are first_arc[u] to first_arc[u + 1].
    Backwards, a state has several successors in a class: `sibling` chains them.
    """

    first_arc: Array
    head: Array
    arc_class: Array
    next_state: Indices
    sibling: Indices
    initial: Indices
    final: Array
    states: int


@routine
def node_and_state(view: Arcs, vertex: int) -> tuple[int, int]:
    node = natural(vertex) // natural(view.states) if view.states > 1 else natural(vertex)
    return node, vertex - node * view.states


@routine
def _class_of(view: Arcs, arc: int) -> Any:
    # With one class, as under `.*`, a search is spared a trip to memory for each node.
    return view.arc_class[arc] if view.next_state.shape[1] > 1 else np.uint32(0)


@routine
def first_move(view: Arcs, state: int, arc: int) -> int:
    return view.next_state[state, _class_of(view, arc)]  # type: ignore[no-any-return]


@routine
def next_move(view: Arcs, reached: int, arc: int) -> int:
    return view.sibling[reached, _class_of(view, arc)]  # type: ignore[no-any-return]


@routine
def prefetch_arcs(view: Arcs, weights: Array, node: int) -> None:
    """For a node that joins a queue: by its turn, its arcs are in the cache."""
    first = view.first_arc[node]
    prefetch(view.head, first)
    prefetch(weights, first)
    if view.next_state.shape[1] > 1:
        prefetch(view.arc_class, first)


class Direction(NamedTuple):
    """A view, and for each of its arcs 2 × the place in `Product.edges`, plus 1 if walked in reverse."""

    arcs: Arcs
    steps: Indices


class Product:
    """`edges` are the relationships that the pattern can use, ascending.

    `attached` holds what algorithms compute from the topology, such as an index's order.
    """

    def __init__(self, snapshot: Snapshot, pattern: Pattern, undirected: bool, control: Control) -> None:
        classes = classify(snapshot, pattern, undirected, control)
        self.class_members = classes.members
        self.attached: dict[object, Any] = {}
        self.automaton = build_automaton(pattern, classes.members, control)
        self.is_bounded = pattern.longest is not None
        self.node_count = snapshot.topology.node_count
        self.vertex_count = self.node_count * self.automaton.states
        what = f"The product of {self.node_count:,} nodes and {self.automaton.states:,} automaton states"
        control.limits.check("product_nodes", self.vertex_count, what, "Simplify the pattern")
        if self.vertex_count > _MOST_VERTICES:
            raise control.limits.refusal("product_nodes", f"{what} is above 2^31", "Simplify the pattern")
        states_by_class = np.append((self.automaton.next_state != DEAD).sum(axis=0), 0)
        usable = (states_by_class > 0)[classes.of_step]
        self.edges = np.flatnonzero(usable[:, 0] | usable[:, 1]).astype(np.int32)
        steps = np.flatnonzero(usable[self.edges]).astype(np.int32)
        edge, reverse = self.edges[steps >> 1], steps & 1
        tail, head = snapshot.topology.tail[edge], snapshot.topology.head[edge]
        arc_class = classes.of_step[edge, reverse]
        self.arc_count = int(states_by_class[arc_class].sum())
        table = self.automaton.next_state
        self.forward = self._direction(
            (np.where(reverse, head, tail), np.where(reverse, tail, head), arc_class, steps),
            (table, np.full_like(table, DEAD), np.zeros(1, np.int32), self.automaton.accepting),
        )

    @cached_property
    def backward(self) -> Direction:
        view, table = self.forward.arcs, self.automaton.next_state
        earlier, sibling = np.full_like(table, DEAD), np.full_like(table, DEAD)
        for state, row in enumerate(table):
            live = np.flatnonzero(row != DEAD)
            sibling[state, live] = earlier[row[live], live]
            earlier[row[live], live] = state
        accepting = np.flatnonzero(self.automaton.accepting).astype(np.int32)
        return self._direction(
            (view.head.view(np.int32), self.tails(), view.arc_class, self.forward.steps),
            (earlier, sibling, accepting, np.arange(len(table)) == 0),
        )

    def direction(self, backward: bool) -> Direction:
        return self.backward if backward else self.forward

    def tails(self) -> Indices:
        """The node that each forward arc leaves."""
        return np.repeat(np.arange(self.node_count, dtype=np.int32), np.diff(self.forward.arcs.first_arc))

    def _direction(
        self, arcs: tuple[Array, Array, Array, Indices], automaton: tuple[Indices, Indices, Indices, Array]
    ) -> Direction:
        tail, head, arc_class, steps = arcs
        first_arc, order = group_by(tail, self.node_count)
        # Unsigned, so that kernels index with them and skip the test for a negative index.
        unsigned = (array.astype(np.uint32) for array in (first_arc, head[order], arc_class[order]))
        return Direction(Arcs(*unsigned, *automaton, self.automaton.states), steps[order])  # type: ignore[call-arg,arg-type]

    @property
    def nbytes(self) -> int:
        one_way = 16 * len(self.forward.steps) + 4 * self.node_count + 2 * self.automaton.next_state.nbytes
        attached: int = sum(part.nbytes for part in list(self.attached.values()))
        return self.edges.nbytes + one_way * (1 + ("backward" in vars(self))) + attached


def product_origin(snapshot: Snapshot, pattern: Pattern, undirected: bool) -> Origin:
    owners: list[object] = [snapshot.topology]
    present = []
    for names, columns in (
        (pattern.edge_properties, snapshot.edge_properties),
        (pattern.node_properties, snapshot.node_properties),
        (pattern.labels, snapshot.labels),
    ):
        present.append(tuple(sorted(name for name in names if name in columns)))
        owners += [columns[name] for name in present[-1]]
    return Origin(tuple(owners), (pattern.text, undirected, *present))


def product_of(snapshot: Snapshot, pattern: Pattern, undirected: bool, control: Control) -> Product:
    origin = product_origin(snapshot, pattern, undirected).extended((), control.limits)
    return derived(origin, lambda: Product(snapshot, pattern, undirected, control), control)


def group_by(keys: Array, key_count: int) -> tuple[Array, Indices]:
    """A stable counting sort: where each key's run starts, and the rows in that order."""
    first = np.zeros(key_count + 1, np.int64)
    np.cumsum(np.bincount(keys, minlength=key_count), out=first[1:])
    order = np.empty(len(keys), np.int32)
    _place(np.array(keys, np.int32), first.copy(), order)
    return first, order


@kernel
def _place(keys: Indices, next_free: Array, order: Indices) -> None:
    for row in range(len(keys)):
        order[next_free[keys[row]]] = row
        next_free[keys[row]] += 1
