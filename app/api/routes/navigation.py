"""Endpoints for a vehicle's range, and for finding places by name."""

from fastapi import APIRouter

router = APIRouter(tags=["Navigation"])
