"""The Python interface. Its keywords are the fields of the HTTP requests."""

from typing import Any

from semipath.control import Control
from semipath.engine.answer import Answer
from semipath.engine.provenance import answer_request
from semipath.engine.request import ProvenanceRequest, parse_request
from semipath.engine.source import Graph, checked_graph


def provenance(graph: Graph, **fields: Any) -> Answer:
    """The ⊕, over every walk that matches `pattern`, of the ⊗ of its edge values.

    The keywords are `source`, `target`, `pairs`, `pattern`, `semiring`, `weight`, `default_weight`,
    `undirected`, `match`, `parameters`, `via`, `mode`, `algorithm`, `paths`, `path_limit`, `critical`, `cut`,
    `within`, `having`, `order`, `properties`, `what_if`, `memoize`, `limit`, `explain`, `strict` and `timeout`.
    """
    request = parse_request(ProvenanceRequest, fields)
    with Control(request.timeout) as control:
        result = answer_request(checked_graph(graph), request, control)
    return Answer(result, result.critical, result.memo, result.warnings, result.timings_ms, result.cut)
