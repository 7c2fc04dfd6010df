"""The examples of the OpenAPI document. Each request works on the sample city."""

import json
from typing import Any

from semipath.formats.sample_city import FIRST_REQUEST

_ENDS = {name: FIRST_REQUEST[name] for name in ("source", "target")}
_FIRST, _SECOND = {"id": "1", "element_id": "n0"}, {"id": "2", "element_id": "n1"}
_REPORT = {"warnings": [], "timings_ms": {"pull": 0.9, "compute": 0.4}}

PROVENANCE_REQUESTS: dict[str, Any] = {
    "The three fastest routes": FIRST_REQUEST,
    "All stops within ten minutes": {"source": _ENDS["source"], "weight": "time", "within": 600},
    "With a line closed": _ENDS | {"weight": "time", "what_if": {"remove": [{"step": "METRO[line = 'M1']"}]}},
    "A pattern of Cypher": {
        "match": "(:Stop {name: $name})-[r:METRO WHERE r.time < $longest]->{1,3}()",
        "parameters": {"name": "Airport", "longest": 120},
        "semiring": "counting",
    },
    "Several pairs": {"pairs": [["1", "2"], ["2", "30"]], "pattern": "METRO+", "semiring": "boolean"},
}
PROVENANCE_QUERY = {"source": "1", "pattern": "METRO+", "weight": "time", "format": "csv"}
PROVENANCE_ANSWER = {
    "value": 95,
    "results": [{"source": _FIRST, "target": _SECOND, "value": 95}],
    "truncated": False,
    "plan": {
        "algorithm": "dijkstra",
        "reason": "no cost is negative",
        "automaton_states": 2,
    },
    "memo": "queued",
    **_REPORT,
}
PROVENANCE_CSV = "source,target,value,source_element_id,target_element_id\r\n1,2,95,n0,n1\r\n"

PROBABILITY_REQUESTS: dict[str, Any] = {
    "Is some route open?": _ENDS | {"pattern": "(METRO|TRAM|WALK)+", "probability": "open"},
}
PROBABILITY_ANSWER = {
    "probability": 0.8312,
    "method": "sample",
    "interval": [0.8263, 0.836],
    "samples": 23552,
    "reason": "The exact sum would pass its budget.",
    **_REPORT,
}

_PROGRAM = """\
.decl reach(stop: symbol)
reach(y) :- METRO("1", y).
reach(y) :- reach(x), METRO(x, y).
.output reach
"""
DATALOG_REQUESTS: dict[str, Any] = {
    "Times by metro from one stop": {"program": _PROGRAM, "semiring": "tropical", "weight": "time"},
}
DATALOG_ANSWER = {
    "relations": {"reach": [{"tuple": ["2"], "value": 95}]},
    "columns": {"reach": ["stop"]},
    "sizes": {"reach": 1},
    "truncated": False,
    "plan": {"strata": [{"relations": ["reach"], "algorithm": "best_first"}]},
    **_REPORT,
}

JOB_REQUESTS: dict[str, Any] = {"All pairs": {"pattern": ".*", "weight": "time"}}
JOB = {
    "id": "5f0c3a9e7b1d4c628e41a7d90b3f6c15",
    "state": "running",
    "created_at": "2026-01-05T09:30:00Z",
    "progress": {"done": 128, "total": 284},
    "warnings": [],
}

WATCH_REQUESTS: dict[str, Any] = {
    "Stops within ten minutes": PROVENANCE_REQUESTS["All stops within ten minutes"]
}
WATCH = {
    "id": "9d2b6c1e04a84f7fb35c80e1a6d47c92",
    "created_at": "2026-01-05T09:30:00Z",
    "request": {"source": "1", "target": "2", "weight": "time"},
    "state": "current",
    "version": 1,
    "as_of": "2026-01-05T09:30:00.120Z",
}
WATCH_WITH_ROWS = WATCH | {
    name: PROVENANCE_ANSWER[name] for name in ("value", "results", "truncated", "warnings")
}
_CHANGED = {"source": _FIRST, "target": _SECOND, "value": 80, "was": 95}
CHANGE = {"version": 2, "added": [], "changed": [_CHANGED], "removed": []}
CHANGE_EVENT = f"id: 2\ndata: {json.dumps(CHANGE)}\n\n"

SEMIRINGS = {
    "semirings": [
        {
            "name": "tropical",
            "summary": "the least cost",
            "laws": {"commutative": True, "idempotent": True, "selective": True, "closed": 0, "star": True},
            "parameters": {},
            "example": {"name": "tropical"},
            "zero": "Infinity",
            "needs_weight": False,
            "several_weights": False,
        }
    ]
}
GRAPH = {
    "nodes": 3,
    "relationships": 4,
    "types": {"METRO": 2, "WALK": 2},
    "labels": {"Stop": 3},
    "node_properties": ["id", "name"],
    "relationship_properties": ["line", "time"],
    "key": "id",
}
METRICS = 'semipath_requests_total{method="POST",route="/provenance",status="200"} 12.0\n'
