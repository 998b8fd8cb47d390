from concurrent.futures import ThreadPoolExecutor
from contextlib import suppress
from datetime import timedelta

from fastapi.testclient import TestClient

from app.api.application import create_app
from app.service.events import feed
from app.service.ops.maintenance import back_up, restore
from app.storage.database import transaction
from app.storage.events import record_event, remove_old_events
from tests.support.http import bearer, make_key, problem
from tests.support.stores import fresh_settings
from tests.support.waiting import eventually


def read(client, headers=None, **query):
    return client.get("/v1/events", params=query, headers=headers).raise_for_status().json()


def numbers(page):
    return [event["data"]["n"] for event in page["items"]]


def test_the_feed_is_paged_oldest_first_and_a_vehicle_sees_its_own(line, trips, happen):
    happen(1, 2)
    happen(3, trip=1, kind="trip.low_charge")
    happen(4)
    first = read(line, limit=3)
    one, _, three = first["items"]
    assert numbers(first) == [1, 2, 3] and three["at"].endswith("Z")
    assert [three[name] for name in ("type", "vehicle_id", "trip_id")] == [
        *("trip.low_charge", "car-2", trips[1])
    ]
    assert numbers(read(line, after=one["id"])) == [2, 3, 4]
    rest = read(line, after=one["id"], cursor=first["next_cursor"])
    assert (numbers(rest), rest["next_cursor"]) == ([4], None)
    for name in ("after", "cursor"):
        answer = line.get("/v1/events", params={name: "7"})
        assert problem(answer, 422, "invalid_request") == [f"/{name}"]
    assert numbers(read(line, bearer(make_key(line, "car-1")))) == [1, 2, 4]


def test_an_event_that_commits_late_is_not_passed_and_one_rolled_back_leaves_no_gap(
    line, engine, trips, happen
):
    with transaction(engine) as slow:
        record_event(slow, "trip.late", trips[1], {"n": "slow"})
        with suppress(KeyError), transaction(engine) as failing:
            record_event(failing, "trip.late", trips[1], {"n": "rolled back"})
            raise KeyError
        happen("quick")
        (quick,) = read(line)["items"]
    (late,) = read(line, after=quick["id"])["items"]
    assert [(e["data"]["n"], int(e["id"][:12])) for e in (quick, late)] == [
        ("quick", 1),
        ("slow", 2),
    ]


def test_readers_among_writers_all_get_each_event_once_and_in_one_order(line, happen):
    def write(writer):
        for n in range(40):
            happen([writer, n])

    def follow():
        seen = []

        def has_all():
            seen.extend(read(line, after=seen[-1]["id"] if seen else "")["items"])
            return len(seen) >= 160

        eventually(has_all, 60)
        return seen

    with ThreadPoolExecutor(7) as threads:
        readers = [threads.submit(follow) for _ in range(3)]
        list(threads.map(write, range(4)))
    whole = read(line, limit=1_000)
    assert [reader.result() for reader in readers] == [whole["items"]] * 3
    for writer in range(4):
        assert [n for who, n in numbers(whole) if who == writer] == list(range(40))


def test_old_events_go_from_the_start_and_their_ids_still_resume(line, engine, happen):
    happen(1, 2, 3, 4)
    ids = [event["id"] for event in read(line)["items"]]
    with transaction(engine) as connection:
        connection.exec_driver_sql("UPDATE events SET at = '2001-01-01' WHERE position <> 3")
    voltway = line.app.state.voltway
    feed.Events(engine, voltway.settings).keep_up()
    eventually(lambda: numbers(read(line, after=ids[0])) == [3, 4], 60)
    with transaction(engine) as connection:
        assert remove_old_events(connection, timedelta(0)) == 2
    happen(5)
    assert numbers(read(line, after=ids[3])) == [5]


def test_ids_outlive_a_restore_and_those_that_it_lost_are_refused(
    line, trips, happen, settings, servers, tmp_path
):
    happen(1, 2)
    kept = read(line)["items"]
    back_up(settings, tmp_path / "backup", replace=False)
    happen(3)
    (lost,) = read(line, after=kept[1]["id"])["items"]
    with fresh_settings(servers, tmp_path / "restored") as restored:
        restore(restored, tmp_path / "backup", replace=False)
        with TestClient(create_app(restored)) as client:
            assert read(client)["items"] == kept
            problem(client.get("/v1/events", params={"after": lost["id"]}), 409, "conflict")
            with transaction(client.app.state.voltway.engine) as connection:
                record_event(connection, "trip.late", trips[0], {"n": "in its place"})
            assert numbers(read(client, after=kept[1]["id"])) == ["in its place"]
            problem(client.get("/v1/events", params={"after": lost["id"]}), 409, "conflict")
