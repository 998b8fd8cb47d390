"""Shows the whole fleet in one answer: each vehicle, its trip, its troubles, and recent events."""

from collections.abc import Callable
from typing import Literal, cast

from sqlalchemy import Engine
from typing_extensions import TypedDict

from app.instants import epoch_s
from app.service.events.documents import Event
from app.service.telemetry.auto_replan import customers_served
from app.service.telemetry.roster import FleetVehicleDocument, Roster
from app.service.tours.documents import PointDocument
from app.service.trips.documents import ProgressDocument
from app.storage import events
from app.storage.database import transaction
from app.storage.oversight import TripState, read_states
from app.storage.trips import TripStatus, parse_id

Concern = Literal["needs_replan", "off_route", "low_charge", "late", "silent"]

LATEST_EVENTS, _EVENTS_READ = 50, 1_000
SILENT_S = 300
LOW_PCT = 10


class TripSummary(TypedDict):
    """A trip or tour as it was last planned. `served` lists a tour's customers that lie behind."""

    kind: Literal["trip", "tour"]
    status: TripStatus
    origin: PointDocument
    destination: PointDocument
    depart_at: str
    arrive_at: str
    arrival_soc_pct: float
    progress: ProgressDocument | None
    served: list[str]


class OverseenVehicle(FleetVehicleDocument):
    """A vehicle of the fleet with its trip, and why it needs attention, the gravest first."""

    trip: TripSummary | None
    concerns: list[Concern]


class OverviewDocument(TypedDict):
    """A page of the fleet in order of id, and the whole fleet's latest events, newest first."""

    items: list[OverseenVehicle]
    next_cursor: str | None
    events: list[Event]


class Overview:
    """The use case of watching the fleet."""

    def __init__(self, engine: Engine, roster: Roster, clock: Callable[[], float]) -> None:
        self._engine = engine
        self._roster = roster
        self._clock = clock

    def page(self, *, limit: int, cursor: str | None = None) -> OverviewDocument:
        page = self._roster.page(limit=limit, cursor=cursor)
        trip_ids = [parse_id("trip", each["trip_id"]) for each in page["items"] if each["trip_id"]]
        with transaction(self._engine) as connection:
            events.publish_events(connection)
        with transaction(self._engine, frozen=True) as connection:
            states = read_states(connection, trip_ids)
            after = events.last_position(connection) - _EVENTS_READ
            latest = events.list_events(connection, after=after, limit=_EVENTS_READ)
        return {
            "items": [self._vehicle(v, states.get(v["trip_id"] or "")) for v in page["items"]],
            "next_cursor": page["next_cursor"],
            "events": _newest(latest),
        }

    def _vehicle(self, vehicle: FleetVehicleDocument, trip: TripState | None) -> OverseenVehicle:
        concerns = _concerns(vehicle, trip, self._clock())
        return {**vehicle, "trip": _summary(trip) if trip else None, "concerns": concerns}


def _newest(feed: list[events.StoredEvent]) -> list[Event]:
    """Return the newest events. A late vehicle's hold moves often, so only its last move counts."""
    kept: dict[object, events.StoredEvent] = {}
    for event in reversed(feed):
        is_move = event.type == "reservation.changed"
        kept.setdefault(event.data["reservation_id"] if is_move else event.position, event)
    return [Event.of(event) for event in list(kept.values())[:LATEST_EVENTS]]


def _summary(trip: TripState) -> TripSummary:
    served = list(trip.tour.served) if trip.tour else []
    if trip.tour and trip.track:
        served += customers_served(trip.tour, trip.track)
    return {
        "kind": "tour" if trip.tour else "trip",
        "status": trip.status,
        "origin": {"lat": trip.origin.lat, "lon": trip.origin.lon},
        "destination": {"lat": trip.destination.lat, "lon": trip.destination.lon},
        "depart_at": trip.depart_at,
        "arrive_at": trip.arrive_at,
        "arrival_soc_pct": trip.arrival_soc_pct,
        "progress": cast(ProgressDocument | None, trip.progress),
        "served": served,
    }


def _concerns(vehicle: FleetVehicleDocument, trip: TripState | None, now_s: float) -> list[Concern]:
    soc_pct, seen_at = vehicle["soc_pct"], vehicle["seen_at"]
    is_low = soc_pct is not None and soc_pct < LOW_PCT
    if trip is None:
        return ["low_charge"] if is_low else []
    episodes = trip.track.episodes if trip.track else []
    quiet_s = now_s - max(epoch_s(trip.depart_at), epoch_s(seen_at) if seen_at else 0)
    holds: dict[Concern, bool] = {
        "needs_replan": trip.status == "needs_replan" or "trip.needs_replan" in episodes,
        "off_route": trip.track is not None and trip.track.is_off_route,
        "low_charge": is_low or "trip.low_charge" in episodes,
        "late": "trip.late" in episodes,
        "silent": quiet_s > SILENT_S,
    }
    return [concern for concern, is_on in holds.items() if is_on]
