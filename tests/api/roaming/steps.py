"""What the tests of roaming do through the API."""

from functools import partial

from tests.support import waiting
from tests.support.line_world import QUOTE, TRIP
from tests.support.ocpi_objects import stamp
from tests.support.ocpi_operator import TOKEN_A

STATION = "NL-ABC-LOC1"
PARTNERS = "/v1/roaming-partners"

eventually = partial(waiting.eventually, patience_s=120)


def connect(client, operator):
    answer = client.post(
        PARTNERS, json={"versions_url": f"{operator.url}/versions", "token": TOKEN_A}
    )
    assert answer.status_code == 201, answer.text
    operator.id = answer.json()["id"]
    return pulled(client, operator.id)


def pulled(client, partner_id):
    def finished():
        partner = client.get(f"{PARTNERS}/{partner_id}").json()
        return (partner["pulled_at"] or partner["last_error"]) and partner

    partner = eventually(finished)
    client.app.state.voltway.snapshots.refresh()
    return partner


def book(client, leaves_in_s=0, **fields):
    """The car stops half way, an hour after it leaves."""
    answer = client.post("/v1/trips", json=TRIP | {"depart_at": stamp(leaves_in_s)} | fields)
    assert answer.status_code == 201, answer.text
    return answer.json()["id"]


def held(client, trip_id):
    return client.get(f"/v1/trips/{trip_id}").json()["route"]["stops"][0]["reservation"]


def becomes(client, trip_id, status):
    eventually(lambda: held(client, trip_id)["operator_status"] == status)


def events(client, kind):
    return [
        each["data"] for each in client.get("/v1/events").json()["items"] if each["type"] == kind
    ]


def near_quote(client, **fields):
    """From 2 km before the middle, with too little charge to pass it."""
    start = {"origin": {"lat": 0, "lon": 10.882}, "soc_pct": 20, "depart_at": stamp()}
    return client.post("/v1/routes", json=QUOTE | start | {"policy": "greedy"} | fields).json()


def observations(client, station_id=STATION):
    client.app.state.voltway.posteriors.refresh()
    return client.get(f"/v1/stations/{station_id}/estimate").json()["observations"]
