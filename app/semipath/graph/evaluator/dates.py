"""Comparisons with a file's dates: reads the text beside them as a date, and warns where dates are ordered as text."""

import re
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.errors import Advice
from semipath.graph.cell_types import kind_of, whole_numbers, written_texts
from semipath.graph.column import Column
from semipath.graph.date_texts import ISO_DAY, DateTexts, has_date_shape, unsorted_date
from semipath.graph.derived import Kind
from semipath.language.expressions import kinds
from semipath.language.expressions.comparing import DATED, widened
from semipath.language.expressions.syntax import Branch, Call, Case, Constant, Operation, Property, Term
from semipath.language.expressions.temporal import DAY_SECONDS
from semipath.language.expressions.temporal_text import temporal_or_none

_ORDERINGS = ("<", "<=", ">", ">=")
_SAMPLE = 1000
_CLOCKS = [rf"^\d{{{digits}}}:\d\d(?::\d\d)?$" for digits in (1, 2)]


class ColumnDates:
    """The dates in one column: those that were read from a file's text, and those that are still text."""

    def __init__(self, column: Column) -> None:
        self._texts = next((part for part in column.parts if part.type == pa.string()), None)
        written = (part for part in column.parts if written_texts(part) is not None)
        self._dates = next((part for part in written if kind_of(part.type) in DATED), None)
        self.kind = None if self._dates is None else kind_of(self._dates.type)

    @staticmethod
    def of(column: Column) -> "ColumnDates":
        base = column.layers()[0]
        return base.derived.get(_DATES, None, (), lambda: ColumnDates(base))

    @cached_property
    def is_iso(self) -> bool:
        """Whether the file's texts start with the year, month and day in full, and so compare with ISO text."""
        texts = pc.struct_field(self._dates, "text")
        return not has_date_shape(
            texts.filter(pc.invert(pc.match_substring_regex(texts, f"^{ISO_DAY}")))
        ).true_count

    @cached_property
    def _orders(self) -> list[str]:
        """The orders of day and month that the file's texts were read in."""
        assert self._dates is not None
        dates = self._dates.drop_null()
        texts = written_texts(dates)
        distinct = pc.unique(texts)
        spelled, dates = DateTexts(distinct), dates.take(pc.index_in(distinct, texts))
        if self.kind == kinds.DATE:
            days = whole_numbers(dates, "epoch_day")
        else:
            offsets = whole_numbers(dates, "offset") if self.kind == kinds.DATETIME else 0
            days = (whole_numbers(dates, "epoch_second") + offsets) // DAY_SECONDS
        return [order for order in spelled.orders if np.all((spelled.days(order) == days)[spelled.readable])]

    def read(self, text: str) -> Any:
        """The date that `text` spells in this column's manner. It keeps its text if it is finer than the column."""
        spelled = DateTexts(pa.array([text.encode(errors="replace").decode()]))
        if self.kind is None or not spelled.readable[0]:
            return None
        order = spelled.settled_order(self._orders if spelled.differing(spelled.orders)[0] else ())
        if order is None:
            return None
        value = Column(1, [spelled.values(order)]).value(0)
        return value if value.kind > self.kind else replace(widened(value, self.kind), text=None)

    @cached_property
    def misordered(self) -> str | None:
        """Why ordering this column's texts does not order them in time, with the way out."""
        if self._texts is None:
            return None
        if self._dates is not None:
            stray = self._texts.drop_null()[0].as_py()
            return f"has the text {stray!r:.60} among its dates. Correct or empty such cells"
        if (date := unsorted_date(self._texts)) is not None:
            return (
                f"holds dates as text, such as {date!r}. Read the file with `date_order` (--date-order), which "
                "says whether the day or the month is first: dmy or mdy. In Neo4j, store them as dates"
            )
        first = self._texts[:_SAMPLE]
        if all(pc.match_substring_regex(first, clock).true_count for clock in _CLOCKS):
            return "holds times as text, in which 9:05 comes after 10:00. Put localtime(...) around each side"
        return None


