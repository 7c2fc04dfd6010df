"""The CSV that APOC and Neo4j Browser export, as plain edge and node lists."""

import json
import re
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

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
    """The edge list, and the node list that APOC's export of a whole database has to its left."""
    titles = [_APOC_KIND.sub("", title) for title in table.header]
    start = titles.index("_start") if "_start" in titles else 0
    if titles[:2] != ["_id", "_labels"] or titles[start : start + 3] != ["_start", "_end", "_type"]:
        return table, None
    is_node = table.columns[0].present
    table.refuse(
        is_node & table.columns[start].present, start, "this row is a node too. Export the file again."
    )
    for title, given, column in zip(titles, table.header, table.columns, strict=True):
        if title != given and title not in _APOC_TITLES and not column.parts:
            notify(
                f"{table.name}: the column {quoted(given)} is empty. With `useTypes`, APOC can leave numbers "
                "out of a CSV file. Export without it, or as JSON."
            )
            break
    header = [_APOC_TITLES.get(title, title) for title in titles]
    edges = replace(table, header=header[start:], columns=table.columns[start:]).keeping(~is_node)
    nodes = replace(table, header=header[:start], columns=table.columns[:start]).keeping(is_node)
    return edges, nodes if len(nodes) else None


def without_browser_quotes(table: Table, fields: Sequence[Field]) -> Table:
    """Browser writes each value as in Cypher, so all text has quotes within the cell's own."""
    if table.typed or table.delimiter != ",":
        return table
    texts = [column.part(pa.string()) for column in table.columns]
    enclosed = [pc.any(pc.starts_with(cells[:_SAMPLE_ROWS], '"')).as_py() for cells in texts]
    if not any(enclosed) or any(matching(cells, _BROWSER_CELL).false_count for cells in texts):
        return table
    if not any(field.role and has_quotes for field, has_quotes in zip(fields, enclosed, strict=True)):
        notify(
            f"{table.name} has all its text in a second pair of quotes, as Neo4j Browser writes it. "
            "Those quotes were removed."
        )
    return replace(table, columns=list(map(_browser_values, texts)), typed=True)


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
