"""The flags that say where the graph is: in a file, or in Neo4j."""

import os
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from semipath.cli.terminal import warn
from semipath.errors import DatabaseUnavailable, FileError, SetupError
from semipath.formats.options import HELP

if TYPE_CHECKING:
    from semipath.control import Control
    from semipath.formats.assembly import FileGraph
    from semipath.graph.source import Graph


def _refuse_given(flags: Any, reason: str) -> None:
    """A flag that had no effect would hide a mistake."""
    for name, value in asdict(flags).items():
        if value is not None:
            raise SetupError(f"--{name.replace('_', '-')} {reason}.")


@dataclass(frozen=True)
class Reading:
    nodes: Annotated[
        list[str] | None,
        typer.Option(
            metavar="FILE",
            help="The node list that goes with an edge list. May be repeated, and written as for neo4j-admin: "
            "Label=header.csv,part1.csv.",
        ),
    ] = None
    format: Annotated[str | None, typer.Option(help=HELP["format"])] = None
    columns: Annotated[str | None, typer.Option(help=HELP["columns"])] = None
    node_columns: Annotated[str | None, typer.Option(help=HELP["node_columns"])] = None
    encoding: Annotated[str | None, typer.Option(help=HELP["encoding"])] = None
    decimal: Annotated[str | None, typer.Option(help=HELP["decimal"])] = None
    date_order: Annotated[str | None, typer.Option(help=HELP["date_order"])] = None
    sheet: Annotated[str | None, typer.Option(help=HELP["sheet"])] = None
    date: Annotated[str | None, typer.Option(help=HELP["date"])] = None
    walk_radius: Annotated[str | None, typer.Option(help=HELP["walk_radius"])] = None

    def read(self, file: Path, control: "Control") -> "FileGraph":
        from semipath.formats.notices import FileWarning
        from semipath.formats.reader import read_file

        def progress(task: str, done: int, total: int | None) -> None:
            control.check()
            control.progress(task, done, total)

        with warnings.catch_warnings(record=True) as notices:
            warnings.simplefilter("always", FileWarning)
            try:
                graph = read_file(file, progress=progress, **asdict(self))
            except FileError:
                # A reader takes a time-out, which is an OSError, for a fault of the file.
                control.check()
                raise
        control.check()
        warn(notice.message for notice in notices)
        return graph

    def refuse_without(self, what: str) -> None:
        _refuse_given(self, f"says how to read a file, and none is given. Add {what}, or leave it out")


@dataclass(frozen=True)
class DatabaseFlags:
    uri: Annotated[
        str | None,
        typer.Option(
            help="Neo4j's address, or a running service's: http://host:8000. "
            "By default NEO4J_URI, else the local server that runs."
        ),
    ] = None
    username: Annotated[
        str | None,
        typer.Option(help="By default NEO4J_USERNAME, else neo4j. The password is NEO4J_PASSWORD."),
    ] = None
    database: Annotated[
        str | None, typer.Option(help="By default NEO4J_DATABASE, else the account's own.")
    ] = None
    key_property: Annotated[
        str | None, typer.Option(help="The node property that holds keys. By default SEMIPATH_KEY, else id.")
    ] = None
    home: Annotated[Path | None, typer.Option(metavar="DIR", help="Use the local Neo4j of this home.")] = None

    @property
    def is_service(self) -> bool:
        return self.uri is not None and self.uri.strip().lower().startswith(("http://", "https://"))

    @contextmanager
    def connected(self) -> Iterator["Graph"]:
        from semipath.api import connect

        if self.is_service:
            _refuse_given(replace(self, uri=None), "is for Neo4j, and --uri names a service. Leave it out")
            with connect(self.uri) as graph:
                yield graph
            return
        uri, password = self._address()
        username = self.username or os.environ.get("NEO4J_USERNAME", "").strip() or "neo4j"
        auth = (username, password) if password else None
        with connect(uri, auth, database=self.database, key=self.key_property) as graph:
            try:
                yield graph
            except DatabaseUnavailable as error:
                if uri is None:
                    error.add_note("`semipath neo4j start` runs a local one.")
                raise

    def _address(self) -> tuple[str | None, str | None]:
        """A home's password goes to that home's server alone."""
        if self.uri and self.home:
            raise SetupError("--uri and --home each name a Neo4j. Give one of them.")
        uri = self.uri or (None if self.home else os.environ.get("NEO4J_URI", "").strip() or None)
        password = os.environ.get("NEO4J_PASSWORD")
        if uri and password:
            return uri, password
        from semipath.cli.homes import server_in

        running = server_in(self.home or home_in_environment()).status()
        if running is None and self.home:
            raise SetupError(
                f"No Neo4j runs in {self.home}. Start it with `semipath neo4j start --home DIR`."
            )
        if running and (uri is None or uri.replace("//localhost:", "//127.0.0.1:") == running.uri):
            return running.uri, password or running.password
        return uri, password


def home_in_environment() -> Path | None:
    return Path(home) if (home := os.environ.get("SEMIPATH_HOME", "").strip()) else None


@dataclass(frozen=True, kw_only=True)
class GraphFlags:
    graph: Annotated[Path | None, typer.Option(help="Use this file, with no database.", metavar="FILE")] = (
        None
    )
    reading: Reading
    neo4j: DatabaseFlags

    @contextmanager
    def opened(self, control: "Control | None" = None) -> Iterator["Graph"]:
        if self.graph is None:
            self.reading.refuse_without("--graph FILE")
            with self.neo4j.connected() as graph:
                yield graph
            return
        from semipath.cli.working import working
        from semipath.graph.source import MemoryGraph

        _refuse_given(self.neo4j, "is for Neo4j, and --graph uses a file. Leave one of them out")
        with nullcontext(control) if control else working(f"Reading {self.graph.name}") as reading:
            snapshot = self.reading.read(self.graph, reading).snapshot
        yield MemoryGraph(snapshot)
