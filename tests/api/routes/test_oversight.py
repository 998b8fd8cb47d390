"""The fleet's overview, the report for a period, the towns, and the examples on other maps."""

import csv
import io
import re

import pytest
from fastapi.testclient import TestClient

from app.api.application import create_app
from app.importers.roads import read_roads
from app.roads.network import Network
from app.service.oversight import period_report
from app.service.oversight.spreadsheet import to_csv
from app.storage.networks import NetworkStore
from tests.support.driving import Car, as_booked, clock, driving, point
from tests.support.http import problem
from tests.support.line_world import ORIGIN, TOUR, write_roads

DAY = {"from": clock(0), "to": clock(24 * 60)}


def test_the_overview_says_what_is_wrong_until_a_replan_mends_it(line):
    def overview():
        document = line.get("/v1/overview").json()
        return {each["vehicle_id"]: each for each in document["items"]}, document["events"]

    car, van = Car(line), Car(line, TOUR, "/v1/tours", vehicle_id="van", depart_at=clock(600))
    vehicles, events = overview()
    assert (vehicles["car-1"]["trip"]["origin"], vehicles["car-1"]["concerns"]) == (ORIGIN, [])
    assert events == []

    car.send(point(0, 0, 60), point(20, 10, 56))
    car.send(point(30, 20, 30))
    van.send(point(600, 0, 60), *driving(600, 0, 60, 60))
    vehicles, events = overview()
    assert vehicles["car-1"]["concerns"] == ["needs_replan", "low_charge", "late"]
    assert vehicles["car-1"]["trip"]["progress"] == car.progress
    assert (vehicles["van"]["trip"]["kind"], vehicles["van"]["trip"]["served"]) == (
        "tour",
        ["near"],
    )
    feed = line.get("/v1/events").json()["items"][::-1]
    moves = [e for e in feed if (e["type"], e["vehicle_id"]) == ("reservation.changed", "car-1")]
    assert len(moves) == 2 and events == [event for event in feed if event != moves[1]]

    state = {"position": vehicles["car-1"]["position"], "soc_pct": 52, "at": clock(30)}
    line.post(f"{car.path}/replan", json=state).raise_for_status()
    assert overview()[0]["car-1"]["concerns"] == []


def test_a_period_is_totalled_by_vehicle_and_by_station(line, monkeypatch):
    def rows(**query):
        return line.get("/v1/period-report", params=DAY | query).raise_for_status().json()["rows"]

    car = Car(line)
    car.send_in_batches(as_booked(), size=100)
    waiting = Car(line, vehicle_id="car-2", depart_at=clock(300))
    report = {"stops": [{"station_id": "mid", "wait_s": 420}]}
    line.post(f"{waiting.path}/report", json=report).raise_for_status()
    line.post(f"{Car(line, depart_at=clock(600)).path}/cancel").raise_for_status()
    Car(line, depart_at=DAY["to"])

    route, (first, second) = car.booked["route"], rows()
    assert (first["trips"], first["completed_trips"], first["replanned_trips"]) == (1, 1, 0)
    assert (first["distance_m"], first["cost"]) == (200_000, route["cost"]["amount"])
    assert (first["energy_kwh"], first["charged_kwh"]) == pytest.approx((40, 15), abs=0.1)
    assert first["measured_arrivals"] == 1 and abs(first["late_s"]) < 60
    assert first["actual_arrival_soc_pct"] == pytest.approx(10, abs=0.5)
    assert (second["predicted_wait_s"], second["actual_wait_s"], second["late_s"]) == (0, 420, None)
    (mid,) = rows(by="station")
    assert (mid["station_id"], mid["stops"], mid["cost"]) == ("mid", 2, 2 * first["cost"])

    saved = line.get("/v1/period-report", params=DAY | {"by": "station", "format": "csv"})
    assert saved.headers["content-type"] == "text/csv; charset=utf-8"
    (row,) = csv.DictReader(io.StringIO(saved.content.decode("utf-8-sig")))
    assert row == {name: str(value) for name, value in mid.items()} | {"currency": "EUR"}
    assert list(row)[:2] == ["station_id", "name"]

    monkeypatch.setattr(period_report, "MAX_TRIPS", 1)
    for query in (DAY, DAY | {"to": DAY["from"]}):
        answer = line.get("/v1/period-report", params=query)
        assert problem(answer, 422, "invalid_request") == ["/to"]


@pytest.mark.parametrize(
    ("cell", "written"),
    [
        *((text, f"'{text}") for text in ("=1+1", "+1", "-1", "@SUM(A1)", " =1", "\uff1d1")),
        ("a;=1+1", "a;'=1+1"),
        ('van-7, "the old one"', 'van-7, "the old one"'),
        (-1.5, "-1.5"),
    ],
)
def test_text_cannot_become_a_formula_and_a_number_stays_a_number(cell, written):
    text = to_csv(["a"], [{"a": cell}]).decode("utf-8-sig")
    assert list(csv.reader(io.StringIO(text))) == [["a"], [written]]


def test_towns_are_listed_by_area(client):
    def names(**query):
        return [town["name"] for town in client.get("/v1/towns", params=query).json()["items"]]

    assert names(bbox="-112.2,33.3,-112,33.6") == ["Phoenix"]
    assert names(bbox="170,33.3,-112,33.5") == names(bbox="-180,33.3,-112,33.5")
    assert len(names(limit=3)) == 3


def test_the_examples_work_on_a_map_that_is_not_the_demo(valley):
    done, ids = [], {"station_id": "new", "model_id": "new", "vehicle_id": "new"}
    for path, operations in valley.get("/openapi.json").json()["paths"].items():
        for method, operation in operations.items():
            content = operation.get("requestBody", {}).get("content", {})
            for example in content.get("application/json", {}).get("examples", {}).values():
                url = re.sub("{(.*?)}", lambda name: ids[name[1]], path)
                answer = valley.request(method, url, json=example["value"])
                assert answer.is_success, (path, answer.text)
                if path in ("/v1/trips", "/v1/tours"):
                    ids[f"{path[4:-1]}_id"] = answer.json()["id"]
                    assert answer.json()["route"]["distance_m"] > 0
                done.append(path)
    assert {"/v1/routes", "/v1/range", "/v1/tours/{tour_id}/progress"} <= set(done)


def test_the_examples_keep_off_an_island(settings, tmp_path):
    folder = write_roads(tmp_path / "roads")
    for name, rows in (("node", "3,10.9,0.1\n4,10.901,0.1\n"), ("link", "c,3,4,false,112,50\n")):
        with (folder / f"{name}.csv").open("a") as file:
            file.write(rows)
    NetworkStore(settings.data_dir).save(Network.build(read_roads(folder).road_map, name="two"))
    with TestClient(create_app(settings)) as client:
        body = client.get("/openapi.json").json()["paths"]["/v1/routes"]["post"]["requestBody"]
    trip = body["content"]["application/json"]["examples"]["built_in"]["value"]
    assert trip["origin"]["lat"] == trip["destination"]["lat"] == 0
    assert trip["origin"] != trip["destination"]
