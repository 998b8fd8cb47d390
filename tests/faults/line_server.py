"""A server on the straight road, and the requests that the tests of faults send it."""

from contextlib import contextmanager

from fastapi.testclient import TestClient

from app.api.application import create_app
from app.storage.networks import NetworkStore
from tests.support.line_world import CAR, QUOTE, TRIP, build_network, station


@contextmanager
def line_server(settings, **changes):
    networks = NetworkStore(settings.data_dir)
    if networks.version() is None:
        networks.save(build_network(settings.data_dir.parent / "roads"))
    with TestClient(create_app(settings.model_copy(update=changes))) as client:
        client.put("/v1/stations/mid", json=station()).raise_for_status()
        yield client


def book(client, key="first"):
    return client.post("/v1/trips", json=TRIP, headers={"Idempotency-Key": key})


def observe(client, name="first"):
    stops = [{"station_id": "mid", "wait_s": 60}]
    return client.post("/v1/observations", json={"id": name, "vehicle": CAR, "stops": stops})


def learned(client):
    return client.get("/v1/stations/mid/estimate").json()["observations"]


def warnings(client):
    return client.post("/v1/routes", json=QUOTE).raise_for_status().json()["warnings"]


def degraded(client):
    return client.get("/readyz").raise_for_status().json()["degraded"]
