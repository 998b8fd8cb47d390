"""Routes a partner's request to its use case.

OCPI has its own specification, so these endpoints are not in our OpenAPI document. Peers differ in
where they put slashes, so paths are matched by their segments.
"""

from typing import cast
from urllib.parse import quote, unquote

from anyio import CapacityLimiter, to_thread
from fastapi import FastAPI
from starlette.datastructures import Headers
from starlette.requests import Request
from starlette.responses import Response

from app.api.ocpi.envelope import failure, success
from app.errors import UnavailableError, VoltwayError
from app.service.roaming import protocol
from app.service.roaming.protocol import VERSION, OcpiError, our_url
from app.service.voltway import Voltway
from app.storage.roaming.objects import Module
from app.storage.roaming.partners import StoredPartner

MAX_IN_FLIGHT = 256

_METHODS = ["GET", "POST", "PUT", "PATCH", "DELETE"]
# Partners get threads of their own, and fewer than the database has connections, so that a rush of
# pushes never holds up a booking. Handshakes wait for the partner, so they are kept apart.
_PUSH_THREADS, _HANDSHAKE_THREADS = 3, 4


def serve_ocpi(app: FastAPI) -> None:
    """Add the route that takes every request under /ocpi."""
    pushes, handshakes = CapacityLimiter(_PUSH_THREADS), CapacityLimiter(_HANDSHAKE_THREADS)

    async def ocpi(request: Request) -> Response:
        raw_path = request.scope["raw_path"].decode("latin-1").partition("?")[0]
        path = [unquote(each) for each in raw_path.split("/") if each][1:]
        call = _Call(
            request.app.state.voltway, request.method, request.headers, await request.body()
        )
        threads = handshakes if path[1:] == ["credentials"] else pushes
        if threads.statistics().tasks_waiting >= MAX_IN_FLIGHT:
            return failure(request.headers, UnavailableError("Too many requests are in flight."))
        return await to_thread.run_sync(call.answer, path, limiter=threads)

    app.add_route("/ocpi/{path:path}", ocpi, _METHODS, include_in_schema=False)


class _Call:
    """One request of a partner's."""

    def __init__(self, voltway: Voltway, method: str, headers: Headers, body: bytes) -> None:
        self._settings, self._roaming = voltway.settings, voltway.roaming
        self._method, self._headers, self._body = method, headers, body

    def answer(self, path: list[str]) -> Response:
        try:
            return self._route(path)
        except (OcpiError, VoltwayError) as error:
            return failure(self._headers, error)

    def _route(self, path: list[str]) -> Response:
        partner, token = self._roaming.partners.caller(self._headers.get("authorization", ""))
        match self._method, path:
            case "GET", ["versions"]:
                return success(self._headers, [{"version": VERSION, "url": self._url("")}])
            case "GET", [protocol.VERSION]:
                return success(self._headers, self._details())
            case _, [protocol.VERSION, "credentials"]:
                return success(self._headers, self._credentials(partner, token))
            case _, [protocol.VERSION, module, *rest] if partner.status != "invited":
                return self._module(partner, module, rest)
        if partner.status == "invited":
            raise OcpiError("Register first.", protocol.CLIENT_ERROR, 401)
        raise protocol.unknown("endpoint")

    def _module(self, partner: StoredPartner, name: str, path: list[str]) -> Response:
        intake, sent, module = (
            self._roaming.intake,
            protocol.parse(self._body),
            cast("Module", name),
        )
        data = None
        match self._method, name, len(path):
            case ("GET", "locations", 3 | 4 | 5) | ("GET", "tariffs" | "sessions" | "cdrs", 3):
                data = intake.read(partner, module, path)
            case ("PUT", "locations", 3 | 4 | 5) | ("PUT", "tariffs" | "sessions", 3):
                intake.push(partner, module, path, sent)
            case ("PATCH", "locations", 3 | 4 | 5) | ("PATCH", "sessions", 3):
                intake.push(partner, module, path, sent, is_patch=True)
            case "DELETE", "tariffs", 3:
                intake.delete_tariff(partner, path)
            case "POST", "cdrs", 0:
                record = protocol.checked_object(sent)
                path = [str(record.get(field)) for field in ("country_code", "party_id")]
                path.append(protocol.checked_id(record.get("id")))
                intake.push(partner, "cdrs", path, record)
                where = self._url("/".join(["cdrs", *(quote(each, safe="") for each in path)]))
                return success(self._headers, None, 201, {"Location": where})
            case "POST", "commands", 2:
                self._roaming.commands.take_result(partner, path[0], path[1], sent)
            case _:
                raise protocol.unknown("endpoint")
        return success(self._headers, data)

    def _credentials(self, partner: StoredPartner, token: str) -> object:
        match self._method, partner.status:
            case "GET", _:
                return protocol.our_credentials(self._settings, token)
            case ("POST", "invited") | ("PUT", "connected"):
                sent = protocol.checked_object(protocol.parse(self._body))
                return self._roaming.partners.accept(partner, sent)
            case "DELETE", "connected":
                self._roaming.partners.let_go(partner)
                return None
        message = "Register with POST, and only then use PUT or DELETE."
        raise OcpiError(message, protocol.CLIENT_ERROR, 405)

    def _details(self) -> object:
        roles = dict.fromkeys(("credentials", *protocol.RECEIVED_MODULES), "RECEIVER")
        # Some peers append to these without a slash.
        endpoints = [
            {"identifier": name, "role": role, "url": self._url(f"{name}/")}
            for name, role in (roles | {"commands": "SENDER"}).items()
        ]
        return {"version": VERSION, "endpoints": endpoints}

    def _url(self, path: str) -> str:
        return our_url(self._settings, f"{VERSION}/{path}")
