"""The Python interface to probabilities."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, Never

from semipath.analyses.probability.answer import ProbabilityAnswer
from semipath.analyses.probability.answering import answer_probability
from semipath.analyses.probability.request import ProbabilityRequest
from semipath.control import Control
from semipath.graph.source import Graph, checked_graph
from semipath.keywords import Nodes, Weight, fields_reader
from semipath.language.fields import parse_request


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
        timeout: Seconds after which `OutOfTime` is raised.

    Raises:
        InvalidRequest: For a keyword that is misspelt, or a value that it cannot take.
    """
    request = parse_request(ProbabilityRequest, _fields_of(locals()))
    with Control(request.timeout) as control:
        return answer_probability(checked_graph(graph), request, control)


_fields_of = fields_reader(probability)
