"""Holds with slack, replans that keep them, late and early check-ins, and a vehicle's limits."""

from datetime import timedelta

import pytest
from sqlalchemy import update

from app.errors import ConflictError
from app.instants import epoch_s, instant
from app.service.trips.requests import ReplanRequest, TripRequest
from app.storage.schema import reservations
from tests.api.routes.test_reservations import book, check_in, let_pass, states
from tests.support.line_world import MIDDLE, SWAP_CAR, TOUR, TRIP, at_clock, bay, station


def held(trip, stop=0):
    return trip["route"]["stops"][stop]["reservation"]


def late_allowed_s(trip):
    return epoch_s(held(trip)["arrive_by"]) - epoch_s(held(trip)["starts_at"])


def replan(client, trip, late_s, **more):
    """The car is due 50 km out at 08:30, with 40%."""
    at = instant(epoch_s(at_clock("08:30")) + late_s)
    body = {"position": {"lat": 0, "lon": 10.45}, "soc_pct": 40, "at": at} | more
    return client.post(f"/v1/trips/{trip['id']}/replan", json=body).raise_for_status().json()


def events(client):
    return [event["type"] for event in client.get("/v1/events").json()["items"]]


def test_slack_follows_confidence_and_distance_and_is_shared_in_a_pool(line):
    def slack_s(**changes):
        trip = book(line, **{"policy": "greedy", "soc_pct": 70} | changes)
        line.post(f"/v1/trips/{trip['id']}/cancel")
        stop = trip["route"]["stops"][0]
        spare_s = epoch_s(held(trip)["ends_at"]) - epoch_s(stop["leave_at"])
        assert spare_s >= late_allowed_s(trip) - 0.002
        return late_allowed_s(trip)

    alone_s = slack_s()
    assert slack_s(policy="rated") == slack_s(confidence=0.5) == 0
    assert slack_s(confidence=0.99) > alone_s > slack_s(confidence=0.8) > 0
    assert 0 < slack_s(origin={"lat": 0, "lon": 10.8}, soc_pct=30) < alone_s / 4
    line.put("/v1/stations/mid", json=station(4))
    assert 0 < slack_s() < alone_s / 2


def test_a_later_booking_waits_until_the_slack_is_over(line):
    first, second = (book(line, policy="greedy", soc_pct=70) for _ in range(2))
    assert late_allowed_s(first) > 0
    assert held(second)["starts_at"] == held(first)["ends_at"]


@pytest.mark.parametrize("late_s", [0, 0.005, 40])
def test_a_punctual_replan_keeps_a_slot_with_others_packed_behind_it(line, late_s):
    trip, *_ = (book(line) for _ in range(4))
    again = replan(line, trip, late_s)
    assert held(again) == held(trip)
    assert again["route"]["stops"][0]["leave_at"] <= held(trip)["ends_at"]
    assert epoch_s(again["route"]["arrive_at"]) <= epoch_s(trip["route"]["arrive_at"]) + 1
    assert events(line) == ["trip.replanned"]


def test_a_replan_that_is_too_late_for_its_slot_takes_the_next_gap(line):
    trip, behind = book(line), book(line)
    again = replan(line, trip, 600)
    assert held(again)["starts_at"] == held(behind)["ends_at"]
    assert events(line) == ["reservation.cancelled", "trip.replanned"]


def test_a_replan_takes_an_earlier_slot_that_has_come_free(line):
    ahead, trip = book(line), book(line)
    line.post(f"/v1/trips/{ahead['id']}/cancel")
    assert replan(line, trip, 0)["route"]["wait_s"] == 0


def test_a_replan_while_plugged_in_keeps_the_rest_of_the_slot(line):
    trip, _ = book(line), book(line)
    check_in(line, trip)
    again = replan(line, trip, 1_800.005, position=MIDDLE, soc_pct=20)
    assert (again["route"]["wait_s"], held(again)["ends_at"]) == (0, held(trip)["ends_at"])


def test_a_dry_run_answers_as_the_replan_would_and_changes_nothing(line):
    trip = book(line)
    preview = replan(line, trip, 900, dry_run=True)
    assert held(preview) is None
    assert (line.get(f"/v1/trips/{trip['id']}").json(), events(line)) == (trip, [])
    assert replan(line, trip, 900)["route"]["arrive_at"] == preview["route"]["arrive_at"]


