"""Turns every failure into an RFC 9457 problem document."""

import json
from collections.abc import Mapping, Sequence
from http import HTTPStatus
from typing import Any

from fastapi import FastAPI, Request, Response
from fastapi.exceptions import RequestValidationError
from fastapi.routing import iter_route_contexts
from redis import RedisError
from starlette.exceptions import HTTPException

from app.errors import VoltwayError
from app.service.field_errors import FieldError, describe, field_errors
from app.storage.database import DATABASE_DOWN

_MEDIA_TYPE = "application/problem+json"
_RETRY_AFTER_S = 2
_STATUS = {
    "invalid_request": 422,
    "outside_network": 422,
    "no_route": 422,
    "out_of_range": 422,
    "idempotency_mismatch": 422,
    "unauthorized": 401,
    "forbidden": 403,
    "not_found": 404,
    "method_not_allowed": 405,
    "conflict": 409,
    "too_large": 413,
    "rate_limited": 429,
    "internal_error": 500,
    "unavailable": 503,
}

_TEXT = {"type": "string"}
_SCHEMA = {
    "title": "Problem",
    "type": "object",
    "required": ["type", "title", "status", "code", "detail", "errors"],
    "properties": {
        "type": _TEXT,
        "title": _TEXT,
        "status": {"type": "integer"},
        "code": {"enum": list(_STATUS)},
        "detail": _TEXT,
        "errors": {
            "type": "array",
            "items": {"type": "object", "properties": {"pointer": _TEXT, "detail": _TEXT}},
        },
    },
}
_CONTENT = {_MEDIA_TYPE: {"schema": _SCHEMA}}
PROBLEM_RESPONSES: dict[int | str, dict[str, Any]] = {
    "4XX": {"description": "The request is at fault", "content": _CONTENT},
    503: {"description": "Try again shortly", "content": _CONTENT},
}


def problem(
    code: str,
    detail: str,
    errors: Sequence[FieldError] = (),
    headers: Mapping[str, str] | None = None,
) -> Response:
    """Build a problem response, with the HTTP status that belongs to `code`."""
    status = _STATUS[code]
    document = {
        "type": "about:blank",
        "title": HTTPStatus(status).phrase,
        "status": status,
        "code": code,
        "detail": detail,
        "errors": [error._asdict() for error in errors],
    }
    if code == "unavailable":
        headers = {"Retry-After": str(_RETRY_AFTER_S)}
    return Response(json.dumps(document), status, headers, _MEDIA_TYPE)


def refusal(error: VoltwayError) -> Response:
    """Build the problem response for one of Voltway's own errors."""
    errors = [] if error.pointer is None else [FieldError(error.pointer, error.detail)]
    return problem(error.code, error.detail, errors)


def answer_with_problems(app: FastAPI) -> None:
    """Install the exception handlers that turn errors into problem responses."""
    app.exception_handler(VoltwayError)(_refused)
    app.exception_handler(RequestValidationError)(_invalid)
    app.exception_handler(HTTPException)(_unrouted)
    for outage in (*DATABASE_DOWN, RedisError):
        app.exception_handler(outage)(_unavailable)


async def _refused(_: Request, error: VoltwayError) -> Response:
    return refusal(error)


async def _invalid(_: Request, error: RequestValidationError) -> Response:
    first = error.errors()[0]
    if first["type"] == "json_invalid":
        where = f"{first['ctx']['error']} at character {first['loc'][-1]}"
        return _bad_body(f"The body is not valid JSON: {where}.")
    if isinstance(error.body, bytes) or (first["type"], first["loc"]) == ("missing", ("body",)):
        return _bad_body("Send a JSON object, with the header Content-Type: application/json.")
    errors = field_errors({**entry, "loc": entry["loc"][1:]} for entry in error.errors())
    return problem("invalid_request", describe(errors), errors)


async def _unrouted(request: Request, error: HTTPException) -> Response:
    if error.status_code == HTTPStatus.NOT_FOUND:
        return problem("not_found", "There is nothing at this path. /docs lists the endpoints.")
    if error.status_code == HTTPStatus.METHOD_NOT_ALLOWED:
        detail = f"This path does not take {request.method}. /docs lists the endpoints."
        return problem("method_not_allowed", detail, headers={"Allow": _allowed(request)})
    return _bad_body("The body is not UTF-8, or has an overlong number.")


def _allowed(request: Request) -> str:
    """List the methods of every route at this path. The router names only those of the first."""
    methods = {
        method
        for route in iter_route_contexts(request.app.routes)
        if route.methods and route.path_regex.match(request.scope["path"])
        for method in route.methods
    }
    return ", ".join(sorted(methods)) or "GET, HEAD"  # static files have no route


async def _unavailable(_: Request, error: Exception) -> Response:
    server = "Redis" if isinstance(error, RedisError) else "The database"
    return problem("unavailable", f"{server} is not answering. Try again shortly.")


def _bad_body(detail: str) -> Response:
    return problem("invalid_request", detail, [FieldError("", detail)])
