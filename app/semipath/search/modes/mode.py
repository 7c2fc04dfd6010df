"""Which walks a mode allows, how a search keeps track of that, and the cases in which a mode changes no value."""

from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Mask
from semipath.compiling import routine
from semipath.graph.derived import Kind
from semipath.graph.digraph import Digraph
from semipath.graph.snapshot import Topology
from semipath.language.patterns.automaton import DEAD, Automaton
from semipath.product.base import SILENT
from semipath.product.lazy import PatternProduct
from semipath.product.step_classes import BOTH_WAYS
from semipath.search.modes.path_graph import PathGraph
from semipath.search.problem import Endpoints, Problem

RESTRICTIVE = frozenset({"trail", "acyclic", "simple"})

_FEW_PAIRS = 8
_MOST_STATE_PAIRS = 5000


class Untested(NamedTuple):
    """For a product that also tests a walk's first or last node, the automaton without that.

    Cutting a loop out of a walk leaves those two nodes as they are.
    """

    automaton: Automaton
    nbytes: int = 0


UNTESTED = Kind[Untested]("an automaton that tests no end", is_lasting=True)
_CAN_REPEAT = Kind[bool]("whether a walk can break a mode", is_lasting=True)


class PathMode:
    """Which walks of a graph count. With `bars_empty_walk`, some sources may not use the empty walk."""

    def __init__(self, name: str, topology: Topology, bars_empty_walk: bool = False) -> None:
        self.name, self.topology, self._bars_empty_walk = name, topology, bars_empty_walk

    def allows(self, source: int, steps: Indices) -> bool:
        """Whether the walk from `source` is allowed. `steps` are the graph's, not the product's."""
        if self.name == "walk":
            return True
        if self.name != "acyclic" and len(set((steps >> 1).tolist())) < len(steps):
            return False
        if self.name == "trail":
            return True
        nodes = [source, *self.topology.arrivals(steps).tolist()]
        is_closed = self.name == "simple" and len(steps) > 0 and nodes[-1] == source
        return len(set(nodes)) == len(nodes) - is_closed

    def allows_each(self, sources: Indices, steps: Indices) -> Mask:
        """`allows`, for a row of steps for each walk, in which SILENT is no step."""
        is_step, fillers = steps != SILENT, -1 - np.arange(steps.shape[1], dtype=np.int32)

        def are_distinct(used: Array) -> Mask:
            return np.asarray(np.diff(np.sort(np.where(is_step, used, fillers))).all(axis=1))

        allowed = (
            np.ones(len(steps), np.bool_) if self.name in ("walk", "acyclic") else are_distinct(steps >> 1)
        )
        if self.name in ("acyclic", "simple"):
            nodes = self.topology.arrivals(steps * is_step)
            is_back = is_step & (nodes == sources[:, None])
            if self.name == "simple":
                is_back &= is_step.cumsum(axis=1) < is_step.sum(axis=1, keepdims=True)
            allowed &= are_distinct(nodes) & ~is_back.any(axis=1)
        return allowed

    def visited(self, backward: bool) -> "Visited":
        graph = Digraph(self.topology.node_count, self.topology.tail, self.topology.head)
        return new_visited(self.name, graph, backward)

    def changes_nothing(self, problem: Problem) -> bool:
        """Whether the allowed walks have the same value as all walks. It may have to look at the graph."""
        if self.is_absorbed(problem) or (self.name == "trail" and problem.weighted.product.has_only_trails):
            return True
        region = problem.region

        def can_repeat() -> bool:
            return PathGraph.of(region, False).layers(self.name, self.topology).can_repeat

        return not region.derived.get(_CAN_REPEAT, self.name, (), can_repeat, problem.control)

    def is_absorbed(self, problem: Problem) -> bool:
        """Whether each walk holds an allowed one that matches and is no worse."""
        product = problem.weighted.product
        if not loops_never_help(problem):
            return False
        assert isinstance(product, PatternProduct)
        # The best way back to the source is a cycle, unless it can turn round on one relationship.
        closes_well = self.name != "acyclic" and product.classes.ways != BOTH_WAYS
        stands_still = bool(product.automaton.accepting[0]) and not self._bars_empty_walk
        return stands_still or closes_well or not _may_return(problem.endpoints)


def mode_of(problem: Problem) -> PathMode:
    assert isinstance(problem.mode, PathMode)
    return problem.mode


def needs_own_algorithm(problem: Problem | None, is_quick_for_pairs: bool = True) -> bool:
    """Whether an algorithm for modes must answer. The check for repeats is skipped where it would cost more."""
    if problem is None or problem.mode is None or mode_of(problem).is_absorbed(problem):
        return False
    if problem.weighted.product.is_bounded or loops_never_help(problem):
        return True
    return (is_quick_for_pairs and has_few_pairs(problem)) or not problem.mode.changes_nothing(problem)


