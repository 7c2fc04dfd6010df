"""The command `semipath`."""

import gc
import io
import os
import sys
from typing import Annotated

import typer

from semipath.cli.commands import asking, datalog, demo, load, neo4j, serve, watch
from semipath.cli.declaring import command, new_app, owns_process

app = new_app("Answers questions about all the paths that match a pattern, in Neo4j or in a file.")
for _function in (demo.demo, load.load, asking.query, asking.probability, datalog.datalog, asking.batch):
    command(app, _function)
command(app, watch.watch)
command(app, serve.serve)
command(app, serve.mcp)

_neo4j = new_app("Run a local Neo4j, or write the plugin for your own.")
for _action in (neo4j.start, neo4j.stop, neo4j.status, neo4j.plugin):
    command(_neo4j, _action)
app.add_typer(_neo4j, name="neo4j")


def _show_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(f"semipath {version('semipath')}")
        raise typer.Exit


@app.callback()
def _before_any_command(
    version: Annotated[
        bool, typer.Option("--version", help="Show the version.", callback=_show_version, is_eager=True)
    ] = False,
) -> None:
    pass


def main() -> None:
    owns_process.set()
    if isinstance(sys.stdout, io.TextIOWrapper):
        # A name that the terminal's encoding lacks must not cost the answer.
        sys.stdout.reconfigure(errors="backslashreplace", newline="\n")
        if sys.platform == "win32" and "PYTHONIOENCODING" not in os.environ:
            # A pipe would get the system's code page, which no reader of JSON expects.
            sys.stdout.reconfigure(encoding="utf-8")
    try:
        app(prog_name="semipath")
    finally:
        # Spares the interpreter a last collection over all that Numba has made.
        gc.freeze()
