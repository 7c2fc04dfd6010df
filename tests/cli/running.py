"""The command, in this process or as one of its own."""

import os
import re
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import parse_qs, urlsplit

import psutil
from typer.testing import CliRunner

from semipath.cli.main import app
from semipath.store.managed.options import LOOPBACK, free_port
from tests.support.service_fixtures import PATIENCE, wait_for

COMMAND = (sys.executable, "-m", "semipath")
_KEPT = ("SEMIPATH_CACHE_DIR", "SEMIPATH_MAVEN_MIRROR", "SEMIPATH_DATA", "SEMIPATH_TEST_")


def isolate(patch, folder):
    """Work in `folder`, with none of the developer's settings, homes or servers within reach."""
    for name in list(os.environ):
        if name.startswith(("NEO4J_", "SEMIPATH_")) and not name.startswith(_KEPT):
            patch.delenv(name)
    patch.setenv("NEO4J_URI", f"bolt://{LOOPBACK}:{free_port()}")
    patch.setenv("XDG_DATA_HOME", str(folder / "data"))
    patch.setenv("SEMIPATH_WARM", "none")
    # A server that lives for seconds gains nothing from the optimising compiler.
    patch.setenv("JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC")
    patch.chdir(folder)


def run(line, *more, status=0, stdin=None):
    """`line` is split at its spaces; each of `more` is one argument."""
    arguments = [*line.split(), *map(str, more)]
    result = CliRunner().invoke(app, arguments, input=stdin, catch_exceptions=False)
    assert result.exit_code == status, result.output
    return result


def refusal(line, *more):
    result = run(line, *more, status=1)
    assert result.stdout == ""
    return result.stderr[result.stderr.index("Error: ") :]


class Started(subprocess.Popen):
    def __init__(self, command):
        self._log = Path("output.txt").resolve()
        with self._log.open("w") as log:
            super().__init__(list(map(str, command)), stdin=subprocess.DEVNULL, stdout=log, stderr=log)

    @property
    def output(self):
        return self._log.read_text()

    def wait_until(self, condition):
        def holds():
            assert self.poll() is None, self.output
            return condition()

        return wait_for(holds, PATIENCE)

    def end_by(self, number):
        self.send_signal(number)
        return self.wait(PATIENCE)


@contextmanager
def started(*command):
    process = Started(command)
    try:
        yield process
    finally:
        if process.poll() is None:
            for member in (*psutil.Process(process.pid).children(recursive=True), process):
                member.kill()
            process.wait()


def link_in(output):
    """The one link that the demo prints."""
    [link] = re.findall(r"http://\S+", output)
    return link


def browser_query(client, fields):
    """The Cypher that the explorer's "Open in Neo4j Browser" runs for a question."""
    request = {name: value for name, value in fields.items() if name != "route"}
    asked = {"route": fields.get("route", "provenance"), "request": request, "address": str(client.base_url)}
    asked["has_walks"] = asked["route"] == "provenance"
    [query] = parse_qs(urlsplit(client.post("/explorer/snippets", json=asked).json()["browser"]).query)["arg"]
    return query


def fact(output, name):
    """What a line of `print_facts` says."""
    [line] = (line for line in output.splitlines() if line.startswith(f"  {name}  "))
    return line.removeprefix(f"  {name}").strip()
