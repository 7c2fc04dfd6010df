"""The one place where errors become HTTP: problem+json, as RFC 9457 has it."""

import json
from http import HTTPStatus
from typing import Any

from starlette.responses import Response

from semipath import errors
from semipath.errors import SemipathError
from semipath.watches.history import VersionGone

MEDIA_TYPE = "application/problem+json"


class Unauthorized(SemipathError):
    code = "unauthorized"


class ForeignOrigin(SemipathError):
    code = "foreign_origin"


class ForeignHost(SemipathError):
    code = "foreign_host"


class WrongMethod(SemipathError):
    code = "method_not_allowed"

    def __init__(self, message: str, allowed: str) -> None:
        super().__init__(message)
        self.allowed = allowed


class NotAcceptable(SemipathError):
    code = "not_acceptable"


class NoResult(SemipathError):
    code = "no_result"


class TooBusy(SemipathError):
    code = "too_busy"


class ConnectionClosed(SemipathError):
    code = "connection_closed"


class WarmingUp(SemipathError):
    code = "warming_up"


class ShuttingDown(SemipathError):
    code = "shutting_down"


# The asker has gone, so only logs and metrics see this one. The number is nginx's.
_CLIENT_CLOSED = 499
_STATUSES: dict[type, int] = {
    Unauthorized: 401,
    ForeignOrigin: 403,
    ForeignHost: 403,
    errors.NotFound: 404,
    WrongMethod: 405,
    NotAcceptable: 406,
    NoResult: 409,
    VersionGone: 410,
    errors.LimitExceeded: 413,
    errors.InvalidRequest: 422,
    errors.FileError: 422,
    TooBusy: 429,
    ConnectionClosed: _CLIENT_CLOSED,
    errors.DatabaseUnavailable: 503,
    errors.SetupError: 503,
    WarmingUp: 503,
    ShuttingDown: 503,
    errors.OutOfTime: 504,
}
_HEADERS = {401: {"WWW-Authenticate": "Bearer"}, 429: {"Retry-After": "1"}, 503: {"Retry-After": "2"}}
# An error may quote the request, which may be megabytes long.
_LONGEST_DETAIL = 4000


def problem_of(error: Exception) -> dict[str, Any]:
    """A fault of our own tells the asker nothing, since its words could hold anything."""
    if isinstance(error, MemoryError):
        error = errors.LimitExceeded("The machine has too little memory for this work. Narrow the question.")
    if isinstance(error, SemipathError):
        status = next((_STATUSES[kind] for kind in type(error).__mro__ if kind in _STATUSES), 500)
        code, detail = error.code, _shortened(str(error))
    else:
        status, code = 500, "internal_error"
        detail = "The service failed. Its log has the cause, under this request's id; please report it."
    title = "Connection Closed" if status == _CLIENT_CLOSED else HTTPStatus(status).phrase
    problem = {"type": "about:blank", "title": title, "status": status, "code": code, "detail": detail}
    if isinstance(error, errors.ProgramError):
        problem["line"] = error.line
    if isinstance(error, errors.ProgramError | errors.PatternError):
        problem["column"] = error.column
    return problem


def problem_response(error: Exception, problem: dict[str, Any], request_id: str) -> Response:
    status = problem["status"]
    headers = {"Allow": error.allowed} if isinstance(error, WrongMethod) else _HEADERS.get(status)
    body = json.dumps(problem | {"request_id": request_id}, ensure_ascii=False).encode(errors="replace")
    return Response(body, status, headers, MEDIA_TYPE)


def _shortened(detail: str) -> str:
    """The cause comes first and the way out last, so both stay."""
    half = _LONGEST_DETAIL // 2
    return detail if len(detail) <= _LONGEST_DETAIL else f"{detail[:half]} … {detail[-half:]}"
