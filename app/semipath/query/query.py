"""What is asked, frozen. This is the one place that reads a request: all below it sees a `Query`.

A query is like a prepared statement. It leaves out the ends, the parameters and the other `Arguments`, so that
requests which differ only in those share one query, and all that is worked out from it.
"""

from collections.abc import Mapping, Sequence
from copy import deepcopy
from dataclasses import dataclass, replace
from typing import Any, Literal, NamedTuple, overload

from semipath.control import Control
from semipath.errors import Advice, InvalidRequest
from semipath.graph.derived import Derived, Kind
from semipath.graph.source import Needs
from semipath.language.expressions.parameters import settled
from semipath.language.expressions.syntax import Expression, Property, Reads, reads
from semipath.language.fields import CutOptions, Selector, WhatIf
from semipath.language.match.match import Match, parse_match
from semipath.language.patterns.parser import parse_pattern
from semipath.language.patterns.syntax import Pattern
from semipath.limits import Limits
from semipath.product.weights import Formula, Weights, read_on_node
from semipath.query.request import PathRequest, ProbabilityRequest, ProvenanceRequest
from semipath.query.rows import parse_having
from semipath.semirings.base import Semiring
from semipath.semirings.registry import resolve

# A syntax tree takes about so many bytes for each character of its text.
_BYTES_A_CHARACTER = 100


class Arguments(NamedTuple):
    """The values in a query's slots. A `source` or `target` of None is every node."""

    source: list[Selector] | None
    target: list[Selector] | None
    pairs: list[tuple[Selector, Selector]] | None
    via: Sequence[Selector | list[Selector]]
    what_if: WhatIf | None
    parameters: Mapping[str, Any]
    within: Any
    max_staleness: float | None


@dataclass(frozen=True, eq=False)
class Query:
    """The walks that match a pattern, and their `weights`.

    With a `match`, the `pattern` is its translation. `needs` is what a snapshot must hold whatever the arguments.
    `fixed_parameters` are those that filters, weights and `having` read: another value takes another `Prepared`.
    `fields` has the request's other fields that are not at their default, which name the query's memos.
    """

    pattern: Pattern
    match: Match | None
    undirected: bool
    weights: Weights
    properties: Sequence[str] | None
    strict: bool
    needs: Needs
    fixed_parameters: tuple[str, ...]
    fields: Mapping[str, Any]

    @property
    def nbytes(self) -> int:
        return _BYTES_A_CHARACTER * len(self.pattern.text)

    def refuse_warnings(self, warnings: Sequence[str]) -> None:
        if self.strict and (grave := [text for text in warnings if not isinstance(text, Advice)]):
            raise InvalidRequest(
                f"{' '.join(grave)} With `strict`, a warning is an error: mend it, or leave that out."
            )


class Per(NamedTuple):
    """A row stands for each "source", "target", "node" or "relationship"; with a `variable`, for each that it binds."""

    kind: str
    measure: str
    variable: str | None = None


@dataclass(frozen=True, eq=False)
class ProvenanceQuery(Query):
    """Their sum in a semiring. `analyses` names the operators that run after the search, in order."""

    semiring: Semiring
    mode: str
    is_mode_given: bool
    per: Per | None
    """None where a row is a pair."""
    algorithm: str
    having: Expression | None
    order: str | None
    limit: int | None
    analyses: tuple[str, ...]
    most_paths: int | None
    """With `paths: "all"`, the most for one row."""
    cut: CutOptions | None
    cut_costs: Weights | None
    memoize: bool | None
    explain: bool


@dataclass(frozen=True, eq=False)
class ProbabilityQuery(Query):
    """The chance that one of them is open. `roles` says what each part of the `weights` stands for.

    A role is "probability" or a part of a travel time. Where no weight gives the chance, `chance` does.
    `node_property` holds the nodes' chances or, if `node_probability` is None, looks as if it did.
    """

    roles: tuple[str, ...]
    chance: float | None
    node_probability: str | float | None
    node_property: str | None
    is_timed: bool
    deadline: float | None
    quantiles: tuple[float, ...]
    routes: int
    importance: bool
    limit: int
    method: Literal["auto", "exact", "sample"]
    epsilon: float
    seed: int


