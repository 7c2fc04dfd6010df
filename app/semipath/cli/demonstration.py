"""The demo's life: Neo4j, the load, the service, a first answer, and their end in the reverse order."""

import sys
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock, Timeout

from semipath.api import connect
from semipath.cli.answers import NodeNames, print_provenance
from semipath.cli.commands.neo4j import Ports, password_place
from semipath.cli.graphs import Reading
from semipath.cli.homes import demo_home
from semipath.cli.terminal import harmless, print_facts, warn
from semipath.cli.working import interruptible, uninterrupted, working
from semipath.control import Control
from semipath.engine import answer_request
from semipath.errors import SetupError
from semipath.formats import sample_access, sample_payments
from semipath.formats.assembly import FileGraph
from semipath.formats.sample_city import sample_city
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Graph, MemoryGraph
from semipath.language.fields import parse_request
from semipath.output.json import json_body
from semipath.query.request import ProvenanceRequest
from semipath.service.explorer.opening import opening
from semipath.service.monitoring import log_to_stderr
from semipath.service.serving import Service
from semipath.service.settings import ServiceSettings
from semipath.store.loading.loader import load_file
from semipath.store.managed.options import LOOPBACK, ServerOptions, require_free
from semipath.store.managed.server import ManagedServer, Running

# The target is this near to the source, so that the walk is long enough to show and short enough to read.
_TARGET_RANK = 300
_ROWS_SHOWN = 8


def first_question(snapshot: Snapshot, control: Control) -> dict[str, Any]:
    """The explorer's opening request, narrowed to one pair with its walks."""
    graph = MemoryGraph(snapshot)
    fields = {name: value for name, value in opening(graph, control)["request"].items() if value}
    fields.setdefault("source", snapshot.keys.value(0))
    if "target" not in fields:
        rows = answer_request(graph, parse_request(ProvenanceRequest, fields), control).solution.rows
        nearest = np.lexsort((rows.targets != rows.sources, rows.values))[: _TARGET_RANK + 1]
        fields["target"] = snapshot.keys.value(rows.targets[nearest[-1]])
    fields["paths"] = True
    answer_request(graph, parse_request(ProvenanceRequest, fields), control)
    return fields


Fields = dict[str, Any]

_SAMPLES: dict[str, tuple[str, Callable[[], Snapshot], dict[str, Fields]]] = {
    "city": ("the sample city", sample_city, {}),
    "payments": ("the sample payments", sample_payments.sample_payments, sample_payments.READY_QUESTIONS),
    "access": ("the sample directory", sample_access.sample_access, sample_access.READY_QUESTIONS),
}


def demonstrate(
    file: Path | None, sample: str | None, reading: Reading, home: Path | None, port: int | None, ports: Ports
) -> None:
    settings = ServiceSettings.resolve(host=LOOPBACK, port=port)
    require_free(settings.port, "The service", "--port")
    if settings.port in (ports.bolt_port, ports.http_port):
        raise SetupError(
            f"The service and Neo4j cannot share port {settings.port}. Pick another with --port."
        )
    log_to_stderr("warning")
    read = _read(file, sample, reading)
    ready = _SAMPLES[sample][2] if sample else {}
    options = ServerOptions(
        ports.bolt_port, ports.http_port, f"http://{LOOPBACK}:{settings.port}", styled_browser=True
    )
    with interruptible(), ExitStack() as running_parts:
        server = _claim(home, read.snapshot, running_parts)
        running, question = _start(server, options, read.snapshot, next(iter(ready.values()), None))
        graph = running_parts.enter_context(connect(running.uri, running.auth, database="neo4j", key="id"))
        with working("Loading") as control:
            report = load_file(graph, read, control)
        warn(report.warnings)
        print(f"Loaded {file or _SAMPLES[sample or 'city'][0]}. {harmless(str(report))}\n")
        _answer(graph, next(iter(ready), None), question)
        settings = replace(settings, jobs_dir=server.home.path / "jobs", browser_url=running.browser_url)
        service = running_parts.enter_context(Service(graph, settings))
        _print_way_on(service.url, running, server)
        service.wait_for_signal()


