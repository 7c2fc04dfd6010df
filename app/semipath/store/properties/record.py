"""The stored form of what one question has written to one property, kept outside the graph.

An entry says which values are about to be written, and a later one that they all were. After an interruption, an
element may hold any value of the entries that were not confirmed.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from semipath.journal import Entry, Journal
from semipath.semirings.ties import same

FORMAT = 1

Values = dict[str, Any]
"""By element id, as JSON holds them. None stands for no property."""

_LEAST_SPARE_VALUES = 1000


class Record:
    """Hold its lock, and `read` it, before any other use."""

    def __init__(self, path: Path) -> None:
        self.path, self._journal = path, Journal(path, FORMAT)
        self.of_relationships = False
        self._confirmed: Values = {}
        self._unconfirmed: list[Values] = []
        self._stored, self._has_begun = 0, False

    def read(self) -> None:
        is_new, entries = self._journal.read()
        if is_new:
            self._confirmed, self._unconfirmed, self._stored = {}, [], 0
        for entry in entries:
            self._take(entry)

    def elements(self) -> set[str]:
        """All that may have the property from this question."""
        return set(self._confirmed).union(*self._unconfirmed)

    def possible_values(self, element_id: str) -> list[Any]:
        given = (values.get(element_id) for values in (self._confirmed, *self._unconfirmed))
        return [value for value in given if value is not None]

    def steadied(self, values: Mapping[str, Any]) -> Values:
        """A value that differs from the written one only in its last digits is the written one."""
        if not (known := self._confirmed):
            return dict(values)
        return {
            element: old if (old := known.get(element)) is not None and old != new and same(old, new) else new
            for element, new in values.items()
        }

    def begin(self, values: Values, of_relationships: bool) -> None:
        known = self._confirmed
        if known and not self._unconfirmed:
            values = {element: value for element, value in values.items() if known.get(element) != value}
        self._has_begun = bool(values)
        if values:
            self._add({"of": "relationships" if of_relationships else "nodes", "writing": values})

    def confirm(self) -> None:
        """All of the last `begin` is written."""
        if self._has_begun:
            self._add({"confirmed": True})
        if not (self._confirmed or self._unconfirmed):
            self.path.unlink(missing_ok=True)
        elif not self._unconfirmed and self._stored > 2 * len(self._confirmed) + _LEAST_SPARE_VALUES:
            of = "relationships" if self.of_relationships else "nodes"
            self._journal.replace([{"of": of, "writing": self._confirmed}, {"confirmed": True}])
            self._stored = len(self._confirmed)

    def _add(self, entry: Entry) -> None:
        self._journal.append(entry)
        self._take(entry)

    def _take(self, entry: Entry) -> None:
        if "writing" in entry:
            self.of_relationships = entry["of"] == "relationships"
            self._unconfirmed.append(entry["writing"])
            self._stored += len(entry["writing"])
            return
        *earlier, written = self._unconfirmed
        self._confirmed |= written
        for element in [element for element, value in written.items() if value is None]:
            del self._confirmed[element]
        left = ({element: own[element] for element in own.keys() - written.keys()} for own in earlier)
        self._unconfirmed = [*filter(None, left)]
