from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import pytest

from app.instants import epoch_s
from app.roads.polyline import decode_polyline
from app.service.ops.large_requests import LargeRequests
from app.service.training.demand import booked_demand
from app.storage.database import transaction
from tests.support.ledger_audit import audit
from tests.support.line_world import (
    MIDDLE,
    ORIGIN,
    SWAP_CAR,
    TOUR,
    TRIP,
    at_clock,
    bay,
    customer,
    station,
)

# Two at a time fit the vehicle, and no charging is needed.
ROUNDS = {
    "capacity_kg": 250,
    "customers": [customer(name, 10.01 + n / 100) for n, name in enumerate("abcde")],
}


def post(client, key=None, **changes):
    headers = {"Idempotency-Key": key} if key else {}
    return client.post("/v1/tours", json=TOUR | changes, headers=headers)


def book(client, **changes):
    answer = post(client, **changes)
    assert answer.status_code == 201, answer.text
    return answer.json()


def progress(client, tour, served, lon, soc_pct=50, clock="09:00", **more):
    body = {"served": list(served), "position": {"lat": 0, "lon": lon}, "soc_pct": soc_pct}
    return client.post(
        f"/v1/tours/{tour['id']}/progress", json=body | {"at": at_clock(clock)} | more
    )


def names(tour):
    return [visit["id"] for visit in tour["visits"]]


def held(client):
    return client.get("/v1/reservations?status=reserved").json()["items"]


def booked_by(*tours):
    entries = [visit["reservation"] for tour in tours for visit in tour["visits"]]
    return sorted(entry["id"] for entry in entries if entry)


def assert_ledger_holds_just(client, *tours):
    assert sorted(entry["id"] for entry in held(client)) == booked_by(*tours)
    assert max(audit(client.app.state.voltway.engine).values(), default=0) <= 1


@pytest.mark.parametrize("method", ["rollout", "nearest", "exact"])
def test_a_tour_is_stored_with_its_stops_booked_and_a_leg_to_each_visit(line, method):
    tour = book(line, method=method)
    assert set(names(tour)) == {"near", "far", "mid", "depot"}
    assert (names(tour)[-1], tour["start_load_kg"], tour["visits"][-1]["load_kg"]) == (
        "depot",
        200,
        0,
    )
    for visit, leg in zip(tour["visits"], tour["route"]["legs"], strict=True):
        assert decode_polyline(leg["geometry"])[-1] == pytest.approx([0, visit["lon"]], abs=1e-4)
        assert visit["arrival_soc_pct"] >= 10
        assert (visit["kind"] == "station") == bool(visit["reservation"])
    low_s, high_s = tour["duration_range_s"]
    back_s = epoch_s(tour["visits"][-1]["arrive_at"]) - epoch_s(at_clock("08:00"))
    assert (
        low_s <= tour["duration_s"] == pytest.approx(back_s, abs=0.01) and back_s <= high_s + 0.01
    )
    assert line.get(f"/v1/tours/{tour['id']}").json() == tour
    assert_ledger_holds_just(line, tour)


def test_tours_and_trips_are_listed_apart_and_only_trips_count_as_demand(line):
    trip = line.post("/v1/trips", json=TRIP).json()
    first, second = book(line, vehicle_id="van-1"), book(line)
    assert line.get("/v1/trips").json()["items"] == [trip]
    page = line.get("/v1/tours?limit=1").json()
    assert page["items"] == [second]
    assert line.get("/v1/tours", params={"cursor": page["next_cursor"]}).json()["items"] == [first]
    assert line.get("/v1/tours?vehicle_id=van-1").json()["items"] == [first]
    assert line.post(f"/v1/tours/{trip['id']}/cancel").status_code == 404
    replan = {"position": ORIGIN, "soc_pct": 60}
    assert "progress" in line.post(f"/v1/trips/{first['id']}/replan", json=replan).json()["detail"]
    with transaction(line.app.state.voltway.engine) as connection:
        assert [flow.journey.via for flow in booked_demand(connection, 0)] == [()]


