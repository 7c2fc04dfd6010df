"""Works out once what a query means on a snapshot, and binds each call's arguments to that."""

import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

from semipath.compiling import note_graph
from semipath.control import Control
from semipath.errors import InvalidRequest, InvalidValue, LimitExceeded, NodeNotFound
from semipath.graph.derived import Kind
from semipath.graph.names import (
    columns_read,
    detail_warnings,
    lacking,
    pattern_warnings,
    spelled_as_stored,
    with_prev_as_meant,
)
from semipath.graph.selectors import select, selector_needs
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Graph, MemoryGraph, Needs, refuse_unread, source_of
from semipath.language.expressions.parameters import parameter_value
from semipath.language.expressions.syntax import Constant, Expression
from semipath.language.expressions.values import described
from semipath.language.fields import NodeMatch
from semipath.language.match.match import Match, parse_match
from semipath.language.patterns.parser import parse_pattern
from semipath.language.patterns.syntax import Pattern
from semipath.limits import Limits
from semipath.product.lazy import PatternProduct
from semipath.product.prev import without_prev
from semipath.product.region import Region
from semipath.product.weighted import Weighted
from semipath.product.weights import Weights
from semipath.product.what_if import (
    NO_CHANGES,
    added_ends,
    added_properties,
    node_selectors,
    resolve_changes,
    step_patterns,
    with_added,
)
from semipath.query.advice import advice_on_sum
from semipath.query.binding import Binding, unfolded
from semipath.query.ends import MatchEnds, naming_property, selected_ends
from semipath.query.inner_matches import with_computed_columns
from semipath.query.query import Arguments, ProvenanceQuery, Query, whether_it_matches
from semipath.query.rows import Having
from semipath.query.scope import scope_of
from semipath.query.weighing import Weigher
from semipath.search.modes.mode import PathMode
from semipath.search.problem import Endpoints, Problem
from semipath.semirings.base import Bound, Semiring
from semipath.semirings.registry import resolve

PRODUCT = Kind[PatternProduct]("product")


