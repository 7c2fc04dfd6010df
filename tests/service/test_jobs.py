import io

import numpy as np
import pyarrow.parquet as pq
import pytest
from scipy.sparse import csr_array
from scipy.sparse.csgraph import dijkstra

from semipath.limits import Limits
from semipath.service.jobs import runner
from tests.service.helpers import ALL_PAIRS, ask, grid, metric, refusal, settled, store_job
from tests.support.service_fixtures import running_service, wait_for

# Little to write, and on a `grid(400)` an hour to compute.
LONG = {
    "pairs": [[node, 159_999 - node] for node in range(70_000)],
    "weight": "time",
    "algorithm": "dijkstra",
}


def assert_all_pairs(client, job, graph):
    topology, times = graph._whole.topology, graph._whole.edge_column("time").to_list()
    expected = dijkstra(csr_array((times, (topology.tail, topology.head))))
    table = pq.read_table(io.BytesIO(client.get(job["result"]).raise_for_status().content))
    found = np.full_like(expected, np.nan)
    found[table["source"], table["target"]] = table["value"]
    assert len(table) == job["rows"] == expected.size
    assert np.array_equal(found, expected)


def test_a_job_from_start_to_deletion(serve, tmp_path):
    graph = grid(12)
    client = serve(graph, jobs_dir=tmp_path)
    started = client.post("/jobs", json=ALL_PAIRS)
    assert (started.status_code, started.json()["state"]) in ((202, "queued"), (202, "running"))
    job = settled(client, started.json())
    assert (job["state"], job["progress"]) == ("done", {"done": 144, "total": 144})
    assert client.get("/jobs").json() == {"jobs": [job]}
    assert_all_pairs(client, job, graph)
    assert client.delete(started.headers["Location"]).status_code == 204
    for response in (client.get(job["result"]), client.delete(started.headers["Location"])):
        refusal(response, 404, "job_not_found")
    wait_for(lambda: not list(tmp_path.glob(f"*/{job['id']}")))


@pytest.mark.parametrize(
    ("fields", "status", "code"),
    [
        ({"paths": True}, 422, "invalid_request"),
        ({"pattern": "("}, 422, "invalid_pattern"),
        ({"source": "?"}, 404, "node_not_found"),
    ],
)
def test_a_bad_job_is_refused_at_once(city_service, fields, status, code):
    refusal(city_service.post("/jobs", json=fields), status, code)


@pytest.mark.parametrize("job_id", ["0" * 32, "%2e%2e", "lock", "%00"])
def test_an_id_names_no_other_file(city_service, job_id):
    for method in ("GET", "DELETE"):
        refusal(city_service.request(method, f"/jobs/{job_id}"), 404, "job_not_found")


def test_a_failed_job_says_why(serve):
    client = serve(grid(3))
    job = settled(client, ask(client, "/jobs", semiring="counting", algorithm="dijkstra"))
    assert (job["state"], job["error"]["code"]) == ("failed", "unsound_algorithm")
    assert "0-closed" in refusal(client.get(f"/jobs/{job['id']}/result"), 409, "no_result")


def test_the_number_of_jobs_is_limited(serve):
    client = serve(grid(2), limits=Limits(jobs=1))
    first = ask(client, "/jobs")
    assert "SEMIPATH_MAX_JOBS" in refusal(client.post("/jobs", json={}), 413, "limit_exceeded")
    client.delete(f"/jobs/{first['id']}")
    assert settled(client, ask(client, "/jobs"))["state"] == "done"


def test_a_folder_that_cannot_be_written_is_named(serve, tmp_path):
    (tmp_path / "file").touch()
    client = serve(grid(2), jobs_dir=tmp_path / "file")
    assert "SEMIPATH_JOBS_DIR" in refusal(client.post("/jobs", json={}), 503, "setup")


@pytest.mark.parametrize("through_replica", [False, True])
def test_deleting_stops_a_running_job(serve, tmp_path, through_replica):
    graph = grid(400)
    client = serve(graph, jobs_dir=tmp_path)
    job = ask(client, "/jobs", **LONG)
    wait_for(lambda: client.get(f"/jobs/{job['id']}").json()["progress"]["total"])
    other = serve(graph, jobs_dir=tmp_path) if through_replica else client
    assert "running" in refusal(other.get(f"/jobs/{job['id']}/result"), 409, "no_result")
    assert other.delete(f"/jobs/{job['id']}").status_code == 204
    wait_for(
        lambda: not metric(client, "semipath_jobs_running") and not list(tmp_path.glob(f"*/{job['id']}"))
    )


def test_a_stored_job_goes_on_but_only_on_its_own_graph(serve, tmp_path):
    job = store_job(tmp_path, grid(4))
    other_weights = serve(grid(4, seed=1), jobs_dir=tmp_path)
    refusal(other_weights.get(f"/jobs/{job['id']}"), 404, "job_not_found")
    client = serve(grid(4), jobs_dir=tmp_path)
    assert_all_pairs(client, settled(client, job), grid(4))


def test_a_job_that_keeps_killing_the_service_is_given_up(serve, tmp_path):
    job = store_job(tmp_path, grid(4), crashes=2)
    assert "died 3 times" in settled(serve(grid(4), jobs_dir=tmp_path), job)["error"]["detail"]


def test_a_job_of_a_later_format_is_left_alone(serve, tmp_path):
    job = store_job(tmp_path, grid(4), format=2)
    client = serve(grid(4), jobs_dir=tmp_path)
    assert "newer" in refusal(client.get(f"/jobs/{job['id']}"), 503, "setup")


def test_a_job_outlives_a_stop(tmp_path, monkeypatch):
    graph, run_batch = grid(12), runner.run_batch

    def stall_after_a_part(graph, request, out, control, scheduler):
        report = control.progress

        def progress(task, done, total):
            report(task, done, total)
            if done:
                wait_for(lambda: control.stop[0])

        control.progress = progress
        return run_batch(graph, request, out, control, scheduler)

    with monkeypatch.context() as patch, running_service(graph, jobs_dir=tmp_path) as client:
        patch.setattr(runner, "run_batch", stall_after_a_part)
        job = ask(client, "/jobs", **ALL_PAIRS)
        wait_for(lambda: list(tmp_path.glob("*/*/*.parts/*.parquet")), 600)
    with running_service(graph, jobs_dir=tmp_path) as client:
        job = settled(client, job)
        assert job["resumed"] > 0
        assert_all_pairs(client, job, graph)