_NOT_IN_A_QUERY = frozenset([*Arguments._fields, "timeout"])
_QUERY = Kind[Query]("query")
_queries = Derived(is_root=True)


@overload
def query_of(request: ProvenanceRequest, control: Control) -> tuple[ProvenanceQuery, Arguments]: ...
@overload
def query_of(request: ProbabilityRequest, control: Control) -> tuple[ProbabilityQuery, Arguments]: ...
@overload
def query_of(request: PathRequest, control: Control) -> tuple[Query, Arguments]: ...
def query_of(request: PathRequest, control: Control) -> tuple[Query, Arguments]:
    """Requests that differ only in their arguments get the very same query."""
    given, limits = vars(request), control.limits
    shape = frozenset(
        [(name, repr(given[name])) for name in request.__pydantic_fields_set__ - _NOT_IN_A_QUERY]
    )
    # A semiring that is registered again is another object, which makes the query anew.
    semiring = resolve(given["semiring"], limits) if "semiring" in given else None
    query = _queries.get(
        _QUERY, (type(request), shape, limits.key), (semiring,), lambda: _new_query(request, semiring, limits), control
    )  # fmt: skip
    source, target = request.source, request.target
    return query, Arguments(
        source if source is None or isinstance(source, list) else [source],
        target if target is None or isinstance(target, list) else [target],
        given.get("pairs"),
        request.via,
        request.what_if,
        request.parameters and {name: settled(value) for name, value in request.parameters.items()},
        given.get("within"),
        request.max_staleness,
    )


def whether_it_matches(text: str, control: Control) -> tuple[ProvenanceQuery, Arguments]:
    """The query for a pattern that stands in a condition of a `match`."""
    fields = {"match": text, "semiring": "boolean"}
    match = parse_match(text, control.limits)
    if match.mode is None and match.pattern.longest == 1:
        # One step is always a trail.
        fields["mode"] = "walk"
    return query_of(ProvenanceRequest.model_validate(fields), control)


def _new_query(request: PathRequest, semiring: Semiring | None, limits: Limits) -> Query:
    if isinstance(request, ProvenanceRequest) and semiring is not None:
        return _provenance_query(request, semiring, limits)
    if isinstance(request, ProbabilityRequest):
        return _probability_query(request, limits)
    return Query(*_shared_fields(request, Weights(), (), limits))


def _shared_fields(
    request: PathRequest, weights: Weights, others: Sequence[Reads], limits: Limits
) -> tuple[
    Pattern, Match | None, bool, Weights, list[str] | None, bool, Needs, tuple[str, ...], dict[str, Any]
]:
    """Those of `Query`. `others` says what is read beside the pattern and the weights."""
    match = None if request.match is None else parse_match(request.match, limits)
    pattern = parse_pattern(request.pattern, limits) if match is None else match.named
    needs = Needs(pattern.types, node_properties=frozenset(request.properties or ()))
    if isinstance(request, ProvenanceRequest) and request.why_not:
        needs = replace(needs, beyond_walks=True)
    steps, stored = (pattern, pattern) if match is None else (match.pattern, match.stored)
    parameters = steps.parameters.union(weights.reads.parameters, *[read.parameters for read in others])
    if match is not None:
        needs = replace(needs, types=match.types, beyond_walks=needs.beyond_walks or match.computes_columns)
        parameters = parameters.union(match.counts, *[inner.match.stored.parameters for inner in match.inner])
    given, model = vars(request), type(request).model_fields
    fields = {
        name: given[name]
        for name in request.model_fields_set - _NOT_IN_A_QUERY
        if given[name] != model[name].default
    }
    return (
        pattern,
        match,
        request.undirected if match is None else match.undirected,
        weights,
        request.properties,
        request.strict,
        needs.reading(stored, weights.reads, *others),
        tuple(sorted(parameters)),
        fields,
    )


