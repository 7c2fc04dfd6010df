"""The readers' options. Each takes its flag's text as well as a Python value."""

import datetime
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from semipath.errors import FileError
from semipath.formats.notices import quoted

FORMATS = (
    "csv", "excel", "parquet", "json", "dimacs", "gtfs", "osm", "graphml", "gml", "mtx", "edgelist", "sif",
    "ntriples", "nquads", "turtle", "trig", "n3", "rdfxml", "jsonld",
)  # fmt: skip
HELP = {
    "format": f"One of {', '.join(FORMATS)}. By default the content and the name tell.",
    "columns": "The edge list's columns: all in order where it has no header (source,target,time), "
    "else new=old (source=from_stop,time=duration).",
    "node_columns": "The node list's columns, written like --columns.",
    "encoding": "The encoding of text that is not Unicode, such as cp1250.",
    "decimal": "The decimal mark, . or , where the numbers leave it open.",
    "date_order": "Whether dates such as 05/01/2024 have the day, the month or the year first: dmy, mdy or ymd.",
    "sheet": "The Excel sheet that holds the edge list.",
    "date": "GTFS: use only the trips that run on this day, such as 2024-05-31.",
    "walk_radius": "GTFS: join stops within this many metres by WALK. By default 150.",
}

ColumnsArgument = str | Sequence[str | None] | Mapping[str, str]
Naming = list[str] | dict[str, str] | None
"""Every column's name in order ("" skips one), or new names with the header's name for each."""


@dataclass(frozen=True)
class Options:
    format: str | None = None
    columns: Naming = None
    node_columns: Naming = None
    encoding: str | None = None
    decimal: str | None = None
    date_order: str | None = None
    sheet: str | None = None
    date: datetime.date | None = None
    walk_radius: float | None = None


def option(name: str) -> str:
    """An option as messages name it, for Python and the command line at once."""
    return f"`{name}` (--{name.replace('_', '-')})"


def parse_options(
    format: str | None = None,
    columns: ColumnsArgument | None = None,
    node_columns: ColumnsArgument | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    sheet: str | None = None,
    date: str | datetime.date | None = None,
    walk_radius: str | float | None = None,
) -> Options:
    if format not in (None, *FORMATS):
        raise _invalid("format", format, f"one of {', '.join(FORMATS)}")
    if decimal not in (None, ".", ","):
        raise _invalid("decimal", decimal, "'.' or ','")
    if date_order not in (None, "dmy", "mdy", "ymd"):
        raise _invalid(
            "date_order", date_order, "dmy for the day first, mdy for the month, or ymd for the year"
        )
    return Options(
        format,
        _naming("columns", columns),
        _naming("node_columns", node_columns),
        _encoding(encoding),
        decimal,
        date_order,
        sheet,
        _date(date),
        _radius(walk_radius),
    )


def _invalid(name: str, value: object, wanted: str) -> FileError:
    return FileError(f"{option(name)} is {quoted(value)}; give {wanted}.")


def _naming(name: str, value: ColumnsArgument | None) -> Naming:
    if value is None:
        return None
    if isinstance(value, Mapping):
        return {str(new): str(old) for new, old in value.items()}
    if not isinstance(value, str):
        return [str(entry or "") for entry in value]
    entries = [entry.strip() for entry in value.split(",")]
    if "=" not in value:
        return entries
    pairs = {new.strip(): old.strip() for new, _, old in (entry.partition("=") for entry in entries)}
    if len(pairs) < len(entries) or not all(pairs) or not all(pairs.values()):
        raise _invalid(name, value, "either every name in order, or only new=old pairs, each name once")
    return pairs


def _encoding(value: str | None) -> str | None:
    try:
        if value is not None:
            "a".encode(value)
    except (LookupError, ValueError):
        raise _invalid("encoding", value, "the name of an encoding, such as utf-8 or cp1250") from None
    return value


def _date(value: str | datetime.date | None) -> datetime.date | None:
    if isinstance(value, datetime.datetime):
        return value.date()
    if value is None or isinstance(value, datetime.date):
        return value
    try:
        return datetime.date.fromisoformat(str(value).strip())
    except ValueError:
        raise _invalid("date", value, "a day such as 2024-05-31") from None


def _radius(value: str | float | None) -> float | None:
    if value is None:
        return None
    try:
        radius = float(value)
    except (TypeError, ValueError):
        radius = math.nan
    if not 0 <= radius < math.inf:
        raise _invalid("walk_radius", value, "a number of metres, 0 or more")
    return radius
