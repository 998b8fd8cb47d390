"""Reads many trips at once for an operator, without their geometry."""

from collections.abc import Mapping, Sequence
from datetime import datetime
from typing import Any, NamedTuple
from uuid import UUID

from pydantic import TypeAdapter
from sqlalchemy import Connection, text

from app.learning.policies import Policy
from app.roads.geo import Point
from app.storage.tracks import Track
from app.storage.trip_format import StoredTour, load_request, load_tour
from app.storage.trips import TripStatus


class TripState(NamedTuple):
    """How a trip stands. It has a `track` only if its current route has been followed."""

    status: TripStatus
    origin: Point
    destination: Point
    depart_at: str
    arrive_at: str
    arrival_soc_pct: float
    progress: Mapping[str, Any] | None
    tour: StoredTour | None
    track: Track | None


class TripOutcome(NamedTuple):
    """What was planned for a trip, and the stops of its report that passed validation."""

    vehicle_id: str
    status: TripStatus
    is_replanned: bool
    distance_m: float
    energy_kwh: float
    arrival_soc_pct: float
    earlier_stops: list[dict[str, Any]]
    stops: list[dict[str, Any]]
    progress: dict[str, Any] | None
    observed_stops: list[dict[str, Any]] | None


_TRACK = TypeAdapter(Track)
_STATES = text("""
    SELECT id, status, request, tour, progress, route_number, state, planned.*
    FROM trips LEFT JOIN tracks ON trip_id = id,
        json_to_record(route) AS planned (depart_at text, arrive_at text, arrival_soc_pct float)
    WHERE id = ANY(:ids)
""")
_OUTCOMES = text("""
    SELECT vehicle_id, status, route_number > 0, distance_m, energy_kwh, arrival_soc_pct,
        earlier_stops, stops, progress,
        jsonb_path_query_array(CAST(observations AS jsonb), '$[*] ? (@.kind == "stop")')
    FROM trips LEFT JOIN reports ON key = 'trip:' || CAST(id AS text),
        json_to_record(route)
            AS planned (distance_m float, energy_kwh float, arrival_soc_pct float, stops json)
    WHERE depart_s >= :since_s AND depart_s < :until_s AND status NOT IN ('cancelled', 'expired')
    ORDER BY number LIMIT :limit
""")


def read_states(connection: Connection, trip_ids: Sequence[UUID]) -> dict[str, TripState]:
    """Return how each of these trips stands, by its id."""
    states = {}
    for row in connection.execute(_STATES, {"ids": list(trip_ids)}):
        track = _TRACK.validate_json(row.state) if row.state else None
        journey = load_request(row.request).journey
        states[str(row.id)] = TripState(
            row.status,
            journey.origin,
            journey.destination,
            row.depart_at,
            row.arrive_at,
            row.arrival_soc_pct,
            row.progress,
            load_tour(row.tour, Policy(row.request["policy"])) if row.tour else None,
            track if track and track.route == row.route_number else None,
        )
    return states


def read_outcomes(
    connection: Connection, since: datetime, until: datetime, limit: int
) -> list[TripOutcome]:
    """Return the trips and tours that depart in a period, unless cancelled or expired."""
    period = {"since_s": since.timestamp(), "until_s": until.timestamp(), "limit": limit}
    return [TripOutcome._make(row) for row in connection.execute(_OUTCOMES, period)]
