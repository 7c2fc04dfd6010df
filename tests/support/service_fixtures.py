"""The real service on loopback: on a thread of this process, or as a process of its own."""

import os
import re
import subprocess
import sys
import tempfile
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import httpx
import pytest

# The first use of a kernel may compile it, on a busy machine.
PATIENCE = 600


def wait_for(condition, seconds=120):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, f"still waiting after {seconds} s"
        time.sleep(0.02)
    return result


def client_of(url, api_key=None):
    headers = {"Authorization": f"Bearer {api_key}"} if api_key else {}
    return httpx.Client(base_url=url, headers=headers, timeout=PATIENCE, trust_env=False, verify=False)


@contextmanager
def running_service(graph, **settings):
    """Gives an HTTP client that has the address and the key. `settings` are the fields of ServiceSettings."""
    from semipath.service.serving import Service
    from semipath.service.settings import ServiceSettings

    with tempfile.TemporaryDirectory() as jobs_dir:
        defaults = {"port": 0, "warm": "none", "default_timeout": PATIENCE, "jobs_dir": Path(jobs_dir)}
        chosen = ServiceSettings(**defaults | settings)
        with Service(graph, chosen) as service, client_of(service.url, chosen.api_key) as client:
            yield client


class ServiceProcess:
    """`semipath serve` with these variables and arguments, for tests that signal or kill it."""

    def __init__(self, environment, *arguments):
        self._folder = tempfile.TemporaryDirectory()
        self._log = Path(self._folder.name, "log")
        defaults = {
            "SEMIPATH_PORT": "0",
            "SEMIPATH_WARM": "none",
            "SEMIPATH_DEFAULT_TIMEOUT": str(PATIENCE),
            "SEMIPATH_JOBS_DIR": str(Path(self._folder.name, "jobs")),
        }
        command = [sys.executable, "-c", "from semipath.cli.main import main; main()", "serve", *arguments]
        with self._log.open("w") as log:
            self.process = subprocess.Popen(
                command, env={**os.environ, **defaults, **environment}, stdout=log, stderr=log
            )
        try:
            self.url = wait_for(self._address)
        except BaseException:
            self.process.kill()
            raise
        self.client = client_of(self.url, environment.get("SEMIPATH_API_KEY"))

    @property
    def log(self):
        return self._log.read_text()

    def _address(self):
        assert self.process.poll() is None, self.log
        found = re.search(r"Listening on (http://\S+),", self.log)
        return found and found[1]

    def __enter__(self):
        return self

    def __exit__(self, *exception):
        self.client.close()
        self.process.kill()
        self.process.wait()
        self._folder.cleanup()


@pytest.fixture
def serve():
    """`running_service`, stopped when the test ends."""
    with ExitStack() as services:
        yield lambda graph, **settings: services.enter_context(running_service(graph, **settings))


@pytest.fixture(scope="session")
def city_graph():
    from semipath.formats.sample_city import sample_city
    from semipath.graph.source import MemoryGraph

    return MemoryGraph(sample_city())


@pytest.fixture(scope="session")
def city_service(city_graph):
    with running_service(city_graph) as client:
        yield client
