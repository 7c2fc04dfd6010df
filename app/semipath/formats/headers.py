"""Finds a table's header below any title, and what each of its columns is for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.errors import FileError, nearest
from semipath.formats.notices import notify, quoted
from semipath.formats.options import Naming, option
from semipath.formats.table import CellTable, mask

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
ID_WORD = "(?:id|key|code|no|nr|num|number)"
# Less usual names, which count only where the usual ones give no pair or the rows speak against it. The two
# titles differ in these words alone, and the rest of them says "node": node_id_start, PAYER_NO, from_account.
_END_WORDS = {
    *(pair for group in _END_PAIRS for pair in group.items() if len(pair[0]) > 1),
    ("payer", "payee"), ("sender", "receiver"), ("sender", "recipient"), ("caller", "callee"),
    ("debtor", "creditor"), ("originator", "beneficiary"), ("predecessor", "successor"),
}  # fmt: skip
_NODE_WORDS = re.compile(f"(?:node|vertex|stop|station|account|acct|address|user|name|{ID_WORD})*")
_SYNONYMS = {
    "type": ("type", "reltype relationshiptype relationtype edgetype relationship relation rel predicate"),
    "id": ("id", "nodeid node key vertex vertexid identifier", "stopid stopi stationid code", "name"),
    "label": ("label labels",),
}
_ADMIN_ROLE = re.compile(
    r"([^,;|\t]*?)\s*:(START_ID|END_ID|TYPE|ID|LABEL|IGNORE)(?:\(([^()]*)\))?(\{[^{}]*\})?", re.I
)
_ADMIN_ROLES = {"START_ID": "source", "END_ID": "target", "TYPE": "type", "ID": "id", "LABEL": "label"}
# By the title, and by whether it is in an edge list.
_GREMLIN_ROLES = {
    ("~from", True): "source", ("~to", True): "target", ("~label", True): "type", ("~id", False): "id",
    ("~label", False): "label", ("~labels", False): "label",
}  # fmt: skip
_ADMIN_KIND = re.compile(
    r"(.+?)\s*:(int|long|short|byte|float|double|boolean|string|char|point|duration|(?:local)?(?:date|time|datetime))"
    r"(\[\])?(\{.*\})?",
    re.I,
)
_GREMLIN_KIND = re.compile(r"(.+?):(bool|\w+(?=\())(?:\((?:single|set)\))?(\[\])?", re.I)
_SETTING = re.compile(r"""([\w-]+)\s*:\s*['"]?([^,'"{}]*)""")

Rows = Sequence[Sequence[str]]

_NUMERAL = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")
_WORD = re.compile(r"(?!(?:n/?a|nan|null|none|inf)$)[^\W\d]", re.I)
_REMARK = re.compile(r"[#%]+(\s|$)|%%|```")
_LONGEST_TITLE = 1000
_PROSE = re.compile(r"(?:^| )(?:and|the|of|is|are|with|then|by|each|\S+:|from (?!type|rel)\S+ to \S+)(?: |$)")
_REMARK_START = re.compile(r"[#%]+\s*(?:(?:columns?|fields?|format|header)\s*:\s*)?", re.I)

SAMPLE_ROWS = 200
Sample = Sequence[tuple[int, Sequence[str]]]
"""The first rows that hold anything, each with its line's number."""


@dataclass(frozen=True)
class ColumnSpec:
    """A column's name as a property (or ""), its role, and the kind or id space that it declares.

    `settings` is what neo4j-admin's headers put in braces. `is_gremlin` marks a title in Gremlin's syntax, which
    Semipath 0.1 read as a plain name.
    """

    name: str
    role: str = ""
    kind: str = ""
    settings: str = ""
    is_gremlin: bool = False

    def setting(self, name: str) -> str:
        found = _SETTING.findall(self.settings)
        return next((value.strip() for key, value in found if key.lower() == name), "")


class EndPair(NamedTuple):
    """Two columns whose names fit the ends of an edge."""

    source: int
    target: int


def is_declared(title: str) -> bool:
    """Whether a column's title states its role outright, as neo4j-admin's and Gremlin's do."""
    return bool(_ADMIN_ROLE.fullmatch(title)) or title.startswith("~")


