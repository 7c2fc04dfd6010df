"""Text to `Match`: a path pattern of Cypher as a `Pattern` and two ends."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

from semipath.language.expressions.syntax import End as Side
from semipath.language.expressions.syntax import (
    Expression,
    HasLabel,
    ListOf,
    NodeAt,
    Operation,
    Property,
    Reads,
    Term,
    all_of,
    leaves,
    owner_of,
    reads,
    reads_start,
)
from semipath.language.expressions.tokens import CYPHER_LEXICON, Tokens
from semipath.language.match.folding import (
    NO_STEPS,
    Folder,
    Fragment,
    StepWriter,
    Stretch,
    free_counts,
    repeated,
    stretch_of,
    tests_at_end,
    with_a_step,
)
from semipath.language.match.parser import PathParser
from semipath.language.match.placing import Placer
from semipath.language.match.rules import PathRules, is_mark
from semipath.language.match.syntax import LABELS, NO_TYPE, Path, relationships
from semipath.language.match.variables import Variables
from semipath.language.patterns.first_steps import cannot_start, with_advice_on_prev
from semipath.language.patterns.syntax import Pattern, Repeat, Step, height, matches_empty_walk, summarise
from semipath.limits import Limits

_NO_WALK = Step(frozenset(), text="()")
_ONLY_THE_EMPTY_WALK = Repeat(_NO_WALK, 0, 0)
IS_RING = [Operation("=", (NodeAt("source"), NodeAt("to"))[::way]) for way in (1, -1)]
_NO_TYPE_FITS = (
    "A relationship has exactly one type, so a type expression here fits none. Write A|B for either type."
)


@dataclass(frozen=True)
class End:
    """What a match asks of its first or last node, taken apart so that an index can find the candidates.

    `condition` is the whole test, and calls the node `to`; None takes every node. The other fields are its parts.

    The node has all the `labels`, each property in `equal` equals its value, each in `among` is in its list, the node
    itself is in each list of `nodes`, and `rest` holds. Those values and lists read parameters, but not the graph.
    """

    condition: Expression | None
    labels: frozenset[str]
    equal: tuple[tuple[str, Expression], ...]
    among: tuple[tuple[str, Expression], ...]
    nodes: tuple[Expression, ...]
    rest: Expression | None

    @cached_property
    def lists(self) -> tuple[tuple[str | None, Expression, bool], ...]:
        """All three alike: a property, or None for the node itself; a value; and whether that lists several."""
        return (
            *((None, nodes, True) for nodes in self.nodes),
            *((name, value, False) for name, value in self.equal),
            *((name, values, True) for name, values in self.among),
        )


class Tested(NamedTuple):
    """A match with the condition of one end in its filters.

    `stepping` is `pattern` without the empty walk. It applies in its place from a node that fails `empty`.
    """

    pattern: Pattern
    stepping: Pattern
    empty: Expression | None


@dataclass(frozen=True, eq=False)
class Match:
    """The walks of `pattern`, under `undirected`, from a node that fits `source` to one that fits `target`.

    The empty walk also needs its node, called `to`, to pass `empty`. `reads` covers the ends too. Without
    `may_fit_twice`, no path can be split among the quantifiers in two ways.

    If it `is_ring`, a walk ends where it began. Its two ends, called `source` and `to`, must also pass `between`.
    `counts` are the parameters that bound a length, and `has_any` says that a test must hold somewhere on the walk.
    """

    pattern: Pattern
    undirected: bool
    source: End
    target: End
    empty: Expression | None
    reads: Reads
    may_fit_twice: bool
    variables: Variables
    mode: str | None
    is_ring: bool
    between: Expression | None
    inner: tuple["InnerMatch", ...]
    counts: frozenset[str]
    has_any: bool
    _tested: dict[Side | None, Tested] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def named(self) -> Pattern:
        """`pattern`, as if it also read what the ends do."""
        read = self.reads
        return replace(
            self.pattern, node_properties=read.node_properties, labels=read.labels, parameters=read.parameters
        )

    @cached_property
    def types(self) -> frozenset[str] | None:
        """Those that it walks, or that a pattern in a condition does. None is every type."""
        every = [self.pattern.types, *(own.match.types for own in self.inner)]
        return None if None in every else frozenset().union(*filter(None, every))

    @cached_property
    def stored(self) -> Reads:
        """What it reads of the graph as stored, through the patterns in its conditions too, and all its parameters."""
        every, computed = (
            [self.reads, *(own.match.stored for own in self.inner)],
            {own.name for own in self.inner},
        )
        return self.reads._replace(
            edge_properties=frozenset().union(*(own.edge_properties for own in every)) - computed,
            node_properties=frozenset().union(*(own.node_properties for own in every)) - computed - {LABELS},
            labels=frozenset().union(*(own.labels for own in every)),
            parameters=self.counts.union(*(own.parameters for own in every)),
        )

    @cached_property
    def lists_labels(self) -> bool:
        return LABELS in self.reads.node_properties or any(own.match.lists_labels for own in self.inner)

    @property
    def computes_columns(self) -> bool:
        return bool(self.inner) or self.lists_labels

    def testing(self, side: Side | None) -> Tested:
        """With the condition of the source (`from`) or the target (`to`) in the filters of the steps there."""
        if side not in self._tested:
            self._tested[side] = self._with_tests(side)
        return self._tested[side]

    def _with_tests(self, side: Side | None) -> Tested:
        pattern, condition = self.pattern, side and (self.source if side == "from" else self.target).condition
        tests = (condition,) if condition else ()
        if not tests and self.empty is None:
            return Tested(pattern, pattern, None)
        part = None if pattern.longest == 0 else with_a_step(pattern.expression, tests, side or "from")
        stepping = summarise(pattern.text, part or _NO_WALK)
        if not matches_empty_walk(pattern.expression):
            return Tested(stepping, stepping, None)
        whole = summarise(pattern.text, repeated(stepping.expression, 0, 1)) if tests else pattern
        return Tested(whole, stepping, all_of([*tests, *filter(None, [self.empty])]))


class InnerMatch(NamedTuple):
    """A pattern in a condition. The match reads its outcomes as a property: see `Tie`."""

    name: str
    kind: str
    match: Match


@lru_cache(maxsize=512)
def parse_match(text: str, limits: Limits, counts: tuple[tuple[str, float], ...] = ()) -> Match:
    """`counts` has the values of the match's `counts`. Without them, it matches walks of any length."""
    tokens = Tokens(text, "match", CYPHER_LEXICON, limits)
    try:
        return _translated(PathParser(tokens).whole_path(), text, tokens, dict(counts))
    except RecursionError:
        raise tokens.too_deep() from None


