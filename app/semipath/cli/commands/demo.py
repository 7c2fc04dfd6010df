"""`semipath demo`"""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from semipath.cli.commands.neo4j import Ports
from semipath.cli.commands.serve import Port
from semipath.cli.graphs import Reading


class Sample(StrEnum):
    city = "city"
    payments = "payments"
    access = "access"


def demo(
    *,
    file: Annotated[Path | None, typer.Argument(help="Your own graph. By default, a sample.")] = None,
    sample: Annotated[
        Sample | None,
        typer.Option(
            help="A city's transport, the default; companies' payments and owners; or users' access."
        ),
    ] = None,
    port: Port = None,
    ports: Ports,
    home: Annotated[
        Path | None,
        typer.Option(metavar="DIR", help="The folder for Neo4j's data. By default, one for each graph."),
    ] = None,
    reading: Reading,
) -> None:
    """Start a local Neo4j and the service, load a graph, and show a first answer. Ctrl-C stops it all."""
    from semipath.cli.demonstration import demonstrate

    demonstrate(file, sample, reading, home, port, ports)
