"""Checks both directions against the official examples and OpenAPI files of OCPI 2.2.1."""

import json
import re
from functools import cache
from pathlib import Path
from urllib.parse import unquote, urljoin, urlsplit
from uuid import uuid4

import jsonschema_rs
import pytest
import yaml

from tests.api.roaming.steps import PARTNERS, book, connect, eventually, pulled
from tests.support.ocpi_objects import record, session
from tests.support.ocpi_operator import as_token


class Yaml12(yaml.SafeLoader):
    """Reads YES and NO as words, as YAML 1.2 does."""


Yaml12.add_constructor(
    "tag:yaml.org,2002:bool",
    lambda _, node: {"true": True, "false": False}.get(node.value, node.value),
)
Yaml12.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)


@cache
def load(uri):
    document = yaml.load(Path(unquote(urlsplit(uri).path)).read_text(), Yaml12)
    return json.loads(json.dumps(document))  # some of its keys are numbers


class Interface:
    """One operation of an OpenAPI file, found by a request's method and path."""

    def __init__(self, file, method, path):
        self._uri, paths = file.resolve().as_uri(), load(file.resolve().as_uri())["paths"]
        (template,) = (each for each in paths if re.fullmatch(re.sub("{.*?}", "[^/]+", each), path))
        self._at = f"{self._uri}#/paths/{template.replace('/', '~1')}/{method.lower()}"

    def _follow(self, uri):
        file, _, pointer = uri.partition("#")
        found = load(file)
        for name in pointer.split("/")[1:]:
            found = found[int(name) if isinstance(found, list) else name.replace("~1", "/")]
        return self._follow(urljoin(uri, found["$ref"])) if "$ref" in found else (uri, found)

    def _check(self, uri, value):
        schema = self._inlined(*self._follow(uri))
        jsonschema_rs.validator_for(schema, validate_formats=True).validate(value)

    def _inlined(self, uri, part):
        if isinstance(part, list):
            return [self._inlined(uri, each) for each in part]
        if not isinstance(part, dict):
            return part
        if "$ref" in part:
            return self._inlined(*self._follow(urljoin(uri, part["$ref"])))
        return {name: self._inlined(uri, each) for name, each in part.items()}

    def check_request(self, asked):
        _, operation = self._follow(self._at)
        given = {name.lower(): it for name, it in (asked.headers | asked.query).items()}
        known = set()
        for number in range(len(operation["parameters"])):
            at, parameter = self._follow(f"{self._at}/parameters/{number}")
            known.add(name := parameter["name"].lower())
            if parameter["in"] != "path" and (parameter.get("required") or name in given):
                is_number = parameter["schema"].get("type") == "integer"
                self._check(f"{at}/schema", int(given[name]) if is_number else given[name])
        assert asked.query.keys() <= known
        assert ("requestBody" in operation) == (asked.body is not None)
        if asked.body:
            self._check(f"{self._at}/requestBody/content/application~1json/schema", asked.body)

    def check_answer(self, answer):
        at, response = self._follow(f"{self._at}/responses/{answer.status_code}")
        self._check(f"{at}/content/application~1json/schema", answer.json())
        for name in response.get("headers", {}):
            header_at, header = self._follow(f"{at}/headers/{name}")
            if header.get("required"):
                self._check(f"{header_at}/schema", answer.headers[name])


@pytest.fixture
def official(test_data):
    if not (test_data / "ocpi").is_dir():
        pytest.skip("The official OCPI files are not among the test data.")
    return test_data / "ocpi"


