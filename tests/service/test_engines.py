"""POST /probability and POST /datalog. The mathematics has tests of its own."""

import pytest

from semipath.limits import Limits
from semipath.service.models import DatalogAnswerSchema, ProbabilityAnswerSchema
from tests.service.helpers import ask, grid, refusal, running
from tests.support.graphs import graph_of
from tests.support.service_fixtures import running_service, wait_for

CLOSURE = ".decl p(x: symbol, y: symbol) p(x, y) :- R(x, y). p(x, z) :- p(x, y), R(y, z). .output p"
ENDS = {"source": "a", "target": "c"}


@pytest.fixture(scope="module")
def triangle():
    with running_service(graph_of([("a", "R", "b", 1), ("b", "R", "c", 2), ("a", "R", "c", 5)])) as client:
        yield client


def test_the_chance_of_a_route(triangle):
    answer = ask(triangle, "/probability", **ENDS, probability=0.5)
    assert (answer["probability"], answer["method"]) == (1 - 0.5 * 0.75, "exact")


def test_the_chance_of_arriving_in_time_with_all_its_parts(triangle):
    answer = ask(triangle, "/probability", **ENDS, probability=0.5, weight="w", deadline=4, importance=True)
    ProbabilityAnswerSchema.model_validate(answer, extra="forbid")
    assert answer["probability"] == pytest.approx(0.25, abs=0.02)
    assert answer["quantiles"][-1]["time"] == "Infinity"


def test_datalog_with_values(triangle):
    answer = ask(
        triangle, "/datalog", program=CLOSURE, semiring="tropical", weight="w", explain=['p("a", "c")']
    )
    DatalogAnswerSchema.model_validate(answer, extra="forbid")
    facts = {tuple(row["tuple"]): row["value"] for row in answer["relations"]["p"]}
    assert facts == {("a", "b"): 1, ("b", "c"): 2, ("a", "c"): 3}


def test_datalog_rows_stop_at_ten_thousand(triangle):
    answer = ask(
        triangle, "/datalog", program=".decl n(x: number) n(1). n(x + 1) :- n(x), x < 10005. .output n"
    )
    assert (len(answer["relations"]["n"]), answer["sizes"], answer["truncated"]) == (
        10_000,
        {"n": 10_005},
        True,
    )


def test_a_program_error_gives_its_place(triangle):
    response = triangle.post("/datalog", json={"program": ".decl p(x: number)\np(1) :- ?"})
    refusal(response, 422, "invalid_program")
    assert (response.json()["line"], response.json()["column"]) == (2, 10)


def test_a_program_reads_and_writes_no_file(triangle, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "p.facts").write_text("private\n")
    for reading in ("", f'(IO=file, filename="{tmp_path}/p.facts")'):
        for writing in ("", f'(IO=file, filename="{tmp_path}/out.csv")'):
            response = triangle.post(
                "/datalog", json={"program": f".decl p(x: symbol) .input p{reading} .output p{writing}"}
            )
            assert response.status_code in (200, 422)
            assert "private" not in response.text
    assert [path.name for path in tmp_path.iterdir()] == ["p.facts"]


@pytest.mark.parametrize(
    ("path", "fields"),
    [
        ("/datalog", {"program": ".decl n(x: number) n(1). n(x + 1) :- n(x). .output n"}),
        (
            "/probability",
            {"source": 0, "target": 9999, "probability": 0.6, "method": "sample", "epsilon": 0.0001},
        ),
    ],
)
def test_a_time_out_stops_the_work(serve, path, fields):
    client = serve(grid(100), limits=Limits(samples=10**10))
    refusal(client.post(path, json=fields | {"timeout": 0.2}), 504, "timeout")
    wait_for(lambda: not running(client))


@pytest.mark.parametrize(("path", "fields"), [("/datalog", {"program": CLOSURE}), ("/probability", ENDS)])
def test_the_limits_of_rows_and_time_hold_here_too(triangle, path, fields):
    for excess in ({"limit": 10**9}, {"timeout": 10**9}):
        refusal(triangle.post(path, json=fields | excess), 413, "limit_exceeded")
