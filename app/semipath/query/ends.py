"""Where a query's walks start and end: the nodes of its selectors, or those that fit the ends of its `match`."""

from collections.abc import Callable, Mapping
from contextlib import suppress
from typing import Any, NamedTuple, cast

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control, paced
from semipath.errors import LimitExceeded
from semipath.graph.derived import Kind
from semipath.graph.evaluator.program import Program
from semipath.graph.node_indexes import nodes_where
from semipath.graph.rows import NO_ROWS, among
from semipath.graph.selectors import select, select_pairs
from semipath.graph.snapshot import Snapshot
from semipath.language.expressions.folding import Folded
from semipath.language.expressions.parameters import parameter_value
from semipath.language.expressions.syntax import Constant, Expression, Operation, Parameter
from semipath.language.expressions.syntax import End as Side
from semipath.language.expressions.values import Node
from semipath.language.fields import NodeMatch
from semipath.language.match.match import IS_RING, End, Match
from semipath.language.patterns.syntax import Pattern
from semipath.product.lazy import PatternProduct
from semipath.product.rings import EndRule
from semipath.query.query import Arguments
from semipath.search.modes.mode import UNTESTED, Untested
from semipath.search.problem import Endpoints

MOST_LISTED = 256
"""An end with more candidates than this, and than the other end, is tested where a search arrives."""
# Testing this many candidates is cheaper than building the index of another property.
_FEW = 256

_ARE_TWO_NODES = [Expression(Operation("NOT", (test,))) for test in IS_RING]
_LABELLED = Kind[Indices]("the nodes of a label")

ProductOf = Callable[[Pattern, Mapping[str, Any], Control], PatternProduct]
Lookups = list[tuple[str | None, list[Any]]]
"""Each is a property, or None for the node itself, and the values of which it must have one."""


class Barred(NamedTuple):
    """The sources, ascending, whose empty walk is no match, and the product of all walks but the empty one."""

    sources: Indices
    product: PatternProduct


def selected_ends(snapshot: Snapshot, arguments: Arguments, control: Control) -> Endpoints:
    sources, targets = arguments.source, arguments.target
    if arguments.pairs is not None:
        return Endpoints(*select_pairs(snapshot, arguments.pairs, control), paired=True)
    return Endpoints(
        None if sources is None else select(snapshot, sources, control),
        None if targets is None else select(snapshot, targets, control),
    )


def common_nodes(endpoints: Endpoints, snapshot: Snapshot) -> Indices:
    """Those that are both a source and a target, ascending."""
    sources, targets, _ = endpoints
    if sources is not None and targets is not None:
        return np.asarray(sources[among(sources, targets)])
    either = targets if sources is None else sources
    return snapshot.topology.nodes() if either is None else either