def plain(title: str) -> str:
    return re.sub(r"[\W_]", "", title.casefold())


def position(header: Sequence[str], title: str) -> int | None:
    if title in header:
        return header.index(title)
    alike = [column for column, cell in enumerate(header) if cell and plain(cell) == plain(title)]
    if not alike and (repeat := re.fullmatch(r"(.+)\.([1-9])", title)):
        # As in pandas, the second column called Account is Account.1.
        alike = [column for column, cell in enumerate(header) if cell == repeat[1]][int(repeat[2]) :][:1]
    return alike[0] if len(alike) == 1 else None


def title_for(header: Sequence[str], column: int) -> str:
    """What `position` finds this column by."""
    before = list(header[:column]).count(header[column])
    return f"{header[column]}.{before}" if before else header[column]


def declared_field(title: str, roles: Sequence[str]) -> ColumnSpec:
    if declared := _ADMIN_ROLE.fullmatch(title):
        if declared[2].upper() == "IGNORE":
            return ColumnSpec("")
        if (role := _ADMIN_ROLES[declared[2].upper()]) in roles:
            name = declared[1] if role == "id" and declared[1] != "id" else ""
            return ColumnSpec(name, role, declared[3] or "", declared[4] or "")
    if declared := _ADMIN_KIND.fullmatch(title):
        return ColumnSpec(declared[1], "", declared[2].lower() + (declared[3] or ""), declared[4] or "")
    if declared := _GREMLIN_KIND.fullmatch(title):
        kind = "boolean" if declared[2].lower() == "bool" else declared[2]
        if (field := declared_field(f"{declared[1]}:{kind}{declared[3] or ''}", roles)).kind:
            return replace(field, is_gremlin=True)
    role = _GREMLIN_ROLES.get((title, "source" in roles), "")
    return ColumnSpec("", role, is_gremlin=role == "type") if role in roles else ColumnSpec(title)


def synonyms(names: Sequence[str], role: str) -> list[int]:
    found = (
        [column for column, name in enumerate(names) if name in group.split()] for group in _SYNONYMS[role]
    )
    return next(filter(None, found), [])


def named_pairs(names: Sequence[str]) -> list[EndPair]:
    """`from_id` goes with `to_id`, and with `to` only if there is no other."""
    stems, found = [_END_SUFFIX.sub("", name) for name in names], []
    for first, last in (pair for group in _END_PAIRS for pair in group.items()):
        sources, targets = (
            [column for column, stem in enumerate(stems) if stem == end] for end in (first, last)
        )
        found += [
            EndPair(source, target)
            for source in sources
            for target in targets
            if len(sources) == len(targets) == 1 or names[source][len(first) :] == names[target][len(last) :]
        ]
    return found


def unusual_pairs(names: Sequence[str]) -> list[EndPair]:
    found = []
    for column, name in enumerate(names):
        for first, last in _END_WORDS:
            before, word, after = name.partition(first)
            if word and before + last + after in names and _NODE_WORDS.fullmatch(before + after):
                found.append(EndPair(column, names.index(before + last + after)))
    return sorted(found)


def end_columns(names: Sequence[str]) -> dict[str, list[int]]:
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
    found = {role: [column for column, stem in enumerate(stems) if stem in wanted[role]] for role in wanted}
    if not all(found.values()) and (ends := unusual_pairs(names)):
        return {"source": [pair.source for pair in ends], "target": [pair.target for pair in ends]}
    return found


@dataclass(frozen=True)
class Heading:
    """The columns' names, and the first row below them. `doubt` is why the header may be data."""

    names: Sequence[str]
    first_row: int
    in_file: bool = True
    doubt: str = ""


