"""The stored form of an unfinished batch: a folder of parts beside the file that they will become."""

import json
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO

from filelock import FileLock, Timeout

from semipath.batch import parquet
from semipath.batch.parts import BatchPart
from semipath.control import Control
from semipath.drafts import writing_whole
from semipath.errors import SetupError

FORMAT = 1
_JOINING = "Writing the file"
_MANIFEST, _LOCK, _DRAFT = "batch.json", "batch.lock", "batch.draft"
_PART_NAME = re.compile(r"(\d{10})-(\d{10})\.parquet")


class PartFolder:
    """A file in it is whole or absent, whenever the process or the machine stops."""

    def __init__(self, out: Path) -> None:
        self.out = out
        self.path = out.with_name(out.name + ".parts")

    @contextmanager
    def held(self) -> Iterator[None]:
        """For this run alone. Afterwards the folder stays only if it has parts to resume from."""
        self._refuse_foreign_file()
        self.path.mkdir(parents=True, exist_ok=True)
        lock = FileLock(self.path / _LOCK, timeout=0)
        try:
            lock.acquire()
        except Timeout:
            raise SetupError(
                f"Another batch is writing {self.out}. Wait for it, or write to another file."
            ) from None
        try:
            yield
        finally:
            (self.path / _DRAFT).unlink(missing_ok=True)
            lock.release()
            if not self._parts():
                self.remove()

    def _refuse_foreign_file(self) -> None:
        out = self.out
        if out.exists() and not (out.is_file() and (not out.stat().st_size or parquet.is_result(out))):
            raise SetupError(
                f"{out} exists, and is not the result of a batch. Move it, or name another file."
            )

    def open_for(self, fingerprint: str) -> bool:
        """Keep the parts that have this fingerprint. True if others had to go."""
        if self._stored_fingerprint() == fingerprint:
            return False
        outdated = self._parts()
        for path in outdated.values():
            path.unlink()
        with self._writing(self.path / _MANIFEST) as file:
            file.write(json.dumps({"format": FORMAT, "fingerprint": fingerprint}).encode() + b"\n")
        return bool(outdated)

    def _stored_fingerprint(self) -> Any:
        try:
            manifest = json.loads((self.path / _MANIFEST).read_bytes())
            if manifest["format"] > FORMAT:
                raise SetupError(
                    f"The parts in {self.path} have format {manifest['format']}, and this Semipath knows only "
                    f"{FORMAT}. Upgrade Semipath, or delete that folder."
                )
            return manifest["fingerprint"]
        except (FileNotFoundError, ValueError, KeyError, TypeError):
            return None

    def finished(self) -> list[tuple[int, int]]:
        """The ranges that need no computing, ascending. A damaged part is removed."""
        ranges: list[tuple[int, int]] = []
        for (begin, end), path in self._parts().items():
            if parquet.row_count(path) is None or (ranges and begin < ranges[-1][1]):
                path.unlink()
            else:
                ranges.append((begin, end))
        return ranges

    def keep(self, part: BatchPart) -> None:
        with self._writing(self.path / f"{part.begin:010}-{part.end:010}.parquet") as file:
            file.write(part.content)

    def finish(self, total: int, request: Any, control: Control) -> int:
        """Turn the parts into the result, and return its number of rows."""
        parts = self._parts()
        bounds = [0, *(bound for part_range in parts for bound in part_range), total]
        if bounds[::2] != bounds[1::2]:
            raise SetupError(f"Parts went missing from {self.path} meanwhile. Run the batch again.")

        def advance(done: int) -> None:
            control.progress(_JOINING, done, len(parts))
            control.check()

        with self._writing(self.out) as file:
            rows = parquet.join(list(parts.values()), file, {"format": FORMAT, "request": request}, advance)
        for path in parts.values():
            path.unlink()
        return rows

    def remove(self) -> None:
        """Only files of ours, and the folder if that empties it."""
        for path in (*self._parts().values(), *(self.path / name for name in (_MANIFEST, _DRAFT, _LOCK))):
            path.unlink(missing_ok=True)
        with suppress(OSError):
            self.path.rmdir()

    def _parts(self) -> dict[tuple[int, int], Path]:
        matches = ((_PART_NAME.fullmatch(path.name), path) for path in sorted(self.path.glob("*.parquet")))
        return {(int(match[1]), int(match[2])): path for match, path in matches if match}

    def _writing(self, path: Path) -> AbstractContextManager[BinaryIO]:
        return writing_whole(path, self.path / _DRAFT)
