import os
import re
import signal
import socket
import threading
from pathlib import Path

import pyarrow.parquet as pq
import pytest

from semipath.cli.working import working
from semipath.store.managed.options import LOOPBACK
from tests.cli.running import COMMAND, refusal, run, started
from tests.support.service_fixtures import client_of, wait_for


@pytest.mark.parametrize("number", [signal.SIGINT, signal.SIGTERM])
def test_a_signal_raises_the_flag_that_kernels_poll(number):
    before = signal.getsignal(number)
    with pytest.raises(KeyboardInterrupt), working("Computing") as control:
        # As in a kernel, no handler of Python's has any effect.
        signal.signal(number, lambda *_: None)
        threading.Thread(target=os.kill, args=(os.getpid(), number)).start()
        wait_for(lambda: control.stop[0])
        control.check()
    assert signal.getsignal(number) == before


def test_an_interrupted_batch_goes_on_when_run_again():
    size = 3000
    Path("ring.csv").write_text("source,target\n" + "".join(f"{n},{(n + 1) % size}\n" for n in range(size)))
    line = "batch --graph ring.csv --out ring.parquet"
    with started(*COMMAND, *line.split()) as batch:
        batch.wait_until(lambda: list(Path("ring.parquet.parts").glob("*.parquet")))
        assert batch.end_by(signal.SIGINT) == 130
    assert batch.output.endswith("Run the same command again to go on.\n")
    assert run(line).stdout.startswith("Resumed with ")
    costs = pq.read_table("ring.parquet", columns=["value"])["value"].to_numpy()
    assert (len(costs), costs.sum()) == (size**2, size * sum(range(size)))


def test_serve_answers_on_loopback_until_it_is_told_to_end(monkeypatch):
    monkeypatch.setenv("SEMIPATH_API_KEY", "a-secret-key")
    with started(*COMMAND, "serve", "--graph", "edges.csv", "--port", "0") as service:
        url = service.wait_until(lambda: re.search(r"Serving at (\S+)\. ", service.output))[1]
        assert url.startswith(f"http://{LOOPBACK}:")
        request = {"source": "1", "target": "4", "weight": "time", "timeout": 600}
        with client_of(url, "a-secret-key") as client, client_of(url) as stranger:
            assert client.post("/provenance", json=request).json()["value"] == 160
            assert stranger.post("/provenance", json=request).status_code == 401
        assert service.end_by(signal.SIGTERM) == 0
    assert "a-secret-key" not in service.output


def test_another_address_needs_a_key():
    assert "--allow-no-key" in refusal("serve --graph missing.csv --host 0.0.0.0")


@pytest.mark.parametrize("line", ["serve --graph edges.csv", "demo"])
def test_a_taken_port_is_named(line):
    with socket.create_server((LOOPBACK, 0)) as taken:
        port = taken.getsockname()[1]
        assert f"cannot use port {port}: another program listens there" in refusal(line, "--port", port)