@dataclass(frozen=True)
class ListLayout:
    """An edge list or a node list, with the user's names for its columns."""

    required: tuple[str, ...]
    optional: str
    option: str
    naming: Naming

    def find_heading(self, rows: Rows) -> Heading | None:
        if isinstance(self.naming, list):
            return self._given_heading(rows, self.naming)
        written = self._plain_heading(rows)
        remarks = [
            number
            for number in range(written.first_row if written else len(rows))
            if rows[number][0][:1] in ("#", "%")
        ]
        commented = next(
            filter(None, (self._commented_heading(rows, number) for number in remarks[::-1])), None
        )
        if commented and (written is None or written.first_row > commented.first_row + 1 or written.doubt):
            return commented
        return written

    def _plain_heading(self, rows: Rows) -> Heading | None:
        widest = max(map(filled_width, rows), default=0)
        for number, row in enumerate(rows):
            # `Name` is also how a line of export details starts, so it counts only in a row of full width.
            details = filled_width(row) < widest and plain(row[0]) == "name" and len(self.required) == 1
            if details or is_remark(row) or not self._is_header(row):
                continue
            if re.fullmatch(r"[^\w\s]+", row[0]) and set(map(len, rows[number + 1 :])) == {len(row) - 1}:
                # Another program's sign for a comment, such as `//`.
                return Heading(row[1:], number + 1)
            if self.naming or not _may_be_edge(rows, number):
                return Heading(row, number + 1)
            above = [other for other in rows[:number] if not is_remark(other)]
            if not above or len(above[-1]) != len(row):
                return Heading(row, number + 1, doubt="has names that are also among the ids")
        return None

    def guess_heading(self, rows: Rows) -> Heading | None:
        """Pairs or triples with no header, where the first row is plainly one of the others' kind."""
        start = _after_remarks(rows)
        rows = [row[: filled_width(row)] for row in rows[start:] if not (is_remark(row) and len(row) != 2)]
        if self.naming is not None or len(self.required) == 1 or set(map(len, rows)) not in ({2}, {3}):
            return None
        first, *middle, last = (set(column) for column in zip(*rows, strict=True))
        recurs = set(rows[0]) & {cell for row in rows[1:] for cell in row}
        if not middle and (recurs or all(map(str.isdecimal, first | last))):
            return Heading(["source", "target"], start, in_file=False)
        if middle and (third := _third_name(rows)):
            return Heading(["source", "target", third], start, in_file=False)
        if not (middle and recurs and first & last) or len(middle[0]) > max(len(first), len(last)):
            return None
        if middle[0] & (first | last) or not all(re.search(r"[^\W\d]", cell) for cell in middle[0]):
            return None
        return Heading(["source", "type", "target"], start, in_file=False)

    def no_heading(self, place: str, row: Sequence[str]) -> FileError:
        """The error for a table whose header was not found. `row` is the likeliest one."""
        start = f"{place} has the {len(row)} columns {', '.join(map(quoted, row[:12]))}"
        if isinstance(self.naming, list) and filled_width(row) <= len(self.naming) <= len(row):
            return FileError(
                f"{start}, which fit {option(self.option)}, but the first line above it does not. "
                "Remove what is above the data, or start those lines with `# `."
            )
        if isinstance(self.naming, list):
            return FileError(f"{start}, but {option(self.option)} names {len(self.naming)}. Name each one.")
        for old in (self.naming or {}).values():
            if position(row, old) is None:
                return FileError(
                    f"{start}, and none is {quoted(old)}; the nearest is {quoted(nearest(old, row))}. "
                    f"Correct {option(self.option)}."
                )
        twice = [column for column, title in enumerate(row) if title and row.count(title) == 2]
        if twice and len(self.required) == 2 and not _NUMERAL.fullmatch(title := row[twice[0]]):
            return FileError(
                f"{start}, and two columns have the same name, {quoted(title)}. If those are the ends, give "
                f"{option(self.option)}: source={title},target={title}.1. If not, rename one, and name the ends so."
            )
        pairs = ",".join(f"{role}=NAME" for role in self.required)
        return FileError(
            f"{start}, but needs {' and '.join(f'`{role}`' for role in self.required)}. "
            f"With {option(self.option)}, say which is which ({pairs}), or if there is no header, "
            f"name every column in order ({','.join(self.required)},...)."
        )

    def fields(self, name: str, header: Sequence[str], typed: bool) -> list[ColumnSpec]:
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
                    f"column `{role}`. Choose with {option(self.option)}: "
                    f"{' or '.join(f'{role}={header[column]}' for column in columns)}."
                )
            if columns:
                kept = "name" if plain(fields[columns[0]].name) == "name" else ""
                fields[columns[0]] = ColumnSpec(kept, role)
            elif role in self.required:
                raise FileError(f"{option(self.option)} names no column `{role}` for {name}. Name one so.")
        return fields if typed or isinstance(self.naming, list) else self._uncapitalised(header, fields)

    def end_pairs(self, header: Sequence[str]) -> tuple[list[EndPair], EndPair | None]:
        """The pairs of columns whose names fit the ends, and the likeliest. There are none if the ends are declared."""
        fields = self._declared(header)
        declared = {field.role: column for column, field in enumerate(fields) if field.role in self.required}
        if isinstance(self.naming, list) or len(declared) == len(self.required):
            return [], None
        names = [plain(declared_field(title, ()).name) for title in header]
        pairs = named_pairs(names) or unusual_pairs(names)
        for role, column in declared.items():
            partners = [sum(pair) - column for pair in pairs if column in pair][:1]
            ends = [(column, other) if role == "source" else (other, column) for other in partners]
            return [EndPair(*pair) for pair in ends], None
        found = self._candidates(fields)
        pairs = [pair for pair in pairs if not (fields[pair.source].role or fields[pair.target].role)]
        if len(found["source"]) == len(found["target"]) == 1:
            usual = EndPair(found["source"][0], found["target"][0])
            return list(dict.fromkeys([usual, *pairs])), usual
        return pairs, None

    def with_ends(self, header: Sequence[str], ends: EndPair) -> "ListLayout":
        given = self.naming if isinstance(self.naming, dict) else {}
        others = {new: old for new, old in given.items() if new.casefold() not in self.required}
        return replace(
            self,
            naming={
                **others,
                "source": title_for(header, ends.source),
                "target": title_for(header, ends.target),
            },
        )

    def _commented_heading(self, rows: Rows, number: int) -> Heading | None:
        """A comment is the header if it names exactly the columns that the rows have."""
        start = next(
            (below for below in range(number + 1, len(rows)) if not is_remark(rows[below])), len(rows)
        )
        marker, body = (
            _REMARK_START.match(rows[number][0]),
            [row for row in rows[start:] if not is_remark(row)],
        )
        if marker is None:
            return None
        first, *others = rows[number]
        cells = [first[marker.end() :], *others] if first[marker.end() :] else others
        words = [word.strip("<>") for word in re.findall(r"[^\s,;|]+", " ".join(cells))]
        choices = [cells, words[1:] if words and words[0].endswith(":") else words]
        # The sign also heads a column of row numbers, and starts titles such as `# of trips`.
        if others and (not first[marker.end() :] or first[marker.end() :].lower().startswith("of ")):
            choices.insert(0, list(rows[number]))
        elif _counts_rows(body):
            choices.append([first[0], *cells])
        for names in filter(self._is_header, choices):
            if _PROSE.search(" ".join(names)) and not any(" " in name for name in names):
                continue
            if not body or max(map(filled_width, body)) <= len(names) <= max(map(len, body)) + names.count(
                ""
            ):
                return Heading(names, start)
        return None

    def _is_header(self, row: Sequence[str]) -> bool:
        if isinstance(self.naming, dict) and any(position(row, old) is None for old in self.naming.values()):
            return False
        candidates = self._candidates(self._declared([cell[:_LONGEST_TITLE] for cell in row]))
        return all(candidates.get(role, True) for role in self.required)

    def _given_heading(self, rows: Rows, names: list[str]) -> Heading | None:
        start = _after_remarks(rows)
        if start == len(rows) or not filled_width(rows[start]) <= len(names) <= len(rows[start]):
            return None
        repeats_names = list(map(plain, rows[start][: len(names)])) == list(map(plain, names))
        if repeats_names or (self._is_header(rows[start]) and not _may_be_edge(rows, start)):
            return Heading(rows[start], start + 1)
        if _heads_numbers(rows[start:]):
            return Heading(rows[start], start + 1, doubt="has words above numbers")
        return Heading(names, start, in_file=False)

    def _declared(self, header: Sequence[str]) -> list[ColumnSpec]:
        """What the header and the option say outright."""
        roles = (*self.required, self.optional)
        fields = [declared_field(title, roles) for title in header]
        for new, old in self.naming.items() if isinstance(self.naming, dict) else ():
            if (column := position(header, old)) is not None:
                role = new.casefold() if new.casefold() in roles else ""
                known = fields[column]
                fields[column] = (
                    ColumnSpec("", role) if role else ColumnSpec(new, "", known.kind, known.settings)
                )
        return fields

    def _candidates(self, fields: Sequence[ColumnSpec]) -> dict[str, list[int]]:
        """For each role that no column declares, the columns that may have it."""
        names = ["" if field.role else plain(field.name) for field in fields]
        found = end_columns(names) if "source" in self.required else {"id": synonyms(names, "id")}
        found[self.optional] = synonyms(names, self.optional)
        return {role: columns for role, columns in found.items() if all(role != f.role for f in fields)}

    def _uncapitalised(self, header: Sequence[str], fields: list[ColumnSpec]) -> list[ColumnSpec]:
        """Under `Source` or `SOURCE`, capitals are the header's style, and `Time` is `time`."""
        titles = [title for title, field in zip(header, fields, strict=True) if field.role in self.required]
        if not all(title[:1].isupper() and ":" not in title for title in titles):
            return fields
        given = self.naming or {}
        return [
            replace(field, name=field.name.lower())
            if field.name not in given
            and field.name in (field.name.upper(), field.name.title(), field.name.capitalize())
            else field
            for field in fields
        ]


