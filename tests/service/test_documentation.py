"""The routes are pinned, each has models and examples, and the examples work."""

import json
import re
from pathlib import Path

import pytest
from jsonschema_rs import Draft202012Validator

from semipath.errors import SemipathError
from semipath.service import models
from semipath.service.watches.schemas import WatchSchema
from tests.service.helpers import ask

REST = Path(__file__).parents[2] / "docs" / "rest.md"
ROUTES = {
    "POST /provenance", "GET /provenance", "POST /probability", "POST /datalog",
    "POST /jobs", "GET /jobs", "GET /jobs/{id}", "GET /jobs/{id}/result", "DELETE /jobs/{id}",
    "POST /watches", "GET /watches", "GET /watches/{id}", "GET /watches/{id}/changes", "DELETE /watches/{id}",
    "DELETE /written/{property}",
    "GET /semirings", "GET /graph", "DELETE /memos", "GET /health", "GET /ready", "GET /metrics",
}  # fmt: skip
ANSWERS = {
    "/provenance": models.ProvenanceAnswerSchema,
    "/probability": models.ProbabilityAnswerSchema,
    "/datalog": models.DatalogAnswerSchema,
    "/jobs": models.JobSchema,
    "/watches": WatchSchema,
}


@pytest.fixture(scope="module")
def document(city_service):
    return city_service.get("/openapi.json").json()


@pytest.fixture(scope="module")
def operations(document):
    return {
        f"{method.upper()} {path}": operation
        for path, methods in document["paths"].items()
        for method, operation in methods.items()
    }


def test_the_routes_are_pinned(operations, city_service):
    assert set(operations) == ROUTES
    assert [route for route in ROUTES if f"`{route}`" not in REST.read_text()] == []
    for page in ("/", "/docs"):
        assert city_service.get(page).headers["Content-Type"].startswith("text/html")


def test_the_error_codes_are_in_the_manual():
    def codes(kind):
        return {kind.code}.union(*map(codes, kind.__subclasses__()))

    assert [code for code in codes(SemipathError) - {"error"} if f"`{code}`" not in REST.read_text()] == []


@pytest.mark.parametrize(
    "route", sorted(ROUTES - {"GET /jobs/{id}/result", "DELETE /jobs/{id}", "DELETE /watches/{id}"})
)
def test_each_route_has_an_example_that_fits_its_model(document, operations, route):
    (content,) = (
        answer["content"] for status, answer in operations[route]["responses"].items() if status < "300"
    )
    for media in content.values():
        assert media["schema"]
        if media["schema"].get("format") == "binary":
            continue
        Draft202012Validator(media["schema"] | {"components": document["components"]}).validate(
            media["example"]
        )


@pytest.mark.parametrize("path", ANSWERS)
def test_the_example_requests_have_answers_that_fit_their_models(city_service, operations, path):
    examples = operations[f"POST {path}"]["requestBody"]["content"]["application/json"]["examples"]
    assert examples
    for example in examples.values():
        answer = ask(city_service, path, **example["value"])
        ANSWERS[path].model_validate(answer, extra="forbid")
        assert any(answer.get(name) for name in ("results", "probability", "relations", "id"))


def test_the_example_query_works(city_service, operations):
    query = {
        entry["name"]: entry["example"]
        for entry in operations["GET /provenance"]["parameters"]
        if "example" in entry
    }
    assert city_service.get("/provenance", params=query).text.count("\n") > 10


def test_the_manual_shows_what_its_requests_give(city_service):
    """Each `curl` is followed by a part of its answer."""
    shown = re.findall(
        r"```sh\ncurl localhost:8000(/\w+) -d '([^`]*?)'\n```\s+```json\n(.*?)```", REST.read_text(), re.S
    )
    assert {path for path, _, _ in shown} >= {"/provenance", "/probability", "/datalog"}
    for path, request, part in shown:
        assert_holds(city_service.post(path, content=request).json(), json.loads(part))


def assert_holds(answer, part):
    if isinstance(part, dict):
        for name in part.keys() - {"request_id", "timings_ms"}:
            assert_holds(answer[name], part[name])
    elif isinstance(part, list):
        for found, expected in zip(answer, part, strict=True):
            assert_holds(found, expected)
    else:
        assert answer == pytest.approx(part)
