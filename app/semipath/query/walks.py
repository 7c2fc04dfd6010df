"""Which walks a request is about, whether it says so with `pattern` and selectors or with `match`."""

from collections.abc import Callable
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control
from semipath.errors import LimitExceeded
from semipath.graph.evaluator.program import Program
from semipath.graph.names import spelled_as_stored
from semipath.graph.rows import among
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.syntax import End
from semipath.language.fields import Selector
from semipath.language.match.match import Match, parse_match
from semipath.language.patterns.parser import parse_pattern
from semipath.language.patterns.syntax import Pattern
from semipath.limits import Limits
from semipath.product.lazy import PatternProduct
from semipath.query.match_ends import BoundEnd
from semipath.query.request import PathRequest
from semipath.query.selectors import listed, select, select_pairs
from semipath.search.modes.mode import UNTESTED, Untested
from semipath.search.problem import Endpoints

# An end with more candidates than this, and than the other end, is tested where a search arrives.
_MOST_LISTED = 256

ProductOf = Callable[[Pattern], PatternProduct]


class Barred(NamedTuple):
    """The sources, ascending, whose empty walk is no match, and the product of all walks but the empty one."""

    sources: Indices
    product: PatternProduct


class Walks(NamedTuple):
    pattern: Pattern
    product: PatternProduct
    endpoints: Endpoints
    warnings: list[str]
    barred: Barred | None = None


class Selected:
    """`named` has every name that the request's text reads."""

    def __init__(self, request: PathRequest, limits: Limits) -> None:
        self._request, self.undirected = request, request.undirected
        self.named = parse_pattern(request.pattern, limits)
        self.sources, self.targets = listed(request.source), listed(request.target)
        if pairs := request.paired_ends:
            self.sources, self.targets = map(list, zip(*pairs, strict=True))

    def key(self, pattern: Pattern) -> object:
        """What tells its product from others, beside the request's fields."""
        return None

    def walks(self, snapshot: Snapshot, product_of: ProductOf, control: Control) -> Walks:
        request = self._request
        if not self.named.text.isascii():
            self.named = parse_pattern(spelled_as_stored(self.named.text, snapshot), control.limits)
        if request.paired_ends is None:
            endpoints = Endpoints(
                None if request.source is None else select(snapshot, self.sources, control),
                None if request.target is None else select(snapshot, self.targets, control),
            )
        else:
            endpoints = select_pairs(snapshot, request.paired_ends, control)
        return Walks(self.named, product_of(self.named), endpoints, [])


class Matched:
    """`sources` or else `targets` select at least the nodes of that end; with neither, a walk may lie anywhere."""

    def __init__(self, text: str, request: PathRequest, limits: Limits) -> None:
        self._parameters = request.parameters
        self._read(parse_match(text, limits), composed=False)
        self.undirected = self._match.undirected
        self.sources: list[Selector] = []
        self.targets: list[Selector] = []
        if self.named.longest is not None:
            self.sources += self._ends[0].selectors() or ()
            self.targets += () if self.sources else self._ends[1].selectors() or ()

    def _read(self, match: Match, composed: bool) -> None:
        self._match, self.named = match, match.named
        self._ends = [BoundEnd(end, self._parameters, composed) for end in (match.source, match.target)]

    def key(self, pattern: Pattern) -> object:
        """Matches that differ only in their ends share a product. Errors quote the conditions' texts."""
        return pattern.shape, self.undirected, *((each, each.text) for each in pattern.conditions)

    def walks(self, snapshot: Snapshot, product_of: ProductOf, control: Control) -> Walks:
        text = self.named.text
        if snapshot.composed and not (text.isascii() and all(end.is_ascii for end in self._ends)):
            self._read(parse_match(spelled_as_stored(text, snapshot), control.limits), composed=True)
        asking = [not end.takes_all(snapshot, control) for end in self._ends]
        candidates = [
            end.candidates(snapshot, control) if asks else None
            for end, asks in zip(self._ends, asking, strict=True)
        ]
        tested = _broad_end(asking, candidates)
        if tested is not None:
            # Testing an end takes more states, which the limits may not allow.
            with suppress(LimitExceeded):
                return self._walks(asking, candidates, tested, snapshot, product_of, control)
        return self._walks(asking, candidates, None, snapshot, product_of, control)

    def _walks(
        self, asking: list[bool], candidates: list[Indices | None], tested: End | None, snapshot: Snapshot,
        product_of: ProductOf, control: Control,
    ) -> Walks:  # fmt: skip
        def untested() -> Untested:
            return Untested(product_of(self._match.pattern).automaton)

        def walked(pattern: Pattern) -> PatternProduct:
            product = product_of(pattern)
            if pattern is not self._match.pattern:
                product.derived.get(UNTESTED, None, (), untested, control)
            return product

        warnings: list[str] = []
        sources, targets = (
            end.among(nodes, snapshot, control, warnings) if asks and name != tested else None
            for name, end, asks, nodes in zip(("from", "to"), self._ends, asking, candidates, strict=True)
        )
        endpoints, (pattern, stepping, empty) = Endpoints(sources, targets), self._match.testing(tested)
        if empty is None:
            return Walks(pattern, walked(pattern), endpoints, warnings)
        program = Program(empty, snapshot, self._parameters, control.limits)
        warnings += program.warnings
        both = common_nodes(endpoints, snapshot)
        holds = program.holds_at(both, control)
        if holds.all() or not holds.any():
            pattern = pattern if holds.any() else stepping
            return Walks(pattern, walked(pattern), endpoints, warnings)
        barred = Barred(both[~holds], walked(stepping))
        return Walks(pattern, walked(pattern), endpoints, warnings, barred)


def _broad_end(asking: list[bool], candidates: list[Indices | None]) -> End | None:
    """The one whose nodes would cost more to list than a search from the other may."""
    first, last = (np.inf if nodes is None else len(nodes) for nodes in candidates)
    if asking[1] and last > max(first, _MOST_LISTED):
        return "to"
    return "from" if asking[0] and first > max(last, _MOST_LISTED) else None


def common_nodes(endpoints: Endpoints, snapshot: Snapshot) -> Indices:
    """Those that are both a source and a target, ascending."""
    sources, targets, _ = endpoints
    if sources is not None and targets is not None:
        return np.asarray(sources[among(sources, targets)])
    either = targets if sources is None else sources
    return snapshot.topology.nodes() if either is None else either


def walks_asked(request: PathRequest, limits: Limits) -> Selected | Matched:
    return Selected(request, limits) if request.match is None else Matched(request.match, request, limits)