def edge_layout(naming: Naming) -> ListLayout:
    return ListLayout(("source", "target"), "type", "columns", naming)


def node_layout(naming: Naming) -> ListLayout:
    return ListLayout(("id",), "label", "node_columns", naming)


def filled_width(row: Sequence[str]) -> int:
    return max((column + 1 for column, cell in enumerate(row) if cell), default=0)


def is_remark(row: Sequence[str]) -> bool:
    return bool(_REMARK.match(row[0]))


def _after_remarks(rows: Rows) -> int:
    """`#word` may be an id. It starts a comment where the rows below have numbers there, or other columns."""
    start = next((number for number, row in enumerate(rows) if not row[0].startswith(("#", "%", "`"))), 0)
    if start and all(
        is_remark(row) or _NUMERAL.fullmatch(rows[start][0]) or len(row) != len(rows[start])
        for row in rows[:start]
    ):
        return start
    return next((number for number, row in enumerate(rows) if not is_remark(row)), len(rows))


def _counts_rows(rows: Rows) -> bool:
    """Whether the first column counts up, beside a column of something else."""
    firsts = [row[0] for row in rows]
    counting = any(firsts == [str(start + row) for row in range(len(rows))] for start in (0, 1))
    return counting and all(len(row) > 1 and not _NUMERAL.fullmatch(row[1]) for row in rows)


