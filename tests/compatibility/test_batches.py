"""Unfinished batches and stored jobs, as the release 67c8076 left them, are taken up where they stopped."""

import io
import json
import shutil
from pathlib import Path

import pyarrow.parquet as pq
import pytest

import semipath
from tests.cli.running import isolate, run
from tests.support.service_fixtures import PATIENCE, ServiceProcess, wait_for

RELEASED = Path(__file__).with_name("released")


@pytest.fixture(autouse=True)
def _in_a_copy(tmp_path, monkeypatch):
    isolate(monkeypatch, shutil.copytree(RELEASED, tmp_path / "released"))


def rows_of(table):
    """Parquet holds a value that is a list as JSON."""
    rows = zip(*table.to_pydict().values(), strict=True)
    return sorted((*ends, json.loads(value) if isinstance(value, str) else value) for *ends, value in rows)


def asked_anew(request_file):
    answer = semipath.provenance(semipath.read_graph("edges.csv"), **json.loads(request_file.read_text()))
    assert answer.results
    return rows_of(answer.to_arrow())


@pytest.mark.parametrize("name", ["match", "mode_and_via", "what_if"])
def test_an_unfinished_batch_is_resumed(name):
    request, out = Path("batches", name, "request.json"), Path("batches", name, "out.parquet")
    ended = run("batch --graph edges.csv --request", request, "--out", out)
    assert ended.stdout.startswith("Resumed with 2 of 4 ")
    assert rows_of(pq.read_table(out)) == asked_anew(request)


def test_a_finished_job_is_served_and_a_waiting_one_is_run():
    requests = {path.parent.name: path for path in Path("jobs").glob("*/*/request.json")}
    assert len(requests) == 2
    with ServiceProcess({}, "--graph", "edges.csv", "--jobs-dir", "jobs") as service:

        def states():
            return {job["id"]: job["state"] for job in service.client.get("/jobs").json()["jobs"]}

        wait_for(lambda: not {"queued", "running"} & set(states().values()), PATIENCE)
        assert states() == dict.fromkeys(requests, "done")
        for job, request in requests.items():
            result = service.client.get(f"/jobs/{job}/result").raise_for_status().content
            assert rows_of(pq.read_table(io.BytesIO(result))) == asked_anew(request)
