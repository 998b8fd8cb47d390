"""Calls one partner's OCPI endpoints. No error quotes the partner, who might repeat a token."""

import re
from collections.abc import Iterator, Mapping
from contextlib import suppress
from typing import Any, NamedTuple
from uuid import uuid4

import httpx
import orjson

from app.service.outbound import MAX_URL_LENGTH, Outbound, OutboundError
from app.service.roaming import protocol
from app.service.roaming.protocol import objects_in
from app.storage.roaming.objects import Document
from app.storage.roaming.partners import StoredPartner

TIMEOUT_S, PAGE_TIMEOUT_S = 10.0, 60.0
PAGE_SIZE, MAX_PAGE_BYTES, MAX_PAGES = 200, 16 * 2**20, 20_000

_NEXT_LINK = re.compile(r'<([^<>]+)>\s*;\s*rel="?next')
_THEIR_ROLES = dict.fromkeys(protocol.RECEIVED_MODULES, "SENDER") | {"commands": "RECEIVER"}


class PartnerError(OutboundError):
    """A partner answered, but not with success. `code` is its OCPI status code, if it gave one."""

    def __init__(self, message: str, http_status: int = 200, code: int | None = None) -> None:
        super().__init__(message)
        self.http_status, self.code = http_status, code


class Reply(NamedTuple):
    """The data of a successful answer, and its headers."""

    data: Any
    headers: Mapping[str, str]

    @property
    def document(self) -> Document:
        """The one object in the data, which some operators wrap in a list."""
        data = self.data[0] if isinstance(self.data, list) and self.data else self.data
        return data if isinstance(data, dict) else {}


class Client:
    """Makes calls with one token."""

    def __init__(self, outbound: Outbound, token: str, *, encoded: bool) -> None:
        self._outbound = outbound
        self._authorization = protocol.authorization(token, encoded=encoded)

    @classmethod
    def of(cls, outbound: Outbound, partner: StoredPartner) -> "Client":
        return cls(outbound, partner.token or "", encoded=partner.encode_token)

    def call(
        self, method: str, url: str, body: Document | None = None, *, is_page: bool = False
    ) -> Reply:
        """Send a request, and raise `OutboundError` unless OCPI's envelope says that it worked."""
        headers = {"X-Request-ID": str(uuid4()), "X-Correlation-ID": str(uuid4())}
        answer = self._outbound.call(
            method,
            url,
            headers=headers
            | {"Authorization": self._authorization, "Content-Type": "application/json"},
            body=None if body is None else orjson.dumps(body),
            timeout_s=PAGE_TIMEOUT_S if is_page else TIMEOUT_S,
            max_bytes=MAX_PAGE_BYTES if is_page else protocol.MAX_OBJECT_BYTES,
        )
        if not 200 <= answer.status < 300:
            raise PartnerError(
                f"The partner answered with HTTP status {answer.status}.", answer.status
            )
        envelope = protocol.parse(answer.body)
        code = envelope.get("status_code") if isinstance(envelope, dict) else None
        if not isinstance(code, int) or not 1_000 <= code <= 9_999:
            raise PartnerError("The partner's answer is not OCPI.")
        if code >= protocol.CLIENT_ERROR:
            raise PartnerError(f"The partner answered with OCPI status {code}.", code=code)
        return Reply(envelope.get("data"), answer.headers)

    def endpoints(self, versions_url: str) -> dict[str, str]:
        """Return the URL of each module that we call."""
        versions = objects_in({"all": self.call("GET", versions_url).data}, "all")
        ours = next((each for each in versions if each.get("version") == protocol.VERSION), {})
        if not is_url(ours.get("url")):
            message = f"The partner does not offer OCPI {protocol.VERSION}."
            raise PartnerError(message, code=protocol.UNSUPPORTED_VERSION)
        found = {}
        for endpoint in objects_in(self.call("GET", ours["url"]).document, "endpoints"):
            name, role = str(endpoint.get("identifier")), endpoint.get("role")
            is_wanted = name in _THEIR_ROLES and role in (None, _THEIR_ROLES[name])
            if (is_wanted or name == "credentials") and is_url(endpoint.get("url")):
                found[name] = endpoint["url"]
        if "credentials" not in found:
            raise PartnerError(
                "The partner lists no credentials module.", code=protocol.MISSING_ENDPOINTS
            )
        # Some operators serve commands beside their other modules, without listing them.
        beside, _, last = found.get("locations", "").rstrip("/").rpartition("/")
        return ({"commands": f"{beside}/commands"} if last == "locations" else {}) | found

    def pages(self, url: str, since_s: float | None) -> Iterator[list[object]]:
        """Yield the pages of a list, or raise `OutboundError` once it cannot be read to its end."""
        query = {"date_from": protocol.ocpi_time(since_s)} if since_s is not None else {}
        link, offset, seen = None, 0, set[int]()
        for _ in range(MAX_PAGES):
            by_offset = _with_query(url, query | {"offset": str(offset), "limit": str(PAGE_SIZE)})
            page = self._page(link or by_offset)
            if link and hash(repr(page.data)) in seen:
                page = self._page(by_offset)  # the link has led back
            if not page.data:
                return
            if (mark := hash(repr(page.data))) in seen:
                raise PartnerError("The partner sent the same page again.")
            seen.add(mark)
            yield page.data
            offset += len(page.data)
            named = _NEXT_LINK.search(page.headers.get("link", "")[: 2 * MAX_URL_LENGTH])
            link = named[1] if named and _same_origin(named[1], url) else None
            total = page.headers.get("x-total-count", "")[:12]
            has_more = offset < int(total) if total.isdecimal() else len(page.data) >= PAGE_SIZE
            if not (link or has_more or (named and not total.isdecimal())):
                return
        raise PartnerError(f"The partner's list has more than {MAX_PAGES:,} pages.")

    def _page(self, url: str) -> Reply:
        page = self.call("GET", url, is_page=True)
        if not isinstance(page.data, list | None):
            raise PartnerError("The partner's page is not a list.")
        return page


def is_url(sent: object) -> bool:
    """Return whether this can be stored and parsed as a URL. `Outbound` decides if it is called."""
    with suppress(httpx.InvalidURL, ValueError):
        is_text = isinstance(sent, str) and len(sent) <= MAX_URL_LENGTH and sent.isprintable()
        return is_text and bool(httpx.URL(str(sent)).host)
    return False


def _with_query(url: str, query: Mapping[str, str]) -> str:
    return str(httpx.URL(url).copy_merge_params(query))


def _same_origin(link: str, url: str) -> bool:
    if not is_url(link):
        return False
    theirs, known = httpx.URL(link), httpx.URL(url)
    return (theirs.scheme, theirs.netloc) == (known.scheme, known.netloc)