def _may_be_edge(rows: Rows, number: int) -> bool:
    """`u v` and `start end` are also edges, where the other rows have nodes of those names."""
    names = {"u", "v", "start", "end"}.intersection(rows[number][:2])
    return len(names) == 2 and any(names.intersection(row[:2]) for row in rows if row != rows[number])


def _third_name(rows: Rows) -> str | None:
    """For numbers beside two columns of node numbers, if they cannot be nodes themselves."""
    if not all(row[0].isdecimal() and row[1].isdecimal() and _NUMERAL.fullmatch(row[2]) for row in rows):
        return None
    if not all(row[2].isdecimal() for row in rows):
        return "weight"
    return "time" if all(len(row[2]) in (9, 10) and len(row[0]) < 9 > len(row[1]) for row in rows) else None


def _heads_numbers(rows: Rows) -> bool:
    """Whether the first row is all words, and one of them stands above a column of numbers."""
    if len(rows) < 3 or any(_NUMERAL.fullmatch(cell) for cell in rows[0]):
        return False
    columns = zip(*rows, strict=False)
    return any(_WORD.match(title) and all(map(_NUMERAL.fullmatch, cells)) for title, *cells in columns)


class HeadingFinder(Protocol):
    def find_heading(self, rows: Rows) -> Heading | None: ...

    def guess_heading(self, rows: Rows) -> Heading | None: ...

    def no_heading(self, place: str, row: Sequence[str]) -> FileError: ...


