"""A question that has a good answer on a graph of which we know nothing."""

from typing import Any

import numpy as np

from semipath.control import Control
from semipath.engine import answer_request
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import MemoryGraph
from semipath.language.fields import parse_request
from semipath.query.request import ProvenanceRequest
from semipath.service.explorer.opening import opening

# The target is this near to the source, so that the walk is long enough to show and short enough to read.
_TARGET_RANK = 300


def first_question(snapshot: Snapshot, control: Control) -> dict[str, Any]:
    """The explorer's opening request, narrowed to one pair with its walks."""
    graph = MemoryGraph(snapshot)
    fields = {name: value for name, value in opening(graph, control)["request"].items() if value}
    fields.setdefault("source", snapshot.keys.value(0))
    if "target" not in fields:
        rows = answer_request(graph, parse_request(ProvenanceRequest, fields), control).solution.rows
        nearest = np.lexsort((rows.targets != rows.sources, rows.values))[: _TARGET_RANK + 1]
        fields["target"] = snapshot.keys.value(rows.targets[nearest[-1]])
    fields["paths"] = True
    answer_request(graph, parse_request(ProvenanceRequest, fields), control)
    return fields
