"""Starts, finds and stops the managed server of one home."""

import os
import re
import time
from dataclasses import dataclass, field, replace
from pathlib import Path

import neo4j
import psutil
from filelock import FileLock

from semipath.control import Control, Progress
from semipath.errors import SetupError
from semipath.store.cypher import versioned
from semipath.store.managed import process as java
from semipath.store.managed.artifacts import CURRENT, GDS_GROUP, LTS, RELEASES, read_lock
from semipath.store.managed.downloads import fetch
from semipath.store.managed.home import USERNAME, Home, State, default_home
from semipath.store.managed.java_runtime import choose_java
from semipath.store.managed.options import LOOPBACK, ServerOptions, require_free
from semipath.store.managed.plugin import JAR_NAME, build_plugin
from semipath.store.managed.settings import write_settings

_START_SECONDS = 600
_STOP_SECONDS = 300
_ABORT_SECONDS = 30
_READY = re.compile(r"INFO +Started\.$", re.MULTILINE)
_NO_CAUSE = re.compile(r"\s|Error: Could not create the Java|Error: A fatal exception")
_STARTING = "Starting Neo4j"


@dataclass(frozen=True)
class Running:
    """A server that runs. `password` is None where the user chose one and did not give it this time."""

    uri: str
    http_url: str
    password: str | None = field(repr=False)
    password_file: Path | None
    pid: int
    version: str
    service_url: str
    log: Path
    started: bool = False
    username: str = USERNAME
    java: str = ""

    @property
    def auth(self) -> tuple[str, str]:
        if self.password is None:
            raise SetupError(
                f"The password of the Neo4j at {self.uri} is not known. "
                "Set NEO4J_PASSWORD to the one that its home was given."
            )
        return self.username, self.password

    @property
    def browser_url(self) -> str:
        return f"{self.http_url}/browser/"


