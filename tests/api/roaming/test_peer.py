"""The whole life of a connection, against an operator's server that others wrote."""

import os
import socket
import subprocess
from pathlib import Path

import pytest

from app.api.application import create_app
from tests.api.roaming.steps import PARTNERS, becomes, book, eventually, held, observations, pulled
from tests.support import ocpi_objects as objects
from tests.support.command import REPOSITORY, http_client
from tests.support.http import serving
from tests.support.job_worker import working
from tests.support.ocpi_operator import as_token

STATION = "NL-ABC-loc1"  # the peer puts ids in lower case


@pytest.fixture
def peer():
    named = os.environ.get("VOLTWAY_TEST_OCPI_PEER")
    python = Path(named or REPOSITORY / ".venv" / "ocpi-peer" / "bin" / "python")
    if named is None and not python.exists():
        pytest.skip("Run scripts/install-ocpi-peer to test against extrawest-ocpi.")
    with socket.create_server(("127.0.0.1", 0)) as listener:
        script, handle = REPOSITORY / "tests" / "support" / "ocpi_peer.py", listener.fileno()
        url = f"http://127.0.0.1:{listener.getsockname()[1]}"
        # It gets no proxy, and no folder of ours on its path.
        process = subprocess.Popen([python, "-I", script, str(handle)], pass_fds=[handle], env={})
    with process, http_client(url) as client:
        try:
            yield client
        finally:
            process.kill()


@pytest.fixture
def client(settings):
    app = create_app(settings)
    with serving(app) as url, http_client(url) as client:
        client.app, voltway = app, app.state.voltway
        voltway.settings.public_url = url
        with working(voltway.engine, voltway.roaming.job_kinds()):
            yield client


def test_the_whole_life_of_a_connection(peer, client):
    def push(module, sent):
        peer.put(f"/state/{module}", json=sent).raise_for_status()
        token = peer.get("/state").json()["client"]["token"]
        receiver = {"endpoints_url": f"{client.base_url}/ocpi/2.2.1/", "auth_token": token}
        asked = {"module_id": module, "object_id": sent["id"], "receivers": [receiver]}
        answer = peer.post("/push/2.2.1", json=asked, headers=as_token("peer-token-c")).json()
        (got,) = answer["receiver_responses"]
        assert got["status_code"] == 201 or got["response"]["status_code"] == 1000, got

    def commands():
        return [(c["command"], c["reservation_id"]) for c in peer.get("/state").json()["commands"]]

    # Register, and pull five locations in pages of two.
    peer.put("/state/tariffs", json=objects.tariff())
    for number in range(1, 6):
        peer.put(
            "/state/locations",
            json=objects.location(f"LOC{number}", 10.9 if number == 1 else 10 + number / 100),
        )
    asked = {"versions_url": f"{peer.base_url}/ocpi/versions", "token": "peer-token-a"}
    answer = client.post(PARTNERS, json=asked)
    assert answer.status_code == 201, answer.text
    partner = pulled(client, answer.json()["id"])
    assert (partner["parties"], partner["last_error"], partner["skipped"]) == (["NL-ABC"], None, 0)
    assert len(client.get("/v1/stations").json()["items"]) == 5
    assert client.post(f"{PARTNERS}/{partner['id']}/renew").status_code == 200

    # Push a third point, which is in use, and a new price.
    site = objects.location()
    push("locations", site | {"evses": [*site["evses"], objects.evse("LOC1-E2", "CHARGING")]})
    push("tariffs", objects.tariff(0.75))

    def has_followed():
        station = client.get(f"/v1/stations/{STATION}").json()
        price = station["tariff"]["elements"][0]["price_components"][0]["price"]
        return (station["chargers"][0]["count"], price) == (3, 0.75)

    eventually(has_followed)
    assert (
        eventually(lambda: client.get(f"/v1/stations/{STATION}/live").json()["pools"])[0]["free"]
        == 2
    )
    client.app.state.voltway.snapshots.refresh()

    # Book, reserve, confirm and cancel.
    others = {"exclude_stations": [f"NL-ABC-loc{number}" for number in range(2, 6)]}
    first = book(client, **others)
    becomes(client, first, "confirmed")
    client.post(f"/v1/trips/{first}/cancel")
    eventually(lambda: len(commands()) == 2)
    (_, hold_id), _ = commands()
    assert commands() == [("RESERVE_NOW", hold_id), ("CANCEL_RESERVATION", hold_id)]

    # Book again, charge, and get the bill.
    second = book(client, **others)
    becomes(client, second, "confirmed")
    _, hold_id = commands()[2]
    push("sessions", objects.session(hold_id))
    assert held(client, second)["checked_in_at"]
    for _ in range(2):
        push("cdrs", objects.record(hold_id))
    stop = held(client, second)
    assert (stop["status"], stop["charged"]["energy_kwh"]) == ("fulfilled", 15)
    assert (stop["charged"]["charge_s"], stop["charged"]["cost"]["amount"]) == (1_800, 7.26)
    assert observations(client, STATION) == 1

    assert client.delete(f"{PARTNERS}/{partner['id']}").status_code == 204
    eventually(lambda: peer.get("/state").json()["client"] is None)
    assert len(commands()) == 3
