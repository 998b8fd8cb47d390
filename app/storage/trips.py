"""Stores trips, each with its request, its route and its reservations."""

from bisect import bisect_right
from collections.abc import Collection, Mapping, Sequence
from datetime import datetime
from itertools import accumulate
from typing import Any, Literal, NamedTuple
from uuid import UUID

from sqlalchemy import (
    ColumnElement,
    Connection,
    Select,
    bindparam,
    exists,
    func,
    insert,
    select,
    tuple_,
    union,
    update,
)

from app.errors import ConflictError, NotFoundError
from app.learning.policies import Policy
from app.planning.route import Route
from app.storage.events import record_event
from app.storage.ledger import PoolKey, as_rows, lock_pools
from app.storage.reservations import (
    CLAIMED_EARLY,
    Reservation,
    cancel_reservations,
    read_reservations,
    reserve_stops,
    update_if_room,
)
from app.storage.schema import pools, reservations, trips
from app.storage.trip_format import (
    ResolvedRequest,
    StoredTour,
    dump_request,
    dump_tour,
    load_request,
    load_tour,
)

TripStatus = Literal["booked", "needs_replan", "completed", "cancelled", "expired"]


class StoredTrip(NamedTuple):
    """A trip as it is stored, with the reservations of its stops.

    `resolved` is the request as it was first booked, and `route` is the route's document as it was
    last planned. A tour's `resolved` is that of its last plan, since the order of its visits may
    change.
    """

    id: UUID
    number: int
    vehicle_id: str
    status: TripStatus
    resolved: ResolvedRequest
    route: Mapping[str, Any]
    reservations: list[Reservation]
    earlier_stops: Sequence[Mapping[str, Any]] = ()
    via_passed: int = 0
    tour: StoredTour | None = None
    progress: Mapping[str, Any] | None = None
    unbooked: Collection[UUID] = ()  # in a preview: the reservations that it would make

    @property
    def stops(self) -> list[tuple[Mapping[str, Any], Reservation]]:
        """Each stop with its reservation: those made on earlier routes, then the current ones."""
        return list(
            zip([*self.earlier_stops, *self.route["stops"]], self.reservations, strict=True)
        )


class TripFilter(NamedTuple):
    """Selects trips to list. `since` and `until` keep those booked to depart in that period."""

    vehicle_id: str | None = None
    status: TripStatus | None = None
    since: datetime | None = None
    until: datetime | None = None


IS_OPEN = trips.c.status.in_(("booked", "needs_replan"))
MAX_PAGE_BYTES = 8 * 2**20

# As compressed, which PostgreSQL knows without reading the documents.
_STORED_BYTES = func.pg_column_size(trips.c.route) + func.pg_column_size(trips.c.request)


def insert_trip(
    connection: Connection,
    trip_id: UUID,
    *,
    vehicle_id: str,
    resolved: ResolvedRequest,
    route: Route,
    document: Mapping[str, Any],
    tour: StoredTour | None = None,
) -> StoredTrip:
    """Store a new trip and reserve its stops. The caller holds the locks of the stops' pools."""
    request = dump_request(resolved)
    row = {"id": trip_id, "vehicle_id": vehicle_id, "request": request, "route": document}
    row |= {"arrive_s": route.arrive_s, "tour": dump_tour(tour) if tour else None}
    number = connection.execute(_INSERT, row).scalar_one()
    booked = reserve_stops(connection, trip_id, enumerate(route.stops))
    return StoredTrip(trip_id, number, vehicle_id, "booked", resolved, document, booked, tour=tour)


def revise_tour(
    connection: Connection, trip_id: UUID, resolved: ResolvedRequest, tour: StoredTour
) -> None:
    """Store the request and the state of a replanned tour. The caller has locked the trip."""
    values = {"request": dump_request(resolved), "tour": dump_tour(tour)}
    connection.execute(update(trips).where(trips.c.id == trip_id).values(values))


