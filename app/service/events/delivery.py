"""Pushes the feed to each webhook's receiver, in order, signed as Standard Webhooks.

The feed is the outbox, and a webhook holds its position in it. A webhook that is behind gets one
job, which sends until it has caught up. So a dead receiver costs one waiting job, however much it
misses, and a job that is lost, as in a restore, is simply queued again.
"""

import logging
from datetime import UTC, datetime, timedelta
from uuid import UUID

import standardwebhooks
from sqlalchemy import Connection, Engine

from app.service.events.documents import Event
from app.service.outbound import Outbound, OutboundError
from app.settings import Settings
from app.storage import events, webhooks
from app.storage.database import transaction
from app.storage.events import StoredEvent
from app.storage.queue import JobKind, enqueue
from app.storage.webhooks import StoredWebhook

_JOB = "deliver_webhook"
_TIMEOUT_S = 10
_MAX_ANSWER_BYTES = 2**16
_READ_AT_ONCE = 100
_GIVE_UP_AFTER = timedelta(days=1)
_RETRY_WAITS_S = (1, 2, 5, 15, 30, 60, 120, *[300] * 300)  # a little over a day in all

logger = logging.getLogger(__name__)


def queue_deliveries(connection: Connection) -> None:
    """Queue a job for each webhook that is behind the feed and has none."""
    for webhook_id in map(str, webhooks.lock_unattended_webhooks(connection)):
        enqueue(connection, _JOB, lane="calls", lock=webhook_id, webhook_id=webhook_id)


class Deliveries:
    """The job that sends a webhook its events."""

    def __init__(self, engine: Engine, settings: Settings) -> None:
        self._engine = engine
        self._settings = settings

    def job_kind(self) -> JobKind:
        return JobKind(_JOB, self.deliver, lane="calls", retry_waits_s=_RETRY_WAITS_S)

    def deliver(self, webhook_id: str) -> None:
        """Send events until none is left or one fails.

        A failure is raised, so that the queue backs off, only if the job got nowhere. Otherwise the
        event is left to a new job, whose waits start short again.
        """
        moved_on = False
        with Outbound(self._settings) as outbound:
            while due := self._due(UUID(webhook_id)):
                webhook, waiting = due
                for event in waiting:
                    try:
                        _send(outbound, webhook, Event.of(event))
                    except OutboundError as error:
                        # `failing_since` is out of date once an event has got through.
                        known = webhook._replace(failing_since=None) if moved_on else webhook
                        if self._note_failure(known, event, error) or moved_on:
                            return
                        raise
                    with transaction(self._engine) as connection:
                        if not webhooks.note_delivery(connection, webhook.id, event.position):
                            return
                    moved_on = True

    def _due(self, webhook_id: UUID) -> tuple[StoredWebhook, list[StoredEvent]] | None:
        """Return the webhook with its next events, or None if it has caught up or is deleted."""
        with transaction(self._engine) as connection:
            if (webhook := webhooks.read_webhook(connection, webhook_id)) is None:
                return None
            end = events.last_position(connection)  # first, so that the list covers all up to it
            waiting = events.list_events(
                connection, after=webhook.position, limit=_READ_AT_ONCE, types=webhook.types
            )
            if not waiting:
                webhooks.pass_over(connection, webhook_id, end)
                return None
        return webhook, waiting

    def _note_failure(
        self, webhook: StoredWebhook, event: StoredEvent, error: OutboundError
    ) -> bool:
        """Record a failure, and return whether it ends the attempts at this event.

        Events are given up once they are a day old, but only if the receiver has been failing for
        as long. One failure after a pause of the job worker therefore loses nothing.
        """
        if webhook.failing_since is None:
            logger.warning("Webhook %s is failing: %s", str(webhook.id), str(error))
        too_old = datetime.now(UTC) - _GIVE_UP_AFTER
        with transaction(self._engine) as connection:
            webhooks.note_failure(connection, webhook.id, str(error))
            if not webhook.failing_since or max(webhook.failing_since, event.at) >= too_old:
                return False
            webhooks.pass_over(connection, webhook.id, event.position)
        logger.warning("Webhook %s has missed event %s.", str(webhook.id), Event.of(event).id)
        return True


def _send(outbound: Outbound, webhook: StoredWebhook, event: Event) -> None:
    body, now = event.model_dump_json(), datetime.now(UTC).replace(microsecond=0)
    headers = {
        "content-type": "application/json",
        "webhook-id": event.id,
        "webhook-timestamp": str(int(now.timestamp())),
        "webhook-signature": standardwebhooks.Webhook(webhook.secret).sign(event.id, now, body),
    }
    answer = outbound.call(
        "POST",
        webhook.url,
        headers=headers,
        body=body.encode(),
        timeout_s=_TIMEOUT_S,
        max_bytes=_MAX_ANSWER_BYTES,
        truncate=True,
    )
    if not 200 <= answer.status < 300:
        raise OutboundError(f"The server answered with status {answer.status}.")
