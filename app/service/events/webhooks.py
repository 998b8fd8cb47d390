"""Registers the servers that events are pushed to."""

import base64
import secrets
from typing import Self
from uuid import UUID

from pydantic import Field
from sqlalchemy import Engine

from app.errors import ConflictError, InvalidInputError, NotFoundError
from app.fields import Record
from app.service.events.documents import UtcTime
from app.service.outbound import MAX_URL_LENGTH, Outbound, OutboundError
from app.service.pages import Page, number_in, page_of
from app.settings import Settings
from app.storage import webhooks
from app.storage.database import transaction
from app.storage.events import EventType, publish_events
from app.storage.webhooks import StoredWebhook

# Well below the calls that a job worker makes at once, so dead receivers cannot take every turn.
MAX_WEBHOOKS = 20


class WebhookRequest(Record):
    """Where to push events, and which."""

    url: str = Field(
        max_length=MAX_URL_LENGTH,
        description="A public HTTPS address, or one at a host in `VOLTWAY_OUTBOUND_HOSTS`.",
    )
    types: list[EventType] | None = Field(
        None, min_length=1, max_length=100, description="Every type, if not given."
    )


class Webhook(Record):
    """A receiver of events, and how its deliveries are going."""

    id: UUID
    url: str
    types: list[EventType] | None = Field(description="Null for every type.")
    created_at: UtcTime
    delivered_at: UtcTime | None = Field(description="When the receiver last took an event.")
    failing_since: UtcTime | None = Field(description="Null unless the last attempt failed.")
    last_error: str | None = Field(description="Why the last attempt failed, if it did.")

    @classmethod
    def of(cls, stored: StoredWebhook) -> Self:
        return cls(**{name: getattr(stored, name) for name in cls.model_fields})


class NewWebhook(Webhook):
    """A webhook that has just been registered, with its secret."""

    secret: str = Field(description="Verifies the signatures. It is never shown again.")


class Webhooks:
    """The use cases for webhooks."""

    def __init__(self, engine: Engine, settings: Settings) -> None:
        self._engine = engine
        self._settings = settings

    def register(self, request: WebhookRequest) -> NewWebhook:
        """Add a webhook, which will be sent the events that happen from now on."""
        try:
            with Outbound(self._settings) as outbound:
                outbound.check(request.url)
        except OutboundError as error:
            raise InvalidInputError(str(error), pointer="/url") from None
        secret = "whsec_" + base64.b64encode(secrets.token_bytes(32)).decode()
        types = request.types and list(dict.fromkeys(request.types))
        with transaction(self._engine) as connection:
            publish_events(connection)
            stored = webhooks.insert_webhook(
                connection, request.url, types, secret, limit=MAX_WEBHOOKS
            )
        if stored is None:
            raise ConflictError(f"There are {MAX_WEBHOOKS} webhooks already. Delete one first.")
        return NewWebhook.of(stored)

    def page(self, *, limit: int, cursor: str | None = None) -> Page[Webhook]:
        after = number_in(cursor) or 0
        with transaction(self._engine) as connection:
            found = webhooks.list_webhooks(connection, after=after, limit=limit + 1)
        return page_of([(str(each.number), Webhook.of(each)) for each in found], limit)

    def delete(self, webhook_id: str) -> None:
        with transaction(self._engine) as connection:
            if not webhooks.delete_webhook(connection, webhook_id):
                raise NotFoundError(f"There is no webhook with the id {webhook_id[:60]!r}.")