def choose_heading(
    name: str, unit: str, samples: Sequence[Sample], finder: HeadingFinder
) -> tuple[int, Heading]:
    """Which of several readings of a file has a heading, and that heading. `unit` is "line" or "row"."""
    readings = [[cells for _, cells in sample] for sample in samples]
    if not any(readings):
        raise FileError(f"{name} is empty. Export it again.")
    # A title split at its spaces can pass for a header, so spaces, which come last, are the last resort.
    for number, rows in enumerate(readings):
        if heading := finder.find_heading(rows):
            _check_title(name, unit, samples[number], heading)
            return number, heading
    for number, rows in enumerate(readings):
        if heading := finder.guess_heading(rows):
            notify_of_guess(name, heading.names)
            return number, heading
        if number < len(readings) - 1 and rows and min(map(len, rows)) > 1:
            break
    for rows in readings:
        if _is_matrix(rows):
            raise FileError(
                f"{name} is an adjacency matrix, not a list. Make one with NetworkX: "
                "`semipath.read_graph(networkx.from_pandas_adjacency(pandas.read_csv(FILE, index_col=0), "
                "networkx.DiGraph))`, or with `networkx.from_numpy_array` if its rows have no names."
            )
    line, cells = _likeliest_header(samples)
    raise finder.no_heading(f"{name}, {unit} {line}", cells)


def notify_of_guess(name: str, columns: Sequence[str]) -> None:
    notify(
        f"{name} has no header, and was read as {','.join(columns)}. "
        f"If that is wrong, name its columns with {option('columns')}."
    )


def without_empty_rows(table: CellTable) -> CellTable:
    return table.keeping(np.logical_or.reduce([column.present for column in table.columns]))


def without_repeated_header(table: CellTable, heading: Heading) -> CellTable:
    """Files that were pasted together repeat it."""
    named = [(column, title) for column, title in zip(table.columns, heading.names, strict=False) if title]
    if not heading.in_file or len(named) < 2:
        return table
    repeats = [mask(pc.equal(column.part(pa.string()), title)) for column, title in named]
    return table.keeping(~np.logical_and.reduce(repeats))


def _check_title(name: str, unit: str, sample: Sample, heading: Heading) -> None:
    if heading.doubt:
        notify(
            f"{name}, {unit} {sample[heading.first_row - 1][0]} {heading.doubt}, and was taken for a header. "
            "If it is data, put a header above it."
        )
    above = [row for row in sample[: max(heading.first_row - 1, 0)] if not is_remark(row[1])]
    if not above or not heading.in_file:
        return
    header_line, width = sample[heading.first_row - 1][0], sum(map(bool, heading.names))
    for line, cells in above:
        if sum(map(bool, cells)) >= max(width, 3):
            raise FileError(
                f"{name}, {unit} {line} looks like data, but the header is on {unit} {header_line}. "
                "Move the header to the top, or remove what is above it."
            )
    notify(
        f"{name}: the header is on {unit} {header_line}, and what is above it was skipped as a title "
        f"({quoted(' '.join(filter(None, above[0][1])))})."
    )


def _is_matrix(rows: Rows) -> bool:
    """Whether the rows are named as the columns are, or are a square of numbers with zeros on its diagonal."""
    if len(rows) < 3:
        return False
    if list(rows[0][1:SAMPLE_ROWS]) == [row[0] for row in rows[1:]]:
        return len(rows) > 3 or not rows[0][0]
    square = all(min(len(row), SAMPLE_ROWS) == len(rows) for row in rows)
    return square and all(row[number] in ("0", "0.0") for number, row in enumerate(rows))


def _likeliest_header(samples: Sequence[Sample]) -> tuple[int, Sequence[str]]:
    """The first row of the usual width, in the first reading that has columns."""
    bodies = [[row for row in sample if not is_remark(row[1])] or sample for sample in samples if sample]
    widths = [sorted(len(cells) for _, cells in body)[len(body) // 2] for body in bodies]
    body, width = next((pair for pair in zip(bodies, widths, strict=True) if pair[1] > 1), (bodies[0], 1))
    # A title falls apart at its spaces into any number of cells.
    if len(bodies) > 1 and body is bodies[-1]:
        body = [row for row in body if len(row[1]) == width]
    return next((row for row in body if filled_width(row[1]) * 2 > width), body[0])
