"""A result as CSV."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control, paced
from semipath.formats.spreadsheet import csv_cell, csv_line
from semipath.graph.snapshot import Snapshot
from semipath.output.entries import detail_columns, node_entries, row_entries
from semipath.output.json import encode, row_parts
from semipath.query.result import Result
from semipath.semirings.values import to_json

_COLUMNS = ("source", "target", "value", "source_element_id", "target_element_id")
_WALK_COLUMNS = ("rank", "nodes", "relationships")


def csv_text(result: Result, control: Control) -> str:
    return "".join(_pair_lines(result, control) if result.paths is None else _walk_lines(result, control))


def _pair_lines(result: Result, control: Control) -> Iterator[str]:
    yield csv_line((*_COLUMNS, *_detail_names(result)))
    snapshot = result.question.snapshot
    for part in row_parts(result, control):
        (sources, source_ids), (targets, target_ids) = (_node_cells(snapshot, side) for side in part[:2])
        values = [
            str(v) if type(v) is int and v < 2**53 else csv_cell(_text(v))
            for v in paced(result.exported(part.values))
        ]
        details = [
            [csv_cell(_text(one)) for one in paced(own)] for own in detail_columns(result, part).values()
        ]
        rows = zip(sources, targets, values, source_ids, target_ids, *details, strict=True)
        yield "\r\n".join(map(",".join, rows)) + "\r\n"


def _detail_names(result: Result) -> list[str]:
    return list(detail_columns(result, result.solution.rows.take(slice(0))))


def _node_cells(snapshot: Snapshot, nodes: Indices) -> tuple[list[str], list[str]]:
    """Keys and element ids, each written once however many rows have it."""
    distinct, places = np.unique(nodes, return_inverse=True)
    entries = node_entries(snapshot, distinct)
    keys = np.array([csv_cell(_text(entry["id"])) for entry in entries], object)
    ids = np.array([csv_cell(entry["element_id"]) for entry in entries], object)
    return keys[places].tolist(), ids[places].tolist()


def _walk_lines(result: Result, control: Control) -> Iterator[str]:
    """A row for each walk, or for a pair that has none."""
    details = detail_columns(result, result.solution.rows)
    yield csv_line((*_COLUMNS, *_WALK_COLUMNS, *details))
    for row, *own in zip(row_entries(result), *details.values(), strict=True):
        control.check()
        source, target = row["source"], row["target"]
        walks: list[tuple[Any, ...]] = [
            (walk["value"], rank, _element_ids(walk["nodes"]), _element_ids(walk["relationships"]))
            for rank, walk in enumerate(row.get("paths", ()), 1)
        ]
        for value, *walk in walks or [(row["value"], None, None, None)]:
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
