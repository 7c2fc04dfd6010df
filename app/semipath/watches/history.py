"""A watch's rows, and how they have changed from version to version.

A row is kept as its JSON text. That takes little memory, compares quickly, and goes to a listener as it is.
"""

import threading
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any, NamedTuple

import orjson

from semipath.control import paced
from semipath.errors import SemipathError
from semipath.journal import Entry, Journal
from semipath.semirings.ties import same

FORMAT = 1

Row = dict[str, Any]
Updates = dict[bytes, bytes | None]
"""The text of each row that changes, by its key. None stands for no row."""

_ROWS_A_PIECE = 256
_LEAST_SPARE_ROWS = 1000


class VersionGone(SemipathError):
    code = "version_gone"


class Change(NamedTuple):
    """The net change up to `version`. Each of `changed` is a row's new text and its old one."""

    version: int
    added: Sequence[bytes] = ()
    changed: Sequence[tuple[bytes, bytes]] = ()
    removed: Sequence[bytes] = ()

    @property
    def size(self) -> int:
        return len(self.added) + len(self.changed) + len(self.removed)

    def pieces(self, more: Mapping[str, Any]) -> Iterator[bytes]:
        """Its JSON, with the fields of `more`. No piece is long, so a slow reader holds little memory."""
        yield b'{"version":%d,"added":[' % self.version
        yield from listed(self.added)
        yield b'],"changed":['
        yield from listed(
            b'%b,"was":%b}' % (new[:-1], orjson.dumps(orjson.loads(old)["value"]))
            for new, old in self.changed
        )
        yield b'],"removed":['
        yield from listed(self.removed)
        yield b"]," + orjson.dumps(more)[1:] if more else b"]}"


def listed(texts: Iterable[bytes]) -> Iterator[bytes]:
    """The items of a JSON list, in pieces."""
    remaining, comma = iter(texts), b""
    while piece := b",".join(islice(remaining, _ROWS_A_PIECE)):
        yield comma + piece
        comma = b","


