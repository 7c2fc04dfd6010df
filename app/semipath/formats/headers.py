"""Which row is the header, and what each column is for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from semipath.errors import FileError, nearest
from semipath.formats.notices import quoted
from semipath.formats.options import Naming, option

Rows = Sequence[Sequence[str]]

# Names for an edge's two ends. Where a header has several pairs, only a later group gives way.
_END_PAIRS = (
    {"source": "target"},
    {"from": "to", "src": "dst", "source": "destination", "origin": "destination", "subject": "object"},
    {"start": "end", "u": "v", "node1": "node2", "parent": "child", "src": "dest", "orig": "dest"},
)
_STEMS = {
    "source": {stem for pairs in _END_PAIRS for stem in pairs},
    "target": {stem for pairs in _END_PAIRS for stem in pairs.values()} | {"tgt"},
}
_END_SUFFIX = re.compile("(node|vertex|stop|station)?(id|i|key|code)?$")
_SYNONYMS = {
    "type": ("type", "reltype relationshiptype relationtype edgetype relationship relation rel predicate"),
    "id": ("id", "nodeid node key vertex vertexid identifier", "stopid stopi stationid code", "name"),
    "label": ("label labels",),
}
_ADMIN_ROLE = re.compile(r"(.*?)\s*:(START_ID|END_ID|TYPE|ID|LABEL|IGNORE)(?:\((.*)\))?(?:\{.*\})?", re.I)
_ADMIN_ROLES = {"START_ID": "source", "END_ID": "target", "TYPE": "type", "ID": "id", "LABEL": "label"}
_ADMIN_KIND = re.compile(
    r"(.+?)\s*:(int|long|short|byte|float|double|boolean|string|char|point|duration|(?:local)?(?:date|time|datetime))"
    r"(\[\])?(?:\{.*\})?",
    re.I,
)
_NUMERAL = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")
_WORD = re.compile(r"(?!(?:n/?a|nan|null|none|inf)$)[^\W\d]", re.I)
_REMARK = re.compile(r"[#%]+(\s|$)|%%|```")


@dataclass(frozen=True)
class Heading:
    """The columns' names, and the first row below them."""

    names: Sequence[str]
    first_row: int
    in_file: bool = True
    doubtful: bool = False


@dataclass(frozen=True)
class Field:
    """A column's name as a property (or ""), its role, and the kind or id space that it declares."""

    name: str
    role: str = ""
    kind: str = ""


@dataclass(frozen=True)
class Layout:
    """An edge list or a node list, with the user's names for its columns."""

    required: tuple[str, ...]
    optional: str
    option: str
    naming: Naming

    def find_heading(self, rows: Rows) -> Heading | None:
        if isinstance(self.naming, list):
            return self._given_heading(rows, self.naming)
        widest = max(map(filled_width, rows), default=0)
        for number, row in enumerate(rows):
            # `Name` is also how a line of export details starts, so it counts only in a row of full width.
            doubtful = filled_width(row) < widest and _plain(row[0]) == "name" and len(self.required) == 1
            if not doubtful and self._is_header(row):
                return Heading(row, number + 1)
        return None

    def guess_heading(self, rows: Rows) -> Heading | None:
        """Pairs or triples with no header, where the first row is plainly one of the others' kind."""
        start = _after_remarks(rows)
        rows = rows[start:]
        widths = set(map(len, rows))
        if self.naming is not None or len(self.required) == 1 or widths not in ({2}, {3}):
            return None
        first, *middle, last = (set(column) for column in zip(*rows, strict=True))
        if not (first & last and set(rows[0]) & {cell for row in rows[1:] for cell in row}):
            return None
        if not middle:
            return Heading(["source", "target"], start, in_file=False)
        if middle[0] & (first | last) or not all(re.search(r"[^\W\d]", cell) for cell in middle[0]):
            return None
        if len(middle[0]) > max(len(first), len(last)):
            return None
        return Heading(["source", "type", "target"], start, in_file=False)

    def no_heading(self, place: str, row: Sequence[str]) -> FileError:
        """The error for a table whose header was not found. `row` is the likeliest one."""
        start = f"{place} has the {len(row)} columns {', '.join(map(quoted, row[:12]))}"
        if isinstance(self.naming, list):
            return FileError(f"{start}, but {option(self.option)} names {len(self.naming)}. Name each one.")
        for old in (self.naming or {}).values():
            if _position(row, old) is None:
                return FileError(
                    f"{start}, and none is {quoted(old)}; the nearest is {quoted(nearest(old, row))}. "
                    f"Correct {option(self.option)}."
                )
        pairs = ",".join(f"{role}=NAME" for role in self.required)
        return FileError(
            f"{start}, but needs {' and '.join(f'`{role}`' for role in self.required)}. "
            f"With {option(self.option)}, say which is which ({pairs}), or if there is no header, "
            f"name every column in order ({','.join(self.required)},...)."
        )

    def fields(self, name: str, header: Sequence[str], typed: bool) -> list[Field]:
        if isinstance(self.naming, list):
            if not filled_width(header) <= len(self.naming) <= len(header):
                raise self.no_heading(name, header)
            header = self.naming
        elif not self._is_header(header):
            raise self.no_heading(name, header)
        fields = self._declared(header)
        for role, columns in self._candidates(fields).items():
            if len(columns) > 1:
                raise FileError(
                    f"{name}: {' and '.join(quoted(header[column]) for column in columns)} could each be the "
                    f"column `{role}`. Choose with {option(self.option)}: {role}={header[columns[0]]}."
                )
            if columns:
                kept = "name" if _plain(fields[columns[0]].name) == "name" else ""
                fields[columns[0]] = Field(kept, role)
            elif role in self.required:
                raise FileError(f"{option(self.option)} names no column `{role}` for {name}. Name one so.")
        return fields if typed or isinstance(self.naming, list) else self._uncapitalised(header, fields)

    def _is_header(self, row: Sequence[str]) -> bool:
        if isinstance(self.naming, dict) and any(_position(row, old) is None for old in self.naming.values()):
            return False
        candidates = self._candidates(self._declared(row))
        return all(candidates.get(role, True) for role in self.required)

    def _given_heading(self, rows: Rows, names: list[str]) -> Heading | None:
        start = _after_remarks(rows)
        if start == len(rows) or not filled_width(rows[start]) <= len(names) <= len(rows[start]):
            return None
        repeats_names = list(map(_plain, rows[start][: len(names)])) == list(map(_plain, names))
        if repeats_names or self._is_header(rows[start]):
            return Heading(rows[start], start + 1)
        if _heads_numbers(rows[start:]):
            return Heading(rows[start], start + 1, doubtful=True)
        return Heading(names, start, in_file=False)

    def _declared(self, header: Sequence[str]) -> list[Field]:
        """What the header and the option say outright."""
        roles = (*self.required, self.optional)
        fields = [_admin_field(title, roles) for title in header]
        for new, old in self.naming.items() if isinstance(self.naming, dict) else ():
            if (column := _position(header, old)) is not None:
                role = new.casefold() if new.casefold() in roles else ""
                fields[column] = Field("", role) if role else Field(new, "", fields[column].kind)
        return fields

    def _candidates(self, fields: Sequence[Field]) -> dict[str, list[int]]:
        """For each role that no column declares, the columns that may have it."""
        names = ["" if field.role else _plain(field.name) for field in fields]
        found = _end_columns(names) if "source" in self.required else {"id": _synonyms(names, "id")}
        found[self.optional] = _synonyms(names, self.optional)
        return {role: columns for role, columns in found.items() if all(role != f.role for f in fields)}

    def _uncapitalised(self, header: Sequence[str], fields: list[Field]) -> list[Field]:
        """Under `Source` or `SOURCE`, capitals are the header's style, and `Time` is `time`."""
        titles = [title for title, field in zip(header, fields, strict=True) if field.role in self.required]
        if not all(title[:1].isupper() and ":" not in title for title in titles):
            return fields
        given = self.naming or {}
        return [
            Field(field.name.lower(), field.role, field.kind)
            if field.name not in given
            and field.name in (field.name.upper(), field.name.title(), field.name.capitalize())
            else field
            for field in fields
        ]


