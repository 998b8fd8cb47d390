"""Reads the feed of events, and keeps it in order."""

import time
from datetime import timedelta

from sqlalchemy import Connection, Engine

from app.errors import ConflictError, InvalidInputError
from app.service.events.delivery import queue_deliveries
from app.service.events.documents import Event, split_event_id
from app.service.pages import Page, key_in, page_of
from app.settings import Settings
from app.storage import events
from app.storage.database import transaction

_RETENTION_REST_S = 60


class Events:
    """The use cases for the feed of events."""

    def __init__(self, engine: Engine, settings: Settings) -> None:
        self._engine = engine
        self._kept_for = timedelta(days=settings.retention_days)
        self._next_removal = 0.0

    def page(
        self,
        *,
        limit: int,
        after: str | None = None,
        cursor: str | None = None,
        vehicle_id: str | None = None,
    ) -> Page[Event]:
        """List events, oldest first, from `cursor` or else from the one after the id `after`.

        Every event that committed before this call is in the feed.
        """
        field, last_seen = ("cursor", key_in(cursor)) if cursor else ("after", after)
        with transaction(self._engine) as connection:
            events.publish_events(connection)
        with transaction(self._engine) as connection:
            start = _position_of(connection, last_seen, field) if last_seen else 0
            found = events.list_events(
                connection, after=start, limit=limit + 1, vehicle_id=vehicle_id
            )
        return page_of([(event.id, event) for event in map(Event.of, found)], limit)

    def keep_up(self) -> None:
        """Publish new events, queue their webhooks and remove old ones. Call this often."""
        for step in (events.publish_events, queue_deliveries):
            with transaction(self._engine) as connection:
                step(connection)
        if time.monotonic() >= self._next_removal:
            with transaction(self._engine) as connection:
                if not events.remove_old_events(connection, self._kept_for):
                    self._next_removal = time.monotonic() + _RETENTION_REST_S


def _position_of(connection: Connection, event_id: str, field: str) -> int:
    parts = split_event_id(event_id)
    if parts is None:
        wanted = "the id of an event" if field == "after" else "the next_cursor of this list"
        raise InvalidInputError(f"{field} must be {wanted}.", pointer=f"/{field}")
    if not events.was_published(connection, *parts):
        raise ConflictError(
            f"This feed has no event {event_id}. An older backup may have been restored. "
            "Resume from an earlier event, or from the start.",
            pointer=f"/{field}",
        )
    return parts[0]