class History:
    """One thread may change it while others read. Version 0 has no rows, and the first answer is version 1.

    It remembers the former texts of about `most_rows` rows, and always those of the last version. With a `journal`,
    each version is on disk before anyone can hear of it.
    """

    def __init__(self, most_rows: int, journal: Journal | None = None) -> None:
        self.version = 0
        self.rows: dict[bytes, bytes] = {}
        self._most_rows, self._journal = most_rows, journal
        self._formers: deque[Updates] = deque()
        self._remembered = self._stored = 0
        self._is_in_order = True
        self._last_change: tuple[int, Change] | None = None
        self._lock = threading.Lock()

    def results(self) -> tuple[int, list[bytes]]:
        with self._lock:
            if self._is_in_order:
                return self.version, [*self.rows.values()]
            return self.version, [self.rows[key] for key in sorted(self.rows)]

    def rows_since(self, version: int) -> int:
        """At least the size of the change since then."""
        with self._lock:
            count = max(self.version - version, 0)
            return sum(map(len, islice(reversed(self._formers), count))) if version else len(self.rows)

    def since(self, version: int) -> Change:
        if version == 0:
            return Change(*self.results())
        with self._lock:
            if not 0 <= (count := self.version - version) <= len(self._formers):
                raise VersionGone(
                    f"The watch is at version {self.version}, and cannot tell what has changed since version "
                    f"{version}. Read all its rows again, or raise SEMIPATH_MAX_WATCH_HISTORY."
                )
            # Listeners who keep up all ask for the same change, and share it.
            if self._last_change is None or self._last_change[0] != version:
                formers: Updates = {}
                for former in islice(reversed(self._formers), count):
                    formers |= former
                self._last_change = version, self._net_change(formers)
            return self._last_change[1]

    def _net_change(self, formers: Updates) -> Change:
        added, changed, removed = [], [], []
        for key, old in formers.items():
            new = self.rows.get(key)
            if old is None and new is not None:
                added.append(new)
            elif old is not None and new is None:
                removed.append(old)
            elif old and new and not _alike(orjson.loads(old), orjson.loads(new)):
                changed.append((new, old))
        return Change(self.version, added, changed, removed)

    def take_all(self, texts: Sequence[bytes], still_holds: Callable[[Row], bool] | None = None) -> Updates:
        """These are now the rows. Of paths that tie, a row keeps its old ones if it `still_holds`."""
        keys = [*map(dict(zip(self.rows.values(), self.rows, strict=True)).get, texts)]
        updates: Updates = {}
        for place in paced([place for place, key in enumerate(keys) if key is None]):
            keys[place] = self._compare(texts[place], updates, still_holds)
        updates |= dict.fromkeys(sorted(self.rows.keys() - keys))
        self._advance(updates)
        with self._lock:
            self.rows, self._is_in_order = {key: self.rows[key] for key in keys if key}, True
        return updates

    def take_some(self, texts: Iterable[bytes]) -> Updates:
        """These rows are new or may have changed, and all others stay."""
        updates: Updates = {}
        for text in texts:
            self._compare(text, updates)
        self._advance(updates)
        return updates

    def _compare(
        self, text: bytes, updates: Updates, still_holds: Callable[[Row], bool] | None = None
    ) -> bytes:
        """Adds the row to `updates` unless it is as good as the old one, and returns its key."""
        row = orjson.loads(text)
        if old_text := self.rows.get(key := key_of(row)):
            old = orjson.loads(old_text)
            if _alike(old, row | {"paths": old["paths"]} if still_holds and still_holds(old) else row):
                return key
        updates[key] = text
        return key

    def _advance(self, updates: Updates) -> None:
        if not updates and self.version:
            return
        if self._journal is not None:
            if self._stored > 2 * (len(self.rows) + self._remembered) + _LEAST_SPARE_ROWS:
                self._journal.replace(self._entries())
                self._stored = len(self.rows) + self._remembered
            self._journal.append(_entry(self.version + 1, updates, self.rows))
        with self._lock:
            self._apply(self.version + 1, updates)

    def _apply(self, version: int, updates: Updates) -> None:
        if self.version:
            self._formers.append({key: self.rows.get(key) for key in updates})
            self._remembered += len(updates)
        while self._remembered > self._most_rows and len(self._formers) > 1:
            self._remembered -= len(self._formers.popleft())
        self._is_in_order &= updates.keys() <= self.rows.keys()
        _update(self.rows, updates)
        self.version, self._last_change, self._stored = version, None, self._stored + len(updates)

    def read_journal(self) -> bool:
        """Takes the versions that an earlier run or a replica stored. False if there are none."""
        is_new, entries = self._journal.read() if self._journal else (False, [])
        with self._lock:
            if is_new:
                self.version, self.rows, self._remembered, self._stored = 0, {}, 0, 0
                self._formers.clear()
            for entry in entries:
                updates: Updates = {key_of(row): None for row in entry["removed"]}
                self._apply(
                    entry["version"], updates | {key_of(row): orjson.dumps(row) for row in entry["rows"]}
                )
        return is_new or bool(entries)

    def _entries(self) -> list[Entry]:
        """All rows of the oldest version that is remembered, and then each later one."""
        rows, entries = dict(self.rows), []
        for age, former in enumerate(reversed(self._formers)):
            updates = {key: rows.get(key) for key in former}
            _update(rows, former)
            entries.append(_entry(self.version - age, updates, rows))
        return [_entry(self.version - len(entries), {**rows}, {}), *reversed(entries)]


def _update(rows: dict[bytes, bytes], updates: Updates) -> None:
    for key, text in updates.items():
        if text is None:
            del rows[key]
        else:
            rows[key] = text


def _entry(version: int, updates: Updates, before: Mapping[bytes, bytes]) -> Entry:
    rows, removed = (
        filter(None, updates.values()),
        [before[key] for key, text in updates.items() if text is None],
    )
    lists = {"rows": rows, "removed": removed}
    return {"version": version} | {
        name: orjson.Fragment(b"[%b]" % b",".join(own)) for name, own in lists.items()
    }


def key_of(row: Row) -> bytes:
    """What a row stands for. Keys sort as an answer's rows do.

    Neo4j gives a deleted element's id to a new one, so a node's key and a relationship's ends count too.
    """
    if relationship := row.get("relationship"):
        parts = [relationship, relationship["source"], relationship["target"]]
    else:
        parts = [row["node"]] if "node" in row else [row["source"], row["target"]]
    return b"".join(
        [b"%3d%b" % (len(part["element_id"]), orjson.dumps([part["element_id"], part.get("id"), part.get("type")]))
         for part in parts]
    )  # fmt: skip


def _alike(old: Row, new: Row) -> bool:
    """Equal, but for the last digits of numbers and for the order of paths, which hang on the algorithm."""
    return old == new or (
        _same(old["value"], new["value"]) and _same(_with_sorted_paths(old), _with_sorted_paths(new))
    )


def _with_sorted_paths(row: Row) -> Row:
    paths = row.get("paths", ())
    return row | {
        "paths": sorted(paths, key=lambda path: [step["element_id"] for step in path["relationships"]])
    }


def _same(old: Any, new: Any) -> bool:
    if type(old) is dict and type(new) is dict:
        return old.keys() == new.keys() and all(_same(old[name], new[name]) for name in old)
    if type(old) is list and type(new) is list:
        return len(old) == len(new) and all(map(_same, old, new))
    return same(old, new)