def test_everything_that_we_send_is_valid(official, client, voltway, operator):
    def interface(method, path, side):
        module = path.split("/")[1]
        folder = official / "openapi" / "2.2.1" / "modules" / module
        name = "interface" if module in ("versions", "credentials") else f"{side}-interface"
        return Interface(folder / f"{name}.yaml", method, path)

    def check(method, url, path, body=None):
        ids = {name: str(uuid4()) for name in ("X-Request-ID", "X-Correlation-ID")}
        answer = client.request(method, url, json=body, headers=ids | as_token(operator.token))
        interface(method, path, "sender" if "commands" in path else "receiver").check_answer(answer)
        return answer

    trip_id = book(client)
    (command,) = eventually(lambda: operator.commands("RESERVE_NOW"))
    callback = urlsplit(command["response_url"]).path
    check("POST", callback, callback.removeprefix("/ocpi/2.2.1"), {"result": "ACCEPTED"})
    client.post(f"/v1/trips/{trip_id}/cancel")
    operator.call_back(*eventually(lambda: operator.commands("CANCEL_RESERVATION")))
    check("GET", "/ocpi/versions", "/versions")
    check("GET", "/ocpi/2.2.1/", "/versions/2.2.1")
    sent = {name: it for name, it in session().items() if it is not None}
    for method, path, body, status in [
        ("GET", "/credentials", None, 200),
        ("PATCH", "/locations/NL/ABC/LOC1/LOC1-E0", {"status": "CHARGING"}, 200),
        ("GET", "/locations/NL/ABC/LOC1", None, 200),
        ("GET", "/locations/NL/ABC/LOC1/LOC1-E0", None, 200),
        ("GET", "/locations/NL/ABC/LOC1/LOC1-E0/1", None, 200),
        ("GET", "/locations/NL/ABC/none", None, 404),
        ("GET", "/tariffs/NL/ABC/T1", None, 200),
        ("DELETE", "/tariffs/NL/ABC/T1", None, 200),
        ("PUT", "/sessions/NL/ABC/S1", sent, 200),
        ("GET", "/sessions/NL/ABC/S1", None, 200),
        ("POST", "/cdrs", record(), 201),
        ("POST", "/credentials", {}, 405),
        ("PUT", "/credentials", None, 200),
    ]:
        body = operator.credentials() if (method, path) == ("PUT", "/credentials") else body  # noqa: PLW2901
        answer = check(method, f"/ocpi/2.2.1{path}", path, body)
        assert answer.status_code == status, path
    assert client.post(f"{PARTNERS}/{operator.id}/renew").is_success
    client.delete(f"{PARTNERS}/{operator.id}")
    eventually(lambda: operator.asked[-1].method == "DELETE")
    for asked in operator.asked:
        path = "/versions/2.2.1" if asked.path == "/details" else asked.path
        interface(asked.method, path, "receiver" if "commands" in path else "sender").check_request(
            asked
        )
    assert len({(each.method, each.path) for each in operator.asked}) == 11
    reserve = next(each for each in operator.asked if each.body is command)
    check_reserve = interface("POST", reserve.path, "receiver").check_request
    with pytest.raises(jsonschema_rs.ValidationError):
        check_reserve(reserve._replace(body=command | {"token": {}}))


def test_every_example_of_what_we_receive_is_accepted(official, client, voltway, stranger):
    examples = {
        f.stem: json.loads(f.read_text()) for f in (official / "examples-2.2.1").glob("*.json")
    }
    whole = {name: it for name, it in examples.items() if "country_code" in it and "id" in it}
    parties = {(it["country_code"], it["party_id"]) for it in whole.values()}
    roles = [
        {"role": "CPO", "country_code": country, "party_id": party} for country, party in parties
    ]
    usual = stranger.credentials
    stranger.credentials, stranger.lists = lambda: usual() | {"roles": roles}, {}
    connect(client, stranger)
    used = set()

    def accepted(method, path, name, body=None):
        used.add(name)
        answer = stranger.send(method, path, body or examples[name]).json()
        assert answer["status_code"] == 1000, (name, answer)

    for name, sent in sorted(whole.items()):
        module = re.match("location|tariff|session|cdr", name)[0] + "s"
        # Several examples share an id, and an older one would not replace a newer.
        path = f"{module}/{sent['country_code']}/{sent['party_id']}/{name}"
        accepted(
            *(("POST", "cdrs") if module == "cdrs" else ("PUT", path)), name, sent | {"id": name}
        )
        assert stranger.send("GET", path).json()["data"] == sent | {"id": name}
    site = "locations/BE/BEC/location_example"
    accepted("PUT", f"{site}/3256", "location_put_example_add_evse")
    accepted("PATCH", f"{site}/3256/1", "location_patch_example_tariff")
    accepted("PATCH", site, "location_patch_example_location")
    for name in ("location_patch_example_status", "location_patch_example_remove_evse"):
        accepted("PATCH", f"{site}/3257", name)
        assert (
            stranger.send("GET", f"{site}/3257").json()["data"]["status"]
            == examples[name]["status"]
        )
    for name, sent in examples.items():
        if name.startswith("session_patch"):
            accepted("PATCH", "sessions/NL/STK/session_example_1_simple_start", name)
        elif re.match("location_(energymix|hours|regularhours)", name):
            field = "energy_mix" if "energymix" in name else "opening_times"
            accepted("PATCH", site, name, {field: sent.get(field, sent)})
    for name, sent in examples.items():
        if name.startswith("credentials") and any(r["role"] == "CPO" for r in sent["roles"]):
            answer = stranger.send(
                "PUT", "credentials", sent | {k: v for k, v in usual().items() if k != "roles"}
            )
            assert answer.json()["status_code"] == 1000, name
            stranger.token = answer.json()["data"]["token"]
            stranger.token = stranger.send("PUT", "credentials", stranger.credentials()).json()[
                "data"
            ]["token"]
    assert used == {name for name in examples if re.match("location|tariff|session|cdr", name)}
    eventually(lambda: not voltway.roaming.merger.merge_pushed())
    assert pulled(client, stranger.id) and not voltway.background.troubled()
