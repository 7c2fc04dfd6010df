"""Liveness, readiness and metrics. None takes a request's thread, so all answer on a busy service."""

import asyncio

from fastapi import FastAPI, Request, Response

from semipath.errors import DatabaseUnavailable
from semipath.service import examples
from semipath.service.bodies import json_response
from semipath.service.documentation import described
from semipath.service.metrics import MEDIA_TYPE
from semipath.service.models import StatusSchema
from semipath.service.problems import WarmingUp
from semipath.service.state import ServiceState

_METRICS = {"text/plain": {"schema": {"type": "string"}, "example": examples.METRICS}}


def add_routes(app: FastAPI, state: ServiceState) -> None:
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
