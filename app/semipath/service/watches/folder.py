"""The stored form of watches. The disk is the truth, so a restarted service and its replicas all see the same.

A watch exists for as long as `ID.json` does, which has its request and is written once. `ID.rows` is the journal of its
versions. Only the holder of `ID.lock` adds a version, writes the watch's property, or removes the watch.
"""

import json
import re
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

from filelock import FileLock

from semipath.control import Control
from semipath.drafts import writing_whole
from semipath.errors import NotFound, SetupError
from semipath.journal import Journal, locked, storing
from semipath.limits import Limits
from semipath.watches.history import FORMAT

_ID = re.compile(r"[0-9a-f]{32}")


class WatchNotFound(NotFound):
    code = "watch_not_found"

    def __init__(self) -> None:
        super().__init__("There is no such watch. It may have been deleted; POST /watches starts a new one.")


class StoredWatch:
    def __init__(self, path: Path) -> None:
        self.id, self._path = path.stem, path
        self.journal = Journal(path.with_suffix(".rows"), FORMAT)

    @property
    def exists(self) -> bool:
        return self._path.exists()

    def create(self, request_json: bytes) -> None:
        created_at = datetime.now(UTC).isoformat(timespec="microseconds")[:-6] + "Z"
        with writing_whole(self._path, self._path.with_suffix(".draft"), 0o600) as file:
            head = json.dumps({"format": FORMAT, "created_at": created_at})[:-1].encode()
            file.write(b'%b, "request": %b}' % (head, request_json))

    def read(self) -> dict[str, Any]:
        """Its `created_at` and its `request`."""
        try:
            stored: dict[str, Any] = json.loads(self._path.read_bytes())
        except FileNotFoundError:
            raise WatchNotFound from None
        except ValueError:
            raise SetupError(f"The file {self._path} is damaged. Restore it, or remove it.") from None
        if stored.pop("format", None) != FORMAT:
            raise SetupError("A newer Semipath stored this watch. Upgrade this one.")
        return stored

    def delete(self) -> None:
        self._path.unlink()

    @contextmanager
    def held(self, control: Control) -> Iterator[None]:
        """Waits while another thread or replica holds it. A deleted watch's files go when its holder lets go."""
        try:
            with locked(self._path.with_suffix(".lock"), control):
                if not self.exists:
                    raise WatchNotFound
                yield
        finally:
            if not self.exists:
                for suffix in (".rows", ".draft", ".lock"):
                    with suppress(OSError):
                        self._path.with_suffix(suffix).unlink()


class WatchFolder:
    """The watches of one graph."""

    def __init__(self, path: Path, limits: Limits) -> None:
        self._path = path
        self._limits = limits

    def add(self, request_json: bytes) -> StoredWatch:
        with storing(self._path):
            for folder in (self._path.parent, self._path):
                folder.mkdir(mode=0o700, parents=True, exist_ok=True)
            with FileLock(self._path / "lock"):
                count = len(self.ids()) + 1
                self._limits.check(
                    "watches", count, "The number of watches", "Delete those that no one needs"
                )
                stored = self.get(uuid.uuid4().hex)
                stored.create(request_json)
        return stored

    def get(self, watch_id: str) -> StoredWatch:
        if not _ID.fullmatch(watch_id):
            raise WatchNotFound
        return StoredWatch(self._path / f"{watch_id}.json")

    def ids(self) -> set[str]:
        return {path.stem for path in self._path.glob("*.json") if _ID.fullmatch(path.stem)}
