"""A request's `write`: which questions may write, and the way from their rows to a property in the graph."""

import hashlib
import json
from collections.abc import Mapping
from typing import Any

import numpy as np

from semipath.control import Control
from semipath.engine import answer_request
from semipath.errors import InvalidRequest
from semipath.graph.source import Graph, PropertyStore, source_of
from semipath.query.prepare import needs_of
from semipath.query.request import ProvenanceRequest
from semipath.query.result import Result
from semipath.semirings.values import EXACT_BELOW, to_json

# Requests that differ only in other fields are one question, and each takes back what the other wrote.
# Records are found by a digest of the fields that are left, so a name may be added here but never taken out.
_SAME_QUESTION = {
    "write", "limit", "order", "algorithm", "paths", "path_limit", "critical", "cut", "why_not", "properties",
    "memoize", "explain", "strict", "max_staleness", "timeout",
}  # fmt: skip
_NOT_WITH_WRITE = {
    "what_if": "A property must hold what is true of the graph",
    "max_staleness": "A property must hold what is true of the graph now",
    "explain": "`explain` computes nothing to write",
}


def answer_and_write(
    graph: Graph, request: ProvenanceRequest, control: Control, is_limit_given: bool = True
) -> Result:
    """`answer_request`, for the interfaces that may also write. The others refuse `write`."""
    if request.write is None:
        return answer_request(graph, request, control)
    writing = Writing(graph, request)
    result = answer_request(graph, request.model_copy(update={"write": None, "max_staleness": 0}), control)
    writing.check(result)
    if result.solution.truncated and not is_limit_given:
        raise InvalidRequest(
            f"The answer has more than {request.limit:,} rows, and `write` would leave the others out. Give a `limit` "
            "that is high enough, or one that says how many you want."
        )
    topology, rows = result.question.snapshot.topology, result.solution.rows
    ids = topology.edge_ids if result.subject == "relationship" else topology.node_ids
    elements, values = np.asarray(ids.take(rows.sources)).tolist(), result.exported(rows.values)
    if not (set(map(type, values)) <= {int, float} and max(map(abs, values), default=0) <= EXACT_BELOW):
        values = to_json(values)
    result.written = writing.write(result, dict(zip(elements, values, strict=True)), True, control)
    return result


def store_for(graph: Graph, name: str) -> PropertyStore:
    """Refuses a property that the operator has not listed."""
    store = source_of(graph).properties
    if store is None:
        raise InvalidRequest(
            "`write` needs a graph in Neo4j, and this one is read from a file. Leave it out."
        )
    if name not in store.writable:
        raise InvalidRequest(
            f"Semipath may not write the property {name!r:.100}. The operator can allow it by listing it in "
            "SEMIPATH_WRITABLE, or in `connect(writable=[...])`."
        )
    return store


class Writing:
    """The property that one request writes."""

    def __init__(self, graph: Graph, request: ProvenanceRequest) -> None:
        assert request.write is not None
        if request.per == "pair":
            raise InvalidRequest(
                '`write` needs a row for each node or relationship. Add `per`, such as "source".'
            )
        for field, reason in _NOT_WITH_WRITE.items():
            if getattr(request, field):
                raise InvalidRequest(f"{reason}. Leave out either `write` or `{field}`.")
        self.name = request.write.property
        fields = to_json(request.model_dump(exclude_defaults=True, exclude=_SAME_QUESTION))
        question = hashlib.sha256(json.dumps(fields, sort_keys=True).encode()).hexdigest()[:32]
        self._property = store_for(graph, self.name).written_by(question, self.name)
        self.remove = self._property.remove

    def check(self, result: Result) -> None:
        """What the question reads is known only with the graph."""
        snapshot, needs = result.question.snapshot, needs_of(result.question, result.control.limits)
        if self.name in (snapshot.key, *(key.name for key in snapshot.label_keys)):
            raise InvalidRequest(f"The property {self.name!r:.100} is a key. Write to another one.")
        if self.name in (
            needs.edge_properties if result.subject == "relationship" else needs.node_properties
        ):
            raise InvalidRequest(
                f"The question reads the property {self.name!r:.100}, so writing it would change the answer. "
                "Write to another one."
            )

    def write(
        self, result: Result, values: Mapping[str, Any], is_whole: bool, control: Control
    ) -> dict[str, int]:
        of_relationships = result.subject == "relationship"
        return self._property.write(values, result.question.snapshot, of_relationships, is_whole, control)
