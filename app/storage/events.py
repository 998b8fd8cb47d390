"""Writes events, each in the transaction that causes it."""

from collections.abc import Mapping
from typing import Any, Literal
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
    insert,
    select,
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
]

events = Table(
    "events",
    metadata,
    Column("number", BigInteger),
    Column("type", Text),
    Column("at", DateTime(timezone=True)),
    Column("vehicle_id", Text),
    Column("trip_id", Uuid),
    Column("data", JSON),
)


def record_event(
    connection: Connection, kind: EventType, trip_id: UUID, data: Mapping[str, Any]
) -> None:
    """Add an event about a trip. It exists only if the caller's transaction commits."""
    vehicle_id = select(trips.c.vehicle_id).where(trips.c.id == trip_id).scalar_subquery()
    connection.execute(
        insert(events).values(type=kind, vehicle_id=vehicle_id, trip_id=trip_id, data=data)
    )
