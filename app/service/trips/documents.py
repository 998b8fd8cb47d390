"""Defines and builds the JSON documents in which the API returns routes and trips.

They are plain dictionaries, since an answer is built in one pass.
"""

from typing import Any, Literal, NotRequired, cast

from typing_extensions import TypedDict

from app.connectors import Connector
from app.instants import instant
from app.navigation.choice import Choice
from app.planning.route import Leg, Route, Stop
from app.roads.link_ids import format_link_ids
from app.service.navigation.step_documents import StepDocument, step_documents
from app.service.trips.reservation_documents import ReservationDocument, reservation_document
from app.stations.tariff_book import Cost
from app.storage.trip_format import ResolvedRequest
from app.storage.trips import StoredTrip, TripStatus

_SCORE_95 = 1.645
# Routes are stored as their documents. One from an earlier release gets these for what it lacks.
_LATER_STOP_FIELDS = dict.fromkeys(("power_kw", "connector", "operator", "cost"))
_LATER_ROUTE_FIELDS = {"cost": None, "uses": None}


class LinkDocument(TypedDict):
    """A road link on a leg, with the distance driven and the energy expected on it."""

    link_id: str
    length_m: float
    energy_kwh: float


class ChargeDocument(TypedDict):
    """The battery's expected charge at `distance_m` into a leg."""

    distance_m: float
    soc_pct: float
    soc_range_pct: list[float]


class LegDocument(TypedDict):
    """One drive of a route, which ends at a stop, a via point or the destination.

    `geometry` is an encoded polyline with six decimals.
    """

    ends_at: Literal["stop", "via", "destination"]
    distance_m: float
    drive_s: float
    energy_kwh: float
    departure_soc_pct: float
    arrival_soc_pct: float
    arrival_soc_range_pct: list[float]
    min_soc_pct: float
    geometry: str
    links: NotRequired[list[LinkDocument]]
    profile: NotRequired[list[ChargeDocument]]
    steps: NotRequired[list[StepDocument]]


class CostDocument(TypedDict):
    """A sum of money, with tax. It is `estimated` if the default tariff stood in for any of it."""

    amount: float
    currency: str
    estimated: bool


class StopDocument(TypedDict):
    """A stop at a station to charge or to swap the battery. In a quote, `reservation` is null.

    `power_kw` is the most that the vehicle is expected to draw. A swap has no power or connector.
    """

    station_id: str
    name: str
    kind: Literal["charge", "swap"]
    pool: str
    lat: float
    lon: float
    arrive_at: str
    wait_s: float
    ledger_wait_s: float  # the part of the wait that other reservations or the opening hours impose
    service_s: float
    leave_at: str
    arrival_soc_pct: float
    departure_soc_pct: float
    energy_kwh: float
    power_kw: float | None
    connector: Connector | None
    operator: str | None
    cost: CostDocument | None  # null in a trip that was booked before costs were kept
    reservation: ReservationDocument | None


class RouteDocument(TypedDict):
    """A planned route, with its legs, stops and totals.

    `duration_s` is `drive_s + wait_s + service_s + dwell_s`.
    """

    distance_m: float
    duration_s: float
    drive_s: float
    drive_range_s: list[float]  # a 90% interval
    wait_s: float
    service_s: float
    dwell_s: float
    energy_kwh: float
    cost: CostDocument | None  # always in the service's own currency
    depart_at: str
    arrive_at: str
    arrival_soc_pct: float
    arrival_soc_range_pct: list[float]
    uses: list[Literal["tolls", "ferries", "unpaved"]] | None  # null if booked before it was kept
    warnings: list[str]
    stops: list[StopDocument]
    legs: list[LegDocument]


class ThroughDocument(TypedDict):
    """A place that a route passes without halting, after `stage` via points."""

    stage: int
    lat: float
    lon: float
    heading_deg: float | None


class ChoiceDocument(TypedDict):
    """What sets a route apart. To book that route, add this to the request as its `choice`."""

    through: list[ThroughDocument]
    stations: list[str] | None
    seed: int | None


class AlternativeDocument(RouteDocument):
    """Another route for the same request."""

    choice: ChoiceDocument


class QuoteDocument(RouteDocument):
    """The best route. It has `choice` and `alternatives` if the request asked for alternatives."""

    choice: NotRequired[ChoiceDocument]
    alternatives: NotRequired[list[AlternativeDocument]]


class ProgressDocument(TypedDict):
    """How a trip is expected to end, as of the telemetry of `at`. `late_s` is below 0 if early."""

    at: str
    late_s: float
    arrive_at: str
    arrival_soc_pct: float


class TripDocument(TypedDict):
    """A booked trip, with its current route.

    `earlier_stops` and `via_passed` are the stops and the number of via points that lay behind the
    vehicle when the trip was last replanned.
    """

    id: str
    vehicle_id: str
    status: TripStatus
    route: RouteDocument
    earlier_stops: list[StopDocument]
    via_passed: int
    progress: ProgressDocument | None  # null until telemetry comes