def due_at(arrive_s: float | ColumnElement[float]) -> ColumnElement[Any]:
    """Return the SQL for when a trip's grace period starts: at its arrival, or now if later.

    So a trip that is booked after the fact still gets its grace period.
    """
    return func.greatest(func.now(), func.to_timestamp(arrive_s))


_INSERT = insert(trips).values(due_at=due_at(bindparam("arrive_s"))).returning(trips.c.number)


def read_trip(connection: Connection, trip_id: UUID | str) -> StoredTrip:
    found = _read(connection, select(trips).where(trips.c.id == parse_id("trip", trip_id)))
    if not found:
        raise no_such("trip", trip_id)
    return found[0]


def read_tour(connection: Connection, tour_id: UUID | str) -> tuple[StoredTrip, StoredTour]:
    """Return a tour and the trip that drives it, or raise `NotFoundError`."""
    found = _read(connection, select(trips).where(trips.c.id == parse_id("tour", tour_id)))
    if not found or not found[0].tour:
        raise no_such("tour", tour_id)
    return found[0], found[0].tour


def list_trips(
    connection: Connection,
    wanted: TripFilter,
    *,
    before: int | None,
    limit: int,
    tours: bool = False,
) -> tuple[list[StoredTrip], int]:
    """Return a page of plain trips, or of tours' trips, the latest booked first, and its length.

    The list also holds the trip after the page, if there is one. The length is at most `limit`, and
    less if the trips would exceed `MAX_PAGE_BYTES`.
    """
    kind = trips.c.tour.is_not(None) if tours else trips.c.tour.is_(None)
    query = select(trips).where(kind).order_by(trips.c.number.desc())
    if wanted.vehicle_id is not None:
        query = query.where(trips.c.vehicle_id == wanted.vehicle_id)
    if wanted.status is not None:
        query = query.where(trips.c.status == wanted.status)
    if wanted.since is not None:
        query = query.where(trips.c.depart_s >= wanted.since.timestamp())
    if wanted.until is not None:
        query = query.where(trips.c.depart_s < wanted.until.timestamp())
    if before is not None:
        query = query.where(trips.c.number < before)
    sizes = connection.scalars(query.with_only_columns(_STORED_BYTES).limit(limit))
    length = max(bisect_right(list(accumulate(sizes)), MAX_PAGE_BYTES), 1)
    return _read(connection, query.limit(length + 1)), length


def lock_trips(
    connection: Connection, trip_ids: list[UUID], *, also: Collection[PoolKey] = ()
) -> dict[UUID, TripStatus]:
    """Lock the trips' pools and those in `also`, then the trips, and return the trips' statuses.

    To keep the lock order, the caller must not have locked any pool or trip yet.
    """
    booked = select(reservations.c.station_id, reservations.c.pool).where(
        reservations.c.trip_id == func.any(trip_ids), reservations.c.stop_index.is_not(None)
    )
    theirs = tuple_(pools.c.station_id, pools.c.name).in_(union(booked, as_rows(also)))
    chosen = select(trips.c.id, trips.c.status).where(trips.c.id == func.any(trip_ids))
    while True:
        with connection.begin_nested() as attempt:
            locked = lock_pools(connection, theirs)
            found = connection.execute(chosen.order_by(trips.c.id).with_for_update(key_share=True))
            statuses = {row.id: row.status for row in found}
            needed = connection.execute(select(pools.c.station_id, pools.c.name).where(theirs))
            if all(tuple(key) in locked for key in needed):
                return statuses
            # A trip changed pools while we waited. Locking those now would be out of order.
            attempt.rollback()