def has_few_pairs(problem: Problem) -> bool:
    pairs = problem.endpoints.pair_count
    return pairs is not None and pairs <= _FEW_PAIRS


def loops_never_help(problem: Problem) -> bool:
    """Whether a walk between two different nodes still matches, and is no worse, with a loop cut out."""
    product = problem.weighted.product
    if problem.weighted.semiring.laws.closed != 0 or type(product) is not PatternProduct:
        return False
    untested = product.derived.peek(UNTESTED, None)
    return _can_be_cut(product.automaton if untested is None else untested.automaton)


def _may_return(endpoints: Endpoints) -> bool:
    sources, targets, paired = endpoints
    if sources is None or targets is None:
        return True
    if paired or len(sources) == 1 or len(targets) == 1:
        return bool(len(sources) and len(targets) and (sources == targets).any())
    return bool(np.isin(sources, targets).any())


@lru_cache(64)
def _can_be_cut(automaton: Automaton) -> bool:
    """Whether a matching walk still matches with any run of steps cut out, unless that leaves the empty walk."""
    table, accepting = automaton.next_state.tolist(), automaton.accepting.tolist()
    moves = {(state, later) for state, row in enumerate(table) for later in row if later != DEAD}
    is_start_alone = all(later for _, later in moves)
    waiting = [(*move, move[0] == 0 and is_start_alone) for move in moves]
    seen: set[tuple[int, int]] = set()
    while waiting:
        shorter, longer, is_empty = waiting.pop()
        if len(seen) > _MOST_STATE_PAIRS or (accepting[longer] and not accepting[shorter] and not is_empty):
            return False
        for pair in set(zip(table[shorter], table[longer], strict=True)):
            if pair[1] != DEAD and pair not in seen:
                if pair[0] == DEAD:
                    return False
                seen.add(pair)
                waiting.append((*pair, False))
    return True


_ORIGIN, _MAY_CLOSE = range(2)


class Visited(NamedTuple):
    """What a walk has used, as a bit for each of the graph's `edges` and `nodes`, whatever the product is.

    The walk's first node is marked only once the walk has come back to it.
    """

    tail: Indices
    head: Indices
    by_edge: bool
    by_node: bool
    edges: Array
    nodes: Array
    ends: Array

    def cleared(self) -> "Visited":
        return self._replace(
            edges=np.zeros_like(self.edges), nodes=np.zeros_like(self.nodes), ends=self.ends * 0
        )


def new_visited(mode: str, graph: Digraph, backward: bool) -> Visited:
    by_edge, by_node = mode in ("trail", "simple"), mode in ("acyclic", "simple")
    tail, head = (graph.head, graph.tail) if backward else (graph.tail, graph.head)
    edges, nodes = (
        np.zeros(is_needed * count // 8 + 1, np.uint8)
        for is_needed, count in ((by_edge, len(tail)), (by_node, len(graph)))
    )
    return Visited(_read_only(tail), _read_only(head), by_edge, by_node, edges, nodes, np.zeros(2, np.int64))


def _read_only(array: Indices) -> Indices:
    """Otherwise a kernel would be compiled once for arrays that can be written, and once for those that cannot."""
    array = array.view()
    array.flags.writeable = False
    return array


@routine
def begin(visited: Visited, origin: int, may_close: bool) -> None:
    """Only a `simple` walk comes back to its origin, and only where it `may_close`."""
    visited.ends[_ORIGIN], visited.ends[_MAY_CLOSE] = origin, may_close and visited.by_edge


@routine
def may_take(visited: Visited, step: int) -> bool:
    if step == SILENT:
        return True
    if visited.by_edge and _is_marked(visited.edges, step >> 1):
        return False
    if not visited.by_node:
        return True
    node, origin = _arrival(visited, step), visited.ends[_ORIGIN]
    if _is_marked(visited.nodes, node) or _is_marked(visited.nodes, origin):
        return False
    return bool(node != origin or visited.ends[_MAY_CLOSE] != 0)


@routine
def toggle(visited: Visited, step: int) -> None:
    """Marks what a step uses, or unmarks it when the search goes back."""
    if step != SILENT:
        if visited.by_edge:
            _flip(visited.edges, step >> 1)
        if visited.by_node:
            _flip(visited.nodes, _arrival(visited, step))


@routine
def _arrival(visited: Visited, step: int) -> Any:
    return visited.tail[step >> 1] if step & 1 else visited.head[step >> 1]


@routine
def _is_marked(bits: Array, place: Any) -> Any:
    return (bits[place >> 3] >> (place & 7)) & 1 != 0


@routine
def _flip(bits: Array, place: Any) -> None:
    bits[place >> 3] = bits[place >> 3] ^ (1 << (place & 7))
