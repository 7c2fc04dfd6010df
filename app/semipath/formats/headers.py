"""Which row is the header, and what each column is for."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

from semipath.errors import FileError, nearest
from semipath.formats.notices import quoted
from semipath.formats.options import Naming, option
from semipath.formats.titles import (
    EndPair,
    Field,
    declared_field,
    end_columns,
    named_pairs,
    plain,
    position,
    synonyms,
)

Rows = Sequence[Sequence[str]]

_NUMERAL = re.compile(r"[-+]?[\d.,]+(?:[eE][-+]?\d+)?")
_WORD = re.compile(r"(?!(?:n/?a|nan|null|none|inf)$)[^\W\d]", re.I)
_REMARK = re.compile(r"[#%]+(\s|$)|%%|```")
_LONGEST_TITLE = 1000
_PROSE = re.compile(r"(?:^| )(?:and|the|of|is|are|with|then|by|each|\S+:|from (?!type|rel)\S+ to \S+)(?: |$)")
_REMARK_START = re.compile(r"[#%]+\s*(?:(?:columns?|fields?|format|header)\s*:\s*)?", re.I)


@dataclass(frozen=True)
class Heading:
    """The columns' names, and the first row below them. `doubt` is why the header may be data."""

    names: Sequence[str]
    first_row: int
    in_file: bool = True
    doubt: str = ""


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
                    f"column `{role}`. Choose with {option(self.option)}: "
                    f"{' or '.join(f'{role}={header[column]}' for column in columns)}."
                )
            if columns:
                kept = "name" if plain(fields[columns[0]].name) == "name" else ""
                fields[columns[0]] = Field(kept, role)
            elif role in self.required:
                raise FileError(f"{option(self.option)} names no column `{role}` for {name}. Name one so.")
        return fields if typed or isinstance(self.naming, list) else self._uncapitalised(header, fields)

    def end_pairs(self, header: Sequence[str]) -> tuple[list[EndPair], EndPair | None]:
        """The pairs that the names allow, and the one that they favour. None of either, if the ends are declared."""
        fields = self._declared(header)
        declared = {field.role: column for column, field in enumerate(fields) if field.role in self.required}
        if isinstance(self.naming, list) or len(declared) == len(self.required):
            return [], None
        pairs = named_pairs([plain(declared_field(title, ()).name) for title in header])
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

    def with_ends(self, header: Sequence[str], ends: EndPair) -> "Layout":
        given = self.naming if isinstance(self.naming, dict) else {}
        others = {new: old for new, old in given.items() if new.casefold() not in self.required}
        return replace(self, naming={**others, "source": header[ends.source], "target": header[ends.target]})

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

    def _declared(self, header: Sequence[str]) -> list[Field]:
        """What the header and the option say outright."""
        roles = (*self.required, self.optional)
        fields = [declared_field(title, roles) for title in header]
        for new, old in self.naming.items() if isinstance(self.naming, dict) else ():
            if (column := position(header, old)) is not None:
                role = new.casefold() if new.casefold() in roles else ""
                known = fields[column]
                fields[column] = Field("", role) if role else Field(new, "", known.kind, known.settings)
        return fields

    def _candidates(self, fields: Sequence[Field]) -> dict[str, list[int]]:
        """For each role that no column declares, the columns that may have it."""
        names = ["" if field.role else plain(field.name) for field in fields]
        found = end_columns(names) if "source" in self.required else {"id": synonyms(names, "id")}
        found[self.optional] = synonyms(names, self.optional)
        return {role: columns for role, columns in found.items() if all(role != f.role for f in fields)}

    def _uncapitalised(self, header: Sequence[str], fields: list[Field]) -> list[Field]:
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


def edge_layout(naming: Naming) -> Layout:
    return Layout(("source", "target"), "type", "columns", naming)


def node_layout(naming: Naming) -> Layout:
    return Layout(("id",), "label", "node_columns", naming)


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
