"""Schemathesis, on every route of a real server: no server error, and no answer off the schema.

For a longer run, set VOLTWAY_TEST_EXAMPLES and VOLTWAY_TEST_SEED.
"""

import csv
import importlib
import json
import os
import pkgutil
import socket
import zlib

import pytest
import schemathesis
from hypothesis import HealthCheck, Phase, given, seed
from hypothesis import settings as hypothesis_settings
from hypothesis import strategies as st
from schemathesis import GenerationMode, checks

import app
from app.api.application import create_app
from app.api.routes.examples import ROUTES, TOURS, TRIPS, VEHICLES
from app.api.server.protocol import MAX_HEAD_BYTES
from app.settings import Settings
from tests.support.command import REPOSITORY, Command
from tests.support.http import JSON
from tests.support.ocpi_operator import operating
from tests.support.receiver import receiving
from tests.support.spoiling import spoiled
from tests.support.stores import fresh_settings

# Hypothesis draws on the constants of every module that is loaded, so a seed gives the same
# examples only if it does not matter which tests came before.
for module in pkgutil.walk_packages(app.__path__, "app."):
    importlib.import_module(module.name)

EXAMPLES = int(os.environ.get("VOLTWAY_TEST_EXAMPLES", "15"))
SEED = int(os.environ.get("VOLTWAY_TEST_SEED", "0"))
SCHEMA = schemathesis.openapi.from_dict(create_app(Settings.model_construct()).openapi())
# What changes or deletes stations comes last, since the rest book stops at them.
OPERATIONS = sorted(
    (result.ok() for result in SCHEMA.get_all_operations()),
    key=lambda operation: ["post", "get", "put", "delete"].index(operation.method),
)
WITH_EXAMPLES = [
    operation
    for operation in OPERATIONS
    if operation.body and "examples" in operation.body[0].definition
]
AWKWARD = [float("nan"), float("inf"), 10**400, 1e308, 5e-324, "\0", "\ud800", {"\udc00": None}]
ON_LOOPBACK = {"outbound_hosts": "127.0.0.1", "public_url": "http://127.0.0.1"}
NEW_IDS = {"station_id": "new", "model_id": "new"}
EXTRAS = {
    "/v1/tours": {"method": "nearest"},
    "/v1/fleet-plans": {"budget_s": 0.1},
    "/v1/observations": {
        "id": "unique",
        "links": [{"link_id": "0" * 16, "energy_kwh": 5, "duration_s": 900}],
        "trace": [{"at": "2030-01-01T08:00:00Z", "lat": 33.448, "lon": -112.074, "soc_pct": 50}],
    },
}
CHECKS = [
    checks.not_a_server_error,
    checks.status_code_conformance,
    checks.content_type_conformance,
    checks.response_schema_conformance,
]
with (REPOSITORY / "app" / "demo" / "node.csv").open() as nodes:
    TOWNS = [
        {"lat": float(n["y_coord"]), "lon": float(n["x_coord"])} for n in csv.DictReader(nodes)
    ]


@pytest.fixture(scope="module")
def client(servers, tmp_path_factory):
    with (
        fresh_settings(servers, tmp_path_factory.mktemp("data")) as settings,
        Command(settings.model_copy(update=ON_LOOPBACK)).serving() as (
            _,
            client,
        ),
    ):
        yield client


@pytest.fixture(scope="module")
def hook():
    with receiving() as receiver:
        yield {"url": receiver.url}


@pytest.fixture(scope="module")
def network(client):
    with operating(client) as charging_network:
        yield charging_network


@pytest.fixture(scope="module")
def ids(client, hook):
    route = client.post("/v1/routes", json=ROUTES["own"]["value"] | {"seed": SEED}).json()
    return {
        "station_id": route["stops"][0]["station_id"],
        "pool": route["stops"][0]["pool"],
        "link_id": route["legs"][-1]["links"][0]["link_id"],
        "run_id": client.post("/v1/training-runs").json()["id"],
        "model_id": client.put("/v1/vehicles/own", json=VEHICLES["car"]["value"]).json()["id"],
        "webhook_id": client.post("/v1/webhooks", json=hook).json()["id"],
        "vehicle": "car-60kwh",
        "profile": "car-60kwh",
    }


