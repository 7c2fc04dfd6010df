"""The lazy product for filters that read `prev`: the line graph, in which a walk stands on the step that it took last.

Its nodes are the graph's, where walks begin and end, and then one for each step. An arc from one step to the next is
a turn, and the filters judge it when a search opens it. A silent arc leads from a walk's last step to its end.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from semipath.arrays import Indices
from semipath.compiling import Callee, routine
from semipath.control import Control
from semipath.graph.adjacency import IN, OUT, adjacency_of
from semipath.graph.derived import Kind
from semipath.graph.evaluator.calling import FALSE, judge
from semipath.graph.evaluator.memory import (
    byte_at,
    call_at,
    field,
    row_at,
    set_row,
    set_word,
    stack_bytes,
    word_at,
)
from semipath.language.patterns.automaton import DEAD, Automaton
from semipath.product.base import NO_STEP, SILENT, Opener, Product
from semipath.product.lazy import PatternProduct
from semipath.product.opening import EVERY_STATE, fetch_values
from semipath.product.prev import PrevFilters
from semipath.product.step_classes import BOTH_WAYS
from semipath.product.step_table import ALL_OPEN, BY_EDGE, BY_STEP
from semipath.product.view import BACKWARD, OPENED, PRODUCT, TABLE

_RELAXED_OPENER, _RELAXED, _NO_VALUES, _GRAPH_NODES, _SHIFT, _ONLY_WAY, _END_CLASS = range(7)
_TAIL, _HEAD, _EDGE_TYPE, _GROUP_OF, _ROOTS, _DECISIONS, _FIRST_PROGRAM = range(7, 14)
"""The places in the descriptor."""


class TurnProduct(Product):
    """`relaxed` is the product of the same pattern without `prev`, and offers the steps. No filter may fail."""

    silent = np.array([SILENT], np.int32)

    def __init__(self, relaxed: PatternProduct, filters: PrevFilters, control: Control) -> None:
        topology, classes, ways = relaxed.topology, filters.moves.classes, relaxed.classes.ways
        self._relaxed, self._filters, self.has_only_trails = relaxed, filters, filters.has_only_trails
        # Where all steps go one way, a node for each relationship is enough.
        self._shift, self._only_way = (BY_STEP, 0) if ways == BOTH_WAYS else (BY_EDGE, ways >> 1)
        self._turns = turn_count(relaxed, control)
        automaton = _with_start_and_end(classes.automaton)
        super().__init__(line_graph_nodes(relaxed), automaton, relaxed.is_bounded, control)
        slot, address, _, most_arcs = relaxed.opener(False, control)
        arrays = [topology.tail, topology.head, topology.edge_type]
        arrays += classes.groups.of_way, classes.roots, classes.decisions
        self._descriptor = np.array((
            slot, address, ALL_OPEN.address, relaxed.node_count, self._shift, self._only_way,
            classes.automaton.next_state.shape[1], *(array.ctypes.data for array in arrays),
            *(program.address for program in filters.programs),
        ))  # fmt: skip
        self._opener = Opener(
            _OPEN_TURNS.slot, self._descriptor.ctypes.data, np.zeros(0, np.uint32), most_arcs + 1
        )

    def nodes(self) -> Indices:
        return self._relaxed.nodes()

    @property
    def step_count(self) -> int:
        return self._turns + 2 * self._relaxed.step_count

    def graph_nodes(self, nodes: Indices) -> Indices:
        relaxed, found = self._relaxed, nodes.copy()
        is_step = nodes >= relaxed.node_count
        steps = (nodes[is_step] - relaxed.node_count) << self._shift | self._only_way
        found[is_step] = relaxed.topology.arrivals(steps)
        return found

    def opener(self, backward: bool, control: Control) -> Opener:
        return self._opener

    def visiting(self, via: Sequence[Indices], control: Control) -> "TurnProduct":
        """A walk is at a node of the graph while it stands on a step that leads there."""

        def with_arrivals(nodes: Indices) -> Indices:
            steps = np.sort(self._relaxed.arcs_at(nodes, True, control).steps)
            return np.concatenate([nodes, self._relaxed.node_count + (steps >> self._shift)], dtype=np.int32)

        return super().visiting([with_arrivals(nodes) for nodes in via], control)


def line_graph_nodes(relaxed: PatternProduct) -> int:
    return relaxed.node_count + (relaxed.topology.edge_count << (relaxed.classes.ways == BOTH_WAYS))


class _TurnCount(NamedTuple):
    turns: int
    nbytes: int = 0


_TURN_COUNT = Kind[_TurnCount]("the number of turns", is_lasting=True)


def turn_count(relaxed: PatternProduct, control: Control) -> int:
    """About how many pairs of steps follow each other, whatever their types."""
    topology, is_both = relaxed.topology, relaxed.classes.ways == BOTH_WAYS
    merged = topology.base or topology

    def count() -> _TurnCount:
        adjacency = adjacency_of(merged, control)
        leaving, arriving = (np.diff(adjacency.first_arcs(side)).astype(np.int64) for side in (OUT, IN))
        return _TurnCount(int(np.square(leaving + arriving).sum() if is_both else leaving @ arriving))

    # At worst, all the relationships of recent commits meet at the busiest node.
    recent = 4 * (topology.edge_count - merged.edge_count) * adjacency_of(topology, control).most_arcs
    return merged.derived.get(_TURN_COUNT, is_both, (), count, control).turns + recent


def _with_start_and_end(automaton: Automaton) -> Automaton:
    """The same walks, from a start that nothing leads back to, and to one accepting state that nothing leaves.

    A further class leads there from each state that accepted. All classes then come a second time, for the arcs that
    leave a node of the graph, and only the start has a use for those. So a search in either direction can finish
    only at a node of the graph.
    """
    table, accepting = automaton.next_state, automaton.accepting
    if (table == 0).any():
        table = np.where(table == DEAD, table, table + 1)
        table, accepting = np.concatenate([table[:1], table]), np.concatenate([accepting[:1], accepting])
    end, classes = len(accepting), table.shape[1] + 1
    table = np.column_stack([table, np.where(accepting, end, DEAD)])
    moves = np.full((end + 1, 2 * classes), DEAD, np.int32)
    moves[1:end, :classes], moves[0, classes:] = table[1:], table[0]
    return Automaton(moves, np.arange(end + 1) == end)


def _open_turns(
    opening: int, node: int, state: int, heads: int, classes: int, steps: int, values: int, stop: int
) -> None:
    """Lists the relaxed product's steps at the node of the graph that is concerned, and turns those into arcs."""
    turns, backward = field(opening, PRODUCT), field(opening, BACKWARD)
    graph_nodes, shift, end_class = field(turns, _GRAPH_NODES), field(turns, _SHIFT), field(turns, _END_CLASS)
    own, here = NO_STEP, node
    if node >= graph_nodes:
        own = (node - graph_nodes) << shift | field(turns, _ONLY_WAY)
        here = _end_of(turns, own ^ backward)
    relaxed = stack_bytes(48)
    set_word(relaxed + 8 * PRODUCT, field(turns, _RELAXED))
    set_word(relaxed + 8 * TABLE, field(turns, _NO_VALUES))
    set_word(relaxed + 8 * BACKWARD, backward)
    # Only its steps are read, so its classes and its values may overwrite each other.
    opener = word_at(field(turns, _RELAXED_OPENER))
    call_at(opener, (relaxed, here, EVERY_STATE, heads, classes, steps, classes, stop))
    count, offered = 0, field(relaxed, OPENED)
    for arc in range(offered + 1):
        # The last arc leads to the node of the graph: a walk ends there or, backwards, begins.
        other = row_at(steps + 4 * arc) if arc < offered else NO_STEP
        step, previous = (own, other) if backward else (other, own)
        kind = end_class if step < 0 else _class_of(turns, step, previous, stop)
        set_row(heads + 4 * count, here if other < 0 else graph_nodes + (other >> shift))
        set_row(classes + 4 * count, kind + (end_class + 1) * (previous < 0))
        set_row(steps + 4 * count, SILENT if step < 0 else step)
        count += kind >= 0
    fetch_values(field(opening, TABLE), steps, count, values)
    set_word(opening + 8 * OPENED, count)


