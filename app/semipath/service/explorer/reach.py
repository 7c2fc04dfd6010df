"""One value for each node, to colour the network by."""

from typing import Any

import numpy as np

from semipath.control import Control, paced
from semipath.engine import answer_request
from semipath.errors import InvalidRequest
from semipath.graph.source import Graph
from semipath.language.fields import Model
from semipath.query.request import ProvenanceRequest
from semipath.semirings.values import to_json
from semipath.service.explorer.network import compact_ids, found_ids


class ReachRequest(Model):
    """`drawn` lists the element ids of the nodes that the page shows, unless it shows all."""

    request: ProvenanceRequest
    drawn: list[str] | None = None


def reach(graph: Graph, asked: ReachRequest, control: Control) -> dict[str, Any]:
    """Where the given end matches several nodes, a node's value is the ⊕ over them."""
    if asked.request.match is not None or asked.request.explain:
        raise InvalidRequest(
            "Nodes are not coloured for `match` or `explain`. Give a source or a target, and a pattern."
        )
    if (asked.request.source is None) == (asked.request.target is None):
        raise InvalidRequest("Nodes are coloured by their value from a source or to a target. Give just one.")
    plain = {"memoize": False, "paths": False, "critical": False, "cut": False, "limit": control.limits.rows}
    answer = answer_request(graph, asked.request.model_copy(update=plain), control)
    if answer.solution.truncated:
        raise control.limits.refusal("rows", "The answer has too many rows", "Pick a single node")
    solution, node_ids = answer.solution, answer.question.snapshot.topology.node_ids
    far_ends = solution.rows.sources if asked.request.source is None else solution.rows.targets
    shown = slice(None) if asked.drawn is None else np.isin(far_ends, found_ids(node_ids, asked.drawn))
    semiring = solution.coding.semiring
    values = solution.coding.expand(solution.rows.values[shown], control)
    totals: dict[int, Any] = {}
    for node, value in paced(zip(far_ends[shown].tolist(), values, strict=True)):
        totals[node] = semiring.plus(totals[node], value) if node in totals else value
    return {
        "node_ids": compact_ids(node_ids, np.array(list(totals), np.int64)),
        "values": to_json(list(map(semiring.export, paced(totals.values())))),
    }
