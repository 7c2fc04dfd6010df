import pytest

from semipath import connect
from semipath.product import costs
from semipath.store.reading import statistics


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


@pytest.fixture
def by_parts(monkeypatch):
    """Every graph counts as so large that a question which can do with a part of it gets one."""
    monkeypatch.setattr(statistics, "SMALL_GRAPH", 0)
    monkeypatch.setattr(costs, "LEAST_SPENT_ON_PART", 10**9)
    monkeypatch.setattr(costs, "LEAST_PARTS", 10**9)
