"""Endpoints for reservations, check-ins and the availability of stations."""

from typing import Annotated

from fastapi import APIRouter, Query
from pydantic import Field

from app.api.dependencies import Calling, PageQuery, PathId, Service
from app.fields import Identifier, Record
from app.service.pages import Page
from app.service.trips.requests import Instant
from app.service.trips.reservation_documents import ReservationDocument
from app.service.trips.reservations import Availability
from app.storage.reservations import ReservationFilter, ReservationStatus

router = APIRouter(tags=["Reservations"])


class WindowQuery(Record):
    """The query parameters `from` and `to`, which give a period of time."""

    since: Instant | None = Field(None, alias="from")
    until: Instant | None = Field(None, alias="to")


class ReservationQuery(PageQuery, WindowQuery):
    """The filters and paging of the list of reservations."""

    station_id: Identifier | None = None
    status: ReservationStatus | None = None


@router.get("/reservations")
def list_reservations(
    query: Annotated[ReservationQuery, Query()], voltway: Service, caller: Calling
) -> Page[ReservationDocument]:
    """List reservations, the most recently booked first.

    `from` and `to` select the reservations that overlap that period.
    """
    wanted = ReservationFilter(
        query.station_id, query.status, query.since, query.until, caller.vehicle_id
    )
    return voltway.reservations.page(wanted, limit=query.limit, cursor=query.cursor)


@router.post("/reservations/{reservation_id}/check-in")
def check_in(reservation_id: str, voltway: Service) -> ReservationDocument:
    """Record that the vehicle has arrived, so that its reservation does not lapse as a no-show."""
    return voltway.reservations.check_in(reservation_id)


@router.get("/stations/{station_id:path}/availability")
def read_availability(
    station_id: PathId, query: Annotated[WindowQuery, Query()], voltway: Service
) -> Availability:
    """Get the number of free charge points or batteries in each of a station's pools over time.

    By default the period starts now and lasts a day. It may last up to 31 days.
    """
    return voltway.reservations.availability(station_id, query.since, query.until)
