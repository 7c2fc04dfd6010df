"""Real Neo4j servers for the tests.

SEMIPATH_TEST_NEO4J=current picks the current release. SEMIPATH_TEST_HOMES names a folder whose servers keep
running between test runs, until `python -m tests.support.neo4j_fixtures stop`.
"""

import os
import sys
from contextlib import closing, contextmanager
from functools import cache
from pathlib import Path
from urllib.parse import urlsplit

import neo4j
import psutil
import pytest

from semipath.product import costs
from semipath.store.managed import process
from semipath.store.managed.artifacts import RELEASES
from semipath.store.managed.home import write_private
from semipath.store.managed.options import ServerOptions, free_port
from semipath.store.managed.plugin import write_plugin
from semipath.store.managed.server import ManagedServer
from semipath.store.managed.settings import PRIVATE, styled_browser_settings
from semipath.store.reading import statistics

RELEASE = RELEASES[os.environ.get("SEMIPATH_TEST_NEO4J") or "lts"]
PASSWORD = "a password for tests"
API_KEY = "a-key-for-tests"
# A test's server does not live long enough to repay the optimising compiler.
SHORT_LIVED_JAVA = os.environ.get(
    "JAVA_TOOL_OPTIONS", "-XX:TieredStopAtLevel=1 -XX:+UseSerialGC -XX:MetaspaceSize=512m"
)


class Server:
    """A running Neo4j. Its plugin, if it has one, calls `service_port` with `api_key`."""

    username = "neo4j"
    auth = (username, PASSWORD)
    api_key = API_KEY

    def __init__(self, uri, http_url, service_port):
        self.uri = uri
        self.http_url = http_url
        self.browser_url = f"{http_url}/browser/"
        self.service_port = service_port
        self.environment = {"NEO4J_URI": uri, "NEO4J_USERNAME": self.username, "NEO4J_PASSWORD": PASSWORD}
        self.driver = neo4j.GraphDatabase.driver(uri, auth=self.auth, notifications_min_severity="OFF")

    def run(self, query, /, **parameters):
        with self.driver.session() as session:
            return list(session.run(query, parameters))

    def empty(self):
        self.run("MATCH ()-[r]->() CALL (r) { DELETE r } IN TRANSACTIONS OF 20000 ROWS")
        self.run("MATCH (n) CALL (n) { DETACH DELETE n } IN TRANSACTIONS OF 20000 ROWS")
        for (name,) in self.run("SHOW CONSTRAINTS YIELD name"):
            self.run("DROP CONSTRAINT $name", name=name)
        for (name,) in self.run("SHOW INDEXES YIELD name, type WHERE type <> 'LOOKUP' RETURN name"):
            self.run("DROP INDEX $name", name=name)
        return self

    def close(self):
        self.driver.close()


class ManagedTestServer(Server):
    """One that a test may also kill, stop and start again, with the same ports and data."""

    def __init__(self, home, plugin, settings=None, release=RELEASE, gds=False):
        self.managed = ManagedServer(home)
        if settings:
            self._configure(settings)
        if kept := self.managed.status():
            bolt_port, http_port, service_url = None, None, kept.service_url
        else:
            bolt_port, http_port, service_port = distinct_free_ports(3)
            service_url = f"http://127.0.0.1:{service_port}"
        self._options = ServerOptions(
            bolt_port=bolt_port,
            http_port=http_port,
            service_url=service_url,
            api_key=API_KEY,
            password=PASSWORD,
            release=release.name,
            plugin=plugin,
            gds=gds,
            heap="2g",
            page_cache="512m",
            styled_browser=plugin,
        )
        self.start()

    def _configure(self, settings):
        home = self.managed.home
        home.create()
        home.write_state(home.read_state())
        write_private(home.own_settings, "".join(f"{key}={value}\n" for key, value in settings.items()))

    def start(self):
        with pytest.MonkeyPatch.context() as patch:
            patch.setenv("JAVA_TOOL_OPTIONS", SHORT_LIVED_JAVA)
            running = self.managed.start(self._options)
        if hasattr(self, "driver"):
            self.close()
        super().__init__(running.uri, running.http_url, urlsplit(running.service_url).port)

    def stop(self):
        self.managed.stop()

    def kill(self):
        if running := self.managed.status():
            java = psutil.Process(running.pid)
            assert process.signal_and_wait(java, process.kill, 30)


def distinct_free_ports(count):
    ports = set()
    while len(ports) < count:
        ports.add(free_port())
    return list(ports)


