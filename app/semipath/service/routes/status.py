"""The routes about the graph and the service. Health, readiness and metrics take no request's thread."""

import asyncio

from fastapi import FastAPI, Request, Response

from semipath.errors import DatabaseUnavailable
from semipath.semirings.registry import describe_semirings
from semipath.service import examples
from semipath.service.bodies import json_response
from semipath.service.documentation import described
from semipath.service.models import GraphDescriptionSchema, RemovedMemosSchema, SemiringsSchema, StatusSchema
from semipath.service.monitoring import MEDIA_TYPE
from semipath.service.problems import WarmingUp
from semipath.service.state import ServiceState

_ERRORS = (429, 503, 504)


def add_graph_routes(app: FastAPI, state: ServiceState) -> None:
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
        """Remove every memo that the service wrote to Neo4j."""
        memos, seconds = state.source.memos, state.settings.limits.timeout_seconds
        removed = 0 if memos is None else await run(request, memos.clear, seconds)
        return json_response({"removed": removed})


_METRICS = {"text/plain": {"schema": {"type": "string"}, "example": examples.METRICS}}


def add_status_routes(app: FastAPI, state: ServiceState) -> None:
    @app.get("/health", tags=["Operations"], **described(StatusSchema, {"status": "ok"}, is_open=True))
    async def health() -> Response:
        """The process is alive. It asks nothing of Neo4j."""
        return json_response({"status": "ok"})

    @app.get(
        "/ready",
        tags=["Operations"],
        **described(StatusSchema, {"status": "ready"}, errors=(503,), is_open=True),
    )
    async def ready(request: Request) -> Response:
        """Neo4j answers the service's account, and the kernels are warm."""
        try:
            await asyncio.to_thread(state.source.check_ready)
        except DatabaseUnavailable:
            if request.scope["is_trusted"]:
                raise
            raise DatabaseUnavailable("Neo4j does not answer. Send the key to see the cause.") from None
        if not state.warmer.done.is_set():
            raise WarmingUp("Kernels are being compiled or loaded, so answers are slow. Ask again shortly.")
        return json_response({"status": "ready"})

    @app.get("/metrics", tags=["Operations"], **described(other_content=_METRICS))
    async def metrics() -> Response:
        """For Prometheus."""
        return Response(state.metrics.text(), media_type=MEDIA_TYPE)

    # Some balancers probe with HEAD.
    for probe in (health, ready):
        app.add_api_route(f"/{probe.__name__}", probe, methods=["HEAD"], include_in_schema=False)
