"""The values that cells of text spell: numbers as people write them, booleans, lists, or nothing."""

import ast
import json
import math
import re
import unicodedata
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from decimal import Decimal
from functools import cached_property
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from semipath.formats.notices import notify, quoted
from semipath.formats.options import option
from semipath.formats.table import CellTable, as_text, mask, number_column
from semipath.graph.column import Column

# No leading zeros: 007 is a code.
_WHOLE = "(?:0|[1-9][0-9]*)"
_EXPONENT = "(?:[eE][-+]?[0-9]+)?"
INTEGER = "-?(?:0|[1-9][0-9]{0,14})"
DECIMAL = rf"-?{_WHOLE}(?:\.[0-9]+)?"
AMBIGUOUS = "[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_OTHER_MARK = {".": ",", ",": "."}
_LARGEST = 1 << 63

_NULL = "\\N"
_GAPS = {"na", "n/a", "#n/a", "nan", "null", "none", "<na>", "-", "\u2013", "\u2014"}
_INFINITY = re.compile("[-+]?(inf|infinity|∞)", re.I)
_BOOLEANS = {"true": True, "false": False}
_PLAIN = re.compile(DECIMAL)
_AMBIGUOUS = re.compile(AMBIGUOUS)
_CODE_OR_POWER = re.compile("[0-9]+[eE][0-9]+")
_SERIES = re.compile("[0-9]+([.,][0-9]+){2,}")
_GROUPED = re.compile("[-+]?[0-9]{1,3}([., ])[0-9]{3}")
_DEEPEST_LIST = 8


def _numeral(mark: str) -> str:
    other = _OTHER_MARK[mark]
    grouped = "|".join(f"[1-9][0-9]{{0,2}}(?:[{group}][0-9]{{3}})+" for group in (other, " ", "'\u2019"))
    return f"[-+]?(?:(?:{_WHOLE}|{grouped})(?:[{mark}][0-9]+)?|[{mark}][0-9]+|{_WHOLE}\\.){_EXPONENT}"


_NUMERALS = {mark: re.compile(_numeral(mark)) for mark in _OTHER_MARK}


def matching(texts: pa.Array, pattern: str) -> pa.Array:
    return pc.match_substring_regex(texts, f"^(?:{pattern})$")


def in_ascii(text: str) -> str:
    """With plain digits for full-width ones, and a hyphen for a typographic minus."""
    if text.isascii():
        return text
    text = re.sub("[\uff01-\uff5e]", lambda found: unicodedata.normalize("NFKC", found[0]), text)
    return re.sub("^[\u2212\u2013]", "-", text)


def marks_of(text: str) -> list[str]:
    """The decimal marks under which `text` is a number."""
    return [mark for mark, numeral in _NUMERALS.items() if numeral.fullmatch(text)]


def numeral_value(text: str, mark: str) -> int | float | None:
    """The value of a numeral; None for an integer too long for 64 bits, which is a code."""
    digits = re.sub(f"[{_OTHER_MARK[mark]} '\u2019]", "", text).replace(mark, ".")
    if not digits.lstrip("+-").isdigit():
        return float(digits)
    return int(digits) if len(digits) < 21 and -_LARGEST <= int(digits) < _LARGEST else None


@dataclass
class DecimalMarks:
    """What a table's columns of values, or else the option, say about 1.234 and 1,234."""

    table: CellTable
    columns: Sequence[int]
    given: str | None

    def for_ambiguous(self, column: int, separator: str) -> str | None:
        """The decimal mark for a cell of `column` like 1.234, whose `separator` may be either kind."""
        if self.given:
            return self.given
        proven = set().union(*self._proofs.values())
        if self._proofs[column] == {separator} or proven == {separator}:
            return separator
        if not proven:
            return "." if separator == "." and self.table.delimiter != ";" else None
        if len(proven) == 1 and not (separator == "." and self.table.delimiter == ","):
            return proven.pop()
        return None

    @cached_property
    def _proofs(self) -> Mapping[int, set[str]]:
        return {
            column: _proven_marks(self.table.columns[column].part(pa.string())) for column in self.columns
        }


