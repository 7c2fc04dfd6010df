"""Edge lists and node lists, from their tables."""

import re
from collections.abc import Iterable, Mapping, Sequence

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.errors import FileError
from semipath.formats.assembly import Edges, Nodes
from semipath.formats.cells import read_cells, read_declared, read_names
from semipath.formats.headers import Field, Layout
from semipath.formats.notices import notify, notify_undirected, quoted
from semipath.formats.numerals import DecimalMarks, matching
from semipath.formats.options import option
from semipath.formats.table import Table, as_text, mask
from semipath.graph.column import Column

_LONGEST_EXACT_FLOAT = 1 << 53
_TOTAL = re.compile("((grand |sub)?totals?|totale|totaal|sum|summe|somme|suma|gesamt):?", re.I)
_REFORMATTED = (
    "[0-9]+[.,]0+|[0-9](?:[.,][0-9]+)?[eE][+][0-9]+|[1-9][0-9]{0,2}(?:[., ][0-9]{3})+"
    "|[0-9]*[\uff10-\uff19]+|#[A-Z/0]+[!?]|#N/A|NaN|nan"
)


def read_edges(table: Table, layout: Layout, decimal: str | None) -> Edges:
    fields = _fields(table, layout)
    roles = {field.role: column for column, field in enumerate(fields)}
    sources, targets = (_keys(table, roles[role], role) for role in layout.required)
    if fields[roles["source"]].kind != fields[roles["target"]].kind:
        problem = "{} is an id in both id spaces, and a graph has only one. Give the ids a prefix."
        table.refuse(mask(pc.is_in(targets, sources)), roles["target"], problem)
    has_types = "type" in roles and table.columns[roles["type"]].parts
    types = _keys(table, roles["type"], "type") if has_types else None
    # Gephi's edge lists say so in their column `Type`.
    if types is not None and pc.any(pc.equal(types, "Undirected")).as_py():
        notify_undirected(table.name)
    _notify_of_reformatted_ids(table, {roles["source"]: sources, roles["target"]: targets})
    return Edges(table.name, sources, targets, types, _properties(table, fields, decimal))


def read_nodes(table: Table, layout: Layout, decimal: str | None) -> Nodes:
    fields = _fields(table, layout)
    roles = {field.role: column for column, field in enumerate(fields)}
    table = without_repeats(table, roles["id"])
    labels = table.columns[roles["label"]] if "label" in roles else None
    keys = _keys(table, roles["id"], "id")
    _notify_of_reformatted_ids(table, {roles["id"]: keys})
    return Nodes(table.name, keys, _properties(table, fields, decimal), labels)


def without_repeats(table: Table, key_column: int) -> Table:
    """A row that repeats another adds nothing; one that repeats only its key contradicts it."""
    keys = _keys(table, key_column, "id")
    first = pc.index_in(keys, keys).to_numpy()
    repeats = np.flatnonzero(first != np.arange(len(keys)))
    for column in table.columns:
        earlier, later = column.take(first[repeats]).to_list(), column.take(repeats).to_list()
        for row, value, other in zip(repeats, later, earlier, strict=True):
            if value != other and repr(value) != repr(other):
                raise FileError(
                    f"{table.where(int(row), key_column)}: {quoted(keys[row])} is also on "
                    f"{table.place(int(first[row]))}, with other values. Keep one of the two."
                )
    return table.keeping(first == np.arange(len(keys)))


def _fields(table: Table, layout: Layout) -> list[Field]:
    fields = layout.fields(table.name, table.header, table.typed)
    named = len(layout.naming) if isinstance(layout.naming, list) else 0
    fields += [Field("")] * (len(table.header) - len(fields))
    seen: dict[str, int] = {}
    for column, field in enumerate(fields):
        if column >= named and not table.header[column] and table.columns[column].parts:
            # Data frames write their index so.
            if column == 0:
                field = fields[0] = Field("index")
            else:
                problem = "{} is in a column with no name. Name the column, or remove it."
                table.refuse(table.columns[column].present, column, problem)
        name = "id" if field.role == "id" else f":{field.role}" if field.role else field.name
        if name and seen.setdefault(name, column) != column:
            raise FileError(
                f"{table.name}: the columns {seen[name] + 1} and {column + 1} are both "
                f"{quoted(name.removeprefix(':'))}. Rename one, in the file or with {option(layout.option)}."
            )
    return fields


def _keys(table: Table, column: int, role: str) -> pa.Array:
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


def _properties(table: Table, fields: Sequence[Field], decimal: str | None) -> dict[str, Column]:
    kept = {column: field for column, field in enumerate(fields) if field.name}
    texts = {
        column for column, field in kept.items() if field.role or (field.name == "name" and not field.kind)
    }
    valued = [column for column in kept.keys() - texts if kept[column].kind in ("", "float", "double")]
    marks = DecimalMarks(table, valued, decimal)

    def values(column: int) -> Column:
        if table.typed:
            return table.columns[column]
        if column in texts:
            return read_names(table, column)
        kind = kept[column].kind
        return read_declared(table, column, kind, marks) if kind else read_cells(table, column, marks)

    properties = {field.name: values(column) for column, field in kept.items()}
    _refuse_totals(table, properties.values())
    return properties


def _refuse_totals(table: Table, properties: Iterable[Column]) -> None:
    """A last row that says Total and holds a column's sum."""
    last = len(table) - 1
    for column, cells in enumerate(table.columns if last > 1 else ()):
        if _TOTAL.fullmatch(str(cells.value(last))):
            numbers = [values.numbers() for values in properties]
            if any(np.isclose(np.nansum(each[:last]), each[last], rtol=1e-3) for each in numbers):
                raise FileError(f"{table.where(last, column)}: this row holds totals, not data. Remove it.")


def _notify_of_reformatted_ids(table: Table, keys: Mapping[int, pa.Array]) -> None:
    for column, texts in keys.items():
        row = pc.index(matching(texts, _REFORMATTED), True).as_py()
        if row >= 0 and 2 * matching(texts, f"[0-9]+|{_REFORMATTED}").true_count > len(texts):
            notify(
                f"{table.where(row, column)}: the id {quoted(texts[row])} looks as if a spreadsheet had "
                "reformatted a number. Ids stay as typed, so save the column as text if that happened."
            )
            return
