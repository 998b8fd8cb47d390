"""Whatever happens to trips and stations, in whatever order, the ledger keeps its promises."""

from contextlib import suppress

import hypothesis
from hypothesis import strategies as st
from hypothesis.stateful import (
    Bundle,
    RuleBasedStateMachine,
    invariant,
    multiple,
    rule,
    run_state_machine_as_test,
)
from sqlalchemy import delete, select, text

from app.errors import ConflictError, NotFoundError, OutOfRangeError
from app.instants import epoch_s, instant
from app.roads.polyline import decode_polyline
from app.service.catalogue.imports import install_roads
from app.service.reports.items import Report
from app.service.telemetry.points import TelemetryRequest
from app.service.trips.requests import ReplanRequest, TripRequest
from app.service.voltway import open_voltway
from app.stations.station import Station
from app.storage.events import events
from app.storage.schema import trips as trips_table
from app.storage.trips import TripFilter
from tests.support.ledger_audit import audit
from tests.support.line_world import PLACES, bay, build_network, station, two_stop_trip

names = st.sampled_from(sorted(PLACES))
units = st.integers(0, 3)
times = st.builds("2090-01-01T{:02}:{:02}:00Z".format, st.integers(8, 10), st.integers(0, 20))
options = st.sampled_from([{}, {"policy": "greedy"}, {"policy": "greedy", "auto_replan": True}])


class Ledger(RuleBasedStateMachine):
    trips = Bundle("trips")

    def __init__(self, voltway, seen):
        super().__init__()
        self.voltway, self.seen = voltway, seen
        with voltway.engine.begin() as connection:
            connection.execute(delete(trips_table))
            connection.execute(text("DELETE FROM fleet"))
        for name, place in PLACES.items():
            voltway.stations.put(Station(id=name, **station(2, swap=bay(2)) | place))

    @rule(
        target=trips,
        numbers=st.lists(st.integers(0, 3), min_size=1, max_size=3),
        at=times,
        options=options,
    )
    def book(self, numbers, at, options):
        booked = []
        for number in numbers:
            with suppress(OutOfRangeError):
                request = TripRequest(**two_stop_trip(number) | {"depart_at": at} | options)
                booked.append(self.voltway.trips.book(request)["id"])
        return multiple(*booked)

    @rule(trip_id=trips, driven=st.booleans())
    def cancel_or_report(self, trip_id, driven):
        with suppress(ConflictError):
            if driven:
                self.voltway.reports.report_trip(trip_id, Report())
            else:
                self.voltway.trips.cancel(trip_id)

    @rule(trip_id=trips)
    def check_in(self, trip_id):
        for stop in self.voltway.trips.read(trip_id)["route"]["stops"][:1]:
            with suppress(ConflictError):
                self.voltway.reservations.check_in(stop["reservation"]["id"])

    @rule(
        trip_id=trips, lon=st.sampled_from([10, 10.5, 10.9, 11.3]), soc=st.integers(1, 9), at=times
    )
    def replan(self, trip_id, lon, soc, at):
        before = self.voltway.trips.read(trip_id)
        request = ReplanRequest(position={"lat": 0, "lon": lon}, soc_pct=10 * soc, at=at)
        try:
            self.voltway.replans.replan(trip_id, request.model_copy(update={"dry_run": True}))
            assert self.voltway.trips.read(trip_id) == before
            after = self.voltway.replans.replan(trip_id, request)
        except (OutOfRangeError, ConflictError):
            assert self.voltway.trips.read(trip_id) == before
            self.seen.add("refused")
        else:
            assert after["status"] == "booked" and after == self.voltway.trips.read(trip_id)
            self.seen.add("history" if after["earlier_stops"] else "replanned")

    @rule(
        trip_id=trips,
        share=st.sampled_from([0, 0.2, 0.5, 0.7, 1]),
        late_s=st.sampled_from([0, 600, 3_000]),
        soc=st.integers(1, 9),
    )
    def send_telemetry(self, trip_id, share, late_s, soc):
        trip = self.voltway.trips.read(trip_id)
        (_, from_lon), *_ = decode_polyline(trip["route"]["legs"][0]["geometry"])
        *_, (_, to_lon) = decode_polyline(trip["route"]["legs"][-1]["geometry"])
        at_s = epoch_s(trip["route"]["depart_at"]) + share * trip["route"]["duration_s"] + late_s
        where = {"lat": 0, "lon": from_lon + share * (to_lon - from_lon), "speed_kmh": 0}
        points = [where | {"at": instant(at_s + n), "soc_pct": 10 * soc} for n in (0, 90)]
        self.voltway.telemetry.receive(
            TelemetryRequest(vehicle_id=trip["vehicle_id"], points=points)
        )

    @rule(number=st.integers(0, 3))
    def cancel_all(self, number):
        self.voltway.trips.cancel_all(f"car-{number}")
        still = self.voltway.trips.page(TripFilter(f"car-{number}", "booked"), limit=1)
        assert not still["items"]

    @rule(name=names, count=units, kw=st.sampled_from([50, 25, 100]), batteries=units)
    def change_station(self, name, count, kw, batteries):
        chargers = [{"connectors": ["ccs2"], "kw": kw, "count": count}]
        fields = station(chargers=chargers, swap=bay(batteries)) | PLACES[name]
        self.voltway.stations.put(Station(id=name, **fields))

    @rule(name=names)
    def delete_station(self, name):
        with suppress(NotFoundError):
            self.voltway.stations.delete(name)

    @invariant()
    def promises_are_kept(self):
        if 2 in audit(self.voltway.engine).values():
            self.seen.add("contention")


def test_no_sequence_of_changes_oversells_or_leaves_part_of_a_trip(settings, tmp_path):
    seen = set()
    with open_voltway(settings) as voltway:
        install_roads(voltway, build_network(tmp_path / "roads"))
        effort = hypothesis.settings(
            max_examples=20,
            stateful_step_count=25,
            suppress_health_check=list(hypothesis.HealthCheck),
            phases=[hypothesis.Phase.generate],
        )
        run_state_machine_as_test(lambda: Ledger(voltway, seen), settings=effort)
        with voltway.engine.connect() as connection:
            kinds = set(connection.scalars(select(events.c.type)))
    assert {"reservation.changed", "trip.late", "trip.replanned", "trip.completed"} <= kinds
    assert seen == {"refused", "replanned", "history", "contention"}
