"""The OpenAPI document, and the page that shows it."""

import json
import re
from collections.abc import Mapping
from importlib.resources import files
from typing import Any

from fastapi import FastAPI
from fastapi.openapi.docs import get_swagger_ui_html
from fastapi.openapi.utils import get_openapi
from pydantic import BaseModel
from pydantic.json_schema import models_json_schema
from starlette.responses import Response
from starlette.staticfiles import StaticFiles

from semipath.service import problems
from semipath.service.guards import DOCS_FILES
from semipath.service.models import ProblemSchema

_REFERENCE = "#/components/schemas/{model}"
_SUFFIX = re.compile(r'(?<=[a-z])Schema(?=")')
_MEANINGS = {
    401: "No key, or a wrong one.",
    403: "With no key set: a web page of another origin, or a foreign host name.",
    404: "No such node, job or watch.",
    406: "The Accept header names no format that the route has.",
    409: "The job has no result.",
    410: "The watch no longer has that version.",
    413: "Past a stated limit.",
    422: "A bad request.",
    429: "Too busy.",
    503: "Neo4j cannot be reached, or the service is starting or stopping.",
    504: "Out of time.",
}
WORK_ERRORS = (404, 413, 422, 429, 503, 504)
_POLICY = (
    "default-src 'self'; script-src 'self' 'unsafe-inline'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data:; frame-ancestors 'none'"
)
_bodies: dict[str, type[BaseModel]] = {}


def described(
    answer: type[BaseModel] | None = None,
    example: Any = None,
    *,
    body: type[BaseModel] | None = None,
    requests: Mapping[str, Any] | None = None,
    errors: tuple[int, ...] = (),
    status: int = 200,
    is_open: bool = False,
    other_content: Mapping[str, Any] | None = None,
    parameters: list[dict[str, Any]] | None = None,
) -> dict[str, Any]:
    """A route's keywords. Routes read their own input, so FastAPI must be told of it."""
    content = {**({"application/json": {"example": example}} if answer else {}), **(other_content or {})}
    responses: dict[int, Any] = {status: {"content": content} if content else {}}
    problem = {problems.MEDIA_TYPE: {"schema": _reference(ProblemSchema)}}
    for error in sorted((*errors, 403) if is_open else (*errors, 401, 403)):
        responses[error] = {"description": _MEANINGS[error], "content": problem}
    extra: dict[str, Any] = {"security": []} if is_open else {}
    if parameters:
        extra["parameters"] = parameters
    if body is not None:
        _bodies[body.__name__] = body
        examples = {summary: {"value": value} for summary, value in (requests or {}).items()}
        media = {"schema": _reference(body), "examples": examples}
        extra["requestBody"] = {"required": True, "content": {"application/json": media}}
    keywords = {
        "status_code": status,
        "response_model": answer,
        "responses": responses,
        "openapi_extra": extra,
    }
    return keywords if answer else keywords | {"response_class": Response}


def add_documentation(app: FastAPI) -> None:
    """Swagger UI comes from an installed package, and the page may load nothing from elsewhere."""

    def openapi() -> dict[str, Any]:
        app.openapi_schema = app.openapi_schema or _document(app)
        return app.openapi_schema

    # These two run on a thread, since the first call builds the document.
    @app.get("/openapi.json", include_in_schema=False)
    def document() -> dict[str, Any]:
        return openapi()

    @app.get("/docs", include_in_schema=False)
    def page() -> Response:
        folder = DOCS_FILES.removeprefix("/")
        response = get_swagger_ui_html(
            openapi_url="openapi.json",
            title=app.title,
            swagger_js_url=f"{folder}/swagger-ui-bundle.js",
            swagger_css_url=f"{folder}/swagger-ui.css",
            swagger_favicon_url=f"{folder}/favicon.png",
            swagger_ui_parameters={"validatorUrl": None, "tryItOutEnabled": True},
        )
        response.headers["Content-Security-Policy"] = _POLICY
        return response

    app.openapi = openapi  # type: ignore[method-assign]
    app.mount(DOCS_FILES, StaticFiles(directory=str(files("fastapi_offline") / "static")))


def _reference(model: type[BaseModel]) -> dict[str, str]:
    return {"$ref": _REFERENCE.format(model=model.__name__)}


def _document(app: FastAPI) -> dict[str, Any]:
    document = get_openapi(
        title=app.title, version=app.version, description=app.description, routes=app.routes
    )
    bodies: list[type[BaseModel]] = [ProblemSchema, *_bodies.values()]
    _, schemas = models_json_schema([(body, "validation") for body in bodies], ref_template=_REFERENCE)
    components = document["components"]
    components["schemas"] = dict(sorted((components["schemas"] | schemas["$defs"]).items()))
    key = {"type": "http", "scheme": "bearer", "description": "SEMIPATH_API_KEY, where the service has one."}
    components["securitySchemes"] = {"key": key}
    # Relative, so that the page also works behind a proxy that adds a prefix.
    document |= {"security": [{"key": []}, {}], "servers": [{"url": "."}]}
    # Clients that are generated from the document take its names, which lack the suffix that ours have.
    return dict(json.loads(_SUFFIX.sub("", json.dumps(document))))