class Prepared:
    """A query on one snapshot, with its fixed parameters put in: all that is the same whatever the ends.

    It has the keys of its products and weights, and not those themselves. Other queries share them, and the cache
    must see each use, and be free to drop them. A plan is not kept, as it takes a few calls and changes when an
    index arrives.
    """

    nbytes = 0

    def __init__(
        self, query: Query, snapshot: Snapshot, parameters: Mapping[str, Any], control: Control
    ) -> None:
        self.query, self._limits = query, control.limits
        self._parameters = {
            name: value if name in query.fixed_parameters else None for name, value in parameters.items()
        }
        self._product_keys: dict[Pattern, tuple[object, tuple[object, ...]]] = {}
        self.match, self.match_ends, inner_warnings = query.match, None, list[str]()
        text = spelled_as_stored(query.pattern.text, snapshot)
        if (match := query.match) is not None:
            if match.counts or text != query.pattern.text:
                match = self.match = parse_match(text, self._limits, _counts(match, parameters))
            if match.computes_columns:
                ask = partial(_inner_question, snapshot, self._parameters, control)
                key = _written(parameters, query.fixed_parameters)
                snapshot, inner_warnings = with_computed_columns(snapshot, match, ask, key, control)
            has_mode = isinstance(query, ProvenanceQuery) and query.mode != "walk"
            self.pattern, self.match_ends = match.named, MatchEnds(match, snapshot, has_mode, control)
        else:
            pattern = query.pattern if text == query.pattern.text else parse_pattern(text, self._limits)
            self.pattern = with_prev_as_meant(pattern, snapshot)
        self.snapshot = snapshot
        """With the columns that a match computes for itself."""
        self._needs_all_labels = query.properties is not None or (match is not None and match.lists_labels)
        self.weights = self._settled(query.weights, may_read_prev=isinstance(query, ProvenanceQuery))
        refuse_unread(snapshot, Needs(self.pattern.types).reading(self.pattern))
        self.warnings = [*snapshot.warnings, *pattern_warnings(self.pattern, snapshot), *inner_warnings]
        self.warnings += detail_warnings(snapshot, query.properties) if query.properties else ()
        self.is_lacking = (
            self.weights.parts != query.weights.parts and lacking(self.weights.reads, snapshot)
        ) or (self._needs_all_labels and not snapshot.catalog.labels <= snapshot.labels.keys())
        """Whether the query turns out to need more than it could tell without the graph."""
        note_graph(snapshot.topology.edge_count)

    def _settled(self, weights: Weights, may_read_prev: bool = False) -> Weights:
        if weights.reads.parameters:
            weights = replace(weights, parameters=self._parameters)
        weights = weights.settled(self.snapshot, self._limits, may_read_prev)
        refuse_unread(self.snapshot, Needs(self.pattern.types).reading(weights.reads))
        return weights

    def widened(self, needs: Needs) -> Needs:
        """A weight's text may be a property's name, and nodes that show properties show all their labels too."""
        needs = needs.reading(self.weights.reads)
        if not self._needs_all_labels:
            return needs
        return replace(needs, labels=needs.labels.union(self.snapshot.labels, self.snapshot.catalog.labels))

    def product(self, pattern: Pattern, parameters: Mapping[str, Any], control: Control) -> PatternProduct:
        """A `match` may test an end in the filters of its steps, so it has more than one pattern."""
        snapshot, undirected = self.snapshot, self.query.undirected
        if pattern not in self._product_keys:
            self._product_keys[pattern] = self._product_key(pattern)
        key, columns = self._product_keys[pattern]
        if pattern.parameters:
            key = key, _written(parameters, sorted(pattern.parameters))
        return snapshot.topology.derived.get(
            PRODUCT, key, columns,
            lambda: PatternProduct(snapshot, without_prev(pattern), undirected, parameters, control), control,
        )  # fmt: skip

    def _product_key(self, pattern: Pattern) -> tuple[object, tuple[object, ...]]:
        """Patterns that walk alike share a product, and so its index. Errors quote the filters' texts."""
        if not pattern.conditions:
            return (pattern.shape, self.query.undirected, self._limits.key), ()
        filters = pattern.text if self.match_ends is None else repr(pattern.conditions)
        key = pattern.shape, self.query.undirected, self._limits.key, filters
        return key, columns_read(pattern, self.snapshot)

    @cached_property
    def weigher(self) -> Weigher:
        assert isinstance(self.query, ProvenanceQuery)
        return Weigher(self.snapshot, self.pattern.types, self.query.semiring, self.weights)

    @cached_property
    def having(self) -> Having | None:
        assert isinstance(self.query, ProvenanceQuery)
        test = self.query.having
        return None if test is None else Having(test, self._parameters, self.query.semiring)

    @cached_property
    def cut_costs(self) -> Weights | None:
        assert isinstance(self.query, ProvenanceQuery)
        if self.query.cut is None or self.query.cut_costs is None:
            return None
        costs = self._settled(self.query.cut_costs)
        return costs.on_nodes() if self.query.cut.of == "nodes" else costs


_PREPARED = Kind[Prepared]("prepared query")


def _written(parameters: Mapping[str, Any], names: Sequence[str]) -> tuple[object, ...]:
    """For a key. Where one is missing the others' names count, as the error suggests the nearest."""
    return tuple([repr(parameters[name]) if name in parameters else tuple(parameters) for name in names])


def _counts(match: Match, parameters: Mapping[str, Any]) -> tuple[tuple[str, float], ...]:
    """The values of the parameters that bound a length."""
    text = Expression(Constant(None), match.pattern.text)
    counts = tuple([(name, parameter_value(name, parameters, text)) for name in sorted(match.counts)])
    for name, value in counts:
        if type(value) not in (int, float) or value != value:
            raise InvalidRequest(
                f"${name:.100} bounds a length, and is {described(value)}. Give it a number."
            )
    return counts


def _inner_question(
    snapshot: Snapshot, parameters: Mapping[str, Any], control: Control, text: str
) -> "Question":
    query, arguments = whether_it_matches(text, control)
    return question_of(MemoryGraph(snapshot), query, arguments._replace(parameters=parameters), control)


