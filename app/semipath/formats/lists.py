"""Edge lists and node lists, from their tables."""

import re
from collections.abc import Iterable, Mapping, Sequence
from functools import partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.errors import FileError
from semipath.formats.assembly import Edges, Nodes, with_directions, with_labels
from semipath.formats.cells import (
    DecimalMarks,
    matching,
    read_cells,
    read_declared,
    read_names,
    read_percentages,
)
from semipath.formats.ends import with_checked_ends
from semipath.formats.headers import ColumnSpec, ListLayout, is_declared
from semipath.formats.neo4j_exports import without_browser_quotes
from semipath.formats.notices import notify, notify_undirected, quoted
from semipath.formats.options import option
from semipath.formats.table import TOTAL, CellTable, as_text, mask, python_values
from semipath.formats.temporal_cells import is_temporal, read_temporals
from semipath.graph.column import Column

_LONGEST_EXACT_FLOAT = 1 << 53
_REFORMATTED = (
    "[0-9]+[.,]0+|[0-9](?:[.,][0-9]+)?[eE][+][0-9]+|[1-9][0-9]{0,2}(?:[., ][0-9]{3})+"
    "|[0-9]*[\uff10-\uff19]+|#[A-Z/0]+[!?]|#N/A|NaN|nan"
)
_WHOLE_NODE = re.compile(r"\{.*:.*\}|\(:.*\)", re.S)
_PARENT = re.compile("parent|assembly|manager|reports.?to", re.I)
_GEPHI_DIRECTIONS = {"directed", "undirected", "mutual"}


def read_edges(cells: CellTable, layout: ListLayout, decimal: str | None, given_type: str = "") -> Edges:
    """`given_type` is for the rows that have none, like neo4j-admin's `TYPE=file`."""
    layout = with_checked_ends(cells, layout)
    fields = _fields(cells, layout, overruled=bool(given_type))
    roles = {field.role: column for column, field in enumerate(fields)}
    cells = _without_roots(cells, roles["source"], roles["target"])
    table = without_browser_quotes(cells, fields)
    sources, targets = (_ids(table, fields, role) for role in layout.required)
    _notify_of_odd_ids(table, {roles["source"]: sources, roles["target"]: targets})
    types = None
    if given_type:
        own = table.columns[roles["type"]] if "type" in roles else Column(len(table))
        types = as_text(own).fill_null(given_type)
    elif "type" in roles and table.columns[roles["type"]].parts:
        types = _keys(table, roles["type"], "type")
    properties, has_new_values = _properties(table, fields, decimal)
    differs = has_new_values or table is not cells or cells.earlier or any(f.is_gremlin for f in fields)
    earlier = partial(_earlier_edges, cells, fields, decimal) if differs else None
    spaces = fields[roles["source"]].kind, fields[roles["target"]].kind
    texts = _declared_texts(table, fields)
    return _as_gephi_means(Edges(table.name, sources, targets, types, properties, spaces, earlier, texts))


def read_nodes(cells: CellTable, layout: ListLayout, decimal: str | None, given_labels: str = "") -> Nodes:
    """`given_labels` are for every row, like neo4j-admin's `Label:Other=file`."""
    fields = _fields(cells, layout, overruled=bool(given_labels))
    roles = {field.role: column for column, field in enumerate(fields)}
    table = without_browser_quotes(cells, fields)
    table = without_repeats(table, roles["id"], _ids(table, fields, "id"))
    labels = table.columns[roles["label"]] if "label" in roles else None
    keys, key_field = _ids(table, fields, "id"), fields[roles["id"]]
    _notify_of_odd_ids(table, {roles["id"]: keys})
    properties, _ = _properties(table, fields, decimal)
    if labels:
        key_title, title = table.header[roles["id"]], table.header[roles["label"]]
        # To Gephi this column is a caption, and to neo4j-admin a property.
        if (key_title, title) == ("Id", "Label") or (title == "label" and is_declared(key_title)):
            properties["label"] = labels
    nodes = Nodes(table.name, keys, properties, labels, key_field.kind, _declared_texts(table, fields))
    return with_labels(nodes, list(filter(None, given_labels.split(":"))))


