"""The Python interface to provenance and probabilities. Its keywords are the fields of the HTTP requests."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Never

from semipath.analyses.probability.answer import ProbabilityAnswer
from semipath.control import Control
from semipath.engine import answer_probability, answer_request
from semipath.graph.source import Graph, checked_graph
from semipath.keywords import Node, Nodes, Semiring, Weight, fields_reader
from semipath.language.fields import parse_request
from semipath.output.answer import Answer
from semipath.query.request import ProbabilityRequest, ProvenanceRequest


def provenance(
    graph: Graph,
    *,
    source: Nodes | None = None,
    target: Nodes | None = None,
    pairs: Sequence[Sequence[Node]] | None = None,
    pattern: str = ".*",
    undirected: bool = False,
    match: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    semiring: Semiring = "tropical",
    weight: Weight | Sequence[Weight] | None = None,
    default_weight: Any = None,
    mode: Literal["walk", "trail", "acyclic", "simple"] | None = None,
    via: Sequence[Nodes] | None = None,
    per: Literal["pair", "source", "target", "node", "relationship"] | Mapping[str, str] = "pair",
    measure: Literal["value", "sources", "targets", "cut_off"] = "value",
    within: Any = None,
    having: str | None = None,
    order: Literal["ascending", "descending"] | None = None,
    limit: int | None = None,
    paths: bool | Literal["all"] = False,
    path_limit: int = 100,
    critical: bool = False,
    cut: bool | Mapping[str, Weight] = False,
    properties: Sequence[str] | None = None,
    what_if: Mapping[str, Sequence[Mapping[str, Any]]] | None = None,
    algorithm: str = "auto",
    memoize: bool | None = None,
    explain: bool = False,
    strict: bool = False,
    max_staleness: float | None = None,
    timeout: float | None = None,
    **misspelt: Never,
) -> Answer:
    """One value over all the paths that match a pattern: the least cost, the count, the total share and more.

    Args:
        graph: From `connect` or `read_graph`.
        source: Where paths start: a key, `{"label": ..., "where": {...}}`, `{"element_id": ...}`, or a list
            of these. By default, every node.
        target: Where paths end, written as `source` is.
        pairs: Instead of `source` and `target`, a list of `(source, target)`, answered in that order.
        pattern: The relationships that a path may take, such as `"PAID[amount > 100]+"`.
        undirected: Whether a relationship may also be followed against its direction.
        match: A path pattern in Cypher, instead of `source`, `target`, `pattern` and `undirected`.
        parameters: The value of each `$name`.
        semiring: What to compute: `"tropical"` for the least cost, `"counting"`, `"real"` for a total share,
            `{"name": "top_k", "k": 3}` and others.
        weight: A relationship's value: a property, an expression, `{"by_type": {...}}`, or a list of these.
        default_weight: The value where `weight` gives none.
        mode: What a path may repeat. By default `"walk"` (anything), and with `match`, `"trail"`.
        via: Up to ten selectors. A path visits a node of each, in any order.
        per: What a row stands for: a `"pair"`, a `"source"`, a `"target"`, a `"node"` or a `"relationship"` on a
            path, or with `{"variable": "m"}` each that `match` binds to `m`.
        measure: With `per`, a row's value: the semiring's, how many different `"sources"` or `"targets"` its paths
            have, or how many sources are `"cut_off"` without it.
        within: Keeps only values that are at least this good.
        having: Keeps only rows that pass a test, such as `"value >= 0.25"`.
        order: Sorts the rows by value, before `limit`.
        limit: The most rows to return.
        paths: Also returns the paths behind each value; with `"all"`, every one that ties.
        path_limit: With `paths="all"`, the most paths for one row.
        critical: For one pair, also returns the relationships whose removal would change the value.
        cut: Also returns the fewest relationships without which no path matches; with `{"cost": weight}`,
            the cheapest.
        properties: Node properties to return with each node.
        what_if: Relationships to `remove`, `set` or `add`, for this question alone.
        algorithm: The algorithm's name, if you want to choose it.
        memoize: Whether to write the result to Neo4j. By default, yes for one pair, unless by `match`.
        explain: Returns the plan, and computes nothing.
        strict: Turns each warning into an error.
        max_staleness: An answer from Neo4j may miss the commits of the last so many seconds.
        timeout: Seconds after which `OutOfTime` is raised.

    Raises:
        InvalidRequest: For a keyword that is misspelt, or a value that it cannot take.
    """
    request = parse_request(ProvenanceRequest, _provenance_fields(locals()))
    with Control(request.timeout) as control:
        result = answer_request(checked_graph(graph), request, control)
    return Answer(result, result.critical, result.memo, result.warnings, result.timings_ms, result.cut)


_provenance_fields = fields_reader(provenance)


def probability(
    graph: Graph,
    *,
    source: Nodes | None = None,
    target: Nodes | None = None,
    pattern: str = ".*",
    undirected: bool = False,
    match: str | None = None,
    parameters: Mapping[str, Any] | None = None,
    via: Sequence[Nodes] | None = None,
    probability: Weight | float | None = None,
    node_probability: str | float | None = None,
    importance: bool = False,
    limit: int = 100,
    weight: Weight | None = None,
    deadline: float | None = None,
    quantiles: Sequence[float] = (0.05, 0.25, 0.5, 0.75, 0.9, 0.95),
    routes: int = 3,
    properties: Sequence[str] | None = None,
    what_if: Mapping[str, Sequence[Mapping[str, Any]]] | None = None,
    method: Literal["auto", "exact", "sample"] = "auto",
    epsilon: float = 0.005,
    seed: int = 0,
    strict: bool = False,
    max_staleness: float | None = None,
    timeout: float | None = None,
    **misspelt: Never,
) -> ProbabilityAnswer:
    """The chance that some matching path is open, when relationships and nodes fail independently.

    Args:
        graph: From `connect` or `read_graph`.
        source: Where paths start: a key, `{"label": ..., "where": {...}}`, `{"element_id": ...}`, or a list
            of these. It is needed, unless there is a `match`.
        target: Where paths end, written as `source` is.
        pattern: The relationships that a path may take, such as `"(METRO|WALK)+"`.
        undirected: Whether a relationship may also be followed against its direction.
        match: A path pattern in Cypher, instead of `source`, `target`, `pattern` and `undirected`.
        parameters: The value of each `$name`.
        via: Up to ten selectors. A path visits a node of each, in any order.
        probability: The chance that a relationship is open: a property, an expression or one number. By
            default the property `probability`, and with `weight`, 1.
        node_probability: The chance that a node works: a property or one number. By default 1.
        importance: Also ranks relationships and nodes by how much the chance hangs on each.
        limit: The most rows of `importance`.
        weight: A relationship's travel time: a property, an expression, `{"mean": ..., "deviation": ...}`
            or `{"values": ..., "probabilities": ...}`.
        deadline: Counts only paths that arrive within this time.
        quantiles: With `weight`, the quantiles of the best travel time to return.
        routes: With `weight`, how many fixed routes to rank.
        properties: Node properties to return with each node.
        what_if: Relationships to `remove`, `set` or `add`, for this question alone.
        method: Whether to compute exactly or to sample. `"auto"` samples where an exact answer takes too long.
        epsilon: How far the 95% interval may reach from a sampled answer.
        seed: The same seed gives the same samples.
        strict: Turns each warning into an error.
        max_staleness: An answer from Neo4j may miss the commits of the last so many seconds.
        timeout: Seconds after which `OutOfTime` is raised.

    Raises:
        InvalidRequest: For a keyword that is misspelt, or a value that it cannot take.
    """
    request = parse_request(ProbabilityRequest, _probability_fields(locals()))
    with Control(request.timeout) as control:
        return answer_probability(checked_graph(graph), request, control)


_probability_fields = fields_reader(probability)
