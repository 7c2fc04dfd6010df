"""The minimal deterministic automaton of a pattern, over classes of steps that the pattern treats alike.

Determinism is what makes each walk count once, however many ways the pattern matches it.
"""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from semipath.arrays import Indices, Mask
from semipath.control import Control, checkpoint
from semipath.errors import LimitExceeded
from semipath.language.patterns.positions import Positions
from semipath.language.patterns.syntax import Pattern
from semipath.limits import Limits

DEAD = -1
_EFFORT_A_STATE = 150

_Moves = list[dict[int, int]]


class Tables(NamedTuple):
    """An automaton, or its reverse. There a state has several successors in a class, which `sibling` chains."""

    next_state: Indices
    sibling: Indices
    initial: Indices
    final: Mask


@dataclass(frozen=True, eq=False)
class Automaton:
    """State 0 is the start. `next_state[state, class]` is DEAD where no match can follow."""

    next_state: Indices
    accepting: Mask

    @property
    def states(self) -> int:
        return len(self.accepting)

    def tables(self, backward: bool) -> Tables:
        return self._reverse if backward else self._forward

    @cached_property
    def _forward(self) -> Tables:
        return Tables(
            self.next_state, np.full_like(self.next_state, DEAD), np.zeros(1, np.int32), self.accepting
        )

    @cached_property
    def _reverse(self) -> Tables:
        table = self.next_state
        earlier, sibling = np.full_like(table, DEAD), np.full_like(table, DEAD)
        for state, row in enumerate(table):
            live = np.flatnonzero(row != DEAD)
            sibling[state, live] = earlier[row[live], live]
            earlier[row[live], live] = state
        accepting = np.flatnonzero(self.accepting).astype(np.int32)
        return Tables(earlier, sibling, accepting, np.arange(len(table)) == 0)


def build_automaton(pattern: Pattern, classes: Sequence[Sequence[int]], control: Control) -> Automaton:
    """`classes[c]` lists the numbers of the pattern's steps that match class c."""
    positions = Positions(pattern, control.limits)
    moves, accepting = _determinise(positions, classes, pattern.is_ambiguous_only, control)
    block_of = _equivalent_states(moves, accepting)
    # Number the blocks in the order that a search from the start meets them.
    number, chosen = {block_of.get(0): 0}, [0]
    table = np.full((max(1, len(set(block_of.values()))), max(1, len(classes))), DEAD, np.int32)
    for row, state in enumerate(chosen):
        for step_class, following in moves[state].items():
            if following in block_of:
                if block_of[following] not in number:
                    number[block_of[following]] = len(chosen)
                    chosen.append(following)
                table[row, step_class] = number[block_of[following]]
    return Automaton(table, np.array([accepting[state] for state in chosen]))


def _determinise(
    positions: Positions, classes: Sequence[Sequence[int]], is_ambiguous_only: bool, control: Control
) -> tuple[_Moves, list[bool]]:
    """The subset construction. With `is_ambiguous_only`, it also tracks the positions that two runs reach."""
    entered_by = [sum(positions.of_step[step] for step in steps) for steps in classes]
    # Sets of positions with the same followers and the same verdict are one state.
    start = (positions.follow[0], 0, bool(positions.accepting & 1) and not is_ambiguous_only)
    states, number = [start], {start: 0}
    known: dict[tuple[int, int], int] = {}
    moves: _Moves = []
    effort = 0
    for followers, followers_twice, _ in states:
        control.check()
        moves.append({})
        effort += len(classes)
        for step_class, entering in enumerate(entered_by):
            if not (reached := followers & entering):
                continue
            key = reached, followers_twice & entering
            if key not in known:
                state = positions.after_two_runs(*key) if is_ambiguous_only else positions.after(reached)
                known[key] = number.setdefault(state, len(states))
                if known[key] == len(states):
                    states.append(state)
                effort += reached.bit_count()
            moves[-1][step_class] = known[key]
            if max(len(states), effort // _EFFORT_A_STATE) > control.limits.automaton_states:
                raise _too_large(control.limits)
    return moves, [accepts for *_, accepts in states]


def _too_large(limits: Limits) -> LimitExceeded:
    cause = "To count each walk once, the pattern needs too many automaton states"
    return limits.refusal("automaton_states", cause, "Make it less ambiguous, lower its counts")


def _equivalent_states(moves: _Moves, accepting: list[bool]) -> dict[int, int]:
    """Hopcroft's refinement. Maps each state that can still accept to its block."""
    entering: list[list[tuple[int, int]]] = [[] for _ in moves]
    for state, row in enumerate(moves):
        for step_class, following in row.items():
            entering[following].append((step_class, state))
    live = [state for state, accepts in enumerate(accepting) if accepts]
    block_of = dict.fromkeys(live, 0)
    for state in live:
        for _, earlier in entering[state]:
            if earlier not in block_of:
                block_of[earlier] = 1
                live.append(earlier)
    blocks = [{state for state in live if block_of[state] == block} for block in (0, 1)]
    # Both blocks split others, since a missing move leads to neither.
    waiting = {0, 1}
    while waiting:
        checkpoint()
        leading_in: dict[int, set[int]] = defaultdict(set)
        for state in blocks[waiting.pop()]:
            for step_class, earlier in entering[state]:
                leading_in[step_class].add(earlier)
        for marked in leading_in.values():
            _split(marked, blocks, block_of, waiting)
    return block_of


def _split(marked: set[int], blocks: list[set[int]], block_of: dict[int, int], waiting: set[int]) -> None:
    parts: dict[int, set[int]] = defaultdict(set)
    for state in marked:
        parts[block_of[state]].add(state)
    for block, part in parts.items():
        if len(part) < len(blocks[block]):
            blocks[block] -= part
            block_of.update(dict.fromkeys(part, len(blocks)))
            waiting.add(len(blocks) if block in waiting or len(part) <= len(blocks[block]) else block)
            blocks.append(part)
