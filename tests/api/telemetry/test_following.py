import random

import pytest

from tests.support.driving import EIGHT, Car, as_booked, charging, clock, driving, point, select
from tests.support.line_world import END, MIDDLE, ORIGIN, TOUR, station


def test_a_punctual_car_is_checked_in_and_out_and_its_trip_completes_without_an_alert(line):
    car, points = Car(line), as_booked(charging=True)
    car.send_in_batches(points[:51])
    assert car.progress["at"] == clock(30)
    assert car.progress["late_s"] == pytest.approx(0, abs=2)
    assert car.progress["arrival_soc_pct"] == pytest.approx(10, abs=0.1)
    assert car.hold["checked_in_at"] is None
    car.send_in_batches(points[51:110])
    assert (car.hold["status"], car.hold["checked_in_at"] is None) == ("reserved", False)
    car.send_in_batches(points[110:130])
    assert car.hold["status"] == "fulfilled"
    car.send_in_batches(points[130:])
    assert (car.trip["status"], car.events) == ("completed", ["completed"])
    assert select(line, "SELECT count(*) FROM track_points") == [0]


def test_a_stop_is_seen_with_positions_alone_and_leaving_early_frees_the_rest_of_it(line):
    car = Car(line)
    car.send(point(0, 0), point(60, 100), point(62, 100))
    assert car.hold["checked_in_at"]
    car.send(point(70, 100), point(70.6, 101))
    assert car.hold["status"] == "fulfilled"
    following = Car(line, vehicle_id="car-2", depart_at=clock(11))
    assert following.booked["route"]["wait_s"] == 0


def test_a_point_every_five_seconds_misses_neither_the_stop_nor_the_latest_place(line):
    car = Car(line)
    car.send(*(point(57 + n / 12, min(95 + n / 7.2, 100), 21) for n in range(56)))
    assert car.progress["at"] == clock(57 + 55 / 12)
    assert car.hold["checked_in_at"]


def test_a_late_car_is_reported_once_and_its_hold_moves_with_it(line):
    car = Car(line)
    car.send_in_batches([point(0, 0, 60), point(20, 0, 60), *driving(20, 0, 50, 60)])
    assert car.progress["late_s"] == pytest.approx(1_200, abs=5)
    assert car.hold["ends_at"] >= clock(99.9)
    assert car.events == ["late"]


def test_lateness_that_was_made_up_can_start_again(line):
    car = Car(line, soc_pct=100)
    for minute, km in [(0, 0), (18, 20), (24, 30), (60, 100), (80, 120)]:
        car.send(point(minute, km))
    assert car.events == ["late", "late"]


def test_a_late_car_whose_slot_cannot_move_needs_a_replan(line):
    car = Car(line)
    Car(line, vehicle_id="car-2")
    car.send_in_batches([point(15, 0, 60), *driving(15, 0, 30, 60)])
    assert car.events == ["late", "needs_replan"]


def test_a_thirsty_car_is_warned_once_and_replanned_if_it_asked(line):
    told, helped = (
        Car(line, soc_pct=95, vehicle_id=str(auto), auto_replan=auto) for auto in (False, True)
    )
    assert helped.booked["route"]["stops"] == []
    for car in (told, helped):
        car.send_in_batches(driving(0, 0, 50, 95, pct_per_km=0.6))
    assert told.events == ["low_charge", "needs_replan"]
    assert told.progress["arrival_soc_pct"] == pytest.approx(5, abs=0.1)
    assert helped.events == ["low_charge", "needs_replan", "replanned"]
    assert helped.hold["station_id"] == "mid"
    assert helped.progress["late_s"] == pytest.approx(0, abs=5)


def test_a_replan_that_fails_does_not_fail_the_request_and_is_not_tried_at_every_point(
    line, caplog
):
    car = Car(line, auto_replan=True)
    with caplog.at_level("INFO"):
        car.send_in_batches(driving(0, 0, 20, 20), size=1)
    # The 12 minutes hold the first attempt and one 5 minutes later. The third waits 10 more.
    assert caplog.text.count("could not be replanned") == 2
    assert car.hold["status"] == "reserved"


