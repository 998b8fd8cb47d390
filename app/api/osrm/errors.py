"""Gives failures the form that OSRM's clients expect: a `code` and a `message`."""

from collections.abc import Mapping
from typing import Any

from fastapi import Request, Response

from app.api.responses import DocumentResponse

SERVICES = ("route", "table", "nearest")
# By the code of a problem document. Any other keeps its status, and its code is in CamelCase.
_CODES = {
    "invalid_request": "InvalidQuery",
    "outside_network": "NoSegment",
    "no_route": "NoRoute",
    "out_of_range": "NoRoute",
    "too_large": "TooBig",
}


class OsrmError(Exception):
    """A request is refused with one of OSRM's own codes."""

    def __init__(self, code: str, message: str) -> None:
        super().__init__(message)
        self.code, self.message = code, message

    def response(self, status: int = 400) -> Response:
        return DocumentResponse({"code": self.code, "message": self.message}, status)


async def refused(_: Request, error: OsrmError) -> Response:
    return error.response()


def reworded(problem: Mapping[str, Any], path: str) -> Response:
    """Return OSRM's form of a problem document that answers a request for `path`."""
    if problem["code"] == "not_found":
        return _unrouted(path).response()
    if code := _CODES.get(problem["code"]):
        return OsrmError(code, problem["detail"]).response()
    code = problem["code"].title().replace("_", "")
    return OsrmError(code, problem["detail"]).response(problem["status"])


def _unrouted(path: str) -> OsrmError:
    service, version, *rest = [*path.split("/")[2:], ""]
    if len(rest) > 2 and service not in SERVICES:
        return OsrmError("InvalidService", f"The services are {', '.join(SERVICES)}.")
    if len(rest) > 2 and version != "v1":
        return OsrmError("InvalidVersion", "The only version is v1.")
    return OsrmError("InvalidUrl", "The path must be /osrm/{service}/v1/{profile}/{coordinates}.")
