"""Stores the holds that operators have been asked for. The table is also the commands' outbox.

Whoever changes a hold has locked its trip first.
"""

from dataclasses import asdict, dataclass
from typing import Literal
from uuid import UUID

from sqlalchemy import (
    Boolean,
    Column,
    ColumnElement,
    Connection,
    Double,
    Integer,
    Table,
    Text,
    Uuid,
    exists,
    func,
    select,
    text,
)
from sqlalchemy.dialects.postgresql import insert

from app.stations.outages import BROKEN_STATUSES
from app.storage.queue import is_queued
from app.storage.schema import metadata

HoldState = Literal["pending", "confirmed", "cancelling", "ended"]

operator_holds = Table(
    "operator_holds",
    metadata,
    Column("id", Uuid, primary_key=True),
    *(Column(name, Uuid) for name in ("partner_id", "trip_id", "reservation_id")),
    *(Column(name, Text) for name in ("station_id", "pool", "location_key", "evse_uid")),
    *(Column(name, Text) for name in ("token_uid", "queue_lock", "state", "refusal")),
    *(Column(name, Double) for name in ("expires_s", "send_s", "answer_by_s")),
    *(Column(name, Integer) for name in ("serial", "attempts")),
    *(Column(name, Boolean) for name in ("may_be_held", "is_unanswered")),
)

_row = operator_holds.c
IS_OPEN = text("operator_holds.state <> 'ended'")
_KEEPER_LOCK = int.from_bytes(b"holds")
_UNASKED = text("""
    SELECT DISTINCT trip_id FROM reservations
    WHERE status = 'reserved' AND checked_in_at IS NULL AND operator_status = 'not_sent'
        AND greatest(starts_at, booked_at) <= greatest(to_timestamp(:until_s), now())
        AND starts_at <= to_timestamp(:until_s)
        AND date_part('epoch', starts_at) + covers_late_s > :since_s
        AND EXISTS (
            SELECT FROM roaming_evses evse
            WHERE evse.station_id = reservations.station_id AND evse.pool = reservations.pool
                AND is_reservable AND evse.status <> ALL(:broken)
        )
""")


@dataclass
class Hold:
    """A charge point that an operator is asked to hold. Its `id` is OCPI's `reservation_id`."""

    id: UUID
    partner_id: UUID
    trip_id: UUID
    reservation_id: UUID
    station_id: str
    pool: str
    location_key: str
    evse_uid: str
    token_uid: str
    queue_lock: str  # of the job that sends its commands
    expires_s: float
    state: HoldState = "pending"
    serial: int = 0  # of its latest command
    attempts: int = 0  # at sending that command
    send_s: float | None = None  # when to make the next attempt, if one is to be made
    answer_by_s: float | None = None
    may_be_held: bool = False  # an attempt to reserve may have reached the operator
    is_unanswered: bool = False  # the result of the last such attempt has not come
    refusal: str | None = None


def read_holds(
    connection: Connection, *which: ColumnElement[bool], is_open: bool = False
) -> list[Hold]:
    query = select(operator_holds).where(*which).order_by(_row.send_s)
    rows = connection.execute(query.where(IS_OPEN) if is_open else query)
    return [Hold(**row) for row in rows.mappings()]


def save_hold(connection: Connection, hold: Hold) -> None:
    row = asdict(hold)
    connection.execute(
        insert(operator_holds).values(row).on_conflict_do_update(index_elements=["id"], set_=row)
    )


def try_keeping(connection: Connection) -> bool:
    """Return whether no other worker is looking after the holds, and keep them out until commit."""
    return bool(connection.scalar(select(func.pg_try_advisory_xact_lock(_KEEPER_LOCK))))


def trips_to_ask_for(connection: Connection, since_s: float, until_s: float) -> list[UUID]:
    """Return the trips with a stop in a period that can be reserved, and has not been asked for."""
    values = {"since_s": since_s, "until_s": until_s, "broken": list(BROKEN_STATUSES)}
    return list(connection.scalars(_UNASKED, values))


def unattended_locks(connection: Connection, now_s: float) -> list[str]:
    """Return the queue's locks under which a command is due, and no job waits."""
    due = select(_row.queue_lock).where(IS_OPEN, _row.send_s <= now_s, ~is_queued(_row.queue_lock))
    return list(connection.scalars(due.distinct()))


def has_open_holds(connection: Connection, partner_id: UUID) -> bool:
    return bool(connection.scalar(select(exists().where(IS_OPEN, _row.partner_id == partner_id))))