def _without_roots(table: CellTable, source: int, target: int) -> CellTable:
    """A bill of materials, like any table of parents, has a row with no parent for each item at the top."""
    for parent, child in ((source, target), (target, source)):
        if _PARENT.search(table.header[parent]):
            is_root = ~table.columns[parent].present & table.columns[child].present
            if is_root.any():
                notify(
                    f"{table.where(int(is_root.argmax()), parent)} is empty ({is_root.sum():,} such rows). Each was "
                    "taken for an item at the top, and left out. If one has a parent, fill it in."
                )
                return table.keeping(~is_root)
    return table


def _declared_texts(table: CellTable, fields: Sequence[ColumnSpec]) -> frozenset[str]:
    """The properties that are text whatever they spell: names, ids, and what the header or Browser's quotes declare."""
    return frozenset(
        field.name
        for column, field in enumerate(fields)
        if field.role or field.kind == "string" or field.name == "name" or column in table.settled
    )


def _as_gephi_means(edges: Edges) -> Edges:
    """Gephi's column `Type` says which edges are directed."""
    said = set() if edges.types is None else {kind.lower() for kind in edges.types.unique().to_pylist()}
    if "undirected" in said and not said <= _GEPHI_DIRECTIONS:
        notify_undirected(edges.name)
    if not said or not said <= _GEPHI_DIRECTIONS:
        return edges
    return with_directions(edges, mask(pc.equal(pc.utf8_lower(edges.types), "directed")))


def _earlier_edges(cells: CellTable, fields: Sequence[ColumnSpec], decimal: str | None) -> Edges:
    table = cells.as_earlier()
    fields = [ColumnSpec(title) if f.is_gremlin else f for title, f in zip(table.header, fields, strict=True)]
    texts = {field.role: as_text(table.columns[column]) for column, field in enumerate(fields) if field.role}
    properties, _ = _properties(table, fields, decimal, as_earlier=True)
    return Edges(table.name, texts["source"], texts["target"], texts.get("type"), properties)


def without_repeats(table: CellTable, key_column: int, keys: pa.Array | None = None) -> CellTable:
    """A row that repeats another adds nothing; one that repeats only its key contradicts it."""
    keys = _keys(table, key_column, "id") if keys is None else keys
    first = pc.index_in(keys, keys).to_numpy()
    repeats = np.flatnonzero(first != np.arange(len(keys)))
    for column in table.columns:
        earlier, later = python_values(column.take(first[repeats])), python_values(column.take(repeats))
        for row, value, other in zip(repeats, later, earlier, strict=True):
            if value != other and repr(value) != repr(other):
                raise FileError(
                    f"{table.where(int(row), key_column)}: {quoted(keys[row])} is also on "
                    f"{table.place(int(first[row]))}, with other values. Keep one of the two."
                )
    return table.keeping(first == np.arange(len(keys)))


def _fields(table: CellTable, layout: ListLayout, overruled: bool) -> list[ColumnSpec]:
    """Where the type or a label is given beside the file, a column that is merely called so is a property."""
    fields = layout.fields(table.name, table.header, table.typed)
    named = len(layout.naming) if isinstance(layout.naming, list) else 0
    fields += [ColumnSpec("")] * (len(table.header) - len(fields))
    seen: dict[str, int] = {}
    for column, field in enumerate(fields):
        if column >= named and not table.header[column] and table.columns[column].parts:
            # Data frames write their index so.
            if column == 0:
                field = fields[0] = ColumnSpec("index")
            else:
                problem = "{} is in a column with no name. Name the column, or remove it."
                table.refuse(table.columns[column].present, column, problem)
        declared = is_declared(table.header[column])
        if overruled and field.role == layout.optional and not declared and not layout.naming:
            field = fields[column] = ColumnSpec(table.header[column])
        if declared and field.role in layout.required:
            # Several such columns make one id, and a property `id` may stand beside them.
            continue
        name = "id" if field.role == "id" else f":{field.role}" if field.role else field.name
        if name and seen.setdefault(name, column) != column:
            raise FileError(
                f"{table.name}: the columns {seen[name] + 1} and {column + 1} are both "
                f"{quoted(name.removeprefix(':'))}. Rename one, in the file or with {option(layout.option)}."
            )
    return fields


