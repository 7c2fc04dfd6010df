import pytest

from semipath import connect
from semipath.store.loading.loader import load_snapshot
from tests.support.service_fixtures import running_service


@pytest.fixture(scope="module")
def server(plugin_server):
    return plugin_server


@pytest.fixture(scope="module")
def service(server):
    """The service where the plugin expects it, as an HTTP client."""
    with (
        connect(server.uri, server.auth) as graph,
        running_service(graph, port=server.service_port, api_key=server.api_key) as client,
    ):
        yield client


@pytest.fixture(scope="module")
def load(server):
    """Makes a snapshot all that the database holds."""

    def load(snapshot):
        server.empty()
        with connect(server.uri, server.auth) as graph:
            load_snapshot(graph, snapshot)
        return server

    return load
