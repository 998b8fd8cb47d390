"""Endpoints for the feed of events, and for webhooks."""

from fastapi import APIRouter

router = APIRouter(tags=["Events"])
