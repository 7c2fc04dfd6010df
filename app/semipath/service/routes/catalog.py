"""What there is to ask about, and the removal of memos."""

from fastapi import FastAPI, Request, Response

from semipath.semirings.registry import describe_semirings
from semipath.service import examples
from semipath.service.bodies import json_response
from semipath.service.documentation import described
from semipath.service.models import GraphDescriptionSchema, RemovedMemosSchema, SemiringsSchema
from semipath.service.state import ServiceState

_ERRORS = (429, 503, 504)


def add_routes(app: FastAPI, state: ServiceState) -> None:
    run = state.workers.run

    @app.get("/semirings", tags=["Graph"], **described(SemiringsSchema, examples.SEMIRINGS, errors=_ERRORS))
    async def semirings(request: Request) -> Response:
        """The semirings, with their laws and parameters."""
        return await run(request, lambda _: json_response({"semirings": describe_semirings()}))

    @app.get("/graph", tags=["Graph"], **described(GraphDescriptionSchema, examples.GRAPH, errors=_ERRORS))
    async def graph(request: Request) -> Response:
        """The graph's types, labels, properties and counts."""
        return await run(request, lambda control: json_response(state.source.describe(control)))

    @app.delete("/memos", tags=["Graph"], **described(RemovedMemosSchema, {"removed": 12}, errors=_ERRORS))
    async def remove_memos(request: Request) -> Response:
        """Remove everything that the service wrote to Neo4j."""
        memos, seconds = state.source.memos, state.settings.limits.timeout_seconds
        removed = 0 if memos is None else await run(request, memos.clear, seconds)
        return json_response({"removed": removed})
