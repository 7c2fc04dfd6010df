"""Turns the elements of a `match` into a pattern of steps. The tests on nodes go into the filters of steps beside them.

A test between two parts that may both take no step has no fixed neighbour, so the cases are written out. The tests
on the walk of no steps are kept apart, since it has no step to carry them.
"""

from collections.abc import Sequence
from functools import reduce
from typing import NamedTuple

from semipath.control import checkpoint
from semipath.language.expressions.syntax import (
    End,
    Expression,
    HasLabel,
    Leaf,
    NodeAt,
    Operation,
    Property,
    all_of,
    with_leaves,
)
from semipath.language.match.syntax import (
    ANY_TYPE,
    NO_TYPE,
    Element,
    Group,
    NodePattern,
    RelationshipPattern,
    Types,
    relationships,
)
from semipath.language.patterns.syntax import (
    Chain,
    Choice,
    Part,
    Repeat,
    Step,
    inner_parts,
    matches_empty_walk,
)
from semipath.limits import Limits

Tests = tuple[Expression, ...]
NO_STEPS = Chain(())


_IS_LOOP = Expression(Operation("=", (NodeAt("from"), NodeAt("to"))), "from = to")
_IS_NO_LOOP = Expression(Operation("NOT", (_IS_LOOP.root,)), "from <> to")


def is_loop_test(clause: Expression) -> bool:
    """Whether it only says which way a self-loop is walked, and so is no condition that the user wrote."""
    return clause is _IS_LOOP or clause is _IS_NO_LOOP


class Stretch(NamedTuple):
    """The tests on each node, and the links between the nodes."""

    nodes: list[Tests]
    links: list[RelationshipPattern | Group]


class Fragment(NamedTuple):
    """The walks of `part`, but the empty one only at a node that passes `empty`."""

    part: Part
    empty: Tests = ()


def stretch_of(elements: Sequence[Element]) -> Stretch:
    nodes: list[Tests] = [()]
    links: list[RelationshipPattern | Group] = []
    for element in elements:
        if isinstance(element, NodePattern):
            nodes[-1] += tuple(element.tests)
        elif isinstance(element, Group) and element.least == element.most == 1:
            inner = stretch_of(element.elements)
            nodes[-1:] = [nodes[-1] + inner.nodes[0], *inner.nodes[1:]]
            links += inner.links
        elif isinstance(element, RelationshipPattern) or element.most != 0:
            nodes.append(())
            links.append(element)
    return Stretch(nodes, links)


def tests_at_end(stretch: Stretch, index: int) -> Tests:
    """What every match asks of its first node (0) or its last (-1), also from within a group that must occur."""
    link = stretch.links[index] if stretch.links else None
    if isinstance(link, Group) and link.least:
        return stretch.nodes[index] + tests_at_end(stretch_of(link.elements), index)
    return stretch.nodes[index]


class StepWriter:
    """Writes relationship patterns as steps, such that each path of the graph is one walk.

    A self-loop walked forwards and the same one walked backwards are two walks but one path, so wherever both could
    match, only the forward one may. If no relationship pattern has an arrow, the question is `undirected`, which
    walks a self-loop once anyway.
    """

    def __init__(self, elements: list[Element]) -> None:
        every = list(relationships(elements))
        self.undirected = bool(every) and all(each.direction == "either" for each in every)
        backwards = _union([each.types for each in every if each.direction == "backwards"])
        forwards = _union([each.types for each in every if each.direction != "backwards"])
        self._loops_could_differ = backwards.common(forwards) != NO_TYPE and free_counts(elements) > 1

    def steps(self, relationship: RelationshipPattern) -> Part:
        types, direction = relationship.types, relationship.direction

        def step(backwards: bool, *more: Expression) -> Step:
            bare = Step(types.names, types.negated, None, backwards, _text(types))
            return with_tests(bare, [*more, *relationship.tests])

        if self.undirected or direction == "forwards":
            return step(False)
        if direction == "either":
            return Choice((step(False), step(True, _IS_NO_LOOP)))
        if self._loops_could_differ:
            return Choice((step(False, _IS_LOOP), step(True, _IS_NO_LOOP)))
        return step(True)


