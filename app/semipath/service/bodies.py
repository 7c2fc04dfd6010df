"""Requests from their JSON, and the format of their responses."""

import codecs
import gc
import re
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any, TypeVar

from pydantic import BaseModel
from pydantic_core import from_json
from starlette.requests import Request
from starlette.responses import Response

from semipath import transfer
from semipath.control import checkpoint
from semipath.errors import InvalidRequest
from semipath.language.fields import parse_request
from semipath.output.json import encode
from semipath.service.problems import NotAcceptable
from semipath.service.workers import Workers

M = TypeVar("M", bound=BaseModel)

_MOST_BYTES_ON_LOOP = 16_384
_SELECTOR_LISTS = ("source", "target", "pairs")
_SELECTORS_AT_ONCE = 1000


MEDIA_TYPES = {
    "json": "application/json",
    "csv": "text/csv",
    "arrow": "application/vnd.apache.arrow.stream",
    "parquet": "application/vnd.apache.parquet",
    "client": transfer.MEDIA_TYPE,
}
_NAMED = ("json", "csv", "arrow", "parquet")
# JSON is text too, and is what a client that is not particular has always been given.
_FORMATS = {media_type: name for name, media_type in MEDIA_TYPES.items()} | {
    **dict.fromkeys(("*", "*/*", "application/*", "text/*", "text/plain", "text/json"), "json"),
    "application/x-parquet": "parquet",
}
_QUALITY = re.compile(r";\s*q\s*=\s*([0-9]*\.?[0-9]+)")


def chosen_format(named: str | None, accept: str | None) -> str:
    """The parameter `format` decides, else the header."""
    if named is None:
        return _accepted(accept.lower()) if accept and accept.strip() else "json"
    if named not in _NAMED:
        raise InvalidRequest(
            f"There is no format {named[:100]!r}. Ask for `json`, `csv`, `arrow` or `parquet`."
        )
    return named


@lru_cache(maxsize=32)
def _accepted(accept: str) -> str:
    """The best-liked format. A type that is named outweighs a wildcard of the same quality."""
    offers: list[tuple[float, bool, int, str]] = []
    for entry in accept.split(","):
        media_type, quality = entry.partition(";")[0].strip(), _QUALITY.search(entry)
        form = "json" if media_type.endswith("+json") else _FORMATS.get(media_type)
        if form is not None and (liking := float(quality[1]) if quality else 1):
            offers.append((liking, "*" not in media_type, -len(offers), form))
    if not offers:
        raise NotAcceptable(
            "The Accept header names no format that this route has. "
            f"Name one of {', '.join(MEDIA_TYPES[name] for name in _NAMED)}."
        )
    return max(offers)[-1]


def json_response(value: Any, status: int = 200) -> Response:
    return Response(encode(value), status, media_type="application/json")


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
        with _no_collecting():
            return from_json(text, allow_inf_nan=False)
    except ValueError as error:
        raise InvalidRequest(
            f'{what} is not JSON: {error}. Write it in UTF-8, with double quotes, and "Infinity" as text.'
        ) from None


def parse_body(body: bytes, model: type[M]) -> M:
    fields = decode_json(body.removeprefix(codecs.BOM_UTF8), "The body")
    if not isinstance(fields, dict):
        raise InvalidRequest("The body is not a JSON object. Send the request's fields between { and }.")
    long = {
        name: items
        for name in _SELECTOR_LISTS
        if isinstance(items := fields.get(name), list) and len(items) > _SELECTORS_AT_ONCE
    }
    if not long:
        return parse_request(model, fields)
    # One call of pydantic holds the interpreter throughout, and lists every error before it gives one.
    rest = fields | {name: items[:1] for name, items in long.items()}
    selectors: dict[str, list[Any]] = {name: [] for name in long}
    for name, items in long.items():
        for begin in range(0, len(items), _SELECTORS_AT_ONCE):
            checkpoint()
            part = parse_request(model, rest | {name: items[begin : begin + _SELECTORS_AT_ONCE]})
            selectors[name] += getattr(part, name)
    return part.model_copy(update=selectors)


@contextmanager
def _no_collecting() -> Iterator[None]:
    """JSON has no cycles, and looking for them among a million new lists takes longer than making those."""
    if not gc.isenabled():
        yield
        return
    gc.disable()
    try:
        yield
    finally:
        gc.enable()