def route_document(route: Route, resolved: ResolvedRequest) -> RouteDocument:
    duration_s, wait_s, service_s = map(rounded, (route.duration_s, route.wait_s, route.service_s))
    dwell_s = rounded(_dwell_s(route, resolved))
    legs = [_leg(leg, resolved) for leg in route.legs]
    if resolved.include_steps:
        for leg, steps in zip(legs, step_documents(route), strict=True):
            leg["steps"] = steps
    is_late = resolved.arrive_by_s is not None and route.arrive_s > resolved.arrive_by_s
    return {
        "distance_m": rounded(route.distance_m, 1),
        "duration_s": duration_s,
        # Driving takes up the rounding, so that the parts add up to the whole.
        "drive_s": max(rounded(duration_s - wait_s - service_s - dwell_s), 0.0),
        "drive_range_s": [
            rounded(max(route.drive_s + side * _SCORE_95 * route.drive_sd_s, 0)) for side in (-1, 1)
        ],
        "wait_s": wait_s,
        "service_s": service_s,
        "dwell_s": dwell_s,
        "energy_kwh": rounded(route.energy_kwh, 4),
        "cost": _cost(route.cost),
        "depart_at": instant(route.depart_s),
        "arrive_at": instant(route.arrive_s),
        "arrival_soc_pct": rounded(route.arrival_soc_pct),
        "arrival_soc_range_pct": [rounded(pct) for pct in route.arrival_soc_range_pct],
        "uses": cast(Any, [kind.value for kind in route.uses]),
        "warnings": list(route.warnings) + ["arrives_late"] * is_late,
        "stops": [stop_document(stop) for stop in route.stops],
        "legs": legs,
    }


def choice_document(choice: Choice, seed: int | None) -> ChoiceDocument:
    return {
        "through": [
            {"stage": stage, "lat": point.lat, "lon": point.lon, "heading_deg": heading_deg}
            for stage, point, heading_deg in choice.through
        ],
        "stations": None if choice.stations is None else list(choice.stations),
        "seed": seed,
    }


def trip_document(trip: StoredTrip) -> TripDocument:
    """Build a trip's document from its stored route and the current state of its reservations."""
    stops = []
    for stop, entry in trip.stops:
        reservation = None if entry.id in trip.unbooked else reservation_document(entry)
        held = {"pool": entry.pool, "reservation": reservation}
        stops.append(cast(StopDocument, {**_LATER_STOP_FIELDS, **stop, **held}))
    earlier = len(trip.earlier_stops)
    route = cast(RouteDocument, {**_LATER_ROUTE_FIELDS, **trip.route, "stops": stops[earlier:]})
    return {
        "id": str(trip.id),
        "vehicle_id": trip.vehicle_id,
        "status": trip.status,
        "route": route,
        "earlier_stops": stops[:earlier],
        "via_passed": trip.via_passed,
        "progress": cast(ProgressDocument | None, trip.progress),
    }


def _dwell_s(route: Route, resolved: ResolvedRequest) -> float:
    """Return the time spent at via points, including waits for those that are not yet open."""
    arrivals_s = (leg.arrive_s for leg in route.legs if leg.ends_at == "via")
    visits = zip(resolved.journey.via, arrivals_s, strict=True)
    return sum(via.dwell_s + max((via.opens_s or 0) - at_s, 0) for via, at_s in visits)


def _leg(leg: Leg, resolved: ResolvedRequest) -> LegDocument:
    document: LegDocument = {
        "ends_at": leg.ends_at,
        "distance_m": rounded(leg.distance_m, 1),
        "drive_s": rounded(leg.drive_s),
        "energy_kwh": rounded(leg.energy_kwh, 4),
        "departure_soc_pct": rounded(leg.profile_source.start_pct),
        "arrival_soc_pct": rounded(leg.arrival_soc_pct),
        "arrival_soc_range_pct": _soc_range(leg.arrival_soc_pct, leg.profile_source.end_margin_pct),
        "min_soc_pct": rounded(leg.min_soc_pct),
        "geometry": leg.geometry,
    }
    if resolved.include_profile:
        document["profile"] = [
            {
                "distance_m": rounded(distance_m, 1),
                "soc_pct": rounded(soc_pct),
                "soc_range_pct": _soc_range(soc_pct, margin_pct),
            }
            for distance_m, soc_pct, margin_pct in zip(*leg.profile_source.profile(), strict=True)
        ]
    if resolved.include_links:
        keys, length_m, energy_kwh = leg.links.key, leg.links.length_m, leg.links.energy_kwh
        columns = format_link_ids(keys), length_m.round(2).tolist(), energy_kwh.round(6).tolist()
        document["links"] = [
            {"link_id": link_id, "length_m": metres, "energy_kwh": kwh}
            for link_id, metres, kwh in zip(*columns, strict=True)
        ]
    return document


def _soc_range(soc_pct: float, margin_pct: float) -> list[float]:
    return [rounded(max(soc_pct - margin_pct, 0)), rounded(min(soc_pct + margin_pct, 100))]


def stop_document(stop: Stop) -> StopDocument:
    return {
        "station_id": stop.station.id,
        "name": stop.station.name,
        "kind": stop.kind,
        "pool": stop.pool.name,
        "lat": stop.station.lat,
        "lon": stop.station.lon,
        "arrive_at": instant(stop.arrive_s),
        "wait_s": rounded(stop.wait_s),
        "ledger_wait_s": rounded(stop.ledger_wait_s),
        "service_s": rounded(stop.service_s),
        "leave_at": instant(stop.leave_s),
        "arrival_soc_pct": rounded(stop.arrival_soc_pct),
        "departure_soc_pct": rounded(stop.departure_soc_pct),
        "energy_kwh": rounded(stop.energy_kwh, 4),
        "power_kw": stop.power_kw and rounded(stop.power_kw, 2),
        "connector": stop.connector,
        "operator": stop.station.operator,
        "cost": _cost(stop.cost),
        "reservation": None,
    }


def _cost(cost: Cost) -> CostDocument:
    amount, currency, estimated = cost
    return {"amount": rounded(amount, 2), "currency": currency, "estimated": estimated}


def rounded(value: float, digits: int = 3) -> float:
    return round(float(value), digits) + 0.0  # the sum turns -0.0 into 0.0
