"""Serves the page's files. They hold nothing of the graph, so they need no key."""

import hashlib
from pathlib import Path

from fastapi import APIRouter, Request, Response

from semipath.errors import NotFound

_FOLDER = Path(__file__).with_name("static")
# Named here, since some systems' own tables call a script plain text, which a browser then refuses to run.
_MEDIA_TYPES = {".html": "text/html", ".css": "text/css", ".js": "text/javascript", ".svg": "image/svg+xml"}
_FILES = {
    path.relative_to(_FOLDER).as_posix(): path for path in _FOLDER.rglob("*") if path.suffix in _MEDIA_TYPES
}
_POLICY = (
    "default-src 'none'",
    *(f"{kind}-src 'self'" for kind in ("script", "style", "img", "connect")),
    "base-uri 'none'",
    "form-action 'none'",
    "frame-ancestors 'none'",
    # With no policy allowed, no text can ever be turned into markup.
    "require-trusted-types-for 'script'",
    "trusted-types 'none'",
)
_HEADERS = {
    "Content-Security-Policy": "; ".join(_POLICY),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-cache",
}

page_router = APIRouter(include_in_schema=False)


@page_router.api_route("/", methods=["GET", "HEAD"])
def page(request: Request) -> Response:
    return static_file(request, "index.html")


@page_router.get("/explorer/static/{name:path}")
def static_file(request: Request, name: str) -> Response:
    path = _FILES.get(name)
    if path is None:
        raise NotFound(f"The explorer has no file {name!r:.200}. Open / and reload the page.")
    content = path.read_bytes()
    headers = _HEADERS | {"ETag": f'"{hashlib.sha256(content).hexdigest()[:32]}"'}
    if request.headers.get("If-None-Match") == headers["ETag"]:
        return Response(status_code=304, headers=headers)
    return Response(content, media_type=_MEDIA_TYPES[path.suffix], headers=headers)
