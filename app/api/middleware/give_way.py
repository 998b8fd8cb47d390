"""Lets requests that nobody waits for, such as telemetry, run in the gaps between the others.

A worker's threads share one interpreter, so a quote takes much longer beside a stream of batches.
"""

import asyncio
from contextlib import suppress

from starlette.types import ASGIApp, Receive, Scope, Send

_UNHURRIED = {"/v1/telemetry"}
_PATIENCE_S = 0.1


class GiveWay:
    """Holds an unhurried request back until no other is running, but for a moment at most."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._running = 0
        self._is_idle = asyncio.Event()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if scope["path"] in _UNHURRIED:
            with suppress(TimeoutError):
                async with asyncio.timeout(_PATIENCE_S):
                    while self._running:
                        await self._is_idle.wait()
        self._running += 1
        self._is_idle.clear()
        try:
            return await self._app(scope, receive, send)
        finally:
            self._running -= 1
            if not self._running:
                self._is_idle.set()
