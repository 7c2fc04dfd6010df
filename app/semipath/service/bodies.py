"""Requests from their JSON."""

import codecs
from typing import Any, TypeVar

from pydantic import BaseModel
from pydantic_core import from_json
from starlette.requests import Request

from semipath.engine.request import parse_request
from semipath.errors import InvalidRequest
from semipath.service.workers import Workers

M = TypeVar("M", bound=BaseModel)

_MOST_BYTES_ON_LOOP = 16_384


async def read_request(request: Request, model: type[M]) -> M:
    """The Content-Type is not asked for, so that a bare `curl -d` works."""
    workers: Workers = request.app.state.workers
    workers.check_room()
    body = await request.body()
    if len(body) <= _MOST_BYTES_ON_LOOP:
        return parse_body(body, model)
    return await workers.run(request, lambda _: parse_body(body, model))


def decode_json(text: bytes | str, what: str) -> Any:
    """Integers stay exact at any size. NaN, half a surrogate pair and endless nesting are refused."""
    try:
        return from_json(text, allow_inf_nan=False)
    except ValueError as error:
        raise InvalidRequest(
            f'{what} is not JSON: {error}. Write it in UTF-8, with double quotes, and "Infinity" as text.'
        ) from None


def parse_body(body: bytes, model: type[M]) -> M:
    fields = decode_json(body.removeprefix(codecs.BOM_UTF8), "The body")
    if not isinstance(fields, dict):
        raise InvalidRequest("The body is not a JSON object. Send the request's fields between { and }.")
    return parse_request(model, fields)