class ManagedServer:
    def __init__(self, home: str | os.PathLike[str] | None = None) -> None:
        self.home = Home(default_home() if home is None else Path(home))

    def start(self, options: ServerOptions | None = None, progress: Progress | None = None) -> Running:
        """Return once the server answers. One that runs already is left as it is."""
        options = (options or ServerOptions()).with_environment()
        progress = Control(progress=progress).progress
        try:
            self.home.create()
            with FileLock(self.home.lock_file):
                state = self.home.read_state()
                process = java.find(self.home, state)
                if process is None:
                    return self._start_anew(self._next_state(state, options), options, progress)
                self._require_same(state, options)
                self._await_ready(process, progress)
                return self._signed_in(self._describe(state, process), options.password)
        except OSError as error:
            raise SetupError(
                f"The home {self.home.path} cannot be used ({error}). Give --home a writable folder."
            ) from error

    def status(self) -> Running | None:
        state = self.home.read_state()
        process = java.find(self.home, state)
        return None if process is None else self._describe(state, process)

    def stop(self) -> bool:
        """Wait for a clean stop. False if no server was running."""
        process = java.find(self.home, self.home.read_state())
        if process is None:
            return False
        if not java.signal_and_wait(process, java.ask_to_stop, _STOP_SECONDS):
            raise SetupError(
                f"Neo4j (process {process.pid}) is still stopping after {_STOP_SECONDS} s. "
                f"Give it more time, and see {self.home.log}."
            )
        return True

    def _next_state(self, last: State, options: ServerOptions) -> State:
        release = RELEASES[options.release or last.release]
        if last.release == CURRENT.name and release is not CURRENT:
            raise SetupError(
                f"Neo4j {last.version} wrote the data in {self.home.path}, and {release.version} cannot "
                "read it. Keep that release, or give --home another folder."
            )
        if options.gds and release is not LTS:
            raise SetupError(f"The locked GDS runs on Neo4j {LTS.version} only. Choose the release lts.")
        bolt_port = last.bolt_port if options.bolt_port is None else options.bolt_port
        http_port = last.http_port if options.http_port is None else options.http_port
        if bolt_port == http_port:
            raise SetupError(f"Bolt and HTTP cannot share port {bolt_port}. Pick another with --http-port.")
        require_free(bolt_port, "Neo4j's Bolt connector", "--bolt-port")
        require_free(http_port, "Neo4j Browser", "--http-port")
        return State(
            release.name, release.version, bolt_port, http_port, options.service_url or last.service_url
        )

    def _require_same(self, state: State, options: ServerOptions) -> None:
        for name in ("bolt_port", "http_port", "service_url", "release"):
            if getattr(options, name) not in (None, getattr(state, name)):
                raise SetupError(
                    f"The Neo4j in {self.home.path} is running with the {name.replace('_', ' ')} "
                    f"{getattr(state, name)}, not {getattr(options, name)}. "
                    "Stop it first with `semipath neo4j stop`."
                )

    def _start_anew(self, state: State, options: ServerOptions, progress: Progress) -> Running:
        runtime = choose_java(RELEASES[state.release].java_versions)
        state = replace(state, java=runtime.description)
        self.home.write_state(state)
        self.home.set_first_password(options.password)
        self._install(state, options, progress)
        write_settings(self.home, state, options)
        process = java.launch(runtime.program, self.home, state, options)
        try:
            self.home.write_state(replace(state, pid=process.pid))
            self._await_ready(process, progress)
            running = self._signed_in(self._describe(state, process), options.password)
        except BaseException:
            if not java.signal_and_wait(process, java.ask_to_stop, _ABORT_SECONDS):
                java.signal_and_wait(process, java.kill, _ABORT_SECONDS)
            raise
        return replace(running, started=True)

    def _install(self, state: State, options: ServerOptions, progress: Progress) -> None:
        jars = read_lock("gds" if options.gds else state.release)
        folders: dict[str, dict[str, Path]] = {"lib": {}, "plugins": {}}
        for jar, path in zip(jars, fetch(jars, "Downloading Neo4j", progress), strict=True):
            folders["plugins" if jar.group == GDS_GROUP else "lib"][f"{jar.group}.{jar.file_name}"] = path
        if options.plugin:
            folders["plugins"][JAR_NAME] = build_plugin(progress)
        for name, paths in folders.items():
            self.home.link_jars(name, paths)

    def _await_ready(self, process: psutil.Process, progress: Progress) -> None:
        deadline = time.monotonic() + _START_SECONDS
        while not _READY.search(self._output()):
            if java.has_ended(process):
                raise SetupError(f"Neo4j did not start: {_cause(self._output())} See {self.home.log}.")
            if time.monotonic() > deadline:
                raise SetupError(f"Neo4j was not ready after {_START_SECONDS} s. See {self.home.log}.")
            progress(_STARTING, 0, None)
            time.sleep(java.POLL_SECONDS)
        progress(_STARTING, 1, 1)

    def _output(self) -> str:
        return self.home.log.read_text("utf-8", errors="replace")

    def _describe(self, state: State, process: psutil.Process) -> Running:
        kept = self.home.kept_password()
        return Running(
            uri=f"bolt://{LOOPBACK}:{state.bolt_port}",
            http_url=f"http://{LOOPBACK}:{state.http_port}",
            password=kept or os.environ.get("NEO4J_PASSWORD") or None,
            password_file=self.home.password_file if kept else None,
            pid=process.pid,
            version=state.version,
            service_url=state.service_url,
            log=self.home.log,
            java=state.java or process.exe(),
        )

    def _signed_in(self, running: Running, given: str | None) -> Running:
        """`running` with the password that works, if we know one: the user may have changed it."""
        kept = self.home.kept_password()
        if kept and self._accepts(running.uri, kept):
            return running
        works = given is not None and self._accepts(running.uri, given)
        return replace(running, password=given if works else None, password_file=None)

    def _accepts(self, uri: str, password: str) -> bool:
        try:
            with (
                neo4j.GraphDatabase.driver(uri, auth=(USERNAME, password)) as driver,
                driver.session() as session,
            ):
                session.run(versioned("RETURN 1")).consume()
        except (neo4j.exceptions.Neo4jError, neo4j.exceptions.DriverError) as error:
            if str(getattr(error, "code", "")).startswith("Neo.ClientError.Security."):
                return False
            raise SetupError(
                f"Neo4j runs, but its database does not answer ({error}). See {self.home.log.parent}."
            ) from error
        return True


def _cause(output: str) -> str:
    """The innermost cause in Java's output, else its last line that is no part of a stack trace."""
    lines = [line.strip() for line in output.splitlines() if line.strip() and not _NO_CAUSE.match(line)]
    for marker in ("Caused by: ", 'Exception in thread "main" ', " ERROR ", ""):
        if telling := [line for line in lines if marker in line]:
            return telling[-1].removeprefix(marker).rstrip(".") + "."
    return "it printed nothing."
