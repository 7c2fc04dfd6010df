"""Readiness, metrics, and request ids."""

import threading

from semipath import engine
from semipath.query.request import ProvenanceRequest
from semipath.semirings import registry
from semipath.service import warming
from tests.service.helpers import ask, grid, metric, refusal
from tests.support.kernels import loaded_kernels
from tests.support.service_fixtures import wait_for


def test_the_service_is_alive_and_answers_before_it_is_ready(serve, monkeypatch):
    compiled = threading.Event()
    monkeypatch.setattr(warming, "steps", lambda warmth: [lambda control: compiled.wait(120)])
    client = serve(grid(2), warm="common")
    refusal(client.get("/ready"), 503, "warming_up")
    assert client.get("/health").json() == {"status": "ok"}
    assert ask(client, source=0, target=3)["value"] == 2
    compiled.set()
    wait_for(lambda: client.head("/ready").status_code == 200)
    assert metric(client, "semipath_kernels_warm") == 1


def test_once_ready_common_questions_load_no_kernel(serve, city_graph):
    client = serve(city_graph, warm="common")
    wait_for(lambda: client.get("/ready").status_code == 200, 900)
    before = loaded_kernels()
    for semiring in ("tropical", "boolean", "security", "counting", {"name": "top_k", "k": 5}):
        for ends in ({"source": "1", "target": "30", "paths": True}, {"source": "1"}, {"target": "1"}):
            ask(
                client,
                **ends,
                pattern="WALK? METRO+ (WALK METRO+)*",
                semiring=semiring,
                weight=None if semiring == "boolean" else "time",
            )
    assert loaded_kernels() == before


def test_warming_all_asks_a_sound_question_in_every_semiring(monkeypatch):
    """Compiling them all would take minutes, so each is only posed."""
    posed = set()

    def pose_only(graph, fields, control):
        posed.add(engine.ask(graph, ProvenanceRequest(**fields), control).semiring.name)

    monkeypatch.setattr(warming, "ask_and_discard", pose_only)
    monkeypatch.setattr(warming, "answer_probability", lambda *arguments: None)
    monkeypatch.setattr(warming, "answer_datalog", lambda *arguments: None)
    warming.main()
    assert posed == set(registry.BUILT_IN)


def test_metrics_count_by_route_and_hold_no_text_of_a_request(serve):
    client = serve(grid(2))
    ask(client, source=0, target=3)
    client.post("/provenance", json={"source": "nowhere"})
    client.get("/jobs/mine")
    client.request("PATCH", "/mine")
    for status in ("200", "404"):
        assert (
            metric(client, "semipath_requests_total", method="POST", route="/provenance", status=status) == 1
        )
    assert metric(client, "semipath_requests_total", route="/jobs/{id}") == 1
    assert metric(client, "semipath_request_seconds_count", route="/provenance") == 2
    assert metric(client, "semipath_answers_total", algorithm="dijkstra", memo="off") == 1
    assert metric(client, "semipath_cache_bytes") > 0
    assert "mine" not in client.get("/metrics").text


def test_a_request_keeps_a_plain_id_and_gets_a_new_one_otherwise(city_service):
    def id_for(**headers):
        return city_service.get("/health", headers=headers).headers["X-Request-ID"]

    assert id_for(**{"X-Request-ID": "trace-7"}) == "trace-7"
    assert len({id_for(), id_for(), "a b", id_for(**{"X-Request-ID": "a b"})}) == 4


def test_no_cache_may_keep_an_answer(city_service):
    assert city_service.get("/provenance?source=1&target=1").headers["Cache-Control"] == "no-store"
