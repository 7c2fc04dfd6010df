"""Puts the service together."""

import inspect
from collections.abc import Callable, Coroutine
from importlib.metadata import version
from typing import Any, NoReturn

from fastapi import FastAPI, Request, Response
from fastapi.routing import APIRoute
from starlette.exceptions import HTTPException
from starlette.routing import Match

from semipath.errors import NotFound
from semipath.graph.source import Graph
from semipath.service.documentation import add_documentation
from semipath.service.explorer.page import page_router
from semipath.service.explorer.routes import data_router
from semipath.service.gate import Gate
from semipath.service.guards import Guard
from semipath.service.problems import WrongMethod
from semipath.service.routes.agents import add_mcp_route
from semipath.service.routes.jobs import add_job_routes
from semipath.service.routes.questions import add_other_question_routes, add_provenance_routes
from semipath.service.routes.status import add_graph_routes, add_status_routes
from semipath.service.routes.watches import add_watch_routes
from semipath.service.settings import ServiceSettings
from semipath.service.state import ServiceState

_DESCRIPTION = (
    "Answers questions about all the paths that match a pattern: the least cost, the count, the total share. "
    "The example requests work on the sample city of `semipath demo`."
)


class _Route(APIRoute):
    """Calls an endpoint that reads its own request directly: FastAPI's injection costs what a quick answer does."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        is_plain = inspect.get_annotations(self.endpoint) == {"request": Request, "return": Response}
        if is_plain and inspect.iscoroutinefunction(self.endpoint) and not self.dependencies:
            return self.endpoint
        return super().get_route_handler()


def create_app(graph: Graph, settings: ServiceSettings | None = None) -> FastAPI:
    """The ASGI application. It leaves `graph` open when it ends."""
    settings = settings or ServiceSettings.resolve()
    state = ServiceState(graph, settings)
    app = FastAPI(
        title="Semipath",
        description=_DESCRIPTION,
        version=version("semipath"),
        openapi_url=None,
        redirect_slashes=False,
        lifespan=state.lifespan,
        generate_unique_id_function=lambda route: route.name,
    )
    app.router.route_class = _Route
    app.state.workers, app.state.warmer, app.state.listeners = state.workers, state.warmer, state.listeners
    for add_routes in (
        add_provenance_routes,
        add_other_question_routes,
        add_job_routes,
        add_watch_routes,
        add_graph_routes,
        add_status_routes,
        add_mcp_route,
    ):
        add_routes(app, state)
    add_documentation(app)
    app.include_router(page_router)
    app.include_router(data_router(graph, state.workers.run, settings.browser_url))
    app.add_exception_handler(HTTPException, _refuse_route)
    app.add_middleware(Gate, Guard(settings), settings.limits, state.metrics, state.source)
    return app


async def _refuse_route(request: Request, error: Exception) -> NoReturn:
    """The router's refusals go to the gate, like all others."""
    if not isinstance(error, HTTPException) or error.status_code != 405:
        raise NotFound("There is no such route. /docs lists them.")
    allowed = ", ".join(
        method
        for method in ("GET", "HEAD", "POST", "DELETE")
        if any(
            route.matches({**request.scope, "method": method})[0] is Match.FULL
            for route in request.app.routes
        )
    )
    raise WrongMethod(f"This route does not take {request.method}. Use {allowed or 'GET'}.", allowed or "GET")
