"""Finds the places in each walk at which a `match` binds one of its variables.

The variable splits the match in two halves. A walk binds it wherever the part so far fits the first half, and the rest
fits the second. So the walks are run through the first half's automaton, and from each such place through the second's.
"""

from typing import NamedTuple

import numpy as np

from semipath.arrays import Array, Indices, Mask
from semipath.control import Control
from semipath.errors import InvalidRequest
from semipath.graph.evaluator.program import Program
from semipath.language.match.variables import Half
from semipath.language.patterns.automaton import DEAD
from semipath.language.patterns.syntax import ambiguous_walks
from semipath.product.base import SILENT
from semipath.product.prev import without_prev
from semipath.query.prepare import Question
from semipath.search.modes.path_graph import PathGraph

_BYTES_A_MOVE = 60


class _Moves(NamedTuple):
    """A half's automaton takes the graph's `arcs` from `states` to `following`, where it `accepts` or not.

    Its state 0 is only for walks that have taken no step of this half, since those may have a condition of their own.
    """

    arcs: Array
    states: Array
    following: Indices
    accepts: Mask
    state_count: int


def split_at_variable(graph: PathGraph, question: Question, control: Control) -> tuple[PathGraph, Mask]:
    """Each walk once for each place that binds the variable, and the arcs by which walks arrive at those places."""
    per, match = question.query.per, question.prepared.match
    assert per is not None and per.variable is not None and match is not None
    if match.may_fit_twice and (match.pattern.uses_prev or match.has_any):
        _refuse_ambiguity(question, per.variable, control)
    is_first, is_last = graph.tail >= graph.first_entrance, graph.head >= graph.first_exit
    first_half, second_half = match.variables.halves(per.variable)
    before = _moves(first_half, graph, is_first, graph.nodes_of(graph.tail[is_first]), question, control)
    after = _moves(second_half, graph, is_last, graph.nodes_of(graph.head[is_last]), question, control)

    is_taken = np.where(is_first[before.arcs], before.states == 0, ~is_last[before.arcs])
    goes_on = np.flatnonzero(is_taken)
    binds = np.flatnonzero(is_taken & before.accepts & (is_first | (graph.walked != SILENT))[before.arcs])
    ends = np.flatnonzero(np.where(is_last[after.arcs], after.accepts, ~is_first[after.arcs]))
    second = before.state_count
    arcs = np.concatenate([before.arcs[binds], before.arcs[goes_on], after.arcs[ends]])
    states = np.concatenate([before.states[binds], before.states[goes_on], second + after.states[ends]])
    following = np.concatenate(
        [np.full(len(binds), second), before.following[goes_on], second + after.following[ends]]
    )
    tail = np.where(is_first[arcs], 0, states + 1) * len(graph) + graph.tail[arcs]
    head = np.where(is_last[arcs], 0, following + 1) * len(graph) + graph.head[arcs]
    split, kept = graph.of_copies(tail.astype(np.int32), head.astype(np.int32), arcs)
    return split, kept < len(binds)


def _moves(
    half: Half, graph: PathGraph, is_outer: Mask, outer_nodes: Indices, question: Question, control: Control
) -> _Moves:
    """`is_outer` marks the arcs at the walks' end that this half has, and `outer_nodes` has their nodes."""
    parameters, is_step = question.binding.arguments.parameters, graph.walked != SILENT
    product = question.prepared.product(half.pattern, parameters, control)
    states = np.append(0, np.arange(product.automaton.states))
    what, way_out = "The memory in bytes for `per` a variable", "Narrow the match, or lower its counts"
    control.limits.check("work_bytes", _BYTES_A_MOVE * len(states) * graph.arc_count, what, way_out)
    table = product.automaton.next_state[states]
    # The last column is for the steps that have no class.
    table = np.pad(np.where(table == DEAD, table, table + 1), ((0, 0), (0, 1)), constant_values=DEAD)
    moves = np.arange(len(states), dtype=np.int32).repeat(graph.arc_count).reshape(len(states), -1)
    moves[:, is_step] = table[:, product.classes_of(graph.walked[is_step], control)]
    own_states, arcs = np.nonzero(moves != DEAD)
    following = moves[own_states, arcs]
    accepts = product.automaton.accepting[states][following]
    if half.empty is not None:
        may_be_empty = np.zeros(graph.arc_count, np.bool_)
        program = Program(half.empty, question.snapshot, parameters, control.limits)
        may_be_empty[is_outer] = program.holds_at(outer_nodes, control)
        accepts &= (following > 0) | may_be_empty[arcs]
    return _Moves(arcs, own_states, following, accepts, len(states))


def _refuse_ambiguity(question: Question, variable: str, control: Control) -> None:
    """The halves' automata leave out what is asked of `prev`. That is harmless where a walk fits in one way alone."""
    pattern = ambiguous_walks(without_prev(question.binding.pattern))
    product = question.prepared.product(pattern, question.binding.arguments.parameters, control)
    if product.automaton.accepting.any():
        raise InvalidRequest(
            f"`per` cannot tell where {variable!r:.100} lies on a path, as this match has a condition on several "
            "steps, and a path can be split among its quantifiers in several ways. Give all but one of them a fixed "
            "count, or ask `per` node or relationship."
        )
