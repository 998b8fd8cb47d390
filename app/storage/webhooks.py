"""Stores webhooks, each with the position in the feed that its deliveries have reached."""

from collections.abc import Sequence
from contextlib import suppress
from datetime import datetime
from typing import NamedTuple
from uuid import UUID

from sqlalchemy import (
    ARRAY,
    BigInteger,
    Column,
    Connection,
    DateTime,
    FetchedValue,
    Table,
    Text,
    Uuid,
    cast,
    delete,
    func,
    insert,
    select,
    update,
)

from app.storage.events import EventType, event_feed
from app.storage.queue import is_queued
from app.storage.schema import metadata

webhooks = Table(
    "webhooks",
    metadata,
    Column("id", Uuid, primary_key=True, server_default=FetchedValue()),
    Column("number", BigInteger),  # in order of creation
    Column("url", Text),
    Column("types", ARRAY(Text)),  # null for every type, including those of later releases
    Column("secret", Text),  # in the clear, since signing needs it
    Column("created_at", DateTime(timezone=True)),
    Column("position", BigInteger),  # nothing up to here in the feed is still to be sent
    Column("delivered_at", DateTime(timezone=True)),
    Column("failing_since", DateTime(timezone=True)),
    Column("last_error", Text),
)

_row = webhooks.c


class StoredWebhook(NamedTuple):
    """A row of the table of webhooks."""

    id: UUID
    number: int
    url: str
    types: list[EventType] | None
    secret: str
    created_at: datetime
    position: int
    delivered_at: datetime | None
    failing_since: datetime | None
    last_error: str | None


def insert_webhook(
    connection: Connection, url: str, types: Sequence[EventType] | None, secret: str, *, limit: int
) -> StoredWebhook | None:
    """Store a webhook that starts at the feed's end, or return None if there are `limit`."""
    # Holding the feed's row also makes those who register count one after another.
    end = connection.scalar(select(event_feed.c.last_position).with_for_update())
    if connection.execute(select(func.count()).select_from(webhooks)).scalar_one() >= limit:
        return None
    adding = insert(webhooks).values(url=url, types=types, secret=secret, position=end)
    return StoredWebhook._make(connection.execute(adding.returning(webhooks)).one())


def read_webhook(connection: Connection, webhook_id: UUID) -> StoredWebhook | None:
    found = connection.execute(select(webhooks).where(_row.id == webhook_id)).first()
    return StoredWebhook(*found) if found else None


def list_webhooks(connection: Connection, *, after: int, limit: int) -> list[StoredWebhook]:
    query = select(webhooks).where(_row.number > after).order_by(_row.number).limit(limit)
    return [StoredWebhook(*row) for row in connection.execute(query)]


def delete_webhook(connection: Connection, webhook_id: str) -> bool:
    """Delete a webhook, and return whether it existed."""
    with suppress(ValueError):
        return connection.execute(delete(webhooks).where(_row.id == UUID(webhook_id))).rowcount > 0
    return False


def lock_unattended_webhooks(connection: Connection) -> list[UUID]:
    """Lock and return the webhooks that are behind the feed, and whose id is no job's lock."""
    behind = _row.position < select(event_feed.c.last_position).scalar_subquery()
    query = select(_row.id).where(behind, ~is_queued(cast(_row.id, Text)))
    return list(connection.scalars(query.with_for_update(skip_locked=True)))


def pass_over(connection: Connection, webhook_id: UUID, position: int) -> bool:
    """Record that nothing up to `position` is to be sent, and return whether the webhook exists."""
    return _change(connection, webhook_id, position=func.greatest(_row.position, position))


def note_delivery(connection: Connection, webhook_id: UUID, position: int) -> bool:
    """Record that the event at `position` arrived, and return whether the webhook exists."""
    return _change(
        connection,
        webhook_id,
        position=func.greatest(_row.position, position),
        delivered_at=func.now(),
        failing_since=None,
        last_error=None,
    )


def note_failure(connection: Connection, webhook_id: UUID, reason: str) -> None:
    since = func.coalesce(_row.failing_since, func.now())
    _change(connection, webhook_id, failing_since=since, last_error=reason)


def _change(connection: Connection, webhook_id: UUID, **values: object) -> bool:
    changing = update(webhooks).where(_row.id == webhook_id).values(values)
    return connection.execute(changing).rowcount > 0
