"""Provenance from its definition, sharing no code with the product.

A step is a letter, so a pattern is a Python regular expression, and walks can be listed and matched one by one.
Where they are infinitely many, they are summed by length, along the expression's Brzozowski derivatives.
"""

import re
from dataclasses import dataclass
from functools import cache, cached_property

from hypothesis import strategies as st

from tests.support.graphs import graph_of

# Each takes the relationship's type and `x`, and the node that the step reaches.
ATOMS = {
    "A": lambda kind, x, to: kind == "A",
    "B": lambda kind, x, to: kind == "B",
    ".": lambda kind, x, to: True,
    "!A": lambda kind, x, to: kind != "A",
    "A[x = 1]": lambda kind, x, to: kind == "A" and x == 1,
    ".[not x > 0]": lambda kind, x, to: x == 0,
    ".[x is null or to.id <> 1]": lambda kind, x, to: x is None or to != 1,
}
_BOUNDS = {"?": (0, 1), "{2}": (2, 2), "{0,2}": (0, 2), "*": (0, None), "+": (1, None), "{2,}": (2, None)}
NOTHING, EMPTY = ("or", frozenset()), ("then",)


def expressions(bounded=False):
    signs = [sign for sign, (_, most) in _BOUNDS.items() if most or not bounded]
    return st.recursive(
        st.sampled_from([".", "A", *ATOMS]),
        lambda parts: st.one_of(
            st.tuples(st.sampled_from(signs), parts),
            st.tuples(st.sampled_from([" ", "|", "/"]), parts, parts),
            st.tuples(st.just("^"), parts),
        ),
        max_leaves=4,
    )


def text_of(expression):
    if isinstance(expression, str):
        return expression
    sign, *parts = expression
    texts = [f"({text_of(part)})" for part in parts]
    return sign.join(texts) if len(texts) == 2 else f"^{texts[0]}" if sign == "^" else texts[0] + sign


def longest_of(expression):
    if isinstance(expression, str):
        return 1
    sign, *parts = expression
    lengths = [longest_of(part) for part in parts]
    return max(lengths) if sign in "|^" else sum(lengths) * (_BOUNDS[sign][1] if sign in _BOUNDS else 1)


@dataclass(frozen=True)
class Case:
    """`edges` are (source, type, target, x, raw value)."""

    nodes: int
    edges: list
    expression: object
    undirected: bool

    @cached_property
    def graph(self):
        edges = [(s, kind, t, {"x": x, "w": w}) for s, kind, t, x, w in self.edges]
        return graph_of(edges, range(self.nodes))

    @property
    def fields(self):
        return {"pattern": text_of(self.expression), "undirected": self.undirected}

    @cached_property
    def steps(self):
        """Each letter's (edge, reversed, the node left, the node reached)."""
        both = [
            (edge, reverse, *((t, s) if reverse else (s, t)))
            for edge, (s, _, t, *_) in enumerate(self.edges)
            for reverse in (False, True)
            if not (reverse and s == t and self.undirected)
        ]
        return {chr(0x100 + number): step for number, step in enumerate(both)}

    def _letters(self, atom, backwards):
        return frozenset(
            letter
            for letter, (edge, reverse, _, reached) in self.steps.items()
            if (self.undirected or reverse == backwards) and ATOMS[atom](*self.edges[edge][1:4:2], reached)
        )

    def _lowered(self, expression, backwards=False):
        if isinstance(expression, str):
            return ("letters", self._letters(expression, backwards))
        sign, *parts = expression
        parts = [self._lowered(part, backwards != (sign == "^")) for part in parts]
        if sign in _BOUNDS:
            least, most = _BOUNDS[sign]
            optional = [("star", parts[0])] if most is None else [_either(parts[0], EMPTY)] * (most - least)
            return _chain(*parts * least, *optional)
        return _either(*parts) if sign == "|" else _chain(*parts[:: -1 if backwards else 1])

    @cached_property
    def start(self):
        return self._lowered(self.expression)

    @cached_property
    def matches(self):
        return re.compile(_regex(self.start)).fullmatch

    def walks(self, source, longest):
        """(target, edges) for each matching walk of up to `longest` steps."""
        level = [("", source)]
        for _ in range(longest + 1):
            for word, node in level:
                if self.matches(word):
                    yield node, [self.steps[letter][0] for letter in word]
            level = [
                (word + letter, reached)
                for word, node in level
                for letter, (_, _, left, reached) in self.steps.items()
                if left == node and _derivative_by(self.start, word + letter) != NOTHING
            ]

    def moves(self, node, rest):
        for letter, (edge, _, left, reached) in self.steps.items():
            if left == node and (later := _derivative(rest, letter)) != NOTHING:
                yield edge, (reached, later)

    def reachable(self, source):
        found = [(source, self.start)]
        for state in found:
            found += {later for _, later in self.moves(*state)} - set(found)
        return found

    def sums_by_length(self, source, model, lengths):
        """For each length, each target's ⊕ over the matching walks of just that length.

        Where terms absorb others, it drops those that a shorter walk absorbs: they grow exponentially and add nothing.
        """
        values = [model.value(edge[4], number) for number, edge in enumerate(self.edges)]
        level, known = {(source, self.start): model.one}, {}
        for _ in range(lengths):
            ended, following = {}, {}
            for (node, rest), value in level.items():
                if model.absorbs:
                    before = known.get((node, rest), model.zero)
                    known[node, rest] = model.plus(before, value)
                    value = known[node, rest] - before
                if is_accepted(rest):
                    ended[node] = model.plus(ended.get(node, model.zero), value)
                for edge, later in self.moves(node, rest):
                    following[later] = model.plus(
                        following.get(later, model.zero), model.times(value, values[edge])
                    )
            yield ended
            level = following