def _proven_marks(texts: pa.Array) -> set[str]:
    """The marks that some cell needs for its decimals, in a column that is mostly numbers."""
    texts = texts.unique().drop_null()
    fits = {mark: matching(texts, _numeral(mark)) for mark in _OTHER_MARK}
    if 2 * pc.or_(*fits.values()).true_count < len(texts):
        return set()
    return {
        mark
        for mark, other in _OTHER_MARK.items()
        if pc.and_(pc.and_not(fits[mark], fits[other]), pc.match_substring(texts, mark)).true_count
    }


def read_cells(table: CellTable, column: int, marks: DecimalMarks) -> Column:
    """Each cell has its own kind, so a stray text leaves the numbers around it numbers."""
    cells = table.columns[column]
    texts = cells.part(pa.string())
    if texts.null_count == len(texts):
        return cells
    encoded = texts.dictionary_encode()
    distinct = _plain_numbers(encoded.dictionary, column, marks)
    if distinct is None:
        distinct = _Spelling(table, column, marks, encoded).values()
    others = [part for part in cells.parts if part.type != pa.string()]
    values = merged(len(cells), [*others, *(part.take(encoded.indices) for part in distinct.parts)])
    _notify_of_strays(table, column, values)
    return values


def read_percentages(table: CellTable, column: int, marks: DecimalMarks) -> Column | None:
    """60% is 0.6. None for a column without any, or with a number such as 50 that may lack its sign."""
    texts = table.columns[column].part(pa.string())
    if not pc.any(pc.ends_with(texts, "%")).as_py():
        return None
    signed = mask(matching(texts, r"[-+\x{2212}]?[0-9.,]*[0-9] ?%"))
    plain = pc.filter(texts, ~signed)
    words = plain.is_valid().true_count - matching(plain, "[-+]?[0-9.,]+").true_count
    gaps = pc.is_in(pc.utf8_lower(plain), pa.array([*_GAPS, _NULL.lower()])).true_count
    if (
        signed.sum() < max(words - gaps, 1)
        or matching(plain, "[-+]?0*(?:[2-9]|1[0-9]|1[.,]0*[1-9])[0-9.,]*").true_count
    ):
        return None
    others = [part for part in table.columns[column].parts if part.type != pa.string()]
    columns = list(table.columns)
    columns[column] = Column(len(texts), [*others, pc.if_else(signed, pc.utf8_rtrim(texts, "% "), texts)])
    unsigned = replace(table, columns=columns)
    values = read_cells(unsigned, column, replace(marks, table=unsigned))
    numbers = values.numbers()
    distinct, codes = np.unique(numbers[signed], return_inverse=True)
    # In decimals, since 1.1 / 100 is not 0.011.
    numbers[signed] = np.array([float(Decimal(repr(each)).scaleb(-2)) for each in distinct.tolist()])[codes]
    strays = pc.if_else(values.part(pa.string()).is_valid(), texts, None)
    return Column(len(texts), [*number_column(numbers).parts, strays])


def read_names(table: CellTable, column: int) -> Column:
    """A column that is text, whatever it spells."""
    texts = as_text(table.columns[column])
    return Column.from_arrow(pc.if_else(pc.equal(texts, _NULL), None, texts))


def read_declared(table: CellTable, column: int, kind: str, marks: DecimalMarks) -> Column:
    """A column whose header declares its kind, as neo4j-admin's do: `int`, `string[]`."""
    convert = CONVERTERS.get(kind.removesuffix("[]"), str)
    if kind in ("float", "double"):
        values = read_cells(table, column, marks)
        table.refuse(values.present & np.isnan(values.numbers()), column, f"{{}} is no {kind}. Correct it.")
        return number_column(values.numbers())
    encoded = read_names(table, column).part(pa.string()).dictionary_encode()
    distinct = []
    for code, text in enumerate(encoded.dictionary.to_pylist()):
        try:
            is_list = kind.endswith("[]")
            distinct.append([convert(item.strip()) for item in text.split(";")] if is_list else convert(text))
        except (ValueError, KeyError):
            table.refuse(mask(pc.equal(encoded.indices, code)), column, f"{{}} is no {kind}. Correct it.")
    return Column(len(encoded), [part.take(encoded.indices) for part in Column.from_values(distinct).parts])


