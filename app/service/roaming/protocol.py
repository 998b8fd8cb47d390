"""Defines what both directions of OCPI share: status codes, tokens, times and objects' keys."""

import base64
import hashlib
import json
import re
import secrets
from contextlib import suppress
from typing import Any

import orjson

from app.errors import ConflictError
from app.importers.stations.newest import timestamp
from app.instants import instant
from app.settings import Settings
from app.storage.roaming.objects import Document, Module

VERSION = "2.2.1"
SUCCESS, CLIENT_ERROR, INVALID, UNKNOWN_LOCATION = 1000, 2000, 2001, 2003
SERVER_ERROR, UNUSABLE_API, UNSUPPORTED_VERSION, MISSING_ENDPOINTS = 3000, 3001, 3002, 3003
# In the order of a pull.
RECEIVED_MODULES: tuple[Module, ...] = ("tariffs", "locations", "sessions", "cdrs")

MAX_OBJECT_BYTES = 2**20
MAX_ID_LENGTH = 100  # the specification says 36, which some operators exceed
TOKEN_PATTERN = r"^[!-~]{1,255}$"

_PARTY = re.compile("[A-Za-z]{2}-[A-Za-z0-9]{3}")
_TOKEN_UID = re.compile("[!-~]{1,36}")


class OcpiError(Exception):
    """A partner's request or object is refused, with an OCPI status code and an HTTP status."""

    def __init__(self, message: str, code: int = INVALID, http_status: int = 200) -> None:
        super().__init__(message)
        self.code, self.http_status = code, http_status


def unknown(what: str) -> OcpiError:
    """Return the error for something that does not exist, or is another party's."""
    code = UNKNOWN_LOCATION if what == "Location" else CLIENT_ERROR
    return OcpiError(f"You have no such {what} here.", code, 404)


def new_token() -> str:
    return secrets.token_urlsafe(32)


def digest(token: str) -> str:
    return hashlib.sha256(token.encode()).hexdigest()


def authorization(token: str, *, encoded: bool) -> str:
    return f"Token {base64.b64encode(token.encode()).decode() if encoded else token}"


def tokens_in(header: str) -> dict[str, str]:
    """Return what an Authorization header may mean, by digest. Many peers do not encode it."""
    scheme, _, sent = header.strip().partition(" ")
    if scheme.lower() != "token":
        return {}
    meanings = [sent := sent.strip()]
    with suppress(ValueError):
        meanings.append(base64.b64decode(sent + "==").decode().strip())
    return {digest(each): each for each in meanings}


def token_uid(vehicle_id: str) -> str:
    """Return the uid of a vehicle's Token, which is its own id if OCPI allows that."""
    return vehicle_id if _TOKEN_UID.fullmatch(vehicle_id) else digest(vehicle_id)[:32]


def our_url(settings: Settings, path: str) -> str:
    if settings.public_url is None:
        raise ConflictError("Set VOLTWAY_PUBLIC_URL to the address at which partners reach us.")
    return f"{settings.public_url}/ocpi/{path}"


def our_party(settings: Settings) -> dict[str, str]:
    return {"country_code": settings.ocpi_country.upper(), "party_id": settings.ocpi_party.upper()}


def our_credentials(settings: Settings, token: str) -> Document:
    role = {"role": "EMSP", "business_details": {"name": "Voltway"}, **our_party(settings)}
    return {"token": token, "url": our_url(settings, "versions"), "roles": [role]}


def ocpi_time(at_s: float) -> str:
    return instant(int(at_s)).replace(".000", "")


def time_in(document: Document, name: str) -> float | None:
    written = document.get(name)
    return timestamp(written) if isinstance(written, str) else None


def changed_s(document: Document, now_s: float) -> float:
    """Return when an object last changed, in whole seconds, as many peers give no more.

    A time in the future would shut out its later changes, so it counts as now.
    """
    return int(min(time_in(document, "last_updated") or now_s, now_s))


def parse(body: bytes) -> Any:
    """Parse JSON, or return None. It is lenient, so that one bad number does not spoil a page."""
    try:
        return json.loads(body)
    except (ValueError, RecursionError):
        return None


def checked_object(sent: object) -> Document:
    """Return a JSON object that can be stored, or raise `OcpiError`."""
    if not isinstance(sent, dict):
        raise OcpiError("The body must be a JSON object.", http_status=400)
    try:
        encoded = orjson.dumps(sent)
    except TypeError:
        raise OcpiError(
            "The object holds text that is not Unicode, or too long a number."
        ) from None
    if len(encoded) > MAX_OBJECT_BYTES:
        raise OcpiError(f"An object must not exceed {MAX_OBJECT_BYTES:,} bytes.")
    if b"\\u0000" in encoded:
        raise OcpiError("The object must not hold a NUL character.")
    return sent


def checked_id(sent: object, name: str = "id") -> str:
    text = str(sent).strip() if isinstance(sent, str | int) else ""
    if not (0 < len(text) <= MAX_ID_LENGTH and text.isprintable()):
        raise OcpiError(f"{name} must be 1 to {MAX_ID_LENGTH} printable characters.")
    return text


def party_in(document: Document) -> str | None:
    """Return the party that an object names, as in NL-ABC, or None if that is malformed."""
    party = f"{document.get('country_code')}-{document.get('party_id')}"
    return party.upper() if _PARTY.fullmatch(party) else None


def key_of(party: str, object_id: object) -> str:
    return f"{party}-{checked_id(object_id)}".lower()


def objects_in(document: Document, name: str) -> list[Document]:
    """Return the objects in a list, which may be missing or null."""
    listed = document.get(name)
    return [each for each in listed if isinstance(each, dict)] if isinstance(listed, list) else []
