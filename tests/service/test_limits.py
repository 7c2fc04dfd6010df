"""Past a limit, a refusal; at a time-out or a closed connection, a stop; and light requests go on meanwhile."""

import gc
import re
import time
import weakref
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import ExitStack

import numpy as np
import pytest

from semipath.errors import OutOfTime
from semipath.graph.source import source_of
from semipath.limits import Limits
from tests.service.helpers import (
    ENDLESS,
    HeldGraph,
    ask,
    grid,
    is_listening,
    metric,
    refusal,
    running,
    send_raw,
    start_asking,
)
from tests.support.service_fixtures import running_service, wait_for

LIGHT = {"source": 0, "target": 1, "weight": "time", "algorithm": "dijkstra"}
HOLD = {"pattern": "HOLD"}


@pytest.fixture(scope="module")
def large():
    with running_service(grid(400)) as client:
        ask(client, **LIGHT)
        ask(client, **ENDLESS | {"source": [0, 1]})
        yield client


@pytest.fixture
def held():
    graph = HeldGraph(grid(3))
    yield graph
    graph.release.set()


@pytest.mark.parametrize(
    ("fields", "limit"),
    [
        ({"pattern": ".* ROAD[time > 9] .{40}"}, "AUTOMATON_STATES"),
        ({"pattern": "((ROAD{999}){999}){999}"}, "[A-Z_]+"),
        ({"pattern": "ROAD{1001}"}, "REPETITION"),
        ({"pattern": "(" * 20_000 + "ROAD" + ")" * 20_000}, "PATTERN_DEPTH"),
        ({"pattern": "ROAD " * 30_000}, "PATTERN_LENGTH"),
        ({"pattern": "ROAD{1000} ROAD{1000}"}, "PRODUCT_NODES"),
        ({"semiring": {"name": "top_k", "k": 10**9}}, "K"),
        ({"semiring": {"name": "top_k", "k": 10_000}, "algorithm": "mohri"}, "WORK(_BYTES)?"),
        ({"algorithm": "floyd_warshall"}, "WORK(_BYTES)?"),
        ({"limit": 10**400}, "ROWS"),
        ({"timeout": 1e300}, "TIMEOUT_SECONDS"),
    ],
    ids=lambda value: str(value)[:40],
)
def test_past_a_limit_the_refusal_names_its_variable(large, fields, limit):
    detail = refusal(
        large.post("/provenance", json=LIGHT | {"algorithm": "auto"} | fields), 413, "limit_exceeded"
    )
    assert re.search(f"raise SEMIPATH_MAX_{limit}\\.$", detail)


def test_an_answer_too_large_for_the_memory_is_refused(serve):
    client = serve(grid(20), limits=Limits(work_bytes=20_000_000))
    assert "for the answer" in refusal(
        client.post("/provenance", json={"limit": 10**6}), 413, "limit_exceeded"
    )


def test_a_declared_body_is_refused_unread(city_service):
    with send_raw(city_service, "POST /provenance HTTP/1.1\r\nContent-Length: 999999999999") as connection:
        assert connection.recv(100).startswith(b"HTTP/1.1 413")


@pytest.mark.parametrize("path", ["/provenance", "/explorer/pattern"])
def test_a_body_in_chunks_is_counted(serve, path):
    client = serve(grid(2), limits=Limits(body_bytes=1000))
    for size, status in ((100, 200), (2000, 413)):
        assert client.post(path, content=iter([b'{"pattern": "A"', b" " * size, b"}"])).status_code == status


def test_uploads_are_counted_before_they_are_whole(serve):
    client = serve(grid(2), limits=Limits(requests=1))
    large = b"{}" + b" " * 100_000
    with send_raw(client, "POST /provenance HTTP/1.1\r\nContent-Length: 100000", b"{"):
        assert ask(client, **LIGHT)["value"] > 0
        refusal(client.post("/provenance", content=large), 429, "too_busy")
    wait_for(lambda: client.post("/provenance", content=large).status_code == 200)


