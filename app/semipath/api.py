"""The Python interface. Its keywords are the fields of the HTTP requests."""

from typing import Any

from semipath.control import Control
from semipath.engine.answer import Answer
from semipath.engine.next_pair import next_pair, note_precedent
from semipath.engine.provenance import answer_request
from semipath.engine.request import ProvenanceRequest, parse_request
from semipath.engine.source import Graph, checked_graph


def provenance(graph: Graph, **fields: Any) -> Answer:
    """The ⊕, over every walk that matches `pattern`, of the ⊗ of its edge values.

    The keywords are `source`, `target`, `pairs`, `pattern`, `semiring`, `weight`, `default_weight`,
    `undirected`, `algorithm`, `paths`, `critical`, `within`, `what_if`, `memoize`, `limit` and `timeout`.
    """
    if answer := next_pair(checked_graph(graph), fields):
        return answer
    request = parse_request(ProvenanceRequest, fields)
    with Control(request.timeout) as control:
        answer = answer_request(graph, request, control)
    note_precedent(graph, fields, answer)
    return answer
