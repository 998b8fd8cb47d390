"""Defines and builds the JSON documents in which the API returns tours."""

from collections.abc import Iterator
from typing import Literal

from typing_extensions import TypedDict

from app.instants import instant
from app.planning.tours.request import Method
from app.planning.tours.tour import Visit
from app.service.trips.documents import RouteDocument, StopDocument, rounded, trip_document
from app.service.trips.reservation_documents import ReservationDocument
from app.storage.trips import StoredTrip, TripStatus


class PointDocument(TypedDict):
    """A position, in degrees."""

    lat: float
    lon: float


class VisitDocument(PointDocument):
    """A tour's visit to a customer, a station or the depot.

    `load_kg` is the goods on board on leaving. Only a station has a `reservation`.
    """

    kind: Literal["customer", "station", "depot"]
    id: str
    arrive_at: str
    leave_at: str
    late_s: float
    arrival_soc_pct: float
    departure_soc_pct: float
    load_kg: float
    reservation: ReservationDocument | None


class TourDocument(TypedDict):
    """A booked delivery tour.

    `visits` and `route` cover the part that lay ahead when it was last planned. `route.legs[n]`
    leads to `visits[n]`.
    """

    id: str
    vehicle_id: str
    status: TripStatus
    method: Method
    depot: PointDocument
    capacity_kg: float
    start_load_kg: float
    duration_s: float
    duration_range_s: list[float]  # a 90% interval
    served: list[str]
    visits: list[VisitDocument]
    route: RouteDocument
    earlier_stops: list[StopDocument]


def tour_document(trip: StoredTrip) -> TourDocument:
    """Build the document of the tour that `trip` drives."""
    tour, driven = trip.tour, trip_document(trip)
    assert tour is not None
    route, depot = driven["route"], tour.request.journey.destination
    stops = iter(route["stops"])
    return {
        "id": driven["id"],
        "vehicle_id": trip.vehicle_id,
        "status": trip.status,
        "method": tour.request.method,
        "depot": {"lat": depot.lat, "lon": depot.lon},
        "capacity_kg": tour.request.capacity_kg,
        "start_load_kg": rounded(tour.start_load_kg, 6),
        "duration_s": route["duration_s"],
        "duration_range_s": [rounded(bound_s) for bound_s in tour.duration_range_s],
        "served": list(tour.served),
        "visits": [_visit(visit, stops) for visit in tour.visits],
        "route": route,
        "earlier_stops": driven["earlier_stops"],
    }


def _visit(visit: Visit, stops: Iterator[StopDocument]) -> VisitDocument:
    stop = next(stops) if visit.kind == "station" else None
    soc_pct = rounded(visit.arrival_soc_pct)
    return {
        "kind": visit.kind,
        "id": visit.id,
        "lat": visit.point.lat,
        "lon": visit.point.lon,
        "arrive_at": instant(visit.arrive_s),
        "leave_at": instant(visit.leave_s),
        "late_s": rounded(visit.late_s),
        "arrival_soc_pct": soc_pct,
        "departure_soc_pct": stop["departure_soc_pct"] if stop else soc_pct,
        "load_kg": rounded(visit.load_kg, 6),
        "reservation": stop["reservation"] if stop else None,
    }