_OPEN_TURNS = Callee(_open_turns)


@routine
def _end_of(turns: int, step: int) -> int:
    """The node that it leads to."""
    return row_at(field(turns, _TAIL if step & 1 else _HEAD) + 4 * (step >> 1))  # type: ignore[no-any-return]


@routine
def _class_of(turns: int, step: int, previous: int, stop: int) -> int:
    """Negative if the pattern has no use for the step after that one."""
    kind = row_at(field(turns, _EDGE_TYPE) + 4 * (step >> 1))
    group = row_at(field(turns, _GROUP_OF) + 4 * (2 * kind + (step & 1)))
    if group < 0:
        return -1
    rows, decisions = stack_bytes(24), field(turns, _DECISIONS)
    set_row(rows, step >> 1)
    set_row(rows + 4, _end_of(turns, step ^ 1))
    set_row(rows + 8, _end_of(turns, step))
    set_row(rows + 12, previous >> 1)
    place = row_at(field(turns, _ROOTS) + 4 * group)
    while place >= 0:
        program = field(turns, _FIRST_PROGRAM + row_at(decisions + 12 * place))
        judge(program, rows, rows + 4, rows + 8, rows + 12, 1, rows + 16, stop)
        place = row_at(decisions + 12 * place + 4 * (1 + (byte_at(rows + 16) != FALSE)))
    return -2 - place  # type: ignore[no-any-return]
