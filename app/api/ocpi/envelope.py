"""Writes answers in OCPI's envelope, which takes the place of problem documents under /ocpi."""

import time
from collections.abc import Mapping
from uuid import uuid4

import orjson
from starlette.datastructures import Headers
from starlette.responses import Response

from app.errors import TooLargeError, UnavailableError, VoltwayError
from app.service.roaming import protocol
from app.service.roaming.protocol import OcpiError

_MAX_ECHOED_LENGTH = 200


def success(
    asked: Headers, data: object = None, http_status: int = 200, headers: Mapping[str, str] = {}
) -> Response:
    body = {"status_code": protocol.SUCCESS} | ({} if data is None else {"data": data})
    return _envelope(asked, body, http_status, headers)


def failure(asked: Headers, error: OcpiError | VoltwayError) -> Response:
    if isinstance(error, UnavailableError):
        error = OcpiError(error.detail, protocol.SERVER_ERROR, 503)
    elif isinstance(error, VoltwayError):
        error = OcpiError(
            error.detail, http_status=413 if isinstance(error, TooLargeError) else 400
        )
    body = {"status_code": error.code, "status_message": str(error)}
    return _envelope(asked, body, error.http_status, {})


def _envelope(
    asked: Headers, body: Mapping[str, object], http_status: int, headers: Mapping[str, str]
) -> Response:
    # `RequestLog` echoes X-Request-ID, as it does on every route.
    given = asked.get("x-correlation-id", "")[:_MAX_ECHOED_LENGTH].strip()
    echoed = {"X-Correlation-ID": given or str(uuid4())}
    content = orjson.dumps({**body, "timestamp": protocol.ocpi_time(time.time())})
    return Response(content, http_status, {**echoed, **headers}, "application/json")