def test_a_key_books_once_and_cancelling_frees_the_stops(line):
    tour = book(line, key="k")
    assert book(line, key="k") == tour
    assert post(line, key="k", soc_pct=61).json()["code"] == "idempotency_mismatch"
    assert_ledger_holds_just(line, tour)
    for _ in range(2):
        assert line.post(f"/v1/tours/{tour['id']}/cancel").json()["status"] == "cancelled"
    assert_ledger_holds_just(line)
    assert progress(line, tour, [], 10).status_code == 409


def test_rival_bookings_and_reports_of_progress_never_share_a_charge_point(line):
    def book_and_move(_):
        return progress(line, book(line), ["near"], 10.45, 40, "08:40").raise_for_status().json()

    with ThreadPoolExecutor(6) as threads:
        tours = list(threads.map(book_and_move, range(6)))
    assert_ledger_holds_just(line, *tours)
    assert any(tour["route"]["wait_s"] for tour in tours)


def test_a_wait_for_a_window_is_not_counted_as_driving(line):
    """The customer is 50 km out, so there and back at 100 km/h takes 3,600 s."""
    tour = book(line, customers=[customer("a", 10.45, opens_at=at_clock("10:00"), service_s=60)])
    assert epoch_s(tour["visits"][0]["leave_at"]) == epoch_s(at_clock("10:01"))
    assert tour["route"]["drive_s"] == pytest.approx(3_600, abs=1)


def test_a_window_that_is_lost_on_the_way_is_served_late(line):
    """Leaving at 09:00, when the window closes, it takes 1,800 s to drive 50 km at 100 km/h."""
    tour = book(line, customers=[customer("a", 10.45, closes_at=at_clock("09:00"))])
    late = progress(line, tour, [], 10, 60).json()
    assert late["visits"][0]["late_s"] == pytest.approx(1_800, abs=1)


def test_a_customer_that_cannot_be_served_is_named(line):
    for bad, pointer in [
        (customer("x", 10.2, 501), "/customers/1/demand_kg"),
        (customer("near", 10.2), "/customers/1/id"),
        (
            customer("x", 10.2, opens_at=at_clock("10:00"), closes_at=at_clock("09:00")),
            "/customers/1",
        ),
        (customer("x", 10.9, closes_at=at_clock("08:10")), "/customers/1"),
        (customer("x", 50), "/customers/1"),
    ]:
        answer = post(line, customers=[customer("near", 10.45), bad])
        assert answer.status_code == 422
        assert repr(bad["id"]) in answer.json()["detail"]
        assert answer.json()["errors"][0]["pointer"].startswith(pointer)
    assert post(line, depot={"lat": 9, "lon": 9}).json()["errors"][0]["pointer"] == "/depot"
    assert line.get("/v1/tours").json()["items"] == held(line) == []


def test_progress_moves_the_bookings_or_changes_nothing(line):
    tour = book(line)
    assert progress(line, tour, ["near"], 10.45, soc_pct=1).json()["code"] == "out_of_range"
    for answer, pointer in [
        (progress(line, tour, ["near", "nobody"], 10.45), "/served/1"),
        (progress(line, tour, [], 10.45, load_kg=501), "/load_kg"),
        (progress(line, tour, [], 50), "/position"),
    ]:
        assert answer.json()["errors"][0]["pointer"] == pointer
    assert line.get(f"/v1/tours/{tour['id']}").json() == tour
    rest = progress(line, tour, ["near"], 10.45, soc_pct=35).json()
    assert (rest["served"], rest["start_load_kg"]) == (["near"], 100)
    assert set(names(rest)) == {"far", "mid", "depot"}
    assert not set(booked_by(rest)) & set(booked_by(tour))
    assert_ledger_holds_just(line, rest)