def _ids(table: CellTable, fields: Sequence[ColumnSpec], role: str) -> pa.Array:
    """neo4j-admin strings the parts of a composite id together."""
    parts = [_keys(table, column, role) for column, field in enumerate(fields) if field.role == role]
    return parts[0] if len(parts) == 1 else pc.binary_join_element_wise(*parts, "")


def _keys(table: CellTable, column: int, role: str) -> pa.Array:
    texts = as_text(table.columns[column])
    table.refuse(
        ~mask(pc.not_equal(texts, "")),
        column,
        f"the {role} is missing. Fill it in, or remove the row if it holds totals, units or a note.",
    )
    if (floats := table.columns[column].part(pa.float64())).null_count < len(floats):
        table.refuse(
            mask(pc.greater(pc.abs(floats), float(_LONGEST_EXACT_FLOAT))),
            column,
            f"the {role} {{}} is stored as a number too long to be exact. Store the column as text.",
        )
    return texts


def _properties(
    table: CellTable, fields: Sequence[ColumnSpec], decimal: str | None, as_earlier: bool = False
) -> tuple[dict[str, Column], bool]:
    """The properties, and whether Semipath 0.1 read some of them otherwise."""
    kept = {column: field for column, field in enumerate(fields) if field.name}
    names = ("name", "id") if any(field.role == "id" for field in fields) else ("name",)
    texts = {
        column for column, field in kept.items() if field.role or (field.name in names and not field.kind)
    }
    valued = [column for column in kept.keys() - texts if kept[column].kind in ("", "float", "double")]
    marks = DecimalMarks(table, valued, decimal)

    def values(column: int) -> Column:
        if table.is_typed(column):
            return table.columns[column]
        if column in texts:
            return read_names(table, column)
        kind = kept[column].kind
        return read_declared(table, column, kind, marks) if kind else read_cells(table, column, marks)

    def new_values(column: int) -> Column | None:
        if as_earlier or column in texts:
            return None
        spelled = not table.is_typed(column) or all(
            part.type == pa.string() for part in table.columns[column].parts
        )
        if spelled and is_temporal(kept[column].kind):
            return read_temporals(table, column, kept[column])
        return None if table.is_typed(column) or kept[column].kind else read_percentages(table, column, marks)

    new = {column: found for column in kept if (found := new_values(column)) is not None}
    properties = {
        field.name: new[column] if column in new else values(column) for column, field in kept.items()
    }
    _refuse_totals(table, properties.values())
    # A temporal value has its text, by which `load` knows it.
    return properties, any(not is_temporal(kept[c].kind) or kept[c].kind.startswith("point") for c in new)


def _refuse_totals(table: CellTable, properties: Iterable[Column]) -> None:
    """A last row that says Total and holds a column's sum."""
    last = len(table) - 1
    for column, cells in enumerate(table.columns if last > 1 else ()):
        if TOTAL.fullmatch(cells.part(pa.string())[last].as_py() or ""):
            numbers = [values.numbers() for values in properties]
            if any(np.isclose(np.nansum(each[:last]), each[last], rtol=1e-3) for each in numbers):
                raise FileError(f"{table.where(last, column)}: this row holds totals, not data. Remove it.")


def _notify_of_odd_ids(table: CellTable, keys: Mapping[int, pa.Array]) -> None:
    for column, texts in keys.items():
        if len(texts) and _WHOLE_NODE.fullmatch(texts[0].as_py()):
            notify(
                f"{table.where(0, column)}: {quoted(texts[0])} is a whole node, and was taken for its id. "
                "Export ids instead: RETURN a.id AS source, type(r) AS type, b.id AS target."
            )
            return
        # The usual case, and much quicker to tell.
        if not pc.ascii_is_decimal(texts).false_count:
            continue
        row = pc.index(matching(texts, _REFORMATTED), True).as_py()
        if row >= 0 and 2 * matching(texts, f"[0-9]+|{_REFORMATTED}").true_count > len(texts):
            notify(
                f"{table.where(row, column)}: the id {quoted(texts[row])} looks as if a spreadsheet had "
                "reformatted a number. Ids stay as typed, so save the column as text if that happened."
            )
            return