class MatchEnds:
    """The two ends of a `match`, on one snapshot. With `has_mode`, it is asked under a mode other than `walk`."""

    def __init__(self, match: Match, snapshot: Snapshot, has_mode: bool, control: Control) -> None:
        self._match, self._snapshot, self._has_mode = match, snapshot, has_mode
        self._source, self._target = (_finder(end, snapshot, control) for end in (match.source, match.target))

    def find(
        self, parameters: Mapping[str, Any], product_of: ProductOf, control: Control
    ) -> tuple[Pattern, PatternProduct, Endpoints, Barred | None, list[str]]:
        """The pattern to search, its product, the ends, the sources that lack the empty walk, and warnings."""
        source, target, snapshot = self._source, self._target, self._snapshot
        sources, is_source_exact = (None, True) if source is None else source.candidates(parameters, control)
        targets, is_target_exact = (None, True) if target is None else target.candidates(parameters, control)
        first, last = np.inf if sources is None else len(sources), np.inf if targets is None else len(targets)
        # An end whose nodes would cost more to list than a search from the other may, is tested by the steps there.
        tested: Side | None = None
        if target is not None and last > max(first, MOST_LISTED):
            tested = "to"
        elif source is not None and first > max(last, MOST_LISTED):
            tested = "from"
        if tested is not None and not self._can_test(tested, parameters, product_of, control):
            tested = None
        warnings: list[str] = []
        if source is not None and not is_source_exact and tested != "from":
            sources = source.passing(sources, parameters, control, warnings)
        if self._match.is_ring:
            targets = sources
        elif target is not None and not is_target_exact and tested != "to":
            targets = target.passing(targets, parameters, control, warnings)
        endpoints = Endpoints(None if tested == "from" else sources, None if tested == "to" else targets)
        (pattern, stepping, empty), barred = self._match.testing(tested), None
        if empty is not None:
            program = Program(empty, snapshot, parameters, control.limits)
            warnings += program.warnings
            both = common_nodes(endpoints, snapshot)
            holds = program.holds_at(both, control)
            if not holds.any():
                pattern = stepping
            elif not holds.all():
                barred = Barred(both[~holds], self._product(stepping, parameters, product_of, control))
        return pattern, self._product(pattern, parameters, product_of, control), endpoints, barred, warnings

    def listed(self, parameters: Mapping[str, Any], control: Control) -> Endpoints:
        """All nodes that fit each end, however many. An end that asks nothing is None."""

        def nodes(end: End) -> Indices | None:
            if end.condition is None:
                return None
            finder = _EndFinder(end, self._snapshot)
            return finder.passing(finder.candidates(parameters, control)[0], parameters, control, [])

        return Endpoints(nodes(self._match.source), nodes(self._match.target))

    def rule(
        self, endpoints: Endpoints, parameters: Mapping[str, Any], control: Control, warnings: list[str]
    ) -> EndRule | None:
        """What the match asks of its two ends together, unless these ends obey that anyway."""
        match, (sources, targets, _) = self._match, endpoints
        # For one node, listing its rings pays only where a bound keeps them near.
        is_ring = match.is_ring and (sources is None or len(sources) > 1 or match.pattern.longest is not None)
        between, are_listed = match.between, sources is not None and targets is not None
        if between in _ARE_TWO_NODES and are_listed and not len(common_nodes(endpoints, self._snapshot)):
            between = None
        program = None if between is None else Program(between, self._snapshot, parameters, control.limits)
        warnings += program.warnings if program else ()
        return EndRule(is_ring, between, program) if is_ring or between else None

    def _can_test(
        self, side: Side, parameters: Mapping[str, Any], product_of: ProductOf, control: Control
    ) -> bool:
        """Testing an end takes more states, which the limits may not allow."""
        with suppress(LimitExceeded):
            for pattern in dict.fromkeys(self._match.testing(side)[:2]):
                self._product(pattern, parameters, product_of, control)
            return True
        return False

    def _product(
        self, pattern: Pattern, parameters: Mapping[str, Any], product_of: ProductOf, control: Control
    ) -> PatternProduct:
        product, plain = product_of(pattern, parameters, control), self._match.pattern
        if pattern is not plain and self._has_mode:
            product.derived.get(
                UNTESTED,
                None,
                (),
                lambda: Untested(product_of(plain, parameters, control).automaton),
                control,
            )
        return product