def test_the_load_is_told_from_what_was_served(line):
    """The vehicle loads 250 kg, each customer takes 100 kg, and a refill loads 250 kg again."""
    assert names(book(line, **ROUNDS)) == ["a", "b", "depot", "c", "d", "depot", "e", "depot"]
    for served, lon, more, load_kg in [
        ("a", 10.01, {}, 150),
        ("ab", 10.02, {}, 50),
        ("ab", 10.0, {}, 250),
        ("abc", 10.03, {}, 150),
        ("e", 10.05, {}, 150),
        ("cde", 10.05, {}, 150),
        ("ab", 10.02, {"load_kg": 220}, 220),
    ]:
        rest = progress(line, book(line, **ROUNDS), served, lon, **more).json()
        assert rest["start_load_kg"] == load_kg, (served, lon)
        assert (names(rest)[0] == "depot") == (load_kg < 100)


def test_a_tour_ends_when_all_is_served_and_the_vehicle_is_back(line):
    tour = book(line, **ROUNDS)
    progress(line, tour, "abc", 10.03)
    homeward = progress(line, tour, "de", 10.05).json()
    assert (homeward["status"], names(homeward)) == ("booked", ["depot"])
    done = progress(line, tour, "", 10).json()
    assert (done["status"], done["served"]) == ("completed", list("abcde"))
    assert progress(line, tour, "", 10).json() == done
    assert progress(line, tour, "", 10.3).status_code == 409


def test_a_swap_before_a_served_customer_keeps_its_battery_and_can_be_reported(line):
    line.put("/v1/stations/mid", json=MIDDLE | {"swap": bay(2)})
    tour = book(line, vehicle=SWAP_CAR)
    swap = tour["route"]["stops"][0]["reservation"]
    (made,) = progress(line, tour, ["near", "far"], 11.35, 70, "10:00").json()["earlier_stops"]
    assert made["reservation"] == swap | {"status": "fulfilled"}
    report = {"stops": [{"station_id": "mid", "wait_s": 60}]}
    assert line.post(f"/v1/trips/{tour['id']}/report", json=report).json()["accepted"] == 1
    assert line.get(f"/v1/tours/{tour['id']}").json()["status"] == "completed"
    audit(line.app.state.voltway.engine)


def test_a_late_vehicle_is_not_taken_to_have_made_the_stops_of_the_way_back(line):
    assert not progress(line, book(line), ["near"], 10.5, 40, "13:00").json()["earlier_stops"]


def test_a_tour_whose_station_closed_is_booked_again_elsewhere(line):
    tour = book(line)
    line.put("/v1/stations/mid", json=station(status="out_of_service"))
    line.put("/v1/stations/other", json=station())
    assert line.get(f"/v1/tours/{tour['id']}").json()["status"] == "needs_replan"
    rest = progress(line, tour, [], 10, 60).json()
    assert (rest["status"], set(names(rest))) == ("booked", {"near", "far", "other", "depot"})
    assert_ledger_holds_just(line, rest)


def test_a_busy_server_turns_tours_away_and_goes_on_with_trips_and_retries(line):
    tour, voltway = book(line, key="k"), line.app.state.voltway
    limit = LargeRequests(running=1, waiting=0)
    voltway.tours = replace(voltway.tours, _large_requests=limit)
    with limit.turn():
        refused = post(line)
        assert (refused.status_code, "Retry-After" in refused.headers) == (503, True)
        assert line.post("/v1/trips", json=TRIP).status_code == 201
        assert book(line, key="k") == tour


@pytest.mark.parametrize("demand_kg", [137, 211, 350])
def test_a_vehicle_that_follows_its_plan_is_never_told_to_charge_twice_over(line, demand_kg):
    tour = book(line, customers=[customer("far", 11.35, demand_kg)])
    stops = len(tour["route"]["stops"])
    for _ in tour["visits"]:
        visit = tour["visits"][0]
        served = [visit["id"]] if visit["kind"] == "customer" else []
        here = visit["lon"], visit["departure_soc_pct"]
        tour = progress(line, tour, served, *here, at=visit["leave_at"]).json()
    assert (tour["status"], len(tour["earlier_stops"])) == ("completed", stops)
    assert_ledger_holds_just(line)
