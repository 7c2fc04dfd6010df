import json
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import semipath
from semipath.batch.run import discard_batch
from semipath.errors import OutOfTime, SetupError
from tests.batch.running import batch, cancel_at_half, distances, rows_of, streets
from tests.support.graphs import graph_of

STREETS = streets(6)
CRASH = """
import os, signal, sys
from pathlib import Path
from tests.batch.running import batch, streets
from tests.support.graphs import graph_of

def crash(control, done, total):
    if 2 * done >= total:
        os.kill(os.getpid(), signal.SIGKILL)

batch(graph_of(streets(6)), Path(sys.argv[1]), crash, weight="w")
"""


@pytest.fixture
def out(tmp_path):
    return tmp_path / "out.parquet"


def half_done(graph, out, **fields):
    """The folder of its parts."""
    with pytest.raises(OutOfTime, match=r"was cancelled\. Run it again"):
        batch(graph, out, cancel_at_half, **{"weight": "w"} | fields)
    return out.with_name("out.parquet.parts")


def test_a_killed_process_is_resumed_by_another(out):
    crashed = subprocess.run([sys.executable, "-c", CRASH, out], cwd=Path(__file__).parents[2], timeout=600)
    assert crashed.returncode == -signal.SIGKILL
    assert not out.exists()
    heard = []
    report = batch(graph_of(STREETS), out, lambda _, done, total: heard.append(done), weight="w")
    assert 18 <= report.resumed == heard[0] < 36
    assert heard == sorted(set(heard))
    assert heard[-1] == 36
    assert sorted(rows_of(out)) == distances(STREETS)


def test_only_what_is_missing_or_damaged_is_computed_again(out):
    folder = half_done(graph_of(STREETS), out)
    assert json.loads((folder / "batch.json").read_text())["format"] == 1
    lost, damaged, *kept = sorted(folder.glob("*.parquet"))
    lost.unlink()
    damaged.write_bytes(damaged.read_bytes()[:-20])
    kept_rows = sum(pq.read_metadata(path).num_rows for path in kept)
    report = batch(graph_of(STREETS), out, weight="w", timeout=600)
    assert report.resumed == kept_rows // 36 > 0
    assert sorted(rows_of(out)) == distances(STREETS)


def test_a_folder_that_the_release_left_is_resumed(tmp_path):
    """`released` is as e70eb36 left it, stopped after two sources of four."""
    folder = shutil.copytree(Path(__file__).with_name("released"), tmp_path / "released")
    graph, request = (
        semipath.read_graph(folder / "edges.csv"),
        json.loads((folder / "request.json").read_text()),
    )
    report = batch(graph, folder / "out.parquet", **request)
    assert (report.resumed, report.warnings) == (2, ())
    assert rows_of(folder / "out.parquet") == rows_of(semipath.provenance(graph, **request))


def test_a_semiring_of_ones_own_resumes_by_its_version_alone(out):
    def register(toll, **options):
        tariff, laws = {"toll": toll}, semipath.Laws(selective=True, closed=0)
        semipath.register_semiring(
            "tolled", zero=10**9, one=0, plus=min, times=lambda a, b: a + b, laws=laws,
            parse=lambda raw: raw + tariff["toll"], **options,
        )  # fmt: skip

    edges = streets(3)
    for toll, options in ((5, {}), (0, {"version": 1})):
        register(0, **options)
        half_done(graph_of(edges), out, semiring="tolled")
        register(toll, **options)
        report = batch(graph_of(edges), out, semiring="tolled", weight="w")
        assert (bool(report.resumed), "`version`" in "".join(report.warnings)) == (toll == 0, toll > 0)
        rows = sorted((source, target, int(value)) for source, target, value in rows_of(out))
        assert rows == distances([(*edge[:3], edge[3] + toll) for edge in edges])


def _changed(place, value):
    return [(*STREETS[0][:place], value, *STREETS[0][place + 1 :]), *STREETS[1:]]


NODES = {f"n{number}": {"open": True, "labels": ["Stop"]} for number in range(36)}
FILTERED = {"pattern": "R[to.open = true and to:Stop]*", "weight": "w"}