def _boolean(text: str) -> bool:
    return {**_BOOLEANS, "1": True, "0": False}[text.strip().lower()]


CONVERTERS: dict[str, Callable[[str], Any]] = {
    **dict.fromkeys(("int", "integer", "long", "short", "byte"), int),
    **dict.fromkeys(("float", "double"), float),
    "boolean": _boolean,
}
"""For the kinds that neo4j-admin and GraphML declare."""


def merged(length: int, parts: list[pa.Array]) -> Column:
    """One part for each kind. Whole numbers join the fractions beside them, if floats hold them exactly."""
    kinds = {part.type for part in parts}
    if {pa.int64(), pa.float64()} <= kinds:
        parts = [_as_floats(part) if part.type == pa.int64() else part for part in parts]
    kinds_in_order = dict.fromkeys(part.type for part in parts)
    groups = ([part for part in parts if part.type == kind] for kind in kinds_in_order)
    return Column(length, [group[0] if len(group) == 1 else pc.coalesce(*group) for group in groups])


def _as_floats(integers: pa.Array) -> pa.Array:
    try:
        return integers.cast(pa.float64())
    except pa.ArrowInvalid:
        return integers


def _plain_numbers(texts: pa.Array, column: int, marks: DecimalMarks) -> Column | None:
    """The usual case, without a loop in Python."""
    if matching(texts, INTEGER).false_count == 0:
        return Column.from_arrow(texts.cast(pa.int64()))
    short_decimal = rf"{INTEGER}(?:\.[0-9]+(?:[eE][-+]?[0-9]+)?)?"
    if marks.given == "," or matching(texts, short_decimal).false_count:
        return None
    if matching(texts, AMBIGUOUS).true_count and marks.for_ambiguous(column, ".") != ".":
        return None
    return Column.from_arrow(texts.cast(pa.float64()))


