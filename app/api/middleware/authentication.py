"""Identifies the caller, and rejects an unauthorised request before its body is read."""

from starlette.datastructures import Headers
from starlette.responses import Response
from starlette.types import ASGIApp, Receive, Scope, Send

from app.api.middleware.open_mode import is_cross_site, is_from_here
from app.api.problems import problem
from app.service.access.callers import Caller
from app.service.voltway import Voltway

API_PATHS = ("/v1/", "/osrm/")

_NOT_LOCAL = (
    "With no API key, Voltway answers only callers on its own machine, at localhost or a loopback "
    "address. Use that, or run `voltway keys create`."
)
_CROSS_SITE = "With no API key, Voltway refuses requests from other sites' pages."
_NO_KEY = "Send an API key in the header Authorization: Bearer. `voltway keys create` makes one."
_BAD_KEY = "This API key is unknown or revoked. A new key can take two seconds to work."


class Authentication:
    """Checks the API key and rate limit of each API request, and sets `request.state.caller`.

    Until the first key is created the server is in open mode, and admits only local callers.
    """

    def __init__(self, app: ASGIApp) -> None:
        self._app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        refusal = _refusal(scope) if scope["type"] == "http" else None
        await (refusal or self._app)(scope, receive, send)


def _refusal(scope: Scope) -> Response | None:
    voltway: Voltway = scope["app"].state.voltway
    headers, is_open = Headers(scope=scope), voltway.callers.is_open
    if is_open and not is_from_here(scope, headers):
        return problem("forbidden", _NOT_LOCAL)
    if not scope["path"].startswith(API_PATHS):
        return None
    if not is_open:
        return _check_key(scope, headers, voltway)
    scope.setdefault("state", {})["caller"] = Caller()
    is_foreign = is_cross_site(headers) and not scope["state"].get("is_from_allowed_origin")
    return problem("forbidden", _CROSS_SITE) if is_foreign else None


def _check_key(scope: Scope, headers: Headers, voltway: Voltway) -> Response | None:
    scheme, _, key = headers.get("authorization", "").partition(" ")
    if scheme.lower() != "bearer":
        return problem("unauthorized", _NO_KEY, headers={"WWW-Authenticate": "Bearer"})
    caller = voltway.callers.holder_of(key.strip())
    if caller is None or caller.key_id is None:
        challenge = {"WWW-Authenticate": 'Bearer error="invalid_token"'}
        return problem("unauthorized", _BAD_KEY, headers=challenge)
    scope.setdefault("state", {})["caller"] = caller
    if wait_s := voltway.rate_limit.take(caller.key_id):
        per_minute = voltway.rate_limit.per_minute
        detail = f"This key has made its {per_minute:,} requests for this minute. Wait {wait_s} s."
        return problem("rate_limited", detail, headers={"Retry-After": str(wait_s)})
    return None
