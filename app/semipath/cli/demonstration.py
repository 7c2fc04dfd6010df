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
from semipath.cli.answers import NodeNames, print_provenance, text_of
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
from semipath.service.explorer.page import explorer_link
from semipath.service.monitoring import log_to_stderr
from semipath.service.serving import Service
from semipath.service.settings import ServiceSettings
from semipath.store.loading.loader import load_file
from semipath.store.managed.browser import browser_link, drawing_query, question_query
from semipath.store.managed.options import LOOPBACK, ServerOptions, require_free
from semipath.store.managed.server import ManagedServer, Running

# The target is this near to the source, so that the walk is long enough to show and short enough to read.
_TARGET_RANK = 300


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
        _answer(graph, question)
        settings = replace(settings, jobs_dir=server.home.path / "jobs", browser_url=running.browser_url)
        service = running_parts.enter_context(Service(graph, settings))
        _print_ready_questions(service.url, running, ready)
        _print_links(service.url, running, server, question)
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


def _answer(graph: Graph, fields: Fields) -> None:
    print("A first question:")
    print_facts({name: harmless(text_of(value)) for name, value in fields.items()})
    with working("Computing") as control:
        body = json_body(answer_request(graph, parse_request(ProvenanceRequest, fields), control))
    print()
    print_provenance(body, NodeNames(graph, body), "per" not in fields)
    warn(body["warnings"])


def _print_ready_questions(url: str, running: Running, questions: dict[str, Fields]) -> None:
    for number, (title, fields) in enumerate(questions.items(), 1):
        request = {name: value for name, value in fields.items() if name != "route"}
        query = question_query(fields["route"], request) if "route" in fields else drawing_query(request)
        print(f"\n{number}. {title}")
        print_facts(
            {"In the explorer": explorer_link(url, fields), "In Browser": browser_link(running, query)}
        )


def _print_links(url: str, running: Running, server: ManagedServer, fields: Fields) -> None:
    # On a terminal the password is for its owner's eyes; anywhere else it could end up in a log.
    shows_password = running.password_file is not None and sys.stdout.isatty()
    print()
    print_facts(
        {
            "Explorer": f"{url}/",
            "This answer": explorer_link(url, fields),
            "REST": f"{url}/docs",
            "Neo4j Browser": browser_link(running, drawing_query(fields)),
            "Bolt": running.uri,
            "User": running.username,
            "Password": str(running.password) if shows_password else password_place(running),
            "Java": running.java,
            "Home": str(server.home.path),
        }
    )
    print("\nReady. Ctrl-C stops the demo; its data stays.", flush=True)