def test_driving_past_the_station_cancels_the_hold(line):
    car = Car(line)
    car.send_in_batches(driving(0, 0, 105, 60), size=7)
    assert (car.hold["status"], car.hold["checked_in_at"]) == ("cancelled", None)
    assert "low_charge" in car.events


@pytest.mark.parametrize(
    ("after", "status"),
    [
        (point(92, 120, 42), "fulfilled"),
        (point(92, 120), "fulfilled"),
        (point(92, 120, 12), "cancelled"),
        (point(72, 120), "cancelled"),
    ],
)
def test_the_charge_or_else_the_time_tells_whether_an_unseen_stop_was_made(line, after, status):
    car = Car(line)
    car.send(point(48, 80, 28), after)
    assert car.hold["status"] == status


def test_leaving_the_route_is_reported_once_for_each_time_and_never_for_one_point(line):
    car = Car(line, soc_pct=100)
    for minute, lat in enumerate([0, 0.01, 0, 0.01, 0.01, 0.02, 0.01, 0, 0.01, 0.01]):
        car.send(point(minute, minute * 1.6, lat=lat))
        assert car.events.count("off_route") == (minute >= 4) + (minute >= 9)


def test_a_round_trip_that_leaves_late_is_not_taken_to_be_back(line):
    car = Car(line, soc_pct=100, via=[MIDDLE | {"dwell_s": 600}], destination=ORIGIN)
    car.send(point(130, 0, 100))
    assert (car.trip["status"], car.progress["late_s"]) == ("booked", pytest.approx(7_800, abs=2))
    out = [*driving(130, 0, 100, 100), point(195, 100, 60)]
    back = [point(200, 100, 60), *driving(200, 100, 0, 60)]
    for points in (out[:50], out[50:], back[:2], back[2:50]):
        car.send(*points)
        assert car.progress["late_s"] == pytest.approx(7_800, abs=5)
    car.send(*back[50:])
    assert car.events == ["late", "completed"]


@pytest.mark.parametrize(
    ("seen", "late_min"),
    [
        (point(35, 50), 5),
        (point(95, 50), 5),
        (point(95, 50, heading_deg=90), 65),
        (point(95, 50, 80), 65),
    ],
)
def test_on_a_shared_road_the_time_heading_and_charge_tell_the_way(line, seen, late_min):
    car = Car(line, soc_pct=100, via=[MIDDLE], destination=ORIGIN)
    car.send(seen)
    assert car.progress["late_s"] == pytest.approx(60 * late_min, abs=5)


def test_a_jam_just_before_the_turn_is_not_taken_for_the_way_back(line):
    car = Car(line, soc_pct=100, via=[MIDDLE], destination=ORIGIN)
    car.send(point(59.4, 99, heading_deg=90), point(60.4, 99.2), point(69.52, 99.2))
    assert car.progress["late_s"] == pytest.approx(600, abs=2)


def test_a_trip_is_kept_from_expiring_only_while_its_vehicle_gets_on(line):
    car = Car(line, soc_pct=100)
    for minute, due in [(120, 210), (240, 330), (360, 330)]:
        car.send(point(minute, 50))
        (due_at,) = select(line, "SELECT due_at FROM trips")
        assert (due_at - EIGHT).total_seconds() == pytest.approx(60 * due, abs=2)


def test_one_batch_can_finish_a_trip_and_start_the_next(line):
    back = Car(line, soc_pct=100, origin=END, destination=ORIGIN, depart_at=clock(150))
    out = Car(line, soc_pct=100)
    out.send(point(0, 0), point(60, 100), point(120, 200), point(150, 200), point(180, 150))
    assert out.trip["status"] == "completed"
    assert back.progress["late_s"] == pytest.approx(0, abs=2)
    assert line.get("/v1/fleet/car-1").json()["trip_id"] == back.booked["id"]


