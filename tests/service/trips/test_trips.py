from concurrent.futures import ThreadPoolExecutor
from datetime import datetime

import pytest

from app.errors import ConflictError
from app.service.catalogue.imports import install_roads
from app.service.trips.requests import RouteRequest, TripRequest
from app.service.voltway import open_voltway
from app.stations.station import Station
from app.storage.database import transaction
from app.storage.trips import TripFilter, complete_trip, read_trip
from tests.support.line_world import END, ORIGIN, QUOTE, TRIP, build_network, station


@pytest.fixture
def workers(settings, tmp_path):
    """Two services that share nothing but the database, as two processes do."""
    with open_voltway(settings) as first, open_voltway(settings) as second:
        install_roads(first, build_network(tmp_path / "roads"))
        first.stations.put(Station(id="mid", **station(count=2)))
        yield first, second


def book(voltway, **changes):
    return voltway.trips.book(TripRequest(**TRIP | changes))


def peak(trips, station_id):
    held = [stop["reservation"] for trip in trips for stop in trip["route"]["stops"]]
    spans = [
        (datetime.fromisoformat(entry["starts_at"]), datetime.fromisoformat(entry["ends_at"]))
        for entry in held
        if (entry["station_id"], entry["status"]) == (station_id, "reserved")
    ]
    return max(sum(start <= instant < end for start, end in spans) for instant, _ in spans)


def after_planning(voltway, monkeypatch, interfere):
    """Have another worker act once, between this one's plan and its lock."""
    plan = voltway.quotes.plan

    def plan_then_interfere(*arguments):
        planned = plan(*arguments)
        monkeypatch.undo()
        interfere()
        return planned

    monkeypatch.setattr(voltway.quotes, "plan", plan_then_interfere)


def test_a_rush_from_both_directions_ends_in_bookings_that_all_fit(workers):
    """From 15% a car must charge where it starts too, so the two directions share their pools."""
    for name, place in (("west", ORIGIN), ("east", END)):
        workers[0].stations.put(Station(id=name, **station(count=2) | place))
    ways = [{}, {"origin": END, "destination": ORIGIN}]

    def drive(number):
        trip = book(workers[number % 2], soc_pct=15, max_charge_pct=70, **ways[number // 2 % 2])
        return workers[0].trips.cancel(trip["id"]) if number % 5 == 0 else trip

    with ThreadPoolExecutor(12) as threads:
        trips = list(threads.map(drive, range(60)))
    assert all(len(trip["route"]["stops"]) == 2 for trip in trips)
    assert [peak(trips, name) for name in ("west", "mid", "east")] == [2, 2, 2]


def test_bookings_race_station_changes_without_overselling(workers):
    def act(number):
        if number % 8 == 7:
            return workers[1].stations.put(Station(id="mid", **station(count=1 + number // 8 % 3)))
        return book(workers[0])

    with ThreadPoolExecutor(6) as threads:
        list(threads.map(act, range(32)))
    size = workers[0].stations.read("mid").chargers[0].count
    assert peak(workers[0].trips.page(TripFilter(), limit=100)["items"], "mid") <= size


def test_the_loser_of_a_race_goes_elsewhere_rather_than_wait(workers, monkeypatch):
    first, second = workers
    slower = [{"connectors": ["ccs2"], "kw": 45}]
    first.stations.put(Station(id="slower", **station(chargers=slower)))
    after_planning(first, monkeypatch, lambda: (book(second), book(second)))
    (stop,) = book(first)["route"]["stops"]
    assert (stop["station_id"], stop["wait_s"]) == ("slower", 0)


def test_a_booking_that_keeps_losing_races_waits_behind_all_the_winners(workers, monkeypatch):
    """Each time, twelve others take the next two hours of both charge points."""
    first, second = workers
    plan = first.quotes.plan
    monkeypatch.setattr(
        first.quotes, "plan", lambda *given: [plan(*given), *(book(second) for _ in range(12))][0]
    )
    assert book(first)["route"]["wait_s"] == pytest.approx(3 * 7_200, abs=5)


def test_a_station_that_changes_during_a_booking_is_planned_for_afresh(workers, monkeypatch):
    first, second = workers
    faster = Station(id="mid", **station(chargers=[{"connectors": ["ccs2"], "kw": 100}]))
    after_planning(first, monkeypatch, lambda: second.stations.put(faster))
    assert book(first)["route"]["stops"][0]["pool"] == "ccs2-100kw"


def test_a_refresh_brings_in_another_workers_bookings(workers):
    """Two bookings take both charge points, each for 120 s of overhead and 1,080 s of charging."""
    first, second = workers
    assert second.quotes.quote(RouteRequest(**QUOTE))["wait_s"] == 0
    book(first), book(first)
    second.snapshots.refresh()
    assert second.quotes.quote(RouteRequest(**QUOTE))["wait_s"] == pytest.approx(1_200, abs=1)


def test_a_trip_keeps_its_request_and_is_completed_once(workers):
    voltway = workers[0]
    changes = {"via": [ORIGIN | {"dwell_s": 5}], "exclude_stations": ["x"], "seed": 3}
    trip_id = book(voltway, **changes)["id"]
    with transaction(voltway.engine) as connection:
        assert [complete_trip(connection, trip_id) for _ in range(2)] == [True, False]
        stored = read_trip(connection, trip_id)
    assert stored.resolved == voltway.quotes.resolve(
        RouteRequest(**QUOTE | changes, vehicle_id="car-1")
    )
    assert (stored.status, stored.reservations[0].status) == ("completed", "fulfilled")
    with pytest.raises(ConflictError, match="completed"):
        voltway.trips.cancel(trip_id)
