"""The routes that answer questions: provenance by POST and by GET, probabilities and Datalog."""

import json
from collections.abc import Callable

from fastapi import FastAPI, Request, Response

from semipath.control import Control
from semipath.datalog.answering import answer_datalog
from semipath.datalog.request import DatalogRequest
from semipath.engine import answer_probability, answer_request
from semipath.errors import InvalidRequest
from semipath.output.csv import csv_text
from semipath.output.json import json_text
from semipath.query.request import ProbabilityRequest, ProvenanceRequest
from semipath.query.result import Result
from semipath.service import examples
from semipath.service.bodies import json_response, read_request
from semipath.service.documentation import WORK_ERRORS, described
from semipath.service.models import DatalogAnswerSchema, ProbabilityAnswerSchema, ProvenanceAnswerSchema
from semipath.service.query_string import PARAMETERS, parse_query
from semipath.service.state import ServiceState

_LONGEST_WARNINGS = 2000
_BY_POST = described(
    ProvenanceAnswerSchema,
    examples.PROVENANCE_ANSWER,
    body=ProvenanceRequest,
    requests=examples.PROVENANCE_REQUESTS,
    errors=WORK_ERRORS,
)
_BY_GET = described(
    ProvenanceAnswerSchema,
    examples.PROVENANCE_ANSWER,
    errors=WORK_ERRORS,
    other_content={"text/csv": {"schema": {"type": "string"}, "example": examples.PROVENANCE_CSV}},
    parameters=[
        {"name": name, "in": "query", "description": parameter.help, "schema": {"type": parameter.type}}
        | ({"example": examples.PROVENANCE_QUERY[name]} if name in examples.PROVENANCE_QUERY else {})
        for name, parameter in PARAMETERS.items()
    ],
)


def add_provenance_routes(app: FastAPI, state: ServiceState) -> None:
    async def respond(
        request: Request, asked: ProvenanceRequest, limit: int, write: Callable[[Result, Control], Response]
    ) -> Response:
        def work(control: Control) -> Response:
            answer = answer_request(state.graph, asked.model_copy(update={"limit": limit}), control)
            state.metrics.count_answer(answer.solution.algorithm, answer.memo)
            return write(answer, control)

        return await state.workers.run(request, work, asked.timeout)

    @app.post("/provenance", tags=["Questions"], **_BY_POST)
    async def provenance(request: Request) -> Response:
        """The ⊕, over every walk from a source to a target that matches the pattern, of the ⊗ of its edge values."""
        asked = await read_request(request, ProvenanceRequest)
        return await respond(request, asked, state.rows_allowed(asked.limit), _json_response)

    @app.get("/provenance", tags=["Questions"], **_BY_GET)
    async def provenance_by_url(request: Request) -> Response:
        """The same question in a URL, as JSON or CSV: for LOAD CSV and spreadsheets. It writes no memo."""
        asked, chosen = parse_query(request.scope["query_string"])
        if chosen == "json" or (
            chosen is None and not request.headers.get("Accept", "").startswith("text/csv")
        ):
            return await respond(request, asked, state.rows_allowed(asked.limit), _json_response)
        if asked.critical or asked.cut:
            name = "critical" if asked.critical else "cut"
            raise InvalidRequest(f"CSV has no place for `{name}`. Ask with format=json.")
        if asked.explain:
            raise InvalidRequest("CSV has no place for the plan that `explain` gives. Ask with format=json.")
        if asked.limit is not None:
            return await respond(request, asked, state.rows_allowed(asked.limit), _csv_response)
        return await respond(request, asked, state.settings.limits.rows, _whole_csv)


def _json_response(result: Result, control: Control) -> Response:
    return Response(json_text(result, control), media_type="application/json")


def _csv_response(result: Result, control: Control) -> Response:
    """What has no place in a table goes in headers."""
    headers = {
        "Content-Disposition": 'inline; filename="provenance.csv"',
        "Semipath-Truncated": json.dumps(result.solution.truncated),
    }
    if result.question.query.most_paths is not None:
        headers["Semipath-Paths-Truncated"] = json.dumps(bool(result.truncated_paths))
    if result.warnings:
        headers["Semipath-Warnings"] = json.dumps(" ".join(result.warnings))[1:-1][:_LONGEST_WARNINGS].strip()
    return Response(csv_text(result, control), headers=headers, media_type="text/csv")


def _whole_csv(answer: Result, control: Control) -> Response:
    """A reader of CSV would not notice that rows are missing."""
    if answer.solution.truncated:
        raise control.limits.refusal("rows", "The answer has too many rows", "Set `limit`, use a job")
    return _csv_response(answer, control)


_PROBABILITY = described(
    ProbabilityAnswerSchema,
    examples.PROBABILITY_ANSWER,
    body=ProbabilityRequest,
    requests=examples.PROBABILITY_REQUESTS,
    errors=WORK_ERRORS,
)
_DATALOG = described(
    DatalogAnswerSchema,
    examples.DATALOG_ANSWER,
    body=DatalogRequest,
    requests=examples.DATALOG_REQUESTS,
    errors=WORK_ERRORS,
)


def add_other_question_routes(app: FastAPI, state: ServiceState) -> None:
    @app.post("/probability", tags=["Questions"], **_PROBABILITY)
    async def probability(request: Request) -> Response:
        """The chance that some matching walk is open, or on time, where relationships fail independently."""
        asked = await read_request(request, ProbabilityRequest)
        if "limit" in asked.model_fields_set:
            state.rows_allowed(asked.limit)

        def work(control: Control) -> Response:
            return json_response(answer_probability(state.graph, asked, control).to_json())

        return await state.workers.run(request, work, asked.timeout)

    @app.post("/datalog", tags=["Questions"], **_DATALOG)
    async def datalog(request: Request) -> Response:
        """A Datalog program over the graph, with a semiring value on each tuple. It reads and writes no files."""
        asked = await read_request(request, DatalogRequest)
        limited = asked.model_copy(update={"limit": state.rows_allowed(asked.limit)})

        def work(control: Control) -> Response:
            return json_response(answer_datalog(state.graph, limited, control).to_json())

        return await state.workers.run(request, work, asked.timeout)
