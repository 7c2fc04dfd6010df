"""The questions that are no semiring sum over walks."""

from fastapi import FastAPI, Request, Response

from semipath.control import Control
from semipath.datalog.answering import answer_datalog
from semipath.datalog.request import DatalogRequest
from semipath.engine import answer_probability
from semipath.query.request import ProbabilityRequest
from semipath.service import examples
from semipath.service.bodies import json_response, read_request
from semipath.service.documentation import WORK_ERRORS, described
from semipath.service.models import DatalogAnswerSchema, ProbabilityAnswerSchema
from semipath.service.state import ServiceState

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


def add_routes(app: FastAPI, state: ServiceState) -> None:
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
