"""Unpacks requests that were sent with gzip, and packs answers for callers that accept it."""

import zlib

from starlette.datastructures import Headers
from starlette.middleware.gzip import GZipMiddleware
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.middleware.size_limits import MAX_BODY_BYTES
from app.api.problems import problem
from app.errors import InvalidInputError, TooLargeError

_GZIP = ("gzip", "x-gzip")
# Other words are passed over, since some clients put a character set in this header.
_UNSUPPORTED = ("br", "compress", "deflate", "zstd")
_PIECE_BYTES = 2**16
_MIN_PACKED_BYTES = 1_400  # less than this travels in one packet anyway


class Packing(GZipMiddleware):
    """Packs larger answers. It must wrap any middleware that reads an answer's body."""

    def __init__(self, app: ASGIApp) -> None:
        super().__init__(app, minimum_size=_MIN_PACKED_BYTES, compresslevel=1)


class Unpacking:
    """Unpacks a request's body as it is read.

    It must wrap `SizeLimits`, which then counts the unpacked bytes, stops reading at its limit, and
    answers the errors that reading raises.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "http":
            encoding = Headers(scope=scope).get("content-encoding", "").strip().lower()
            if encoding in _UNSUPPORTED:
                detail = f"The body must be plain or packed with gzip, not with {encoding}."
                refusal = problem("invalid_request", detail, headers={"Accept-Encoding": "gzip"})
                return await refusal(scope, receive, send)
            if encoding in _GZIP:
                receive = _PackedBody(receive)
        return await self._app(scope, receive, send)


class _PackedBody:
    """Gives a packed body in small unpacked pieces, so that no more is unpacked than is read."""

    def __init__(self, receive: Receive) -> None:
        self._receive = receive
        self._stream = zlib.decompressobj(wbits=16 + zlib.MAX_WBITS)
        self._packed_bytes = 0
        self._is_arriving = True

    async def __call__(self) -> Message:
        packed = self._stream.unconsumed_tail
        if not packed:
            message = await self._receive()
            if message["type"] != "http.request":
                return message
            packed, self._is_arriving = message.get("body", b""), message.get("more_body", False)
            self._packed_bytes += len(packed)
            if self._packed_bytes > MAX_BODY_BYTES:
                raise TooLargeError(f"The body must not exceed {MAX_BODY_BYTES:,} bytes.")
        try:
            piece = self._stream.decompress(packed, _PIECE_BYTES)
        except zlib.error:
            raise InvalidInputError("The body is not valid gzip.", pointer="") from None
        if self._stream.unused_data:
            raise InvalidInputError("The body goes on after the end of its gzip.", pointer="")
        more = self._is_arriving or bool(self._stream.unconsumed_tail)
        if self._packed_bytes and not more and not self._stream.eof:
            raise InvalidInputError("The body's gzip is cut short.", pointer="")
        return {"type": "http.request", "body": piece, "more_body": more}
