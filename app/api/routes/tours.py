"""Endpoints that book, read, update and cancel delivery tours."""

from typing import Annotated

from fastapi import APIRouter, Body, Query, Response

from app.api.dependencies import Calling, IdempotencyKey, Service
from app.api.responses import DocumentResponse
from app.api.routes import examples
from app.api.routes.trips import TripQuery
from app.service.pages import Page
from app.service.tours.documents import TourDocument
from app.service.tours.requests import TourOrder, TourProgress

router = APIRouter(prefix="/tours", tags=["Tours"])


@router.post("", status_code=201, response_model=TourDocument)
def book_tour(
    body: Annotated[TourOrder, Body(openapi_examples=examples.TOURS)],
    voltway: Service,
    caller: Calling,
    key: IdempotencyKey = None,
) -> Response:
    """Plan one vehicle's deliveries and refills at the depot, and reserve every charging stop."""
    tour = voltway.tours.book(caller.signed(body), key=key, caller=caller.vehicle_id or "")
    return DocumentResponse(tour, 201, {"Location": f"/v1/tours/{tour['id']}"})


@router.get("", response_model=Page[TourDocument])
def list_tours(query: Annotated[TripQuery, Query()], voltway: Service, caller: Calling) -> Response:
    """List tours, the most recently booked first."""
    return DocumentResponse(query.page_for(caller, voltway.tours.page))


@router.get("/{tour_id}", response_model=TourDocument)
def read_tour(tour_id: str, voltway: Service) -> Response:
    """Get a tour as it was last planned, with the current state of its reservations."""
    return DocumentResponse(voltway.tours.read(tour_id))


@router.post("/{tour_id}/cancel", response_model=TourDocument)
def cancel_tour(tour_id: str, voltway: Service) -> Response:
    """Cancel a tour and free its reservations. Cancelling again changes nothing."""
    return DocumentResponse(voltway.tours.cancel(tour_id))


@router.post("/{tour_id}/progress", response_model=TourDocument)
def report_progress(
    tour_id: str,
    body: Annotated[TourProgress, Body(openapi_examples=examples.PROGRESS)],
    voltway: Service,
    caller: Calling,
) -> Response:
    """Report a vehicle's progress, and plan the rest of its tour again.

    If planning fails, nothing changes.
    """
    return DocumentResponse(voltway.tours.progress(tour_id, body, caller=caller.vehicle_id or ""))
