"""Sheds load: answers 503 when too many API requests are in flight, or one waits too long."""

import asyncio

from starlette.types import ASGIApp, Message, Receive, Scope, Send

from app.api.middleware.authentication import API_PATHS
from app.api.problems import problem

# Fewer than the 40 threads that run handlers, so that one is always free for a health check.
MAX_RUNNING = 32


class InFlightLimit:
    """Limits how many requests a worker has in flight, and refuses the rest at once.

    A request counts from the arrival of its headers, so a refusal never waits for a body.
    """

    def __init__(self, app: ASGIApp, *, max_in_flight: int) -> None:
        self._app = app
        self._free = max_in_flight

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not _is_limited(scope):
            return await self._app(scope, receive, send)
        if not self._free:
            busy = problem("unavailable", "Too many requests are in flight. Try again shortly.")
            return await busy(scope, receive, send)
        self._free -= 1
        try:
            return await self._app(scope, receive, send)
        finally:
            self._free += 1


class Turns:
    """Limits how many handlers run at once, and queues other requests in order of arrival.

    A request that waits longer than `patience_s` is refused. The response is buffered and sent
    after the turn ends, so a slow client never holds a turn.
    """

    def __init__(self, app: ASGIApp, *, patience_s: float, running: int = MAX_RUNNING) -> None:
        self._app = app
        self._patience_s = patience_s
        self._turns = asyncio.Semaphore(running)

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if not _is_limited(scope):
            return await self._app(scope, receive, send)
        try:
            async with asyncio.timeout(self._patience_s if self._turns.locked() else None):
                await self._turns.acquire()
        except TimeoutError:
            detail = f"The request found no turn in {self._patience_s:g} s. Try again shortly."
            return await problem("unavailable", detail)(scope, receive, send)
        answer: list[Message] = []

        async def keep(message: Message) -> None:
            answer.append(message)

        try:
            await self._app(scope, receive, keep)
        finally:
            self._turns.release()
        for message in answer:
            await send(message)
        return None


def _is_limited(scope: Scope) -> bool:
    return bool(scope["type"] == "http" and scope["path"].startswith(API_PATHS))
