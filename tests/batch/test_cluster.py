"""A real Dask scheduler and real worker processes, on loopback."""

import subprocess
import sys

import pytest
from distributed import Client, LocalCluster

from semipath.batch import cluster
from semipath.errors import OutOfTime, SetupError
from semipath.store.managed.options import LOOPBACK, free_port
from tests.batch.running import batch, cancel_at_half, distances, rows_of, streets
from tests.support.graphs import graph_of
from tests.support.service_fixtures import PATIENCE, wait_for

STREETS = streets(12)
RECEIPT = "Semipath received a snapshot"


class Cluster:
    def __init__(self, folder):
        self._folder, self.processes = folder, {}
        self.address = f"tcp://{LOOPBACK}:{free_port()}"
        self._start("scheduler", "dask_scheduler", "--port", self.address.rpartition(":")[2])

    def add_worker(self, name):
        options = ("--no-nanny", "--nthreads", "1", "--local-directory", self._folder)
        self._start(name, "dask_worker", self.address, *options)
        wait_for(lambda: "Registered to" in self.log(name), PATIENCE)

    def _start(self, name, module, *arguments):
        private = ("--host", LOOPBACK, "--no-dashboard", "--dashboard-address", f"{LOOPBACK}:0")
        with (self._folder / name).open("w") as log:
            command = [sys.executable, "-m", f"distributed.cli.{module}", *arguments, *private]
            self.processes[name] = subprocess.Popen(command, stdout=log, stderr=log, cwd=self._folder)

    def log(self, name):
        return (self._folder / name).read_text()

    def kill(self, name):
        self.processes[name].kill()
        self.processes[name].wait()


@pytest.fixture
def dask(tmp_path_factory):
    started = Cluster(tmp_path_factory.mktemp("dask"))
    yield started
    for name in started.processes:
        started.kill(name)


def test_the_rows_survive_the_death_of_workers_and_of_the_scheduler(dask, tmp_path):
    graph, expected = graph_of(STREETS), distances(STREETS)
    for name in ("first", "second"):
        dask.add_worker(name)

    def kill_a_worker(control, done, total):
        if 3 * done >= total and dask.processes["first"].poll() is None:
            dask.kill("first")

    batch(graph, tmp_path / "one", kill_a_worker, dask.address, weight="w")
    wait_for(lambda: "Remove worker" in dask.log("scheduler"))
    assert sorted(rows_of(tmp_path / "one")) == expected
    assert [dask.log(name).count(RECEIPT) for name in ("first", "second")] == [1, 1]

    with pytest.raises(OutOfTime):
        batch(graph, tmp_path / "two", cancel_at_half, dask.address, weight="w")
    with Client(dask.address) as client:
        [left] = client.run(lambda dask_worker: list(dask_worker.plugins)).values()
    assert not [name for name in left if "semipath" in name]

    def replace_the_last_worker(control, done, total):
        if 3 * done >= 2 * total and "third" not in dask.processes:
            dask.kill("second")
            dask.add_worker("third")

    assert batch(graph, tmp_path / "two", replace_the_last_worker, dask.address, weight="w").resumed
    assert rows_of(tmp_path / "two") == rows_of(tmp_path / "one")
    assert dask.log("third").count(RECEIPT) == 1

    with pytest.MonkeyPatch.context() as patch, pytest.raises(SetupError, match="and this is another"):
        patch.setattr(cluster, "VERSION", "another")
        batch(graph, tmp_path / "three", None, dask.address, weight="w")

    def kill_the_scheduler(control, done, total):
        if 2 * done >= total:
            dask.kill("scheduler")

    with pytest.raises(SetupError, match="went away"):
        batch(graph, tmp_path / "three", kill_the_scheduler, dask.address, weight="w")
    assert batch(graph, tmp_path / "three", weight="w").resumed
    assert rows_of(tmp_path / "three") == rows_of(tmp_path / "one")


def test_an_adaptive_cluster_with_no_workers_starts_one(tmp_path):
    private = {
        "host": LOOPBACK,
        "protocol": "tcp://",
        "dashboard_address": f"{LOOPBACK}:0",
        "scheduler_kwargs": {"dashboard": False},
    }
    edges = streets(4)
    with LocalCluster(n_workers=0, processes=False, local_directory=tmp_path, **private) as adaptive:
        adaptive.adapt(minimum=0, maximum=1, interval="100ms", wait_count=100)
        batch(graph_of(edges), tmp_path / "out", None, adaptive.scheduler_address, weight="w", timeout=120)
    assert sorted(rows_of(tmp_path / "out")) == distances(edges)


@pytest.mark.parametrize("scheme", ["tcp", "nonsense"])
def test_no_scheduler_is_a_clear_error(tmp_path, monkeypatch, scheme):
    monkeypatch.setattr(cluster, "CONNECT_SECONDS", 0.2)
    with pytest.raises(SetupError, match="No Dask scheduler answers"):
        batch(graph_of(STREETS), tmp_path / "out", None, f"{scheme}://{LOOPBACK}:{free_port()}")