_DATES = Kind[ColumnDates]("the dates in a column", is_lasting=True)


class DateComparisons:
    """`root` is the folded term, with a date for each text that is compared with a file's dates."""

    def __init__(self, root: Term, column_of: Callable[[Property], Column]) -> None:
        self._column_of = column_of
        self.warnings: list[str] = []
        self.root = self._rewritten(root)

    def _rewritten(self, term: Term) -> Term:
        if not isinstance(term, Branch):
            return term
        operands = tuple(map(self._rewritten, term.operands))
        if type(term) is Operation and term.operator in (*_ORDERINGS, "=", "IN"):
            operands = self._compared(term.operator, operands)
        is_same = all(new is old for new, old in zip(operands, term.operands, strict=True))
        return term if is_same else replace(term, operands=operands)

    def _compared(self, operator: str, sides: tuple[Term, ...]) -> tuple[Term, ...]:
        read = [each for side in sides for each in _outcomes(side) if type(each) is Property]
        columns = {each.name: ColumnDates.of(self._column_of(each)) for each in read}
        is_ordering = operator in _ORDERINGS
        for name, column in columns.items() if is_ordering else ():
            # A stray text among dates passes no comparison with a date, but is text beside another cell.
            if (column.kind is None or len(read) > 1) and column.misordered:
                self.warnings.append(
                    Advice(f"`{name:.100}` is ordered as text, since it {column.misordered}.")
                )
        dates = next((column for column in columns.values() if column.kind is not None), None)
        if dates is None or (dates.is_iso and not is_ordering):
            return sides

        def value_for(value: Any) -> Any:
            if type(value) is list:
                return list(map(value_for, value))
            date = _date_for(value, dates, is_ordering) if isinstance(value, str) else None
            if date is None and isinstance(value, str) and is_ordering and not dates.is_iso:
                self.warnings.append(
                    Advice(
                        f"{value!r:.60} is not one date, so it is compared as text. Write it like '2024-05-31'."
                    )
                )
            return value if date is None else date

        return tuple(_with_constants(side, value_for) for side in sides)


def _date_for(text: str, dates: ColumnDates, is_ordering: bool) -> Any:
    """None where the text has to be compared as it is."""
    assert dates.kind is not None
    date = dates.read(text)
    if dates.is_iso and (iso := re.match(f"{ISO_DAY}(.?)", text)):
        # A day compares rightly with ISO text. A time does not: it has a T or a space, and perhaps a zone.
        return date if iso[1] and date and date.kind == dates.kind and _is_exact(date, text) else None
    if date is None and is_ordering and not dates.is_iso:
        # A year, or a year and a month.
        return temporal_or_none(dates.kind, text)
    return date


def _is_exact(date: Any, text: str) -> bool:
    """A time with no zone is compared with what the file's clock shows, which is its text."""
    return bool(date.kind == kinds.LOCAL_DATETIME or re.search(r"(?:[A-Z]|:\d.*[-+][\d:]+)$", text))


def _outcome_places(term: Term) -> range | list[int]:
    """Which operands `coalesce` or CASE may give as its own value."""
    if type(term) is Case:
        return [*range(1, len(term.operands), 2), len(term.operands) - 1]
    return range(len(term.operands)) if type(term) is Call and term.function == "coalesce" else []


def _outcomes(term: Term) -> Iterator[Term]:
    if isinstance(term, Branch):
        for place in _outcome_places(term):
            yield from _outcomes(term.operands[place])
    else:
        yield term


def _with_constants(term: Term, value_for: Callable[[Any], Any]) -> Term:
    if type(term) is Constant:
        return Constant(value_for(term.value))
    if not isinstance(term, Branch) or not (places := _outcome_places(term)):
        return term
    operands = (
        _with_constants(each, value_for) if place in places else each
        for place, each in enumerate(term.operands)
    )
    return replace(term, operands=tuple(operands))
