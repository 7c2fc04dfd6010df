"""`semipath neo4j start`, `stop`, `status` and `plugin`"""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from semipath.cli.terminal import print_facts
from semipath.errors import SetupError

if TYPE_CHECKING:
    from semipath.store.managed.server import Running

NOT_RUNNING = 3

Home = Annotated[
    Path | None,
    typer.Option(metavar="DIR", envvar="SEMIPATH_HOME", help="The folder with the server's data."),
]


@dataclass(frozen=True)
class Ports:
    bolt_port: Annotated[
        int | None, typer.Option(help="Neo4j's port. By default as last time, else 7687.")
    ] = None
    http_port: Annotated[
        int | None, typer.Option(help="Neo4j Browser's port. By default as last time, else 7474.")
    ] = None


def start(
    ports: Ports,
    home: Home = None,
    release: Annotated[
        str | None, typer.Option(help="lts or current. By default as last time, else lts.")
    ] = None,
) -> None:
    """Start it, and return when it answers. A new home gets NEO4J_PASSWORD, else a random password."""
    from semipath.cli.working import working
    from semipath.store.managed.options import ServerOptions
    from semipath.store.managed.server import ManagedServer

    server = ManagedServer(home)
    with working("Starting Neo4j") as control:
        running = server.start(
            ServerOptions(ports.bolt_port, ports.http_port, release=release), control.progress
        )
    _describe(running, server.home.path, "is ready" if running.started else "was running already")


def stop(ports: Ports, home: Home = None) -> None:
    """Stop it, and return when its data is safe."""
    from semipath.cli.homes import server_in
    from semipath.cli.working import working

    server = server_in(home)
    _check_ports(server.status(), ports)
    with working("Stopping Neo4j"):
        was_running = server.stop()
    print(f"Neo4j {'has stopped' if was_running else 'is not running'} in {server.home.path}.")


def status(ports: Ports, home: Home = None) -> None:
    """Say whether it runs, and where. The exit status is 3 if it does not."""
    from semipath.cli.homes import server_in

    server = server_in(home)
    running = server.status()
    if running is None:
        print(f"Neo4j is not running in {server.home.path}.")
        raise typer.Exit(NOT_RUNNING)
    _check_ports(running, ports)
    _describe(running, server.home.path, "is running")


def plugin(
    path: Annotated[Path, typer.Argument(help="Your server's plugins folder, or a .jar to write.")],
) -> None:
    """Write the plugin's jar for a Neo4j of your own. It needs no JDK and no Maven."""
    from semipath.cli.working import working
    from semipath.store.managed.plugin import write_plugin

    with working("Building the plugin") as control:
        jar = write_plugin(path, control.progress)
    print(
        f"Wrote {jar}. Set SEMIPATH_URL in Neo4j's environment to the service's address, and restart Neo4j."
    )


def password_place(running: "Running") -> str:
    return (
        f"in {running.password_file}"
        if running.password_file
        else "the one that NEO4J_PASSWORD gave this home"
    )


def _check_ports(running: "Running | None", ports: Ports) -> None:
    """A home has one server, so other ports than its own mean that another home was meant."""
    if running is None:
        return
    for port, address in ((ports.bolt_port, running.uri), (ports.http_port, running.http_url)):
        if port is not None and not address.endswith(f":{port}"):
            raise SetupError(
                f"This home's Neo4j is at {address}, not on port {port}. Name the home with --home."
            )


def _describe(running: "Running", home: Path, state: str) -> None:
    print(f"Neo4j {running.version} {state}.")
    print_facts(
        {
            "Bolt": running.uri,
            "Browser": running.browser_url,
            "User": running.username,
            "Password": password_place(running),
            "Home": str(home),
            "Java": running.java,
            "Process": str(running.pid),
            "Plugin calls": running.service_url,
        }
    )