def test_a_car_that_is_still_on_its_way_to_the_origin_is_left_alone(line):
    car = Car(line, soc_pct=100)
    car.send(*driving(-45, 60, 0, 100, pct_per_km=0))
    assert (car.events, car.progress["late_s"]) == ([], pytest.approx(0, abs=2))


def test_repeated_and_shuffled_points_end_as_orderly_ones_do(line):
    car, points, source = Car(line), as_booked(), random.Random(1)
    batches = [points[first : first + 10] for first in range(0, len(points), 10)]
    batches[3], batches[4] = batches[4], batches[3]
    for batch in [*(twice for twice in batches[:-1] for _ in range(2)), batches[-1]]:
        assert car.send(*source.sample(batch, len(batch)))["accepted"] == len(batch)
    assert (car.events, car.hold["status"]) == (["completed"], "fulfilled")
    assert select(line, "SELECT count(*) FROM reports") == [1]


def test_a_tour_is_followed_and_replanned_with_the_customers_that_it_has_served(line):
    line.put("/v1/stations/mid", json=station(count=2))
    van = Car(line, TOUR, "/v1/tours", soc_pct=100, vehicle_id="van", auto_replan=True)
    van.send(point(0, 0, 100), *driving(0, 0, 50, 100), point(34, 50, 80))
    assert van.progress["late_s"] == pytest.approx(0, abs=5)
    van.send(*driving(35, 50, 70, 80, pct_per_km=1.5))
    tour = line.get(f"/v1/tours/{van.booked['id']}").json()
    assert (tour["served"], van.events[-1]) == (["near"], "replanned")


def test_a_tour_completes_back_at_its_depot(line):
    van = Car(line, TOUR, "/v1/tours", soc_pct=100, customers=TOUR["customers"][:1])
    van.send_in_batches([point(0, 0, 100), *driving(0, 0, 50, 100), *driving(35, 50, 0, 80)])
    assert van.events == ["completed"]


@pytest.mark.parametrize("flag", [{"charging": True}, {}])
def test_a_slow_charger_and_its_queue_are_learned_once_though_a_report_follows(line, flag):
    """The car waits 10 minutes, and then gets 25 kW of the 50."""
    car, before = Car(line), line.get("/v1/stations/mid/estimate").json()
    stop = [point(65, 100, 20), *charging(72, 36, 20, 50, **flag)]
    car.send(*driving(0, 0, 100, 60), *stop, *driving(108, 100, 200, 50))
    after = line.get("/v1/stations/mid/estimate").json()
    assert after["observations"] == 1
    assert after["power_kw"]["mean"] < before["power_kw"]["mean"] - 1
    assert after["wait_s"]["mean"] > before["wait_s"]["mean"]
    report = {"stops": [{"station_id": "mid", "wait_s": 600}]}
    receipt = line.post(f"{car.path}/report", json=report).raise_for_status().json()
    assert receipt["accepted"] == 0
    assert "telemetry" in receipt["rejected"][0]["reason"]
    assert line.get("/v1/stations/mid/estimate").json()["observations"] == 1


def test_a_trip_that_was_reported_first_is_not_learned_again(line):
    car, points = Car(line), as_booked()
    car.send(*points[:150])
    line.post(f"{car.path}/report", json={"stops": [{"station_id": "mid", "wait_s": 0}]})
    car.send(*points[150:])
    assert line.get("/v1/stations/mid/estimate").json()["observations"] == 1
    assert car.events == ["completed"]


def test_a_report_still_counts_if_the_telemetry_taught_nothing(line):
    car = Car(line)
    car.send(point(140, 200))
    assert car.trip["status"] == "completed"
    report = {"stops": [{"station_id": "mid", "wait_s": 0}]}
    assert line.post(f"{car.path}/report", json=report).json()["accepted"] == 1
