import pytest
from fastapi.testclient import TestClient

from app.api.application import create_app
from tests.support.stores import fresh_settings


@pytest.fixture(scope="module")
def demo(servers, tmp_path_factory):
    """A server on the demo, which a module's tests share. Pages of maps.example may use /osrm."""
    with fresh_settings(servers, tmp_path_factory.mktemp("data")) as settings:
        settings.osrm_origins = "https://maps.example/, https://other.example"
        with TestClient(create_app(settings)) as client:
            yield client
