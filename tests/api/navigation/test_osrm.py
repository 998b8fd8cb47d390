"""OSRM's options, answers and errors, on the demo. The last test makes the server need keys."""

import logging
from urllib.parse import quote

import numpy as np
import pytest

from app.roads.polyline import encode_polyline
from tests.support.http import bearer, make_key
from tests.support.maps import decode_polyline

PHOENIX, FLAGSTAFF, TUCSON = "-112.074,33.448", "-111.651,35.198", "-110.974,32.222"
NORTH = f"{PHOENIX};{FLAGSTAFF}"
BESIDE_I_17 = "-112.1115,33.7595"  # about 90 m east of the road, which runs north


def ask(demo, service, coordinates, options="", profile="driving"):
    answer = demo.get(f"/osrm/{service}/v1/{profile}/{coordinates}?{options}")
    assert (answer.status_code, answer.json()["code"]) == (200, "Ok"), answer.text
    return answer.json()


def test_a_plain_route_has_no_stop_however_long_and_any_geometry(demo):
    def geometry(options, coordinates=NORTH):
        (route,) = ask(demo, "route", coordinates, options)["routes"]
        assert len(route["legs"]) == 1 and route["distance"] == pytest.approx(227_900)
        return route.get("geometry")

    line = np.array(geometry("geometries=geojson&overview=full")["coordinates"])[:, ::-1]
    assert line[[0, -1]].tolist() == [[33.448, -112.074], [35.198, -111.651]]
    assert decode_polyline(geometry("geometries=polyline6&overview=full")) == pytest.approx(line)
    assert 10 * decode_polyline(geometry("overview=full")) == pytest.approx(line)
    assert geometry("overview=false&hints=;") is None
    encoded = quote(encode_polyline(*line[[0, -1]].T / 10))
    assert geometry("", f"polyline({encoded}).json") == geometry("")


def test_stops_add_legs_but_no_waypoints_and_book_nothing(demo):
    answer = ask(demo, "route", NORTH, "soc_pct=70&steps=true&annotations=true", "car-60kwh")
    (route,), (to_stop, onward) = answer["routes"], answer["routes"][0]["legs"]
    assert len(answer["waypoints"]) == 2 and "stop" not in onward
    assert to_stop["stop"]["departure_soc_pct"] > to_stop["stop"]["arrival_soc_pct"]
    assert to_stop["duration"] + onward["duration"] == pytest.approx(route["duration"], abs=0.2)
    for name in ("duration", "distance"):
        assert sum(step[name] for step in to_stop["steps"]) == pytest.approx(to_stop[name], abs=0.2)
        assert sum(onward["annotation"][name]) == pytest.approx(onward[name], abs=0.2)
    assert onward["summary"] == "I-17"
    assert demo.get("/v1/reservations").json()["items"] == []


def test_waypoints_names_the_coordinates_that_end_legs(demo):
    three = f"{PHOENIX};{TUCSON};{FLAGSTAFF}"
    halting, passing = (ask(demo, "route", three, o) for o in ("", "waypoints=0;2&steps=true"))
    assert [len(each["routes"][0]["legs"]) for each in (halting, passing)] == [2, 1]
    assert halting["routes"][0]["distance"] == passing["routes"][0]["distance"]
    assert len(passing["waypoints"]) == 2
    manoeuvres = [step["maneuver"] for step in passing["routes"][0]["legs"][0]["steps"]]
    assert "uturn" in [each.get("modifier") for each in manoeuvres]


@pytest.mark.parametrize(
    ("options", "goes_north"),
    [
        ("bearings=0,45;", True),
        ("bearings=180,45;", False),
        ("approaches=curb;", True),
        ("approaches=opposite;", False),
    ],
)
def test_a_bearing_or_the_kerb_sets_the_direction(demo, options, goes_north):
    """The point is east of I-17, 760 m from Phoenix, where a vehicle that faces south turns."""
    start = "-112.0738,33.4542"
    (near,) = ask(demo, "nearest", start, options.rstrip(";"))["waypoints"]
    assert near["name"] == "I-17" and 80 < near["distance"] < 100
    (route,) = ask(demo, "route", f"{start};{FLAGSTAFF}", options)["routes"]
    assert route["distance"] == pytest.approx(227_900 + (-760 if goes_north else 760), abs=30)


def test_a_table_agrees_with_routes_and_gives_energy(demo):
    options = "sources=0;1&destinations=1;2&annotations=duration,distance,energy"
    table = ask(demo, "table", f"{NORTH};{TUCSON}", options, "car-60kwh")
    (route,) = ask(demo, "route", f"{PHOENIX};{TUCSON}", "soc_pct=100", "car-60kwh")["routes"]
    assert table["durations"][1][0] == 0 and len(table["sources"]) == 2
    for matrix, name in (("durations", "duration"), ("distances", "distance")):
        assert table[matrix][0][1] == pytest.approx(route[name], abs=0.2)
    assert table["energies_kwh"][0][1] == pytest.approx(route["energy_kwh"], rel=0.01)
    plain, doubled = (
        ask(demo, "table", NORTH, o) for o in ("", "scale_factor=2&skip_waypoints=true")
    )
    assert doubled.keys() == {"code", "durations"}
    assert doubled["durations"][0][1] == pytest.approx(2 * plain["durations"][0][1], abs=0.2)


