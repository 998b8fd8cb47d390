"""Lets a proxy publish Voltway below a path, such as https://example.org/routing/."""

from http import HTTPStatus
from urllib.parse import urlsplit

from starlette.datastructures import MutableHeaders
from starlette.responses import RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

# Only these pages are told the prefix, as ASGI's `root_path`, because they print their own links.
# On any other path the router would then see less than the checks of keys and limits do.
_SELF_LINKING = ("/docs", "/openapi.json")


class PathPrefix:
    """Takes the prefix off a request's path, unless the proxy has, and adds it to `Location`."""

    def __init__(self, app: ASGIApp, *, prefix: str) -> None:
        self._app, self._prefix = app, prefix

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        prefix = self._prefix
        if scope["type"] != "http" or not prefix:
            return await self._app(scope, receive, send)
        path = scope["path"]
        if path == prefix:  # the console's links are relative, and need the last slash
            return await RedirectResponse(f"{prefix}/")(scope, receive, send)
        if path.startswith(f"{prefix}/"):
            path = path.removeprefix(prefix)
            raw_path = (scope.get("raw_path") or b"").removeprefix(prefix.encode())
            scope = {**scope, "path": path, "raw_path": raw_path}
        if path in _SELF_LINKING:
            scope = {**scope, "path": prefix + path, "root_path": prefix}

        async def send_with_prefix(message: Message) -> None:
            if message["type"] == "http.response.start":
                headers = MutableHeaders(scope=message)
                location = headers.get("location", "")
                # Any other full URL is built from `VOLTWAY_PUBLIC_URL`, which has the prefix.
                if location.startswith("/") or message["status"] == HTTPStatus.TEMPORARY_REDIRECT:
                    local = urlsplit(location)._replace(scheme="", netloc="")
                    headers["location"] = prefix + local.geturl()
            await send(message)

        return await self._app(scope, receive, send_with_prefix)
