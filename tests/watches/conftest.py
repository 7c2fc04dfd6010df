import pytest

from semipath import connect


@pytest.fixture(autouse=True)
def _own_settings(monkeypatch, tmp_path):
    monkeypatch.setenv("SEMIPATH_JOBS_DIR", str(tmp_path / "jobs"))
    monkeypatch.setenv("SEMIPATH_WATCH_INTERVAL", "0")
    for name in ("NEO4J_DATABASE", "SEMIPATH_KEY", "SEMIPATH_KEYS", "SEMIPATH_WRITABLE"):
        monkeypatch.delenv(name, raising=False)


@pytest.fixture
def open_graph():
    graphs = []

    def open_one(server, **settings):
        graphs.append(connect(server.uri, server.auth, **{"write_memos": False} | settings))
        return graphs[-1]

    yield open_one
    for graph in graphs:
        graph.close()
