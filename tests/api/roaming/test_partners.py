import base64
import json
import logging

from typer.testing import CliRunner

from app.cli.main import cli
from tests.api.roaming.steps import (
    PARTNERS,
    STATION,
    becomes,
    book,
    connect,
    eventually,
    held,
    pulled,
)
from tests.support.command import Command
from tests.support.http import bearer, make_key, problem
from tests.support.ocpi_objects import location, record, session, tariff
from tests.support.ocpi_operator import TOKEN_A, as_token, operating, reply


def test_we_register_renew_and_leave_and_show_no_token(client, stranger, caplog):
    caplog.set_level(logging.DEBUG)
    asked = {"versions_url": f"{stranger.url}/versions", "token": "a-wrong-token"}
    refused = client.post(PARTNERS, json=asked)
    assert problem(refused, 422, "invalid_request") == ["/versions_url"] and "401" in refused.text
    stranger.faults["versions"] = lambda handler, _: reply(handler, [], 3000)
    assert "3000" in client.post(PARTNERS, json=asked | {"token": TOKEN_A}).text
    assert client.get(PARTNERS).json()["items"] == []

    stranger.faults.clear()
    connect(client, stranger)
    tokens = [TOKEN_A, stranger.token, stranger.own_token]
    encoded = base64.b64encode(f"{stranger.token}\n".encode()).decode()
    for spelling in (stranger.token, encoded):
        ids = {"X-Request-ID": "r-1", "X-Correlation-ID": "c-1"}
        answer = client.get("/ocpi/versions", headers=ids | {"Authorization": f"Token {spelling}"})
        assert answer.is_success and all(answer.headers[name] == it for name, it in ids.items())
    renewed = client.post(f"{PARTNERS}/{stranger.id}/renew")
    assert renewed.json()["status"] == "connected" and stranger.code("GET", "") == 1000
    assert client.get("/ocpi/versions", headers=as_token(tokens[1])).status_code == 401
    shown = renewed.text + client.get(PARTNERS).text

    trip_id = book(client)
    stranger.call_back(*eventually(lambda: stranger.commands("RESERVE_NOW")))
    assert client.delete(f"{PARTNERS}/{stranger.id}").status_code == 204
    assert stranger.send("GET", "").status_code == 401
    becomes(client, trip_id, "not_sent")
    eventually(lambda: stranger.asked[-1].method == "DELETE")
    assert len(stranger.commands("CANCEL_RESERVATION")) == 1
    assert client.get(f"/v1/stations/{STATION}").is_success
    for token in [*tokens, stranger.token, stranger.own_token]:
        assert token not in shown + caplog.text
        assert as_token(token)["Authorization"] not in caplog.text


def test_an_invited_operator_registers_renews_and_leaves(client, stranger, settings):
    def command(*words):
        done = CliRunner(env=Command(settings).environment).invoke(cli, ["partners", *words])
        assert done.exit_code == 0, done.output
        return done.stdout

    invited = json.loads(command("add", "--token", TOKEN_A, "--json"))
    stranger.token = TOKEN_A
    assert stranger.send("PUT", "locations/NL/ABC/LOC1", location()).status_code == 401
    assert stranger.send("PUT", "credentials", stranger.credentials()).status_code == 405
    assert stranger.code("POST", "credentials", stranger.credentials() | {"token": "other"}) == 3001
    for method in ("POST", "PUT"):
        before, ours = stranger.token, stranger.send(method, "credentials", stranger.credentials())
        stranger.token = ours.json()["data"]["token"]
        assert client.get("/ocpi/versions", headers=as_token(before)).status_code == 401
        assert pulled(client, invited["id"])["last_error"] is None
    assert stranger.send("POST", "credentials", {}).status_code == 405
    assert "NL-ABC" in command("list") and "connected" in command("renew", invited["id"])
    assert stranger.code("DELETE", "credentials") == 1000
    assert client.get(PARTNERS).json()["items"] == []
    asked = stranger.start_afresh()
    added = json.loads(command("add", asked["versions_url"], "--token", TOKEN_A, "--json"))
    assert "removed" in command("remove", added["id"]) and "no partners" in command("list")


def test_a_partner_reaches_only_its_own_objects(client, operator):
    trip_id = book(client)
    (command,) = eventually(lambda: operator.commands("RESERVE_NOW"))
    assert operator.code("POST", "cdrs", record() | {"cdr_token": {"uid": "nobody"}}) == 1000
    before = client.get(f"/v1/stations/{STATION}").json()
    with operating(client) as twin, operating(client, "XYZ") as other:
        asked = {"versions_url": f"{twin.url}/versions", "token": TOKEN_A}
        assert "belongs to another partner" in client.post(PARTNERS, json=asked).text
        other.lists["locations"] = [location(points=9), location(lon=10.2, party="XYZ")]
        assert connect(client, other)["skipped"] == 2  # the other party's location and tariff
        for method, path, body in [
            ("GET", "locations/NL/ABC/LOC1", None),
            ("PUT", "locations/NL/ABC/LOC1", location(points=9)),
            ("PATCH", "locations/nl/abc/LOC1/LOC1-E0", {"status": "OUTOFORDER"}),
            ("GET", "tariffs/NL/ABC/T1", None),
            ("PUT", "tariffs/NL/ABC/T1", tariff(9)),
            ("DELETE", "tariffs/NL/ABC/T1", None),
            ("PUT", "sessions/NL/ABC/S1", session()),
            ("GET", "cdrs/NL/ABC/R1", None),
            ("POST", "cdrs", record()),
            ("POST", command["response_url"], {"result": "REJECTED"}),
        ]:
            assert other.send(method, path, body).status_code == 404, path
        assert other.code("PUT", "locations/NL/XYZ/LOC1", location(points=9)) == 2001
        assert other.code("POST", "cdrs", record(command["reservation_id"], party="XYZ")) == 1000
    stop = held(client, trip_id)
    assert (stop["operator_status"], stop["charged"], stop["checked_in_at"]) == (
        "pending",
        None,
        None,
    )
    assert client.get(f"/v1/stations/{STATION}").json() == before

    key = make_key(client)
    assert client.get("/ocpi/versions", headers=as_token(key)).status_code == 401
    assert client.get("/v1/stations", headers=bearer(operator.token)).status_code == 401
    assert operator.code("GET", "locations/NL/ABC/LOC1") == 1000
