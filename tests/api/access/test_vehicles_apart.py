import pytest

from app.storage import report_log
from app.storage.database import transaction
from tests.support.http import bearer, make_key, problem
from tests.support.line_world import CAR, QUOTE, TOUR

BOOKINGS = [("/v1/trips", QUOTE), ("/v1/tours", TOUR)]
OBSERVATION = {"id": "1", "vehicle": CAR, "stops": [{"station_id": "mid", "wait_s": 60}]}


@pytest.fixture
def cars(server, request):
    """Two vehicles that have done nothing yet: their ids, and their keys' headers."""
    names = [f"{request.node.name}/{letter}" for letter in "ab"]
    return [(name, bearer(make_key(server, name))) for name in names]


@pytest.mark.parametrize(("path", "body"), BOOKINGS, ids=["trips", "tours"])
def test_lists_show_a_vehicle_only_its_own(server, operator, cars, path, body):
    (name, mine), (other_name, theirs) = cars
    own, others = (server.post(path, json=body, headers=key).json() for key in (mine, theirs))
    assert (own["vehicle_id"], others["vehicle_id"]) == (name, other_name)

    def listed(path, key, field="id", **filters):
        items = server.get(path, params=filters, headers=key).json()["items"]
        return {item[field] for item in items}

    assert listed(path, mine) == listed(path, mine, vehicle_id=name) == {own["id"]}
    assert listed(path, mine, vehicle_id=other_name) == set()
    assert listed(path, operator, vehicle_id=other_name) == {others["id"]}
    assert listed("/v1/reservations", mine, "trip_id", station_id="mid") == {own["id"]}
    assert listed("/v1/reservations", operator, "trip_id") >= {own["id"], others["id"]}
    assert server.get(f"/v1/trips/{others['id']}", headers=mine).status_code == 404


@pytest.mark.parametrize(
    ("path", "body"), [*BOOKINGS, ("/v1/observations", OBSERVATION)], ids=["trip", "tour", "report"]
)
def test_a_vehicle_may_name_itself_but_no_other(server, cars, path, body):
    (name, mine), (other_name, _) = cars
    posing = server.post(path, json=body | {"vehicle_id": other_name}, headers=mine)
    assert problem(posing, 403, "forbidden") == ["/vehicle_id"]
    assert server.post(path, json=body | {"vehicle_id": name}, headers=mine).is_success


def test_an_operator_must_say_which_vehicle_a_trip_is_for(server, operator):
    answer = server.post("/v1/trips", json=QUOTE, headers=operator)
    assert problem(answer, 422, "invalid_request") == ["/vehicle_id"]


@pytest.mark.parametrize(("path", "body"), BOOKINGS, ids=["trips", "tours"])
def test_an_idempotency_key_belongs_to_a_vehicle_and_outlasts_its_api_key(server, cars, path, body):
    (name, mine), (_, theirs) = cars
    first, others, again = (
        server.post(path, json=body, headers=key | {"Idempotency-Key": "1"}).json()["id"]
        for key in (mine, theirs, bearer(make_key(server, name)))
    )
    assert first == again != others


def test_vehicles_that_choose_the_same_report_id_are_each_learned_from_once(server, cars):
    engine = server.app.state.voltway.engine
    with transaction(engine) as connection:
        before = report_log.end(connection)
    for _, key in cars * 2:
        assert server.post("/v1/observations", json=OBSERVATION, headers=key).json()["accepted"]
    with transaction(engine) as connection:
        batch = report_log.read_after(connection, before, limit=10, max_bytes=2**20)
    assert [seen.reporter for seen in batch.observations] == [name for name, _ in cars]


def test_a_vehicle_sends_and_sees_only_its_own_position(server, cars):
    (name, mine), (other_name, theirs) = cars
    body = {"points": [{"at": "2024-01-01T00:00:00Z", "lat": 1, "lon": 10}]}
    for key in (mine, theirs):
        assert server.post("/v1/telemetry", json=body, headers=key).json()["accepted"] == 1
    forged = server.post("/v1/telemetry", json=body | {"vehicle_id": other_name}, headers=mine)
    assert forged.status_code == 403
    listed = server.get("/v1/fleet", headers=mine).json()["items"]
    assert [entry["vehicle_id"] for entry in listed] == [name]
