"""Text to `Match`: a path pattern of Cypher as a `Pattern` and two ends."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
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
    reads,
)
from semipath.language.expressions.tokens import CYPHER_LEXICON, Tokens
from semipath.language.match.folding import (
    NO_STEPS,
    Folder,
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
from semipath.language.match.syntax import NO_TYPE, relationships
from semipath.language.match.variables import Variables
from semipath.language.patterns.first_steps import cannot_start, with_advice_on_prev
from semipath.language.patterns.syntax import Pattern, Repeat, Step, height, matches_empty_walk, summarise
from semipath.limits import Limits

_NO_WALK = Step(frozenset(), text="()")
_ONLY_THE_EMPTY_WALK = Repeat(_NO_WALK, 0, 0)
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
    """

    pattern: Pattern
    undirected: bool
    source: End
    target: End
    empty: Expression | None
    reads: Reads
    may_fit_twice: bool
    variables: Variables
    _tested: dict[Side | None, Tested] = field(default_factory=dict, init=False, repr=False)

    @cached_property
    def named(self) -> Pattern:
        """`pattern`, as if it also read what the ends do."""
        read = self.reads
        return replace(
            self.pattern, node_properties=read.node_properties, labels=read.labels, parameters=read.parameters
        )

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


@lru_cache(maxsize=512)
def parse_match(text: str, limits: Limits) -> Match:
    tokens = Tokens(text, "match", CYPHER_LEXICON, limits)
    try:
        return _translated(tokens)
    except RecursionError:
        raise tokens.too_deep() from None


def _translated(tokens: Tokens) -> Match:
    path = PathParser(tokens).path()
    placer = Placer(path, tokens)
    placer.place_conditions()
    whole, writer = stretch_of(path.elements), StepWriter(path.elements)
    # The tests on the first and the last node become `source` and `target`.
    inner_nodes = [tests if 0 < place < len(whole.links) else () for place, tests in enumerate(whole.nodes)]
    inner, folder = Stretch(inner_nodes, whole.links), Folder(writer, tokens.limits)
    part, empty_tests = folder.fold(inner)
    if height(part) > tokens.limits.pattern_depth:
        raise tokens.too_deep()
    fits_none = any(relationship.types == NO_TYPE for relationship in relationships(path.elements))
    pattern = summarise(
        tokens.text, _ONLY_THE_EMPTY_WALK if part == NO_STEPS else part, (_NO_TYPE_FITS,) * fits_none
    )
    if cannot_start(pattern):
        problem = "every first step needs `prev`, which is null there, so no path can start"
        tokens.fail(
            f"{problem}; allow for that, as in WHERE prev IS NULL OR t.at > prev.at", placer.first_prev
        )
    source, target = _end_of(tests_at_end(whole, 0)), _end_of(tests_at_end(whole, -1))
    empty = all_of(empty_tests)
    read = reads(*pattern.conditions, *filter(None, (source.condition, target.condition, empty)))
    return Match(
        with_advice_on_prev(pattern),
        writer.undirected,
        source,
        target,
        empty,
        read,
        free_counts(path.elements) > 1,
        Variables(tokens.text, path, inner, folder),
    )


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