def test_nearest_lists_the_roads_of_a_junction(demo):
    found = ask(demo, "nearest", "-112.073,33.449", "number=3")["waypoints"]
    assert len(found) == 3 and found == sorted(found, key=lambda each: each["distance"])


@pytest.mark.parametrize(
    ("path", "code"),
    [
        ("route/v1", "InvalidUrl"),
        (f"trip/v1/car/{NORTH}", "InvalidService"),
        (f"route/v2/car/{NORTH}", "InvalidVersion"),
        ("route/v1/car/1,2;nan,4", "InvalidQuery"),
        ("route/v1/car/polyline(_)", "InvalidQuery"),
        (f"route/v1/car/{NORTH}?colour=red", "InvalidQuery"),
        (f"route/v1/car/{NORTH}?overview=some", "InvalidQuery"),
        (f"route/v1/car/{PHOENIX}", "InvalidOptions"),
        (f"route/v1/car/{NORTH}?radiuses=5", "InvalidOptions"),
        (f"route/v1/car/{NORTH}?soc_pct=5", "InvalidOptions"),
        (f"table/v1/car/{NORTH}?sources=2", "InvalidOptions"),
        (f"nearest/v1/car/{NORTH}", "InvalidOptions"),
        ("route/v1/car/1,2;3,91", "InvalidValue"),
        (f"route/v1/bike/{NORTH}", "InvalidValue"),
        (f"route/v1/car-60kwh/{NORTH}?soc_pct=101", "InvalidValue"),
        (f"route/v1/car/{NORTH}?waypoints=1;0", "InvalidValue"),
        (f"route/v1/car/{PHOENIX};0,0", "NoSegment"),
        (f"table/v1/car/{PHOENIX};0,0", "NoSegment"),
        (f"route/v1/car/{BESIDE_I_17};{TUCSON}?radiuses=50;", "NoSegment"),
        (f"nearest/v1/car/{BESIDE_I_17}?bearings=90,10", "NoSegment"),
        (f"route/v1/car-60kwh/{BESIDE_I_17};{TUCSON}?soc_pct=1", "NoRoute"),
        (f"route/v1/car/{NORTH}?alternatives=4", "TooBig"),
        (f"table/v1/car/{'1,1;' * 500}1,1", "TooBig"),
        (f"table/v1/car/{'1,1;' * 3_000}1,1", "TooBig"),
    ],
    ids=lambda value: value[:70],
)
def test_errors_have_osrms_codes(demo, path, code):
    answer = demo.get(f"/osrm/{path}")
    assert (answer.status_code, answer.json()["code"]) == (400, code) and answer.json()["message"]


def test_only_the_origins_named_may_call_and_only_osrm(demo):
    url, allowed = f"/osrm/table/v1/car/{NORTH}", {"Origin": "https://maps.example"}
    answer = demo.get(url, headers=allowed)
    assert answer.is_success and answer.headers["access-control-allow-origin"] == allowed["Origin"]
    assert "access-control-allow-origin" in demo.get(url + "x", headers=allowed).headers
    assert demo.options(url, headers=allowed | {"Access-Control-Request-Method": "GET"}).is_success
    stranger = demo.get(url, headers={"Origin": "https://stranger.example"})
    assert stranger.status_code == 403 and "access-control-allow-origin" not in stranger.headers
    assert demo.get("/v1/stations", headers=allowed).status_code == 403


def test_a_key_may_be_in_the_url_and_is_neither_logged_nor_spared_its_limit(demo, caplog):
    key, rest = make_key(demo, "car-1"), f"table/v1/car/{NORTH}"
    caplog.set_level(logging.DEBUG, "app")
    assert demo.get(f"/osrm/{rest}").json()["code"] == "Unauthorized"
    assert demo.get(f"/osrm/vw_wrong/{rest}").status_code == 401
    assert demo.get(f"/osrm/{rest}?key=%0A%FF").status_code == 401
    assert demo.get(f"/osrm/{rest}", headers=bearer(key)).is_success
    assert demo.get(f"/osrm/{key}/{rest}").is_success
    assert demo.get(f"/osrm/{rest}?key={key}&sources=0").is_success
    assert demo.get(f"/v1/stations?key={key}").status_code == 401
    logged = [repr(vars(record)) for record in caplog.records if record.name.startswith("app")]
    assert any("/osrm/table/v1/{profile}" in line for line in logged)
    assert key not in "".join(logged) + demo.get("/metrics").text
    demo.app.state.voltway.rate_limit.per_minute = 1
    refused = [demo.get(f"/osrm/{key}/{rest}") for _ in range(3)][-1]
    assert (refused.status_code, refused.json()["code"]) == (429, "RateLimited")
    assert refused.headers["retry-after"]