def bind(
    graph: Graph, query: Query, arguments: Arguments, control: Control, is_for_answer: bool = False,
    needs: Needs | None = None,
) -> tuple[Prepared, Binding]:  # fmt: skip
    """Gets a snapshot that holds what the query reads, and finds the ends and the changes of `what_if` in it.

    The snapshot holds every matching walk. With `is_for_answer`, it may hold just those that the answer depends on.
    """
    source = source_of(graph)
    control.naming = control.naming or partial(naming_property, query.match, arguments)
    if needs is None:
        needs = _needs(query, arguments, control.limits)
        if source.is_remote:
            return _bind_remote(graph, query, arguments, control, is_for_answer, needs)
    parameters, what_if, pull_seconds = arguments.parameters, arguments.what_if, 0.0
    key = (query, _written(parameters, query.fixed_parameters)) if query.fixed_parameters else query
    while True:
        started = time.perf_counter()
        snapshot = pulled = source.snapshot(needs, control)
        pull_seconds += time.perf_counter() - started
        if what_if is not None and what_if.add:
            snapshot = with_added(pulled, what_if.add, control)
        prepared = snapshot.topology.derived.get(
            _PREPARED, key, (snapshot,), lambda: Prepared(query, snapshot, parameters, control), control  # noqa: B023
        )  # fmt: skip
        if not prepared.is_lacking or needs == (needs := prepared.widened(needs)):
            break
    warnings: list[str] = []
    snapshot = prepared.snapshot
    if prepared.match_ends is None:
        pattern, barred, end_rule = prepared.pattern, None, None
        endpoints = selected_ends(snapshot, arguments, control)
        product = prepared.product(pattern, parameters, control)
    else:
        pattern, product, endpoints, barred, warnings = prepared.match_ends.find(
            parameters, prepared.product, control
        )
        end_rule = prepared.match_ends.rule(endpoints, parameters, control, warnings)
        if what_if is not None and what_if.remove and query.match is not None and query.match.inner:
            raise InvalidRequest(
                "A pattern in a condition is tested on the stored graph, so it cannot be asked with `what_if.remove`. "
                "Leave the removed relationships out by a condition, in the path and in that pattern."
            )
    changes = (
        NO_CHANGES if what_if is None else resolve_changes(what_if, parameters, snapshot, product, control)
    )
    via = tuple([select(snapshot, each, control) for each in arguments.via]) if arguments.via else ()
    binding = Binding(
        source, needs, arguments, pulled, snapshot, pattern, query.undirected, product, endpoints, changes, barred, via,
        product, pull_seconds, [*prepared.warnings], control.freshness, end_rule,
    )  # fmt: skip
    if pattern.conditions or warnings or changes.warnings:
        filters = binding.prev_filters(control).programs if pattern.uses_prev else product.filters
        of_filters = [text for program in filters for text in program.warnings]
        binding.warnings += dict.fromkeys([*of_filters, *warnings, *changes.warnings])
    return prepared, binding


def _bind_remote(
    graph: Graph, query: Query, arguments: Arguments, control: Control, is_for_answer: bool, needs: Needs
) -> tuple[Prepared, Binding]:
    """Asks for as little as may do, and for more if something that the request names is not in that."""
    scope, bound = scope_of(query, arguments, is_for_answer), partial(bind, graph, query, arguments, control)
    every_node = scope is None or scope.needs_every_node
    needs = replace(needs, every_node=every_node, scope=scope, max_staleness=arguments.max_staleness)
    try:
        prepared, binding = bound(needs=needs)
    except NodeNotFound:
        if every_node:
            raise
        return bound(needs=replace(needs, every_node=True))
    what_if = arguments.what_if
    if (
        binding.changes.warnings
        and binding.pulled.is_part
        and what_if
        and step_patterns(what_if, control.limits)
    ):
        with suppress(LimitExceeded):
            return bound(needs=replace(needs, scope=None))
    return prepared, binding


def _needs(query: Query, arguments: Arguments, limits: Limits) -> Needs:
    """What the query needs, with what its arguments read."""
    sources, targets, pairs, via, what_if, *_ = arguments
    needs, selectors = query.needs, [*(sources or ()), *(targets or ())]
    for group in (*(pairs or ()), *via):
        selectors += group if isinstance(group, list | tuple) else [group]
    if what_if is not None:
        selectors += node_selectors(what_if) + added_ends(what_if.add)
        needs = needs.reading(added_properties(what_if.add), *step_patterns(what_if, limits))
    if NodeMatch in map(type, selectors):
        properties, labels = selector_needs(selectors)
        needs = replace(
            needs, node_properties=needs.node_properties | properties, labels=needs.labels | labels
        )
    return needs


