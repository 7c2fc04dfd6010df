"""Checks against the rows which columns are an edge's ends: `from` and `to` may be a period of validity."""

import itertools
import re
from collections.abc import Iterator, Sequence

from semipath.errors import FileError
from semipath.formats.headers import ID_WORD, EndPair, ListLayout, plain, unusual_pairs
from semipath.formats.notices import notify, quoted
from semipath.formats.options import option
from semipath.formats.table import CellTable

_SAMPLE_ROWS = 200
_MOST_COLUMNS = 30
_DAY = r"\d{4}[-/.]\d\d?[-/.]\d\d?|\d\d?[-/.]\d\d?[-/.]\d{4}|\d\d?/\d\d?/\d\d|\d{4}-[01]\d"
_NAMED_DAY = r"(?:\d\d?[- ])?(?:jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)[a-z]*[- ](?:\d\d?, )?\d{2,4}"
_CLOCK = r"\d\d?:\d\d(?::\d\d)?"
_MOMENT = re.compile(rf'"?(?:(?:{_DAY}|{_NAMED_DAY})(?:[T ]{_CLOCK}.*)?|{_CLOCK}(?: ?[ap]m)?)"?', re.I)
# A year, 20240531, a spreadsheet's count of days, or seconds since 1970.
_YEAR = re.compile(r"(?:1[89]\d\d|2[01]\d\d|9999)(?:[01]\d[0-3]\d)?|[34]\d{4}|1\d{9}(?:\d{3})?")
_NUMBER = re.compile(r"[-+]?\d+(?:[.,]\d+)?")
_OPEN_END = {None, "\\N", "null", "NULL", "NA", "-", "present", "now"}


class _Evidence:
    """What the first rows of two columns show."""

    def __init__(self, table: CellTable, pair: EndPair) -> None:
        self.pair = pair
        self.titles = [table.header[column] for column in pair]
        sources, targets = (table.first_texts(column, _SAMPLE_ROWS) for column in pair)
        cells = [str(cell) for cell in sources + targets if cell not in _OPEN_END]
        self.complete = all(2 * cells.count(None) < len(cells) for cells in (sources, targets))
        self.chained = bool({*sources} & {*targets} - {None})
        self.numeric = all(map(_NUMBER.fullmatch, cells))
        self.worded = len(set(cells)) > 2 and not any(map(_NUMBER.fullmatch, cells))
        self.dated = 2 * sum(bool(_MOMENT.fullmatch(cell)) for cell in cells) > len(cells)
        rising = all(a <= b for a, b in zip(sources, targets, strict=True) if a and b)
        years = rising and all(map(_YEAR.fullmatch, cells))
        fractions = self.numeric and not all(map(str.isdecimal, cells))
        self.outright = [title.casefold() for title in self.titles] == ["source", "target"]
        ids = [re.search(f"{ID_WORD}$", plain(title)[2:]) for title in self.titles]
        self.named_ids = self.outright or all(ids) or self.titles[0].casefold().endswith("id")
        self.measures = self.dated or (bool(cells) and not self.named_ids and (years or fractions))
        self.rows = [row for row in zip(sources, targets, strict=True) if _OPEN_END.isdisjoint(row)]
        # Whole numbers that never fall may be time steps, but so are the ids of a sorted edge list. Time steps
        # are also called `start`, or repeat within a row, or do not join up.
        is_whole = bool(self.rows) and self.numeric and not (fractions or self.named_ids)
        steps = [int(str(b)[:30]) - int(str(a)[:30]) for a, b in self.rows] if is_whole else [-1]
        has_sign = plain(self.titles[0]) == "start" or 0 in steps or not self.chained
        self.may_be_period = min(steps) >= 0 and has_sign

    def names_same_nodes(self, other: "_Evidence") -> bool:
        """As where `from` and `to` are ids, and two further columns have those nodes' names."""
        names = {
            each for rows in zip(self.rows, other.rows, strict=False) for each in zip(*rows, strict=True)
        }
        return len(names) == len(dict(names)) == len({name for _, name in names})

    def __str__(self) -> str:
        return " and ".join(map(quoted, self.titles))

    @property
    def choice(self) -> str:
        return "source={},target={}".format(*self.titles)


