"""Endpoints that quote routes, and that book, read, cancel and replan trips."""

from collections.abc import Callable, Mapping
from typing import Annotated

from fastapi import APIRouter, Body, Query, Response
from pydantic import Field

from app.api.dependencies import Calling, IdempotencyKey, PageQuery, Service
from app.api.responses import DocumentResponse
from app.api.routes import examples
from app.errors import InvalidInputError
from app.fields import Identifier, Record
from app.service.access.callers import Caller
from app.service.pages import Page
from app.service.trips.documents import QuoteDocument, TripDocument
from app.service.trips.requests import Instant, ReplanRequest, RouteRequest, TripRequest
from app.service.trips.trips import Cancelled
from app.storage.trips import TripFilter, TripStatus

router = APIRouter(tags=["Routes and trips"])


class TripQuery(PageQuery):
    """The filters and paging of a list of trips or tours."""

    vehicle_id: Identifier | None = None
    status: TripStatus | None = None
    since: Instant | None = Field(None, alias="from", description="The earliest departure.")
    until: Instant | None = Field(None, alias="to", description="Departures are before this.")

    def page_for(
        self, caller: Caller, page: Callable[..., Mapping[str, object]]
    ) -> Mapping[str, object]:
        """Fetch the page that `caller` may see. A vehicle that asks for another's gets none."""
        if not caller.sees(self.vehicle_id):
            return {"items": [], "next_cursor": None}
        wanted = TripFilter(caller.signed(self).vehicle_id, self.status, self.since, self.until)
        return page(wanted, limit=self.limit, cursor=self.cursor)


class WholeVehicle(Record):
    """Names the vehicle whose trips are meant."""

    vehicle_id: Identifier


@router.post("/routes", response_model=QuoteDocument)
def quote_route(
    body: Annotated[RouteRequest, Body(openapi_examples=examples.ROUTES)],
    voltway: Service,
    caller: Calling,
) -> Response:
    """Plan the fastest trip, with its stops. Nothing is stored or reserved."""
    return DocumentResponse(voltway.quotes.quote(caller.signed(body)))


@router.post("/trips", status_code=201, response_model=TripDocument)
def book_trip(
    body: Annotated[TripRequest, Body(openapi_examples=examples.TRIPS)],
    voltway: Service,
    caller: Calling,
    key: IdempotencyKey = None,
) -> Response:
    """Plan a trip and reserve every stop on it."""
    request = caller.signed(body)
    if request.vehicle_id is None:
        raise InvalidInputError("vehicle_id: is required.", pointer="/vehicle_id")
    trip = voltway.trips.book(request, key=key, caller=caller.vehicle_id or "")
    return DocumentResponse(trip, 201, {"Location": f"/v1/trips/{trip['id']}"})


@router.get("/trips", response_model=Page[TripDocument])
def list_trips(query: Annotated[TripQuery, Query()], voltway: Service, caller: Calling) -> Response:
    """List trips, the most recently booked first."""
    return DocumentResponse(query.page_for(caller, voltway.trips.page))


@router.post("/trips/cancel")
def cancel_vehicle_trips(body: WholeVehicle, voltway: Service) -> Cancelled:
    """Cancel all of a vehicle's open trips and tours, and free everything that it holds ahead."""
    return voltway.trips.cancel_all(body.vehicle_id)


@router.get("/trips/{trip_id}", response_model=TripDocument)
def read_trip(trip_id: str, voltway: Service) -> Response:
    """Get a trip as it was last planned, with the current state of its reservations."""
    return DocumentResponse(voltway.trips.read(trip_id))


@router.post("/trips/{trip_id}/cancel", response_model=TripDocument)
def cancel_trip(trip_id: str, voltway: Service) -> Response:
    """Cancel a trip and free its reservations. Cancelling again changes nothing."""
    return DocumentResponse(voltway.trips.cancel(trip_id))


@router.post("/trips/{trip_id}/replan", response_model=TripDocument)
def replan_trip(trip_id: str, body: ReplanRequest, voltway: Service, caller: Calling) -> Response:
    """Plan the rest of a trip again, from the vehicle's position and charge.

    It keeps each reservation that still serves. If planning fails, the old ones stand.
    """
    return DocumentResponse(voltway.replans.replan(trip_id, body, caller=caller.vehicle_id or ""))
