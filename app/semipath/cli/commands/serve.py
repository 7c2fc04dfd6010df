"""`semipath serve` and `semipath mcp`: the commands that wait for questions."""

from pathlib import Path
from typing import Annotated

import typer

from semipath.cli.graphs import GraphFlags

Port = Annotated[int | None, typer.Option(help="The service's port. By default SEMIPATH_PORT, else 8000.")]


def serve(
    place: GraphFlags,
    host: Annotated[
        str | None,
        typer.Option(
            help="By default SEMIPATH_HOST, else 127.0.0.1. Any but loopback needs SEMIPATH_API_KEY."
        ),
    ] = None,
    port: Port = None,
    allow_no_key: Annotated[
        bool,
        typer.Option("--allow-no-key", help="Serve another address than loopback to anyone, with no key."),
    ] = False,
    jobs_dir: Annotated[Path | None, typer.Option(help="Where jobs and their results are kept.")] = None,
) -> None:
    """Run the service, on Neo4j or on a file, until Ctrl-C."""
    from semipath.cli.working import interruptible
    from semipath.graph.source import source_of
    from semipath.service.monitoring import log_to_stderr
    from semipath.service.serving import Service
    from semipath.service.settings import ServiceSettings

    settings = ServiceSettings.resolve(
        host=host, port=port, allow_no_key=allow_no_key or None, jobs_dir=jobs_dir
    )
    log_to_stderr("info")
    with interruptible(), place.opened() as graph, Service(graph, settings) as service:
        if (memos := source_of(graph).memos) and memos.takes(is_asked=True):
            which = (
                "each answer for a pair"
                if memos.takes(is_asked=False)
                else "each answer with `memoize: true`"
            )
            print(
                f"This service writes to your graph: it keeps {which} as a memo, a PROVENANCE relationship. "
                "To only read, start it with SEMIPATH_WRITE_MEMOS=false."
            )
        if (properties := source_of(graph).properties) and properties.writable:
            print(
                f"A request with `write` may set these properties: {', '.join(sorted(properties.writable))}."
            )
        print(f"Serving at {service.url}. Ctrl-C stops it.", flush=True)
        service.wait_for_signal()


def mcp(place: GraphFlags) -> None:
    """Serve an agent by the Model Context Protocol, over standard input and output. It only reads."""
    from semipath.cli.working import interruptible
    from semipath.service.routes.agents import agent_tools

    tools = agent_tools()
    with interruptible(), place.opened() as graph:
        tools.serve_over_stdio(graph)