def with_checked_ends(table: CellTable, layout: ListLayout) -> ListLayout:
    """`layout`, with the ends named outright where the rows overrule the names or settle what those leave open."""
    pairs, usual = layout.end_pairs(table.header)
    if usual is None and len(pairs) < 2:
        return layout.with_ends(table.header, pairs[0]) if pairs and layout.naming else layout
    seen = [_Evidence(table, pair) for pair in pairs]
    favourite = seen[0] if usual else None
    rivals = [each for each in seen if each is not favourite and each.complete and not each.measures]
    if favourite and (favourite.measures or favourite.may_be_period):
        more = (
            _Evidence(table, pair)
            for pair in unusual_pairs(list(map(plain, table.header)))
            if pair not in pairs
        )
        rivals += [each for each in more if each.complete and not each.measures]
    if favourite and favourite.may_be_period:
        favourite.measures |= any(each.chained and not favourite.names_same_nodes(each) for each in rivals)
    if favourite and not favourite.measures:
        # Numbers beside names, or beside `source` and `target`, are plainly a range.
        is_plain = favourite.outright or not favourite.numeric
        if rivals := [each for each in rivals if not (is_plain and each.numeric)]:
            _notify_of_choice(table, favourite, rivals[0], "could be the ends too")
        elif favourite.numeric and not favourite.named_ids:
            _check_lone_numbers(table, favourite)
        return layout
    if favourite and not rivals:
        _check_lone_dates(table, favourite)
        return layout
    fitting = rivals if len(rivals) == 1 else [each for each in rivals if each.chained]
    if len(fitting) != 1:
        raise _undecided(table, rivals if len(rivals) > 1 else seen)
    other = next(each for each in seen if each is not fitting[0])
    reason = (
        "hold times or amounts"
        if other.measures
        else "have no id in common"
        if other.complete
        else "have gaps"
    )
    _notify_of_choice(table, fitting[0], other, reason)
    return layout.with_ends(table.header, fitting[0].pair)


def _check_lone_dates(table: CellTable, ends: _Evidence) -> None:
    """Dates can be nodes, but not beside two columns that join up as a graph's ends do."""
    if ends.outright or len(table.header) < 4 or (ends.numeric and not ends.dated and ends.chained):
        return
    for rival in _other_pairs(table, ends) if ends.dated else ():
        if rival.chained:
            raise _undecided(table, [ends, rival])
    notify(
        f"{table.name}: {ends} hold times or amounts, and were read as the ends. "
        f"If other columns hold the nodes, name them with {option('columns')}: source=NAME,target=NAME."
    )


def _check_lone_numbers(table: CellTable, ends: _Evidence) -> None:
    """Small numbers are usually nodes, but may be time steps where two other columns look more like nodes."""
    doubts = []
    for rival in _other_pairs(table, ends):
        if ends.names_same_nodes(rival) or all(a == b for a, b in rival.rows):
            continue
        signs = [rival.named_ids or rival.worded, rival.chained]
        if ends.may_be_period and all(signs):
            raise _undecided(table, [ends, rival])
        if all(signs) or (ends.may_be_period and any(signs) and rival.pair < ends.pair):
            doubts.append(rival)
    if doubts:
        _notify_of_choice(table, ends, doubts[0], "could be the ends too")


def _other_pairs(table: CellTable, ends: _Evidence) -> Iterator[_Evidence]:
    """Every two other columns that could hold nodes, whatever they are called."""
    others = [column for column in range(len(table.header)) if column not in ends.pair][:_MOST_COLUMNS]
    pairs = (_Evidence(table, EndPair(*pair)) for pair in itertools.combinations(others, 2))
    return (each for each in pairs if each.complete and not each.measures)


def _notify_of_choice(table: CellTable, chosen: _Evidence, other: _Evidence, reason: str) -> None:
    notify(
        f"{table.name}: {chosen} were read as the ends, while {other} {reason}. "
        f"To settle it, give {option('columns')}, such as {chosen.choice}."
    )


def _undecided(table: CellTable, pairs: Sequence[_Evidence]) -> FileError:
    sources, targets = (" and ".join(quoted(each.titles[end]) for each in pairs) for end in (0, 1))
    return FileError(
        f"{table.name}: {sources} could each be the column `source`, and {targets} the column `target`. "
        f"Choose with {option('columns')}: {' or '.join(each.choice for each in pairs)}."
    )
