"""Runs a batch from end to end, or on from where an earlier run stopped."""

import hashlib
import queue
import socket
from collections.abc import Iterator
from concurrent.futures import Future
from contextlib import AbstractContextManager, suppress
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path

from semipath.batch.folder import PartFolder
from semipath.batch.parts import BatchPart, Work
from semipath.batch.pinning import Pinned, fingerprint
from semipath.batch.workers import PartRunner, Ranges, threads
from semipath.control import Control
from semipath.errors import InvalidRequest, OutOfTime, SemipathError, SetupError
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Graph, source_of
from semipath.limits import Limits
from semipath.query.prepare import Question, question_of
from semipath.query.query import query_of
from semipath.query.request import ProvenanceRequest
from semipath.semirings.values import to_json

COMPUTING = "Computing"
_WAITING = "Waiting for a Dask worker"
_POLL_SECONDS = 0.1
_BEGAN_ANEW = "The parts of an earlier run were for another request or other data, so it began anew."
_NEEDS_VERSION = " A semiring of your own resumes only if it is registered with the same `version`."
_NOT_IN_A_BATCH = {
    "paths": "A batch writes values alone",
    "critical": "A batch writes values alone",
    "order": "A batch writes its rows as they are finished",
    "properties": "A batch writes values alone",
    "cut": "A batch writes values alone",
    "why_not": "A batch writes values alone",
    "memoize": "A batch writes no memos",
    "write": "A batch writes a file, and nothing to the graph",
    "explain": "A batch plans each of its parts anew",
}


@dataclass(frozen=True)
class BatchReport:
    """`total` counts the `unit`s that searches started from, and `resumed` those that an earlier run had done."""

    rows: int
    bytes: int
    total: int
    resumed: int
    unit: str
    algorithms: tuple[str, ...]
    warnings: tuple[str, ...]


def check_batch(request: ProvenanceRequest) -> None:
    for name, reason in _NOT_IN_A_BATCH.items():
        if getattr(request, name) not in (None, False):
            raise InvalidRequest(f"{reason}. Leave `{name}` out, or ask a single question.")
    if request.limit is not None:
        raise InvalidRequest(
            "A batch writes every row. Leave `limit` out; `within` keeps only the good ones."
        )


def run_batch(
    graph: Graph, request: ProvenanceRequest, out: Path, control: Control, scheduler: str | None = None
) -> BatchReport:
    """Write the request's rows to the Parquet file `out`. The caller holds `control` open."""
    check_batch(request)
    if scheduler is not None and find_spec("distributed") is None:
        raise SetupError("A Dask scheduler needs the extra dask: pip install 'semipath[dask]'.")
    folder = PartFolder(out)
    try:
        with folder.held():
            query, arguments = query_of(request, control)
            question = question_of(Graph(Pinned(source_of(graph), arguments)), query, arguments, control)
            return _run(request, question, folder, control, scheduler)
    except OutOfTime:
        cause = (
            f"passed its `timeout` of {control.timeout:g} s" if control.remaining() == 0 else "was cancelled"
        )
        raise OutOfTime(f"The batch {cause}. Run it again to go on from where it stopped.") from None
    except SemipathError:
        raise
    except OSError as error:
        raise SetupError(
            f"{out} cannot be written ({error.strerror or error}). Make room or name another file, and run again."
        ) from error


def discard_batch(out: Path) -> None:
    PartFolder(out).remove()
    out.unlink(missing_ok=True)


def _run(
    request: ProvenanceRequest,
    question: Question,
    folder: PartFolder,
    control: Control,
    scheduler: str | None,
) -> BatchReport:
    work, warnings = Work(question), list(question.warnings)
    if folder.open_for(fingerprint(request, question, control)):
        warnings.append(_BEGAN_ANEW + (_NEEDS_VERSION if question.semiring.revision else ""))
    finished = folder.finished()
    done = resumed = sum(end - begin for begin, end in finished)
    control.progress(COMPUTING, done, work.total)
    algorithms, first_warnings = set(), list[str]()
    if not work.total:
        folder.keep(work.compute(0, 0, control))
    elif done < work.total:
        with _workers(
            scheduler, request, question.binding.pulled, work, folder.out, control.limits
        ) as workers:
            for part in _parts(Ranges(work, finished), workers, control):
                folder.keep(part)
                done += part.end - part.begin
                algorithms.add(part.algorithm)
                # Each part would name an infinite count of its own.
                first_warnings = first_warnings or [text for text in part.warnings if text not in warnings]
                control.progress(COMPUTING, done, work.total)
    rows = folder.finish(work.total, to_json(request.model_dump(exclude_defaults=True)), control)
    notes = (*warnings, *first_warnings)
    size = folder.out.stat().st_size
    return BatchReport(rows, size, work.total, resumed, work.unit, tuple(sorted(algorithms)), notes)


def _workers(
    scheduler: str | None,
    request: ProvenanceRequest,
    snapshot: Snapshot,
    work: Work,
    out: Path,
    limits: Limits,
) -> AbstractContextManager[PartRunner]:
    if scheduler is None:
        return threads(work, limits)
    from semipath.batch.cluster import cluster

    place = hashlib.sha256(repr((socket.gethostname(), out.resolve())).encode()).hexdigest()
    return cluster(scheduler, f"semipath-{place[:16]}", request, snapshot, limits)


def _parts(ranges: Ranges, workers: PartRunner, control: Control) -> Iterator[BatchPart]:
    """As they are finished. Only a few are ever under way, which bounds the memory."""
    arrived: queue.SimpleQueue[Future[BatchPart]] = queue.SimpleQueue()
    asked_ends: dict[Future[BatchPart], int] = {}
    while ranges or asked_ends:
        control.check()
        slots = workers.slots()
        if not slots:
            control.progress(_WAITING, 0, None)
            # An adaptive cluster starts a worker only for a task that waits.
            slots = 1
        while ranges and len(asked_ends) < slots:
            begin, end = ranges.take(slots)
            pending = workers.submit(begin, end)
            asked_ends[pending] = end
            pending.add_done_callback(arrived.put)
        with suppress(queue.Empty):
            pending = arrived.get(timeout=_POLL_SECONDS)
            part = pending.result()
            ranges.settle(part, asked_ends.pop(pending))
            yield part
