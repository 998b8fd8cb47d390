"""`voltway demo fleet`, against servers that these tests start."""

import socket

import pytest

from app.api.application import create_app
from app.cli.demo.server import demo_server
from app.errors import VoltwayError
from app.storage.networks import NetworkStore
from tests.support.command import Command, http_client
from tests.support.http import serving
from tests.support.line_world import build_network
from tests.support.waiting import eventually


def test_vehicles_drive_one_runs_late_and_nothing_stays_held(settings):
    with serving(create_app(settings)) as url, http_client(url) as client:

        def events(kind):
            found = client.get("/v1/events?limit=1000").json()["items"]
            return {event["vehicle_id"] for event in found if event["type"] == kind}

        options = "--url", url, "--vehicles", "2", "--speed", "600", "--minutes", "2"
        with Command(settings).start("demo", "fleet", *options) as demo:
            try:
                eventually(lambda: demo.poll() is not None or events("trip.late"))
                assert demo.poll() is None, demo.stderr.read()
                assert events("trip.late") == {"demo-1"}
            finally:
                demo.terminate()
        vehicles = client.get("/v1/fleet").json()["items"]
        assert vehicles[0]["position"] and [each["trip_id"] for each in vehicles] == [None, None]
        assert client.get("/v1/reservations?status=reserved").json()["items"] == []


def test_a_real_map_is_refused(settings, tmp_path):
    NetworkStore(settings.data_dir).save(build_network(tmp_path / "roads"))
    with serving(create_app(settings)) as url, http_client(url) as client:
        assert "serves a real map" in Command(settings).error("demo", "fleet", "--url", url)
        assert client.get("/v1/fleet").json()["items"] == []


def test_an_address_with_no_server_is_explained():
    with socket.socket() as unheard:
        unheard.bind(("127.0.0.1", 0))
        silent = f"http://127.0.0.1:{unheard.getsockname()[1]}"
        for url, wording in ((silent, "No server answers"), ("no address", "--url must be")):
            with pytest.raises(VoltwayError, match=wording), demo_server(url, None):
                pass