@dataclass(slots=True)
class Question:
    """A provenance query with its arguments bound and its steps weighed: all that an operator is given.

    With `has_total`, the answer has a value of its own beside those of its rows.
    """

    query: ProvenanceQuery
    prepared: Prepared
    binding: Binding
    snapshot: Snapshot
    semiring: Semiring
    weighted: Weighted
    endpoints: Endpoints
    has_total: bool
    bound: Bound | None
    mode: PathMode | None
    warnings: list[str]

    def problem(self, control: Control, endpoints: Endpoints | None = None) -> Problem:
        return Problem(
            self.weighted,
            endpoints or self.endpoints,
            control,
            is_one_off=self.binding.changes is not NO_CHANGES or not self.weighted.product.is_kept,
            mode=self.mode,
            has_bound=self.bound is not None,
        )

    def localised(self, region: Region, control: Control) -> Weighted:
        return self.prepared.weigher.on_region(self.binding, region, control, self.semiring).weighted

    def unweighted(self, control: Control) -> "Question":
        """For the same walks, each as long as it has steps. No weight can close one, and no bound drops one."""
        binding, tropical = self.binding, resolve("tropical", control.limits)
        if binding.changes.values:
            binding = replace(binding, changes=replace(binding.changes, values=()))
        weighing = Weigher(self.snapshot, binding.pattern.types, tropical, Weights()).weigh(binding, control)
        return replace(self, binding=binding, semiring=tropical, weighted=weighing.weighted, bound=None)

    def listed_ends(self, control: Control) -> Endpoints:
        """Unlike `endpoints`, it also lists an end of a `match` that the search tests where it arrives."""
        ends = self.prepared.match_ends
        return self.endpoints if ends is None else ends.listed(self.binding.arguments.parameters, control)


def question_of(
    graph: Graph, query: ProvenanceQuery, arguments: Arguments, control: Control, may_pick_rows: bool = True,
    is_for_answer: bool = False,
) -> Question:  # fmt: skip
    """Binds and weighs. It refuses a faulty weight or filter that a matching walk can use.

    Unless it `may_pick_rows`, a match's rule for its two ends is built into the product, whatever that costs.
    """
    prepared, binding = bind(graph, query, arguments, control, is_for_answer)
    weigher, having, snapshot = prepared.weigher, prepared.having, binding.snapshot
    if binding.via or binding.pattern.uses_prev or weigher.reads_prev or binding.end_rule:
        are_pairs = (
            query.per is None and {"paths"}.issuperset(query.analyses) and not query.semiring.is_symbolic
        )
        binding = unfolded(
            binding, control, weigher.weights.reading_prev, query.semiring, are_pairs and may_pick_rows
        )
    weighing = weigher.weigh(binding, control)
    weighted, product = weighing.weighted, binding.searched
    mode = (
        None if query.mode == "walk" else PathMode(query.mode, snapshot.topology, binding.barred is not None)
    )
    if (len(weighing.faulty) or len(binding.product.failing) or len(product.silent)) and not query.explain:
        try:
            weigher.refuse_faulty(binding, weighing, mode, control)
        except InvalidValue:
            if binding.end_rule is None:
                raise
            # The fault may lie only between ends that the rule leaves out.
            return question_of(graph, query, arguments, control, may_pick_rows=False)
    bound = None if arguments.within is None else bound_of(weighted.semiring, arguments.within)
    warnings = binding.warnings + weigher.warnings(binding, weighing, control)
    warnings += having.warnings if having else ()
    has_total = query.match is not None or (arguments.source is not None and arguments.target is not None)
    question = Question(
        query, prepared, binding, snapshot, weighted.semiring, weighted, binding.endpoints, has_total, bound, mode,
        warnings,
    )  # fmt: skip
    if query.match is not None and query.semiring.every_walk_counts and not query.explain:
        product_of = partial(prepared.product, parameters=arguments.parameters, control=control)
        warnings += advice_on_sum(query, binding, question.problem(control), mode, product_of)
    return question


def bound_of(semiring: Semiring, raw: object) -> Bound:
    if semiring.bound_domain is None:
        raise InvalidRequest(
            f"`within` needs a semiring in which some values are better than others, and {semiring} is none. "
            "Leave it out, and filter the results."
        )
    try:
        return semiring.read_bound(raw)
    except (ValueError, OverflowError):
        raise InvalidRequest(
            f"`within` is {raw!r:.200}, but for {semiring} it is {semiring.bound_domain:.500}."
        ) from None


def needs_of(question: Question, limits: Limits) -> Needs:
    """All that its answer hangs on."""
    return question.prepared.widened(_needs(question.query, question.binding.arguments, limits))
