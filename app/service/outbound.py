"""Makes every call to another server, such as a webhook's receiver, under one rule.

A target must be a public HTTPS address, or a host that `VOLTWAY_OUTBOUND_HOSTS` lists. Each call
looks the host up once, checks the addresses, and connects to one of those very addresses, so a name
cannot change its meaning between the check and the call. Requests go straight to httpx's transport,
which follows no redirect, keeps no cookie and takes no proxy from the environment.
"""

import asyncio
import socket
import ssl
from collections.abc import Mapping
from contextlib import aclosing, suppress
from functools import cache
from ipaddress import IPv4Address, IPv6Network, ip_address
from typing import NamedTuple, Self

import httpx

from app.settings import Settings

MAX_URL_LENGTH = 2_000

_LOOK_UP_S = 5
_CONNECT_S = 4  # for each address, so that a dead one leaves time for the next
_PORTS = {"http": 80, "https": 443}
_GLOBAL_UNICAST = IPv6Network("2000::/3")
_NAT64 = IPv6Network("64:ff9b::/96")
# A compressed answer could be of any size once unpacked.
_HEADERS = {"User-Agent": "Voltway", "Accept-Encoding": "identity"}
_NOT_ALLOWED = "The URL must be a public HTTPS address, or its host in VOLTWAY_OUTBOUND_HOSTS."


class OutboundError(Exception):
    """A call was not allowed, or got no usable answer. The message quotes no URL and no answer."""


class Answer(NamedTuple):
    """What the other server answered, whatever the status."""

    status: int
    headers: Mapping[str, str]
    body: bytes


class Outbound:
    """Calls other servers from one thread, and keeps its connections until the `with` ends."""

    def __init__(self, settings: Settings) -> None:
        self._listed = set(settings.outbound_hosts.split(","))
        # A blocking client limits each read, so a server that drips bytes could hold it for ever.
        # Cancelling a coroutine limits the whole call.
        self._loop = asyncio.new_event_loop()
        # Hosts may share an address, but not a connection: its certificate was checked for one.
        self._transports: dict[str, httpx.AsyncHTTPTransport] = {}

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        for transport in self._transports.values():
            self._loop.run_until_complete(transport.aclose())
        self._loop.run_until_complete(self._loop.shutdown_asyncgens())
        self._loop.close()

    def check(self, url: str) -> None:
        """Raise `OutboundError` unless `url` may be called. Nothing is sent to it."""
        target = _parse(url)
        if not self._is_listed(target):
            self._loop.run_until_complete(self._addresses(target))

    def call(
        self,
        method: str,
        url: str,
        *,
        headers: Mapping[str, str] | None = None,
        body: bytes | None = None,
        timeout_s: float = 10,
        max_bytes: int = 2**20,
        truncate: bool = False,
    ) -> Answer:
        """Send a request and return the answer, or raise `OutboundError`.

        `timeout_s` covers everything from the look-up to the last byte. A body over `max_bytes` is
        an error, unless `truncate` says that its start will do.
        """
        request = httpx.Request(method, _parse(url), headers=_HEADERS, content=body)
        request.headers.update(headers)
        exchange = asyncio.wait_for(self._exchange(request, max_bytes), timeout_s)
        try:
            answer = self._loop.run_until_complete(exchange)
        except TimeoutError:
            raise OutboundError(f"The server did not answer within {timeout_s:g} s.") from None
        except (httpx.HTTPError, OSError) as error:
            raise OutboundError(_reason(error)) from None
        if len(answer.body) > max_bytes and not truncate:
            raise OutboundError(f"The server's answer is longer than {max_bytes:,} bytes.")
        return answer._replace(body=answer.body[:max_bytes])

    async def _exchange(self, request: httpx.Request, max_bytes: int) -> Answer:
        body = bytearray()
        async with aclosing(await self._send(request)) as response:
            async for chunk in response.aiter_raw():
                body += chunk
                if len(body) > max_bytes:
                    break
        return Answer(response.status_code, response.headers, bytes(body))

    async def _send(self, request: httpx.Request) -> httpx.Response:
        """Send to the first checked address that connects, under the host's own name."""
        target, host = request.url, request.url.raw_host.decode()
        *others, last = await self._addresses(target)
        if host not in self._transports:
            self._transports[host] = httpx.AsyncHTTPTransport(verify=_tls(), trust_env=False)
        request.extensions = {"sni_hostname": host, "timeout": {"connect": _CONNECT_S}}

        async def send_to(address: str) -> httpx.Response:
            request.url = target.copy_with(host=address)
            return await self._transports[host].handle_async_request(request)

        for address in others:
            with suppress(httpx.ConnectError, httpx.ConnectTimeout):
                return await send_to(address)
        return await send_to(last)

    async def _addresses(self, target: httpx.URL) -> list[str]:
        """Return the host's addresses, unless the rule forbids any of them."""
        listed = self._is_listed(target)
        if not listed and target.scheme != "https":
            raise OutboundError(_NOT_ALLOWED)
        addresses = await _look_up(target.raw_host.decode())
        if not listed and not all(map(is_public, addresses)):
            raise OutboundError(_NOT_ALLOWED)
        return addresses

    def _is_listed(self, target: httpx.URL) -> bool:
        host = target.raw_host.decode().lower()
        host = f"[{host}]" if ":" in host else host
        return not self._listed.isdisjoint([host, f"{host}:{target.port or _PORTS[target.scheme]}"])


def is_public(address: str) -> bool:
    """Return whether an IP address is that of one machine on the internet."""
    parsed = ip_address(address)
    if parsed in _NAT64:  # a gateway passes these on to the IPv4 address in their last four bytes
        parsed = IPv4Address(parsed.packed[-4:])
    if isinstance(parsed, IPv4Address):
        return parsed.is_global and not parsed.is_multicast
    return parsed.is_global and parsed in _GLOBAL_UNICAST and parsed.sixtofour is None


def _parse(url: str) -> httpx.URL:
    if len(url) > MAX_URL_LENGTH:
        raise OutboundError(f"The URL is longer than {MAX_URL_LENGTH:,} characters.")
    try:
        target = httpx.URL(url)
        usable = target.scheme in _PORTS and target.host and target.raw_host.isascii()
    except (httpx.InvalidURL, ValueError):
        usable = False
    if not usable or not (target.port is None or 0 < target.port < 2**16):
        raise OutboundError("The URL must be a whole one, such as https://host/path.")
    if target.userinfo:
        raise OutboundError("The URL must not hold a user name or a password.")
    return target


async def _look_up(host: str) -> list[str]:
    with suppress(ValueError):
        return [str(ip_address(host))]
    look_up = asyncio.get_running_loop().getaddrinfo(host, None, type=socket.SOCK_STREAM)
    try:
        found = await asyncio.wait_for(look_up, _LOOK_UP_S)
    except (OSError, ValueError):
        raise OutboundError("The URL's host was not found.") from None
    return list(dict.fromkeys(str(address[0]) for *_, address in found))


@cache
def _tls() -> ssl.SSLContext:
    """Trust the usual certificate authorities, or those that `SSL_CERT_FILE` names."""
    return httpx.create_ssl_context()


def _reason(error: Exception) -> str:
    if "CERTIFICATE_VERIFY_FAILED" in str(error):
        return "The server's certificate is not trusted, or is for another host."
    if isinstance(error, httpx.ConnectError | httpx.ConnectTimeout):
        return "The server could not be connected to."
    return "The server broke off, or did not answer in HTTP."
