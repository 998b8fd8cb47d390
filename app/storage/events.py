"""Writes events, each in the transaction that causes it, and puts them in order afterwards.

Transactions commit in any order, so a number taken while writing would let a reader pass an event
that is still to commit. An event therefore gets its position in the feed only once it has
committed, from a short transaction that holds the feed's one row. Writers never take that row, and
its holder takes no lock of the ledger's, so neither waits for the other.
"""

from collections.abc import Mapping, Sequence
from datetime import datetime, timedelta
from itertools import takewhile
from typing import Any, Literal, NamedTuple
from uuid import UUID

from sqlalchemy import (
    JSON,
    BigInteger,
    Column,
    Connection,
    DateTime,
    Table,
    Text,
    Uuid,
    delete,
    exists,
    func,
    insert,
    select,
    update,
)

from app.storage.schema import metadata, trips

EventType = Literal[
    "trip.late",
    "trip.low_charge",
    "trip.off_route",
    "trip.needs_replan",
    "trip.replanned",
    "trip.completed",
    "reservation.changed",
    "reservation.cancelled",
    "reservation.no_show",
    "reservation.refused",
]

events = Table(
    "events",
    metadata,
    Column("number", BigInteger),  # in order of writing
    Column("position", BigInteger),  # 1, 2, 3 and so on in the feed; null until it is published
    Column("token", Text),  # random, since positions repeat once an older backup is restored
    Column("type", Text),
    Column("at", DateTime(timezone=True)),
    Column("vehicle_id", Text),
    Column("trip_id", Uuid),
    Column("data", JSON),
)

# One row, whose lock puts the publishers in order.
event_feed = Table("event_feed", metadata, Column("last_position", BigInteger))

_REMOVED_AT_ONCE = 1_000
_REMOVAL_LOCK = int.from_bytes(b"events")
_row = events.c


class StoredEvent(NamedTuple):
    """An event that has its position in the feed."""

    position: int
    token: str
    type: EventType
    at: datetime
    vehicle_id: str
    trip_id: UUID
    data: dict[str, Any]


def record_event(
    connection: Connection, kind: EventType, trip_id: UUID, data: Mapping[str, Any]
) -> None:
    """Add an event about a trip. It exists only if the caller's transaction commits."""
    vehicle_id = select(trips.c.vehicle_id).where(trips.c.id == trip_id).scalar_subquery()
    connection.execute(
        insert(events).values(type=kind, vehicle_id=vehicle_id, trip_id=trip_id, data=data)
    )


def publish_events(connection: Connection) -> None:
    """Give every committed event that has no position the next one, in order of writing."""
    unpublished = _row.position.is_(None)
    if not connection.scalar(select(exists().where(unpublished))):
        return
    last = connection.execute(select(event_feed.c.last_position).with_for_update()).scalar_one()
    rank = func.row_number().over(order_by=_row.number).label("rank")
    ranked = select(_row.number, rank).where(unpublished).subquery()
    placing = update(events).where(_row.number == ranked.c.number)
    placed = connection.execute(placing.values(position=ranked.c.rank + last)).rowcount
    connection.execute(update(event_feed).values(last_position=last + placed))


def last_position(connection: Connection) -> int:
    """Return the position of the newest event that was ever published, or 0."""
    last: int = connection.execute(select(event_feed.c.last_position)).scalar_one()
    return last


def was_published(connection: Connection, position: int, token: str) -> bool:
    """Return whether this feed has had that event. One that is too old to be kept is believed."""
    if position > last_position(connection):
        return False
    return connection.scalar(select(_row.token).where(_row.position == position)) in (None, token)


def list_events(
    connection: Connection,
    *,
    after: int,
    limit: int,
    vehicle_id: str | None = None,
    types: Sequence[EventType] | None = None,
) -> list[StoredEvent]:
    """Return the events that follow the position `after`, oldest first."""
    query = select(*(_row[name] for name in StoredEvent._fields)).where(_row.position > after)
    if vehicle_id is not None:
        query = query.where(_row.vehicle_id == vehicle_id)
    if types is not None:
        query = query.where(_row.type.in_(types))
    found = connection.execute(query.order_by(_row.position).limit(limit))
    return [StoredEvent(*row) for row in found]


def remove_old_events(connection: Connection, age: timedelta) -> int:
    """Delete a batch of events that are over `age` old, and return how many.

    Only the start of the feed is cut off, so what remains has no gap.
    """
    published = select(_row.position, (_row.at < func.now() - age).label("is_old"))
    first = published.where(_row.position > 0).order_by(_row.position).limit(_REMOVED_AT_ONCE)
    due = [row.position for row in takewhile(lambda row: row.is_old, connection.execute(first))]
    if not due or not connection.scalar(select(func.pg_try_advisory_xact_lock(_REMOVAL_LOCK))):
        return 0
    return connection.execute(delete(events).where(_row.position <= due[-1])).rowcount
