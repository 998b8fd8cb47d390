"""Calls the API of a server that serves the demo, and refuses any other."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import httpx

from app.errors import ConflictError, InvalidInputError, UnavailableError

_PATIENCE_S = 30


class RefusedError(ConflictError):
    """The server answered a request with an error."""


class DemoServer:
    """A client of the API, whose failures are errors fit to print."""

    def __init__(self, client: httpx.Client) -> None:
        self._client = client
        self.url = str(client.base_url).rstrip("/")

    def call(self, method: str, path: str, body: object = None) -> Any:
        try:
            answer = self._client.request(method, f"v1/{path}", json=body)
            document = answer.json() if answer.content else {}
        except httpx.HTTPError:
            detail = f"No server answers at {self.url}. Start `voltway serve`, or give --url."
            raise UnavailableError(detail) from None
        except ValueError:
            document = None
        if not isinstance(document, dict):
            raise InvalidInputError(f"{self.url} is not a Voltway server.")
        if answer.status_code in (401, 403):
            raise InvalidInputError(f"{self.url} needs an operator's key. Give it with --key.")
        if not answer.is_success:
            raise RefusedError(
                f"{self.url} answered {answer.status_code}: {document.get('detail')}"
            )
        return document

    def check_is_demo(self) -> None:
        if self.call("GET", "network").get("demo") is not True:
            raise InvalidInputError(
                f"{self.url} serves a real map, where invented trips would hold chargers and be "
                "learned from. Start a demo with `voltway serve --data NEW_FOLDER`."
            )


@contextmanager
def demo_server(url: str, key: str | None) -> Iterator[DemoServer]:
    """Yield a client of the server at `url`, once that has said that it serves the demo."""
    try:
        address = httpx.URL(url)
    except httpx.InvalidURL:
        address = httpx.URL()
    if address.scheme not in ("http", "https") or not address.host:
        raise InvalidInputError("--url must be an address such as http://127.0.0.1:8000.")
    if key and not (key.isascii() and key.isprintable()):
        raise InvalidInputError("--key must be a key from `voltway keys create`.")
    headers = {"Authorization": f"Bearer {key.strip()}"} if key else {}
    with httpx.Client(
        base_url=address, headers=headers, timeout=_PATIENCE_S, trust_env=False
    ) as client:
        server = DemoServer(client)
        server.check_is_demo()
        yield server
