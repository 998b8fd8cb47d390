"""Validates reports and logs each exactly once, answering only when it is durable."""

import time

from sqlalchemy import Connection, Engine

from app.errors import ConflictError, InvalidInputError
from app.instants import epoch_s
from app.learning.report import Observation, Receipt, Rejection, ReportedStop, ValidationResult
from app.learning.stations.observation import StopObservation
from app.learning.validation.drives import ReportContext
from app.learning.validation.stops import BookedStop, StopValidator
from app.roads.wind import CALM
from app.service.catalogue.vehicles import Vehicles
from app.service.reports.items import Report, TriplessReport
from app.service.reports.prediction_errors import count_errors
from app.service.reports.validation import validate_report
from app.service.state.posteriors import LivePosteriors
from app.service.state.snapshots import Snapshots
from app.stations.table import StationTable
from app.storage import report_log, trips
from app.storage.database import transaction
from app.storage.reservations import Reservation
from app.storage.roaming.charges import claim_charge
from app.storage.stations import read_station
from app.vehicles.vehicle import Vehicle

_FIRST_FIELDS = {
    *("id", "name", "battery_kwh", "connectors", "max_ac_kw", "swap_pack", "charge_curve", "cells"),
    *("consumption_kwh_per_100km", "physics"),
}
# A report that was made from telemetry is logged with this in place of a digest.
_FOLLOWED = "telemetry"
_ALREADY_LEARNED = Rejection(pointer="", reason="this trip was learned from its telemetry")


class Reports:
    """The use cases for reports. A report that is sent again gets its original receipt."""

    def __init__(
        self, engine: Engine, snapshots: Snapshots, vehicles: Vehicles, posteriors: LivePosteriors
    ) -> None:
        self._engine = engine
        self._snapshots = snapshots
        self._vehicles = vehicles
        self._posteriors = posteriors

    def report_trip(self, trip_id: str, report: Report) -> Receipt:
        """Log a trip's report and complete the trip, in one transaction."""
        with transaction(self._engine, frozen=True) as connection:
            trip = trips.read_trip(connection, trip_id)
        sent = report_log.Sent.of(f"trip:{trip.id}", dict(report))
        # Only a completed trip can have a report, and `_log` handles a race with the first one.
        earlier = self._find(sent) if trip.status == "completed" else None
        logged = earlier or self._log(sent, report, _context_of(trip), trip)
        return self._answer(logged, sent, "This trip already has a different report.")

    def report_followed(self, trip: trips.StoredTrip, report: Report) -> None:
        """Complete a trip with a report made from its telemetry, unless it has a report already.

        If that report teaches nothing, it is not logged, so that the vehicle's own still counts.
        """
        sent = report_log.Sent.of(f"trip:{trip.id}", dict(report))._replace(digest=_FOLLOWED)
        self._log(sent, report, _context_of(trip), trip)
        self._posteriors.catch_up()

    def learn_charge(self, entry: Reservation, charge: ReportedStop) -> None:
        """Learn a stop's power from its operator's record, unless that has been learned already."""
        with transaction(self._engine, frozen=True) as connection:
            trip = trips.read_trip(connection, entry.trip_id)
            stored = read_station(connection, entry.station_id)
        if stored is None or entry.id not in (each.id for each in trip.reservations):
            return
        stops = zip(_booked_stops(trip), trip.reservations, strict=True)
        booked = [stop for stop, each in stops if each.id == entry.id]
        known, table = _context_of(trip), StationTable([stored.listed])
        try:
            seen = _stop_validator(known, table, trip, booked).observe(charge)
        except InvalidInputError:
            return
        with transaction(self._engine) as connection:
            if claim_charge(connection, entry.id):
                report_log.add_observations(connection, f"record:{entry.id}", known.vehicle, [seen])

    def observe(self, report: TriplessReport) -> Receipt:
        """Log a report that belongs to no trip. Its `id` and `vehicle_id` identify a repeat."""
        # No id holds a line break, so the ids of different vehicles never collide.
        scope = f"{report.vehicle_id}\n" if report.vehicle_id else ""
        sent = report_log.Sent.of(f"client:{scope}{report.id}", _as_sent(report))
        logged = self._find(sent) or self._log(
            sent, report, self._context_without_trip(report), None
        )
        return self._answer(logged, sent, "A different report has this id. Choose a new id.")

    def _context_without_trip(self, report: TriplessReport) -> ReportContext:
        return ReportContext(
            vehicle=self._vehicles.resolve(report.vehicle),
            reporter=report.vehicle_id,
            payload_kg=report.payload_kg,
            temperature_c=report.temperature_c,
            depart_s=report.depart_at.timestamp() if report.depart_at else None,
            wind=report.wind.resolve() if report.wind else CALM,
        )

    def _find(self, sent: report_log.Sent) -> report_log.Logged | None:
        with transaction(self._engine) as connection:
            return report_log.find(connection, sent.key)

    def _log(
        self,
        sent: report_log.Sent,
        report: Report,
        known: ReportContext,
        trip: trips.StoredTrip | None,
    ) -> report_log.Logged:
        snapshot = self._snapshots.refresh()
        booked = _booked_stops(trip) if trip else []
        stop_validator = _stop_validator(known, snapshot.table, trip, booked)
        network = snapshot.planner.network
        result = validate_report(
            report, stop_validator, network, self._posteriors.roads.on(network.graph), known, trip
        )
        with transaction(self._engine) as connection:
            if trip and sent.digest == _FOLLOWED and not result.observations:
                trips.complete_trip(connection, trip.id)
                return report_log.Logged(sent.digest, result.receipt)
            if trip:
                result = result._replace(observations=_unlearned(connection, trip, result))
            # Storing a big report takes a while, so it comes before any lock that others need.
            if earlier := report_log.store(connection, sent, known.vehicle, result):
                connection.rollback()
                return earlier
            if trip:
                trips.complete_trip(connection, trip.id)
            report_log.append(connection, sent.key)
        if trip:
            count_errors(trip, report, result.receipt)
        return report_log.Logged(sent.digest, result.receipt)

    def _answer(self, logged: report_log.Logged, sent: report_log.Sent, conflict: str) -> Receipt:
        if logged.digest == _FOLLOWED:
            return Receipt(accepted=0, rejected=(_ALREADY_LEARNED,))
        if logged.digest != sent.digest:
            raise ConflictError(conflict)
        self._posteriors.catch_up()
        return logged.receipt