@st.composite
def cases(draw, raw_values, bounded=False):
    """Loops, parallel edges and ambiguous patterns all come up often."""
    nodes = draw(st.integers(2, 5))
    node = st.integers(0, nodes - 1)
    edge = st.tuples(node, st.sampled_from("AAB"), node, st.sampled_from([1, 0, None]), raw_values)
    expression = draw(expressions(bounded).filter(lambda found: not bounded or longest_of(found) <= 4))
    if not bounded and draw(st.booleans()):
        expression = ("*", expression)
    return Case(nodes, draw(st.lists(edge, min_size=3, max_size=8)), expression, draw(st.integers(0, 3)) == 3)


def _either(*parts):
    members = frozenset(member for part in parts for member in (part[1] if part[0] == "or" else [part]))
    return next(iter(members)) if len(members) == 1 else ("or", members)


def _chain(*parts):
    members = [member for part in parts for member in (part[1:] if part[0] == "then" else [part])]
    return NOTHING if NOTHING in members else members[0] if len(members) == 1 else ("then", *members)


@cache
def is_accepted(rest):
    if rest[0] in ("letters", "star"):
        return rest[0] == "star"
    return any(map(is_accepted, rest[1])) if rest[0] == "or" else all(map(is_accepted, rest[1:]))


@cache
def _derivative(rest, letter):
    if rest[0] == "letters":
        return EMPTY if letter in rest[1] else NOTHING
    if rest[0] == "star":
        return _chain(_derivative(rest[1], letter), rest)
    if rest[0] == "or":
        return _either(*(_derivative(part, letter) for part in rest[1]))
    if rest == EMPTY:
        return NOTHING
    skipping = _derivative(_chain(*rest[2:]), letter) if is_accepted(rest[1]) else NOTHING
    return _either(_chain(_derivative(rest[1], letter), *rest[2:]), skipping)


def _derivative_by(rest, word):
    for letter in word:
        rest = _derivative(rest, letter)
    return rest


def _regex(rest):
    if rest[0] == "letters":
        return f"[{''.join(rest[1])}]" if rest[1] else "-"
    if rest[0] == "star":
        return f"(?:{_regex(rest[1])})*"
    return f"(?:{'|'.join(map(_regex, rest[1]))})" if rest[0] == "or" else "".join(map(_regex, rest[1:]))
