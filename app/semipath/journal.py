"""A stored form that grows by one line of JSON at a time, so that a small change costs a small write.

The first line has the form's version. A crash can leave only half a last line, which readers pass over.
"""

import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import orjson
from filelock import FileLock, Timeout

from semipath.control import Control
from semipath.drafts import writing_whole
from semipath.errors import SetupError

Entry = dict[str, Any]

_POLL_SECONDS = 0.01


class Journal:
    """Several processes may share the file. To write, one must hold a lock, and have read all."""

    def __init__(self, path: Path, version: int, about: Mapping[str, Any] | None = None) -> None:
        """`about` goes into the first line, for those who find the file."""
        self.path = path
        self._head = {"format": version, **(about or {})}
        self._first_line, self._size = b"", 0

    @property
    def has_news(self) -> bool:
        """Whether another process has written since this one last read."""
        try:
            with self.path.open("rb") as file:
                if file.readline() != self._first_line:
                    return True
                file.seek(self._size)
                return file.readline().endswith(b"\n")
        except FileNotFoundError:
            return bool(self._size)

    def read(self) -> tuple[bool, list[Entry]]:
        """Whether the file has begun anew since the last call, and the entries that are new."""
        with storing(self.path):
            try:
                file = self.path.open("rb")
            except FileNotFoundError:
                self._first_line, self._size = b"", 0
                return True, []
            with file:
                first_line = file.readline()
                is_new = first_line != self._first_line
                size = len(first_line) if is_new else self._size
                file.seek(size)
                lines = [line for line in file if line.endswith(b"\n")]
        if is_new and self._decoded(first_line).get("format") != self._head["format"]:
            raise SetupError(f"A newer Semipath wrote {self.path}. Upgrade this one.")
        entries = [*map(self._decoded, lines)]
        self._first_line, self._size = first_line, size + sum(map(len, lines))
        return is_new, entries

    def append(self, entry: Entry) -> None:
        if not self._size:
            self.replace([entry])
            return
        line = orjson.dumps(entry, option=orjson.OPT_APPEND_NEWLINE)
        with storing(self.path), self.path.open("r+b") as file:
            if file.seek(0, os.SEEK_END) != self._size:
                file.truncate(file.seek(self._size))
            file.write(line)
            file.flush()
            os.fsync(file.fileno())
        self._size += len(line)

    def replace(self, entries: Iterable[Entry]) -> None:
        # By the random name, other processes tell this file from the one that it replaces.
        first_line = orjson.dumps(self._head | {"file": os.urandom(8).hex()}) + b"\n"
        with storing(self.path), writing_whole(self.path, self.path.with_suffix(".draft"), 0o600) as file:
            file.write(first_line)
            file.writelines(orjson.dumps(entry, option=orjson.OPT_APPEND_NEWLINE) for entry in entries)
            size = file.tell()
        self._first_line, self._size = first_line, size

    def _decoded(self, line: bytes) -> Entry:
        try:
            return dict(orjson.loads(line))
        except (ValueError, TypeError):
            raise SetupError(f"The file {self.path} is damaged. Restore it, or remove it.") from None


@contextmanager
def locked(path: Path, control: Control) -> Iterator[None]:
    """Waits while another thread or process holds the lock that this file stands for."""
    lock = FileLock(path)
    while not lock.is_locked:
        control.check()
        with storing(path), suppress(Timeout):
            lock.acquire(_POLL_SECONDS, _POLL_SECONDS)
    try:
        yield
    finally:
        lock.release()


@contextmanager
def storing(path: Path) -> Iterator[None]:
    """Explains a full disk, or a folder that may not be written."""
    try:
        yield
    except OSError as error:
        if error.errno is None:
            raise
        raise SetupError(
            f"{path} cannot be used ({error.strerror}). Set SEMIPATH_JOBS_DIR to a writable folder with room."
        ) from None
