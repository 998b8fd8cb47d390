"""Lets requests that nobody waits for, such as telemetry and status, run between the others.

A worker's threads share one interpreter, so a quote takes much longer beside a stream of batches.
"""

import asyncio
from contextlib import suppress

from starlette.types import ASGIApp, Receive, Scope, Send

# By the start of the path. A partner sends each status by itself, so it cannot wait as long.
_PATIENCE_S = {"/v1/telemetry": 0.1, "/ocpi/2.2.1/locations/": 0.02}


class GiveWay:
    """Holds an unhurried request back until no other is running, but for a moment at most."""

    def __init__(self, app: ASGIApp) -> None:
        self._app = app
        self._running = 0
        self._is_idle = asyncio.Event()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)
        if path := next(filter(scope["path"].startswith, _PATIENCE_S), None):
            with suppress(TimeoutError):
                async with asyncio.timeout(_PATIENCE_S[path]):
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