@pytest.mark.parametrize(
    ("edges", "nodes", "fields"),
    [
        pytest.param(_changed(3, 1), NODES, FILTERED, id="weight"),
        pytest.param(_changed(2, "n20"), NODES, FILTERED, id="end"),
        pytest.param(_changed(1, "Q"), NODES, FILTERED, id="type"),
        pytest.param(STREETS, NODES | {"n1": {"open": False, "labels": ["Stop"]}}, FILTERED, id="property"),
        pytest.param(STREETS, NODES | {"n1": {"open": True}}, FILTERED, id="label"),
        pytest.param(STREETS, dict(reversed(NODES.items())), FILTERED, id="order"),
        pytest.param(STREETS, NODES, FILTERED | {"within": 100}, id="request"),
    ],
)
def test_parts_of_other_data_are_never_mixed_in(out, edges, nodes, fields):
    half_done(graph_of(STREETS, NODES), out, **FILTERED)
    graph = graph_of(edges, nodes)
    report = batch(graph, out, **fields)
    assert report.resumed == 0
    assert "began anew" in report.warnings[0]
    assert rows_of(out) == rows_of(semipath.provenance(graph, **fields))


def test_on_neo4j_only_a_change_that_matters_ends_the_resuming(stock_database, out):
    stock_database.run(
        "UNWIND $edges AS e MERGE (a:Stop {id: e[0]}) MERGE (b:Stop {id: e[2]}) CREATE (a)-[:R {w: e[3]}]->(b)",
        edges=STREETS,
    )
    changes = [
        ("MATCH (a {id: 'n0'}) SET a.colour = 'red' CREATE (a)-[:OTHER]->(a)", STREETS),
        ("MATCH ({id: 'n0'})-[r:R]->({id: 'n1'}) SET r.w = 1", _changed(3, 1)),
    ]
    for change, edges in changes:
        with semipath.connect(stock_database.uri, stock_database.auth) as graph:
            half_done(graph, out, pattern="R*")
        stock_database.run(change)
        with semipath.connect(stock_database.uri, stock_database.auth) as graph:
            report = batch(graph, out, pattern="R*", weight="w")
        assert bool(report.resumed) == (edges is STREETS)
        assert sorted(rows_of(out)) == distances(edges)
    assert not stock_database.run("MATCH ()-[memo:PROVENANCE]->() RETURN memo")


def test_a_time_out_says_how_to_go_on(out):
    with pytest.raises(OutOfTime, match=r"passed its `timeout` of 1e-09 s\. Run it again"):
        batch(graph_of(STREETS), out, weight="w", timeout=1e-9)


def test_an_earlier_result_stays_until_the_new_one_is_whole(out):
    batch(graph_of(STREETS), out, source="n0", weight="w")
    half_done(graph_of(STREETS), out)
    assert len(rows_of(out)) == 36
    batch(graph_of(STREETS), out, weight="w")
    assert len(rows_of(out)) == 36 * 36


def test_a_file_of_the_users_is_not_overwritten(out):
    pq.write_table(pa.table({"source": ["a"], "target": ["b"]}), out)
    with pytest.raises(SetupError, match="is not the result of a batch"):
        batch(graph_of(STREETS), out)
    assert rows_of(out) == [("a", "b")]
    with pytest.raises(SetupError, match="cannot be written"):
        batch(graph_of(STREETS), out / "inside")


def test_two_runs_do_not_share_a_file(out):
    def run_another(control, done, total):
        with pytest.raises(SetupError, match="Another batch is writing"):
            batch(graph_of(STREETS), out)

    batch(graph_of(STREETS), out, run_another, weight="w")
    assert sorted(rows_of(out)) == distances(STREETS)


def test_parts_of_a_newer_format_are_left_alone(out):
    folder = half_done(graph_of(STREETS), out)
    (folder / "batch.json").write_text('{"format": 2}')
    before = sorted(folder.glob("*.parquet"))
    with pytest.raises(SetupError, match="have format 2"):
        batch(graph_of(STREETS), out, weight="w")
    assert sorted(folder.glob("*.parquet")) == before


def test_discarding_removes_our_files_and_no_others(out):
    batch(graph_of(STREETS), out, source="n0")
    folder = half_done(graph_of(STREETS), out)
    (folder / "notes.parquet").write_text("mine")
    discard_batch(out)
    assert sorted(out.parent.rglob("*")) == [folder, folder / "notes.parquet"]
