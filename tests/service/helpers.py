"""Graphs that keep a request busy, and ways to see what the service is doing."""

import json
import socket
import threading

import numpy as np
from prometheus_client.parser import text_string_to_metric_families

from semipath.graph.column import Column
from semipath.graph.snapshot import Snapshot
from semipath.graph.source import Graph, MemoryGraph, MemorySource
from semipath.service.jobs.folder import identity_of
from semipath.service.models import JobSchema
from tests.support.service_fixtures import wait_for

ALL_PAIRS = {"pattern": "ROAD*", "weight": "time"}
# The ⊕ over all pairs needs a search from every node: on a `grid(400)`, an hour's work.
ENDLESS = {"source": {}, "target": {}, "weight": "time", "algorithm": "dijkstra", "limit": 1}


def grid(side, seed=0):
    cells = np.arange(side * side).reshape(side, side)
    first = np.concatenate([cells[:, :-1].ravel(), cells[:-1].ravel()])
    second = np.concatenate([cells[:, 1:].ravel(), cells[1:].ravel()])
    tails, heads = np.concatenate([first, second]), np.concatenate([second, first])
    times = Column.from_values(np.random.default_rng(seed).integers(1, 100, len(tails)).tolist())
    keys = Column.from_values(cells.ravel().tolist())
    return MemoryGraph(Snapshot.build(keys, tails, heads, np.zeros(len(tails)), ["ROAD"], {"time": times}))


class HeldGraph(Graph):
    """A question about the type HOLD waits for `release`, or its own end. One about DEAF waits for `release` alone."""

    def __init__(self, graph):
        self.release = threading.Event()
        super().__init__(_HeldSource(graph._whole, self.release))


class _HeldSource(MemorySource):
    def __init__(self, snapshot, release):
        super().__init__(snapshot)
        self._release = release

    def snapshot(self, needs, control):
        types = needs.types or ()
        while ("HOLD" in types or "DEAF" in types) and not self._release.wait(0.01):
            if "HOLD" in types:
                control.check()
        return super().snapshot(needs, control)


def metric(client, name, **labels):
    families = text_string_to_metric_families(client.get("/metrics").raise_for_status().text)
    samples = [sample for family in families for sample in family.samples if sample.name == name]
    return sum(sample.value for sample in samples if labels.items() <= sample.labels.items())


def running(client):
    return metric(client, "semipath_requests_running")


def ask(client, route="/provenance", **fields):
    response = client.post(route, json=fields)
    assert response.is_success, response.text
    return response.json()


def refusal(response, status, code):
    """Checks the form that every error has, and returns its detail."""
    assert (response.status_code, response.headers["Content-Type"]) == (status, "application/problem+json"), (
        response.text
    )
    problem = response.json()
    assert (problem["status"], problem["code"]) == (status, code), problem
    assert problem["request_id"] == response.headers["X-Request-ID"]
    return problem["detail"]


def send_raw(client, head, body=b""):
    """A connection to the service on which a request has been sent, or a part of one."""
    connection = socket.create_connection((client.base_url.host, client.base_url.port), timeout=120)
    connection.sendall(f"{head}\r\nHost: localhost\r\n\r\n".encode() + body)
    return connection


def start_asking(client, fields):
    body = json.dumps(fields).encode()
    return send_raw(client, f"POST /provenance HTTP/1.1\r\nContent-Length: {len(body)}", body)


def is_listening(client):
    try:
        send_raw(client, "GET /health HTTP/1.1").close()
    except ConnectionError:
        return False
    return True


def store_job(folder, graph, **status):
    """Format 1, as a service that died leaves it."""
    job = folder / f"graph-{identity_of(graph)}" / ("a" * 32)
    job.mkdir(parents=True)
    (job / "request.json").write_text(json.dumps(ALL_PAIRS))
    left = {"format": 1, "state": "running", "progress": {"done": 0, "total": 16}, "warnings": []}
    (job / "status.json").write_text(
        json.dumps(left | {"created_at": "2026-01-05T09:30:00.000000Z", **status})
    )
    return {"id": job.name}


def settled(client, job):
    def look():
        found = client.get(f"/jobs/{job['id']}").raise_for_status().json()
        JobSchema.model_validate(found, extra="forbid")
        return found["state"] in ("done", "failed") and found

    return wait_for(look, 600)
