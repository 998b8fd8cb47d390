"""Exchanges a trip's route for another. The caller has locked the trip and all pools concerned."""

from collections.abc import Mapping, Sequence
from datetime import UTC, datetime
from typing import Any

from sqlalchemy import Connection, case, func, update

from app.planning.route import Route
from app.storage.events import record_event
from app.storage.reservations import Reservation, cancel_reservations, reserve_stops, update_if_room
from app.storage.schema import reservations, trips
from app.storage.trips import StoredTrip, due_at


def release_route(
    connection: Connection, trip: StoredTrip, made: Sequence[Reservation], at_s: float
) -> None:
    """Keep the stops that were `made`, with what they still hold at `at_s`, and free the rest."""
    row = reservations.c
    if replaced := [entry.id for entry in trip.reservations if entry not in made]:
        status = case((row.status == "reserved", "cancelled"), else_=row.status)
        connection.execute(
            update(reservations).where(row.id.in_(replaced)).values(stop_index=None, status=status)
        )
    for index, entry in enumerate(made):
        values = {"stop_index": index, **_outcome(entry, datetime.fromtimestamp(at_s, UTC))}
        connection.execute(update(reservations).where(row.id == entry.id).values(values))


def take_route(
    connection: Connection,
    trip: StoredTrip,
    made: Sequence[Reservation],
    *,
    route: Route,
    document: Mapping[str, Any],
    via_passed: int,
) -> None:
    """Store the trip's new route and reserve its stops, after `release_route` has freed the old.

    The stops that were `made` become its `earlier_stops`. A stop in the very window that
    it had before keeps its reservation.
    """
    connection.execute(
        update(trips)
        .where(trips.c.id == trip.id)
        .values(
            status="booked",
            route=document,
            earlier_stops=[stop for stop, entry in trip.stops if entry in made],
            via_passed=via_passed,
            progress=None,
            due_at=due_at(route.arrive_s),
        )
    )
    released = [e for e in trip.reservations if e.status == "reserved" and e not in made]
    added = []
    for index, stop in enumerate(route.stops, len(made)):
        slot = stop.station.id, stop.pool.name, stop.window
        if kept := next((e for e in released if (e.station_id, e.pool, e.window) == slot), None):
            released.remove(kept)
            restore = update(reservations).values(stop_index=index, status="reserved")
            connection.execute(restore.where(reservations.c.id == kept.id))
        else:
            added.append((index, stop))
    reserve_stops(connection, trip.id, added)
    cancel_reservations(connection, reservations.c.id.in_([entry.id for entry in released]))
    record_event(connection, "trip.replanned", trip.id, {"arrive_at": document["arrive_at"]})
    for entry in made:
        if entry.status == "no_show":
            update_if_room(connection, entry.id, status="fulfilled")


def _outcome(entry: Reservation, at: datetime) -> dict[str, Any]:
    if entry.status != "reserved":
        return {}
    if entry.checked_in_at is None:
        return {"status": "fulfilled"}
    # A vehicle may replan while it is plugged in, and keeps its charge point until it leaves.
    leaves_at = min(entry.ends_at, max(entry.starts_at, at))
    status = case((func.now() < leaves_at, "reserved"), else_="fulfilled")
    return {"ends_at": leaves_at, "status": status}
