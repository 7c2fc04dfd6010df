"""Numbers as people write them, and whether a table's decimal mark is a point or a comma."""

import re
import unicodedata
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from semipath.formats.table import Table

# No leading zeros: 007 is a code.
_WHOLE = "(?:0|[1-9][0-9]*)"
_EXPONENT = "(?:[eE][-+]?[0-9]+)?"
INTEGER = "-?(?:0|[1-9][0-9]{0,14})"
DECIMAL = rf"-?{_WHOLE}(?:\.[0-9]+)?"
AMBIGUOUS = "[-+]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_OTHER_MARK = {".": ",", ",": "."}
_LARGEST = 1 << 63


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


def number(text: str, mark: str) -> int | float | None:
    """The value of a numeral; None for an integer too long for 64 bits, which is a code."""
    digits = re.sub(f"[{_OTHER_MARK[mark]} '\u2019]", "", text).replace(mark, ".")
    if not digits.lstrip("+-").isdigit():
        return float(digits)
    return int(digits) if len(digits) < 21 and -_LARGEST <= int(digits) < _LARGEST else None


@dataclass
class DecimalMarks:
    """What a table's columns of values, or else the option, say about 1.234 and 1,234."""

    table: Table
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
