"""Totals the trips of a period by vehicle or by station, with what was measured beside the plan."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import datetime
from statistics import fmean
from typing import Any, Literal, NamedTuple

from sqlalchemy import Engine
from typing_extensions import TypedDict

from app.errors import InvalidInputError
from app.instants import instant
from app.service.trips.documents import rounded
from app.service.trips.requests import check_order
from app.storage.database import transaction
from app.storage.oversight import TripOutcome, read_outcomes

Grouping = Literal["vehicle", "station"]

MAX_TRIPS = 20_000


class StopTotals(TypedDict):
    """The planned totals of some stops. The last two figures cover only the `measured_stops`.

    `cost` leaves out the `unpriced_stops`, whose cost is unknown or in another currency.
    """

    stops: int
    charged_kwh: float
    cost: float
    unpriced_stops: int
    wait_s: float
    measured_stops: int
    predicted_wait_s: float | None
    actual_wait_s: float | None


class VehicleRow(StopTotals):
    """One vehicle's trips. The last three figures are means over the `measured_arrivals`.

    Of a trip that was replanned, `distance_m` and `energy_kwh` hold only the last route.
    """

    vehicle_id: str
    trips: int
    completed_trips: int
    replanned_trips: int
    distance_m: float
    energy_kwh: float
    measured_arrivals: int
    late_s: float | None
    predicted_arrival_soc_pct: float | None
    actual_arrival_soc_pct: float | None


class StationRow(StopTotals):
    """The fleet's stops at one station."""

    station_id: str
    name: str


class PeriodReportDocument(TypedDict):
    """The totals of the trips and tours that depart from `since` until just before `until`."""

    since: str
    until: str
    by: Grouping
    currency: str
    rows: list[VehicleRow] | list[StationRow]


class _Stop(NamedTuple):
    planned: Mapping[str, Any]
    actual_wait_s: float | None


def columns_of(by: Grouping) -> list[str]:
    """Return the fields of a row, with those that name it first."""
    fields = (VehicleRow if by == "vehicle" else StationRow).__annotations__
    return sorted(fields, key=lambda name: name in StopTotals.__annotations__)


class PeriodReports:
    """The use case of reporting on a period."""

    def __init__(self, engine: Engine, currency: str) -> None:
        self._engine = engine
        self._currency = currency.upper()

    def report(self, since: datetime, until: datetime, by: Grouping) -> PeriodReportDocument:
        check_order(since, until)
        with transaction(self._engine, frozen=True) as connection:
            trips = read_outcomes(connection, since, until, MAX_TRIPS + 1)
        if len(trips) > MAX_TRIPS:
            detail = f"This period has over {MAX_TRIPS:,} trips. Ask for a shorter one."
            raise InvalidInputError(detail, pointer="/to")
        return {
            "since": instant(since.timestamp()),
            "until": instant(until.timestamp()),
            "by": by,
            "currency": self._currency,
            "rows": self._by_vehicle(trips) if by == "vehicle" else self._by_station(trips),
        }

    def _by_vehicle(self, trips: Sequence[TripOutcome]) -> list[VehicleRow]:
        groups = defaultdict(list)
        for trip in trips:
            groups[trip.vehicle_id].append(trip)
        return [self._vehicle_row(groups[vehicle_id]) for vehicle_id in sorted(groups)]

    def _vehicle_row(self, trips: Sequence[TripOutcome]) -> VehicleRow:
        arrivals = [(trip, seen) for trip in trips if (seen := _arrival_of(trip))]
        return {
            "vehicle_id": trips[0].vehicle_id,
            "trips": len(trips),
            "completed_trips": sum(trip.status == "completed" for trip in trips),
            "replanned_trips": sum(trip.is_replanned for trip in trips),
            "distance_m": rounded(sum(trip.distance_m for trip in trips), 1),
            "energy_kwh": rounded(sum(trip.energy_kwh for trip in trips)),
            "measured_arrivals": len(arrivals),
            "late_s": _mean([seen["late_s"] for _, seen in arrivals]),
            "predicted_arrival_soc_pct": _mean([trip.arrival_soc_pct for trip, _ in arrivals]),
            "actual_arrival_soc_pct": _mean([seen["arrival_soc_pct"] for _, seen in arrivals]),
            **self._totals([stop for trip in trips for stop in _stops_of(trip)]),
        }

    def _by_station(self, trips: Sequence[TripOutcome]) -> list[StationRow]:
        groups = defaultdict(list)
        for trip in trips:
            for stop in _stops_of(trip):
                groups[stop.planned["station_id"]].append(stop)
        return [
            {"station_id": station_id, "name": stops[-1].planned["name"], **self._totals(stops)}
            for station_id, stops in sorted(groups.items())
        ]

    def _totals(self, stops: Sequence[_Stop]) -> StopTotals:
        costs = [stop.planned.get("cost") for stop in stops]
        amounts = [cost["amount"] for cost in costs if cost and cost["currency"] == self._currency]
        waits = [(stop["wait_s"], actual_s) for stop, actual_s in stops if actual_s is not None]
        return {
            "stops": len(stops),
            "charged_kwh": rounded(sum(stop.planned["energy_kwh"] for stop in stops)),
            "cost": rounded(sum(amounts), 2),
            "unpriced_stops": len(stops) - len(amounts),
            "wait_s": rounded(sum(stop.planned["wait_s"] for stop in stops)),
            "measured_stops": len(waits),
            "predicted_wait_s": rounded(sum(wait[0] for wait in waits)) if waits else None,
            "actual_wait_s": rounded(sum(wait[1] for wait in waits)) if waits else None,
        }


def _stops_of(trip: TripOutcome) -> Iterator[_Stop]:
    """Pair each booked stop with the next reported one at its station."""
    unmatched = list(trip.observed_stops or ())
    for stop in (*trip.earlier_stops, *trip.stops):
        seen = next((each for each in unmatched if each["station_id"] == stop["station_id"]), None)
        if seen:
            unmatched.remove(seen)
        queue_s = seen["queue_s"] if seen else None
        # The log keeps only the part of a wait that the ledger did not impose.
        yield _Stop(stop, None if queue_s is None else queue_s + stop["ledger_wait_s"])


def _arrival_of(trip: TripOutcome) -> Mapping[str, Any] | None:
    """Return the trip's progress if it is of the arrival itself, and so no longer a forecast."""
    seen = trip.progress
    return seen if trip.status == "completed" and seen and seen["at"] == seen["arrive_at"] else None


def _mean(values: Sequence[float]) -> float | None:
    return rounded(fmean(values)) if values else None
