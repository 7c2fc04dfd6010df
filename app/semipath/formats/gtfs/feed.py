"""The files of a GTFS feed as checked columns, and its stops and stations."""

import datetime
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import PurePosixPath
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.arrays import Floats, Indices, Mask, Offsets
from semipath.control import Control
from semipath.errors import FileError
from semipath.formats.delimited import read_delimited
from semipath.formats.headers import Heading, Rows
from semipath.formats.lists import without_repeats
from semipath.formats.opening import Directory, to_utf8
from semipath.formats.table import CellTable, mask

_CORE = ("stops", "stop_times", "trips", "routes")
_MEMBER = re.compile(r"(\w+)\.(?:txt|csv)(?:\.gz)?")
_TIME = re.compile(r"([0-9]{1,3}):([0-5]?[0-9])(?::([0-5]?[0-9]))?")

_STATION = 1


@dataclass(frozen=True)
class Records:
    """One file. A field that it lacks is empty in every row."""

    table: CellTable

    def __len__(self) -> int:
        return len(self.table)

    def keeping(self, rows: Mask) -> "Records":
        return Records(self.table.keeping(rows))

    def refuse(self, rows: Mask, field: str, problem: str) -> None:
        if rows.any() and field not in self.table.header:
            raise FileError(f"{self.table.name} lacks the column {field}. Add it.")
        if rows.any():
            self.table.refuse(rows, self.table.header.index(field), problem)

    def texts(self, field: str) -> pa.Array:
        if field not in self.table.header:
            return pa.nulls(len(self), pa.string())
        return self.table.columns[self.table.header.index(field)].part(pa.string())

    def has(self, field: str) -> Mask:
        return mask(self.texts(field).is_valid())

    def require(self, *fields: str) -> None:
        for field in fields:
            self.refuse(~self.has(field), field, "this field is required, and empty. Fill it in.")

    def numbers(self, field: str, least: float = 0, most: float = 1e15) -> Floats:
        """NaN where the field is empty, as for times and dates."""
        numbers = self._parsed(field, _number, "a number")
        self.refuse(
            (numbers < least) | (numbers > most),
            field,
            f"{{}} is not from {least:g} to {most:g}. Correct it.",
        )
        return numbers

    def seconds(self, field: str) -> Floats:
        return self._parsed(field, _seconds, "a time such as 25:35:00")

    def days(self, field: str) -> Floats:
        return self._parsed(field, _day, "a date such as 20240531")

    def rows_in(self, field: str, other: "Records", key: str) -> Offsets:
        """The row of `other` that each value names, or -1 where the field is empty."""
        rows: Offsets = (
            pc.index_in(self.texts(field), other.texts(key)).fill_null(-1).to_numpy().astype(np.int64)
        )
        problem = f"{{}} is not in {PurePosixPath(other.table.name).name}. Add it there, or correct this row."
        self.refuse((rows < 0) & self.has(field), field, problem)
        return rows

    def _parsed(self, field: str, parse: Callable[[str], float], wanted: str) -> Floats:
        encoded = self.texts(field).dictionary_encode()
        codes: Indices = encoded.indices.fill_null(-1).to_numpy()
        values: Floats = np.full(len(encoded.dictionary) + 1, np.nan)
        for code, text in enumerate(encoded.dictionary.to_pylist()):
            try:
                values[code] = parse(text)
            except ValueError:
                self.refuse(codes == code, field, f"{{}} is not {wanted}. Correct it.")
        return values[codes]


@dataclass(frozen=True)
class _Fields:
    """Finds a header by the fields that the file must have."""

    required: Sequence[str]

    def find_heading(self, rows: Rows) -> Heading | None:
        names = [name.lower() for name in rows[0]] if rows else []
        return Heading(names, 1) if set(self.required) <= set(names) else None

    def guess_heading(self, rows: Rows) -> Heading | None:
        return None

    def no_heading(self, place: str, row: Sequence[str]) -> FileError:
        missing = [field for field in self.required if field not in row] or self.required
        return FileError(f"{place} is no header with {' and '.join(missing)}, which GTFS requires. Add one.")


def is_feed(folder: Directory) -> bool:
    names = {_stem(member) for member in folder.members}
    return "stop_times" in names or len(names & {*_CORE, "agency"}) > 1


class Feed:
    def __init__(self, folder: Directory, encoding: str | None, control: Control) -> None:
        self.name = folder.name
        self._folder, self._encoding, self._control = folder, encoding, control
        homes = {PurePosixPath(member).parent for member in folder.members if _stem(member) in _CORE}
        homes = {PurePosixPath()} if PurePosixPath() in homes else homes
        if len(homes) > 1:
            listed = ", ".join(sorted(map(str, homes)))
            raise FileError(f"{folder.name} holds several feeds ({listed}). Give the folder of one.")
        self._members = {
            _stem(member): member for member in folder.members if PurePosixPath(member).parent in homes
        }
        if missing := [f"{name}.txt" for name in _CORE if name not in self._members]:
            raise FileError(
                f"{folder.name} lacks {' and '.join(missing)}, which GTFS requires. Get the whole feed."
            )

    def records(self, name: str, *fields: str, key: str | None = None) -> Records:
        """The file with these `fields` in its header. An optional one that is absent has no rows."""
        self._control.progress(f"Reading {name}.txt", 0, None)
        file = None
        if name in self._members:
            file = to_utf8(self._folder.open(self._members[name], self._control), self._encoding)
        if file is None or (name not in _CORE and not file.content.strip()):
            return Records(CellTable(f"{self.name}/{name}.txt", [], [], str))
        table = read_delimited(file, _Fields([key, *fields] if key else fields))
        return Records(without_repeats(table, table.header.index(key)) if key else table)


def _stem(member: str) -> str | None:
    found = _MEMBER.fullmatch(PurePosixPath(member).name.lower())
    return found[1] if found else None


def _number(text: str) -> float:
    if not np.isfinite(number := float(text)):
        raise ValueError(text)
    return number


def _seconds(text: str) -> float:
    if not (found := _TIME.fullmatch(text)):
        raise ValueError(text)
    return 3600 * int(found[1]) + 60 * int(found[2]) + int(found[3] or 0)


def _day(text: str) -> float:
    return datetime.date.fromisoformat(text).toordinal()


@dataclass(frozen=True)
class Stops:
    """By row. `parent` is a stop's station or -1; `stands_for` is the node that a row is in."""

    records: Records
    lat: Floats
    lon: Floats
    boardable: Mask
    station: Mask
    parent: Offsets
    stands_for: Offsets

    @classmethod
    def read(cls, records: Records, served: Offsets) -> Self:
        """A place where a trip calls is a stop, whatever its location_type says."""
        kind = np.nan_to_num(records.numbers("location_type", most=4))
        boardable = kind == 0
        boardable[served] = True
        station = (kind == _STATION) & ~boardable
        lat, lon = records.numbers("stop_lat", -90, 90), records.numbers("stop_lon", -180, 180)
        # Feeds write 0,0 for a place that they do not know.
        unknown = (lat == 0) & (lon == 0)
        lat[unknown] = lon[unknown] = np.nan
        # Feeds cut from larger ones name stations that they no longer have.
        parent = (
            pc.index_in(records.texts("parent_station"), records.texts("stop_id")).fill_null(-1).to_numpy()
        )
        is_node = boardable | station
        parent = np.where(is_node[parent], parent, -1).astype(np.int64)
        stands_for = np.where(is_node | (parent < 0), np.arange(len(records)), parent)
        return cls(records, lat, lon, boardable, station, parent, stands_for)
