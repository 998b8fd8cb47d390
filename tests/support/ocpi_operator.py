"""A charging operator's OCPI server on loopback, which misbehaves as a test tells it to."""

import base64
import json
from contextlib import contextmanager
from typing import NamedTuple
from urllib.parse import parse_qsl, urlsplit

from tests.support.ocpi_objects import location, stamp, tariff
from tests.support.receiver import Handler, receiving

TOKEN_A = "token-a-that-came-by-other-means"


class Asked(NamedTuple):
    method: str
    path: str
    query: dict
    headers: dict
    body: dict | None


class AnyMethod(Handler):
    do_GET = do_PUT = do_DELETE = Handler.do_POST  # noqa: N815


def as_token(token):
    return {"Authorization": f"Token {base64.b64encode(token.encode()).decode()}"}


def reply(handler, data, code=1000, **headers):
    body = {"data": data, "status_code": code, "timestamp": stamp()}
    handler.reply(200, json.dumps(body).encode(), **headers)


class Operator:
    """`faults` holds, by a path's first segment, a function that answers in its place."""

    def __init__(self, server, voltway, party):
        self.url, self.party, self._voltway = server.url.removesuffix("/hook"), party, voltway
        self._server, self.asked, self.faults = server, [], {}
        self.lists = {"locations": [location(party=party)], "tariffs": [tariff()]}
        self.lists |= {"sessions": [], "cdrs": []}
        self.page_size, self.own_token, self.token, self.id = 50, TOKEN_A, None, None

    def credentials(self):
        self.own_token = f"token-c-{self.party}-{len(self.asked)}"
        role = {"role": "CPO", "country_code": "NL", "party_id": self.party}
        roles = [role | {"business_details": {"name": "Midway Charging"}}]
        return {"token": self.own_token, "url": f"{self.url}/versions", "roles": roles}

    def start_afresh(self):
        """Become another party that has yet to register, and return the request that does so."""
        self.own_token, self.party = TOKEN_A, f"{len(self.asked) % 1_000:03}"
        return {"versions_url": f"{self.url}/versions", "token": TOKEN_A}

    def send(self, method, path, body=None):
        """Call Voltway, as this operator."""
        url = urlsplit(path).path if "://" in path else f"/ocpi/2.2.1/{path}"
        answer = self._voltway.request(method, url, json=body, headers=as_token(self.token))
        assert answer.status_code < 500, answer.text
        return answer

    def code(self, method, path, body=None):
        return self.send(method, path, body).json()["status_code"]

    def commands(self, name):
        return [each.body for each in self.asked if each.path == f"/commands/{name}"]

    def call_back(self, command, result="ACCEPTED"):
        assert self.code("POST", command["response_url"], {"result": result}) == 1000

    def answer(self, handler):
        url, sent = urlsplit(handler.path), self._server.calls[-1].body
        query, body = dict(parse_qsl(url.query)), json.loads(sent) if sent else None
        asked = Asked(handler.command, url.path, query, dict(handler.headers), body)
        self.asked.append(asked)
        name = url.path.split("/")[1]
        if handler.headers["Authorization"] != as_token(self.own_token)["Authorization"]:
            handler.reply(401)
        elif name in self.faults:
            self.faults[name](handler, asked)
        elif name in self.lists:
            first, listed = int(query["offset"]), self.lists[name]
            total = {"X-Total-Count": len(listed)}
            reply(handler, listed[first : first + self.page_size], **total)
        else:
            reply(handler, getattr(self, f"_{name}")(asked))

    def _versions(self, _):
        return [{"version": "2.2.1", "url": f"{self.url}/details"}]

    def _details(self, _):
        roles = dict.fromkeys([*self.lists, "credentials"], "SENDER") | {"commands": "RECEIVER"}
        listed = [{"identifier": n, "role": r, "url": f"{self.url}/{n}"} for n, r in roles.items()]
        return {"version": "2.2.1", "endpoints": listed}

    def _credentials(self, asked):
        if asked.body:
            self.token = asked.body["token"]
            assert self.code("GET", asked.body["url"]) == 1000
            return self.credentials()
        return None

    def _commands(self, _):
        return {"result": "ACCEPTED", "timeout": 30}


@contextmanager
def operating(voltway, party="ABC"):
    with receiving() as server:
        operator = Operator(server, voltway, party)
        server.RequestHandlerClass, server.answer = AnyMethod, operator.answer
        yield operator
