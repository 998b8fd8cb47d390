"""Refuses a request that is too large, or too slow to arrive, before it is parsed."""

import asyncio

from starlette.datastructures import Headers
from starlette.requests import ClientDisconnect
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.middleware.json_shape import check_shape
from app.api.ocpi.envelope import failure
from app.api.problems import refusal
from app.errors import TooLargeError, UnavailableError, VoltwayError

MAX_URL_BYTES = 8 * 2**10
MAX_HEADER_BYTES = 32 * 2**10
MAX_BODY_BYTES = 8 * 2**20

# A small body is always taken, so that a rush of reports does not turn quotes away.
_SMALL_BODY_BYTES = 2**16


class SizeLimits:
    """Buffers each request's body, checks its size and shape, and then passes the request on.

    `max_held_bytes` limits the total size of the bodies that are buffered at once, and `patience_s`
    the time that one body may take to arrive.
    """

    def __init__(
        self, app: ASGIApp, *, max_held_bytes: int = 64 * 2**20, patience_s: float = 60
    ) -> None:
        self._app = app
        self._free_bytes = max_held_bytes
        self._patience_s = patience_s

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        chunks: list[bytes] = []
        try:
            try:
                _check_head(scope)
                body = await self._read(receive, chunks)
                check_shape(body)
            except ClientDisconnect:
                return None
            except VoltwayError as error:
                is_ocpi = scope["path"].startswith("/ocpi/")
                answer = failure(Headers(scope=scope), error) if is_ocpi else refusal(error)
                return await answer(scope, receive, send)
            return await self._app(scope, _replaying(body, receive), send)
        finally:
            self._free_bytes += sum(map(len, chunks))

    async def _read(self, receive: Receive, chunks: list[bytes]) -> bytes:
        """Read the whole body into `chunks`, whose bytes count as held until the caller ends."""
        size, more = 0, True
        try:
            async with asyncio.timeout(self._patience_s):
                while more:
                    message = await receive()
                    if message["type"] == "http.disconnect":
                        raise ClientDisconnect
                    chunk, more = message.get("body", b""), message.get("more_body", False)
                    size += len(chunk)
                    _check_size("body", size, MAX_BODY_BYTES)
                    if size > _SMALL_BODY_BYTES and len(chunk) > self._free_bytes:
                        raise UnavailableError("Too many large bodies are in. Try again shortly.")
                    chunks.append(chunk)
                    self._free_bytes -= len(chunk)
        except TimeoutError:
            raise TooLargeError(
                f"The body must arrive within {self._patience_s:g} s. Send less at a time."
            ) from None
        chunks[:] = [b"".join(chunks)]
        return chunks[0]


def _check_head(scope: Scope) -> None:
    path = scope.get("raw_path") or scope["path"]
    _check_size("URL", len(path) + len(scope["query_string"]), MAX_URL_BYTES)
    sizes = (len(name) + len(value) for name, value in scope["headers"])
    _check_size("headers", sum(sizes), MAX_HEADER_BYTES)
    declared = Headers(scope=scope).get("content-length", "").strip().lstrip("0")
    if declared.isdecimal():
        _check_size("body", int(declared[:20]), MAX_BODY_BYTES)


def _check_size(part: str, size: int, max_bytes: int) -> None:
    if size > max_bytes:
        raise TooLargeError(f"The {part} must not exceed {max_bytes:,} bytes.")


def _replaying(body: bytes, receive: Receive) -> Receive:
    unread: list[Message] = [{"type": "http.request", "body": body}]

    async def replay() -> Message:
        return unread.pop() if unread else await receive()

    return replay
