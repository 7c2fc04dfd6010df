"""Starting, reading, hearing and deleting watches."""

from functools import partial

from fastapi import FastAPI, Request, Response

from semipath.control import Control
from semipath.errors import InvalidRequest, nearest
from semipath.query.request import ProvenanceRequest
from semipath.service import examples
from semipath.service.bodies import json_response, read_request
from semipath.service.documentation import WORK_ERRORS, described
from semipath.service.models import RemovedMemosSchema
from semipath.service.state import ServiceState
from semipath.service.watches.listeners import EVENTS, JSON
from semipath.service.watches.schemas import ChangeSchema, WatchesSchema, WatchSchema
from semipath.watches.writing import store_for

_ERRORS = (404, 429, 503, 504)
_ID = {
    "name": "id",
    "in": "path",
    "required": True,
    "schema": {"type": "string"},
    "example": examples.WATCH["id"],
}
_QUERY = {
    "after": ("integer", "The version that you have. By default 0, from which every row is added."),
    "wait": ("number", "If nothing has changed, wait up to so many seconds for a change. By default 0."),
}
_START = described(
    WatchSchema,
    examples.WATCH_WITH_ROWS,
    body=ProvenanceRequest,
    requests=examples.WATCH_REQUESTS,
    errors=WORK_ERRORS,
    status=201,
)
_LIST = described(WatchesSchema, {"watches": [examples.WATCH]}, errors=_ERRORS[1:])
_SHOW = described(WatchSchema, examples.WATCH_WITH_ROWS, errors=_ERRORS, parameters=[_ID])
_CHANGES = described(
    ChangeSchema,
    examples.CHANGE,
    errors=(410, 413, 422, *_ERRORS),
    other_content={EVENTS: {"schema": {"type": "string"}, "example": examples.CHANGE_EVENT}},
    parameters=[
        _ID,
        *(
            {"name": name, "in": "query", "description": text, "schema": {"type": kind, "minimum": 0}}
            for name, (kind, text) in _QUERY.items()
        ),
    ],
)
_DELETE = described(errors=_ERRORS, parameters=[_ID], status=204)
_UNWRITE = described(
    RemovedMemosSchema,
    {"removed": 12},
    errors=(422, *_ERRORS),
    parameters=[_ID | {"name": "property", "example": "exposure"}],
)


def add_watch_routes(app: FastAPI, state: ServiceState) -> None:
    watches, listeners, limits = state.watches, state.listeners, state.settings.limits

    @app.post("/watches", tags=["Watches"], **_START)
    async def start_watch(request: Request) -> Response:
        """A provenance request that is kept true as the graph changes. It has all rows unless it names a `limit`."""
        asked, body = await read_request(request, ProvenanceRequest), await request.body()

        def work(control: Control) -> Response:
            running = watches.create(asked, body, control)
            text = b"".join(listeners.description(running, running.seen))
            return Response(text, 201, {"Location": f"/watches/{running.stored.id}"}, JSON)

        return await state.workers.run(request, work, asked.timeout)

    @app.get("/watches", tags=["Watches"], **_LIST)
    async def list_watches(request: Request) -> Response:
        """Every watch, oldest first, without its rows."""
        return listeners.response(listeners.list_all)

    @app.get("/watches/{id}", tags=["Watches"], **_SHOW)
    async def show_watch(request: Request) -> Response:
        """A watch's state and its rows."""
        return listeners.response(listeners.show, request.path_params["id"])

    @app.get("/watches/{id}/changes", tags=["Watches"], **_CHANGES)
    async def watch_changes(request: Request) -> Response:
        """The net change in its rows since a version. With `Accept: text/event-stream`, each change as an event."""
        given, watch_id = request.query_params, request.path_params["id"]
        for name in given.keys() - _QUERY.keys():
            raise InvalidRequest(
                f"There is no parameter {name[:100]!r}; the nearest is {nearest(name, _QUERY)!r}."
            )
        after, seconds = _version(given.get("after", "0"), "`after`"), _seconds(given.get("wait", "0"))
        limits.check("timeout_seconds", seconds, "The `wait` in seconds", "Lower it")
        if EVENTS not in request.headers.get("Accept", ""):
            return listeners.response(listeners.poll, watch_id, after, seconds)
        if last := request.headers.get("Last-Event-ID"):
            after = _version(last, "Last-Event-ID")
        return listeners.response(listeners.stream, watch_id, after)

    @app.delete("/watches/{id}", tags=["Watches"], **_DELETE)
    async def delete_watch(request: Request) -> Response:
        """End the watch, and remove the properties that it wrote."""
        watch_id = request.path_params["id"]
        await state.workers.run(
            request, lambda control: watches.delete(watch_id, control), limits.timeout_seconds
        )
        return Response(status_code=204)

    @app.delete("/written/{property}", tags=["Watches"], **_UNWRITE)
    async def remove_written(request: Request) -> Response:
        """Remove a property wherever `write` has set it. A watch that writes it sets it again."""
        name = request.path_params["property"]
        remove = partial(store_for(state.graph, name).remove_all, name)
        removed = await state.workers.run(request, remove, limits.timeout_seconds)
        watches.mend(name)
        return json_response({"removed": removed})


def _version(text: str, what: str) -> int:
    if not (text.isascii() and text.isdigit() and len(text) < 19):
        raise InvalidRequest(f"{what} is {text[:100]!r}. Give the `version` that you have, a whole number.")
    return int(text)


def _seconds(text: str) -> float:
    try:
        if float(text) >= 0:
            return float(text)
    except ValueError:
        pass
    raise InvalidRequest(f"`wait` is {text[:100]!r}. Give a number of seconds, 0 or more.")
