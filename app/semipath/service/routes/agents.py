"""The route /mcp. The SDK is an extra and slow to import, so it is loaded when an agent first calls."""

import asyncio
from importlib import import_module
from types import ModuleType

from fastapi import FastAPI
from starlette.types import Receive, Scope, Send

from semipath.errors import SetupError
from semipath.service.state import ServiceState


def agent_tools() -> ModuleType:
    try:
        import_module("mcp")
    except ImportError:
        raise SetupError(
            'MCP needs an extra. Install it with `pip install ".[mcp]"` in the checkout.'
        ) from None
    return import_module("semipath.service.agent_tools")


class _McpEndpoint:
    def __init__(self, state: ServiceState) -> None:
        self._state = state

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        tools = await asyncio.to_thread(agent_tools)
        await tools.serve_over_http(self._state, scope, receive, send)


def add_mcp_route(app: FastAPI, state: ServiceState) -> None:
    app.add_route("/mcp", _McpEndpoint(state), methods=["POST"], include_in_schema=False)  # type: ignore[arg-type]