def edge_layout(naming: Naming) -> Layout:
    return Layout(("source", "target"), "type", "columns", naming)


def node_layout(naming: Naming) -> Layout:
    return Layout(("id",), "label", "node_columns", naming)


def filled_width(row: Sequence[str]) -> int:
    return max((column + 1 for column, cell in enumerate(row) if cell), default=0)


def is_remark(row: Sequence[str]) -> bool:
    return bool(_REMARK.match(row[0]))


def _after_remarks(rows: Rows) -> int:
    return next((number for number, row in enumerate(rows) if not is_remark(row)), len(rows))


def _heads_numbers(rows: Rows) -> bool:
    """Whether the first row is all words, and one of them stands above a column of numbers."""
    if len(rows) < 3 or any(_NUMERAL.fullmatch(cell) for cell in rows[0]):
        return False
    columns = zip(*rows, strict=False)
    return any(_WORD.match(title) and all(map(_NUMERAL.fullmatch, cells)) for title, *cells in columns)


def _plain(title: str) -> str:
    return re.sub(r"[\W_]", "", title.casefold())


def _position(header: Sequence[str], title: str) -> int | None:
    if title in header:
        return header.index(title)
    alike = [column for column, cell in enumerate(header) if cell and _plain(cell) == _plain(title)]
    return alike[0] if len(alike) == 1 else None


def _admin_field(title: str, roles: Sequence[str]) -> Field:
    if declared := _ADMIN_ROLE.fullmatch(title):
        if declared[2].upper() == "IGNORE":
            return Field("")
        if (role := _ADMIN_ROLES[declared[2].upper()]) in roles:
            return Field(declared[1] if role == "id" and declared[1] != "id" else "", role, declared[3] or "")
    if declared := _ADMIN_KIND.fullmatch(title):
        return Field(declared[1], "", declared[2].lower() + (declared[3] or ""))
    return Field(title)


def _synonyms(names: Sequence[str], role: str) -> list[int]:
    found = (
        [column for column, name in enumerate(names) if name in group.split()] for group in _SYNONYMS[role]
    )
    return next(filter(None, found), [])


def _end_columns(names: Sequence[str]) -> dict[str, list[int]]:
    # A head is the subject in a knowledge graph but the arrow's tip elsewhere, so only this order counts.
    if list(names[:3]) == ["head", "relation", "tail"]:
        return {"source": [0], "target": [2]}
    if "source" in names and "target" in names:
        return {role: [column for column, name in enumerate(names) if name == role] for role in _STEMS}
    stems = [_END_SUFFIX.sub("", name) for name in names]
    wanted = _STEMS
    for pairs in _END_PAIRS:
        if whole := {first: last for first, last in pairs.items() if first in stems and last in stems}:
            wanted = {"source": set(whole), "target": set(whole.values())}
            break
    return {role: [column for column, stem in enumerate(stems) if stem in wanted[role]] for role in wanted}
