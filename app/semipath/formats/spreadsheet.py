"""CSV in which no cell is a formula."""

import re
from collections.abc import Iterable

# Spreadsheets skip blanks before a formula, and some read the full-width signs as the plain ones.
_FORMULA = re.compile(r"[\t\r\n]|\s*[=+\-@\uff1d\uff0b\uff0d\uff20]")
_NUMBER = re.compile(r"-(?:[0-9]+(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?|Infinity)")
# Where the separator is a semicolon or a tab, what follows one would start a cell of its own.
_CELL_INSIDE = re.compile(r'[;\t][\s"]*(?P<formula>[=+\-@])?')
_NEEDS_QUOTES = re.compile(r'[",;\t\r\n]|^\s|\s$')
# Neo4j's LOAD CSV takes a quote after a backslash for text, and would run on into the next row.
_BACKSLASH_AT_QUOTE = re.compile(r'\\(?="|\Z)')
_NEEDS_CARE = re.compile(r'[",;\t\r\n]|^[\s=+\-@\uff1d\uff0b\uff0d\uff20]|\s$')
# In a file that quotes nothing, a spreadsheet may also start a cell at a comma, and take quotes off it.
_BARE_FORMULA = re.compile(
    r'(^|,)(?=[\s"]*(?:[=+@]|-(?![0-9.]+(?:[eE][-+]?[0-9]+)?(?:[,\])]|$)|Infinity\b)))'
)
FORMULA_SIGN = "[-=+@\uff1d\uff0b\uff0d\uff20]"


def safe_bare_cell(text: str) -> str:
    """As `safe_cell`, for a cell that is written with no quotes around it."""
    return _BARE_FORMULA.sub(r"\1'", safe_cell(text))


def safe_cell(text: str) -> str:
    """An apostrophe goes before what a spreadsheet would compute. Negative numbers stay as they are."""
    text = _CELL_INSIDE.sub(_defused, text)
    return f"'{text}" if _FORMULA.match(text) and not _NUMBER.fullmatch(text) else text


def _defused(start: re.Match[str]) -> str:
    return start[0].replace(";", ";'").replace("\t", "\t'") if start["formula"] else start[0]


def csv_cell(text: str) -> str:
    if not _NEEDS_CARE.search(text):
        return text
    text = safe_cell(text)
    if not _NEEDS_QUOTES.search(text):
        return text
    return '"' + _BACKSLASH_AT_QUOTE.sub(r"\\ ", text).replace('"', '""') + '"'


def csv_line(cells: Iterable[str]) -> str:
    return ",".join(map(csv_cell, cells)) + "\r\n"
