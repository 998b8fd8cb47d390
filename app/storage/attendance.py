"""Records when vehicles come and go, and frees the reservations of those that did not come."""

import math
from datetime import datetime, timedelta
from uuid import UUID

from sqlalchemy import ColumnElement, Connection, and_, case, exists, func, select, union, update

from app.errors import ConflictError
from app.planning.slots import Need, PoolTime, Window
from app.stations.station import SWAP_POOL
from app.stations.timeline import free_until
from app.storage.ledger import epoch
from app.storage.pool_time import read_pool_time
from app.storage.reservations import (
    CLAIMED_EARLY,
    MAX_EARLY,
    Reservation,
    cancel_reservations,
    change_reservations,
    move_hold,
    read_reservations,
    update_if_room,
)
from app.storage.schema import reservations, trips
from app.storage.trips import IS_OPEN, TripStatus, lock_trips, no_such, parse_id, refuse_if_closed

_SWEEP_LOCK = int.from_bytes(b"sweep")
# Bookings wait for the pools that a sweep has locked, so it takes few trips at a time.
_TRIPS_AT_ONCE = 50

_row = reservations.c
# A booking made after the fact, as in a replay, still gets its grace period.
_AWAITED_FROM = func.greatest(_row.starts_at, _row.booked_at)
_ARRIVE_BY_S = epoch(_row.starts_at) + _row.covers_late_s
_WAS_REPORTED = exists().where(trips.c.id == _row.trip_id, trips.c.status == "completed")


def check_in(connection: Connection, reservation_id: str, at: datetime) -> Reservation:
    """Record that the vehicle has come at `at`. If it is late, its hold grows where there is room.

    Checking in again changes nothing, unless only the second is near enough the stop to count.
    """
    entry, trip_status = _lock(connection, reservation_id)
    this = _row.id == entry.id
    if entry.checked_in_at or entry.status == "fulfilled":
        if at >= entry.starts_at - MAX_EARLY:
            connection.execute(
                update(reservations).where(this, CLAIMED_EARLY).values(checked_in_at=at)
            )
        return read_reservations(connection, this)[0]
    if entry.status == "cancelled" or entry.stop_index is None:
        raise ConflictError("This reservation was cancelled or replaced. Read the trip again.")
    refuse_if_closed(trip_status, "checked in")
    # A charge point is held only while its reservation is open.
    status = "fulfilled" if entry.pool == SWAP_POOL else "reserved"
    if not update_if_room(connection, entry.id, status=status, checked_in_at=at):
        raise ConflictError("The grace period is over, and the unit has gone. Replan the trip.")
    if at.timestamp() > entry.window.arrive_by_s:
        _hold_from(connection, entry, round(at.timestamp(), 3))
    if trip_status == "expired":
        _reopen(connection, entry.trip_id)
    return read_reservations(connection, this)[0]


def check_out(connection: Connection, reservation_id: UUID, at: datetime) -> None:
    """Record that the vehicle made its stop and left at `at`, and free the time that is unused."""
    entry, _ = _lock(connection, reservation_id)
    if entry.status == "cancelled" or entry.stop_index is None:
        return
    ends_at = at
    if entry.pool == SWAP_POOL:  # the battery left behind has yet to charge
        ends_at += timedelta(seconds=entry.window.ends_s - entry.window.arrive_by_s)
    ends_at = max(min(ends_at, entry.ends_at), entry.starts_at)
    came_at = min(at, entry.starts_at) if entry.checked_in_at is None else entry.checked_in_at
    update_if_room(connection, entry.id, status="fulfilled", ends_at=ends_at, checked_in_at=came_at)


def pass_by(connection: Connection, reservation_id: UUID) -> None:
    """Cancel the hold of a stop that the vehicle has driven past."""
    entry, _ = _lock(connection, reservation_id)
    unused = _row.status == "reserved", _row.checked_in_at.is_(None) | CLAIMED_EARLY
    cancel_reservations(connection, _row.id == entry.id, *unused)


