"""A watch and a record of `write` that format 1 really stored."""

import re
import shutil
from pathlib import Path

import pytest

import semipath
from semipath.service.jobs.folder import identity_of
from tests.compatibility.released.record_watches import ASKED, COMMITS, GRAPH
from tests.service.helpers import refusal
from tests.watches.following import changes, values, written

STORED = Path(__file__).with_name("released") / "watches"
WATCH = {"id": next(STORED.glob("watches/*.json")).stem}


@pytest.fixture
def restored(stock_database, tmp_path):
    """The graph as it was, and the stored files with the element ids that its nodes have now."""
    for query in (GRAPH, *COMMITS, "MATCH (n:Stop) SET n.far = {`1`: 1, `2`: 3.5}[n.id]"):
        stock_database.run(query)
    now = dict(map(tuple, stock_database.run("MATCH (n) RETURN n.id, elementId(n)")))
    rows = next(STORED.glob("watches/*.rows")).read_text()
    ids = {old: now[key] for key, old in re.findall(r'"id":"(\d)","element_id":"(.*?)"', rows)}
    with semipath.connect(stock_database.uri, stock_database.auth, writable=["far"]) as graph:
        folder = shutil.copytree(STORED, tmp_path / f"graph-{identity_of(graph)}")
        for path in folder.rglob("*.*"):
            path.write_text(re.sub(r"4:[-0-9a-f]+:\d+", lambda found: ids[found[0]], path.read_text()))
        yield graph, folder


def test_a_stored_watch_goes_on_and_takes_back_what_it_wrote(restored, stock_database, serve, tmp_path):
    graph, folder = restored
    for path in (*folder.rglob("*.rows"), *folder.rglob("*.values")):
        path.write_text(path.read_text() + '{"half a line that a crash left')
    stock_database.run("MATCH ()-[r {time: 2.5}]->() DELETE r")
    client = serve(graph, jobs_dir=tmp_path)
    heard = [changes(client, WATCH, after) for after in (1, 2, 3)]
    assert [values(change["removed"]) for change in heard] == [
        {"2": 3, "3": 6},
        {"2": 3.5, "3": 6.5},
        {"2": 3.5},
    ]
    assert heard[0]["version"] == 4 and written(stock_database) == {"1": 1}
    assert client.delete(f"/watches/{WATCH['id']}").status_code == 204 and not written(stock_database)


def test_a_newer_format_is_left_alone(restored, stock_database, serve, tmp_path):
    graph, folder = restored
    for path in folder.rglob("*.*"):
        path.write_text(re.sub(r'"format": ?1', '"format":2', path.read_text()))
    before, client = {path: path.read_text() for path in folder.rglob("*.*")}, serve(graph, jobs_dir=tmp_path)
    for response in (
        client.get(f"/watches/{WATCH['id']}"),
        client.post("/provenance", json=ASKED | {"limit": 0}),
    ):
        assert "newer Semipath" in refusal(response, 503, "setup")
    assert (
        all(path.read_text() == text for path, text in before.items()) and len(written(stock_database)) == 2
    )