def _translated(path: Path, text: str, tokens: Tokens, counts: Mapping[str, float]) -> Match:
    rules = PathRules(path, tokens, counts)
    placer = Placer(path, tokens)
    placer.place_conditions()
    whole, writer = stretch_of(path.elements), StepWriter(path.elements)
    # Most tests on the first and the last node become `source` and `target`.
    inner_nodes = [*whole.nodes]
    inner_nodes[0] = tuple(filter(_looks_further, inner_nodes[0]))
    inner_nodes[-1] = tuple(filter(_needs_a_step, inner_nodes[-1]))
    inner, folder = Stretch(inner_nodes, whole.links), Folder(writer, tokens.limits)
    folded = folder.fold(inner)
    if height(folded.part) > tokens.limits.pattern_depth:
        raise tokens.too_deep()
    part, empty_tests = rules.reshaped(folded, folder.checked) or Fragment(_NO_WALK)
    fits_none = any(relationship.types == NO_TYPE for relationship in relationships(path.elements))
    pattern = summarise(
        text, _ONLY_THE_EMPTY_WALK if part == NO_STEPS else part, (_NO_TYPE_FITS,) * fits_none
    )
    if cannot_start(pattern):
        problem = "every first step needs `prev`, which is null there, so no path can start"
        tokens.fail(
            f"{problem}; allow for that, as in WHERE prev IS NULL OR t.at > prev.at", placer.first_prev
        )
    first, last = ([test for test in tests_at_end(whole, end) if not _looks_further(test)] for end in (0, -1))
    on_both = [test for test in whole.nodes[-1] if reads_start(test.root) and not _needs_a_step(test)]
    is_ring = any(test.root in IS_RING for test in on_both)
    source, target = [_end_of(first + last)] * 2 if is_ring else map(_end_of, (first, last))
    empty, between = all_of(empty_tests), all_of([test for test in on_both if test.root not in IS_RING])
    read = reads(*pattern.conditions, *filter(None, (source.condition, target.condition, empty, between)))
    translated = cache(lambda test: _translated(test.path, test.name, tokens, counts))
    inner_matches = [InnerMatch(name, kind, translated(test)) for name, test, kind in placer.ties.values()]
    return Match(
        with_advice_on_prev(pattern), writer.undirected, source, target, empty, read, free_counts(path.elements) > 1,
        Variables(text, path, inner, folder), path.mode, is_ring, between,
        tuple([own for own in inner_matches if own.name in read.node_properties | read.edge_properties]),
        frozenset(rules.parameters), rules.marks > 0,
    )  # fmt: skip


def _looks_further(test: Expression) -> bool:
    return is_mark(test.root) or reads_start(test.root)


def _needs_a_step(test: Expression) -> bool:
    """Whether a test on an end of the path reads more than the ends, and so must go into the filter of a step."""
    return is_mark(test.root) or any(owner_of(leaf) == "first" for leaf in leaves(test.root))


def _end_of(tests: Sequence[Expression]) -> End:
    labels, equal, among, nodes, rest = [], [], [], [], []
    for test in dict.fromkeys(tests):
        match _with_value_last(test.root):
            case HasLabel(_, label):
                labels.append(label)
            case Operation("=", (Property(name), value)) if _is_fixed(value):
                equal.append((name, Expression(value, test.text)))
            case Operation("IN", (Property(name), values)) if _is_fixed(values):
                among.append((name, Expression(values, test.text)))
            case Operation("=", (NodeAt(), value)) if _is_fixed(value):
                nodes.append(Expression(ListOf((value,)), test.text))
            case Operation("IN", (NodeAt(), values)) if _is_fixed(values):
                nodes.append(Expression(values, test.text))
            case _:
                rest.append(test)
    return End(all_of(tests), frozenset(labels), tuple(equal), tuple(among), tuple(nodes), all_of(rest))


def _with_value_last(term: Term) -> Term:
    if isinstance(term, Operation) and term.operator == "=" and _is_fixed(term.operands[0]):
        return Operation("=", term.operands[::-1])
    return term


def _is_fixed(term: Term) -> bool:
    return not reads(Expression(term)).uses_ends
