"""A provenance answer as CSV."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np
from starlette.responses import Response

from semipath.arrays import Indices
from semipath.control import Control, paced
from semipath.graph.snapshot import Snapshot
from semipath.output.entries import node_entries
from semipath.output.result import Result
from semipath.semirings.values import to_json
from semipath.service.encoding import encode, row_parts
from semipath.service.spreadsheet import csv_cell, csv_line

_COLUMNS = ("source", "target", "value", "source_element_id", "target_element_id")
_WALK_COLUMNS = ("rank", "nodes", "relationships")
_LONGEST_WARNINGS = 2000


def csv_response(answer: Result, control: Control) -> Response:
    """What has no place in a table goes in headers."""
    lines = _pair_lines(answer, control) if answer.paths is None else _walk_lines(answer, control)
    headers = {
        "Content-Disposition": 'inline; filename="provenance.csv"',
        "Semipath-Truncated": json.dumps(answer.solution.truncated),
    }
    if answer.question.query.most_paths is not None:
        headers["Semipath-Paths-Truncated"] = json.dumps(bool(answer.truncated_paths))
    if answer.warnings:
        headers["Semipath-Warnings"] = json.dumps(" ".join(answer.warnings))[1:-1][:_LONGEST_WARNINGS].strip()
    return Response("".join(lines), headers=headers, media_type="text/csv")


def _pair_lines(answer: Result, control: Control) -> Iterator[str]:
    yield csv_line((*_COLUMNS, *_detail_names(answer)))
    snapshot = answer.question.snapshot
    for part in row_parts(answer, control):
        (sources, source_ids), (targets, target_ids) = (_node_cells(snapshot, side) for side in part[:2])
        values = [
            str(v) if type(v) is int and v < 2**53 else csv_cell(_text(v))
            for v in paced(answer.exported(part.values))
        ]
        details = [
            [csv_cell(_text(one)) for one in paced(own)] for own in answer.detail_columns(part).values()
        ]
        rows = zip(sources, targets, values, source_ids, target_ids, *details, strict=True)
        yield "\r\n".join(map(",".join, rows)) + "\r\n"


def _detail_names(answer: Result) -> list[str]:
    return list(answer.detail_columns(answer.solution.rows.take(slice(0))))


def _node_cells(snapshot: Snapshot, nodes: Indices) -> tuple[list[str], list[str]]:
    """Keys and element ids, each written once however many rows have it."""
    distinct, places = np.unique(nodes, return_inverse=True)
    entries = node_entries(snapshot, distinct)
    keys = np.array([csv_cell(_text(entry["id"])) for entry in entries], object)
    ids = np.array([csv_cell(entry["element_id"]) for entry in entries], object)
    return keys[places].tolist(), ids[places].tolist()


def _walk_lines(answer: Result, control: Control) -> Iterator[str]:
    """A row for each walk, or for a pair that has none."""
    details = answer.detail_columns(answer.solution.rows)
    yield csv_line((*_COLUMNS, *_WALK_COLUMNS, *details))
    for result, *own in zip(answer.results, *details.values(), strict=True):
        control.check()
        source, target = result["source"], result["target"]
        walks: list[tuple[Any, ...]] = [
            (walk["value"], rank, _element_ids(walk["nodes"]), _element_ids(walk["relationships"]))
            for rank, walk in enumerate(result.get("paths", ()), 1)
        ]
        for value, *walk in walks or [(result["value"], None, None, None)]:
            cells = (source["id"], target["id"], value, source["element_id"], target["element_id"], *walk)
            yield csv_line(map(_text, (*cells, *own)))


def _element_ids(entries: list[dict[str, Any]]) -> str:
    return " ".join(entry["element_id"] for entry in entries)


def _text(value: Any) -> str:
    """Text as it is, nothing for null, and the rest as JSON."""
    value = to_json(value)
    if value is None or isinstance(value, str):
        return value or ""
    # Spelled this way, no backslash stands before a quote.
    return encode(value).decode().replace("\\\\", "\\u005c").replace('\\"', "\\u0022")