def test_a_tour_on_schedule_keeps_its_slot(line):
    tour = line.post("/v1/tours", json=TOUR).json()
    for _ in range(3):
        line.post("/v1/tours", json=TOUR).raise_for_status()
    near = tour["visits"][0]
    progress = {
        "position": {"lat": 0, "lon": near["lon"]},
        "soc_pct": near["departure_soc_pct"],
        "at": instant(epoch_s(near["leave_at"]) + 0.005),
        "served": ["near"],
    }
    path = f"/v1/tours/{tour['id']}"
    assert line.post(f"{path}/progress", json=progress | {"dry_run": True}).json()["served"]
    assert line.get(path).json() == tour
    assert held(line.post(f"{path}/progress", json=progress).json()) == held(tour)


def test_a_vehicle_that_checks_in_late_occupies_a_unit_for_its_whole_stop(line):
    """The hold is from minute 60 to 80, and the car comes at minute 90."""
    trip = book(line, depart_at=None)
    let_pass(line, 90)
    entry = check_in(line, trip).json()
    assert epoch_s(entry["ends_at"]) - epoch_s(entry["checked_in_at"]) == pytest.approx(
        1_200, abs=1
    )
    let_pass(line, 10)
    (pool,) = line.get("/v1/stations/mid/availability").json()["pools"]
    assert [period["free"] for period in pool["periods"]] == [0, 1]


def test_a_late_check_in_grows_only_up_to_the_next_hold(line):
    trip, _ = book(line, depart_at=None), book(line, depart_at=None)
    let_pass(line, 70)
    entry = check_in(line, trip).json()
    assert epoch_s(entry["ends_at"]) - epoch_s(entry["starts_at"]) == pytest.approx(1_200, abs=1)


@pytest.mark.parametrize(("swaps", "answer"), [(False, "reserved"), (True, "fulfilled")])
def test_a_check_in_weeks_early_does_not_escape_the_no_show_rule(line, swaps, answer):
    line.put("/v1/stations/mid", json=station(swap=bay()))
    trip = book(line, depart_at=None, **{"vehicle": SWAP_CAR} if swaps else {})
    assert check_in(line, trip).json()["status"] == answer
    with line.app.state.voltway.engine.begin() as connection:
        early = reservations.c.checked_in_at - timedelta(weeks=2)
        connection.execute(update(reservations).values(checked_in_at=early))
    let_pass(line, 76)
    assert states(line, trip) == ["expired", "no_show"]
    assert events(line) == ["reservation.no_show"]


def test_one_vehicles_key_cannot_tie_up_a_station(settings, request):
    """A pool of 50 kW may be held three times as long as the limit, so for three stops here."""
    settings.vehicle_max_hold_s, settings.vehicle_max_trips = 1_300, 5
    voltway = request.getfixturevalue("line").app.state.voltway

    def as_vehicle(**changes):
        return voltway.trips.book(TripRequest(**TRIP | changes), caller="car-1")

    with pytest.raises(ConflictError, match="hours in a day"):
        as_vehicle(stop_overhead_s=86_400)
    for _ in range(3):
        as_vehicle()
    with pytest.raises(ConflictError, match="hours in a day"):
        as_vehicle()
    later = as_vehicle(depart_at="2090-01-05T08:00:00Z")
    moved = ReplanRequest(position=TRIP["origin"], soc_pct=60, at=TRIP["depart_at"])
    with pytest.raises(ConflictError, match="hours in a day"):
        voltway.replans.replan(later["id"], moved, caller="car-1")
    as_vehicle(soc_pct=100)
    with pytest.raises(ConflictError, match="5 open trips"):
        as_vehicle(soc_pct=100)
    assert voltway.trips.book(TripRequest(**TRIP))["status"] == "booked"  # as an operator


def test_an_operator_cancels_all_that_a_vehicle_holds(line):
    line.put("/v1/stations/mid", json=station(swap=bay()))
    charging, swapping = book(line), book(line, vehicle=SWAP_CAR)
    other = book(line, vehicle_id="car-2")
    check_in(line, swapping)
    answer = line.post("/v1/trips/cancel", json={"vehicle_id": "car-1"}).json()
    assert answer["trip_ids"] == [charging["id"], swapping["id"]]
    assert states(line, charging) == states(line, swapping) == ["cancelled", "cancelled"]
    assert states(line, other) == ["booked", "reserved"]
    assert line.post("/v1/trips/cancel", json={"vehicle_id": "car-1"}).json()["trip_ids"] == []


def test_trips_are_filtered_by_departure(line):
    ids = [book(line, depart_at=at_clock(clock))["id"] for clock in ("08:00", "09:00", "10:00")]
    period = {"from": at_clock("09:00"), "to": at_clock("10:00")}
    assert [trip["id"] for trip in line.get("/v1/trips", params=period).json()["items"]] == ids[1:2]
    assert line.get("/v1/trips", params=period | {"to": at_clock("08:00")}).status_code == 422
