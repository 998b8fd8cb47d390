import json

from app.importers.stations.formats.ocpi import read_ocpi
from app.service.catalogue.imports import install_stations
from app.service.roaming import client as ocpi_client
from app.service.roaming.protocol import MAX_OBJECT_BYTES
from tests.api.roaming.steps import STATION, book, connect, eventually, held, near_quote
from tests.support.ocpi_objects import POOL, evse, location, record, session, stamp, tariff
from tests.support.ocpi_operator import as_token, reply
from tests.support.receiver import hang, receiving
from tests.support.spoiling import spoiled

AWKWARD = [None, [], {}, True, -1, float("nan"), 10**400, 1e308, "", "\0", "\ud800", "x" * 5_000]


def counts(client):
    return {s["id"]: s["chargers"][0]["count"] for s in client.get("/v1/stations").json()["items"]}


def test_pushes_change_the_station_that_a_file_began(client, voltway, stranger):
    install_stations(voltway, read_ocpi([location("loc1")]), source="file")
    connect(client, stranger)
    assert counts(client) == {"NL-ABC-loc1": 2}
    assert near_quote(client)["cost"]["estimated"] is False

    path = "locations/NL/ABC/LOC1"
    assert stranger.code("PUT", f"{path}/new", evse("NEW")) == 1000
    eventually(lambda: counts(client) == {"NL-ABC-loc1": 3})
    for status, age_s in (("CHARGING", 5), ("AVAILABLE", 20)):  # the older one comes last
        stranger.code("PATCH", f"{path}/new", {"status": status, "last_updated": stamp(-age_s)})
    assert stranger.send("GET", f"{path}/NEW").json()["data"]["status"] == "CHARGING"
    assert stranger.code("PATCH", f"{path}/NEW", {"status": "REMOVED"}) == 1000
    eventually(lambda: counts(client) == {"NL-ABC-loc1": 2})
    assert stranger.code("PUT", path, location(points=7)) == 1000  # older than the patch
    assert len(stranger.send("GET", path).json()["data"]["evses"]) == 3
    assert stranger.code("PATCH", f"{path}/none", {"status": "CHARGING"}) == 2003

    assert stranger.code("DELETE", "tariffs/NL/ABC/t1") == 1000
    eventually(lambda: near_quote(client)["cost"]["estimated"])


def test_a_pushed_status_reaches_plans_and_bookings(client, operator):
    def set_status(status):
        for uid in ("LOC1-E0", "LOC1-E1"):
            assert (
                operator.code("PATCH", f"locations/NL/ABC/LOC1/{uid}", {"status": status}) == 1000
            )

    soon, tomorrow = book(client), book(client, 86_400)
    set_status("CHARGING")
    eventually(lambda: near_quote(client)["stops"][0]["wait_s"] > 700)
    set_status("OUTOFORDER")
    eventually(lambda: held(client, soon)["status"] == "cancelled")
    eventually(lambda: near_quote(client).get("code") == "out_of_range")
    set_status("AVAILABLE")
    eventually(lambda: "stops" in near_quote(client))
    assert held(client, tomorrow)["status"] == "reserved"
    live = client.get(f"/v1/stations/{STATION}/live")
    eventually(
        lambda: (
            client.get(live.url).json()["pools"] == [{"pool": POOL, "free": 2, "out_of_order": 0}]
        )
    )


def test_bad_pages_lose_no_good_object_and_remove_nothing(client, voltway, operator, monkeypatch):
    monkeypatch.setattr(ocpi_client, "PAGE_TIMEOUT_S", 0.5)
    monkeypatch.setattr(ocpi_client, "MAX_PAGE_BYTES", 2**16)
    sites = [location(f"P{number}", 10.1 + number / 20) for number in range(6)]

    def pull(answer):
        operator.faults["locations"] = answer
        voltway.roaming.pulls.attend(operator.id)
        return voltway.roaming.partners.read(operator.id)

    for answer, error in [
        (lambda handler, _: hang(handler), "did not answer"),
        (lambda handler, _: handler.reply(500), "500"),
        (lambda handler, _: handler.reply(200, b"<html>"), "not OCPI"),
        (lambda handler, _: reply(handler, [], 3000), "3000"),
        (lambda handler, _: reply(handler, {"id": 1}), "not a list"),
        (lambda handler, _: reply(handler, ["x" * 2**16]), "longer than"),
        (lambda handler, _: reply(handler, [location()], **{"X-Total-Count": 9}), "same page"),
    ]:
        assert error in pull(answer).last_error
    assert pull(lambda handler, _: reply(handler, [])).last_error is None
    assert counts(client) == {STATION: 2}

    with receiving() as elsewhere:

        def pages(handler, asked):
            first = int(asked.query["offset"])
            link = elsewhere.url if first == 0 else f"{operator.url}/locations?offset=0"
            listed = [sites[0], None, {"id": "\ud800"}, sites[1] | {"x": float("nan")}, *sites[2:]]
            reply(handler, listed[first : first + 3], Link=f'<{link}>; rel="next"')

        assert (pull(pages).skipped, len(counts(client))) == (2, 7)
        assert not elsewhere.calls


def test_no_body_gets_a_server_error(client, voltway, operator):
    book(client)
    headers = as_token(operator.token)
    for method, path, good in [
        ("PUT", "locations/NL/ABC/NEW", location("NEW", 10.5, 1) | {"last_updated": None}),
        (
            "PATCH",
            "locations/NL/ABC/LOC1/LOC1-E1",
            {"uid": "LOC1-E1", "status": "A", "last_updated": ""},
        ),
        ("PUT", "tariffs/NL/ABC/T1", tariff()),
        ("PUT", "sessions/NL/ABC/S1", session()),
        ("POST", "cdrs", record()),
        ("PUT", "credentials", {"token": 1, "roles": [{"role": "CPO"}]}),
    ]:
        for number, body in [*enumerate(spoiled(good, AWKWARD))][::7]:
            if path == "cdrs" and isinstance(body, dict) and body.get("id") == "R1":
                body["id"] = f"R{number}"
            answer = client.request(
                method, f"/ocpi/2.2.1/{path}", content=json.dumps(body), headers=headers
            )
            assert answer.status_code < 500 and answer.json()["status_code"] < 3000, ascii(body)
            if path.endswith("NEW"):
                voltway.roaming.merger.merge_pushed()
    for size, status in ((MAX_OBJECT_BYTES, 200), (2**23, 413)):
        answer = operator.send("PUT", "tariffs/NL/ABC/T1", tariff() | {"note": "x" * size})
        assert (answer.status_code, answer.json()["status_code"]) == (status, 2001)
    for path in ("locations/NL/ABC/%00", "locations/NL/ABC/LOC1/%00", "commands/x/y", "none"):
        assert all(operator.code(method, path, {}) > 1000 for method in ("GET", "PATCH", "POST"))
    assert not voltway.background.troubled()