@cache
def docker_answers():
    """Whether containers can run here and share this machine's loopback, where the plugin's service is."""
    import docker

    try:
        with closing(docker.from_env(timeout=5)) as client:
            is_local = client.api.base_url.startswith("http+docker://localhost")
            return sys.platform == "linux" and is_local and "Desktop" not in client.info()["OperatingSystem"]
    except (docker.errors.DockerException, OSError):
        return False


def container_environment(settings):
    """The image's spelling of neo4j.conf."""
    return {"NEO4J_" + key.replace("_", "__").replace(".", "_"): value for key, value in settings.items()}


@contextmanager
def _in_container(folder, plugin):
    from testcontainers.core.container import DockerContainer
    from testcontainers.core.wait_strategies import LogMessageWaitStrategy

    bolt_port, http_port, service_port = distinct_free_ports(3)
    settings = {**PRIVATE, **RELEASE.settings, **(styled_browser_settings() if plugin else {})}
    for connector, port in (("bolt", bolt_port), ("http", http_port)):
        for address in ("listen_address", "advertised_address"):
            settings[f"server.{connector}.{address}"] = f"127.0.0.1:{port}"
    container = DockerContainer(f"neo4j:{RELEASE.version}", network_mode="host").with_envs(
        NEO4J_AUTH=f"neo4j/{PASSWORD}",
        SEMIPATH_URL=f"http://127.0.0.1:{service_port}",
        SEMIPATH_API_KEY=API_KEY,
        **container_environment(settings),
    )
    if plugin:
        write_plugin(folder)
        folder.chmod(0o755)
        container.with_volume_mapping(folder, "/plugins")
    with container.waiting_for(LogMessageWaitStrategy("Started.").with_startup_timeout(300)):
        server = Server(f"bolt://127.0.0.1:{bolt_port}", f"http://127.0.0.1:{http_port}", service_port)
        with closing(server):
            yield server


@contextmanager
def _managed(name, tmp_path_factory, plugin):
    kept = os.environ.get("SEMIPATH_TEST_HOMES")
    home = Path(kept, f"{name}-{RELEASE.name}") if kept else tmp_path_factory.mktemp(name)
    with closing(ManagedTestServer(home, plugin)) as server:
        try:
            yield server
        finally:
            if not kept:
                server.kill()


@contextmanager
def server_with(home, **options):
    """One of a test's own, with `ManagedTestServer`'s options."""
    with closing(ManagedTestServer(home, **options)) as server:
        try:
            yield server
        finally:
            server.kill()


def _shared_server(name, tmp_path_factory, plugin):
    if not os.environ.get("SEMIPATH_TEST_HOMES") and docker_answers():
        return _in_container(tmp_path_factory.mktemp(name), plugin)
    return _managed(name, tmp_path_factory, plugin)


@pytest.fixture(scope="session")
def plugin_server(tmp_path_factory):
    with _shared_server("plugin", tmp_path_factory, plugin=True) as server:
        yield server


@pytest.fixture(scope="session")
def stock_server(tmp_path_factory):
    with _shared_server("stock", tmp_path_factory, plugin=False) as server:
        yield server


@pytest.fixture
def plugin_database(plugin_server):
    return plugin_server.empty()


@pytest.fixture
def stock_database(stock_server):
    return stock_server.empty()


@pytest.fixture
def by_parts(monkeypatch):
    """Every graph counts as so large that a question which can do with a part of it gets one."""
    monkeypatch.setattr(statistics, "SMALL_GRAPH", 0)
    monkeypatch.setattr(costs, "LEAST_SPENT_ON_PART", 10**9)
    monkeypatch.setattr(costs, "LEAST_PARTS", 10**9)


@pytest.fixture(params=["plugin", "stock"])
def database(request):
    """An empty database, once with the plugin and once without."""
    return request.getfixturevalue(f"{request.param}_database")


@pytest.fixture(scope="session")
def _disposable_server(tmp_path_factory):
    with _managed("disposable", tmp_path_factory, plugin=True) as server:
        yield server


@pytest.fixture
def disposable_server(_disposable_server):
    """A running server with the plugin and no data, which the test may leave dead."""
    _disposable_server.start()
    return _disposable_server.empty()


@pytest.fixture(scope="session")
def managed_plugin_server(plugin_server, tmp_path_factory):
    """With the Browser that the demo serves: an image brings a version of its own."""
    if isinstance(plugin_server, ManagedTestServer):
        yield plugin_server
    else:
        with _managed("browser", tmp_path_factory, plugin=True) as server:
            yield server


if __name__ == "__main__" and sys.argv[1:] == ["stop"]:
    for kept_home in Path(os.environ["SEMIPATH_TEST_HOMES"]).iterdir():
        ManagedServer(kept_home).stop()
