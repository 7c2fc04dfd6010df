"""Reads the columns of text that hold dates as dates, so that they are ordered in time. Each value keeps its text."""

from dataclasses import replace

import numpy as np
import pyarrow as pa

from semipath.arrays import Mask
from semipath.errors import FileError
from semipath.formats.assembly import FileGraph
from semipath.formats.cells import merged
from semipath.formats.notices import notify, quoted
from semipath.formats.options import option
from semipath.graph.cell_types import written_texts
from semipath.graph.column import Column
from semipath.graph.date_texts import DateTexts, date_sample, unsorted_date

_FIRST = {"dmy": "day", "mdy": "month", "ymd": "year"}


def with_dates(graph: FileGraph, file: str, order: str | None, is_workbook: bool) -> FileGraph:
    """It works on the whole graph, since one cell of any file can show whether the day or the month is first.

    ISO text is in order as it is, and stays text, unless it is a workbook's date cell or stands beside other dates.
    """
    snapshot = graph.snapshot
    tables = [dict(snapshot.edge_properties), dict(snapshot.node_properties)]
    iso: list[tuple[dict[str, Column], str]] = []
    others: list[tuple[dict[str, Column], str]] = []
    for table in tables:
        for name, column in table.items():
            texts = next((part for part in column.parts if part.type == pa.string()), None)
            is_key = table is tables[1] and name in ("id", "original_id")
            if texts is not None and not is_key and name not in graph.texts and date_sample(texts):
                (others if unsorted_date(texts) else iso).append((table, name))
    found = [(table, name, _DateColumn(file, name, table[name])) for table, name in others]
    found = [each for each in found if each[2].holds_dates]
    proven = {dates.spelled.orders[0] for *_, dates in found if len(dates.spelled.orders) == 1}
    read = [(table, name, dates.read(order, proven)) for table, name, dates in found]
    if is_workbook or any(column is not None for *_, column in read):
        beside = ((table, name, _DateColumn(file, name, table[name])) for table, name in iso)
        read += [(table, name, dates.read(None, set())) for table, name, dates in beside if dates.holds_dates]
    for table, name, values in read:
        table[name] = table[name] if values is None else values
    return replace(graph, snapshot=replace(snapshot, edge_properties=tables[0], node_properties=tables[1]))


class _DateColumn:
    def __init__(self, file: str, name: str, column: Column) -> None:
        self._subject, self._column = f"{file}, column {quoted(name)}", column
        self._encoded = column.part(pa.string()).dictionary_encode()
        self.spelled = DateTexts(self._encoded.dictionary)

    @property
    def holds_dates(self) -> bool:
        """Whether at least half of its different texts are dates. An open end such as `n/a` may fill most rows."""
        is_declared = any(written_texts(part) is not None for part in self._column.parts)
        return is_declared or 2 * int(self.spelled.readable.sum()) >= len(self.spelled.texts)

    def read(self, given: str | None, proven: set[str]) -> Column | None:
        """`proven` are the orders that the graph's columns show. None if the column has to stay text."""
        spelled = self.spelled
        if given and given not in spelled.orders:
            raise FileError(
                f"{self._subject}: {self._first(spelled.readable & ~spelled.fits[given])} is no date with the "
                f"{_FIRST[given]} first. Correct the cell or {option('date_order')}, or end the column's name with "
                ":string to keep its text."
            )
        order = given or spelled.settled_order(proven if len(proven) == 1 else ())
        if order is None:
            notify(f"{self._subject} stays text, which is not ordered in time: {self._doubt()}.")
            return None
        dates = spelled.values(order)
        if spelled.short_years.any():
            example = Column(len(dates), [dates]).value(int(spelled.short_years.argmax()))
            notify(
                f"{self._subject}: {quoted(example)} was read as {example.iso()}, since a year of two digits is "
                "taken to lie between 1969 and 2068. If some do not, write the years in full."
            )
        strays = spelled.texts.take(pa.array(np.arange(len(dates)), mask=spelled.readable))
        others = [part for part in self._column.parts if part.type != pa.string()]
        if not spelled.readable.all() and not any(written_texts(part) is not None for part in others):
            notify(
                f"{self._subject}: {self._first(~spelled.readable)} is no date, and stays text among the column's "
                "dates. Correct it, or empty the cell if the date is missing."
            )
        rows = self._encoded.indices
        return merged(len(rows), [*others, dates.take(rows), strays.take(rows)])

    def _doubt(self) -> str:
        spelled = self.spelled
        if not spelled.orders:
            misfits = (self._first(spelled.readable & ~spelled.fits[order]) for order in ("mdy", "dmy"))
            return "{} and {} do not have day and month in one order. Write all dates alike".format(*misfits)
        firsts = " or the ".join(_FIRST[order] for order in spelled.orders)
        return (
            f"{self._first(spelled.differing(spelled.orders))} may have the {firsts} first. "
            f"Say which with {option('date_order')}: {' or '.join(spelled.orders)}"
        )

    def _first(self, among: Mask) -> str:
        return quoted(self.spelled.texts[int(among.argmax())])
