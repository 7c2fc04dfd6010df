"""A mode on one graph, and the cases in which it changes no value."""

from functools import lru_cache
from typing import NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from semipath.arrays import Indices
from semipath.graph.derived import Kind
from semipath.graph.snapshot import Topology
from semipath.language.patterns.automaton import DEAD, Automaton
from semipath.product.lazy import PatternProduct
from semipath.product.region import Region
from semipath.search.modes.maze import Maze
from semipath.search.problem import Endpoints, Problem

RESTRICTIVE = frozenset({"trail", "acyclic", "simple"})

_FEW_PAIRS = 8
_MOST_STATE_PAIRS = 5000
_BOTH_WAYS = 3


class Untested(NamedTuple):
    """For a product that also tests a walk's first or last node, the automaton without that.

    Cutting a loop out of a walk leaves those two nodes as they are.
    """

    automaton: Automaton
    nbytes: int = 0


UNTESTED = Kind[Untested]("an automaton that tests no end", is_lasting=True)


class Mode:
    """Which walks of a graph count. With `bars_empty_walk`, some sources lack one that the pattern has."""

    def __init__(self, name: str, topology: Topology, bars_empty_walk: bool = False) -> None:
        self.name, self.topology, self._bars_empty_walk = name, topology, bars_empty_walk
        self._can_repeat: WeakKeyDictionary[Region, bool] | None = None

    def __reduce__(self) -> tuple[type, tuple[str, Topology, bool]]:
        return Mode, (self.name, self.topology, self._bars_empty_walk)

    def allows(self, source: int, steps: Indices) -> bool:
        """For a walk, by the graph's steps."""
        if self.name == "walk":
            return True
        if self.name != "acyclic" and len(set((steps >> 1).tolist())) < len(steps):
            return False
        if self.name == "trail":
            return True
        nodes = [source, *self.topology.arrivals(steps).tolist()]
        is_closed = self.name == "simple" and len(steps) > 0 and nodes[-1] == source
        return len(set(nodes)) == len(nodes) - is_closed

    def changes_nothing(self, problem: Problem) -> bool:
        """It may have to look at the graph."""
        if self.is_absorbed(problem) or (self.name == "trail" and problem.weighted.product.has_only_trails):
            return True
        region = problem.region
        if self._can_repeat is None:
            self._can_repeat = WeakKeyDictionary()
        if region not in self._can_repeat:
            self._can_repeat[region] = Maze.of(region, self.topology, False).layers(self.name).can_repeat
        return not self._can_repeat[region]

    def is_absorbed(self, problem: Problem) -> bool:
        """Whether each walk holds an allowed one that matches and is no worse."""
        product = problem.weighted.product
        if not loops_never_help(problem):
            return False
        assert isinstance(product, PatternProduct)
        # The best way back to the source is a cycle, unless it can turn round on one relationship.
        closes_well = self.name != "acyclic" and product.classes.ways != _BOTH_WAYS
        stands_still = bool(product.automaton.accepting[0]) and not self._bars_empty_walk
        return stands_still or closes_well or not _may_return(problem.endpoints)


def mode_of(problem: Problem) -> Mode:
    assert isinstance(problem.mode, Mode)
    return problem.mode


def needs_own_algorithm(problem: Problem | None, is_quick_for_pairs: bool = True) -> bool:
    """The graph is looked at only where the algorithm would have to do as much."""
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
    """Whether whatever may follow a step may also stand in its place. The empty walk need not match."""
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
