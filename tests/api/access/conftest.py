import pytest
from fastapi.testclient import TestClient

from app.api.application import create_app
from app.storage.networks import NetworkStore
from tests.support.http import bearer, make_key
from tests.support.line_world import build_network, station
from tests.support.stores import fresh_settings


@pytest.fixture(scope="module")
def server(servers, tmp_path_factory):
    """On the straight road, with room for everyone at `mid`. It has no key until one is made."""
    folder = tmp_path_factory.mktemp("data")
    with fresh_settings(servers, folder) as settings:
        NetworkStore(folder).save(build_network(folder / "roads"))
        settings.outbound_hosts = "127.0.0.1"  # no job worker runs, so nothing is called
        settings.public_url = "http://127.0.0.1"
        with TestClient(create_app(settings)) as client:
            assert client.put("/v1/stations/mid", json=station(100)).status_code == 201
            yield client


@pytest.fixture(scope="module")
def operator(server):
    return bearer(make_key(server))
