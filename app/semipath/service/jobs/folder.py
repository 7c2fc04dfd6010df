"""The stored form of jobs. The disk is the truth, so a restarted service and its replicas all see the same.

A job is a folder. It exists for as long as its `request.json` does, which is written once. Only the holder of
its lock writes `status.json`, or removes the folder.
"""

import hashlib
import json
import re
import shutil
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import UTC, datetime
from pathlib import Path
from typing import Any

import pyarrow as pa
from filelock import FileLock, Timeout

from semipath.control import Control
from semipath.drafts import writing_whole
from semipath.errors import NotFound, SetupError
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Graph, Needs, source_of
from semipath.limits import Limits

FORMAT = 1

_ID = re.compile(r"[0-9a-f]{32}")
_QUEUED: dict[str, Any] = {"state": "queued", "progress": {"done": 0, "total": None}, "warnings": []}


class JobNotFound(NotFound):
    code = "job_not_found"

    def __init__(self) -> None:
        super().__init__("There is no such job. It may have been deleted; POST /jobs starts a new one.")


class StoredJob:
    def __init__(self, path: Path) -> None:
        self.id = path.name
        self.result = path / "result.parquet"
        self._path = path
        self._request = path / "request.json"
        self._status = path / "status.json"

    @property
    def exists(self) -> bool:
        return self._request.exists()

    def create(self, request_json: str) -> None:
        self._path.mkdir(mode=0o700)
        self.save(_QUEUED | {"created_at": datetime.now(UTC).isoformat(timespec="microseconds")[:-6] + "Z"})
        _write(self._request, request_json)

    def request_json(self) -> bytes:
        return self._request.read_bytes()

    def status(self) -> dict[str, Any]:
        try:
            status: dict[str, Any] = json.loads(self._status.read_bytes())
        except (FileNotFoundError, ValueError):
            raise JobNotFound from None
        if not self.exists:
            raise JobNotFound
        if status.pop("format", None) != FORMAT:
            raise SetupError(
                "A newer Semipath stored this job. Upgrade, or delete the job and start it again."
            )
        return status

    def save(self, status: dict[str, Any]) -> None:
        _write(self._status, json.dumps({"format": FORMAT, **status}))

    def delete(self) -> None:
        try:
            self._request.unlink()
        except FileNotFoundError:
            raise JobNotFound from None

    @contextmanager
    def held(self) -> Iterator[bool]:
        """False if someone else is running it. A deleted job's files go when its holder lets go."""
        lock = FileLock(self._path / "lock", timeout=0)
        try:
            lock.acquire()
        except Timeout:
            yield False
            return
        try:
            yield True
        finally:
            lock.release()
            if not self.exists:
                shutil.rmtree(self._path, ignore_errors=True)


class JobFolder:
    """The jobs of one graph."""

    def __init__(self, path: Path, limits: Limits) -> None:
        self._path = path
        self._limits = limits

    def add(self, request_json: str) -> StoredJob:
        try:
            self._path.mkdir(mode=0o700, parents=True, exist_ok=True)
            with self._listing():
                count = sum(job.exists for job in self._jobs()) + 1
                self._limits.check("jobs", count, "The number of jobs", "Delete those that you have fetched")
                job = StoredJob(self._path / uuid.uuid4().hex)
                job.create(request_json)
        except OSError as error:
            raise SetupError(
                f"The job cannot be stored ({error.strerror}). Set SEMIPATH_JOBS_DIR to a writable folder with room."
            ) from None
        return job

    def get(self, job_id: str) -> StoredJob:
        if not _ID.fullmatch(job_id):
            raise JobNotFound
        return StoredJob(self._path / job_id)

    def jobs(self) -> list[StoredJob]:
        """Deleted ones too, while their files are there."""
        if not self._path.is_dir():
            return []
        with self._listing():
            return self._jobs()

    def _jobs(self) -> list[StoredJob]:
        return [StoredJob(path) for path in self._path.iterdir() if _ID.fullmatch(path.name)]

    def _listing(self) -> FileLock:
        """A job that is half made looks like a deleted one."""
        return FileLock(self._path / "lock")


def _write(path: Path, text: str) -> None:
    with writing_whole(path, path.with_suffix(".draft")) as file:
        file.write(text.encode())


def identity_of(graph: Graph) -> str:
    """Services share the jobs' folder, and must neither run nor show the jobs of another graph.

    A database goes by its address and account, since its data may change; a file by all that it holds.
    """
    digest, source = hashlib.sha256(), source_of(graph)
    if source.connection:
        return source.connection.identity
    for content in _contents(source.snapshot(Needs(), Control())):
        digest.update(content)
    return digest.hexdigest()[:16]


def _contents(snapshot: Snapshot) -> Iterator[Any]:
    topology = snapshot.topology
    named = [sorted(names.items()) for names in (snapshot.edge_properties, snapshot.node_properties)]
    labels = sorted(snapshot.labels)
    yield repr((topology.type_names, labels, [[name for name, _ in columns] for columns in named])).encode()
    for array in (topology.tail, topology.head, topology.edge_type, *map(snapshot.has_label, labels)):
        yield array.tobytes()
    for _, column in (*named[0], *named[1]):
        for part in column.parts:
            yield pa.record_batch([part], ["values"]).serialize()