def _stop_validator(
    known: ReportContext,
    table: StationTable,
    trip: trips.StoredTrip | None,
    booked: list[BookedStop],
) -> StopValidator:
    stated_c = trip.resolved.journey.battery_temperature_c if trip else None
    return StopValidator(
        known.vehicle,
        table,
        booked=booked,
        now_s=time.time(),
        reporter=known.reporter,
        battery_c=known.temperature_c if stated_c is None else stated_c,
        assume_losses=True,
    )


def _unlearned(
    connection: Connection, trip: trips.StoredTrip, result: ValidationResult
) -> list[Observation]:
    """Return a report's observations, without the charges that operators' records have taught."""
    unmatched, kept = list(trip.reservations), list[Observation]()
    for seen in result.observations:
        if isinstance(seen, StopObservation):
            entry = next((each for each in unmatched if each.station_id == seen.station_id), None)
            if entry:
                unmatched.remove(entry)
            if entry and seen.delivery and not claim_charge(connection, entry.id):
                if seen.queue_s is not None:
                    kept.append(seen.model_copy(update={"delivery": None, "is_wait_only": True}))
                continue
        kept.append(seen)
    return kept


def _as_sent(report: TriplessReport) -> dict[str, object]:
    """Return a report's parts, from which its digest is made.

    Fields that are newer than the first release are left out unless they were given, so that a
    report which is sent again after an upgrade is still known.
    """
    parts = dict(report) | report.model_dump(mode="json", include={"vehicle", "depart_at", "wind"})
    if isinstance(report.vehicle, Vehicle):
        given = report.vehicle.model_dump(mode="json", exclude_defaults=True)
        parts["vehicle"] = report.vehicle.model_dump(
            mode="json", include=_FIRST_FIELDS | set(given)
        )
    return {name: part for name, part in parts.items() if name != "wind" or part}


def _context_of(trip: trips.StoredTrip) -> ReportContext:
    journey = trip.resolved.journey
    return ReportContext(
        vehicle=journey.vehicle,
        reporter=trip.vehicle_id,
        payload_kg=trip.tour.mean_payload_kg if trip.tour else journey.payload_kg,
        temperature_c=journey.temperature_c,
        depart_s=epoch_s(trip.route["depart_at"]),
        wind=journey.wind,
        speed_factor=journey.speed_factor,
    )


def _booked_stops(trip: trips.StoredTrip) -> list[BookedStop]:
    return [
        BookedStop(
            station_id=stop["station_id"],
            pool=entry.pool,
            arrive_s=epoch_s(stop["arrive_at"]),
            arrival_soc_pct=stop["arrival_soc_pct"],
            ledger_wait_s=stop["ledger_wait_s"],
        )
        for stop, entry in trip.stops
    ]
