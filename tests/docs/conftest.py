import pytest

from tests.cli.running import isolate


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """The test works in an empty folder, with none of the developer's settings."""
    isolate(monkeypatch, tmp_path)
    return tmp_path
