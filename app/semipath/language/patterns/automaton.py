"""The minimal deterministic automaton of a pattern, over classes of steps that the pattern treats alike.

Determinism is what makes each walk count once, however many ways the pattern matches it.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from semipath.arrays import Indices, Mask
from semipath.control import Control, checkpoint
from semipath.errors import LimitExceeded
from semipath.language.patterns.syntax import Chain, Choice, Part, Pattern, Repeat, Step
from semipath.limits import Limits

DEAD = -1
_EFFORT_A_STATE = 150

# Positions can merge into far fewer states, so they get more room than states do.
_POSITIONS_A_STATE = 2

_Moves = list[dict[int, int]]


class Tables(NamedTuple):
    """An automaton, or its reverse, as arrays for kernels.

    The reverse is not deterministic: `next_state` has a state's first successor in a class, and `sibling` the next.
    """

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


class _Subpattern(NamedTuple):
    first: int
    last: int
    matches_empty_walk: bool


_EMPTY_WALK = _Subpattern(0, 0, True)


def members(mask: int) -> Iterator[int]:
    while mask:
        highest = mask.bit_length() - 1
        yield highest
        mask ^= 1 << highest


class Positions:
    """Glushkov's automaton, which has a position for each occurrence of a step, and position 0 for the start.

    Sets of positions are bit masks. `of_step[i]` holds the occurrences of the pattern's step i.
    """

    def __init__(self, pattern: Pattern, limits: Limits) -> None:
        if _size(pattern.expression) > _POSITIONS_A_STATE * limits.automaton_states:
            cause = "With its repetitions written out, the pattern needs too many automaton states"
            raise limits.refusal("automaton_states", cause, "Lower the counts, use * or +")
        self._step_numbers = {step: number for number, step in enumerate(pattern.steps)}
        self.of_step = [0] * len(pattern.steps)
        self.follow = [0]
        whole = self._build(pattern.expression)
        self.follow[0] = whole.first
        self.accepting = whole.last | whole.matches_empty_walk

    def after(self, reached: int) -> tuple[int, int, bool]:
        """A state of the subset construction: the positions that may follow, an unused 0, and whether it accepts."""
        following = 0
        for position in members(reached):
            following |= self.follow[position]
        return following, 0, bool(reached & self.accepting)

    def after_two_runs(self, reached: int, reached_twice: int) -> tuple[int, int, bool]:
        """The positions that may follow these, those that may in two ways, and whether two runs accept."""
        once, twice = 0, self.after(reached_twice)[0]
        for position in members(reached):
            twice |= once & self.follow[position]
            once |= self.follow[position]
        return once, twice, (reached & self.accepting).bit_count() > 1 or bool(reached_twice & self.accepting)

    def _build(self, expression: Part) -> _Subpattern:
        match expression:
            case Step():
                position = 1 << len(self.follow)
                self.follow.append(0)
                self.of_step[self._step_numbers[expression]] |= position
                return _Subpattern(position, position, False)
            case Choice(parts):
                either = _Subpattern(0, 0, False)
                for first, last, optional in map(self._build, parts):
                    either = _Subpattern(either.first | first, either.last | last, either[2] or optional)
                return either
            case Chain(parts):
                rest = _EMPTY_WALK
                for part in reversed(parts):
                    rest = self._before(self._build(part), rest)
                return rest
            case Repeat():
                return self._repeat(expression)

    def _repeat(self, repeat: Repeat) -> _Subpattern:
        rest, required = _EMPTY_WALK, repeat.least
        if repeat.most is None:
            rest = self._build(repeat.part)
            self._link(rest.last, rest.first)
            rest, required = _Subpattern(rest.first, rest.last, rest[2] or not required), required - 1
        else:
            # Nested, as (p (p p?)?)?, so that each position has few followers.
            for _ in range(repeat.most - repeat.least):
                rest = self._before(self._build(repeat.part), rest)._replace(matches_empty_walk=True)
        for _ in range(required):
            rest = self._before(self._build(repeat.part), rest)
        return rest

    def _before(self, left: _Subpattern, right: _Subpattern) -> _Subpattern:
        self._link(left.last, right.first)
        return _Subpattern(
            left.first | (right.first if left.matches_empty_walk else 0),
            right.last | (left.last if right.matches_empty_walk else 0),
            left.matches_empty_walk and right.matches_empty_walk,
        )

    def _link(self, leaving: int, entering: int) -> None:
        if entering:
            for position in members(leaving):
                self.follow[position] |= entering


def _size(expression: Part) -> int:
    match expression:
        case Step():
            return 1
        case Repeat(part, least, most):
            # At least 1, since writing out p{0} a billion times takes long too.
            return max(1, _size(part) * (max(least, 1) if most is None else most))
        case Chain(parts) | Choice(parts):
            return sum(map(_size, parts))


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
    # Two sets of positions are one state if the same positions may follow them, and both accept or neither does.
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
    # Hopcroft starts from one block only, but here moves can be missing, so one block does not imply the other.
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
