"""The routes that answer questions: provenance by POST and by GET, probabilities and Datalog."""

import json
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import pyarrow as pa
from fastapi import FastAPI, Request, Response
from fastapi.responses import StreamingResponse

from semipath.control import Control
from semipath.datalog.answer import for_client as datalog_for_client
from semipath.datalog.answering import answer_datalog
from semipath.datalog.request import DatalogRequest
from semipath.engine import answer_probability
from semipath.errors import InvalidRequest, LimitExceeded
from semipath.output.arrow import for_client, table_to_send
from semipath.output.csv import csv_text
from semipath.output.json import json_text
from semipath.query.request import ProbabilityRequest, ProvenanceRequest
from semipath.query.result import Result
from semipath.service import examples
from semipath.service.bodies import MEDIA_TYPES, chosen_format, json_response, read_request
from semipath.service.documentation import WORK_ERRORS, described
from semipath.service.models import DatalogAnswerSchema, ProbabilityAnswerSchema, ProvenanceAnswerSchema
from semipath.service.query_string import PARAMETERS, parse_query
from semipath.service.state import ServiceState
from semipath.transfer import arrow_stream, packed, parquet_stream
from semipath.watches.writing import answer_and_write

_LONGEST_WARNINGS = 2000
_MOST_ROWS_UNSTREAMED = 50_000
_TABLES = {
    MEDIA_TYPES["csv"]: {"schema": {"type": "string"}, "example": examples.PROVENANCE_CSV},
    **{
        MEDIA_TYPES[form]: {"schema": {"type": "string", "format": "binary"}} for form in ("arrow", "parquet")
    },
}
_IN_A_URL = {
    name: {"name": name, "in": "query", "description": parameter.help, "schema": {"type": parameter.type}}
    | ({"example": examples.PROVENANCE_QUERY[name]} if name in examples.PROVENANCE_QUERY else {})
    for name, parameter in PARAMETERS.items()
}
_BY_POST = described(
    ProvenanceAnswerSchema,
    examples.PROVENANCE_ANSWER,
    body=ProvenanceRequest,
    requests=examples.PROVENANCE_REQUESTS,
    errors=(406, *WORK_ERRORS),
    other_content=_TABLES,
    parameters=[{name: part for name, part in _IN_A_URL["format"].items() if name != "example"}],
)
_BY_GET = described(
    ProvenanceAnswerSchema,
    examples.PROVENANCE_ANSWER,
    errors=(406, *WORK_ERRORS),
    other_content=_TABLES,
    parameters=[*_IN_A_URL.values()],
)


def add_provenance_routes(app: FastAPI, state: ServiceState) -> None:
    async def respond(request: Request, asked: ProvenanceRequest, form: str) -> Response:
        """A reader of a table would not notice that rows are missing, so only JSON has a default `limit`."""
        if form == "csv":
            _check_fits_csv(asked)
        is_whole = asked.limit is None and form != "json"
        limit = state.settings.limits.rows if is_whole else state.rows_allowed(asked.limit)

        def work(control: Control) -> Response:
            result = answer_and_write(
                state.graph, asked.model_copy(update={"limit": limit}), control, asked.limit is not None
            )
            state.metrics.count_answer(result.solution.algorithm, result.memo)
            if is_whole and result.solution.truncated:
                raise _too_many_rows(control)
            return _WRITERS[form](result, control)

        return await state.workers.run(request, work, asked.timeout)

    @app.post("/provenance", tags=["Questions"], **_BY_POST)
    async def provenance(request: Request) -> Response:
        """The ⊕, over every walk from a source to a target that matches the pattern, of the ⊗ of its edge values."""
        named = request.query_params.get("format") if request.scope["query_string"] else None
        form = chosen_format(named, request.headers.get("Accept"))
        return await respond(request, await read_request(request, ProvenanceRequest), form)

    @app.get("/provenance", tags=["Questions"], **_BY_GET)
    async def provenance_by_url(request: Request) -> Response:
        """The same question in a URL: for LOAD CSV, spreadsheets and data frames. It writes no memo."""
        asked, named = parse_query(request.scope["query_string"])
        return await respond(request, asked, chosen_format(named, request.headers.get("Accept")))


def _check_fits_csv(asked: ProvenanceRequest) -> None:
    for name in ("critical", "cut", "why_not", "write"):
        if getattr(asked, name):
            raise InvalidRequest(f"CSV has no place for `{name}`. Ask with format=json.")
    if asked.explain:
        raise InvalidRequest("CSV has no place for the plan that `explain` gives. Ask with format=json.")


def _too_many_rows(control: Control) -> LimitExceeded:
    return control.limits.refusal("rows", "The answer has too many rows", "Set `limit`, use a job")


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


def _table_response(form: str, result: Result, control: Control) -> Response:
    stream = arrow_stream if form == "arrow" else parquet_stream
    headers = {"Content-Disposition": f'attachment; filename="provenance.{form}"'}
    return StreamingResponse(stream(table_to_send(result)), headers=headers, media_type=MEDIA_TYPES[form])


def _client_response(head: dict[str, Any], tables: Sequence[pa.Table] = ()) -> Response:
    """Streaming takes a turn on another thread for each piece, which a small answer is spared."""
    pieces = packed(head, tables)
    if sum(map(len, tables)) <= _MOST_ROWS_UNSTREAMED:
        return Response(b"".join(pieces), media_type=MEDIA_TYPES["client"])
    return StreamingResponse(pieces, media_type=MEDIA_TYPES["client"])


def _is_client(request: Request) -> bool:
    return request.headers.get("Accept") == MEDIA_TYPES["client"]


_WRITERS: dict[str, Callable[[Result, Control], Response]] = {
    "json": _json_response,
    "csv": _csv_response,
    "arrow": partial(_table_response, "arrow"),
    "parquet": partial(_table_response, "parquet"),
    "client": lambda result, _: _client_response(*for_client(result)),
}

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
            answer = answer_probability(state.graph, asked, control)
            return _client_response(vars(answer)) if _is_client(request) else json_response(answer.to_json())

        return await state.workers.run(request, work, asked.timeout)

    @app.post("/datalog", tags=["Questions"], **_DATALOG)
    async def datalog(request: Request) -> Response:
        """A Datalog program over the graph, with a semiring value on each tuple. It reads and writes no files."""
        asked = await read_request(request, DatalogRequest)
        is_whole = asked.limit is None and _is_client(request)
        limit = state.settings.limits.rows if is_whole else state.rows_allowed(asked.limit)

        def work(control: Control) -> Response:
            answer = answer_datalog(state.graph, asked.model_copy(update={"limit": limit}), control)
            if not _is_client(request):
                return json_response(answer.to_json())
            if is_whole and answer.truncated:
                raise _too_many_rows(control)
            has_values, texts = "semiring" in asked.model_fields_set, request.query_params.get("texts")
            return _client_response(*datalog_for_client(answer, has_values, texts))

        return await state.workers.run(request, work, asked.timeout)
