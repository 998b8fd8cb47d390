"""Defines an event as the feed and webhooks show it, and its id."""

import re
from datetime import UTC, datetime
from typing import Annotated, Any, Self
from uuid import UUID

from pydantic import AfterValidator, Field

from app.fields import Record
from app.storage.events import EventType, StoredEvent

UtcTime = Annotated[datetime, AfterValidator(lambda moment: moment.astimezone(UTC))]

_ID = re.compile("([0-9]{12})-([0-9a-f]{8})")


class Event(Record):
    """Something that happened to a trip or to one of its reservations."""

    id: str = Field(description="Never used twice. As text, ids sort in the order of the feed.")
    type: EventType
    at: UtcTime
    vehicle_id: str
    trip_id: UUID
    data: dict[str, Any] = Field(description="The details, which depend on `type`.")

    @classmethod
    def of(cls, stored: StoredEvent) -> Self:
        fields = stored._asdict()
        return cls(id=f"{fields.pop('position'):012}-{fields.pop('token')}", **fields)


def split_event_id(event_id: str) -> tuple[int, str] | None:
    """Return the position and the token in an event's id, or None if it is no such id."""
    parts = _ID.fullmatch(event_id)
    return (int(parts[1]), parts[2]) if parts else None
