from concurrent.futures import ThreadPoolExecutor

from tests.support.driving import Car, as_booked, clock, driving, point, select


def pointers(receipt):
    return [rejection["pointer"] for rejection in receipt["rejected"]]


def test_bad_points_are_rejected_one_by_one_and_the_rest_are_kept(line):
    car = Car(line)
    receipt = car.send(
        point(0, 0, 60),
        point(1, 1, lat=91),
        point(2, 3, 59),
        point(2.5, 150),
        point(3, 5, 0),
        point(3.5, 0, lon=0),
        point(4, 6, 57.6),
        point(100_000, 7),
        "north",
    )
    expected = ["1/lat", "3", "4/soc_pct", "5", "7", "8"]
    assert pointers(receipt) == [f"/points/{each}" for each in expected]
    assert receipt["accepted"] == 4
    assert (car.progress["at"], car.events) == (clock(4), [])


def test_a_jump_is_believed_once_the_next_point_agrees(line):
    car = Car(line)
    assert pointers(car.send(point(0, 0, lat=40), point(1, 1))) == ["/points/1"]
    assert pointers(car.send(point(1, 1))) == ["/points/0"]
    assert pointers(car.send(point(2, 3))) == []
    assert line.get("/v1/fleet/car-1").json()["position"]["lat"] == 0


def test_a_replay_in_the_future_does_not_hide_the_present(line):
    car = Car(line)
    car.send(point(0, 0, 60))
    car.send(point(0, 30, 80, at="2024-01-01T00:00:00Z"))
    entry = line.get("/v1/fleet/car-1").json()
    assert (entry["seen_at"], entry["soc_pct"]) == ("2024-01-01T00:00:00.000Z", 80)


def test_a_malformed_request_is_refused_whole(line):
    for body, pointer in [
        ({"points": []}, "/vehicle_id"),
        ({"vehicle_id": "a", "points": [point(0, 0, soc=5)]}, "/points/0/soc"),
        ({"vehicle_id": "a", "points": [{}] * 10_001}, "/points"),
    ]:
        assert line.post("/v1/telemetry", json=body).json()["errors"][0]["pointer"] == pointer


def test_the_same_drive_sent_by_several_clients_at_once_counts_once(line):
    car, points = Car(line), as_booked()

    def drive(_):
        return [car.send(*points[first : first + 25]) for first in range(0, len(points), 25)]

    with ThreadPoolExecutor(4) as pool:
        receipts = [receipt for sent in pool.map(drive, range(4)) for receipt in sent]
    # Once the trip is over, its dates in the future no longer excuse a slower client's points.
    assert all("future" in each["reason"] for receipt in receipts for each in receipt["rejected"])
    assert car.events == ["completed"]
    assert select(line, "SELECT count(*) FROM reports") == [1]


def test_positions_are_erased_with_age_and_never_logged(line, caplog):
    car = Car(line, auto_replan=True)
    with caplog.at_level("DEBUG", logger="app"):
        car.send(*driving(0, 0, 5, 60, lat=0.4321))
    assert "could not be replanned" in caplog.text
    assert "0.432" not in caplog.text
    retention = line.app.state.voltway.retention
    assert retention.remove_batch() == 0
    for table in ("fleet", "tracks", "track_points"):
        select(line, f"UPDATE {table} SET received_at = '2000-01-01' RETURNING 1")
    retention.remove_batch()
    for table in ("fleet", "tracks", "track_points"):
        assert select(line, f"SELECT count(*) FROM {table}") == [0]
    assert line.get("/v1/fleet/car-1").json()["position"] is None
