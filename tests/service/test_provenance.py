"""POST /provenance says what the engine does, and each error has its status."""

import json
import logging

import pytest

import semipath
from semipath.graph.source import source_of
from semipath.limits import Limits
from semipath.query.request import ProvenanceRequest
from semipath.service.bodies import parse_body
from semipath.service.models import ProvenanceAnswerSchema
from tests.service.helpers import ask, grid, refusal
from tests.support.graphs import graph_of


@pytest.mark.parametrize(
    "fields",
    [
        {"source": "1", "target": "30", "weight": "time", "paths": True},
        {"source": "1", "target": "30", "weight": "time", "critical": True},
        {
            "source": "1",
            "target": "30",
            "weight": "time",
            "semiring": {"name": "top_k", "k": 3},
            "paths": True,
        },
        {"source": "1", "weight": "time", "paths": True},
        {"source": "1", "weight": "open"},
        {"source": "1", "weight": "time", "semiring": {"name": "top_k", "k": 3}},
        {"target": "1", "semiring": "boolean"},
        {"source": "1", "semiring": "counting"},
        {"source": "1", "semiring": "counting", "pattern": ".{0,70}"},
        {"source": ["1", "2"], "target": {"label": "Stop"}, "weight": "time"},
        {"pairs": [["1", str(key)] for key in range(1, 280)], "pattern": "METRO+", "weight": "time"},
        {"source": "1", "pattern": "METOR"},
        {"weight": "time", "limit": 40_000},
        {"limit": 0},
    ],
    ids=lambda fields: " ".join(fields),
)
def test_the_answer_is_that_of_the_python_interface(city_service, city_graph, fields):
    fields = fields | {"algorithm": "auto" if "semiring" in fields else "dijkstra"}
    answer = ask(city_service, **fields)
    ProvenanceAnswerSchema.model_validate(answer, extra="forbid")
    expected = semipath.provenance(city_graph, **fields).to_json()
    for varying in (answer, expected):
        del varying["timings_ms"], varying["plan"]["reason"]
    assert answer == expected
    assert list(answer) == list(expected)


def test_rows_stop_at_ten_thousand_unless_more_are_asked_for(city_service):
    answer = ask(city_service, weight="time")
    assert (len(answer["results"]), answer["truncated"]) == (10_000, True)
    answer = ask(city_service, weight="time", limit=1_000_000)
    assert (len(answer["results"]), answer["truncated"]) == (284 * 284, False)


def test_a_lower_limit_of_rows_lowers_the_default(serve):
    assert len(ask(serve(grid(5), limits=Limits(rows=7)))["results"]) == 7


def test_infinities_and_large_integers_are_text(serve):
    client = serve(graph_of([("a", "R", "a", 2**60), ("a", "S", "b", 2**60)]))
    counting = {"source": "a", "target": "b", "semiring": "counting", "weight": "w"}
    assert ask(client, **counting, pattern="R S")["value"] == str(2**120)
    assert ask(client, **counting, pattern="R* S")["value"] == "Infinity"


@pytest.mark.parametrize(
    ("fields", "status", "code", "words"),
    [
        ({"source": "nowhere"}, 404, "node_not_found", "nowhere"),
        ({"sorce": "1"}, 422, "invalid_request", "'source'"),
        ({"semiring": "tropicl"}, 422, "invalid_request", "'tropical'"),
        ({"semiring": "counting", "algorithm": "dijkstra"}, 422, "unsound_algorithm", "0-closed"),
        ({"weight": "line"}, 422, "invalid_value", "element id"),
        ({"source": "1", "target": "2", "semiring": "polynomial"}, 422, "infinite_result", "cycle"),
        ({"timeout": 0}, 422, "invalid_request", "`timeout`"),
        ({"pattern": "METRO )"}, 422, "invalid_pattern", "column 7"),
    ],
)
def test_errors_name_their_cause(city_service, fields, status, code, words):
    assert words in refusal(city_service.post("/provenance", json=fields), status, code)


def test_a_pattern_error_gives_its_column_as_a_number(city_service):
    assert city_service.post("/provenance", json={"pattern": "METRO )"}).json()["column"] == 7


@pytest.mark.parametrize(
    "body",
    [
        b"",
        b"{",
        b"[]",
        b"null",
        b'{"within": NaN}',
        b'{"source": "\\ud800"}',
        b'{"source": "\xff"}',
        b"[" * 100_000,
    ],
    ids=lambda body: repr(body[:20]),
)
def test_a_body_that_is_no_json_object_is_refused(city_service, body):
    assert "JSON" in refusal(city_service.post("/provenance", content=body), 422, "invalid_request")


def test_a_body_is_read_whatever_its_content_type_and_byte_order_mark(city_service):
    body = '\ufeff{"source": "1", "target": "1"}'.encode()
    headers = {"Content-Type": "application/x-www-form-urlencoded"}
    assert city_service.post("/provenance", content=body, headers=headers).json()["value"] == 0


@pytest.mark.parametrize(
    "fields",
    [
        {"pairs": [[key, {"label": str(key)}] for key in range(2500)], "weight": "time"},
        {"source": list(range(1001)), "target": [{"element_id": str(key)} for key in range(3000)]},
    ],
    ids=["pairs", "sides"],
)
def test_long_lists_are_read_in_parts_to_the_same_effect(fields):
    assert parse_body(json.dumps(fields).encode(), ProvenanceRequest) == ProvenanceRequest(**fields)
    name = next(iter(fields))
    with pytest.raises(semipath.InvalidRequest, match=f"`{name}`"):
        parse_body(json.dumps(fields | {name: [*fields[name], None]}).encode(), ProvenanceRequest)


def test_an_error_does_not_repeat_a_huge_request(city_service):
    detail = refusal(city_service.post("/provenance", json={"x" * 1_000_000: 1}), 422, "invalid_request")
    assert len(detail) < 5000
    assert "the nearest is" in detail


def test_the_router_refuses_in_the_same_form(city_service):
    refusal(city_service.get("/provenances"), 404, "not_found")
    response = city_service.put("/provenance")
    refusal(response, 405, "method_not_allowed")
    assert response.headers["Allow"] == "GET, POST"


@pytest.mark.parametrize("fault", [RuntimeError("hunter2"), StopIteration("hunter2"), SystemExit("hunter2")])
def test_a_fault_of_our_own_goes_to_the_log_and_not_to_the_asker(serve, caplog, monkeypatch, fault):
    graph = grid(2)
    client = serve(graph)

    def fail(control):
        raise fault

    monkeypatch.setattr(source_of(graph), "describe", fail)
    monkeypatch.setattr(logging.getLogger("semipath.service"), "handlers", [caplog.handler])
    assert "hunter2" not in refusal(client.get("/graph"), 500, "internal_error")
    assert "hunter2" in caplog.text
    assert ask(client, source=0, target=0)["value"] == 0


def test_the_catalog(city_service, city_graph):
    assert city_service.get("/graph").json() == city_graph.describe()
    semirings = {entry["name"]: entry for entry in city_service.get("/semirings").json()["semirings"]}
    assert semirings["tropical"]["laws"]["closed"] == 0
    assert "k" in semirings["top_k"]["parameters"]
    assert city_service.delete("/memos").json() == {"removed": 0}
