"""Files that are replaced at once, so that no reader and no crash ever meets half of one."""

import os
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import BinaryIO

# Windows refuses to replace a file while anyone reads it, be it only a virus scanner.
PAUSES = [0.01 * 2**step for step in range(9)] if sys.platform == "win32" else []


def put_in_place(draft: Path, path: Path) -> Path:
    for pause in PAUSES:
        try:
            return draft.replace(path)
        except PermissionError:
            time.sleep(pause)
    return draft.replace(path)


@contextmanager
def writing_whole(path: Path, draft: Path, permissions: int = 0o666) -> Iterator[BinaryIO]:
    with open(draft, "wb", opener=lambda name, flags: os.open(name, flags, permissions)) as file:
        yield file
        file.flush()
        os.fsync(file.fileno())
    put_in_place(draft, path)
