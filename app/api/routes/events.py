"""Endpoints for the feed of events, and for webhooks."""

from typing import Annotated

from fastapi import APIRouter, Query, Response
from pydantic import Field

from app.api.dependencies import Calling, PageQuery, Service
from app.service.events.documents import Event
from app.service.events.webhooks import NewWebhook, Webhook, WebhookRequest
from app.service.pages import Page

router = APIRouter(tags=["Events"])


class EventQuery(PageQuery):
    """The query parameters that say where to resume the feed."""

    after: str | None = Field(
        None, max_length=100, description="The `id` of the last event read. `cursor` overrides it."
    )


@router.get("/events")
def list_events(
    query: Annotated[EventQuery, Query()], voltway: Service, caller: Calling
) -> Page[Event]:
    """List events, oldest first. A vehicle's key sees only its own.

    A client that always resumes `after` the last event that it read gets each event exactly once.
    """
    return voltway.events.page(
        limit=query.limit, after=query.after, cursor=query.cursor, vehicle_id=caller.vehicle_id
    )


@router.post("/webhooks", status_code=201)
def register_webhook(body: WebhookRequest, voltway: Service, response: Response) -> NewWebhook:
    """Have events pushed to a URL from now on, signed as Standard Webhooks.

    Keep the answer's `secret`, since it is never shown again.
    """
    response.headers["Cache-Control"] = "no-store"
    return voltway.webhooks.register(body)


@router.get("/webhooks")
def list_webhooks(query: Annotated[PageQuery, Query()], voltway: Service) -> Page[Webhook]:
    """List webhooks, oldest first, with how their deliveries are going."""
    return voltway.webhooks.page(limit=query.limit, cursor=query.cursor)


@router.delete("/webhooks/{webhook_id}", status_code=204)
def delete_webhook(webhook_id: str, voltway: Service) -> None:
    """Delete a webhook. A call that is under way finishes, and no other follows."""
    voltway.webhooks.delete(webhook_id)
