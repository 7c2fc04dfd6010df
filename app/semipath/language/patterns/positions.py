"""Glushkov's automaton: one position for each occurrence of a step. Sets of positions are bit masks."""

from collections.abc import Iterator
from typing import NamedTuple

from semipath.language.patterns.syntax import Chain, Choice, Part, Pattern, Repeat, Step
from semipath.limits import Limits

# Positions can merge into far fewer states, so they get more room than states do.
_POSITIONS_A_STATE = 2


class _Fragment(NamedTuple):
    first: int
    last: int
    matches_nothing_walked: bool


_EMPTY_WALK = _Fragment(0, 0, True)


def members(mask: int) -> Iterator[int]:
    while mask:
        highest = mask.bit_length() - 1
        yield highest
        mask ^= 1 << highest


class Positions:
    """Position 0 is the start. `of_step[i]` holds the occurrences of the pattern's step i."""

    def __init__(self, pattern: Pattern, limits: Limits) -> None:
        if _size(pattern.expression) > _POSITIONS_A_STATE * limits.automaton_states:
            cause = "With its repetitions written out, the pattern needs too many automaton states"
            raise limits.refusal("automaton_states", cause, "Lower the counts, use * or +")
        self._step_numbers = {step: number for number, step in enumerate(pattern.steps)}
        self.of_step = [0] * len(pattern.steps)
        self.follow = [0]
        whole = self._build(pattern.expression)
        self.follow[0] = whole.first
        self.accepting = whole.last | whole.matches_nothing_walked

    def after(self, reached: int) -> tuple[int, int, bool]:
        """The positions that may follow these, 0 in place of those that two runs reach, and whether one accepts."""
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

    def _build(self, expression: Part) -> _Fragment:
        match expression:
            case Step():
                position = 1 << len(self.follow)
                self.follow.append(0)
                self.of_step[self._step_numbers[expression]] |= position
                return _Fragment(position, position, False)
            case Choice(parts):
                either = _Fragment(0, 0, False)
                for first, last, optional in map(self._build, parts):
                    either = _Fragment(either.first | first, either.last | last, either[2] or optional)
                return either
            case Chain(parts):
                rest = _EMPTY_WALK
                for part in reversed(parts):
                    rest = self._before(self._build(part), rest)
                return rest
            case Repeat():
                return self._repeat(expression)

    def _repeat(self, repeat: Repeat) -> _Fragment:
        rest, required = _EMPTY_WALK, repeat.least
        if repeat.most is None:
            rest = self._build(repeat.part)
            self._link(rest.last, rest.first)
            rest, required = _Fragment(rest.first, rest.last, rest[2] or not required), required - 1
        else:
            # Nested, as (p (p p?)?)?, so that each position has few followers.
            for _ in range(repeat.most - repeat.least):
                rest = self._before(self._build(repeat.part), rest)._replace(matches_nothing_walked=True)
        for _ in range(required):
            rest = self._before(self._build(repeat.part), rest)
        return rest

    def _before(self, left: _Fragment, right: _Fragment) -> _Fragment:
        self._link(left.last, right.first)
        return _Fragment(
            left.first | (right.first if left.matches_nothing_walked else 0),
            right.last | (left.last if right.matches_nothing_walked else 0),
            left.matches_nothing_walked and right.matches_nothing_walked,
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