def _provenance_query(request: ProvenanceRequest, semiring: Semiring, limits: Limits) -> ProvenanceQuery:
    if semiring.is_symbolic and (request.having is not None or request.order is not None):
        name = "order" if request.having is None else "having"
        raise InvalidRequest(
            f"`{name}` needs values that can be compared, and those of {semiring} are formulas. Leave it out."
        )
    if isinstance(request.default_weight, list | tuple | dict | set):
        # The query outlives the request, and the caller may change a list that it passed.
        request = request.model_copy(update={"default_weight": deepcopy(request.default_weight)})
    having = None if request.having is None else parse_having(request.having, limits)
    weights = Weights.of(request.weight, request.default_weight, semiring, {}, limits)
    others, cut_costs = [] if having is None else [reads(having)._replace(edge_properties=frozenset())], None
    cut = CutOptions.model_validate({}) if request.cut is True else request.cut or None
    if cut is not None and cut.cost is not None:
        default = request.default_weight if type(request.default_weight) in (int, float) else None
        cut_costs = Weights.each_of([cut.cost], default, {}, limits)
        # Each text may turn out to be a property's name.
        as_names = (Formula.named(formula.text).expression for formula in cut_costs.formulas)
        read = [*(formula.expression for formula in cut_costs.formulas), *as_names]
        others.append(reads(*(map(read_on_node, read) if cut.of == "nodes" else read)))
    per, mode = _per_of(request, limits), _mode_of(request, limits)
    if per is not None and per.kind == "relationship":
        others.append(reads(*(Expression(Property(name)) for name in request.properties or ())))
    return ProvenanceQuery(
        *_shared_fields(request, weights, others, limits),
        semiring=semiring,
        mode=mode or ("walk" if request.match is None else "trail"),
        is_mode_given=mode is not None,
        per=per,
        algorithm=request.algorithm,
        having=having,
        order=request.order,
        limit=request.limit,
        analyses=tuple([name for name in ("paths", "cut", "critical", "why_not") if getattr(request, name)]),
        most_paths=request.path_limit if request.paths == "all" else None,
        cut=cut,
        cut_costs=cut_costs,
        memoize=request.memoize,
        explain=request.explain,
    )


def _mode_of(request: ProvenanceRequest, limits: Limits) -> str | None:
    """The one that the request names, or its match."""
    written = None if request.match is None else parse_match(request.match, limits).mode
    if written and request.mode not in (None, written):
        raise InvalidRequest(
            f"The match asks for the mode `{written}`, and `mode` is `{request.mode}`. Leave one of the two out."
        )
    return written or request.mode


def _per_of(request: ProvenanceRequest, limits: Limits) -> Per | None:
    if isinstance(request.per, str):
        return None if request.per == "pair" else Per(request.per, request.measure)
    assert request.match is not None
    kind = parse_match(request.match, limits).variables.kind_of(request.per.variable)
    return Per(kind, request.measure, None if kind in ("source", "target") else request.per.variable)


def _probability_query(request: ProbabilityRequest, limits: Limits) -> ProbabilityQuery:
    if request.match is not None and (mode := parse_match(request.match, limits).mode) not in (None, "walk"):
        raise InvalidRequest(
            f"The match asks for the mode `{mode}`, but a probability is that of any matching walk being open. "
            "Leave the mode out of the match."
        )
    is_timed, chance, of_nodes = request.weight is not None, request.probability, request.node_probability
    if chance is None:
        chance = 1.0 if is_timed else "probability"
    if of_nodes is None:
        of_nodes = request.probability if isinstance(request.probability, str) else "probability"
    node_property = of_nodes if isinstance(of_nodes, str) else None
    roles = ({} if isinstance(chance, int | float) else {"probability": chance}) | request.time_parts
    weights = Weights.each_of(list(roles.values()), None, {}, limits)
    others = [reads(Expression(Property(node_property, "to")))] if node_property else []
    return ProbabilityQuery(
        *_shared_fields(request, weights, others, limits),
        roles=tuple(roles),
        chance=float(chance) if isinstance(chance, int | float) else None,
        node_probability=request.node_probability,
        node_property=node_property,
        is_timed=is_timed,
        deadline=request.deadline,
        quantiles=tuple(request.quantiles) if is_timed else (),
        routes=request.routes,
        importance=request.importance,
        limit=request.limit,
        method=request.method,
        epsilon=request.epsilon,
        seed=request.seed,
    )