def sweep(connection: Connection, grace: timedelta, now: datetime) -> int:
    """Update a batch of trips that have something overdue, and return how many.

    A reservation with no check-in that counts becomes a no-show after `grace`, but never before its
    `arrive_by`. A checked-in one that has ended is fulfilled. A trip expires if it missed all its
    stops, or is `grace` past its arrival.
    """
    is_open, has_come = _row.status == "reserved", _row.checked_in_at.is_not(None)
    is_past = and_(now - grace > _AWAITED_FROM, now.timestamp() > _ARRIVE_BY_S)
    missed = and_(is_open, ~has_come, is_past)
    only_claimed = and_(_row.holds, CLAIMED_EARLY, _row.starts_at < now, is_past, ~_WAS_REPORTED)
    used_up = and_(is_open, has_come, ~CLAIMED_EARLY, _row.ends_at <= now)
    overdue = trips.c.due_at < now - grace
    queues = (
        select(_row.trip_id).where(missed).order_by(_AWAITED_FROM),
        select(_row.trip_id).where(only_claimed).order_by(_row.starts_at),
        select(_row.trip_id).where(used_up).order_by(_row.ends_at),
        select(trips.c.id).where(IS_OPEN, overdue).order_by(trips.c.due_at),
    )
    due = list(connection.scalars(union(*(queue.limit(_TRIPS_AT_ONCE) for queue in queues))))
    # The lock only saves work: each update below checks its condition again.
    if not due or not connection.scalar(select(func.pg_try_advisory_xact_lock(_SWEEP_LOCK))):
        return 0
    lock_trips(connection, due)
    theirs, lapsed = _row.trip_id == func.any(due), {"status": "no_show", "checked_in_at": None}
    change_reservations(connection, "reservation.no_show", theirs, missed | only_claimed, **lapsed)
    connection.execute(update(reservations).where(theirs, used_up).values(status="fulfilled"))
    never_came = _has_stop(_row.status == "no_show") & ~_has_stop(
        _row.status.in_(("reserved", "fulfilled"))
    )
    connection.execute(
        update(trips)
        .where(trips.c.id == func.any(due), IS_OPEN, overdue | never_came)
        .values(status="expired")
    )
    return len(due)


def _lock(connection: Connection, reservation_id: UUID | str) -> tuple[Reservation, TripStatus]:
    """Lock a reservation's trip and its pools, and return the reservation and the trip's status."""
    this = _row.id == parse_id("reservation", reservation_id)
    trip_id = connection.scalar(select(_row.trip_id).where(this))
    if trip_id is None or not (trip_status := lock_trips(connection, [trip_id]).get(trip_id)):
        raise no_such("reservation", reservation_id)
    return read_reservations(connection, this)[0], trip_status


def _hold_from(connection: Connection, entry: Reservation, at_s: float) -> None:
    """Give a vehicle that came late a unit for its whole stop, or for as much of it as is free.

    If no unit is free now, it gets the first window that is long enough.
    """
    held, pool = entry.window, read_pool_time(connection, entry, at_s)
    need = Need(at_s, held.ends_s - held.arrive_by_s)
    if (window := _free_part(pool, need)) is None:
        window = pool.window(need, insists=False)
    elif at_s < held.ends_s:
        window = window._replace(starts_s=held.starts_s)
    if window.starts_s < math.inf:
        move_hold(connection, entry, window)


def _free_part(pool: PoolTime, need: Need) -> Window | None:
    at_s = need.ready_s
    ends_s = min(at_s + need.held_s, free_until(pool.timelines, pool.row, at_s))
    return Window(at_s, at_s, ends_s) if ends_s > at_s else None


def _reopen(connection: Connection, trip_id: UUID) -> None:
    status = case((_has_stop(_row.status == "cancelled"), "needs_replan"), else_="booked")
    connection.execute(update(trips).where(trips.c.id == trip_id).values(status=status))


def _has_stop(which: ColumnElement[bool]) -> ColumnElement[bool]:
    return exists().where(_row.trip_id == trips.c.id, _row.stop_index.is_not(None), which)