def cancel_trip(connection: Connection, trip_id: UUID | str) -> None:
    """Cancel a trip and its open reservations. Cancelling twice changes nothing.

    Reservations at which the vehicle has checked in become fulfilled instead.
    """
    trip_id, row = parse_id("trip", trip_id), reservations.c
    if _close(connection, trip_id, "cancelled"):
        still_open = row.trip_id == trip_id, row.status == "reserved"
        cancel_reservations(connection, *still_open, row.checked_in_at.is_(None))
        connection.execute(update(reservations).where(*still_open).values(status="fulfilled"))


def cancel_vehicle_trips(connection: Connection, vehicle_id: str, max_count: int) -> list[UUID]:
    """Cancel up to `max_count` of a vehicle's trips that are open or hold a unit, and list them.

    A battery that it holds by a check-in or a report made long before the stop is freed too.
    """
    row = reservations.c
    ahead = row.holds, row.starts_at > func.now(), CLAIMED_EARLY | row.checked_in_at.is_(None)
    holding = exists().where(row.trip_id == trips.c.id, *ahead)
    chosen = select(trips.c.id).where(trips.c.vehicle_id == vehicle_id, IS_OPEN | holding)
    ids = list(connection.scalars(chosen.order_by(trips.c.number).limit(max_count)))
    for trip_id, status in lock_trips(connection, ids).items():
        cancel_reservations(connection, row.trip_id == trip_id, *ahead)
        if status != "completed":
            cancel_trip(connection, trip_id)
    return ids


def complete_trip(connection: Connection, trip_id: UUID | str) -> bool:
    """Mark a trip as completed, and return False if it already was. A cancelled one is a conflict.

    This locks pools and then the trip, so call it before taking any other lock on the trip.
    """
    trip_id = parse_id("trip", trip_id)
    if not _close(connection, trip_id, "completed"):
        return False
    row = reservations.c
    still_open = row.trip_id == trip_id, row.status == "reserved"
    connection.execute(update(reservations).where(*still_open).values(status="fulfilled"))
    record_event(connection, "trip.completed", trip_id, {})
    missed = row.trip_id == trip_id, row.status == "no_show", row.stop_index.is_not(None)
    for entry in read_reservations(connection, *missed):
        update_if_room(connection, entry.id, status="fulfilled")
    return True


def refuse_if_closed(status: TripStatus, wish: str) -> None:
    """Raise `ConflictError` for a completed or cancelled trip. `wish` names the refused action."""
    if status in ("completed", "cancelled"):
        raise ConflictError(f"The trip is already {status}, so it cannot be {wish}.")


def parse_id(kind: str, given: UUID | str) -> UUID:
    """Parse the id of a trip, tour or reservation. A malformed id raises `NotFoundError`."""
    try:
        return UUID(str(given))
    except ValueError:
        raise no_such(kind, given) from None


def no_such(kind: str, given: UUID | str) -> NotFoundError:
    """Return the error for a trip, tour or reservation that does not exist."""
    return NotFoundError(f"There is no {kind} with the id {str(given)[:60]!r}.")


def _close(connection: Connection, trip_id: UUID, status: TripStatus) -> bool:
    found = lock_trips(connection, [trip_id]).get(trip_id)
    if found is None:
        raise no_such("trip", trip_id)
    if found == status:
        return False
    refuse_if_closed(found, status)
    closed = {"status": status, "due_at": func.now()}
    connection.execute(update(trips).where(trips.c.id == trip_id).values(closed))
    return True


def _read(connection: Connection, query: Select[Any]) -> list[StoredTrip]:
    found = {
        row.id: StoredTrip(
            row.id,
            row.number,
            row.vehicle_id,
            row.status,
            load_request(row.request),
            row.route,
            [],
            row.earlier_stops,
            row.via_passed,
            load_tour(row.tour, Policy(row.request["policy"])) if row.tour else None,
            row.progress,
        )
        for row in connection.execute(query)
    }
    current = reservations.c.trip_id.in_(found), reservations.c.stop_index.is_not(None)
    for entry in read_reservations(connection, *current):
        found[entry.trip_id].reservations.append(entry)
    return list(found.values())
