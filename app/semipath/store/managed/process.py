"""The server's Java process: launch it, find it again, end it."""

import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any

import psutil

from semipath.errors import SetupError
from semipath.store.managed import ctrl_c
from semipath.store.managed.artifacts import RELEASES
from semipath.store.managed.home import Home, State
from semipath.store.managed.options import ServerOptions

POLL_SECONDS = 0.1
_HEAP_FLAGS = {"server.memory.heap.initial_size": "-Xms", "server.memory.heap.max_size": "-Xmx"}
_OPENED_PACKAGES = ("java.nio", "java.io", "sun.nio.ch", "java.util.concurrent")
if sys.platform == "win32":
    # This gives the server a console of its own, which nobody sees.
    _APART: dict[str, Any] = {"creationflags": subprocess.CREATE_NO_WINDOW}
else:
    _APART: dict[str, Any] = {"start_new_session": True}


def launch(java: str, home: Home, state: State, options: ServerOptions) -> psutil.Process:
    """Start the server in a session of its own, so that it outlives the caller and its terminal."""
    command = [
        java,
        *("-cp", os.pathsep.join(("plugins/*", "lib/*"))),
        *([f"-Xmx{options.heap}"] if options.heap else []),
        "-XX:+ExitOnOutOfMemoryError",
        "-Dfile.encoding=UTF-8",
        "-Djava.awt.headless=true",
        "-Dio.netty.tryReflectionSetAccessible=true",
        *(f"--add-opens=java.base/{package}=ALL-UNNAMED" for package in _OPENED_PACKAGES),
        *_own_java_options(home),
        RELEASES[state.release].main_class,
        _home_argument(home),
        f"--config-dir={home.path / 'conf'}",
        "--console-mode",
    ]
    environment = {name: text for name, text in os.environ.items() if not name.startswith("NEO4J_")}
    environment |= {"SEMIPATH_URL": state.service_url, "SEMIPATH_API_KEY": options.api_key or ""}
    home.log.parent.mkdir(exist_ok=True)
    with home.log.open("wb") as log:
        child = subprocess.Popen(
            command,
            cwd=home.path,
            env=environment,
            stdin=subprocess.DEVNULL,
            stdout=log,
            stderr=log,
            **_APART,
        )
    process = psutil.Process(child.pid)
    threading.Thread(target=child.wait, name="semipath-neo4j-reaper", daemon=True).start()
    return process


def find(home: Home, state: State) -> psutil.Process | None:
    """The home's server, if it runs. Process ids are reused, so the command line must name the home."""
    if state.pid is not None:
        with suppress(psutil.Error):
            process = psutil.Process(state.pid)
            if _home_argument(home) in process.cmdline():
                return process
    return None


def has_ended(process: psutil.Process) -> bool:
    try:
        # A JVM's first thread can be dead while the others still hold its ports and files.
        return not process.is_running() or (
            process.status() == psutil.STATUS_ZOMBIE and process.num_threads() < 2
        )
    except psutil.NoSuchProcess:
        return True


def ask_to_stop(process: psutil.Process) -> None:
    if sys.platform != "win32":
        process.terminate()
        return
    # There, `terminate` would kill it before its data is written.
    pressing = subprocess.run(
        [sys.executable, "-P", ctrl_c.__file__, str(process.pid)], check=False, **_APART
    )
    if pressing.returncode and not has_ended(process):
        raise SetupError(
            f"Neo4j (process {process.pid}) cannot be asked to stop from here. Stop it as the user who started "
            f"it, or end it with `taskkill /F /T /PID {process.pid}`: its next start then recovers its data."
        )


def kill(process: psutil.Process) -> None:
    # Some installers' `java` only starts the real one.
    for each in (*process.children(recursive=True), process):
        each.kill()


def signal_and_wait(process: psutil.Process, send: Callable[[psutil.Process], None], seconds: float) -> bool:
    """Whether the process ended in time."""
    with suppress(psutil.NoSuchProcess):
        send(process)
    deadline = time.monotonic() + seconds
    while not has_ended(process):
        if time.monotonic() > deadline:
            return False
        time.sleep(POLL_SECONDS)
    return True


def _own_java_options(home: Home) -> Iterator[str]:
    """These settings are for whoever launches Java: the server itself accepts them and does nothing."""
    for key, value in home.read_own_settings():
        if key == "server.jvm.additional":
            yield value
        elif key in _HEAP_FLAGS:
            yield _HEAP_FLAGS[key] + value.removesuffix("B").removesuffix("i")


def _home_argument(home: Home) -> str:
    return f"--home-dir={home.path}"