class _EndFinder:
    """Finds an end's nodes by the indexes of properties and labels, and evaluates only what those cannot tell."""

    def __init__(self, end: End, snapshot: Snapshot) -> None:
        self._end, self._snapshot = end, snapshot

    def candidates(self, parameters: Mapping[str, Any], control: Control) -> tuple[Indices | None, bool]:
        """At least its nodes, ascending, or None for every node; and whether they are exactly its nodes."""
        end, snapshot = self._end, self._snapshot
        lookups = _lookups(end, parameters, snapshot.composed)
        if not lookups:
            return min(
                (_labelled(snapshot, label, control) for label in end.labels), key=len, default=None
            ), False
        nodes = _looked_up(snapshot, *lookups[0])
        for lookup in lookups[1:]:
            if len(nodes) > _FEW:
                nodes = min(nodes, _looked_up(snapshot, *lookup), key=len)
        for label in end.labels:
            nodes = nodes[snapshot.has_label(label)[nodes]]
        # Where nothing is found, the evaluator says whether kinds that cannot compare are the cause.
        is_exact = len(nodes) > 0 and end.rest is None and len(end.lists) == 1
        # Kernels are compiled for arrays that can be written to.
        return nodes if nodes.flags.writeable else nodes.copy(), is_exact

    def passing(
        self, nodes: Indices | None, parameters: Mapping[str, Any], control: Control, warnings: list[str]
    ) -> Indices:
        end, snapshot = self._end, self._snapshot
        nodes = snapshot.topology.nodes() if nodes is None else nodes
        for label in end.labels:
            nodes = nodes[snapshot.has_label(label)[nodes]]
        if end.condition is None or (len(nodes) and end.rest is None and not end.lists):
            return nodes
        program = Program(end.condition, snapshot, parameters, control.limits)
        warnings += program.warnings
        return np.asarray(nodes[program.holds_at(nodes, control)])


def _finder(end: End, snapshot: Snapshot, control: Control) -> _EndFinder | None:
    """None for an end that every node fits."""
    live = snapshot.topology.node_count - len(snapshot.topology.deleted_nodes)
    if end.lists or end.rest or any(len(_labelled(snapshot, label, control)) < live for label in end.labels):
        return _EndFinder(end, snapshot)
    return None


def naming_property(match: Match | None, arguments: Arguments) -> str | None:
    """The property by which a question selects an end, if that looks like a name."""
    if match is None:
        ends = (*(arguments.source or ()), *(arguments.target or ()))
        tested = [name for end in ends if type(end) is NodeMatch for name in end.where]
    else:
        tested = [name for end in (match.source, match.target) for name, _, _ in end.lists if name]
    return next((name for name in tested if name.lower().endswith(("name", "title"))), None)


def _lookups(end: End, parameters: Mapping[str, Any], composed: bool) -> Lookups:
    lookups: Lookups = []
    for name, expression, is_list in end.lists:
        if type(root := expression.root) is Parameter:
            value = parameter_value(root.name, parameters, expression, composed)
        elif (constant := _constant(expression, parameters, composed)) is not None:
            value = cast(Any, constant.value)
        else:
            continue
        if not is_list or isinstance(value, list | None):
            lookups.append((name, value or [] if is_list else [value]))
    return lookups


def _constant(expression: Expression, parameters: Mapping[str, Any], composed: bool) -> Constant | None:
    """None also if it hangs on how leniently Neo4j converts text, which is not known before the graph is read."""
    folded = Folded(expression, parameters, composed)
    is_sure = (
        not folded.converts or folded.root == Folded(expression, parameters, composed, lenient=True).root
    )
    return folded.root if is_sure and type(folded.root) is Constant else None


def _looked_up(snapshot: Snapshot, name: str | None, values: list[Any]) -> Indices:
    if name is None:
        ids = snapshot.topology.node_ids
        rows = {ids.find(node.element_id) for node in paced(values) if type(node) is Node}
        return np.array(sorted(row for row in rows if row is not None), np.int32)
    if len(values) == 1:
        return nodes_where(snapshot, name, values[0])
    return np.unique(np.concatenate([NO_ROWS, *(nodes_where(snapshot, name, one) for one in paced(values))]))


def _labelled(snapshot: Snapshot, label: str, control: Control) -> Indices:
    mask, topology = snapshot.labels.get(label), snapshot.topology
    if mask is None:
        return NO_ROWS
    # No deleted node has a label, so the list serves every overlay that has this mask.
    return (topology.base or topology).derived.get(
        _LABELLED, label, (mask,), lambda: np.flatnonzero(mask).astype(np.int32), control
    )
