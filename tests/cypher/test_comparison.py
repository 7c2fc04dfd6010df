"""The manual's queries in Cypher, GDS and APOC give the rows that ours give."""

import shutil

import pytest

from semipath import connect
from semipath.formats.sample_payments import sample_payments
from semipath.store.loading.loader import load_snapshot
from semipath.store.managed.artifacts import LTS, Artifact
from semipath.store.managed.downloads import fetch
from semipath.store.managed.server import ManagedServer
from tests.docs.pages import ROOT, blocks
from tests.support.neo4j_fixtures import server_with
from tests.support.service_fixtures import running_service

APOC = """\
org.neo4j.procedure:apoc-core:5.26.19 632958 63b942deda37996932bbada7a4ed1c163c9f82bca35696c569ef33d3eaa3bde4
org.neo4j.procedure:apoc-common:5.26.19 388557 b1ea58a4cf9509181fdb0130151f9b84be4169250b6fd91b998f9d0534e64096
"""


@pytest.fixture
def with_all_peers(tmp_path):
    home = ManagedServer(tmp_path / "home").home
    home.create()
    home.write_state(home.read_state())
    (home.path / "plugins").mkdir()
    for jar in fetch(list(map(Artifact.from_line, APOC.splitlines())), "", lambda *report: None):
        shutil.copy(jar, home.path / "plugins")
    with (
        server_with(home.path, plugin=True, gds=True, release=LTS) as server,
        connect(server.uri, server.auth) as graph,
        running_service(graph, port=server.service_port, api_key=server.api_key),
    ):
        load_snapshot(graph, sample_payments())
        yield server


def test_each_pair_of_queries_gives_the_same_rows(with_all_peers):
    queries = [text for _, text in blocks(ROOT / "docs/comparison.md", "cypher")]
    for theirs, ours in zip(queries[::2], queries[1::2], strict=True):
        assert "semipath." in ours and "semipath." not in theirs
        expected, found = ([row.data() for row in with_all_peers.run(text)] for text in (theirs, ours))
        assert found == expected != [], ours
    assert len(queries) == 14
