"""What a program written against a release relies on. These tests use the public interface alone."""

from pathlib import Path

import pytest

import semipath
from tests.cli.running import isolate


@pytest.fixture
def read(tmp_path, monkeypatch):
    """Makes a graph from the text of an edge list, in a folder of its own."""
    isolate(monkeypatch, tmp_path)

    def read(edges):
        Path("edges.csv").write_text(edges, "utf-8")
        return semipath.read_graph("edges.csv")

    return read
