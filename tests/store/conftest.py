import pytest

from semipath import connect


@pytest.fixture
def open_graph(monkeypatch):
    """Connects to a test server, as often as a test likes; all are closed afterwards."""
    for name in (
        "NEO4J_DATABASE",
        "SEMIPATH_KEY",
        "SEMIPATH_KEYS",
        "SEMIPATH_WRITE_MEMOS",
        "SEMIPATH_DEFAULT_MAX_STALENESS",
    ):
        monkeypatch.delenv(name, raising=False)
    graphs = []

    def open_one(server, **settings):
        graphs.append(connect(**{"uri": server.uri, "auth": server.auth, **settings}))
        return graphs[-1]

    yield open_one
    for graph in graphs:
        graph.close()
