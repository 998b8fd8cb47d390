"""Steps, alternatives, `arrive_by`, ranges and places, on the demo."""

from datetime import UTC, datetime, timedelta

import pytest

from tests.support.demo_world import TO_FLAGSTAFF
from tests.support.http import problem
from tests.support.ranges import covers

TUCSON, SHOW_LOW = {"lat": 32.222, "lon": -110.974}, {"lat": 34.254, "lon": -110.03}
TIRELESS = {"battery_kwh": 500, "consumption_kwh_per_100km": 20}


def post(demo, path, body):
    answer = demo.post(f"/v1/{path}", json=body)
    assert answer.is_success, answer.text
    return answer.json()


def stations(route):
    return [stop["station_id"] for stop in route["stops"]]


def lines(route):
    return [leg["geometry"] for leg in route["legs"]]


def test_steps_come_only_when_asked_and_say_what_to_charge_to(demo):
    plain = post(demo, "routes", TO_FLAGSTAFF)
    assert "steps" not in plain["legs"][0] and "alternatives" not in plain
    trip = post(demo, "trips", TO_FLAGSTAFF | {"include": ["steps"], "vehicle_id": "stepper"})
    (stop,), steps = trip["route"]["stops"], trip["route"]["legs"][0]["steps"]
    charge = f"charge to {stop['departure_soc_pct']:.0f}%"
    assert steps[-1]["instruction"] == f"Arrive at {stop['name']} and {charge}"
    state = {"position": TO_FLAGSTAFF["origin"], "soc_pct": 60}
    assert post(demo, f"trips/{trip['id']}/replan", state)["route"]["legs"][-1]["steps"]


def test_each_alternative_differs_and_books_as_it_was_shown(demo):
    asked = TO_FLAGSTAFF | {"soc_pct": 50, "depart_at": "2031-05-01T08:00:00Z", "seed": None}
    best = post(demo, "routes", asked | {"alternatives": 3})
    routes = [best, *best["alternatives"]]
    assert len({tuple(lines(route)) for route in routes}) == len(routes) == 4
    for route in routes:
        assert route["duration_s"] <= 1.41 * best["duration_s"] and route["cost"]["amount"] > 0
        trip = post(demo, "trips", asked | {"choice": route["choice"], "vehicle_id": "chooser"})
        assert (stations(trip["route"]), lines(trip["route"])) == (stations(route), lines(route))
        post(demo, f"trips/{trip['id']}/cancel", None)


@pytest.mark.parametrize("via", [[], [TO_FLAGSTAFF["origin"] | {"dwell_s": 60}]])
def test_an_alternative_by_road_has_no_leg_of_its_own(demo, via):
    """Show Low can be reached by Payson or by Globe."""
    origin = {"lat": 33.37, "lon": -112.584} if via else TO_FLAGSTAFF["origin"]
    asked = TO_FLAGSTAFF | {"origin": origin, "via": via, "destination": SHOW_LOW}
    asked |= {"vehicle": TIRELESS, "include": ["links", "steps"]}
    best = post(demo, "routes", asked | {"alternatives": 1})
    (other,) = best["alternatives"]
    assert [leg["ends_at"] for leg in other["legs"]] == ["via"] * len(via) + ["destination"]
    own, others = ([link["link_id"] for link in r["legs"][-1]["links"]] for r in (best, other))
    assert len(set(others)) == len(others) and not set(own) & set(others)
    trip = post(demo, "trips", asked | {"choice": other["choice"], "vehicle_id": "rover"})
    assert lines(trip["route"]) == lines(other)


def test_a_choice_that_does_not_fit_is_refused(demo):
    through = {"through": [TUCSON | {"stage": 1}]}
    for more, code, pointer in (
        ({"choice": {"stations": []}}, "out_of_range", "/choice"),
        ({"choice": through}, "invalid_request", "/choice/through"),
        ({"choice": {}, "alternatives": 1}, "invalid_request", "/choice"),
        ({"alternatives": 4}, "invalid_request", "/alternatives"),
    ):
        assert problem(demo.post("/v1/routes", json=TO_FLAGSTAFF | more), 422, code) == [pointer]


def test_quotes_alternatives_and_trips_arrive_just_in_time(demo):
    due = datetime(2032, 5, 1, 12, tzinfo=UTC)
    asked = TO_FLAGSTAFF | {"arrive_by": due.isoformat(), "seed": None}
    quote = post(demo, "routes", asked | {"alternatives": 1})
    trip = post(demo, "trips", asked | {"vehicle_id": "punctual"})
    for route in (quote, *quote["alternatives"], trip["route"]):
        assert 0 <= (due - datetime.fromisoformat(route["arrive_at"])).total_seconds() <= 60
    both = demo.post("/v1/routes", json=asked | {"depart_at": due.isoformat()})
    assert problem(both, 422, "invalid_request") == ["/arrive_by"]


def test_a_deadline_that_cannot_be_met_leaves_now_and_warns(demo):
    now = datetime.now(UTC)
    route = post(
        demo, "routes", TO_FLAGSTAFF | {"arrive_by": (now + timedelta(hours=1)).isoformat()}
    )
    assert "arrives_late" in route["warnings"]
    assert -1 < (datetime.fromisoformat(route["depart_at"]) - now).total_seconds() < 600


def test_cold_caution_and_the_way_back_each_put_tucson_out_of_range(demo):
    asked = {"origin": TO_FLAGSTAFF["origin"], "vehicle": "car-60kwh", "soc_pct": 76}

    def reaches_tucson(**more):
        polygons = post(demo, "range", asked | more)["geometry"]["coordinates"]
        return covers(polygons, [tuple(TUCSON.values())])[0]

    assert reaches_tucson()
    for more in ({"temperature_c": -20}, {"confidence": 0.999999}, {"round_trip": True}):
        assert not reaches_tucson(**more), more
    at_sea = demo.post("/v1/range", json=asked | {"origin": {"lat": 0, "lon": 0}})
    assert problem(at_sea, 422, "outside_network") == ["/origin"]


def test_places_are_towns_then_stations_and_follow_changes(demo):
    def found(**query):
        return [
            (p["kind"], p["name"]) for p in demo.get("/v1/places", params=query).json()["items"]
        ]

    assert found(q="CAMP vérd") == [("town", "Camp Verde"), ("station", "Camp Verde")]
    assert found(q="i-17", limit=1) == [("street", "I-17")]
    chargers = [{"connectors": ["ccs1"], "kw": 7}]
    demo.put("/v1/stations/new", json=TUCSON | {"name": "Café <b>", "chargers": chargers})
    assert found(q="cafe tucson", kind="station") == [("station", "Café <b>")]
    demo.delete("/v1/stations/new")
    assert found(q="cafe") == []
    assert problem(demo.get("/v1/places?q=a&lat=1"), 422, "invalid_request") == ["/lat"]
