"""How much of a graph a question can depend on, for a source that would rather not read all of it.

A field that is on neither list here gets the whole graph, so a new one is right until someone shows that it needs less.
"""

from dataclasses import dataclass

from semipath.graph.node_indexes import key_text
from semipath.graph.selectors import listed
from semipath.language.fields import NodeMatch, Selector
from semipath.language.match.match import End
from semipath.language.patterns.syntax import matches_empty_walk
from semipath.product.what_if import added_ends, node_selectors
from semipath.query.query import Arguments, Query

NEED_BEST_WALKS = frozenset({
    "pattern", "undirected", "match", "semiring", "weight", "default_weight", "mode", "paths", "path_limit", "having",
    "order", "limit", "properties", "memoize", "explain", "strict", "per",
})  # fmt: skip
"""Under these fields, a walk that is worse than every row, or than `within`, changes nothing."""

NEED_MATCHING_WALKS = NEED_BEST_WALKS | {
    "algorithm", "critical", "cut", "measure", "probability", "node_probability", "method", "epsilon", "seed",
    "importance", "deadline", "quantiles", "routes",
}  # fmt: skip
"""Under these, a relationship that lies on no matching walk between the ends changes nothing."""

Side = list[Selector] | End | None
"""The sources or the targets. None is every node."""


@dataclass(frozen=True, slots=True, eq=False)
class Scope:
    """A question that depends on its matching walks alone.

    With `is_for_answer`, the caller wants just the question's own answer, and will ask nothing else of the snapshot.
    """

    query: Query
    arguments: Arguments
    is_for_answer: bool

    @property
    def sides(self) -> tuple[Side, Side]:
        arguments, match = self.arguments, self.query.match
        if match is not None:
            return match.source, match.target
        if arguments.pairs is not None:
            return [pair[0] for pair in arguments.pairs], [pair[1] for pair in arguments.pairs]
        return arguments.source, arguments.target

    @property
    def joined(self) -> list[Selector]:
        """The ends of the relationships that `what_if` adds. A walk may go far by one of those."""
        return added_ends(self.arguments.what_if.add) if self.arguments.what_if else []

    @property
    def others(self) -> list[Selector]:
        """The selectors that must find a node, though no walk need start there."""
        via, what_if = self.arguments.via, self.arguments.what_if
        return [one for each in via for one in listed(each)] + (node_selectors(what_if) if what_if else [])

    @property
    def counts_ends(self) -> bool:
        """Whether it matters how many nodes each side has, even where no walk joins them."""
        return self.arguments.pairs is not None or "critical" in self.query.fields

    @property
    def needs_every_node(self) -> bool:
        """False if a node that has no relationship of the pattern's types can be in no row and no warning."""
        if self.counts_ends or self.arguments.what_if is not None:
            return True
        if not matches_empty_walk(self.query.pattern.expression):
            return False
        # Such a node has the empty walk, but no node has two keys.
        sources, targets = (_keys(side) for side in self.sides)
        return sources is None or targets is None or not sources.isdisjoint(targets)


def scope_of(query: Query, arguments: Arguments, is_for_answer: bool) -> Scope | None:
    """None for a question that may look at anything."""
    is_known = not query.needs.beyond_walks and query.fields.keys() <= NEED_MATCHING_WALKS
    return Scope(query, arguments, is_for_answer) if is_known else None


def _keys(side: Side) -> set[str] | None:
    """None unless the side is all keys, with no accent that could be written in two ways."""
    if not isinstance(side, list):
        return None
    keys = [key_text(key) for key in side if not isinstance(key, NodeMatch)]
    return set(keys) if len(keys) == len(side) and all(map(str.isascii, keys)) else None
