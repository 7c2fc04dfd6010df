"""The routes of watches, their limits and their listeners, on a graph in memory that takes commits."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from semipath.graph.overlay import Commit
from semipath.limits import Limits
from tests.service.helpers import ask, grid, metric, refusal, running, send_raw
from tests.support.graphs import graph_of
from tests.support.service_fixtures import running_service, wait_for
from tests.watches.following import CommittingGraph, changes, events, shown, start, values

FROM_A = {"source": "a", "pattern": "R+", "weight": "w"}
STREAM = {"Accept": "text/event-stream"}


@pytest.fixture
def graph():
    return CommittingGraph(graph_of([("a", "R", "b", 1), ("b", "R", "c", 2), ("d", "R", "a", 5)])._whole)


def weigh(graph, edge, weight):
    graph.commit(Commit(edge_properties={"w": {edge: weight}}))


def test_a_watch_reports_the_net_change_since_any_version(graph, serve):
    client = serve(graph)
    watch = start(client, **FROM_A, paths=True)
    assert (watch["version"], watch["state"], watch["request"]) == (1, "current", FROM_A | {"paths": True})
    assert (
        watch["results"] == ask(client, **FROM_A, paths=True)["results"] == changes(client, watch, 0)["added"]
    )
    weigh(graph, 2, 6)
    assert changes(client, watch, 1) == {"version": 1, "added": [], "changed": [], "removed": []}
    graph.commit(Commit(created_edges={9: (1, 3, "R")}, edge_properties={"w": {9: 1}}))
    added = changes(client, watch, 1)["added"]
    assert values(added) == {("a", "a"): 8, ("a", "d"): 2}
    assert all("r9" in [step["element_id"] for step in row["paths"][0]["relationships"]] for row in added)
    graph.commit(Commit(deleted_edges=[9], edge_properties={"w": {1: 4}}))
    last, net = changes(client, watch, 2), changes(client, watch, 1)
    assert values(last["removed"]) == values(added) and net["added"] == net["removed"] == []
    assert [(row["was"], row["value"]) for row in net["changed"]] == [(3, 5)] and net["version"] == 3
    assert [one["id"] for one in client.get("/watches").json()["watches"]] == [watch["id"]]
    assert client.delete(f"/watches/{watch['id']}").status_code == 204
    for response in (client.get(f"/watches/{watch['id']}"), client.delete(f"/watches/{watch['id']}")):
        refusal(response, 404, "watch_not_found")


def test_a_long_poll_holds_no_worker_and_ends_with_the_change(graph, serve):
    client = serve(graph, limits=Limits(requests=1, listeners=3))
    watch = start(client, **FROM_A)
    with ThreadPoolExecutor(3) as pool:
        polls = [pool.submit(changes, client, watch, 1, wait=100) for _ in range(3)]
        wait_for(lambda: metric(client, "semipath_watch_listeners") == 3)
        assert running(client) == 0 and ask(client, **FROM_A)["results"]
        assert "SEMIPATH_MAX_LISTENERS" in refusal(
            client.get(f"/watches/{watch['id']}/changes"), 429, "too_busy"
        )
        weigh(graph, 1, 7)
        assert [values(poll.result()["changed"]) for poll in polls] == [{("a", "c"): 8}] * 3
    began = time.monotonic()
    assert changes(client, watch, 2, wait=0.2)["version"] == 2 and time.monotonic() - began >= 0.2


def test_events_resume_and_tell_of_a_failure_and_of_the_end(graph, serve):
    client = serve(graph)
    watch = start(client, **FROM_A)
    weigh(graph, 1, 3)
    with client.stream(
        "GET", f"/watches/{watch['id']}/changes", headers=STREAM | {"Last-Event-ID": "1"}
    ) as response:
        heard = events(response)
        name, number, change = next(heard)
        assert (name, number, values(change["changed"])) == (None, "2", {("a", "c"): 4})
        weigh(graph, 1, -1)
        name, _, state = next(heard)
        assert (name, state["state"], state["error"]["code"]) == ("state", "failed", "invalid_value")
        assert shown(client, watch)["error"] == state["error"] == changes(client, watch, 2)["error"]
        assert metric(client, "semipath_watches_failed") == 1
        weigh(graph, 1, 9)
        assert next(heard)[:2] == (None, "3") and next(heard) == ("state", None, {"state": "current"})
        client.delete(f"/watches/{watch['id']}")
        assert [(name, problem["code"]) for name, _, problem in heard] == [("end", "watch_not_found")]


def test_a_listener_that_reads_nothing_holds_up_no_one_and_is_forgotten_when_it_goes(serve):
    client = serve(graph := CommittingGraph(grid(250)._whole))
    watch = start(client, source=0, weight="time")
    with send_raw(client, f"GET /watches/{watch['id']}/changes HTTP/1.1\r\nAccept: text/event-stream"):
        graph.commit(Commit(deleted_edges=[62_249 + 62_250, 62_249]))
        assert len(changes(client, watch, 1)["removed"]) == 1
        assert metric(client, "semipath_watch_listeners") >= 1
    wait_for(lambda: metric(client, "semipath_watch_listeners") == 0)


def test_a_service_that_stops_does_not_wait_for_its_listeners(graph):
    with running_service(graph) as client:
        watch = start(client, **FROM_A)
        listener = send_raw(client, f"GET /watches/{watch['id']}/changes?after=1&wait=500 HTTP/1.1")
        wait_for(lambda: metric(client, "semipath_watch_listeners") == 1)
    with listener:
        assert b"shutting_down" in listener.makefile("rb").read()


def test_limits(graph, serve):
    client = serve(graph, limits=Limits(watches=1, watch_rows=2, watch_history=2))
    for fields in ({}, FROM_A | {"limit": 3}):
        assert "SEMIPATH_MAX_WATCH_ROWS" in refusal(
            client.post("/watches", json=fields), 413, "limit_exceeded"
        )
    watch = start(client, **FROM_A)
    assert "SEMIPATH_MAX_WATCHES" in refusal(client.post("/watches", json=FROM_A), 413, "limit_exceeded")
    for weight in (3, 4, 5):
        weigh(graph, 1, weight)
        shown(client, watch)
    assert changes(client, watch, 2)["changed"][0]["was"] == 4
    for version in (1, 5):
        refusal(client.get(f"/watches/{watch['id']}/changes?after={version}"), 410, "version_gone")
    graph.commit(Commit(created_edges={9: (1, 3, "R")}, edge_properties={"w": {9: 1}}))
    failed = shown(client, watch)
    assert (failed["state"], failed["error"]["code"], failed["version"]) == ("failed", "limit_exceeded", 4)
    assert metric(client, "semipath_watch_rows") == 2


@pytest.mark.parametrize(
    ("fields", "status", "code"),
    [
        ({"explain": True}, 422, "invalid_request"),
        ({"memoize": True}, 422, "invalid_request"),
        ({"max_staleness": 5}, 422, "invalid_request"),
        ({"source": "nobody"}, 404, "node_not_found"),
        ({"pattern": "R+ )"}, 422, "invalid_pattern"),
    ],
)
def test_a_bad_request_leaves_no_watch(graph, serve, tmp_path, fields, status, code):
    client = serve(graph, jobs_dir=tmp_path)
    refusal(client.post("/watches", json=FROM_A | fields), status, code)
    assert client.get("/watches").json() == {"watches": []}
    assert [path.name for path in tmp_path.rglob("*.*")] == []


def test_bad_parameters_are_named(graph, serve):
    client = serve(graph)
    watch = start(client, **FROM_A)
    for query in ("after=x", "after=-1", "wait=nan", "wait=-1", "since=1"):
        response = client.get(f"/watches/{watch['id']}/changes?{query}")
        assert query.partition("=")[0] in refusal(response, 422, "invalid_request")