def _read(file: Path | None, sample: str | None, reading: Reading) -> FileGraph:
    if file is None:
        reading.refuse_without("FILE")
        return FileGraph(_SAMPLES[sample or "city"][1]())
    if sample is not None:
        raise SetupError("The demo shows one graph. Give a FILE or --sample, and not both.")
    with working(f"Reading {file.name}") as control:
        return reading.read(file, control)


def _claim(home: Path | None, snapshot: Snapshot, running_parts: ExitStack) -> ManagedServer:
    """Sees to it that the server stops with the demo, unless the user had started it."""
    server = ManagedServer(home or demo_home(snapshot))
    if home is None:
        try:
            running_parts.enter_context(FileLock(server.home.path.with_suffix(".lock"), timeout=0))
        except Timeout:
            raise SetupError("A demo of this graph is running. Use that one, or stop it first.") from None
        except OSError as error:
            raise SetupError(f"The demo has no home ({error}). Give --home a writable folder.") from None
        # What a killed demo left behind.
        _stop(server)
    if server.status() is None:
        running_parts.callback(_stop, server)
    return server


def _start(
    server: ManagedServer, options: ServerOptions, snapshot: Snapshot, chosen: Fields | None
) -> tuple[Running, Fields]:
    """Unless a first question is `chosen`, one is found while Neo4j starts."""
    aside = Control()
    with working("Preparing a first question") as control, ThreadPoolExecutor(1) as pool:
        try:
            question = pool.submit(lambda: chosen or first_question(snapshot, aside))
            return server.start(options, control.progress), question.result()
        finally:
            aside.cancel()


def _stop(server: ManagedServer) -> None:
    if server.status() is None:
        return
    with uninterrupted():
        # After a hang-up, there is no terminal to tell.
        with suppress(OSError):
            print("Stopping Neo4j...", file=sys.stderr, flush=True)
        server.stop()


class _NamesAlone(NodeNames):
    def full(self, node: Fields) -> str:
        return self.short(node)


def _answer(graph: Graph, title: str | None, fields: Fields) -> None:
    """Only the first rows, with rounded values and no total."""
    request = parse_request(ProvenanceRequest, fields | {"limit": _ROWS_SHOWN})
    with working("Computing") as control:
        body = json_body(answer_request(graph, request, control))
    names = _NamesAlone(graph, body)
    print(harmless(title or _title_of(request, body, names)), end="\n\n")
    print_provenance({"results": _rounded(body["results"]), "truncated": body["truncated"]}, names)
    if body["truncated"]:
        print("...")
    warn(body["warnings"])


def _title_of(request: ProvenanceRequest, body: Fields, names: NodeNames) -> str:
    what = f"least {request.weight}" if request.weight else "fewest steps"
    what = "best routes" if isinstance(request.semiring, dict) else what
    ends = [f" from {names.short(row['source'])} to {names.short(row['target'])}" for row in body["results"]]
    return f"The {what}{''.join(ends[:1])}:"


def _rounded(part: Any) -> Any:
    if isinstance(part, dict):
        return {name: inner if name == "id" else _rounded(inner) for name, inner in part.items()}
    if isinstance(part, list):
        return [*map(_rounded, part)]
    if isinstance(part, float):
        return round(part, 2) if abs(part) >= 1 else float(f"{part:.3g}")
    return part


def _print_way_on(url: str, running: Running, server: ManagedServer) -> None:
    # On a terminal the password is for its owner's eyes; anywhere else it could end up in a log.
    shows_password = running.password_file is not None and sys.stdout.isatty()
    print(f"\nOpen {url}/ to see the paths and to ask your own questions.\n\nTo connect to its Neo4j:")
    print_facts(
        {
            "Bolt": running.uri,
            "User": running.username,
            "Password": str(running.password) if shows_password else password_place(running),
            "Home": str(server.home.path),
        }
    )
    print("\nReady. Ctrl-C stops the demo; its data stays.", flush=True)
