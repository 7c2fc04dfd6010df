"""The CSV that APOC and Neo4j Browser export, as plain edge and node lists."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa

from semipath.arrays import Mask
from semipath.formats.cells import merged, read_list
from semipath.formats.notices import notify, quoted
from semipath.formats.numerals import matching
from semipath.formats.table import Table
from semipath.formats.titles import Field
from semipath.graph.column import Column

_APOC_TITLES = {"_id": ":ID", "_labels": ":LABEL", "_start": ":START_ID", "_end": ":END_ID", "_type": ":TYPE"}
_APOC_KIND = re.compile(r":(?:id|label|int|long|float|double|boolean)$")
_NUMBER = r"-?(?:0|[1-9][0-9]*)(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?"
_BROWSER_CELL = rf'(?s:".*"|\[.*\]|\{{.*\}}|point\(.*\))|{_NUMBER}|null|true|false|NaN|-?Infinity'
_SAMPLE_ROWS = 200


def split_apoc_table(table: Table) -> tuple[Table, Table | None]:
    """The edge list and the node list that APOC's export of a whole database has side by side."""
    titles = [_APOC_KIND.sub("", title) for title in table.header]
    header = [_APOC_TITLES.get(title.lower(), title) for title in titles]
    if not set(_APOC_TITLES.values()) <= set(header):
        return table, None
    key, start = header.index(":ID"), header.index(":START_ID")
    is_node = table.columns[key].present
    # In a list of relationships alone, `_id` is their own.
    if table.columns[start].present.all() and is_node.any():
        return table, None
    table.refuse(
        is_node & table.columns[start].present, start, "this row is a node too. Export the file again."
    )
    for title, given, column in zip(header, table.header, table.columns, strict=True):
        if title != given and not title.startswith(":") and not column.parts:
            notify(
                f"{table.name}: the column {quoted(given)} is empty. With `useTypes`, APOC can leave numbers "
                "out of a CSV file. Export without it, or as JSON."
            )
            break

    def part(rows: Mask, roles: Sequence[str]) -> Table:
        kept = [
            number
            for number, title in enumerate(header)
            if title in roles
            or (title not in _APOC_TITLES.values() and table.columns[number].present[rows].any())
        ]
        columns = [table.columns[number] for number in kept]
        some = replace(table, header=[header[number] for number in kept], columns=columns, earlier=None)
        return replace(some, places=kept).keeping(rows)

    nodes = part(is_node, (":ID", ":LABEL")) if is_node.any() else None
    return part(~is_node, (":START_ID", ":END_ID", ":TYPE")), nodes


def without_browser_quotes(table: Table, fields: Sequence[Field]) -> Table:
    """Browser writes each value as in Cypher, so all text has quotes within the cell's own.

    Its ids and types show that, or else every cell of the table.
    """
    if table.typed:
        return table
    texts = [column.part(pa.string()) for column in table.columns]
    enclosed = [bool(matching(cells[:_SAMPLE_ROWS], '(?s:".+")').true_count) for cells in texts]
    if not any(enclosed):
        return table
    fitting = [not matching(cells, _BROWSER_CELL).false_count for cells in texts]
    keys = [column for column, field in enumerate(fields) if field.role in ("source", "target", "type", "id")]
    if not (any(enclosed[column] for column in keys) and all(fitting[column] for column in keys)):
        if not all(fitting):
            return table
        notify(
            f"{table.name} has all its text in a second pair of quotes, as Neo4j Browser writes it. "
            "Those quotes were removed."
        )
    all_text = [all(part.type == pa.string() for part in cells.parts) for cells in table.columns]
    settled = {
        column for column in range(len(texts)) if all_text[column] and (enclosed[column] or fitting[column])
    }
    columns = [
        _browser_values(texts[number]) if number in settled else cells
        for number, cells in enumerate(table.columns)
    ]
    return replace(table, columns=columns, settled=settled)


def _browser_values(texts: pa.Array) -> Column:
    encoded = texts.dictionary_encode()
    distinct = Column.from_values([_browser_value(text) for text in encoded.dictionary.to_pylist()])
    return merged(len(texts), [part.take(encoded.indices) for part in distinct.parts])


def _browser_value(text: str) -> Any:
    if text.startswith(("[", "{", "point")):
        return read_list(text)
    try:
        return json.loads(text, strict=False)
    except ValueError:
        # Some versions escape nothing within the quotes.
        return text.removeprefix('"').removesuffix('"')
