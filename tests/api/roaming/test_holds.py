from app.service.roaming import client as ocpi_client
from app.service.roaming import commands
from tests.api.roaming.steps import STATION, becomes, book, events, eventually, held, observations
from tests.support.ledger_audit import audit
from tests.support.line_world import ORIGIN
from tests.support.ocpi_objects import record, session, stamp
from tests.support.ocpi_operator import reply
from tests.support.receiver import hang


def sent(operator, name="RESERVE_NOW", count=1):
    eventually(lambda: len(operator.commands(name)) >= count)
    return operator.commands(name)[count - 1]


def test_a_hold_is_asked_for_in_time_and_follows_its_trip(client, voltway, operator, clock):
    trip_id = book(client, 4_000)
    voltway.roaming.commands.review()
    assert held(client, trip_id)["operator_status"] == "not_sent"
    clock.ahead_s = 1_000
    first = sent(operator)
    assert held(client, trip_id)["operator_status"] == "pending"
    assert (first["location_id"], first["evse_uid"], first["token"]["uid"]) == (
        "LOC1",
        "LOC1-E0",
        "car-1",
    )
    for result in ("ACCEPTED", "ACCEPTED", "REJECTED"):  # only the first answer counts
        operator.call_back(first, result)
    assert held(client, trip_id)["operator_status"] == "confirmed"

    def replan(leaves_in_s):
        state = {"position": ORIGIN, "soc_pct": 60, "at": stamp(leaves_in_s)}
        assert client.post(f"/v1/trips/{trip_id}/replan", json=state).is_success

    replan(4_600)
    renewal = sent(operator, count=2)
    assert renewal["reservation_id"] == first["reservation_id"]
    assert renewal["expiry_date"] > first["expiry_date"]
    operator.call_back(first)
    assert held(client, trip_id)["operator_status"] == "pending"
    operator.call_back(renewal)
    assert held(client, trip_id)["operator_status"] == "confirmed"

    replan(20_000)
    assert sent(operator, "CANCEL_RESERVATION")["reservation_id"] == first["reservation_id"]
    assert held(client, trip_id)["operator_status"] == "not_sent"
    assert len(operator.commands("RESERVE_NOW")) == 2
    audit(voltway.engine)


def test_a_refusal_is_told_and_replanned_where_that_is_allowed(client, voltway, operator):
    told = book(client)
    operator.call_back(sent(operator))
    for _ in range(2):
        operator.call_back(sent(operator), "CANCELED_RESERVATION")
    assert (held(client, told)["operator_status"], held(client, told)["status"]) == (
        "refused",
        "reserved",
    )
    assert [each["reason"] for each in events(client, "reservation.refused")] == [
        "CANCELED_RESERVATION"
    ]

    followed = book(client, vehicle_id="car-2", auto_replan=True)
    operator.call_back(sent(operator, count=2), "EVSE_OCCUPIED")
    assert client.get(f"/v1/trips/{followed}").json()["status"] == "needs_replan"
    audit(voltway.engine)
    point = ORIGIN | {"at": stamp(1), "soc_pct": 60}
    client.post("/v1/telemetry", json={"vehicle_id": "car-2", "points": [point]})
    assert len(events(client, "trip.replanned")) == 1
    becomes(client, followed, "refused")  # the only station is not asked again

    operator.faults["commands"] = lambda handler, _: reply(handler, [{"result": "NOT_SUPPORTED"}])
    becomes(client, book(client, 1_800, vehicle_id="car-3"), "unsupported")
    assert (
        len(operator.commands("RESERVE_NOW")) == 3
        and len(events(client, "reservation.refused")) == 2
    )
    assert not operator.commands("CANCEL_RESERVATION")


def test_a_partner_that_hangs_restarts_or_never_calls_back(
    client, voltway, operator, clock, monkeypatch
):
    monkeypatch.setattr(ocpi_client, "TIMEOUT_S", 0.3)
    monkeypatch.setattr(commands, "RETRY_WAITS_S", (0.0,))

    def restart(handler, _):
        handler.close_connection = True

    def crash(*_):
        monkeypatch.setattr(commands.Commands, "_await_result", await_result)
        raise RuntimeError("The job worker dies between the call and its record.")

    await_result = commands.Commands._await_result
    monkeypatch.setattr(commands.Commands, "_await_result", crash)
    troubles = [lambda handler, _: hang(handler), restart, lambda handler, _: handler.reply(503)]

    def answer(handler, asked):
        if troubles:
            return troubles.pop(0)(handler, asked)
        return reply(handler, {"result": "ACCEPTED", "timeout": 30})

    operator.faults["commands"] = answer
    trip_id = book(client)
    last = sent(operator, count=5)
    same = {
        (each["reservation_id"], each["response_url"]) for each in operator.commands("RESERVE_NOW")
    }
    assert len(same) == 1 and held(client, trip_id)["operator_status"] == "pending"

    clock.ahead_s = 100
    becomes(client, trip_id, "refused")
    assert [each["reason"] for each in events(client, "reservation.refused")] == ["NO_ANSWER"]
    operator.call_back(sent(operator, "CANCEL_RESERVATION"), "UNKNOWN_RESERVATION")
    operator.call_back(last)  # it has been carried out after all
    operator.call_back(sent(operator, "CANCEL_RESERVATION", 2))
    stop = held(client, trip_id)
    assert (stop["status"], stop["operator_status"]) == ("reserved", "refused")
    assert not events(client, "trip.needs_replan")
    audit(voltway.engine)


def test_a_charge_is_learned_from_once_whoever_tells_of_it_first(client, voltway, operator):
    def report(trip_id):
        stop = {"station_id": STATION, "charge_s": 1_800, "energy_kwh": 15, "wait_s": 0}
        assert client.post(f"/v1/trips/{trip_id}/report", json={"stops": [stop]}).is_success

    first = book(client)
    assert operator.code("PUT", "sessions/NL/ABC/S1", session() | {"status": "PENDING"}) == 1000
    assert held(client, first)["checked_in_at"] is None
    assert operator.code("PATCH", "sessions/NL/ABC/s1", {"status": "ACTIVE"}) == 1000
    assert held(client, first)["checked_in_at"]
    operator.lists["cdrs"] = [record()]
    voltway.roaming.pulls.attend(operator.id)
    posted = operator.send("POST", "cdrs", record() | {"total_energy": 1})
    assert operator.send("GET", posted.headers["Location"]).json()["data"]["total_energy"] == 15
    assert observations(client) == 1
    assert client.get(f"/v1/stations/{STATION}/estimate").json()["power_kw"]["mean"] < 42
    report(first)
    assert observations(client) == 1

    credit = record(object_id="R1-C") | {"credit": True, "credit_reference_id": "R1"}
    for each in (credit, record(object_id="R2") | {"total_cost": {"excl_vat": 5}}, record()):
        assert operator.code("POST", "cdrs", each) == 1000
    assert held(client, first)["charged"]["cost"]["amount"] == 5 and observations(client) == 1

    second = book(client, vehicle_id="car-2")
    report(second)
    operator.send("POST", "cdrs", record(object_id="R3") | {"cdr_token": {"uid": "car-2"}})
    assert held(client, second)["charged"]["energy_kwh"] == 15 and observations(client) == 2