def test_refused_work_frees_its_memory_without_the_collector(serve, monkeypatch, request):
    graph, arrays = grid(2), []
    client = serve(graph)

    def describe(control):
        scratch = np.zeros(1)
        arrays.append(weakref.ref(scratch))
        raise OutOfTime("Too late.")

    monkeypatch.setattr(source_of(graph), "describe", describe)
    request.addfinalizer(gc.enable)
    gc.disable()
    refusal(client.get("/graph"), 504, "timeout")
    assert arrays[0]() is None


def test_a_time_out_stops_the_kernel(large):
    assert "0.2 s" in refusal(large.post("/provenance", json=ENDLESS | {"timeout": 0.2}), 504, "timeout")
    wait_for(lambda: not running(large), 30)
    assert_idle()


def test_a_closed_connection_stops_the_kernel_and_light_requests_pass_meanwhile(large):
    with start_asking(large, ENDLESS):
        wait_for(lambda: running(large))
        assert large.get("/health").status_code == 200
        assert ask(large, **LIGHT)["value"] > 0
        assert running(large) == 1
    wait_for(lambda: not running(large), 30)
    assert metric(large, "semipath_requests_total", status="499") == 1
    assert_idle()


def assert_idle():
    """A search that went on, on any thread, would keep the process busy for an hour."""

    def is_idle():
        before = time.process_time()
        time.sleep(0.5)
        return time.process_time() - before < 0.02

    wait_for(is_idle, 60)


def test_the_default_time_out_holds_even_for_work_that_does_not_listen(serve, held):
    client = serve(held, default_timeout=0.05)
    refusal(client.post("/provenance", json={"pattern": "DEAF"}), 504, "timeout")
    assert running(client) == 1
    held.release.set()
    wait_for(lambda: not running(client))


def test_past_the_most_requests_at_once_only_probes_are_answered(serve, held):
    client = serve(held, limits=Limits(requests=1))
    with start_asking(client, HOLD):
        wait_for(lambda: running(client))
        response = client.post("/provenance", json=LIGHT)
        assert "SEMIPATH_MAX_REQUESTS" in refusal(response, 429, "too_busy")
        assert response.headers["Retry-After"] == "1"
        assert (client.get("/health").status_code, client.get("/ready").status_code) == (200, 200)
    wait_for(lambda: not running(client))
    assert ask(client, **LIGHT)["value"] > 0


def test_heavy_requests_leave_room_for_light_ones(serve, held):
    client = serve(held, limits=Limits(requests=4))
    ask(client, **LIGHT)
    with ThreadPoolExecutor(4) as threads, ExitStack() as finally_:
        finally_.callback(held.release.set)
        responses = as_completed(
            [threads.submit(client.post, "/provenance", json=HOLD) for _ in range(4)], 120
        )
        assert "3 slow ones" in refusal(next(responses).result(), 429, "too_busy")
        wait_for(lambda: running(client) == 3)
        # On a machine that is busy enough, even this takes a second.
        wait_for(lambda: client.post("/provenance", json=LIGHT).status_code == 200)
        held.release.set()
        assert [future.result().status_code for future in responses] == [200] * 3


@pytest.mark.parametrize(("seconds", "status"), [(600, 200), (0.05, 503)])
def test_stopping_waits_for_what_is_under_way_but_not_for_ever(held, seconds, status):
    with ExitStack() as service, ThreadPoolExecutor(1) as threads:
        client = service.enter_context(running_service(held, shutdown_seconds=seconds))
        with start_asking(client, HOLD) as connection:
            wait_for(lambda: running(client))
            stopping = threads.submit(service.close)
            wait_for(lambda: not is_listening(client))
            if status == 200:
                held.release.set()
            assert connection.recv(100).startswith(b"HTTP/1.1 %d" % status)
        stopping.result(120)