class Folder:
    def __init__(self, writer: StepWriter, limits: Limits) -> None:
        self._writer = writer
        self._limits = limits

    def fold(self, stretch: Stretch) -> Fragment:
        links, left_over = stretch.links, list(stretch.nodes)
        fragments = list(map(self._link, links))
        for place, tests in enumerate(stretch.nodes):
            sure = [
                neighbour
                for neighbour in (place - 1, place)
                if tests and 0 <= neighbour < len(links) and not matches_empty_walk(fragments[neighbour].part)
            ]
            if sure:
                # A single relationship is preferred, since a group must write out one round to carry the tests.
                chosen = min(sure, key=lambda neighbour: isinstance(links[neighbour], Group))
                tested = with_a_step(fragments[chosen].part, tests, "to" if chosen < place else "from")
                assert tested is not None
                fragments[chosen], left_over[place] = self.checked(Fragment(tested)), ()
        sequence = [Fragment(NO_STEPS, left_over[0])]
        for fragment, tests in zip(fragments, left_over[1:], strict=True):
            sequence += [fragment, Fragment(NO_STEPS, tests)] if tests else [fragment]
        return reduce(self._followed_by, sequence)

    def _link(self, link: RelationshipPattern | Group) -> Fragment:
        if isinstance(link, RelationshipPattern):
            return Fragment(self._writer.steps(link))
        least, most = link.least, link.most
        once, empty = self.fold(stretch_of(link.elements))
        if not empty:
            return Fragment(repeated(once, least, most))
        stepping = with_a_step(once) or NO_STEPS
        any_number = repeated(stepping, 0, most)
        if least <= 1 or stepping == NO_STEPS:
            return Fragment(any_number, empty if least else ())
        # A walk with fewer than `least` rounds also matches if it passes a node where a round may take no step,
        # since such rounds can be repeated there.
        arriving = with_a_step(stepping, empty, "to")
        assert arriving is not None
        options = [repeated(stepping, least, most), with_a_step(any_number, empty, "from")]
        for done in range(1, least):
            rest = repeated(stepping, 0, None if most is None else most - done)
            options.append(chain_of(repeated(stepping, done - 1, done - 1), arriving, rest))
        return self.checked(Fragment(repeated(choice_of(options) or NO_STEPS, 0, 1), empty))

    def _followed_by(self, first: Fragment, second: Fragment) -> Fragment:
        checkpoint()
        if not first.empty and not second.empty:
            return Fragment(chain_of(first.part, second.part))
        options: list[Part | None] = []
        if (leading := with_a_step(first.part)) and not second.empty:
            options.append(chain_of(leading, second.part))
        elif leading:
            following = with_a_step(second.part)
            options += [
                following and chain_of(leading, following),
                with_a_step(first.part, second.empty, "to"),
            ]
        if matches_empty_walk(first.part):
            options.append(with_a_step(second.part, first.empty, "from"))
        stepping = choice_of(options) or NO_STEPS
        if matches_empty_walk(first.part) and matches_empty_walk(second.part):
            return self.checked(Fragment(repeated(stepping, 0, 1), first.empty + second.empty))
        return self.checked(Fragment(stepping))

    def checked(self, fragment: Fragment) -> Fragment:
        """Writing out cases can double a pattern's size each time."""
        waiting, steps = [fragment.part], 0
        while waiting:
            part = waiting.pop()
            waiting += inner_parts(part)
            steps += isinstance(part, Step)
            if steps > self._limits.automaton_states:
                cause = "With the tests on its nodes written out, the match needs too many automaton states"
                raise self._limits.refusal("automaton_states", cause, "Use fewer parts that may take no step")
        return fragment


def with_a_step(part: Part, tests: Tests = (), end: End = "from") -> Part | None:
    """The walks of one step or more whose first node (`from`) or last (`to`) passes the tests, if any."""
    checkpoint()
    if not tests and not matches_empty_walk(part):
        return part
    if isinstance(part, Step):
        return with_tests(part, [_about(test, end) for test in tests], in_front=end == "from")
    if isinstance(part, Choice):
        return choice_of([with_a_step(each, tests, end) for each in part.parts])
    if isinstance(part, Repeat):
        if not tests and not matches_empty_walk(part.part):
            return repeated(part.part, 1, part.most)
        outer = with_a_step(part.part, tests, end)
        rest = repeated(part.part, max(0, part.least - 1), None if part.most is None else part.most - 1)
        return outer and _beside(outer, rest, end)
    if not part.parts:
        return None
    nearest, *others = part.parts if end == "from" else part.parts[::-1]
    rest = chain_of(*(others if end == "from" else others[::-1]))
    outer = with_a_step(nearest, tests, end)
    without_it = with_a_step(rest, tests, end) if matches_empty_walk(nearest) else None
    return choice_of([outer and _beside(outer, rest, end), without_it])


def _about(test: Expression, end: End) -> Expression:
    def moved(leaf: Leaf) -> Leaf:
        match leaf:
            case Property(name, "to"):
                return Property(name, end)
            case HasLabel("to", label):
                return HasLabel(end, label)
            case NodeAt("to"):
                return NodeAt(end)
            case _:
                return leaf

    return Expression(with_leaves(test.root, moved), test.text)


def _beside(outer: Part, rest: Part, end: End) -> Part:
    return chain_of(outer, rest) if end == "from" else chain_of(rest, outer)


def chain_of(*parts: Part) -> Part:
    flat: list[Part] = []
    for part in parts:
        flat += part.parts if isinstance(part, Chain) else [part]
    return flat[0] if len(flat) == 1 else Chain(tuple(flat))


def choice_of(options: Sequence[Part | None]) -> Part | None:
    parts = tuple(filter(None, options))
    return Choice(parts) if len(parts) > 1 else parts[0] if parts else None


def repeated(part: Part, least: int, most: int | None) -> Part:
    if most == 0 or part == NO_STEPS:
        return NO_STEPS
    return part if least == most == 1 else Repeat(part, least, most)


def with_tests(step: Step, tests: Sequence[Expression], in_front: bool = False) -> Step:
    own = [] if step.condition is None else [step.condition]
    condition = all_of([*tests, *own] if in_front else [*own, *tests])
    if condition is None:
        return step
    text = f"{_text(Types(step.types, step.negated))}[{condition.text}]"
    return Step(step.types, step.negated, condition, step.backwards, text)


def _text(types: Types) -> str:
    if types == ANY_TYPE:
        return "."
    names = "|".join(sorted(types.names))
    return "!" * types.negated + (names if len(types.names) == 1 else f"({names})")


def _union(sets: list[Types]) -> Types:
    outside = ANY_TYPE
    for types in sets:
        outside = outside.common(types.complement())
    return outside.complement()


def free_counts(elements: list[Element]) -> int:
    """How many quantifiers have a range, with nested ones counted twice.

    With at most one, a path's length alone says which relationship pattern each of its steps fits.
    """
    groups = [element for element in elements if isinstance(element, Group)]
    return sum((group.least != group.most) + 2 * free_counts(group.elements) for group in groups)
