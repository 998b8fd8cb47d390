"""Creates, reads and updates individual reservations."""

from collections.abc import Iterable, Mapping
from datetime import datetime, timedelta
from typing import Any, Literal, NamedTuple
from uuid import UUID, uuid4

from sqlalchemy import ColumnElement, Connection, exc, insert, literal_column, select, update

from app.errors import ConflictError
from app.instants import instant, moment
from app.planning.route import Stop
from app.planning.slots import Window
from app.storage.events import EventType, record_event
from app.storage.schema import reservations, trips

ReservationStatus = Literal["reserved", "fulfilled", "cancelled", "no_show"]
OperatorStatus = Literal["not_sent", "pending", "confirmed", "refused", "unsupported"]


class Reservation(NamedTuple):
    """A hold on one unit of a pool, for one stop of a trip.

    `stop_index` is the stop's place in the trip, or None once a replan has replaced it.
    `charge_records` are the operator's, by their keys. One that was credited is None.
    """

    id: UUID
    trip_id: UUID
    stop_index: int | None
    station_id: str
    pool: str
    starts_at: datetime
    ends_at: datetime
    status: ReservationStatus
    guaranteed: bool
    checked_in_at: datetime | None = None
    covers_late_s: float = 0.0
    operator_status: OperatorStatus = "not_sent"
    charge_records: Mapping[str, Mapping[str, Any] | None] | None = None

    @property
    def window(self) -> Window:
        starts_s, ends_s = (round(at.timestamp(), 3) for at in (self.starts_at, self.ends_at))
        return Window(starts_s, min(round(starts_s + self.covers_late_s, 3), ends_s), ends_s)


class ReservationFilter(NamedTuple):
    """Selects reservations to list. `since` and `until` keep those that overlap that period."""

    station_id: str | None = None
    status: ReservationStatus | None = None
    since: datetime | None = None
    until: datetime | None = None
    vehicle_id: str | None = None


# A check-in this long before the hold starts does not show that the vehicle is there.
# An index is built on this condition, so its figure is written into the SQL.
MAX_EARLY = timedelta(hours=3)
CLAIMED_EARLY = reservations.c.starts_at - reservations.c.checked_in_at > literal_column(
    f"interval '{MAX_EARLY.seconds} seconds'"
)
_COLUMNS = [reservations.c[name] for name in Reservation._fields]


def reserve_stops(
    connection: Connection, trip_id: UUID, stops: Iterable[tuple[int, Stop]]
) -> list[Reservation]:
    """Insert a reservation for each numbered stop. The caller holds the locks of their pools."""
    booked = [_reservation(trip_id, index, stop) for index, stop in stops]
    try:
        if booked:
            connection.execute(insert(reservations), [entry._asdict() for entry in booked])
    except exc.IntegrityError as error:
        raise ConflictError("A stop on this trip has no unit free. Try again.") from error
    return booked


def read_reservations(connection: Connection, *which: ColumnElement[bool]) -> list[Reservation]:
    """Return the reservations that meet all the SQL conditions, in order of stop."""
    query = select(*_COLUMNS).where(*which).order_by(reservations.c.stop_index)
    return [Reservation(*row) for row in connection.execute(query)]


def list_reservations(
    connection: Connection, wanted: ReservationFilter, *, before: int | None, limit: int
) -> list[tuple[int, Reservation]]:
    """Return (number, reservation) pairs numbered below `before`, the latest booked first."""
    row = reservations.c
    query = select(row.number, *_COLUMNS).order_by(row.number.desc()).limit(limit)
    if wanted.station_id is not None:
        query = query.where(row.station_id == wanted.station_id)
    if wanted.status is not None:
        query = query.where(row.status == wanted.status)
    if wanted.since is not None:
        query = query.where(row.ends_at > wanted.since)
    if wanted.until is not None:
        query = query.where(row.starts_at < wanted.until)
    if wanted.vehicle_id is not None:
        its_trips = select(trips.c.id).where(trips.c.vehicle_id == wanted.vehicle_id)
        query = query.where(row.trip_id.in_(its_trips))
    if before is not None:
        query = query.where(row.number < before)
    return [(number, Reservation(*rest)) for number, *rest in connection.execute(query)]


def update_if_room(connection: Connection, reservation_id: UUID, **values: Any) -> bool:
    """Change a reservation in a locked pool, or return False if that would oversell the pool."""
    try:
        with connection.begin_nested():
            connection.execute(
                update(reservations).where(reservations.c.id == reservation_id).values(values)
            )
    except exc.IntegrityError:
        return False
    return True


def change_reservations(
    connection: Connection, event: EventType, *which: ColumnElement[bool], **values: Any
) -> list[Reservation]:
    """Update the reservations that meet the conditions, and record an event for each."""
    statement = update(reservations).where(*which).values(values).returning(*_COLUMNS)
    changed = [Reservation(*row) for row in connection.execute(statement)]
    for entry in sorted(changed, key=lambda each: each.starts_at):
        announce(connection, event, entry)
    return changed


def announce(connection: Connection, event: EventType, entry: Reservation, **more: str) -> None:
    """Record an event about a reservation."""
    starts_at, arrive_by, ends_at = map(instant, entry.window)
    place = {"reservation_id": str(entry.id), "station_id": entry.station_id, "pool": entry.pool}
    times = {"starts_at": starts_at, "arrive_by": arrive_by, "ends_at": ends_at}
    record_event(connection, event, entry.trip_id, place | times | more)


def annotate(connection: Connection, reservation_id: UUID, **values: Any) -> None:
    """Store what an operator has said of a reservation, whose trip the caller has locked."""
    statement = update(reservations).where(reservations.c.id == reservation_id)
    connection.execute(statement.values(values))


def cancel_reservations(connection: Connection, *which: ColumnElement[bool]) -> list[Reservation]:
    """Cancel the reservations that meet the conditions, in pools that the caller has locked."""
    return change_reservations(connection, "reservation.cancelled", *which, status="cancelled")


def move_hold(connection: Connection, entry: Reservation, window: Window) -> None:
    """Give a reservation another window, which the caller has found free in its locked pool."""
    if window != entry.window:
        this = reservations.c.id == entry.id
        change_reservations(connection, "reservation.changed", this, **_columns(window))


def _columns(window: Window) -> dict[str, Any]:
    starts_s, arrive_by_s, ends_s = window
    return {
        "starts_at": moment(starts_s),
        "ends_at": moment(ends_s),
        "covers_late_s": round(arrive_by_s - starts_s, 3),
    }


def _reservation(trip_id: UUID, index: int, stop: Stop) -> Reservation:
    return Reservation(
        id=uuid4(),
        trip_id=trip_id,
        stop_index=index,
        station_id=stop.station.id,
        pool=stop.pool.name,
        status="reserved",
        guaranteed=stop.station.reservable,
        **_columns(stop.window),
    )