def booked(client, operation):
    """Each route gets a trip or tour of its own, since some of them end it."""
    if "{tour_id}" in operation.path:
        return {"tour_id": client.post("/v1/tours", json=TOURS["van"]["value"]).json()["id"]}
    trip = client.post("/v1/trips", json=TRIPS["own"]["value"] | {"seed": SEED}).json()
    named = {"trip_id": trip["id"], "vehicle_id": trip["vehicle_id"]}
    return named | {"reservation_id": trip["route"]["stops"][0]["reservation"]["id"]}


def on_the_demo(value, ids):
    """Random points lie in the sea and random ids name nothing, so neither would get far."""
    if isinstance(value, list):
        return [on_the_demo(item, ids) for item in value]
    if not isinstance(value, dict):
        return value
    moved = {
        name: ids.get(name, item) if isinstance(item, str) else on_the_demo(item, ids)
        for name, item in value.items()
    }
    if {"lat", "lon"} <= value.keys():
        moved |= TOWNS[zlib.crc32(ascii(value).encode()) % len(TOWNS)]
    if value.keys() & {"flows", "customers"}:
        moved["budget_s"] = 0.1
    return moved


@pytest.mark.parametrize("operation", OPERATIONS, ids=lambda operation: operation.label)
def test_no_request_gets_a_server_error_or_an_answer_outside_the_schema(
    client, ids, hook, network, operation
):
    statuses, has_input = set(), operation.body or any(operation.iter_parameters())
    ids = ids | booked(client, operation)
    if "/roaming-partners" in operation.path:
        for partner in client.get("/v1/roaming-partners").json()["items"]:
            client.delete(f"/v1/roaming-partners/{partner['id']}")
        partner = client.post("/v1/roaming-partners", json=network.start_afresh()).json()
        ids |= {"partner_id": partner["id"]}
    if "{coordinates}" in operation.path:
        towns = TOWNS[: 1 if "nearest" in operation.path else 2]
        ids["coordinates"] = ";".join("{lon},{lat}".format_map(town) for town in towns)
    for mode in GenerationMode if has_input else [GenerationMode.POSITIVE]:

        @hypothesis_settings(
            max_examples=EXAMPLES, phases=[Phase.generate], suppress_health_check=list(HealthCheck)
        )
        @seed(SEED)
        @given(operation.as_strategy(generation_mode=mode), st.integers(0, 3))
        def send(case, roll):
            if roll < 3:
                case.body = on_the_demo(case.body, ids)
                case.path_parameters = on_the_demo(case.path_parameters, ids)
            if isinstance(case.body, dict) and isinstance(case.body.get("url"), str):
                case.body |= hook  # a random one could name somebody's real host
            if isinstance(case.body, dict) and isinstance(case.body.get("versions_url"), str):
                case.body |= network.start_afresh()  # and so could this
            answer = case.call(base_url=str(client.base_url), timeout=120)
            statuses.add(answer.status_code)
            case.validate_response(answer, checks=CHECKS)

        send()
    assert any(status < 300 for status in statuses), "No request got past the checks."


@pytest.mark.parametrize("operation", WITH_EXAMPLES, ids=lambda operation: operation.label)
def test_nor_does_a_value_that_no_schema_describes(client, ids, operation):
    path = operation.path.format_map(ids | booked(client, operation) | NEW_IDS)
    content = operation.definition.raw["requestBody"]["content"]["application/json"]
    *_, example = content["examples"].values()
    for number, body in enumerate(
        spoiled(example["value"] | EXTRAS.get(operation.path, {}), AWKWARD)
    ):
        if isinstance(body, dict) and body.get("id") == "unique":
            body["id"] = str(number)
        answer = client.request(operation.method, path, content=json.dumps(body), headers=JSON)
        assert answer.status_code < 500, ascii(body)
        operation.validate_response(answer)


def test_headers_that_never_end_are_cut_off(client):
    address = client.base_url.host, client.base_url.port
    with socket.create_connection(address, timeout=60) as connection:
        connection.sendall(b"GET /healthz HTTP/1.1\r\nCookie: ".ljust(MAX_HEAD_BYTES + 1, b"a"))
        assert connection.recv(100).startswith(b"HTTP/1.1 400")
