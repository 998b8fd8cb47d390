"""Lets OSRM's clients through the checks that every API request passes.

They send no bearer header, often run on another site's page, and cannot read problem documents.
"""

import re
from collections.abc import Collection
from urllib.parse import unquote_to_bytes

import orjson
from starlette.datastructures import Headers, MutableHeaders
from starlette.middleware.cors import CORSMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.osrm.errors import reworded

_PREFIX = "/osrm/"
_KEY_IN_PATH = re.compile(r"/osrm/(vw_[\w-]+)(/.*)", re.ASCII | re.DOTALL)
_KEY_IN_QUERY = re.compile(rb"(?:^|&)key=([^&]*)")


class OsrmGateway:
    """Takes a key from the URL, answers browsers from some origins, and rewords refusals."""

    def __init__(self, app: ASGIApp, origins: Collection[str]) -> None:
        self._app = app
        self._for_browsers = CORSMiddleware(
            self._rewording,
            allow_origins=list(origins),
            allow_headers=["Authorization"],
            expose_headers=["Retry-After"],
        )

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http" or not scope["path"].startswith(_PREFIX):
            return await self._app(scope, receive, send)
        _move_key_to_header(scope)
        origin = Headers(scope=scope).get("origin")
        is_allowed = origin is not None and self._for_browsers.is_allowed_origin(origin)
        scope.setdefault("state", {})["is_from_allowed_origin"] = is_allowed
        return await self._for_browsers(scope, receive, send)

    async def _rewording(self, scope: Scope, receive: Receive, send: Send) -> None:
        problem_headers: list[Headers] = []

        async def send_reworded(message: Message) -> None:
            if message["type"] == "http.response.start" and message["status"] >= 400:
                headers = Headers(raw=message["headers"])
                if headers.get("content-type") == "application/problem+json":
                    return problem_headers.append(headers)
            if not problem_headers:
                return await send(message)
            response = reworded(orjson.loads(message["body"]), scope["path"])
            for name, value in problem_headers[0].items():
                response.headers.setdefault(name, value)
            return await response(scope, receive, send)

        await self._app(scope, receive, send_reworded)


def _move_key_to_header(scope: Scope) -> None:
    """Take any key out of the path and the query, so that nothing further on can repeat it."""
    key = ""
    if in_query := _KEY_IN_QUERY.search(scope["query_string"]):
        key = unquote_to_bytes(in_query[1]).decode("latin-1")
        scope["query_string"] = _KEY_IN_QUERY.sub(b"", scope["query_string"])
    if in_path := _KEY_IN_PATH.fullmatch(scope["path"]):
        key, scope["path"] = in_path[1], f"/osrm{in_path[2]}"
        scope["raw_path"] = scope["path"].encode(errors="replace")
    if key:
        MutableHeaders(scope=scope).setdefault("authorization", f"Bearer {key}")
