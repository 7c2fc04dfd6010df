"""The routes that only the page calls. They are no part of the public interface, and change with the page."""

import gzip
from collections.abc import Awaitable, Callable
from functools import partial
from typing import Any, TypeVar

from fastapi import APIRouter, Request, Response

from semipath.control import Control
from semipath.graph.source import Graph
from semipath.language.fields import Model
from semipath.output.json import encode
from semipath.query.query import query_of
from semipath.query.request import PathRequest
from semipath.service.bodies import read_request
from semipath.service.explorer.automaton import describe_automaton
from semipath.service.explorer.names import SearchRequest, search
from semipath.service.explorer.network import DetailsRequest, NetworkRequest, details, network
from semipath.service.explorer.opening import opening
from semipath.service.explorer.reach import ReachRequest, reach
from semipath.service.explorer.rows import RowsRequest, rows
from semipath.service.explorer.snippets import BrowserFinder, SnippetRequest, snippets

M = TypeVar("M", bound=Model)
Run = Callable[[Request, Callable[[Control], Response], float | None], Awaitable[Response]]
"""Does blocking work for a request, within the service's limits and the `timeout`, if there is one."""

_LEAST_BYTES_PACKED = 16_384


def data_router(graph: Graph, run: Run, browser_url: str | None = None) -> APIRouter:
    router = APIRouter(prefix="/explorer", include_in_schema=False)

    def add(path: str, model: type[M], work: Callable[[M, Control], Any]) -> None:
        async def route(request: Request) -> Response:
            asked = await read_request(request, model)
            timeout = asked.request.timeout if isinstance(asked, ReachRequest | RowsRequest) else None
            return await run(request, lambda control: _response(request, work(asked, control)), timeout)

        router.add_api_route(path, route, methods=["POST"])

    add("/opening", Model, lambda _, control: opening(graph, control))
    add("/nodes", SearchRequest, lambda asked, control: search(graph, asked.text, control))
    add("/network", NetworkRequest, partial(network, graph))
    add("/details", DetailsRequest, partial(details, graph))
    add("/pattern", PathRequest, _check_pattern)
    add("/automaton", PathRequest, partial(describe_automaton, graph))
    add("/reach", ReachRequest, partial(reach, graph))
    add("/rows", RowsRequest, partial(rows, graph))
    add("/snippets", SnippetRequest, partial(snippets, graph, BrowserFinder(browser_url)))
    return router


def _check_pattern(asked: PathRequest, control: Control) -> dict[str, Any]:
    return {"steps": len(query_of(asked, control)[0].pattern.steps)}


def _response(request: Request, body: Any) -> Response:
    content = encode(body)
    headers = {"Cache-Control": "no-store"}
    if len(content) >= _LEAST_BYTES_PACKED and "gzip" in request.headers.get("Accept-Encoding", ""):
        content, headers["Content-Encoding"] = gzip.compress(content, compresslevel=1), "gzip"
    return Response(content, media_type="application/json", headers=headers)