class _Spelling:
    """A column's distinct texts. Forms that a code or a name can also have count only among numbers."""

    def __init__(
        self, table: CellTable, column: int, marks: DecimalMarks, encoded: pa.DictionaryArray
    ) -> None:
        self._table, self._column, self._marks = table, column, marks
        self._texts: list[str] = encoded.dictionary.to_pylist()
        self._numerals = [in_ascii(text) for text in self._texts]
        self._fitting = [marks_of(text) for text in self._numerals]
        self._assumed = False
        counts = np.bincount(encoded.indices.drop_null().to_numpy())
        kinds = np.array([self._kind(code) for code in range(len(counts))])
        stored = table.columns[column].present.sum() - counts.sum()
        numbers, words = stored + counts[kinds == "number"].sum(), counts[kinds == "word"].sum()
        numbers += 0 if words else counts[kinds == "number or code"].sum()
        series = (kinds == "series").any()
        self._numeric = numbers >= max(words, 1) and not series
        self._only_numbers = self._numeric and not words
        self._boolean = counts[kinds == "boolean"].sum() > words

    def values(self) -> Column:
        return Column.from_values([self._value(code) for code in range(len(self._texts))])

    def _kind(self, code: int) -> str:
        text = self._texts[code]
        if _INFINITY.fullmatch(text) or _CODE_OR_POWER.fullmatch(text):
            return "number or code"
        if self._fitting[code]:
            return "number"
        if text.lower() in _BOOLEANS:
            return "boolean"
        if text == _NULL or text.lower() in _GAPS or text.startswith("["):
            return "other"
        return "series" if _SERIES.fullmatch(text) else "word"

    def _value(self, code: int) -> Any:
        text = self._texts[code]
        if self._fitting[code]:
            value = self._number(code)
            return text if value is None else value
        if text == _NULL or ((self._numeric or self._boolean) and text.lower() in _GAPS):
            return None
        if self._numeric and _INFINITY.fullmatch(text):
            return -math.inf if text.startswith("-") else math.inf
        if self._boolean and text.lower() in _BOOLEANS:
            return _BOOLEANS[text.lower()]
        return read_list(text)

    def _number(self, code: int) -> int | float | None:
        text, fitting, given = self._numerals[code], self._fitting[code], self._marks.given
        doubtful = not self._numeric or (" " in text and not self._only_numbers)
        if (doubtful and not _PLAIN.fullmatch(text)) or (given and given not in fitting):
            return None
        mark = given or fitting[0]
        if _AMBIGUOUS.fullmatch(text):
            chosen = self._marks.for_ambiguous(self._column, text[-4])
            if chosen is None and self._numeric:
                self._refuse_ambiguous(code)
            if chosen is None or (doubtful and chosen != "."):
                return None
            mark = chosen
        elif text.count(".") > 1 and "," not in text and not self._points_may_group():
            return None
        value = numeral_value(text, mark)
        grouped = (start := _GROUPED.match(text)) and start[1] != mark
        if not given and (grouped or ("," in text and self._table.delimiter == ",")):
            self._notify_of_assumption(code, value)
        return value

    def _points_may_group(self) -> bool:
        """Otherwise 192.168.100.200 is an address."""
        return self._table.delimiter == ";" or self._marks.for_ambiguous(self._column, ".") == ","

    def _rows(self, code: int) -> Any:
        return mask(pc.equal(self._table.columns[self._column].part(pa.string()), self._texts[code]))

    def _refuse_ambiguous(self, code: int) -> None:
        text = self._numerals[code]
        self._table.refuse(
            self._rows(code),
            self._column,
            f"{{}} may be {text[:-4]}{text[-3:]} or a number with three decimals. "
            f"Give the file's decimal mark, '.' or ',', with {option('decimal')}.",
        )

    def _notify_of_assumption(self, code: int, value: object) -> None:
        if not self._assumed and value is not None:
            self._assumed = True
            notify(
                f"{self._table.where(self._rows(code).argmax(), self._column)}: {quoted(self._texts[code])} "
                f"was read as {value}. If that is wrong, give {option('decimal')}, or end the column's name "
                "with :string to keep its text."
            )


def read_list(text: str) -> Any:
    """The list that `text` spells in JSON, or as Python prints it; else `text`."""
    if not (text.startswith("[") and text.endswith("]")):
        return text
    for parse in (json.loads, ast.literal_eval):
        try:
            if isinstance(items := parse(text), list):
                return _with_infinities(items, _DEEPEST_LIST)
        except (ValueError, SyntaxError, TypeError, RecursionError, MemoryError):
            continue
    return text


def _with_infinities(items: list[Any], depth: int) -> list[Any]:
    """JSON has no infinity, so among numbers it is written as text."""
    if not depth:
        raise ValueError("nested too deep to be a value")
    among_numbers = any(type(item) in (int, float) for item in items)
    return [
        _with_infinities(list(item), depth - 1)
        if isinstance(item, list | tuple)
        else float(item)
        if among_numbers and item in ("Infinity", "-Infinity")
        else item
        for item in items
    ]


def _notify_of_strays(table: CellTable, column: int, values: Column) -> None:
    texts = values.part(pa.string())
    strays = len(texts) - texts.null_count
    if strays and 2 * np.count_nonzero(~np.isnan(values.numbers())) >= strays:
        row = int(mask(texts.is_valid()).argmax())
        notify(
            f"{table.where(row, column)}: {quoted(texts[row])} is not a number, and stays text among the "
            f"column's numbers ({strays:,} such cells). Correct it, or end the column's name with :string "
            "to keep all of it as text."
        )
