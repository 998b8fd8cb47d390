from tests.support.driving import Car, clock, driving, point, select
from tests.support.line_world import CAR, TOUR


def listed(client, **query):
    page = client.get("/v1/fleet", params=query).json()
    return [entry["vehicle_id"] for entry in page["items"]], page["next_cursor"]


def test_vehicles_that_were_put_have_booked_or_have_sent_points_are_listed_once_each(line):
    assert line.put("/v1/fleet/c/1", json={"vehicle": "car-60kwh"}).status_code == 201
    Car(line, vehicle_id="a")
    Car(line, vehicle_id="d").send(point(0, 0))
    Car(line, vehicle_id="d")
    Car(line, TOUR, "/v1/tours")
    past = point(0, 0, at="2024-01-01T00:00:00Z")
    line.post("/v1/telemetry", json={"vehicle_id": "b", "points": [past]})
    first, cursor = listed(line, limit=3)
    assert (first, listed(line, cursor=cursor)) == (["a", "b", "c/1"], (["d"], None))
    assert line.get("/v1/fleet/b").json()["vehicle"] is None
    assert line.get("/v1/fleet/aa").status_code == 404


def test_an_entry_shows_the_latest_position_and_the_latest_charge(line):
    car = Car(line, vehicle="car-60kwh", soc_pct=100)
    car.send(point(6, 10, 96), point(12, 20, heading_deg=90))
    car.send(point(3, 5, 98))
    assert line.get("/v1/fleet/car-1").json() == {
        "vehicle_id": "car-1",
        "vehicle": "car-60kwh",
        "position": {"lat": 0, "lon": 10.18, "heading_deg": 90},
        "soc_pct": 96,
        "seen_at": clock(12),
        "trip_id": car.booked["id"],
        "battery_kwh": 60,
        "energy_factor": 1,
    }


def test_a_thirsty_vehicle_shows_it_after_a_drive(line):
    car = Car(line, soc_pct=100)
    car.send(point(0, 0, 100), *driving(0, 0, 200, 100, pct_per_km=0.48))
    assert 1.03 < line.get("/v1/fleet/car-1").json()["energy_factor"] < 1.25


def test_putting_replaces_the_model_and_refuses_an_unknown_one(line):
    Car(line)
    answer = line.put("/v1/fleet/car-1", json={"vehicle": CAR | {"battery_kwh": 70}})
    assert (answer.status_code, answer.json()["battery_kwh"]) == (200, 70)
    refused = line.put("/v1/fleet/car-1", json={"vehicle": "hovercraft"})
    assert refused.json()["errors"][0]["pointer"] == "/vehicle"


def test_a_deleted_vehicle_loses_its_positions_and_is_hidden_until_it_books_again(line):
    car = Car(line)
    car.send(point(0, 0, 60))
    assert line.delete("/v1/fleet/car-1").status_code == 204
    line.app.state.voltway.retention.remove_batch()
    assert line.delete("/v1/fleet/car-1").status_code == 404
    assert select(line, "SELECT count(*) FROM track_points") == [0]
    assert (listed(line), car.trip["status"]) == (([], None), "booked")
    Car(line)
    assert line.get("/v1/fleet/car-1").json()["position"] is None
