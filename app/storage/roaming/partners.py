"""Stores roaming partners. Of the tokens that they send us, only digests are kept."""

from dataclasses import dataclass, field, fields
from datetime import datetime
from typing import Any, Literal
from uuid import UUID

from sqlalchemy import (
    JSON,
    BigInteger,
    Boolean,
    Column,
    ColumnElement,
    Connection,
    DateTime,
    Double,
    FetchedValue,
    Integer,
    Table,
    Text,
    Uuid,
    bindparam,
    cast,
    delete,
    func,
    insert,
    select,
    update,
)
from sqlalchemy.dialects.postgresql import ARRAY

from app.storage.queue import is_queued
from app.storage.schema import metadata

PartnerStatus = Literal["invited", "registering", "connected", "leaving"]

partners = Table(
    "roaming_partners",
    metadata,
    Column("id", Uuid, primary_key=True, server_default=FetchedValue()),
    Column("number", BigInteger),
    Column("status", Text),
    Column("name", Text),
    Column("parties", ARRAY(Text)),  # each as in NL-ABC
    Column("versions_url", Text),
    Column("endpoints", JSON),  # the URL of each module
    Column("token", Text),  # that we send
    Column("encode_token", Boolean),
    Column("digests", ARRAY(Text)),  # of the token that it sends; two while that is renewed
    Column("created_at", DateTime(timezone=True)),
    Column("pull_due_s", Double),
    Column("pulled_s", Double),  # when the last pull that succeeded began
    Column("pulled_all_s", Double),  # the same, of those that asked for everything
    Column("last_error", Text),
    Column("stored", Integer),  # its objects, as counted by the last pull
    Column("skipped", Integer),
)

_PARTNERS_LOCK = int.from_bytes(b"partner")
_row = partners.c


@dataclass(frozen=True)
class StoredPartner:
    """A partner's row, which the table's comments explain."""

    id: UUID
    number: int
    status: PartnerStatus
    name: str | None
    parties: list[str]
    versions_url: str | None
    endpoints: dict[str, str]
    token: str | None = field(repr=False)
    encode_token: bool
    digests: list[str] = field(repr=False)
    created_at: datetime
    pulled_s: float | None
    pulled_all_s: float | None
    last_error: str | None
    stored: int
    skipped: int


_SELECT = select(*(_row[each.name] for each in fields(StoredPartner))).order_by(_row.number)
_HOLDER = _SELECT.where(_row.digests.overlap(bindparam("digests")))


def lock_partners(connection: Connection) -> list[StoredPartner]:
    """Wait for others who add partners or change their tokens, and return all partners."""
    connection.execute(select(func.pg_advisory_xact_lock(_PARTNERS_LOCK)))
    return read_partners(connection)


def read_partners(connection: Connection, *which: ColumnElement[bool]) -> list[StoredPartner]:
    return [StoredPartner(*row) for row in connection.execute(_SELECT.where(*which))]


def read_partner(connection: Connection, partner_id: UUID) -> StoredPartner | None:
    return next(iter(read_partners(connection, _row.id == partner_id)), None)


def holder_of(connection: Connection, digests: list[str]) -> StoredPartner | None:
    """Return the partner whose token has one of these digests."""
    row = connection.execute(_HOLDER, {"digests": digests}).first()
    return StoredPartner(*row) if row else None


def insert_partner(connection: Connection, **values: Any) -> StoredPartner:
    statement = insert(partners).values(values).returning(*_SELECT.selected_columns)
    return StoredPartner(*connection.execute(statement).one())


def update_partner(connection: Connection, partner_id: UUID, **values: Any) -> None:
    connection.execute(update(partners).where(_row.id == partner_id).values(values))


def delete_partner(connection: Connection, partner_id: UUID) -> None:
    """Delete a partner with its objects and holds."""
    connection.execute(delete(partners).where(_row.id == partner_id))


def claim_due_partners(connection: Connection, now_s: float, next_s: float) -> list[UUID]:
    """Return the partners that are due a job and have none, and make them due again at `next_s`."""
    is_due = _row.status.in_(("connected", "leaving")), _row.pull_due_s <= now_s
    due = select(_row.id).where(*is_due, ~is_queued(cast(_row.id, Text)))
    claim = update(partners).where(
        _row.id.in_(due.with_for_update(key_share=True, skip_locked=True).correlate(None))
    )
    return list(connection.scalars(claim.values(pull_due_s=next_s).returning(_row.id)))


def any_partner(connection: Connection) -> bool:
    return connection.scalar(select(_row.id).limit(1)) is not None
