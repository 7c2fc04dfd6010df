"""A result as CSV."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from semipath.arrays import Indices
from semipath.control import Control, paced
from semipath.formats.spreadsheet import csv_cell, csv_line
from semipath.graph.snapshot import Snapshot
from semipath.output.entries import detail_columns, node_entries, relationship_columns
from semipath.output.json import encode, row_parts
from semipath.query.result import Result
from semipath.search.problem import Rows
from semipath.semirings.values import to_json

_WALK_COLUMNS = ("rank", "nodes", "relationships")


def csv_text(result: Result, control: Control) -> str:
    return "".join(_lines(result, control))


def _lines(result: Result, control: Control) -> Iterator[str]:
    rows, has_paths = result.solution.rows, result.paths is not None
    keys, ids, details = _columns(result, rows.take(slice(0)))
    yield csv_line((*keys, "value", *ids, *_WALK_COLUMNS * has_paths, *details))
    first = 0
    for part in row_parts(result, control):
        keys, ids, details = _columns(result, part)
        values = [
            str(v) if type(v) is int and v < 2**53 else csv_cell(_text(v))
            for v in paced(result.exported(part.values))
        ]
        lines: Iterable[Sequence[str]] = zip(
            *keys.values(), values, *ids.values(), *details.values(), strict=True
        )
        if result.paths is not None:
            lines = _by_walk(
                lines, result.paths[first : first + len(values)], len(keys), len(keys) + 1 + len(ids)
            )
        first += len(values)
        yield "\r\n".join(map(",".join, lines)) + "\r\n"


def _columns(result: Result, rows: Rows) -> tuple[dict[str, list[str]], ...]:
    """The cells of the columns before the value, of those after it, and of those that `properties` adds."""
    keys, ids, snapshot = {}, {}, result.question.snapshot
    for name, nodes in result.node_columns(rows).items():
        keys[name], ids[f"{name}_element_id"] = _node_cells(snapshot, nodes)
    ids |= {name: _cells(own.to_pylist()) for name, own in relationship_columns(result, rows).items()}
    return keys, ids, {name: _cells(own) for name, own in detail_columns(result, rows).items()}


def _cells(values: Sequence[Any]) -> list[str]:
    return [csv_cell(_text(value)) for value in paced(values)]


def _node_cells(snapshot: Snapshot, nodes: Indices) -> tuple[list[str], list[str]]:
    """Keys and element ids, each written once however many rows have it."""
    distinct, places = np.unique(nodes, return_inverse=True)
    entries = node_entries(snapshot, distinct)
    keys = np.array([csv_cell(_text(entry["id"])) for entry in entries], object)
    ids = np.array([csv_cell(entry["element_id"]) for entry in entries], object)
    return keys[places].tolist(), ids[places].tolist()


def _by_walk(
    lines: Iterable[Sequence[str]], paths: list[list[dict[str, Any]]], value: int, details: int
) -> Iterator[Sequence[str]]:
    """A line for each walk, or for a row that has none. `value` and `details` are the places of those columns."""
    for cells, walks in paced(zip(lines, paths, strict=True)):
        for rank, walk in enumerate(walks, 1):
            own, *steps = _cells(
                [walk["value"], rank, _element_ids(walk["nodes"]), _element_ids(walk["relationships"])]
            )
            yield (*cells[:value], own, *cells[value + 1 : details], *steps, *cells[details:])
        if not walks:
            yield (*cells[:details], *_cells([None] * len(_WALK_COLUMNS)), *cells[details:])


def _element_ids(entries: list[dict[str, Any]]) -> str:
    return " ".join(entry["element_id"] for entry in entries)


def _text(value: Any) -> str:
    """Text as it is, nothing for null, and the rest as JSON."""
    value = to_json(value)
    if value is None or isinstance(value, str):
        return value or ""
    # Spelled this way, no backslash stands before a quote.
    return encode(value).decode().replace("\\\\", "\\u005c").replace('\\"', "\\u0022")
