"""Runs the stored jobs, oldest first and one at a time, since each uses every core."""

import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from functools import cached_property
from typing import Any

from semipath.batch.run import COMPUTING, check_batch, run_batch
from semipath.control import Control
from semipath.engine import ask
from semipath.errors import DatabaseUnavailable, LimitExceeded, SemipathError
from semipath.graph.source import Graph
from semipath.query.request import ProvenanceRequest
from semipath.service.bodies import parse_body
from semipath.service.jobs.folder import JobFolder, JobNotFound, StoredJob, identity_of
from semipath.service.monitoring import log, request_id
from semipath.service.problems import problem_of
from semipath.service.settings import ServiceSettings

# This often it looks for a job that another process left, or that waits for Neo4j.
_POLL_SECONDS = 3.0
_REPORT_SECONDS = 0.5
_MOST_CRASHES = 3


class JobRunner:
    def __init__(self, graph: Graph, settings: ServiceSettings) -> None:
        self._graph = graph
        self._settings = settings
        self._wake = threading.Event()
        self._is_stopping = False
        self._current: tuple[str, Control] | None = None
        self._thread = threading.Thread(target=self._serve, name="semipath-jobs", daemon=True)

    @cached_property
    def _folder(self) -> JobFolder:
        return JobFolder(self._settings.jobs_dir / f"graph-{identity_of(self._graph)}", self._settings.limits)

    @property
    def running(self) -> int:
        return int(self._current is not None)

    def start(self) -> None:
        self._thread.start()

    def stop(self) -> None:
        """The job under way keeps its finished parts, and goes on at the next start."""
        self._is_stopping = True
        self._wake.set()
        if current := self._current:
            current[1].cancel()
        self._thread.join()

    def submit(self, request: ProvenanceRequest, request_json: bytes, control: Control) -> dict[str, Any]:
        """A bad pattern or an unknown node is refused now, not when the job's turn comes."""
        check_batch(request)
        ask(self._graph, request, control)
        control.check()
        job = self._folder.add(request_json.decode())
        description = _description(job)
        self._wake.set()
        return description

    def describe(self, job_id: str) -> dict[str, Any]:
        return _description(self._folder.get(job_id))

    def describe_all(self) -> list[dict[str, Any]]:
        return [_description(job, status) for job, status in self._oldest_first()]

    def job(self, job_id: str) -> StoredJob:
        return self._folder.get(job_id)

    def delete(self, job_id: str) -> None:
        job = self._folder.get(job_id)
        job.delete()
        if (current := self._current) and current[0] == job_id:
            current[1].cancel()
        _sweep(job)

    def _oldest_first(self) -> list[tuple[StoredJob, dict[str, Any]]]:
        return sorted(self._statuses(), key=lambda entry: entry[1]["created_at"])

    def _statuses(self) -> Iterator[tuple[StoredJob, dict[str, Any]]]:
        for job in self._folder.jobs():
            if not job.exists:
                _sweep(job)
            with suppress(SemipathError):
                yield job, job.status()

    def _serve(self) -> None:
        while not self._is_stopping:
            try:
                for job, status in self._oldest_first():
                    if _is_unfinished(status) and not self._is_stopping:
                        self._take(job)
            except Exception:  # No one waits for this thread, so it must outlive any fault.
                log.exception("The jobs' folder cannot be used.")
            self._wake.wait(_POLL_SECONDS)
            self._wake.clear()

    def _take(self, job: StoredJob) -> None:
        with suppress(JobNotFound), job.held() as is_ours:
            if is_ours and _is_unfinished(status := job.status()):
                request_id.set(job.id)
                error_before = status.pop("error", None)
                status |= self._outcome(job, status)
                job.save(status)
                # A job that waits for Neo4j says so once.
                if job.exists and not (error_before and status["state"] == "queued"):
                    log.info("The job is %s.", status["state"])

    def _outcome(self, job: StoredJob, status: dict[str, Any]) -> dict[str, Any]:
        try:
            return self._run(job, status)
        except Exception as error:
            if self._is_stopping or not job.exists:
                return {"state": "queued"}
            problem = problem_of(error)
            if problem["status"] == 500:
                log.exception("A job failed.")
            return {
                "state": "queued" if isinstance(error, DatabaseUnavailable) else "failed",
                "error": problem,
            }
        finally:
            self._current = None

    def _run(self, job: StoredJob, status: dict[str, Any]) -> dict[str, Any]:
        # Only a process that died leaves a job `running` with no holder.
        status["crashes"] = status.get("crashes", 0) + (status["state"] == "running")
        if status["crashes"] >= _MOST_CRASHES:
            raise LimitExceeded(
                f"The service died {_MOST_CRASHES} times in this job with no progress, perhaps for want of memory. "
                "Narrow the question, or give the service more memory."
            )
        request = parse_body(job.request_json(), ProvenanceRequest)
        status["state"] = "running"
        job.save(status)

        def report(task: str, done: int, total: int | None) -> None:
            if task == COMPUTING:
                if done > status["progress"]["done"]:
                    status["crashes"] = 0
                status["progress"] = {"done": done, "total": total}

        with (
            Control(request.timeout, self._settings.limits, report) as control,
            _attended(job, status, control),
        ):
            self._current = job.id, control
            if self._is_stopping:
                control.cancel()
            done = run_batch(self._graph, request, job.result, control, self._settings.scheduler)
        figures = {"rows": done.rows, "bytes": done.bytes, "resumed": done.resumed}
        return {"state": "done", **figures, "warnings": list(done.warnings)}


@contextmanager
def _attended(job: StoredJob, status: dict[str, Any], control: Control) -> Iterator[None]:
    """Stores the job's progress, and stops it when another process deletes it."""
    ended = threading.Event()

    def attend() -> None:
        saved = dict(status)
        while job.exists:
            if ended.wait(_REPORT_SECONDS):
                return
            if saved != status:
                saved = dict(status)
                # The batch itself tells of a full disk.
                with suppress(OSError):
                    job.save(saved)
        control.cancel()

    thread = threading.Thread(target=attend, name="semipath-job-status", daemon=True)
    thread.start()
    try:
        yield
    finally:
        ended.set()
        thread.join()


def _is_unfinished(status: dict[str, Any]) -> bool:
    return status["state"] in ("queued", "running")


def _sweep(job: StoredJob) -> None:
    with suppress(FileNotFoundError), job.held():
        pass


def _description(job: StoredJob, status: dict[str, Any] | None = None) -> dict[str, Any]:
    description = {"id": job.id, **(status or job.status())}
    description.pop("crashes", None)
    return description | ({"result": f"/jobs/{job.id}/result"} if description["state"] == "done" else {})
